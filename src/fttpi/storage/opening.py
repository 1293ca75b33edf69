"""This module turns a stored dict, of any version, into the arguments of `Problem`, which validates them as usual."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.fields import ARGUMENTS, FIELD_BY_NAME, ROUTE_FIELDS
from fttpi.model.network import Network
from fttpi.model.routes import Routes, Sites
from fttpi.model.rules.impurities import LIMIT_KINDS, Impurity
from fttpi.model.rules.totals import Total
from fttpi.reading.arguments.sides import read_sites
from fttpi.reading.arguments.totals import SELECTORS, TOTAL_FIELDS, KeyedCells, listed_totals, weight_column
from fttpi.reading.changes.merging import with_labels
from fttpi.reading.tables.cells import from_cells, is_number_text
from fttpi.reading.tables.conversion import Converted, convert_field
from fttpi.reading.tables.forms import Cells, as_objects, sized
from fttpi.reading.tables.headers import NAME_COLUMNS
from fttpi.reading.tables.listed import Listed, site_indices, sorted_routes
from fttpi.reading.tables.suggestions import suggestion
from fttpi.storage.names import INTEGER_NAMES, ROUTE_MODES, NameReader, refuse_rounded_names
from fttpi.storage.values import is_version, with_precision
from fttpi.storage.versions import LATEST, VERSIONS

# Any optional key is accepted in any version, since programs edit stored problems without changing their versions.
_OPTIONAL_KEYS = (
    *(name for name in ARGUMENTS if name not in ("supply", "demand", "actual_time")),
    *("version", "precision", INTEGER_NAMES, ROUTE_MODES),
)
_ROUTE_FIELD_BY_NAME = {field.name: field for field in ROUTE_FIELDS}


def stored_arguments(stored: Any) -> dict[str, Any]:
    """Return the keyword arguments of the `Problem` that a stored dict describes."""
    version = _read_version(stored)
    require_keys(stored, f"The problem, read as version {version},", _required_keys(version), _OPTIONAL_KEYS)
    arguments = {key: value for key, value in stored.items() if key not in ("version", INTEGER_NAMES, ROUTE_MODES)}
    arguments["impurities"] = _opened_impurities(stored.get("impurities"))
    names = NameReader(stored)
    arguments["sources"] = names.opened_all(stored.get("sources"))
    arguments["destinations"] = names.opened_all(stored.get("destinations"))
    arguments["totals"] = _opened_totals(stored.get("totals"), names)
    if version > 1:
        return _with_rows_read(arguments, names)
    arguments = with_precision(arguments, "The problem")
    if "version" in stored:
        # Whatever we stored must open. Converted times are not refused for looking like a table with margins.
        arguments["actual_time"] = convert_field(arguments["actual_time"], FIELD_BY_NAME["actual_time"])
    return arguments


def with_stored_modes(network: Network, stored: Mapping[str, Any]) -> Network:
    """Return the opened network with the modes that are stored beside its routes, if there are any.

    They are stored so, as [source, destination, mode], only where no pair of sites has two routes.
    """
    if stored.get(ROUTE_MODES) is None:
        return network
    keys = list(map(NameReader(stored).opened, sized(stored[ROUTE_MODES], ROUTE_MODES)))
    for key in keys:
        if not (isinstance(key, tuple) and len(key) == len(NAME_COLUMNS)):
            raise InputError(f"{ROUTE_MODES} holds {key!r:.60}. Write a list of [source, destination, mode].")
    labels = {name: as_objects([key[part] for key in keys]) for part, name in enumerate(NAME_COLUMNS)}
    labelled, _ = _listed_routes(labels, network.sources, network.destinations, ROUTE_MODES)
    if labelled.mode is not None or network.routes.stated_mode is not None:
        raise InputError(f"{ROUTE_MODES} gives a pair a second mode. List such routes in routes, each with its mode.")
    return with_labels(network, labelled)


def require_keys(stored: Any, what: str, required: tuple[str, ...], optional: tuple[str, ...]) -> None:
    """Refuse anything but a dict that has all the `required` keys and no unknown one. `what` opens the message."""
    if not isinstance(stored, Mapping):
        raise InputError(f"{what} must be a dict, but is {stored!r:.60}.")
    for key in stored:
        if key not in required + optional:
            raise InputError(f"{what} has the unknown key {key!r}.{suggestion(key, required + optional)}")
    for key in required:
        if key not in stored:
            raise InputError(f"{what} is missing the key {key!r}.")


def _read_version(stored: Any) -> int:
    """Return the version of a stored problem. One that states none is version 2 if it has `routes`, or else 1."""
    if not isinstance(stored, Mapping):
        raise InputError(f"The problem must be a dict, but is {stored!r:.60}.")
    if "problem" in stored and "shipments" in stored:
        raise InputError("This is a stored solution, not a problem. Open it with Solution.from_dict.")
    version = stored.get("version", 2 if "routes" in stored else 1)
    if not is_version(version, VERSIONS):
        raise InputError(
            f"The problem has version {version!r:.60}, but this release of fttpi reads versions 1 to {LATEST}."
        )
    return int(version)


def _required_keys(version: int) -> tuple[str, ...]:
    """Return the keys that a stored problem of this version must have."""
    if version == 1:
        return "supply", "demand", "actual_time"
    if version == 2:
        return "supply", "demand", "routes"
    return "supply", "demand", "routes", "totals"


def _opened_impurities(stored: Any) -> list[Impurity]:
    """Return the stored list of impurities as `Impurity` objects. It may be null, or hold such objects already."""
    if stored is None:
        return []
    impurities = []
    for impurity in sized(stored, "impurities"):
        if not isinstance(impurity, Impurity):
            require_keys(impurity, "An impurity", ("name", "content"), ("precision", *LIMIT_KINDS, "per"))
            impurity = Impurity(**with_precision(impurity, "An impurity"))
        impurities.append(impurity)
    return impurities


def _opened_totals(stored: Any, names: NameReader) -> list[Total]:
    """Return the stored list of totals as `Total` objects. The list may be null, or hold such objects already."""
    listed = () if stored is None else sized(stored, "totals")
    return listed_totals(total if isinstance(total, Total) else _opened_total(total, names) for total in listed)


def _opened_total(stored: Any, names: NameReader) -> Total:
    """Return the `Total` that a stored dict describes."""
    require_keys(stored, "A total", ("name",), (*SELECTORS, *TOTAL_FIELDS, "weighted_routes", "precision"))
    keywords = with_precision(stored, "A total")
    for selector in SELECTORS:
        keywords[selector] = names.opened_all(keywords.get(selector))
    weight = keywords.get("weight")
    is_stored_fraction = isinstance(weight, str) and "/" in weight and is_number_text(weight)
    if is_stored_fraction:  # Left as text, it would be taken for the name of a column.
        keywords["weight"] = from_cells([weight], shape=())
    if "weighted_routes" in keywords:
        keys = names.opened_all(keywords.pop("weighted_routes"))
        if not (isinstance(keys, list) and isinstance(weight, list) and len(keys) == len(weight)):
            raise InputError(
                f"The total {keywords['name']!r:.60} needs a list of one weight for each of weighted_routes."
            )
        keywords["weight"] = Converted(KeyedCells(keys, weight))
    return Total(**keywords)


def _with_rows_read(arguments: dict[str, Any], names: NameReader) -> dict[str, Any]:
    """Return a stored problem's arguments with its list `routes` taken apart into columns.

    Each column becomes the argument of its name, or takes the place of a content or a weight that names it.
    """
    impurities, totals = arguments["impurities"], arguments["totals"]
    content_keys = tuple(impurity.content for impurity in impurities if isinstance(impurity.content, str))
    weight_keys = tuple(filter(None, map(weight_column, totals)))
    cells_by_key = _columns_of_rows(arguments.pop("routes"), content_keys, weight_keys)
    for key in cells_by_key:
        if arguments.get(key) is not None:
            raise InputError(f"The problem has {key} both in its routes and beside them. Keep one.")
    # The key `precision` speaks of the columns and of the other arguments alike, so it is applied to all together.
    arguments = with_precision(arguments | cells_by_key, "The problem")
    cells_by_key = {key: arguments.pop(key) for key in cells_by_key}

    for name in ("supply", "demand"):
        arguments[name] = convert_field(arguments[name], FIELD_BY_NAME[name])
    sources = read_sites("source", arguments.get("sources"), arguments["supply"].value, "supply")
    destinations = read_sites("destination", arguments.get("destinations"), arguments["demand"].value, "demand")
    columns = _columns_on_routes(cells_by_key, sources, destinations, names)

    arguments["impurities"] = []
    for impurity in impurities:
        if isinstance(impurity.content, str):
            impurity = replace(impurity, content=columns[impurity.content])
        arguments["impurities"].append(impurity)
    arguments["totals"] = []
    for total in totals:
        weight_key = weight_column(total)
        if weight_key in columns:
            total = replace(total, weight=columns[weight_key])
        arguments["totals"].append(total)
    on_routes = {name: columns[name] for name in _ROUTE_FIELD_BY_NAME if name in columns}
    return arguments | on_routes | {"sources": sources, "destinations": destinations}


def _columns_of_rows(rows: Any, content_keys: tuple[str, ...], weight_keys: tuple[str, ...]) -> dict[str, list[Any]]:
    """Return the stored rows of routes as a list of cells for each key. A key that some rows lack is None in those.

    `content_keys` and `weight_keys` are the further keys that impurities and totals name. Every row needs the former.
    """
    if isinstance(rows, Mapping):
        raise InputError("The problem's routes must be a list of dicts. For other tables, use Problem.from_routes.")
    rows = list(sized(rows, "routes"))
    required = ("source", "destination", "actual_time", *content_keys)
    optional = ("mode", *_ROUTE_FIELD_BY_NAME, *weight_keys)
    keys_so_far = dict.fromkeys(required)
    for number, row in enumerate(rows, 1):
        # Most rows have the keys of those before them, and need no further check.
        if not isinstance(row, Mapping) or row.keys() != keys_so_far.keys():
            require_keys(row, f"routes, row {number}", required, optional)
            keys_so_far |= dict.fromkeys(row)
    return {key: [row.get(key) for row in rows] for key in keys_so_far}


def _columns_on_routes(
    cells_by_key: Mapping[str, list[Any]], sources: Sites, destinations: Sites, names: NameReader
) -> dict[str, Listed]:
    """Return each stored column of numbers as a `Listed`, on the routes that source, destination and mode name."""
    labels = {key: as_objects(names.opened_all(cells)) for key, cells in cells_by_key.items() if key in NAME_COLUMNS}
    routes, row_of_route = _listed_routes(labels, sources, destinations, "routes")

    def describe_row(route: int) -> str:
        return _row_words(int(row_of_route[route]))

    columns = {}
    for key, cells in cells_by_key.items():
        if key in NAME_COLUMNS:
            continue
        field = _ROUTE_FIELD_BY_NAME.get(key)  # A column of contents or weights has none.
        numbers = from_cells(cells, (len(row_of_route),), none=math.inf if field is None else field.value_of_none)
        columns[key] = Listed(routes, numbers.picked(row_of_route), describe_row)
    return columns


def _listed_routes(labels: dict[str, Cells], sources: Sites, destinations: Sites, where: str) -> tuple[Routes, Indices]:
    """Return the sorted routes that some stored rows name, and the row of each.

    `labels` has the rows' columns "source", "destination" and perhaps "mode". `where` names the rows in messages.
    """

    def describe_row(row: int) -> str:
        return f"{where}, {_row_words(row)}"

    for sites in (sources, destinations):
        refuse_rounded_names(labels[sites.noun], sites.names, where)
    source = site_indices(labels["source"], sources, describe_row)
    destination = site_indices(labels["destination"], destinations, describe_row)
    return sorted_routes((sources, destinations), source, destination, labels.get("mode"), _row_words)


def _row_words(row: int) -> str:
    """Return the words for a row in a message, where rows count from 1."""
    return f"row {row + 1}"
