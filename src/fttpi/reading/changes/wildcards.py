"""Route keys with `...` in them, such as `(..., ..., "barge")`, which stand for many routes.

Such a key covers the routes that have a time, so it never opens one. Where keys overlap, the one with fewer
wildcards wins, and a key with none wins over all. A key of two parts has a wildcard for its mode.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Routes
from fttpi.reading.tables.labels import find, stated_mode_code

_ANY = -1


def has_wildcard(key: Any) -> bool:
    return isinstance(key, tuple) and len(key) in (2, 3) and any(part is ... for part in key)


def covered_routes(
    keys: Sequence[Any], values: Numbers, named: Indices, network: Network, where: str
) -> tuple[Indices, Indices]:
    """The routes that some keys with wildcards cover, and for each the place of the key that wins.

    `values` has one for each key. The routes `named` have keys of their own, and are left out.
    """
    patterns = np.array([_pattern(key, network, where) for key in keys], np.intp)
    is_stated, kind_of_value = patterns != _ANY, _kinds(values)
    is_left = np.isfinite(network.actual_time.values)
    is_left[named[named >= 0]] = False
    winner = np.full(len(is_left), -1)
    for stated_parts in (2, 1, 0):
        left = np.flatnonzero(is_left)
        for routes, key in _matches(patterns, np.flatnonzero(is_stated.sum(1) == stated_parts), network.routes, left):
            earlier = winner[routes]
            for clash in np.flatnonzero((earlier >= 0) & (kind_of_value[earlier] != kind_of_value[key]))[:1].tolist():
                first, second = (_written(keys[index]) for index in sorted((earlier[clash], key[clash])))
                raise InputError(
                    f"{where} is ambiguous: the keys {first} and {second} give {network.route_title(routes[clash])} "
                    "different values. Add a key for the routes that both cover, or make one change and then the other."
                )
            winner[routes] = key
        is_left &= winner < 0
    covered = np.flatnonzero(winner >= 0)
    return covered, winner[covered]


def _matches(patterns: Indices, chosen: Indices, routes: Routes, among: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Batches of routes, each route with one of the `chosen` patterns that it matches.

    One pass over the routes serves all the patterns that state the same parts.
    """
    codes = routes.source, routes.destination, routes.stated_mode
    sizes = *routes.shape, len(routes.stated_modes)
    is_stated = patterns[chosen] != _ANY
    for parts in np.unique(is_stated, axis=0) if len(chosen) else ():
        members = chosen[(is_stated == parts).all(1)]
        of_route, of_member = np.zeros(len(among), np.intp), np.zeros(len(members), np.intp)
        for part in np.flatnonzero(parts).tolist():
            of_route = of_route * sizes[part] + np.asarray(codes[part]).take(among)
            of_member = of_member * sizes[part] + patterns[members, part]
        while len(members):  # once, unless two keys are one pattern, as ("A", ...) and ("A", ..., ...) are
            distinct, firsts = np.unique(of_member, return_index=True)
            places = distinct.searchsorted(of_route)
            is_match = distinct.take(places, mode="clip") == of_route
            yield among[is_match], members[firsts].take(places[is_match])
            members, of_member = np.delete(members, firsts), np.delete(of_member, firsts)


def _pattern(key: Any, network: Network, where: str) -> tuple[int, int, int]:
    """The places of its source, destination and mode, or `_ANY`."""
    source, destination, mode = (*key, ...)[:3]
    return (
        _ANY if source is ... else find(network.sources, source, where),
        _ANY if destination is ... else find(network.destinations, destination, where),
        _ANY if mode is ... else stated_mode_code(network.routes, mode, where),
    )


def _kinds(values: Numbers) -> Indices:
    """A number for each value, which those share that are equal to the last digit."""
    cells = [values.exact.get(index, str(value + 0.0)) for index, value in enumerate(values.values.tolist())]
    kinds: dict[Any, int] = {}
    return np.array([kinds.setdefault(cell, len(kinds)) for cell in cells], np.intp)


def _written(key: Any) -> str:
    return f"({', '.join('...' if part is ... else f'{part!r:.60}' for part in key)})"
