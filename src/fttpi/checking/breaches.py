"""Which constraints a plan breaks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.checking.slack import Slack
from fttpi.model.arrays import Floats, Indices, Mask, Values, greatest, totals
from fttpi.model.constraints import Constraints
from fttpi.model.integers import IntegerConstraints
from fttpi.model.network import Network
from fttpi.model.plan import ExactPlan, Plan


@dataclass(frozen=True)
class Breaches:
    negative: Mask  # by entry of the plan, as are the next two
    closed: Mask
    overfull: Mask
    underfull: Indices  # routes below their minimum
    sources: Mask
    destinations: Mask
    limits: list[Mask]  # by destination


def breaches(network: Network, plan: Plan) -> Breaches:
    """Everything broken by more than rounding. Any flow at all on a closed route counts."""
    constraints, slack = network.constraints, Slack(network, plan)
    bounded, capacity = _capacities(constraints, plan)
    overfull = np.zeros(len(plan), bool)
    overfull[bounded] = plan.amount[bounded] > capacity + slack.amount
    minimums = constraints.minimum_on(constraints.forced)
    underfull = _on_forced(constraints, plan, plan.amount) < minimums - slack.under_minimums(minimums)
    sites = [
        (moved < side.least - slack.at_sites(side.least)) | (moved > side.most + slack.at_sites(side.most))
        for side, moved in ((constraints.supply, plan.shipped), (constraints.demand, plan.received))
    ]
    return Breaches(
        plan.amount < -slack.below_zero,
        (plan.amount > 0) & ~_is_open(constraints, plan),
        overfull,
        constraints.forced[underfull],
        sites[0],
        sites[1],
        [np.greater(*limit_excess(network, index, plan, slack)) for index in range(len(network.limits))],
    )


def exact_breaches(constraints: IntegerConstraints, exact: ExactPlan) -> Breaches:
    """Everything broken at all."""
    plan, flows, unit = exact.rounded, exact.tops * constraints.denominator, exact.denominator
    bounded, capacity = _capacities(constraints, plan)
    overfull = np.zeros(len(plan), bool)
    overfull[bounded] = flows[bounded] > capacity * unit
    underfull = _on_forced(constraints, plan, flows) < constraints.minimum_on(constraints.forced) * unit
    sites = []
    for side, ends in ((constraints.supply, plan.source), (constraints.demand, plan.destination)):
        moved = totals(ends, flows, len(side.most))
        sites.append((moved < side.least * unit) | (moved > side.most * unit))
    limits = [
        totals(plan.destination, coefficients_on(constraints, index, plan) * flows, plan.shape[1]) > rows.allowed * unit
        for index, rows in enumerate(constraints.limits)
    ]
    closed = (flows > 0) & ~_is_open(constraints, plan)
    return Breaches(flows < 0, closed, overfull, constraints.forced[underfull], sites[0], sites[1], limits)


def _is_open(constraints: Constraints, plan: Plan) -> Mask:
    is_open: Mask = plan.route >= 0
    is_open[is_open] = constraints.open[plan.route[is_open]]
    return is_open


def _capacities(constraints: Constraints, plan: Plan) -> tuple[Indices, Values]:
    """The entries on open routes that have a capacity, and those capacities."""
    entries = np.flatnonzero(_is_open(constraints, plan))
    if constraints.capacity is None:
        return entries[:0], constraints.supply.most[:0]
    capacity = constraints.capacity[plan.route[entries]]
    return entries[capacity < np.inf], capacity[capacity < np.inf]


def _on_forced(constraints: Constraints, plan: Plan, amounts: Values) -> Values:
    """What each route with a minimum carries."""
    entries = np.isin(plan.route, constraints.forced)
    return totals(constraints.forced.searchsorted(plan.route[entries]), amounts[entries], len(constraints.forced))


def coefficients_on(constraints: Constraints, index: int, plan: Plan) -> Values:
    rows = constraints.limits[index]
    known = plan.route >= 0 if rows.by_route else np.ones(len(plan), bool)
    coefficients = np.zeros(len(plan), rows.allowed.dtype)
    coefficients[known] = rows.coefficients(plan.route[known], plan.source[known], plan.destination[known])
    return coefficients


def limit_excess(network: Network, index: int, plan: Plan, slack: Slack) -> tuple[Floats, Floats]:
    """How far each destination is beyond one limit, and how much of that may be rounding."""
    limit, rows, count = network.limits[index], network.constraints.limits[index], plan.shape[1]
    coefficients, received = coefficients_on(network.constraints, index, plan), plan.received
    spread = greatest(plan.destination, np.abs(coefficients) * (plan.amount > 0), count)
    if limit.kind == "min_concentration" and (limit.substance.content.values >= 0).all():
        at_stake = np.abs(rows.offset) * received
    else:
        content = limit.substance.content_on(plan.route, plan.source)
        at_stake = totals(plan.destination, np.abs(content * plan.amount), count)
    excess = totals(plan.destination, coefficients * plan.amount, count) - rows.allowed
    return excess, slack.on_limit(limit.rounding, at_stake, spread, received)
