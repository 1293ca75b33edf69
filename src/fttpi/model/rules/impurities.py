"""Impurities, and the limits on what a destination receives of them.

A limit on a concentration is the row `sum of (content - limit) * x <= 0`, negated for a lower limit. A limit on a
mass, which users know as `max_load`, is `sum of content * x <= limit`.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fttpi.model.arrays import Floats, Indices, Mask, Record
from fttpi.model.linear import BlendRows, Range
from fttpi.model.numbers import Numbers, Scaled, together
from fttpi.model.on_paper import on_paper
from fttpi.model.plan import Plan
from fttpi.model.routes import Selection, Sites
from fttpi.model.rules.rule import Reading, Rule, StatedBounds, eased, rounded_parts
from fttpi.model.tolerances import ROUNDINGS
from fttpi.model.words import STATED_DIGITS, listing, number

LIMIT_KINDS = ("max_concentration", "min_concentration", "max_load")
BOUND_WORDS = {"max_concentration": "at most", "min_concentration": "at least", "max_load": "a load of at most"}

_SUBJECTS = {
    "max_concentration": "the {} limit at {}",
    "min_concentration": "the lower {} limit at {}",
    "max_load": "the {} load limit at {}",
}


@dataclass(frozen=True, eq=False)
class Impurity:
    """Something the goods carry, and how much of it each destination accepts.

    `content` is per unit shipped: one value for each source, or for each route. A limit is one
    value, or one for each destination, with `None` or `inf` for no limit. The concentration
    limits bound the average of what a destination receives; `max_load` bounds the total.
    The `Problem` that takes an impurity checks and copies its values.
    """

    name: str
    content: Any
    _: KW_ONLY
    max_concentration: Any = None
    min_concentration: Any = None
    max_load: Any = None


@dataclass(frozen=True, eq=False)
class Substance(Record):
    """A validated impurity. `limits` is keyed by the argument names of `Impurity`."""

    name: str
    content: Numbers
    by_route: bool  # the content is for each route, not for each source
    limits: dict[str, Numbers]

    def content_on(self, routes: Indices, source: Indices) -> Floats:
        """An unlisted route, -1, has no content of its own."""
        if not self.by_route:
            return self.content.values.take(source)
        content, listed = np.zeros(len(routes)), routes >= 0
        content[listed] = self.content.values.take(routes[listed])
        return content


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
        return self.kind == "max_load"

    @property
    def sign(self) -> int:
        return -1 if self.kind == "min_concentration" else 1

    @property
    def rounding(self) -> float:
        return max(self.substance.content.carried_rounding, self.stated.carried_rounding)

    def rows(self) -> BlendRows:
        bound, zeros = np.where(self.applies, self.bound, 0.0), np.zeros(len(self.bound))
        offset, most = (zeros, bound) if self.is_mass else (bound, zeros)
        noise = ROUNDINGS * self.rounding * np.abs(offset)
        content, sign = self.substance.content.values, self.applies * float(self.sign)
        return BlendRows(
            Range.up_to(most), content, self.substance.by_route, offset, sign, noise, rounding=self.rounding
        )

    def integer_rows(self, reading: Reading) -> tuple[BlendRows, int]:
        if reading is Reading.EXACT:
            return self._whole_rows(self.substance.content.integers(), self.stated.integers())
        (content, bound), is_rounded = on_paper([self.substance.content, self.stated])
        if not self.rounding:
            return self._whole_rows(content, bound)
        if is_rounded and reading is Reading.EASED:
            bound = eased(bound, self.sign, self.rounding)
        rows, denominator = self._whole_rows(content, bound)
        return replace(rows, noise=abs(rows.offset) // rounded_parts(self.rounding)), denominator

    def breach(self, row: int, plan: Plan) -> str:
        arriving = plan.destination == row
        amounts = plan.amount[arriving]
        mass, received = amounts @ self.substance.content_on(plan.route[arriving], plan.source[arriving]), amounts.sum()
        figure = f"a load of {mass:,.12g}" if self.is_mass or not received else f"{mass / received:,.12g}"
        return (
            f"{self.destinations.title(row)} receives {self.substance.name} at {figure}, "
            f"{'above' if self.sign > 0 else 'below'} its {self.kind} of {self.bound[row]:,.12g}"
        )

    def name(self, row: int) -> str:
        return self.substance.name

    def label(self, row: int) -> tuple[Hashable, ...]:
        return self.kind, self.substance.name, self.destinations.names[row]

    def statement(self, duals: Floats) -> str:
        bounds = [
            f"{BOUND_WORDS[self.kind]} {number(self.bound[row], STATED_DIGITS)} at {self.destinations.title(row)}"
            for row in np.flatnonzero(duals).tolist()
        ]
        return f"The limit on {self.substance.name} is {listing(bounds)}."

    def stated_bounds(self) -> Iterator[StatedBounds]:
        yield StatedBounds(self.kind, self.bound, rises=self.sign > 0)

    def key(self, row: int) -> Hashable:
        return self.substance.name, self.destinations.names[row]

    def subject(self, argument: str, row: int) -> str:
        return _SUBJECTS[self.kind].format(self.substance.name, self.destinations.title(row))

    def bounded_quantity(self, row: int, at: Selection) -> tuple[Floats, Floats | None]:
        arrives = 1.0 * (at.destination == row)
        return arrives * self.substance.content_on(at.route, at.source), None if self.is_mass else arrives

    def _whole_rows(self, content: Scaled, bound: Scaled) -> tuple[BlendRows, int]:
        zeros = np.zeros(len(self.bound), object)
        if self.is_mass:
            (contents, scale), offset = content, zeros
            most, denominator = zeros + bound[0] * scale, bound[1]
        else:
            (contents, offset), scale = together([content, bound])
            most, denominator = zeros, 1
        sign = self.applies.astype(int).astype(object) * self.sign
        rows = BlendRows(Range.up_to(most), contents, self.substance.by_route, zeros + offset, sign, zeros, scale=scale)
        return rows, denominator
