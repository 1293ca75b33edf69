"""How a plan differs from an earlier one."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fttpi.checking.figures import total
from fttpi.checking.tolerance import FeasibilityTolerance
from fttpi.model.network import Network
from fttpi.model.plan import EarlierPlan, Plan
from fttpi.model.routes import Routes
from fttpi.model.words import number
from fttpi.report.layout import column, count

_REAL_SHARE = 1e-6  # of a route's own amount: this much is a change, however small the route is beside the others
_ASSUMED_MODES = "The kept plan names no modes, so each of its amounts was taken to go by the pair's fastest mode."


class Change(NamedTuple):
    source: int
    destination: int
    mode: Hashable  # None if the problem has no modes, or the route's is not known
    before: float
    after: float


def changes_between(network: Network, earlier: EarlierPlan, after: Plan) -> list[Change]:
    """By source and then destination. Where no pair repeats, they have modes only if some pair's mode has changed."""
    before, routes = earlier.plan, network.routes
    unlisted_pairs = (before.source * network.shape[1] + before.destination)[before.route < 0]
    has_modes = routes.mode is not None or bool((routes.find(unlisted_pairs) >= 0).any())
    amounts: dict[tuple[int, int, int, Hashable], list[float]] = {}
    for when, (plan, modes) in enumerate(((before, earlier.modes), (after, None))):
        entries = zip(plan.source.tolist(), plan.destination.tolist(), plan.route.tolist(), plan.amount.tolist())
        for entry, (source, destination, route, amount) in enumerate(entries):
            mode = modes[entry] if modes and route < 0 else _mode(routes, route)
            amounts.setdefault((source, destination, route, mode if has_modes else None), [0.0, 0.0])[when] += amount
    with np.errstate(all="ignore"):
        tolerance = FeasibilityTolerance(network, after)
    return [
        Change(source, destination, mode, old, new)
        for (source, destination, _, mode), (old, new) in sorted(amounts.items(), key=lambda item: item[0][:3])
        if abs(new - old) > max(tolerance.below_zero, min(tolerance.amount, _REAL_SHARE * max(old, new)))
    ]


def as_dicts(network: Network, changes: Sequence[Change]) -> list[dict[str, Any]]:
    sources, destinations, has_modes = network.sources.names, network.destinations.names, _has_modes(network, changes)
    return [
        {"source": sources[each.source], "destination": destinations[each.destination]}
        | ({"mode": each.mode} if has_modes else {})
        | {"before": each.before, "after": each.after}
        for each in changes
    ]


def moved_lines(changes: Sequence[Change], kept: EarlierPlan) -> list[str]:
    """Say how much was taken off the kept plan, and whether that rests on a guess at its modes."""
    caveats = [_ASSUMED_MODES] if kept.assumes_modes else []
    if not changes:
        return ["Nothing changes from the kept plan.", *caveats]
    moved = number(total([max(each.before - max(each.after, 0), 0) for each in changes]))
    whole = number(total(kept.plan.without_negatives().amount.tolist()))
    return [f"Moved {moved} of the kept plan's {whole}, with changes on {count(len(changes), 'route')}", *caveats]


def change_rows(network: Network, changes: Sequence[Change], most: int) -> list[list[str]]:
    """The largest first, below a header."""
    shown = sorted(changes, key=lambda each: -abs(each.after - each.before))[:most]
    amounts = column([amount for each in shown for amount in (each.before, each.after)])
    differences = column([abs(each.after - each.before) for each in shown])
    has_modes = _has_modes(network, changes)
    rows = [["From", "To", *["Mode"] * has_modes, "Before", "After", "Change"]]
    for each, before, after, difference in zip(shown, amounts[::2], amounts[1::2], differences):
        ends = network.sources.title(each.source), network.destinations.title(each.destination)
        mode = ["" if each.mode is None else str(each.mode)] * has_modes
        rows.append([*ends, *mode, before, after, f"{'+' if each.after > each.before else '-'}{difference}"])
    return rows


def changes_left_out(changes: int, most: int) -> str:
    return f"The largest {most:,} of {changes:,} changes are shown. changes(plan) has them all." * (changes > most)


def _has_modes(network: Network, changes: Sequence[Change]) -> bool:
    return network.routes.mode is not None or any(each.mode is not None for each in changes)


def _mode(routes: Routes, route: int) -> Hashable:
    return None if routes.stated_mode is None or route < 0 else routes.stated_modes[routes.stated_mode[route]]
