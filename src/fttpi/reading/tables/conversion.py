"""This module converts a table from any library into the plain forms of `forms.py`.

Every table that a user passes comes through here first, so the later steps need not tell libraries apart. No label,
mask or unit is dropped on the way. Durations become seconds. Text stays text, to be read by `typed_text.py`.
"""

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
from fttpi.model.fields import Field
from fttpi.model.numbers import Numbers
from fttpi.model.rules.totals import SavedCursor
from fttpi.reading.tables import excel_times, foreign
from fttpi.reading.tables.cells import from_cells
from fttpi.reading.tables.forms import Cells, Grid, Vector, as_objects, as_vector, is_unordered
from fttpi.reading.tables.listed import Listed
from fttpi.reading.tables.units import DURATION, describe, in_seconds, interval_in_seconds, is_duration, same_unit

_MOST_DEPTH_OPENED = 4  # Containers are opened to this depth. Anything deeper is left as a cell that cannot be read.
_MADE_UP_HEADER = re.compile(r"(column_?|col|f)(\d+)")  # Libraries give such a header to a column that has none.


@dataclass(frozen=True)
class Converted:
    """A `Converted` is an argument in one of the plain forms, together with the unit that it came in."""

    value: Any
    unit: Any = None
    days: frozenset[datetime.date] = frozenset()  # on which its times fell, where they came as a spreadsheet's dates


def convert(raw: Any, where: str, may_be_time: bool = False, *, null: float | None = None) -> Converted:
    """Return any value in a plain form, with its unit. A value that is converted already is returned as it is.

    Args:
        where: the value's name in messages.
        may_be_time: whether durations are accepted, and a spreadsheet's dates are read as durations.
        null: the number that a null in a column of polars or pyarrow stands for. By default it is a blank.
    """
    if isinstance(raw, Converted):
        return raw
    is_array_of_numbers = type(raw) is np.ndarray and raw.dtype.kind in "iuf" and raw.ndim > 0
    if raw is None or is_array_of_numbers or isinstance(raw, Listed | Numbers):
        return Converted(raw)
    converter = _Converter(where, may_be_time, null)
    value = converter.convert(raw, depth=0)
    return Converted(value, converter.unit(), frozenset(converter.days))


def convert_field(raw: Any, field: Field) -> Converted:
    """Return an argument of `Problem` in a plain form. Its field says whether it is a time, and what a null means."""
    null = field.neutral if field.blank == "neutral if null" else None
    return convert(raw, field.name, may_be_time=field.unit == "time", null=null)


def convert_column(raw: Any, where: str, may_be_time: bool) -> Converted:
    """Return one column of a long table as an array without labels, with its unit."""
    converter = _Converter(where, may_be_time, null=None)
    cells = converter.as_array(
        raw, depth=_MOST_DEPTH_OPENED - 1
    )  # A column holds cells, so deeper nesting need not be opened.
    return Converted(cells, converter.unit(), frozenset(converter.days))


class _Converter:
    """A converter walks through the containers of one value, and notes the units and the dates that it meets.

    In its methods, `depth` counts the containers that lie around the part in hand.
    """

    def __init__(self, where: str, may_be_time: bool, null: float | None) -> None:
        self._where = where
        self._may_be_time = may_be_time
        self._null = null
        self._units: list[Any] = []
        self._without_unit: list[Any] = []  # the collections of cells that came without a unit
        self.days: set[datetime.date] = set()

    def unit(self) -> Any:
        """Return the one unit of all that has been converted, or None. Refuse a mixture of units.

        Durations are refused too, unless the converter was told that its value may be a time.
        """
        if not self._units:
            return None
        unit = self._units[0]
        other_unit = next((describe(other) for other in self._units if not same_unit(unit, other)), None)
        if other_unit or any(map(_needs_a_unit, self._without_unit)):
            raise InputError(
                f"{self._where} mixes {describe(unit)} with {other_unit or 'plain numbers'}. Use one unit."
            )
        if unit is DURATION and not self._may_be_time:
            raise InputError(f"{self._where} holds durations, but is not a time. Write numbers.")
        return unit

    def convert(self, raw: Any, depth: int) -> Any:
        """Return a cell or a container as a scalar, list, dict, array, `Vector`, `Grid` or `Sparse`, and note its unit.

        Durations become seconds, and a value of an unknown kind stays as it is. `depth` counts the containers around
        `raw`.
        """
        if _is_simple_type(type(raw)) or depth > _MOST_DEPTH_OPENED:
            self._without_unit.append([raw])
            return raw
        if excel_times.is_date(raw):
            # A date that stands alone has no neighbours to show whether it means a duration.
            return self._seconds_of_date(raw) if depth else raw
        if is_duration(raw):
            self._units.append(DURATION)
            if isinstance(raw, datetime.time):  # A spreadsheet gives a duration of less than a day in this type.
                self.days.add(excel_times.DAY_ZERO)
            return float(in_seconds(raw, self._where))
        if interval := foreign.interval_of(raw):
            self._units.append(DURATION)
            return interval_in_seconds(*interval, self._where)
        if foreign.type_has(raw, "tocoo"):
            sparse = foreign.sparse_of(raw, self._where)
            return replace(sparse, cells=self.as_array(sparse.cells, depth))
        if foreign.is_xarray(raw):
            return self._from_xarray(raw, depth)
        if foreign.is_pandas_series(raw):
            return Vector(list(raw.index), self.as_array(raw, depth), strict=True, axes=tuple(raw.index.names))
        if foreign.is_pandas_frame(raw):
            return self._from_pandas_frame(raw, depth)
        if frame := foreign.frame_of(raw, self._where):
            return self._from_other_frame(raw, frame, depth)
        if isinstance(raw, Mapping):
            return self._from_mapping(raw, depth)
        if record := foreign.record_of(raw):
            headers, raw_cells = record
            cells = self._convert_items(self._with_null_times_blank(raw, raw_cells), depth)
            labels = _labels_unless_made_up(headers)
            return cells if labels is None else Vector(labels, cells, strict=False)
        if foreign.type_has(raw, "__array__") or foreign.quantity_of(raw) or foreign.is_astropy_duration(raw):
            array = self.as_array(raw, depth)
            is_cell_in_a_container = depth > 0 and array.ndim == 0
            return array[()] if is_cell_in_a_container else array
        if isinstance(raw, Iterable) and not is_unordered(raw):
            return self._from_rows(list(raw), depth)
        return raw

    def as_array(self, raw: Any, depth: int) -> Cells:
        """Return any library's array or column as a numpy array without labels, and note its unit.

        Durations become seconds. `depth` counts the containers around `raw`.
        """
        is_pint_column = foreign.is_pandas_series(raw) and foreign.type_has(raw.array, "quantity")
        if is_pint_column:
            raw = raw.array.quantity
        if foreign.is_xarray(raw):
            stated_unit = raw.attrs.get("units")
            raw = raw.data
            if isinstance(stated_unit, str) and not foreign.quantity_of(raw):
                return self._cells_in_stated_unit(raw, stated_unit, depth)
        if foreign.is_astropy_duration(raw):
            self._units.append(DURATION)
            return foreign.astropy_seconds(raw)
        if quantity := foreign.quantity_of(raw):
            magnitude, unit = quantity
            self._units.append(unit)
            return foreign.unmasked(np.asanyarray(magnitude))
        array: Cells = self._with_null_times_blank(raw, foreign.array_of(raw, self._where))
        if self._null is not None:
            array = foreign.with_nulls_as(self._null, raw, array)
        if array.dtype.kind == "m":
            self._units.append(DURATION)
            return in_seconds(array, self._where)
        if array.dtype.kind == "M" and self._may_be_time and excel_times.may_hold_durations(array):
            return self._seconds_of_dates(array)
        if array.dtype == object and not _are_simple_cells(array.flat):
            return as_objects(self._convert_items(list(array.flat), depth)).reshape(array.shape)
        self._without_unit.append(array)
        return array

    def _seconds_of_date(self, cell: Any) -> Any:
        """Return the seconds of a date that is a spreadsheet's duration. Return any other date as it is.

        A spreadsheet's 1:30 may arrive as 1899-12-31 01:30. A real date may name a site, so it is not refused here.
        """
        duration = excel_times.duration_of(cell) if self._may_be_time else None
        if duration is None:
            return cell
        seconds, day = duration
        self._units.append(DURATION)
        self.days.add(day)
        return seconds

    def _seconds_of_dates(self, dates: Cells) -> Cells:
        """Return an array of `datetime64` with its durations in seconds. Each distinct date is read once."""
        if foreign.has_dates_of_polars_excel(dates):
            # This tells `excel_times.refuse_ambiguous_dates` that a spreadsheet made the dates.
            self.days.add(excel_times.DAY_ZERO)
        distinct, distinct_of_cell = np.unique(dates.ravel(), return_inverse=True)
        cells = as_objects([math.nan if np.isnat(date) else self._seconds_of_date(date) for date in distinct])
        return cells[distinct_of_cell].reshape(dates.shape)

    def _cells_in_stated_unit(self, raw: Any, stated_unit: str, depth: int) -> Cells:
        """Return the data of an xarray whose attributes state a unit.

        Cells that have a unit of their own keep it. So durations count in seconds, even if they are still marked with
        the unit that they were made from.
        """
        inner = _Converter(self._where, self._may_be_time, self._null)
        cells = inner.as_array(raw, depth)
        unit_of_cells = inner.unit()
        self.days |= inner.days
        is_as_stated = unit_of_cells is None or same_unit(unit_of_cells, stated_unit)
        self._units.append(stated_unit if is_as_stated else unit_of_cells)
        return cells

    def _with_null_times_blank(self, raw: Any, cells: Any) -> Any:
        """Return the `cells` of `raw` with NaN for each null time, which would close its route if left as None."""
        if not self._may_be_time or not foreign.none_is_null(raw, cells):
            return cells
        if isinstance(cells, np.ndarray):
            return np.where(np.equal(cells, np.array(None)), math.nan, cells)
        return [math.nan if cell is None else cell for cell in cells]

    def _convert_items(self, items: list[Any], depth: int) -> list[Any]:
        """Return each item of a container in a plain form. A list of simple cells is returned without a copy.

        `depth` counts the containers around that one. Simple cells have no unit, which is noted so that a mixture with
        units can be refused.
        """
        if not _are_simple_cells(items):
            return [self.convert(item, depth + 1) for item in items]
        self._without_unit.append(items)
        return items

    def _from_mapping(self, raw: Mapping[Any, Any], depth: int) -> Any:
        """Return a mapping as a dict, or as a `Vector` if its keys are named tuples, whose fields name the axes."""
        labels = list(raw)
        cells = self._convert_items(self._with_null_times_blank(raw, list(raw.values())), depth)
        have_same_fields = all(
            foreign.type_has(label, "_fields") and label._fields == labels[0]._fields for label in labels
        )
        if labels and have_same_fields:
            return Vector(labels, cells, strict=True, axes=labels[0]._fields)
        return dict(zip(labels, cells))

    def _from_xarray(self, raw: Any, depth: int) -> Any:
        """Return an xarray as a `Grid` or a `Vector`, or as bare cells if it has no labels that could name sites."""
        cells = self.as_array(raw, depth)
        dims = tuple(raw.dims)
        if len(dims) not in (1, 2):
            is_cell_in_a_container = depth > 0 and not dims
            return cells[()] if is_cell_in_a_container else cells
        labels = [foreign.xarray_labels(raw, dim, self._where) for dim in dims]
        if len(dims) == 2:
            return Grid(labels[0], labels[1], cells, strict=False, axes=(dims[0], dims[1]))
        # The index may be a MultiIndex, which has a name for each of its levels.
        axes = tuple(raw.indexes[dims[0]].names) if dims[0] in raw.indexes else dims
        return cells if labels[0] is None else Vector(labels[0], cells, strict=False, axes=axes)

    def _from_pandas_frame(self, raw: Any, depth: int) -> Grid:
        """Return a pandas frame as a `Grid`. Columns of different types are read one by one, so each keeps its own."""
        raw = foreign.without_copies_of_index(raw)
        has_one_numpy_type = len(set(raw.dtypes)) == 1 and isinstance(raw.dtypes.iloc[0], np.dtype)
        if has_one_numpy_type:
            cells = self.as_array(self._with_null_times_blank(raw, raw.to_numpy()), depth)
        else:
            columns = [raw.iloc[:, place] for place in range(raw.shape[1])]
            cells = self._stack_columns(columns, depth, height_if_empty=len(raw))
        axes = _axis_name(raw.index), _axis_name(raw.columns)
        return Grid(list(raw.index), list(raw.columns), cells, strict=True, axes=axes)

    def _from_other_frame(self, raw: Any, frame: foreign.Frame, depth: int) -> Grid:
        """Return a frame that has no index as a `Grid`. If pandas stored its index there, that labels the rows."""
        row_labels, index_name, index_places = foreign.stored_index(raw, frame) or (None, None, [])
        places = [place for place in range(len(frame.headers)) if place not in index_places]
        cells = self._stack_columns(list(map(frame.column, places)), depth, height_if_empty=0)
        headers = _labels_unless_made_up(tuple(frame.headers[place] for place in places))
        axes = index_name, foreign.stored_name_of_columns(raw)
        return Grid(row_labels, headers, cells, strict=False, axes=axes, is_saved_cursor=isinstance(raw, SavedCursor))

    def _stack_columns(self, raw_columns: list[Any], depth: int, height_if_empty: int) -> Cells:
        """Return the columns of a frame as one 2-D array. With no columns, the array has `height_if_empty` rows."""
        columns = [self.as_array(column, depth) for column in raw_columns]
        if any(column.ndim != 1 for column in columns):
            raise InputError(f"{self._where} has a column that is itself a table. Give one number to a cell.")
        if len({column.dtype for column in columns}) > 1:
            columns = list(map(as_objects, columns))  # Each cell then keeps its own type, and so its rounding.
        return np.column_stack(columns) if columns else np.zeros((height_if_empty, 0))

    def _from_rows(self, raw_rows: list[Any], depth: int) -> Any:
        """Return a sequence as a list, or as a `Grid` if it is the whole value and holds records with the same fields.

        The first column of such a grid may name its rows.
        """
        rows = self._convert_items(raw_rows, depth)
        is_nested = depth > 0
        if is_nested or not rows or not all(map(_is_record, raw_rows, rows)):
            return rows
        vectors = [as_vector(row, self._where) for row in rows]
        labels = vectors[0].labels
        if len(labels) < 2 or any(vector.labels != labels for vector in vectors):
            return rows
        cells = np.stack([as_objects(vector.cells) for vector in vectors])
        return Grid(rows=None, columns=labels, cells=cells, strict=False)


def _is_record(raw: Any, row: Any) -> bool:
    """Return whether `raw`, which was converted into `row`, has named fields as a database's row does.

    A caller's own dict is no record, since it may list only some of the sites.
    """
    if isinstance(row, dict):
        return foreign.is_database_row(raw)
    return isinstance(row, Vector) and not row.axes  # A Series or an xarray has an axis, and a record has none.


def _axis_name(index: Any) -> Any:
    """Return the name of a pandas index. A nameless top level, as `pivot` adds without `values`, is skipped."""
    has_nameless_top_level = len(index.names) == 2 and index.names[0] is None
    return index.names[1] if has_nameless_top_level else index.name


def _is_simple_type(kind: type) -> bool:
    """Return whether values of this type need no conversion: numbers, text and None, but not times or records."""
    is_simple = issubclass(kind, numbers.Number | Decimal | str | bytes | np.generic) or kind is type(None)
    return is_simple and not issubclass(kind, np.timedelta64 | np.datetime64 | np.void)


def _are_simple_cells(items: Iterable[Any]) -> bool:
    """Return whether every item is a number, text or None, and so needs no conversion. Each type is checked once."""
    return all(map(_is_simple_type, set(map(type, items))))


def _needs_a_unit(cells: Any) -> bool:
    """Return whether some cell's value depends on its unit. Zero, infinity, a blank and a name do not."""
    flat = list(cells.flat) if isinstance(cells, np.ndarray) else cells
    values = from_cells(flat, (len(flat),)).values
    return any(0 < abs(value) < math.inf for value in values.tolist())


def _labels_unless_made_up(headers: tuple[Any, ...]) -> list[Any] | None:
    """Return the headers as labels, or None if a library made them all up, as "column_0", "column_1" and so on."""
    matches = [_MADE_UP_HEADER.fullmatch(str(header)) for header in headers]
    first_number = 1 if headers[:1] == ("column1",) else 0  # SQL counts the columns of a VALUES list from 1.
    are_made_up = all(match and match[2] == str(number) for number, match in enumerate(matches, first_number))
    return None if are_made_up else list(headers)
