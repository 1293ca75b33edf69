"""This module screens the time of a slow route with a few pivots, which mostly rules it out without a trial.

To beat a given ratio, making one slow route faster must leave a plan on that route and the routes within the ratio.
That linear program differs from the unchanged problem's only in its columns' upper bounds. So one program and one basis
serve for every slow route, and each is a short reoptimisation from the one before. Its duals tighten the prospects of
all the parameters, as those of a trial do.
"""

from __future__ import annotations

from bisect import bisect_right
from functools import partial

import numpy as np

from fttpi.analysis.remedies.prospects import Prospects
from fttpi.analysis.remedies.trials import TrialResult
from fttpi.core.floating.lp import FloatLP
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.starts.crash import from_basis
from fttpi.core.floating.tolerances import NO_FLOW
from fttpi.core.monitor import Monitor
from fttpi.core.standard_form import SavedBasis
from fttpi.model.network import Network
from fttpi.model.parameter import Parameter, Score
from fttpi.model.proof import Proof
from fttpi.solving.engines import BOTTLENECK_STAGE, Hints
from fttpi.solving.solver import FLOAT_FAILURES


class Screen:
    """A screen holds the one linear program on which slow routes are tested. `base` is the unchanged problem's result.

    It does nothing if that problem has no plan or allows a shortfall, or once floats have failed on the program.
    """

    def __init__(self, base: TrialResult, prospects: Prospects, monitor: Monitor) -> None:
        self._base = base
        self._prospects = prospects
        self._monitor = monitor.for_inner_solve()
        self._lp: FloatLP | None = None  # It is built when first needed.
        self._screened: dict[Parameter, SavedBasis | None] = {}  # with the final basis, if there was a plan
        self._is_usable = base.score.has_plan and not base.network.allow_shortfall

    def tighten_prospects(self, parameter: Parameter, to_beat: Score) -> bool:
        """Bound by a few pivots what a faster route could achieve, and return whether the prospects were tightened.

        This applies only if `parameter` is the time of a route that is slower than the ratio of `to_beat`, and only
        once for each route. It solves the unchanged problem on that route and the routes within the ratio. The duals
        tighten the prospects of all the parameters, which often spares this one its trial.
        """
        network = self._base.network
        start = self._base.bases.get(BOTTLENECK_STAGE)
        is_a_new_time = parameter.argument == "actual_time" and parameter not in self._screened
        if not (self._is_usable and is_a_new_time and isinstance(start, SavedBasis)):
            return False
        level = _last_level_within(network, to_beat.ratio)
        (level_of_route,) = network.levels.of(np.array([parameter.place]))
        if level_of_route <= level:
            return False
        try:
            if self._lp is None:
                self._lp = self._build_lp(start)
            lp = self._lp
            has_plan = _solve_with_route(lp, level, parameter.place)
        except FLOAT_FAILURES:
            self._is_usable = False  # The screen only saves time, so trials can do without it.
            return False
        self._prospects.tighten(Proof(lp.duals()), network, to_beat.ratio, has_plan)
        self._screened[parameter] = lp.saved_basis() if has_plan else None
        return True

    def start_for(self, parameter: Parameter) -> Hints:
        """Return a warm start for the parameter's trial: the basis of its screening, or the unchanged problem's."""
        basis = self._screened.pop(parameter, None)
        return self._base.start if basis is None else {BOTTLENECK_STAGE: basis}

    def _build_lp(self, start: SavedBasis) -> FloatLP:
        """Return the unchanged problem's linear program over all its levels, standing at the basis `start`."""
        network = self._base.network
        program = ScaledProgram(network.model, network.levels, self._monitor)
        return FloatLP(network, program, from_basis(program, start, program.row_count), self._monitor)


def _last_level_within(network: Network, ratio: float) -> int:
    """Return the slowest level whose ratio is at most `ratio`, to within rounding, or -1 if there is none."""
    levels = network.levels
    highest_ratio = ratio * (1 + network.same_ratio)
    count_within = bisect_right(range(levels.count), highest_ratio, key=partial(network.level_ratio, levels))
    return count_within - 1


def _solve_with_route(lp: FloatLP, level: int, route: int) -> bool:
    """Return whether there is a plan on one slow route and the routes up to a level. If so, minimise that level's flow.

    Either way, `lp` is left with the duals that prove the outcome.
    """
    columns = lp.program.columns
    first, end = columns.span(level)
    is_open = np.arange(columns.count) < end
    is_open[columns.first :] |= columns.routes == route  # The routes' variables follow the logicals.
    lp.set_bounds(np.where(is_open, lp.program.upper, 0.0))
    infeasibility = lp.find_feasible()
    if infeasibility > NO_FLOW:
        return False
    lp.minimise_flow(first, end)
    return True
