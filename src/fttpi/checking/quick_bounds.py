"""This module gives bounds that need no solve, for an answer whose time ran out before it had better ones.

Each site must move its floor, and can do no better than its best open route. So the bounds hold for every plan.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from fttpi.model.arrays import Floats, Indices, sum_by
from fttpi.model.network import Network, ratios
from fttpi.model.rows import Range


def quick_cost_bound(network: Network) -> float:
    """Return a cost that no plan can beat, or -inf if the sums are beyond the floats.

    The routes' minimums are paid for, and each site moves the rest of its floor at the cost of its cheapest route.
    Where that cost is negative, the site moves up to its ceiling. The sources give one such bound, and the
    destinations another.
    """
    assert network.cost is not None
    routes = np.flatnonzero(network.open)
    costs = network.cost.at(routes)
    minimums = network.model.minimum_on(routes)
    bounds = []
    with np.errstate(all="ignore"):
        for site_of_route, allowed in _both_sides(network, routes):
            site_count = len(allowed.most)
            cheapest = _lowest_by_site(site_of_route, costs, site_count)
            moved = np.where(cheapest < 0, allowed.most, allowed.least)
            beyond_minimums = np.maximum(moved - sum_by(site_of_route, minimums, site_count), 0)
            bounds.append(float(costs @ minimums + cheapest @ beyond_minimums))
    return max(filter(math.isfinite, bounds), default=-math.inf)


def quick_ratio_bound(network: Network) -> float:
    """Return a bottleneck ratio that no plan can beat, without a solve.

    A site that has a floor must use some route, and can do no better than its fastest. The bound is the worst of those
    ratios. A floor that is only residue does not count.
    """
    routes = np.flatnonzero(network.open)
    route_ratios = ratios(network.actual_time, network.standard_time)[routes]
    bounds = []
    for site_of_route, allowed in _both_sides(network, routes):
        best_ratios = _lowest_by_site(site_of_route, route_ratios, len(allowed.most))
        has_floor = allowed.least > network.most_residue
        bounds.append(float(best_ratios.max(initial=0.0, where=has_floor)))
    return max(bounds)


def _both_sides(network: Network, routes: Indices) -> Iterator[tuple[Indices, Range]]:
    """Return for the sources, and then for the destinations, each route's site and the bounds of all those sites."""
    return zip(network.routes.ends(routes), (network.amounts.supply, network.amounts.demand))


def _lowest_by_site(site_of_route: Indices, route_values: Floats, site_count: int) -> Floats:
    """Return the lowest value among each site's routes, or 0 for a site that has no route."""
    lowest = np.full(site_count, np.inf)
    np.minimum.at(lowest, site_of_route, route_values)
    return np.where(lowest < np.inf, lowest, 0.0)
