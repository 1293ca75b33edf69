"""This module holds an argument's values on a list of routes, and makes such lists from columns of names."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Routes, Sites
from fttpi.reading.tables.forms import Cells
from fttpi.reading.tables.labels import (
    NO_SITE,
    as_text,
    find,
    is_blank,
    loose_position,
    plain,
    refuse_ambiguous_case,
    refuse_mask,
)

Place = Callable[[int], str]  # from the index of a row or a route, to the words for where it stands in the input


@dataclass(frozen=True)
class Listed:
    """A listed argument has one number for each of `routes`. Every form of table is read into this."""

    routes: Routes
    numbers: Numbers
    place: Place | None = None
    is_sparse: bool = False  # from a sparse matrix, whose gaps could stand for zeros

    def on(self, routes: Routes, absent: float) -> Numbers:
        """Return the values on another list of routes, with `absent` on each route that has none.

        A value for a pair of sites holds for each of that pair's modes.
        """
        is_same_list = routes is self.routes or (routes.is_every_pair and self.routes.is_every_pair)
        if is_same_list:
            return self.numbers
        index_in_this_list = self.routes.find(routes.pairs())
        return self.numbers.picked(index_in_this_list, absent)


def all_routes(lists: Sequence[Routes]) -> Routes:
    """Return the union of several lists of routes, reusing one of the lists where it holds them all.

    Only the first list may have modes. If it has, it is the result, since a bare pair cannot add a route to it.
    """
    first = lists[0]
    others = [routes for routes in lists if routes is not first]
    if first.mode is not None or first.is_every_pair or not others:
        return first
    for routes in others:
        if routes.is_every_pair:
            return routes
    pairs = np.unique(np.concatenate([routes.pairs() for routes in (first, *others)]))
    return first if len(pairs) == len(first) else Routes.of_pairs(first.shape, pairs)


def sorted_routes(
    sites: tuple[Sites, Sites], source: Indices, destination: Indices, modes: Iterable[Any] | None, place: Place
) -> tuple[Routes, Indices]:
    """Return the sorted list of the routes that some rows describe, and the row of each route.

    `source`, `destination` and `modes` have an item for each row. A route that appears twice is refused, and
    `place(row)` gives the words for a row in that message.
    """
    sources, destinations = sites
    shape = len(sources), len(destinations)
    pairs = source * len(destinations) + destination
    rows = pairs.argsort(kind="stable")
    are_pairs_distinct = np.diff(pairs[rows]).all()
    if are_pairs_distinct:  # No mode is needed to tell the routes apart.
        routes = Routes(shape, source[rows].astype(np.int32), destination[rows].astype(np.int32))
        if modes is not None:
            routes = _with_modes_as_labels(routes, modes, rows, place)
        return routes, rows

    mode_names, mode = _numbered_modes([None] * len(pairs) if modes is None else modes, place)
    keys = pairs * len(mode_names) + mode
    rows = keys.argsort(kind="stable")
    repeats = np.flatnonzero(np.diff(keys[rows]) == 0)
    if len(repeats):
        # Of all the rows that repeat a route, the message names the one nearest the top of the table.
        repeating_rows = rows[repeats + 1]
        earliest = repeats[repeating_rows.argmin()]
        first_row = int(rows[earliest])
        second_row = int(rows[earliest + 1])
        route = f"{sources.names[source[second_row]]!r} -> {destinations.names[destination[second_row]]!r}"
        mode_name = mode_names[mode[second_row]]
        by_mode = "" if mode_name is None else f" by {mode_name!r}"
        raise InputError(
            f"routes, {place(second_row)} repeats the route {route}{by_mode} of {place(first_row)}. "
            "Keep one. If they are different ways to carry the same goods, tell them apart in a column named mode."
        )
    routes = Routes(
        shape,
        source=source[rows].astype(np.int32),
        destination=destination[rows].astype(np.int32),
        mode=mode[rows].astype(np.int32),
        modes=mode_names,
    )
    return routes, rows


def _with_modes_as_labels(routes: Routes, modes: Iterable[Any], rows: Indices, place: Place) -> Routes:
    """Return routes among which no pair repeats, with the mode of each one's row kept as its label.

    `modes` has a cell for each row of the table, and `rows` gives the row of each route. Such modes tell no routes
    apart, so the column is ignored if it is wholly blank or its cells cannot be names.
    """
    try:
        names, codes = _numbered_modes([*modes, None], place)  # `Routes.labels` must always include None.
    except InputError:
        return routes
    if names == (None,):
        return routes
    return replace(routes, label=codes[rows].astype(np.int32), labels=names)


def _numbered_modes(modes: Iterable[Any], place: Place) -> tuple[tuple[Hashable, ...], Indices]:
    """Return the distinct modes of a column, sorted by their text, and the index of each row's mode among them."""
    cells = list(modes)
    try:
        name_of_cell = {cell: _mode_name(cell) for cell in dict.fromkeys(cells)}
    except TypeError:  # Some cell is not hashable.
        row = next(row for row, cell in enumerate(cells) if not isinstance(cell, Hashable))
        raise InputError(f"routes, {place(row)}: mode is {cells[row]!r:.60}. Write text or a number.") from None
    # The name of the type gives modes such as 1 and "1" a fixed order.
    names = tuple(sorted(set(name_of_cell.values()), key=lambda name: (str(name), type(name).__name__)))
    code_of_name = {name: code for code, name in enumerate(names)}
    return names, np.array([code_of_name[name_of_cell[cell]] for cell in cells], np.intp)


def _mode_name(cell: Any) -> Hashable:
    """Return the mode that a cell names: None for a blank, text in its standard form, or a plain Python value."""
    if is_blank(cell):
        return None
    name: Hashable = as_text(cell) if isinstance(cell, str) else plain(cell)
    return name


def site_indices(cells: Cells, sites: Sites, place: Place, opposite: Sites | None = None) -> Indices:
    """Return the site that each cell of a column names, and refuse a cell that names none.

    Cells are matched as `loose_position` matches them, for which `opposite` are the sites at the routes' other end.
    Exact names are looked up in one pass, and only the other cells one at a time. `place(row)` gives the words for a
    row in a message.
    """
    labels, label_of_row = _distinct_labels(cells)
    try:
        site_of_label = np.fromiter(map(sites.position.get, labels, repeat(NO_SITE)), np.intp, len(labels))
    except TypeError:  # Some label is not hashable.
        site_of_label = np.full(len(labels), NO_SITE, np.intp)

    loose_matches: dict[Any, int] = {}
    for index in np.flatnonzero(site_of_label == NO_SITE).tolist():
        label = labels[index]
        cache_key = label if isinstance(label, str) else id(label)  # Other labels may not be hashable.
        if cache_key not in loose_matches:
            loose_matches[cache_key] = loose_position(sites, label, opposite)
        site_of_label[index] = loose_matches[cache_key]

    site_of_row = site_of_label if label_of_row is None else site_of_label[label_of_row]
    _refuse_unmatched_cells(cells, site_of_row, sites, place)
    _refuse_true_and_false(cells, site_of_row, sites, place)
    return site_of_row


def _refuse_unmatched_cells(cells: Cells, site_of_row: Indices, sites: Sites, place: Place) -> None:
    """Refuse the first cell that has matched no site, and say whether it is blank, ambiguous or unknown."""
    is_unmatched = site_of_row == NO_SITE
    if not is_unmatched.any():
        return
    row = int(is_unmatched.argmax())
    if is_blank(cells[row]):
        raise InputError(f"{place(row)}: {sites.noun} is blank. Name the {sites.noun} on every row.")
    refuse_ambiguous_case(sites, cells[row], place(row))
    used_names = [sites.names[site] for site in np.unique(site_of_row[~is_unmatched]).tolist()]
    find(sites, cells[row], place(row), others=used_names)  # This raises the error for an unknown name.


def _refuse_true_and_false(cells: Cells, site_of_row: Indices, sites: Sites, place: Place) -> None:
    """Refuse a cell of True or False, which has matched a site named 1 or 0 only because Python holds them equal."""
    if cells.dtype.kind not in "bO":  # Only an array of booleans or of objects can hold one.
        return
    for site in (sites.position[name] for name in (0, 1) if name in sites.position):
        rows = np.flatnonzero(site_of_row == site)
        cell_types = set(map(type, cells[rows]))
        if {bool, np.bool_} & cell_types:
            row = next(row for row in rows.tolist() if isinstance(cells[row], bool | np.bool_))
            refuse_mask(sites, site, cells[row], place(row))


def _distinct_labels(cells: Cells) -> tuple[list[Any], Indices | None]:
    """Return the distinct labels of a column, and the index of each row's label, so that each is looked up once.

    If the array's type has no quick way to find them, return every cell, and None for the indices.
    """
    # For a StringDType ("T"), np.unique would take a NaN for some other name.
    if cells.dtype.kind in "OT" or not len(cells):
        return cells.tolist(), None
    are_small_integers = cells.dtype.kind == "i" and cells.min() >= 0 and cells.max() < len(cells)
    if are_small_integers:  # Counting them is quicker than sorting them.
        is_present = np.bincount(cells) > 0
        label_of_integer = is_present.cumsum() - 1
        return np.flatnonzero(is_present).tolist(), label_of_integer.take(cells)
    distinct, label_of_row = np.unique(cells, return_inverse=True)
    if cells.dtype.kind in "mM":  # `tolist` would turn times in nanoseconds into bare integers.
        return list(distinct), label_of_row
    return distinct.tolist(), label_of_row
