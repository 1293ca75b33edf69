"""The impurities, with changes keyed by (impurity, site) put in."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Routes
from fttpi.model.rules.impurities import Impurity, Substance
from fttpi.reading.arguments import IMPURITY_FIELDS, admit_typed
from fttpi.reading.changes.entries import on_routes, route_entries, site_entries, with_routes, with_sites
from fttpi.reading.changes.kept import Column, in_kept_unit, kept_content
from fttpi.reading.impurities import place
from fttpi.reading.labels import position
from fttpi.reading.listed import Listed
from fttpi.reading.suggestions import suggestion


def changed_impurities(network: Network, changes: Mapping[str, Any], actual: Any) -> Any:
    """`actual` is the new table of actual times."""
    fields = [field for field in IMPURITY_FIELDS if field in changes]
    if "impurities" in changes:
        if fields:
            raise InputError(f"replace has both impurities and {fields[0]}. Make one change, and then the other.")
        return changes["impurities"]
    given = {field: _by_impurity(changes[field], field, network) for field in fields}
    routes = actual.routes if isinstance(actual, Listed) else network.routes
    impurities = []
    for substance in network.substances:
        named = Impurity(substance.name, None)
        arguments: dict[str, Any] = {}
        for field in IMPURITY_FIELDS:
            where, change = place(field, named), given.get(field, {}).get(substance.name, {})
            if field != "content" and not _holds(network, substance, field):
                change = {}
            admitted = in_kept_unit(network, where, admit_typed(change, where, shape=network.shape))
            if isinstance(change, Mapping) and field == "content":
                admitted = replace(admitted, value=_content(network, substance, routes, change, where))
            elif isinstance(change, Mapping):
                admitted = replace(admitted, value=_limit(network, substance.limits.get(field), change, where))
            arguments[field] = admitted
        impurities.append(replace(named, **arguments))
    return impurities


def _by_impurity(given: Any, field: str, network: Network) -> dict[str, Any]:
    """For each name, a dict of entries, or a value for the whole argument."""
    if not isinstance(given, Mapping):
        raise InputError(f"{field} is {given!r:.60}. Write a dict keyed by (impurity, site).")
    names = dict.fromkeys(each.name for each in network.substances)
    found: dict[str, Any] = {}
    for key, value in given.items():
        is_entry = isinstance(key, tuple) and len(key) > 1
        name = key[0] if is_entry else key
        if name not in names:
            advice = suggestion(name, names) if names else " The problem has none: pass impurities."
            raise InputError(f"{field} has the key {key!r:.80}, which names no impurity.{advice}")
        if name in given and is_entry:
            raise InputError(f"{field} has both the key {name!r} and the key {key!r}. Keep one form.")
        if is_entry:
            found.setdefault(name, {})[key[1] if len(key) == 2 else key[1:]] = value
        else:
            found[name] = value
    return found


def _holds(network: Network, substance: Substance, kind: str) -> bool:
    """Of the impurities that share a name, those with this kind of limit take its change, or else the first."""
    namesakes = [each for each in network.substances if each.name == substance.name]
    holders = [each for each in namesakes if kind in each.limits] or namesakes[:1]
    return any(each is substance for each in holders)


def _limit(network: Network, kept: Numbers | None, change: Mapping[Any, Any], where: str) -> Numbers | None:
    if not change:
        return kept
    entries = site_entries(change, where, network.destinations, math.inf)
    return with_sites(kept or Numbers.of(math.inf), network.destinations, entries)


def _content(
    network: Network, substance: Substance, routes: Routes, change: Mapping[Any, Any], where: str
) -> Listed | Numbers | None:
    """A source's entry holds for each of its routes that has no entry of its own."""
    of_sources = {
        key: cell
        for key, cell in change.items()
        if not isinstance(cell, Mapping) and (not isinstance(key, tuple) or position(network.sources, key) >= 0)
    }
    of_routes = {key: cell for key, cell in change.items() if key not in of_sources}
    at_sources = site_entries(of_sources, where, network.sources, math.inf)
    if not substance.by_route:
        by_source = with_sites(substance.content, network.sources, at_sources) if of_sources else substance.content
        if not of_routes:
            return by_source
        numbers: Numbers | None = by_source.picked(routes.source.astype(np.intp))
    else:
        spread = on_routes(at_sources, routes.source, routes)
        numbers = with_routes(kept_content(network, substance), network, routes, spread)
    entries = route_entries(of_routes, where, network, math.inf)
    if (unlisted := routes.of_keys(entries.places) < 0).any():
        key = list(of_routes)[min(int(unlisted.argmax()), len(of_routes) - 1)]
        raise InputError(f"{where} has the key {key!r}, which is not a listed route. Give its actual_time too.")
    numbers = with_routes(Column(numbers, math.nan), replace(network, routes=routes), routes, entries)
    return numbers and Listed(routes, numbers)
