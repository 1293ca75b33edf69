"""The entries that a dict names, and a column with them put in."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Codes, Routes, Sites
from fttpi.reading.arguments.converted import TIMES, convert_with_text
from fttpi.reading.changes.kept import Column
from fttpi.reading.changes.wildcards import covered_routes, has_wildcard
from fttpi.reading.tables.cells import from_cells
from fttpi.reading.tables.conversion import convert
from fttpi.reading.tables.forms import is_scalar
from fttpi.reading.tables.labels import find, mode_code, position, stated_mode_code
from fttpi.reading.tables.vectors import aligned


@dataclass(frozen=True)
class Entries:
    places: Indices  # sites, or routes by their `Routes.keys`
    numbers: Numbers


def site_entries(given: Mapping[Any, Any], where: str, sites: Sites, none: float) -> Entries:
    places = [find(sites, label, where) for label in given]
    if where in ("supply", "demand"):  # None is a gap in the data there, and not the lack of a ceiling
        none = math.nan
    return _entries(places, list(given), list(given.values()), where, none)


def route_entries(given: Mapping[Any, Any], where: str, network: Network, none: float) -> Entries:
    """Keyed by (source, destination) with any mode, or nested by source. Routes that wildcards cover come last."""
    pairs = sorted(_flattened(given, where, network), key=lambda pair: has_wildcard(pair[0]))
    labels, routes = [key for key, _ in pairs], network.routes
    keys = [_route_key(key, where, network) for key in labels if not has_wildcard(key)]
    named = _entries(keys, labels, [cell for _, cell in pairs], where, none)
    if len(keys) == len(labels):
        return named
    cells = np.arange(len(labels))
    of_wildcards = named.numbers.picked(cells[len(keys) :])
    covered, winner = covered_routes(labels[len(keys) :], of_wildcards, routes.of_keys(named.places), network, where)
    numbers = named.numbers.picked(np.append(cells[: len(keys)], len(keys) + winner))
    return Entries(np.append(named.places, routes.keys()[covered]), numbers)


def on_routes(entries: Entries, site_of_route: Codes, routes: Routes) -> Entries:
    """Entries for sites, as entries for each of the routes that those sites have."""
    entry = np.full(max(routes.shape), -1)
    entry[entries.places] = np.arange(len(entries.places))
    entry_of_route = entry.take(site_of_route)
    served = np.flatnonzero(entry_of_route >= 0)
    return Entries(routes.keys()[served], entries.numbers.picked(entry_of_route[served]))


def with_sites(kept: Numbers, sites: Sites, entries: Entries) -> Numbers:
    return _put(kept.picked(np.arange(len(sites))), entries.places, entries.numbers)


def with_routes(column: Column, network: Network, routes: Routes, entries: Entries | None) -> Numbers | None:
    """On a list of routes that holds the network's own and those of the entries."""
    kept, is_unchanged = column.numbers, entries is None or not len(entries.places)
    if is_unchanged and (kept is None or kept.is_scalar or routes is network.routes):
        return kept
    origin = np.arange(len(routes)) if routes is network.routes else network.routes.of_keys(routes.keys())
    if kept is None or kept.is_scalar:
        origin = np.zeros(len(routes), np.intp)
    numbers = (kept or Numbers.of(column.absent)).picked(origin, column.absent)
    return numbers if entries is None else _put(numbers, routes.of_keys(entries.places), entries.numbers)


def _put(numbers: Numbers, places: Indices, new: Numbers) -> Numbers:
    count = len(numbers.values)
    origin = np.arange(count)
    origin[places] = count + np.arange(len(places))
    return numbers.joined(new).picked(origin)


def _entries(places: list[int], labels: list[Any], cells: list[Any], where: str, none: float = math.inf) -> Entries:
    first: dict[int, int] = {}
    for index, place in enumerate(places):
        if first.setdefault(place, index) != index:
            raise InputError(f"{where} names one entry twice, as {labels[first[place]]!r} and {labels[index]!r}.")
    plain = convert_with_text(cells, where, may_be_time=where in TIMES).value
    return Entries(np.array(places, np.intp), from_cells(plain, (len(plain),), none))


def _flattened(given: Mapping[Any, Any], where: str, network: Network) -> Iterator[tuple[Any, Any]]:
    for key, value in given.items():
        if position(network.sources, key) < 0:
            yield key, value
        elif isinstance(value, Mapping):
            yield from (((key, destination), cell) for destination, cell in value.items())
        elif is_scalar(row := convert(value, where, may_be_time=True).value):
            raise InputError(f"{where} has the key {key!r}, which is a source. {_advice(network)}")
        else:
            cells = aligned(row, f"{where} for {key!r}", network.destinations)
            yield from (((key, destination), cell) for destination, cell in zip(network.destinations.names, cells))


def _route_key(key: Any, where: str, network: Network) -> int:
    routes = network.routes
    if not isinstance(key, tuple) or len(key) not in ((2,) if routes.stated_mode is None else (2, 3)):
        raise InputError(f"{where} has the key {key!r:.80}, which is not a route. {_advice(network)}")
    source, destination = find(network.sources, key[0], where), find(network.destinations, key[1], where)
    pair = source * network.shape[1] + destination
    if routes.mode is None:
        if len(key) == 3:
            _require_own_mode(key, pair, where, routes)
        return pair
    if len(key) == 3:
        return pair * len(routes.modes) + mode_code(routes.modes, key[2], where)
    (only,) = routes.only_route(np.array([pair]))
    if only < 0:
        raise InputError(f"{where} has the key {key!r}, but that pair has no single route. {_advice(network)}")
    return pair * len(routes.modes) + int(routes.mode[only])


def _require_own_mode(key: tuple[Any, ...], pair: int, where: str, routes: Routes) -> None:
    """Refuse a key that gives its pair a second mode, in a problem where no pair has two."""
    (own,) = routes.labels_of(np.array([pair])).tolist()
    if stated_mode_code(routes, key[2], where) != own:
        its_mode = "has no mode" if routes.labels[own] is None else f"goes by {routes.labels[own]!r}"
        raise InputError(
            f"{where} has the key {key!r}, but that pair {its_mode}. "
            "To give a pair a second route, add a row to the table for Problem.from_routes."
        )


def _advice(network: Network) -> str:
    mode = "" if network.routes.mode is None else ", mode"
    return f"Write (source, destination{mode}). In place of a name, ... stands for any."
