"""Which constraints a plan breaks, and the words for each."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from fttpi.checking.tolerance import FeasibilityTolerance, InputRounding
from fttpi.model.amounts import Side
from fttpi.model.arrays import Floats, Indices, Mask, Values, sum_by
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.linear import LinearProgram
from fttpi.model.network import Network
from fttpi.model.plan import ExactPlan, Plan
from fttpi.model.rows import Range
from fttpi.model.rules.switches import sources_in_use
from fttpi.model.tolerances import LIMIT_SLACK, ROUNDINGS

_LISTED = 20  # of each kind


@dataclass(frozen=True)
class Breaches:
    negative: Mask  # by entry of the plan, as are the next two
    closed: Mask
    overfull: Mask
    underfull: Indices  # routes below their minimum
    rows: Mask


def violations(network: Network, plan: Plan, rounded_by: InputRounding | None = None) -> list[str]:
    """Everything broken by more than rounding. Any flow at all on a closed route counts.

    With `rounded_by`, each rule is tried on the amounts within that rounding that suit the rule best.
    """
    if not np.isfinite(plan.amount).all():
        return list(_on_entries(network, plan, ~np.isfinite(plan.amount), "which is not an amount"))
    with np.errstate(all="ignore"):
        broken = _in_words(network, plan, _breaches(network, plan, rounded_by))
        parts = np.flatnonzero(_part_loads(network, plan, rounded_by))
        broken += _some(parts, partial(_part_load, network, plan))
        return [*broken, *_broken_switches(network, plan, rounded_by)]


def exact_violations(network: Network, model: ExactLinearProgram, exact: ExactPlan) -> list[str]:
    """Everything broken at all."""
    return _in_words(network, exact.rounded, _exact_breaches(model, exact))


def _breaches(network: Network, plan: Plan, rounded_by: InputRounding | None) -> Breaches:
    model, tolerance, forced = network.model, FeasibilityTolerance(network, plan), network.model.forced
    least, more = (plan.amount, None) if rounded_by is None else (plan.amount - rounded_by.down, rounded_by.up)
    bounded, capacity = _capacities(model, plan)
    overfull = np.zeros(len(plan), bool)
    overfull[bounded] = least[bounded] > capacity + tolerance.amount
    minimums, on_forced = model.minimum_on(forced), _on_forced(model, plan, plan.amount)
    underfull = on_forced + (more.amounts_on(forced) if more else 0) < minimums - tolerance.under_minimums(minimums)
    negative = plan.amount + (more.amounts_on(plan.route) if more else 0) < -tolerance.below_zero
    closed = (plan.amount > 0) & ~_is_open(model, plan)
    activity, (below, above) = model.activity(plan.selection, plan.amount), tolerance.on_rows()
    lower, higher = (0, 0) if rounded_by is None else rounded_by.on_rows(model, plan)
    is_low, is_high = activity + higher < model.range.least - below, activity - lower > model.range.most + above
    return Breaches(negative, closed, overfull, forced[underfull], _where_bounded(model.range, is_low, is_high))


def _exact_breaches(model: ExactLinearProgram, exact: ExactPlan) -> Breaches:
    plan, flows, unit = exact.rounded, exact.tops * model.denominator, exact.denominator
    bounded, capacity = _capacities(model, plan)
    overfull = np.zeros(len(plan), bool)
    overfull[bounded] = flows[bounded] > capacity * unit
    underfull = _on_forced(model, plan, flows) < model.minimum_on(model.forced) * unit
    closed = (flows > 0) & ~_is_open(model, plan)
    activity = model.activity(plan.selection, flows)
    rows = _where_bounded(model.range, activity < model.range.least * unit, activity > model.range.most * unit)
    return Breaches(flows < 0, closed, overfull, model.forced[underfull], rows)


def _where_bounded(bounds: Range, is_low: Mask, is_high: Mask) -> Mask:
    return (is_low & bounds.has_least) | (is_high & bounds.has_most)


def _part_loads(network: Network, plan: Plan, rounded_by: InputRounding | None) -> Mask:
    """The entries that are not a whole number of their route's loads."""
    is_part = np.zeros(len(plan), bool)
    if network.load_size is not None:
        entries = np.flatnonzero(_is_open(network.model, plan))
        entries = entries[np.isfinite(network.load_size.at(plan.route[entries]))]
        size, amount = network.load_size.at(plan.route[entries]), plan.amount[entries]
        counts = np.rint(amount / size)
        rounding = max(LIMIT_SLACK, ROUNDINGS * network.load_rounding) * counts * size
        is_part[entries] = np.abs(amount - counts * size) > rounding + (
            rounded_by.up.amounts_on(plan.route[entries]) if rounded_by else 0
        )
    return is_part


def _broken_switches(network: Network, plan: Plan, rounded_by: InputRounding | None) -> Iterator[str]:
    """Any amount above zero puts a route in use, as it does for the ratio; unless `rounded_by` could make it zero."""
    if not network.switches.arguments:
        return
    is_used = (plan.amount > (rounded_by.down if rounded_by else 0)) & _is_open(network.model, plan)
    least = np.zeros(len(plan))
    least[is_used] = network.switches.least_on(plan.route[is_used])
    most_meant = plan.amount + (rounded_by.up.amounts_on(plan.route) if rounded_by else 0)
    is_too_little = is_used & (most_meant < least - FeasibilityTolerance(network, plan).under_minimums(least))
    yield from _some(
        np.flatnonzero(is_too_little),
        lambda entry: f"{_carries(network, plan, entry)}, below its min_if_used of {least[entry]:,.12g}",
    )
    sources, most = sources_in_use(plan, is_used), network.switches.most_sources(plan.shape[1])
    yield from _some(
        np.flatnonzero(sources > most),
        lambda site: (
            f"{network.destinations.title(site)} has {sources[site]:,} source{'s' * int(sources[site] > 1)}, "
            f"above its max_sources of {most[site]:,.0f}"
        ),
    )


def _is_open(model: LinearProgram, plan: Plan) -> Mask:
    is_open: Mask = plan.route >= 0
    is_open[is_open] = model.open[plan.route[is_open]]
    return is_open


def _capacities(model: LinearProgram, plan: Plan) -> tuple[Indices, Values]:
    """The entries on open routes that have a capacity, and those capacities."""
    entries = np.flatnonzero(_is_open(model, plan))
    if model.capacity is None:
        return entries[:0], model.supply.most[:0]
    capacity = model.capacity[plan.route[entries]]
    return entries[capacity < np.inf], capacity[capacity < np.inf]


def _on_forced(model: LinearProgram, plan: Plan, amounts: Values) -> Values:
    """What each route with a minimum carries."""
    if not len(model.forced):
        return amounts[:0]
    entries = np.isin(plan.route, model.forced)
    return sum_by(model.forced.searchsorted(plan.route[entries]), amounts[entries], len(model.forced))


def _in_words(network: Network, plan: Plan, broken: Breaches) -> list[str]:
    found = [
        *_on_entries(network, plan, broken.negative, "which is negative"),
        *_on_entries(network, plan, broken.closed, "but is closed"),
        *_some(np.flatnonzero(broken.overfull), partial(_overfull, network, plan)),
        *_some(broken.underfull, partial(_underfull, network, plan)),
    ]
    if broken.rows.any():
        sentences: list[Callable[[int], str]] = [
            partial(_site, network.supply, network.amounts.supply, plan.shipped, "ships", "supply"),
            partial(_site, network.demand, network.amounts.demand, plan.received, "receives", "demand"),
            *(partial(rule.breach, plan=plan) for rule in network.rules),
        ]
        for span, sentence in zip(network.model.spans, sentences):
            found.extend(_some(np.flatnonzero(broken.rows[span]), sentence))
    return found


def _site(side: Side, allowed: Range, moved: Floats, verb: str, argument: str, site: int) -> str:
    stated = side.amount.values[site]
    if moved[site] < stated and not allowed.fixed[site] and side.has_minimum[site]:
        argument, stated = f"min_{argument}", allowed.least[site]
    return f"{side.sites.title(site)} {verb} {moved[site]:,.12g}, but its {argument} is {stated:,.12g}"


def _overfull(network: Network, plan: Plan, entry: int) -> str:
    assert network.model.capacity is not None
    capacity = network.model.capacity[plan.route[entry]]
    return f"{_carries(network, plan, entry)}, above its capacity of {capacity:,.12g}"


def _part_load(network: Network, plan: Plan, entry: int) -> str:
    assert network.load_size is not None
    (size,) = network.load_size.at(plan.route[entry : entry + 1])
    return f"{_carries(network, plan, entry)}, which is not a whole number of loads of {size:,.12g}"


def _underfull(network: Network, plan: Plan, route: int) -> str:
    assert network.model.minimum is not None
    amount, minimum = plan.amount[plan.route == route].sum(), network.model.minimum[route]
    return f"{network.route_title(route)} carries {amount:,.12g}, below its min_amount of {minimum:,.12g}"


def _carries(network: Network, plan: Plan, entry: int) -> str:
    route, ends = int(plan.route[entry]), (int(plan.source[entry]), int(plan.destination[entry]))
    title = network.route_title(route) if route >= 0 else network.pair_title(*ends)
    return f"{title} carries {plan.amount[entry]:,.12g}"


def _on_entries(network: Network, plan: Plan, faults: Mask, reason: str) -> Iterator[str]:
    return _some(np.flatnonzero(faults), lambda entry: f"{_carries(network, plan, entry)}, {reason}")


def _some(faults: Indices, sentence: Callable[[int], str]) -> Iterator[str]:
    yield from map(sentence, faults[:_LISTED].tolist())
    if len(faults) > _LISTED:
        yield f"{len(faults) - _LISTED:,} more of the same kind"
