"""This module reads plans from outside: M x N tables, lists of shipments, and the plans of other problems.

Shipments come as a long table, or as a dict or Series keyed by route. A pair number is the flat index of a source
and a destination in an M x N table. A plan may use a route that the problem does not list, whose index is `UNLISTED`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fttpi.model.arrays import Floats, Indices, sum_by
from fttpi.model.errors import InputError
from fttpi.model.network import Network, ratios
from fttpi.model.plan import EarlierPlan, Plan
from fttpi.model.routes import Routes, Sites
from fttpi.model.words import number
from fttpi.reading.changes.kept import in_kept_unit
from fttpi.reading.tables.cells import from_cells
from fttpi.reading.tables.columns import LongTable, blanks, read_columns
from fttpi.reading.tables.conversion import Converted, convert
from fttpi.reading.tables.faults import require_valid
from fttpi.reading.tables.forms import Cells, Grid, Vector, as_objects
from fttpi.reading.tables.headers import SHIPMENTS, Headers, folded
from fttpi.reading.tables.labels import NO_SITE, as_text, places, site_index
from fttpi.reading.tables.listed import Listed, Place
from fttpi.reading.tables.route_keys import (
    ANY,
    PAIR_LENGTH,
    RouteKeyParser,
    rows_that_state_a_mode,
    stated_mode_code,
)
from fttpi.reading.tables.rows import headers_of, is_csv_reader, rereadable
from fttpi.reading.tables.typed_text import NumberReader, looks_like_number, rewrite_text, texts_of
from fttpi.reading.tables.wide_tables import PairReader

UNLISTED = -1

# A table that has this many of the headers source, destination and amount is a long one. A wide table may have one
# of them, above its column of names.
_HEADERS_OF_A_LONG_TABLE = 2

# Other solvers, at their default tolerances, leave amounts this far below zero, relative to the plan's largest.
_SOLVER_ROUNDING = 1e-7


@dataclass(frozen=True)
class _Shipments:
    """Shipments are the rows of a long table, or the entries of a dict keyed by route, with their sites matched."""

    pairs: Indices  # the pair number of each
    modes: Cells | None  # as they were written; None if the input has no place for a mode
    amounts: Floats
    describe: Place  # returns the words for one shipment in a message
    place_for_a_mode: str  # where an error tells the caller to write a missing mode


def read_any_plan(raw: Any, network: Network, columns: Any = None, decimal: str | None = None) -> tuple[Plan, Indices]:
    """Return the plan that `verify` is given, and the route of each amount that the input states.

    `columns` maps our headers to those of a long table, and `decimal` is the decimal mark of any numbers in text.
    """
    table = _rereadable_plan(raw, "plan")
    if columns is not None or _is_long_table(table, network):
        return read_shipments(table, network, columns, decimal)
    reader = PairReader(network.sources, network.destinations)
    amounts = _converted_amounts(table, "plan", network, decimal)
    keyed = reader.keyed_by_route(amounts)
    if keyed is not None and (_has_modes_in_keys(keyed) or network.routes.mode is not None):
        return _plan_of(_shipments_of_keys(keyed, "plan", network), network)
    return _wide_plan(amounts, network), np.arange(len(network.routes))


def read_plan(raw: Any, network: Network) -> Plan:
    """Return the plan in an M x N table. Its amounts are not checked, since that is the job of `verify`."""
    return _wide_plan(_converted_amounts(raw, "plan", network, decimal=None), network)


def read_shipments(
    table: Any, network: Network, renamed: Any = None, decimal: str | None = None
) -> tuple[Plan, Indices]:
    """Return the plan in a long table, and the route of each row. The rows for one route add up.

    `renamed` maps our headers to the table's own, and `decimal` is the decimal mark of any numbers in text.
    """
    return _plan_of(_shipments_of_rows(table, network, renamed, decimal), network)


def read_start(raw: Any, network: Network) -> EarlierPlan:
    """Return the plan to start from, given in any form. If it names no modes, each pair uses its fastest route."""
    with np.errstate(all="ignore"):
        table = _rereadable_plan(raw, "start")
        if _is_long_table(table, network):
            shipments = _shipments_of_rows(table, network, renamed=None, decimal=None)
        else:
            reader = PairReader(network.sources, network.destinations)
            amounts = _converted_amounts(table, "start", network, decimal=None)
            keyed = reader.keyed_by_route(amounts)
            if keyed is None or not _has_modes_in_keys(keyed):
                return _wide_start(reader.read(amounts, "start"), reader, network)
            shipments = _shipments_of_keys(keyed, "start", network)
        if not _states_modes(shipments, network.routes):
            return _on_fastest_modes(network, shipments.pairs, shipments.amounts)
        plan, _ = _plan_of(shipments, network)
        return EarlierPlan(plan)


def read_earlier(raw: Any, network: Network) -> EarlierPlan:
    """Return the plan to keep or to compare with, given in any form.

    It is read as a start is, except that a mode counts even where no pair of sites has two routes. Goods that went
    by another mode than their pair's were on another route.
    """
    return read_start(raw, network.with_labels_as_modes())


def start_from(plan: Plan, origin: Network, network: Network) -> EarlierPlan:
    """Return a plan of the problem `origin` as a start for `network`, with their sites matched by name.

    Where `origin` had no modes to say which of a pair's routes is meant, each pair uses its fastest route.
    """
    carried, _ = _carried_over_by_name(plan, origin, network)
    names_its_modes = origin.routes.mode is not None or (carried.route != UNLISTED).all()
    if network.routes.mode is not None and names_its_modes:
        return EarlierPlan(carried)
    pairs = carried.source * network.shape[1] + carried.destination
    return _on_fastest_modes(network, pairs, carried.amount)


def earlier_from(plan: Plan, origin: Network, network: Network) -> EarlierPlan:
    """Return a plan of the problem `origin` as one for `network` to keep or to compare with.

    If both problems have modes, then a mode counts even where no pair of sites has two routes.
    """
    if origin.routes.stated_mode is None or network.routes.stated_mode is None:
        return start_from(plan, origin, network)
    origin = origin.with_labels_as_modes()
    carried, original_entries = _carried_over_by_name(plan, origin, network.with_labels_as_modes())
    original_keys = map(origin.route_key, plan.route[original_entries].tolist())
    return EarlierPlan(carried, modes=tuple(mode for _, _, mode in original_keys))


def site_indices_in(ours: Sites, theirs: Sites, where: str) -> Indices:
    """Return the index that each of our sites has in another problem: by name if both have names, or else the same."""
    if ours.named and theirs.named:
        return places(ours, theirs.names, where, by_text=True)
    return np.arange(len(ours))


def plan_on_other_network(
    plan: Plan, origin: Network, network: Network, rows: Indices, columns: Indices
) -> tuple[Plan, Indices]:
    """Return a plan of the problem `origin` on the routes of `network`, and the old index of each of its entries.

    `rows` and `columns` give the index in `origin` of each source and each destination of `network`.
    """
    # `argsort` inverts a permutation, so it leads from a site of `origin` to the same site of `network`.
    source = rows.argsort().take(plan.source)
    destination = columns.argsort().take(plan.destination)
    pairs = source * network.shape[1] + destination
    routes = network.routes
    if routes.mode is None:
        route = routes.find(pairs)
    else:
        route = routes.find(pairs, _translated_modes(plan, origin.routes, routes))
        if origin.routes.mode is None:  # A pair that has only one route needs no mode.
            route = np.where(route != UNLISTED, route, routes.only_route(pairs))
    order = np.lexsort((route, pairs))
    return Plan(network.shape, source[order], destination[order], route[order], plan.amount[order]), order


def refuse_negative_amounts(plan: Plan, network: Network, where: str) -> None:
    """Refuse a route whose amount is further below zero than a solver's rounding would leave it."""
    is_negative = plan.amount < -_SOLVER_ROUNDING * np.abs(plan.amount).max(initial=0.0)
    if is_negative.any():
        entry = int(is_negative.argmax())
        pair = network.pair_title(int(plan.source[entry]), int(plan.destination[entry]))
        raise InputError(f"{where} has the amount {number(plan.amount[entry])} on {pair}. Write zero or more.")


def _carried_over_by_name(plan: Plan, origin: Network, network: Network) -> tuple[Plan, Indices]:
    """Return a plan of the problem `origin` on the routes of `network`, and the old index of each of its entries.

    The sites are matched by name, so the two problems must have the same names.
    """
    rows = places(network.sources, origin.sources.names, "start", by_text=True)
    columns = places(network.destinations, origin.destinations.names, "start", by_text=True)
    return plan_on_other_network(plan, origin, network, rows, columns)


def _translated_modes(plan: Plan, old_routes: Routes, new_routes: Routes) -> Indices:
    """Return the index among the modes of `new_routes` of each entry of a plan on `old_routes`, or -1 for none."""
    modes = np.full(len(plan), -1, np.intp)
    if old_routes.stated_mode is None:
        return modes
    new_code_of_text = {as_text(name): code for code, name in enumerate(new_routes.modes)}
    new_code_of_old = np.array([new_code_of_text.get(as_text(name), -1) for name in old_routes.stated_modes])
    is_listed = plan.route != UNLISTED
    modes[is_listed] = new_code_of_old[old_routes.stated_mode[plan.route[is_listed]]]
    return modes


def _rereadable_plan(raw: Any, where: str) -> Any:
    """Return the table in a form that can be read twice, and refuse the dict of a stored solution."""
    if isinstance(raw, Mapping) and {"version", "problem", "shipments"} <= set(raw):
        raise InputError("This is a stored solution. Open it with Solution.from_dict, and pass that.")
    return rereadable(raw, where)


def _is_long_table(table: Any, network: Network) -> bool:
    """Return whether a `rereadable` table has a row for each shipment, and not one for each source."""
    is_empty_list = isinstance(table, list | tuple) and not table
    if is_empty_list or is_csv_reader(table):
        return True
    # A site may be called "source" or "amount", so a header that names a site is no evidence.
    headers = {
        folded(header)
        for header in headers_of(table, "plan") or ()
        if site_index(network.sources, header) == NO_SITE and site_index(network.destinations, header) == NO_SITE
    }
    return len(headers & set(SHIPMENTS.required)) >= _HEADERS_OF_A_LONG_TABLE


def _converted_amounts(raw: Any, where: str, network: Network, decimal: str | None) -> Any:
    """Return a plan that is not a long table in a plain form, with its unit checked and its numbers in text read.

    Text that is nothing like a number stays, so that the check of the plan can name its route.
    """
    converted = convert(raw, where)
    _require_unit_of_supply(converted.unit, network, where)
    amounts = converted.value
    if isinstance(amounts, Grid) and texts_of(amounts.cells):
        # This takes out any column of names, which must not be read as numbers.
        amounts = PairReader(network.sources, network.destinations).orientation.with_sources_as_rows(amounts, where)
    texts = texts_of(amounts, network.shape)
    number_reader = NumberReader(texts, decimal)
    if not texts:
        return amounts

    def read_text(text: str, place: str) -> str:
        return number_reader.read(text, place) if looks_like_number(text) else text

    return rewrite_text(amounts, where, read_text, network.shape)


def _require_unit_of_supply(unit: Any, network: Network, where: str) -> None:
    """Refuse amounts that state another unit than the problem's supply did. Plain numbers have the unit None."""
    if unit is not None:  # Only the check in this call is wanted, and not its result.
        in_kept_unit(network, "supply", Converted(None, unit), where)


def _wide_plan(amounts: Any, network: Network) -> Plan:
    """Return the plan in a converted M x N table, and refuse it if some pair of sites has several routes."""
    if network.routes.mode is not None:
        raise InputError(
            "An M x N plan cannot say which mode carries what, and this problem has modes. Pass a Solution, "
            "or a table of shipments."
        )
    table = PairReader(network.sources, network.destinations).read(amounts, "plan")
    return Plan.of_pairs(network.routes, table.routes.pairs(), table.numbers.values)


def _wide_start(table: Listed, reader: PairReader, network: Network) -> EarlierPlan:
    """Return an M x N table as a start, with each amount on its pair's fastest route. The amounts must be finite."""

    def describe(cell: int) -> str:
        return reader.describe(int(table.routes.source[cell]), int(table.routes.destination[cell]))

    amounts = table.numbers.values
    require_valid(table.numbers, np.isfinite(amounts), "start", "a finite amount", describe)
    is_used = amounts != 0
    return _on_fastest_modes(network, table.routes.pairs()[is_used], amounts[is_used])


def _shipments_of_rows(table: Any, network: Network, renamed: Any, decimal: str | None) -> _Shipments:
    """Return the shipments in a long table. `renamed` maps our headers to the table's own."""
    columns = read_columns(table, Headers(SHIPMENTS, renamed))
    if len(columns):
        source, destination = columns.ends(network.sources, network.destinations)
        pairs = source * network.shape[1] + destination
        amounts = _amounts_of_rows(columns, network, decimal)
    else:  # A list with no rows has no columns either.
        pairs = np.zeros(0, np.intp)
        amounts = np.zeros(0)
    return _Shipments(pairs, columns.cells.get("mode"), amounts, columns.row, place_for_a_mode="a column named mode")


def _amounts_of_rows(columns: LongTable, network: Network, decimal: str | None) -> Floats:
    """Return the column of amounts, and refuse one that is blank, not finite or in the wrong unit."""
    is_blank = blanks(columns.cells["amount"])
    if is_blank.any():
        raise InputError(f"{columns.row(int(is_blank.argmax()))}: amount is blank. Write a number, even if it is 0.")
    _require_unit_of_supply(columns.units["amount"], network, "amount in shipments")
    number_reader = NumberReader(columns.texts["amount"], decimal)
    amounts = columns.numbers("amount", np.arange(len(columns)), number_reader)
    require_valid(amounts, np.isfinite(amounts.values), "amount", "a finite number", columns.row)
    return amounts.values


def _has_modes_in_keys(keyed: Vector) -> bool:
    return any(len(key) > PAIR_LENGTH for key in keyed.labels)


def _shipments_of_keys(keyed: Vector, where: str, network: Network) -> _Shipments:
    """Return the shipments in a vector of amounts whose labels are route keys. Each key is read as a row would be."""
    parser = RouteKeyParser(network.sources, network.destinations)
    pairs = []
    modes = []
    for key in keyed.labels:
        names = parser.split(key, where)
        source = parser.source(names.source, where)
        destination = parser.destination(names.destination, where)
        pairs.append(source * network.shape[1] + destination)
        modes.append(None if names.mode is ... else names.mode)

    def describe(entry: int) -> str:
        return f"{keyed.labels[entry]!r:.80}"

    amounts = from_cells(list(keyed.cells), (len(keyed),))
    require_valid(amounts, np.isfinite(amounts.values), where, "a finite amount", describe)
    return _Shipments(
        pairs=np.array(pairs, np.intp),
        modes=as_objects(modes) if _has_modes_in_keys(keyed) else None,
        amounts=amounts.values,
        describe=lambda entry: f"{where} for {describe(entry)}",
        place_for_a_mode="the key, as (source, destination, mode)",
    )


def _states_modes(shipments: _Shipments, routes: Routes) -> bool:
    """Return whether shipments say which modes they used. A blank does so if some route of the problem has no mode."""
    if shipments.modes is None:
        return False
    return None in routes.modes or not blanks(shipments.modes).all()


def _plan_of(shipments: _Shipments, network: Network) -> tuple[Plan, Indices]:
    """Return the plan in which the shipments on each route add up, and the route of each shipment."""
    if not len(shipments.pairs):
        no_routes = np.zeros(0, np.intp)
        return Plan.on(network.routes, no_routes, np.zeros(0)), no_routes
    route_of_shipment = _routes_of(shipments, network)
    # Unlisted routes all have one index, so an entry of the plan is known by its pair as well as by its route.
    pairs_and_routes = np.stack((shipments.pairs, route_of_shipment))
    distinct, entry_of_shipment = np.unique(pairs_and_routes, axis=1, return_inverse=True)
    pairs, routes = distinct
    amounts = sum_by(entry_of_shipment.ravel(), shipments.amounts, len(pairs))
    is_used = amounts != 0
    source, destination = np.divmod(pairs[is_used], network.shape[1])
    return Plan(network.shape, source, destination, routes[is_used], amounts[is_used]), route_of_shipment


def _routes_of(shipments: _Shipments, network: Network) -> Indices:
    """Return the route of each shipment, or `UNLISTED`. A shipment needs a mode only if its pair has several routes."""
    routes = network.routes
    pairs = shipments.pairs
    if routes.mode is None:
        return routes.find(pairs)
    modes = np.full(len(pairs), ANY, np.intp)
    if shipments.modes is not None:
        labels = shipments.modes.tolist()
        for row in np.flatnonzero(rows_that_state_a_mode(blanks(shipments.modes), pairs, routes)).tolist():
            modes[row] = stated_mode_code(routes, labels[row], shipments.describe(row))
    lacks_a_mode = modes == ANY
    route = np.where(lacks_a_mode, routes.only_route(pairs), routes.find(pairs, modes))
    pair_is_listed = routes.find(pairs) != UNLISTED
    is_ambiguous = lacks_a_mode & (route == UNLISTED) & pair_is_listed
    if is_ambiguous.any():
        row = int(is_ambiguous.argmax())
        pair = network.pair_title(*divmod(int(pairs[row]), network.shape[1]))
        raise InputError(
            f"{shipments.describe(row)}: {pair} has several routes. Say which in {shipments.place_for_a_mode}."
        )
    return route


def _on_fastest_modes(network: Network, pairs: Indices, amounts: Floats) -> EarlierPlan:
    """Return a plan that puts the sum of each pair's amounts on its open route of lowest ratio.

    `pairs` has the pair number of each of `amounts`. The result notes whether any pair had a choice of routes.
    """
    routes = network.routes
    distinct_pairs, entry_of_amount = np.unique(pairs, return_inverse=True)
    pair_amounts = sum_by(entry_of_amount, amounts, len(distinct_pairs))
    plan = Plan.of_pairs(routes, distinct_pairs, pair_amounts)
    if routes.mode is None:
        return EarlierPlan(plan)
    ratio_if_open = np.where(network.open, ratios(network.actual_time, network.standard_time), np.inf)
    # The plan is on each pair's first route. Sorting within the pairs puts the fastest route at that index.
    fastest_first = np.lexsort((ratio_if_open, routes.pairs()))
    is_listed = plan.route != UNLISTED
    fastest_route = np.where(is_listed, fastest_first.take(plan.route), UNLISTED)
    used_pairs = distinct_pairs[pair_amounts != 0]
    has_several_routes = is_listed & (routes.only_route(used_pairs) < 0)
    return EarlierPlan(replace(plan, route=fastest_route), assumes_modes=bool(has_several_routes.any()))
