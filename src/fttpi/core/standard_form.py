"""A linear program as both engines take it, how they number its variables, and what they hand each other.

The standard form is `A x + logicals = rhs`, with every variable from zero up. Each row has a *logical* variable with
coefficient 1: the slack below its upper bound, at most the width of its range, and so fixed at 0 in an equation.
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
from fttpi.model.linear import LinearProgram, Range
from fttpi.model.tolerances import DOUBLE, ROUNDINGS

_CANCELLED = 4 * ROUNDINGS * DOUBLE  # of the terms of a difference in floats; what is left below it is no amount

_Model = TypeVar("_Model", bound=LinearProgram)


@dataclass(frozen=True)
class SiteRows:
    rhs: Values  # the most that the variables at each site can move
    need: Values  # the least that they must
    spare: Values  # the logical's upper bound, meaningful where `bounded`
    bounded: Mask


class StandardForm:
    def __init__(self, model: LinearProgram) -> None:
        self._model, routes = model, model.routes
        forced = model.forced
        amounts, (source, destination) = model.minimum_on(forced), routes.ends(forced)
        self.sources = _site_rows(model.supply, source, amounts)
        self.destinations = _site_rows(model.demand, destination, amounts)
        self.allowed = [
            _less(rows.allowed, destination, rows.coefficients(forced, source, destination) * amounts)
            for rows in model.limits
        ]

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


def _site_rows(sites: Range, ends: Indices, minimums: Values) -> SiteRows:
    need = np.maximum(_less(sites.least, ends, minimums), 0)
    return SiteRows(_less(sites.most, ends, minimums), need, sites.most - sites.least, sites.fixed | (need > 0))


def _less(sides: Values, places: Indices, terms: Values) -> Values:
    if not len(places):
        return sides
    left: Values = sides - sum_by(places, terms, len(sides))
    if left.dtype != object:
        left[np.abs(left) <= _CANCELLED * sum_by(places, np.abs(terms), len(sides))] = 0
    return left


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

    empty: Variables  # held at zero: a site at its most, a limit just met, a route at its minimum
    full: Variables  # held at the upper bound: a site at its least, a route at its capacity

    def narrowed(self, model: _Model) -> _Model:
        m, n = model.routes.shape
        at_most, at_least = (np.isin(np.arange(model.rows), held.rows) for held in (self.empty, self.full))
        tight = at_most[m + n :].reshape(-1, n)
        for rows, held in zip(model.limits, tight):
            held |= False if rows.tight is None else rows.tight
        minimum, capacity = model.minimum, model.capacity
        if len(self.full.routes) or len(self.empty.routes):
            count, dtype = len(model.routes), model.supply.most.dtype
            minimum = np.zeros(count, dtype) if minimum is None else minimum.copy()
            capacity = np.full(count, np.inf, dtype) if capacity is None else capacity.copy()
            minimum[self.full.routes] = capacity[self.full.routes]
            capacity[self.empty.routes] = minimum[self.empty.routes]
        return replace(
            model,
            supply=_held(model.supply, at_most[:m], at_least[:m]),
            demand=_held(model.demand, at_most[m : m + n], at_least[m : m + n]),
            minimum=minimum,
            capacity=capacity,
            limits=tuple(replace(rows, tight=held) for rows, held in zip(model.limits, tight)),
        )


def _held(sites: Range, at_most: Mask, at_least: Mask) -> Range:
    least, most = np.where(at_most, sites.most, sites.least), np.where(at_least, sites.least, sites.most)
    return Range(least, most, sites.fixed | at_most | at_least)
