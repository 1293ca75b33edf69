"""A quick look at a slow route, before the cost of a trial: could it beat the last place on the list?"""

from __future__ import annotations

from bisect import bisect_right

import numpy as np

from fttpi.core.floating.probe import Probe
from fttpi.core.monitor import Monitor
from fttpi.core.standard_form import SavedBasis
from fttpi.model.certificate import Certificate
from fttpi.model.parameter import Parameter, Score
from fttpi.strategy.attempt import Hints
from fttpi.strategy.remedies.prospects import Prospects
from fttpi.strategy.remedies.trials import Solved
from fttpi.strategy.solver import FLOAT_FAILURES


class Screen:
    def __init__(self, base: Solved, prospects: Prospects, monitor: Monitor) -> None:
        self._base, self._prospects, self._monitor = base, prospects, monitor.aside()
        self._probe: Probe | None = None
        self._seen: dict[Parameter, SavedBasis | None] = {}
        self._is_usable = base.score.has_plan and not base.network.allow_shortfall

    def looks_at(self, parameter: Parameter, to_beat: Score) -> bool:
        """Whether it did. It looks once at each, and hands what it learns to the prospects."""
        network, start = self._base.network, self._base.bases.get(0)
        is_a_new_route = parameter.argument == "actual_time" and parameter not in self._seen
        if not (self._is_usable and is_a_new_route and isinstance(start, SavedBasis)):
            return False
        levels, ratio = network.levels, to_beat.ratio * (1 + network.same_ratio)
        level = bisect_right(range(levels.count), ratio, key=lambda each: network.level_ratio(levels, each)) - 1
        if levels.of(np.array([parameter.place]))[0] <= level:
            return False
        try:
            self._probe = self._probe or Probe(network, start, self._monitor)
            has_plan, duals = self._probe.sound(level, parameter.place)
        except FLOAT_FAILURES:
            self._is_usable = False
            return False
        self._prospects.learn(Certificate.of(duals, network), to_beat.ratio, has_plan)
        self._seen[parameter] = self._probe.saved_basis() if has_plan else None
        return True

    def start_for(self, parameter: Parameter) -> Hints:
        vertex = self._seen.pop(parameter, None)
        return self._base.start if vertex is None else {0: vertex}
