"""The whole plans that are still in play, and an objective over them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fttpi.model.arrays import Floats, Indices
from fttpi.model.linear import ListedRows, Range
from fttpi.model.loads import Loads

_FREE = -1


@dataclass(frozen=True)
class Region:
    """Bounds on each route, a most for the sum on each of some groups of routes, and a least for the total."""

    least: Floats
    most: Floats
    group: Indices  # of each route, or -1
    group_most: Floats
    least_total: float = 0.0

    @classmethod
    def of(cls, loads: Loads) -> Region:
        return cls(loads.on_routes.least, loads.on_routes.most, np.full(len(loads.size), _FREE), np.zeros(0))

    def level_rows(self) -> Iterator[ListedRows]:
        if len(self.group_most):
            routes = np.flatnonzero(self.group != _FREE)
            yield ListedRows(Range.up_to(self.group_most), routes, self.group[routes], np.ones(len(routes)))

    def total_rows(self) -> Iterator[ListedRows]:
        if self.least_total:
            routes, most = np.arange(len(self.most)), np.array([-self.least_total])
            yield ListedRows(Range.up_to(most), routes, np.zeros_like(routes), np.full(len(routes), -1.0))

    def without(self, routes: Indices) -> Region:
        most = self.most.copy()
        most[routes] = 0
        return replace(self, most=most)

    def holding(self, routes: Indices, amounts: Floats) -> Region:
        """With some routes fixed at what they carry in a plan."""
        least, most = self.least.copy(), self.most.copy()
        least[routes] = most[routes] = amounts[routes]
        return replace(self, least=least, most=most)

    def with_at_most(self, routes: Indices, flow: float) -> Region:
        """On routes that are in no group yet. One route alone needs only a bound."""
        routes = routes[self.most[routes] > 0]
        if len(routes) <= 1:
            most = self.most.copy()
            most[routes] = np.minimum(most[routes], np.maximum(flow, self.least[routes]))
            return replace(self, most=most)
        group = self.group.copy()
        group[routes] = len(self.group_most)
        return replace(self, group=group, group_most=np.append(self.group_most, flow))


@dataclass(frozen=True)
class Objective:
    """Minimise `cost . x`."""

    cost: Floats  # on each route
    step: float  # its values are multiples of this; 0 if they are not known to be
    level: Indices | None = None  # the routes, if it is the flow on a level
    is_total: bool = False  # it is the total, negated

    @property
    def can_be_held(self) -> bool:
        return self.level is not None or self.is_total

    def within(self, region: Region, value: float) -> Region:
        """The plans that are as good as that, if it `can_be_held`."""
        if self.level is not None:
            return region.with_at_most(self.level, value)
        return replace(region, least_total=-value) if self.is_total else region
