"""Proofs, and exact plans: what an answer carries beyond its floats."""

from __future__ import annotations

from dataclasses import dataclass, replace

from fttpi.model.arrays import Floats, Integers, Record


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
    entry of `limits`, an (impurity name, kind of limit) pair.
    """

    u: Floats
    v: Floats
    w: Floats
    limits: tuple[tuple[str, str], ...]
    exact: ExactMultipliers | None = None

    def reordered(self, rows: list[int], columns: list[int]) -> Certificate:
        exact = self.exact and replace(
            self.exact, u=self.exact.u[rows], v=self.exact.v[columns], w=self.exact.w[:, columns]
        )
        return Certificate(self.u[rows], self.v[columns], self.w[:, columns], self.limits, exact)


@dataclass(frozen=True, eq=False)
class ExactPlan(Record):
    """A plan with no rounding: M x N Python ints over one denominator, in lowest terms."""

    numerators: Integers
    denominator: int
