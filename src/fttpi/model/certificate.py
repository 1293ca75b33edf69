"""Proofs as users see and store them: vectors of duals, split by the kind of row.

`checking/duality.py` says what they prove.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fttpi.model.arrays import Floats, Indices, Integers, Record, Values
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.numbers import nearest_floats

LimitNames = tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class ExactMultipliers(Record):
    """A certificate's multipliers as Python ints over one denominator."""

    u: Integers
    v: Integers
    w: Integers
    denominator: int
    t: Integers = field(default_factory=lambda: np.zeros(0, object))


@dataclass(frozen=True, eq=False)
class Certificate(Record):
    """Multipliers that prove a bottleneck, or that no plan exists. `docs/numerics.md` has the sum.

    `u` has one for each source and `v` one for each destination. `w` has a row of N for each
    entry of `limits`, an (impurity name, kind of limit) pair. `t` has one for each entry of `total_names`.

    Under `allow_shortfall`, `total` proves that no plan ships more, and `reward` is what this one
    credits for each unit shipped.

    With `certify=True`, `levels` proves each level in turn. `cost` then proves the least cost among
    the plans that tie on those, and otherwise keep to the fastest `free_levels` of the problem's levels.

    With `priority` or `fair_share`, `sharing` proves each rank's total or each share in turn, and `levels` goes on
    from there. The other multipliers are then all 0.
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
    t: Floats = field(default_factory=lambda: np.zeros(0))
    total_names: tuple[str, ...] = ()
    sharing: tuple[Multipliers, ...] = field(default=(), repr=False)

    @classmethod
    def of(cls, duals: Duals, network: Network) -> Certificate:
        (m, n), limits = network.shape, network.limit_names

        def split(by_row: Values) -> dict[str, Any]:
            end = m + n + len(limits) * n
            return {"u": by_row[:m], "v": by_row[m : m + n], "w": by_row[m + n : end].reshape(-1, n), "t": by_row[end:]}

        exact = duals.exact and ExactMultipliers(**split(duals.exact[0]), denominator=duals.exact[1])
        return cls(**split(duals.values), limits=limits, exact=exact, total_names=network.total_names)

    @classmethod
    def of_integers(cls, exact: ExactMultipliers, limits: LimitNames) -> Certificate:
        u, v, w, t = (nearest_floats(part, exact.denominator) for part in _parts(exact))
        return cls(u, v, w, limits, exact, t=t)


def duals_of(certificate: object, shape: tuple[int, int]) -> Duals | None:
    """As one vector. None unless it is a certificate for so many sources and destinations.

    Its integers are kept only if its floats are the nearest to them.
    """
    if not isinstance(certificate, Certificate):
        return None
    (m, n), parts, exact = shape, [np.asarray(part, float) for part in _parts(certificate)], certificate.exact
    shapes = [part.shape for part in parts]
    if shapes != [(m,), (n,), (*parts[2].shape[:1], n), (parts[3].size,)]:
        return None
    values = np.concatenate([part.ravel() for part in parts])
    if exact is not None and exact.denominator > 0 and list(map(np.shape, _parts(exact))) == shapes:
        duals = Duals.of_integers(np.concatenate([part.ravel() for part in _parts(exact)]), exact.denominator)
        if np.array_equal(duals.values, values):
            return duals
    return Duals(values)


@dataclass(frozen=True, eq=False)
class Multipliers(Record):
    """The duals of one objective that are not zero. The rows count through `u`, `v`, each row of `w`, and `t`."""

    rows: Indices
    values: Values  # floats; or Python ints, if there is a denominator
    denominator: int | None = None

    @classmethod
    def of(cls, by_row: Values, denominator: int | None = None) -> Multipliers:
        rows = np.flatnonzero(by_row)
        return cls(rows, by_row[rows], denominator)

    @classmethod
    def of_duals(cls, duals: Duals) -> Multipliers:
        return cls.of(duals.values) if duals.exact is None else cls.of(*duals.exact)

    def duals(self, rows: int) -> Duals | None:
        """None if they are not multipliers of a program with so many rows."""
        by_row, is_exact = np.zeros(rows, self.values.dtype), self.denominator is not None
        is_sound = is_exact == (by_row.dtype == object) and (self.denominator is None or self.denominator > 0)
        fits = self.rows.shape == self.values.shape and ((self.rows >= 0) & (self.rows < rows)).all()
        if not (is_sound and fits):
            return None
        by_row[self.rows] = self.values
        return Duals(by_row) if self.denominator is None else Duals.of_integers(by_row, self.denominator)


def _parts(multipliers: Certificate | ExactMultipliers) -> tuple[Values, ...]:
    return multipliers.u, multipliers.v, multipliers.w, multipliers.t
