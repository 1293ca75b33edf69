"""This module optimises each objective of a problem with loads or switches, as an integer program on a region.

Work is counted in pivots. The total and the bottleneck always get all the work that they need. Unless the goal asks for
a gap, the deeper levels and the costs get a bounded amount, and the answer may then be unproven.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fttpi.core.monitor import Effort, Monitor
from fttpi.model.answer import Answer, Goal
from fttpi.model.arrays import Floats, Indices
from fttpi.model.errors import NumericalError
from fttpi.model.linear import Duals
from fttpi.model.loads import Loads
from fttpi.model.numbers import Numbers
from fttpi.search.costs import cost_objective, pays_huge_cost
from fttpi.search.incumbent import Incumbent, cutoff_from_plan
from fttpi.search.minimiser import Minimiser
from fttpi.search.propagation import least_level_by_knapsacks
from fttpi.search.ratio import RatioSearch
from fttpi.search.region import Objective, Region, level_flow_objective
from fttpi.search.relax_and_round import RelaxAndRound, on_all_routes
from fttpi.solving.objectives import instant_levels

# The first try at an integer program gets this much work, and some more for each row. Each further try gets a multiple.
_FIRST_WORK = 200
_WORK_PER_ROW = 8
_WORK_GROWTH = 2
_STEPS_OF_A_TRY = 3  # Cuts, neighbourhoods and branching may each spend all the work of a try.
_MOST_TRIES = 40  # By then the work allowed is beyond all reach, so something else has stopped each try.

# Without a gap, all the deeper levels together get this much work, and the cost gets as much again.
_BOUNDED_WORK = 36_000
# Smaller tasks get a share of that.
_SHARE_FOR_A_LEVEL = 1 / 4
_SHARE_FOR_A_POINT = 1 / 4
_SHARE_FOR_AMOUNT_MOVED = 1 / 2

_NO_LEVEL = -1  # the bottleneck level of a plan that ships nothing


class NoWholePlan(Exception):
    """A problem with loads or switches has no plan. This never reaches the user, who gets an `InfeasibleError`."""

    def __init__(self, farkas: Duals | None = None) -> None:
        self.farkas = farkas  # the proof, if even the rounded problem has no plan


@dataclass
class _CurvePosition:
    """This record says how far a trade-off has come."""

    region: Region  # the plans that the curve ranges over, at every ratio
    highest_open_level: int  # the highest level that the current point may use
    last_point_level: int  # the bottleneck level of the last point


class SearchStages:
    """This class provides the methods of `objectives.Stages` by search. Each leaves its best plan in the incumbent.

    `begin` must be called first. The attributes are true at every tick of the clock, so they can be read after time
    has run out.

    Attributes:
        is_proven: whether every objective so far is proven optimal.
        proven_levels: how many levels in use are proven optimal.
        cost_bound: a cost that no plan can beat if it ties on all that is proven.
    """

    _rounded: Answer  # the optimal bottleneck of the rounded problem, from `begin`
    _curve: _CurvePosition  # from `reach_first_point`

    def __init__(self, loads: Loads, goal: Goal, incumbent: Incumbent, monitor: Monitor) -> None:
        self.is_proven = True
        self.proven_levels = 0
        self.cost_bound = -math.inf
        self._loads = loads
        self._network = loads.network
        self._levels = loads.network.levels
        self._goal = goal
        self._incumbent = incumbent
        self._monitor = monitor
        self._effort = Effort(monitor)
        self._minimiser = Minimiser(loads, incumbent, self._effort)
        self._ratio_search = RatioSearch(loads, incumbent, self._minimiser, monitor)
        self._relax_and_round = RelaxAndRound(loads, goal, incumbent, self._minimiser, monitor)
        self._region = Region.of(loads)  # the plans that tie on every objective so far
        self._proven_region = self._region  # the plans that tie on every proven one
        self._first_work = _FIRST_WORK + _WORK_PER_ROW * loads.network.model.row_count
        self._bounded_work = max(_BOUNDED_WORK, 2 * self._first_work) if goal.gap is None else math.inf

    def begin(self, rounded: Answer) -> None:
        """Start from the rounded problem's optimal bottleneck, which is a bound and may already be a whole plan."""
        self._rounded = rounded
        amounts = on_all_routes(rounded.plan, self._network)
        self._minimiser.fractional_plan = amounts  # The first relaxation starts from it.
        self._incumbent.offer(amounts)

    def ship_most(self) -> None:
        """Maximise the total that is shipped, by serving all the destinations as one rank."""
        self.serve_ranks([np.arange(self._network.shape[1])])

    def serve_ranks(self, ranks: list[Indices]) -> None:
        """Maximise the total that each rank of destinations receives, in turn, and keep it for the later objectives.

        Fair shares within a rank are not offered for a problem with loads or switches.
        """
        self._monitor.enter("total")
        for destinations in ranks:
            reaches_rank = np.isin(self._network.routes.destination, destinations)
            step = self._loads.step_of(np.flatnonzero(reaches_rank))
            total = Objective(cost=-reaches_rank.astype(float), step=step, is_total=True)
            self._require_a_plan(is_proven=self._minimise(total, until=math.inf))
            self._constrain_to_incumbent_value(total)

    def settle_levels(self) -> None:
        """Minimise the flow on the worst level in use, then on the next, for as many levels as the goal asks.

        The least bottleneck ratio is found first. Each settled level narrows the region: its flow may not rise again,
        and the slower levels that the incumbent does not use are closed. Accepted levels are left to the cost.
        """
        incumbent = self._incumbent
        accepted = incumbent.accepted_levels
        self._minimise_ratio(good_enough=accepted - 1)
        self._monitor.enter("levels")
        last_settled = self._levels.count
        settled_count = 0
        until = math.inf  # the count of work at which the deeper levels must stop
        while settled_count != self._goal.levels:
            level = incumbent.worst_level(below=last_settled)
            if level < accepted:  # No level is left to optimise.
                self._narrow_to(self._region.without(self._levels.between(accepted, last_settled)))
                return
            self._region = self._region.without(self._levels.between(level + 1, last_settled))
            is_bottleneck = settled_count == 0
            every_plan_uses_level = self.is_proven and is_bottleneck
            flow = level_flow_objective(self._loads, self._region, level, is_needed=every_plan_uses_level)
            work = math.inf if until == math.inf else _SHARE_FOR_A_LEVEL * self._bounded_work
            self.is_proven &= self._minimise(flow, until=self._effort.limit_after(work, until))
            self._improve_later_objectives()
            if incumbent.worst_level(below=last_settled) != level:  # The level was emptied.
                continue
            self._constrain_to_incumbent_value(flow)
            last_settled = level
            settled_count += 1
            if self.is_proven:
                self.proven_levels += 1
            self._monitor.levels_settled = self.proven_levels
            if is_bottleneck:
                self._monitor.report()
                if self._goal.levels is None:  # Levels that were asked for by number get all the work that they need.
                    until = self._effort.limit_after(self._bounded_work)

    def move_least(self, move_cost: Numbers) -> None:
        """Minimise the amount that is taken off a kept plan, which `move_cost` states as a cost on each route."""
        self._monitor.enter("cost")
        self._improve_later_objectives()
        moved = cost_objective(self._loads, self._region, move_cost.values)
        self.is_proven &= self._minimise(
            moved, until=self._effort.limit_after(_SHARE_FOR_AMOUNT_MOVED * self._bounded_work)
        )
        self._constrain_to_incumbent_value(moved)

    def minimise_cost(self) -> None:
        """Minimise the problem's cost among the plans that tie on all the earlier objectives."""
        self._monitor.enter("cost")
        if not self.is_proven or self._goal.gap:  # The search itself would give no bound, or only one within the gap.
            self._bound_cost_by_relaxation()
        self._improve_later_objectives()
        self._lower_cost(self._bounded_work)

    def reach_first_point(self) -> None:
        """Minimise the bottleneck ratio, and then the cost. That gives the first point of a trade-off."""
        self._minimise_ratio(good_enough=_NO_LEVEL)
        # A level of ratio 0 is as fast as shipping nothing, so it is always open.
        highest_open_level = max(self._incumbent.level, instant_levels(self._network, self._levels) - 1)
        self._curve = _CurvePosition(self._region, highest_open_level, last_point_level=_NO_LEVEL)
        self._lower_cost_of_point()
        self._curve.last_point_level = self._incumbent.level

    def reach_next_point(self) -> bool:
        """Move the incumbent to a trade-off's next point, and return False if none is found.

        That point is the cheapest plan at the least level where any plan is cheaper than the current point.
        """
        incumbent, curve = self._incumbent, self._curve
        while True:
            self._region = curve.region
            was_cheapest = self.is_proven
            cost = self._cost_objective()
            incumbent.restart(budget=cutoff_from_plan(cost, self._incumbent_amounts, incumbent.residue))
            lowest = self._fastest_within_budget(curve.highest_open_level + 1, cost)
            if incumbent.amounts is None:
                return False
            curve.highest_open_level = max(incumbent.level, curve.highest_open_level)
            beats_all_faster_plans = was_cheapest or incumbent.cost < self.cost_bound
            self.is_proven = lowest >= curve.highest_open_level and beats_all_faster_plans
            self._lower_cost_of_point()
            # A plan that is no slower than the last point shows that the last point was not the cheapest at its level.
            # But the caller already has that point, so this plan is passed over.
            if incumbent.level > curve.last_point_level:
                curve.last_point_level = incumbent.level
                return True

    def reach_point_within(self, ratio: Numbers) -> None:
        """Minimise the cost within a ratio that some plan keeps to, and then the bottleneck ratio at that cost.

        The `ratio` is the goal's acceptable one, so the incumbent has already counted the levels within it.
        """
        incumbent = self._incumbent
        self._minimise_ratio(good_enough=incumbent.accepted_levels - 1)
        self._region = self._region.up_to(self._levels, incumbent.accepted_levels - 1)
        self._lower_cost(_SHARE_FOR_A_POINT * self._bounded_work)

        # A budget of half the least saving above the cost admits the plans that tie with this one, and no dearer ones.
        cheapest = self._incumbent_amounts
        cost = replace(self._cost_objective(), gap=0.0)
        lowest = self._first_bound_on_level()
        least_saving = incumbent.cost - cutoff_from_plan(cost, cheapest, incumbent.residue)
        incumbent.restart(budget=incumbent.cost + least_saving / 2)
        incumbent.offer(cheapest)
        self.is_proven &= self._fastest_within_budget(lowest, cost) >= incumbent.level

    # The bottleneck ratio

    def _minimise_ratio(self, good_enough: int) -> None:
        """Search until the incumbent's bottleneck level is proven least, or is no higher than `good_enough`.

        Each try narrows the range of levels from both ends, with more work than the try before.
        """
        minimiser = self._minimiser
        self._monitor.enter("feasibility")
        lowest = max(good_enough, self._first_bound_on_level())
        has_time_limit = self._monitor.deadline < math.inf
        if has_time_limit:  # Any plan at all comes first, and then a bound on the cost, in case time runs out.
            for region in (self._region.up_to(self._levels, lowest), self._region):
                if self._incumbent.amounts is None:
                    minimiser.find_plan_near(region, minimiser.fractional_plan, minimiser.short_search_work)
        for work in self._work_of_each_try(until=math.inf):
            if has_time_limit and self.cost_bound == -math.inf:
                self._bound_cost_by_relaxation()
            lowest = self._ratio_search.narrow(self._region, lowest, work)
            if lowest >= self._incumbent.level:
                break
            self._improve_later_objectives()
        self._require_a_plan(is_proven=lowest >= self._incumbent.level)

    def _first_bound_on_level(self) -> int:
        """Return a lower bound on the bottleneck's level that takes no search, and tell it to the monitor.

        It is the highest of three levels: that of the slowest route with a minimum, the least at which whole loads can
        serve every site taken alone, and the rounded problem's bottleneck.
        """
        rounded = self._rounded
        lowest = int(self._levels.of(np.flatnonzero(self._region.least)).max(initial=_NO_LEVEL))
        lowest = max(lowest, least_level_by_knapsacks(self._loads, self._region))
        # A whole plan that delivers less than the rounded problem does may be faster than that problem's optimum.
        may_be_faster = self._network.allow_shortfall and self._delivers_other_totals()
        if not may_be_faster:
            self._monitor.lower_bound = max(self._monitor.lower_bound, rounded.lower_bound)
            if rounded.proven_levels:
                lowest = max(lowest, int(self._levels.of(rounded.bottleneck_routes)[0]))
        self._ratio_search.report_bound(lowest)
        return lowest

    def _delivers_other_totals(self) -> bool:
        """Return whether the incumbent gives some rank another total than the rounded problem does."""
        difference = self._incumbent.plan.received - self._rounded.plan.received
        ranks = self._network.sharing.ranks(len(difference))
        return any(abs(difference[rank].sum()) > self._loads.residue for rank in ranks)

    def _fastest_within_budget(self, lowest: int, cost: Objective) -> int:
        """Seek the fastest plan within the incumbent's budget, and return the lowest level that is not ruled out.

        The levels below `lowest` are ruled out already. The budget applies to `cost`. The work is bounded, so the
        result may be below the level of the best plan found.
        """
        until = self._effort.limit_after(_SHARE_FOR_A_POINT * self._bounded_work)
        for work in self._work_of_each_try(until):
            lowest = self._ratio_search.narrow(self._region, lowest, work, cost)
            if lowest >= self._incumbent.level:
                break
        return lowest

    # The cost

    def _cost_objective(self) -> Objective:
        """Return the problem's cost as an objective on the current region, with the goal's gap."""
        assert self._network.cost is not None
        return cost_objective(self._loads, self._region, self._network.cost.values, gap=self._goal.gap or 0.0)

    def _lower_cost_of_point(self) -> None:
        """Minimise the cost for the trade-off's current point, which may use any level up to the highest open one."""
        self._incumbent.accept_fastest_levels(count=self._curve.highest_open_level + 1)
        self._region = self._curve.region.up_to(self._levels, self._curve.highest_open_level)
        self.cost_bound = -math.inf  # The last point's bound does not hold once more levels are open.
        self._lower_cost(_SHARE_FOR_A_POINT * self._bounded_work)

    def _lower_cost(self, total_work: float) -> None:
        """Minimise the cost on the region with at most `total_work`, and raise `cost_bound` as the search allows."""
        cost = self._cost_objective()
        # After an unproven objective the region may lack the true optimum, so a bound on the region would be no bound.
        region_gives_bounds = self.is_proven or self._goal.curve
        is_settled = False
        for work in self._work_of_each_try(until=self._effort.limit_after(total_work)):
            try:
                is_settled = self._minimiser.improve(self._region, cost, work)
            finally:  # The bound is wanted even if time runs out.
                if region_gives_bounds:
                    self._raise_cost_bound(cost, math.inf if is_settled else self._minimiser.bound)
            if is_settled:
                break
        self.is_proven &= is_settled and not pays_huge_cost(cost, self._region, self._incumbent.plan)

    def _raise_cost_bound(self, cost: Objective, bound_within_cutoff: float) -> None:
        """Raise `cost_bound`, given a lower bound on the cost of the plans that would beat the incumbent.

        That `bound_within_cutoff` is inf if the search found that there are none. Such a finding is not trusted where a
        huge cost hides the others. Every other plan costs at least what the incumbent does, less the allowed gap.
        """
        bound_beyond_cutoff = self._incumbent.cost - cost.gap * abs(self._incumbent.cost)
        if bound_within_cutoff < math.inf or not pays_huge_cost(cost, self._region, self._incumbent.plan):
            self.cost_bound = max(self.cost_bound, min(bound_within_cutoff, bound_beyond_cutoff))

    def _bound_cost_by_relaxation(self) -> None:
        """Raise `cost_bound` to the least cost of a fractional plan that ties on all that is proven.

        A trade-off's points are bounded one by one, so this does nothing for a trade-off.
        """
        if self._network.cost is not None and not self._goal.curve:
            bound = self._minimiser.lower_bound(self._proven_region, self._cost_objective())
            self.cost_bound = max(self.cost_bound, bound)

    # Any objective

    @property
    def _incumbent_amounts(self) -> Floats:
        assert self._incumbent.amounts is not None
        return self._incumbent.amounts

    def _minimise(self, objective: Objective, until: float) -> bool:
        """Minimise an objective on the region, and return whether the incumbent is then proven best.

        The search stops when the count of work reaches `until`.
        """
        for work in self._work_of_each_try(until):
            if self._minimiser.improve(self._region, objective, work):
                return True
            self._improve_later_objectives()
        return False

    def _work_of_each_try(self, until: float) -> Iterator[float]:
        """Yield a growing amount of work for each try at one integer program, until the count of work reaches `until`.

        A search that starts afresh, knowing the conflict scores, is often quicker than one that goes on.
        """
        for number in range(_MOST_TRIES):
            work = self._first_work * _WORK_GROWTH**number
            affordable = (until - self._effort.spent) / _STEPS_OF_A_TRY
            if affordable > 0:
                yield min(work, max(affordable, self._first_work))
            if work >= affordable:
                return

    def _improve_later_objectives(self) -> None:
        """Try to improve the incumbent on the objectives after its bottleneck, by rounding a continuous optimum."""
        self._relax_and_round.improve(self._region, work=2 * self._first_work)

    def _constrain_to_incumbent_value(self, objective: Objective) -> None:
        """Narrow the region to the plans that do as well on an objective as the incumbent does."""
        value = float(objective.cost @ self._incumbent_amounts)
        self._narrow_to(objective.constrained_region(self._region, value))

    def _narrow_to(self, region: Region) -> None:
        """Make `region` the one that the later objectives are optimised in.

        While every objective so far is proven, it surely has the true optimum, so bounds on the cost may use it too.
        """
        self._region = region
        if self.is_proven:
            self._proven_region = region

    def _require_a_plan(self, is_proven: bool) -> None:
        """Record whether a search with unbounded work proved its result, and raise an error if it found no plan.

        Only failures of floats can leave such a search unproven.
        """
        self.is_proven &= is_proven
        if self._incumbent.amounts is not None:
            return
        if is_proven:
            raise NoWholePlan
        raise NumericalError(
            "Floats cannot settle this search: the problem's numbers span too many orders of magnitude. "
            "If a supply or demand stands for plenty, and a plan would move all of it, write a lower one."
        )
