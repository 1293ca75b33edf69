"""This module carries out `Problem.replace`.

It rebuilds every argument from what the network holds, puts the changes in, and reads the result as a new problem, so
a changed problem passes the same checks as any other. Each argument meets one of three cases:

- It is not among the changes, and keeps its values.
- Its change is a dict, which *edits* it: only the entries that the dict names are changed.
- Its change is anything else, which *replaces* it whole.
"""

from __future__ import annotations

from collections.abc import Mapping, Set
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.model.fields import ARGUMENTS, FLAG_FIELDS, ROUTE_FIELDS, SITE_FIELDS, Field
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Routes, Sites
from fttpi.reading.arguments.blanks import with_blanks_as_none
from fttpi.reading.arguments.converted import TIMES, convert_field_with_text
from fttpi.reading.arguments.route_values import is_by_destination
from fttpi.reading.arguments.sides import read_sites
from fttpi.reading.arguments.totals import NO_BOUND, changed_totals
from fttpi.reading.arguments.validation import read_network
from fttpi.reading.changes.entries import (
    EditedArgument,
    NewValues,
    edited_route_values,
    edited_site_values,
    route_entries,
    site_entries,
    site_entries_on_routes,
)
from fttpi.reading.changes.impurities import IMPURITY_CHANGES, changed_impurities
from fttpi.reading.changes.kept import in_kept_unit, kept_column
from fttpi.reading.changes.new_labels import with_new_labels
from fttpi.reading.tables.conversion import Converted
from fttpi.reading.tables.labels import find, unique
from fttpi.reading.tables.listed import Listed
from fttpi.reading.tables.suggestions import suggestion

# `replace` takes the arguments of `Problem`, those of its impurities, and the bounds of its totals.
KEYWORDS = (*ARGUMENTS, *IMPURITY_CHANGES, *NO_BOUND)


def changed_network(network: Network, changes: Mapping[str, Any]) -> Network:
    """Return the validated network that results from `changes`, which are the keyword arguments of `replace`."""
    for keyword in changes:
        if keyword not in KEYWORDS:
            raise InputError(f"replace has no argument {keyword!r}.{suggestion(keyword, KEYWORDS)}")
    # The keys of the other changes may use the new names of sites, and the modes of routes that this change opens.
    network = _with_renamed_sites(network, changes)
    labelled = with_new_labels(network, changes.get("actual_time"))
    if labelled is not network.routes:
        network = with_labels(network, labelled)
    return read_network(_merged_arguments(network, changes), labelled=network.routes)


def with_labels(network: Network, labelled: Routes) -> Network:
    """Return the same problem, in which each route's mode is the label that its pair has in `labelled`."""
    return read_network(_merged_arguments(network, changes={}), labelled)


def _merged_arguments(network: Network, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return all the arguments of `Problem`: the network's own, with the changes put in."""
    arguments: dict[str, Any] = {"sources": network.sources, "destinations": network.destinations}
    with np.errstate(all="ignore"):
        for field in FLAG_FIELDS:
            arguments[field.name] = changes.get(field.name, network.states(field))
        for field in SITE_FIELDS:
            arguments[field.name] = _merged_site_argument(network, field, changes)
        arguments |= _merged_route_arguments(network, changes)
        actual_time = arguments["actual_time"].value
        # Times that replace the old ones whole have not been read yet, so they have no list of routes.
        routes = actual_time.routes if isinstance(actual_time, Listed) else network.routes
        arguments["impurities"] = changed_impurities(network, changes, routes)
        arguments["totals"] = changed_totals(network, changes)
    return arguments


def _with_renamed_sites(network: Network, changes: Mapping[str, Any]) -> Network:
    """Return the network with the names that the changes `sources` and `destinations` give, if there are any."""
    if "sources" in changes:
        sources = _renamed_sites(network.sources, changes["sources"])
        network = replace(network, supply=replace(network.supply, sites=sources))
    if "destinations" in changes:
        destinations = _renamed_sites(network.destinations, changes["destinations"])
        network = replace(network, demand=replace(network.demand, sites=destinations))
    return network


def _renamed_sites(sites: Sites, change: Any) -> Sites:
    """Return the sites under new names. `change` is a dict from some old names to new ones, or lists all the names."""
    where = f"{sites.noun}s"
    # A graph's nodes are a mapping and a set at once, and only list names.
    if isinstance(change, Mapping) and not isinstance(change, Set):
        new_name_of_site = {find(sites, old, where): new for old, new in change.items()}
        names = [new_name_of_site.get(site, old) for site, old in enumerate(sites.names)]
        return Sites(sites.noun, unique(names, where), named=True)
    # The amounts only say how many sites to number, if `change` is None.
    renamed = read_sites(sites.noun, change, amounts=range(len(sites)), where=where)
    if len(renamed) != len(sites):
        raise InputError(
            f"{where} has {len(renamed)} names, but there are {len(sites)} {where}. replace keeps the sites: "
            "set one's amount to 0, or build a new Problem."
        )
    return renamed


def _merged_site_argument(network: Network, field: Field, changes: Mapping[str, Any]) -> Converted:
    """Return one argument on sites after `replace`. A dict in `changes` edits it, and any other value replaces it."""
    kept = network.numbers_of(field)
    stated = with_blanks_as_none(changes.get(field.name, kept), field)
    converted = in_kept_unit(network, field.name, convert_field_with_text(stated, field))
    if not isinstance(stated, Mapping):
        return converted
    sites = network.sites_of(field)
    entries = site_entries(stated, EditedArgument.of(field), sites)
    return replace(converted, value=edited_site_values(kept or Numbers.of(field.neutral), sites, entries))


def _merged_route_arguments(network: Network, changes: Mapping[str, Any]) -> dict[str, Converted]:
    """Return every argument on routes after `replace`, by name. A dict edits one, and any other value replaces it.

    An edit may name routes that the network does not list. So the new list of routes is settled first, and each
    argument that is kept or edited is then put on that list.
    """
    converted = {
        field.name: convert_field_with_text(changes.get(field.name), field, network.shape) for field in ROUTE_FIELDS
    }
    replaced = {name for name in converted if name in changes and not isinstance(changes[name], Mapping)}
    routes, edits = _read_route_edits(network, changes, converted, times_are_replaced="actual_time" in replaced)

    arguments = {}
    for field in ROUTE_FIELDS:
        argument = converted[field.name]
        # Where all the times are replaced together, nothing is left in the old unit that they must agree with.
        may_change_unit = field.name in TIMES and replaced.issuperset(TIMES)
        if not may_change_unit:
            argument = in_kept_unit(network, field.name, argument)
        if field.name not in replaced:
            numbers = edited_route_values(kept_column(network, field), network, routes, edits.get(field.name))
            value = numbers if numbers is None or numbers.is_scalar else Listed(routes, numbers)
            argument = replace(argument, value=value)
        arguments[field.name] = argument

    had_scalar_minimum = network.min_amount is not None and network.min_amount.is_scalar
    if had_scalar_minimum and "min_amount" in edits:
        arguments["min_amount"] = _minimums_on_open_routes(arguments, edits["min_amount"])
    return arguments


def _read_route_edits(
    network: Network, changes: Mapping[str, Any], converted: Mapping[str, Converted], *, times_are_replaced: bool
) -> tuple[Routes, dict[str, NewValues]]:
    """Return the network's routes together with any that the edits add, and each edited argument's entries on them.

    Args:
        changes: the keyword arguments of `replace`.
        converted: the change of each argument on routes, in its plain form.
        times_are_replaced: whether `actual_time` is given as a whole new table, which may open any pair of sites.
    """
    edits_by_route: dict[str, NewValues] = {}  # Their `places` are route keys, as in `Routes.keys`.
    edits_by_destination: dict[str, NewValues] = {}  # Their `places` are the indices of destinations.
    for field in ROUTE_FIELDS:
        name = field.name
        edit = changes.get(name)
        if not isinstance(edit, Mapping):
            continue
        if is_by_destination(field, converted[name].value, network.sources, network.destinations):
            edits_by_destination[name] = site_entries(edit, EditedArgument.of(field), network.destinations)
        else:
            edits_by_route[name] = route_entries(edit, EditedArgument.of(field), network)

    wanted_keys = [entries.places for entries in edits_by_route.values()]
    if times_are_replaced:
        if network.routes.mode is not None:
            raise InputError(
                "actual_time is an M x N table, which cannot show a pair that has several modes. "
                "Write a dict keyed by (source, destination, mode)."
            )
        # The new times may open any route into an edited destination, so the edit must reach every such pair.
        source_count, destination_count = network.shape
        first_pair_of_source = np.arange(source_count) * destination_count
        for entries in edits_by_destination.values():
            pairs_into_destinations = np.add.outer(first_pair_of_source, entries.places)
            wanted_keys.append(pairs_into_destinations.ravel())  # Without modes, a route's key is its pair number.
    routes = network.routes.with_keys(wanted_keys)

    for name, entries in edits_by_destination.items():
        edits_by_route[name] = site_entries_on_routes(entries, routes.destination, routes)
    return routes, edits_by_route


def _minimums_on_open_routes(arguments: Mapping[str, Converted], edit: NewValues) -> Converted:
    """Return the merged `min_amount` with 0 on each route that is closed after the change, unless `edit` names it.

    A scalar minimum covers only the open routes. An edit repeats it for every route, and on a closed one it would
    then be refused.
    """
    minimums = arguments["min_amount"].value
    actual_time = arguments["actual_time"].value
    capacity = arguments["capacity"].value
    if not (isinstance(minimums, Listed) and isinstance(actual_time, Listed)):
        return arguments["min_amount"]
    loses_minimum = np.isinf(actual_time.numbers.values)
    if isinstance(capacity, Listed):
        loses_minimum |= capacity.numbers.values == 0
    loses_minimum[minimums.routes.of_keys(edit.places)] = False
    on_open_routes = replace(minimums, numbers=minimums.numbers.replaced(loses_minimum, 0.0))
    return replace(arguments["min_amount"], value=on_open_routes)
