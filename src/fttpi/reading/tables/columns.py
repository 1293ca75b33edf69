"""This module reads the gathered columns of a long table: their units, durations, blanks, sites and numbers."""

from __future__ import annotations

import csv
import datetime
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices, Mask
from fttpi.model.errors import InputError
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Sites
from fttpi.reading.arguments.converted import TIMES
from fttpi.reading.tables import foreign
from fttpi.reading.tables.cells import TEXT_KINDS, from_array, from_cells
from fttpi.reading.tables.conversion import Converted, convert_column
from fttpi.reading.tables.forms import Cells
from fttpi.reading.tables.headers import NAME_COLUMNS, Headers
from fttpi.reading.tables.labels import is_blank
from fttpi.reading.tables.listed import Place, site_indices
from fttpi.reading.tables.rows import gather
from fttpi.reading.tables.typed_text import NumberReader, looks_like_number, texts_of, with_durations
from fttpi.reading.tables.units import require_same_unit

_SAMPLED_CELLS = 200  # so many filled cells are looked at, to tell whether a column of text holds numbers


@dataclass(frozen=True)
class LongTable:
    """A long table has a row for each route or shipment. Its dicts are keyed by our names for its columns."""

    title: str  # what errors call the table
    cells: dict[str, Cells]
    units: dict[str, Any]  # of each column of numbers, or None
    days: dict[str, frozenset[datetime.date]]  # on which the times fell, where they came as a spreadsheet's dates
    texts: dict[str, set[str]]  # the distinct text that each column of numbers came with
    place: Place
    none_is_blank: bool  # None is a null, or a cell that a short row lacks; elsewhere it closes a route
    others: dict[Any, Any]  # the columns that are not ours, as they came, by their headers
    has_semicolons: bool  # between the cells of its file

    def __len__(self) -> int:
        first_column = next(iter(self.cells.values()), ())
        return len(first_column)

    @property
    def unread(self) -> list[Any]:
        """Return the headers of the columns that hold numbers, but that we do not read."""
        return [header for header, column in self.others.items() if _holds_numbers(column)]

    def row(self, row: int) -> str:
        """Return the words with which an error about one row opens, such as "routes, row 3"."""
        return f"{self.title}, {self.place(row)}"

    def ends(self, sources: Sites, destinations: Sites) -> tuple[Indices, Indices]:
        """Return the index of each row's source and of its destination. Refuse a cell that names no site."""
        source = site_indices(self.cells["source"], sources, self.row, opposite=destinations)
        destination = site_indices(self.cells["destination"], destinations, self.row, opposite=sources)
        return source, destination

    def numbers(self, name: str, rows: Indices, reader: NumberReader) -> Numbers:
        """Return the numbers in some `rows` of the column `name`.

        `reader` turns text such as "1,5" into plain notation, or refuses it. For speed, it sees each text only once.
        """
        cells = self.cells[name][rows]
        if cells.dtype.kind not in TEXT_KINDS:
            return from_array(cells)
        if self.has_semicolons:  # Files that write decimal commas have semicolons between their cells.
            reader.note_semicolons()
        values: list[Any] = []
        index_of_text: dict[str, int] = {}
        index_of_row = []
        for row, cell in zip(rows.tolist(), cells.tolist()):
            if not isinstance(cell, str):
                index_of_row.append(len(values))
                values.append(cell)
                continue
            if cell not in index_of_text:
                index_of_text[cell] = len(values)
                values.append(reader.read(cell, f"{self.row(row)}: {name}"))
            index_of_row.append(index_of_text[cell])
        numbers = from_cells(values, (len(values),))
        return numbers.picked(np.array(index_of_row, np.intp))


def read_columns(table: Any, headers: Headers) -> LongTable:
    """Return the columns of a long table that `headers` locates, without the rows that are blank in all of them.

    The result is keyed by our names for the columns, such as "actual_time". Durations have become seconds, but other
    text is not yet read as numbers.
    """
    gathered = gather(table, headers)
    cells = {}
    units = {}
    days = {}
    for name, column in gathered.ours.items():
        where = f"{name} in {headers.title}"
        if name in NAME_COLUMNS:  # A column of names has no unit, and a date in it is no duration.
            cells[name] = foreign.array_of(column, where)
            continue
        converted = convert_column(column, where, may_be_time=name in TIMES)
        cells[name] = converted.value
        units[name] = require_same_unit([(where, converted.unit), ("its header", headers.units.get(name))])
        days[name] = converted.days
    _require_equal_lengths(cells, headers.title)
    columns = LongTable(
        title=headers.title,
        cells=cells,
        units=units,
        days=days,
        texts={name: texts_of(cells[name]) for name in units},
        place=gathered.place,
        none_is_blank=gathered.none_is_blank,
        others=gathered.others,
        has_semicolons=isinstance(table, csv.DictReader) and table.reader.dialect.delimiter == ";",
    )
    for name in TIMES:
        if name in cells:
            columns = _with_durations(columns, name)
    return _without_blank_rows(columns)


def blanks(cells: Cells) -> Mask:
    """Return which cells of a column are blank, as `is_blank` would say of each."""
    if cells.dtype.kind in "iub":
        return np.zeros(len(cells), bool)
    if cells.dtype.kind in "fmM":
        return np.asarray(cells != cells)  # Only NaN and NaT differ from themselves.
    return np.fromiter(map(is_blank, cells.tolist()), bool, len(cells))


def _require_equal_lengths(cells: dict[str, Cells], title: str) -> None:
    """Refuse columns that are not all flat and of one length."""
    shapes = {column.shape for column in cells.values()}
    if len(shapes) > 1 or any(len(shape) != 1 for shape in shapes):
        described = ", ".join(f"{name} {column.shape}" for name, column in cells.items())
        raise InputError(f"{title} has columns of the shapes {described}. Give one cell for each route in each.")


def _with_durations(columns: LongTable, name: str) -> LongTable:
    """Return the table with any text such as "1:30" in the column of times `name` turned into seconds."""
    cells = columns.cells[name]

    def place_of(faulty_cell: Any) -> str:
        row = next(row for row, cell in enumerate(cells.tolist()) if not is_blank(cell) and cell == faulty_cell)
        return f"{columns.row(row)}: {name}"

    given = Converted(cells, columns.units[name], columns.days[name])
    times = with_durations(given, columns.texts[name], f"{name} in {columns.title}", place=place_of)
    return replace(
        columns,
        cells=columns.cells | {name: times.value},
        units=columns.units | {name: times.unit},
        days=columns.days | {name: times.days},
    )


def _without_blank_rows(columns: LongTable) -> LongTable:
    """Return the table without the rows that are blank in all our columns. Errors keep the original row numbers."""
    blank_rows = np.arange(len(columns))
    # Columns of objects are slow to test, so they come last, when few rows are left to test.
    for column in sorted(columns.cells.values(), key=lambda column: column.dtype == object):
        blank_rows = blank_rows[blanks(column[blank_rows])]
    if not len(blank_rows):
        return columns
    kept_rows = np.delete(np.arange(len(columns)), blank_rows)
    cells = {name: column[kept_rows] for name, column in columns.cells.items()}
    return replace(columns, cells=cells, place=lambda row: columns.place(int(kept_rows[row])))


def _holds_numbers(column: Any) -> bool:
    """Return whether a column holds numbers. One of text does if at least half of its first cells look like numbers."""
    with suppress(InputError, TypeError, ValueError):  # A column that cannot be read holds no numbers.
        cells = convert_column(column, where="", may_be_time=True).value
        if cells.ndim != 1:
            return False
        if cells.dtype.kind in TEXT_KINDS:
            sample = list(islice((cell for cell in cells if not is_blank(cell)), _SAMPLED_CELLS))
            number_count = sum(map(looks_like_number, sample))
            return bool(sample) and 2 * number_count >= len(sample)
        return cells.dtype.kind in "iuf" and not blanks(cells).all()
    return False
