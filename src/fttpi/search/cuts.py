"""This module separates cutting planes, and keeps them in a pool.

A cut is a row that every whole plan meets, and that some fractional plan does not. Each cut here is on the routes of
one site. A site with few ways to mix its loads is cut down to their convex hull (`patterns.py`). Such a cut depends on
the region's bounds, so it holds only within that region. At any other site the rows get mixed-integer rounding
(`rounding.py`), whose cuts hold everywhere.

The cuts at the destinations are stated as `BlendRows`, like more impurity limits, so the basis keeps its blocks.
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
from fttpi.search.policy import MOST_CUTS_AT_A_SITE, MOST_IDLE_ROUNDS, SEPARATION_WORK
from fttpi.search.region import Region
from fttpi.search.rounding import Inequality, SiteRounding
from fttpi.search.tolerances import INTEGRALITY, LEAST_VIOLATION


@dataclass
class _Cut:
    """A cut in the pool is an inequality on the `routes` of one site."""

    routes: Indices
    row: Inequality
    valid_in: Region | None  # None if it holds for every whole plan
    idle_rounds: int = 0  # successive rounds in which it has been slack

    def slack(self, amounts: Floats) -> float:
        """Return how far a plan, given on all the network's routes, stays within the cut."""
        return float(self.row.most - self.row.coefficients @ amounts[self.routes])


class CutPool:
    """This finds and keeps the cuts of each site. The sites are numbered through the sources, then the destinations."""

    def __init__(self, loads: Loads, effort: Effort) -> None:
        self._loads = loads
        self._effort = effort
        self._source_count = loads.network.shape[0]
        self._cuts: dict[int, list[_Cut]] = defaultdict(list)
        self._patterns: dict[int, Patterns] = {}

    def rows(self, region: Region) -> list[SideRows]:
        """Return the cuts that are valid in a region, as families of rows, and drop the others from the pool."""
        # Many cuts share a region, so each region is compared only once.
        regions_by_id = {id(cut.valid_in): cut.valid_in for cuts in self._cuts.values() for cut in cuts}
        is_valid = {key: valid_in is None or region.is_within(valid_in) for key, valid_in in regions_by_id.items()}
        for cuts in self._cuts.values():
            cuts[:] = [cut for cut in cuts if is_valid[id(cut.valid_in)]]
        return [*self._rows_at_destinations(), *self._rows_at_sources()]

    def separate(self, region: Region, amounts: Floats) -> bool:
        """Add a cut at each site where one excludes the fractional plan `amounts`, and return whether any was added."""
        new_cuts = {}
        for site in self._fractional_sites(amounts).tolist():
            cut = self._best_cut(site, region, amounts)
            if cut is not None:
                new_cuts[site] = cut
        if new_cuts:
            self._drop_idle_cuts(amounts)
        for site, cut in new_cuts.items():
            self._cuts[site].append(cut)
        return bool(new_cuts)

    def _fractional_sites(self, amounts: Floats) -> Indices:
        """Return the sites at which to seek a cut, which are the ends of the routes that carry part of a load.

        The sites are numbered through the sources and then the destinations. With one size of load, a source's only row
        has whole bounds and gives no cut, so the sources are left out.
        """
        loads = self._loads
        counts = amounts / np.where(loads.size > 0, loads.size, np.inf)
        fractional_routes = np.flatnonzero(np.abs(counts - np.rint(counts)) > INTEGRALITY)
        source, destination = loads.network.routes.ends(fractional_routes)
        sites = self._source_count + destination
        if not loads.common_size:
            sites = np.append(source, sites)
        return np.unique(sites)

    def _drop_idle_cuts(self, amounts: Floats) -> None:
        """Drop the cuts that have been slack for too many rounds in a row, counting this round's plan `amounts`.

        A site that has all the cuts that it may keep also loses the one that has been slack longest, to make room.
        """
        for cuts in self._cuts.values():
            for cut in cuts:
                cut.idle_rounds = cut.idle_rounds + 1 if cut.slack(amounts) > LEAST_VIOLATION else 0
            kept = [cut for cut in cuts if cut.idle_rounds < MOST_IDLE_ROUNDS]
            kept.sort(key=lambda cut: cut.idle_rounds)
            cuts[:] = kept[: MOST_CUTS_AT_A_SITE - 1]

    def _best_cut(self, site: int, region: Region, amounts: Floats) -> _Cut | None:
        """Return a cut at one site that excludes the plan `amounts`, or None if none is found.

        It comes from the site's patterns if those are few enough to list, and otherwise from mixed-integer rounding.
        """
        loads = self._loads
        routes = loads.routes_at[site]
        limits = self._limits_at(site, routes)
        if not limits and loads.common_size:  # The site's only row then has whole bounds, so it gives no cut.
            return None
        self._effort.spend(SEPARATION_WORK)
        patterns = self._patterns.get(site)
        if patterns is None or not patterns.were_listed_for(region):
            patterns = self._patterns[site] = Patterns(loads, site, region, limits)
        if patterns.are_listed:
            row = patterns.cut(amounts[routes])
            return None if row is None else _Cut(routes, row, valid_in=region)

        # Earlier cuts can be rounded again, but only those that hold everywhere give a cut that does.
        earlier_cuts = [cut.row for cut in self._cuts[site] if cut.valid_in is None]
        row = SiteRounding(loads, site, amounts[routes]).deepest_cut([*limits, *earlier_cuts])
        return None if row is None else _Cut(routes, row, valid_in=None)

    def _limits_at(self, site: int, routes: Indices) -> list[Inequality]:
        """Return a destination's impurity limits, as inequalities on its `routes`. A source has none."""
        if site < self._source_count:
            return []
        destination = site - self._source_count
        selection = self._loads.rounded_network.routes.select(routes)
        return [
            Inequality(family.entries(selection).value, float(family.range.most[destination]))
            for family in self._loads.eased_rows
            if isinstance(family, BlendRows) and family.sign[destination]
        ]

    def _rows_at_destinations(self) -> list[BlendRows]:
        """Return the destinations' cuts as families of rows. Family k has cut k of every destination that has one."""
        route_count = len(self._loads.size)
        destination_count = self._loads.network.shape[1]
        families: list[tuple[Floats, Floats]] = []  # a coefficient for each route, and a bound for each destination
        for site, cuts in self._cuts.items():
            if site < self._source_count:
                continue
            for number, cut in enumerate(cuts):
                if number == len(families):
                    families.append((np.zeros(route_count), np.zeros(destination_count)))
                coefficients, most = families[number]
                coefficients[cut.routes] = cut.row.coefficients
                most[site - self._source_count] = cut.row.most
        return [BlendRows.of(coefficients, most) for coefficients, most in families]

    def _rows_at_sources(self) -> list[ListedRows]:
        """Return the sources' cuts as one family of listed rows, or no family if there are none."""
        cuts: list[_Cut] = []
        for site, site_cuts in self._cuts.items():
            if site < self._source_count:
                cuts += site_cuts
        if not cuts:
            return []
        bounds = Range.up_to(np.array([cut.row.most for cut in cuts]))
        routes = np.concatenate([cut.routes for cut in cuts])
        rows = np.arange(len(cuts)).repeat([len(cut.routes) for cut in cuts])
        coefficients = np.concatenate([cut.row.coefficients for cut in cuts])
        return [ListedRows.of(bounds, routes, rows, coefficients)]
