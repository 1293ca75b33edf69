"""This module refuses a cell that cannot be used, with a message that says where it is and what to write instead."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from fttpi.model.arrays import Mask
from fttpi.model.errors import InputError
from fttpi.model.numbers import Numbers
from fttpi.reading.tables.typed_text import AMBIGUOUS

# This describes the cell of a site that a dict does not list.
LEFT_OUT = "missing, since it was left out"

# These are the descriptions that `Numbers.unreadable` holds for the kinds of blank cell.
_BLANKS = ("nan", "''", "<NA>", LEFT_OUT)

# pandas and polars turn None into a blank, so the advice for a blank must not be to write None.
FILL_WITH_INF = (
    "A blank is not taken for inf, since a broken formula looks the same. "
    'If it is meant, fill it with astype(float).fillna(float("inf")) in pandas, or fill_null(float("inf")) in polars'
)


def require_valid(
    numbers: Numbers, valid: Mask, where: str, advice: str, describe: Callable[[int], str], for_a_blank: str = ""
) -> Numbers:
    """Return `numbers` if every cell is `valid`, and otherwise refuse the first that is not.

    The message reads "`where` for `describe(index)` is -3. Write `advice`.", so `where` names the argument, and
    `describe` names a cell's site or route. `for_a_blank` takes the place of `advice` for a blank cell of a table.
    """
    if valid.all():
        return numbers
    faults = np.flatnonzero(~valid)
    index = int(faults[0])
    for_which = f" for {describe(index)}" if valid.ndim else ""
    others = f" {len(faults) - 1:,} more of its cells are at fault too." if len(faults) > 1 else ""
    is_table = valid.ndim and not numbers.is_scalar
    if for_a_blank and is_table and blank_cells(numbers).flat[index]:
        advice = for_a_blank
    value = shown(numbers, index)
    if AMBIGUOUS in value:  # The cell is text such as "1,234".
        advice = "it without a thousands separator, or as a number and not as text"
    raise InputError(f"{where}{for_which} is {value}. Write {advice}.{others}")


def blank_cells(numbers: Numbers) -> Mask:
    """Return which cells of a flat table were blank. A cell such as "n/a" is NaN as well, but was not blank."""
    is_blank: Mask = np.isnan(numbers.values)
    with_content = [index for index, description in numbers.unreadable.items() if description not in _BLANKS]
    is_blank[with_content] = False
    return is_blank


def shown(numbers: Numbers, index: int) -> str:
    """Return the cell at a flat index as a message quotes it: its number, or else what stood there."""
    if numbers.is_scalar:  # One value stands for every cell.
        index = 0
    value = float(numbers.values.flat[index])
    as_number = "inf or None" if value == math.inf else f"{value:.15g}"
    description = numbers.unreadable.get(index, as_number)
    return "nan (blank, missing or NaN)" if description == "nan" else description
