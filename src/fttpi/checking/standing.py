"""Which bounds a feasible plan stands on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.checking.breaches import exact_limit_excesses, limit_excess
from fttpi.checking.slack import FeasibilityTolerance
from fttpi.model.arrays import Mask, Values, sum_by
from fttpi.model.constraints import LinearProgram
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.network import Network
from fttpi.model.plan import ExactPlan, Plan


@dataclass(frozen=True)
class AtBounds:
    at_least: Mask
    at_most: Mask


@dataclass(frozen=True)
class ActiveSet:
    routes: AtBounds
    rows: AtBounds  # the sources, the destinations, and then each limit at each destination
    idle: Mask  # the sources and destinations that move nothing


def standing(network: Network, plan: Plan) -> ActiveSet:
    """To within rounding. But a route with no minimum is at its least only if it carries nothing at all."""
    slack = FeasibilityTolerance(network, plan)
    excesses = (limit_excess(network, index, plan, slack) for index in range(len(network.limits)))
    tight = [excess >= -forgiven for excess, forgiven in excesses]
    return _standing(network.model, plan, plan.amount, 1, slack.amount, tight)


def exact_standing(model: ExactLinearProgram, exact: ExactPlan) -> ActiveSet:
    plan, flows, unit = exact.rounded, exact.tops * model.denominator, exact.denominator
    tight = [excess == 0 for excess in exact_limit_excesses(model, exact)]
    return _standing(model, plan, flows, unit, 0, tight)


def _standing(model: LinearProgram, plan: Plan, flows: Values, unit: int, slack: float, tight: list[Mask]) -> ActiveSet:
    """`flows` count in `1 / unit` of the constraints' own unit."""
    count, minimum = len(model.routes), model.minimum_on(plan.route)
    routes = AtBounds(np.ones(count, bool), np.zeros(count, bool))
    routes.at_least[plan.route] = (minimum > 0) & (flows <= minimum * unit + slack)
    if model.capacity is not None:
        capacity = model.capacity[plan.route]
        bounded = np.asarray(capacity < np.inf, bool)
        routes.at_most[plan.route[bounded]] = flows[bounded] >= capacity[bounded] * unit - slack
    m, n = plan.shape
    moved = np.concatenate((sum_by(plan.source, flows, m), sum_by(plan.destination, flows, n)))
    least, most, fixed = (
        np.concatenate((getattr(model.supply, part), getattr(model.demand, part)))
        for part in ("least", "most", "fixed")
    )
    at_least = np.concatenate([fixed | (moved <= least * unit + slack), np.zeros(n * len(tight), bool)])
    at_most = np.concatenate([fixed | (moved >= most * unit - slack), *tight])
    return ActiveSet(routes, AtBounds(at_least.astype(bool), at_most.astype(bool)), np.asarray(moved == 0, bool))
