"""The stages of a solve in whole loads: each objective is an integer program on the plans that are left."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fttpi.core.monitor import Effort, Monitor
from fttpi.model.answer import Answer, Goal
from fttpi.model.arrays import Floats, Indices, sum_by
from fttpi.model.errors import NumericalError
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers, short_decimals
from fttpi.model.plan import Plan
from fttpi.model.tolerances import DOUBLE
from fttpi.strategy.objectives import NoPlan, WorstLevels, instant_levels
from fttpi.strategy.solver import Solver
from fttpi.strategy.whole.incumbent import Incumbent, to_beat
from fttpi.strategy.whole.minimiser import Minimiser
from fttpi.strategy.whole.propagation import level_for_each_knapsack
from fttpi.strategy.whole.region import Objective, Region

_FIRST_WORK, _WORK_PER_ROW, _GROWTH = 200, 8, 2  # pivots for the first try at a program, and the factor from try to try
_STEPS_OF_A_TRY = 3  # that may each take its work: cuts, neighbourhoods and branching
_BOUNDED_WORK = 36_000  # pivots for all the deeper levels, and as many for the cost, unless a gap is asked for
_SHARE_FOR_A_LEVEL = _SHARE_FOR_A_POINT = 1 / 4
_LEAP, _FIRST_LEAP = 4, 1 / 100  # from one level tried to the next; the first is that share of the levels below
_SWAMPING, _SMALL_COSTS = 1e5, 1 / 8  # a cost so many times this quantile of the others
_FINEST_STEP = 1e-13  # of the dearest shipment; bounds in floats cannot tell a finer step in the cost
_MOST_SUSPECTS = 50  # destinations that are tried alone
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
        self._loads, self._goal, self._incumbent, self._monitor = loads, goal, incumbent, monitor
        self._network, self._levels, self._effort = loads.network, loads.network.levels, Effort(monitor)
        self._minimiser = Minimiser(loads, incumbent, self._effort)
        self._region = self._proven_region = Region.of(loads)  # the plans that tie so far; and on what is proven
        self._first_work = _FIRST_WORK + _WORK_PER_ROW * loads.network.model.rows
        self._bounded_work = max(_BOUNDED_WORK, 2 * self._first_work) if goal.gap is None else math.inf
        self._guided: Floats | None = None
        self._has_tried_alone = False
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
            self._region = self._region.without(self._routes_on(level + 1, below))
            flow = self._flow_on(level, is_needed=self.is_proven and not settled)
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
            self._hold(self._region.without(self._routes_on(accepted, below)))

    def move_least(self) -> None:
        assert self._network.upheaval is not None
        self._monitor.enter("cost")
        self._guide()
        moved = self._priced(self._network.upheaval.values)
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
        self.is_proven &= self._fastest_within_budget(lowest, cost, work) >= self._reached()

    def _fastest_within_budget(self, lowest: int, cost: Objective, work: float) -> int:
        """Returns the lowest level that is not ruled out."""
        for each in self._tries(self._effort.after(work)):
            if (lowest := self._narrow(lowest, each, cost)) >= self._reached():
                break
        return lowest

    def follow_curve(self) -> Iterator[None]:
        """Each point is the cheapest plan at the least level where any is cheaper than the last."""
        self._settle_ratio(-1)
        whole, incumbent, work = self._region, self._incumbent, _SHARE_FOR_A_POINT * self._bounded_work
        last, level = -2, max(self._reached(), instant_levels(self._network, self._levels) - 1)
        while True:
            incumbent.accept(level + 1)
            self._region, self.cost_bound = whole.without(self._routes_on(level + 1, self._levels.count)), -math.inf
            self._lower_cost(work)
            assert incumbent.amounts is not None
            if self._reached() > last:  # or else the last point was not the cheapest, but it has been given
                last = self._reached()
                yield
            self._region, lowest = whole, level + 1
            was_cheapest, cost = self.is_proven, self._cost()
            incumbent.forget(to_beat(cost, incumbent.amounts, incumbent.residue))
            lowest = self._fastest_within_budget(lowest, cost, work)
            if incumbent.amounts is None:
                return
            level = max(self._reached(), level)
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
            lowest = self._narrow(lowest, work)
            if lowest >= self._reached():
                break
            self._guide()
        self._note(lowest >= self._reached())

    def _first_bound(self) -> int:
        """The highest level that the routes' minimums, the sites' loads, or the rounded problem need."""
        root, region = self._root, self._region
        lowest = int(self._levels.of(np.flatnonzero(region.least)).max(initial=-1))
        lowest = max(lowest, level_for_each_knapsack(self._loads, region))
        if not (self._network.allow_shortfall and self._ships_other_totals()):  # such a plan may be faster
            self._monitor.lower_bound = max(self._monitor.lower_bound, root.lower_bound)
            lowest = max(lowest, int(self._levels.of(root.bottleneck_routes)[0]) if root.proven_levels else -1)
        self._report_bound(lowest)
        return lowest

    def _ships_other_totals(self) -> bool:
        """Whether the incumbent gives some rank another total than the rounded problem does."""
        network, difference = self._network, self._incumbent.plan.received - self._root.plan.received
        return any(
            abs(difference[rank].sum()) > network.most_residue for rank in network.sharing.ranks(len(difference))
        )

    def _narrow(self, lowest: int, work: float, cost: Objective | None = None) -> int:
        """Seek any plan from both ends of the levels in doubt. Returns the lowest level that is not ruled out.

        With a `cost`, only the plans within the incumbent's budget count.
        """
        lowest, undecided = self._climb(lowest, work, cost)
        return self._descend(lowest, undecided, work, cost)

    def _climb(self, lowest: int, work: float, cost: Objective | None) -> tuple[int, int]:
        """In growing leaps, until a level has a plan, or is undecided while there is a plan above it.

        Returns the lowest level not ruled out, and the highest that was tried in vain.
        """
        level, tried, leap = lowest, lowest - 1, 1
        while level < (reached := self._reached()):
            is_empty = self._is_empty(level, work, cost)
            if self._reached() < reached and not is_empty:
                break
            tried, lowest = level, level + 1 if is_empty else lowest
            if cost is None and (raised := self._each_destination_alone(lowest)) > lowest:
                level, tried, lowest, leap = raised - 1, raised - 1, raised, 1
                self._report_bound(lowest)
            elif not is_empty and self._incumbent.amounts is not None:
                break
            elif not is_empty:
                leap = max(leap, int(_FIRST_LEAP * level))
            level, leap = max(min(level + leap, reached - 1), level + 1), leap * (2 if is_empty else _LEAP)
        return lowest, tried

    def _descend(self, lowest: int, tried: int, work: float, cost: Objective | None) -> int:
        """Halve the way from the incumbent's level to the one `tried`. After a doubt, go down from the incumbent."""
        leap = self._levels.count if tried < lowest else 1
        while (reached := self._reached()) > tried + 1:
            level = max(reached - leap, (tried + reached + 1) // 2)
            if self._is_empty(level, work, cost):
                tried, lowest = level, level + 1
            elif self._reached() < reached:
                leap *= 2
            else:
                tried, leap = level, 1
        return lowest

    def _is_empty(self, level: int, work: float, cost: Objective | None) -> bool:
        """Whether a search shows that there is no plan up to a level. It may find one instead."""
        objective = cost or self._flow_on(level, is_needed=False)
        is_empty = self._minimiser.improve(self._up_to(level), objective, work, any_plan=True)
        if is_empty and cost is None:
            self._report_bound(level + 1)
        return is_empty

    def _each_destination_alone(self, lowest: int) -> int:
        """Once: the least level from `lowest` up at which each destination alone has a plan."""
        if self._has_tried_alone or not (self._loads.has_switches or self._network.model.blends):
            return lowest
        self._has_tried_alone, routes = True, self._network.routes
        for destination in self._minimiser.suspects()[:_MOST_SUSPECTS]:
            own = np.unique(
                self._levels.of(np.flatnonzero((routes.destination == destination) & (self._region.most > 0)))
            )
            for next_level in [*own[own > lowest].tolist(), self._levels.count]:
                if lowest >= self._reached() or not self._minimiser.cannot_serve(self._up_to(lowest), destination):
                    break
                lowest = next_level
        return lowest

    def _reached(self) -> int:
        return self._incumbent.worst_level(self._levels.count)

    def _up_to(self, level: int) -> Region:
        return self._region.without(self._routes_on(level + 1, self._levels.count))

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
            raise NumericalError("Floats cannot settle this search: the problem's numbers span too many orders.")

    def _guide(self) -> None:
        """Let the continuous solver better the later objectives of the incumbent."""
        amounts, goal = self._incumbent.amounts, replace(self._goal, curve=False)
        if (
            amounts is None
            or self._goal.curve
            or (goal.levels == 1 and not (self._network.cost or self._network.upheaval))
        ):
            return
        accepted, level = self._incumbent.accepted, self._reached()
        held, region = self._routes_on(max(level, accepted), level + 1), self._up_to(max(level, accepted - 1))
        if (
            self._guided is None
            or self._guided[held].sum() != amounts[held].sum()
            or self._guided[region.most == 0].any()
        ):
            self._round_continuous_optimum(region.holding(held, amounts), goal)
        if not self._loads.all_whole and self._guided is not self._incumbent.amounts:
            assert self._incumbent.amounts is not None
            polished = guided_plan(
                self._loads, region.following(self._loads, self._incumbent.amounts), goal, self._monitor
            )
            if polished is not None:
                self._incumbent.offer(polished)
        self._guided = self._incumbent.amounts

    def _round_continuous_optimum(self, region: Region, goal: Goal) -> None:
        """Once for each bottleneck, which the region holds."""
        if (guide := guided_plan(self._loads, region, goal, self._monitor)) is not None:
            self._minimiser.near = guide
            if not self._incumbent.offer(guide):
                self._minimiser.mend(region, guide, 2 * self._first_work)

    def _routes_on(self, first: int, end: int) -> Indices:
        return self._levels.routes[slice(*self._levels.level.searchsorted((first, end)))]

    def _flow_on(self, level: int, is_needed: bool) -> Objective:
        """If the level `is_needed` by every plan, its flow is at least the least that one of its routes can carry."""
        loads, routes, cost = self._loads, self._routes_on(level, level + 1), np.zeros(len(self._loads.size))
        cost[routes] = 1
        smallest = np.maximum(loads.size, loads.least_if_used)[routes[self._region.most[routes] > 0]]
        return Objective(
            cost, loads.step_of(routes), routes, floor=smallest.min() if is_needed and len(smallest) else 0.0
        )

    def _cost(self) -> Objective:
        assert self._network.cost is not None
        return replace(self._priced(self._network.cost.values), gap=self._goal.gap or 0.0)

    def _priced(self, cost: Floats) -> Objective:
        routes = np.flatnonzero(self._region.most)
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
        if self._incumbent.accepted <= level < self._levels.count:
            ratio = self._network.level_ratio(self._levels, level)
            self._monitor.lower_bound = max(self._monitor.lower_bound, ratio)
