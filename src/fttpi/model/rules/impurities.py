"""This module holds impurities, and the limits on what a destination receives of them.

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
from fttpi.model.numbers import Numbers, Scaled, over_common_denominator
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
    """An impurity is something that the goods carry, with how much of it each destination accepts.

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
    """A substance is a validated impurity. `limits` is keyed by the argument names of `Impurity`."""

    name: str
    content: Numbers
    by_route: bool  # the content is for each route, not for each source
    limits: dict[str, Numbers]
    per: Substance | None = None  # its total divides this one's, in a concentration. Only its name and content count.

    @property
    def title(self) -> str:
        """Return how running text names its concentration, such as "ash" or "sulphur per unit of heat"."""
        return self.name if self.per is None else f"{self.name} per unit of {self.per.name}"

    @property
    def has_min_load(self) -> bool:
        """Return whether `min_load` is stated. One `inf` for all destinations is the same as leaving it out."""
        bound = self.limits.get("min_load")
        return bound is not None and not (bound.is_scalar and np.isinf(bound.values))

    def per_unit(self) -> PerUnit:
        """Return the content of one unit shipped, as floats for each source or for each route."""
        return PerUnit(self.content.values, self.by_route)

    def content_on(self, routes: Indices, source: Indices) -> Floats:
        """Return the content on some routes, given their sources. Where it is by route, an unlisted route has 0."""
        if not self.by_route:
            return self.content.values.take(source)
        content = np.zeros(len(routes))
        is_listed = routes >= 0
        content[is_listed] = self.content.values.take(routes[is_listed])
        return content


def min_load_and_per_arguments(substances: tuple[Substance, ...]) -> list[str]:
    """Return which of `min_load` and `per` some impurity states. The paper and the early stored formats lack both."""
    arguments = []
    if any(substance.has_min_load for substance in substances):
        arguments.append("min_load")
    if any(substance.per is not None for substance in substances):
        arguments.append("per")
    return arguments


@dataclass(frozen=True, eq=False)
class Limit(Rule):
    """A limit is the rule for one kind of bound on one impurity. Its row number j is that of destination j."""

    substance: Substance
    kind: str  # one of `LIMIT_KINDS`
    destinations: Sites

    @cached_property
    def bound(self) -> Floats:
        """Return the stated bound at each destination, which is inf where there is none."""
        return np.broadcast_to(self.stated.values, len(self.destinations))

    @property
    def stated(self) -> Numbers:
        """Return the bounds as they were given: one number, or one for each destination."""
        return self.substance.limits[self.kind]

    @property
    def applies(self) -> Mask:
        """Return which destinations have this limit."""
        return np.isfinite(self.bound)

    @property
    def is_on_load(self) -> bool:
        """Return whether the limit is on a load of the impurity, and not on its concentration."""
        return self.kind in LOAD_KINDS

    @property
    def sign(self) -> int:
        """Return 1 for an upper limit, and -1 for a lower one, whose rows are negated."""
        return -1 if self.kind in LOWER_KINDS else 1

    @property
    def per(self) -> Substance | None:
        """Return the impurity whose total divides this one's, if the limit is on such a quotient."""
        return None if self.is_on_load else self.substance.per

    @property
    def title(self) -> str:
        """Return how running text names the quantity that is limited."""
        return self.substance.name if self.is_on_load else self.substance.title

    @property
    def rounding(self) -> float:
        """Return the coarsest relative rounding among the contents and the bounds."""
        rounding = max(self.substance.content.carried_rounding, self.stated.carried_rounding)
        return rounding if self.per is None else max(rounding, self.per.content.carried_rounding)

    def rows(self) -> BlendRows:
        """Return a row in floats for each destination, negated for a lower limit.

        A limit on a load is `sum of content * x <= bound`. One on a concentration is `sum of (content - bound) * x <=
        0`, so its bound is the rows' `offset`.
        """
        bound = np.where(self.applies, self.bound, 0.0)
        zeros = np.zeros(len(bound))
        if self.is_on_load:
            offset = zeros
            most = self.sign * bound + 0.0  # Adding 0.0 turns -0.0 into 0.0.
        else:
            offset = bound
            most = zeros
        return BlendRows(
            Range.up_to(most),
            self.substance.per_unit(),
            offset,
            sign=self.applies * float(self.sign),
            divisor=None if self.per is None else self.per.per_unit(),
            precision=self._precision,
            limits_average=not self.is_on_load and self.per is None,
            rounding=self.rounding,
        )

    def integer_rows(self, reading: Reading) -> tuple[BlendRows, int]:
        """Return the rows with whole coefficients, and the denominator of their bounds, under one reading."""
        per = self.per
        if reading is Reading.EXACT:
            divisor = None if per is None else per.content.integers()
            return self._whole_rows(self.substance.content.integers(), self.stated.integers(), divisor)

        # A divisor or a load is in a unit of its own, so rounding may always be left between it and the other numbers.
        if per is None:
            (content, bound), rounding_is_left = intended_values([self.substance.content, self.stated])
            rounding_is_left = rounding_is_left or self.is_on_load
            divisor = None
        else:
            content, divisor, bound = intended_quotients(self.substance.content, per.content, self.stated)
            rounding_is_left = True
        if reading is Reading.EASED and self.rounding and rounding_is_left:
            bound = eased(bound, direction=self.sign, rounding=self._rounding_of_terms)
        family, denominator = self._whole_rows(content, bound, divisor)
        return replace(family, precision=self._precision), denominator

    def breach(self, row: int, plan: Plan) -> str:
        """Return a clause that gives the concentration or load at destination `row`, and the bound that it breaks."""
        arrives = plan.destination == row
        amounts = plan.amount[arrives]
        weights, divisors = self.bounded_quantity(row, plan.selection.part(arrives))
        load = amounts @ weights
        divisor = 0.0 if divisors is None else amounts @ divisors
        figure = f"{load / divisor:,.12g}" if divisor else f"a load of {load:,.12g}"
        if self.per is not None:
            figure += f" per unit of {self.per.name}" if divisor else f" with no {self.per.name}"
        return (
            f"{self.destinations.title(row)} receives {self.substance.name} at {figure}, "
            f"{'above' if self.sign > 0 else 'below'} its {self.kind} of {self.bound[row]:,.12g}"
        )

    def name(self, row: int) -> str:
        """Return the impurity's name, by which an `InfeasibleError` calls every row of this limit."""
        return self.substance.name

    def group(self, row: int) -> Hashable:
        """Return a key for the row. The search for a conflict keeps or drops the rows of one key together.

        All the rows on one impurity share a key, except under `min_load`, which obliges each destination as a demand
        does.
        """
        return row if self.kind == "min_load" else self.substance.name

    def statement(self, duals: Floats) -> str:
        """Return a sentence that gives the limit at each destination whose dual in a conflict is not zero."""
        bounds = [
            f"{BOUND_WORDS[self.kind]} {number(self.bound[row], STATED_DIGITS)} at {self.destinations.title(row)}"
            for row in np.flatnonzero(duals).tolist()
        ]
        return f"The limit on {self.title} is {listing(bounds)}."

    def shortfall_subject(self) -> str | None:
        """Return the words before "out of reach, by at least 5" in a conflict's message, for a `min_load`.

        Return None for any other kind of limit, in which no shortfall is counted.
        """
        return "the min_load is" if self.kind == "min_load" else None

    def contradicts(self, other: Rule) -> Mask | None:
        """Return which destinations have this `min_concentration` above the other rule's `max_concentration`.

        They can receive nothing. Return None unless the two rules are such a pair, on one impurity.
        """
        if not isinstance(other, Limit) or other.substance.name != self.substance.name:
            return None
        if (self.kind, other.kind) != ("min_concentration", "max_concentration"):
            return None
        return self.applies & (self.bound > other.bound)

    def label(self, row: int) -> tuple[Hashable, ...]:
        """Return the parts of the row's name in an MPS file: the kind of limit, the impurity and the destination."""
        return self.kind, self.substance.name, self.destinations.names[row]

    def stated_bounds(self) -> Iterator[StatedBounds]:
        """Yield the limit's bounds, which a remedy may ease. An upper limit is eased by raising it."""
        yield StatedBounds(self.kind, self.bound, rises=self.sign > 0)

    def key(self, row: int) -> Hashable:
        """Return the impurity and the destination, by which `Problem.replace` knows the row's bound."""
        return self.substance.name, self.destinations.names[row]

    def subject(self, argument: str, row: int) -> str:
        """Return how running text names the row's bound, such as "the ash limit at Plant"."""
        return _SUBJECTS[self.kind].format(self.substance.name, self.destinations.title(row))

    def bounded_quantity(self, row: int | Indices, at: Selection) -> tuple[Floats, Floats | None]:
        """Return the weights of the routes `at` in the impurity's load at destination `row`, and in its divisor.

        A limit on a load has no divisor, so its second weights are None. `row` may also be an array, with a destination
        for each of the routes.
        """
        arrives = 1.0 * (at.destination == row)
        weights = arrives * self.substance.content_on(at.route, at.source)
        if self.per is not None:
            return weights, arrives * self.per.content_on(at.route, at.source)
        return weights, None if self.is_on_load else arrives

    def divisors(self, plan: Plan) -> Floats | float:
        """Return the sum that each destination's concentration is taken over in the plan, or 1 for a load."""
        row_of_each_route = plan.destination
        _, weights = self.bounded_quantity(row_of_each_route, plan.selection)
        return 1.0 if weights is None else sum_by(plan.destination, weights * plan.amount, len(self.bound))

    @property
    def _rounding_of_terms(self) -> float:
        """Return the relative rounding of a term in a row. With `per`, a term is the product of two rounded numbers."""
        return self.rounding if self.per is None else 2 * self.rounding

    @property
    def _precision(self) -> int:
        """Return the n such that a content within one part in n of its limit counts as equal to the limit.

        Return 0, which forgives nothing, for exact numbers, and for a load, whose rows subtract nothing.
        """
        return precision_of(self._rounding_of_terms) if self.rounding and not self.is_on_load else 0

    def _whole_rows(self, content: Scaled, bound: Scaled, divisor: Scaled | None) -> tuple[BlendRows, int]:
        """Return the rows with whole coefficients, and the denominator of their bounds, from numbers in integers.

        A limit on a load is `sum of content * x <= bound`. One on a concentration is `sum of (content - bound *
        divisor) * x <= 0`, where `divisor` is the content of the `per` impurity, or None for 1. Each row is multiplied
        by a `scale` that clears the denominators of its coefficients.
        """
        zeros = np.zeros(len(self.bound), object)  # Adding these spreads one bound over all the destinations.
        bound_tops, bound_denominator = bound
        if self.is_on_load:
            contents, scale = content
            offset = zeros
            most = zeros + bound_tops * scale * self.sign
            denominator = bound_denominator
        else:
            # The offset will be multiplied by the divisor's numerators, so it takes on the divisor's denominator.
            offset_denominator = bound_denominator if divisor is None else bound_denominator * divisor[1]
            (contents, offset), scale = over_common_denominator([content, (bound_tops, offset_denominator)])
            most = zeros
            denominator = 1
        family = BlendRows(
            Range.up_to(most),
            PerUnit(contents, self.substance.by_route),
            offset=zeros + offset,
            sign=self.applies.astype(int).astype(object) * self.sign,
            divisor=None if divisor is None or self.per is None else PerUnit(divisor[0], self.per.by_route),
            scale=scale,
        )
        return family, denominator
