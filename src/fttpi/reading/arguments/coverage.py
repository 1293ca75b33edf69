"""This module finds the routes that a total covers.

A problem may have thousands of small totals. So the time for each grows with the number of routes that it covers,
and not with the size of the network. A pair number is the flat index of a source and a destination in an M x N table.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fttpi.model.arrays import Indices, spans
from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.routes import Codes, Routes
from fttpi.model.rules.totals import ANY_MODE, Selectors
from fttpi.reading.tables.route_keys import ANY, KeyIndices, RouteKeyParser

# A total holds and stores a key for each pair that its wildcards stand for, so their number is limited.
_MOST_WILDCARD_PAIRS = 1_000_000


class _Selector(NamedTuple):
    """A selector accepts the routes that have one of some sources, destinations or modes."""

    name: str
    code_of_route: Codes  # each route's source, destination or mode
    accepted: Indices  # sorted


class _Runs(NamedTuple):
    """The routes that a selector accepts are runs of `routes`, one for each code that it accepts."""

    routes: Indices  # all of them, sorted by their codes
    starts: Indices
    lengths: Indices


class RouteIndex:
    """A route index finds the routes of a list that match a total's selectors."""

    def __init__(self, routes: Routes, mode: Codes | None) -> None:
        """Index a list of routes, each of which has its `mode`. If that is None, a route matches any mode."""
        self.routes = routes
        self.pairs = routes.pairs()
        self._mode = mode
        self._sorted_by_selector: dict[str, tuple[Indices, Indices]] = {}

    @cached_property
    def keys(self) -> Indices:
        """Return the number that identifies each route by its pair and mode, computed once for all the totals."""
        return self.pairs if self.routes.mode is None else self.routes.keys()

    def matching(self, selectors: Selectors) -> Indices:
        """Return the sorted routes that match all of a total's selectors.

        The candidates come from its route keys, or else from its narrowest selector. The other selectors filter them.
        """
        filters = self._applicable_selectors(selectors)
        if selectors.keys is not None:
            candidates = self.named_by(selectors.keys)
        elif filters:
            narrowest = min(map(self._accepted_runs, filters), key=lambda runs: int(runs.lengths.sum()))
            candidates = np.sort(narrowest.routes.take(spans(narrowest.starts, narrowest.lengths)))
        else:
            candidates = np.arange(len(self.pairs))
        for selector in filters:
            is_accepted = places_in_sorted(selector.accepted, selector.code_of_route.take(candidates)) >= 0
            candidates = candidates[is_accepted]
        return candidates

    def named_by(self, keys: Indices) -> Indices:
        """Return the sorted routes that `keys` name, each of whose rows is a pair number and a mode or `ANY_MODE`."""
        pairs, modes = keys.T
        # The list is sorted by pair, so the routes of one pair are neighbours.
        first_routes = self.pairs.searchsorted(pairs)
        route_counts = self.pairs.searchsorted(pairs, side="right") - first_routes
        routes = spans(first_routes, route_counts)
        if self._mode is not None:
            wanted_modes = modes.repeat(route_counts)
            routes = routes[(wanted_modes == ANY_MODE) | (wanted_modes == self._mode[routes])]
        return np.unique(routes)

    def _applicable_selectors(self, selectors: Selectors) -> list[_Selector]:
        """Return those of a total's selectors by source, destination and mode that apply to this list."""
        filters = []
        if selectors.sources is not None:
            filters.append(_Selector("source", self.routes.source, selectors.sources))
        if selectors.destinations is not None:
            filters.append(_Selector("destination", self.routes.destination, selectors.destinations))
        if selectors.modes is not None and self._mode is not None:
            filters.append(_Selector("mode", self._mode, selectors.modes))
        return filters

    def _accepted_runs(self, selector: _Selector) -> _Runs:
        """Return the routes that a selector accepts, as one run for each source, destination or mode that it names.

        The runs are slices of the routes sorted by that attribute. The order is cached, since many totals may need it.
        """
        if selector.name not in self._sorted_by_selector:
            order = selector.code_of_route.argsort(kind="stable")
            self._sorted_by_selector[selector.name] = order, selector.code_of_route.take(order).astype(np.intp)
        order, sorted_codes = self._sorted_by_selector[selector.name]
        starts = sorted_codes.searchsorted(selector.accepted)
        ends = sorted_codes.searchsorted(selector.accepted, side="right")
        return _Runs(order, starts, lengths=ends - starts)


def read_covered_keys(keys: Iterable[Any], network: Network, where: str) -> Indices:
    """Return a total's route keys as distinct, sorted rows of a pair number, and a mode or `ANY_MODE`.

    A wildcard stands for every site, whether or not the route is listed, so the total takes in a route added later.
    """
    parser = RouteKeyParser(network.sources, network.destinations)
    rows: set[tuple[int, int]] = set()
    wildcard_pair_count = 0
    for key in keys:
        indices = parser.parse(key, network.routes, where)
        sources, destinations = _sites_of(indices, network)
        if ANY in (indices.source, indices.destination):
            wildcard_pair_count += len(sources) * len(destinations)
        if wildcard_pair_count > _MOST_WILDCARD_PAIRS:
            raise InputError(
                f"{where} has wildcards that stand for more than {_MOST_WILDCARD_PAIRS:,} pairs of sites. "
                "Select with the total's sources, destinations or modes instead."
            )
        for source in sources:
            for destination in destinations:
                rows.add((source * len(network.destinations) + destination, indices.mode))
    return np.array(sorted(rows), np.intp).reshape(-1, 2)


def _sites_of(key: KeyIndices, network: Network) -> tuple[range | tuple[int], range | tuple[int]]:
    """Return the sources and the destinations that a key stands for: one of each, or all for a wildcard."""
    sources = range(len(network.sources)) if key.source == ANY else (key.source,)
    destinations = range(len(network.destinations)) if key.destination == ANY else (key.destination,)
    return sources, destinations


def places_in_sorted(sorted_values: Indices, wanted: Any) -> Indices:
    """Return the index in `sorted_values` of each wanted value, or -1 for one that is not there."""
    if not len(sorted_values):
        return np.full(len(wanted), -1, np.intp)
    places = sorted_values.searchsorted(wanted)
    is_present = sorted_values.take(places, mode="clip") == wanted  # A value above them all has an index past the end.
    return np.where(is_present, places, -1)
