"""Impurities, and the limits on what a destination receives of them.

A limit on a concentration is the row `sum of (content - limit) * x <= 0`. With `per` it is
`sum of (content - limit * other content) * x <= 0`. A limit on a mass, which users know as a load, is
`sum of content * x <= limit`. Each is negated for a lower limit.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fttpi.model.arrays import Floats, Indices, Mask, Record, sum_by
from fttpi.model.intended import intended_quotients, intended_values
from fttpi.model.numbers import Numbers, Scaled, together
from fttpi.model.plan import Plan
from fttpi.model.routes import Selection, Sites
from fttpi.model.rows import BlendRows, PerUnit, Range
from fttpi.model.rules.rule import Reading, Rule, StatedBounds, eased, precision_of
from fttpi.model.words import STATED_DIGITS, listing, number

CONCENTRATION_KINDS = ("max_concentration", "min_concentration")
LOAD_KINDS = ("max_load", "min_load")
LIMIT_KINDS = (*CONCENTRATION_KINDS, *LOAD_KINDS)
LOWER_KINDS = ("min_concentration", "min_load")
BOUND_WORDS = {
    "max_concentration": "at most",
    "min_concentration": "at least",
    "max_load": "a load of at most",
    "min_load": "a load of at least",
}

_SUBJECTS = {
    "max_concentration": "the {} limit at {}",
    "min_concentration": "the lower {} limit at {}",
    "max_load": "the {} load limit at {}",
    "min_load": "the minimum {} load at {}",
}


@dataclass(frozen=True, eq=False)
class Impurity:
    """Something the goods carry, and how much of it each destination accepts.

    `content` is per unit shipped: one value for each source, or for each route. A limit is one
    value, or one for each destination, with `None` or `inf` for no limit. The concentration
    limits bound the average of what a destination receives; `max_load` and `min_load` bound the total.

    `per` names another impurity, whose content is nowhere negative. The concentration is then this
    one's total over that one's, such as sulphur for each unit of heat. The loads stay plain totals.

    The `Problem` that takes an impurity checks and copies its values.
    """

    name: str
    content: Any
    _: KW_ONLY
    max_concentration: Any = None
    min_concentration: Any = None
    max_load: Any = None
    min_load: Any = None
    per: str | None = None


@dataclass(frozen=True, eq=False)
class Substance(Record):
    """A validated impurity. `limits` is keyed by the argument names of `Impurity`."""

    name: str
    content: Numbers
    by_route: bool  # the content is for each route, not for each source
    limits: dict[str, Numbers]
    per: Substance | None = None  # its total divides this one's, in a concentration. Only its name and content count.

    @property
    def title(self) -> str:
        """What its concentration is of, in running text."""
        return self.name if self.per is None else f"{self.name} per unit of {self.per.name}"

    @property
    def has_min_load(self) -> bool:
        """Whether `min_load` is stated. One `inf` for all destinations is the same as leaving it out."""
        bound = self.limits.get("min_load")
        return bound is not None and not (bound.is_scalar and np.isinf(bound.values))

    def per_unit(self) -> PerUnit:
        return PerUnit(self.content.values, self.by_route)

    def content_on(self, routes: Indices, source: Indices) -> Floats:
        """An unlisted route, -1, has no content of its own."""
        if not self.by_route:
            return self.content.values.take(source)
        content, listed = np.zeros(len(routes)), routes >= 0
        content[listed] = self.content.values.take(routes[listed])
        return content


def later_arguments(substances: tuple[Substance, ...]) -> list[str]:
    """The stated arguments of `Impurity` that neither the paper nor the early stored formats have."""
    has_min_load = any(each.has_min_load for each in substances)
    return ["min_load"] * has_min_load + ["per"] * any(each.per is not None for each in substances)


@dataclass(frozen=True, eq=False)
class Limit(Rule):
    """One kind of limit on one impurity."""

    substance: Substance
    kind: str
    destinations: Sites

    @cached_property
    def bound(self) -> Floats:
        """One for each destination; inf where there is none."""
        return np.broadcast_to(self.stated.values, len(self.destinations))

    @property
    def stated(self) -> Numbers:
        return self.substance.limits[self.kind]

    @property
    def applies(self) -> Mask:
        return np.isfinite(self.bound)

    @property
    def is_mass(self) -> bool:
        return self.kind in LOAD_KINDS

    @property
    def sign(self) -> int:
        return -1 if self.kind in LOWER_KINDS else 1

    @property
    def per(self) -> Substance | None:
        """The impurity whose total divides this one's, if the limit is on such a quotient."""
        return None if self.is_mass else self.substance.per

    @property
    def title(self) -> str:
        """What is limited, in running text."""
        return self.substance.name if self.is_mass else self.substance.title

    @property
    def rounding(self) -> float:
        rounding = max(self.substance.content.carried_rounding, self.stated.carried_rounding)
        return rounding if self.per is None else max(rounding, self.per.content.carried_rounding)

    def rows(self) -> BlendRows:
        bound, zeros = np.where(self.applies, self.bound, 0.0), np.zeros(len(self.bound))
        offset, most = (zeros, self.sign * bound + 0.0) if self.is_mass else (bound, zeros)
        content, divisor = self.substance.per_unit(), self.per.per_unit() if self.per else None
        sign = self.applies * float(self.sign)
        limits_average = not self.is_mass and divisor is None
        return BlendRows(
            Range.up_to(most), content, offset, sign, divisor, self._parts, limits_average, rounding=self.rounding
        )

    def integer_rows(self, reading: Reading) -> tuple[BlendRows, int]:
        per = self.per
        if reading is Reading.EXACT:
            content, bound = self.substance.content.integers(), self.stated.integers()
            return self._whole_rows(content, bound, per.content.integers() if per else None)
        divisor, is_rounded = None, True
        if per:
            content, divisor, bound = intended_quotients(self.substance.content, per.content, self.stated)
        else:
            (content, bound), is_rounded = intended_values([self.substance.content, self.stated])
        # A divisor or a mass is in a unit of its own, so rounding may be left between it and the others.
        if self.rounding and (is_rounded or self.is_mass) and reading is Reading.EASED:
            bound = eased(bound, self.sign, self._rounding_of_terms)
        rows, denominator = self._whole_rows(content, bound, divisor)
        return replace(rows, parts=self._parts), denominator

    def breach(self, row: int, plan: Plan) -> str:
        arriving = plan.selection.part(plan.destination == row)
        amounts = plan.amount[plan.destination == row]
        weights, divisors = self.bounded_quantity(row, arriving)
        mass, divisor = amounts @ weights, 0.0 if divisors is None else amounts @ divisors
        figure = f"{mass / divisor:,.12g}" if divisor else f"a load of {mass:,.12g}"
        if self.per is not None:
            figure += f" per unit of {self.per.name}" if divisor else f" with no {self.per.name}"
        return (
            f"{self.destinations.title(row)} receives {self.substance.name} at {figure}, "
            f"{'above' if self.sign > 0 else 'below'} its {self.kind} of {self.bound[row]:,.12g}"
        )

    def group(self, row: int) -> Hashable:
        """A `min_load` obliges its destination by itself, as a demand does."""
        return row if self.kind == "min_load" else self.substance.name

    def name(self, row: int) -> str:
        return self.substance.name

    def label(self, row: int) -> tuple[Hashable, ...]:
        return self.kind, self.substance.name, self.destinations.names[row]

    def statement(self, duals: Floats) -> str:
        bounds = [
            f"{BOUND_WORDS[self.kind]} {number(self.bound[row], STATED_DIGITS)} at {self.destinations.title(row)}"
            for row in np.flatnonzero(duals).tolist()
        ]
        return f"The limit on {self.title} is {listing(bounds)}."

    def shortfall_subject(self) -> str | None:
        return "the min_load is" if self.kind == "min_load" else None

    def contradicts(self, other: Rule) -> Mask | None:
        """Return the destinations at which this lower limit on a concentration is above the other's upper limit."""
        if not isinstance(other, Limit) or other.substance.name != self.substance.name:
            return None
        if (self.kind, other.kind) != ("min_concentration", "max_concentration"):
            return None
        return self.applies & (self.bound > other.bound)

    def stated_bounds(self) -> Iterator[StatedBounds]:
        yield StatedBounds(self.kind, self.bound, rises=self.sign > 0)

    def key(self, row: int) -> Hashable:
        return self.substance.name, self.destinations.names[row]

    def subject(self, argument: str, row: int) -> str:
        return _SUBJECTS[self.kind].format(self.substance.name, self.destinations.title(row))

    def divisors(self, plan: Plan) -> Floats | float:
        _, weights = self.bounded_quantity(plan.destination, plan.selection)  # each route in its own row
        return 1.0 if weights is None else sum_by(plan.destination, weights * plan.amount, len(self.bound))

    def bounded_quantity(self, row: int | Indices, at: Selection) -> tuple[Floats, Floats | None]:
        arrives = 1.0 * (at.destination == row)
        weights = arrives * self.substance.content_on(at.route, at.source)
        if self.per is not None:
            return weights, arrives * self.per.content_on(at.route, at.source)
        return weights, None if self.is_mass else arrives

    @property
    def _rounding_of_terms(self) -> float:
        """With `per`, a term is the product of two rounded numbers."""
        return self.rounding if self.per is None else 2 * self.rounding

    @property
    def _parts(self) -> int:
        return precision_of(self._rounding_of_terms) if self.rounding and not self.is_mass else 0

    def _whole_rows(self, content: Scaled, bound: Scaled, divisor: Scaled | None) -> tuple[BlendRows, int]:
        zeros = np.zeros(len(self.bound), object)
        if self.is_mass:
            (contents, scale), offset = content, zeros
            most, denominator = zeros + bound[0] * scale * self.sign, bound[1]
        else:
            (contents, offset), scale = together([content, (bound[0], bound[1] * (divisor[1] if divisor else 1))])
            most, denominator = zeros, 1
        sign = self.applies.astype(int).astype(object) * self.sign
        divisors = PerUnit(divisor[0], self.per.by_route) if divisor and self.per else None
        whole = PerUnit(contents, self.substance.by_route)
        return BlendRows(Range.up_to(most), whole, zeros + offset, sign, divisors, scale=scale), denominator
