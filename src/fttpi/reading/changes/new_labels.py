"""The modes of the routes that a change opens, in a problem where no pair of sites has several routes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.network import Network
from fttpi.model.routes import Routes
from fttpi.reading.changes.wildcards import has_wildcard
from fttpi.reading.tables.labels import find, stated_mode_code


def with_new_labels(network: Network, times: Any) -> Routes:
    """Return the network's routes, together with the closed or unlisted pairs to which a key of `times` gives a mode.

    Only a pair that has no mode takes one. The result says what each pair's label is after the change.
    """
    routes = network.routes
    if routes.label is None or not isinstance(times, Mapping):
        return routes
    keys = [key for key in times if isinstance(key, tuple) and len(key) == 3 and not has_wildcard(key)]
    keys = [key for key in keys if key not in network.sources.position]
    sources = np.array([find(network.sources, key[0], "actual_time") for key in keys], np.intp)
    destinations = np.array([find(network.destinations, key[1], "actual_time") for key in keys], np.intp)
    codes = np.array([stated_mode_code(routes, key[2], "actual_time") for key in keys], np.int32)
    pairs = sources * network.shape[1] + destinations
    has_a_time = np.append(np.isfinite(network.actual_time.values), False).take(routes.find(pairs))
    is_new = ~has_a_time & (routes.labels_of(pairs) == routes.labels.index(None))
    if not is_new.any():
        return routes
    widened = routes.with_keys([pairs[is_new]])
    label = routes.labels_of(widened.pairs())
    label[widened.find(pairs[is_new])] = codes[is_new]
    return replace(widened, label=label, labels=routes.labels)
