"""This module reads a total's weights that are keyed by route, and looks up the weight of each covered route.

A pair number is the flat index of a source and a destination in an M x N table.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple, NoReturn

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Codes, Routes
from fttpi.model.rules.totals import ANY_MODE, Selectors, Weights
from fttpi.reading.arguments.coverage import RouteIndex, places_in_sorted
from fttpi.reading.changes.wildcards import covered_routes, has_wildcard
from fttpi.reading.tables.cells import from_cells
from fttpi.reading.tables.route_keys import RouteKeyParser


class WeightTable:
    """A weight table holds the weights as the caller stated them, which several totals may share."""

    def __init__(self, weights: Weights, network_index: RouteIndex) -> None:
        """Prepare to look weights up. `network_index` indexes the problem's own list of routes."""
        self._numbers = weights.numbers
        self._network_index = network_index
        self._weighted_index: RouteIndex | None = None  # None if there is one weight, or one for each source
        if weights.routes is not None:
            self._weighted_index = RouteIndex(weights.routes, _modes_of(weights.routes, network_index))

    def on(self, covered: Indices) -> Numbers:
        """Return the weight of each of some routes of the problem, with NaN for a route that has none."""
        network_index = self._network_index
        weighted_index = self._weighted_index
        if weighted_index is None:  # There is one weight, or one for each source.
            if self._numbers.is_scalar:
                return self._numbers
            return self._numbers.picked(network_index.routes.source[covered].astype(np.intp))
        is_by_pair = weighted_index.routes.mode is None
        route_keys = network_index.pairs if is_by_pair else network_index.keys
        weight_of_route = places_in_sorted(weighted_index.keys, route_keys[covered])  # -1 picks NaN.
        return self._numbers.picked(weight_of_route)

    def within(self, selectors: Selectors) -> Weights:
        """Return the weights that a total with these selectors could ever need, even after routes are added."""
        numbers = self._numbers
        if self._weighted_index is None:  # There is one weight, or one for each source. A missing one is kept as inf.
            return Weights(numbers.replaced(~np.isfinite(numbers.values), math.inf))
        selected = self._weighted_index.matching(selectors)
        selected = selected[np.isfinite(numbers.values[selected])]
        return Weights(numbers.picked(selected), self._weighted_index.routes.part(selected))


def _modes_of(weighted: Routes, network_index: RouteIndex) -> Codes | None:
    """Return the mode of each weighted route, by which a total may select it, or None if they have no modes.

    Where no pair of sites has two routes, a weighted pair has the label that the problem gives that pair.
    """
    routes = network_index.routes
    if routes.label is None:
        return weighted.mode
    places = places_in_sorted(network_index.pairs, weighted.pairs())
    is_unlisted = places < 0
    return np.where(is_unlisted, routes.labels.index(None), routes.label[places]).astype(np.int32)


class _WeightedRoute(NamedTuple):
    """A weighted route takes its weight from one of the caller's keys."""

    pair: int
    mode: int  # or `ANY_MODE`
    key: int  # the index of that key


def read_keyed_weights(
    keys: list[Any], cells: list[Any], network: Network, network_index: RouteIndex, where: str
) -> Weights:
    """Return a total's weights, given as one of `cells` for each of the route `keys`. A pair's serves all its modes.

    Wildcards work as they do in `replace`. Any other two keys that name one route are refused.
    """
    routes = network.routes
    numbers = from_cells(cells, (len(keys),))
    weighted = _named_routes(keys, network, where)
    weighted += _wildcard_routes(keys, numbers, weighted, network, network_index, where)
    is_by_mode = routes.mode is not None and any(route.mode != ANY_MODE for route in weighted)

    # Map each (pair number, mode) to the index of its key. If any key names a mode, a bare pair is spelt out by mode.
    key_of_route: dict[tuple[int, int], int] = {}
    for pair, mode, key in weighted:
        modes = range(len(routes.modes)) if is_by_mode and mode == ANY_MODE else (mode,)
        for one_mode in modes:
            if key_of_route.setdefault((pair, one_mode), key) != key:
                _refuse_repeat(keys[key], where)
    rows = sorted((pair, mode, key) for (pair, mode), key in key_of_route.items())
    pair_of_row, mode_of_row, key_of_row = np.array(rows, np.intp).reshape(-1, 3).T

    if routes.label is not None and (mode_of_row != ANY_MODE).any():
        # Each pair has one route, so a key with another mode than that route's names nothing, and is dropped.
        names_a_route = (mode_of_row == ANY_MODE) | (mode_of_row == routes.labels_of(pair_of_row.copy()))
        pair_of_row = pair_of_row[names_a_route]
        key_of_row = key_of_row[names_a_route]
        repeats = np.flatnonzero(np.diff(pair_of_row) == 0)
        if len(repeats):  # One key names the pair with its mode, and another without.
            _refuse_repeat(keys[key_of_row[repeats[0] + 1]], where)

    weighted_routes = Routes.of_pairs(routes.shape, pair_of_row)
    if is_by_mode:
        weighted_routes = replace(weighted_routes, mode=mode_of_row.astype(np.int32), modes=routes.modes)
    return Weights(numbers.picked(key_of_row), weighted_routes)


def _named_routes(keys: list[Any], network: Network, where: str) -> list[_WeightedRoute]:
    """Return the route of each key that has no wildcard. The problem need not list that route."""
    parser = RouteKeyParser(network.sources, network.destinations)
    named = []
    for index, key in enumerate(keys):
        if not has_wildcard(key):
            source, destination, mode = parser.parse(key, network.routes, where)
            named.append(_WeightedRoute(source * network.shape[1] + destination, mode, index))
    return named


def _wildcard_routes(
    keys: list[Any],
    numbers: Numbers,
    named: list[_WeightedRoute],
    network: Network,
    network_index: RouteIndex,
    where: str,
) -> list[_WeightedRoute]:
    """Return the routes that the keys with wildcards cover, apart from those that are `named` by other keys.

    `numbers` has the weight of each of `keys`. Each route of the result has the index of the key that gives its weight.
    """
    if len(named) == len(keys):
        return []
    wildcard_indices = np.flatnonzero([has_wildcard(key) for key in keys])
    wildcard_keys = [keys[index] for index in wildcard_indices.tolist()]
    named_keys = np.array([(route.pair, route.mode) for route in named], np.intp).reshape(-1, 2)
    named_routes = network_index.named_by(named_keys)
    covered, winners = covered_routes(wildcard_keys, numbers.picked(wildcard_indices), named_routes, network, where)
    pairs = network_index.pairs[covered]
    modes = np.full(len(covered), ANY_MODE) if network.routes.mode is None else network.routes.mode[covered]
    return list(map(_WeightedRoute, pairs.tolist(), modes.tolist(), wildcard_indices[winners].tolist()))


def _refuse_repeat(key: Any, where: str) -> NoReturn:
    raise InputError(f"{where} has two entries for {key!r:.80}. Keep one.")
