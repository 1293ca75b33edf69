"""This module reads the cells of a table as `Numbers`.

A cell may be a float of any width, an int of any size, a Decimal, a fraction, or text such as "2.5" or "1/3". Nothing
is refused here. A cell that is no number becomes NaN, and a description of it is kept for a later message.
"""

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
from fttpi.model.tolerances import FLOAT64_EPS

TEXT_KINDS = "OUT"  # These are the values of `dtype.kind` for the arrays that can hold text.

# numpy converts a whole list of these types to floats at once, which is far quicker than reading each cell.
_PLAIN_TYPES = {float, int, np.float64, np.int64, type(None)}

# A Decimal with a larger exponent, of either sign, is far outside the floats. Its exact ratio is not worked out.
_LARGEST_EXPONENT = 2000

# These match "2.5", "1e3" or "inf", and "1/3". The counts of digits are bounded so that no cell is slow to read.
_DECIMAL = re.compile(r"[+-]?(\d{1,400}\.?\d{0,400}|\.\d{1,400})([eE][+-]?\d{1,3})?|\+?inf(inity)?", re.I | re.A)
_QUOTIENT = re.compile(r"([+-]?\d{1,2000})/([1-9]\d{0,2000})", re.A)

# This translates the full-width characters of East Asian keyboards, and the typeset minus, to ASCII.
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}


@dataclass(frozen=True)
class Unreadable:
    """An `Unreadable` takes the place of a cell with no single meaning, such as "1,234".

    It is not refused at once, since the cell may belong to a closed route, whose values are ignored.
    """

    description: str  # what a message says of the cell


def from_array(array: NDArray[Any], none: float = math.inf) -> Numbers:
    """Return a copy of an array of any dtype as `Numbers`. A cell that is `None` gets the value `none`."""
    if array.dtype.kind in "iu":
        return _from_integers(array)
    if array.dtype.kind != "f":
        return from_cells(list(array.flat), array.shape, none)
    if array.dtype.itemsize >= 8:
        return Numbers(array.astype(float, order="C"), FLOAT64_EPS)
    return _from_narrow_floats(array)


def from_cells(cells: list[Any], shape: tuple[int, ...], none: float = math.inf) -> Numbers:
    """Return a flat list of cells, given in row order, as `Numbers` of this shape.

    A cell that is `None` gets the value `none`. A list of ordinary floats and ints is converted all at once, unless a
    number is so large that a float might not hold it exactly.
    """
    types = set(map(type, cells))
    if types <= _PLAIN_TYPES:
        filled = [none if cell is None else cell for cell in cells] if type(None) in types else cells
        try:
            values = np.array(filled, float)
        except OverflowError:  # An int is beyond the range of floats, and must be noted as unreadable.
            return _from_mixed_cells(cells, shape, none)
        may_lose_digits = (np.abs(values[np.isfinite(values)]) >= WHOLE_FLOATS).any()
        if not may_lose_digits:
            rounding = FLOAT64_EPS if types & {float, np.float64} else 0.0
            return Numbers(values.reshape(shape), rounding)
    return _from_mixed_cells(cells, shape, none)


def narrow_decimal(value: Any) -> float:
    """Return the shortest decimal that stands for a float32 or a float16: 0.7, where `float` gives 0.699999988.

    `str` is not used, since it would follow the print options that the caller has set in numpy.
    """
    return float(np.format_float_scientific(value, unique=True))


def is_number_text(text: str) -> bool:
    """Return whether text is a number in plain notation, such as "2.5", "1e3", "inf" or "1/3", but not "1,5"."""
    return bool(_DECIMAL.fullmatch(text) or _QUOTIENT.fullmatch(text))


def in_ascii(text: str) -> str:
    """Return text without the spaces around it, and with full-width characters and the typeset minus in ASCII.

    East Asian keyboards type digits and punctuation in those full-width forms.
    """
    return text.strip() if text.isascii() else text.strip().translate(_TO_ASCII)


def _from_integers(array: NDArray[Any]) -> Numbers:
    """Return an array of integers as `Numbers`, with the exact value of each that a float might not hold."""
    values = array.astype(float, order="C")
    large_cells = np.flatnonzero(np.abs(values) >= WHOLE_FLOATS).tolist()
    exact = {index: (int(array.flat[index]), 1) for index in large_cells}
    return Numbers(values, rounding=0.0, exact=exact)


def _from_narrow_floats(array: NDArray[Any]) -> Numbers:
    """Return an array of float32 or float16 as `Numbers`, with each cell read as the decimal that it prints as.

    Printing is slow, so each distinct value is printed once.
    """
    distinct, distinct_of_cell = np.unique(array, return_inverse=True)
    decimals = np.array([narrow_decimal(value) for value in distinct])
    float_type = np.finfo(array.dtype)
    were_typed = all(_has_few_digits(value, float_type.precision) for value in decimals.tolist())
    values = decimals[distinct_of_cell.ravel()].reshape(array.shape)
    return Numbers(values, rounding=float(float_type.eps), typed=were_typed)


def _from_mixed_cells(cells: list[Any], shape: tuple[int, ...], none: float) -> Numbers:
    """Return cells of any types as `Numbers`, by reading them one at a time. `None` gets the value `none`.

    A cell such as "1/3", which no float prints as, also keeps its exact value. A cell that is no number becomes NaN,
    and keeps a description for the message that may refuse it.
    """
    values = np.empty(len(cells))
    exact: dict[int, Quotient] = {}
    unreadable: dict[int, str] = {}
    rounding = 0.0
    narrow_floats_were_typed = True
    for index, cell in enumerate(cells):
        number, rounding_of_cell = (none, 0.0) if cell is None else _read_cell(cell)
        rounding = max(rounding, rounding_of_cell)
        if isinstance(number, tuple):  # The cell is exact, and `number` is its numerator and denominator.
            value = nearest_float(*number)
            numerator, _ = number
            has_underflowed = numerator != 0 and value == 0
            if math.isinf(value) or has_underflowed:
                value = math.nan
                unreadable[index] = "a number outside the range of floats"
            elif decimal_quotient(value) != number:
                exact[index] = number
        else:
            value = number
            if isinstance(cell, Unreadable):
                unreadable[index] = cell.description
            elif math.isnan(value):
                # Only a float that was NaN already has a rounding. Any other cell is quoted.
                unreadable[index] = "nan" if rounding_of_cell else f"{cell!r:.60}"
            elif rounding_of_cell > FLOAT64_EPS and narrow_floats_were_typed:
                narrow_floats_were_typed = _has_few_digits(value, np.finfo(type(cell)).precision)
        values[index] = value
    has_narrow_floats = rounding > FLOAT64_EPS
    were_typed = has_narrow_floats and narrow_floats_were_typed
    return Numbers(values.reshape(shape), rounding, exact, unreadable, typed=were_typed)


def _has_few_digits(value: float, digits: int) -> bool:
    """Return whether a value has at most `digits` significant digits, as a number that a person typed would."""
    return not math.isfinite(value) or float(f"{value:.{digits}g}") == value


def _read_cell(cell: Any) -> tuple[float | Quotient, float]:
    """Return a cell's value, and the relative rounding of its type, which is 0 for an exact type.

    The value is a float for a float, a (numerator, denominator) pair for an int, a fraction, a Decimal or the text of
    a number, and NaN for anything else.
    """
    if isinstance(cell, bool | np.timedelta64):  # Both count as integers in Python, but neither is an amount.
        return math.nan, 0.0
    if isinstance(cell, np.float32 | np.float16):
        return narrow_decimal(cell), float(np.finfo(type(cell)).eps)
    if isinstance(cell, float | np.floating):
        return float(cell), FLOAT64_EPS
    if isinstance(cell, numbers.Rational):
        return (int(cell.numerator), int(cell.denominator)), 0.0
    if isinstance(cell, Decimal):
        if cell.is_nan():
            return math.nan, 0.0
        if cell.is_infinite():
            return float(cell), 0.0
        if cell and abs(cell.adjusted()) > _LARGEST_EXPONENT:  # No float is near it, and its ratio is huge.
            return math.nan, 0.0
        return cell.as_integer_ratio(), 0.0
    if isinstance(cell, str):
        text = cell.strip()
        if match := _QUOTIENT.fullmatch(text):
            numerator, denominator = int(match[1]), int(match[2])
            common_factor = math.gcd(numerator, denominator)
            return (numerator // common_factor, denominator // common_factor), 0.0
        if _DECIMAL.fullmatch(text):
            value, _ = _read_cell(Decimal(text))
            # Text with a decimal point is most often a printed float, so it carries a float's rounding.
            return value, 0.0 if text.isdigit() else FLOAT64_EPS
    return math.nan, 0.0
