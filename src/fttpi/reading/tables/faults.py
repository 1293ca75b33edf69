"""The message for a cell that cannot be used."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from fttpi.model.arrays import Mask
from fttpi.model.errors import InputError
from fttpi.model.numbers import Numbers
from fttpi.reading.tables.typed_text import AMBIGUOUS

LEFT_OUT = "missing, since it was left out"
_BLANKS = ("nan", "''", "<NA>", LEFT_OUT)  # as `Numbers.unreadable` describes them

# A library makes a blank of None, so the advice for a blank must not be to write None.
FILL_WITH_INF = (
    "A blank is not taken for inf, since a broken formula looks the same. "
    'If it is meant, fill it with astype(float).fillna(float("inf")) in pandas, or fill_null(float("inf")) in polars'
)


def require(
    numbers: Numbers, valid: Mask, where: str, advice: str, describe: Callable[[int], str], for_a_blank: str = ""
) -> Numbers:
    """Refuse the first cell that is not `valid`. `describe` names its site or route.

    `for_a_blank` takes the place of `advice` if that cell is a blank in a table.
    """
    if valid.all():
        return numbers
    faults = np.flatnonzero(~valid)
    index = int(faults[0])
    cell = f" for {describe(index)}" if valid.ndim else ""
    others = f" {len(faults) - 1:,} more of its cells are at fault too." if len(faults) > 1 else ""
    if for_a_blank and valid.ndim and not numbers.is_scalar and blank_cells(numbers).flat[index]:
        advice = for_a_blank
    if AMBIGUOUS in shown(numbers, index):
        advice = "it without a thousands separator, or as a number and not as text"
    raise InputError(f"{where}{cell} is {shown(numbers, index)}. Write {advice}.{others}")


def blank_cells(numbers: Numbers) -> Mask:
    """Return which cells of a flat table were blank, as against those that could not be read."""
    blank: Mask = np.isnan(numbers.values)
    blank[[index for index, found in numbers.unreadable.items() if found not in _BLANKS]] = False
    return blank


def shown(numbers: Numbers, index: int) -> str:
    index = 0 if numbers.is_scalar else index
    value = float(numbers.values.flat[index])
    found = numbers.unreadable.get(index, "inf or None" if value == math.inf else f"{value:.15g}")
    return "nan (blank, missing or NaN)" if found == "nan" else found
