"""Which constraints a plan breaks."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fttpi.checking.leeway import InputRounding
from fttpi.checking.slack import FeasibilityTolerance
from fttpi.model.arrays import Floats, Indices, Mask, Values, max_by, sum_by
from fttpi.model.constraints import LinearProgram
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.network import Network
from fttpi.model.plan import ExactPlan, Plan
from fttpi.model.tolerances import LIMIT_SLACK, ROUNDINGS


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
