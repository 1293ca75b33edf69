"""The message for a cell that cannot be used."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from fttpi.model.arrays import Mask
from fttpi.model.errors import InputError
from fttpi.model.numbers import Numbers
from fttpi.reading.typed_text import AMBIGUOUS


def require(numbers: Numbers, valid: Mask, where: str, advice: str, describe: Callable[[int], str]) -> Numbers:
    """Refuse the first cell that is not `valid`. `describe` names its site or route."""
    if valid.all():
        return numbers
    faults = np.flatnonzero(~valid)
    index = int(faults[0])
    cell = f" for {describe(index)}" if valid.ndim else ""
    others = f" {len(faults) - 1:,} more of its cells are at fault too." if len(faults) > 1 else ""
    if AMBIGUOUS in shown(numbers, index):
        advice = "it without a thousands separator, or as a number and not as text"
    raise InputError(f"{where}{cell} is {shown(numbers, index)}. Write {advice}.{others}")


def shown(numbers: Numbers, index: int) -> str:
    index = 0 if numbers.is_scalar else index
    value = float(numbers.values.flat[index])
    found = numbers.unreadable.get(index, "inf or None" if value == math.inf else f"{value:.15g}")
    return "nan (blank, missing or NaN)" if found == "nan" else found
