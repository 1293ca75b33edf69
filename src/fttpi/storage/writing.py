"""This module writes a network as a dict of JSON values, in any version of the stored format that can hold it.

What a released version writes for a problem must never change, not even in the order of its keys. So an argument
that came later is written only if the problem states it, which `versions.py` allows only in a version that has it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.fields import FLAG_FIELDS, ROUTE_FIELDS, SITE_FIELDS
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Sites
from fttpi.model.rules.impurities import LIMIT_KINDS, Substance
from fttpi.model.rules.totals import RouteSum
from fttpi.reading.arguments.totals import COST, SELECTORS, stated_total
from fttpi.storage.names import ROUTE_MODES, NameWriter
from fttpi.storage.values import (
    is_version,
    stored_amounts,
    stored_cells,
    stored_numbers,
    stored_precision,
    with_exact_cells_marked,
)
from fttpi.storage.versions import LATEST, VERSIONS, earliest_version

CONTENT_IF_UNLISTED = 0.0  # An M x N table of an impurity's content shows this for a pair that has no route.

# The released versions write these arguments on routes even if they are not stated, as null. Never add to these lists.
_ALWAYS_IN_VERSION_1 = ("capacity", "cost")
_ALWAYS_FROM_VERSION_2 = ("capacity", "cost", "min_amount")


class _StoredColumn(NamedTuple):
    """A stored column is one key of the rows in `routes`."""

    numbers: Numbers  # one for each route
    if_unlisted: float  # the value that says no more than a missing row does


def to_dict(network: Network, version: Any) -> dict[str, Any]:
    """Return the problem in the version that is asked for, or else in the earliest that can hold it."""
    version = _version_to_write(network, version)
    network = with_exact_cells_marked(network)
    names = NameWriter(network)
    stored = _table_layout(network) if version == 1 else _row_layout(network, version, names)
    if version >= 3:
        stored["totals"] = [_stored_total(total, network, names) for total in network.totals]
    # The layouts above have a place for every argument on routes, but only for the early ones among the others.
    for field in SITE_FIELDS:
        if field.name not in stored and network.states(field):
            stored[field.name] = stored_numbers(network.numbers_of(field))
    for field in FLAG_FIELDS:
        if field.name not in stored and network.states(field):
            stored[field.name] = True
    if network.routes.label is not None and not network.totals:  # With totals, the rows of routes have the modes.
        stored[ROUTE_MODES] = _route_modes(network, names)
    stored["sources"] = _site_names(network.sources, names)
    stored["destinations"] = _site_names(network.destinations, names)
    return stored | names.integer_names_entry()


def compared_form(network: Network) -> dict[str, Any]:
    """Return the stored form by which two problems are compared for equality.

    Where no pair has two routes, only a total can make a plan depend on modes. So without totals they are left out.
    """
    if not network.totals:
        network = replace(network, routes=replace(network.routes, label=None, labels=()))
    return to_dict(network, LATEST)


def _version_to_write(network: Network, asked: Any) -> int:
    """Return the version that the caller `asked` for, or the earliest for None. Refuse one that would lose data."""
    if isinstance(asked, np.ndarray) and asked.size == 1:
        asked = asked.item()
    if asked is not None and not is_version(asked, VERSIONS):
        choices = f"{', '.join(map(str, VERSIONS[:-1]))} or {LATEST}"
        raise InputError(f"version is {asked!r:.60}. Write {choices}, or None for the earliest that holds the problem.")
    earliest, obstacle = earliest_version(network)
    if asked is None:
        return earliest
    if asked < earliest:
        raise InputError(
            f"version is {asked}, which cannot hold this problem's {obstacle}. Write {earliest}, or leave it out."
        )
    return int(asked)


def _table_layout(network: Network) -> dict[str, Any]:
    """Return the first entries of a stored problem of version 1, whose values on routes are scalars or M x N tables."""

    def table(numbers: Numbers | None, if_unlisted: float) -> Any:
        """Return values on routes as an M x N list of lists, or a scalar or None as it is."""
        if numbers is None or numbers.is_scalar:
            return stored_numbers(numbers)
        unlisted_cell = stored_numbers(Numbers(np.array(if_unlisted), numbers.rounding))
        return network.routes.table(stored_cells(numbers), unlisted_cell).tolist()

    amounts = {"supply": network.supply.amount, "demand": network.demand.amount}
    fields = [field for field in ROUTE_FIELDS if network.states(field) or field.name in _ALWAYS_IN_VERSION_1]
    on_routes = {field.name: network.numbers_of(field) for field in fields}
    impurities = []
    for substance in network.substances:
        content = table(substance.content, CONTENT_IF_UNLISTED) if substance.by_route else None
        impurities.append(_stored_impurity(substance, content))
    return {
        "version": 1,
        **{name: stored_amounts(numbers) for name, numbers in amounts.items()},
        **{field.name: table(on_routes[field.name], field.shown_if_unlisted) for field in fields},
        **stored_precision(amounts | on_routes),
        "impurities": impurities,
        "allow_unbalanced": network.allow_unbalanced,
    }


def _row_layout(network: Network, version: int, names: NameWriter) -> dict[str, Any]:
    """Return the first entries of a stored problem of version 2 or later.

    An argument that has a value for each route is a key of the rows in `routes`. A scalar stands beside them.
    """
    amounts = {"supply": network.supply.amount, "demand": network.demand.amount}
    beside_rows = {"min_supply": network.supply.minimum, "min_demand": network.demand.minimum}
    columns: dict[str, _StoredColumn] = {}
    for field in ROUTE_FIELDS:
        numbers = network.numbers_of(field)
        if numbers is not None and not numbers.is_scalar:
            columns[field.name] = _StoredColumn(numbers, field.shown_if_unlisted)
        elif numbers is not None or field.name in _ALWAYS_FROM_VERSION_2:
            beside_rows[field.name] = numbers
    impurities = []
    for index, substance in enumerate(network.substances):
        column_name = None
        if substance.by_route:
            column_name = f"content_{index}"
            columns[column_name] = _StoredColumn(substance.content, CONTENT_IF_UNLISTED)
        impurities.append(_stored_impurity(substance, column_name))
    on_sites = {field.name: network.numbers_of(field) for field in SITE_FIELDS}
    in_rows = {name: column.numbers for name, column in columns.items()}
    return {
        "version": version,
        "routes": _stored_rows(network, columns, names),
        **{name: stored_amounts(numbers) for name, numbers in amounts.items()},
        **{name: stored_numbers(numbers) for name, numbers in beside_rows.items()},
        **stored_precision(on_sites | beside_rows | in_rows),
        "impurities": impurities,
        "allow_unbalanced": network.allow_unbalanced,
        "allow_shortfall": network.allow_shortfall,
    }


def _stored_rows(network: Network, columns: Mapping[str, _StoredColumn], names: NameWriter) -> list[dict[str, Any]]:
    """Return a dict for each route, with its ends, any mode, and its value in each of `columns`.

    A route that says no more than an unlisted pair does is left out, so that equal problems have equal rows.
    """
    routes = network.routes
    # Where no pair repeats, a route's mode goes in its row only if a total could select it by that mode.
    mode = routes.stated_mode if network.totals else routes.mode
    needs_row = np.full(len(routes), routes.mode is not None)  # Where some pair repeats, every route is written.
    if mode is not None and routes.labels:
        needs_row |= mode != routes.labels.index(None)
    for numbers, if_unlisted in columns.values():
        needs_row |= numbers.values != if_unlisted
    written = np.flatnonzero(needs_row)
    source, destination = routes.ends(written)
    if not len(written):
        # One closed route, between the first two sites, still shows which columns there are. -1 picks no values.
        written = np.array([-1])
        source = destination = np.array([0])
    cells = {
        "source": _names_at(source, network.sources.names, names),
        "destination": _names_at(destination, network.destinations.names, names),
    }
    if mode is not None:
        cells["mode"] = _names_at(mode[written].astype(np.intp), routes.stated_modes, names)
    for name, (numbers, if_unlisted) in columns.items():
        cells[name] = stored_numbers(numbers.picked(written, if_unlisted))
    return [dict(zip(cells, row)) for row in zip(*cells.values())]


def _route_modes(network: Network, names: NameWriter) -> list[list[Any]]:
    """Return the source, destination and mode of each route that has a mode, where no pair repeats."""
    routes = network.routes
    labels = np.asarray(routes.label, np.intp)
    labelled = np.flatnonzero(labels != routes.labels.index(None))
    source, destination = routes.ends(labelled)
    sources = _names_at(source, network.sources.names, names)
    destinations = _names_at(destination, network.destinations.names, names)
    modes = _names_at(labels[labelled], routes.labels, names)
    return [list(key) for key in zip(sources, destinations, modes)]


def _names_at(places: Indices, names: tuple[Any, ...], writer: NameWriter) -> list[Any]:
    """Return the stored form of the name at each of `places`. Each distinct name is converted once."""
    stored = [_stored_name(name, writer) for name in names]
    return [stored[place] for place in places.tolist()]


def _stored_name(name: Any, writer: NameWriter) -> Any:
    """Return a name as a JSON value. The mode of a route that has none is None, and is stored as null."""
    return None if name is None else writer.stored(name)


def _site_names(sites: Sites, writer: NameWriter) -> list[Any] | None:
    """Return the names of the sites as JSON values, or None if the sites are only numbered."""
    return [writer.stored(name) for name in sites.names] if sites.named else None


def _stored_impurity(substance: Substance, content_by_route: Any) -> dict[str, Any]:
    """Return the keywords of an `Impurity` as JSON values.

    `content_by_route` stands for a content that is by route: its M x N table, or the name of its key in the rows.
    """
    limits = {kind: substance.limits.get(kind) for kind in LIMIT_KINDS}
    if not substance.has_min_load:  # The earlier versions have no such key.
        del limits["min_load"]
    is_in_rows = isinstance(content_by_route, str)  # Its precision is then stored with that of the other columns.
    return {
        "name": substance.name,
        "content": content_by_route if substance.by_route else stored_numbers(substance.content),
        **{kind: stored_numbers(bound) for kind, bound in limits.items()},
        **({} if substance.per is None else {"per": substance.per.name}),
        **stored_precision({"content": None if is_in_rows else substance.content} | limits),
    }


def _stored_total(total: RouteSum, network: Network, writer: NameWriter) -> dict[str, Any]:
    """Return the keywords of a `Total` as JSON values.

    A weight for each route is stored as a list, and the keys of those routes as the list `weighted_routes`.
    """

    def stored_names(names: Any) -> list[Any]:
        return [_stored_name(name, writer) for name in names]

    as_stated = stated_total(total, network)
    stored: dict[str, Any] = {"name": total.name}
    for selector in SELECTORS:
        selected = getattr(as_stated, selector)
        if selected is not None:
            stored[selector] = list(map(stored_names, selected)) if selector == "routes" else stored_names(selected)
    weights = total.stated
    tables = {"weight": weights.numbers if weights else None, "at_least": total.at_least, "at_most": total.at_most}
    stored |= {name: stored_numbers(numbers) for name, numbers in tables.items()}
    if weights is None:
        stored["weight"] = COST
    elif weights.routes is not None:
        stored["weighted_routes"] = list(map(stored_names, as_stated.weight))
    return stored | stored_precision(tables)
