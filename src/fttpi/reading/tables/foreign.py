"""What other libraries' tables hold. They are known by the attributes of their types, and never imported."""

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

_DATABASE_ROWS = ("Row", "RowMapping", "DictRow", "RealDictRow", "Record")  # sqlite3, SQLAlchemy, psycopg, asyncpg
_NAMELESS_INDEX = "__index_level_0__"  # the column in which pandas stores an index that has no name
_INTERVAL = "month_day_nano_interval"  # Arrow's type for DuckDB's intervals
_WHOLE_NANOSECONDS = 1e6  # seconds, up to which a float holds a count of nanoseconds with room to spare


class Frame(NamedTuple):
    """A table of named columns."""

    headers: tuple[Any, ...]
    column: Callable[[int], Any]


class Index(NamedTuple):
    """The labels of a frame's rows."""

    labels: list[Any]
    name: Any
    places: list[int]  # of the columns that hold it


class Fetched(list[Any]):
    """A column from a database, in which None is a null."""


def has(raw: Any, *names: str) -> bool:
    """The type is asked, since a pandas object also has an attribute for each of its labels."""
    return all(hasattr(type(raw), name) for name in names)


def is_pandas_frame(raw: Any) -> bool:
    return has(raw, "iloc", "dtypes", "columns")


def is_pandas_series(raw: Any) -> bool:
    return has(raw, "iloc", "dtypes") and not has(raw, "columns")


def is_xarray(raw: Any) -> bool:
    return has(raw, "dims", "coords", "ndim")


def is_dataset(raw: Any) -> bool:
    return has(raw, "data_vars", "coords")


def is_astropy_duration(raw: Any) -> bool:
    return has(raw, "jd1", "to_value") and hasattr(raw, "sec")


def is_cursor(raw: Any) -> bool:
    """Return whether this is a table that must be fetched, which may use it up.

    That is a DB-API cursor, a result of SQLAlchemy, a relation of DuckDB, or a stream of Arrow batches.
    """
    can_fetch = has(raw, "fetchall") or has(raw, "fetchone", "__iter__")
    has_headers = can_fetch and (has(raw, "keys") or hasattr(raw, "description"))
    return has_headers or _is_arrow_stream(raw)


def is_database_row(raw: Any) -> bool:
    """A caller's own named tuple or dataclass is not one, whatever it is called."""
    is_callers_own = has(raw, "_make") or dataclasses.is_dataclass(raw)
    return type(raw).__name__ in _DATABASE_ROWS and not is_callers_own


def is_numbered(headers: tuple[Any, ...]) -> bool:
    """Return whether these are the names that pandas, polars or pyarrow give the columns of a file with no header."""
    places = range(len(headers))
    made_up = list(places), [f"column_{place + 1}" for place in places], [f"f{place}" for place in places]
    return list(headers) in (*made_up, [f"column_{place}" for place in places])


def has_dates_of_polars_excel(dates: Cells) -> bool:
    """Return whether dates count in milliseconds or days, as polars' read_excel gives them and no parser does."""
    return np.datetime_data(dates.dtype)[0] in ("ms", "D")


def none_is_null(raw: Any, cells: Any) -> bool:
    """Whether a None among the cells of `raw` stands for a missing value, and was not written by the caller."""
    if isinstance(raw, Fetched) or is_database_row(raw):
        return True
    if not has(raw, "iloc", "dtypes") or cells.dtype != object:
        return False
    # pandas has no column type for decimals, times of day or Arrow's intervals, so it reads their nulls as None.
    first = next((cell for cell in cells.flat if cell is not None), None)
    has_no_column_type = type(first) in (Decimal, datetime.time) or interval_of(first) is not None
    return has_no_column_type and set(map(type, cells.flat)) == {type(first), type(None)}


def frame_of(raw: Any, where: str) -> Frame | None:
    """This uses up a cursor. To read one twice, keep its frame and pass that."""
    if isinstance(raw, Frame):
        return raw
    if _is_arrow_stream(raw):
        return frame_of(raw.read_all(), where)
    if is_cursor(raw):
        return _fetch(raw, where)
    if is_pandas_frame(raw):
        return Frame(tuple(raw.columns), lambda index: raw.iloc[:, index])
    if has(raw, "collect", "columns"):
        raise InputError(f"{where} is a lazy table. Pass the result of its collect().")
    if has(raw, "column_names", "column"):  # pyarrow
        return Frame(tuple(raw.column_names), raw.column)
    if has(raw, "colnames"):  # astropy
        return _by_name(raw, raw.colnames)
    if has(raw, "columns", "__getitem__"):  # polars, and others of its kind
        return _by_name(raw, raw.columns)
    if isinstance(raw, np.ndarray) and raw.dtype.names and raw.ndim:
        return _by_name(raw, raw.dtype.names)
    return None


def record_of(raw: Any) -> tuple[tuple[Any, ...], list[Any]] | None:
    """The field names and cells of one row."""
    if isinstance(raw, Mapping):
        return tuple(raw), list(raw.values())
    if isinstance(raw, tuple):
        return (tuple(raw._fields), list(raw)) if has(raw, "_fields") else None  # type: ignore[attr-defined]
    if dataclasses.is_dataclass(raw) and not isinstance(raw, type):
        names = tuple(field.name for field in dataclasses.fields(raw))
        return names, [getattr(raw, name) for name in names]
    if isinstance(raw, np.void | np.ndarray):
        fields = raw.dtype.names if raw.ndim == 0 else None
        return None if fields is None else (fields, [raw[name] for name in fields])
    if has(raw, "keys", "__getitem__", "__len__") and not has(raw, "shape"):  # sqlite3.Row
        names = tuple(raw.keys())
        return names, [raw[index] for index in range(len(names))]
    if has(raw, "_fields", "__iter__"):  # the rows of SQLAlchemy
        return tuple(raw._fields), list(raw)
    return None


def quantity_of(raw: Any) -> tuple[Any, Any] | None:
    """The bare numbers and the unit."""
    if has(raw, "magnitude", "units"):  # pint
        return raw.magnitude, raw.units
    for name in ("unit", "units"):  # astropy, and others that extend numpy's array
        unit = getattr(raw, name, None) if isinstance(raw, np.ndarray) else None
        if unit is not None:
            return unmasked(raw), unit
    return None


def astropy_seconds(raw: Any) -> Cells:
    seconds = unmasked(np.asanyarray(raw.sec))
    # It counts in days, which leaves noise far below a nanosecond. Equal times must stay equal.
    return np.where(seconds < _WHOLE_NANOSECONDS, seconds.round(9), seconds)


def interval_of(raw: Any) -> tuple[int, int, int] | None:
    """Return the months, days and nanoseconds of an Arrow interval, as pyarrow or its `to_pandas` gives it."""
    kind = type(raw).__name__
    if kind == "MonthDayNano":
        return raw.months, raw.days, raw.nanoseconds
    if kind == "DateOffset" and raw.n == 1 and set(raw.kwds) == {"months", "days", "nanoseconds"}:
        return raw.kwds["months"], raw.kwds["days"], raw.kwds["nanoseconds"]
    return None


def array_of(raw: Any, where: str) -> Cells:
    """The cells of a column or an array, with NaN for each null or masked cell."""
    if is_pandas_series(raw) and str(raw.dtype) == f"{_INTERVAL}[pyarrow]":
        return _python_cells(raw.array.__arrow_array__())
    if is_pandas_series(raw):
        dtype = getattr(raw.dtype, "numpy_dtype", None)  # nullable floats keep their width, and so their rounding
        keeps_width = dtype is not None and dtype.kind == "f"
        return np.asarray(raw.to_numpy(dtype, na_value=np.nan) if keeps_width else raw.to_numpy())
    if isinstance(raw, np.ndarray):
        return unmasked(raw)
    if (_has_nulls(raw) and not _holds_floats(raw)) or _has_no_numpy_type(raw):
        return _python_cells(raw)
    if _has_time_zone(raw):
        return _local_times(raw)
    if not has(raw, "__array__"):
        return as_objects(list(raw))
    try:
        return unmasked(np.asanyarray(raw))
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{where} is a {type(raw).__name__}, which numpy cannot read: {error}") from error


def with_nulls_as(value: float, raw: Any, cells: Cells) -> Cells:
    """The cells of a column of polars or pyarrow, with a value for each null. A NaN is no null, and stays."""
    return np.where(np.asarray(raw.is_null()), value, cells) if _has_nulls(raw) else cells


def unmasked(array: Cells) -> Cells:
    mask, cells = getattr(array, "mask", None), np.asarray(getattr(array, "unmasked", array))
    if mask is None or cells.dtype.names or not np.any(mask):
        return cells
    if cells.dtype.kind in "fmM":
        return np.where(mask, np.array("nan" if cells.dtype.kind == "f" else "NaT", cells.dtype), cells)
    return np.where(mask, math.nan, cells.astype(object))


def sparse_of(raw: Any, where: str) -> Sparse:
    """The stored entries of a scipy matrix, explicit zeros among them."""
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
    if dim in raw.indexes:
        return list(raw.indexes[dim])
    along = {name: list(each.values) for name, each in raw.coords.items() if each.dims == (dim,)}
    return Coordinates(along, where) if along else None


def stored_index(raw: Any, frame: Frame) -> Index | None:
    """The index of a pandas frame that went to Arrow or Parquet. It is kept in columns, or described as a range."""
    levels = _pandas_notes(raw).get("index_columns", [_NAMELESS_INDEX])
    if len(levels) == 1 and isinstance(span := levels[0], dict):
        labels = range(span["start"], span["stop"], span["step"])
        only_counts_rows = span["name"] is None and labels.step > 0
        height = len(frame.column(0)) if frame.headers else 0
        return None if only_counts_rows or len(labels) != height else Index(list(labels), span["name"], [])
    if not levels or any(level not in frame.headers for level in levels) or len(levels) == len(frame.headers):
        return None
    places = [frame.headers.index(level) for level in levels]
    parts = [list(array_of(frame.column(place), "the index")) for place in places]
    return Index(parts[0], levels[0], places) if len(parts) == 1 else Index(list(zip(*parts)), None, places)


def stored_name_of_columns(raw: Any) -> Any:
    """What a pandas frame that went to Arrow called its axis of columns."""
    axes = _pandas_notes(raw).get("column_indexes")
    return axes[-1]["name"] if axes else None


def without_copies_of_index(frame: Any) -> Any:
    """A pandas frame without the columns that `set_index(drop=False)` leaves behind."""
    index, headers = frame.index, frame.columns
    copies = [
        name
        for level, name in enumerate(index.names)
        if name is not None and name in headers and _is_copy(frame[name], index.get_level_values(level))
    ]
    return frame.drop(columns=copies) if 0 < len(copies) < len(headers) else frame


def _is_copy(column: Any, labels: Any) -> bool:
    return column.ndim == 1 and bool(labels.equals(column.to_frame().set_index(column.name).index))


def _pandas_notes(raw: Any) -> dict[str, Any]:
    is_arrow = has(raw, "schema", "column_names") or _is_arrow_stream(raw)
    return (raw.schema.pandas_metadata or {}) if is_arrow else {}


def _is_arrow_stream(raw: Any) -> bool:
    """Return whether this is a `RecordBatchReader`, which is what DuckDB's `arrow()` gives."""
    return has(raw, "read_all", "schema")


def _fetch(cursor: Any, where: str) -> Frame:
    description = getattr(cursor, "description", None) or ()
    is_result = has(cursor, "keys") and getattr(cursor, "returns_rows", True)
    if not description and not is_result and not getattr(cursor, "name", None):  # a named cursor learns as it fetches
        raise InputError(f"{where} is a {type(cursor).__name__} that holds no rows. Pass it after executing a select.")
    rows = list(cursor.fetchall() if has(cursor, "fetchall") else cursor)
    description = getattr(cursor, "description", None) or description
    headers = tuple(cursor.keys()) if is_result else tuple(column[0] for column in description)
    if rows and (record := record_of(rows[0])):  # a row factory may choose its own names
        headers = record[0]
        if isinstance(rows[0], Mapping):
            rows = [tuple(row.values()) for row in rows]
        elif dataclasses.is_dataclass(rows[0]):
            rows = [[getattr(row, name) for name in headers] for row in rows]
    elif rows and is_scalar(rows[0]):
        headers, rows = headers[:1], [(row,) for row in rows]
    singles = {column[0] for column in description if [str(kind) for kind in column[1:2]] == ["FLOAT"]}

    def column(index: int) -> Any:
        cells = Fetched(map(itemgetter(index), rows))
        return _as_float32(cells) if headers[index] in singles else cells

    return Frame(headers, column)


def _as_float32(cells: Fetched) -> Any:
    """DuckDB widens a FLOAT as it fetches it. Narrowed again, 0.7 is 0.7 and not 0.699999988."""
    narrow = np.array(cells, np.float32)
    return narrow if np.array_equal(narrow, np.array(cells, float), equal_nan=True) else cells


def _by_name(raw: Any, names: Any) -> Frame:
    headers = tuple(names)
    return Frame(headers, lambda index: raw[headers[index]])


def _has_nulls(raw: Any) -> bool:
    count = raw.null_count if has(raw, "null_count") else 0
    return bool(count() if callable(count) else count)


def _cell_type(raw: Any) -> Any:
    """Of a column of polars or pyarrow."""
    if has(raw, "null_count"):
        return raw.dtype if has(raw, "dtype") else raw.type
    return None


def _holds_floats(raw: Any) -> bool:
    return str(_cell_type(raw)).casefold().startswith(("float", "double", "halffloat"))


def _has_no_numpy_type(raw: Any) -> bool:
    return str(_cell_type(raw)) in ("Int128", "UInt128", _INTERVAL)


def _has_time_zone(raw: Any) -> bool:
    return any(getattr(_cell_type(raw), name, None) for name in ("time_zone", "tz"))


def _python_cells(raw: Any) -> Cells:
    cells = raw.to_pylist() if has(raw, "to_pylist") else raw.to_list()
    return as_objects([math.nan if cell is None else cell for cell in cells])


def _local_times(raw: Any) -> Cells:
    """numpy would give them in UTC, which can be another day. Each distinct time is converted once."""
    _, first_rows, time_of_row = np.unique(np.asarray(raw), return_index=True, return_inverse=True)
    distinct = raw.gather(first_rows) if has(raw, "gather") else raw.take(first_rows)
    return _python_cells(distinct)[time_of_row]
