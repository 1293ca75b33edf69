"""This module solves one integer program by branch and cut: it minimises an objective over the whole plans of a region.

One try takes these steps, and ends as soon as the dual bound passes the cutoff that the incumbent sets.

1. At the *root*, propagate the bounds (`propagation.py`) and solve the linear relaxation (`relaxation.py`).
2. Run a short local search from the relaxation's optimum: `exchange.py` for loads of one size, and otherwise
   `local_search.py`.
3. Add rounds of cuts (`cuts.py`), solving the root again after each. Then run a longer local search.
4. For a cost, or where some routes are continuous, run large neighbourhood search (`neighbourhoods.py`). Then fix what
   the root's reduced costs allow, and solve the root again.
5. Branch (`branching.py`).

Each step has a limit on its work (`policy.py`). If the try ends unsettled, the caller restarts it with more work. The
cuts, the conflict scores and the incumbent carry over to that try, and to every later objective.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from fttpi.core.monitor import Effort
from fttpi.model.arrays import Floats, Mask, sum_by
from fttpi.model.loads import Loads
from fttpi.model.rows import ListedRows
from fttpi.model.tolerances import STEP_MARGIN
from fttpi.search.branching import Tree
from fttpi.search.cuts import CutPool
from fttpi.search.exchange import ExchangeSearch
from fttpi.search.incumbent import Cutoff, Incumbent
from fttpi.search.local_search import TabuSearch
from fttpi.search.neighbourhoods import Neighbourhoods
from fttpi.search.policy import (
    CANDIDATE_ROUTES_PER_SITE,
    COST_SEARCH_FACTOR,
    FIRST_LOCAL_SEARCH_WORK,
    FIRST_LOCAL_SEARCH_WORK_PER_ROW,
    LOCAL_SEARCH_SHARE,
    LONE_DESTINATION_WORK,
    MOST_CUT_ROUNDS,
    MOST_LISTED_ROWS,
    NEIGHBOURHOOD_WORK,
    RELAXATION_WORK,
    ROUTES_PER_WORK,
    TAILING_OFF,
    TARGET_SHARES,
    WIDEST_COUNTED_GAP,
)
from fttpi.search.propagation import Domains
from fttpi.search.region import Objective, Region
from fttpi.search.relaxation import Relaxation
from fttpi.solving.solver import FLOAT_FAILURES

_SEED = 0  # It is fixed, so that every run takes the same path.


class Root(NamedTuple):
    """The root of a tree has a region's propagated bounds, and the relaxation that was solved within them."""

    domains: Domains
    relaxation: Relaxation


class Minimiser:
    """This solves the integer programs of one problem in turn, and offers each plan that it finds to the incumbent.

    Attributes:
        fractional_plan: The latest fractional plan. The next relaxation and the next local search start from it.
        bound: A lower bound, from the last call of `improve`, on the value of the plans within that call's cutoff.
        short_search_work: The work that a short run of local search gets.
    """

    def __init__(self, loads: Loads, incumbent: Incumbent, effort: Effort) -> None:
        self._loads = loads
        self._incumbent = incumbent
        self._effort = effort
        self._rng = np.random.default_rng(_SEED)
        self._cuts = CutPool(loads, effort)
        self._conflict_scores = np.zeros(len(loads.size))
        self._neighbourhoods = Neighbourhoods(loads, self._rng)
        self.fractional_plan: Floats = np.zeros(len(loads.size))
        self.bound = -math.inf
        self.short_search_work = (
            FIRST_LOCAL_SEARCH_WORK + FIRST_LOCAL_SEARCH_WORK_PER_ROW * loads.network.model.row_count
        )

    def improve(self, region: Region, objective: Objective, work: float, any_plan: bool = False) -> bool:
        """Make one try at plans in a region that beat the incumbent, and return whether none is left to find.

        Cuts, neighbourhood search and branching may each take `work`. With `any_plan`, the try stops at the first plan
        in the region, and so returns True only if the region is proven to have none.
        """
        cutoff = Cutoff(self._incumbent, region, objective, any_plan)
        self.bound = -math.inf
        try:
            return self._branch_and_cut(cutoff, work) and not cutoff.wants_no_more_plans
        except FLOAT_FAILURES:
            # The next try must not fail in the same way, so it gets no cuts and a random half of the starting plan.
            self._effort.spend(work)
            self._cuts = CutPool(self._loads, self._effort)
            is_kept = self._rng.integers(0, 2, len(self.fractional_plan))
            self.fractional_plan = self.fractional_plan * is_kept
            return False

    def find_plan_near(self, region: Region, amounts: Floats, work: float) -> bool:
        """Seek any whole plan in a region by local search from the fractional `amounts`, and offer it to the incumbent.

        Return whether a plan was found that passes the checker.
        """
        plan = None
        if self._loads.common_size:
            plan = ExchangeSearch(self._loads, region, self._rng).feasible_plan_near(amounts, self._effort, work)
        elif self._suits_tabu_search(region):
            tightened = Domains(self._loads, region).tightened_region()
            if tightened is not None:
                search = TabuSearch(self._loads, tightened, cost=np.zeros(len(amounts)), rng=self._rng)
                plan = next(search.plans(amounts, self._effort, work), None)
        return plan is not None and self._incumbent.offer(plan)

    def lower_bound(self, region: Region, objective: Objective) -> float:
        """Return the relaxation's bound on an objective in a region, or -inf if floats fail or find no plan."""
        with suppress(*FLOAT_FAILURES):
            root = self._solve_root(region, objective, self.fractional_plan, with_cuts=True)
            if root is not None:
                return root.relaxation.bound
        return -math.inf

    def cannot_serve(self, region: Region, destination: int) -> bool:
        """Return whether a short search proves that a destination has no whole plan, even when it is taken alone."""
        no_cost = Objective(np.zeros(len(self.fractional_plan)), step=0.0)
        plans: list[Floats] = []

        def stop_at_first_plan() -> float:
            return -math.inf if plans else math.inf

        with suppress(*FLOAT_FAILURES):
            alone = region.for_one_destination(self._loads, destination)
            root = self._solve_root(alone, no_cost, self.fractional_plan, with_cuts=False)
            return root is None or self._branch(root, plans.append, stop_at_first_plan, LONE_DESTINATION_WORK)
        return False

    def fractional_destinations(self) -> list[int]:
        """Return the destinations where the latest fractional plan breaks a load or a switch.

        Those whose routes have the highest conflict scores come first.
        """
        loads = self._loads
        amounts = self.fractional_plan
        residue = self._incumbent.residue
        destination = loads.network.routes.destination
        destination_count = loads.network.shape[1]
        is_used = amounts > residue
        is_fractional = np.abs(self._incumbent.snapped_to_loads(amounts) - amounts) > residue
        is_not_allowed = is_fractional | (is_used & (amounts < loads.least_if_used))
        has_bad_route = np.bincount(destination[is_not_allowed], minlength=destination_count) > 0
        has_too_many = np.bincount(destination[is_used], minlength=destination_count) > loads.most_sources
        is_broken = has_bad_route | has_too_many
        summed_scores = sum_by(destination, self._conflict_scores, destination_count)
        highest_first = np.argsort(-summed_scores, kind="stable")
        return [int(index) for index in highest_first[is_broken[highest_first]]]

    def _branch_and_cut(self, cutoff: Cutoff, work: float) -> bool:
        """Make one try on the cutoff's region and objective, and return whether no plan is left within the cutoff.

        The steps are the root, local search, cuts, local search again, neighbourhood search and branching. Any of them
        may raise `bound` or lower the cutoff, so the two are compared between the steps.
        """
        root = self._update_root(cutoff, cutoff.region)
        if root is None:
            return True
        self._search_locally(cutoff, root, min(work, self.short_search_work))

        root = self._add_cuts(cutoff, root, work)
        if root is None:
            return True
        self._search_locally(cutoff, root, LOCAL_SEARCH_SHARE * work)

        # Local search cannot handle continuous routes, so there neighbourhood search takes its place.
        needs_neighbourhoods = cutoff.objective.is_a_cost or not self._loads.all_whole
        if needs_neighbourhoods and self._incumbent.amounts is not None:
            self._search_neighbourhoods(cutoff, root, work)
            if cutoff.rules_out(self.bound):
                return True
            root = self._update_root(cutoff, root.relaxation.region_within_cutoff(cutoff.value()))
        if root is None or cutoff.rules_out(self.bound):
            return True

        def tree_cutoff() -> float:
            """Return the cutoff, or -inf to stop the tree once a new plan is as good as the root's bound allows."""
            return -math.inf if cutoff.rules_out(self.bound) else cutoff.value()

        is_finished = self._branch(root, partial(self._offer_leaf, cutoff), tree_cutoff, work)
        return is_finished or cutoff.rules_out(self.bound)

    def _solve_root(self, region: Region, objective: Objective, start: Floats, *, with_cuts: bool) -> Root | None:
        """Propagate a region's bounds and solve its relaxation from the plan `start`. Return None if infeasible."""
        self._effort.spend(RELAXATION_WORK + len(start) / ROUTES_PER_WORK)
        domains = Domains(self._loads, region)
        tightened = domains.tightened_region()
        if tightened is None:
            return None
        cuts = self._cuts.rows(tightened) if with_cuts else []
        relaxation = Relaxation(self._loads, tightened, objective, cuts, start, self._effort.monitor)
        return None if relaxation.root is None else Root(domains, relaxation)

    def _update_root(self, cutoff: Cutoff, region: Region) -> Root | None:
        """Solve a region's root with the cuts so far, and update `fractional_plan` and `bound` from it.

        Return None if nothing is left to search, because the region has no plan or its bound is beyond the cutoff.
        """
        if cutoff.rules_out(self.bound):
            return None
        root = self._solve_root(region, cutoff.objective, self.fractional_plan, with_cuts=True)
        if root is None:
            return None
        relaxation = root.relaxation
        assert relaxation.root is not None
        self.fractional_plan = relaxation.on_all_routes(relaxation.root.amounts)
        self.bound = max(self.bound, relaxation.bound)
        return None if cutoff.rules_out(self.bound) else root

    def _add_cuts(self, cutoff: Cutoff, root: Root, work: float) -> Root | None:
        """Add rounds of cuts until none is found, they tail off, or `work` is spent.

        Return the root with those cuts, or None if they leave no plan within the cutoff.

        Cuts tail off when a round closes too little of the gap between the bound and the cutoff. Only a cost is judged
        so.
        """
        until = self._effort.limit_after(work)
        for _ in range(MOST_CUT_ROUNDS):
            if cutoff.rules_out(self.bound):
                return None
            region = root.relaxation.region
            if self._effort.spent >= until or not self._cuts.separate(region, self.fractional_plan):
                break
            old_bound = root.relaxation.bound
            tighter_root = self._update_root(cutoff, region)
            if tighter_root is None:
                return None
            root = tighter_root
            gain = root.relaxation.bound - old_bound
            gap = min(cutoff.value() - old_bound, WIDEST_COUNTED_GAP * abs(old_bound))
            if cutoff.objective.is_a_cost and gain < TAILING_OFF * gap:
                break
        return root

    def _search_locally(self, cutoff: Cutoff, root: Root, work: float) -> None:
        """Run the local search that suits the objective, from the root's optimum.

        A cost is lowered by tabu search, unless the loads are all of one size. Otherwise local search can only seek a
        feasible plan, so a flow or a total that moves in steps is imposed on it as a constraint.
        """
        if cutoff.rules_out(self.bound):
            return
        objective, region = cutoff.objective, root.relaxation.region
        if objective.is_a_cost and not self._loads.common_size:
            self._lower_cost_by_tabu_search(cutoff, root, COST_SEARCH_FACTOR * work)
        elif cutoff.any_plan or objective.is_a_cost or not objective.step:
            self.find_plan_near(region, self.fractional_plan, work)
        else:
            self._search_at_target_values(cutoff, region, work)

    def _search_at_target_values(self, cutoff: Cutoff, region: Region, work: float) -> None:
        """Seek a plan by local search, with the objective constrained to one target value after another.

        The objective's values must be multiples of its step. The first target is the least multiple that the bound
        allows, and the later ones rise in growing strides. The search ends at the first plan, or at the cutoff.
        """
        objective = cutoff.objective
        step = objective.step
        lower_bound = max(self.bound, objective.floor)
        target = step * math.ceil(lower_bound / step - STEP_MARGIN)
        stride = step
        for share in TARGET_SHARES:
            if target > cutoff.value():
                return
            if self.find_plan_near(objective.constrained_region(region, target), self.fractional_plan, work * share):
                return
            target += stride if target + stride <= cutoff.value() else step
            stride *= 2

    def _lower_cost_by_tabu_search(self, cutoff: Cutoff, root: Root, work: float) -> None:
        """Offer the incumbent the plans that tabu search finds on the routes with the lowest reduced costs."""
        relaxation = root.relaxation
        cost = cutoff.objective.cost

        # Of the routes with a positive reduced cost, only about `candidate_count` are to stay open. The tight cutoff
        # is set so that reduced-cost fixing closes the rest, on which one load would raise the bound by more.
        candidate_count = int(CANDIDATE_ROUTES_PER_SITE * self._loads.network.model.site_count)
        rise_per_load = np.sort(relaxation.root_reduced_costs * self._loads.size[relaxation.routes])
        rises_of_the_rest = rise_per_load[rise_per_load > 0][candidate_count:]
        tight_cutoff = relaxation.bound + rises_of_the_rest.min(initial=math.inf)
        region = relaxation.region_within_cutoff(min(tight_cutoff, cutoff.value()))
        if not self._suits_tabu_search(region):
            return
        for amounts in TabuSearch(self._loads, region, cost, self._rng).plans(self.fractional_plan, self._effort, work):
            if cost @ amounts <= cutoff.value():
                self._incumbent.offer(amounts)
            if cutoff.rules_out(self.bound):
                return

    def _suits_tabu_search(self, region: Region) -> bool:
        """Return whether tabu search can run in a region.

        The region must have an open route, and every route must take whole loads. The rows of totals and of held sums
        must be few, since tabu search stores them as a dense matrix.
        """
        side_rows = self._loads.network.model.side_rows
        listed_row_count = sum(len(rows) for rows in side_rows if isinstance(rows, ListedRows)) + len(region.sums)
        return self._loads.all_whole and listed_row_count <= MOST_LISTED_ROWS and bool(region.most.any())

    def _search_neighbourhoods(self, cutoff: Cutoff, root: Root, work: float) -> None:
        """Run large neighbourhood search until `work` is spent, and offer its plans to the incumbent.

        Each round frees the routes of a few sites, fixes the others as they are in a centre, and branches on the free
        ones. The centre is the incumbent. But for a cost the first centre is the relaxation's rounded optimum, with
        every site free at which that optimum is fractional.
        """
        until = self._effort.limit_after(work)
        offer = partial(self._offer_leaf, cutoff)
        around_relaxation = cutoff.objective.is_a_cost
        while self._effort.spent < until and not cutoff.rules_out(self.bound):
            assert self._incumbent.amounts is not None
            if around_relaxation:
                centre = self._incumbent.snapped_to_loads(self.fractional_plan)
                start = self.fractional_plan
            else:
                centre = start = self._incumbent.amounts
            must_be_free = self._routes_to_free(cutoff, centre, around_relaxation)
            is_free = self._neighbourhoods.draw(centre, self.fractional_plan, must_be_free)
            if is_free.all() and not around_relaxation:  # That is the whole problem, which the main tree will search.
                self._neighbourhoods.shrink()
                return

            region = root.relaxation.region_within_cutoff(cutoff.value())
            region = region.with_loads_and_switches_of(self._loads, centre, where=~is_free)
            small_root = self._solve_root(region, cutoff.objective, start, with_cuts=False)
            is_finished = small_root is None or self._branch(
                small_root, offer, cutoff.value, NEIGHBOURHOOD_WORK, descent_is_free=around_relaxation
            )
            self._neighbourhoods.adapt(is_finished)
            around_relaxation = False

    def _routes_to_free(self, cutoff: Cutoff, centre: Floats, around_relaxation: bool) -> Mask:
        """Mark the routes that a neighbourhood must not fix as they are in `centre`, if it is to have a better plan.

        They are those that carry more than the region allows, or any flow that the objective minimises. If the centre
        is `around_relaxation`, they are also the relaxation's routes to destinations where it breaks a load or switch.
        """
        must_be_free = centre > cutoff.region.most
        level_routes = cutoff.objective.level
        if level_routes is not None:
            must_be_free[level_routes] = centre[level_routes] > 0
        if around_relaxation:
            destination = self._loads.network.routes.destination
            reaches_fractional_destination = np.isin(destination, self.fractional_destinations())
            must_be_free |= reaches_fractional_destination & (self.fractional_plan > 0)
        return must_be_free

    def _branch(
        self,
        root: Root,
        offer: Callable[[Floats], object],
        cutoff: Callable[[], float],
        work: float,
        *,
        descent_is_free: bool = False,
    ) -> bool:
        """Run branch and bound from a solved root, and return whether that has proven no plan left within the cutoff.

        The conflict scores are kept, to guide later searches.

        Args:
            root: the propagated bounds, and the relaxation that was solved within them.
            offer: is called with the amounts of each whole plan that is found.
            cutoff: returns the value that a plan must reach, which an offer may lower.
            work: the most work to spend.
            descent_is_free: whether a step to a new greatest depth is left out of the count of work.
        """
        routes = root.relaxation.routes
        scores = self._conflict_scores[routes]
        tree = Tree(self._loads, root.domains, root.relaxation, scores, offer, cutoff, self._effort, self._rng)
        is_finished = tree.search(work, descent_is_free=descent_is_free)
        self._conflict_scores[routes] = tree.conflict_scores
        return is_finished

    def _offer_leaf(self, cutoff: Cutoff, amounts: Floats) -> None:
        """Offer the incumbent a plan from the tree, whose loads are whole only within a tolerance.

        Making them exactly whole could break a row that continuous routes share. So the amounts on those routes are
        first solved for again, with the loads and switches fixed and without cuts.
        """
        if not self._loads.all_whole:
            region = cutoff.region.with_loads_and_switches_of(self._loads, self._incumbent.snapped_to_loads(amounts))
            self._effort.spend(RELAXATION_WORK)
            continuous = Relaxation(
                self._loads, region, cutoff.objective, cuts=[], start=amounts, monitor=self._effort.monitor
            )
            if continuous.root is None:
                return
            amounts = continuous.on_all_routes(continuous.root.amounts)
        self._incumbent.offer(amounts)
