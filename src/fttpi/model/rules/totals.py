"""Totals: bounds on sums over many routes. Each is the row `at_least <= sum of weight * x <= at_most`."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fttpi.model.arrays import Floats, Indices, Record, Values
from fttpi.model.intended import intended_values
from fttpi.model.numbers import Numbers, Scaled, together
from fttpi.model.plan import Plan
from fttpi.model.routes import Routes
from fttpi.model.rows import ListedRows, Range
from fttpi.model.rules.rule import Reading, Rule, StatedBounds, eased
from fttpi.model.words import STATED_DIGITS, listing, number

ANY_MODE = -1


@dataclass(frozen=True, eq=False)
class Total:
    """Bounds on a sum over many routes, such as all that passes one terminal.

    It covers the routes that match every selector given, and all routes if none is. A selector is a list of names,
    and `routes` lists (source, destination) keys, with the mode if wanted. `weight` is what one unit on a route
    adds: 1 by default, `"cost"` for the problem's cost, or anything that an impurity's `content` may be.
    The `Problem` that takes a total checks and copies its values.
    """

    name: str
    _: KW_ONLY
    sources: Any = None
    destinations: Any = None
    modes: Any = None
    routes: Any = None
    weight: Any = None
    at_least: Any = None
    at_most: Any = None

    def __post_init__(self) -> None:
        for field, value in list(vars(self).items()):
            if isinstance(value, Iterator):  # or a second problem would find it empty
                object.__setattr__(self, field, tuple(value))


@dataclass(frozen=True, eq=False)
class Scope(Record):
    """A total's selectors, as sorted places among the sites and `Routes.stated_modes`. None selects all."""

    sources: Indices | None = None
    destinations: Indices | None = None
    modes: Indices | None = None
    keys: Indices | None = None  # a row for each route key: its pair number, and its mode or `ANY_MODE`


@dataclass(frozen=True, eq=False)
class Weights(Record):
    """A total's weights as they were stated, on routes that the problem may not list yet."""

    numbers: Numbers  # one number, or one for each source with inf for none, or one for each of `routes`
    routes: Routes | None = None


@dataclass(frozen=True, eq=False)
class RouteSum(Record):
    """A validated total."""

    name: str
    routes: Indices  # those that it covers, sorted
    weight: Numbers  # finite: one number, or one for each of those routes
    at_least: Numbers  # one number; -inf for no bound
    at_most: Numbers  # one number; inf for no bound
    scope: Scope = Scope()
    stated: Weights | None = None  # None if the weight is the problem's cost

    @property
    def rounding(self) -> float:
        return max(each.carried_rounding for each in (self.weight, self.at_least, self.at_most))


@dataclass(frozen=True, eq=False)
class Totals(Rule):
    """All of a problem's totals, a row for each."""

    sums: tuple[RouteSum, ...]

    def rows(self) -> ListedRows:
        least, most = (np.where(np.isfinite(bounds), bounds, 0.0) for bounds in (self._at_least, self._at_most))
        return self._rows(least, most, [each.weight.values for each in self.sums], 1)

    def integer_rows(self, reading: Reading) -> tuple[ListedRows, int]:
        weights, bounds = [], []
        for each in self.sums:
            weight, least, most = _in_integers(each, reading)
            weights.append(weight)
            bounds += [least, most]
        (whole_weights, scale), (whole_bounds, denominator) = together(weights), together(bounds)
        scaled = np.array([bound.item() * scale for bound in whole_bounds], object)
        return self._rows(scaled[::2], scaled[1::2], whole_weights, scale), denominator

    def sums_in(self, plan: Plan) -> Floats:
        return self._float_rows.activity(plan.selection, plan.amount)

    def breach(self, row: int, plan: Plan) -> str:
        found, least, most = self.sums_in(plan)[row], self._at_least[row], self._at_most[row]
        is_low = least - found > found - most
        bound = f"below its at_least of {least:,.12g}" if is_low else f"above its at_most of {most:,.12g}"
        return f"the total {self.name(row)!r} is {found:,.12g}, {bound}"

    def name(self, row: int) -> str:
        return self.sums[row].name

    def label(self, row: int) -> tuple[Hashable, ...]:
        return "total", self.name(row)

    def statement(self, duals: Floats) -> str:
        phrases = []
        for row in np.flatnonzero(duals).tolist():
            words, bounds = ("at least", self._at_least) if duals[row] > 0 else ("at most", self._at_most)
            phrases.append(f"{self.name(row)!r} must be {words} {number(bounds[row], STATED_DIGITS)}")
        return f"The total {phrases[0]}." if len(phrases) == 1 else f"Of the totals, {listing(phrases)}."

    def shortfall_subject(self) -> str:
        return "the totals are"

    def stated_bounds(self) -> Iterator[StatedBounds]:
        yield StatedBounds("at_least", self._at_least, rises=False, is_most=False)
        yield StatedBounds("at_most", self._at_most, rises=True)

    def key(self, row: int) -> Hashable:
        return self.name(row)

    def subject(self, argument: str, row: int) -> str:
        return f"the {'minimum of' if argument == 'at_least' else 'limit on'} the total {self.name(row)!r}"

    @cached_property
    def _at_least(self) -> Floats:
        return np.array([each.at_least.values for each in self.sums])

    @cached_property
    def _at_most(self) -> Floats:
        return np.array([each.at_most.values for each in self.sums])

    @cached_property
    def _float_rows(self) -> ListedRows:
        return self.rows()

    def _rows(self, least: Values, most: Values, weights: list[Values], scale: int) -> ListedRows:
        has_least, has_most = np.isfinite(self._at_least), np.isfinite(self._at_most)
        bounds = Range(least, most, has_least & has_most & (least == most), has_least, has_most)
        sizes = [len(each.routes) for each in self.sums]
        route, row = np.concatenate([each.routes for each in self.sums]), np.arange(len(sizes)).repeat(sizes)
        value = np.concatenate([np.broadcast_to(weight, size) for weight, size in zip(weights, sizes)])
        return ListedRows.of(bounds, route, row, value, scale=scale, rounding=max(each.rounding for each in self.sums))


def _in_integers(total: RouteSum, reading: Reading) -> tuple[Scaled, Scaled, Scaled]:
    """Its weights, its least and its most."""
    if reading is Reading.EXACT:
        return total.weight.integers(), total.at_least.integers(), total.at_most.integers()
    (weight,), (least, most) = intended_values([total.weight])[0], intended_values([total.at_least, total.at_most])[0]
    if reading is Reading.EASED and total.rounding:  # weights, amounts and bounds were each rounded in their own unit
        least, most = eased(least, -1, total.rounding), eased(most, 1, total.rounding)
    return weight, least, most
