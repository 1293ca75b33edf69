"""Proofs. `checking/duality.py` says what they prove."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from fttpi.model.arrays import Floats, Indices, Integers, Record, Values
from fttpi.model.numbers import nearest_floats

LimitNames = tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class ExactMultipliers(Record):
    """A certificate's multipliers as Python ints over one denominator."""

    u: Integers
    v: Integers
    w: Integers
    denominator: int


@dataclass(frozen=True, eq=False)
class Certificate(Record):
    """Multipliers that prove a bottleneck, or that no plan exists. `docs/numerics.md` has the sum.

    `u` has one for each source and `v` one for each destination. `w` has a row of N for each
    entry of `limits`, an (impurity name, kind of limit) pair. Under `allow_shortfall`, `total`
    proves that no plan ships more, and `reward` is what this one credits for each unit shipped.

    With `certify=True`, `levels` proves each level in turn. `cost` then proves the least cost among
    the plans that tie on those, and otherwise keep to the fastest `free_levels` of the problem's levels.
    """

    u: Floats
    v: Floats
    w: Floats
    limits: LimitNames
    exact: ExactMultipliers | None = None
    reward: int = 0
    total: Certificate | None = None
    levels: tuple[Multipliers, ...] = field(default=(), repr=False)
    cost: Multipliers | None = field(default=None, repr=False)
    free_levels: int = field(default=0, repr=False)

    @classmethod
    def of_integers(cls, exact: ExactMultipliers, limits: LimitNames) -> Certificate:
        u, v, w = (nearest_floats(part, exact.denominator) for part in (exact.u, exact.v, exact.w))
        return cls(u, v, w, limits, exact)

    @classmethod
    def of_zeros(cls, shape: tuple[int, int], limits: LimitNames) -> Certificate:
        """It proves what the minimums of the routes prove alone."""
        u, v, w = (np.zeros(size, object) for size in (*shape, (len(limits), shape[1])))
        return cls.of_integers(ExactMultipliers(u, v, w, 1), limits)


@dataclass(frozen=True, eq=False)
class Multipliers(Record):
    """Those of one objective that are not zero. The rows count through `u`, `v` and then each row of `w`."""

    rows: Indices
    values: Values  # floats; or Python ints, if there is a denominator
    denominator: int | None = None

    @classmethod
    def of(cls, by_row: Values, denominator: int | None = None) -> Multipliers:
        rows = np.flatnonzero(by_row)
        return cls(rows, by_row[rows], denominator)

    def dense(self, shape: tuple[int, int], limits: int) -> Certificate | None:
        """None if they are not multipliers of such a problem."""
        (m, n), is_exact = shape, self.denominator is not None
        by_row = np.zeros(m + n + limits * n, self.values.dtype)
        is_sound = is_exact == (by_row.dtype == object) and (self.denominator is None or self.denominator > 0)
        fits = self.rows.shape == self.values.shape and ((self.rows >= 0) & (self.rows < len(by_row))).all()
        if not (is_sound and fits):
            return None
        by_row[self.rows] = self.values
        if self.denominator is None:
            return Certificate(*split_rows(by_row, m, n), ())
        floats = np.zeros(len(by_row))
        floats[self.rows] = nearest_floats(self.values, self.denominator)
        return Certificate(*split_rows(floats, m, n), (), ExactMultipliers(*split_rows(by_row, m, n), self.denominator))


def split_rows(by_row: Values, m: int, n: int) -> tuple[Values, Values, Values]:
    """One value for each row, as `u`, `v` and `w`."""
    return by_row[:m], by_row[m : m + n], by_row[m + n :].reshape(-1, n)
