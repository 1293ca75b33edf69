"""From lists, arrays, dicts and pandas objects to tables in the problem's own order.

pandas objects are recognised by their attributes, so pandas is never imported.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set, Sized
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.model.numbers import Table, from_array, from_cells
from fttpi.reading.labels import Axis, unique


def is_frame(raw: Any) -> bool:
    return hasattr(raw, "columns") and hasattr(raw, "iloc")


def is_series(raw: Any) -> bool:
    return hasattr(raw, "iloc") and not hasattr(raw, "columns")


def is_scalar(raw: Any) -> bool:
    if isinstance(raw, np.ndarray):
        return raw.ndim == 0
    return isinstance(raw, str | bytes) or not isinstance(raw, Iterable)


def sized(raw: Any, where: str) -> Any:
    """`raw` as an ordered collection that can be measured, and read more than once."""
    if is_scalar(raw) or (isinstance(raw, Set) and not hasattr(raw, "mapping")):
        raise InputError(f"{where} must be a list, an array, a dict or a pandas object, but is {raw!r:.60}.")
    if isinstance(raw, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(raw), np.nan, raw.data) if np.ma.is_masked(raw) else np.asarray(raw)
    if hasattr(raw, "toarray"):
        raise InputError(f"{where} is a sparse matrix, whose gaps could be zeros or closed routes. Pass a dense array.")
    if hasattr(raw, "__array__") and not hasattr(raw, "iloc"):
        return np.asarray(raw)
    return raw if isinstance(raw, Sized) else list(raw)


def series_cells(series: Any) -> Any:
    """As an array. Nullable floats keep their width, on which their rounding depends."""
    dtype = getattr(series.dtype, "numpy_dtype", None)
    return series.to_numpy(dtype, na_value=np.nan) if dtype is not None and dtype.kind == "f" else series.to_numpy()


def split_labels(raw: Any, where: str) -> tuple[list[Any] | None, Any]:
    """A vector's labels, if it has any, and its cells."""
    raw = sized(raw, where)
    if is_frame(raw):
        if len(raw.columns) != 1:
            raise InputError(f"{where} is a table with the columns {list(raw.columns)!r:.200}. Pass one of them.")
        raw = raw.iloc[:, 0]
    if is_series(raw):
        return list(raw.index), series_cells(raw)
    if isinstance(raw, Mapping):
        return list(raw), list(raw.values())
    return None, raw


def read_scalar(raw: Any) -> Table:
    return from_array(raw) if isinstance(raw, np.ndarray) else from_cells([raw], ())


def read_vector(raw: Any, where: str, axis: Axis) -> Table:
    cells = _aligned(raw, where, axis)
    return from_array(cells) if isinstance(cells, np.ndarray) else from_cells(cells, (len(axis),))


def read_matrix(raw: Any, where: str, sources: Axis, destinations: Axis, absent: Any = np.nan) -> Table:
    """An M x N table. A pair that a dict of dicts leaves out gets the value `absent`."""
    raw, shape = sized(raw, where), (len(sources), len(destinations))
    if is_frame(raw):
        return _read_frame(raw, where, sources, destinations)
    if isinstance(raw, np.ndarray) and (raw.dtype != object or raw.ndim != 1):
        _require_shape(raw.shape, shape, where)
        return from_array(raw)
    if isinstance(raw, Mapping) or is_series(raw):
        rows = _rows_by_label(raw, where, sources, destinations)
    else:
        rows = [row if is_scalar(row) else sized(row, where) for row in raw]
        widths = {() if is_scalar(row) else (len(row),) for row in rows}
        if len(rows) != len(sources) or (len(widths) == 1 and not isinstance(rows[0], Mapping)):
            _require_shape((len(rows), *max(widths, default=())), shape, where)
    cells: list[Any] = []
    for index, row in enumerate(rows):
        place = f"{where} for {sources.describe(index)}"
        if isinstance(row, Mapping):
            given = {destinations.find(label, place): cell for label, cell in row.items()}
            cells.extend(given.get(column, absent) for column in range(shape[1]))
        else:
            cells.extend(_aligned(row, place, destinations))
    return from_cells(cells, shape)


def is_matrix(raw: Any, sources: Axis, destinations: Axis) -> bool:
    """Whether an argument that may be per source or per route is per route."""
    if is_frame(raw):
        return len(raw.columns) != 1 or raw.columns[0] in destinations.position
    if isinstance(raw, np.ndarray) and raw.dtype != object:
        return raw.ndim > 1
    if isinstance(raw, Mapping) or is_series(raw):
        return any(not is_scalar(cell) or _is_pair(label, sources) for label, cell in raw.items())
    return not all(map(is_scalar, raw))


def _aligned(raw: Any, where: str, axis: Axis) -> Any:
    """One cell for each name, as an array if it came as one."""
    labels, cells = split_labels(raw, where)
    if isinstance(cells, np.ndarray) and cells.ndim != 1:
        raise InputError(f"{where} has shape {cells.shape}, but needs one value for each {axis.noun}: ({len(axis)},).")
    if labels is not None:
        order = axis.order(labels, where)
        return cells[order] if isinstance(cells, np.ndarray) else [cells[place] for place in order]
    if len(cells) != len(axis):
        raise InputError(f"{where} has {len(cells)} values, but there are {len(axis)} {axis.noun}s. Give one for each.")
    return cells if isinstance(cells, np.ndarray) else list(cells)


def _read_frame(frame: Any, where: str, sources: Axis, destinations: Axis) -> Table:
    labels = set(frame.index)
    if labels != set(sources.names) and labels == set(destinations.names) and set(frame.columns) == set(sources.names):
        raise InputError(
            f"{where} has destinations such as {destinations.names[0]!r} as its rows and sources as its columns. "
            f"Transpose it: {where}.T"
        )
    rows = sources.order(list(frame.index), f"{where} (rows)")
    columns = destinations.order(list(frame.columns), f"{where} (columns)")
    if len(set(frame.dtypes)) == 1 and isinstance(frame.dtypes.iloc[0], np.dtype):
        return from_array(frame.to_numpy()[np.ix_(rows, columns)])
    by_column = [series_cells(frame.iloc[:, column])[rows] for column in columns]  # each keeps its own type
    if len({cells.dtype for cells in by_column}) == 1:
        return from_array(np.column_stack(by_column))
    return from_cells([cell for row in zip(*by_column) for cell in row], (len(rows), len(columns)))


def _rows_by_label(raw: Any, where: str, sources: Axis, destinations: Axis) -> list[Any]:
    labels, cells = split_labels(raw, where)
    rows: list[Any] = [{} for _ in sources.names]
    given = dict(zip(unique(labels or (), where), cells))
    for label, cell in given.items():
        if isinstance(label, tuple) and _is_pair(label, sources):
            if label[0] in given:
                raise InputError(f"{where} has both the key {label[0]!r} and the key {label!r}. Keep one form.")
            rows[sources.find(label[0], where)][label[1]] = cell
        elif label not in sources.position and label in destinations.position:
            raise InputError(
                f"{where} has the destination {label!r} as an outer key. Write {{source: {{destination: value}}}}."
            )
        else:
            rows[sources.find(label, where)] = cell
    return rows


def _is_pair(label: Any, sources: Axis) -> bool:
    return isinstance(label, tuple) and len(label) == 2 and label not in sources.position


def _require_shape(found: tuple[int, ...], wanted: tuple[int, int], where: str) -> None:
    if found != wanted:
        advice = "It looks transposed: give" if found == wanted[::-1] else "Give"
        raise InputError(
            f"{where} has shape {found}, but {wanted[0]} sources and {wanted[1]} destinations need {wanted}. "
            f"{advice} one row for each source and one column for each destination."
        )
