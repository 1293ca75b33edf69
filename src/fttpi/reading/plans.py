"""Plans from outside: M x N tables, tables of shipments, and the plans of other problems."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.arrays import Floats, Indices, sum_by
from fttpi.model.errors import InputError
from fttpi.model.network import Network, ratios
from fttpi.model.plan import EarlierPlan, Plan
from fttpi.model.routes import Sites
from fttpi.model.words import number
from fttpi.reading.changes.kept import in_kept_unit
from fttpi.reading.tables import foreign
from fttpi.reading.tables.columns import LongTable, blanks, read_columns
from fttpi.reading.tables.conversion import Converted, convert
from fttpi.reading.tables.faults import require
from fttpi.reading.tables.headers import SHIPMENTS, Headers, folded
from fttpi.reading.tables.labels import as_text, is_blank, mode_code, places, position
from fttpi.reading.tables.listed import Listed, site_indices
from fttpi.reading.tables.typed_text import NumberReader, texts_in
from fttpi.reading.tables.wide_tables import PairReader

_TELLING_HEADERS = 2  # of the three that it needs; a wide table may have one, above its column of names
_SOLVER_ROUNDING = 1e-7  # of a plan's largest amount; solvers' default tolerances leave that much below zero


def read_any_plan(raw: Any, network: Network, columns: Any = None, decimal: str | None = None) -> tuple[Plan, Indices]:
    """An M x N table or a table of shipments, and the route of each amount that it states, or -1."""
    table = _rereadable(raw, "plan")
    if columns is not None or decimal is not None or is_long_table(table, network):
        return read_shipments(table, network, columns, decimal)
    return read_plan(table, network), np.arange(len(network.routes))


def read_start(raw: Any, network: Network) -> EarlierPlan:
    """Read a table of either kind to start from. If it names no modes, each pair's amount goes on its fastest."""
    with np.errstate(all="ignore"):
        table = _rereadable(raw, "start")
        if not is_long_table(table, network):
            return _read_wide_start(table, network)
        columns = read_columns(table, Headers(SHIPMENTS, None))
        if not len(columns) or _names_modes(columns, network):
            return EarlierPlan(_shipments(columns, network, None)[0])
        return _on_fastest_modes(network, _pairs(columns, network), _amounts(columns, network, None))


def _names_modes(columns: LongTable, network: Network) -> bool:
    """Return whether a table says which modes it used. A blank does so if some route of the problem has no mode."""
    if "mode" not in columns.cells:
        return False
    return None in network.routes.modes or not all(map(is_blank, columns.cells["mode"].tolist()))


def read_plan(raw: Any, network: Network) -> Plan:
    """An M x N table to be checked."""
    if network.routes.mode is not None:
        raise InputError(
            "An M x N plan cannot say which mode carries what, and this problem has modes. Pass a Solution, "
            "or a table of shipments."
        )
    table = _read_table(raw, "plan", network)
    return Plan.of_pairs(network.routes, table.routes.pairs(), table.numbers.values)


def _read_wide_start(raw: Any, network: Network) -> EarlierPlan:
    table = _read_table(raw, "start", network)

    def describe(cell: int) -> str:
        source, destination = int(table.routes.source[cell]), int(table.routes.destination[cell])
        return f"{network.sources.describe(source)}, {network.destinations.describe(destination)}"

    require(table.numbers, np.isfinite(table.numbers.values), "start", "a finite amount", describe)
    pairs, amounts = table.routes.pairs(), table.numbers.values
    return _on_fastest_modes(network, pairs[amounts != 0], amounts[amounts != 0])


def matched(ours: Sites, theirs: Sites, where: str) -> Indices:
    """Where another problem has each of our sites: by name, if both have names."""
    return places(ours, theirs.names, where, by_text=True) if ours.named and theirs.named else np.arange(len(ours))


def carried_over(
    plan: Plan, origin: Network, network: Network, rows: Indices, columns: Indices
) -> tuple[Plan, Indices]:
    """The plan of `origin` on the routes of `network`, and the entry that each of its entries was.

    `rows` and `columns` say where `origin` has each site of `network`.
    """
    source, destination = rows.argsort().take(plan.source), columns.argsort().take(plan.destination)
    pairs, ours, theirs = source * network.shape[1] + destination, network.routes, origin.routes
    modes = None
    if ours.mode is not None:
        codes = {as_text(name): code for code, name in enumerate(ours.modes)}
        modes = np.full(len(plan), -1, np.intp)
        if theirs.stated_mode is not None:
            listed = plan.route >= 0
            modes[listed] = np.array([codes.get(as_text(name), -1) for name in theirs.stated_modes])[
                theirs.stated_mode[plan.route[listed]]
            ]
    route = ours.find(pairs, modes)
    if ours.mode is not None and theirs.mode is None:  # a pair that has one route needs no mode
        route = np.where(route >= 0, route, ours.only_route(pairs))
    order = np.lexsort((route, pairs))
    return Plan(network.shape, source[order], destination[order], route[order], plan.amount[order]), order


def read_earlier(raw: Any, network: Network) -> EarlierPlan:
    """As a start; but goods that went by another mode were on another route, even where no pair repeats."""
    return read_start(raw, network.with_labels_as_modes())


def earlier_from(plan: Plan, origin: Network, network: Network) -> EarlierPlan:
    """The same for the plan of another problem."""
    if origin.routes.stated_mode is None or network.routes.stated_mode is None:
        return start_from(plan, origin, network)
    origin = origin.with_labels_as_modes()
    moved, entries = _carried_by_name(plan, origin, network.with_labels_as_modes())
    return EarlierPlan(moved, tuple(origin.route_key(route)[2] for route in plan.route[entries].tolist()))


def refuse_negative_amounts(plan: Plan, network: Network, where: str) -> None:
    """Refuse a route whose amount is further below zero than a solver's rounding would leave it."""
    is_negative = plan.amount < -_SOLVER_ROUNDING * np.abs(plan.amount).max(initial=0.0)
    if is_negative.any():
        entry = int(is_negative.argmax())
        pair = network.pair_title(int(plan.source[entry]), int(plan.destination[entry]))
        raise InputError(f"{where} has the amount {number(plan.amount[entry])} on {pair}. Write zero or more.")


def _carried_by_name(plan: Plan, origin: Network, network: Network) -> tuple[Plan, Indices]:
    rows = places(network.sources, origin.sources.names, "start", by_text=True)
    columns = places(network.destinations, origin.destinations.names, "start", by_text=True)
    return carried_over(plan, origin, network, rows, columns)


def start_from(plan: Plan, origin: Network, network: Network) -> EarlierPlan:
    moved, _ = _carried_by_name(plan, origin, network)
    names_its_modes = origin.routes.mode is not None or (moved.route >= 0).all()
    if network.routes.mode is not None and names_its_modes:
        return EarlierPlan(moved)
    return _on_fastest_modes(network, moved.source * network.shape[1] + moved.destination, moved.amount)


def _rereadable(raw: Any, where: str) -> Any:
    """The same table, in a form that is not used up by a look at its headers."""
    if isinstance(raw, Mapping) and {"version", "problem", "shipments"} <= set(raw):
        raise InputError("This is a stored solution. Open it with Solution.from_dict, and pass that.")
    if foreign.is_cursor(raw):
        return foreign.frame_of(raw, where)
    return list(raw) if isinstance(raw, Iterator) and not foreign.has(raw, "fieldnames") else raw


def _read_table(raw: Any, where: str, network: Network) -> Listed:
    return PairReader(network.sources, network.destinations).read(convert(raw, where).value, where)


def _on_fastest_modes(network: Network, pairs: Indices, amounts: Floats) -> EarlierPlan:
    """Add up the amounts of each pair, and put them on the open route that has the pair's lowest ratio."""
    routes = network.routes
    pairs, entry = np.unique(pairs, return_inverse=True)
    amounts = sum_by(entry, amounts, len(pairs))
    plan = Plan.of_pairs(routes, pairs, amounts)
    if routes.mode is None:
        return EarlierPlan(plan)
    slowness = np.where(network.open, ratios(network.actual_time, network.standard_time), np.inf)
    fastest_first = np.append(np.lexsort((slowness, routes.pairs())), -1)
    has_a_choice = (plan.route >= 0) & (routes.only_route(pairs[amounts != 0]) < 0)
    return EarlierPlan(replace(plan, route=fastest_first.take(plan.route)), assumes_modes=bool(has_a_choice.any()))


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
    return _shipments(read_columns(table, Headers(SHIPMENTS, renamed)), network, decimal)


def _shipments(columns: LongTable, network: Network, decimal: str | None) -> tuple[Plan, Indices]:
    if not len(columns):
        return Plan.on(network.routes, np.zeros(0, np.intp), np.zeros(0)), np.zeros(0, np.intp)
    pairs = _pairs(columns, network)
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


def _pairs(columns: LongTable, network: Network) -> Indices:
    source, destination = (
        site_indices(columns.cells[sites.noun], sites, columns.row) for sites in (network.sources, network.destinations)
    )
    return source * network.shape[1] + destination


def _amounts(columns: LongTable, network: Network, decimal: str | None) -> Floats:
    cells = columns.cells["amount"]
    if (blank := blanks(cells)).any():
        raise InputError(f"{columns.row(int(blank.argmax()))}: amount is blank. Write a number, even if it is 0.")
    if (unit := columns.units["amount"]) is not None:
        in_kept_unit(network, "supply", Converted(None, unit), "amount in shipments")
    amounts = columns.numbers("amount", np.arange(len(cells)), NumberReader(texts_in(cells), decimal))
    return require(amounts, np.isfinite(amounts.values), "amount", "a finite number", columns.row).values


def _routes(columns: LongTable, network: Network, pairs: Indices) -> Indices:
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
