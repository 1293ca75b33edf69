"""This module closes in on the least level at which a region has a whole plan.

Each level that is tried takes a search of its own, which rules the level out, finds a plan, or ends *undecided* when
its work is spent. Levels that are ruled out raise the lower end, and plans that are found lower the incumbent's level.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.monitor import Monitor
from fttpi.model.loads import Loads
from fttpi.search.incumbent import Incumbent
from fttpi.search.minimiser import Minimiser
from fttpi.search.region import Objective, Region, level_flow_objective

# The stride from one level tried to the next grows by these factors.
_GROWTH_WHEN_DECIDED = 2
_GROWTH_WHEN_UNDECIDED = 4
_LEAST_STRIDE_WHEN_UNDECIDED = 1 / 100  # With no plan yet, the stride is at least this share of the levels below.
_MOST_LONE_DESTINATIONS = 50  # At most so many destinations are tried alone.


class RatioSearch:
    """A ratio search works on the levels between the lowest that is not ruled out and the incumbent's bottleneck."""

    def __init__(self, loads: Loads, incumbent: Incumbent, minimiser: Minimiser, monitor: Monitor) -> None:
        self._loads = loads
        self._network = loads.network
        self._levels = loads.network.levels
        self._incumbent = incumbent
        self._minimiser = minimiser
        self._monitor = monitor
        self._has_tried_destinations_alone = False

    def narrow(self, region: Region, lowest: int, work: float, cost: Objective | None = None) -> int:
        """Narrow the range of the least bottleneck level, and return the lowest level that is not ruled out.

        Levels are tried from `lowest` up, and then from the incumbent's down, each by a search with so much `work`.
        With a `cost`, only the plans within the incumbent's budget count.
        """
        lowest, highest_tried = self._search_upward(region, lowest, work, cost)
        return self._search_downward(region, lowest, highest_tried, work, cost)

    def report_bound(self, level: int) -> None:
        """Tell the monitor that every plan needs a level. An accepted level is no bound, since it is not optimised."""
        if self._incumbent.accepted_levels <= level < self._levels.count:
            ratio = self._network.level_ratio(self._levels, level)
            self._monitor.lower_bound = max(self._monitor.lower_bound, ratio)

    def _search_upward(self, region: Region, lowest: int, work: float, cost: Objective | None) -> tuple[int, int]:
        """Try levels from `lowest` upward in growing strides, each by a search with so much `work`.

        Return the lowest level that is not ruled out, and the highest that was tried without finding a plan. It stops
        at the first plan. A level is *undecided* if its work runs out. That stops it too if there is an incumbent to
        search down from, and otherwise lengthens the stride, since a plan is easier to find at a higher level. With a
        `cost`, only the plans within the incumbent's budget count.
        """
        level = lowest
        highest_tried = lowest - 1
        stride = 1
        while level < (incumbent_level := self._incumbent.level):
            is_ruled_out = self._rules_out(region, level, work, cost)
            if not is_ruled_out and self._incumbent.level < incumbent_level:  # The search found a faster plan.
                break
            highest_tried = level
            if is_ruled_out:
                lowest = level + 1
            needed_alone = self._level_for_destinations_alone(region, lowest) if cost is None else lowest
            if needed_alone > lowest:  # Begin again from that level.
                lowest = needed_alone
                level = highest_tried = lowest - 1
                stride = 1
                self.report_bound(lowest)
            elif not is_ruled_out:
                if self._incumbent.amounts is not None:
                    break
                stride = max(stride, int(_LEAST_STRIDE_WHEN_UNDECIDED * level))
            below_incumbent = min(level + stride, incumbent_level - 1)
            level = max(below_incumbent, level + 1)
            stride *= _GROWTH_WHEN_DECIDED if is_ruled_out else _GROWTH_WHEN_UNDECIDED
        return lowest, highest_tried

    def _search_downward(
        self, region: Region, lowest: int, highest_tried: int, work: float, cost: Objective | None
    ) -> int:
        """Try the levels between `highest_tried` and the incumbent's. Return the lowest level that is not ruled out.

        They are bisected until a level is undecided, which means that its `work` ran out. After that, the levels just
        below the incumbent's are tried first, in strides that grow for as long as plans are found.
        """
        has_undecided_level = highest_tried >= lowest
        stride = 1 if has_undecided_level else self._levels.count  # With so long a stride, `middle` decides.
        while (incumbent_level := self._incumbent.level) > highest_tried + 1:
            middle = (highest_tried + incumbent_level + 1) // 2
            level = max(incumbent_level - stride, middle)
            if self._rules_out(region, level, work, cost):
                highest_tried = level
                lowest = level + 1
            elif self._incumbent.level < incumbent_level:
                stride *= _GROWTH_WHEN_DECIDED
            else:
                highest_tried = level
                stride = 1
        return lowest

    def _rules_out(self, region: Region, level: int, work: float, cost: Objective | None) -> bool:
        """Return whether a search proves that no plan keeps to a level. A plan that it finds goes to the incumbent.

        With a `cost`, only the plans within the incumbent's budget count, so the proof gives no bound on the ratio.
        """
        objective = cost or level_flow_objective(self._loads, region, level)
        is_ruled_out = self._minimiser.improve(region.up_to(self._levels, level), objective, work, any_plan=True)
        if is_ruled_out and cost is None:
            self.report_bound(level + 1)
        return is_ruled_out

    def _level_for_destinations_alone(self, region: Region, lowest: int) -> int:
        """Return the least level, from `lowest` up, at which no destination is shown to lack a plan even by itself.

        Only the first call searches, and only if switches or impurity limits can make a lone destination hard to serve.
        It tries the destinations at which the latest fractional plan is not whole.
        """
        may_help = self._loads.has_switches or self._network.model.blend_rows
        if self._has_tried_destinations_alone or not may_help:
            return lowest
        self._has_tried_destinations_alone = True
        for destination in self._minimiser.fractional_destinations()[:_MOST_LONE_DESTINATIONS]:
            routes = np.flatnonzero((self._network.routes.destination == destination) & (region.most > 0))
            route_levels = np.unique(self._levels.of(routes))
            # Nothing changes for this destination until the level of its next route.
            for next_level in [*route_levels[route_levels > lowest].tolist(), self._levels.count]:
                if lowest >= self._incumbent.level:
                    break
                if not self._minimiser.cannot_serve(region.up_to(self._levels, lowest), destination):
                    break
                lowest = next_level
        return lowest
