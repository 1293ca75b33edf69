"""Steps 6 and 8: reduced costs of the variables that can still move, and a short list to enter from."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from fttpi.core.floating.basis import Basis
from fttpi.core.floating.program import ScaledProgram, weigh
from fttpi.core.floating.steepest_edge import EdgeLengths
from fttpi.model.arrays import Floats, Indices, Mask, run_starts

_SAMPLE = 16  # variables for each row
_FEWEST_SAMPLES = 3  # with fewer, a sample saves too little
_WORTH_AN_INDEX = 8000  # variables
_FEW_ROWS = 0.03  # of all the rows
_SHORT_LIST, _NEAR_LIST = 1000, 400
_WORTHWHILE = 0.25  # of the list's first slope; below it, pricing afresh pays
_RECENT = 50  # pivots, by which the pricing rule is chosen
_LONG_EDGE = 50  # the median of the squared lengths; among shorter edges, the steepest is little better than the rest
_LONG_SERVICE = 8  # pivots for each list; fewer do not pay for estimating its lengths
_LEEWAY = 0.5  # steepest edge goes on until a figure falls to this share of what it took to begin


class Candidates:
    """A packed copy of the columns that are neither frozen nor shut, so pricing skips the rest."""

    def __init__(self, variables: Indices, rows: Indices, entries: Floats, sample_size: int) -> None:
        self.variables, self.rows, self.entries = variables, rows, entries
        self._sample_size, self._turn = sample_size, 0
        self._samples: dict[int, Candidates] = {}

    @classmethod
    def of(cls, program: ScaledProgram, movable: Mask) -> Candidates:
        variables = movable.nonzero()[0]
        return cls(
            variables, program.rows.take(variables, 1), program.entries.take(variables, 1), _SAMPLE * program.size
        )

    def part(self, places: Indices) -> Candidates:
        return Candidates(
            self.variables.take(places), self.rows.take(places, 1), self.entries.take(places, 1), self._sample_size
        )

    def to_price(
        self, multipliers: Floats, noise: float, costed: slice | None, by_sample: bool
    ) -> Iterator[Candidates]:
        """Sets to try in turn. The last holds every variable whose reduced cost may not be zero.

        Only the `costed` span has a cost, if one is given. Most levels then have a handful of multipliers,
        and only the variables in their rows count. Otherwise, `by_sample` and where there are very many,
        every so-manyth variable comes first, a different set each time.
        """
        if costed is not None and len(self.variables) >= _WORTH_AN_INDEX:
            rows = (np.abs(multipliers) > noise).nonzero()[0]
            if len(rows) <= _FEW_ROWS * len(multipliers):
                yield self._touching(rows, costed)
                return
        stride = len(self.variables) // self._sample_size
        if by_sample and stride >= _FEWEST_SAMPLES:
            self._turn = (self._turn + 1) % stride
            if self._turn not in self._samples:
                self._samples[self._turn] = self.part(np.arange(self._turn, len(self.variables), stride))
            yield self._samples[self._turn]
        yield self

    def weights(self, multipliers: Floats) -> Floats:
        return weigh(multipliers, self.rows, self.entries)

    def _touching(self, rows: Indices, costed: slice) -> Candidates:
        sorted_rows, places = self._by_row
        rows = rows.astype(sorted_rows.dtype)
        spans = zip(sorted_rows.searchsorted(rows).tolist(), sorted_rows.searchsorted(rows, "right").tolist())
        with_cost = np.arange(*self.variables.searchsorted((costed.start, costed.stop)))
        touched = np.sort(np.concatenate([with_cost, *(places[first:end] for first, end in spans)]))
        return self.part(touched[run_starts(touched)])

    @cached_property
    def _by_row(self) -> tuple[Indices, Indices]:
        """The rows of all the entries in order, and the place of each entry's variable."""
        rows = self.rows.ravel().astype(np.min_scalar_type(self._sample_size // _SAMPLE))  # short ints sort faster
        order = rows.argsort(kind="stable")
        return rows.take(order), (order % len(self.variables)).astype(np.int32)


class PricingRule:
    """Steepest edge makes a pivot a quarter dearer. Where edges are long, it saves up to half of the pivots."""

    def __init__(self) -> None:
        self.squared_lengths: list[float] = []  # of the recent pivots' columns; the simplex adds to it
        self._lists = 0
        self._edges: EdgeLengths | None = None

    def for_next_list(self, basis: Basis) -> EdgeLengths | None:
        """None for Dantzig's rule, which goes by the reduced costs alone."""
        pivots = len(self.squared_lengths)
        if pivots >= _RECENT:
            typical, service = sorted(self.squared_lengths)[pivots // 2], pivots / max(self._lists, 1)
            promise = min(typical / _LONG_EDGE, service / _LONG_SERVICE)
            if promise < _LEEWAY:
                self._edges = None
            elif promise >= 1 and self._edges is None:
                self._edges = EdgeLengths(basis, _SHORT_LIST)
            self.squared_lengths, self._lists = [], 0
        self._lists += 1
        return self._edges


class ShortList:
    """The variables that improve most, with their reduced costs kept current from pivot to pivot.

    Under a cost, reduced costs are seldom zero, and those nearest to improving soon do. `with_near` lists them too.
    The best has the steepest slope: its reduced cost, over the length of its edge if `edges` are given.
    """

    def __init__(
        self,
        program: ScaledProgram,
        candidates: Candidates,
        improving: Indices,
        reduced_costs: Floats,
        direction: Floats,
        with_near: bool,
        edges: EdgeLengths | None,
    ) -> None:
        listed, worthwhile = improving, _WORTHWHILE
        if len(improving) > _SHORT_LIST:
            most = np.argpartition(reduced_costs.take(improving), _SHORT_LIST)[:_SHORT_LIST]
            listed = improving.take(np.sort(most))
        elif with_near and len(improving) < _NEAR_LIST < len(reduced_costs):
            listed = np.argpartition(np.where(reduced_costs == 0, np.inf, reduced_costs), _NEAR_LIST)[:_NEAR_LIST]
            worthwhile = 0.0
        self._variables, self._reduced_costs = candidates.variables.take(listed), reduced_costs.take(listed)
        self._rows = candidates.rows.take(listed, 1)
        self._entries = candidates.entries.take(listed, 1) * direction.take(self._variables)
        self._program, self._edges = program, edges
        if edges is not None:
            edges.take_up(self._rows, self._entries)
        self._enough = worthwhile * self._choose()

    def advance(self, pivot_row: Floats | None, leaving: int, direction: float) -> bool:
        """The best has moved. Returns whether another is worth entering.

        The variable that left the basis takes its place, with the `direction` that it may now move in.
        Without a `pivot_row`, that is the best itself, at its other bound.
        """
        place, reduced_costs, program = self._place, self._reduced_costs, self._program
        if pivot_row is None:
            reduced_costs[place] = -self.reduced_cost
        else:
            rates = weigh(pivot_row, self._rows, self._entries)
            if self._edges is not None:
                self._edges.follow(place, pivot_row, rates, direction)
            dual_step = self.reduced_cost / rates.item(place)
            rates *= dual_step
            reduced_costs -= rates
            reduced_costs[place] = -dual_step * direction
        self._variables[place], self._rows[:, place] = leaving, program.rows[:, leaving]
        self._entries[:, place] = program.entries[:, leaving] * direction
        return self._choose() < self._enough

    def _choose(self) -> float:
        """Returns the best one's slope."""
        slopes = self._reduced_costs if self._edges is None else self._reduced_costs / self._edges.on_list()
        place = int(slopes.argmin())
        if not slopes.item(place) < 0:  # none improves, or the estimates have overflowed
            slopes, place = self._reduced_costs, int(self._reduced_costs.argmin())
        self._place = place
        self.best: int = self._variables.item(place)
        self.reduced_cost: float = self._reduced_costs.item(place)
        return slopes.item(place)
