"""The stages of a solve in whole loads: each objective is an integer program on the plans that are left."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fttpi.core.monitor import Effort, Monitor
from fttpi.model.answer import Answer, Goal
from fttpi.model.arrays import Floats, Indices, sum_by
from fttpi.model.errors import InputError, NumericalError
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers, short_decimals
from fttpi.model.plan import Plan
from fttpi.model.tolerances import DOUBLE
from fttpi.strategy.objectives import NoPlan, WorstLevels
from fttpi.strategy.solver import Solver
from fttpi.strategy.whole.incumbent import Incumbent
from fttpi.strategy.whole.minimiser import Minimiser
from fttpi.strategy.whole.region import Objective, Region

_FIRST_WORK, _WORK_PER_ROW, _GROWTH = 200, 8, 2  # pivots for the first try at a program, and the factor from try to try
_BOUNDED_WORK = 100_000  # pivots for all the deeper levels, and as many for the cost, in a small problem
_SMALL_ROWS = 40  # a larger problem gets fewer in proportion, since each takes longer
_SHARE_FOR_A_LEVEL = 1 / 4
_LEAP, _FIRST_LEAP = 4, 1 / 100  # from one level tried to the next; the first is that share of the levels below
_SWAMPING, _SMALL_COSTS = 1e5, 1 / 8  # a cost so many times this quantile of the others
_FINEST_STEP = 1e-13  # of the dearest shipment; bounds in floats cannot tell a finer step in the cost
_MOST_TRIES = 40  # by then the work allowed is beyond all reach, so something else has stopped each


def relaxed(network: Network, goal: Goal, monitor: Monitor, start: Plan | None = None) -> Answer | NoPlan:
    aside = monitor.aside()
    try:
        return Solver(network, goal, False, aside).solve(start)
    finally:
        monitor.pivots += aside.pivots


def guided_plan(loads: Loads, region: Region, goal: Goal, monitor: Monitor) -> Floats | None:
    """The continuous optimum within a region's bounds on routes."""
    network = replace(loads.relaxation, capacity=Numbers(region.most, DOUBLE), minimum=Numbers(region.least, DOUBLE))
    try:
        outcome = relaxed(network, goal, monitor)
    except NumericalError:
        return None
    return on_all_routes(outcome.plan, network) if isinstance(outcome, Answer) else None


def on_all_routes(plan: Plan, network: Network) -> Floats:
    listed = plan.route >= 0
    return np.asarray(sum_by(plan.route[listed], plan.amount[listed], len(network.routes)))


class NoWholePlan(Exception):
    """A search has shown that there is none."""


class Stages:
    """See `objectives.Stages`. What it holds is true at every tick of the clock."""

    def __init__(self, loads: Loads, goal: Goal, incumbent: Incumbent, monitor: Monitor) -> None:
        self._loads, self._goal, self._accepted, self._monitor = loads, goal, incumbent.accepted, monitor
        self._network, self._levels, self._effort = loads.network, loads.network.levels, Effort(monitor)
        self._incumbent = incumbent
        self._minimiser = Minimiser(loads, self._incumbent, self._effort)
        self._region, rows = Region.of(loads), loads.network.model.rows
        self._first_work = _FIRST_WORK + _WORK_PER_ROW * rows
        self._bounded_work = max(_BOUNDED_WORK * min(_SMALL_ROWS / rows, 1), 2 * self._first_work)
        self._guided: tuple[int, float] | None = None
        self.proven_levels, self.is_proven = 0, True

    def begin(self, root: Answer) -> None:
        """From the bottleneck of the rounded problem."""
        self._root = root
        self._minimiser.near = relaxed = on_all_routes(root.plan, self._network)
        self._incumbent.offer(relaxed)

    def ship_most(self) -> None:
        self._monitor.enter("total")
        routes = np.flatnonzero(self._region.most)
        total = Objective(np.full(len(self._region.most), -1.0), self._loads.step_of(routes), is_total=True)
        self._note(self._minimise(total, math.inf))
        if self._incumbent.amounts is None:
            raise NoWholePlan
        self._region = total.within(self._region, -float(self._incumbent.amounts.sum()))

    def settle_levels(self, objective: WorstLevels) -> None:
        root, lowest = self._root, int(self._levels.of(np.flatnonzero(self._region.least)).max(initial=-1))
        self._report_bound(lowest)
        ships_less = self._region.least_total < root.plan.amount.sum() - self._network.most_residue
        if not (self._network.allow_shortfall and ships_less):  # a plan that ships less may be faster
            self._monitor.lower_bound = max(self._monitor.lower_bound, root.lower_bound)
            lowest = max(lowest, int(self._levels.of(root.bottleneck_routes)[0]) if root.proven_levels else -1)
        if not self._settle_ratio(max(lowest, self._accepted - 1)):
            raise NoWholePlan
        self._settle_levels()

    def minimise_cost(self) -> None:
        self._monitor.enter("cost")
        self._guide()
        cost = self._cost()
        self.is_proven &= self._minimise(cost, self._effort.after(self._bounded_work))
        self.is_proven &= not self._is_swamped(cost)

    def follow_curve(self) -> Iterator[None]:
        raise InputError("tradeoff does not take whole loads.")

    def _settle_ratio(self, lowest: int) -> bool:
        """Close the gap between the lowest level not ruled out and the incumbent's. False if there is no plan."""
        self._monitor.enter("feasibility")
        for work in self._tries(math.inf):
            lowest = self._climb(lowest, work)
            if lowest >= self._reached():
                break
            self._guide()
        self._note(lowest >= self._reached())
        return self._incumbent.amounts is not None

    def _climb(self, lowest: int, work: float) -> int:
        """Seek any plan at ever higher levels, and then halve the way back. Returns the lowest that is left."""
        level, leap = lowest, 1
        while level < (reached := self._reached()):
            region = self._region.without(self._routes_on(level + 1, self._levels.count))
            is_empty = self._minimiser.improve(region, self._flow_on(level), work, any_plan=True)
            if is_empty:
                lowest = level + 1
                self._report_bound(lowest)
            elif self._reached() < reached:
                level, leap = max((lowest + self._reached()) // 2, lowest), 1
                continue
            elif self._incumbent.amounts is None:
                leap = max(leap, int(_FIRST_LEAP * level))
            level, leap = max(min(level + leap, reached - 1), level + 1), leap * (2 if is_empty else _LEAP)
        return lowest

    def _reached(self) -> int:
        return self._incumbent.worst_level(self._levels.count)

    def _settle_levels(self) -> None:
        self._monitor.enter("levels")
        below, settled, until = self._levels.count, 0, math.inf
        while settled != self._goal.levels and (level := self._incumbent.worst_level(below)) >= self._accepted:
            self._region, flow = self._region.without(self._routes_on(level + 1, below)), self._flow_on(level)
            if self._effort.spent < until:
                share = math.inf if until == math.inf else _SHARE_FOR_A_LEVEL * self._bounded_work
                self.is_proven &= self._minimise(flow, self._effort.after(share, until))
            else:
                self.is_proven = False
            if self._incumbent.worst_level(below) == level:
                self._region, below = flow.within(self._region, self._value(flow)), level
                settled += 1
                self.proven_levels = self._monitor.levels_settled = self.proven_levels + self.is_proven
                if settled == 1:
                    self._monitor.report()
                    self._guide()
                    until = math.inf if self._goal.levels else self._effort.after(self._bounded_work)
        if settled != self._goal.levels:
            self._region = self._region.without(self._routes_on(self._accepted, below))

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
            if self._effort.spent < until:
                yield min(self._first_work * _GROWTH**number, until - self._effort.spent)

    def _note(self, is_proven: bool) -> None:
        """After a search with no bound on its work."""
        self.is_proven &= is_proven
        if not is_proven and self._incumbent.amounts is None:
            raise NumericalError("Floats cannot settle this problem in whole loads: its numbers span too many orders.")

    def _guide(self) -> None:
        """Once for each bottleneck: round the continuous optimum of what lies below it."""
        amounts, level = self._incumbent.amounts, self._reached()
        if amounts is None or (self._goal.levels == 1 and self._network.cost is None):
            return
        held = self._routes_on(max(level, self._accepted), level + 1)
        if self._guided != (reached := (level, float(amounts[held].sum()))):
            self._guided = reached
            region = self._region.without(self._routes_on(max(level + 1, self._accepted), self._levels.count))
            region = region.holding(held, amounts)
            if (guide := guided_plan(self._loads, region, self._goal, self._monitor)) is not None:
                self._minimiser.near = guide
                if not self._incumbent.offer(guide):
                    self._minimiser.mend(region, guide, 2 * self._first_work)

    def _routes_on(self, first: int, end: int) -> Indices:
        return self._levels.routes[slice(*self._levels.level.searchsorted((first, end)))]

    def _flow_on(self, level: int) -> Objective:
        routes, cost = self._routes_on(level, level + 1), np.zeros(len(self._loads.size))
        cost[routes] = 1
        return Objective(cost, self._loads.step_of(routes), routes)

    def _cost(self) -> Objective:
        assert self._network.cost is not None
        cost, routes = self._network.cost.values, np.flatnonzero(self._region.most)
        decimals = short_decimals(cost[routes])
        step = 0.0 if decimals is None else float(np.gcd.reduce(decimals[0].astype(np.int64))) / decimals[1]
        step *= self._loads.step_of(routes[cost[routes] != 0])
        dearest = np.abs(cost[routes]).max(initial=0.0) * self._network.amounts.largest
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

    def _report_bound(self, level: int) -> None:
        if 0 <= level < self._levels.count:
            self._monitor.lower_bound = self._network.level_ratio(self._levels, level)
