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
from fttpi.strategy.whole.region import Objective, Region
from fttpi.strategy.whole.relaxation import Node

_SAME = 1e-10  # relative, between two flows
_SPECK = 0.1  # of the most that rounding may be blamed for

_SAME_VALUE = 1e-9  # relative to the terms of an objective


class Incumbent:
    def __init__(self, loads: Loads, accepted_levels: int, levels: int | None, monitor: Monitor) -> None:
        """Plans are ranked by their total if that counts, so many `levels` above the accepted ones, and cost."""
        self._loads, self.accepted, self._levels, self._monitor = loads, accepted_levels, levels, monitor
        self.amounts: Floats | None = None
        self._rank: list[float] = [math.inf]
        self._cost = math.inf
        self.residue = loads.network.most_residue or MOST_RESIDUE  # above 0 even where nothing can ship

    @property
    def plan(self) -> Plan:
        assert self.amounts is not None
        return self._as_plan(self.amounts)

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
        ours, theirs = next(differences, (cost, self._cost))
        if ours < theirs:
            self.amounts, self._rank, self._cost = amounts, rank, cost
            worst = self.worst_level(network.levels.count)
            self._monitor.upper_bound = network.level_ratio(network.levels, worst) if worst >= 0 else 0.0
        return True

    def whole(self, amounts: Floats) -> Floats:
        """At the nearest whole loads, and rid of noise on the continuous routes."""
        loads = self._loads
        clean, used = np.zeros(len(amounts)), np.flatnonzero(amounts > 0)
        whole, free = used[loads.size[used] > 0], used[loads.size[used] == 0]
        clean[whole] = loads.amounts(whole, np.rint(amounts[whole] / loads.size[whole]))
        free = free[(amounts[free] > self.residue * _SPECK) | (loads.on_routes.least[free] > 0)]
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
        total = float(plan.amount.sum()) if network.allow_shortfall else 0.0
        return [-total, *profile[: self._levels].ravel().tolist(), -1]


class Cutoff:
    def __init__(self, incumbent: Incumbent, region: Region, objective: Objective, any_plan: bool) -> None:
        """With `any_plan`, the first plan in the region ends it."""
        self._incumbent, self.region, self.objective, self.any_plan = incumbent, region, objective, any_plan
        self._amounts: Floats | None = None
        self._value = math.inf

    @property
    def is_won(self) -> bool:
        return self.value() == -math.inf

    def value(self) -> float:
        """A better plan's value is no more than this."""
        if self._incumbent.amounts is not self._amounts:
            self._amounts = self._incumbent.amounts
            self._value = self._value_for(self._amounts)
        return self._value

    def is_over_at(self, root: Node) -> bool:
        return root.amounts is None or root.bound > self.value()

    def _value_for(self, amounts: Floats | None) -> float:
        if amounts is None or amounts[self.region.most == 0].any():
            return math.inf
        if self.any_plan:
            return -math.inf
        value, sizes = float(self.objective.cost @ amounts), np.abs(self.objective.cost)
        if self.objective.step:
            return value - self.objective.step * (1 - CLEAR_OF_A_STEP)
        noise = _SAME_VALUE * (sizes @ amounts) + self._incumbent.residue * sizes[amounts > 0].max(initial=1.0)
        return float(value - noise)
