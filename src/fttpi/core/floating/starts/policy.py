"""When to start afresh, and how. Only speed rests on anything here.

A start is a guess at the optimal basis: from the caller's plan or an earlier basis, by filling routes greedily, by a
maximum flow, or by an interior-point estimate. A large problem is often quicker to start afresh for its next objective
than to pivot there.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fttpi.core.floating import bounds
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.simplex import Simplex
from fttpi.core.floating.starts import cold
from fttpi.core.floating.starts.crash import CrashBasis, from_basis, from_plan, greedy
from fttpi.core.floating.starts.max_flow import flow_sides, from_max_flow
from fttpi.core.monitor import Monitor
from fttpi.core.standard_form import SavedBasis
from fttpi.model.arrays import Floats, Indices
from fttpi.model.plan import Plan

RETRIES = 3  # in floats from a mended basis, after floats fail; a pivot in integers is far dearer

_SMALL_ROWS = 100  # below this, pivots are cheaper than any care over the start
_WORTH_TWO_STARTS = 200  # rows; a smaller problem is solved whole before a time limit could matter
_REGIONAL = 1.05  # groups of sites need this many times the routes that single sites do
_FAR_FROM_BOUND = 0.02  # routes that a given plan uses beyond the lower bound, for each row; a cold start is quicker
_PATIENCE = 0.4  # pivots for each row that a given plan is granted: about what a cold start costs
_STAMINA, _WARM_STAMINA = 2.5, 0.25  # pivots for each row, after which the levels that are left get a fresh start
_WORTH_RESTARTING = 1.5  # variables that can still move, for each row


@dataclass(frozen=True)
class StartRequest:
    """What an engine is built for.

    `levels` counts the fastest levels. For the bottleneck or the levels, they are open in any case; for
    deeper levels, they are those not yet settled; and for the cost, they are the only ones open.
    """

    aim: Literal["total", "bottleneck", "levels", "deeper levels", "cost"]
    hint: Plan | SavedBasis | None = None
    levels: int = 0
    in_use: Indices | None = None  # for deeper levels: the routes of the last basis
    cost: Floats | None = None  # by route: for the cost, or for the bottleneck if the cost comes next
    of_sources: bool = False  # for the total: the side whose gap is minimised
    urgency: Floats | None = None  # for the total: a weight for each destination, where they are served in turn


class StartPolicy:
    """For one engine: its first basis, and whether its next objective would be better served by another."""

    def __init__(self, program: ScaledProgram, monitor: Monitor, residue: float) -> None:
        """`residue` is the most flow that may be rounding, in the program's unit."""
        self._program, self._monitor, self._residue = program, monitor, residue
        self._is_small, self._pivots_before = program.size < _SMALL_ROWS, monitor.pivots
        self._is_warm = self._serves_one_level = False
        self._priced_to = 0  # the start serves the cost too, if the bottleneck level ends at this variable

    def start(self, request: StartRequest, may_split: bool, report_bound: Callable[[int], None]) -> CrashBasis:
        """`report_bound` takes a level that every plan needs. Unless it `may_split`, one start serves all levels."""
        program, columns, monitor = self._program, self._program.columns, self._monitor
        cost = None if request.cost is None else request.cost.take(columns.routes)
        if request.aim in ("bottleneck", "levels"):
            return self._for_levels(request, cost, may_split, report_bound)
        end = columns.start_of(request.levels)
        if isinstance(request.hint, SavedBasis):
            return from_basis(program, request.hint, columns.count if cost is None else end)
        if cost is not None and not self._is_small and end > columns.first:
            return cold.for_cost(program, cost, end, monitor)
        if request.in_use is not None:
            in_use = columns.variables_of(request.in_use)
            return cold.for_deeper_levels(program, end, in_use[in_use >= 0] - columns.first, monitor)
        if self._is_small or not len(columns.routes):
            return greedy(program, columns.count, eager=True)
        side = program.sources if request.of_sources else program.destinations
        return cold.for_total(program, side, request.urgency, monitor)

    def restarts_for_levels(self, simplex: Simplex, is_doubtful: bool) -> bool:
        """After a level: whether the start was for that one alone, or the pivots since have cost as much as another."""
        is_dear = self._pivots_per_row() > (_WARM_STAMINA if self._is_warm else _STAMINA) and not is_doubtful
        return (self._serves_one_level or is_dear) and self._is_much_free(simplex)

    def restarts_for_cost(self, simplex: Simplex, ceiling: int) -> bool:
        is_near = ceiling == self._priced_to and self._pivots_per_row() < _WARM_STAMINA
        return not is_near and self._is_much_free(simplex)

    def _for_levels(
        self, request: StartRequest, cost: Floats | None, may_split: bool, report_bound: Callable[[int], None]
    ) -> CrashBasis:
        """Steps 1 and 2: the lower bound, and a first plan."""
        program, monitor, first = self._program, self._monitor, self._program.size
        # A start for all the levels is slow to prove the first, which matters under a time limit.
        is_hurried = monitor.deadline < math.inf and program.model.rows >= _WORTH_TWO_STARTS and request.hint is None
        is_deep, sides = request.aim == "levels" and not is_hurried, flow_sides(program)
        needed, is_regional = self._lower_bound(with_groups=is_deep or not sides)  # a maximum flow finds its own groups
        report_bound(needed)
        least = program.columns.start_of(max(needed + 1, request.levels))
        if isinstance(request.hint, SavedBasis):
            return from_basis(program, request.hint, least)
        if request.hint is not None:
            if warm := self._from_plan(request.hint, least):
                return warm
            monitor.enter("feasibility")  # the first try ends here

        # Where regions set the bottleneck, the bound is loose, and a start for all the levels would be poorly aimed.
        self._serves_one_level = not is_deep or (is_regional and may_split)
        if self._is_small or least == first:
            return greedy(program, least)
        if sides and self._serves_one_level:
            return from_max_flow(program, *sides, least, monitor)
        if cost is not None and not is_regional:
            self._priced_to = least
            return cold.for_bottleneck_and_cost(program, cost, least, monitor)
        return cold.for_levels(program, least, not self._serves_one_level, is_regional, monitor)

    def _lower_bound(self, with_groups: bool) -> tuple[int, bool]:
        """A level that every plan needs, or -1; and whether groups of sites set it."""
        program, columns = self._program, self._program.columns
        end = for_sites = bounds.end_for_sites(program, self._residue, self._monitor)
        if with_groups:
            end = bounds.end_for_groups(program, for_sites, self._residue, self._monitor)
        needed = columns.level_of(end - 1) if end > columns.first else -1
        is_regional = end - columns.first > _REGIONAL * (for_sites - columns.first)
        return max(needed, columns.worst_forced(columns.levels.count)), is_regional

    def _from_plan(self, plan: Plan, least: int) -> CrashBasis | None:
        program = self._program
        if self._is_small:
            return from_plan(program, plan, least)
        if np.count_nonzero(program.columns.variables_of(plan.route) >= least) > _FAR_FROM_BOUND * program.size:
            return None
        self._is_warm = True
        return replace(from_plan(program, plan, least), is_rough=True, patience=program.size * _PATIENCE)

    def _pivots_per_row(self) -> float:
        return (self._monitor.pivots - self._pivots_before) / self._program.size

    def _is_much_free(self, simplex: Simplex) -> bool:
        return not self._is_small and simplex.free_variables() > _WORTH_RESTARTING * self._program.size
