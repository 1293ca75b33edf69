"""How both engines number their variables, and what they hand each other.

The constraints are one row for each source, then one for each destination, then N for each
limit. Every row has a *logical* variable with coefficient 1: the slack below its upper side,
bounded by the width of its range, and so fixed at 0 in an equation. The logicals come first among
the variables; the routes follow, fastest first. So "every route up to this ratio" is a prefix, and
a level's unit cost vector is a span of indices.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.model.arrays import Indices, Mask
from fttpi.model.levels import Levels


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
