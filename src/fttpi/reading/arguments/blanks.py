"""Blanks in the arguments for which a site may have no value, such as `priority`.

pandas, polars and pyarrow turn a None into NaN or a null, and `Series.to_dict` keeps that. So a blank in a library's
column, or in a dict, is read as None. A NaN in a plain list or array is more likely a failed calculation, and stays.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.reading.tables import foreign
from fttpi.reading.tables.conversion import convert
from fttpi.reading.tables.forms import Grid, Vector, as_objects
from fttpi.reading.tables.labels import is_blank

_BLANK_IS_NONE = ("min_supply", "min_demand", "max_sources", "priority")


def with_blanks_as_none(raw: Any, argument: str) -> Any:
    """Return an argument of `Problem` with None for each blank, if that is what a blank means in it."""
    if argument not in _BLANK_IS_NONE:
        return raw
    if isinstance(raw, Mapping):
        has_blanks = any(cell is not None and is_blank(cell) for cell in raw.values())
        return dict(zip(raw, _cleared(list(raw.values())))) if has_blanks else raw
    if not _is_from_a_library(raw):
        return raw
    given = convert(raw, argument)
    if isinstance(given.value, Vector | Grid):
        return replace(given, value=replace(given.value, cells=_cleared(given.value.cells)))
    return replace(given, value=_cleared(given.value))


def _is_from_a_library(raw: Any) -> bool:
    """Return whether this is a frame, or a column that has its own mark for a missing value."""
    return any(foreign.has(raw, name) for name in ("columns", "isna", "isnull", "null_count"))


def _cleared(cells: Any) -> Any:
    if isinstance(cells, list):
        return [None if is_blank(cell) else cell for cell in cells]
    if not isinstance(cells, np.ndarray) or not any(map(is_blank, cells.flat)):
        return cells
    return as_objects(_cleared(list(cells.flat))).reshape(cells.shape)
