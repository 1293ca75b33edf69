"""A quick look at a slow route, before the cost of a trial: could it beat the last place on the list?"""

from __future__ import annotations

from bisect import bisect_right

import numpy as np

from fttpi.analysis.remedies.prospects import Prospects
from fttpi.analysis.remedies.trials import Solved
from fttpi.core.floating.lp import FloatLP
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.starts.crash import from_basis
from fttpi.core.floating.tolerances import NO_FLOW
from fttpi.core.monitor import Monitor
from fttpi.core.standard_form import SavedBasis
from fttpi.model.certificate import Certificate
from fttpi.model.parameter import Parameter, Score
from fttpi.solving.engines import BOTTLENECK_STAGE, Hints
from fttpi.solving.solver import FLOAT_FAILURES


class Screen:
    def __init__(self, base: Solved, prospects: Prospects, monitor: Monitor) -> None:
        self._base, self._prospects, self._monitor = base, prospects, monitor.aside()
        self._lp: FloatLP | None = None
        self._seen: dict[Parameter, SavedBasis | None] = {}
        self._is_usable = base.score.has_plan and not base.network.allow_shortfall

    def looks_at(self, parameter: Parameter, to_beat: Score) -> bool:
        """Whether it did. It looks once at each, and hands what it learns to the prospects."""
        network, start = self._base.network, self._base.bases.get(BOTTLENECK_STAGE)
        is_a_new_route = parameter.argument == "actual_time" and parameter not in self._seen
        if not (self._is_usable and is_a_new_route and isinstance(start, SavedBasis)):
            return False
        levels, ratio = network.levels, to_beat.ratio * (1 + network.same_ratio)
        level = bisect_right(range(levels.count), ratio, key=lambda each: network.level_ratio(levels, each)) - 1
        if levels.of(np.array([parameter.place]))[0] <= level:
            return False
        try:
            self._lp = lp = self._lp or self._lp_at(start)
            has_plan = _has_plan(lp, level, parameter.place)
        except FLOAT_FAILURES:
            self._is_usable = False
            return False
        self._prospects.learn(Certificate.of(lp.duals(), network), to_beat.ratio, has_plan)
        self._seen[parameter] = lp.saved_basis() if has_plan else None
        return True

    def start_for(self, parameter: Parameter) -> Hints:
        basis = self._seen.pop(parameter, None)
        return self._base.start if basis is None else {BOTTLENECK_STAGE: basis}

    def _lp_at(self, start: SavedBasis) -> FloatLP:
        network = self._base.network
        program = ScaledProgram(network.model, network.levels, self._monitor)
        return FloatLP(network, program, from_basis(program, start, program.size), self._monitor)


def _has_plan(lp: FloatLP, level: int, route: int) -> bool:
    """On the routes up to a level, and one more. If so, the flow on that level is then minimised."""
    columns = lp.program.columns
    first, end = columns.span(level)
    is_open = np.arange(columns.count) < end
    is_open[columns.first :] |= columns.routes == route
    lp.set_bounds(np.where(is_open, lp.program.upper, 0.0))
    if lp.find_feasible() > NO_FLOW:
        return False
    lp.minimise_flow(first, end)
    return True
