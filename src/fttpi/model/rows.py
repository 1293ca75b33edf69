"""This module has the families of rows of a linear program: the sources', the destinations', and one for each rule.

A family computes its coefficients when they are asked for, so the matrix A is never held whole. The argument `at` is
always the routes, or columns of A, that are asked about. The same code serves floats and Python integers.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fttpi.model.arrays import Floats, Indices, Mask, Values, max_by, spans, sum_by
from fttpi.model.routes import NEW_ROUTE, Routes, Selection


@dataclass(frozen=True)
class Range:
    """A range holds the bounds of some rows. A bound that a row lacks is stored as 0, since integers have no inf."""

    least: Values
    most: Values
    fixed: Mask  # the row is an equation
    has_least: Mask
    has_most: Mask

    @classmethod
    def between(cls, least: Values, most: Values, fixed: Mask) -> Range:
        """Return the bounds of rows that all have a lower and an upper bound. `fixed` marks the equations."""
        always = np.ones(len(most), bool)
        return cls(least, most, fixed, has_least=always, has_most=always)

    @classmethod
    def up_to(cls, most: Values) -> Range:
        """Return the range of rows that have only upper bounds."""
        never = np.zeros(len(most), bool)
        return cls(np.zeros_like(most), most, fixed=never, has_least=never, has_most=~never)

    @classmethod
    def joined(cls, ranges: Sequence[Range]) -> Range:
        """Return one range that has the rows of all the ranges, end to end."""
        arrays_by_attribute = zip(*(bounds._arrays for bounds in ranges))
        return cls(*map(np.concatenate, arrays_by_attribute))

    @cached_property
    def all_fixed(self) -> bool:
        return bool(self.fixed.all())

    @property
    def excludes_zero(self) -> Mask:
        """Return which rows a plan that ships nothing would break."""
        return np.asarray((self.least > 0) | (self.most < 0), bool)

    def part(self, rows: slice | Indices) -> Range:
        """Return the range of just the given rows."""
        return Range(*(array[rows] for array in self._arrays))

    def held(self, at_least: Mask, at_most: Mask) -> Range:
        """Return these bounds with the rows `at_least` fixed at their lower bound, and `at_most` at their upper."""
        least = np.where(at_most, self.most, self.least)
        most = np.where(at_least, self.least, self.most)
        is_held = at_least | at_most
        return Range(least, most, self.fixed | is_held, self.has_least | is_held, self.has_most | is_held)

    def only(self, kept: Mask) -> Range:
        """Return these bounds with every row that is not `kept` made free. The rows keep their numbers."""
        return Range(*(np.where(kept, array, np.zeros_like(array)) for array in self._arrays))

    @property
    def _arrays(self) -> tuple[Values, ...]:
        """Return the attributes, in the order that the constructor takes them."""
        return self.least, self.most, self.fixed, self.has_least, self.has_most


class Coefficients(NamedTuple):
    """These are a family's coefficients on a selection of routes, in the order of that selection."""

    row: Indices
    value: Values
    column: Indices | slice = slice(None)  # each entry's place in the selection; by default, one for each route

    def in_layers(self, columns: int) -> tuple[Indices, Values]:
        """Return the entries' rows and their values as two tables, with a column for each of `columns` routes.

        A route's first entry is in layer 0, which is the first line of the tables, its second in layer 1, and so on. A
        route with fewer entries than the fullest is filled up with zeros.
        """
        if isinstance(self.column, slice):  # Each route has just one entry.
            return self.row[None], self.value[None]
        first_of_column = self.column.searchsorted(self.column)
        layer = np.arange(len(self.column)) - first_of_column
        shape = int(layer.max(initial=0)) + 1, columns
        rows = np.zeros(shape, np.intp)
        rows[layer, self.column] = self.row
        values = np.zeros(shape, self.value.dtype)
        values[layer, self.column] = self.value
        return rows, values


@dataclass(frozen=True)
class Rows(ABC):
    """A family is some rows of one kind, with their bounds. A subclass need only give their `entries`."""

    range: Range
    _: KW_ONLY
    rounding: float = 0.0  # relative, in the numbers that the family was built from
    scale: int = 1  # in integers: what the rows were multiplied by, to make their coefficients whole

    def __len__(self) -> int:
        return len(self.range.most)

    @abstractmethod
    def entries(self, at: Selection) -> Coefficients:
        """Return the family's coefficients on the routes `at`."""

    def add_weights(self, weights: Values, duals: Values, at: Selection) -> None:
        """Add `y A` on the routes `at` to `weights`, in place. The duals y are those of this family's rows."""
        row, value, column = self.entries(at)
        if isinstance(column, slice):  # Each route has just one entry, so there is nothing to add up.
            weights += duals.take(row) * value
        else:
            weights += sum_by(column, duals.take(row) * value, len(weights))

    def activity(self, at: Selection, amounts: Values) -> Values:
        """Return `A x` for each row, where x has the `amounts` on the routes `at` and is zero elsewhere."""
        row, value, column = self.entries(at)
        return sum_by(row, value * amounts[column], len(self))

    def largest_entries(self, at: Selection) -> Values:
        """Return each row's largest absolute coefficient on the routes `at`."""
        row, value, _ = self.entries(at)
        return max_by(row, np.abs(value), len(self))

    def touches(self, is_marked: Mask, at: Selection) -> Mask:
        """Return which of the routes `at` have an entry in a marked row."""
        row, _, column = self.entries(at)
        route_of_entry = np.arange(len(at.route))[column]
        return np.bincount(route_of_entry[is_marked.take(row)], minlength=len(at.route)) > 0


@dataclass(frozen=True)
class SiteRows(Rows):
    """Site rows sum what each source ships, or what each destination receives.

    Every coefficient is 1, so the methods of `Rows` are replaced by quicker ones.
    """

    of_sources: bool

    def entries(self, at: Selection) -> Coefficients:
        """Return a coefficient of 1 for each of the routes `at`, in the row of its site."""
        return Coefficients(self._sites(at), np.ones(len(at.route), self.range.most.dtype))

    def add_weights(self, weights: Values, duals: Values, at: Selection) -> None:
        """Add to each route's weight the dual of its site, in place. That is `y A`, as every coefficient is 1."""
        weights += duals.take(self._sites(at))

    def activity(self, at: Selection, amounts: Values) -> Values:
        """Return what each site moves, when the routes `at` carry the `amounts`."""
        return sum_by(self._sites(at), amounts, len(self))

    def largest_entries(self, at: Selection) -> Values:
        """Return 1 for each site's row, since all its coefficients are 1."""
        return np.ones(len(self), self.range.most.dtype)

    def touches(self, is_marked: Mask, at: Selection) -> Mask:
        """Return which of the routes `at` have a marked site on this side."""
        return is_marked.take(self._sites(at))

    def _sites(self, at: Selection) -> Indices:
        """Return each route's site on this family's side, which is also its row."""
        return at.source if self.of_sources else at.destination


@dataclass(frozen=True)
class SideRows(Rows):
    """Side rows are the rows of a rule: side constraints on the transportation problem."""

    @abstractmethod
    def term_sizes(self, at: Selection, amounts: Floats) -> Floats:
        """Return the size of the terms that each row adds up, when the routes `at` carry the `amounts`.

        The checker's tolerance on the row is relative to that size.
        """

    @abstractmethod
    def rounded_sizes(self, received: Floats) -> Floats:
        """Return a bound on the size of each row's terms, in any plan whose destinations get at most `received`.

        Multiplied by the relative rounding of the stated numbers, it bounds the error that they cause in the row.
        """

    @abstractmethod
    def carried_to(self, routes: Routes, origin: Indices) -> SideRows:
        """Return the same rows on the routes of a derived problem, where each route has its origin's coefficients.

        A route whose origin is `NEW_ROUTE` has no coefficient, and a new site has no bound.
        """


class PerUnit(NamedTuple):
    """This is how much of something each unit shipped carries: a value for each source, or for each route."""

    values: Values
    by_route: bool

    def on(self, at: Selection, unlisted: Values | None = None) -> Values:
        """Return the value on each of the routes `at`: its own if the values are by route, and else its source's.

        A route that the problem does not list has the index -1 and no value of its own. It takes its entry in
        `unlisted`, or else 0.
        """
        if not self.by_route:
            return self.values.take(at.source)
        if at.route.min(initial=0) >= 0:
            return self.values.take(at.route)
        values = np.zeros(len(at.route), self.values.dtype) if unlisted is None else unlisted.copy()
        is_listed = at.route >= 0
        values[is_listed] = self.values.take(at.route[is_listed])
        return values

    def carried_to(self, routes: Routes, origin: Indices, on_new_routes: Values | int) -> PerUnit:
        """Return the values on the routes of a derived problem: those of their origins, or else `on_new_routes`."""
        if not self.by_route and NEW_ROUTE not in origin:
            return self
        # A new route or a new source is out of range here. It is clipped, and its value is then replaced.
        of_origins = self.values.take(origin if self.by_route else routes.source, mode="clip")
        return PerUnit(np.where(origin == NEW_ROUTE, on_new_routes, of_origins), by_route=True)


@dataclass(frozen=True)
class BlendRows(SideRows):
    """Blend rows are one row for each destination, on the routes that reach it. Every row has an upper bound.

    A route's coefficient is `sign * (content - offset * divisor)`, where the divisor is 1 unless the rows have one.
    The simplex keeps each row in its destination's block, so these are the quickest side rows to solve.
    """

    content: PerUnit
    offset: Values  # by destination
    sign: Values  # by destination; 0 where it has no such row
    divisor: PerUnit | None = None  # never negative
    precision: int = 0  # two terms that differ by one part in so many count as equal; 0 if nothing is forgiven
    limits_average: bool = False  # the rows have one sign, no divisor and the bound 0, so `offset` bounds the average

    @classmethod
    def of(cls, coefficients: Floats, most: Floats) -> BlendRows:
        """Return the rows that have the given coefficient on each route, and upper bound at each destination."""
        content = PerUnit(coefficients, by_route=True)
        return cls(Range.up_to(most), content, offset=np.zeros(len(most)), sign=np.ones(len(most)))

    def entries(self, at: Selection) -> Coefficients:
        """Return each route's coefficient in its destination's row: `sign * (content - offset * divisor)`.

        Under a limit on a concentration, that is the route's excess of content over the limit. An excess of at most one
        part in `precision` is only rounding, and becomes exactly 0.
        """
        at_limit = self._content_at_limit(at)
        excess = self.content.on(at, unlisted=at_limit) - at_limit
        if self.precision:
            size_of_limit = np.abs(at_limit, out=at_limit)
            excess *= abs(excess) * self.precision > size_of_limit
        excess *= self.sign.take(at.destination)
        return Coefficients(at.destination, excess)

    def touches(self, is_marked: Mask, at: Selection) -> Mask:
        """Return which of the routes `at` lead to a marked destination. Each destination has one row."""
        return is_marked.take(at.destination)

    def term_sizes(self, at: Selection, amounts: Floats) -> Floats:
        """Return the size that each row's tolerance is relative to, when the routes `at` carry the `amounts`.

        It is the load of the impurity that the destination receives or, under a lower limit, that it must receive.
        """
        is_lower_limit = (self.sign < 0).any() and (self.content.values >= 0).all()
        if is_lower_limit:  # The terms of a blend that is too poor are small, so its bound gives the size.
            divisor_loads = amounts if self.divisor is None else amounts * self.divisor.on(at)
            return self._allowed_content_sizes(sum_by(at.destination, divisor_loads, len(self)))
        contents = self.content.on(at, unlisted=self._content_at_limit(at))
        return sum_by(at.destination, np.abs(contents * amounts), len(self))

    def rounded_sizes(self, received: Floats) -> Floats:
        """Return the size of the impurity's load that each row allows, if its destination gets all of `received`.

        With `per`, all the goods are taken to have the largest content of the other impurity. The error that rounding
        causes in the row is relative to this size.
        """
        return self._allowed_content_sizes(
            received if self.divisor is None else received * self.divisor.values.max(initial=0)
        )

    def carried_to(self, routes: Routes, origin: Indices) -> BlendRows:
        """Return the rows for a derived problem. A new destination, or a row that has lost its bound, gets 0 <= 0."""
        destinations = np.arange(routes.shape[1])
        stated_row = np.minimum(destinations, len(self) - 1)  # A new destination's is any valid row, and is ignored.
        is_kept = (destinations < len(self)) & self.range.has_most[stated_row]
        most = np.where(is_kept, self.range.most[stated_row], 0)
        offset = np.where(is_kept, self.offset[stated_row], 0)
        sign = np.where(is_kept, self.sign[stated_row], 0)
        # A new route gets the content that just meets the limit, so that its coefficient is 0.
        content = self.content.carried_to(routes, origin, on_new_routes=offset.take(routes.destination))
        divisor = None if self.divisor is None else self.divisor.carried_to(routes, origin, on_new_routes=1)
        return replace(self, range=Range.up_to(most), content=content, offset=offset, sign=sign, divisor=divisor)

    def _content_at_limit(self, at: Selection) -> Values:
        """Return for each route the content that would make its coefficient 0.

        That is its destination's limit on the concentration, times the route's divisor under `per`. It is 0 for a limit
        on a load.
        """
        offset: Values = self.offset.take(at.destination)
        return offset if self.divisor is None else offset * self.divisor.on(at)

    def _allowed_content_sizes(self, divisor_totals: Floats) -> Floats:
        """Return the size of the impurity's load that each row allows, given each destination's divisor.

        A limit on a load is the row's right side. A limit on a concentration is its `offset`, and allows so much for
        each unit of the divisor. Whichever does not apply is 0.
        """
        return np.asarray(np.abs(self.range.most) + np.abs(self.offset) * divisor_totals)


@dataclass(frozen=True)
class ListedRows(SideRows):
    """Listed rows may hold any routes, and are given as a list of entries. They are linking rows in the simplex."""

    route: Indices  # of each entry; sorted
    row: Indices
    value: Values

    @classmethod
    def of(cls, bounds: Range, route: Indices, row: Indices, value: Values, **options: Any) -> ListedRows:
        """Return the rows with the given entries, which may be in any order. `options` are `rounding` and `scale`."""
        order = route.argsort(kind="stable")
        order = order[value[order] != 0]
        return cls(bounds, route[order], row[order], value[order], **options)

    def entries(self, at: Selection) -> Coefficients:
        """Return the coefficients on the routes `at`. The entries are sorted by route, so each route has one run."""
        # Route r has run r + 1, so that an unlisted route, -1, has the empty run 0. The routes beyond the last that has
        # entries all share the last run, which is empty too.
        runs = np.minimum(at.route + 1, len(self._run_starts) - 2)
        starts = self._run_starts.take(runs)
        counts = self._run_starts.take(runs + 1) - starts
        places = spans(starts, counts)
        columns = np.arange(len(runs)).repeat(counts)
        return Coefficients(self.row.take(places), self.value.take(places), columns)

    def term_sizes(self, at: Selection, amounts: Floats) -> Floats:
        """Return each row's sum of the sizes of coefficient * amount, for the `amounts` on the routes `at`."""
        row, value, column = self.entries(at)
        return sum_by(row, np.abs(value * amounts[column]), len(self))

    def rounded_sizes(self, received: Floats) -> Floats:
        """Return how large each row would be, if all that is `received` came on the route of its largest entry.

        The error that the rounding of the coefficients causes in the row is relative to this size.
        """
        return np.asarray(max_by(self.row, np.abs(self.value), len(self)) * received.sum())

    def carried_to(self, routes: Routes, origin: Indices) -> ListedRows:
        """Return the rows for a derived problem, in which each route has a copy of its origin's entries."""
        # Listed entries are found by route alone, so the ends in this selection are never read.
        row, value, column = self.entries(Selection(origin, source=origin, destination=origin))
        return replace(self, route=np.arange(len(origin))[column], row=row, value=value)

    @cached_property
    def _run_starts(self) -> Indices:
        """Return where each route's entries begin in the sorted list of entries: those of route r, at index r + 1.

        The result covers route -1, which stands for an unlisted route. It also covers two routes beyond the last that
        has entries, which give the start and the end of an empty run for all later routes.
        """
        return self.route.searchsorted(np.arange(-1, self.route.max(initial=-1) + 3))
