"""A site's *patterns*: every mix of whole loads that it could ship or receive, were it alone.

A whole plan gives each site one of its patterns. So where a fractional plan gives a site a mix outside their convex
hull, the plane that touches the hull at the nearest point is a cut. Its right side is the greatest value over the
patterns, which makes it valid however roughly that point was found.
"""

from __future__ import annotations

import numpy as np

from fttpi.model.arrays import Floats, Mask, run_starts, spans
from fttpi.model.loads import Loads
from fttpi.model.tolerances import ROUNDINGS
from fttpi.search.region import Region
from fttpi.search.rounding import LEAST_DEPTH, NOISE, WHOLE, Inequality

_MOST_PATTERNS, _MOST_ROUTES = 8000, 24
_LENIENCE = 1e-7  # relative; a pattern that misses a row by less is kept
_NEAR_ENOUGH = 1e-6  # relative, in the squared distance from the hull
_STEPS_PER_ROUTE = 6
_GRID = 27_720  # parts of a cut's largest coefficient; every whole number up to 12 divides it


class Patterns:
    def __init__(self, loads: Loads, site: int, region: Region, blends: list[Inequality]) -> None:
        self._site, self._routes = site, loads.routes_at[site]
        self._bounds = self._bounds_in(region)
        self._least, most = region.least[self._routes], region.most[self._routes]
        self._free = np.flatnonzero(most > self._least)
        self._size = loads.size[self._routes[self._free]]
        self._counts: Floats | None = None  # a row for each pattern: the loads beyond its least on each free route
        if self._size.all() and 0 < len(self._free) <= _MOST_ROUTES:
            self._highest = np.rint((most - self._least)[self._free] / self._size)
            lenience = max(_LENIENCE, 4 * ROUNDINGS * loads.network.coarsest_rounding)
            spare, settled = lenience * region.rows.most[site], self._least.sum()
            counts = self._mixes(region.rows.least[site] - settled - spare, region.rows.most[site] - settled + spare)
            if counts is not None:
                self._counts = counts[self._are_allowed(counts, loads, blends, lenience)]

    @property
    def are_listed(self) -> bool:
        """Whether they were few enough."""
        return self._counts is not None

    def are_those_of(self, region: Region) -> bool:
        return np.array_equal(self._bounds, self._bounds_in(region))

    def cut(self, amounts: Floats) -> Inequality | None:
        """One that excludes these amounts on the site's routes, if they lie clear of the hull."""
        assert self._counts is not None
        if not len(self._counts):
            return Inequality(np.zeros(len(amounts)), -1.0)
        mix = (amounts - self._least)[self._free] / self._size
        normal = -nearest_to_origin(self._counts - mix)
        if (largest := np.abs(normal).max()) < LEAST_DEPTH / 2:
            return None
        normal = self._lifted(normal / largest, mix)
        normal = np.rint(normal / np.abs(normal).max() * _GRID) / _GRID
        most = float((self._counts @ normal).max())
        if normal @ mix - most < LEAST_DEPTH:
            return None
        coefficients = np.zeros(len(amounts))
        coefficients[self._free] = normal / self._size
        safety = NOISE * (1 + abs(most) + np.abs(coefficients) @ self._least)
        return Inequality(coefficients, float(most + coefficients @ self._least + safety))

    def _bounds_in(self, region: Region) -> Floats:
        own = region.rows.least[self._site], region.rows.most[self._site]
        return np.concatenate((region.least[self._routes], region.most[self._routes], own))

    def _mixes(self, need: float, room: float) -> Floats | None:
        """Those whose amount is in a range, built a route at a time. None if they are too many."""
        counts, sums = np.zeros((1, 0)), np.zeros(1)
        later = (self._size * self._highest).sum()
        for size, highest in zip(self._size, self._highest):
            later -= size * highest
            fewest = np.maximum(np.ceil((need - later - sums) / size), 0).astype(np.intp)
            choices = np.maximum(np.minimum((room - sums) // size, highest).astype(np.intp) + 1 - fewest, 0)
            if choices.sum() > _MOST_PATTERNS:
                return None
            added = spans(fewest, choices)
            counts, sums = np.column_stack((counts.repeat(choices, 0), added)), sums.repeat(choices) + size * added
        return counts

    def _are_allowed(self, counts: Floats, loads: Loads, blends: list[Inequality], lenience: float) -> Mask:
        """By the site's blends and switches."""
        in_play = np.union1d(self._free, np.flatnonzero(self._least))
        routes, amounts = self._routes[in_play], np.tile(self._least[in_play], (len(counts), 1))
        amounts[:, in_play.searchsorted(self._free)] += counts * self._size
        is_allowed = ((amounts == 0) | (amounts >= loads.least_if_used[routes] * (1 - lenience))).all(1)
        destination = self._site - loads.network.shape[0]
        for coefficients, most in blends:
            terms = amounts @ np.abs(coefficients[in_play]) + abs(most)
            is_allowed &= amounts @ coefficients[in_play] <= most + lenience * terms
        if destination >= 0 and loads.limits_sources[destination]:
            by_source = np.add.reduceat(amounts, run_starts(loads.pair[routes]), 1)
            is_allowed &= np.count_nonzero(by_source, axis=1) <= loads.most_sources[destination]
        return np.asarray(is_allowed)

    def _lifted(self, normal: Floats, mix: Floats) -> Floats:
        """Tilt the cut about each route that the mix has at a bound, until a pattern off that bound touches it."""
        assert self._counts is not None
        values = self._counts @ normal
        slack = values.max() - values
        for route in np.flatnonzero((mix < WHOLE) | (mix > self._highest - WHOLE)).tolist():
            away = np.abs(self._counts[:, route] - round(mix[route]))
            if away.any():
                tilt = (slack[away > 0] / away[away > 0]).min()
                normal[route] += tilt if mix[route] < WHOLE else -tilt
                slack -= tilt * away
        return normal


def nearest_to_origin(points: Floats) -> Floats:
    """In the convex hull of some points, by Wolfe's method: the nearest point is kept as a mean of a few of them."""
    corners = points[[np.einsum("ij,ij->i", points, points).argmin()]]
    weights, nearest = np.ones(1), corners[0]
    for _ in range(_STEPS_PER_ROUTE * points.shape[1]):
        heights, squared = points @ nearest, nearest @ nearest
        lowest = heights.argmin()
        if heights[lowest] >= squared * (1 - _NEAR_ENOUGH) or squared < (LEAST_DEPTH / 2) ** 2:
            break
        corners, weights = np.vstack((corners, points[lowest])), np.append(weights, 0.0)
        while not ((affine := _affine_weights(corners)) > 0).all():  # go as far toward it as the hull allows
            reach = np.where(affine > 0, np.inf, weights / (weights - affine + NOISE))
            weights += reach.min() * (affine - weights)
            kept = np.arange(len(weights)) != reach.argmin()
            corners, weights = corners[kept], weights[kept]
        weights, nearest = affine, affine @ corners
    return np.asarray(nearest)


def _affine_weights(corners: Floats) -> Floats:
    """Of the point nearest to the origin in the plane through some corners."""
    products = corners @ corners.T + 1
    products.flat[:: len(corners) + 1] *= 1 + NOISE
    weights = np.linalg.solve(products, np.ones(len(corners)))
    return np.asarray(weights / weights.sum())
