"""A linear program as both engines take it, how they number its variables, and what they hand each other.

The standard form is `A x + logicals = rhs`, with every variable from zero up. Each row has a *logical* variable with
coefficient 1: the slack below its upper bound, at most the width of its range, and so fixed at 0 in an equation.
A row that has only a lower bound is negated first, and one that has neither is multiplied by 0.
A route's variable is what it carries beyond its minimum, so the minimums come off the right sides. A right side can
then be negative, which phase 1 deals with like any other shortfall.

The logicals come first among the variables, and the routes follow, fastest first. So "every route up to this ratio"
is a prefix, and a level is a span of indices.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from fttpi.model.arrays import Indices, Mask, Values, sum_by
from fttpi.model.levels import Levels
from fttpi.model.linear import LinearProgram
from fttpi.model.tolerances import DOUBLE, ROUNDINGS

_CANCELLED = 4 * ROUNDINGS * DOUBLE  # of the terms of a difference in floats; what is left below it is no amount

_Model = TypeVar("_Model", bound=LinearProgram)


class StandardForm:
    """Its arrays go by row."""

    def __init__(self, model: LinearProgram) -> None:
        self._model, bounds = model, model.range
        least, most = _less_minimums(model)
        self.sign = np.where(bounds.has_most, 1, -bounds.has_least.astype(int))
        self.rhs: Values = np.where(bounds.has_most, most, np.where(bounds.has_least, -least, 0))
        self.least = least  # of the variables' sum, where the logical `is_bounded`
        self.spare: Values = bounds.most - bounds.least  # the logical's upper bound, likewise
        self.is_bounded = bounds.has_least & bounds.has_most
        sites = slice(model.sites)
        self.is_bounded[sites] = bounds.fixed[sites] | (least[sites] > 0)  # a sum of amounts is never negative

    def usable(self) -> Mask:
        """The routes that get a variable."""
        model, usable = self._model, self._model.open
        for side, ends in (
            (model.supply, model.routes.source),
            (model.demand, model.routes.destination),
        ):
            if not side.most.all():
                usable = usable & (side.most > 0).take(ends)
        if model.capacity is not None and model.minimum is not None:
            usable = usable & (model.capacity > model.minimum)
        return usable

    def headroom(self, routes: Indices) -> Values | None:
        """Each route's capacity beyond its minimum; inf where it has no capacity."""
        if self._model.capacity is None:
            return None
        headroom = self._model.capacity.take(routes)
        if self._model.minimum is not None:
            bounded = headroom < np.inf
            headroom[bounded] -= self._model.minimum.take(routes[bounded])
        return headroom


def _less_minimums(model: LinearProgram) -> tuple[Values, Values]:
    """The least and the most of each row, once the routes' minimums are taken off."""
    bounds = model.range.least, model.range.most
    if not len(model.forced):
        return bounds
    at, minimums = model.routes.select(model.forced), model.minimum_on(model.forced)
    taken, sizes = np.zeros((2, model.rows), minimums.dtype)
    for family, span in zip(model.families, model.spans):
        row, value, column = family.entries(at)
        terms = value * minimums[column]
        taken[span], sizes[span] = sum_by(row, terms, len(family)), sum_by(row, np.abs(terms), len(family))
    least, most = bounds[0] - taken, bounds[1] - taken
    if minimums.dtype != object:
        for left in (least, most):
            left[np.abs(left) <= _CANCELLED * sizes] = 0
    return least, most


@dataclass(frozen=True)
class Columns:
    first: int  # the index of the first route, which is also the number of rows
    routes: Indices  # the route of each variable from there on
    level: Indices
    levels: Levels  # of all the open routes, whether they have a variable or not
    forced_levels: Indices  # sorted; a route with a minimum keeps its level in use

    @classmethod
    def of(cls, rows: int, levels: Levels, usable: Mask, forced: Indices) -> Columns:
        routes, level = levels.routes, levels.level
        if np.count_nonzero(usable) < len(routes):
            kept = usable[routes]
            routes, level = routes[kept], level[kept]
        return cls(rows, routes, level, levels, np.unique(levels.of(forced)) if len(forced) else forced)

    @property
    def count(self) -> int:
        return self.first + len(self.routes)

    def route(self, variable: int) -> int:
        return int(self.routes[variable - self.first])

    def level_of(self, variable: int) -> int:
        return int(self.level[variable - self.first])

    def start_of(self, level: int) -> int:
        """The first variable on this level or a slower one."""
        return self.first + int(self.level.searchsorted(level))

    def span(self, level: int) -> tuple[int, int]:
        return self.start_of(level), self.start_of(level + 1)

    def worst_forced(self, below: int) -> int:
        """The worst forced level below a level, or -1."""
        if not len(self.forced_levels):
            return -1
        place = int(self.forced_levels.searchsorted(below))
        return int(self.forced_levels[place - 1]) if place else -1

    def whole_levels(self, end: int) -> int:
        """`end`, rounded up so that it splits no level."""
        end = min(end, self.count)
        return self.start_of(self.level_of(end - 1) + 1) if end > self.first else self.first

    def variables_of(self, routes: Indices) -> Indices:
        """The variable of each route; -1 for a route that has none."""
        variables = np.full(self.levels.listed + 1, -1, np.intp)
        variables[self.routes] = np.arange(self.first, self.count)
        return variables[routes]


@dataclass(frozen=True)
class Variables:
    """Some variables, named so that either engine can take them up."""

    rows: Indices  # for their logicals
    routes: Indices


@dataclass(frozen=True)
class SavedBasis:
    """A basis. It is a hint: it may be infeasible or singular."""

    basic: Variables
    full: Variables  # at their upper bounds


@dataclass(frozen=True)
class Face:
    """The plans that tie for the optimum of an objective.

    By complementary slackness, they leave each variable with a nonzero reduced cost at its bound. So a fresh engine
    can start anywhere among them, and need not inherit a basis.
    """

    empty: Variables  # held at zero: a row at its most (or its least, if it has no other), a route at its minimum
    full: Variables  # held at the upper bound: a row at its least, a route at its capacity

    def of(self, model: _Model) -> _Model:
        """The program of these plans alone."""
        is_empty, is_full = np.zeros((2, model.rows), bool)
        is_empty[self.empty.rows], is_full[self.full.rows] = True, True
        bounds = model.range
        held = bounds.held(at_least=is_full | (is_empty & ~bounds.has_most), at_most=is_empty & bounds.has_most)
        minimum, capacity = model.minimum, model.capacity
        if len(self.full.routes) or len(self.empty.routes):
            count, dtype = len(model.routes), model.supply.most.dtype
            minimum = np.zeros(count, dtype) if minimum is None else minimum.copy()
            capacity = np.full(count, np.inf, dtype) if capacity is None else capacity.copy()
            minimum[self.full.routes] = capacity[self.full.routes]
            capacity[self.empty.routes] = minimum[self.empty.routes]
        return replace(model.with_range(held), minimum=minimum, capacity=capacity)
