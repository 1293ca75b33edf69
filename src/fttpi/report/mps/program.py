"""Any mixed-integer program with named rows and columns, and its text in free MPS.

The text keeps to what all readers agree on: ASCII, one objective that is minimised, no free rows, no RANGES, no
bounds that cross, and a stated upper bound on each integer column.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fttpi.model.arrays import Floats, Indices, Mask
from fttpi.model.rows import Range
from fttpi.report.mps.names import picked, unique

_ENTRIES_AT_ONCE = 100_000  # bounds the text that is held in memory


class _Columns(NamedTuple):
    first: int
    names: list[str]
    lower: Floats  # zero or more
    upper: Floats
    is_integer: bool


class Program:
    """Any mixed-integer program with named rows and columns, and its text. Row 0 is the objective."""

    def __init__(self, objective: str) -> None:
        self._row_names = [objective]
        self._ranges: list[Range] = []
        self._blocks: list[_Columns] = []
        self._entries: list[tuple[Indices, Indices, Floats]] = []

    def add_columns(
        self,
        names: list[str],
        *,
        lower: Floats | float = 0.0,
        upper: Floats | float = np.inf,
        cost: Floats | float = 0.0,
        is_integer: bool = False,
    ) -> Indices:
        """Their numbers. The names must be new."""
        first, zeros = sum(len(block.names) for block in self._blocks), np.zeros(len(names))
        self._blocks.append(_Columns(first, names, zeros + lower, zeros + upper, is_integer))
        columns = first + np.arange(len(names))
        self._entries.append((np.zeros_like(columns), columns, zeros + cost))  # a cost of 0 still declares its column
        return columns

    def add_rows(self, names: list[str], bounds: Range) -> Indices:
        """Their numbers. Each must have a bound. A name that is taken gets a suffix."""
        self._row_names += names
        self._ranges.append(bounds)
        return np.arange(len(self._row_names) - len(names), len(self._row_names))

    def add_entries(self, rows: Indices | int, columns: Indices, values: Floats | float) -> None:
        rows, columns, values = np.broadcast_arrays(rows, columns, values)
        kept = values != 0
        self._entries.append((rows[kept], columns[kept], values[kept]))

    def text(self) -> Iterator[str]:
        """Yield the file in pieces. A row with two different bounds keeps the upper, and a copy takes the lower."""
        bounds = Range.joined(self._ranges)
        two_sided = np.flatnonzero(bounds.has_least & bounds.has_most & ~bounds.fixed)
        copy_names = [f"least.{name}" for name in picked(self._row_names, two_sided + 1)]
        row_names = unique([*self._row_names, *copy_names])
        objective, *constraints = row_names
        kinds = np.where(bounds.fixed, "E", np.where(bounds.has_most, "L", "G")).tolist() + ["G"] * len(two_sided)
        sides = np.append(np.where(bounds.has_most, bounds.most, bounds.least), bounds.least[two_sided])
        yield "NAME fttpi FREE\n"  # without the last word, COIN-OR may read a short line by fixed positions
        yield f"ROWS\n N {objective}\n"
        yield from (f" {kind} {name}\n" for kind, name in zip(kinds, constraints))
        yield "COLUMNS\n"
        yield from self._matrix(row_names, two_sided + 1)
        yield "RHS\n"
        yield from _lines("RHS", constraints, sides, sides != 0)
        yield "BOUNDS\n"
        for block in self._blocks:
            yield from _bounds(block)
        yield "ENDATA\n"

    def _all_entries(self, copied: Indices) -> tuple[Indices, Indices, Floats]:
        """Return the row, column and value of each entry, with copies of some rows after all the others."""
        rows, columns, values = map(np.concatenate, zip(*self._entries))
        is_copied = np.isin(rows, copied)
        copies = len(self._row_names) + copied.searchsorted(rows[is_copied])
        return np.append(rows, copies), np.append(columns, columns[is_copied]), np.append(values, values[is_copied])

    def _matrix(self, row_names: list[str], copied: Indices) -> Iterator[str]:
        rows, columns, values = self._all_entries(copied)
        order = columns.argsort(kind="stable")
        rows, columns, values = rows[order], columns[order], values[order]
        for block in (block for block in self._blocks if block.names):
            begin, end = columns.searchsorted([block.first, block.first + len(block.names)])
            if block.is_integer:
                yield " MARKER 'MARKER' 'INTORG'\n"
            for start in range(begin, end, _ENTRIES_AT_ONCE):
                part = slice(start, min(start + _ENTRIES_AT_ONCE, end))
                fields = picked(block.names, columns[part] - block.first), picked(row_names, rows[part])
                yield "".join(
                    [f" {column} {row} {value}\n" for column, row, value in zip(*fields, _shown(values[part]))]
                )
            if block.is_integer:
                yield " MARKER 'MARKER' 'INTEND'\n"


def _bounds(block: _Columns) -> Iterator[str]:
    names, is_fixed, has_upper = block.names, block.lower == block.upper, np.isfinite(block.upper)
    yield from _lines("FX BOUND", names, block.lower, is_fixed)
    yield from _lines("LO BOUND", names, block.lower, ~is_fixed & (block.lower > 0))
    yield from _lines("UP BOUND", names, block.upper, ~is_fixed & has_upper)
    if block.is_integer:  # with no stated bound, some readers take an integer column to be binary
        yield from (f" PL BOUND {name}\n" for name in picked(names, np.flatnonzero(~has_upper)))


def _lines(heading: str, names: list[str], values: Floats, is_wanted: Mask) -> Iterator[str]:
    wanted = np.flatnonzero(is_wanted)
    return (f" {heading} {name} {value}\n" for name, value in zip(picked(names, wanted), _shown(values[wanted])))


def _shown(values: Floats) -> list[str]:
    """The shortest text that reads back as the same float."""
    distinct, places = np.unique(values + 0.0, return_inverse=True)
    return picked([repr(value).removesuffix(".0") for value in distinct.tolist()], places)
