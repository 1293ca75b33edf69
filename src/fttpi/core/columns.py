"""How both engines number their variables, and what they hand each other.

The constraints are one row for each source, then one for each destination, then N for each
limit. Every row has a *logical* variable with coefficient 1: a slack where the row is an upper
limit, and fixed at 0 where it is an equation. The logicals come first among the variables; the
routes follow, fastest first. So "every route up to this ratio" is a prefix, and a level's
unit cost vector is a span of indices.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.model.arrays import Indices, Mask
from fttpi.model.levels import Levels


@dataclass(frozen=True)
class Columns:
    first: int  # the index of the first route, which is also the number of rows
    routes: Indices  # flat M x N index of each route variable
    level: Indices

    @classmethod
    def of(cls, rows: int, levels: Levels, usable: Mask) -> Columns:
        if usable.all():
            return cls(rows, levels.routes, levels.level)
        kept = usable.ravel()[levels.routes]
        return cls(rows, levels.routes[kept], levels.level[kept])

    @property
    def count(self) -> int:
        return self.first + len(self.routes)

    def route(self, variable: int) -> int:
        return int(self.routes[variable - self.first])

    def level_span(self, variable: int) -> tuple[int, int]:
        """The half-open range of the variables on this route's level."""
        level = self.level[variable - self.first]
        return self.first + int(self.level.searchsorted(level)), self.end_of_level(level)

    def end_of_level(self, level: int) -> int:
        return self.first + int(self.level.searchsorted(level, "right"))

    def whole_levels(self, end: int) -> int:
        """`end`, rounded up so that it splits no level."""
        end = min(end, self.count)
        return self.level_span(end - 1)[1] if end > self.first else self.first

    def variables_of(self, routes: Indices, size: int) -> Indices:
        """The variable of each flat index among `size`; -1 for a route that has none."""
        variables = np.full(size, -1, np.intp)
        variables[self.routes] = np.arange(self.first, self.count)
        return variables[routes]


@dataclass(frozen=True)
class Vertex:
    """A basis, named so that either engine can take it up. It is a hint: it may be infeasible or singular."""

    rows: Indices  # whose logicals are basic
    routes: Indices  # basic, as flat indices
    full: Indices  # at capacity, as flat indices


@dataclass(frozen=True)
class Scope:
    """Part of a problem, to test for a conflict: how much of these sites' amounts can move?

    The sites are all on one side. Every amount becomes an upper limit, and only the chosen limits
    hold. Other destinations are left out; other sources stay, since a clean one can help a dirty one.
    """

    of_sources: bool
    sites: Mask
    limits: Mask


def destinations_in(scope: Scope | None, count: int) -> Mask:
    return np.ones(count, bool) if scope is None or scope.of_sources else scope.sites
