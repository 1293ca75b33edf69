"""This module reads the caller's totals into sums over a network's routes, and turns those sums back into totals.

A sum keeps its selectors and its weights by the indices of sites and modes, apart from the list of routes.
So it follows a site that `replace` renames, and takes in a route that `replace` adds.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Set
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.network import Network, RouteKey
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Routes, Sites
from fttpi.model.rules.totals import ANY_MODE, RouteSum, Selectors, Total, Weights
from fttpi.reading.arguments.coverage import RouteIndex, read_covered_keys
from fttpi.reading.arguments.weights import WeightTable, read_keyed_weights
from fttpi.reading.changes.kept import in_kept_unit
from fttpi.reading.changes.wildcards import has_wildcard
from fttpi.reading.extremes import require_names_within_limits
from fttpi.reading.size import require_size
from fttpi.reading.tables.conversion import Converted, convert
from fttpi.reading.tables.faults import require_valid, shown
from fttpi.reading.tables.foreign import array_of, type_has
from fttpi.reading.tables.forms import Grid, is_scalar
from fttpi.reading.tables.labels import NO_SITE, find, refuse_mask, site_index
from fttpi.reading.tables.route_keys import PAIR_LENGTH, stated_mode_code
from fttpi.reading.tables.suggestions import suggestion
from fttpi.reading.tables.vectors import read_partial_vector, read_scalar
from fttpi.reading.tables.wide_tables import PairReader, is_per_route

COST = "cost"  # the weight that is the problem's cost
SELECTORS = ("sources", "destinations", "modes", "routes")
NO_BOUND = {"at_least": -math.inf, "at_most": math.inf}
TOTAL_FIELDS = ("weight", *NO_BOUND)  # the fields that hold numbers


@dataclass(frozen=True)
class KeyedCells:
    """Keyed cells are the weights of a stored total, one for each route key. Unlike a dict, they may repeat a key."""

    keys: list[Any]
    cells: list[Any]


def listed_totals(totals: Any) -> list[Total]:
    """Return the argument `totals` as a list, and refuse anything but `Total`s with distinct names."""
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


def total_where(field: str, name: str) -> str:
    """Return the name in messages of one of a total's arguments, such as "weight of total 'tolls'"."""
    return f"{field} of total {name!r}"


def weight_column(total: Total) -> str | None:
    """Return the header of the column that a total names as its weight, or None if its weight is anything else."""
    weight = total.weight.value if isinstance(total.weight, Converted) else total.weight
    return weight if isinstance(weight, str) and weight != COST else None


def map_total_numbers(totals: list[Total], change: Callable[[Any, str], Any]) -> list[Total]:
    """Return the totals with each weight and bound replaced by `change(value, its name in messages)`.

    A table that several totals share is changed once, and is still shared afterwards.
    """
    changed_by_id: dict[int, Any] = {}

    def changed(total: Total, field: str) -> Any:
        given = getattr(total, field)
        is_name_of_a_column = field == "weight" and isinstance(given, Converted) and isinstance(given.value, str)
        if is_name_of_a_column:
            return given
        if id(given) not in changed_by_id:
            changed_by_id[id(given)] = change(given, total_where(field, total.name))
        return changed_by_id[id(given)]

    return [replace(total, **{field: changed(total, field) for field in TOTAL_FIELDS}) for total in totals]


def read_totals(
    totals: list[Total], network: Network, reader: PairReader, describe: Callable[[int], str]
) -> tuple[RouteSum, ...]:
    """Return each total as a checked sum over the network's routes.

    The totals' weights and bounds must be converted already. `describe` gives the words for a route, for errors.
    """
    if not totals:
        return ()
    network_index = RouteIndex(network.routes, network.routes.stated_mode)
    weight_tables: dict[int, WeightTable] = {}  # by the id of the weight, so that a shared one is read once
    total_count_of_route = np.zeros(len(network.routes), np.int32)
    most_totals_on_a_route = 0
    sums = []
    for total in totals:
        selectors = _read_selectors(total, network)
        covered = network_index.matching(selectors)

        # The size is checked as the totals come, so that a problem which is too large is refused before it is built.
        total_count_of_route[covered] += 1
        most_totals_on_a_route = max(most_totals_on_a_route, int(total_count_of_route[covered].max(initial=0)))
        require_size(len(network.routes), len(network.limits), "The problem", most_totals_on_a_route)

        where = total_where("weight", total.name)
        if isinstance(total.weight, str):
            stated_weights = None
            weight = _cost_as_weight(total.weight, network, where).picked(covered)
        else:
            if id(total.weight) not in weight_tables:
                weights = _read_weights(total.weight, network, network_index, reader, where)
                weight_tables[id(total.weight)] = WeightTable(weights, network_index)
            table = weight_tables[id(total.weight)]
            stated_weights = table.within(selectors)
            weight = _finite_weights(table.on(covered), covered, network, where, describe)
        at_least, at_most = _read_bounds(total)
        sums.append(RouteSum(str(total.name), covered, weight, at_least, at_most, selectors, stated_weights))
    return tuple(sums)


def changed_totals(network: Network, changes: Mapping[str, Any]) -> Any:
    """Return the argument `totals` for the problem that `replace` makes, given all the arguments of `replace`."""
    new_bounds = {field: changes[field] for field in NO_BOUND if field in changes}
    if "totals" in changes:
        if new_bounds:
            raise InputError(f"replace has both totals and {min(new_bounds)}. Make one change, and then the other.")
        return changes["totals"]
    for field, bound_by_name in new_bounds.items():
        _require_known_totals(bound_by_name, field, network)
    return [
        Total(
            total.name,
            routes=total.selectors,  # `_read_selectors` takes all four selectors back from here.
            weight=_kept_weight(total, network),
            at_least=_changed_bound(total, "at_least", new_bounds, network),
            at_most=_changed_bound(total, "at_most", new_bounds, network),
        )
        for total in network.totals
    ]


def _require_known_totals(bound_by_name: Any, field: str, network: Network) -> None:
    """Refuse an `at_least` or `at_most` of `replace` unless it is a dict keyed by the names of the network's totals."""
    if not isinstance(bound_by_name, Mapping):
        raise InputError(f"{field} is {bound_by_name!r:.60}. Write a dict keyed by the names of totals.")
    names = dict.fromkeys(network.total_names)
    for name in bound_by_name:
        if name not in names:
            advice = suggestion(name, names) if names else " The problem has none: pass totals."
            raise InputError(f"{field} has the key {name!r:.80}, which names no total.{advice}")


def _changed_bound(total: RouteSum, field: str, new_bounds: Mapping[str, Any], network: Network) -> Converted:
    """Return a total's `at_least` or `at_most` after `replace`. An infinity of either sign removes the bound.

    `field` says which of the two. `new_bounds` maps each that `replace` was given to its dict by the names of totals.
    """
    where = total_where(field, total.name)
    bound_by_name = new_bounds.get(field, {})
    bound = convert(bound_by_name.get(total.name, getattr(total, field)), where)
    if isinstance(bound.value, float | np.floating) and math.isinf(bound.value):
        bound = Converted(None)
    return in_kept_unit(network, where, bound)


def _kept_weight(total: RouteSum, network: Network) -> Converted:
    """Return a total's weight in a form that can be read again for a changed problem."""
    if total.stated is not None:
        return Converted(total.stated)
    if network.cost is not None:
        return Converted(COST)
    # The weight was the cost, which this copy of the problem has dropped. The total still holds those numbers.
    return Converted(Weights(total.weight, network.routes.part(total.routes)))


def stated_total(total: RouteSum, network: Network) -> Total:
    """Return a validated total as a `Total` of names and floats, as the caller could have written it."""
    selectors = total.selectors
    return Total(
        total.name,
        sources=_names_at(selectors.sources, network.sources.names),
        destinations=_names_at(selectors.destinations, network.destinations.names),
        modes=_names_at(selectors.modes, network.routes.stated_modes),
        routes=None if selectors.keys is None else _named_keys(selectors.keys, network),
        weight=_stated_weight(total.stated, network),
        at_least=_stated_bound(total.at_least),
        at_most=_stated_bound(total.at_most),
    )


def _stated_weight(weights: Weights | None, network: Network) -> Any:
    """Return a weight as "cost", a dict keyed by route, an array by source, one float, or None for the default of 1."""
    if weights is None:  # A total whose weight is the cost keeps no weights of its own.
        return COST
    values = weights.numbers.values
    if weights.routes is not None:
        return dict(zip(_keys_of_routes(weights.routes, network), values.tolist()))
    if values.ndim:
        return values
    return None if values == 1 else float(values)


def _stated_bound(bound: Numbers) -> float | None:
    """Return a total's bound as a float, or None for no bound, which is held as an infinity."""
    return float(bound.values) if np.isfinite(bound.values) else None


def _names_at(indices: Indices | None, names: tuple[Hashable, ...]) -> tuple[Hashable, ...] | None:
    """Return the names that a selector's indices stand for, or None for a selector that was not given."""
    if indices is None:
        return None
    return tuple(names[index] for index in indices.tolist())


def _keys_of_routes(routes: Routes, network: Network) -> tuple[RouteKey, ...]:
    """Return the key of each route of a list, in the network's names of sites and modes."""
    modes = np.full(len(routes), ANY_MODE) if routes.mode is None else routes.mode
    return _named_keys(np.column_stack([routes.pairs(), modes]), network)


def _named_keys(keys: Indices, network: Network) -> tuple[RouteKey, ...]:
    """Return route keys in names. Each row of `keys` is a flat index in an M x N table, and a mode or `ANY_MODE`."""

    def in_names(pair: int, mode: int) -> RouteKey:
        source, destination = divmod(pair, network.shape[1])
        ends = network.sources.names[source], network.destinations.names[destination]
        return ends if mode == ANY_MODE else (*ends, network.routes.stated_modes[mode])

    return tuple(in_names(pair, mode) for pair, mode in keys.tolist())


def _read_selectors(total: Total, network: Network) -> Selectors:
    """Return a total's four selectors as indices of sites and modes."""
    if isinstance(total.routes, Selectors):  # It was read for the problem that this one is a copy of.
        return total.routes
    keys = None
    if total.routes is not None:
        where = total_where("routes", total.name)
        keys = read_covered_keys(_selector_items(total.routes, where), network, where)
    return Selectors(
        sources=_read_selected_sites(total.sources, network.sources, total_where("sources", total.name)),
        destinations=_read_selected_sites(
            total.destinations, network.destinations, total_where("destinations", total.name)
        ),
        modes=_read_selected_modes(total.modes, network.routes, total_where("modes", total.name)),
        keys=keys,
    )


def _read_selected_sites(selector: Any, sites: Sites, where: str) -> Indices | None:
    """Return the sorted sites that a selector names, or None if it was not given."""
    if selector is None:
        return None
    selected = set()
    for label in _selector_items(selector, where, sites):
        site = find(sites, label, where)
        refuse_mask(sites, site, label, where)
        selected.add(site)
    return np.array(sorted(selected), np.intp)


def _read_selected_modes(selector: Any, routes: Routes, where: str) -> Indices | None:
    """Return the sorted modes that a selector names, or None if it was not given."""
    if selector is None:
        return None
    selected = {stated_mode_code(routes, label, where) for label in _selector_items(selector, where)}
    return np.array(sorted(selected), np.intp)


def _selector_items(selector: Any, where: str, sites: Sites | None = None) -> list[Any]:
    """Return the items of a selector, and refuse a lone name, a frame or a dict in place of a list.

    `sites` are those that it selects from, if any. A tuple that is the name of one of them counts as a lone name.
    """
    require_names_within_limits(selector, where)
    is_name_of_a_site = isinstance(selector, tuple) and sites is not None and site_index(sites, selector) != NO_SITE
    if is_scalar(selector) or is_name_of_a_site:
        raise InputError(f"{where} is {selector!r:.60}. Write a list, even for one: [{selector!r:.60}].")
    is_dict = isinstance(selector, Mapping) and not isinstance(selector, Set)  # The nodes of a graph are both.
    if is_dict or type_has(selector, "columns"):
        raise InputError(f"{where} is a {type(selector).__name__}. Write a list of those that it covers.")
    is_array_outside_pandas = type_has(selector, "__array__") and not type_has(selector, "iloc")
    return list(array_of(selector, where) if is_array_outside_pandas else selector)


def _cost_as_weight(name: str, network: Network, where: str) -> Numbers:
    """Return the problem's cost, for a weight that is text. Any text that named a column was replaced earlier."""
    if name != COST:
        raise InputError(
            f"{where} is {name!r:.60}. Write {COST!r}, numbers, or a column that the routes or the tableau has."
        )
    if network.cost is None:
        raise InputError(f"{where} is {COST!r}, but the problem has no cost. Give it one.")
    return network.cost


def _read_weights(given: Any, network: Network, network_index: RouteIndex, reader: PairReader, where: str) -> Weights:
    """Return a converted weight as one number, one for each source, or one for each of some routes."""
    if isinstance(given, Weights):  # It was read for the problem that this one is a copy of.
        return given
    if isinstance(given, KeyedCells):
        return read_keyed_weights(given.keys, given.cells, network, network_index, where)
    if _is_unlabelled_query(given, network):
        given = given.cells
    keyed = reader.keyed_by_route(given)
    if keyed is not None:
        # A Series of plain pairs is an M x N table like any other, and is read as one below.
        has_modes_or_wildcards = any(len(key) > PAIR_LENGTH or has_wildcard(key) for key in keyed.labels)
        if has_modes_or_wildcards or isinstance(given, dict):
            return read_keyed_weights(keyed.labels, list(keyed.cells), network, network_index, where)
    if is_per_route(given, reader.sources, reader.destinations):
        table = reader.read(given, where)
        return Weights(table.numbers, table.routes)
    if given is None:
        return Weights(Numbers.of(1))
    if is_scalar(given):
        return Weights(read_scalar(given))
    return Weights(read_partial_vector(given, where, reader.sources, math.nan))


def _is_unlabelled_query(weight: Any, network: Network) -> bool:
    """Return whether a weight is an M x N query whose headers name no site, such as `select w1, w2`.

    A query cannot be without headers, so such a one is read by position.
    """
    if not (isinstance(weight, Grid) and weight.is_saved_cursor and weight.cells.shape == network.shape):
        return False
    sides = network.sources, network.destinations
    return all(site_index(sites, header, by_text=True) == NO_SITE for sites in sides for header in weight.columns or ())


def _finite_weights(
    weight: Numbers, covered: Indices, network: Network, where: str, describe: Callable[[int], str]
) -> Numbers:
    """Return the weights of the covered routes, and refuse an open route without a finite one. A closed one gets 0.

    `weight` is a scalar, or has one number for each of the routes `covered`. `describe` names a route in messages.
    """
    is_finite = np.isfinite(weight.values)
    is_valid = is_finite if weight.is_scalar else is_finite | ~network.open[covered]
    require_valid(weight, is_valid, where, "a finite weight", lambda entry: describe(int(covered[entry])))
    return weight.replaced(~is_finite, 0.0)


def _read_bounds(total: Total) -> tuple[Numbers, Numbers]:
    """Return a total's `at_least` and `at_most`, and refuse them if they cross."""
    at_least = _read_bound(total, "at_least")
    at_most = _read_bound(total, "at_most")
    if at_least.exceeds(at_most):
        raise InputError(
            f"{total_where('at_least', total.name)} is {shown(at_least, 0)}, above its at_most of {shown(at_most, 0)}. "
            "Lower the first, or raise the second."
        )
    return at_least, at_most


def _read_bound(total: Total, field: str) -> Numbers:
    """Return a total's `at_least` or `at_most` as one number, which is -inf or inf for no bound."""
    given = getattr(total, field)
    where = total_where(field, total.name)
    no_bound = NO_BOUND[field]
    advice = "one finite number, or None for no bound"
    bound = read_scalar(given, none=no_bound) if is_scalar(given) else None
    if bound is None or bound.values == -no_bound:  # No plan could meet the opposite infinity.
        raise InputError(f"{where} is {given!r:.60}. Write {advice}.")
    if bound.values == no_bound:
        return Numbers.of(no_bound)
    if np.isnan(bound.values):  # A Series turns None into NaN, so the caller may have written None already.
        advice = f"one finite number, or {no_bound} for no bound"
    return require_valid(bound, np.isfinite(bound.values), where, advice, describe=str)
