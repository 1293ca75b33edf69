"""The continuous solver within a search: for the rounded problem, and to better an incumbent's later objectives."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fttpi.core.monitor import Monitor
from fttpi.model.answer import Answer, Goal
from fttpi.model.arrays import Floats, Indices, sum_by
from fttpi.model.errors import NumericalError
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.plan import Plan
from fttpi.model.tolerances import DOUBLE
from fttpi.search.incumbent import Incumbent
from fttpi.search.minimiser import Minimiser
from fttpi.search.region import Region
from fttpi.solving.objectives import NoPlan
from fttpi.solving.solver import Solver


def relaxed(network: Network, goal: Goal, monitor: Monitor, start: Plan | None = None) -> Answer | NoPlan:
    aside = monitor.aside()
    try:
        return Solver(network, goal, False, aside).solve(start)
    finally:
        monitor.pivots += aside.pivots


def on_all_routes(plan: Plan, network: Network) -> Floats:
    listed = plan.route >= 0
    return np.asarray(sum_by(plan.route[listed], plan.amount[listed], len(network.routes)))


class Guide:
    def __init__(self, loads: Loads, goal: Goal, incumbent: Incumbent, minimiser: Minimiser, monitor: Monitor) -> None:
        self._loads, self._goal, self._incumbent, self._minimiser = loads, goal, incumbent, minimiser
        self._monitor, self._guided = monitor, np.zeros(0)
        has_later_costs = loads.network.cost is not None or loads.network.move_cost is not None
        self._has_later_objectives = not goal.curve and (goal.levels != 1 or has_later_costs)

    def improve(self, region: Region, work: float) -> None:
        """Hold the incumbent's bottleneck, and round the continuous optimum of the rest with so much work."""
        incumbent, levels = self._incumbent, self._loads.network.levels
        if incumbent.amounts is None or not self._has_later_objectives:
            return
        accepted, level = incumbent.accepted, incumbent.level
        held, region = levels.between(max(level, accepted), level + 1), region.up_to(levels, max(level, accepted - 1))
        if self._is_a_new_bottleneck(held, region):
            self._round_optimum(region.holding(held, incumbent.amounts), work)
        if not self._loads.all_whole and self._guided is not incumbent.amounts:
            polished = self._optimum(region.following(self._loads, incumbent.amounts))
            if polished is not None:
                incumbent.offer(polished)
        self._guided = incumbent.amounts

    def _is_a_new_bottleneck(self, held: Indices, region: Region) -> bool:
        last, amounts = self._guided, self._incumbent.amounts
        assert amounts is not None
        return not len(last) or last[held].sum() != amounts[held].sum() or bool(last[region.most == 0].any())

    def _round_optimum(self, region: Region, work: float) -> None:
        if (amounts := self._optimum(region)) is not None:
            self._minimiser.near = amounts
            if not self._incumbent.offer(amounts):
                self._minimiser.mend(region, amounts, work)

    def _optimum(self, region: Region) -> Floats | None:
        """The continuous one, within a region's bounds on routes."""
        most, least = Numbers(region.most, DOUBLE), Numbers(region.least, DOUBLE)
        network = replace(self._loads.relaxation, capacity=most, min_amount=least)
        try:
            outcome = relaxed(network, self._goal, self._monitor)
        except NumericalError:
            return None
        return on_all_routes(outcome.plan, network) if isinstance(outcome, Answer) else None
