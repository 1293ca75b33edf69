"""From a stored dict to the arguments of `Problem`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.routes import Routes, Sites
from fttpi.model.rules.impurities import LIMIT_KINDS, Impurity
from fttpi.model.rules.totals import Total
from fttpi.reading.arguments.converted import KEYWORDS
from fttpi.reading.arguments.sides import read_sites
from fttpi.reading.arguments.totals import SELECTORS, TOTAL_FIELDS, KeyedCells, listed_totals, weight_column
from fttpi.reading.changes.merging import with_labels
from fttpi.reading.tables.cells import from_cells, is_number_text
from fttpi.reading.tables.conversion import Converted, convert
from fttpi.reading.tables.forms import Cells, as_objects, sized
from fttpi.reading.tables.headers import LABELS, NUMBERS, ROUTE_MINIMUMS
from fttpi.reading.tables.labels import suggestion
from fttpi.reading.tables.listed import Listed, site_indices, sorted_routes
from fttpi.storage.names import INTEGER_NAMES, ROUTE_MODES, NameReader, refuse_rounded_names
from fttpi.storage.values import is_version, with_precision

_REQUIRED = {
    1: ("supply", "demand", "actual_time"),
    2: ("supply", "demand", "routes"),
    3: ("supply", "demand", "routes", "totals"),
}
_OPTIONAL = (*(key for key in KEYWORDS if key not in _REQUIRED[1]), "version", "precision", INTEGER_NAMES, ROUTE_MODES)


def arguments(stored: Any) -> dict[str, Any]:
    """The keyword arguments of the `Problem` that `stored` describes."""
    version = _version(stored)
    require_keys(stored, f"The problem, read as version {version},", _REQUIRED[version], _OPTIONAL)
    found = {key: value for key, value in stored.items() if key not in ("version", INTEGER_NAMES, ROUTE_MODES)}
    found["impurities"] = _impurities(found.get("impurities"))
    names = NameReader(stored)
    found |= {side: names.opened_all(found.get(side)) for side in ("sources", "destinations")}
    found["totals"] = _totals(found.get("totals"), names)
    if version > 1:
        return _from_rows(found, names)
    found = with_precision(found, "The problem")
    if "version" in stored:  # whatever was stored must open, even if its times look like a table with margins
        found["actual_time"] = convert(found["actual_time"], "actual_time", may_be_time=True)
    return found


def with_stored_modes(network: Network, stored: Mapping[str, Any]) -> Network:
    """Return the opened network with the modes that are stored beside its routes, if there are any."""
    if stored.get(ROUTE_MODES) is None:
        return network
    keys = list(map(NameReader(stored).opened, sized(stored[ROUTE_MODES], ROUTE_MODES)))
    for key in keys:
        if not (isinstance(key, tuple) and len(key) == len(LABELS)):
            raise InputError(f"{ROUTE_MODES} holds {key!r:.60}. Write a list of [source, destination, mode].")
    labels = {name: as_objects([key[part] for key in keys]) for part, name in enumerate(LABELS)}
    labelled, _ = _listed_routes(labels, network.sources, network.destinations, ROUTE_MODES)
    if labelled.mode is not None or network.routes.stated_mode is not None:
        raise InputError(f"{ROUTE_MODES} gives a pair a second mode. List such routes in routes, each with its mode.")
    return with_labels(network, labelled)


def _version(stored: Any) -> int:
    if not isinstance(stored, Mapping):
        raise InputError(f"The problem must be a dict, but is {stored!r:.60}.")
    if "problem" in stored and "shipments" in stored:
        raise InputError("This is a stored solution, not a problem. Open it with Solution.from_dict.")
    version = stored.get("version", 2 if "routes" in stored else 1)
    if not is_version(version, _REQUIRED):
        raise InputError(f"The problem has version {version!r:.60}, but this release of fttpi reads versions 1 to 3.")
    return int(version)


def require_keys(stored: Any, what: str, required: tuple[str, ...], optional: tuple[str, ...]) -> None:
    if not isinstance(stored, Mapping):
        raise InputError(f"{what} must be a dict, but is {stored!r:.60}.")
    for key in stored:
        if key not in required + optional:
            raise InputError(f"{what} has the unknown key {key!r}.{suggestion(key, required + optional)}")
    for key in required:
        if key not in stored:
            raise InputError(f"{what} is missing the key {key!r}.")


def _impurities(stored: Any) -> list[Impurity]:
    opened = []
    for each in () if stored is None else sized(stored, "impurities"):
        if not isinstance(each, Impurity):
            require_keys(each, "An impurity", ("name", "content"), ("precision", *LIMIT_KINDS, "per"))
            each = Impurity(**with_precision(each, "An impurity"))
        opened.append(each)
    return opened


def _totals(stored: Any, names: NameReader) -> list[Total]:
    listed = () if stored is None else sized(stored, "totals")
    return listed_totals(each if isinstance(each, Total) else _total(each, names) for each in listed)


def _total(stored: Any, names: NameReader) -> Total:
    require_keys(stored, "A total", ("name",), (*SELECTORS, *TOTAL_FIELDS, "weighted_routes", "precision"))
    found = with_precision(stored, "A total")
    found |= {field: names.opened_all(found.get(field)) for field in SELECTORS}
    if isinstance(weight := found.get("weight"), str) and "/" in weight and is_number_text(weight):
        found["weight"] = from_cells([weight], ())  # a stored fraction, and no column's name
    if "weighted_routes" in found:
        keys, cells = names.opened_all(found.pop("weighted_routes")), found.get("weight")
        if not (isinstance(keys, list) and isinstance(cells, list) and len(keys) == len(cells)):
            raise InputError(f"The total {found['name']!r:.60} needs a list of one weight for each of weighted_routes.")
        found["weight"] = Converted(KeyedCells(keys, cells))
    return Total(**found)


def _from_rows(found: dict[str, Any], names: NameReader) -> dict[str, Any]:
    contents = tuple(each.content for each in found["impurities"] if isinstance(each.content, str))
    columns = _columns(found.pop("routes"), contents, tuple(filter(None, map(weight_column, found["totals"]))))
    for key in columns:
        if found.get(key) is not None:
            raise InputError(f"The problem has {key} both in its routes and beside them. Keep one.")
    found = with_precision(found | columns, "The problem")
    found |= {side: convert(found[side], side) for side in ("supply", "demand")}
    sources = read_sites("source", found.get("sources"), found["supply"].value, "supply")
    destinations = read_sites("destination", found.get("destinations"), found["demand"].value, "demand")
    labels = {key: as_objects(names.opened_all(found.pop(key))) for key in columns if key in LABELS}
    routes, rows = _listed_routes(labels, sources, destinations, "routes")
    listed = {}
    for key in (key for key in columns if key not in LABELS):
        column = from_cells(found.pop(key), (len(rows),), 0.0 if key in ROUTE_MINIMUMS else math.inf)
        listed[key] = Listed(routes, column.picked(rows), lambda route: _place(int(rows[route])))
    found["impurities"] = [
        replace(each, content=listed[each.content]) if isinstance(each.content, str) else each
        for each in found["impurities"]
    ]
    found["totals"] = [
        replace(each, weight=listed[header]) if (header := weight_column(each)) in listed else each
        for each in found["totals"]
    ]
    by_route = {key: listed[key] for key in NUMBERS if key in listed}
    return found | by_route | {"sources": sources, "destinations": destinations}


def _listed_routes(labels: dict[str, Cells], sources: Sites, destinations: Sites, where: str) -> tuple[Routes, Indices]:
    """Return the routes that the columns of names describe, and the row of each."""
    for sites in (sources, destinations):
        refuse_rounded_names(labels[sites.noun], sites.names, where)
    source, destination = (
        site_indices(labels[each.noun], each, lambda row: f"{where}, {_place(row)}") for each in (sources, destinations)
    )
    return sorted_routes((sources, destinations), source, destination, labels.get("mode"), _place)


def _place(row: int) -> str:
    return f"row {row + 1}"


def _columns(stored: Any, contents: tuple[str, ...], weights: tuple[str, ...]) -> dict[str, list[Any]]:
    """A key that some rows lack is null in those."""
    if isinstance(stored, Mapping):
        raise InputError("The problem's routes must be a list of dicts. For other tables, use Problem.from_routes.")
    rows, required = list(sized(stored, "routes")), ("source", "destination", "actual_time", *contents)
    keys = dict.fromkeys(required)
    for number, row in enumerate(rows, 1):
        if not isinstance(row, Mapping) or row.keys() != keys.keys():
            require_keys(row, f"routes, row {number}", required, ("mode", *NUMBERS, *weights))
            keys |= dict.fromkeys(row)
    return {key: [row.get(key) for row in rows] for key in keys}
