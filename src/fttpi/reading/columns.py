"""A long table as named columns, from a DataFrame or from rows."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fttpi.model.arrays import Indices, Mask
from fttpi.model.errors import InputError
from fttpi.reading.forms import is_frame, is_scalar, series_cells
from fttpi.reading.headers import column_of
from fttpi.reading.labels import is_blank, plain
from fttpi.reading.listed import Place

Cells = NDArray[Any]
Locate = Callable[[tuple[Any, ...]], dict[str, int]]  # from a header to the place of each column that we read


@dataclass(frozen=True)
class Columns:
    """Keyed by our names for them."""

    cells: dict[str, Cells]
    place: Place
    is_text: bool = False  # every cell was read as text, so None is a cell that a short row lacks

    def __len__(self) -> int:
        return len(next(iter(self.cells.values()), ()))

    def rows(self, kept: Indices) -> Columns:
        cells = {name: column[kept] for name, column in self.cells.items()}
        return Columns(cells, lambda row: self.place(int(kept[row])), self.is_text)


def read_columns(table: Any, locate: Locate) -> Columns:
    """The columns that `locate` finds, without the rows that are blank in all of them."""
    if is_frame(table):
        columns = _of_frame(table, locate)
    elif is_scalar(table) or isinstance(table, Mapping):
        raise InputError(f"routes is {table!r:.60}. Pass a DataFrame, a csv.DictReader or a list of dicts.")
    else:
        columns = _of_rows(table, locate)
    empty = np.arange(len(columns))
    for cells in sorted(columns.cells.values(), key=lambda cells: cells.dtype == object):
        empty = empty[blanks(cells[empty])]
    return columns.rows(np.delete(np.arange(len(columns)), empty)) if len(empty) else columns


def blanks(cells: Cells) -> Mask:
    if cells.dtype.kind in "iub":
        return np.zeros(len(cells), bool)
    if cells.dtype.kind in "fmM":
        return np.asarray(cells != cells)
    return np.fromiter(map(is_blank, cells.tolist()), bool, len(cells))


def as_objects(cells: Any) -> Cells:
    """One cell to an item, even where the cells are tuples."""
    return np.fromiter(cells, object, len(cells))


def _of_frame(frame: Any, locate: Locate) -> Columns:
    if any(column_of(name) in ("source", "destination") for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    cells = {name: series_cells(frame.iloc[:, index]) for name, index in locate(tuple(frame.columns)).items()}
    index = frame.index
    return Columns(cells, lambda row: f"row {row + 1} (index {plain(index[row])!r})")


def _of_rows(table: Any, locate: Locate) -> Columns:
    places: list[str] = []
    gathered: dict[str, list[Any]] = {}
    located: dict[tuple[Any, ...], dict[str, int]] = {}
    for keys, group in groupby(_filled_rows(table, locate), lambda row: row[1]):
        if keys not in located:
            located[keys] = locate(keys)
        rows = list(group)
        for name, index in located[keys].items():
            column = gathered.setdefault(name, [])
            column += [None] * (len(places) - len(column))
            column += [cells[index] for _, _, cells in rows]
        places += [place for place, _, _ in rows]
    cells = {name: as_objects(column + [None] * (len(places) - len(column))) for name, column in gathered.items()}
    return Columns(cells, places.__getitem__, isinstance(table, csv.DictReader))


def _filled_rows(table: Any, locate: Locate) -> Iterator[tuple[str, tuple[Any, ...], list[Any]]]:
    for place, keys, cells in _records(table, locate):
        if None in keys:  # where csv.DictReader puts cells beyond the header
            spill = cells.pop(keys.index(None))
            keys = tuple(key for key in keys if key is not None)
            if isinstance(spill, list) and not all(map(is_blank, spill)):
                locate(keys)
                raise InputError(
                    f"routes, {place} has more cells than the header: {spill!r:.60} is left over. "
                    "A comma inside a number or a name needs quotes around it."
                )
        if not all(map(is_blank, cells)):
            yield place, keys, cells


def _records(table: Any, locate: Locate) -> Iterator[tuple[str, tuple[Any, ...], list[Any]]]:
    from_file = isinstance(table, csv.DictReader)
    try:
        if from_file:
            _read_header(table, locate)
        for number, record in enumerate(table, 1):
            if not isinstance(record, Mapping):
                raise InputError(f"routes, row {number} is {record!r:.60}. Each row must map column names to cells.")
            line = f" (line {table.line_num})" if from_file else ""
            yield f"row {number}{line}", tuple(record), list(record.values())
    except (UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"routes cannot be read as text: {error}. Open the file with its own encoding.") from error
    except ValueError as error:
        if isinstance(error, InputError) or "closed file" not in str(error):
            raise
        raise InputError("routes reads from a closed file. Call from_routes while the file is open.") from error


def _read_header(reader: csv.DictReader[Any], locate: Locate) -> None:
    """Pass over empty lines, and check the header. A repeated column is visible only here."""
    while reader.fieldnames is not None and not "".join(map(str, reader.fieldnames)).strip("\ufeff \t"):
        reader.fieldnames = None  # so the next line is read as the header
    if reader.fieldnames:
        locate(tuple(reader.fieldnames))
