"""This module holds the linear program that every plan must meet. The engines, checker and searches all work from it.

With x[r] the amount on route r:

    least <= sum of coefficient[r] * x[r] <= most      in each row
    minimum[r] <= x[r] <= capacity[r]                  on each open route

The rows come in *families*: see `model/rows.py`. The same code serves floats and Python integers;
`model/integers.py` builds the program in integers, and `model/mixed_integer/` adds a cost and the integer rules to it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import TypeVar

import numpy as np

from fttpi.model.arrays import Floats, Indices, Integers, Mask, Record, Values
from fttpi.model.numbers import Scaled, nearest_floats
from fttpi.model.routes import Routes, Selection
from fttpi.model.rows import BlendRows, Range, Rows, SideRows, SiteRows


@dataclass(frozen=True, eq=False)
class Duals(Record):
    """Duals are a multiplier for each row: positive where its lower bound binds, and negative where its upper does."""

    values: Floats
    exact: Scaled | None = None  # the same as integers over one denominator, if they were found exactly

    @classmethod
    def of_integers(cls, tops: Integers, denominator: int) -> Duals:
        """Return the exact duals `tops / denominator`, together with their nearest floats."""
        values = np.zeros(len(tops))
        nonzero = np.flatnonzero(tops)
        values[nonzero] = nearest_floats(tops[nonzero], denominator)
        return cls(values, (tops, denominator))

    @classmethod
    def zeros(cls, rows: int) -> Duals:
        """Return duals of exactly zero for so many rows."""
        return cls(np.zeros(rows), (np.zeros(rows, object), 1))

    def changed(self, change: Callable[[Values, int], Values]) -> Duals:
        """Return the duals that a function makes of these. They are exact if these are.

        `change` is given the multipliers and their denominator, which is 1 for floats. It returns new multipliers
        over the same denominator.
        """
        if self.exact is None:
            return Duals(change(self.values, 1))
        numerators, denominator = self.exact
        return Duals.of_integers(change(numerators, denominator), denominator)


@dataclass(frozen=True)
class LinearProgram:
    """A linear program has a column for each route, and its rows in families. It has no objective of its own.

    Attributes:
        open: which routes may carry anything.
        minimum: the least that each route carries, or None if no route has a minimum.
        capacity: the most that each route carries, or None if none is stated. It is inf where a route has no bound,
            among integers too.
        site_rows: the family of the sources, and that of the destinations.
        side_rows: a family for each rule.
    """

    routes: Routes
    open: Mask
    minimum: Values | None
    capacity: Values | None
    site_rows: tuple[SiteRows, SiteRows]
    side_rows: tuple[SideRows, ...]

    @property
    def families(self) -> tuple[Rows, ...]:
        """Return every family in the order of the rows: the sources, the destinations, and then each rule."""
        return *self.site_rows, *self.side_rows

    @cached_property
    def spans(self) -> list[slice]:
        """Return the slice of the rows that each family takes up."""
        boundaries = accumulate(map(len, self.families), initial=0)
        return [slice(start, stop) for start, stop in pairwise(boundaries)]

    @property
    def row_count(self) -> int:
        """Return the number of rows."""
        return int(self.spans[-1].stop)

    @property
    def site_count(self) -> int:
        """Return the number of sites, which is the number of rows before the side rows."""
        return int(self.spans[1].stop)

    @cached_property
    def range(self) -> Range:
        """Return the bounds of all the rows."""
        return Range.joined([family.range for family in self.families])

    @property
    def supply(self) -> Range:
        """Return the bounds on what each source ships."""
        return self.site_rows[0].range

    @property
    def demand(self) -> Range:
        """Return the bounds on what each destination receives."""
        return self.site_rows[1].range

    @property
    def blend_rows(self) -> list[BlendRows]:
        """Return the families of side rows that have one row for each destination, as impurity limits do."""
        return [family for family in self.side_rows if isinstance(family, BlendRows)]

    @property
    def balanced(self) -> bool:
        """Return whether every site must move its whole amount."""
        return self.supply.all_fixed and self.demand.all_fixed

    @property
    def a_rule_excludes_zero(self) -> bool:
        """Return whether shipping nothing would break a side row."""
        return any(family.range.excludes_zero.any() for family in self.side_rows)

    @cached_property
    def routes_with_minimum(self) -> Indices:
        """Return the routes that have a minimum, in rising order. They are in use in every plan."""
        return np.zeros(0, np.intp) if self.minimum is None else np.flatnonzero(self.minimum > 0)

    def minimum_on(self, routes: Indices) -> Values:
        """Return the least that each of the routes must carry, which is 0 where it has no minimum."""
        return np.zeros(len(routes), self.supply.most.dtype) if self.minimum is None else self.minimum.take(routes)

    def room(self, at: Selection) -> Values:
        """Return the room of each open route in `at`: the least of its supply, its demand and its capacity.

        A route's room is raised to its minimum if that is more, so that the two never cross as bounds.
        """
        room: Values = np.minimum(self.supply.most.take(at.source), self.demand.most.take(at.destination))
        if self.capacity is not None:
            room = np.minimum(room, self.capacity.take(at.route))
        if self.minimum is not None:
            room = np.maximum(room, self.minimum.take(at.route))
        return room

    def split(self, by_row: Values) -> Iterator[tuple[Rows, Values]]:
        """Return each family with its own part of a vector that has an entry for every row."""
        return zip(self.families, (by_row[span] for span in self.spans))

    def split_sides(self, by_row: Values) -> Iterator[tuple[SideRows, Values]]:
        """Return each family of side rows with its own part of a vector that has an entry for every row."""
        return zip(self.side_rows, (by_row[span] for span in self.spans[2:]))

    def with_range(self: _Model, bounds: Range) -> _Model:
        """Return the same program with new bounds on all its rows."""
        sources, destinations, *sides = (
            replace(family, range=bounds.part(span)) for family, span in zip(self.families, self.spans)
        )
        return replace(self, site_rows=(sources, destinations), side_rows=tuple(sides))  # type: ignore[arg-type]

    def activity(self, at: Selection, amounts: Values) -> Values:
        """Return `A x`, the value of every row when the routes in `at` carry these amounts and no others are used."""
        return np.concatenate([family.activity(at, amounts) for family in self.families])

    def largest_entries(self, at: Selection) -> Values:
        """Return each row's largest absolute coefficient on the routes in `at`. A site's row always has 1."""
        return np.concatenate([family.largest_entries(at) for family in self.families])

    def weights(self, duals: Values, at: Selection) -> Values:
        """Return `y A` for each route in `at`: what the duals take off its cost to leave its reduced cost.

        The duals y must be floats or integers as this program is, which is how `multipliers` returns them.
        """
        weights = np.zeros(len(at.route), duals.dtype)
        for family, part in self.split(duals):
            if part.any():
                family.add_weights(weights, part, at)
        return weights

    def multipliers(self, duals: Duals) -> tuple[Values, int] | None:
        """Return the duals as floats, over a denominator of 1. An `ExactLinearProgram` returns integers instead.

        Return None if the duals do not have one entry for each row.
        """
        return (duals.values, 1) if duals.values.shape == (self.row_count,) else None

    def with_right_signs(self, duals: Values) -> Values:
        """Return the duals with 0 for any of a wrong sign: a positive one needs a lower bound, a negative an upper."""
        has_that_bound = np.where(duals > 0, self.range.has_least, self.range.has_most)
        return np.where(has_that_bound, duals, 0)


_Model = TypeVar("_Model", bound=LinearProgram)
