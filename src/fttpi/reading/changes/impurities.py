"""This module puts into a network's impurities the changes that `replace` is given for their contents and limits.

Such a change is a dict. A key that is an impurity's name replaces that impurity's whole argument, or edits it if the
value is a dict too. A key such as (impurity, site) edits one entry.
"""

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
from fttpi.model.rules.impurities import LIMIT_KINDS, Impurity, Substance
from fttpi.reading.arguments.converted import IMPURITY_NUMBERS, convert_with_text
from fttpi.reading.arguments.impurities import impurity_where
from fttpi.reading.changes.entries import (
    EditedArgument,
    edited_route_values,
    edited_site_values,
    route_entries,
    site_entries,
    site_entries_on_routes,
)
from fttpi.reading.changes.kept import KeptColumn, in_kept_unit, kept_content
from fttpi.reading.changes.wildcards import has_wildcard
from fttpi.reading.tables.conversion import Converted
from fttpi.reading.tables.listed import Listed
from fttpi.reading.tables.route_keys import is_route_key
from fttpi.reading.tables.suggestions import suggestion

IMPURITY_CHANGES = (*IMPURITY_NUMBERS, "per")  # the arguments of `Impurity` that `replace` takes


def changed_impurities(network: Network, changes: Mapping[str, Any], routes: Routes) -> Any:
    """Return the argument `impurities` of the problem that `replace` makes, whose list of routes is `routes`."""
    changed_arguments = [argument for argument in IMPURITY_CHANGES if argument in changes]
    if "impurities" in changes:
        if changed_arguments:
            raise InputError(
                f"replace has both impurities and {changed_arguments[0]}. Make one change, and then the other."
            )
        return changes["impurities"]
    changes_of_impurity: dict[str, dict[str, Any]] = {substance.name: {} for substance in network.substances}
    for argument in changed_arguments:
        for name, change in _split_by_impurity(changes[argument], argument, network).items():
            changes_of_impurity[name][argument] = change
    return [
        _changed_impurity(network, substance, changes_of_impurity[substance.name], routes)
        for substance in network.substances
    ]


def _split_by_impurity(change: Any, argument: str, network: Network) -> dict[str, Any]:
    """Split what `replace` was given for one `argument` of the impurities, such as "content", by impurity's name.

    Each impurity's change is a dict by site or route, or else a value that replaces its whole argument.
    """
    if not isinstance(change, Mapping):
        keys = "impurity" if argument == "per" else "(impurity, site)"
        raise InputError(f"{argument} is {change!r:.60}. Write a dict keyed by {keys}.")
    names = dict.fromkeys(substance.name for substance in network.substances)
    by_name: dict[str, Any] = {}
    for key, value in change.items():
        is_entry = isinstance(key, tuple) and len(key) > 1
        name = key[0] if is_entry else key
        if name not in names:
            advice = suggestion(name, names) if names else " The problem has none: pass impurities."
            raise InputError(f"{argument} has the key {key!r:.80}, which names no impurity.{advice}")
        if not is_entry:
            by_name[name] = value
            continue
        if name in change:
            raise InputError(f"{argument} has both the key {name!r} and the key {key!r}. Keep one form.")
        site_or_route = key[1] if len(key) == 2 else key[1:]
        by_name.setdefault(name, {})[site_or_route] = value
    return by_name


def _changed_impurity(network: Network, substance: Substance, changes: Mapping[str, Any], routes: Routes) -> Impurity:
    """Return a substance as an `Impurity` of converted tables, with its own `changes`, by argument, put in.

    An argument that has no change is treated as an edit with no entries, which keeps its values.
    """

    def converted_change(argument: str, change: Any) -> Converted:
        where = impurity_where(argument, substance)
        return in_kept_unit(network, where, convert_with_text(change, where, shape=network.shape))

    change = changes.get("content", {})
    content = converted_change("content", change)
    if isinstance(change, Mapping):
        content = replace(content, value=_edited_content(network, substance, change, routes))

    limits = {}
    for kind in LIMIT_KINDS:
        change = changes.get(kind, {}) if _takes_change(network, substance, kind) else {}
        limits[kind] = converted_change(kind, change)
        if isinstance(change, Mapping):
            limits[kind] = replace(limits[kind], value=_edited_limit(network, substance, kind, change))

    kept_per = substance.per.name if substance.per else None
    return Impurity(substance.name, content, **limits, per=changes.get("per", kept_per))


def _takes_change(network: Network, substance: Substance, kind: str) -> bool:
    """Return whether a change of one kind of limit applies to this substance, among those that share its name.

    It applies to those that have such a limit already. If none has, it applies to the first.
    """
    namesakes = [other for other in network.substances if other.name == substance.name]
    affected = [namesake for namesake in namesakes if kind in namesake.limits] or namesakes[:1]
    return any(namesake is substance for namesake in affected)


def _edited_limit(network: Network, substance: Substance, kind: str, edit: Mapping[Any, Any]) -> Numbers | None:
    """Return one kind of limit on a substance, with the entries of `edit`, which is keyed by destination, put in."""
    kept = substance.limits.get(kind)
    if not edit:
        return kept
    entries = site_entries(edit, EditedArgument(impurity_where(kind, substance)), network.destinations)
    return edited_site_values(kept or Numbers.of(math.inf), network.destinations, entries)


def _edited_content(
    network: Network, substance: Substance, edit: Mapping[Any, Any], routes: Routes
) -> Listed | Numbers | None:
    """Return a substance's content with the entries of `edit` put in. Its keys may be sources or routes.

    A source's entry holds for each of its routes that has no entry of its own. A content that has one value for each
    source stays so, unless the edit names a route. Otherwise the result has a value for each of `routes`.
    """
    where = impurity_where("content", substance)
    source_edit = {key: cell for key, cell in edit.items() if _is_source_entry(network, key, cell)}
    route_edit = {key: cell for key, cell in edit.items() if key not in source_edit}
    source_entries = site_entries(source_edit, EditedArgument(where), network.sources)

    # The entries for sources go in first, so that those for routes overwrite them.
    if substance.by_route:
        on_their_routes = site_entries_on_routes(source_entries, routes.source, routes)
        by_route = edited_route_values(kept_content(network, substance), network, routes, on_their_routes)
    else:
        by_source = substance.content
        if source_edit:
            by_source = edited_site_values(by_source, network.sources, source_entries)
        if not route_edit:
            return by_source
        by_route = by_source.picked(routes.source.astype(np.intp))

    full_keys = [key for key in route_edit if not has_wildcard(key)]
    if len(full_keys) < len(route_edit):
        # Against a key with wildcards, a source's entry competes as the key (source, ...) would.
        route_edit |= {source: {...: cell} for source, cell in source_edit.items()}
    entries = route_entries(route_edit, EditedArgument(where), network)
    is_unlisted = routes.of_keys(entries.places) < 0
    if is_unlisted.any():
        # A nested dict gives several entries for one key, so the entry's number may lie beyond the keys.
        key = full_keys[min(int(is_unlisted.argmax()), len(full_keys) - 1)]
        raise InputError(f"{where} has the key {key!r}, which is not a listed route. Give its actual_time too.")
    # `by_route` is on `routes` already, so it goes with a network that has that list.
    numbers = edited_route_values(
        KeptColumn(by_route, absent=math.nan), replace(network, routes=routes), routes, entries
    )
    return None if numbers is None else Listed(routes, numbers)


def _is_source_entry(network: Network, key: Any, cell: Any) -> bool:
    """Return whether an entry of an edit is for a whole source. The others are for routes."""
    if isinstance(cell, Mapping):
        return False
    return not is_route_key(key, network.sources)
