"""Proofs. `checking/proof.py` says what they prove."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.model.arrays import Floats, Integers, Record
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
    """

    u: Floats
    v: Floats
    w: Floats
    limits: LimitNames
    exact: ExactMultipliers | None = None
    reward: int = 0
    total: Certificate | None = None

    @classmethod
    def of_integers(cls, exact: ExactMultipliers, limits: LimitNames) -> Certificate:
        u, v, w = (nearest_floats(part, exact.denominator) for part in (exact.u, exact.v, exact.w))
        return cls(u, v, w, limits, exact)

    @classmethod
    def of_zeros(cls, shape: tuple[int, int], limits: LimitNames) -> Certificate:
        """It proves what the minimums of the routes prove alone."""
        u, v, w = (np.zeros(size, object) for size in (*shape, (len(limits), shape[1])))
        return cls.of_integers(ExactMultipliers(u, v, w, 1), limits)
