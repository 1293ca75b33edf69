"""This module keeps the incumbent, which is the best whole plan so far, and works out the cutoff that it sets.

Every step of the search offers its plans here. A plan is rid of rounding noise, and must then pass the checker. Plans
are compared on all the objectives in order, so one that was found for any objective may become the incumbent.
"""

from __future__ import annotations

import math

import numpy as np

from fttpi.checking.feasibility import violations
from fttpi.checking.figures import cost_of
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, sum_by
from fttpi.model.loads import Loads
from fttpi.model.numbers import without_rounding_noise
from fttpi.model.plan import Plan
from fttpi.model.tolerances import MOST_RESIDUE, STEP_MARGIN
from fttpi.search.region import Objective, Region
from fttpi.search.tolerances import NEGLIGIBLE_FLOW, SAME_FLOW, SAME_VALUE

_NO_LEVEL = -1  # It compares as faster than any real level.


class Incumbent:
    """The incumbent is the best plan that has been offered and has passed the checker.

    Attributes:
        amounts: Its amount on each of the network's routes, or None while there is no plan.
        cost: Its cost, or inf while there is no plan.
        budget: A plan that costs more than this is not kept.
        accepted_levels: So many of the fastest levels are left to the cost, so their flows are not compared.
        residue: The largest amount that rounding may explain. It is above 0 even where nothing can ship.
    """

    def __init__(self, loads: Loads, accepted_levels: int, levels: int | None, monitor: Monitor) -> None:
        """Start with no plan. Plans are compared on their worst `levels` levels, or on all if that is None."""
        self._loads = loads
        self._compared_levels = levels
        self._monitor = monitor
        self._ranks = loads.network.sharing.ranks(loads.network.shape[1])
        self._sort_key: list[float] = [math.inf]  # Any plan beats this.
        self.amounts: Floats | None = None
        self.cost = math.inf
        self.budget = math.inf
        self.accepted_levels = accepted_levels
        self.residue = loads.residue or MOST_RESIDUE

    @property
    def plan(self) -> Plan:
        """Return the incumbent, which must exist, as a `Plan`."""
        assert self.amounts is not None
        return self._as_plan(self.amounts)

    @property
    def level(self) -> int:
        """Return the level of the incumbent's bottleneck, or one beyond the slowest level if there is no plan."""
        return self.worst_level(below=self._loads.network.levels.count)

    def accept_fastest_levels(self, count: int) -> None:
        """Ignore the flows on the `count` fastest levels in all later comparisons, so that the cost decides them."""
        self.accepted_levels = count
        if self.amounts is not None:
            self._sort_key = self._sort_key_of(self.plan)

    def restart(self, budget: float) -> None:
        """Drop the plan. From here on, keep only plans that cost at most `budget`, and count no level as accepted."""
        self.amounts = None
        self._sort_key = [math.inf]
        self.cost = math.inf
        self.budget = budget
        self.accepted_levels = 0

    def worst_level(self, below: int) -> int:
        """Return the slowest level under `below` that the incumbent uses, or -1 if it uses none.

        If there is no plan, return `below` itself.
        """
        if self.amounts is None:
            return below
        levels = self._loads.network.levels.of(np.flatnonzero(self.amounts))
        return int(levels[levels < below].max(initial=_NO_LEVEL))

    def offer(self, amounts: Floats) -> bool:
        """Return whether `amounts`, once rounded, pass the checker. If they also beat the incumbent, keep them.

        They are kept only if their cost is within the budget. The monitor is then told the new bottleneck ratio.
        """
        network = self._loads.network
        amounts = self.snapped_to_loads(amounts)
        plan = self._as_plan(amounts)
        if violations(network, plan):
            return False
        sort_key = self._sort_key_of(plan)
        cost = cost_of(network, plan) or 0.0
        if self._is_beaten_by(sort_key, cost) and cost <= self.budget:
            self.amounts = amounts
            self._sort_key = sort_key
            self.cost = cost
            level = self.level
            ships_nothing = level == _NO_LEVEL
            self._monitor.upper_bound = 0.0 if ships_nothing else network.level_ratio(network.levels, level)
        return True

    def snapped_to_loads(self, amounts: Floats) -> Floats:
        """Return the amounts at the nearest whole loads, and rid of rounding noise on the continuous routes.

        A continuous route is emptied if its flow is negligible, or is nearer to 0 than to its `min_if_used`.
        """
        loads = self._loads
        cleaned = np.zeros(len(amounts))
        used = np.flatnonzero(amounts > 0)

        in_loads = used[loads.size[used] > 0]
        cleaned[in_loads] = loads.amounts(in_loads, np.rint(amounts[in_loads] / loads.size[in_loads]))

        continuous = used[loads.size[used] == 0]
        flows = amounts[continuous]
        is_real = (flows > self.residue * NEGLIGIBLE_FLOW) | (loads.on_routes.least[continuous] > 0)
        is_switched_on = flows >= loads.least_if_used[continuous] / 2
        kept = continuous[is_real & is_switched_on]
        scale_of_noise = np.maximum(loads.on_routes.most[kept], amounts[kept])
        cleaned[kept] = without_rounding_noise(amounts[kept], scale_of_noise)
        return cleaned

    def _as_plan(self, amounts: Floats) -> Plan:
        used = np.flatnonzero(amounts)
        return Plan.on(self._loads.network.routes, used, amounts[used])

    def _is_beaten_by(self, sort_key: list[float], cost: float) -> bool:
        """Return whether a plan with this `sort_key` and `cost` is better than the incumbent.

        A sort key lists a plan's values on the objectives before the cost. The first that does not tie decides.
        """
        for offered, current in zip(sort_key, self._sort_key):
            if not math.isclose(offered, current, rel_tol=SAME_FLOW):
                return offered < current
        return cost < self.cost

    def _sort_key_of(self, plan: Plan) -> list[float]:
        """Return a plan's values on the objectives before the cost, in order, such that lower is better.

        They are the negated total of each rank, then the number and the flow of each compared level from the worst
        down, and then the amount moved. An end mark follows the levels, so that a plan with fewer of them sorts first.
        """
        network = self._loads.network
        totals = [0.0]  # Without a shortfall, all plans tie on the total.
        if network.allow_shortfall:
            totals = [-float(plan.received[rank].sum()) for rank in self._ranks]

        negated_levels, place = np.unique(-network.levels.of(plan.route), return_inverse=True)
        worst_first = -negated_levels
        flows = sum_by(place, plan.amount, len(worst_first))
        levels_with_flows = np.column_stack((worst_first, flows))
        profile = levels_with_flows[worst_first >= self.accepted_levels]
        compared_profile = profile[: self._compared_levels].ravel().tolist()

        moved = 0.0 if network.move_cost is None else float(network.move_cost.at(plan.route) @ plan.amount)
        return [*totals, *compared_profile, _NO_LEVEL, moved]


class Cutoff:
    """The cutoff is the value that a plan in a region must reach to be of use. It falls as the incumbent improves."""

    def __init__(self, incumbent: Incumbent, region: Region, objective: Objective, any_plan: bool) -> None:
        """Set the cutoff for an objective. With `any_plan`, the first plan in the region is enough."""
        self.region = region
        self.objective = objective
        self.any_plan = any_plan
        self._incumbent = incumbent
        self._value = incumbent.budget
        self._valued_amounts: Floats | None = None  # the incumbent that `_value` was worked out for

    @property
    def wants_no_more_plans(self) -> bool:
        """Return whether any plan would do, and one has been found."""
        return self.value() == -math.inf

    def value(self) -> float:
        """Return the highest value that a plan may have and still be of use, or -inf if no more plans are wanted.

        A plan must beat the incumbent, unless there is none or it uses a route that the region has closed. Then any
        plan within the budget is of use. The value is worked out again only when the incumbent has changed.
        """
        incumbent = self._incumbent
        amounts = incumbent.amounts
        if amounts is self._valued_amounts:
            return self._value
        self._valued_amounts = amounts
        if amounts is None or amounts[self.region.most == 0].any():
            self._value = incumbent.budget
        elif self.any_plan:
            self._value = -math.inf
        else:
            self._value = cutoff_from_plan(self.objective, amounts, incumbent.residue)
        return self._value

    def rules_out(self, bound: float) -> bool:
        """Return whether a lower `bound` on the objective, or its known floor, leaves no plan within the cutoff."""
        return bound == math.inf or max(bound, self.objective.floor) > self.value()


def cutoff_from_plan(objective: Objective, amounts: Floats, residue: float) -> float:
    """Return the highest value of an objective that counts as better than that of the plan `amounts`.

    It is below the plan's value by almost one of the objective's steps, so that a plan that is a whole step better
    passes despite rounding. With no step, it is below by what rounding and a flow of `residue` could explain. It is
    also below by at least the objective's relative gap.
    """
    value = float(objective.cost @ amounts)
    if objective.step:
        margin = objective.step * (1 - STEP_MARGIN)
    else:
        cost_sizes = np.abs(objective.cost)
        margin = SAME_VALUE * float(cost_sizes @ amounts) + residue * _unit_cost_of_residue(cost_sizes, amounts)
    return float(value - max(margin, objective.gap * abs(value)))


def _unit_cost_of_residue(cost_sizes: Floats, amounts: Floats) -> float:
    """Return the cost for each unit at which to value a residue: the largest that the plan `amounts` pays.

    If the plan pays nothing, return the least cost of any route, or 1 if no route has a cost.
    """
    largest_paid = cost_sizes[amounts > 0].max(initial=0.0)
    if largest_paid:
        return float(largest_paid)
    if cost_sizes.any():
        return float(cost_sizes[cost_sizes > 0].min())
    return 1.0
