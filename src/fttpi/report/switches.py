"""This module names the loads and switches that are to blame when there is no plan, as the user stated them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fttpi.model.arrays import Floats, Mask
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.words import STATED_DIGITS, listing, number
from fttpi.report.conflict import ALL_DIGITS

_MOST_VALUES_NAMED = 3  # A message names only so many different values of max_sources.


def discrete_rules_phrase(network: Network, is_marked: Mask) -> str:
    """Return a phrase for the loads and switches on the marked routes: "loads of 5, and max_sources of 1 at X"."""
    routes = np.flatnonzero(is_marked & network.open)
    phrases = []
    load_sizes = "" if network.load_size is None else _distinct_values_text(network.load_size.at(routes))
    if load_sizes:
        phrases.append(f"loads of {load_sizes}")
    minimums = _distinct_values_text(network.switches.least_on(routes))
    if minimums:
        phrases.append(f"min_if_used of {minimums}")
    destinations = np.unique(network.routes.destination[routes])
    max_sources = network.switches.most_sources(network.shape[1])[destinations]
    stated_values = np.unique(max_sources[np.isfinite(max_sources)]).tolist()
    for value in stated_values[:_MOST_VALUES_NAMED]:
        names = listing([network.destinations.title(site) for site in destinations[max_sources == value].tolist()])
        phrases.append(f"max_sources of {number(value)} at {names}")
    return ", and ".join(phrases) or listing(network.discrete_arguments)


def ruled_out_lines(loads: Loads, is_marked: Mask) -> Iterator[str]:
    """Yield a sentence on the marked routes that have no room for one load or for their `min_if_used`, if any."""
    network = loads.network
    can_carry_nothing = loads.on_routes.most == 0
    routes = np.flatnonzero(is_marked & network.open & can_carry_nothing)
    rooms = network.model.room(network.routes.select(routes))
    needs = np.maximum(loads.least_if_used, loads.size)[routes]
    phrases = []
    for route, room, need in zip(routes.tolist(), rooms.tolist(), needs.tolist()):
        if 0 < room < need:
            reason = f"it has room for {number(room, STATED_DIGITS)}, but would need {number(need, STATED_DIGITS)}"
            phrases.append(f"{network.route_title(route)} ({reason})")
    if phrases:
        yield f"That rules out {listing(phrases)}."


def _distinct_values_text(values: Floats) -> str:
    """Return the different values as a list in words. It leaves out 0 and inf, which stand for no rule."""
    return listing([number(value, ALL_DIGITS) for value in np.unique(values).tolist() if 0 < value < np.inf])
