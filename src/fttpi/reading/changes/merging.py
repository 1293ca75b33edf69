"""Each argument as the network holds it, with the changes put in. They then pass the usual checks together."""

from __future__ import annotations

import math
from collections.abc import Mapping, Set
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.amounts import UNSTATED
from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Routes, Sites
from fttpi.model.rules.impurities import Impurity, Substance
from fttpi.reading.arguments.blanks import with_blanks_as_none
from fttpi.reading.arguments.converted import IMPURITY_FIELDS, KEYWORDS, TIMES, convert_with_text
from fttpi.reading.arguments.impurities import place
from fttpi.reading.arguments.route_values import is_by_destination
from fttpi.reading.arguments.sides import read_sites
from fttpi.reading.arguments.totals import NO_BOUND, changed_totals
from fttpi.reading.arguments.validation import read_network
from fttpi.reading.changes.entries import Entries, on_routes, route_entries, site_entries, with_routes, with_sites
from fttpi.reading.changes.kept import Column, in_kept_unit, kept_content, kept_on_routes
from fttpi.reading.changes.new_labels import with_new_labels
from fttpi.reading.changes.wildcards import has_wildcard
from fttpi.reading.tables.conversion import Converted
from fttpi.reading.tables.headers import ROUTE_MINIMUMS
from fttpi.reading.tables.labels import find, position, suggestion, unique
from fttpi.reading.tables.listed import Listed

_KEYWORDS = (*KEYWORDS, *IMPURITY_FIELDS, "per", *NO_BOUND)
_NONE_MEANS = {"min_supply": UNSTATED, "min_demand": UNSTATED, **dict.fromkeys(ROUTE_MINIMUMS, 0.0)}  # or else inf


def changed(network: Network, changes: Mapping[str, Any]) -> Network:
    for key in changes:
        if key not in _KEYWORDS:
            raise InputError(f"replace has no argument {key!r}.{suggestion(key, _KEYWORDS)}")
    network = _renamed(network, changes)
    labelled = with_new_labels(network, changes.get("actual_time"))
    if labelled is not network.routes:
        network = with_labels(network, labelled)
    return read_network(_arguments(network, changes), network.routes)


def with_labels(network: Network, labelled: Routes) -> Network:
    """Return the same problem with the labels of another list of routes."""
    return read_network(_arguments(network, {}), labelled)


def _arguments(network: Network, changes: Mapping[str, Any]) -> dict[str, Any]:
    with np.errstate(all="ignore"):
        arguments: dict[str, Any] = {"sources": network.sources, "destinations": network.destinations}
        arguments |= _flags(network, changes)
        arguments |= _site_arguments(network, changes) | _route_arguments(network, changes)
        arguments["impurities"] = changed_impurities(network, changes, arguments["actual_time"].value)
        arguments["totals"] = changed_totals(network, changes)
    return arguments


def _renamed(network: Network, changes: Mapping[str, Any]) -> Network:
    if "sources" not in changes and "destinations" not in changes:
        return network
    supply, demand = (
        replace(side, sites=_new_names(side.sites, changes[key])) if key in changes else side
        for side, key in ((network.supply, "sources"), (network.demand, "destinations"))
    )
    return replace(network, supply=supply, demand=demand)


def _new_names(sites: Sites, given: Any) -> Sites:
    where = f"{sites.noun}s"
    if isinstance(given, Mapping) and not isinstance(given, Set):  # a graph's nodes are both, and only list names
        new_name = {find(sites, old, where): new for old, new in given.items()}
        return Sites(sites.noun, unique((new_name.get(*each) for each in enumerate(sites.names)), where), True)
    renamed = read_sites(sites.noun, given, range(len(sites)), where)
    if len(renamed) != len(sites):
        raise InputError(
            f"{where} has {len(renamed)} names, but there are {len(sites)} {where}. replace keeps the sites: "
            "set one's amount to 0, or build a new Problem."
        )
    return renamed


def _flags(network: Network, changes: Mapping[str, Any]) -> dict[str, Any]:
    held = {
        "allow_unbalanced": network.allow_unbalanced,
        "allow_shortfall": network.allow_shortfall,
        "fair_share": network.fair_share,
    }
    return {key: changes.get(key, kept) for key, kept in held.items()}


def _site_arguments(network: Network, changes: Mapping[str, Any]) -> dict[str, Converted]:
    held = (
        ("supply", network.sources, network.supply.amount),
        ("min_supply", network.sources, network.supply.minimum),
        ("demand", network.destinations, network.demand.amount),
        ("min_demand", network.destinations, network.demand.minimum),
        ("max_sources", network.destinations, network.max_sources),
        ("priority", network.destinations, network.priority),
    )
    arguments = {}
    for key, sites, kept in held:
        stated = with_blanks_as_none(changes.get(key, kept), key)
        given = in_kept_unit(network, key, convert_with_text(stated, key))
        if isinstance(stated, Mapping):
            none = _NONE_MEANS.get(key, math.inf)
            entries = site_entries(stated, key, sites, none)
            given = replace(given, value=with_sites(kept or Numbers.of(none), sites, entries))
        arguments[key] = given
    return arguments


def _route_arguments(network: Network, changes: Mapping[str, Any]) -> dict[str, Converted]:
    """A dict may name routes that the network does not list. So the list is settled first, for all the arguments."""
    kept = kept_on_routes(network)
    converted = {key: convert_with_text(changes.get(key), key, key in TIMES, network.shape) for key in kept}
    edited = [key for key in kept if isinstance(changes.get(key), Mapping)]
    replaced = [key for key in kept if key in changes and key not in edited]
    entries, at_destinations = {}, {}
    for key in edited:
        none = _NONE_MEANS.get(key, math.inf)
        if is_by_destination(converted[key].value, key, network.sources, network.destinations):
            at_destinations[key] = site_entries(changes[key], key, network.destinations, none)
        else:
            entries[key] = route_entries(changes[key], key, network, none)
    if "actual_time" in replaced and network.routes.mode is not None:
        raise InputError(
            "actual_time is an M x N table, which cannot show a pair that has several modes. "
            "Write a dict keyed by (source, destination, mode)."
        )
    named = [each.places for each in entries.values()]
    if "actual_time" in replaced:  # the new table may open any route into those destinations
        first_pairs = np.arange(network.shape[0]) * network.shape[1]
        named += [np.add.outer(first_pairs, each.places).ravel() for each in at_destinations.values()]
    routes = network.routes.with_keys(named)
    entries |= {key: on_routes(each, routes.destination, routes) for key, each in at_destinations.items()}
    arguments = {}
    for key, column in kept.items():
        given = converted[key]
        if not (key in TIMES and set(TIMES) <= set(replaced)):
            given = in_kept_unit(network, key, given)
        if key not in replaced:
            numbers = with_routes(column, network, routes, entries.get(key))
            given = replace(given, value=numbers if numbers is None or numbers.is_scalar else Listed(routes, numbers))
        arguments[key] = given
    if "min_amount" in entries and network.min_amount is not None and network.min_amount.is_scalar:
        arguments["min_amount"] = _on_open_routes(arguments, entries["min_amount"])
    return arguments


def _on_open_routes(arguments: dict[str, Converted], entries: Entries) -> Converted:
    """A scalar minimum covers only the routes that are open after the change."""
    minimums, actual, capacity = (arguments[key].value for key in ("min_amount", "actual_time", "capacity"))
    if not (isinstance(minimums, Listed) and isinstance(actual, Listed)):
        return arguments["min_amount"]
    is_closed = np.isinf(actual.numbers.values)
    if isinstance(capacity, Listed):
        is_closed |= capacity.numbers.values == 0
    is_closed[minimums.routes.of_keys(entries.places)] = False
    return replace(arguments["min_amount"], value=replace(minimums, numbers=minimums.numbers.replaced(is_closed, 0.0)))


def changed_impurities(network: Network, changes: Mapping[str, Any], actual: Any) -> Any:
    """`actual` is the new table of actual times."""
    fields = [field for field in (*IMPURITY_FIELDS, "per") if field in changes]
    if "impurities" in changes:
        if fields:
            raise InputError(f"replace has both impurities and {fields[0]}. Make one change, and then the other.")
        return changes["impurities"]
    given = {field: _by_impurity(changes[field], field, network) for field in fields}
    routes = actual.routes if isinstance(actual, Listed) else network.routes
    impurities = []
    for substance in network.substances:
        kept_per = substance.per.name if substance.per else None
        named = Impurity(substance.name, None, per=given.get("per", {}).get(substance.name, kept_per))
        arguments: dict[str, Any] = {}
        for field in IMPURITY_FIELDS:
            where, change = place(field, named), given.get(field, {}).get(substance.name, {})
            if field != "content" and not _holds(network, substance, field):
                change = {}
            converted = in_kept_unit(network, where, convert_with_text(change, where, shape=network.shape))
            if isinstance(change, Mapping) and field == "content":
                converted = replace(converted, value=_content(network, substance, routes, change, where))
            elif isinstance(change, Mapping):
                converted = replace(converted, value=_limit(network, substance.limits.get(field), change, where))
            arguments[field] = converted
        impurities.append(replace(named, **arguments))
    return impurities


def _by_impurity(given: Any, field: str, network: Network) -> dict[str, Any]:
    """For each name, a dict of entries, or a value for the whole argument."""
    if not isinstance(given, Mapping):
        keys = "impurity" if field == "per" else "(impurity, site)"
        raise InputError(f"{field} is {given!r:.60}. Write a dict keyed by {keys}.")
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
    named = [key for key in of_routes if not has_wildcard(key)]
    if len(named) < len(of_routes):  # a source's entry is as wide as the key (source, ...)
        of_routes |= {source: {...: cell} for source, cell in of_sources.items()}
    entries = route_entries(of_routes, where, network, math.inf)
    if (unlisted := routes.of_keys(entries.places) < 0).any():
        key = named[min(int(unlisted.argmax()), len(named) - 1)]
        raise InputError(f"{where} has the key {key!r}, which is not a listed route. Give its actual_time too.")
    numbers = with_routes(Column(numbers, math.nan), replace(network, routes=routes), routes, entries)
    return numbers and Listed(routes, numbers)
