"""Numbers as they came: floats to compute with, and what is needed to recover them exactly."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import TypeVar

import numpy as np

from fttpi.model.arrays import Floats, Indices, Integers, Mask, Record
from fttpi.model.tolerances import DOUBLE

Quotient = tuple[int, int]
Scaled = tuple[Integers, int]  # numerators over one denominator

WHOLE_FLOATS = 2**53  # every whole number below this is a float

_Note = TypeVar("_Note")
_SHORT = 1e15  # a whole float below this is the decimal that it prints as
_MOST_DECIMALS = 10  # to try on a whole array at once


@dataclass(frozen=True, eq=False)
class Numbers(Record):
    """One number, or one for each site or route. A cell that could not be read is NaN."""

    values: Floats
    rounding: float = 0.0  # relative spacing of the coarsest type among the cells
    exact: dict[int, Quotient] = field(default_factory=dict)  # by flat index, where the float prints differently
    unreadable: dict[int, str] = field(default_factory=dict)  # by flat index, what stood there
    typed: bool = False  # every cell is a decimal short enough to have been typed in
    given: Numbers | None = None  # as they came, where cells of closed routes have been set to a harmless value

    @classmethod
    def of(cls, value: float) -> Numbers:
        """One number, which carries no rounding."""
        return cls(np.array(float(value)))

    @property
    def is_scalar(self) -> bool:
        return not self.values.ndim

    @property
    def is_short(self) -> bool:
        """Whether every finite cell is a decimal of few digits."""
        return short_decimals(self.values[np.isfinite(self.values)]) is not None

    @property
    def carried_rounding(self) -> float:
        """Short decimals in a float32 table were typed, not computed, so they are as good as float64."""
        return DOUBLE if self.typed else self.rounding

    def at(self, places: Indices) -> Floats:
        return np.full(len(places), self.values) if self.is_scalar else self.values.take(places)

    def quotient(self, index: int) -> Quotient:
        """The finite cell at a flat index, exactly."""
        index = 0 if self.is_scalar else index
        return self.exact.get(index) or decimal_quotient(float(self.values.flat[index]))

    def integers(self) -> Scaled:
        """Numerators over their least common denominator. Infinite cells give 0."""
        finite = np.where(np.isfinite(self.values), self.values, 0.0).ravel()
        if not self.exact and (short := short_decimals(finite)):
            tops = short[0].astype(np.int64)
            shared = math.gcd(int(np.gcd.reduce(tops)), short[1])
            return (tops // shared).astype(object).reshape(self.values.shape), short[1] // shared
        cells = [self.exact.get(index) or decimal_quotient(value) for index, value in enumerate(finite.tolist())]
        numerators, denominator = common_denominator(cells)
        return numerators.reshape(self.values.shape), denominator

    def exceeds(self, other: Numbers) -> Mask:
        """Cell by cell, to the last digit."""
        above = np.array(self.values > other.values)
        if self.exact or other.exact:
            for index in np.flatnonzero((self.values == other.values) & np.isfinite(self.values)).tolist():
                (top, bottom), (over, under) = self.quotient(index), other.quotient(index)
                above.flat[index] = top * under > over * bottom
        return above

    def flat(self) -> Numbers:
        return replace(self, values=self.values.ravel())

    def replaced(self, where: Mask, value: float) -> Numbers:
        if not where.any():
            return self
        exact = {index: cell for index, cell in self.exact.items() if not where.flat[index]}
        unreadable = {index: cell for index, cell in self.unreadable.items() if not where.flat[index]}
        return replace(self, values=np.where(where, value, self.values), exact=exact, unreadable=unreadable)

    def picked(self, places: Indices, absent: float = math.nan) -> Numbers:
        """The cells at `places`, with the value `absent` where the place is -1."""
        places = np.minimum(places, 0) if self.is_scalar else places
        if len(places) < self.values.size:  # so a few cells of a large table cost no copy of it
            values = np.where(places < 0, absent, self.values.take(places))
        else:
            values = np.append(self.values, absent).take(places)
        return Numbers(values, self.rounding, _moved(self.exact, places), _moved(self.unreadable, places), self.typed)

    def joined(self, other: Numbers) -> Numbers:
        """These cells, and then the other's."""
        exact = self.exact | {self.values.size + index: cell for index, cell in other.exact.items()}
        unreadable = self.unreadable | {self.values.size + index: cell for index, cell in other.unreadable.items()}
        rounding = max(self.rounding, other.rounding)
        typed = rounding > DOUBLE and all(part.carried_rounding <= DOUBLE for part in (self, other))
        return Numbers(np.append(self.values, other.values), rounding, exact, unreadable, typed)


def decimal_quotient(value: float) -> Quotient:
    """The decimal that a float prints as."""
    return Decimal(repr(value)).as_integer_ratio()


def common_denominator(cells: Sequence[Quotient]) -> Scaled:
    denominator = math.lcm(*{bottom for _, bottom in cells})
    return np.array([top * (denominator // bottom) for top, bottom in cells], object), denominator


def together(parts: Sequence[Scaled]) -> tuple[list[Integers], int]:
    """Several arrays over one denominator."""
    denominator = math.lcm(*(bottom for _, bottom in parts))
    return [np.asarray(tops * (denominator // bottom), object) for tops, bottom in parts], denominator


def nearest_float(top: int, bottom: int) -> float:
    """`top / bottom` for a positive `bottom`, infinite where no float is large enough."""
    try:
        return top / bottom
    except OverflowError:
        return math.inf if top > 0 else -math.inf


def nearest_floats(tops: Integers, bottom: int) -> Floats:
    return np.array([nearest_float(top, bottom) for top in tops.flat], float).reshape(tops.shape)


def tidied(values: Floats, scale: Floats) -> Floats:
    """5.5 for 5.499999999999999: the decimal of 12 digits of `scale`, where one lies within rounding."""
    power = 10.0 ** np.clip(11 - np.floor(np.log10(scale)), 0, 22)  # 1e22 is the last power that a float holds
    short = np.rint(values * power) / power
    within_rounding = np.abs(short - values) <= 16 * DOUBLE * scale
    return np.where(within_rounding & (short > 0), short, values)


def short_decimals(values: Floats) -> tuple[Floats, int] | None:
    """Whole floats over a power of ten, if the values are all decimals of few digits."""
    largest = float(np.abs(values).max(initial=0.0))
    for power in (10**digits for digits in range(_MOST_DECIMALS) if largest * 10**digits < _SHORT):
        whole = np.rint(values * power)
        if (whole / power == values).all():
            return whole, power
    return None


def _moved(notes: dict[int, _Note], places: Indices) -> dict[int, _Note]:
    if not notes:
        return {}
    if len(places) < len(notes):
        return {index: notes[place] for index, place in enumerate(places.tolist()) if place in notes}
    noted = np.flatnonzero(np.isin(places, list(notes)))
    return {index: notes[place] for index, place in zip(noted.tolist(), places[noted].tolist())}
