"""Totals as users state them: read into sums over a network's routes, changed by `replace`, and given back.

A total keeps its selectors and its weights by the places of sites and modes, apart from the list of routes.
So it follows a site that is renamed, and takes in a route that is added later.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Set
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.network import Network, RouteKey
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Routes, Sites
from fttpi.model.rules.totals import ANY_MODE, RouteSum, Scope, Total, Weights
from fttpi.reading.arguments.coverage import RouteIndex, WeightTable
from fttpi.reading.changes.kept import in_kept_unit
from fttpi.reading.extremes import require_names_within_limits
from fttpi.reading.size import require_size
from fttpi.reading.tables.cells import from_cells
from fttpi.reading.tables.conversion import Converted, convert
from fttpi.reading.tables.faults import require, shown
from fttpi.reading.tables.foreign import array_of, has
from fttpi.reading.tables.forms import is_scalar
from fttpi.reading.tables.labels import find, plain, position, stated_mode_code, suggestion
from fttpi.reading.tables.vectors import read_partial_vector, read_scalar
from fttpi.reading.tables.wide_tables import PairReader, is_per_route

COST = "cost"  # the weight that is the problem's cost
SELECTORS = ("sources", "destinations", "modes", "routes")
NO_BOUND = {"at_least": -math.inf, "at_most": math.inf}
TOTAL_FIELDS = ("weight", *NO_BOUND)  # those that hold numbers


@dataclass(frozen=True)
class KeyedCells:
    """A weight for each of some route keys."""

    keys: list[Any]
    cells: list[Any]


def listed_totals(totals: Any) -> list[Total]:
    if totals is None:
        return []
    listed = [totals] if isinstance(totals, Mapping) or is_scalar(totals) else list(totals)
    names = set()
    for total in listed:
        if not isinstance(total, Total):
            raise InputError(f"totals holds {total!r:.60}. Write a list of Total(name, ...).")
        if not isinstance(total.name, str) or not total.name.strip():
            raise InputError(f"totals has one with the name {total.name!r:.60}. Write its name as text.")
        if total.name in names:
            raise InputError(f"totals repeats the name {total.name!r}. Rename one.")
        names.add(total.name)
    return listed


def total_place(field: str, name: str) -> str:
    return f"{field} of total {name!r}"


def weight_column(total: Total) -> str | None:
    """The column of a table that its weight names, if any."""
    weight = total.weight.value if isinstance(total.weight, Converted) else total.weight
    return weight if isinstance(weight, str) and weight != COST else None


def with_numbers(totals: list[Total], change: Callable[[Any, str], Any]) -> list[Total]:
    """With each weight and bound replaced by `change(it, its name in messages)`, once for a table that they share."""
    done: dict[int, Any] = {}

    def changed(total: Total, field: str) -> Any:
        given = getattr(total, field)
        if field == "weight" and isinstance(given, Converted) and isinstance(given.value, str):
            return given  # a name, and no number
        if id(given) not in done:
            done[id(given)] = change(given, total_place(field, total.name))
        return done[id(given)]

    return [replace(total, **{field: changed(total, field) for field in TOTAL_FIELDS}) for total in totals]


def read_totals(
    totals: list[Total], network: Network, reader: PairReader, describe: Callable[[int], str]
) -> tuple[RouteSum, ...]:
    """From totals that are through the door. `describe` names one of the network's routes."""
    if not totals:
        return ()
    listed, tables = RouteIndex(network.routes, network.routes.stated_mode), {}
    sums, totals_of_route, overlap = [], np.zeros(len(network.routes), np.int32), 0
    for total in totals:
        scope, where = _read_scope(total, network), total_place("weight", total.name)
        covered = listed.matching(scope)
        totals_of_route[covered] += 1
        overlap = max(overlap, int(totals_of_route[covered].max(initial=0)))
        require_size(len(network.routes), len(network.limits), "The problem", overlap)
        if isinstance(total.weight, str):
            stated, weight = None, _cost(total.weight, network, where).picked(covered)
        else:
            if id(total.weight) not in tables:
                tables[id(total.weight)] = WeightTable(_read_weights(total.weight, network, reader, where), listed)
            table = tables[id(total.weight)]
            stated, weight = table.within(scope), _finite(table.on(covered), covered, network, where, describe)
        sums.append(RouteSum(str(total.name), covered, weight, *_read_bounds(total), scope, stated))
    return tuple(sums)


def changed_totals(network: Network, changes: Mapping[str, Any]) -> Any:
    """The argument `totals` of the problem that `replace` makes."""
    bounds = {field: changes[field] for field in NO_BOUND if field in changes}
    if "totals" in changes:
        if bounds:
            raise InputError(f"replace has both totals and {min(bounds)}. Make one change, and then the other.")
        return changes["totals"]
    for field, given in bounds.items():
        _require_known_totals(given, field, dict.fromkeys(network.total_names))

    def bound(total: RouteSum, field: str) -> Converted:
        where = total_place(field, total.name)
        given = convert(bounds.get(field, {}).get(total.name, getattr(total, field)), where)
        is_infinite = isinstance(given.value, float | np.floating) and math.isinf(given.value)
        return in_kept_unit(network, where, Converted(None) if is_infinite else given)

    def weight(total: RouteSum) -> Converted:
        if total.stated is None and network.cost is None:  # a trial has dropped the costs, but not this total
            return Converted(Weights(total.weight, network.routes.part(total.routes)))
        return Converted(total.stated or COST)

    return [
        Total(each.name, routes=each.scope, weight=weight(each), **{field: bound(each, field) for field in NO_BOUND})
        for each in network.totals
    ]


def stated_total(total: RouteSum, network: Network) -> Total:
    """In names and floats, as a user could have written it."""
    scope, stated = total.scope, total.stated
    weight: Any = COST
    if stated is not None and stated.routes is not None:
        weight = dict(zip(_weighted_routes(stated.routes, network), stated.numbers.values.tolist()))
    elif stated is not None:
        values = stated.numbers.values
        weight = values if values.ndim else None if values == 1 else float(values)
    least, most = (float(each.values) if np.isfinite(each.values) else None for each in (total.at_least, total.at_most))
    return Total(
        total.name,
        sources=_names(scope.sources, network.sources.names),
        destinations=_names(scope.destinations, network.destinations.names),
        modes=_names(scope.modes, network.routes.stated_modes),
        routes=None if scope.keys is None else _route_keys(scope.keys, network),
        weight=weight,
        at_least=least,
        at_most=most,
    )


def _weighted_routes(routes: Routes, network: Network) -> tuple[RouteKey, ...]:
    modes = np.full(len(routes), ANY_MODE) if routes.mode is None else routes.mode
    return _route_keys(np.column_stack([routes.pairs(), modes]), network)


def _read_scope(total: Total, network: Network) -> Scope:
    if isinstance(total.routes, Scope):  # read already, for the problem that this one is a copy of
        return total.routes

    def read(field: str, code: Callable[[Any, str], Any], sites: Sites | None = None) -> Indices | None:
        given, where = getattr(total, field), total_place(field, total.name)
        if given is None:
            return None
        return np.array(sorted({code(each, where) for each in _selector(given, where, sites)}), np.intp)

    keys = read("routes", lambda key, where: _route_key(key, network, where))
    return Scope(
        read("sources", lambda name, where: _site(network.sources, name, where), network.sources),
        read("destinations", lambda name, where: _site(network.destinations, name, where), network.destinations),
        read("modes", lambda name, where: stated_mode_code(network.routes, name, where)),
        None if keys is None else keys.reshape(-1, 2),
    )


def _selector(given: Any, where: str, sites: Sites | None) -> list[Any]:
    require_names_within_limits(given, where)
    if is_scalar(given) or (isinstance(given, tuple) and sites is not None and position(sites, given) >= 0):
        raise InputError(f"{where} is {given!r:.60}. Write a list, even for one: [{given!r:.60}].")
    if has(given, "columns") or (isinstance(given, Mapping) and not isinstance(given, Set)):
        raise InputError(f"{where} is a {type(given).__name__}. Write a list of those that it covers.")
    return list(array_of(given, where) if has(given, "__array__") and not has(given, "iloc") else given)


def _site(sites: Sites, name: Any, where: str) -> int:
    site = find(sites, name, where)
    if isinstance(name, bool | np.bool_) and not isinstance(sites.names[site], bool):  # True would pass for site 1
        raise InputError(f"{where} holds {plain(name)!r}. Write the names of the {sites.noun}s, and not a mask.")
    return site


def _route_key(key: Any, network: Network, where: str) -> tuple[int, int]:
    """Its pair number and its mode."""
    is_sequence = isinstance(key, tuple | list) or (isinstance(key, np.ndarray) and key.ndim == 1)
    if not is_sequence or len(key) not in (2, 3):
        raise InputError(
            f"{where} holds {key!r:.80}, which is not a route. "
            "Write each as (source, destination) or (source, destination, mode)."
        )
    pair = _site(network.sources, key[0], where) * network.shape[1] + _site(network.destinations, key[1], where)
    return pair, ANY_MODE if len(key) == 2 else stated_mode_code(network.routes, key[2], where)


def _cost(name: str, network: Network, where: str) -> Numbers:
    if name != COST:
        raise InputError(
            f"{where} is {name!r:.60}. Write {COST!r}, numbers, or a column that the routes or the tableau has."
        )
    if network.cost is None:
        raise InputError(f"{where} is {COST!r}, but the problem has no cost. Give it one.")
    return network.cost


def _read_weights(given: Any, network: Network, reader: PairReader, where: str) -> Weights:
    if isinstance(given, Weights):
        return given
    if isinstance(given, dict) and all(isinstance(key, tuple) and position(reader.sources, key) < 0 for key in given):
        given = KeyedCells(list(given), list(given.values()))
    if isinstance(given, KeyedCells):
        return _keyed_weights(given, network, where)
    if is_per_route(given, reader.sources, reader.destinations):
        table = reader.read(given, where)
        return Weights(table.numbers, table.routes)
    if is_scalar(given):
        return Weights(Numbers.of(1) if given is None else read_scalar(given))
    return Weights(read_partial_vector(given, where, reader.sources, math.nan))


def _keyed_weights(given: KeyedCells, network: Network, where: str) -> Weights:
    """A pair's weight holds for each of its modes."""
    routes, keys = network.routes, [_route_key(key, network, where) for key in given.keys]
    by_mode = routes.mode is not None and any(mode != ANY_MODE for _, mode in keys)
    cell_of: dict[tuple[int, int], int] = {}
    for cell, (pair, mode) in enumerate(keys):
        every_mode = range(len(routes.modes)) if mode == ANY_MODE else [mode]
        for each in every_mode if by_mode else [mode]:
            if cell_of.setdefault((pair, each), cell) != cell:
                _refuse_repeat(given.keys[cell], where)
    entries = np.array(sorted((*key, cell) for key, cell in cell_of.items()), np.intp).reshape(-1, 3)
    if routes.label is not None and (entries[:, 1] != ANY_MODE).any():  # only a pair's own mode counts
        own_mode = routes.labels_of(entries[:, 0].copy())
        entries = entries[(entries[:, 1] == ANY_MODE) | (entries[:, 1] == own_mode)]
        for repeat in np.flatnonzero(np.diff(entries[:, 0]) == 0).tolist():
            _refuse_repeat(given.keys[entries[repeat + 1, 2]], where)
    weighted = Routes.of_pairs(routes.shape, entries[:, 0])
    if by_mode:
        weighted = replace(weighted, mode=entries[:, 1].astype(np.int32), modes=routes.modes)
    return Weights(from_cells(given.cells, (len(keys),)).picked(entries[:, 2]), weighted)


def _refuse_repeat(key: Any, where: str) -> NoReturn:
    raise InputError(f"{where} has two entries for {key!r:.80}. Keep one.")


def _finite(weight: Numbers, covered: Indices, network: Network, where: str, describe: Callable[[int], str]) -> Numbers:
    """A closed route needs no weight, and gets 0."""
    is_finite = np.isfinite(weight.values)
    valid = is_finite if weight.is_scalar else is_finite | ~network.open[covered]
    require(weight, valid, where, "a finite weight", lambda entry: describe(int(covered[entry])))
    return weight.replaced(~is_finite, 0.0)


def _read_bounds(total: Total) -> tuple[Numbers, Numbers]:
    least, most = (_read_bound(total, field) for field in NO_BOUND)
    if least.exceeds(most):
        raise InputError(
            f"{total_place('at_least', total.name)} is {shown(least, 0)}, above its at_most of {shown(most, 0)}. "
            "Lower the first, or raise the second."
        )
    return least, most


def _read_bound(total: Total, field: str) -> Numbers:
    given, where, none = getattr(total, field), total_place(field, total.name), NO_BOUND[field]
    advice = "one finite number, or None for no bound"
    bound = read_scalar(given, none) if is_scalar(given) else None
    if bound is None or bound.values == -none:
        raise InputError(f"{where} is {given!r:.60}. Write {advice}.")
    if np.isnan(bound.values):  # which may have been None, before it passed through a Series
        advice = f"one finite number, or {none} for no bound"
    return Numbers.of(none) if bound.values == none else require(bound, np.isfinite(bound.values), where, advice, str)


def _require_known_totals(given: Any, field: str, names: Mapping[str, None]) -> None:
    if not isinstance(given, Mapping):
        raise InputError(f"{field} is {given!r:.60}. Write a dict keyed by the names of totals.")
    for name in (name for name in given if name not in names):
        advice = suggestion(name, names) if names else " The problem has none: pass totals."
        raise InputError(f"{field} has the key {name!r:.80}, which names no total.{advice}")


def _names(places: Indices | None, names: tuple[Hashable, ...]) -> tuple[Hashable, ...] | None:
    return None if places is None else tuple(names[place] for place in places.tolist())


def _route_keys(keys: Indices, network: Network) -> tuple[RouteKey, ...]:
    def named(pair: int, mode: int) -> RouteKey:
        source, destination = divmod(pair, network.shape[1])
        ends = network.sources.names[source], network.destinations.names[destination]
        return ends if mode == ANY_MODE else (*ends, network.routes.stated_modes[mode])

    return tuple(named(*key) for key in keys.tolist())
