"""One integer program: propagation and cuts at the root, local search for a good plan, and branching for the rest."""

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
from fttpi.model.tolerances import CLEAR_OF_A_STEP
from fttpi.search.branching import Tree
from fttpi.search.cuts import CutPool
from fttpi.search.exchange import ExchangeSearch
from fttpi.search.incumbent import Cutoff, Incumbent
from fttpi.search.local_search import TabuSearch
from fttpi.search.policy import MOST_LISTED_ROWS
from fttpi.search.propagation import Domains
from fttpi.search.region import Objective, Region
from fttpi.search.relaxation import Relaxation
from fttpi.solving.solver import FLOAT_FAILURES

_ROUNDS_OF_CUTS = 30
_SHARE_FOR_LOCAL_SEARCH = 0.4  # of the work that cuts and branching each get
_ROOT_WORK, _ROUTES_PER_WORK = 20, 1000  # what building a relaxation counts as, beside its pivots
_SHARES = 1 / 2, 1 / 4, 1 / 8, 1 / 8  # of the work for local search, at each value that it aims for
_FIRST_NEIGHBOURS, _NEIGHBOURHOOD_WORK = 5, 400  # sites that are freed at first, and the work for one such search
_GLANCE, _GLANCE_PER_ROW = 100, 4  # work for local search before any cuts
_NEAR_ROUTES = 2.5  # for each site, beside those in the relaxation's basis
_TAILING_OFF = 0.02  # a round of cuts that closes less of the gap in a cost is the last
_WIDE_GAP = 0.01  # of a bound; a wider gap says more about the incumbent than about the bound
_GROW, _SHRINK = 1.1, 0.85  # of the next neighbourhood, after one was searched to the end, or was not
_CHANCE_OF_ANY = 0.1  # a site's weight in the draw where the plans agree; it is 1 more where they have nothing alike
_WORK_ALONE = 2000  # for one destination at one level


class Root(NamedTuple):
    domains: Domains
    relaxation: Relaxation


class Minimiser:
    """What it learns, cuts and conflict scores, serves every later objective."""

    def __init__(self, loads: Loads, incumbent: Incumbent, effort: Effort) -> None:
        self._loads, self._incumbent, self._effort = loads, incumbent, effort
        self.near: Floats = np.zeros(len(loads.size))  # the latest fractional plan, to start the next from
        self.bound = -math.inf  # from the last call of `improve`: on the plans within its cutoff
        self._cuts = CutPool(loads, effort)
        self._conflict_scores, self._rng = np.zeros(len(loads.size)), np.random.default_rng(0)
        self.glance = _GLANCE + _GLANCE_PER_ROW * loads.network.model.rows
        self._neighbours = float(_FIRST_NEIGHBOURS)

    def improve(self, region: Region, objective: Objective, work: float, any_plan: bool = False) -> bool:
        """Look for a better plan than the incumbent in a region. Returns whether none is left to find.

        With `any_plan`, it stops at the first.
        """
        cutoff, self.bound = Cutoff(self._incumbent, region, objective, any_plan), -math.inf
        try:
            return self._settles(cutoff, work) and not cutoff.is_won
        except FLOAT_FAILURES:  # the next try starts elsewhere
            self._effort.spend(work)
            self._cuts = CutPool(self._loads, self._effort)
            self.near = self.near * self._rng.integers(0, 2, len(self.near))
            return False

    def mend(self, region: Region, amounts: Floats, work: float) -> bool:
        """Whether local search turned a fractional plan into a true one, which is then offered to the incumbent."""
        if self._loads.one_size:
            mended = ExchangeSearch(self._loads, region, self._rng).feasible_plan_near(amounts, self._effort, work)
        elif self._suits_tabu_search(region) and (tightened := Domains(self._loads, region).tightened_region()):
            search = TabuSearch(self._loads, tightened, np.zeros(len(amounts)), self._rng)
            mended = next(search.plans(amounts, self._effort, work), None)
        else:
            return False
        return mended is not None and self._incumbent.offer(mended)

    def lower_bound(self, region: Region, objective: Objective) -> float:
        """That of the relaxation."""
        with suppress(*FLOAT_FAILURES):
            if root := self._root(region, objective, self._cuts, self.near):
                return root.relaxation.bound
        return -math.inf

    def cannot_serve(self, region: Region, destination: int) -> bool:
        """Whether a short search shows that a destination, taken alone, has no plan."""
        nothing = Objective(np.zeros(len(self.near)), 0.0)
        found: list[Floats] = []
        with suppress(*FLOAT_FAILURES):
            root = self._root(region.for_one_destination(self._loads, destination), nothing, None, self.near)
            return root is None or self._branch(
                root, found.append, lambda: -math.inf if found else math.inf, _WORK_ALONE
            )
        return False

    def suspects(self) -> list[int]:
        """The destinations where the latest fractional plan is no true one, by their conflict scores."""
        loads, network, near = self._loads, self._loads.network, self.near
        count, destination = network.shape[1], network.routes.destination
        is_off = np.abs(self._incumbent.whole(near) - near) > self._incumbent.residue
        is_off |= (near > self._incumbent.residue) & (near < loads.least_if_used)
        sources = np.bincount(destination[near > self._incumbent.residue], minlength=count)
        is_suspect = (np.bincount(destination[is_off], minlength=count) > 0) | (sources > loads.most_sources)
        order = np.argsort(-sum_by(destination, self._conflict_scores, count), kind="stable")
        return [int(each) for each in order[is_suspect[order]]]

    def _settles(self, cutoff: Cutoff, work: float) -> bool:
        """Whether the search came to an end."""
        if (root := self._open_root(cutoff, cutoff.region)) is None:
            return True
        self._search_locally(cutoff, root, min(work, self.glance))
        if (root := self._with_cuts(cutoff, root, work)) is None:
            return True
        self._search_locally(cutoff, root, _SHARE_FOR_LOCAL_SEARCH * work)
        has_no_local_search = not self._loads.all_whole
        if self._incumbent.amounts is not None and (has_no_local_search or cutoff.objective.is_a_cost):
            self._search_neighbourhoods(cutoff, root, work)
            if cutoff.rules_out(self.bound):
                return True
            root = self._open_root(cutoff, root.relaxation.within_cutoff(cutoff.value(), self._loads))
        if root is None or cutoff.rules_out(self.bound):
            return True
        is_settled = self._branch(root, partial(self._offer, cutoff), partial(self._tree_cutoff, cutoff), work)
        return is_settled or cutoff.rules_out(self.bound)

    def _tree_cutoff(self, cutoff: Cutoff) -> float:
        return -math.inf if cutoff.rules_out(self.bound) else cutoff.value()

    def _root(self, region: Region, objective: Objective, cuts: CutPool | None, near: Floats) -> Root | None:
        """None if the region has no plan."""
        self._effort.spend(_ROOT_WORK + len(near) / _ROUTES_PER_WORK)
        domains = Domains(self._loads, region)
        if (tightened := domains.tightened_region()) is None:
            return None
        rows = cuts.rows(tightened) if cuts else []
        relaxation = Relaxation(self._loads, tightened, objective, rows, near, self._effort.monitor)
        return None if relaxation.root is None else Root(domains, relaxation)

    def _open_root(self, cutoff: Cutoff, region: Region) -> Root | None:
        """None if it leaves nothing to search."""
        if (
            cutoff.rules_out(self.bound)
            or (root := self._root(region, cutoff.objective, self._cuts, self.near)) is None
        ):
            return None
        relaxation = root.relaxation
        assert relaxation.root is not None
        self.near, self.bound = relaxation.on_all_routes(relaxation.root.amounts), max(self.bound, relaxation.bound)
        return None if cutoff.rules_out(self.bound) else root

    def _with_cuts(self, cutoff: Cutoff, root: Root, work: float) -> Root | None:
        until = self._effort.after(work)
        for _ in range(_ROUNDS_OF_CUTS):
            if cutoff.rules_out(self.bound):
                return None
            if self._effort.spent >= until or not self._cuts.separate(root.relaxation.region, self.near):
                break
            before = root.relaxation.bound
            if (tighter := self._open_root(cutoff, root.relaxation.region)) is None:
                return None
            root, gain = tighter, tighter.relaxation.bound - before
            gap = min(cutoff.value() - before, _WIDE_GAP * abs(before))
            if cutoff.objective.is_a_cost and gain < _TAILING_OFF * gap:
                break
        return root

    def _search_locally(self, cutoff: Cutoff, root: Root, work: float) -> None:
        objective, step, region = cutoff.objective, cutoff.objective.step, root.relaxation.region
        if cutoff.rules_out(self.bound):
            return
        if objective.is_a_cost and not self._loads.one_size:
            self._lower_cost(cutoff, root, 2 * work)
        elif cutoff.any_plan or objective.is_a_cost or not step:
            self.mend(region, self.near, work)
        else:  # first for the least value that the bound allows, and then for values further from it
            target, leap = step * math.ceil(max(self.bound, objective.floor) / step - CLEAR_OF_A_STEP), step
            for share in _SHARES:
                if target > cutoff.value() or self.mend(objective.within(region, target), self.near, work * share):
                    return
                target, leap = target + (leap if target + leap <= cutoff.value() else step), 2 * leap

    def _lower_cost(self, cutoff: Cutoff, root: Root, work: float) -> None:
        """By tabu search, on the few routes that the relaxation finds nearly as cheap as its own."""
        relaxation, count = root.relaxation, int(_NEAR_ROUTES * self._loads.network.model.sites)
        rises = np.sort(relaxation.root_reduced_costs * self._loads.size[relaxation.routes])
        reach = relaxation.bound + rises[rises > 0][count:].min(initial=math.inf)
        region = relaxation.within_cutoff(min(reach, cutoff.value()), self._loads)
        if self._suits_tabu_search(region):
            search = TabuSearch(self._loads, region, cutoff.objective.cost, self._rng)
            for amounts in search.plans(self.near, self._effort, work):
                if cutoff.objective.cost @ amounts <= cutoff.value():
                    self._incumbent.offer(amounts)
                if cutoff.rules_out(self.bound):
                    return

    def _suits_tabu_search(self, region: Region) -> bool:
        listed_rows = len(self._loads.network.totals) + len(region.sums)
        return self._loads.all_whole and listed_rows <= MOST_LISTED_ROWS and bool(region.most.any())

    def _search_neighbourhoods(self, cutoff: Cutoff, root: Root, work: float) -> None:
        """Free the routes of a few sites, hold the others as a plan has them, and branch on what is left.

        That plan is the incumbent. But for a cost, the first is the relaxation's, with all its fractional sites free.
        """
        until, loads = self._effort.after(work), self._loads
        offer, is_first = partial(self._offer, cutoff), cutoff.objective.is_a_cost
        while self._effort.spent < until and not cutoff.rules_out(self.bound):
            assert self._incumbent.amounts is not None
            centre = self._incumbent.whole(self.near) if is_first else self._incumbent.amounts
            is_in_the_way = centre > cutoff.region.most
            if (level := cutoff.objective.level) is not None:
                is_in_the_way[level] = centre[level] > 0
            is_free = self._neighbourhood(centre, is_in_the_way, with_fractional=is_first)
            if is_free.all() and not is_first:
                self._neighbours *= _SHRINK
                return
            region = root.relaxation.within_cutoff(cutoff.value(), loads).following(loads, centre, ~is_free)
            part = self._root(region, cutoff.objective, None, self.near if is_first else centre)
            is_settled = part is None or self._branch(part, offer, cutoff.value, _NEIGHBOURHOOD_WORK, is_first)
            self._neighbours, is_first = max(self._neighbours * (_GROW if is_settled else _SHRINK), 2), False

    def _neighbourhood(self, amounts: Floats, is_in_the_way: Mask, with_fractional: bool) -> Mask:
        """The routes of some sites on the larger side, drawn mostly where a plan differs from the relaxation's."""
        routes = self._loads.network.routes
        by_destination = routes.shape[1] >= routes.shape[0]
        by_destination |= bool(self._loads.limits_sources.any() and self._rng.integers(2))
        site, count = (routes.destination, routes.shape[1]) if by_destination else (routes.source, routes.shape[0])
        moved = sum_by(site, amounts + self.near, count)
        differs = sum_by(site, np.abs(amounts - self.near), count) / np.where(moved > 0, moved, 1.0)
        is_drawn = np.bincount(site[is_in_the_way], minlength=count) > 0
        if with_fractional:
            is_drawn[site[np.isin(routes.destination, self.suspects()) & (self.near > 0)]] = True
        draw = self._rng.random(count) ** (1 / (_CHANCE_OF_ANY + differs)) * ~is_drawn
        is_drawn[np.argsort(-draw)[: round(self._neighbours)]] = True
        return is_drawn.take(site)

    def _branch(
        self,
        root: Root,
        offer: Callable[[Floats], object],
        cutoff: Callable[[], float],
        work: float,
        dives: bool = False,
    ) -> bool:
        routes = root.relaxation.routes
        tree = Tree(self._loads, *root, self._conflict_scores[routes], offer, cutoff, self._effort, self._rng)
        is_settled = tree.search(work, dives)
        self._conflict_scores[routes] = tree.conflict_scores
        return is_settled

    def _offer(self, cutoff: Cutoff, amounts: Floats) -> None:
        """Continuous amounts are solved for again, beside loads that are exactly whole, and with no cuts."""
        if not self._loads.all_whole:
            region = cutoff.region.following(self._loads, self._incumbent.whole(amounts))
            self._effort.spend(_ROOT_WORK)
            rest = Relaxation(self._loads, region, cutoff.objective, [], amounts, self._effort.monitor)
            if rest.root is None:
                return
            amounts = rest.on_all_routes(rest.root.amounts)
        self._incumbent.offer(amounts)
