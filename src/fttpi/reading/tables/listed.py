"""Values for some routes, and the one list of routes that all the arguments share."""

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
from fttpi.reading.tables.labels import as_text, caseless, find, is_blank, plain, position, positions_by_caseless_text

Place = Callable[[int], str]  # where an item stands in the input, for messages


@dataclass(frozen=True)
class Listed:
    """One argument's value on each of `routes`. Every form of table is read into this."""

    routes: Routes
    numbers: Numbers
    place: Place | None = None
    is_sparse: bool = False  # from a sparse matrix, whose gaps could stand for zeros

    def on(self, routes: Routes, absent: float) -> Numbers:
        """The values on another list. A value for a pair holds for each of its modes."""
        if routes is self.routes or (routes.is_every_pair and self.routes.is_every_pair):
            return self.numbers
        return self.numbers.picked(self.routes.find(routes.pairs()), absent)


def all_routes(lists: Sequence[Routes]) -> Routes:
    """Every route that some list mentions. Only the first may have modes, and it then stands as it is."""
    first = lists[0]
    if first.mode is not None or first.is_every_pair:
        return first
    others = [each for each in lists if each is not first]
    if whole := next((each for each in others if each.is_every_pair), None):
        return whole
    pairs = np.unique(np.concatenate([each.pairs() for each in (first, *others)])) if others else None
    return first if pairs is None or len(pairs) == len(first) else Routes.of_pairs(first.shape, pairs)


def sorted_routes(
    sites: tuple[Sites, Sites], source: Indices, destination: Indices, modes: Iterable[Any] | None, place: Place
) -> tuple[Routes, Indices]:
    """The routes that some rows describe, and the row of each. Refuses a route that appears twice."""
    shape = len(sites[0]), len(sites[1])
    pairs = source * shape[1] + destination
    rows = pairs.argsort(kind="stable")
    repeats = np.flatnonzero(np.diff(pairs[rows]) == 0)
    if not len(repeats):
        routes = Routes(shape, source[rows].astype(np.int32), destination[rows].astype(np.int32))
        return routes if modes is None else _labelled(routes, modes, rows, place), rows
    names, mode = _numbered([None] * len(pairs) if modes is None else modes, place)
    keys = pairs * len(names) + mode
    rows = keys.argsort(kind="stable")
    repeats = np.flatnonzero(np.diff(keys[rows]) == 0)
    if len(repeats):
        soonest = repeats[rows[repeats + 1].argmin()]
        first, again = int(rows[soonest]), int(rows[soonest + 1])
        route = f"{sites[0].names[source[again]]!r} -> {sites[1].names[destination[again]]!r}"
        by = "" if names[mode[again]] is None else f" by {names[mode[again]]!r}"
        raise InputError(
            f"routes, {place(again)} repeats the route {route}{by} of {place(first)}. "
            "Keep one. If they are different ways to carry the same goods, tell them apart in a column named mode."
        )
    sources, destinations, codes = (part[rows].astype(np.int32) for part in (source, destination, mode))
    return Routes(shape, sources, destinations, codes, names), rows


def _labelled(routes: Routes, modes: Iterable[Any], rows: Indices, place: Place) -> Routes:
    """No pair repeats, so the column of modes tells no routes apart. If its cells are no names, it is ignored."""
    try:
        names, codes = _numbered([*modes, None], place)
    except InputError:
        return routes
    return routes if names == (None,) else replace(routes, label=codes[rows].astype(np.int32), labels=names)


def _numbered(modes: Iterable[Any], place: Place) -> tuple[tuple[Hashable, ...], Indices]:
    """The distinct modes in the order of their text, and each row's. A blank is the mode None."""
    cells = list(modes)
    try:
        names = {cell: _mode_name(cell) for cell in dict.fromkeys(cells)}
    except TypeError:
        row = next(row for row, cell in enumerate(cells) if not isinstance(cell, Hashable))
        raise InputError(f"routes, {place(row)}: mode is {cells[row]!r:.60}. Write text or a number.") from None
    ordered = tuple(sorted(set(names.values()), key=lambda name: (str(name), type(name).__name__)))
    codes = {name: code for code, name in enumerate(ordered)}
    return ordered, np.array([codes[names[cell]] for cell in cells], np.intp)


def _mode_name(cell: Any) -> Hashable:
    if is_blank(cell):
        return None
    name: Hashable = as_text(cell) if isinstance(cell, str) else plain(cell)
    return name


def site_indices(cells: Cells, sites: Sites, place: Place, opposite: Sites | None = None) -> Indices:
    """Return the site of each row: by its name, by the same name as text, or else by that in another letter case.

    `opposite` are the sites at the other end of the routes. The exact name of one of those is no slip of case:
    with the sources A and B and the destinations a and b, it shows that the two columns are swapped.
    """
    labels, label_of_row = _distinct(cells)
    try:
        found = np.fromiter(map(sites.position.get, labels, repeat(-1)), np.intp, len(labels))
    except TypeError:
        found = np.full(len(labels), -1, np.intp)
    namesakes = positions_by_caseless_text(sites) if (found < 0).any() else {}

    def site_of(label: Any) -> int:
        site = position(sites, label, by_text=True)
        if site >= 0 or not isinstance(label, str):
            return site
        alike = namesakes.get(caseless(label), [])
        is_opposite = opposite is not None and position(opposite, label, by_text=True) >= 0
        return alike[0] if len(alike) == 1 and not is_opposite else -1

    seen: dict[Any, int] = {}
    for index in np.flatnonzero(found < 0).tolist():
        key = labels[index] if isinstance(labels[index], str) else id(labels[index])
        if key not in seen:
            seen[key] = site_of(labels[index])
        found[index] = seen[key]
    found = found if label_of_row is None else found[label_of_row]
    if (found < 0).any():
        row = int((found < 0).argmax())
        if is_blank(cells[row]):
            raise InputError(f"{place(row)}: {sites.noun} is blank. Name the {sites.noun} on every row.")
        if len(alike := namesakes.get(caseless(cells[row]), [])) > 1:
            names = " or ".join(repr(sites.names[site]) for site in alike)
            raise InputError(
                f"{place(row)} has the label {plain(cells[row])!r}, which is ambiguous: it could be the {sites.noun} "
                f"{names}. Write the name exactly, in its own letter case."
            )
        used = [sites.names[site] for site in np.unique(found[found >= 0]).tolist()]
        find(sites, cells[row], place(row), others=used)
    return found


def _distinct(cells: Cells) -> tuple[list[Any], Indices | None]:
    """Fewer labels to look up, where an array's type lets them be found quickly, and each row's among them."""
    if cells.dtype.kind in "OT" or not len(cells):  # np.unique takes a StringDType's NaN for some other name
        return cells.tolist(), None
    if cells.dtype.kind == "i" and cells.min() >= 0 and cells.max() < len(cells):
        is_present = np.bincount(cells) > 0
        return np.flatnonzero(is_present).tolist(), (is_present.cumsum() - 1).take(cells)
    distinct, label_of_row = np.unique(cells, return_inverse=True)
    return list(distinct) if cells.dtype.kind in "mM" else distinct.tolist(), label_of_row
