"""The families of rows of a linear program: one for the sources, one for the destinations, and one for each rule.

A family computes its coefficients when they are asked for, so the matrix is never held whole.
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
    """The bounds of some rows. A bound that a row lacks is stored as 0, since integers have no infinity."""

    least: Values
    most: Values
    fixed: Mask  # the row is an equation
    has_least: Mask
    has_most: Mask

    @classmethod
    def between(cls, least: Values, most: Values, fixed: Mask) -> Range:
        always = np.ones(len(most), bool)
        return cls(least, most, fixed, always, always)

    @classmethod
    def up_to(cls, most: Values) -> Range:
        never = np.zeros(len(most), bool)
        return cls(np.zeros_like(most), most, never, never, ~never)

    @classmethod
    def joined(cls, ranges: Sequence[Range]) -> Range:
        return cls(*map(np.concatenate, zip(*(each._arrays for each in ranges))))

    @cached_property
    def all_fixed(self) -> bool:
        return bool(self.fixed.all())

    @property
    def excludes_zero(self) -> Mask:
        return np.asarray((self.least > 0) | (self.most < 0), bool)

    def part(self, rows: slice | Indices) -> Range:
        return Range(*(array[rows] for array in self._arrays))

    def held(self, at_least: Mask, at_most: Mask) -> Range:
        """With some rows made equations, at one of their bounds."""
        least, most = np.where(at_most, self.most, self.least), np.where(at_least, self.least, self.most)
        is_held = at_least | at_most
        return Range(least, most, self.fixed | is_held, self.has_least | is_held, self.has_most | is_held)

    def only(self, kept: Mask) -> Range:
        """With no bounds on the other rows."""
        return Range(*(np.where(kept, array, np.zeros_like(array)) for array in self._arrays))

    @property
    def _arrays(self) -> tuple[Values, ...]:
        return self.least, self.most, self.fixed, self.has_least, self.has_most


class Entries(NamedTuple):
    """A family's coefficients on a selection of routes, in the order of that selection."""

    row: Indices
    value: Values
    column: Indices | slice = slice(None)  # each entry's place in the selection; by default, one for each route

    def in_layers(self, columns: int) -> tuple[Indices, Values]:
        """As two tables of rows and values, with a column for each route and as many layers as the fullest needs.

        A route with fewer entries is filled up with zeros.
        """
        if isinstance(self.column, slice):
            return self.row[None], self.value[None]
        layer = np.arange(len(self.column)) - self.column.searchsorted(self.column)
        shape = int(layer.max(initial=0)) + 1, columns
        rows, values = np.zeros(shape, np.intp), np.zeros(shape, self.value.dtype)
        rows[layer, self.column], values[layer, self.column] = self.row, self.value
        return rows, values


@dataclass(frozen=True)
class Rows(ABC):
    """A family of rows."""

    range: Range
    _: KW_ONLY
    rounding: float = 0.0  # relative, in the numbers that it was built from
    scale: int = 1  # in integers: what the rows were multiplied by, to make their coefficients whole

    def __len__(self) -> int:
        return len(self.range.most)

    @abstractmethod
    def entries(self, at: Selection) -> Entries: ...

    def add_weights(self, weights: Values, duals: Values, at: Selection) -> None:
        """Add `y A` on some routes to `weights`."""
        row, value, column = self.entries(at)
        if isinstance(column, slice):
            weights += duals.take(row) * value
        else:
            weights += sum_by(column, duals.take(row) * value, len(weights))

    def activity(self, at: Selection, amounts: Values) -> Values:
        """`A x`, for amounts on some routes."""
        row, value, column = self.entries(at)
        return sum_by(row, value * amounts[column], len(self))

    def largest_entries(self, at: Selection) -> Values:
        row, value, _ = self.entries(at)
        return max_by(row, np.abs(value), len(self))

    def touches(self, is_marked: Mask, at: Selection) -> Mask:
        """Which routes have an entry in a marked row."""
        row, _, column = self.entries(at)
        return np.bincount(np.arange(len(at.route))[column][is_marked.take(row)], minlength=len(at.route)) > 0


@dataclass(frozen=True)
class SiteRows(Rows):
    """What each source ships, or what each destination receives."""

    of_sources: bool

    def entries(self, at: Selection) -> Entries:
        return Entries(self._sites(at), np.ones(len(at.route), self.range.most.dtype))

    def add_weights(self, weights: Values, duals: Values, at: Selection) -> None:
        weights += duals.take(self._sites(at))

    def activity(self, at: Selection, amounts: Values) -> Values:
        return sum_by(self._sites(at), amounts, len(self))

    def largest_entries(self, at: Selection) -> Values:
        return np.ones(len(self), self.range.most.dtype)

    def touches(self, is_marked: Mask, at: Selection) -> Mask:
        return is_marked.take(self._sites(at))

    def _sites(self, at: Selection) -> Indices:
        return at.source if self.of_sources else at.destination


@dataclass(frozen=True)
class SideRows(Rows):
    """The rows of a rule: side constraints on the transportation problem."""

    @abstractmethod
    def term_sizes(self, at: Selection, amounts: Floats) -> Floats:
        """The size of what each row adds up in a plan. A tolerance on the row is relative to this."""

    @abstractmethod
    def rounded_sizes(self, received: Floats) -> Floats:
        """The size of the stated numbers in each row, in any plan whose destinations receive so much."""

    @abstractmethod
    def carried_to(self, routes: Routes, origin: Indices) -> SideRows:
        """The same rows on another list of routes. Each was the route `origin`, or is new if that is -1.

        A new route has no coefficient, and a new site has no bound.
        """


class PerUnit(NamedTuple):
    """What each unit shipped carries: a value for each source, or for each route."""

    values: Values
    by_route: bool

    def on(self, at: Selection, unlisted: Values | None = None) -> Values:
        """A route that is not listed, -1, has its value in `unlisted`, or 0, unless its source gives it one."""
        if not self.by_route:
            return self.values.take(at.source)
        if at.route.min(initial=0) >= 0:
            return self.values.take(at.route)
        found = np.zeros(len(at.route), self.values.dtype) if unlisted is None else unlisted.copy()
        found[at.route >= 0] = self.values.take(at.route[at.route >= 0])
        return found

    def carried_to(self, routes: Routes, origin: Indices, new: Values | int) -> PerUnit:
        if not self.by_route and NEW_ROUTE not in origin:
            return self
        old = self.values.take(origin if self.by_route else routes.source, mode="clip")
        return PerUnit(np.where(origin < 0, new, old), by_route=True)


@dataclass(frozen=True)
class BlendRows(SideRows):
    """A row for each destination, on the routes that reach it. The simplex keeps them in that destination's block.

    A route's coefficient is `sign * (content - offset * divisor)`, where the divisor is 1 unless the rows have one.
    Every row has an upper bound.
    """

    content: PerUnit
    offset: Values
    sign: Values  # 0 where the destination has no such row
    divisor: PerUnit | None = None  # never negative
    parts: int = 0  # two terms that differ by one part in so many are equal on paper; 0 if they must be equal
    limits_average: bool = False  # the rows have one sign, no divisor and the bound 0, so `offset` bounds the average

    @classmethod
    def of(cls, coefficients: Floats, most: Floats) -> BlendRows:
        """From a coefficient for each route."""
        zeros = np.zeros(len(most))
        return cls(Range.up_to(most), PerUnit(coefficients, by_route=True), zeros, zeros + 1)

    def entries(self, at: Selection) -> Entries:
        allowed = self._allowed_on(at)
        excess = self.content.on(at, unlisted=allowed) - allowed
        if self.parts:
            np.abs(allowed, out=allowed)
            excess *= abs(excess) * self.parts > allowed
        excess *= self.sign.take(at.destination)
        return Entries(at.destination, excess)

    def touches(self, is_marked: Mask, at: Selection) -> Mask:
        return is_marked.take(at.destination)

    def term_sizes(self, at: Selection, amounts: Floats) -> Floats:
        is_a_floor = (self.sign < 0).any() and (self.content.values >= 0).all()
        if is_a_floor:  # the terms of a blend that is too poor are small, so go by the bound
            divided_by = amounts if self.divisor is None else amounts * self.divisor.on(at)
            return self._stated_sizes(sum_by(at.destination, divided_by, len(self)))
        contents = self.content.on(at, unlisted=self._allowed_on(at))
        return sum_by(at.destination, np.abs(contents * amounts), len(self))

    def rounded_sizes(self, received: Floats) -> Floats:
        return self._stated_sizes(received if self.divisor is None else received * self.divisor.values.max(initial=0))

    def carried_to(self, routes: Routes, origin: Indices) -> BlendRows:
        places = np.minimum(np.arange(routes.shape[1]), len(self) - 1)
        is_kept = (np.arange(routes.shape[1]) < len(self)) & self.range.has_most[places]
        most, offset, sign = (np.where(is_kept, each[places], 0) for each in (self.range.most, self.offset, self.sign))
        content = self.content.carried_to(routes, origin, new=offset.take(routes.destination))
        divisor = self.divisor and self.divisor.carried_to(routes, origin, new=1)
        return replace(self, range=Range.up_to(most), content=content, offset=offset, sign=sign, divisor=divisor)

    def _allowed_on(self, at: Selection) -> Values:
        """The content that would be neutral on each route."""
        allowed: Values = self.offset.take(at.destination)
        return allowed if self.divisor is None else allowed * self.divisor.on(at)

    def _stated_sizes(self, divided_by: Floats) -> Floats:
        return np.asarray(np.abs(self.range.most) + np.abs(self.offset) * divided_by)


@dataclass(frozen=True)
class ListedRows(SideRows):
    """Rows on any routes at all, given as a list of entries. The simplex keeps them among its linking rows."""

    route: Indices  # sorted
    row: Indices
    value: Values

    @classmethod
    def of(cls, bounds: Range, route: Indices, row: Indices, value: Values, **options: Any) -> ListedRows:
        """From entries in any order."""
        order = route.argsort(kind="stable")
        order = order[value[order] != 0]
        return cls(bounds, route[order], row[order], value[order], **options)

    def entries(self, at: Selection) -> Entries:
        routes = np.minimum(at.route + 1, len(self._firsts) - 2)
        firsts = self._firsts.take(routes)
        counts = self._firsts.take(routes + 1) - firsts
        places = spans(firsts, counts)
        return Entries(self.row.take(places), self.value.take(places), np.arange(len(routes)).repeat(counts))

    def term_sizes(self, at: Selection, amounts: Floats) -> Floats:
        row, value, column = self.entries(at)
        return sum_by(row, np.abs(value * amounts[column]), len(self))

    def rounded_sizes(self, received: Floats) -> Floats:
        return np.asarray(max_by(self.row, np.abs(self.value), len(self)) * received.sum())

    def carried_to(self, routes: Routes, origin: Indices) -> ListedRows:
        row, value, column = self.entries(Selection(origin, origin, origin))
        return replace(self, route=np.arange(len(origin))[column], row=row, value=value)

    @cached_property
    def _firsts(self) -> Indices:
        """Where the entries of each route begin, from route -1 to two beyond the last that has any."""
        return self.route.searchsorted(np.arange(-1, self.route.max(initial=-1) + 3))
