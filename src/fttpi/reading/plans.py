"""Plans from outside: M x N tables, tables of shipments, and the plans of other problems."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices, sum_by
from fttpi.model.errors import InputError
from fttpi.model.network import Network, ratios
from fttpi.model.plan import Plan
from fttpi.model.routes import Sites
from fttpi.reading import foreign
from fttpi.reading.door import admit
from fttpi.reading.faults import require
from fttpi.reading.labels import as_text, places
from fttpi.reading.listed import Listed
from fttpi.reading.shipments import is_long_table, read_shipments
from fttpi.reading.wide_tables import PairReader


def read_any_plan(
    raw: Any, network: Network, columns: Any = None, decimal: str | None = None, *, is_start: bool = False
) -> tuple[Plan, Indices]:
    """An M x N table or a table of shipments, and the route of each amount that it states, or -1."""
    if isinstance(raw, Mapping) and {"version", "problem", "shipments"} <= set(raw):
        raise InputError("This is a stored solution. Open it with Solution.from_dict, and pass that.")
    table = _rereadable(raw, "start" if is_start else "plan")
    if columns is not None or decimal is not None or is_long_table(table, network):
        return read_shipments(table, network, columns, decimal)
    plan = _read_wide_start(table, network) if is_start else read_plan(table, network)
    return plan, np.arange(len(network.routes))


def read_start(raw: Any, network: Network) -> Plan:
    with np.errstate(all="ignore"):
        return read_any_plan(raw, network, is_start=True)[0]


def read_plan(raw: Any, network: Network) -> Plan:
    """An M x N table to be checked."""
    if network.routes.mode is not None:
        raise InputError(
            "An M x N plan cannot say which mode carries what, and this problem has modes. Pass a Solution, "
            "or a table of shipments."
        )
    table = _read_table(raw, "plan", network)
    return Plan.of_pairs(network.routes, table.routes.pairs(), table.numbers.values)


def _read_wide_start(raw: Any, network: Network) -> Plan:
    """An M x N table to start from. A pair's amount goes on its fastest mode."""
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
        if theirs.mode is not None:
            listed = plan.route >= 0
            modes[listed] = np.array([codes.get(as_text(name), -1) for name in theirs.modes])[
                theirs.mode[plan.route[listed]]
            ]
    route = ours.find(pairs, modes)
    if ours.mode is not None and theirs.mode is None:  # a pair that has one route needs no mode
        route = ours.only_route(pairs)
    order = np.lexsort((route, pairs))
    return Plan(network.shape, source[order], destination[order], route[order], plan.amount[order]), order


def start_from(plan: Plan, origin: Network, network: Network) -> Plan:
    rows = places(network.sources, origin.sources.names, "start", by_text=True)
    columns = places(network.destinations, origin.destinations.names, "start", by_text=True)
    moved, _ = carried_over(plan, origin, network, rows, columns)
    if network.routes.mode is not None and origin.routes.mode is not None:
        return moved
    pairs, entry = np.unique(moved.source * network.shape[1] + moved.destination, return_inverse=True)
    return _on_fastest_modes(network, pairs, sum_by(entry, moved.amount, len(pairs)))


def _rereadable(raw: Any, where: str) -> Any:
    """The same table, in a form that is not used up by a look at its headers."""
    if foreign.is_cursor(raw):
        return foreign.frame_of(raw, where)
    return list(raw) if isinstance(raw, Iterator) and not foreign.has(raw, "fieldnames") else raw


def _read_table(raw: Any, where: str, network: Network) -> Listed:
    return PairReader(network.sources, network.destinations).read(admit(raw, where).value, where)


def _on_fastest_modes(network: Network, pairs: Indices, amounts: Any) -> Plan:
    plan, routes = Plan.of_pairs(network.routes, pairs, amounts), network.routes
    if routes.mode is None:
        return plan
    slowness = np.where(network.open, ratios(network.actual, network.standard), np.inf)
    fastest_first = np.append(np.lexsort((slowness, routes.pairs())), -1)
    return Plan(plan.shape, plan.source, plan.destination, fastest_first.take(plan.route), plan.amount)
