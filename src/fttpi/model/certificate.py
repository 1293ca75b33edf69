"""This module holds a proof as users see it and store it: vectors of duals, split by the kind of row.

`checking/duality.py` says what the duals prove. The solver itself works with the `Proof` of `model/proof.py`.
A pickle holds the attributes of these records by position, so a new one goes at the end.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from fttpi.model.arrays import Floats, Indices, Integers, Record, Values
from fttpi.model.linear import Duals
from fttpi.model.numbers import nearest_floats

LimitNames = tuple[tuple[str, str], ...]  # an impurity's name and a kind, such as "max_load", for each limit


@dataclass(frozen=True, eq=False)
class ExactMultipliers(Record):
    """These are a certificate's multipliers as Python ints over one denominator."""

    u: Integers
    v: Integers
    w: Integers
    denominator: int
    t: Integers = field(default_factory=lambda: np.zeros(0, object))
    _unnamed: Integers = field(default_factory=lambda: np.zeros(0, object), repr=False)


@dataclass(frozen=True, eq=False)
class Certificate(Record):
    """A certificate holds multipliers that prove a bottleneck, or that no plan exists. `docs/numerics.md` has the sum.

    Attributes:
        u: a multiplier for each source.
        v: a multiplier for each destination.
        w: for each of `limits`, a row with a multiplier for each destination.
        limits: a pair of an impurity's name and a kind of limit for each row of `w`.
        exact: the same multipliers as integers over one denominator, if they were found exactly.
        reward: under `allow_shortfall`, what this certificate credits for each unit shipped.
        total: under `allow_shortfall`, a second certificate, which proves that no plan ships more.
        levels: with `certify=True`, the multipliers that prove each level in turn.
        cost: with `certify=True`, the multipliers that prove the least cost. It is the least among the plans that tie
            on `levels`, and otherwise keep to the fastest `free_levels` of the problem's levels.
        t: a multiplier for each of `total_names`.
        sharing: with `priority` or `fair_share`, the multipliers that prove each rank's total or each share in turn.
            `levels` goes on from there, and `u`, `v`, `w` and `t` are all 0.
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
    # These multipliers are for the rows of any other kind of rule. They are matched by position, and are not stored.
    _unnamed: Floats = field(default_factory=lambda: np.zeros(0), repr=False)

    @classmethod
    def of_integers(cls, exact: ExactMultipliers, limits: LimitNames) -> Certificate:
        """Return the certificate that has these exact multipliers, and the nearest floats to them.

        `limits` names the impurity and the kind of limit for each row of `exact.w`.
        """
        return cls(
            u=nearest_floats(exact.u, exact.denominator),
            v=nearest_floats(exact.v, exact.denominator),
            w=nearest_floats(exact.w, exact.denominator),
            limits=limits,
            exact=exact,
            t=nearest_floats(exact.t, exact.denominator),
            _unnamed=nearest_floats(exact._unnamed, exact.denominator),
        )


@dataclass(frozen=True, eq=False)
class Multipliers(Record):
    """These are the duals of one objective that are not zero, with their rows. They make one link of a chain.

    In a `Certificate`, the rows count through `u`, `v`, each row of `w`, and `t`. Elsewhere they are the rows of the
    linear program.
    """

    rows: Indices
    values: Values  # floats; or Python ints, if there is a denominator
    denominator: int | None = None

    @classmethod
    def of(cls, by_row: Values, denominator: int | None = None) -> Multipliers:
        """Return a vector of duals in sparse form. With a `denominator`, `by_row` holds their numerators."""
        rows = np.flatnonzero(by_row)
        return cls(rows, by_row[rows], denominator)

    @classmethod
    def of_duals(cls, duals: Duals) -> Multipliers:
        """Return the duals that are not zero, in integers if they have them."""
        if duals.exact is None:
            return cls.of(duals.values)
        numerators, denominator = duals.exact
        return cls.of(numerators, denominator)

    def duals(self, row_count: int) -> Duals | None:
        """Return these sparse multipliers as a dual for each of `row_count` rows, or None if they are malformed.

        They may come from a certificate that a user has edited, so their types and row numbers are checked.
        """
        has_integers = self.values.dtype == object
        has_right_type = not has_integers if self.denominator is None else has_integers and self.denominator > 0
        fits_the_rows = self.rows.shape == self.values.shape and ((self.rows >= 0) & (self.rows < row_count)).all()
        if not (has_right_type and fits_the_rows):
            return None
        by_row = np.zeros(row_count, self.values.dtype)
        by_row[self.rows] = self.values
        return Duals(by_row) if self.denominator is None else Duals.of_integers(by_row, self.denominator)
