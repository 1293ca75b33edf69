"""What a plan must meet, in floats or in integers. The solver and the checker both start from here.

With x[r] the amount on route r, and sums over the routes at one site:

    least <= sum of x <= most                      at each source and each destination
    minimum[r] <= x[r] <= capacity[r]              on each open route
    sum of coefficient[r] * x[r] <= allowed        at each destination, for each limit
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fttpi.model.arrays import Indices, Mask, Values
from fttpi.model.routes import Routes


@dataclass(frozen=True)
class Range:
    """How much each site on one side moves."""

    least: Values
    most: Values
    fixed: Mask  # it must move its whole amount

    @cached_property
    def all_fixed(self) -> bool:
        return bool(self.fixed.all())


@dataclass(frozen=True)
class LimitRows:
    """One kind of limit on one impurity, with a row for each destination.

    A route's coefficient is `sign * (content - offset)`: its content for a load, and otherwise
    how far its content is on the wrong side of the limit.
    """

    content: Values
    by_route: bool  # the content is for each route, not for each source
    offset: Values
    sign: Values  # 0 where the destination has no such limit
    noise: Values  # a content this near the offset is equal to it on paper
    allowed: Values
    scale: int = 1  # in integers: what the row was multiplied by
    tight: Mask | None = None  # the rows that must hold as equations

    def coefficients(self, routes: Indices, source: Indices, destination: Indices) -> Values:
        excess: Values = self.content.take(routes if self.by_route else source) - self.offset.take(destination)
        if self.noise.any():
            excess *= abs(excess) > self.noise.take(destination)
        excess *= self.sign.take(destination)
        return excess


@dataclass(frozen=True)
class LinearProgram:
    routes: Routes
    open: Mask
    supply: Range
    demand: Range
    minimum: Values | None
    capacity: Values | None  # inf where there is no bound, among integers too
    limits: tuple[LimitRows, ...]

    @property
    def rows(self) -> int:
        """One for each source, and one for each destination's demand and each of its limits."""
        sources, destinations = self.routes.shape
        return sources + destinations * (1 + len(self.limits))

    @property
    def balanced(self) -> bool:
        """Whether every site must move its whole amount."""
        return self.supply.all_fixed and self.demand.all_fixed

    @cached_property
    def forced(self) -> Indices:
        """The routes with a minimum. They are in use in every plan."""
        return np.zeros(0, np.intp) if self.minimum is None else np.flatnonzero(self.minimum > 0)

    def minimum_on(self, routes: Indices) -> Values:
        return np.zeros(len(routes), self.supply.most.dtype) if self.minimum is None else self.minimum.take(routes)

    def room(self, routes: Indices, source: Indices, destination: Indices) -> Values:
        """The most that each of some open routes could carry in any plan, and no less than its minimum."""
        room: Values = np.minimum(self.supply.most.take(source), self.demand.most.take(destination))
        if self.capacity is not None:
            room = np.minimum(room, self.capacity.take(routes))
        if self.minimum is not None:
            room = np.maximum(room, self.minimum.take(routes))
        return room
