"""Steps 1 and 2: the lower bound, and which start serves what an engine is built for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from fttpi.core.floating import bounds
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.starts import cold
from fttpi.core.floating.starts.crash import SMALL_ROWS, CrashBasis, from_basis, from_plan
from fttpi.core.floating.starts.max_flow import flow_sides
from fttpi.core.monitor import Monitor
from fttpi.core.standard_form import SavedBasis
from fttpi.model.arrays import Floats, Indices
from fttpi.model.plan import Plan

_REGIONAL = 1.05  # groups of sites need this many times the routes that single sites do


@dataclass(frozen=True)
class StartRequest:
    """What an engine is built for. It decides the first basis, and so only the speed.

    `levels` counts the fastest levels. For the bottleneck or the levels, they are open in any case; for
    deeper levels, they are those not yet settled; and for the cost, they are the only ones open.
    """

    aim: Literal["total", "bottleneck", "levels", "deeper levels", "cost"]
    hint: Plan | SavedBasis | None = None
    levels: int = 0
    in_use: Indices | None = None  # for deeper levels: the routes of the last basis
    then_cost: bool = False  # for the bottleneck: the cost comes next
    of_sources: bool = False  # for the total: the side whose gap is minimised


@dataclass(frozen=True)
class Starter:
    program: ScaledProgram
    monitor: Monitor
    residue: float  # the most flow that may be rounding, in the program's unit
    report_bound: Callable[[int], None]  # takes a level that every plan needs

    def for_stage(self, request: StartRequest, cost: Floats | None) -> CrashBasis:
        """For the total, deeper levels, or the given cost."""
        program, columns = self.program, self.program.columns
        end = columns.start_of(request.levels)
        if isinstance(request.hint, SavedBasis):
            return from_basis(program, request.hint, columns.count if cost is None else end)
        if cost is not None:
            return cold.for_cost(program, cost, end, self.monitor)
        if request.in_use is None:
            return cold.for_total(
                program, program.sources if request.of_sources else program.destinations, self.monitor
            )
        in_use = columns.variables_of(request.in_use)
        return cold.for_deeper_levels(program, end, in_use[in_use >= 0] - columns.first, self.monitor)

    def for_levels(self, request: StartRequest, may_split: bool, cost: Floats | None) -> CrashBasis:
        """Where regions set the bottleneck, the bound is loose, and a start for all the levels would be poorly aimed.

        If it `may_split` the work, the start is then for the bottleneck alone. `cost` is given if it comes next.
        """
        program, columns, hint = self.program, self.program.columns, request.hint
        deep = request.aim == "levels"
        least = for_sites = bounds.end_for_sites(program, self.residue, self.monitor)
        if deep or not flow_sides(program):  # a maximum flow finds its own groups
            least = bounds.end_for_groups(program, for_sites, self.residue, self.monitor)
        is_regional = least - columns.first > _REGIONAL * (for_sites - columns.first)
        needed = columns.level_of(least - 1) if least > columns.first else -1
        needed = max(needed, columns.worst_forced(columns.levels.count))
        self.report_bound(needed)
        least = columns.start_of(max(needed + 1, request.levels))
        if isinstance(hint, SavedBasis):
            return from_basis(program, hint, least)
        if hint is not None:
            if warm := from_plan(program, hint, least):
                return warm
            self.monitor.enter("feasibility")  # the first try ends here
        is_estimated = program.size >= SMALL_ROWS and least > columns.first and not flow_sides(program)
        if cost is not None and is_estimated and not is_regional:
            return cold.for_bottleneck_and_cost(program, cost, least, self.monitor)
        is_shallow = not deep or (is_regional and may_split)
        return replace(
            cold.for_levels(program, least, not is_shallow, is_regional, self.monitor), is_shallow=is_shallow
        )
