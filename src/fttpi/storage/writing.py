"""A network as a dict: version 1 has M x N tables, version 2 a list of routes, and version 3 the later rules."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Sites
from fttpi.model.rules.impurities import LIMIT_KINDS, Substance, later_arguments
from fttpi.model.rules.totals import RouteSum
from fttpi.reading.arguments.totals import COST, SELECTORS, stated_total
from fttpi.reading.size import fits
from fttpi.storage.names import ROUTE_MODES, NameWriter
from fttpi.storage.values import (
    is_version,
    stored_amounts,
    stored_cells,
    stored_numbers,
    stored_precision,
    with_exact_cells_marked,
)

LATEST = 3  # version

# What an M x N table shows for a pair that is not listed. A content is 0 there.
UNLISTED = {
    "actual_time": math.inf,
    "standard_time": 1.0,
    "capacity": math.inf,
    "cost": 0.0,
    "min_amount": 0.0,
    "load_size": math.inf,
    "min_if_used": 0.0,
}


def to_dict(network: Network, version: Any) -> dict[str, Any]:
    """Return the problem in the version that is asked for, or else in the earliest that can hold it."""
    if isinstance(version, np.ndarray) and version.size == 1:
        version = version.item()
    if version is not None and not is_version(version, range(1, LATEST + 1)):
        raise InputError(
            f"version is {version!r:.60}. Write 1, 2 or 3, or None for the earliest that holds the problem."
        )
    earliest, obstacle = _earliest_version(network)
    version = earliest if version is None else version
    if version < earliest:
        raise InputError(
            f"version is {version}, which cannot hold this problem's {obstacle}. Write {earliest}, or leave it out."
        )
    network = with_exact_cells_marked(network)
    names = NameWriter(network)
    stored = _version_1(network) if version == 1 else _version_2(network, names)
    if version == 3:
        stored |= {"version": 3, "totals": [_total(each, network, names) for each in network.totals]}
    if network.max_sources is not None:
        stored["max_sources"] = stored_numbers(network.max_sources)
    if network.priority is not None:
        stored["priority"] = stored_numbers(network.priority)
    if network.fair_share:
        stored["fair_share"] = True
    if network.routes.label is not None and not network.totals:  # With totals, the rows of routes have the modes.
        stored[ROUTE_MODES] = _route_modes(network, names)
    sites = {"sources": _names(network.sources, names), "destinations": _names(network.destinations, names)}
    return stored | sites | names.key()


def compared_form(network: Network) -> dict[str, Any]:
    """Return what equal problems have in common. That leaves out modes on which no plan depends."""
    if not network.totals:
        network = replace(network, routes=replace(network.routes, label=None, labels=()))
    return to_dict(network, LATEST)


def _earliest_version(network: Network) -> tuple[int, str | None]:
    """And what the one before it cannot hold."""
    if network.totals:
        return 3, "totals"
    if later_rules := [*network.switches.arguments, *network.sharing.arguments, *later_arguments(network.substances)]:
        return 3, " and ".join(later_rules)
    obstacle = _beyond_version_1(network)
    return 2 if obstacle else 1, obstacle


def _beyond_version_1(network: Network) -> str | None:
    limits = [bound for each in network.substances for bound in each.limits.values()]
    signed = [*limits, *(each.content for each in network.substances)]
    obstacles = {
        "size": not fits(network.shape[0] * network.shape[1], len(limits)),
        "modes": network.routes.mode is not None,
        "minimums": network.has_site_minimums or network.min_amount is not None,
        "allow_shortfall": network.allow_shortfall,
        "load_size": network.load_size is not None,
        "negative contents or limits": any((numbers.values < 0).any() for numbers in signed),
        "standard time of 0": (network.standard_time.values == 0).any(),
    }
    return next((name for name, present in obstacles.items() if present), None)


def _by_route(network: Network) -> dict[str, Numbers | None]:
    found = dict(
        zip(UNLISTED, (network.actual_time, network.standard_time, network.capacity, network.cost, network.min_amount))
    )
    only_if_stated = {"load_size": network.load_size, "min_if_used": network.min_if_used}
    return found | {key: numbers for key, numbers in only_if_stated.items() if numbers is not None}


def _version_1(network: Network) -> dict[str, Any]:
    def table(numbers: Numbers | None, unlisted: float) -> Any:
        if numbers is None or numbers.is_scalar:
            return stored_numbers(numbers)
        absent = stored_numbers(Numbers(np.array(unlisted), numbers.rounding))
        return network.routes.table(stored_cells(numbers), absent).tolist()

    amounts = {"supply": network.supply.amount, "demand": network.demand.amount}
    tables = {key: numbers for key, numbers in _by_route(network).items() if key != "min_amount"}
    return {
        "version": 1,
        **{key: stored_amounts(numbers) for key, numbers in amounts.items()},
        **{key: table(numbers, UNLISTED[key]) for key, numbers in tables.items()},
        **stored_precision(amounts | tables),
        "impurities": [
            _impurity(each, table(each.content, 0.0) if each.by_route else None) for each in network.substances
        ],
        "allow_unbalanced": network.allow_unbalanced,
    }


def _version_2(network: Network, names: NameWriter) -> dict[str, Any]:
    by_route, supply, demand = _by_route(network), network.supply, network.demand
    columns = {key: numbers for key, numbers in by_route.items() if numbers is not None and not numbers.is_scalar}
    amounts = {"supply": supply.amount, "demand": demand.amount}
    others = {"min_supply": supply.minimum, "min_demand": demand.minimum}
    others |= {key: numbers for key, numbers in by_route.items() if key not in columns}
    impurities = []
    for index, each in enumerate(network.substances):
        column = f"content_{index}" if each.by_route else None
        if column:
            columns[column] = each.content
        impurities.append(_impurity(each, column))
    return {
        "version": 2,
        "routes": _rows(network, columns, names),
        **{key: stored_amounts(numbers) for key, numbers in amounts.items()},
        **{key: stored_numbers(numbers) for key, numbers in others.items()},
        **stored_precision(amounts | others | columns),
        "impurities": impurities,
        "allow_unbalanced": network.allow_unbalanced,
        "allow_shortfall": network.allow_shortfall,
    }


def _rows(network: Network, columns: Mapping[str, Numbers], names: NameWriter) -> list[dict[str, Any]]:
    """A route that says no more than an unlisted pair does is left out, so equal problems have equal rows."""
    routes = network.routes
    tells = np.full(len(routes), routes.mode is not None)
    mode = routes.stated_mode if network.totals else routes.mode
    if mode is not None and routes.labels:
        tells |= mode != routes.labels.index(None)
    for key, numbers in columns.items():
        tells |= numbers.values != UNLISTED.get(key, 0.0)
    kept = np.flatnonzero(tells)
    source, destination = routes.ends(kept)
    if not len(kept):  # one closed route still shows which columns there are
        kept, source, destination = np.array([-1]), np.array([0]), np.array([0])
    cells = {
        "source": _picked(network.sources.names, source, names),
        "destination": _picked(network.destinations.names, destination, names),
    }
    if mode is not None:
        cells["mode"] = _picked(routes.stated_modes, mode[kept].astype(np.intp), names)
    cells |= {key: stored_numbers(numbers.picked(kept, UNLISTED.get(key, 0.0))) for key, numbers in columns.items()}
    return [dict(zip(cells, row)) for row in zip(*cells.values())]


def _route_modes(network: Network, names: NameWriter) -> list[list[Any]]:
    """Return the source, destination and mode of each route that has a mode, where no pair repeats."""
    routes = network.routes
    labels = np.asarray(routes.label, np.intp)
    labelled = np.flatnonzero(labels != routes.labels.index(None))
    source, destination = routes.ends(labelled)
    sources = _picked(network.sources.names, source, names)
    destinations = _picked(network.destinations.names, destination, names)
    modes = _picked(routes.labels, labels[labelled], names)
    return [list(key) for key in zip(sources, destinations, modes)]


def _picked(names: tuple[Any, ...], places: Indices, writer: NameWriter) -> list[Any]:
    stored = [None if name is None else writer.stored(name) for name in names]
    return [stored[place] for place in places.tolist()]


def _impurity(substance: Substance, content_by_route: Any) -> dict[str, Any]:
    limits = {kind: substance.limits.get(kind) for kind in LIMIT_KINDS}
    if not substance.has_min_load:  # The earlier versions have no such key.
        del limits["min_load"]
    in_a_column = isinstance(content_by_route, str)
    return {
        "name": substance.name,
        "content": content_by_route if substance.by_route else stored_numbers(substance.content),
        **{kind: stored_numbers(bound) for kind, bound in limits.items()},
        **({} if substance.per is None else {"per": substance.per.name}),
        **stored_precision({"content": None if in_a_column else substance.content} | limits),
    }


def _total(total: RouteSum, network: Network, writer: NameWriter) -> dict[str, Any]:
    """`Total`'s keywords. A weight for each route is a list, whose routes are in `weighted_routes`."""

    def stored(name: Any) -> Any:
        return None if name is None else writer.stored(name)

    def keys(routes: Any) -> list[list[Any]]:
        return [list(map(stored, key)) for key in routes]

    named, weights = stated_total(total, network), total.stated
    numbers = {"weight": weights.numbers if weights else None, "at_least": total.at_least, "at_most": total.at_most}
    found: dict[str, Any] = {"name": total.name}
    for field in SELECTORS:
        if (names := getattr(named, field)) is not None:
            found[field] = keys(names) if field == "routes" else list(map(stored, names))
    found |= {field: stored_numbers(each) for field, each in numbers.items()}
    if weights is None:
        found["weight"] = COST
    elif weights.routes is not None:
        found["weighted_routes"] = keys(named.weight)
    return found | stored_precision(numbers)


def _names(sites: Sites, writer: NameWriter) -> list[Any] | None:
    return [writer.stored(name) for name in sites.names] if sites.named else None
