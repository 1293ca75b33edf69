"""This module prices the variables that can still move (Step 6), and keeps a short list to enter from (Step 8)."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from fttpi.core.floating.basis import FloatBasis
from fttpi.core.floating.program import ScaledProgram, column_weights
from fttpi.core.floating.steepest_edge import EdgeLengths
from fttpi.model.arrays import Floats, Indices, Mask, run_starts

# A sample has about so many variables for each row of the program.
_SAMPLED_PER_ROW = 16

# If the candidates make fewer samples than this, pricing a sample saves too little.
_FEWEST_SAMPLES = 3

# So many candidates are worth indexing by row. The index serves when at most this share of the rows have duals.
_WORTH_AN_INDEX = 8000
_FEW_ROWS = 0.03

# A short list holds at most so many variables. One filled up with nearly improving ones holds the second figure.
_LONGEST_LIST = 1000
_FILLED_LIST = 400

# When the best slope on a list falls below this share of its first, pricing afresh pays.
_WORTHWHILE_SLOPE = 0.25

# The pricing rule is chosen again after so many pivots, by what those pivots were like.
_PIVOTS_BETWEEN_CHOICES = 50

# Steepest edge begins at this median squared length. Among shorter edges, the steepest is little better than the rest.
_LONG_EDGE = 50

# It also needs so many pivots from each list. Fewer do not pay for estimating the lengths of the list's edges.
_PIVOTS_PER_LIST = 8

# Steepest edge goes on until one of those two figures falls to this share of what it took to begin.
_SHARE_TO_END_STEEPEST_EDGE = 0.5


class Candidates:
    """Candidates are a packed copy of the columns that are neither frozen nor shut, so that pricing skips the rest."""

    def __init__(self, variables: Indices, rows: Indices, entries: Floats, row_count: int) -> None:
        self.variables = variables
        self.rows = rows
        self.entries = entries
        self._row_count = row_count
        self._samples: dict[int, Candidates] = {}  # by the place of their first variable
        self._last_sample = 0

    @classmethod
    def of(cls, program: ScaledProgram, movable: Mask) -> Candidates:
        """Copy the columns of the `movable` variables out of `program`."""
        variables = movable.nonzero()[0]
        return cls(variables, program.rows.take(variables, 1), program.entries.take(variables, 1), program.row_count)

    def part(self, places: Indices) -> Candidates:
        """Return a copy of the columns at some `places` among these candidates for pricing."""
        return Candidates(
            self.variables.take(places), self.rows.take(places, 1), self.entries.take(places, 1), self._row_count
        )

    def sets_to_price(
        self, multipliers: Floats, noise: float, cost_span: slice | None, *, may_sample: bool
    ) -> Iterator[Candidates]:
        """Yield sets of candidates to price in turn. The last holds every variable whose reduced cost may not be zero.

        If a `cost_span` is given, no variable outside it has a cost. Most levels then have only a handful of
        `multipliers` above `noise`, and only the span and the variables in those rows need pricing. Otherwise, if
        there are very many candidates and `may_sample`, an evenly spaced sample comes first, a different one each time.
        """
        if cost_span is not None and len(self.variables) >= _WORTH_AN_INDEX:
            rows = (np.abs(multipliers) > noise).nonzero()[0]
            if len(rows) <= _FEW_ROWS * len(multipliers):
                yield self._in_rows_or_span(rows, cost_span)
                return
        stride = len(self.variables) // (_SAMPLED_PER_ROW * self._row_count)
        if may_sample and stride >= _FEWEST_SAMPLES:
            offset = self._last_sample = (self._last_sample + 1) % stride
            if offset not in self._samples:
                self._samples[offset] = self.part(np.arange(offset, len(self.variables), stride))
            yield self._samples[offset]
        yield self

    def weights(self, multipliers: Floats) -> Floats:
        """Return `y A` for each candidate, where y are the `multipliers`."""
        return column_weights(multipliers, self.rows, self.entries)

    def _in_rows_or_span(self, rows: Indices, span: slice) -> Candidates:
        """Return the candidates that have an entry in one of `rows`, or that lie in a `span` of the variables."""
        sorted_rows, places = self._index_by_row
        rows = rows.astype(sorted_rows.dtype)
        firsts = sorted_rows.searchsorted(rows).tolist()
        ends = sorted_rows.searchsorted(rows, "right").tolist()
        in_rows = [places[first:end] for first, end in zip(firsts, ends)]
        in_span = np.arange(*self.variables.searchsorted((span.start, span.stop)))
        with_repeats = np.sort(np.concatenate([in_span, *in_rows]))
        return self.part(with_repeats[run_starts(with_repeats)])

    @cached_property
    def _index_by_row(self) -> tuple[Indices, Indices]:
        """Return the rows of all the entries, sorted, and the place among the candidates of each entry's variable."""
        rows = self.rows.ravel().astype(np.min_scalar_type(self._row_count))  # Short integers sort faster.
        order = rows.argsort(kind="stable")
        return rows.take(order), (order % len(self.variables)).astype(np.int32)


class PricingRule:
    """A pricing rule chooses between Dantzig's rule and steepest edge, by what the recent pivots were like.

    Steepest edge makes a pivot a quarter dearer. Where edges are long, it saves up to half of the pivots.
    """

    def __init__(self) -> None:
        self.squared_lengths: list[float] = []  # of the recent pivots' columns; the simplex adds to it
        self._list_count = 0  # of the short lists that those pivots came from
        self._edges: EdgeLengths | None = None

    def for_next_list(self, basis: FloatBasis) -> EdgeLengths | None:
        """Return the edge lengths for the next short list, or None if it should go by the reduced costs alone.

        Every so many pivots, the rule is chosen again. Steepest edge pays only if the recent edges were long and each
        list gave many pivots; a `merit` of 1 means that both just hold. It is dropped only at a lower merit, so that
        the rule does not switch back and forth.
        """
        pivots = len(self.squared_lengths)
        if pivots >= _PIVOTS_BETWEEN_CHOICES:
            median_squared_length = sorted(self.squared_lengths)[pivots // 2]
            pivots_per_list = pivots / max(self._list_count, 1)
            merit = min(median_squared_length / _LONG_EDGE, pivots_per_list / _PIVOTS_PER_LIST)
            if merit < _SHARE_TO_END_STEEPEST_EDGE:
                self._edges = None
            elif merit >= 1 and self._edges is None:
                self._edges = EdgeLengths(basis, _LONGEST_LIST)
            self.squared_lengths = []
            self._list_count = 0
        self._list_count += 1
        return self._edges


class ShortList:
    """A short list holds the variables that improve most, and keeps their reduced costs current from pivot to pivot.

    `best` is the variable to enter next, and `reduced_cost` is its reduced cost. It has the steepest *slope*: the
    reduced cost, divided by the length of the variable's edge if those lengths are estimated.
    """

    def __init__(
        self,
        program: ScaledProgram,
        candidates: Candidates,
        improving: Indices,
        reduced_costs: Floats,
        direction: Floats,
        *,
        with_nearly_improving: bool,
        edges: EdgeLengths | None,
    ) -> None:
        """List the best of the `candidates` at the places `improving`, and choose the first to enter.

        `reduced_costs` goes by candidate, and is negative where it improves. `direction` goes by variable: +1 or -1 for
        the way that it can move. `edges` estimates the edge lengths, if steepest edge is in use. Under a cost, reduced
        costs are seldom zero, and the variables nearest to improving soon do improve. `with_nearly_improving` fills a
        short list up with them, and that list serves until none on it improves.
        """
        listed = improving
        worthwhile_share = _WORTHWHILE_SLOPE
        if len(improving) > _LONGEST_LIST:
            most_improving = np.argpartition(reduced_costs.take(improving), _LONGEST_LIST)[:_LONGEST_LIST]
            listed = improving.take(np.sort(most_improving))
        elif with_nearly_improving and len(improving) < _FILLED_LIST < len(reduced_costs):
            zeros_last = np.where(reduced_costs == 0, np.inf, reduced_costs)
            listed = np.argpartition(zeros_last, _FILLED_LIST)[:_FILLED_LIST]
            worthwhile_share = 0.0
        self._program = program
        self._variables = candidates.variables.take(listed)
        self._reduced_costs = reduced_costs.take(listed)
        self._rows = candidates.rows.take(listed, 1)
        self._entries = candidates.entries.take(listed, 1) * direction.take(self._variables)
        self._edges = edges
        if edges is not None:
            edges.start_list(self._rows, self._entries)
        self._worthwhile_slope = worthwhile_share * self._choose_best()

    def advance(self, pivot_row: Floats | None, leaving: int, direction: float) -> bool:
        """Update the short list after its `best` variable has moved, and return whether the new best is worth entering.

        `pivot_row` is the leaving position's row of the old `B^-1`. The `leaving` variable takes the old best's place,
        with the `direction` in which it may move. After a bound flip there is no `pivot_row`, and `leaving` is the old
        best itself, at its other bound.
        """
        place = self._best_place
        reduced_costs = self._reduced_costs
        if pivot_row is None:
            reduced_costs[place] = -self.reduced_cost
        else:
            rates = column_weights(pivot_row, self._rows, self._entries)
            if self._edges is not None:
                self._edges.follow_pivot(place, pivot_row, rates, direction)
            dual_step = self.reduced_cost / rates.item(place)
            rates *= dual_step
            reduced_costs -= rates
            reduced_costs[place] = -dual_step * direction
        self._variables[place] = leaving
        self._rows[:, place] = self._program.rows[:, leaving]
        self._entries[:, place] = self._program.entries[:, leaving] * direction
        return self._choose_best() < self._worthwhile_slope

    def _choose_best(self) -> float:
        """Make the variable with the most negative slope the `best`, and return that slope.

        A slope is a reduced cost, divided by the length of the variable's edge if those lengths are estimated.
        """
        slopes = self._reduced_costs if self._edges is None else self._reduced_costs / self._edges.listed_lengths()
        place = int(slopes.argmin())
        if not slopes.item(place) < 0:  # Either none improves, or the estimated lengths have overflowed.
            slopes = self._reduced_costs
            place = int(slopes.argmin())
        self._best_place = place
        self.best: int = self._variables.item(place)
        self.reduced_cost: float = self._reduced_costs.item(place)
        return slopes.item(place)
