"""A plan's figures, from the problem's data alone."""

from __future__ import annotations

import math
from itertools import groupby

import numpy as np

from fttpi.model.arrays import Floats, totals
from fttpi.model.levels import Levels
from fttpi.model.network import Network
from fttpi.model.numbers import nearest_float
from fttpi.model.plan import ExactPlan, Plan, Profile


def entries_by_level(plan: Plan, levels: Levels) -> list[list[int]]:
    """The plan's entries that carry goods, a list for each level, worst first."""
    used = np.flatnonzero(plan.amount > 0)
    pairs = sorted(zip((-levels.of(plan.route[used])).tolist(), used.tolist()))
    return [[entry for _, entry in group] for _, group in groupby(pairs, lambda pair: pair[0])]


def profile_of(network: Network, plan: Plan, groups: list[list[int]], exact: ExactPlan | None = None) -> Profile:
    """(ratio, flow) for each group of `entries_by_level`. Closed routes have an infinite ratio."""
    if exact is None:
        amounts = plan.amount.tolist()
        flows = [total([amounts[entry] for entry in entries]) for entries in groups]
    else:
        flows = [nearest_float(exact.tops[entries].sum(), exact.denominator) for entries in groups]
    routes = plan.route[[entries[0] for entries in groups]]
    uses_closed = bool(groups) and not (routes[0] >= 0 and network.open[routes[0]])
    return tuple(zip([math.inf] * uses_closed + network.ratios_of(routes[uses_closed:]), flows))


def total(terms: list[float]) -> float:
    try:
        return math.fsum(terms)
    except (OverflowError, ValueError):  # beyond the floats
        return sum(terms)


def cost_of(network: Network, plan: Plan) -> float | None:
    if network.cost is None:
        return None
    return total([price * amount for price, amount in zip(network.cost.at(plan.route).tolist(), plan.amount.tolist())])


def concentrations(network: Network, plan: Plan) -> dict[str, Floats]:
    """Each impurity's average at each destination; 0 where nothing arrives."""
    received = plan.received
    shares = plan.amount / np.where(received > 0, received, 1.0).take(plan.destination)
    return {
        each.name: totals(plan.destination, each.content_on(plan.route, plan.source) * shares, len(received))
        for each in network.substances
    }
