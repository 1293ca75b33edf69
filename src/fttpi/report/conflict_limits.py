"""This module has plainer explanations for three common conflicts in which the only rules are impurity limits.

Any other conflict is explained from the rules' own statements, in `report/conflict.py`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.conflict import Conflict
from fttpi.model.network import Network
from fttpi.model.routes import Selection
from fttpi.model.rules.impurities import BOUND_WORDS, Limit
from fttpi.model.words import STATED_DIGITS, number
from fttpi.report.layout import distinct_texts

RELATIVE_ROUNDING = 1e-12  # Two figures this close, relative to their size, differ only by rounding.


class LimitInConflict(NamedTuple):
    """This is an impurity limit that takes part in a conflict, with the destinations at which it does."""

    limit: Limit
    destinations: Indices


class BestSource(NamedTuple):
    """This is the explanation that even the best source for one destination does not meet its limit."""

    words: str
    sources: list[int]  # that one source; empty if no source has any of what is needed


def limits_in(conflict: Conflict) -> list[LimitInConflict]:
    """Return the rules of the conflict that are impurity limits."""
    return [
        LimitInConflict(involved.rule, involved.rows) for involved in conflict.rules if isinstance(involved.rule, Limit)
    ]


def explain_limit_no_source_meets(
    network: Network, conflict: Conflict, limits: list[LimitInConflict], need: float
) -> BestSource | None:
    """Explain a conflict in which one destination must receive `need`, and every source breaks its one limit.

    Return a clause with no full stop, and the source that comes nearest. Return None for any other conflict.
    """
    obliged = conflict.destinations.obliged
    is_one_destination = not conflict.of_sources and obliged.sum() == 1 and not conflict.has_other_obligations
    if not is_one_destination or len(limits) != 1 or limits[0].limit.kind == "min_load":
        return None
    limit = limits[0].limit
    destination = int(obliged.argmax())
    routes = _routes_with_goods(network, destination)
    family = limit.rows()
    coefficients = family.entries(routes).value
    # The limit's row is coefficients . amounts <= most. The best that any mix can do is all of `need` on one route.
    if not len(coefficients) or coefficients.min() * need <= max(family.range.most[destination], 0.0):
        return None

    contents = limit.substance.content_on(routes.route, routes.source)
    if limit.per is not None:
        with np.errstate(divide="ignore"):
            contents = contents / limit.per.content_on(routes.route, routes.source)
    best_route = (limit.sign * contents).argmin()  # The sign is 1 for an upper limit, and -1 for a lower one.
    source = int(routes.source[best_route])
    content = contents[best_route]
    if not np.isfinite(content):  # The source has none of the divisor, so there is no concentration to quote.
        return None

    destination_title, source_title = network.destinations.title(destination), network.sources.title(source)
    if limit.is_on_load:  # The limit is on the impurity's total, and not on its concentration.
        bound, load = distinct_texts(limit.bound[destination], content * need)
        words = (
            f"{destination_title} allows a load of {bound} of {limit.title}, but even the cleanest source that "
            f"reaches it, {source_title}, has {number(content)} and would bring {load}"
        )
    else:
        bound, concentration = distinct_texts(limit.bound[destination], content)
        verb, best = ("allows", "cleanest") if limit.sign > 0 else ("requires", "richest")
        words = (
            f"{destination_title} {verb} {limit.title} of {BOUND_WORDS[limit.kind]} {bound}, but the {best} source "
            f"that reaches it, {source_title}, has {concentration}"
        )
    return BestSource(words, [source])


def explain_unreachable_min_load(network: Network, limits: list[LimitInConflict]) -> BestSource | None:
    """Explain a conflict in which one destination misses its `min_load` even when the richest source fills it.

    Return whole sentences, and that source if it has any of the impurity. Return None for any other conflict.
    """
    if len(limits) != 1:
        return None
    limit, destinations = limits[0]
    if limit.kind != "min_load" or len(destinations) != 1:
        return None
    destination = int(destinations[0])
    required = limit.bound[destination]
    ceiling = float(network.demand.amount.values[destination])
    routes = _routes_with_goods(network, destination)
    contents = limit.substance.content_on(routes.route, routes.source)
    richest = contents.max(initial=0.0)
    if richest * ceiling >= required * (1 - RELATIVE_ROUNDING) or required <= 0:
        return None

    bound, load = distinct_texts(required, richest * ceiling)
    need = f"{network.destinations.title(destination)} needs a load of at least {bound} of {limit.title} (min_load)"
    if not richest:
        return BestSource(f"{need}, but no source that reaches it has any.", sources=[])
    source = int(routes.source[contents.argmax()])
    words = (
        f"{need}, but takes only {number(ceiling, STATED_DIGITS)}. Even the richest source that reaches it, "
        f"{network.sources.title(source)}, has {number(richest)} and would bring {load}."
    )
    return BestSource(words, [source])


def explain_averages_beyond_limits(network: Network, conflict: Conflict, limits: list[LimitInConflict]) -> list[str]:
    """Return a sentence for each limit that the supplies as a whole break, on average over all the destinations.

    The averages mean something only if all the goods must ship, and are given only for a limit that takes part at
    most destinations.
    """
    if not network.model.balanced or conflict.has_other_obligations:
        return []
    supply, demand = network.amounts.supply.most, network.amounts.demand.most
    total = network.amounts.total
    sentences = []
    for limit, destinations in limits:
        bounds = limit.bound[demand > 0]
        is_widespread = 2 * len(destinations) > len(demand)
        has_averages = not limit.substance.by_route and limit.per is None and np.isfinite(bounds).all()
        if not (is_widespread and has_averages):
            continue
        allowed_load = bounds.sum() if limit.is_on_load else bounds @ demand[demand > 0]
        supplied_load = limit.substance.content.values @ supply
        excess = limit.sign * (supplied_load - allowed_load)  # The sign is -1 for a lower limit.
        if excess > RELATIVE_ROUNDING * abs(supplied_load):
            average, bound = distinct_texts(float(supplied_load / total), float(allowed_load / total))
            verb = "allow" if limit.sign > 0 else "require"
            sentences.append(f"the supplies average {average} of {limit.substance.name} and the limits {verb} {bound}.")
    return sentences


def _routes_with_goods(network: Network, destination: int) -> Selection:
    """Return the open routes to a destination from the sources that have any supply."""
    has_goods = network.supply.amount.values.take(network.routes.source) > 0
    reaches_destination = network.routes.destination == destination
    return network.routes.select(np.flatnonzero(network.open & has_goods & reaches_destination))
