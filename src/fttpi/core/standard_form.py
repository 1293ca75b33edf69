"""This module has a linear program as both engines take it, their numbering of variables, and what they exchange.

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
from fttpi.model.tolerances import FLOAT64_EPS, INPUT_ROUNDINGS

# A difference in floats that is below this share of its terms is rounding error, and counts as zero.
_CANCELLED = 4 * INPUT_ROUNDINGS * FLOAT64_EPS

_Model = TypeVar("_Model", bound=LinearProgram)


class StandardForm:
    """A standard form holds the right sides of a model's rows and the bounds of their logicals.

    Each array has an entry for each row:

        sign          what the row is multiplied by: 1, -1 or 0
        rhs           its right side
        is_bounded    whether its logical has an upper bound
        spare         that upper bound, where there is one
        least         the least sum of the routes' variables that the upper bound allows
    """

    def __init__(self, model: LinearProgram) -> None:
        self._model = model
        bounds = model.range
        least, most = _less_minimums(model)
        self.sign = np.where(bounds.has_most, 1, -bounds.has_least.astype(int))
        rhs_if_negated = np.where(bounds.has_least, -least, 0)
        self.rhs: Values = np.where(bounds.has_most, most, rhs_if_negated)
        self.least = least
        self.spare: Values = bounds.most - bounds.least
        self.is_bounded = bounds.has_least & bounds.has_most
        # A sum of amounts is never negative, so a site's lower bound matters only if it is positive.
        sites = slice(model.site_count)
        self.is_bounded[sites] = bounds.fixed[sites] | (least[sites] > 0)

    def usable_routes(self) -> Mask:
        """Return which routes get a variable: the open ones that could carry more than their minimum."""
        model = self._model
        usable = model.open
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
        """Return each route's capacity less its minimum, or inf where it has none. Return None if no route has one."""
        if self._model.capacity is None:
            return None
        headroom = self._model.capacity.take(routes)
        if self._model.minimum is not None:
            bounded = headroom < np.inf
            headroom[bounded] -= self._model.minimum.take(routes[bounded])
        return headroom


def _less_minimums(model: LinearProgram) -> tuple[Values, Values]:
    """Return the lower and the upper bound of each row, once the routes' minimums are taken off.

    In floats, a bound that the minimums cancel to within rounding error becomes exactly 0, so that the error is not
    taken for a need.
    """
    bounds = model.range
    if not len(model.routes_with_minimum):
        return bounds.least, bounds.most
    forced_routes = model.routes.select(model.routes_with_minimum)
    minimums = model.minimum_on(model.routes_with_minimum)
    activity, term_sizes = np.zeros((2, model.row_count), minimums.dtype)
    for family, span in zip(model.families, model.spans):
        row, value, column = family.entries(forced_routes)
        terms = value * minimums[column]
        activity[span] = sum_by(row, terms, len(family))
        term_sizes[span] = sum_by(row, np.abs(terms), len(family))
    least = bounds.least - activity
    most = bounds.most - activity
    is_in_floats = minimums.dtype != object
    if is_in_floats:
        for bound in (least, most):
            bound[np.abs(bound) <= _CANCELLED * term_sizes] = 0
    return least, most


@dataclass(frozen=True)
class Columns:
    """The columns number the variables: first a logical for each row, and then the usable routes, fastest first."""

    first: int  # the index of the first route, which is also the number of rows
    routes: Indices  # the route of each variable from there on
    level: Indices  # the level of each of those routes
    levels: Levels  # of all the open routes, whether they have a variable or not
    forced_levels: Indices  # sorted; a route with a minimum keeps its level in use

    @classmethod
    def of(cls, rows: int, levels: Levels, usable: Mask, forced: Indices) -> Columns:
        """Number the `usable` routes after the logicals of so many `rows`. `forced` are the routes with a minimum."""
        routes, level = levels.routes, levels.level
        if np.count_nonzero(usable) < len(routes):
            kept = usable[routes]
            routes, level = routes[kept], level[kept]
        forced_levels = np.unique(levels.of(forced)) if len(forced) else forced
        return cls(rows, routes, level, levels, forced_levels)

    @property
    def count(self) -> int:
        """Return the number of variables, logicals included."""
        return self.first + len(self.routes)

    def route(self, variable: int) -> int:
        """Return the model's route that a variable stands for. The variable must not be a logical."""
        return int(self.routes[variable - self.first])

    def level_of(self, variable: int) -> int:
        """Return the level of a variable's route. The variable must not be a logical."""
        return int(self.level[variable - self.first])

    def start_of(self, level: int) -> int:
        """Return the first variable on this level or a slower one."""
        return self.first + int(self.level.searchsorted(level))

    def span(self, level: int) -> tuple[int, int]:
        """Return the first variable on a level, and the one after its last."""
        return self.start_of(level), self.start_of(level + 1)

    def slowest_forced_level(self, below: int) -> int:
        """Return the slowest level faster than `below` in which some route has a minimum, or -1 if there is none."""
        if not len(self.forced_levels):
            return -1
        place = int(self.forced_levels.searchsorted(below))
        return int(self.forced_levels[place - 1]) if place else -1

    def round_up_to_level(self, end: int) -> int:
        """Return `end`, the end of a prefix of the variables, rounded up so that the prefix splits no level."""
        end = min(end, self.count)
        return self.start_of(self.level_of(end - 1) + 1) if end > self.first else self.first

    def variables_of(self, routes: Indices) -> Indices:
        """Return the variable of each route, or -1 for a route that has none."""
        # The extra entry at the end serves the route -1, which stands for one that the problem does not list.
        variables = np.full(self.levels.route_count + 1, -1, np.intp)
        variables[self.routes] = np.arange(self.first, self.count)
        return variables[routes]


@dataclass(frozen=True)
class Variables:
    """A set of variables is named by the model's rows and routes, so that any engine can find them in its numbering."""

    rows: Indices  # for their logicals
    routes: Indices


@dataclass(frozen=True)
class SavedBasis:
    """A saved basis passes from one engine to another. It is only a hint, and may be infeasible or singular."""

    basic: Variables
    full: Variables  # at their upper bounds


@dataclass(frozen=True)
class Face:
    """A face is the set of plans that tie for the optimum of an objective.

    By complementary slackness, they leave each variable with a nonzero reduced cost at its bound. So a fresh engine
    can start anywhere among them, and need not inherit a basis.
    """

    empty: Variables  # held at zero: a row at its most (or its least, if it has no other), a route at its minimum
    full: Variables  # held at the upper bound: a row at its least, a route at its capacity

    def of(self, model: _Model) -> _Model:
        """Return `model` with its bounds tightened, so that it allows only the plans of this face.

        The variables in `self.empty` are fixed at zero, and those in `self.full` at their upper bound. A row's logical
        is its slack, so a zero one puts the row at its upper bound, or at its lower bound if it has no other.
        """
        is_empty, is_full = np.zeros((2, model.row_count), bool)
        is_empty[self.empty.rows] = True
        is_full[self.full.rows] = True
        bounds = model.range
        is_at_least = is_full | (is_empty & ~bounds.has_most)
        is_at_most = is_empty & bounds.has_most
        held = bounds.held(at_least=is_at_least, at_most=is_at_most)
        minimum, capacity = model.minimum, model.capacity
        if len(self.full.routes) or len(self.empty.routes):
            count = len(model.routes)
            dtype = model.supply.most.dtype
            minimum = np.zeros(count, dtype) if minimum is None else minimum.copy()
            capacity = np.full(count, np.inf, dtype) if capacity is None else capacity.copy()
            minimum[self.full.routes] = capacity[self.full.routes]
            capacity[self.empty.routes] = minimum[self.empty.routes]
        return replace(model.with_range(held), minimum=minimum, capacity=capacity)
