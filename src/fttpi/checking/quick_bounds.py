"""Bounds that need no solve, for an answer whose time ran out before it had better ones.

Each site must move its least amount, and can do no better than its best open route. So they hold for every plan.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from fttpi.model.arrays import Floats, Indices, sum_by
from fttpi.model.network import Network, ratios
from fttpi.model.rows import Range


def quick_cost_bound(network: Network) -> float:
    """The routes' minimums, and the rest at each site's lowest cost: as much as it can move, if that is negative."""
    assert network.cost is not None
    routes = np.flatnonzero(network.open)
    costs, minimums, bounds = network.cost.at(routes), network.model.minimum_on(routes), []
    with np.errstate(all="ignore"):  # A sum may lie beyond the floats.
        for ends, allowed in _sides(network, routes):
            cheapest = _lowest(ends, costs, len(allowed.most))
            rest = np.where(cheapest < 0, allowed.most, allowed.least) - sum_by(ends, minimums, len(cheapest))
            bounds.append(float(costs @ minimums + cheapest @ np.maximum(rest, 0)))
    return max((bound for bound in bounds if math.isfinite(bound)), default=-math.inf)


def quick_ratio_bound(network: Network) -> float:
    """The worst, among the sites that must move something, of their fastest routes."""
    routes = np.flatnonzero(network.open)
    on_routes = ratios(network.actual_time, network.standard_time)[routes]
    return max(
        float(_lowest(ends, on_routes, len(allowed.most)).max(initial=0.0, where=allowed.least > network.most_residue))
        for ends, allowed in _sides(network, routes)
    )


def _sides(network: Network, routes: Indices) -> Iterator[tuple[Indices, Range]]:
    return zip(network.routes.ends(routes), (network.amounts.supply, network.amounts.demand))


def _lowest(ends: Indices, values: Floats, sites: int) -> Floats:
    """At each site; 0 where it has no route."""
    lowest = np.full(sites, np.inf)
    np.minimum.at(lowest, ends, values)
    return np.where(lowest < np.inf, lowest, 0.0)
