"""From arrays and loose cells to `Numbers`."""

from __future__ import annotations

import math
import numbers
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fttpi.model.numbers import WHOLE_FLOATS, Numbers, Quotient, decimal_quotient, nearest_float
from fttpi.model.tolerances import DOUBLE

TEXT_KINDS = "OUT"  # of the arrays that can hold text

_PLAIN_TYPES = {float, int, np.float64, np.int64, type(None)}
_DECIMAL = re.compile(r"[+-]?(\d{1,400}\.?\d{0,400}|\.\d{1,400})([eE][+-]?\d{1,3})?|\+?inf(inity)?", re.I | re.A)
_QUOTIENT = re.compile(r"([+-]?\d{1,2000})/([1-9]\d{0,2000})", re.A)


@dataclass(frozen=True)
class Unreadable:
    """Stands in for a cell that has no one value, until it is known whether the cell matters."""

    description: str


def from_array(array: NDArray[Any], none: float = math.inf) -> Numbers:
    """Copy an array of any dtype."""
    if array.dtype.kind in "iu":
        values = array.astype(float, order="C")
        large = np.flatnonzero(np.abs(values) >= WHOLE_FLOATS).tolist()
        return Numbers(values, 0.0, {index: (int(array.flat[index]), 1) for index in large})
    if array.dtype.kind != "f":
        return from_cells(list(array.flat), array.shape, none)
    if array.dtype.itemsize >= 8:
        return Numbers(array.astype(float, order="C"), DOUBLE)
    distinct, place = np.unique(array, return_inverse=True)
    decimals = np.array([narrow_decimal(value) for value in distinct])
    info = np.finfo(array.dtype)
    typed = all(_is_short(value, info.precision) for value in decimals.tolist())
    return Numbers(decimals[place.ravel()].reshape(array.shape), float(info.eps), typed=typed)


def from_cells(cells: list[Any], shape: tuple[int, ...], none: float = math.inf) -> Numbers:
    """Read loose cells, given in row order. `None` gets the value `none`."""
    types = set(map(type, cells))
    if types <= _PLAIN_TYPES:
        filled = [none if cell is None else cell for cell in cells] if type(None) in types else cells
        try:
            values = np.array(filled, float)
            if not (np.abs(values[np.isfinite(values)]) >= WHOLE_FLOATS).any():
                return Numbers(values.reshape(shape), DOUBLE if types & {float, np.float64} else 0.0)
        except OverflowError:
            pass  # an int beyond the floats: the loop below names it
    values, rounding, typed = np.empty(len(cells)), 0.0, True
    exact: dict[int, Quotient] = {}
    unreadable: dict[int, str] = {}
    for index, cell in enumerate(cells):
        number, spacing = (none, 0.0) if cell is None else _read(cell)
        rounding = max(rounding, spacing)
        if isinstance(number, tuple):
            value = nearest_float(*number)
            if math.isinf(value) or (number[0] and not value):
                value, unreadable[index] = math.nan, "a number outside the range of floats"
            elif decimal_quotient(value) != number:
                exact[index] = number
        else:
            value = number
            if isinstance(cell, Unreadable):
                unreadable[index] = cell.description
            elif math.isnan(value):
                unreadable[index] = "nan" if spacing else f"{cell!r:.60}"
            elif spacing > DOUBLE:
                typed = typed and _is_short(value, np.finfo(type(cell)).precision)
        values[index] = value
    return Numbers(values.reshape(shape), rounding, exact, unreadable, typed and rounding > DOUBLE)


def narrow_decimal(value: Any) -> float:
    """The shortest decimal that stands for a float32 or float16. `str` would follow the caller's print options."""
    return float(np.format_float_scientific(value, unique=True))


def is_number_text(text: str) -> bool:
    return bool(_DECIMAL.fullmatch(text) or _QUOTIENT.fullmatch(text))


def _is_short(value: float, digits: int) -> bool:
    return not math.isfinite(value) or float(f"{value:.{digits}g}") == value


def _read(cell: Any) -> tuple[float | Quotient, float]:
    """A cell's value, and the rounding of its type."""
    if isinstance(cell, bool | np.timedelta64):
        return math.nan, 0.0
    if isinstance(cell, np.float32 | np.float16):
        return narrow_decimal(cell), float(np.finfo(type(cell)).eps)
    if isinstance(cell, float | np.floating):
        return float(cell), DOUBLE
    if isinstance(cell, numbers.Rational):
        return (int(cell.numerator), int(cell.denominator)), 0.0
    if isinstance(cell, Decimal):
        if cell.is_nan() or (cell.is_finite() and cell and abs(cell.adjusted()) > 2000):
            return math.nan, 0.0
        return (cell.as_integer_ratio() if cell.is_finite() else float(cell)), 0.0
    if isinstance(cell, str):
        text = cell.strip()
        if match := _QUOTIENT.fullmatch(text):
            top, bottom = int(match[1]), int(match[2])
            shared = math.gcd(top, bottom)
            return (top // shared, bottom // shared), 0.0
        if _DECIMAL.fullmatch(text):  # text with a point is most often a printed float
            return _read(Decimal(text))[0], 0.0 if text.isdigit() else DOUBLE
    return math.nan, 0.0
