"""A long table of what was shipped, as a plan."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from fttpi.model.arrays import Floats, Indices, sum_by
from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.reading import foreign
from fttpi.reading.changes.kept import in_kept_unit
from fttpi.reading.columns import Columns, blanks, read_columns
from fttpi.reading.door import Admitted
from fttpi.reading.faults import require
from fttpi.reading.headers import SHIPMENTS, Headers, folded
from fttpi.reading.labels import is_blank, position
from fttpi.reading.modes import mode_code
from fttpi.reading.number_text import NumberReader, texts_in
from fttpi.reading.site_column import site_indices

_TELLING_HEADERS = 2  # of the three that it needs; a wide table may have one, above its column of names


def is_long_table(table: Any, network: Network) -> bool:
    """Whether it has a row for each shipment, and not one for each source. A cursor must be fetched first."""
    if foreign.has(table, "fieldnames"):
        return True
    if isinstance(table, list | tuple) and not table:
        return True
    sides = network.sources, network.destinations
    headers = {folded(key) for key in _headers(table) if all(position(sites, key) < 0 for sites in sides)}
    return len(headers & set(SHIPMENTS.required)) >= _TELLING_HEADERS


def read_shipments(
    table: Any, network: Network, renamed: Any = None, decimal: str | None = None
) -> tuple[Plan, Indices]:
    """The plan, in which the rows for one route add up; and the route of each row, or -1."""
    columns = read_columns(table, Headers(SHIPMENTS, renamed))
    if not len(columns):
        return Plan.on(network.routes, np.zeros(0, np.intp), np.zeros(0)), np.zeros(0, np.intp)
    source, destination = (
        site_indices(columns.cells[sites.noun], sites, columns.row) for sites in (network.sources, network.destinations)
    )
    pairs = source * network.shape[1] + destination
    route, amounts = _routes(columns, network, pairs), _amounts(columns, network, decimal)
    (pairs, routes), entry = np.unique(np.stack((pairs, route)), axis=1, return_inverse=True)
    amounts = sum_by(entry.ravel(), amounts, len(pairs))
    used = amounts != 0
    source, destination = np.divmod(pairs[used], network.shape[1])
    return Plan(network.shape, source, destination, routes[used], amounts[used]), route


def _headers(table: Any) -> list[Any]:
    if foreign.is_dataset(table):
        return list(table.variables)
    if isinstance(table, Mapping):
        return list(table)
    if frame := foreign.frame_of(table, "plan"):
        return [*frame.headers, *(table.index.names if foreign.is_pandas_frame(table) else ())]
    record = foreign.record_of(table[0]) if isinstance(table, list | tuple) else None
    return list(record[0]) if record else []


def _amounts(columns: Columns, network: Network, decimal: str | None) -> Floats:
    cells = columns.cells["amount"]
    if (blank := blanks(cells)).any():
        raise InputError(f"{columns.row(int(blank.argmax()))}: amount is blank. Write a number, even if it is 0.")
    if (unit := columns.units["amount"]) is not None:
        in_kept_unit(network, "supply", Admitted(None, unit), "amount in shipments")
    amounts = columns.numbers("amount", np.arange(len(cells)), NumberReader(texts_in(cells), decimal))
    return require(amounts, np.isfinite(amounts.values), "amount", "a finite number", columns.row).values


def _routes(columns: Columns, network: Network, pairs: Indices) -> Indices:
    """A row needs no mode where its pair has one route."""
    routes = network.routes
    if routes.mode is None:
        return routes.find(pairs)
    names = columns.cells["mode"].tolist() if "mode" in columns.cells else [None] * len(pairs)
    can_be_blank = None in routes.modes and "mode" in columns.cells
    codes = [
        -1 if is_blank(name) and not can_be_blank else mode_code(routes.modes, name, columns.row(row))
        for row, name in enumerate(names)
    ]
    found = routes.find(pairs, np.array(codes, np.intp))
    has_no_mode = np.array([is_blank(name) for name in names]) & (found < 0)
    found[has_no_mode] = routes.only_route(pairs[has_no_mode])
    if (is_unclear := has_no_mode & (found < 0) & (routes.find(pairs) >= 0)).any():
        row = int(is_unclear.argmax())
        pair = network.pair_title(*divmod(int(pairs[row]), network.shape[1]))
        raise InputError(f"{columns.row(row)}: {pair} has several routes. Say which in a column named mode.")
    return found
