"""This module looks for one site that cannot be served, by arithmetic on its own routes and with no solve.

What it finds is only a suspect. A trial must then confirm the conflict, and give its proof.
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


class _Suspicion(NamedTuple):
    """A suspicion is the result of one test of all the sites on one side."""

    excess: Floats  # for each site; positive where the site fails the test, and greatest where it fails by most
    rule_rows: Sequence[slice] = ()  # the rows of the rules that the test used
    of_sources: bool = False


def suspect_site(trials: Trials) -> TrialScope | None:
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
    if stride > 1 and _first_suspect(trials, open_routes[::stride]) is None:
        return None
    return _first_suspect(trials, open_routes)


def _first_suspect(trials: Trials, routes: Indices) -> TrialScope | None:
    """Return the scope for the first site that fails a test when only the given routes are open, or None."""
    return next(_suspects(trials, trials.network.routes.select(routes)), None)


def _suspects(trials: Trials, at: Selection) -> Iterator[TrialScope]:
    """Yield a scope for the worst site in each test that some site fails on the routes `at`, simplest test first."""
    network, model = trials.network, trials.network.model
    source_count, destination_count = network.shape
    room = model.room(at)
    need = model.demand.least
    rule_spans = model.spans[2:]
    blends = [(family, span) for family, span in zip(model.side_rows, rule_spans) if isinstance(family, BlendRows)]

    # A site's routes have too little room.
    lack_at_destinations = need * _SURELY_SHORT - sum_by(at.destination, room, destination_count)
    yield from _worst_site(trials, _Suspicion(lack_at_destinations))
    lack_at_sources = model.supply.least * _SURELY_SHORT - sum_by(at.source, room, source_count)
    yield from _worst_site(trials, _Suspicion(lack_at_sources, of_sources=True))

    # Even the best source that reaches a destination breaks its limit.
    if need.any():
        for family, span in blends:
            yield from _worst_site(trials, _Suspicion(_excess_of_best_source(model, family, at, room), [span]))

    # A destination cannot receive as much of an impurity as it must.
    for family, span in blends:
        lack = _lack_of_load(model, family, at, room)
        if lack.max() > 0:
            yield _scope_of_one_row(trials, span.start + int(lack.argmax()))

    # Two rules leave a destination nothing that it may receive.
    for (rule, span), (other_rule, other_span) in permutations(zip(network.rules, rule_spans), 2):
        is_shut_out = rule.contradicts(other_rule)
        if is_shut_out is not None:
            yield from _worst_site(trials, _Suspicion(np.where(is_shut_out, need, 0.0), [span, other_span]))


def _excess_of_best_source(model: LinearProgram, family: BlendRows, at: Selection, room: Floats) -> Floats:
    """Return how far each destination's row would pass its bound, if all its need came on the route that adds least.

    The result is 0 where some route with room adds nothing to the row.
    """
    need = model.demand.least
    least_coefficient = np.full(len(need), np.inf)
    np.minimum.at(least_coefficient, at.destination, np.where(room > 0, family.entries(at).value, np.inf))
    every_route_adds = np.isfinite(least_coefficient) & (least_coefficient > 0) & (need > 0)
    least_activity = np.where(every_route_adds, least_coefficient, 0.0) * need
    return np.asarray((least_activity - family.range.most) * every_route_adds)


def _lack_of_load(model: LinearProgram, family: BlendRows, at: Selection, room: Floats) -> Floats:
    """Return by how much each destination must miss a lower bound on what it receives, or at most 0 if it need not.

    Such a bound is a negated row whose upper bound is below zero. A destination receives no more than its ceiling
    from the richest source, and no more than if all its routes were full.
    """
    requires_a_load = (family.sign < 0) & (family.range.most < 0)
    if not requires_a_load.any():
        return np.zeros(len(family))
    contents = -family.entries(at).value * (room > 0)
    from_richest_source = max_by(at.destination, contents, len(family)) * model.demand.most
    from_full_routes = sum_by(at.destination, np.maximum(contents, 0.0) * room, len(family))
    required = -family.range.most
    return np.where(requires_a_load, required * _SURELY_SHORT - np.minimum(from_richest_source, from_full_routes), 0.0)


def _worst_site(trials: Trials, suspicion: _Suspicion) -> Iterator[TrialScope]:
    """Yield the scope that keeps the site with the greatest excess and the test's rules, if any site has an excess."""
    if suspicion.excess.max() > 0:
        model = trials.network.model
        source_count, destination_count = trials.network.shape
        is_kept = np.zeros(model.row_count, bool)
        for span in suspicion.rule_rows:
            is_kept[span] = True
        yield TrialScope(
            suspicion.of_sources,
            short_sites=np.arange(len(suspicion.excess)) == suspicion.excess.argmax(),
            other_sites=np.zeros(destination_count if suspicion.of_sources else source_count, bool),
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
