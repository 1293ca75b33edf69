"""This module recognises the tables, columns and cells of other libraries, and takes their contents out.

The libraries are pandas, polars, pyarrow, xarray, scipy, pint, astropy and the database drivers. None is imported,
since none need be installed: each type is known by its attributes. Throughout, `raw` is a value as the caller passed
it, and `where` names that value in messages.
"""

from __future__ import annotations

import dataclasses
import datetime
import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from fttpi.model.errors import InputError
from fttpi.reading.tables.forms import Cells, Coordinates, Sparse, as_objects, is_scalar

# These are the names of the row types of sqlite3, SQLAlchemy, psycopg and asyncpg.
_DATABASE_ROWS = ("Row", "RowMapping", "DictRow", "RealDictRow", "Record")

# pandas stores an index that has no name in this column of an Arrow table or a Parquet file.
_NAMELESS_INDEX = "__index_level_0__"

# This is Arrow's type for DuckDB's intervals.
_INTERVAL = "month_day_nano_interval"

# Up to so many seconds, a float holds a count of nanoseconds with room to spare.
_MOST_SECONDS_TO_ROUND = 1e6


class Frame(NamedTuple):
    """A frame is a table of named columns, from any library."""

    headers: tuple[Any, ...]
    column: Callable[[int], Any]  # from a column's position to its cells, in the library's own type


class Index(NamedTuple):
    """An index holds the labels of a frame's rows."""

    labels: list[Any]
    name: Any
    places: list[int]  # the positions of the frame's columns that store the index, if any do


class DatabaseColumn(list[Any]):
    """A fetched list is a column from a database. A None in it is a null, and was not written by the caller."""


def type_has(raw: Any, *names: str) -> bool:
    """Return whether the type of `raw` has all these attributes.

    The type is asked, and not the object, since a pandas object also has an attribute for each of its labels.
    """
    return all(hasattr(type(raw), name) for name in names)


def is_pandas_frame(raw: Any) -> bool:
    return type_has(raw, "iloc", "dtypes", "columns")


def is_pandas_series(raw: Any) -> bool:
    return type_has(raw, "iloc", "dtypes") and not type_has(raw, "columns")


def is_xarray(raw: Any) -> bool:
    """Return whether `raw` is a `DataArray` of xarray."""
    return type_has(raw, "dims", "coords", "ndim")


def is_dataset(raw: Any) -> bool:
    """Return whether `raw` is a `Dataset` of xarray."""
    return type_has(raw, "data_vars", "coords")


def is_astropy_duration(raw: Any) -> bool:
    """Return whether `raw` is a `TimeDelta` of astropy. A `Time` is much the same, but has no `sec`."""
    return type_has(raw, "jd1", "to_value") and hasattr(raw, "sec")


def is_cursor(raw: Any) -> bool:
    """Return whether `raw` is a table whose rows must be fetched, which may be possible only once.

    Such a table is a DB-API cursor, a result of SQLAlchemy, a relation of DuckDB, or a stream of Arrow batches.
    """
    can_fetch = type_has(raw, "fetchall") or type_has(raw, "fetchone", "__iter__")
    has_headers = can_fetch and (type_has(raw, "keys") or hasattr(raw, "description"))
    return has_headers or _is_arrow_stream(raw)


def is_database_row(raw: Any) -> bool:
    """Return whether `raw` is a row that a database driver made, such as a `sqlite3.Row`.

    A caller's own named tuple or dataclass is not such a row, even if its class is called `Row` or `Record`.
    """
    is_callers_own = type_has(raw, "_make") or dataclasses.is_dataclass(raw)
    return type(raw).__name__ in _DATABASE_ROWS and not is_callers_own


def is_numbered(headers: tuple[Any, ...]) -> bool:
    """Return whether these are the names that pandas, polars or pyarrow give the columns of a file with no header."""
    places = range(len(headers))
    of_pandas = list(places)
    of_polars_from_1 = [f"column_{place + 1}" for place in places]
    of_polars_from_0 = [f"column_{place}" for place in places]
    of_pyarrow = [f"f{place}" for place in places]
    return list(headers) in (of_pandas, of_polars_from_1, of_pyarrow, of_polars_from_0)


def has_dates_of_polars_excel(dates: Cells) -> bool:
    """Return whether an array of `datetime64` counts in milliseconds or in days.

    The `read_excel` of polars gives those units, and a parser of text does not. So such dates came from a spreadsheet.
    """
    unit, _ = np.datetime_data(dates.dtype)
    return unit in ("ms", "D")


def none_is_null(raw: Any, cells: Any) -> bool:
    """Return whether a None among the `cells` of `raw` is a missing value, and was not written by the caller.

    The difference matters for times: a None that the caller wrote closes a route, and a missing time is refused.
    """
    if isinstance(raw, DatabaseColumn) or is_database_row(raw):
        return True
    is_pandas = type_has(raw, "iloc", "dtypes")
    if not is_pandas or cells.dtype != object:
        return False
    # pandas has no column type for decimals, times of day or Arrow's intervals, so it reads their nulls as None.
    first = next((cell for cell in cells.flat if cell is not None), None)
    has_no_column_type = type(first) in (Decimal, datetime.time) or interval_of(first) is not None
    # A column that pandas read has one type of cell, apart from its nulls.
    return has_no_column_type and set(map(type, cells.flat)) == {type(first), type(None)}


def frame_of(raw: Any, where: str) -> Frame | None:
    """Return a table of named columns from any library as a `Frame`, or None if `raw` is no such table.

    Reading a cursor uses it up. To read one twice, keep its `Frame` and pass that.
    """
    if isinstance(raw, Frame):
        return raw
    if _is_arrow_stream(raw):
        return frame_of(raw.read_all(), where)
    if is_cursor(raw):
        return _fetch(raw, where)
    if is_pandas_frame(raw):
        return Frame(tuple(raw.columns), lambda index: raw.iloc[:, index])
    if type_has(raw, "collect", "columns"):  # a `LazyFrame` of polars
        raise InputError(f"{where} is a lazy table. Pass the result of its collect().")
    if type_has(raw, "column_names", "column"):  # a `Table` of pyarrow
        return Frame(tuple(raw.column_names), raw.column)
    if type_has(raw, "colnames"):  # a `Table` of astropy
        return _frame_by_names(raw, raw.colnames)
    if type_has(raw, "columns", "__getitem__"):  # a `DataFrame` of polars, or another of its kind
        return _frame_by_names(raw, raw.columns)
    if isinstance(raw, np.ndarray) and raw.dtype.names and raw.ndim:  # a structured array
        return _frame_by_names(raw, raw.dtype.names)
    return None


def record_of(raw: Any) -> tuple[tuple[Any, ...], list[Any]] | None:
    """Return the field names and the cells of one row, or None if `raw` is not a row with named fields.

    The row may be a dict, a named tuple, a dataclass, a record of numpy, or a row from a database.
    """
    if isinstance(raw, Mapping):
        return tuple(raw), list(raw.values())
    if isinstance(raw, tuple):
        return (tuple(raw._fields), list(raw)) if type_has(raw, "_fields") else None  # type: ignore[attr-defined]
    if dataclasses.is_dataclass(raw) and not isinstance(raw, type):
        names = tuple(field.name for field in dataclasses.fields(raw))
        return names, [getattr(raw, name) for name in names]
    if isinstance(raw, np.void | np.ndarray):
        fields = raw.dtype.names if raw.ndim == 0 else None
        return None if fields is None else (fields, [raw[name] for name in fields])
    if type_has(raw, "keys", "__getitem__", "__len__") and not type_has(raw, "shape"):  # a `sqlite3.Row`
        names = tuple(raw.keys())
        return names, [raw[index] for index in range(len(names))]
    if type_has(raw, "_fields", "__iter__"):  # a row of SQLAlchemy
        return tuple(raw._fields), list(raw)
    return None


def quantity_of(raw: Any) -> tuple[Any, Any] | None:
    """Return the bare numbers and the unit of a quantity, such as `[2, 3] * ureg.hour`, or None for other values."""
    if type_has(raw, "magnitude", "units"):  # a `Quantity` of pint
        return raw.magnitude, raw.units
    if isinstance(raw, np.ndarray):  # astropy and others extend numpy's array with a unit.
        for attribute in ("unit", "units"):
            unit = getattr(raw, attribute, None)
            if unit is not None:
                return unmasked(raw), unit
    return None


def astropy_seconds(raw: Any) -> Cells:
    """Return the seconds of an astropy `TimeDelta`, rounded to nanoseconds.

    astropy counts in days, which leaves noise far below a nanosecond. The rounding keeps equal times equal.
    """
    seconds = unmasked(np.asanyarray(raw.sec))
    return np.where(seconds < _MOST_SECONDS_TO_ROUND, seconds.round(decimals=9), seconds)


def interval_of(raw: Any) -> tuple[int, int, int] | None:
    """Return the months, days and nanoseconds of an Arrow interval, or None if `raw` is not one.

    DuckDB's `INTERVAL 90 MINUTE` is a `MonthDayNano` in pyarrow, and a `DateOffset` after `to_pandas`.
    """
    type_name = type(raw).__name__
    if type_name == "MonthDayNano":
        return raw.months, raw.days, raw.nanoseconds
    if type_name == "DateOffset" and raw.n == 1 and set(raw.kwds) == {"months", "days", "nanoseconds"}:
        return raw.kwds["months"], raw.kwds["days"], raw.kwds["nanoseconds"]
    return None


def array_of(raw: Any, where: str) -> Cells:
    """Return a column or an array of any library as a numpy array, with NaN for each null or masked cell."""
    if is_pandas_series(raw):
        return _array_of_series(raw)
    if isinstance(raw, np.ndarray):
        return unmasked(raw)
    # Given a null, numpy would turn whole numbers into floats, or leave a None that seems to be the caller's.
    has_nulls_without_nan = _has_nulls(raw) and not _holds_floats(raw)
    if has_nulls_without_nan or _has_no_numpy_type(raw):
        return _python_cells(raw)
    if _has_time_zone(raw):
        return _local_times(raw)
    if not type_has(raw, "__array__"):
        return as_objects(list(raw))
    try:
        return unmasked(np.asanyarray(raw))
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{where} is a {type(raw).__name__}, which numpy cannot read: {error}") from error


def with_nulls_as(value: float, raw: Any, cells: Cells) -> Cells:
    """Return the `cells` of `raw`, a column of polars or pyarrow, with `value` in the place of each null.

    Those libraries tell a null from a NaN, and a NaN stays as it is.
    """
    if not _has_nulls(raw):
        return cells
    return np.where(np.asarray(raw.is_null()), value, cells)


def unmasked(array: Cells) -> Cells:
    """Return a masked array of numpy or astropy as a plain array, with NaN or NaT in each masked cell."""
    mask = getattr(array, "mask", None)
    cells = np.asarray(getattr(array, "unmasked", array))
    is_structured = bool(cells.dtype.names)
    if mask is None or is_structured or not np.any(mask):
        return cells
    if cells.dtype.kind == "f":
        return np.where(mask, np.array("nan", cells.dtype), cells)
    if cells.dtype.kind in "mM":  # durations or dates
        return np.where(mask, np.array("NaT", cells.dtype), cells)
    return np.where(mask, math.nan, cells.astype(object))


def sparse_of(raw: Any, where: str) -> Sparse:
    """Return the entries that a scipy sparse matrix stores, including any zeros that it stores explicitly.

    A stored zero counts as a cell, so the formats that pad their entries with zeros are refused.
    """
    if raw.ndim != 2:
        raise InputError(f"{where} is a sparse array of shape {raw.shape}. Pass a dense one.")
    if raw.format in ("bsr", "dia"):
        raise InputError(
            f"{where} is a sparse matrix in {raw.format} format, which pads its entries with zeros. "
            "Build it in coo or csr format."
        )
    entries = raw.tocoo()
    return Sparse(entries.shape, entries.row.astype(np.intp), entries.col.astype(np.intp), entries.data)


def xarray_labels(raw: Any, dim: Any, where: str) -> list[Any] | None:
    """Return the labels along one dimension of an xarray: its index, or else its other coordinates, or else None."""
    if dim in raw.indexes:
        return list(raw.indexes[dim])
    along_dim = {name: list(coordinate.values) for name, coordinate in raw.coords.items() if coordinate.dims == (dim,)}
    return Coordinates(along_dim, where) if along_dim else None


def stored_index(raw: Any, frame: Frame) -> Index | None:
    """Return the index of a pandas frame that was converted to Arrow or saved as Parquet, or None if there is none.

    `frame` holds the columns of `raw`. pandas stores each level of an index as one more column, except that it only
    describes a `RangeIndex`, in the table's metadata.
    """
    levels = _pandas_metadata(raw).get("index_columns", [_NAMELESS_INDEX])
    is_range_index = len(levels) == 1 and isinstance(levels[0], dict)
    if is_range_index:
        return _range_index(levels[0], frame)
    if not levels or any(level not in frame.headers for level in levels):
        return None
    if len(levels) == len(frame.headers):  # The index is all that is left, so it must be the data.
        return None
    places = [frame.headers.index(level) for level in levels]
    labels_by_level = [list(array_of(frame.column(place), where="the index")) for place in places]
    if len(levels) == 1:
        return Index(labels_by_level[0], name=levels[0], places=places)
    return Index(list(zip(*labels_by_level)), name=None, places=places)


def stored_name_of_columns(raw: Any) -> Any:
    """Return the `columns.name` of a pandas frame that was converted to Arrow, such as "destination" after a pivot."""
    levels = _pandas_metadata(raw).get("column_indexes")
    return levels[-1]["name"] if levels else None


def without_copies_of_index(frame: Any) -> Any:
    """Return a pandas frame without the columns that repeat its index, as `set_index(drop=False)` leaves them.

    If the frame has no other columns, it is returned as it is.
    """
    index, headers = frame.index, frame.columns
    copies = [
        name
        for level, name in enumerate(index.names)
        if name is not None and name in headers and _repeats_labels(frame[name], index.get_level_values(level))
    ]
    return frame.drop(columns=copies) if 0 < len(copies) < len(headers) else frame


def _repeats_labels(column: Any, labels: Any) -> bool:
    """Return whether a pandas column, if it were made an index, would equal the index `labels`."""
    if column.ndim != 1:  # Several columns share the header, so pandas gave a frame.
        return False
    column_as_index = column.to_frame().set_index(column.name).index
    return bool(labels.equals(column_as_index))


def _range_index(description: dict[str, Any], frame: Frame) -> Index | None:
    """Return the `RangeIndex` that pandas described in an Arrow table's metadata, if it labels the frame's rows.

    A nameless rising range only counts the rows. A range of another length dates from before the table was filtered.
    """
    labels = range(description["start"], description["stop"], description["step"])
    only_counts_rows = description["name"] is None and labels.step > 0
    row_count = len(frame.column(0)) if frame.headers else 0
    if only_counts_rows or len(labels) != row_count:
        return None
    return Index(list(labels), name=description["name"], places=[])


def _pandas_metadata(raw: Any) -> dict[str, Any]:
    """Return what pandas noted in the schema of an Arrow table or stream. Any other table gives an empty dict."""
    is_arrow = type_has(raw, "schema", "column_names") or _is_arrow_stream(raw)
    return (raw.schema.pandas_metadata or {}) if is_arrow else {}


def _is_arrow_stream(raw: Any) -> bool:
    """Return whether `raw` is a `RecordBatchReader` of pyarrow, which is what DuckDB's `arrow()` gives."""
    return type_has(raw, "read_all", "schema")


def _fetch(cursor: Any, where: str) -> Frame:
    """Fetch all the rows of a DB-API cursor, a result of SQLAlchemy or a relation of DuckDB, as a `Frame`."""
    description = getattr(cursor, "description", None) or ()
    is_sqlalchemy_result = type_has(cursor, "keys") and getattr(cursor, "returns_rows", True)
    # A named cursor, which psycopg keeps on the server, has no description until it has fetched.
    has_rows = description or is_sqlalchemy_result or getattr(cursor, "name", None)
    if not has_rows:
        raise InputError(f"{where} is a {type(cursor).__name__} that holds no rows. Pass it after executing a select.")
    fetched_rows = list(cursor.fetchall() if type_has(cursor, "fetchall") else cursor)
    description = getattr(cursor, "description", None) or description
    stated_headers = tuple(cursor.keys()) if is_sqlalchemy_result else tuple(column[0] for column in description)
    headers, rows = _as_sequences(stated_headers, fetched_rows)
    # Each column's description starts with its name and its type. DuckDB calls a float32 a FLOAT.
    float32_headers = {column[0] for column in description if len(column) > 1 and str(column[1]) == "FLOAT"}

    def column_at(index: int) -> Any:
        cells = DatabaseColumn(map(itemgetter(index), rows))
        return _as_float32(cells) if headers[index] in float32_headers else cells

    return Frame(headers, column_at)


def _as_sequences(headers: tuple[Any, ...], rows: list[Any]) -> tuple[tuple[Any, ...], list[Any]]:
    """Return the headers of a cursor and its rows, in a form whose cells can be taken by position.

    A row factory may have made each row a dict, a dataclass or a single value, and may have chosen its own names.
    """
    if not rows:
        return headers, rows
    first_row = rows[0]
    record = record_of(first_row)
    if record is None:
        if is_scalar(first_row):
            return headers[:1], [(row,) for row in rows]
        return headers, rows
    names, _ = record
    if isinstance(first_row, Mapping):
        return names, [tuple(row.values()) for row in rows]
    if dataclasses.is_dataclass(first_row):
        return names, [[getattr(row, name) for name in names] for row in rows]
    return names, rows


def _as_float32(cells: DatabaseColumn) -> Any:
    """Return a fetched column as an array of float32, unless that would change a value.

    DuckDB widens a FLOAT as it fetches it, so 0.7 arrives as 0.699999988. As a float32 it is read as 0.7 again.
    """
    narrow = np.array(cells, np.float32)
    return narrow if np.array_equal(narrow, np.array(cells, float), equal_nan=True) else cells


def _frame_by_names(raw: Any, names: Any) -> Frame:
    """Return the `Frame` of a table that gives each of its columns as `raw[name]`."""
    headers = tuple(names)
    return Frame(headers, lambda index: raw[headers[index]])


def _array_of_series(series: Any) -> Cells:
    """Return the cells of a pandas Series as a numpy array.

    A nullable float type such as `Float32` keeps its width, since the width says how the values were rounded.
    """
    if str(series.dtype) == f"{_INTERVAL}[pyarrow]":  # numpy has no type for Arrow's intervals.
        return _python_cells(series.array.__arrow_array__())
    numpy_dtype = getattr(series.dtype, "numpy_dtype", None)
    if numpy_dtype is not None and numpy_dtype.kind == "f":
        return np.asarray(series.to_numpy(numpy_dtype, na_value=np.nan))
    return np.asarray(series.to_numpy())


def _has_nulls(raw: Any) -> bool:
    """Return whether `raw` is a column of polars or pyarrow that has a null in it."""
    if not type_has(raw, "null_count"):
        return False
    null_count = raw.null_count  # This is a method in polars, and a number in pyarrow.
    return bool(null_count() if callable(null_count) else null_count)


def _cell_type(raw: Any) -> Any:
    """Return the type of the cells in a column of polars or pyarrow, or None if `raw` is no such column."""
    if not type_has(raw, "null_count"):
        return None
    return raw.dtype if type_has(raw, "dtype") else raw.type


def _holds_floats(raw: Any) -> bool:
    """Return whether `raw` is a column of polars or pyarrow whose cells are floats, of any width."""
    return str(_cell_type(raw)).casefold().startswith(("float", "double", "halffloat"))


def _has_no_numpy_type(raw: Any) -> bool:
    """Return whether `raw` is a column that numpy cannot hold: polars' 128-bit integers, or Arrow's intervals."""
    return str(_cell_type(raw)) in ("Int128", "UInt128", _INTERVAL)


def _has_time_zone(raw: Any) -> bool:
    """Return whether `raw` is a column of polars or pyarrow whose cells are dates with a time zone."""
    return any(getattr(_cell_type(raw), name, None) for name in ("time_zone", "tz"))


def _python_cells(raw: Any) -> Cells:
    """Return a column of polars or pyarrow as an array of Python objects, with NaN for each null."""
    cells = raw.to_pylist() if type_has(raw, "to_pylist") else raw.to_list()
    return as_objects([math.nan if cell is None else cell for cell in cells])


def _local_times(raw: Any) -> Cells:
    """Return a column of polars or pyarrow that holds dates with a time zone, as Python datetimes in that zone.

    numpy would give them in UTC, which can be another day. Each distinct time is converted once, for speed.
    """
    _, first_rows, time_of_row = np.unique(np.asarray(raw), return_index=True, return_inverse=True)
    distinct = raw.gather(first_rows) if type_has(raw, "gather") else raw.take(first_rows)
    return _python_cells(distinct)[time_of_row]
