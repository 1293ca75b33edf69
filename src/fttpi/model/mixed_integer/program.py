"""This module holds a mixed-integer program as plain arrays, and the builder that collects them.

    minimise      cost . x
    subject to    row_lower    <=  A x  <=  row_upper
                  column_lower <=   x   <=  column_upper
                  x[k] is a whole number wherever is_integer[k]

A bound that is absent is infinite. `formulation.py` says which rows and columns a network has.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from fttpi.model.arrays import Floats, Indices, Mask
from fttpi.model.rules.rule import Rule


class ColumnwiseMatrix(NamedTuple):
    """This is a matrix in compressed sparse column form: column k has the entries `start[k]` to `start[k + 1] - 1`."""

    start: Indices
    row: Indices
    value: Floats


@dataclass(frozen=True)
class Segment:
    """A segment is a run of neighbouring rows, or columns, of one kind. It records what each of them stands for.

    Attributes:
        kind: the word that their names begin with, such as "supply".
        per: what sort of thing each row or column stands for.
        members: the number of each one's route, pair, source or destination. A pair's number is its flat index in a
            table of sources by destinations.
    """

    kind: str
    per: Literal["route", "pair", "source", "destination", "program"]
    members: Indices

    @classmethod
    def single(cls, kind: str) -> Segment:
        """Return a segment of one row or column, which belongs to the program as a whole."""
        return cls(kind, "program", np.zeros(1, np.intp))


@dataclass(frozen=True)
class RuleSegment:
    """A rule's segment is a run of neighbouring rows that come from one rule, and are named by `Rule.label`."""

    rule: Rule
    members: Indices  # each row's number within the rule's family


@dataclass(frozen=True)
class MixedIntegerProgram:
    """A mixed-integer program is the arrays that a solver needs, with a record of what the rows and columns mean.

    Every row has at least one finite bound, and every column's lower bound is finite and not negative.

    Attributes:
        routes: the open routes, in rising order. Column k is the amount on route `routes[k]`, in the problem's own
            unit. The integer columns come after the amounts.
        objective: a word for what `cost` measures.
        column_segments: the segments that make up the columns, in order.
        row_segments: the segments that make up the rows, in order.
    """

    cost: Floats
    column_lower: Floats
    column_upper: Floats
    is_integer: Mask
    row_lower: Floats
    row_upper: Floats
    matrix: ColumnwiseMatrix
    routes: Indices
    objective: str
    column_segments: tuple[Segment, ...]
    row_segments: tuple[Segment | RuleSegment, ...]


class ProgramBuilder:
    """A builder collects columns, rows and matrix entries a segment at a time, and joins them into a program.

    Wherever it takes a bound, a cost or a value, one number may stand for the whole segment.
    """

    def __init__(self) -> None:
        self._column_segments: list[Segment] = []
        self._cost: list[Floats] = []
        self._column_lower: list[Floats] = []
        self._column_upper: list[Floats] = []
        self._is_integer: list[Mask] = []
        self._row_segments: list[Segment | RuleSegment] = []
        self._row_lower: list[Floats] = []
        self._row_upper: list[Floats] = []
        self._entry_rows: list[Indices] = []
        self._entry_columns: list[Indices] = []
        self._entry_values: list[Floats] = []

    def add_columns(
        self,
        segment: Segment,
        *,
        lower: Floats | float = 0.0,
        upper: Floats | float = np.inf,
        cost: Floats | float = 0.0,
        is_integer: bool = False,
    ) -> Indices:
        """Add a column for each member of the segment, and return the numbers of the new columns."""
        first = sum(map(len, self._cost))
        count = len(segment.members)
        self._column_segments.append(segment)
        self._cost.append(np.full(count, cost, float))
        self._column_lower.append(np.full(count, lower, float))
        self._column_upper.append(np.full(count, upper, float))
        self._is_integer.append(np.full(count, is_integer))
        return np.arange(first, first + count)

    def add_rows(
        self, segment: Segment | RuleSegment, *, lower: Floats | float = -np.inf, upper: Floats | float
    ) -> Indices:
        """Add a row for each member of the segment, and return the numbers of the new rows."""
        first = sum(map(len, self._row_lower))
        count = len(segment.members)
        self._row_segments.append(segment)
        self._row_lower.append(np.full(count, lower, float))
        self._row_upper.append(np.full(count, upper, float))
        return np.arange(first, first + count)

    def add_entries(self, rows: Indices, columns: Indices, values: Floats | float) -> None:
        """Put each value in the matrix at its row and column, unless it is zero. No place may be given twice."""
        rows, columns, values = np.broadcast_arrays(rows, columns, values)
        is_nonzero = values != 0
        self._entry_rows.append(rows[is_nonzero])
        self._entry_columns.append(columns[is_nonzero])
        self._entry_values.append(values[is_nonzero])

    def program(self, routes: Indices, objective: str) -> MixedIntegerProgram:
        """Return the program that has been collected, whose first columns are the amounts on `routes`."""
        cost = np.concatenate(self._cost)
        return MixedIntegerProgram(
            cost=cost,
            column_lower=np.concatenate(self._column_lower),
            column_upper=np.concatenate(self._column_upper),
            is_integer=np.concatenate(self._is_integer),
            row_lower=np.concatenate(self._row_lower),
            row_upper=np.concatenate(self._row_upper),
            matrix=self._matrix(column_count=len(cost)),
            routes=routes,
            objective=objective,
            column_segments=tuple(self._column_segments),
            row_segments=tuple(self._row_segments),
        )

    def _matrix(self, column_count: int) -> ColumnwiseMatrix:
        """Return the entries sorted by column. Within a column they stay in the order in which they were added."""
        columns = np.concatenate(self._entry_columns)
        order = columns.argsort(kind="stable")
        return ColumnwiseMatrix(
            start=columns[order].searchsorted(np.arange(column_count + 1)),
            row=np.concatenate(self._entry_rows)[order],
            value=np.concatenate(self._entry_values)[order],
        )
