"""This module writes a mixed-integer program as text in free MPS.

The text keeps to what all readers agree on: ASCII, one objective that is minimised, no free rows, no RANGES, no
bounds that cross, and a stated upper bound on each integer column.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from fttpi.model.arrays import Floats, Indices, Mask
from fttpi.model.mixed_integer.program import MixedIntegerProgram
from fttpi.report.mps.names import make_unique, texts_at

_ENTRIES_AT_ONCE = 100_000  # This bounds the text that is held in memory.


class _FileEntries(NamedTuple):
    """These are the coefficients as the file lists them, sorted by column. The file's row 0 is the objective."""

    row: Indices
    column: Indices
    value: Floats


def mps_text(program: MixedIntegerProgram, row_names: list[str], column_names: list[str]) -> Iterator[str]:
    """Yield the file in pieces.

    Some readers fail on RANGES, so a row with two different bounds is written twice. The row itself keeps the upper
    bound, and a copy after all the other rows takes the lower.
    """
    lower, upper = program.row_lower, program.row_upper
    has_upper = np.isfinite(upper)
    is_equation = lower == upper
    copied_rows = np.flatnonzero(np.isfinite(lower) & has_upper & ~is_equation)
    copy_names = [f"least.{name}" for name in texts_at(row_names, copied_rows)]
    file_row_names = make_unique([program.objective, *row_names, *copy_names])
    constraint_names = file_row_names[1:]
    # MPS writes E for an equation, L for an upper bound, and G for a lower one.
    senses = np.select([is_equation, has_upper], ["E", "L"], default="G").tolist() + ["G"] * len(copied_rows)
    right_sides = np.append(np.where(has_upper, upper, lower), lower[copied_rows])

    yield "NAME fttpi FREE\n"  # Without the last word, COIN-OR may read a short line by fixed positions.
    yield f"ROWS\n N {program.objective}\n"
    yield from (f" {sense} {name}\n" for sense, name in zip(senses, constraint_names))
    yield "COLUMNS\n"
    yield from _column_lines(program, _file_entries(program, copied_rows), file_row_names, column_names)
    yield "RHS\n"
    yield from _value_lines("RHS", constraint_names, right_sides, is_written=right_sides != 0)
    yield "BOUNDS\n"
    for columns in _column_slices(program):
        yield from _bound_lines(program, columns, column_names[columns])
    yield "ENDATA\n"


def _file_entries(program: MixedIntegerProgram, copied_rows: Indices) -> _FileEntries:
    """Return each column's cost, its entries in the matrix, and its entries in the copies of `copied_rows`.

    The file's row 0 is the objective. The program's rows follow, and then a copy of each ranged row in `copied_rows`.
    A cost is listed even if it is 0, since a column exists in MPS only if it has some entry.
    """
    matrix = program.matrix
    every_column = np.arange(len(program.cost))
    entry_columns = every_column.repeat(np.diff(matrix.start))
    is_copied = np.isin(matrix.row, copied_rows)
    first_copy = 1 + len(program.row_lower)
    copy_rows = first_copy + copied_rows.searchsorted(matrix.row[is_copied])
    rows = np.concatenate((np.zeros_like(every_column), 1 + matrix.row, copy_rows))
    columns = np.concatenate((every_column, entry_columns, entry_columns[is_copied]))
    values = np.concatenate((program.cost, matrix.value, matrix.value[is_copied]))
    order = columns.argsort(kind="stable")
    return _FileEntries(rows[order], columns[order], values[order])


def _column_slices(program: MixedIntegerProgram) -> list[slice]:
    """Return the slice of the program's columns that each segment takes up, leaving out empty segments."""
    ends = accumulate((len(segment.members) for segment in program.column_segments), initial=0)
    return [slice(start, stop) for start, stop in pairwise(ends) if start < stop]


def _column_lines(
    program: MixedIntegerProgram, entries: _FileEntries, row_names: list[str], column_names: list[str]
) -> Iterator[str]:
    """Yield the COLUMNS section: a line for each entry, and markers around each segment of integer columns."""
    for columns in _column_slices(program):
        is_integer = program.is_integer[columns.start]  # A segment's columns are all of one kind.
        begin, end = entries.column.searchsorted([columns.start, columns.stop])
        if is_integer:
            yield " MARKER 'MARKER' 'INTORG'\n"
        for start in range(begin, end, _ENTRIES_AT_ONCE):
            batch = slice(start, min(start + _ENTRIES_AT_ONCE, end))
            fields = zip(
                texts_at(column_names, entries.column[batch]),
                texts_at(row_names, entries.row[batch]),
                _number_texts(entries.value[batch]),
            )
            yield "".join([f" {column} {row} {value}\n" for column, row, value in fields])
        if is_integer:
            yield " MARKER 'MARKER' 'INTEND'\n"


def _bound_lines(program: MixedIntegerProgram, columns: slice, names: list[str]) -> Iterator[str]:
    """Yield the BOUNDS lines of some columns, which have these names. The defaults of MPS are 0 and infinity."""
    lower, upper = program.column_lower[columns], program.column_upper[columns]
    is_fixed = lower == upper
    has_upper = np.isfinite(upper)
    yield from _value_lines("FX BOUND", names, lower, is_written=is_fixed)
    yield from _value_lines("LO BOUND", names, lower, is_written=~is_fixed & (lower > 0))
    yield from _value_lines("UP BOUND", names, upper, is_written=~is_fixed & has_upper)
    # Some readers take an integer column with no stated bound to be binary. PL states a bound of plus infinity.
    unbounded_integers = np.flatnonzero(program.is_integer[columns] & ~has_upper)
    yield from (f" PL BOUND {name}\n" for name in texts_at(names, unbounded_integers))


def _value_lines(heading: str, names: list[str], values: Floats, *, is_written: Mask) -> Iterator[str]:
    """Return a line of the heading, a name and its value, for each index that `is_written` marks."""
    indices = np.flatnonzero(is_written)
    return (
        f" {heading} {name} {text}\n" for name, text in zip(texts_at(names, indices), _number_texts(values[indices]))
    )


def _number_texts(values: Floats) -> list[str]:
    """Return the shortest text that reads back as each float. Values repeat, so each is formatted only once."""
    distinct, indices = np.unique(values + 0.0, return_inverse=True)  # Adding 0.0 turns -0.0 into 0.0.
    return texts_at([repr(value).removesuffix(".0") for value in distinct.tolist()], indices)
