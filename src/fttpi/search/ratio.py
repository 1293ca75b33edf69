"""The least level at which a region has any whole plan. Each level that is tried takes a search of its own."""

from __future__ import annotations

import numpy as np

from fttpi.core.monitor import Monitor
from fttpi.model.loads import Loads
from fttpi.search.incumbent import Incumbent
from fttpi.search.minimiser import Minimiser
from fttpi.search.region import Objective, Region, flow_on

_LEAP, _FIRST_LEAP = 4, 1 / 100  # from one level tried to the next; the first is that share of the levels below
_MOST_SUSPECTS = 50  # destinations that are tried alone


class RatioSearch:
    def __init__(self, loads: Loads, incumbent: Incumbent, minimiser: Minimiser, monitor: Monitor) -> None:
        self._loads, self._incumbent, self._minimiser, self._monitor = loads, incumbent, minimiser, monitor
        self._network, self._levels = loads.network, loads.network.levels
        self._has_tried_alone = False

    def narrow(self, region: Region, lowest: int, work: float, cost: Objective | None = None) -> int:
        """Seek any plan from both ends of the levels in doubt. Returns the lowest level that is not ruled out.

        With a `cost`, only the plans within the incumbent's budget count.
        """
        lowest, undecided = self._climb(region, lowest, work, cost)
        return self._descend(region, lowest, undecided, work, cost)

    def _climb(self, region: Region, lowest: int, work: float, cost: Objective | None) -> tuple[int, int]:
        """In growing leaps, until a level has a plan, or is undecided while there is a plan above it.

        Returns the lowest level not ruled out, and the highest that was tried in vain.
        """
        level, tried, leap = lowest, lowest - 1, 1
        while level < (reached := self._incumbent.level):
            is_empty = self._is_empty(region, level, work, cost)
            if self._incumbent.level < reached and not is_empty:
                break
            tried, lowest = level, level + 1 if is_empty else lowest
            if cost is None and (raised := self._each_destination_alone(region, lowest)) > lowest:
                level, tried, lowest, leap = raised - 1, raised - 1, raised, 1
                self.report_bound(lowest)
            elif not is_empty and self._incumbent.amounts is not None:
                break
            elif not is_empty:
                leap = max(leap, int(_FIRST_LEAP * level))
            level, leap = max(min(level + leap, reached - 1), level + 1), leap * (2 if is_empty else _LEAP)
        return lowest, tried

    def _descend(self, region: Region, lowest: int, tried: int, work: float, cost: Objective | None) -> int:
        """Halve the way from the incumbent's level to the one `tried`. After a doubt, go down from the incumbent."""
        leap = self._levels.count if tried < lowest else 1
        while (reached := self._incumbent.level) > tried + 1:
            level = max(reached - leap, (tried + reached + 1) // 2)
            if self._is_empty(region, level, work, cost):
                tried, lowest = level, level + 1
            elif self._incumbent.level < reached:
                leap *= 2
            else:
                tried, leap = level, 1
        return lowest

    def _is_empty(self, region: Region, level: int, work: float, cost: Objective | None) -> bool:
        """Whether a search shows that there is no plan up to a level. It may find one instead."""
        objective = cost or flow_on(self._loads, region, level)
        is_empty = self._minimiser.improve(region.up_to(self._levels, level), objective, work, any_plan=True)
        if is_empty and cost is None:
            self.report_bound(level + 1)
        return is_empty

    def _each_destination_alone(self, region: Region, lowest: int) -> int:
        """Once: the least level from `lowest` up at which each destination alone has a plan."""
        if self._has_tried_alone or not (self._loads.has_switches or self._network.model.blends):
            return lowest
        self._has_tried_alone, routes = True, self._network.routes
        for destination in self._minimiser.suspects()[:_MOST_SUSPECTS]:
            own = np.unique(self._levels.of(np.flatnonzero((routes.destination == destination) & (region.most > 0))))
            for next_level in [*own[own > lowest].tolist(), self._levels.count]:
                if lowest >= self._incumbent.level or not self._minimiser.cannot_serve(
                    region.up_to(self._levels, lowest), destination
                ):
                    break
                lowest = next_level
        return lowest

    def report_bound(self, level: int) -> None:
        if self._incumbent.accepted <= level < self._levels.count:
            ratio = self._network.level_ratio(self._levels, level)
            self._monitor.lower_bound = max(self._monitor.lower_bound, ratio)
