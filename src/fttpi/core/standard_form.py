"""Constraints as both engines take them: `A x + logicals = rhs`, with every variable from zero up.

A route's variable is what it carries beyond its minimum, so the minimums come off the right sides.
A right side can then be negative, which phase 1 deals with like any other shortfall.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.model.arrays import Indices, Mask, Values, sum_by
from fttpi.model.constraints import LinearProgram, Range
from fttpi.model.tolerances import DOUBLE, ROUNDINGS

_CANCELLED = 4 * ROUNDINGS * DOUBLE  # of the terms of a difference in floats; what is left below it is no amount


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
