"""This module separates cuts from the convex hull of a site's patterns, which are known as Fenchel or local cuts.

A *pattern* is a mix of whole loads that a site could ship or receive, were it alone. Every whole plan gives each site
one of its patterns. So where a fractional plan gives a site a mix m outside their convex hull, and p is the nearest
point of that hull, the normal a = m - p gives the cut

    a . n  <=  the greatest value of a . pattern,      where n counts the loads on the site's routes.

The point p is found by Wolfe's method. The normal is then lifted and rounded. The right side is worked out last, over
all the patterns, which makes the cut valid however roughly the normal was found.
"""

from __future__ import annotations

import numpy as np

from fttpi.model.arrays import Floats, Mask, run_starts, spans
from fttpi.model.loads import Loads
from fttpi.search.policy import HULL_STEPS_PER_ROUTE, MOST_PATTERN_ROUTES, MOST_PATTERNS
from fttpi.search.region import Region
from fttpi.search.rounding import Inequality
from fttpi.search.tolerances import (
    CUT_GRID,
    CUT_NOISE,
    HULL_CONVERGENCE,
    HULL_REGULARISATION,
    INSIDE_HULL,
    INTEGRALITY,
    LEAST_VIOLATION,
    PATTERN_SLACK,
    PATTERN_SLACK_ROUNDINGS,
)


class Patterns:
    """These are the patterns of one site within a region, if they are few enough to list.

    A route is *free* if the region does not fix it. A pattern counts the loads above the least on each free route.
    """

    def __init__(self, loads: Loads, site: int, region: Region, limits: list[Inequality]) -> None:
        """List a site's patterns: the mixes of loads that meet its bounds, its switches and its impurity `limits`.

        None are listed if a route that the region leaves free is continuous, or if the routes or mixes are too many.
        """
        self._site = site
        self._routes = loads.routes_at[site]
        self._region_bounds = self._bounds_in(region)
        self._least = region.least[self._routes]
        most = region.most[self._routes]
        self._free = np.flatnonzero(most > self._least)  # places among the site's routes
        self._size = loads.size[self._routes[self._free]]
        self._patterns: Floats | None = None  # one to a row
        if not (self._size.all() and 0 < len(self._free) <= MOST_PATTERN_ROUTES):
            return

        self._most_loads = np.rint((most - self._least)[self._free] / self._size)
        relative_slack = max(PATTERN_SLACK, PATTERN_SLACK_ROUNDINGS * loads.network.coarsest_rounding)
        slack = relative_slack * region.rows.most[site]
        committed = self._least.sum()
        need = region.rows.least[site] - committed - slack
        room = region.rows.most[site] - committed + slack
        mixes = self._mixes_between(need, room)
        if mixes is not None:
            self._patterns = mixes[self._mark_allowed_mixes(mixes, loads, limits, relative_slack)]

    @property
    def are_listed(self) -> bool:
        """Return whether the patterns could be listed. Only then can `cut` be called."""
        return self._patterns is not None

    def were_listed_for(self, region: Region) -> bool:
        """Return whether a region gives the site and its routes the bounds that these patterns were listed for."""
        return np.array_equal(self._region_bounds, self._bounds_in(region))

    def cut(self, amounts: Floats) -> Inequality | None:
        """Return a cut that every pattern meets and that `amounts`, on the site's routes, break. Or return None.

        The cut's normal points from the nearest point of the patterns' convex hull to the amounts, so there is no cut
        if they are in or near the hull. The normal is strengthened and rounded. The right side is then taken over all
        the patterns, so the cut is valid however rough the normal is.
        """
        patterns = self._patterns
        assert patterns is not None
        if not len(patterns):  # The site cannot be served, so the cut is one that no plan meets.
            return Inequality(np.zeros(len(amounts)), most=-1.0)
        mix = (amounts - self._least)[self._free] / self._size
        normal = -nearest_to_origin(patterns - mix)
        largest = np.abs(normal).max()
        if largest < INSIDE_HULL:
            return None
        normal = self._strengthen_normal(normal / largest, mix, patterns)
        normal = np.rint(normal / np.abs(normal).max() * CUT_GRID) / CUT_GRID
        right_side = float((patterns @ normal).max())
        if normal @ mix - right_side < LEAST_VIOLATION:
            return None

        # So far the cut is on counts of loads above the least. It is returned on amounts.
        coefficients = np.zeros(len(amounts))
        coefficients[self._free] = normal / self._size
        safety = CUT_NOISE * (1 + abs(right_side) + np.abs(coefficients) @ self._least)
        return Inequality(coefficients, float(right_side + coefficients @ self._least + safety))

    def _bounds_in(self, region: Region) -> Floats:
        """Return, in one array, all the bounds of a region that the site's patterns depend on."""
        site_bounds = region.rows.least[self._site], region.rows.most[self._site]
        return np.concatenate((region.least[self._routes], region.most[self._routes], site_bounds))

    def _mixes_between(self, need: float, room: float) -> Floats | None:
        """Return a row for each mix of loads on the free routes whose amount is from `need` to `room`.

        The free routes are those that the region does not fix, and a mix counts the loads above the least on each. The
        mixes are built a route at a time: each partial mix is extended by every count that fits the room, and that
        leaves the later routes able to meet the need. Return None if they become too many.
        """
        mixes = np.zeros((1, 0))
        sums = np.zeros(1)  # the amount of each partial mix
        on_later_routes = (self._size * self._most_loads).sum()
        for size, most_loads in zip(self._size, self._most_loads):
            on_later_routes -= size * most_loads
            fewest = np.maximum(np.ceil((need - on_later_routes - sums) / size), 0).astype(np.intp)
            most = np.minimum((room - sums) // size, most_loads).astype(np.intp)
            choice_counts = np.maximum(most + 1 - fewest, 0)
            if choice_counts.sum() > MOST_PATTERNS:
                return None
            loads_added = spans(fewest, choice_counts)
            mixes = np.column_stack((mixes.repeat(choice_counts, axis=0), loads_added))
            sums = sums.repeat(choice_counts) + size * loads_added
        return mixes

    def _mark_allowed_mixes(self, mixes: Floats, loads: Loads, limits: list[Inequality], relative_slack: float) -> Mask:
        """Mark the mixes that meet `min_if_used`, the `limits` and `max_sources`, to within `relative_slack`.

        Each row of `mixes` counts the loads above the least on the site's routes that are not fixed, `_free`.
        """
        usable = np.union1d(self._free, np.flatnonzero(self._least))  # places among the site's routes
        routes = self._routes[usable]
        amounts = np.tile(self._least[usable], (len(mixes), 1))
        free_columns = usable.searchsorted(self._free)
        amounts[:, free_columns] += mixes * self._size

        is_enough = amounts >= loads.least_if_used[routes] * (1 - relative_slack)
        is_allowed = ((amounts == 0) | is_enough).all(axis=1)
        for limit in limits:
            coefficients = limit.coefficients[usable]
            term_sizes = amounts @ np.abs(coefficients) + abs(limit.most)
            is_allowed &= amounts @ coefficients <= limit.most + relative_slack * term_sizes
        destination = self._site - loads.network.shape[0]  # negative if the site is a source
        if destination >= 0 and loads.limits_sources[destination]:
            by_source = np.add.reduceat(amounts, run_starts(loads.pair[routes]), axis=1)
            is_allowed &= np.count_nonzero(by_source, axis=1) <= loads.most_sources[destination]
        return np.asarray(is_allowed)

    def _strengthen_normal(self, normal: Floats, mix: Floats, patterns: Floats) -> Floats:
        """Strengthen a cut's `normal` in place by sequential lifting, and return it.

        Where the fractional `mix` has a route at a bound, that route's coefficient does not affect the violation. So
        the cut is tilted about that bound until it touches a pattern that is off the bound.
        """
        values = patterns @ normal
        slack = values.max() - values
        is_at_least = mix < INTEGRALITY
        is_at_most = mix > self._most_loads - INTEGRALITY
        for route in np.flatnonzero(is_at_least | is_at_most).tolist():
            loads_off_bound = np.abs(patterns[:, route] - round(mix[route]))
            is_off_bound = loads_off_bound > 0
            if is_off_bound.any():
                tilt = (slack[is_off_bound] / loads_off_bound[is_off_bound]).min()
                normal[route] += tilt if is_at_least[route] else -tilt
                slack -= tilt * loads_off_bound
        return normal


def nearest_to_origin(points: Floats) -> Floats:
    """Return the point nearest to the origin in the convex hull of the rows of `points`, by Wolfe's method.

    The estimate is a weighted mean of a few of the points, the *corral*. Each step adds the point that lies furthest
    toward the origin, and moves to the point nearest to the origin in the corral's affine hull. If that would make a
    weight negative, it moves only until the weight is 0, drops that point, and tries again.
    """
    squared_norms = np.einsum("ij,ij->i", points, points)
    corral = points[[squared_norms.argmin()]]
    weights = np.ones(1)
    nearest = corral[0]
    for _ in range(HULL_STEPS_PER_ROUTE * points.shape[1]):
        projections = points @ nearest
        squared_distance = nearest @ nearest
        newcomer = projections.argmin()
        has_converged = projections[newcomer] >= squared_distance * (1 - HULL_CONVERGENCE)
        if has_converged or squared_distance < INSIDE_HULL**2:
            break
        corral = np.vstack((corral, points[newcomer]))
        weights = np.append(weights, 0.0)
        target_weights = _affine_weights(corral)
        while not (target_weights > 0).all():
            share_of_way = weights / (weights - target_weights + HULL_REGULARISATION)  # at which each weight is 0
            share_of_way = np.where(target_weights > 0, np.inf, share_of_way)
            weights += share_of_way.min() * (target_weights - weights)
            is_kept = np.arange(len(weights)) != share_of_way.argmin()
            corral, weights = corral[is_kept], weights[is_kept]
            target_weights = _affine_weights(corral)
        weights = target_weights
        nearest = weights @ corral
    return np.asarray(nearest)


def _affine_weights(points: Floats) -> Floats:
    """Return the weights, which sum to 1, that combine the rows of `points` into the point nearest to the origin.

    With the points as the rows of P, they are proportional to the solution w of `(P P' + 1) w = 1`. The diagonal is
    raised a little, since the points may be affinely dependent.
    """
    products = points @ points.T + 1
    diagonal = slice(None, None, len(points) + 1)
    products.flat[diagonal] *= 1 + HULL_REGULARISATION
    weights = np.linalg.solve(products, np.ones(len(points)))
    return np.asarray(weights / weights.sum())
