"""Cuts: rows that every whole plan meets, and a fractional one does not. Each is on the routes of one site.

A site with few ways to mix its loads is cut down to their convex hull (`patterns.py`). Any other site's rows are
rounded (`rounding.py`). A cut for each destination makes one more kind of limit, so the basis keeps its blocks.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from fttpi.core.monitor import Effort
from fttpi.model.arrays import Floats, Indices
from fttpi.model.loads import Loads
from fttpi.model.rows import BlendRows, ListedRows, Range, SideRows
from fttpi.search.patterns import Patterns
from fttpi.search.region import Region
from fttpi.search.rounding import LEAST_DEPTH, WHOLE, Inequality, SiteRounding

_MOST_AT_A_SITE = 8
_MOST_IDLE = 2  # rounds in a row in which a cut is slack
_SITE_WORK = 3  # pivots that the cuts of one site count as


@dataclass
class _Cut:
    routes: Indices
    row: Inequality
    within: Region | None  # the plans that it holds for; None for all
    idle: int = 0

    def slack(self, amounts: Floats) -> float:
        return float(self.row.most - self.row.coefficients @ amounts[self.routes])


class CutPool:
    """Sites count through the sources, and then the destinations."""

    def __init__(self, loads: Loads, effort: Effort) -> None:
        self._loads, self._effort = loads, effort
        self._cuts: dict[int, list[_Cut]] = defaultdict(list)
        self._patterns: dict[int, Patterns] = {}

    def rows(self, region: Region) -> list[SideRows]:
        """The cuts that hold in a region. The others are forgotten."""
        regions = {id(cut.within): cut.within for cuts in self._cuts.values() for cut in cuts}
        holds = {key: within is None or region.is_within(within) for key, within in regions.items()}
        for cuts in self._cuts.values():
            cuts[:] = [cut for cut in cuts if holds[id(cut.within)]]
        return [*self._at_destinations(), *self._at_sources()]

    def separate(self, region: Region, amounts: Floats) -> bool:
        """Add a cut at each site where one excludes a fractional plan. Returns whether any did."""
        loads, found = self._loads, {}
        counts = amounts / np.where(loads.size > 0, loads.size, np.inf)
        source, destination = loads.network.routes.ends(np.flatnonzero(np.abs(counts - np.rint(counts)) > WHOLE))
        sites = np.unique(np.append(source[: 0 if loads.one_size else None], loads.network.shape[0] + destination))
        for site in sites.tolist():
            if cut := self._deepest(site, region, amounts):
                found[site] = cut
        if found:
            self._retire(amounts)
        for site, cut in found.items():
            self._cuts[site].append(cut)
        return bool(found)

    def _retire(self, amounts: Floats) -> None:
        for cuts in self._cuts.values():
            for cut in cuts:
                cut.idle = cut.idle + 1 if cut.slack(amounts) > LEAST_DEPTH else 0
            cuts[:] = sorted((cut for cut in cuts if cut.idle < _MOST_IDLE), key=lambda cut: cut.idle)
            del cuts[_MOST_AT_A_SITE - 1 :]

    def _deepest(self, site: int, region: Region, amounts: Floats) -> _Cut | None:
        loads, routes = self._loads, self._loads.routes_at[site]
        rows = self._own_rows(site, routes)
        if not rows and loads.one_size:
            return None
        self._effort.spend(_SITE_WORK)
        if site not in self._patterns or not self._patterns[site].are_those_of(region):
            self._patterns[site] = Patterns(loads, site, region, rows)
        if (patterns := self._patterns[site]).are_listed:
            row = patterns.cut(amounts[routes])
            return row and _Cut(routes, row, region)
        rows += [cut.row for cut in self._cuts[site] if cut.within is None]
        row = SiteRounding(loads, site, amounts[routes]).deepest_cut(rows)
        return row and _Cut(routes, row, None)

    def _own_rows(self, site: int, routes: Indices) -> list[Inequality]:
        """A destination's blends."""
        network = self._loads.relaxation
        if (destination := site - network.shape[0]) < 0:
            return []
        at = network.routes.select(routes)
        limited = (each for each in self._loads.eased_rows if isinstance(each, BlendRows) and each.sign[destination])
        return [Inequality(each.entries(at).value, float(each.range.most[destination])) for each in limited]

    def _at_destinations(self) -> list[BlendRows]:
        """Each destination's first cut is in the first family, and so on."""
        sources, destinations = self._loads.network.shape
        families: list[tuple[Floats, Floats]] = []
        for site, cuts in self._cuts.items():
            for depth, cut in enumerate(cuts if site >= sources else ()):
                if depth == len(families):
                    families.append((np.zeros(len(self._loads.size)), np.zeros(destinations)))
                coefficients, most = families[depth]
                coefficients[cut.routes], most[site - sources] = cut.row
        return [BlendRows.of(*each) for each in families]

    def _at_sources(self) -> list[ListedRows]:
        cuts = [cut for site, cuts in self._cuts.items() if site < self._loads.network.shape[0] for cut in cuts]
        if not cuts:
            return []
        routes = np.concatenate([cut.routes for cut in cuts])
        row = np.arange(len(cuts)).repeat([len(cut.routes) for cut in cuts])
        coefficients, most = zip(*(cut.row for cut in cuts))
        return [ListedRows.of(Range.up_to(np.array(most)), routes, row, np.concatenate(coefficients))]
