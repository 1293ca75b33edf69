"""Telling lists, arrays, dicts and pandas objects apart.

pandas objects are recognised by their attributes, so pandas is never imported.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set, Sized
from typing import Any

import numpy as np

from fttpi.model.errors import InputError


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
