"""The linear program that every plan must meet. The engines, the checker and the searches all work from it.

With x[r] the amount on route r:

    least <= sum of coefficient[r] * x[r] <= most      in each row
    minimum[r] <= x[r] <= capacity[r]                  on each open route

The rows come in *families*: see `model/rows.py`. The same code serves floats and Python integers;
`model/integers.py` builds the program in integers.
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
    """A multiplier for each row: positive where the row's least binds, and negative where its most does."""

    values: Floats
    exact: Scaled | None = None  # the same as integers over one denominator, if they were found exactly

    @classmethod
    def of_integers(cls, tops: Integers, denominator: int) -> Duals:
        values, nonzero = np.zeros(len(tops)), np.flatnonzero(tops)
        values[nonzero] = nearest_floats(tops[nonzero], denominator)
        return cls(values, (tops, denominator))

    @classmethod
    def zeros(cls, rows: int) -> Duals:
        return cls(np.zeros(rows), (np.zeros(rows, object), 1))

    def changed(self, change: Callable[[Values, int], Values]) -> Duals:
        """`change` takes the multipliers and the number that stands for 1 among them."""
        if self.exact is None:
            return Duals(change(self.values, 1))
        return Duals.of_integers(change(*self.exact), self.exact[1])


@dataclass(frozen=True)
class LinearProgram:
    routes: Routes
    open: Mask
    minimum: Values | None
    capacity: Values | None  # inf where there is no bound, among integers too
    site_rows: tuple[SiteRows, SiteRows]  # the sources, then the destinations
    side_rows: tuple[SideRows, ...]

    @property
    def families(self) -> tuple[Rows, ...]:
        return *self.site_rows, *self.side_rows

    @cached_property
    def spans(self) -> list[slice]:
        """The rows of each family."""
        return [slice(*each) for each in pairwise(accumulate(map(len, self.families), initial=0))]

    @property
    def rows(self) -> int:
        return int(self.spans[-1].stop)

    @property
    def sites(self) -> int:
        """How many rows come before the side rows."""
        return int(self.spans[1].stop)

    @cached_property
    def range(self) -> Range:
        return Range.joined([family.range for family in self.families])

    @property
    def supply(self) -> Range:
        return self.site_rows[0].range

    @property
    def demand(self) -> Range:
        return self.site_rows[1].range

    @property
    def blends(self) -> list[BlendRows]:
        return [family for family in self.side_rows if isinstance(family, BlendRows)]

    @property
    def balanced(self) -> bool:
        """Whether every site must move its whole amount."""
        return self.supply.all_fixed and self.demand.all_fixed

    @property
    def a_rule_obliges(self) -> bool:
        """Whether shipping nothing would break a side row."""
        return any(family.range.excludes_zero.any() for family in self.side_rows)

    @cached_property
    def forced(self) -> Indices:
        """The routes with a minimum. They are in use in every plan."""
        return np.zeros(0, np.intp) if self.minimum is None else np.flatnonzero(self.minimum > 0)

    def minimum_on(self, routes: Indices) -> Values:
        return np.zeros(len(routes), self.supply.most.dtype) if self.minimum is None else self.minimum.take(routes)

    def room(self, at: Selection) -> Values:
        """The most that each of some open routes could carry in any plan, and no less than its minimum."""
        room: Values = np.minimum(self.supply.most.take(at.source), self.demand.most.take(at.destination))
        if self.capacity is not None:
            room = np.minimum(room, self.capacity.take(at.route))
        if self.minimum is not None:
            room = np.maximum(room, self.minimum.take(at.route))
        return room

    def split(self, by_row: Values) -> Iterator[tuple[Rows, Values]]:
        """Each family, with its part of a vector."""
        return zip(self.families, (by_row[span] for span in self.spans))

    def split_sides(self, by_row: Values) -> Iterator[tuple[SideRows, Values]]:
        return zip(self.side_rows, (by_row[span] for span in self.spans[2:]))

    def with_range(self: _Model, bounds: Range) -> _Model:
        sources, destinations, *sides = (
            replace(family, range=bounds.part(span)) for family, span in zip(self.families, self.spans)
        )
        return replace(self, site_rows=(sources, destinations), side_rows=tuple(sides))  # type: ignore[arg-type]

    def activity(self, at: Selection, amounts: Values) -> Values:
        return np.concatenate([family.activity(at, amounts) for family in self.families])

    def largest_entries(self, at: Selection) -> Values:
        return np.concatenate([family.largest_entries(at) for family in self.families])

    def weights(self, duals: Values, at: Selection) -> Values:
        """`y A` on some routes, for duals from `multipliers`."""
        weights = np.zeros(len(at.route), duals.dtype)
        for family, part in self.split(duals):
            if part.any():
                family.add_weights(weights, part, at)
        return weights

    def multipliers(self, duals: Duals) -> tuple[Values, int] | None:
        """The duals in this program's arithmetic, and the number that stands for 1. None if they do not fit it."""
        return (duals.values, 1) if duals.values.shape == (self.rows,) else None

    def with_right_signs(self, duals: Values) -> Values:
        """With 0 for each multiplier that would lean on a bound that its row lacks."""
        return np.where(np.where(duals > 0, self.range.has_least, self.range.has_most), duals, 0)


_Model = TypeVar("_Model", bound=LinearProgram)
