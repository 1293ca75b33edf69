"""The best whole plan so far, and the value that another must reach to beat it. Only a checked plan gets in."""

from __future__ import annotations

import math

import numpy as np

from fttpi.checking.feasibility import violations
from fttpi.checking.figures import cost_of
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, sum_by
from fttpi.model.loads import Loads
from fttpi.model.numbers import tidied
from fttpi.model.plan import Plan
from fttpi.model.tolerances import CLEAR_OF_A_STEP, MOST_RESIDUE
from fttpi.search.region import Objective, Region

_SAME = 1e-10  # relative, between two flows
_SPECK = 0.1  # of the most that rounding may be blamed for

_SAME_VALUE = 1e-9  # relative to the terms of an objective


class Incumbent:
    def __init__(self, loads: Loads, accepted_levels: int, levels: int | None, monitor: Monitor) -> None:
        """Plans are ordered as the objectives are, with so many `levels` above the accepted ones."""
        self._loads, self.accepted, self._levels, self._monitor = loads, accepted_levels, levels, monitor
        self._ranks = loads.network.sharing.ranks(loads.network.shape[1])
        self.amounts: Floats | None = None
        self._rank: list[float] = [math.inf]
        self.cost = self.budget = math.inf  # a plan that costs more than the budget is turned away
        self.residue = loads.residue or MOST_RESIDUE  # above 0 even where nothing can ship

    @property
    def plan(self) -> Plan:
        assert self.amounts is not None
        return self._as_plan(self.amounts)

    @property
    def level(self) -> int:
        """Of its bottleneck. Without a plan, one beyond the slowest."""
        return self.worst_level(self._loads.network.levels.count)

    def accept(self, levels: int) -> None:
        """From now on, leave so many of the fastest levels to the cost."""
        self.accepted, self._rank = levels, self._rank[:1]
        if self.amounts is not None:
            self._rank = self._rank_of(self.plan)

    def forget(self, budget: float) -> None:
        """Start again, among the plans within a budget, and with no level left to the cost."""
        self.amounts, self._rank, self.cost, self.budget, self.accepted = None, [math.inf], math.inf, budget, 0

    def worst_level(self, below: int) -> int:
        """In use, below a level; -1 if there is none. Without a plan, `below` itself."""
        if self.amounts is None:
            return below
        levels = self._loads.network.levels.of(np.flatnonzero(self.amounts))
        return int(levels[levels < below].max(initial=-1))

    def offer(self, amounts: Floats) -> bool:
        """Whether they are a plan, once rid of noise. It is kept if it is the best."""
        network, amounts = self._loads.network, self.whole(amounts)
        plan = self._as_plan(amounts)
        if violations(network, plan):
            return False
        rank, cost = self._rank_of(plan), cost_of(network, plan) or 0.0
        differences = (pair for pair in zip(rank, self._rank) if not math.isclose(*pair, rel_tol=_SAME))
        ours, theirs = next(differences, (cost, self.cost))
        if ours < theirs and cost <= self.budget:
            self.amounts, self._rank, self.cost = amounts, rank, cost
            worst = self.level
            self._monitor.upper_bound = network.level_ratio(network.levels, worst) if worst >= 0 else 0.0
        return True

    def whole(self, amounts: Floats) -> Floats:
        """At the nearest whole loads, and rid of noise on the continuous routes."""
        loads = self._loads
        clean, used = np.zeros(len(amounts)), np.flatnonzero(amounts > 0)
        whole, free = used[loads.size[used] > 0], used[loads.size[used] == 0]
        clean[whole] = loads.amounts(whole, np.rint(amounts[whole] / loads.size[whole]))
        free = free[(amounts[free] > self.residue * _SPECK) | (loads.on_routes.least[free] > 0)]
        free = free[amounts[free] >= loads.least_if_used[free] / 2]
        clean[free] = tidied(amounts[free], np.maximum(loads.on_routes.most[free], amounts[free]))
        return clean

    def _as_plan(self, amounts: Floats) -> Plan:
        used = np.flatnonzero(amounts)
        return Plan.on(self._loads.network.routes, used, amounts[used])

    def _rank_of(self, plan: Plan) -> list[float]:
        """Lower is better. After the last level that counts comes -1, as a level faster than any."""
        network = self._loads.network
        levels, entry = np.unique(-network.levels.of(plan.route), return_inverse=True)
        profile = np.column_stack((-levels, sum_by(entry, plan.amount, len(levels))))[-levels >= self.accepted]
        totals = [-float(plan.received[rank].sum()) for rank in self._ranks] if network.allow_shortfall else [0.0]
        moved = 0.0 if network.move_cost is None else float(network.move_cost.at(plan.route) @ plan.amount)
        return [*totals, *profile[: self._levels].ravel().tolist(), -1, moved]


class Cutoff:
    """The value that a plan in a region must reach to beat the incumbent."""

    def __init__(self, incumbent: Incumbent, region: Region, objective: Objective, any_plan: bool) -> None:
        """With `any_plan`, the first plan in the region is enough."""
        self._incumbent, self.region, self.objective, self.any_plan = incumbent, region, objective, any_plan
        self._amounts: Floats | None = None
        self._value = incumbent.budget

    @property
    def is_won(self) -> bool:
        return self.value() == -math.inf

    @property
    def incumbent_is_inside(self) -> bool:
        amounts = self._incumbent.amounts
        return amounts is not None and not amounts[self.region.most == 0].any()

    def value(self) -> float:
        """A better plan's value is no more than this."""
        if (amounts := self._incumbent.amounts) is not self._amounts:
            self._amounts, self._value = amounts, self._incumbent.budget
            if amounts is not None and self.incumbent_is_inside:
                self._value = -math.inf if self.any_plan else to_beat(self.objective, amounts, self._incumbent.residue)
        return self._value

    def rules_out(self, bound: float) -> bool:
        return bound == math.inf or max(bound, self.objective.floor) > self.value()


def to_beat(objective: Objective, amounts: Floats, residue: float) -> float:
    """The highest value that counts as better than a plan's."""
    value, sizes = float(objective.cost @ amounts), np.abs(objective.cost)
    margin = objective.step * (1 - CLEAR_OF_A_STEP)
    if not objective.step:
        margin = _SAME_VALUE * float(sizes @ amounts) + residue * _cost_of_residue(sizes, amounts)
    return float(value - max(margin, objective.gap * abs(value)))


def _cost_of_residue(sizes: Floats, amounts: Floats) -> float:
    """Return the largest cost that a plan pays for a unit, or if it pays none, the least that there is."""
    paid = sizes[amounts > 0].max(initial=0.0)
    if paid or not sizes.any():
        return float(paid) or 1.0
    return float(sizes[sizes > 0].min())
