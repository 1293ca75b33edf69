"""The best whole plan so far. Only a plan that passes the checker gets in."""

from __future__ import annotations

import math

import numpy as np

from fttpi.checking.profile import cost_of
from fttpi.checking.violations import violations
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, sum_by
from fttpi.model.loads import Loads
from fttpi.model.numbers import tidied
from fttpi.model.plan import Plan
from fttpi.model.tolerances import MOST_RESIDUE

_SAME = 1e-10  # relative, between two flows
_SPECK = 0.1  # of the most that rounding may be blamed for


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
