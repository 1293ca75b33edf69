"""This module reads the blanks in an argument for which a site may have no value, such as `priority`.

pandas, polars and pyarrow turn a None into NaN or a null, and `Series.to_dict` keeps that. So a blank in a library's
column, or in a dict, is read as None. A NaN in a plain list or array is more likely a failed calculation, and stays.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.fields import Field
from fttpi.reading.tables import foreign
from fttpi.reading.tables.conversion import convert_field
from fttpi.reading.tables.forms import Grid, Vector, as_objects
from fttpi.reading.tables.labels import is_blank


def with_blanks_as_none(raw: Any, field: Field) -> Any:
    """Return an argument on sites with None for each blank, if a site may have no value. Return any other as it is.

    The blanks of an argument on routes are read later, when it is known which routes are open.
    """
    if field.on == "route" or field.blank != "neutral":
        return raw
    # pandas, polars and pyarrow turn a None into NaN or a null, and `Series.to_dict` keeps that.
    if isinstance(raw, Mapping):
        has_blanks = any(cell is not None and is_blank(cell) for cell in raw.values())
        return dict(zip(raw, _cells_with_none(list(raw.values())))) if has_blanks else raw
    if not _is_from_a_library(raw):  # A NaN in a plain list is more likely a failed calculation, so it stays.
        return raw
    converted = convert_field(raw, field)
    table = converted.value
    if isinstance(table, Vector | Grid):
        return replace(converted, value=replace(table, cells=_cells_with_none(table.cells)))
    return replace(converted, value=_cells_with_none(table))


def _is_from_a_library(raw: Any) -> bool:
    """Return whether a value is a frame, or a column that has its own mark for a missing value."""
    return any(foreign.type_has(raw, name) for name in ("columns", "isna", "isnull", "null_count"))


def _cells_with_none(cells: Any) -> Any:
    """Return a list or an array with None for each blank. Return anything else as it is."""
    if isinstance(cells, list):
        return [None if is_blank(cell) else cell for cell in cells]
    if not isinstance(cells, np.ndarray) or not any(map(is_blank, cells.flat)):
        return cells
    return as_objects(_cells_with_none(list(cells.flat))).reshape(cells.shape)
