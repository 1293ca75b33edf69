"""This module finds the routes that keys with wildcards cover, such as `(..., ..., "barge")`.

Such a key covers only the routes that have a time, so it never opens one. Where keys overlap, the one with fewer
wildcards wins, and a key with none wins over all. If a key with a wildcard has two parts, its mode is a wildcard too.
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
from fttpi.reading.tables.route_keys import ANY, RouteKeyParser, has_key_shape

_NO_KEY = -1


def has_wildcard(key: Any) -> bool:
    """Return whether this is a route key with `...` for its source, its destination or its mode."""
    return has_key_shape(key) and any(part is ... for part in key)


def covered_routes(
    keys: Sequence[Any], values: Numbers, named: Indices, network: Network, where: str
) -> tuple[Indices, Indices]:
    """Return the routes that some keys with wildcards cover, and for each route the index of the key that wins.

    Only routes that have a time are covered, and the key with the fewest wildcards wins. `values` has one number for
    each key, and two equally narrow keys that give one route different values are refused.
    The routes `named` have keys of their own, and are left out. A negative index among them is ignored.
    """
    parser = RouteKeyParser(network.sources, network.destinations)
    patterns = np.array([parser.parse(key, network.routes, where) for key in keys], np.intp)
    wildcard_counts = (patterns == ANY).sum(axis=1)
    value_ids = _value_ids(values)
    is_unclaimed = np.isfinite(network.actual_time.values)
    is_unclaimed[named[named >= 0]] = False
    winning_key = np.full(len(is_unclaimed), _NO_KEY)
    for wildcard_count in np.unique(wildcard_counts).tolist():
        equally_narrow = np.flatnonzero(wildcard_counts == wildcard_count)
        unclaimed = np.flatnonzero(is_unclaimed)
        for routes, key_of_route in _matching_batches(patterns, equally_narrow, network.routes, unclaimed):
            earlier_key = winning_key[routes]
            is_clash = (earlier_key != _NO_KEY) & (value_ids[earlier_key] != value_ids[key_of_route])
            if is_clash.any():
                clash = int(is_clash.argmax())
                first, second = sorted((earlier_key[clash], key_of_route[clash]))
                raise InputError(
                    f"{where} is ambiguous: the keys {_as_written(keys[first])} and {_as_written(keys[second])} "
                    f"give {network.route_title(routes[clash])} different values. "
                    "Add a key for the routes that both cover, or make one change and then the other."
                )
            winning_key[routes] = key_of_route
        is_unclaimed &= winning_key == _NO_KEY
    covered = np.flatnonzero(winning_key != _NO_KEY)
    return covered, winning_key[covered]


def _matching_batches(
    patterns: Indices, chosen: Indices, routes: Routes, candidates: Indices
) -> Iterator[tuple[Indices, Indices]]:
    """Yield batches of the candidate routes that match a `chosen` pattern, with the index of each route's pattern.

    Each row of `patterns` is a source, a destination and a mode, any of which may be `ANY`. No route appears twice
    in one batch. One pass over the routes serves all the patterns that have their wildcards in the same places.
    """
    route_parts = routes.source, routes.destination, routes.stated_mode
    part_sizes = *routes.shape, len(routes.stated_modes)
    is_stated = patterns[chosen] != ANY
    for stated_parts in np.unique(is_stated, axis=0):
        has_these_parts = (is_stated == stated_parts).all(axis=1)
        group = chosen[has_these_parts]
        # The stated parts become the digits of one code, so a route matches a pattern if their codes are equal.
        route_codes = np.zeros(len(candidates), np.intp)
        pattern_codes = np.zeros(len(group), np.intp)
        for part in np.flatnonzero(stated_parts).tolist():
            route_codes = route_codes * part_sizes[part] + np.asarray(route_parts[part]).take(candidates)
            pattern_codes = pattern_codes * part_sizes[part] + patterns[group, part]
        # This loop runs once, unless two keys are the same pattern, as ("A", ...) and ("A", ..., ...) are.
        while len(group):
            distinct_codes, first_with_code = np.unique(pattern_codes, return_index=True)
            places = distinct_codes.searchsorted(route_codes)
            is_match = distinct_codes.take(places, mode="clip") == route_codes
            pattern_of_code = group[first_with_code]
            yield candidates[is_match], pattern_of_code.take(places[is_match])
            group = np.delete(group, first_with_code)
            pattern_codes = np.delete(pattern_codes, first_with_code)


def _value_ids(values: Numbers) -> Indices:
    """Return an integer for each value, which two values share only if they are equal to the last digit."""
    id_of_value: dict[Any, int] = {}
    ids = []
    for index, value in enumerate(values.values.tolist()):
        # As text, a NaN equals a NaN. Adding zero turns -0.0 into 0.0.
        comparable = values.exact.get(index, str(value + 0.0))
        ids.append(id_of_value.setdefault(comparable, len(id_of_value)))
    return np.array(ids, np.intp)


def _as_written(key: Any) -> str:
    """Return a key as the caller typed it, with "..." where Python would print "Ellipsis"."""
    parts = ["..." if part is ... else f"{part!r:.60}" for part in key]
    return f"({', '.join(parts)})"
