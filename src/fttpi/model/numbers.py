"""This module holds a problem's numbers as floats to compute with, and recovers their exact values when asked.

The exact value of a float is taken to be the decimal that it prints as, so 0.1 is 1/10. A cell such as 1/3, which no
float prints as, has its exact value noted beside the floats. An exact value is a pair of Python ints.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import TypeVar

import numpy as np

from fttpi.model.arrays import Floats, Indices, Integers, Mask, Record
from fttpi.model.tolerances import FLOAT64_EPS

Quotient = tuple[int, int]  # a numerator and a positive denominator
Scaled = tuple[Integers, int]  # an array of numerators, and the one denominator that they share

# A float can hold every whole number below this.
WHOLE_FLOATS = 2**53

# A decimal is short if its digits, read as one whole number, are below this. A float keeps any 15 digits.
_SHORT_DECIMAL_LIMIT = 1e15

# A short decimal also has fewer decimal places than this. Each number of places is tried on a whole array at once.
_DECIMAL_PLACES_TRIED = 10

# `without_rounding_noise` rounds a value to so many digits of its scale, if that moves it by at most this share of
# the scale.
_TIDY_DIGITS = 12
_MOST_TIDYING = 16 * FLOAT64_EPS

# 1e22 is the last power of ten that a float holds exactly.
_LARGEST_EXACT_EXPONENT = 22

_Note = TypeVar("_Note")


@dataclass(frozen=True, eq=False)
class Numbers(Record):
    """`Numbers` holds one argument's values: a single number, or one cell for each site or each route.

    A cell that could not be read is NaN. `exact` and `unreadable` are keyed by a cell's index in the flat array.
    """

    values: Floats
    rounding: float = 0.0  # the relative spacing of the coarsest type among the cells, or 0 if all are exact
    exact: dict[int, Quotient] = field(default_factory=dict)  # the value of each cell that no float prints as
    unreadable: dict[int, str] = field(default_factory=dict)  # a description of each cell that is no number
    typed: bool = False  # whether float32 or float16 cells are all decimals short enough to have been typed in
    given: Numbers | None = None  # the original cells, if those of closed routes have been set to a valid value

    @classmethod
    def of(cls, value: float) -> Numbers:
        """Return a single number that carries no rounding."""
        return cls(np.array(float(value)))

    @property
    def is_scalar(self) -> bool:
        """Return whether this is a single number, which stands for every site or route."""
        return not self.values.ndim

    @property
    def is_short(self) -> bool:
        """Return whether every finite cell is a decimal of few digits, such as 12.5, as typed numbers are."""
        return short_decimals(self.values[np.isfinite(self.values)]) is not None

    @property
    def carried_rounding(self) -> float:
        """Return the relative rounding error that the values may carry.

        Short decimals in a float32 table were typed and not computed, so they are as accurate as float64.
        """
        return FLOAT64_EPS if self.typed else self.rounding

    def at(self, places: Indices) -> Floats:
        """Return the floats at these flat indices. A single number is repeated for each."""
        return np.full(len(places), self.values) if self.is_scalar else self.values.take(places)

    def quotient(self, index: int) -> Quotient:
        """Return the exact value of the cell at a flat index. The cell must be finite.

        `exact` has the cells that no float prints as, such as 1/3. Any other is the decimal that its float prints as.
        """
        if self.is_scalar:
            index = 0
        return self.exact.get(index) or decimal_quotient(float(self.values.flat[index]))

    def integers(self) -> Scaled:
        """Return the exact values as numerators over their least common denominator. An infinite cell gives 0."""
        finite = np.where(np.isfinite(self.values), self.values, 0.0).ravel()
        as_short_decimals = None if self.exact else short_decimals(finite)
        if as_short_decimals is not None:  # This common case needs no loop over the cells.
            whole_floats, power_of_ten = as_short_decimals
            digits = whole_floats.astype(np.int64)
            common_factor = math.gcd(int(np.gcd.reduce(digits)), power_of_ten)
            numerators = (digits // common_factor).astype(object)
            return numerators.reshape(self.values.shape), power_of_ten // common_factor
        cells = [self.exact.get(index) or decimal_quotient(value) for index, value in enumerate(finite.tolist())]
        numerators, denominator = common_denominator(cells)
        return numerators.reshape(self.values.shape), denominator

    def exceeds(self, other: Numbers) -> Mask:
        """Return which cells are greater than those of `other`. Where two floats tie, the exact values decide."""
        is_greater = np.array(self.values > other.values)
        if self.exact or other.exact:
            is_tied = (self.values == other.values) & np.isfinite(self.values)
            for index in np.flatnonzero(is_tied).tolist():
                numerator, denominator = self.quotient(index)
                other_numerator, other_denominator = other.quotient(index)
                is_greater.flat[index] = numerator * other_denominator > other_numerator * denominator
        return is_greater

    def flat(self) -> Numbers:
        """Return the same cells in one dimension, in row order."""
        return replace(self, values=self.values.ravel())

    def replaced(self, where: Mask, value: float) -> Numbers:
        """Return these numbers with `value` in each cell that the mask `where` marks."""
        if not where.any():
            return self
        exact = {index: cell for index, cell in self.exact.items() if not where.flat[index]}
        unreadable = {index: cell for index, cell in self.unreadable.items() if not where.flat[index]}
        return replace(self, values=np.where(where, value, self.values), exact=exact, unreadable=unreadable)

    def picked(self, places: Indices, absent: float = math.nan) -> Numbers:
        """Return the cells at the flat indices `places`, with the value `absent` wherever the index is -1."""
        if self.is_scalar:
            places = np.minimum(places, 0)  # Every index but -1 means the one cell.
        if len(places) < self.values.size:  # A few cells of a large table must not cost a copy of the table.
            values = np.where(places < 0, absent, self.values.take(places))
        else:
            values = np.append(self.values, absent).take(places)  # The index -1 takes the appended value.
        exact = _reindex_notes(self.exact, places)
        unreadable = _reindex_notes(self.unreadable, places)
        return Numbers(values, self.rounding, exact, unreadable, typed=self.typed)

    def joined(self, other: Numbers) -> Numbers:
        """Return these cells followed by those of `other`, in one dimension."""
        offset = self.values.size
        exact = self.exact | {offset + index: cell for index, cell in other.exact.items()}
        unreadable = self.unreadable | {offset + index: cell for index, cell in other.unreadable.items()}
        rounding = max(self.rounding, other.rounding)
        has_narrow_floats = rounding > FLOAT64_EPS
        were_typed = has_narrow_floats and all(part.carried_rounding <= FLOAT64_EPS for part in (self, other))
        return Numbers(np.append(self.values, other.values), rounding, exact, unreadable, typed=were_typed)


def decimal_quotient(value: float) -> Quotient:
    """Return the decimal that a float prints as, in lowest terms: (1, 10) for 0.1."""
    return Decimal(repr(value)).as_integer_ratio()


def common_denominator(cells: Sequence[Quotient]) -> Scaled:
    """Return some quotients as an array of numerators, and the least common multiple of their denominators."""
    common = math.lcm(*{denominator for _, denominator in cells})
    numerators = [numerator * (common // denominator) for numerator, denominator in cells]
    return np.array(numerators, object), common


def over_common_denominator(parts: Sequence[Scaled]) -> tuple[list[Integers], int]:
    """Return several arrays, each with its own denominator, as arrays of numerators over one common denominator."""
    common = math.lcm(*(denominator for _, denominator in parts))
    arrays = [np.asarray(numerators * (common // denominator), object) for numerators, denominator in parts]
    return arrays, common


def nearest_float(top: int, bottom: int) -> float:
    """Return the float nearest to `top / bottom`, or an infinity if none is large enough. `bottom` is positive."""
    try:
        return top / bottom
    except OverflowError:
        return math.inf if top > 0 else -math.inf


def nearest_floats(tops: Integers, bottom: int) -> Floats:
    """Return the float nearest to each of the numerators `tops` over the positive denominator `bottom`."""
    return np.array([nearest_float(top, bottom) for top in tops.flat], float).reshape(tops.shape)


def without_rounding_noise(values: Floats, scale: Floats) -> Floats:
    """Return computed values without their rounding noise: 5.5 for 5.499999999999999.

    `scale` is the size of the numbers from which each value was computed. A value is rounded to the first
    `_TIDY_DIGITS` digits of its scale, but only if the change is as small as rounding error and the result is positive.
    """
    decimal_places = _TIDY_DIGITS - 1 - np.floor(np.log10(scale))
    power_of_ten = 10.0 ** np.clip(decimal_places, 0, _LARGEST_EXACT_EXPONENT)
    rounded = np.rint(values * power_of_ten) / power_of_ten
    is_within_rounding = np.abs(rounded - values) <= _MOST_TIDYING * scale
    return np.where(is_within_rounding & (rounded > 0), rounded, values)


def short_decimals(values: Floats) -> tuple[Floats, int] | None:
    """Return the values as whole floats over a power of ten, or None unless all are decimals of few digits.

    The values 1.5 and 0.25 give 150 and 25, over 100.
    """
    largest = float(np.abs(values).max(initial=0.0))
    for decimal_places in range(_DECIMAL_PLACES_TRIED):
        power_of_ten = 10**decimal_places
        if not largest * power_of_ten < _SHORT_DECIMAL_LIMIT:  # A NaN among the values ends the search too.
            break
        whole_floats = np.rint(values * power_of_ten)
        if (whole_floats / power_of_ten == values).all():
            return whole_floats, power_of_ten
    return None


def _reindex_notes(notes: dict[int, _Note], places: Indices) -> dict[int, _Note]:
    """Return the notes on the cells at `places`, each keyed by its cell's position in `places`.

    A note is a cell's exact value, or why it is unreadable, and `notes` is keyed by the cells' old indices. For speed,
    the loop runs over the shorter of `notes` and `places`.
    """
    if not notes:
        return {}
    if len(places) < len(notes):
        return {index: notes[place] for index, place in enumerate(places.tolist()) if place in notes}
    with_notes = np.flatnonzero(np.isin(places, list(notes)))
    return {index: notes[place] for index, place in zip(with_notes.tolist(), places[with_notes].tolist())}
