"""Which constraints a plan breaks, and the words for each."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fttpi.checking.tolerance import FeasibilityTolerance, InputRounding
from fttpi.model.amounts import Side
from fttpi.model.arrays import Floats, Indices, Mask, Values, max_by, sum_by
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.linear import LinearProgram, Range
from fttpi.model.network import Network
from fttpi.model.plan import ExactPlan, Plan
from fttpi.model.rules.impurities import Limit
from fttpi.model.tolerances import LIMIT_SLACK, ROUNDINGS

_LISTED = 20  # of each kind


@dataclass(frozen=True)
class Breaches:
    negative: Mask  # by entry of the plan, as are the next two
    closed: Mask
    overfull: Mask
    underfull: Indices  # routes below their minimum
    sources: Mask
    destinations: Mask
    limits: list[Mask]  # by destination


def breaches(network: Network, plan: Plan, rounded_by: InputRounding | None = None) -> Breaches:
    """Everything broken by more than rounding. Any flow at all on a closed route counts.

    With `rounded_by`, each rule is tried on the amounts within it that suit that rule best.
    """
    model, slack, forced = network.model, FeasibilityTolerance(network, plan), network.model.forced
    least, more = (
        (plan, None) if rounded_by is None else (replace(plan, amount=plan.amount - rounded_by.down), rounded_by.up)
    )
    bounded, capacity = _capacities(model, plan)
    overfull = np.zeros(len(plan), bool)
    overfull[bounded] = least.amount[bounded] > capacity + slack.amount
    minimums, on_forced = model.minimum_on(forced), _on_forced(model, plan, plan.amount)
    underfull = on_forced + (more.amounts_on(forced) if more else 0) < minimums - slack.under_minimums(minimums)
    shipped = least.shipped, plan.shipped + (more.shipped if more else 0)
    received = least.received, plan.received + (more.received if more else 0)
    sites = [
        (high < side.least - slack.at_sites(side.least)) | (low > side.most + slack.at_sites(side.most))
        for side, (low, high) in ((model.supply, shipped), (model.demand, received))
    ]
    limits = []
    for index in range(len(network.limits)):
        excess, forgiven = limit_excess(network, index, plan, slack)
        limits.append(excess - (_relief(model, index, plan, rounded_by) if rounded_by else 0) > forgiven)
    negative = plan.amount + (more.amounts_on(plan.route) if more else 0) < -slack.below_zero
    closed = (plan.amount > 0) & ~_is_open(model, plan)
    return Breaches(negative, closed, overfull, forced[underfull], sites[0], sites[1], limits)


def exact_breaches(model: ExactLinearProgram, exact: ExactPlan) -> Breaches:
    """Everything broken at all."""
    plan, flows, unit = exact.rounded, exact.tops * model.denominator, exact.denominator
    bounded, capacity = _capacities(model, plan)
    overfull = np.zeros(len(plan), bool)
    overfull[bounded] = flows[bounded] > capacity * unit
    underfull = _on_forced(model, plan, flows) < model.minimum_on(model.forced) * unit
    sites = []
    for side, ends in ((model.supply, plan.source), (model.demand, plan.destination)):
        moved = sum_by(ends, flows, len(side.most))
        sites.append((moved < side.least * unit) | (moved > side.most * unit))
    limits = [excess > 0 for excess in exact_limit_excesses(model, exact)]
    closed = (flows > 0) & ~_is_open(model, plan)
    return Breaches(flows < 0, closed, overfull, model.forced[underfull], sites[0], sites[1], limits)


def part_loads(network: Network, plan: Plan, rounded_by: InputRounding | None) -> Mask:
    """The entries that are not a whole number of their route's loads."""
    is_part = np.zeros(len(plan), bool)
    if network.load is not None:
        entries = np.flatnonzero(_is_open(network.model, plan))
        entries = entries[np.isfinite(network.load.at(plan.route[entries]))]
        size, amount = network.load.at(plan.route[entries]), plan.amount[entries]
        counts = np.rint(amount / size)
        rounding = max(LIMIT_SLACK, ROUNDINGS * network.load_rounding) * counts * size
        is_part[entries] = np.abs(amount - counts * size) > rounding + (
            rounded_by.up.amounts_on(plan.route[entries]) if rounded_by else 0
        )
    return is_part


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
    entries = np.isin(plan.route, model.forced)
    return sum_by(model.forced.searchsorted(plan.route[entries]), amounts[entries], len(model.forced))


def _coefficients_on(model: LinearProgram, index: int, plan: Plan) -> Values:
    rows = model.limits[index]
    known = plan.route >= 0 if rows.by_route else np.ones(len(plan), bool)
    coefficients = np.zeros(len(plan), rows.allowed.dtype)
    coefficients[known] = rows.coefficients(plan.route[known], plan.source[known], plan.destination[known])
    return coefficients


def limit_excess(network: Network, index: int, plan: Plan, slack: FeasibilityTolerance) -> tuple[Floats, Floats]:
    """How far each destination is beyond one limit, and how much of that may be rounding."""
    limit, rows, count = network.limits[index], network.model.limits[index], plan.shape[1]
    coefficients, received = _coefficients_on(network.model, index, plan), plan.received
    spread = max_by(plan.destination, np.abs(coefficients) * (plan.amount > 0), count)
    if limit.kind == "min_concentration" and (limit.substance.content.values >= 0).all():
        at_stake = np.abs(rows.offset) * received
    else:
        content = limit.substance.content_on(plan.route, plan.source)
        at_stake = sum_by(plan.destination, np.abs(content * plan.amount), count)
    excess = sum_by(plan.destination, coefficients * plan.amount, count) - rows.allowed
    return excess, slack.on_limit(limit.rounding, at_stake, spread, received)


def exact_limit_excesses(model: ExactLinearProgram, exact: ExactPlan) -> list[Values]:
    """For each limit, how far each destination is beyond it. Only the signs have a meaning."""
    plan, flows, excesses = exact.rounded, exact.tops * model.denominator, []
    for index, rows in enumerate(model.limits):
        sums = sum_by(plan.destination, _coefficients_on(model, index, plan) * flows, plan.shape[1])
        excesses.append(sums - rows.allowed * exact.denominator)
    return excesses


def _relief(model: LinearProgram, index: int, plan: Plan, rounded_by: InputRounding) -> Values:
    """How much lower each sum of one limit would be, with the least of the dirty goods and the most of the clean."""
    dirty = np.maximum(_coefficients_on(model, index, plan), 0) * rounded_by.down
    clean = np.maximum(-_coefficients_on(model, index, rounded_by.up), 0) * rounded_by.up.amount
    return sum_by(np.append(plan.destination, rounded_by.up.destination), np.append(dirty, clean), plan.shape[1])


def violations(network: Network, plan: Plan, rounded_by: InputRounding | None = None) -> list[str]:
    """Everything broken by more than rounding."""
    if not np.isfinite(plan.amount).all():
        return list(_on_entries(network, plan, ~np.isfinite(plan.amount), "which is not an amount"))
    with np.errstate(all="ignore"):
        broken = _in_words(network, plan, breaches(network, plan, rounded_by))
        return broken + list(
            _some(np.flatnonzero(part_loads(network, plan, rounded_by)), partial(_part_load, network, plan))
        )


def exact_violations(network: Network, model: ExactLinearProgram, exact: ExactPlan) -> list[str]:
    """Everything broken at all."""
    return _in_words(network, exact.rounded, exact_breaches(model, exact))


def _in_words(network: Network, plan: Plan, broken: Breaches) -> list[str]:
    source = partial(_site, network.supply, network.amounts.supply, plan.shipped, "ships", "supply")
    destination = partial(_site, network.demand, network.amounts.demand, plan.received, "receives", "demand")
    found = [
        *_on_entries(network, plan, broken.negative, "which is negative"),
        *_on_entries(network, plan, broken.closed, "but is closed"),
        *_some(np.flatnonzero(broken.overfull), partial(_overfull, network, plan)),
        *_some(broken.underfull, partial(_underfull, network, plan)),
        *_some(np.flatnonzero(broken.sources), source),
        *_some(np.flatnonzero(broken.destinations), destination),
    ]
    for limit, beyond in zip(network.limits, broken.limits):
        found.extend(_some(np.flatnonzero(beyond), partial(_blend, network, plan, limit)))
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
    assert network.load is not None
    (size,) = network.load.at(plan.route[entry : entry + 1])
    return f"{_carries(network, plan, entry)}, which is not a whole number of loads of {size:,.12g}"


def _underfull(network: Network, plan: Plan, route: int) -> str:
    assert network.model.minimum is not None
    amount, minimum = plan.amount[plan.route == route].sum(), network.model.minimum[route]
    return f"{network.route_title(route)} carries {amount:,.12g}, below its min_amount of {minimum:,.12g}"


def _blend(network: Network, plan: Plan, limit: Limit, destination: int) -> str:
    arriving = plan.destination == destination
    amounts = plan.amount[arriving]
    load, received = amounts @ limit.substance.content_on(plan.route[arriving], plan.source[arriving]), amounts.sum()
    figure = f"a load of {load:,.12g}" if limit.is_mass or not received else f"{load / received:,.12g}"
    return (
        f"{network.destinations.title(destination)} receives {limit.substance.name} at {figure}, "
        f"{'above' if limit.sign > 0 else 'below'} its {limit.kind} of {limit.bound[destination]:,.12g}"
    )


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
