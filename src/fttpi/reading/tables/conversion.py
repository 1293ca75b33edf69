"""The one door for input. It turns any table into the plain `forms`, and drops no label, mask or unit."""

from __future__ import annotations

import datetime
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.model.numbers import Numbers
from fttpi.reading.tables import excel_times, foreign
from fttpi.reading.tables.cells import from_cells
from fttpi.reading.tables.forms import Cells, Grid, Vector, as_objects, as_vector, is_unordered
from fttpi.reading.tables.listed import Listed
from fttpi.reading.tables.units import DURATION, describe, in_seconds, interval_in_seconds, is_duration, same_unit

_DEEPEST = 4  # containers within containers; anything deeper is left as a cell that cannot be read
_MADE_UP = re.compile(r"(column_?|col|f)(\d+)")  # what libraries call a nameless column


@dataclass(frozen=True)
class Converted:
    value: Any
    unit: Any = None
    days: frozenset[datetime.date] = frozenset()  # on which its times fell, where they came as a spreadsheet's dates


def convert(raw: Any, where: str, may_be_time: bool = False) -> Converted:
    if isinstance(raw, Converted):
        return raw
    is_plain = type(raw) is np.ndarray and raw.dtype.kind in "iuf" and raw.ndim > 0
    if raw is None or is_plain or isinstance(raw, Listed | Numbers):
        return Converted(raw)
    door = _Door(where, may_be_time)
    value = door.plain(raw, 0)
    return Converted(value, door.unit(), frozenset(door.days))


def admit_column(raw: Any, where: str, may_be_time: bool) -> Converted:
    """As an array, without its labels."""
    door = _Door(where, may_be_time)
    cells = door.cells(raw, _DEEPEST - 1)
    return Converted(cells, door.unit(), frozenset(door.days))


class _Door:
    def __init__(self, where: str, may_be_time: bool) -> None:
        self._where, self._may_be_time = where, may_be_time
        self._units: list[Any] = []
        self._bare: list[Any] = []  # the collections of cells that came without a unit
        self.days: set[datetime.date] = set()

    def unit(self) -> Any:
        if not self._units:
            return None
        unit = self._units[0]
        other = next((describe(each) for each in self._units if not same_unit(unit, each)), None)
        if other or any(map(_needs_a_unit, self._bare)):
            raise InputError(f"{self._where} mixes {describe(unit)} with {other or 'plain numbers'}. Use one unit.")
        if unit is DURATION and not self._may_be_time:
            raise InputError(f"{self._where} holds durations, but is not a time. Write numbers.")
        return unit

    def plain(self, raw: Any, depth: int) -> Any:
        if _is_cell(type(raw)) or depth > _DEEPEST:
            self._bare.append([raw])
            return raw
        if excel_times.is_date(raw):
            return self._date(raw) if depth else raw  # a lone date has no neighbours to show what it means
        if is_duration(raw):
            self._units.append(DURATION)
            if isinstance(raw, datetime.time):
                self.days.add(excel_times.DAY_ZERO)
            return float(in_seconds(raw, self._where))
        if interval := foreign.interval_of(raw):
            self._units.append(DURATION)
            return interval_in_seconds(*interval, self._where)
        if foreign.has(raw, "tocoo"):
            sparse = foreign.sparse_of(raw, self._where)
            return replace(sparse, cells=self.cells(sparse.cells, depth))
        if foreign.is_xarray(raw):
            return self._xarray(raw, depth)
        if foreign.is_pandas_series(raw):
            return Vector(list(raw.index), self.cells(raw, depth), True, tuple(raw.index.names))
        if foreign.is_pandas_frame(raw):
            return self._pandas_grid(raw, depth)
        if frame := foreign.frame_of(raw, self._where):
            return self._grid(raw, frame, depth)
        if isinstance(raw, Mapping):
            return self._mapping(raw, depth)
        if record := foreign.record_of(raw):
            cells, labels = self._each(self._nulls_blank(raw, record[1]), depth), _real_labels(record[0])
            return cells if labels is None else Vector(labels, cells, strict=False)
        if foreign.has(raw, "__array__") or foreign.quantity_of(raw) or foreign.is_astropy_duration(raw):
            array = self.cells(raw, depth)
            return array[()] if depth and not array.ndim else array
        return self._rows(list(raw), depth) if isinstance(raw, Iterable) and not is_unordered(raw) else raw

    def cells(self, raw: Any, depth: int) -> Cells:
        if foreign.is_pandas_series(raw) and foreign.has(raw.array, "quantity"):  # pint's own column type
            raw = raw.array.quantity
        if foreign.is_xarray(raw):
            stated = raw.attrs.get("units")
            raw = raw.data
            if isinstance(stated, str) and not foreign.quantity_of(raw):
                return self._in_stated_unit(raw, stated, depth)
        if foreign.is_astropy_duration(raw):
            self._units.append(DURATION)
            return foreign.astropy_seconds(raw)
        if quantity := foreign.quantity_of(raw):
            self._units.append(quantity[1])
            return foreign.unmasked(np.asanyarray(quantity[0]))
        array: Cells = self._nulls_blank(raw, foreign.array_of(raw, self._where))
        if self._where == "capacity":  # a null is no bound, as it is from a database
            array = foreign.with_nulls_as(math.inf, raw, array)
        if array.dtype.kind == "m":
            self._units.append(DURATION)
            return in_seconds(array, self._where)
        if array.dtype.kind == "M" and self._may_be_time and excel_times.may_hold_durations(array):
            return self._dates(array)
        if array.dtype == object and not _are_cells(array.flat):
            return as_objects(self._each(list(array.flat), depth)).reshape(array.shape)
        self._bare.append(array)
        return array

    def _date(self, cell: Any) -> Any:
        """Return the seconds of a spreadsheet's duration. Any other date stays, to be a name or to be refused."""
        duration = excel_times.duration_of(cell) if self._may_be_time else None
        if duration is None:
            return cell
        seconds, day = duration
        self._units.append(DURATION)
        self.days.add(day)
        return seconds

    def _dates(self, dates: Cells) -> Cells:
        """Return an array of `datetime64` with its durations in seconds. Each distinct date is read once."""
        if foreign.has_dates_of_polars_excel(dates):
            self.days.add(excel_times.DAY_ZERO)
        distinct, place = np.unique(dates.ravel(), return_inverse=True)
        cells = as_objects([math.nan if np.isnat(date) else self._date(date) for date in distinct])
        return cells[place].reshape(dates.shape)

    def _in_stated_unit(self, raw: Any, stated: str, depth: int) -> Cells:
        """Durations count in seconds, even if they are still marked with the unit that they were made from."""
        inner = _Door(self._where, self._may_be_time)
        cells = inner.cells(raw, depth)
        own = inner.unit()
        self.days |= inner.days
        self._units.append(stated if own is None or same_unit(own, stated) else own)
        return cells

    def _nulls_blank(self, raw: Any, cells: Any) -> Any:
        """The cells of `raw`, with NaN for each null time. Left as None, it would close its route."""
        if not self._may_be_time or not foreign.none_is_null(raw, cells):
            return cells
        if isinstance(cells, np.ndarray):
            return np.where(np.equal(cells, np.array(None)), math.nan, cells)
        return [math.nan if cell is None else cell for cell in cells]

    def _each(self, cells: list[Any], depth: int) -> list[Any]:
        if not _are_cells(cells):
            return [self.plain(cell, depth + 1) for cell in cells]
        self._bare.append(cells)
        return cells

    def _mapping(self, raw: Mapping[Any, Any], depth: int) -> Any:
        labels, cells = list(raw), self._each(self._nulls_blank(raw, list(raw.values())), depth)
        if labels and all(foreign.has(label, "_fields") and label._fields == labels[0]._fields for label in labels):
            return Vector(labels, cells, True, labels[0]._fields)
        return dict(zip(labels, cells))

    def _xarray(self, raw: Any, depth: int) -> Any:
        cells, dims = self.cells(raw, depth), tuple(raw.dims)
        if len(dims) not in (1, 2):
            return cells[()] if depth and not dims else cells
        labels = [foreign.xarray_labels(raw, dim, self._where) for dim in dims]
        if len(dims) == 2:
            return Grid(labels[0], labels[1], cells, False, (dims[0], dims[1]))
        axes = tuple(raw.indexes[dims[0]].names) if dims[0] in raw.indexes else dims
        return cells if labels[0] is None else Vector(labels[0], cells, False, axes)

    def _pandas_grid(self, raw: Any, depth: int) -> Grid:
        raw = foreign.without_copies_of_index(raw)
        if len(set(raw.dtypes)) == 1 and isinstance(raw.dtypes.iloc[0], np.dtype):
            cells = self.cells(self._nulls_blank(raw, raw.to_numpy()), depth)
        else:
            cells = self._side_by_side([raw.iloc[:, place] for place in range(raw.shape[1])], len(raw), depth)
        return Grid(list(raw.index), list(raw.columns), cells, True, (_axis_name(raw.index), _axis_name(raw.columns)))

    def _grid(self, raw: Any, frame: foreign.Frame, depth: int) -> Grid:
        rows, name, index_places = foreign.stored_index(raw, frame) or (None, None, [])
        places = [place for place in range(len(frame.headers)) if place not in index_places]
        cells = self._side_by_side(list(map(frame.column, places)), 0, depth)
        headers = _real_labels(tuple(frame.headers[place] for place in places))
        return Grid(rows, headers, cells, False, (name, foreign.stored_name_of_columns(raw)))

    def _side_by_side(self, raw_columns: list[Any], height: int, depth: int) -> Cells:
        columns = [self.cells(column, depth) for column in raw_columns]
        if any(column.ndim != 1 for column in columns):
            raise InputError(f"{self._where} has a column that is itself a table. Give one number to a cell.")
        if len({column.dtype for column in columns}) > 1:
            columns = list(map(as_objects, columns))  # each cell keeps its own type
        return np.column_stack(columns) if columns else np.zeros((height, 0))

    def _rows(self, raw: list[Any], depth: int) -> Any:
        """Records that all have the same fields are a table, whose first column may name its rows."""
        rows = self._each(raw, depth)
        if depth or not rows or not all(_is_record(each, row) for each, row in zip(raw, rows)):
            return rows
        vectors = [as_vector(row, self._where) for row in rows]
        labels = vectors[0].labels
        if len(labels) < 2 or any(vector.labels != labels for vector in vectors):
            return rows
        return Grid(None, labels, np.stack([as_objects(vector.cells) for vector in vectors]), strict=False)


def _is_record(raw: Any, row: Any) -> bool:
    """Whether `raw`, which the door made into `row`, has named fields. A caller's dict may list only some sites."""
    if isinstance(row, dict):
        return foreign.is_database_row(raw)
    return isinstance(row, Vector) and not row.axes


def _axis_name(labels: Any) -> Any:
    """Of a pandas index. A pivot without `values` puts a nameless level above the one that it pivots on."""
    return labels.names[1] if len(labels.names) == 2 and labels.names[0] is None else labels.name


def _is_cell(kind: type) -> bool:
    is_plain = issubclass(kind, numbers.Number | Decimal | str | bytes | np.generic) or kind is type(None)
    return is_plain and not issubclass(kind, np.timedelta64 | np.datetime64 | np.void)


def _are_cells(cells: Iterable[Any]) -> bool:
    return all(map(_is_cell, set(map(type, cells))))


def _needs_a_unit(cells: Any) -> bool:
    """Zero, infinity and a blank are the same in every unit, and a name has none."""
    flat = list(cells.flat) if isinstance(cells, np.ndarray) else cells
    return any(0 < abs(value) < math.inf for value in from_cells(flat, (len(flat),)).values.tolist())


def _real_labels(headers: tuple[Any, ...]) -> list[Any] | None:
    made_up = [_MADE_UP.fullmatch(str(header)) for header in headers]
    first = 1 if headers[:1] == ("column1",) else 0  # SQL counts the columns of a VALUES list from 1
    is_nameless = all(found and found[2] == str(place) for place, found in enumerate(made_up, first))
    return None if is_nameless else list(headers)
