"""Numbers as JSON values, and back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from fttpi.model.arrays import Values
from fttpi.model.errors import InputError
from fttpi.model.numbers import WHOLE_FLOATS, Numbers
from fttpi.model.tolerances import DOUBLE
from fttpi.reading.cells import narrow_decimal

_NARROW = {"float32": np.float32, "float16": np.float16}


def stored_cells(numbers: Numbers) -> Values:
    values = numbers.values.ravel()
    cells = values.astype(object)
    if numbers.rounding == 0:
        whole = (np.abs(values) < WHOLE_FLOATS) & (values == np.floor(values))
        cells[whole] = values[whole].astype(np.int64).astype(object)
    cells[np.isinf(values)] = None
    for index, (top, bottom) in numbers.exact.items():
        cells[index] = top if bottom == 1 else f"{top}/{bottom}"
    return cells.reshape(numbers.values.shape)


def stored_numbers(numbers: Numbers | None) -> Any:
    return None if numbers is None else stored_cells(numbers).tolist()


def stored_precision(tables: Mapping[str, Numbers | None]) -> dict[str, Any]:
    """The key that names the narrow float types, if there are any."""
    precision = {
        key: "float32" if numbers.rounding == np.finfo(np.float32).eps else "float16"
        for key, numbers in tables.items()
        if numbers is not None and numbers.rounding > DOUBLE
    }
    return {"precision": precision} if precision else {}


def with_precision(stored: Mapping[str, Any], what: str) -> dict[str, Any]:
    """The other keys, with cells back in the narrow type they came in."""
    found = dict(stored)
    precision = found.pop("precision", {})
    try:
        for key, kind in precision.items():
            found[key] = _narrowed(found[key], _NARROW[kind])
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{what} has the precision {precision!r:.80}. Map table keys to 'float32' or 'float16'."
        ) from None
    return found


def _narrowed(cells: Any, kind: Any) -> Any:
    """Only the cells that the type holds unchanged."""
    if isinstance(cells, list):
        return [_narrowed(cell, kind) for cell in cells]
    with np.errstate(over="ignore"):
        return kind(cells) if isinstance(cells, float) and narrow_decimal(kind(cells)) == cells else cells
