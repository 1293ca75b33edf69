"""A table as the `routes` of a total. Its columns source, destination and mode give the key of a route in each row."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.network import Network, RouteKey
from fttpi.model.rules.totals import Total
from fttpi.reading.arguments.totals import total_place
from fttpi.reading.tables import foreign
from fttpi.reading.tables.columns import LongTable, blanks, read_columns
from fttpi.reading.tables.forms import is_scalar
from fttpi.reading.tables.headers import LABELS, Headers, Layout, folded
from fttpi.reading.tables.labels import as_text, is_blank, plain

_LONGEST_KEY = 3


def with_mapped_columns(total: Total, renamed: Mapping[str, Any]) -> Total:
    """Return the total with its table read, if that has headers which the `columns` of `from_routes` maps."""
    if not _is_a_table(total.routes):
        return total
    own_headers = set(map(folded, _headers(total.routes)))
    mapped = {name: renamed[name] for name in LABELS if name in renamed and folded(renamed[name]) in own_headers}
    return replace(total, routes=_read(total, mapped)) if mapped else total


def with_route_keys(total: Total, network: Network) -> Total:
    """Return the total with a list of route keys in place of any table."""
    if isinstance(total.routes, LongTable):
        return replace(total, routes=_keys(total.routes, network))
    if not _is_a_table(total.routes):
        return total
    return replace(total, routes=_keys(_read(total, {}), network))


def _is_a_table(given: Any) -> bool:
    """Return whether the routes are a frame, a dict of columns, or rows with named cells."""
    if isinstance(given, Mapping):
        return bool(given) and not any(map(is_scalar, given.values()))
    if isinstance(given, np.ndarray):
        return bool(given.dtype.names) and given.ndim == 1
    if not isinstance(given, list | tuple):
        return foreign.has(given, "columns")
    if not given or foreign.record_of(given[0]) is None:
        return False
    is_a_key = isinstance(given[0], tuple | list) and len(given[0]) <= _LONGEST_KEY  # whatever its fields are called
    return not is_a_key


def _headers(table: Any) -> list[Any]:
    if isinstance(table, Mapping):
        return list(table)
    if isinstance(table, list | tuple):
        record = foreign.record_of(table[0])
        return list(record[0]) if record else []
    if foreign.is_pandas_frame(table):
        return [*table.columns, *table.index.names]
    frame = foreign.frame_of(table, "routes of a total")
    return list(frame.headers) if frame else []


def _read(total: Total, renamed: Mapping[str, Any]) -> LongTable:
    layout = Layout(total_place("routes", total.name), ("source", "destination"), ("mode",), takes_columns=False)
    return read_columns(total.routes, Headers(layout, renamed))


def _keys(table: LongTable, network: Network) -> list[RouteKey]:
    """A blank mode means the pair's route that has no mode. Where there is none, it means every mode."""
    if not len(table):
        return []
    sources, destinations = table.ends(network.sources, network.destinations)
    pairs = sources * network.shape[1] + destinations
    ends = [
        (network.sources.names[source], network.destinations.names[destination])
        for source, destination in zip(sources.tolist(), destinations.tolist())
    ]
    if "mode" not in table.cells:
        _refuse_unread_modes(table, network)
        return list(ends)
    modes = table.cells["mode"]
    states_a_mode = ~blanks(modes) | np.isin(pairs, _pairs_without_a_mode(network))
    return [(*pair, plain(mode)) if is_stated else pair for pair, mode, is_stated in zip(ends, modes, states_a_mode)]


def _pairs_without_a_mode(network: Network) -> Indices:
    routes = network.routes
    if routes.mode is None or None not in routes.modes:
        return np.zeros(0, np.intp)
    return routes.pairs().compress(routes.mode == routes.modes.index(None))


def _refuse_unread_modes(table: LongTable, network: Network) -> None:
    """Refuse modes under another header. If they were ignored, the total would cover every mode of each pair."""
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
