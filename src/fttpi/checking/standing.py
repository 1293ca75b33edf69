"""Which bounds a feasible plan stands on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.checking.breaches import exact_limit_excesses, limit_excess
from fttpi.checking.slack import Slack
from fttpi.model.arrays import Mask, Values, sum_by
from fttpi.model.constraints import Constraints
from fttpi.model.integers import IntegerConstraints
from fttpi.model.network import Network
from fttpi.model.plan import ExactPlan, Plan


@dataclass(frozen=True)
class AtBounds:
    at_least: Mask
    at_most: Mask


@dataclass(frozen=True)
class Standing:
    routes: AtBounds
    rows: AtBounds  # the sources, the destinations, and then each limit at each destination
    idle: Mask  # the sources and destinations that move nothing


def standing(network: Network, plan: Plan) -> Standing:
    """To within rounding. But a route with no minimum is at its least only if it carries nothing at all."""
    slack = Slack(network, plan)
    excesses = (limit_excess(network, index, plan, slack) for index in range(len(network.limits)))
    tight = [excess >= -forgiven for excess, forgiven in excesses]
    return _standing(network.constraints, plan, plan.amount, 1, slack.amount, tight)


def exact_standing(constraints: IntegerConstraints, exact: ExactPlan) -> Standing:
    plan, flows, unit = exact.rounded, exact.tops * constraints.denominator, exact.denominator
    tight = [excess == 0 for excess in exact_limit_excesses(constraints, exact)]
    return _standing(constraints, plan, flows, unit, 0, tight)


def _standing(
    constraints: Constraints, plan: Plan, flows: Values, unit: int, slack: float, tight: list[Mask]
) -> Standing:
    """`flows` count in `1 / unit` of the constraints' own unit."""
    count, minimum = len(constraints.routes), constraints.minimum_on(plan.route)
    routes = AtBounds(np.ones(count, bool), np.zeros(count, bool))
    routes.at_least[plan.route] = (minimum > 0) & (flows <= minimum * unit + slack)
    if constraints.capacity is not None:
        capacity = constraints.capacity[plan.route]
        bounded = np.asarray(capacity < np.inf, bool)
        routes.at_most[plan.route[bounded]] = flows[bounded] >= capacity[bounded] * unit - slack
    m, n = plan.shape
    moved = np.concatenate((sum_by(plan.source, flows, m), sum_by(plan.destination, flows, n)))
    least, most, fixed = (
        np.concatenate((getattr(constraints.supply, part), getattr(constraints.demand, part)))
        for part in ("least", "most", "fixed")
    )
    at_least = np.concatenate([fixed | (moved <= least * unit + slack), np.zeros(n * len(tight), bool)])
    at_most = np.concatenate([fixed | (moved >= most * unit - slack), *tight])
    return Standing(routes, AtBounds(at_least.astype(bool), at_most.astype(bool)), np.asarray(moved == 0, bool))
