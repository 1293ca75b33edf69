"""This module gives modes to the routes that `replace` opens, in a problem where no pair of sites has two routes.

Such a problem keeps each route's mode as a label, in `Routes.label`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.network import Network
from fttpi.model.routes import Routes
from fttpi.reading.changes.wildcards import has_wildcard
from fttpi.reading.tables.route_keys import PAIR_LENGTH, RouteKeyParser, is_route_key


def with_new_labels(network: Network, times: Any) -> Routes:
    """Return the network's routes, with the labels that they have after `replace(actual_time=times)`.

    A key of `times` gives its mode to a pair that has neither a time nor a mode, and the pair is added to the list if
    need be. If no pair takes a mode, the result is the network's own list.
    """
    routes = network.routes
    if routes.label is None or not isinstance(times, Mapping):
        return routes
    parser = RouteKeyParser(network.sources, network.destinations)
    keys_with_modes = [
        parser.parse(key, routes, "actual_time")
        for key in times
        if is_route_key(key, network.sources) and len(key) > PAIR_LENGTH and not has_wildcard(key)
    ]
    pairs = np.array([key.source * network.shape[1] + key.destination for key in keys_with_modes], np.intp)
    modes = np.array([key.mode for key in keys_with_modes], np.int32)

    route = routes.find(pairs)
    is_listed = route >= 0
    has_a_time = is_listed & np.isfinite(network.actual_time.values.take(route))
    has_a_mode = routes.labels_of(pairs) != routes.labels.index(None)
    takes_a_mode = ~has_a_time & ~has_a_mode
    if not takes_a_mode.any():
        return routes
    new_pairs = pairs[takes_a_mode]
    widened = routes.with_keys([new_pairs])
    label = routes.labels_of(widened.pairs())
    label[widened.find(new_pairs)] = modes[takes_a_mode]
    return replace(widened, label=label, labels=routes.labels)
