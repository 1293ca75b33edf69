"""This module holds the totals, which bound sums over many routes.

Each total is the row `at_least <= sum of weight * x <= at_most`.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fttpi.model.arrays import Floats, Indices, Record, Values
from fttpi.model.intended import intended_values
from fttpi.model.numbers import Numbers, Scaled, over_common_denominator
from fttpi.model.plan import Plan
from fttpi.model.routes import Routes
from fttpi.model.rows import ListedRows, Range
from fttpi.model.rules.rule import Reading, Rule, StatedBounds, eased
from fttpi.model.words import STATED_DIGITS, listing, number

ANY_MODE = -1  # in a route's key that names no mode


@dataclass(frozen=True, eq=False)
class Total:
    """A total bounds a sum over many routes, such as all that passes one terminal.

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
        """Save the items of each argument that is an iterator, or a second problem would find it used up.

        A database cursor keeps its column headers too, if they are needed to tell which sites its columns are for.
        """
        for field, value in list(vars(self).items()):
            if not isinstance(value, Iterator):
                continue
            # A cursor has a `description` of each column, which begins with the column's name.
            headers = [str(column[0]) for column in getattr(value, "description", None) or ()]
            names_both_ends = {"source", "destination"} <= {header.lower() for header in headers}
            needs_its_headers = bool(headers) and (field == "weight" or names_both_ends)
            object.__setattr__(self, field, SavedCursor(value, headers) if needs_its_headers else tuple(value))


class SavedCursor:
    """A saved cursor holds the rows of a database query with their headers, and can be fetched any number of times.

    Without the headers, the columns would be read by position, whatever sites or ends of a route they name.
    """

    def __init__(self, rows: Iterator[Any], headers: list[str]) -> None:
        self._rows = list(rows)
        self.description = [(header,) for header in headers]

    def fetchall(self) -> list[Any]:
        """Return all the rows, as a database cursor's method of this name does."""
        return list(self._rows)


@dataclass(frozen=True, eq=False)
class Selectors(Record):
    """These are a total's selectors, as sorted places among the sites and `Routes.stated_modes`.

    A selector of None selects all.
    """

    sources: Indices | None = None
    destinations: Indices | None = None
    modes: Indices | None = None
    keys: Indices | None = None  # a row for each route key: its pair number, and its mode or `ANY_MODE`


@dataclass(frozen=True, eq=False)
class Weights(Record):
    """These are a total's weights as they were stated, which may be on routes that the problem does not list yet."""

    numbers: Numbers  # one number, or one for each source with inf for none, or one for each of `routes`
    routes: Routes | None = None


@dataclass(frozen=True, eq=False)
class RouteSum(Record):
    """A route sum is a validated total."""

    name: str
    routes: Indices  # those that it covers, sorted
    weight: Numbers  # finite: one number, or one for each of those routes
    at_least: Numbers  # one number; -inf for no bound
    at_most: Numbers  # one number; inf for no bound
    selectors: Selectors = Selectors()
    stated: Weights | None = None  # None if the weight is the problem's cost

    @property
    def rounding(self) -> float:
        """Return the coarsest relative rounding among the weights and the bounds."""
        return max(numbers.carried_rounding for numbers in (self.weight, self.at_least, self.at_most))


@dataclass(frozen=True, eq=False)
class Totals(Rule):
    """This rule holds all of a problem's totals, with a row for each."""

    sums: tuple[RouteSum, ...]

    def rows(self) -> ListedRows:
        """Return a row in floats for each total. A `Range` stores a missing bound as 0."""
        least = np.where(np.isfinite(self._at_least), self._at_least, 0.0)
        most = np.where(np.isfinite(self._at_most), self._at_most, 0.0)
        return self._rows(least, most, [total.weight.values for total in self.sums], scale=1)

    def integer_rows(self, reading: Reading) -> tuple[ListedRows, int]:
        """Return the rows with whole coefficients, and the denominator of their bounds, under one reading."""
        totals = [_in_integers(total, reading) for total in self.sums]
        weights, scale = over_common_denominator([total.weight for total in totals])
        bounds, denominator = over_common_denominator(
            [total.least for total in totals] + [total.most for total in totals]
        )
        # Each row was multiplied by `scale` to make its weights whole, so its bounds must be too.
        scaled_bounds = np.array([bound.item() * scale for bound in bounds], object)
        least, most = np.split(scaled_bounds, 2)
        return self._rows(least, most, weights, scale), denominator

    def sums_in(self, plan: Plan) -> Floats:
        """Return the value of each total in the plan."""
        return self._float_rows.activity(plan.selection, plan.amount)

    def breach(self, row: int, plan: Plan) -> str:
        """Return a clause that gives one total's value in the plan, and the bound that it breaks."""
        value = self.sums_in(plan)[row]
        least, most = self._at_least[row], self._at_most[row]
        is_low = least - value > value - most  # Only the miss of the broken bound is positive.
        bound = f"below its at_least of {least:,.12g}" if is_low else f"above its at_most of {most:,.12g}"
        return f"the total {self.name(row)!r} is {value:,.12g}, {bound}"

    def name(self, row: int) -> str:
        return self.sums[row].name

    def label(self, row: int) -> tuple[Hashable, ...]:
        """Return the parts of the row's name in an MPS file."""
        return "total", self.name(row)

    def statement(self, duals: Floats) -> str:
        """Return a sentence that gives the bound of each total whose dual in a conflict is not zero."""
        phrases = []
        for row in np.flatnonzero(duals).tolist():
            # A positive dual rests on the row's least, and a negative one on its most.
            words, bounds = ("at least", self._at_least) if duals[row] > 0 else ("at most", self._at_most)
            phrases.append(f"{self.name(row)!r} must be {words} {number(bounds[row], STATED_DIGITS)}")
        return f"The total {phrases[0]}." if len(phrases) == 1 else f"Of the totals, {listing(phrases)}."

    def shortfall_subject(self) -> str:
        """Return the words before "out of reach, by at least 5" in a conflict's message."""
        return "the totals are"

    def stated_bounds(self) -> Iterator[StatedBounds]:
        """Yield the totals' lower bounds and then their upper bounds, which a remedy may ease."""
        yield StatedBounds("at_least", self._at_least, rises=False, is_most=False)
        yield StatedBounds("at_most", self._at_most, rises=True)

    def key(self, row: int) -> Hashable:
        """Return the total's name, by which `Problem.replace` knows its bounds."""
        return self.name(row)

    def subject(self, argument: str, row: int) -> str:
        """Return how running text names one bound of a total, such as "the limit on the total 'rail'"."""
        return f"the {'minimum of' if argument == 'at_least' else 'limit on'} the total {self.name(row)!r}"

    @cached_property
    def _at_least(self) -> Floats:
        return np.array([total.at_least.values for total in self.sums])

    @cached_property
    def _at_most(self) -> Floats:
        return np.array([total.at_most.values for total in self.sums])

    @cached_property
    def _float_rows(self) -> ListedRows:
        """Return `rows()`, built only once however many plans are summed."""
        return self.rows()

    def _rows(self, least: Values, most: Values, weights: list[Values], scale: int) -> ListedRows:
        """Return the rows from each total's bounds and weights, in floats or in integers. A missing bound is 0.

        `scale` is what the rows were multiplied by to make their weights whole, and is 1 for floats.
        """
        has_least, has_most = np.isfinite(self._at_least), np.isfinite(self._at_most)
        is_equation = has_least & has_most & (least == most)
        route_counts = [len(total.routes) for total in self.sums]
        return ListedRows.of(
            Range(least, most, is_equation, has_least, has_most),
            route=np.concatenate([total.routes for total in self.sums]),
            row=np.arange(len(self.sums)).repeat(route_counts),
            value=np.concatenate([np.broadcast_to(weight, count) for weight, count in zip(weights, route_counts)]),
            scale=scale,
            rounding=max(total.rounding for total in self.sums),
        )


class _IntegerTotal(NamedTuple):
    """These are one total's numbers in integers, each over its own denominator."""

    weight: Scaled
    least: Scaled
    most: Scaled


def _in_integers(total: RouteSum, reading: Reading) -> _IntegerTotal:
    """Return a total's weights and bounds in integers, as the reading says. An infinite bound becomes 0."""
    if reading is Reading.EXACT:
        return _IntegerTotal(total.weight.integers(), total.at_least.integers(), total.at_most.integers())
    (weight,), _ = intended_values([total.weight])
    (least, most), _ = intended_values([total.at_least, total.at_most])
    if reading is Reading.EASED and total.rounding:
        # The weights, the amounts and the bounds were each rounded in their own unit, so rounding is always left.
        least = eased(least, direction=-1, rounding=total.rounding)
        most = eased(most, direction=1, rounding=total.rounding)
    return _IntegerTotal(weight, least, most)
