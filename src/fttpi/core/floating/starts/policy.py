"""This module decides when to start afresh, and how. Only speed rests on anything here.

A start is a guess at the optimal basis. A *warm* start comes from the caller's plan or an earlier basis. A *cold* one
comes from filling routes greedily, from a maximum flow, or from an interior-point estimate. A large problem is often
quicker to start afresh for its next objective than to pivot there.

A bottleneck is *regional* if groups of sites set it, and not single sites.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fttpi.core.floating import bounds
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.simplex import FloatSimplex
from fttpi.core.floating.starts import cold
from fttpi.core.floating.starts.crash import CrashBasis, from_basis, from_greedy_fill, from_plan
from fttpi.core.floating.starts.max_flow import flow_sides, from_max_flow
from fttpi.core.monitor import Monitor
from fttpi.core.standard_form import SavedBasis
from fttpi.model.arrays import Floats, Indices
from fttpi.model.plan import Plan

# When floats fail, they are tried again so many times from a repaired basis. A pivot in integers is far dearer.
RETRIES = 3

# With fewer rows than this, pivots are cheaper than any care over the start: it is greedy, and is never repeated.
_FEWEST_ROWS_FOR_A_CAREFUL_START = 100

# From so many rows, a time limit gives the bottleneck a start of its own. A smaller problem is solved whole before
# the limit could matter.
_FEWEST_ROWS_FOR_BOTTLENECK_FIRST = 200

# The bottleneck is regional if groups of sites need over this many times the routes that single sites do.
_REGIONAL_EXCESS = 1.05

# A given plan is dropped for a cold start if it uses more routes than this, for each row, beyond the lower bound.
_MOST_SLOW_ROUTES_PER_ROW = 0.02

# A given plan is granted so many pivots for each row to reach the bottleneck. That is about what a cold start costs.
_PATIENCE_PER_ROW = 0.4

# After so many pivots for each row, the levels that are left get a fresh start. The second figure applies to a start
# that was expected to be close: a given plan, or one that was made for the cost too.
_PIVOTS_PER_ROW_TO_RESTART = 2.5
_WARM_PIVOTS_PER_ROW_TO_RESTART = 0.25

# A fresh start pays only while more variables than this, for each row, can still move.
_WORTH_RESTARTING = 1.5


@dataclass(frozen=True)
class StartRequest:
    """A start request says which objective an engine is built for, and what is known that could help it start.

    `levels` is a number of the fastest levels. For the bottleneck or the levels, they are open in any case; for
    deeper levels, they are those not yet settled; and for the cost, they are the only ones open.
    """

    objective: Literal["total", "bottleneck", "levels", "deeper levels", "cost"]
    hint: Plan | SavedBasis | None = None
    levels: int = 0
    in_use: Indices | None = None  # for deeper levels: the routes of the last basis
    cost: Floats | None = None  # by route: for the cost, or for the bottleneck if the cost comes next
    of_sources: bool = False  # for the total: the side whose gap is minimised
    urgency: Floats | None = None  # for the total: a weight for each destination, where they are served in turn


class StartPolicy:
    """A start policy guesses one engine's first basis, and later says when a fresh engine would be quicker."""

    def __init__(self, program: ScaledProgram, monitor: Monitor, residue: float) -> None:
        """Prepare to start on `program`. `residue` is the most flow that may be rounding, in the program's unit."""
        self._program = program
        self._monitor = monitor
        self._residue = residue
        self._is_worth_a_careful_start = program.row_count >= _FEWEST_ROWS_FOR_A_CAREFUL_START
        self._pivots_before = monitor.pivots
        self._is_from_plan = False
        self._serves_one_level = False
        self._serves_cost_up_to = 0  # The start serves the cost too, if the bottleneck level ends at this variable.

    def start(self, request: StartRequest, may_defer_levels: bool, report_bound: Callable[[int], None]) -> CrashBasis:
        """Return a first basis for the objective of `request`.

        With `may_defer_levels`, a start for all the levels may be made for the bottleneck alone, and leave the deeper
        levels to another. `report_bound` is called with a level that every plan needs, as soon as one is known.
        """
        program, monitor = self._program, self._monitor
        columns = program.columns
        cost = None if request.cost is None else request.cost.take(columns.routes)
        if request.objective in ("bottleneck", "levels"):
            return self._start_for_levels(request, cost, may_defer_levels, report_bound)
        end = columns.start_of(request.levels)
        if isinstance(request.hint, SavedBasis):
            least_end = columns.count if cost is None else end  # Only a cost is confined to the fastest levels.
            return from_basis(program, request.hint, least_end)
        if cost is not None and self._is_worth_a_careful_start and end > columns.first:
            return cold.basis_for_cost(program, cost, end, monitor)
        if request.in_use is not None:
            in_use = columns.variables_of(request.in_use)
            return cold.basis_for_deeper_levels(program, end, in_use[in_use >= 0] - columns.first, monitor)
        if not self._is_worth_a_careful_start or not len(columns.routes):
            return from_greedy_fill(program, columns.count, beyond_need=True)
        side = program.sources if request.of_sources else program.destinations
        return cold.basis_for_total(program, side, request.urgency, monitor)

    def restarts_for_levels(self, simplex: FloatSimplex, is_doubtful: bool) -> bool:
        """Return whether the levels after the one just settled should get a fresh start.

        They should if the start was for the bottleneck alone, or if the pivots since have cost as much as another.
        The pivots do not count if the engine `is_doubtful`, that is, has met a close call.
        """
        allowed = _WARM_PIVOTS_PER_ROW_TO_RESTART if self._is_from_plan else _PIVOTS_PER_ROW_TO_RESTART
        has_pivoted_enough = self._pivots_per_row() > allowed and not is_doubtful
        return (self._serves_one_level or has_pivoted_enough) and self._restart_could_pay(simplex)

    def restarts_for_cost(self, simplex: FloatSimplex, ceiling: int) -> bool:
        """Return whether the cost, over the variables up to `ceiling`, should get a fresh start.

        It should not if the start was made for that same cost, and few pivots have moved the basis since.
        """
        started_for_cost = ceiling == self._serves_cost_up_to
        is_near_optimum = started_for_cost and self._pivots_per_row() < _WARM_PIVOTS_PER_ROW_TO_RESTART
        return not is_near_optimum and self._restart_could_pay(simplex)

    def _start_for_levels(
        self, request: StartRequest, cost: Floats | None, may_defer_levels: bool, report_bound: Callable[[int], None]
    ) -> CrashBasis:
        """Find a lower bound on the bottleneck (the paper's Step 1), and return a first basis near it (Step 2).

        With `may_defer_levels`, the basis may be made for the bottleneck alone. `report_bound` is given the bound.
        """
        program, monitor = self._program, self._monitor
        # A start for all the levels is slow to prove the first, which matters under a time limit.
        is_short_of_time = monitor.deadline < math.inf and program.model.row_count >= _FEWEST_ROWS_FOR_BOTTLENECK_FIRST
        bottleneck_comes_first = is_short_of_time and request.hint is None
        wants_all_levels = request.objective == "levels" and not bottleneck_comes_first
        max_flow_sides = flow_sides(program)
        # A maximum flow finds its own groups.
        needed_level, is_regional = self._lower_bound(with_groups=wants_all_levels or max_flow_sides is None)
        report_bound(needed_level)
        least_end = program.columns.start_of(max(needed_level + 1, request.levels))
        if isinstance(request.hint, SavedBasis):
            return from_basis(program, request.hint, least_end)
        if request.hint is not None:
            warm_start = self._start_from_plan(request.hint, least_end)
            if warm_start is not None:
                return warm_start
            monitor.enter("feasibility")  # The listener hears that the plan was dropped and the solve begins again.

        # Where regions set the bottleneck, the bound is loose, and a start for all the levels would be a poor guess.
        self._serves_one_level = not wants_all_levels or (is_regional and may_defer_levels)
        if not self._is_worth_a_careful_start or least_end == program.row_count:
            return from_greedy_fill(program, least_end)
        if max_flow_sides is not None and self._serves_one_level:
            needy, other = max_flow_sides
            return from_max_flow(program, needy, other, least_end, monitor)
        if cost is not None and not is_regional:
            self._serves_cost_up_to = least_end
            return cold.basis_for_bottleneck_and_cost(program, cost, least_end, monitor)
        return cold.basis_for_levels(
            program, least_end, monitor, all_levels=not self._serves_one_level, is_regional=is_regional
        )

    def _lower_bound(self, *, with_groups: bool) -> tuple[int, bool]:
        """Return a level that every plan needs, or -1 if there is none, and whether that bound is regional.

        The bound comes from single sites, and `with_groups` from groups of sites too. It is regional if the groups
        raise it by much.
        """
        columns = self._program.columns
        end_for_sites = bounds.end_for_sites(self._program, self._residue, self._monitor)
        end = end_for_sites
        if with_groups:
            end = bounds.end_for_groups(self._program, end_for_sites, self._residue, self._monitor)
        needed_level = columns.level_of(end - 1) if end > columns.first else -1
        is_regional = end - columns.first > _REGIONAL_EXCESS * (end_for_sites - columns.first)
        return max(needed_level, columns.slowest_forced_level(columns.levels.count)), is_regional

    def _start_from_plan(self, plan: Plan, least_end: int) -> CrashBasis | None:
        """Return a first basis from the caller's plan, or None if it uses too many routes from `least_end` on.

        A cold start is then likely to be quicker. For the same reason, a plan that is taken is granted only so many
        pivots. A small program always takes the plan.
        """
        program = self._program
        if not self._is_worth_a_careful_start:
            return from_plan(program, plan, least_end)
        slow_routes = np.count_nonzero(program.columns.variables_of(plan.route) >= least_end)
        if slow_routes > _MOST_SLOW_ROUTES_PER_ROW * program.row_count:
            return None
        self._is_from_plan = True
        return replace(
            from_plan(program, plan, least_end), is_rough=True, patience=program.row_count * _PATIENCE_PER_ROW
        )

    def _pivots_per_row(self) -> float:
        """Return the pivots that this engine has made, for each row of its program."""
        return (self._monitor.pivots - self._pivots_before) / self._program.row_count

    def _restart_could_pay(self, simplex: FloatSimplex) -> bool:
        """Return whether the program is large enough, and enough of it is still free, for a fresh start to pay."""
        return (
            self._is_worth_a_careful_start
            and simplex.free_variable_count() > _WORTH_RESTARTING * self._program.row_count
        )
