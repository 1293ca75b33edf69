"""This module states `max_sources` in the linear relaxation, with no binary columns.

A *pair* is a source and a destination, with all the modes between them. Where U is the most that a pair could carry,
each destination gets the row

    sum over its pairs of (what the pair carries) / U  <=  max_sources.

So a pair that is still undecided counts by the share of U that it carries. One that the search has switched on must
count in full, however little it carries. The dual simplex can follow only changes of bounds, so each route has a *twin*
column, which is the same but for having no entry in that row. To switch a pair on, its routes hand their bounds to
their twins, and the row's logical is kept at least 1 higher.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.program import ScaledProgram
from fttpi.model.arrays import Floats, Indices, run_starts, sum_by
from fttpi.model.loads import Loads
from fttpi.model.rows import BlendRows
from fttpi.search.region import Region

_LEFT_OUT = -1  # the place of a row that the scaled program does not have


class SourceCounts:
    """These are the `rows` that count each destination's sources in one relaxation, and the twins that go with them."""

    def __init__(self, loads: Loads, region: Region) -> None:
        """Build each destination's row `sum of (what a pair carries) / (the most that it could) <= max_sources`."""
        routes = loads.network.routes
        self._pair_of_route = loads.pair
        self._destination_of_pair = routes.destination[run_starts(loads.pair)].astype(np.intp)

        # Each of these arrays has an entry for each route.
        at_source = loads.at_sources.most.take(routes.source)
        at_destination = loads.at_destinations.most.take(routes.destination)
        on_all_modes = np.bincount(loads.pair, weights=region.most).take(loads.pair)
        most_of_pair = np.minimum(on_all_modes, np.minimum(at_source, at_destination))
        is_counted = loads.limits_sources.take(routes.destination) & (most_of_pair > 0)
        coefficients = is_counted / np.where(is_counted, most_of_pair, 1.0)
        self.rows = BlendRows.of(coefficients, np.where(loads.limits_sources, loads.most_sources, 0.0))

        # The routes' minimums are already taken off the row's right side, so switching a pair on adds only the rest.
        self._uncounted_share = 1 - np.bincount(loads.pair, weights=coefficients * region.least)

    def with_twins(self, program: ScaledProgram, count_rows: slice) -> ScaledProgram:
        """Return the program with a twin for each route's column, and note where the program has the counting rows.

        A twin is a copy of the column with no entry in the row that counts its destination's sources. `count_rows` says
        where the unscaled model has those rows. The program leaves out any row that could never bind.
        """
        place_in_program = np.full(program.model.row_count, _LEFT_OUT)
        place_in_program[program.model_row] = np.arange(program.row_count)
        row_of_destination = place_in_program[count_rows]
        self._pair_of_column = self._pair_of_route[program.columns.routes]
        self._row_of_pair: Indices = row_of_destination.take(self._destination_of_pair)
        # A pair that counts in full takes up this much of its row, in the program's scale.
        scaled_share = self._uncounted_share / program.row_scale[self._row_of_pair] / program.unit
        self._slack_if_on = np.where(self._row_of_pair != _LEFT_OUT, scaled_share, 0.0)
        return program.with_twins(without=row_of_destination)

    def switch_on(self, pair_is_on: Floats, lower: Floats, upper: Floats) -> None:
        """Change the columns' bounds in place, so that each pair that has a 1 in `pair_is_on` counts in full.

        `lower` and `upper` run over the logicals, then the routes' original columns, then their twins. A route of such
        a pair hands its bounds to its twin, which has no entry in the row of `max_sources`. The pair takes up its one
        source in that row through a higher lower bound on the row's logical instead.
        """
        self._twin_is_used = pair_is_on.take(self._pair_of_column) > 0
        row_count = len(lower) - 2 * len(self._twin_is_used)
        for bounds in (lower, upper):
            originals, twins = bounds[row_count:].reshape(2, -1)  # These are views, so they write to `bounds`.
            twins[:] = originals * self._twin_is_used
            originals -= twins
        rows = np.maximum(self._row_of_pair, 0)  # A pair whose row is left out adds 0, so any row will do for it.
        lower[:row_count] += sum_by(rows, pair_is_on * self._slack_if_on, row_count)
        # A logical's bounds must not cross.
        np.maximum(upper[:row_count], lower[:row_count], out=upper[:row_count])

    def by_route(self, by_column: Floats) -> Floats:
        """Return one value for each route, from values for the routes' original columns followed by their twins.

        A route takes its twin's value if the last `switch_on` made its pair count in full.
        """
        originals, twins = by_column.reshape(2, -1)
        return np.where(self._twin_is_used, twins, originals)

    def rates(self, duals: Floats) -> Floats:
        """Return, for each pair, the most that the dual bound from `duals` gains if that pair counts as a full source.

        Counting in full tightens the row of `max_sources` by `_slack_if_on`, and only a negative dual gains by that.
        """
        gain_per_unit = np.maximum(-duals.take(self._row_of_pair), 0)
        return np.asarray(gain_per_unit * self._slack_if_on)
