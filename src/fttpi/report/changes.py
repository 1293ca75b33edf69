"""This module finds how a plan differs from an earlier one, and puts that in words and tables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fttpi.checking.figures import total
from fttpi.checking.tolerance import FeasibilityTolerance
from fttpi.model.network import Network
from fttpi.model.plan import EarlierPlan, Plan
from fttpi.model.words import number
from fttpi.report.layout import column, count

# A difference of this share of a route's own amount is a change, however small the route is beside the others.
_LEAST_RELATIVE_CHANGE = 1e-6
_ASSUMED_MODES = "The kept plan names no modes, so each of its amounts was taken to go by the pair's fastest mode."


class RouteChange(NamedTuple):
    """A change is what one route carried in the earlier plan, and what it carries in the later one."""

    source: int
    destination: int
    mode: Hashable  # None if the problem has no modes, or the route's is not known
    before: float
    after: float


class _ComparedRoute(NamedTuple):
    """A compared route is the key by which the entries of two plans are matched."""

    source: int
    destination: int
    route: int  # -1 if the problem does not list it
    mode: Hashable


def changes_between(network: Network, earlier: EarlierPlan, after: Plan) -> list[RouteChange]:
    """Return a change for each route whose amount differs by more than rounding, by source and then destination.

    Where no pair of sites has two routes, the changes name modes only if some pair's mode has changed.
    """
    has_modes = network.routes.mode is not None or _some_mode_has_changed(network, earlier.plan)
    amounts_before: defaultdict[_ComparedRoute, float] = defaultdict(float)
    amounts_after: defaultdict[_ComparedRoute, float] = defaultdict(float)
    for route, amount in _keyed_amounts(network, earlier.plan, earlier.modes, has_modes=has_modes):
        amounts_before[route] += amount
    for route, amount in _keyed_amounts(network, after, entry_modes=None, has_modes=has_modes):
        amounts_after[route] += amount
    with np.errstate(all="ignore"):
        tolerance = FeasibilityTolerance(network, after)

    changes = []
    # Modes may be of any type, so they are left out of the order.
    for route in sorted(amounts_before | amounts_after, key=lambda key: (key.source, key.destination, key.route)):
        old, new = amounts_before[route], amounts_after[route]
        # A small route gets a smaller tolerance than the plan's, but never one below the noise on an unused route.
        route_tolerance = min(tolerance.amount, _LEAST_RELATIVE_CHANGE * max(old, new))
        rounding = max(tolerance.below_zero, route_tolerance)
        if abs(new - old) > rounding:
            changes.append(RouteChange(route.source, route.destination, route.mode, old, new))
    return changes


def _some_mode_has_changed(network: Network, earlier: Plan) -> bool:
    """Return whether the earlier plan uses a route that the network lacks, between two sites that it does join."""
    pairs = earlier.source * network.shape[1] + earlier.destination
    is_unlisted_route = earlier.route < 0
    pair_has_another_route = network.routes.find(pairs[is_unlisted_route]) >= 0
    return bool(pair_has_another_route.any())


def _keyed_amounts(
    network: Network, plan: Plan, entry_modes: Sequence[Hashable] | None, *, has_modes: bool
) -> Iterator[tuple[_ComparedRoute, float]]:
    """Yield the key and the amount of each entry of a plan. The keys name modes only if `has_modes`.

    A route that the network lists has the network's mode. Any other has its mode in `entry_modes`, if those are given.
    """
    routes = network.routes
    entries = zip(plan.source.tolist(), plan.destination.tolist(), plan.route.tolist(), plan.amount.tolist())
    for entry, (source, destination, route, amount) in enumerate(entries):
        mode = None
        is_listed = route >= 0
        if has_modes and not is_listed and entry_modes:
            mode = entry_modes[entry]
        elif has_modes and is_listed and routes.stated_mode is not None:
            mode = routes.stated_modes[routes.stated_mode[route]]
        yield _ComparedRoute(source, destination, route, mode), amount


def as_dicts(network: Network, changes: Sequence[RouteChange]) -> list[dict[str, Any]]:
    """Return the changes as `Solution.changes` gives them: plain dicts, with the sites' names."""
    sources, destinations = network.sources.names, network.destinations.names
    has_modes = _has_modes(network, changes)
    return [
        {"source": sources[change.source], "destination": destinations[change.destination]}
        | ({"mode": change.mode} if has_modes else {})
        | {"before": change.before, "after": change.after}
        for change in changes
    ]


def moved_lines(changes: Sequence[RouteChange], kept: EarlierPlan) -> list[str]:
    """Return the sentences on how much was taken off the kept plan, and whether that rests on a guess at its modes."""
    caveats = [_ASSUMED_MODES] if kept.assumes_modes else []
    if not changes:
        return ["Nothing changes from the kept plan.", *caveats]
    # Only decreases count as moved, and an amount below zero counts as 0.
    decreases = [max(change.before - max(change.after, 0), 0) for change in changes]
    moved = number(total(decreases))
    kept_total = number(total(kept.plan.without_negatives().amount.tolist()))
    return [f"Moved {moved} of the kept plan's {kept_total}, with changes on {count(len(changes), 'route')}", *caveats]


def change_rows(network: Network, changes: Sequence[RouteChange], most: int) -> list[list[str]]:
    """Return a table of the `most` largest changes, the largest first, below a header."""
    largest = sorted(changes, key=lambda change: -abs(change.after - change.before))[:most]
    # The amounts before and after are formatted together, so that both columns have the same decimals.
    amounts = column([change.before for change in largest] + [change.after for change in largest])
    befores, afters = amounts[: len(largest)], amounts[len(largest) :]
    differences = column([abs(change.after - change.before) for change in largest])
    has_modes = _has_modes(network, changes)
    route_headings = ["From", "To", "Mode"] if has_modes else ["From", "To"]
    rows = [[*route_headings, "Before", "After", "Change"]]
    for change, before, after, difference in zip(largest, befores, afters, differences):
        route_cells = [network.sources.title(change.source), network.destinations.title(change.destination)]
        if has_modes:
            route_cells.append("" if change.mode is None else str(change.mode))
        sign = "+" if change.after > change.before else "-"
        rows.append([*route_cells, before, after, sign + difference])
    return rows


def changes_left_out(change_count: int, most: int) -> str:
    """Return a note if only `most` of the changes are shown, or else ""."""
    if change_count <= most:
        return ""
    return f"The largest {most:,} of {change_count:,} changes are shown. changes(plan) has them all."


def _has_modes(network: Network, changes: Sequence[RouteChange]) -> bool:
    """Return whether a list of these changes needs a column of modes."""
    return network.routes.mode is not None or any(change.mode is not None for change in changes)
