"""The stages of a solve in whole loads: each objective is an integer program on the plans that are left."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fttpi.core.monitor import Effort, Monitor
from fttpi.model.answer import Answer, Goal
from fttpi.model.arrays import Floats, Indices
from fttpi.model.errors import NumericalError
from fttpi.model.loads import Loads
from fttpi.model.numbers import Numbers, short_decimals
from fttpi.search.guide import Guide, on_all_routes
from fttpi.search.incumbent import Incumbent, to_beat
from fttpi.search.minimiser import Minimiser
from fttpi.search.propagation import level_for_each_knapsack
from fttpi.search.ratio import RatioSearch
from fttpi.search.region import Objective, Region, flow_on
from fttpi.solving.objectives import WorstLevels, instant_levels

_FIRST_WORK, _WORK_PER_ROW, _GROWTH = 200, 8, 2  # pivots for the first try at a program, and the factor from try to try
_STEPS_OF_A_TRY = 3  # that may each take its work: cuts, neighbourhoods and branching
_BOUNDED_WORK = 36_000  # pivots for all the deeper levels, and as many for the cost, unless a gap is asked for
_SHARE_FOR_A_LEVEL = _SHARE_FOR_A_POINT = 1 / 4
_SWAMPING, _SMALL_COSTS = 1e5, 1 / 8  # a cost so many times this quantile of the others
_FINEST_STEP = 1e-13  # of the dearest shipment; bounds in floats cannot tell a finer step in the cost
_MOST_TRIES = 40  # by then the work allowed is beyond all reach, so something else has stopped each


class NoWholePlan(Exception):
    """A search has shown that there is none."""


class Stages:
    """See `objectives.Stages`. What it holds is true at every tick of the clock."""

    def __init__(self, loads: Loads, goal: Goal, incumbent: Incumbent, monitor: Monitor) -> None:
        self._loads, self._goal, self._incumbent, self._monitor = loads, goal, incumbent, monitor
        self._network, self._levels, self._effort = loads.network, loads.network.levels, Effort(monitor)
        self._minimiser = Minimiser(loads, incumbent, self._effort)
        self._region = self._proven_region = Region.of(loads)  # the plans that tie so far; and on what is proven
        self._first_work = _FIRST_WORK + _WORK_PER_ROW * loads.network.model.rows
        self._bounded_work = max(_BOUNDED_WORK, 2 * self._first_work) if goal.gap is None else math.inf
        self._ratio = RatioSearch(loads, incumbent, self._minimiser, monitor)
        self._continuous = Guide(loads, goal, incumbent, self._minimiser, monitor)
        self.proven_levels, self.is_proven, self.cost_bound = 0, True, -math.inf

    def begin(self, root: Answer) -> None:
        """From the bottleneck of the rounded problem."""
        self._root = root
        self._minimiser.near = relaxed = on_all_routes(root.plan, self._network)
        self._incumbent.offer(relaxed)

    def ship_most(self) -> None:
        self.serve_ranks([np.arange(self._network.shape[1])])

    def serve_ranks(self, ranks: list[Indices]) -> None:
        self._monitor.enter("total")
        for destinations in ranks:
            arrives = np.isin(self._network.routes.destination, destinations)
            total = Objective(-arrives.astype(float), self._loads.step_of(np.flatnonzero(arrives)), is_total=True)
            self._note(self._minimise(total, math.inf))
            self._hold(total.within(self._region, self._value(total)))

    def share_fairly(self, ranks: list[Indices]) -> None:
        raise AssertionError("A problem refuses fair_share beside loads or switches.")

    def settle_levels(self, objective: WorstLevels) -> None:
        accepted, count = self._incumbent.accepted, objective.count
        self._settle_ratio(accepted - 1)
        self._monitor.enter("levels")
        below, settled, until = self._levels.count, 0, math.inf
        while settled != count and (level := self._incumbent.worst_level(below)) >= accepted:
            self._region = self._region.without(self._levels.between(level + 1, below))
            flow = flow_on(self._loads, self._region, level, is_needed=self.is_proven and not settled)
            share = math.inf if until == math.inf else _SHARE_FOR_A_LEVEL * self._bounded_work
            self.is_proven &= self._minimise(flow, self._effort.after(share, until))
            self._guide()
            if self._incumbent.worst_level(below) == level:
                self._hold(flow.within(self._region, self._value(flow)))
                below, settled = level, settled + 1
                self.proven_levels = self._monitor.levels_settled = self.proven_levels + self.is_proven
                if settled == 1:
                    self._monitor.report()
                    until = math.inf if count else self._effort.after(self._bounded_work)
        if settled != count:
            self._hold(self._region.without(self._levels.between(accepted, below)))

    def move_least(self) -> None:
        assert self._network.move_cost is not None
        self._monitor.enter("cost")
        self._guide()
        moved = self._priced(self._network.move_cost.values)
        self.is_proven &= self._minimise(moved, self._effort.after(self._bounded_work / 2))
        self._hold(moved.within(self._region, self._value(moved)))

    def minimise_cost(self) -> None:
        self._monitor.enter("cost")
        if not self.is_proven or self._goal.gap:
            self._bound_cost()
        self._guide()
        self._lower_cost(self._bounded_work)

    def reach_point(self, ratio: Numbers) -> None:
        incumbent, work = self._incumbent, _SHARE_FOR_A_POINT * self._bounded_work
        self._settle_ratio(incumbent.accepted - 1)
        self._region = self._up_to(incumbent.accepted - 1)
        self._lower_cost(work)
        amounts, cost, lowest = incumbent.amounts, replace(self._cost(), gap=0.0), self._first_bound()
        assert amounts is not None
        incumbent.forget(incumbent.cost + (incumbent.cost - to_beat(cost, amounts, incumbent.residue)) / 2)
        incumbent.offer(amounts)
        self.is_proven &= self._fastest_within_budget(lowest, cost, work) >= self._incumbent.level

    def _fastest_within_budget(self, lowest: int, cost: Objective, work: float) -> int:
        """Returns the lowest level that is not ruled out."""
        for each in self._tries(self._effort.after(work)):
            if (lowest := self._ratio.narrow(self._region, lowest, each, cost)) >= self._incumbent.level:
                break
        return lowest

    def follow_curve(self) -> Iterator[None]:
        """Each point is the cheapest plan at the least level where any is cheaper than the last."""
        self._settle_ratio(-1)
        whole, incumbent, work = self._region, self._incumbent, _SHARE_FOR_A_POINT * self._bounded_work
        last, level = -2, max(self._incumbent.level, instant_levels(self._network, self._levels) - 1)
        while True:
            incumbent.accept(level + 1)
            self._region, self.cost_bound = whole.up_to(self._levels, level), -math.inf
            self._lower_cost(work)
            assert incumbent.amounts is not None
            if self._incumbent.level > last:  # or else the last point was not the cheapest, but it has been given
                last = self._incumbent.level
                yield
            self._region, lowest = whole, level + 1
            was_cheapest, cost = self.is_proven, self._cost()
            incumbent.forget(to_beat(cost, incumbent.amounts, incumbent.residue))
            lowest = self._fastest_within_budget(lowest, cost, work)
            if incumbent.amounts is None:
                return
            level = max(self._incumbent.level, level)
            self.is_proven = lowest >= level and (was_cheapest or incumbent.cost < self.cost_bound)

    def _hold(self, region: Region) -> None:
        self._region = region
        if self.is_proven:
            self._proven_region = region

    def _settle_ratio(self, lowest: int) -> None:
        """Close the gap between the lowest level not ruled out and the incumbent's. All up to `lowest` are alike."""
        self._monitor.enter("feasibility")
        lowest = max(lowest, self._first_bound())
        is_hurried = self._monitor.deadline < math.inf
        for region in (self._up_to(lowest), self._region) if is_hurried else ():  # any plan, in case time runs out
            if self._incumbent.amounts is None:
                self._minimiser.mend(region, self._minimiser.near, self._minimiser.glance)
        for work in self._tries(math.inf):
            if is_hurried and self.cost_bound == -math.inf:
                self._bound_cost()
            lowest = self._ratio.narrow(self._region, lowest, work)
            if lowest >= self._incumbent.level:
                break
            self._guide()
        self._note(lowest >= self._incumbent.level)

    def _first_bound(self) -> int:
        """The highest level that the routes' minimums, the sites' loads, or the rounded problem need."""
        root, region = self._root, self._region
        lowest = int(self._levels.of(np.flatnonzero(region.least)).max(initial=-1))
        lowest = max(lowest, level_for_each_knapsack(self._loads, region))
        if not (self._network.allow_shortfall and self._ships_other_totals()):  # such a plan may be faster
            self._monitor.lower_bound = max(self._monitor.lower_bound, root.lower_bound)
            lowest = max(lowest, int(self._levels.of(root.bottleneck_routes)[0]) if root.proven_levels else -1)
        self._ratio.report_bound(lowest)
        return lowest

    def _ships_other_totals(self) -> bool:
        """Whether the incumbent gives some rank another total than the rounded problem does."""
        network, difference = self._network, self._incumbent.plan.received - self._root.plan.received
        return any(abs(difference[rank].sum()) > self._loads.residue for rank in network.sharing.ranks(len(difference)))

    def _up_to(self, level: int) -> Region:
        return self._region.up_to(self._levels, level)

    def _lower_cost(self, work: float) -> None:
        cost, was_proven = self._cost(), self.is_proven
        is_settled = False
        for each in self._tries(self._effort.after(work)):
            try:
                is_settled = self._minimiser.improve(self._region, cost, each)
            finally:  # time may run out
                if was_proven or self._goal.curve:
                    self._raise_cost_bound(cost, math.inf if is_settled else self._minimiser.bound)
            if is_settled:
                break
        self.is_proven &= is_settled and not self._is_swamped(cost)

    def _raise_cost_bound(self, cost: Objective, within_cutoff: float) -> None:
        """From a bound on the plans that would count as better than the incumbent."""
        beyond_cutoff = self._incumbent.cost - cost.gap * abs(self._incumbent.cost)
        if within_cutoff < math.inf or not self._is_swamped(cost):
            self.cost_bound = max(self.cost_bound, min(within_cutoff, beyond_cutoff))

    def _bound_cost(self) -> None:
        if self._network.cost is not None and not self._goal.curve:
            self.cost_bound = max(self.cost_bound, self._minimiser.lower_bound(self._proven_region, self._cost()))

    def _minimise(self, objective: Objective, until: float) -> bool:
        """Whether the incumbent is proven best."""
        for work in self._tries(until):
            if self._minimiser.improve(self._region, objective, work):
                return True
            self._guide()
        return False

    def _tries(self, until: float) -> Iterator[float]:
        """The work for each. A search that starts afresh, knowing the conflict scores, is often the quicker."""
        for number in range(_MOST_TRIES):
            work, affordable = self._first_work * _GROWTH**number, (until - self._effort.spent) / _STEPS_OF_A_TRY
            if affordable > 0:
                yield min(work, max(affordable, self._first_work))
            if work >= affordable:
                return

    def _note(self, is_proven: bool) -> None:
        """After a search with no bound on its work."""
        self.is_proven &= is_proven
        if self._incumbent.amounts is None and is_proven:
            raise NoWholePlan
        if self._incumbent.amounts is None:
            raise NumericalError(
                "Floats cannot settle this search: the problem's numbers span too many orders of magnitude. "
                "If a supply or demand stands for plenty, and a plan would move all of it, write a lower one."
            )

    def _guide(self) -> None:
        self._continuous.improve(self._region, 2 * self._first_work)

    def _cost(self) -> Objective:
        assert self._network.cost is not None
        return replace(self._priced(self._network.cost.values), gap=self._goal.gap or 0.0)

    def _priced(self, cost: Floats) -> Objective:
        routes = np.flatnonzero(self._region.most)
        decimals = short_decimals(cost[routes])
        step = 0.0 if decimals is None else float(np.gcd.reduce(decimals[0].astype(np.int64))) / decimals[1]
        step *= self._loads.step_of(routes[cost[routes] != 0])
        dearest = np.abs(cost[routes]).max(initial=0.0) * self._loads.largest
        return Objective(cost, step if step > _FINEST_STEP * dearest else 0.0)

    def _is_swamped(self, objective: Objective) -> bool:
        """With no step, values tie within noise. A huge cost in use makes that noise hide the usual ones."""
        sizes = np.abs(objective.cost)
        usual = sizes[(sizes > 0) & (self._region.most > 0)]
        if objective.step or not len(usual):
            return False
        return bool(sizes[self._incumbent.plan.route].max(initial=0.0) > _SWAMPING * np.quantile(usual, _SMALL_COSTS))

    def _value(self, objective: Objective) -> float:
        assert self._incumbent.amounts is not None
        return float(objective.cost @ self._incumbent.amounts)
