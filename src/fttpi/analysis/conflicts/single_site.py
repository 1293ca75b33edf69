"""This module looks for one site that cannot be served, by arithmetic on its own routes and with no solve.

What it finds is only a candidate. A trial must then confirm the conflict, and give its proof.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from fttpi.analysis.conflicts.trial import Trials, TrialScope
from fttpi.model.arrays import Floats, Indices, max_by, sum_by
from fttpi.model.linear import LinearProgram
from fttpi.model.routes import Selection
from fttpi.model.rows import BlendRows

_SAMPLED_ROUTES = 50  # So many routes for each site are mostly enough to show that it can be served.
_SURELY_SHORT = 1 - 1e-12  # A sum below this share of a need is short of it by more than rounding.


class _SiteTest(NamedTuple):
    """This is the result of one test of all the sites on one side."""

    excess: Floats  # for each site; positive where the site fails the test, and greatest where it fails by most
    rule_rows: Sequence[slice] = ()  # the rows of the rules that the test used
    of_sources: bool = False


def scope_of_unservable_site(trials: Trials) -> TrialScope | None:
    """Return the scope of a trial for one site that seems to have no plan by itself, or None if there is no such site.

    A large problem is first tested on a sample of its routes. More routes can only help, so if the sample serves
    every site then so do all the routes.
    """
    network = trials.network
    open_routes = np.flatnonzero(network.open)
    stride = len(open_routes) // (_SAMPLED_ROUTES * max(network.shape))
    # In a full table, a stride that shares a factor with the number of destinations would miss some of them entirely.
    while stride > 1 and math.gcd(stride, network.shape[1]) > 1:
        stride -= 1
    if stride > 1 and _first_failing_scope(trials, open_routes[::stride]) is None:
        return None
    return _first_failing_scope(trials, open_routes)


def _first_failing_scope(trials: Trials, routes: Indices) -> TrialScope | None:
    """Return the scope for the first site that fails a test when only the given routes are open, or None."""
    return next(_failing_scopes(trials, trials.network.routes.select(routes)), None)


def _failing_scopes(trials: Trials, routes: Selection) -> Iterator[TrialScope]:
    """Yield trial scopes for sites that seem to have no plan by themselves when only `routes` are open.

    The tests need no solve, and come simplest first. Each that some site fails yields the site that fails by most.
    """
    network, model = trials.network, trials.network.model
    source_count, destination_count = network.shape
    room = model.room(routes)
    need = model.demand.least
    rule_spans = model.spans[2:]
    blends = [(family, span) for family, span in zip(model.side_rows, rule_spans) if isinstance(family, BlendRows)]

    # A site's routes have too little room.
    lack_at_destinations = need * _SURELY_SHORT - sum_by(routes.destination, room, destination_count)
    yield from _scope_of_worst_site(trials, _SiteTest(lack_at_destinations))
    lack_at_sources = model.supply.least * _SURELY_SHORT - sum_by(routes.source, room, source_count)
    yield from _scope_of_worst_site(trials, _SiteTest(lack_at_sources, of_sources=True))

    # Even the best source that reaches a destination breaks its limit.
    if need.any():
        for family, span in blends:
            excess = _excess_of_best_source(model, family, routes, room)
            yield from _scope_of_worst_site(trials, _SiteTest(excess, rule_rows=[span]))

    # A destination cannot receive as much of an impurity as it must.
    for family, span in blends:
        lack = _lack_of_load(model, family, routes, room)
        if lack.max() > 0:
            yield _scope_of_one_row(trials, span.start + int(lack.argmax()))

    # Two rules leave a destination nothing that it may receive.
    for (rule, span), (other_rule, other_span) in permutations(zip(network.rules, rule_spans), 2):
        is_shut_out = rule.contradicts(other_rule)
        if is_shut_out is not None:
            unmet_need = np.where(is_shut_out, need, 0.0)
            yield from _scope_of_worst_site(trials, _SiteTest(unmet_need, rule_rows=[span, other_span]))


def _excess_of_best_source(model: LinearProgram, family: BlendRows, routes: Selection, room: Floats) -> Floats:
    """Return how far each destination's row would pass its bound, if all its need came on the route that adds least.

    A positive result means that no blend can meet the limit. The result is 0 where some route with `room` adds nothing
    to the row.
    """
    need = model.demand.least
    least_coefficient = np.full(len(need), np.inf)
    usable_coefficients = np.where(room > 0, family.entries(routes).value, np.inf)
    np.minimum.at(least_coefficient, routes.destination, usable_coefficients)
    every_route_adds = np.isfinite(least_coefficient) & (least_coefficient > 0) & (need > 0)
    least_activity = np.where(every_route_adds, least_coefficient, 0.0) * need
    return np.asarray((least_activity - family.range.most) * every_route_adds)


def _lack_of_load(model: LinearProgram, family: BlendRows, routes: Selection, room: Floats) -> Floats:
    """Return by how much each destination must miss a `min_load` of an impurity, or at most 0 if it need not.

    The family states such a bound as a negated row whose upper bound is below zero. A destination receives no more of
    the impurity than if its whole ceiling came from the richest source, or if all its routes were full.
    """
    requires_a_load = (family.sign < 0) & (family.range.most < 0)
    if not requires_a_load.any():
        return np.zeros(len(family))
    contents = -family.entries(routes).value * (room > 0)
    from_richest_source = max_by(routes.destination, contents, len(family)) * model.demand.most
    from_full_routes = sum_by(routes.destination, np.maximum(contents, 0.0) * room, len(family))
    required = -family.range.most
    most_received = np.minimum(from_richest_source, from_full_routes)
    return np.where(requires_a_load, required * _SURELY_SHORT - most_received, 0.0)


def _scope_of_worst_site(trials: Trials, test: _SiteTest) -> Iterator[TrialScope]:
    """Yield a scope for the site that fails a test by most, or nothing if every site passes.

    The scope keeps only that site's floor, and the rules that the test used.
    """
    if test.excess.max() > 0:
        model = trials.network.model
        source_count, destination_count = trials.network.shape
        is_kept = np.zeros(model.row_count, bool)
        for span in test.rule_rows:
            is_kept[span] = True
        yield TrialScope(
            test.of_sources,
            short_sites=np.arange(len(test.excess)) == test.excess.argmax(),
            other_sites=np.zeros(destination_count if test.of_sources else source_count, bool),
            contracts=np.zeros(len(model.routes_with_minimum), bool),
            rule_groups=trials.groups_with(is_kept[model.site_count :]),
        )


def _scope_of_one_row(trials: Trials, row: int) -> TrialScope:
    """Return the scope that keeps the group of one side row, and no obligation. `row` counts among all the rows."""
    model = trials.network.model
    source_count, destination_count = trials.network.shape
    return TrialScope(
        of_sources=False,
        short_sites=np.zeros(destination_count, bool),
        other_sites=np.zeros(source_count, bool),
        contracts=np.zeros(len(model.routes_with_minimum), bool),
        rule_groups=trials.groups_with(np.arange(model.site_count, model.row_count) == row),
    )
