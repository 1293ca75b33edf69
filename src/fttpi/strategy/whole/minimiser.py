"""One integer program: exchanges for a good plan, cuts at the root, and branching for the rest."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from fttpi.core.monitor import Effort
from fttpi.model.arrays import Floats
from fttpi.model.loads import Loads
from fttpi.model.tolerances import CLEAR_OF_A_STEP
from fttpi.strategy.solver import FLOAT_FAILURES
from fttpi.strategy.whole.branching import Tree
from fttpi.strategy.whole.cuts import Layer, with_more_cuts
from fttpi.strategy.whole.exchange import Exchange
from fttpi.strategy.whole.incumbent import Cutoff, Incumbent
from fttpi.strategy.whole.region import Objective, Region
from fttpi.strategy.whole.relaxation import Node, Relaxation

_ROUNDS_OF_CUTS = 4
_ROOT_WORK = 20  # what building a relaxation counts as, beside its pivots
_SHARES = 1 / 2, 1 / 4, 1 / 8, 1 / 8  # of the work for exchanges, at each value that they aim for


class Minimiser:
    """What it learns, cuts and conflict scores, serves every later objective."""

    def __init__(self, loads: Loads, incumbent: Incumbent, effort: Effort) -> None:
        self._loads, self._incumbent, self._effort = loads, incumbent, effort
        self.near: Floats = np.zeros(len(loads.size))  # the latest fractional plan, to start the next from
        self._cuts: list[Layer] = []
        self._conflict_scores, self._rng = np.zeros(len(loads.size)), np.random.default_rng(0)

    def improve(self, region: Region, objective: Objective, work: float, any_plan: bool = False) -> bool:
        """Look for a better plan than the incumbent in a region. Returns whether none is left to find.

        With `any_plan`, it stops at the first.
        """
        cutoff = Cutoff(self._incumbent, region, objective, any_plan)
        try:
            return self._ends(cutoff, work) and not cutoff.is_won
        except FLOAT_FAILURES:  # the next try starts elsewhere
            self._effort.spend(work)
            self._cuts, self.near = [], self.near * self._rng.integers(0, 2, len(self.near))
            return False

    def mend(self, region: Region, amounts: Floats, work: float) -> bool:
        """Whether exchanges turned a fractional plan into a whole one, which is then offered to the incumbent.

        They move loads of the finest size, so the routes of any other must be whole already.
        """
        size = self._loads.finest_size
        if not size:
            return False
        coarse = np.flatnonzero(self._loads.size > size)
        exchange = Exchange(self._loads, size, region.holding(coarse, self._incumbent.whole(amounts)), self._rng)
        mended = exchange.mended(amounts, self._effort, work)
        return mended is not None and self._incumbent.offer(mended)

    def _ends(self, cutoff: Cutoff, work: float) -> bool:
        relaxation, root = self._root(cutoff)
        if not cutoff.is_over_at(root) and self._loads.one_size:
            self._by_exchanges(cutoff, root, work / 2)
        for _ in range(_ROUNDS_OF_CUTS):
            if cutoff.is_over_at(root):
                break
            if not (cuts := with_more_cuts(self._cuts, self.near, self._loads, self._effort.monitor)):
                break
            self._cuts = cuts
            relaxation, root = self._root(cutoff)
        if not cutoff.is_over_at(root) and self._loads.one_size:
            self._by_exchanges(cutoff, root, work / 2)
        elif not cutoff.is_over_at(root) and self._loads.finest_size:
            coarse_sizes = self._loads.size * (self._loads.size > self._loads.finest_size)
            self._branch(cutoff, relaxation, coarse_sizes, partial(self.mend, cutoff.region, work=work / 4), work)
        return cutoff.is_over_at(root) or self._branch(
            cutoff, relaxation, self._loads.size, partial(self._offer, cutoff), work
        )

    def _root(self, cutoff: Cutoff) -> tuple[Relaxation, Node]:
        relaxation = self._relaxation(cutoff.region, cutoff.objective, self._cuts, self.near)
        root = relaxation.solve(relaxation.least, relaxation.most)
        if root.amounts is not None:
            self.near = relaxation.on_all_routes(root.amounts)
        return relaxation, root

    def _relaxation(self, region: Region, objective: Objective, cuts: list[Layer], near: Floats) -> Relaxation:
        self._effort.spend(_ROOT_WORK)
        return Relaxation(self._loads, region, objective, cuts, near, self._effort.monitor)

    def _by_exchanges(self, cutoff: Cutoff, root: Node, work: float) -> None:
        """First for the least value that the bound allows, and then for values further from it."""
        objective, step = cutoff.objective, cutoff.objective.step
        if cutoff.any_plan or not (step and objective.can_be_held):
            self.mend(cutoff.region, self.near, work)
            return
        target, leap = step * math.ceil(root.bound / step - CLEAR_OF_A_STEP), step
        for share in _SHARES:
            aimed_at = objective.within(cutoff.region, target)
            if target > cutoff.value() or self.mend(aimed_at, self.near, work * share):
                return
            target, leap = target + (leap if target + leap <= cutoff.value() else step), 2 * leap

    def _branch(
        self, cutoff: Cutoff, relaxation: Relaxation, sizes: Floats, offer: Callable[[Floats], bool], work: float
    ) -> bool:
        routes = relaxation.routes
        tree = Tree(
            relaxation, sizes[routes], self._conflict_scores[routes], offer, cutoff.value, self._effort, self._rng
        )
        is_settled = tree.search(work)
        self._conflict_scores[routes] = tree.conflict_scores
        return is_settled

    def _offer(self, cutoff: Cutoff, amounts: Floats) -> bool:
        """Continuous amounts are solved for again, beside loads that are exactly whole and with no cuts."""
        is_whole = self._loads.size > 0
        if cutoff.region.most[~is_whole].any():
            region = cutoff.region.holding(np.flatnonzero(is_whole), self._incumbent.whole(amounts))
            rest = self._relaxation(region, cutoff.objective, [], amounts)
            if (found := rest.solve(rest.least, rest.most).amounts) is None:
                return False
            amounts = rest.on_all_routes(found)
        return self._incumbent.offer(amounts)
