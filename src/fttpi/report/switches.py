"""Why there is no plan under switches, with or without loads: the rules to blame, as they were stated."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fttpi.model.arrays import Floats, Mask
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.words import listing, number
from fttpi.report.conflict import ALL_DIGITS


def rules_on(network: Network, chosen: Mask) -> str:
    """Such as "loads of 5, and max_sources of 1 at X", for some routes."""
    routes, found = np.flatnonzero(chosen & network.open), []
    if network.load_size is not None and (sizes := _distinct(network.load_size.at(routes))):
        found.append(f"loads of {sizes}")
    if least := _distinct(network.switches.least_on(routes)):
        found.append(f"min_if_used of {least}")
    ends = np.unique(network.routes.destination[routes])
    most = network.switches.most_sources(network.shape[1])[ends]
    for count in np.unique(most[np.isfinite(most)]).tolist()[:3]:
        names = listing([network.destinations.title(site) for site in ends[most == count].tolist()])
        found.append(f"max_sources of {number(count)} at {names}")
    return ", and ".join(found) or listing(network.discrete_arguments)


def routes_ruled_out(loads: Loads, chosen: Mask) -> Iterator[str]:
    """A sentence on those that cannot carry the least that they would have to, if there are any."""
    network = loads.network
    routes = np.flatnonzero(chosen & network.open & (loads.on_routes.most == 0))
    rooms = network.model.room(network.routes.select(routes))
    needs = np.maximum(loads.least_if_used, loads.size)[routes]
    parts = [
        f"{network.route_title(route)} (it has room for {number(room, 12)}, but would need {number(need, 12)})"
        for route, room, need in zip(routes.tolist(), rooms.tolist(), needs.tolist())
        if 0 < room < need
    ]
    if parts:
        yield f"That rules out {listing(parts)}."


def _distinct(values: Floats) -> str:
    return listing([number(value, ALL_DIGITS) for value in np.unique(values).tolist() if 0 < value < np.inf])
