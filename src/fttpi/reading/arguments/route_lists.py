"""This module turns a table that is given as a total's `routes` into a list of route keys, one for each row."""

from __future__ import annotations

from collections.abc import Mapping, Set
from dataclasses import replace
from typing import Any

from fttpi.model.errors import InputError
from fttpi.model.network import Network, RouteKey
from fttpi.model.rules.totals import Total
from fttpi.reading.arguments.totals import total_where
from fttpi.reading.tables import foreign
from fttpi.reading.tables.columns import LongTable, blanks, read_columns
from fttpi.reading.tables.forms import is_scalar
from fttpi.reading.tables.headers import NAME_COLUMNS, Headers, Layout, folded
from fttpi.reading.tables.labels import as_text, is_blank, plain
from fttpi.reading.tables.route_keys import PAIR_LENGTH, has_key_shape, rows_that_state_a_mode
from fttpi.reading.tables.rows import first_row, headers_of, rereadable

_ENDS = ("source", "destination")


def with_mapped_columns(total: Total, renamed: Mapping[str, Any]) -> Total:
    """Return the total with its table of routes read, if that table uses any of the headers in `renamed`.

    `renamed` is the argument `columns` of `from_routes`, which is not at hand when the totals are read.
    """
    where = total_where("routes", total.name)
    routes = rereadable(total.routes, where)
    headers = set(map(folded, _table_headers(routes, where) or ()))
    mapped = {name: renamed[name] for name in NAME_COLUMNS if name in renamed and folded(renamed[name]) in headers}
    if mapped:
        routes = _read_table(routes, where, mapped)
    return replace(total, routes=routes)


def with_route_keys(total: Total, network: Network) -> Total:
    """Return the total with a list of route keys in place of any table of routes."""
    where = total_where("routes", total.name)
    routes = rereadable(total.routes, where)
    if isinstance(routes, foreign.Frame) and _is_query_of_keys(routes, network):
        columns = map(routes.column, range(len(routes.headers)))
        return replace(total, routes=list(zip(*columns)))
    if _table_headers(routes, where) is not None:
        routes = _read_table(routes, where, renamed={})
    if isinstance(routes, LongTable):
        return replace(total, routes=_keys_of_rows(routes, network))
    return total


def _is_query_of_keys(frame: foreign.Frame, network: Network) -> bool:
    """Return whether a frame is a database query of source, destination and modes, the last not headed "mode".

    A cursor's rows are tuples, so such rows are route keys, as they are when the caller fetches them first.
    """
    headers = tuple(map(folded, frame.headers))
    if headers[:-1] != _ENDS or headers[-1] == "mode":
        return False
    third_column = frame.column(PAIR_LENGTH)
    if not isinstance(third_column, foreign.DatabaseColumn):
        return False
    modes = set(map(as_text, network.routes.stated_modes))
    named = [cell for cell in third_column if not is_blank(cell)]
    return bool(named) and all(as_text(cell) in modes for cell in named)


def _table_headers(routes: Any, where: str) -> list[Any] | None:
    """Return the headers of a total's `routes` if they are a table, and None if they are a list of keys or faulty."""
    if isinstance(routes, Mapping):
        # The edges of a graph are both a mapping and a set, and they are a list of keys.
        holds_columns = bool(routes) and not isinstance(routes, Set) and not any(map(is_scalar, routes.values()))
        if not holds_columns:
            return None
    elif not isinstance(routes, foreign.Frame) and _is_key(first_row(routes)):
        return None
    return headers_of(routes, where)


def _is_key(item: Any) -> bool:
    """Return whether an item of a total's `routes` is a route key, and not a row of a table.

    A short named tuple is a key whatever its fields are called, unless it has a site where a key has its mode.
    `itertuples` gives such rows, since it puts the frame's index first.
    """
    if not has_key_shape(item):
        return False
    fields_after_the_pair = getattr(item, "_fields", ())[PAIR_LENGTH:]
    return not any(folded(field) in _ENDS for field in fields_after_the_pair)


def _read_table(table: Any, where: str, renamed: Mapping[str, Any]) -> LongTable:
    """Return the columns source, destination and mode of a table. `renamed` maps those headers to the table's own."""
    layout = Layout(where, required=_ENDS, optional=("mode",), takes_columns=False)
    return read_columns(table, Headers(layout, renamed))


def _keys_of_rows(table: LongTable, network: Network) -> list[RouteKey]:
    """Return the route key of each row. A row that states no mode gets a key without one, which covers every mode."""
    if not len(table):
        return []
    sources, destinations = table.ends(network.sources, network.destinations)
    keys: list[RouteKey] = [
        (network.sources.names[source], network.destinations.names[destination])
        for source, destination in zip(sources.tolist(), destinations.tolist())
    ]
    if "mode" not in table.cells:
        _refuse_unread_modes(table, network)
        return keys
    modes = table.cells["mode"]
    pairs = sources * network.shape[1] + destinations
    states_a_mode = rows_that_state_a_mode(blanks(modes), pairs, network.routes)
    return [(*key, plain(mode)) if is_stated else key for key, mode, is_stated in zip(keys, modes, states_a_mode)]


def _refuse_unread_modes(table: LongTable, network: Network) -> None:
    """Refuse a total's table of routes that has the problem's modes in a column with another header than "mode".

    That column would be ignored, so the total would cover every mode of each pair.
    """
    if network.routes.mode is None:
        return
    modes = {as_text(mode) for mode in network.routes.modes if mode is not None}
    for header, column in table.others.items():
        cells = [cell for cell in foreign.array_of(column, table.title) if not is_blank(cell)]
        if cells and all(as_text(cell) in modes for cell in cells):
            raise InputError(
                f"{table.title} has the problem's modes in its column {header!r}, and no column named 'mode'. "
                "Rename that column, or drop it to cover every mode of each pair."
            )
