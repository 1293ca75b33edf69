"""This module states a cost on the routes as an objective of the search, and judges whether floats can settle it."""

from __future__ import annotations

import numpy as np

from fttpi.model.arrays import Floats
from fttpi.model.loads import Loads
from fttpi.model.numbers import short_decimals
from fttpi.model.plan import Plan
from fttpi.search.region import Objective, Region

_FINEST_STEP = 1e-13  # Bounds in floats cannot tell a step in the cost below this share of the dearest shipment.
_SMALL_COST_QUANTILE = 1 / 8  # The cost at this quantile stands for the small costs.
_HUGE_COST_FACTOR = 1e5  # A cost that is so many times the small costs hides them in its rounding error.


def cost_objective(loads: Loads, region: Region, cost: Floats, gap: float = 0.0) -> Objective:
    """Return the objective of a cost per unit on each route, with the step that its values move in within the region.

    If the costs are short decimals and the routes take whole loads, every plan's cost is a multiple of one step. A
    better plan must then be better by a whole step, which prunes the search.
    """
    routes = np.flatnonzero(region.most)
    step = 0.0
    decimals = short_decimals(cost[routes])
    if decimals is not None:
        tops, denominator = decimals
        step = float(np.gcd.reduce(tops.astype(np.int64))) / denominator
    step *= loads.step_of(routes[cost[routes] != 0])
    dearest_shipment = np.abs(cost[routes]).max(initial=0.0) * loads.largest
    floats_can_tell_step = step > _FINEST_STEP * dearest_shipment
    return Objective(cost, step if floats_can_tell_step else 0.0, gap=gap)


def pays_huge_cost(objective: Objective, region: Region, plan: Plan) -> bool:
    """Return whether a plan pays a cost so huge that the search cannot prove anything about the usual costs.

    An objective with no step counts two values as a tie if they differ by noise, and a huge cost brings much noise.
    """
    sizes = np.abs(objective.cost)
    in_region = sizes[(sizes > 0) & (region.most > 0)]
    if objective.step or not len(in_region):
        return False
    largest_paid = sizes[plan.route].max(initial=0.0)
    return bool(largest_paid > _HUGE_COST_FACTOR * np.quantile(in_region, _SMALL_COST_QUANTILE))
