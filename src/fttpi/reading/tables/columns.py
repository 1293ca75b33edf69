"""A long table as named columns, from a frame, a dict of columns, or rows."""

from __future__ import annotations

import csv
import datetime
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, groupby, islice
from operator import length_hint
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices, Mask
from fttpi.model.errors import InputError
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Sites
from fttpi.reading.arguments.converted import TIMES
from fttpi.reading.size import require_rows
from fttpi.reading.tables import foreign
from fttpi.reading.tables.cells import TEXT_KINDS, from_array, from_cells
from fttpi.reading.tables.conversion import Converted, admit_column
from fttpi.reading.tables.foreign import has, is_database_row, record_of
from fttpi.reading.tables.forms import Cells, is_scalar
from fttpi.reading.tables.headers import LABELS, Headers
from fttpi.reading.tables.labels import is_blank, plain
from fttpi.reading.tables.listed import Place, site_indices
from fttpi.reading.tables.titles import SEARCHED_ROWS, blaming_a_title, rows_of_file, rows_of_frame, with_spilt_cells
from fttpi.reading.tables.typed_text import NumberReader, looks_like_number, texts_of, with_durations
from fttpi.reading.tables.units import require_same_unit

_SAMPLED = 200  # filled cells that show whether a column of text holds numbers

Row = tuple[str, tuple[Any, ...], list[Any]]  # where it stands, its keys and its cells


@dataclass(frozen=True)
class LongTable:
    """Keyed by our names for them."""

    title: str
    cells: dict[str, Cells]
    units: dict[str, Any]
    days: dict[str, frozenset[datetime.date]]  # on which the times fell, where they came as a spreadsheet's dates
    texts: dict[str, set[str]]  # the distinct text that each column of numbers came with
    place: Place
    none_is_blank: bool  # None is a null, or a cell that a short row lacks; elsewhere it closes a route
    others: dict[Any, Any]  # the columns that are not ours, as they came, by their headers
    has_semicolons: bool  # between the cells of its file

    def __len__(self) -> int:
        return len(next(iter(self.cells.values()), ()))

    @property
    def unread(self) -> list[Any]:
        """The headers of the other columns that hold numbers."""
        return [header for header, raw in self.others.items() if _holds_numbers(raw)]

    def row(self, row: int) -> str:
        return f"{self.title}, {self.place(row)}"

    def ends(self, sources: Sites, destinations: Sites) -> tuple[Indices, Indices]:
        """Return the source and the destination of each row."""
        source = site_indices(self.cells["source"], sources, self.row, opposite=destinations)
        destination = site_indices(self.cells["destination"], destinations, self.row, opposite=sources)
        return source, destination

    def numbers(self, name: str, rows: Indices, reader: NumberReader) -> Numbers:
        """Each distinct text is read once."""
        cells = self.cells[name][rows]
        if cells.dtype.kind not in TEXT_KINDS:
            return from_array(cells)
        if self.has_semicolons:
            reader.note_semicolons()
        values: list[Any] = []
        seen: dict[str, int] = {}
        value_of_row = []
        for row, cell in zip(rows.tolist(), cells.tolist()):
            if not isinstance(cell, str):
                value_of_row.append(len(values))
                values.append(cell)
                continue
            if cell not in seen:
                seen[cell] = len(values)
                values.append(reader.read(cell, f"{self.row(row)}: {name}"))
            value_of_row.append(seen[cell])
        return from_cells(values, (len(values),)).picked(np.array(value_of_row, np.intp))

    def rows(self, kept: Indices) -> LongTable:
        cells = {name: column[kept] for name, column in self.cells.items()}
        return replace(self, cells=cells, place=lambda row: self.place(int(kept[row])))


def read_columns(table: Any, headers: Headers) -> LongTable:
    """The columns that `headers` finds, without the rows that are blank in all of them."""
    require_rows(_stated_length(table), headers.title)
    gathered = _gather(table, headers)
    cells, units, days = {}, {}, {}
    for name, raw in gathered.read.items():
        where = f"{name} in {headers.title}"
        if name in LABELS:
            cells[name] = foreign.array_of(raw, where)
        else:
            numbers = admit_column(raw, where, may_be_time=name in TIMES)
            stated = [(where, numbers.unit), ("its header", headers.units.get(name))]
            cells[name], units[name] = numbers.value, require_same_unit(stated)
            days[name] = numbers.days
    if len({column.shape for column in cells.values()}) > 1 or any(column.ndim != 1 for column in cells.values()):
        shapes = ", ".join(f"{name} {column.shape}" for name, column in cells.items())
        raise InputError(f"{headers.title} has columns of the shapes {shapes}. Give one cell for each route in each.")
    texts = {name: texts_of(cells[name]) for name in units}
    has_semicolons = isinstance(table, csv.DictReader) and table.reader.dialect.delimiter == ";"
    columns = LongTable(
        headers.title,
        cells,
        units,
        days,
        texts,
        gathered.place,
        gathered.none_is_blank,
        gathered.others,
        has_semicolons,
    )
    for name in (name for name in TIMES if name in cells):
        columns = _with_durations(columns, name)
    empty = np.arange(len(columns))
    for column in sorted(cells.values(), key=lambda column: column.dtype == object):
        empty = empty[blanks(column[empty])]
    return columns.rows(np.delete(np.arange(len(columns)), empty)) if len(empty) else columns


def _with_durations(columns: LongTable, name: str) -> LongTable:
    cells = columns.cells[name]

    def place(cell: Any) -> str:
        row = next(row for row, each in enumerate(cells.tolist()) if not is_blank(each) and each == cell)
        return f"{columns.row(row)}: {name}"

    given = Converted(cells, columns.units[name], columns.days[name])
    read = with_durations(given, columns.texts[name], f"{name} in {columns.title}", place=place)
    return replace(
        columns,
        cells=columns.cells | {name: read.value},
        units=columns.units | {name: read.unit},
        days=columns.days | {name: read.days},
    )


def blanks(cells: Cells) -> Mask:
    if cells.dtype.kind in "iub":
        return np.zeros(len(cells), bool)
    if cells.dtype.kind in "fmM":
        return np.asarray(cells != cells)
    return np.fromiter(map(is_blank, cells.tolist()), bool, len(cells))


def _stated_length(table: Any) -> int:
    """The number of rows, where it is known without reading any, and otherwise 0."""
    if foreign.is_cursor(table):  # a query would have to be run to be counted
        return 0
    if isinstance(table, Mapping):
        return max(map(length_hint, table.values()), default=0)
    return length_hint(table)


def _gather(table: Any, headers: Headers) -> Gathered:
    table, index = with_each_column_once(table, headers), None
    if foreign.is_pandas_frame(table):
        if any(map(headers.is_ours, table.index.names)):
            table = table.reset_index(allow_duplicates=True)
        index = table.index
    frame = _of_mapping(table, headers.title) if isinstance(table, Mapping) else foreign.frame_of(table, headers.title)
    if frame is None:
        if is_scalar(table):
            raise InputError(
                f"{headers.title} is {table!r:.60}. Pass a DataFrame, a dict of columns, or rows such as dicts."
            )
        return gather_rows(table, headers)
    with blaming_a_title(frame.headers, rows_of_frame(table, frame), headers):
        located = headers.locate(frame.headers)
    read = {name: frame.column(index) for name, index in located.items()}
    others = {key: frame.column(index) for index, key in enumerate(frame.headers) if index not in located.values()}
    return Gathered(read, others, partial(_place, index), none_is_blank=False)


def _place(index: Any, row: int) -> str:
    return f"row {row + 1}" if index is None else f"row {row + 1} (index {plain(index[row])!r})"


def _of_mapping(table: Mapping[Any, Any], title: str) -> foreign.Frame:
    """Columns that have labels of their own are paired by position, so their labels must agree."""
    keys, columns, labellings = tuple(table), list(table.values()), {}
    for index, (key, column) in enumerate(zip(keys, columns)):
        if is_scalar(column) or isinstance(column, set | frozenset):
            raise InputError(
                f"{title} has {column!r:.60} as its column {key!r}. Give a list with a cell for each route."
            )
        if isinstance(column, Mapping):
            labellings[key], columns[index] = list(column), list(column.values())
        elif foreign.is_pandas_series(column):
            labellings[key] = column.index.tolist()
        elif foreign.is_xarray(column) and column.ndim == 1 and column.dims[0] in column.indexes:
            labellings[key] = column.indexes[column.dims[0]].tolist()
    first = next(iter(labellings), None)
    for key, labels in labellings.items():
        if labels != labellings[first]:
            raise InputError(f"{title} has the columns {first!r} and {key!r} with different row labels. Align them.")
    return foreign.Frame(keys, columns.__getitem__)


def _holds_numbers(raw: Any) -> bool:
    with suppress(InputError, TypeError, ValueError):  # a column that cannot be read is none of numbers
        cells = admit_column(raw, "", may_be_time=True).value
        if cells.ndim == 1 and cells.dtype.kind in TEXT_KINDS:
            sample = list(islice((cell for cell in cells if not is_blank(cell)), _SAMPLED))
            return 2 * sum(map(looks_like_number, sample)) >= len(sample) > 0
        return cells.ndim == 1 and cells.dtype.kind in "iuf" and not blanks(cells).all()
    return False


@dataclass(frozen=True)
class Gathered:
    read: dict[str, Any]  # by our name
    others: dict[Any, Any]  # by the table's header
    place: Place
    none_is_blank: bool


def gather_rows(table: Any, headers: Headers) -> Gathered:
    """Rows need not all have the same keys. A cell that one lacks is None."""
    records = _Records(table, headers)
    rows = iter(records)
    first_rows = list(islice(rows, SEARCHED_ROWS))
    first_keys = first_rows[0][1] if first_rows else ()
    with blaming_a_title(first_keys, [with_spilt_cells(cells) for _, _, cells in first_rows], headers):
        read, others, places = _columns_of(chain(first_rows, rows), headers)
    return Gathered(read, others, places.__getitem__, records.none_is_blank)


def _columns_of(records: Iterator[Row], headers: Headers) -> tuple[dict[str, Any], dict[Any, Any], list[str]]:
    """Return our columns, the other columns, and where each row stands."""
    places: list[str] = []
    read: dict[str, list[Any]] = {}
    others: dict[Any, list[Any]] = {}
    located: dict[tuple[Any, ...], dict[str, int]] = {}
    for keys, group in groupby(_filled(records, headers), lambda row: row[1]):
        if keys not in located:
            located[keys] = headers.locate(keys)
        rows = list(group)
        columns = list(zip(*(cells for _, _, cells in rows)))
        for name, index in located[keys].items():
            column = read.setdefault(name, [])
            column += [None] * (len(places) - len(column))
            column += columns[index]
        for index in sorted(set(range(len(keys))) - set(located[keys].values())):
            others.setdefault(keys[index], []).extend(columns[index])
        places += [place for place, _, _ in rows]
    padded = {name: column + [None] * (len(places) - len(column)) for name, column in read.items()}
    return padded, others, places


def _filled(records: Iterator[Row], headers: Headers) -> Iterator[Row]:
    for place, keys, cells in records:
        if None in keys:  # where csv.DictReader puts cells beyond the header
            spill = cells.pop(keys.index(None))
            keys = tuple(key for key in keys if key is not None)
            if isinstance(spill, list) and not all(map(is_blank, spill)):
                headers.locate(keys)
                raise InputError(
                    f"{headers.title}, {place} has more cells than the header: {spill!r:.60} is left over. "
                    "A comma inside a number or a name needs quotes around it."
                )
        if not all(map(is_blank, cells)):
            yield place, keys, cells


class _Records:
    def __init__(self, table: Any, headers: Headers) -> None:
        self._table, self._headers = table, headers
        self._from_file = isinstance(table, csv.DictReader)
        self.none_is_blank = self._from_file or has(table, "fetchall")
        self._row_type: type = dict

    def __iter__(self) -> Iterator[Row]:
        try:
            if self._from_file:
                self._read_header()
            for number, row in enumerate(self._table, 1):
                line = f" (line {self._table.line_num})" if self._from_file else ""
                yield f"row {number}{line}", *self._record(row, number)
        except (UnicodeDecodeError, csv.Error) as error:
            raise InputError(
                f"{self._headers.title} cannot be read as text: {error}. Open the file with its own encoding."
            ) from error
        except ValueError as error:
            if isinstance(error, InputError) or "closed file" not in str(error):
                raise
            raise InputError(
                f"{self._headers.title} reads from a closed file. Pass it while the file is open."
            ) from error

    def _record(self, row: Any, number: int) -> tuple[tuple[Any, ...], list[Any]]:
        if type(row) is dict:
            return tuple(row), list(row.values())
        if type(row) is not self._row_type:
            self._row_type = type(row)
            self.none_is_blank |= is_database_row(row) or type(row).__name__ == "Row"  # psycopg's named tuples too
        record = record_of(row)
        if record is None:
            raise InputError(
                f"{self._headers.title}, row {number} is {row!r:.60}. Each row must map column names to cells."
            )
        return record

    def _read_header(self) -> None:
        """Pass over empty lines, and check the header. A repeated column is visible only here."""
        reader = self._table
        while reader.fieldnames is not None and not "".join(map(str, reader.fieldnames)).strip("\ufeff \t"):
            reader.fieldnames = None  # so the next line is read as the header
        if reader.fieldnames:
            with blaming_a_title(reader.fieldnames, rows_of_file(reader), self._headers):
                self._headers.locate(tuple(reader.fieldnames))


def with_each_column_once(table: Any, headers: Headers) -> Any:
    """The same table, with none of our columns out of sight among coordinates, or doubled by an index."""
    if foreign.is_pandas_frame(table):
        return foreign.without_copies_of_index(table)
    return _of_dataset(table, headers) if foreign.is_dataset(table) else table


def _of_dataset(dataset: Any, headers: Headers) -> dict[Any, Any]:
    """Its variables, and those of its coordinates that are our columns. A scalar one holds on every row."""
    names = (*dataset.data_vars, *dataset.coords)
    ours = {names[place]: dataset[names[place]] for place in headers.locate(names).values()}
    dims = {column.dims for column in ours.values() if column.ndim}
    if len(dims) != 1 or len(min(dims)) != 1:
        found = ", ".join(f"{name} {column.dims}" for name, column in ours.items())
        raise InputError(
            f"{headers.title} has columns along the dimensions {found}. Put them all along one, as stack does."
        )
    (dim,) = dims.pop()
    rows = {dim: dataset.sizes[dim]}
    return dict(dataset.data_vars) | {
        name: column if column.ndim else column.reset_coords(drop=True).expand_dims(rows)
        for name, column in ours.items()
    }
