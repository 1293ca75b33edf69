"""This module reads a dict that is passed to `replace` as new values for some sites or routes, and puts them in."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.fields import Field
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Codes, Routes, Sites
from fttpi.reading.arguments.converted import convert_with_text
from fttpi.reading.changes.kept import KeptColumn
from fttpi.reading.changes.wildcards import covered_routes, has_wildcard
from fttpi.reading.tables.cells import from_cells
from fttpi.reading.tables.conversion import convert
from fttpi.reading.tables.forms import is_scalar
from fttpi.reading.tables.labels import NO_SITE, find, site_index
from fttpi.reading.tables.route_keys import ANY, RouteKeyParser, has_key_shape, narrows_the_mode
from fttpi.reading.tables.vectors import cells_in_site_order


@dataclass(frozen=True)
class EditedArgument:
    """An edited argument says how the cells of its edit are read. The defaults suit an impurity's content or limit."""

    where: str  # its name in messages
    may_be_time: bool = False  # whether a cell may be a duration
    none: float = math.inf  # the number that a cell of None stands for
    null: float | None = None  # the same for a null in a row from polars or pyarrow; None if a null is a blank

    @classmethod
    def of(cls, field: Field) -> EditedArgument:
        """Return the rules that the field of an argument of `Problem` declares."""
        null = field.neutral if field.blank == "neutral if null" else None
        return cls(field.name, may_be_time=field.unit == "time", none=field.value_of_none, null=null)


@dataclass(frozen=True)
class NewValues:
    """A dict that is passed to `replace` gives new values to some sites, or to some routes."""

    places: Indices  # the indices of sites; or the `Routes.keys` of routes, since a route need not be listed yet
    numbers: Numbers  # one for each of those


def site_entries(given: Mapping[Any, Any], argument: EditedArgument, sites: Sites) -> NewValues:
    """Return the new values in a dict that is keyed by the names of sites."""
    labels = list(given)
    named_sites = [find(sites, label, argument.where) for label in labels]
    _refuse_repeats(named_sites, labels, argument.where)
    return NewValues(np.array(named_sites, np.intp), _read_cells(list(given.values()), argument))


def route_entries(given: Mapping[Any, Any], argument: EditedArgument, network: Network) -> NewValues:
    """Return the new values in a dict that is keyed by route, or nested by source.

    The routes that have keys of their own come first, in the dict's order. Those that wildcards cover follow.
    """
    routes = network.routes
    where = argument.where
    items = list(_keyed_cells(given, argument, network))
    named_items = [(key, cell) for key, cell in items if not has_wildcard(key)]
    wildcard_items = [(key, cell) for key, cell in items if has_wildcard(key)]

    parser = RouteKeyParser(network.sources, network.destinations)
    named_keys = [key for key, _ in named_items]
    route_numbers = [_route_number(key, parser, network, where) for key in named_keys]
    _refuse_repeats(route_numbers, named_keys, where)
    named = np.array(route_numbers, np.intp)
    # The cells are read together, since all of their text decides what a comma in a number means.
    numbers = _read_cells([cell for _, cell in named_items + wildcard_items], argument)
    if not wildcard_items:
        return NewValues(named, numbers)

    named_cells = np.arange(len(named_items))
    wildcard_cells = np.arange(len(named_items), len(items))
    wildcard_keys = [key for key, _ in wildcard_items]
    wildcard_values = numbers.picked(wildcard_cells)
    covered, winning_keys = covered_routes(wildcard_keys, wildcard_values, routes.of_keys(named), network, where)
    places = np.append(named, routes.keys()[covered])
    cell_of_place = np.append(named_cells, wildcard_cells[winning_keys])
    return NewValues(places, numbers.picked(cell_of_place))


def site_entries_on_routes(entries: NewValues, site_of_route: Codes, routes: Routes) -> NewValues:
    """Return the new values of some sites as new values for each of their routes.

    `site_of_route` is `routes.source` or `routes.destination`, according to the side that those sites are on.
    """
    entry_of_site = np.full(max(routes.shape), -1)  # It is long enough for either side. -1 means no new value.
    entry_of_site[entries.places] = np.arange(len(entries.places))
    entry_of_route = entry_of_site.take(site_of_route)
    changed_routes = np.flatnonzero(entry_of_route >= 0)
    return NewValues(routes.keys()[changed_routes], entries.numbers.picked(entry_of_route[changed_routes]))


def edited_site_values(kept: Numbers, sites: Sites, entries: NewValues) -> Numbers:
    """Return one number for each site: its new value if it has one, or else the `kept` one, which may be a scalar."""
    for_each_site = kept.picked(np.arange(len(sites)))
    return _with_numbers_at(for_each_site, entries.places, entries.numbers)


def edited_route_values(
    column: KeptColumn, network: Network, routes: Routes, entries: NewValues | None
) -> Numbers | None:
    """Return an argument's value on each of `routes`: the new one in `entries`, or else the old one in `column`.

    `column` is on the network's own routes. `routes` must hold those, and the routes of `entries`. A column that is
    absent or a scalar stays so if nothing changes.
    """
    kept = column.numbers
    is_same_on_every_route = kept is None or kept.is_scalar
    is_unchanged = entries is None or not len(entries.places)
    if is_unchanged and (is_same_on_every_route or routes is network.routes):
        return kept
    # `old_index` has the index in `kept` of each route's old value, or -1 for a new route.
    if is_same_on_every_route:
        old_index = np.zeros(len(routes), np.intp)
    elif routes is network.routes:
        old_index = np.arange(len(routes))
    else:
        old_index = network.routes.of_keys(routes.keys())
    if kept is None:
        kept = Numbers.of(column.absent)
    numbers = kept.picked(old_index, absent=column.absent)
    if entries is None:
        return numbers
    return _with_numbers_at(numbers, routes.of_keys(entries.places), entries.numbers)


def _with_numbers_at(numbers: Numbers, places: Indices, new: Numbers) -> Numbers:
    """Return a copy of `numbers` with the `new` ones at `places`. Picking from both keeps their exact values."""
    count = len(numbers.values)
    index_in_both = np.arange(count)
    index_in_both[places] = count + np.arange(len(places))
    return numbers.joined(new).picked(index_in_both)


def _refuse_repeats(places: list[int], labels: list[Any], where: str) -> None:
    """Refuse two labels of a dict that name the same site or route. `places` holds what each label names."""
    first_index: dict[int, int] = {}
    for index, place in enumerate(places):
        if first_index.setdefault(place, index) != index:
            raise InputError(f"{where} names one entry twice, as {labels[first_index[place]]!r} and {labels[index]!r}.")


def _read_cells(cells: list[Any], argument: EditedArgument) -> Numbers:
    """Return the values of a dict as numbers, with any text, durations and quantities among them read."""
    plain_cells = convert_with_text(cells, argument.where, may_be_time=argument.may_be_time).value
    return from_cells(plain_cells, shape=(len(plain_cells),), none=argument.none)


def _keyed_cells(given: Mapping[Any, Any], argument: EditedArgument, network: Network) -> Iterator[tuple[Any, Any]]:
    """Yield a route key and a cell for each value of a dict. A source's whole row gives one for each destination."""
    where = argument.where
    for key, value in given.items():
        is_source = site_index(network.sources, key) != NO_SITE
        if not is_source:
            yield key, value
            continue
        if isinstance(value, Mapping):
            cell_by_destination = value
        else:
            row = convert(value, where, may_be_time=argument.may_be_time, null=argument.null).value
            if is_scalar(row):
                raise InputError(f"{where} has the key {key!r}, which is a source. {_advice_on_keys(network)}")
            cells = cells_in_site_order(row, f"{where} for {key!r}", network.destinations)
            cell_by_destination = dict(zip(network.destinations.names, cells))
        for destination, cell in cell_by_destination.items():
            yield (key, destination), cell


def _route_number(key: Any, parser: RouteKeyParser, network: Network, where: str) -> int:
    """Return the number, as in `Routes.keys`, of the one route that a key without wildcards names.

    The key may leave out the mode only if its pair has just one route, or the problem has no pair with several.
    """
    routes = network.routes
    # In a problem without modes, a key that names one is no route's key.
    if not has_key_shape(key) or (not routes.stated_modes and narrows_the_mode(parser.split(key, where), routes)):
        raise InputError(f"{where} has the key {key!r:.80}, which is not a route. {_advice_on_keys(network)}")
    source, destination, mode = parser.parse(key, routes, where)
    pair = source * network.shape[1] + destination
    if routes.mode is None:
        if mode != ANY:
            _require_label_of_pair(key, pair, mode, routes, where)
        return pair
    if mode == ANY:
        only_route = routes.only_route(np.array([pair]))[0]
        if only_route < 0:
            raise InputError(
                f"{where} has the key {key!r}, but that pair has no single route. {_advice_on_keys(network)}"
            )
        mode = int(routes.mode[only_route])
    return pair * len(routes.modes) + mode


def _require_label_of_pair(key: Any, pair: int, mode: int, routes: Routes, where: str) -> None:
    """Refuse a key that gives its pair a second mode, in a problem where no pair has two routes."""
    label = int(routes.labels_of(np.array([pair]))[0])
    if mode != label:
        its_mode = "has no mode" if routes.labels[label] is None else f"goes by {routes.labels[label]!r}"
        raise InputError(
            f"{where} has the key {key!r}, but that pair {its_mode}. "
            "To give a pair a second route, add a row to the table for Problem.from_routes."
        )


def _advice_on_keys(network: Network) -> str:
    """Return the sentences that say how a route's key is written for this problem."""
    mode = "" if network.routes.mode is None else ", mode"
    return f"Write (source, destination{mode}). In place of a name, ... stands for any."
