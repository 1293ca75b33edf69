"""`max_sources` in a relaxation: a row for each destination, which counts its sources.

A pair of sites that is still undecided counts by the share that it carries of the most that it could. One that a
search has switched on counts in full, however little it carries. That must be a change of bounds alone, so each route
has a *twin* column with no entry in the row. The twin takes over, and the row's logical is kept at least 1 higher.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.program import ScaledProgram
from fttpi.model.arrays import Floats, Indices, run_starts, sum_by
from fttpi.model.loads import Loads
from fttpi.model.rows import BlendRows
from fttpi.search.region import Region


class SourceCounts:
    def __init__(self, loads: Loads, region: Region) -> None:
        routes, self._pair = loads.network.routes, loads.pair
        ends = np.minimum(
            loads.at_sources.most.take(routes.source), loads.at_destinations.most.take(routes.destination)
        )
        most = np.minimum(np.bincount(loads.pair, region.most).take(loads.pair), ends)
        counts = loads.limits_sources.take(routes.destination) & (most > 0)
        shares = counts / np.where(counts, most, 1.0)
        self.rows = BlendRows.of(shares, np.where(loads.limits_sources, loads.most_sources, 0.0))
        self._destination = routes.destination[run_starts(loads.pair)].astype(np.intp)  # of each pair
        self._uncounted = 1 - np.bincount(loads.pair, shares * region.least)  # the minimums are off the row already

    def with_twins(self, program: ScaledProgram, rows: slice) -> ScaledProgram:
        """`rows` are its own among the model's. The program has left out those that could never bind."""
        self._pair_of_column = self._pair[program.columns.routes]
        place = np.full(program.model.rows, -1)
        place[program.model_row] = np.arange(program.size)
        self._row: Indices = place[rows].take(self._destination)  # of each pair
        self._weight = np.where(self._row >= 0, self._uncounted / program.row_scale[self._row] / program.unit, 0.0)
        return program.with_twins(without=place[rows])

    def switch(self, is_on: Floats, lower: Floats, upper: Floats) -> None:
        """Hand the bounds of the routes that are on to their twins. `is_on` is 1 or 0 for each pair."""
        self._has_switched = is_on.take(self._pair_of_column) > 0
        first = len(lower) - 2 * len(self._has_switched)
        for bounds in (lower, upper):
            own, twins = bounds[first:].reshape(2, -1)
            twins[:] = own * self._has_switched
            own -= twins
        lower[:first] += sum_by(np.maximum(self._row, 0), is_on * self._weight, first)
        np.maximum(upper[:first], lower[:first], out=upper[:first])

    def of_routes(self, by_column: Floats) -> Floats:
        """The value of whichever twin stands for each route."""
        own, twins = by_column.reshape(2, -1)
        return np.where(self._has_switched, twins, own)

    def rates(self, duals: Floats) -> Floats:
        """The most that a dual bound gains by each pair's being on."""
        return np.asarray(np.maximum(-duals.take(self._row), 0) * self._weight)
