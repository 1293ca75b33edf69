"""This module is the one gatherer of rows. It turns a long table of any form into columns, whose cells are unread.

A long table has a row for each route or shipment. It may be a frame, an xarray Dataset, a dict of columns, a cursor,
a `csv.DictReader`, or any collection of rows with named cells. Routes, plans and a total's routes all come this way.
"""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator, Mapping, Sized
from dataclasses import dataclass
from functools import partial
from itertools import chain, groupby, islice
from operator import itemgetter, length_hint
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.reading.size import require_rows
from fttpi.reading.tables import foreign
from fttpi.reading.tables.foreign import is_database_row, record_of, type_has
from fttpi.reading.tables.forms import is_scalar
from fttpi.reading.tables.headers import Headers
from fttpi.reading.tables.labels import is_blank, plain
from fttpi.reading.tables.listed import Place
from fttpi.reading.tables.titles import (
    SEARCHED_ROWS,
    explain_title_above_header,
    rows_of_file,
    rows_of_frame,
    with_extra_cells,
)

# A row is the words for where it stands, its keys, and its cells. There may be a million, so it is a bare tuple.
_Row = tuple[str, tuple[Any, ...], list[Any]]
_keys_of_row = itemgetter(1)


@dataclass(frozen=True)
class GatheredColumns:
    """Gathered columns are those of a long table, each still as the caller's library holds it."""

    ours: dict[str, Any]  # those that we read, by our names for them
    others: dict[Any, Any]  # the rest, by the table's headers
    place: Place
    none_is_blank: bool  # a None is a database's null or a cell that a line of a file lacks, and not the caller's


def rereadable(table: Any, where: str) -> Any:
    """Return the same table in a form that a look at its headers does not use up.

    A cursor is fetched, and an iterator becomes a list. A `csv.DictReader` stays, since it knows its line numbers.
    """
    if foreign.is_cursor(table):
        return foreign.frame_of(table, where)
    if isinstance(table, Iterator) and not is_csv_reader(table):
        return list(table)
    return table


def is_csv_reader(table: Any) -> bool:
    """Return whether a table is a `csv.DictReader`, or something that works like one."""
    return type_has(table, "fieldnames")


def headers_of(table: Any, where: str) -> list[Any] | None:
    """Return the headers of a `rereadable` table, or None if it has no named columns. A file is not opened for this.

    The names of a pandas index and of a Dataset's coordinates count as headers, since they may be our columns.
    """
    if foreign.is_dataset(table):
        return list(table.variables)
    if isinstance(table, Mapping):
        return list(table)
    if foreign.is_pandas_frame(table):
        return [*table.columns, *table.index.names]
    frame = foreign.frame_of(table, where)
    if frame is not None:
        return list(frame.headers)
    record = record_of(first_row(table))
    if record is None:
        return None
    keys, _ = record
    return list(keys)


def first_row(table: Any) -> Any:
    """Return the first item of a collection that may hold rows, or None if it is empty or no such collection."""
    if isinstance(table, np.ndarray):
        may_hold_rows = table.dtype == object and table.ndim == 1
    else:
        is_collection = isinstance(table, Sized) and isinstance(table, Iterable)
        may_hold_rows = is_collection and not type_has(table, "shape")  # What has a shape is some library's array.
    return next(iter(table), None) if may_hold_rows else None


def gather(table: Any, headers: Headers) -> GatheredColumns:
    """Return the columns of a long table, split into those that `headers` locates and the others."""
    require_rows(_stated_length(table), headers.title)
    index = None
    if foreign.is_pandas_frame(table):
        table = foreign.without_copies_of_index(table)
        if any(map(headers.is_ours, table.index.names)):  # The index holds a column that we read, such as "source".
            table = table.reset_index(allow_duplicates=True)
        index = table.index
    elif foreign.is_dataset(table):
        table = _columns_of_dataset(table, headers)

    if isinstance(table, Mapping):
        return _gather_frame(table, _frame_of_columns(table, headers.title), headers, index)
    frame = foreign.frame_of(table, headers.title)
    if frame is not None:
        return _gather_frame(table, frame, headers, index)
    if is_scalar(table):
        raise InputError(
            f"{headers.title} is {table!r:.60}. Pass a DataFrame, a dict of columns, or rows such as dicts."
        )
    return _gather_rows(table, headers)


def _stated_length(table: Any) -> int:
    """Return the number of rows if it is known without reading any, and otherwise 0."""
    if foreign.is_cursor(table):  # A query would have to be run to be counted.
        return 0
    if isinstance(table, Mapping):
        return max(map(length_hint, table.values()), default=0)
    return length_hint(table)


def _gather_frame(table: Any, frame: foreign.Frame, headers: Headers, index: Any) -> GatheredColumns:
    """Return the columns of a table's `frame`, split into those that `headers` locates and the others.

    `index` is the table's pandas index, or None. Messages quote it beside a row's number.
    """
    with explain_title_above_header(frame.headers, rows_of_frame(table, frame), headers):
        located = headers.locate(frame.headers)
    ours = {name: frame.column(column) for name, column in located.items()}
    others = {
        header: frame.column(column) for column, header in enumerate(frame.headers) if column not in located.values()
    }
    return GatheredColumns(ours, others, place=partial(_place_in_frame, index), none_is_blank=False)


def _place_in_frame(index: Any, row: int) -> str:
    """Return the words for a row of a frame: its number from 1, and its label if there is a pandas index."""
    if index is None:
        return f"row {row + 1}"
    return f"row {row + 1} (index {plain(index[row])!r})"


def _frame_of_columns(table: Mapping[Any, Any], title: str) -> foreign.Frame:
    """Return a dict of columns as a frame.

    The cells of the columns are paired by position. So any columns that label their rows must have the same labels.
    """
    columns = []
    labels_by_header = {}
    for header, column in table.items():
        if is_scalar(column) or isinstance(column, set | frozenset):
            raise InputError(
                f"{title} has {column!r:.60} as its column {header!r}. Give a list with a cell for each route."
            )
        labels = _row_labels(column)
        if labels is not None:
            labels_by_header[header] = labels
        columns.append(list(column.values()) if isinstance(column, Mapping) else column)
    first = next(iter(labels_by_header), None)
    for header, labels in labels_by_header.items():
        if labels != labels_by_header[first]:
            raise InputError(f"{title} has the columns {first!r} and {header!r} with different row labels. Align them.")
    return foreign.Frame(tuple(table), columns.__getitem__)


def _row_labels(column: Any) -> list[Any] | None:
    """Return the labels of a column that is a dict, a Series or an indexed xarray, and None for any other."""
    labels: list[Any] | None = None
    if isinstance(column, Mapping):
        labels = list(column)
    elif foreign.is_pandas_series(column):
        labels = column.index.tolist()
    elif foreign.is_xarray(column) and column.ndim == 1 and column.dims[0] in column.indexes:
        labels = column.indexes[column.dims[0]].tolist()
    return labels


def _columns_of_dataset(dataset: Any, headers: Headers) -> dict[Any, Any]:
    """Return an xarray Dataset as a dict of columns: its variables, and those of its coordinates that we read.

    Our columns must lie along one dimension. One that is a scalar is repeated on every row.
    """
    names = (*dataset.data_vars, *dataset.coords)
    ours = {names[index]: dataset[names[index]] for index in headers.locate(names).values()}
    dimension_sets = {column.dims for column in ours.values() if column.ndim}
    if len(dimension_sets) != 1 or any(len(dimensions) != 1 for dimensions in dimension_sets):
        described = ", ".join(f"{name} {column.dims}" for name, column in ours.items())
        raise InputError(
            f"{headers.title} has columns along the dimensions {described}. Put them all along one, as stack does."
        )
    row_dimension = dimension_sets.pop()[0]
    columns = dict(dataset.data_vars)
    for name, column in ours.items():
        if column.ndim:
            columns[name] = column
        else:
            scalar = column.reset_coords(drop=True)
            columns[name] = scalar.expand_dims({row_dimension: dataset.sizes[row_dimension]})
    return columns


def _gather_rows(table: Any, headers: Headers) -> GatheredColumns:
    """Turn rows with named cells into columns. The first rows are held back, to look for a header below a title."""
    reader = _RowReader(table, headers)
    rows = iter(reader)
    first_rows = list(islice(rows, SEARCHED_ROWS))
    first_keys = _keys_of_row(first_rows[0]) if first_rows else ()
    first_cells = [with_extra_cells(cells) for _, _, cells in first_rows]
    with explain_title_above_header(first_keys, first_cells, headers):
        return _columns_of_rows(_without_blank_rows(chain(first_rows, rows), headers), headers, reader)


def _columns_of_rows(rows: Iterator[_Row], headers: Headers, reader: _RowReader) -> GatheredColumns:
    """Return the columns of the rows that `reader` yields. In our columns, a cell that a row lacks is None.

    Each row is (the words for it in a message, its keys, its cells). Our columns are those that `headers` locates.
    Rows need not all have the same keys. Each run of rows that do is transposed in one step, for speed.
    """
    row_descriptions: list[str] = []
    ours: dict[str, list[Any]] = {}
    others: dict[Any, list[Any]] = {}
    located_by_keys: dict[tuple[Any, ...], dict[str, int]] = {}
    for keys, rows_with_these_keys in groupby(rows, _keys_of_row):
        if keys not in located_by_keys:
            located_by_keys[keys] = headers.locate(keys)
        located = located_by_keys[keys]
        run = list(rows_with_these_keys)
        run_columns = list(zip(*(cells for _, _, cells in run)))
        for name, index in located.items():
            column = ours.setdefault(name, [])
            column += [None] * (len(row_descriptions) - len(column))  # Earlier rows may lack this column.
            column += run_columns[index]
        other_indices = set(range(len(keys))) - set(located.values())
        for index in sorted(other_indices):
            others.setdefault(keys[index], []).extend(run_columns[index])
        row_descriptions += [place for place, _, _ in run]
    for column in ours.values():
        column += [None] * (len(row_descriptions) - len(column))
    return GatheredColumns(ours, others, place=row_descriptions.__getitem__, none_is_blank=reader.none_is_blank)


def _without_blank_rows(rows: Iterator[_Row], headers: Headers) -> Iterator[_Row]:
    """Yield the rows that are not wholly blank, and refuse a line of a file that has more cells than its header."""
    for place, keys, cells in rows:
        if None in keys:  # csv.DictReader puts the cells beyond the header in one list, under the key None.
            extra_cells = cells.pop(keys.index(None))
            keys = tuple(key for key in keys if key is not None)
            if isinstance(extra_cells, list) and not all(map(is_blank, extra_cells)):
                headers.locate(keys)  # A faulty header is the likelier cause, so it is reported first.
                raise InputError(
                    f"{headers.title}, {place} has more cells than the header: {extra_cells!r:.60} is left over. "
                    "A comma inside a number or a name needs quotes around it."
                )
        if not all(map(is_blank, cells)):
            yield place, keys, cells


class _RowReader:
    """A row reader yields each row of a table, and learns from the rows' types whether a None in them is a blank."""

    def __init__(self, table: Any, headers: Headers) -> None:
        self._table = table
        self._headers = headers
        self._is_file = isinstance(table, csv.DictReader)
        self._last_row_type: type = dict
        self.none_is_blank = self._is_file or type_has(table, "fetchall")

    def __iter__(self) -> Iterator[_Row]:
        """Yield each row as (the words for it in a message, its keys, its cells).

        An error in reading a file becomes an `InputError` that says what to do.
        """
        title = self._headers.title
        try:
            if self._is_file:
                self._read_header()
            for number, row in enumerate(self._table, 1):
                line = f" (line {self._table.line_num})" if self._is_file else ""
                keys, cells = self._keys_and_cells(row, number)
                yield f"row {number}{line}", keys, cells
        except (UnicodeDecodeError, csv.Error) as error:
            raise InputError(
                f"{title} cannot be read as text: {error}. Open the file with its own encoding."
            ) from error
        except ValueError as error:
            if isinstance(error, InputError) or "closed file" not in str(error):
                raise
            raise InputError(f"{title} reads from a closed file. Pass it while the file is open.") from error

    def _keys_and_cells(self, row: Any, number: int) -> tuple[tuple[Any, ...], list[Any]]:
        """Return the keys and the cells of one row, and note whether the row came from a database.

        A None in a database's row is a null, and was not written by the caller. `number` counts the rows from 1.
        """
        if type(row) is dict:
            return tuple(row), list(row.values())
        if type(row) is not self._last_row_type:  # For speed, a run of rows of one type is checked once.
            self._last_row_type = type(row)
            is_named_tuple_of_psycopg = type(row).__name__ == "Row"
            self.none_is_blank |= is_database_row(row) or is_named_tuple_of_psycopg
        record = record_of(row)
        if record is None:
            raise InputError(
                f"{self._headers.title}, row {number} is {row!r:.60}. Each row must map column names to cells."
            )
        return record

    def _read_header(self) -> None:
        """Pass over the empty lines at the top of a file, and check its header.

        A repeated column can be seen only here, since each row's dict keeps just one of the two cells.
        """
        reader = self._table
        while reader.fieldnames is not None and not "".join(map(str, reader.fieldnames)).strip("\ufeff \t"):
            reader.fieldnames = None  # This makes the reader take the next line as its header.
        if reader.fieldnames:
            with explain_title_above_header(reader.fieldnames, rows_of_file(reader), self._headers):
                self._headers.locate(tuple(reader.fieldnames))
