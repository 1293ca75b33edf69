"""Long tables, one row a route, as the arguments of `Problem`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices, Mask
from fttpi.model.errors import InputError
from fttpi.model.impurity import LIMIT_KINDS, Impurity
from fttpi.model.numbers import Numbers
from fttpi.model.sites import Sites
from fttpi.reading.cells import from_array, from_cells
from fttpi.reading.columns import Cells, Columns, blanks, read_columns
from fttpi.reading.forms import sized
from fttpi.reading.headers import NUMBERS, content_column, locate
from fttpi.reading.impurities import listed_impurities
from fttpi.reading.labels import suggestion
from fttpi.reading.listed import Listed, sorted_routes
from fttpi.reading.number_text import NumberReader, rewrite_text
from fttpi.reading.sides import read_sites
from fttpi.reading.site_column import site_indices

_AMOUNTS = ("supply", "demand", "min_supply", "min_demand")
_OPTIONS = (*NUMBERS[1:], *_AMOUNTS[2:], "impurities", "allow_unbalanced", "allow_shortfall", "sources", "destinations")
_LABELS = ("source", "destination", "mode")
_BLANK_MEANS = {"capacity": math.inf, "min_amount": 0.0}


def arguments(routes: Any, supply: Any, demand: Any, decimal: str | None, options: dict[str, Any]) -> dict[str, Any]:
    """The keyword arguments of the `Problem` that a long table describes."""
    for option in options:
        if option not in _OPTIONS:
            raise InputError(f"from_routes has no option {option!r}.{suggestion(option, (*_OPTIONS, 'decimal'))}")
    supply, demand = sized(supply, "supply"), sized(demand, "demand")
    sources = read_sites("source", options.get("sources"), supply, "supply")
    destinations = read_sites("destination", options.get("destinations"), demand, "demand")
    impurities = listed_impurities(options.get("impurities"))
    options = options | {"supply": supply, "demand": demand, "impurities": impurities}

    contents = [each.content for each in impurities if isinstance(each.content, str)]
    columns = read_columns(routes, lambda keys: locate(keys, contents))
    if not len(columns):
        raise InputError("routes has no rows. A csv.DictReader can be read only once, and only while its file is open.")
    options, reader = _with_plain_text(options, columns, decimal)
    listed = _listed(columns, (sources, destinations), reader)

    for name in NUMBERS:
        if name in listed and options.get(name) is not None:
            raise InputError(f"{name} is both a column of routes and an option. Keep one.")
    options["impurities"] = [
        replace(each, content=listed[content_column(each.content)]) if isinstance(each.content, str) else each
        for each in options["impurities"]
    ]
    by_route = {name: listed[name] for name in NUMBERS if name in listed}
    return options | by_route | {"sources": sources, "destinations": destinations}


def _with_plain_text(
    options: dict[str, Any], columns: Columns, decimal: str | None
) -> tuple[dict[str, Any], NumberReader]:
    """All the text, in the table and in the options, decides together what a comma means."""
    texts = [text for name, cells in columns.cells.items() if name not in _LABELS for text in _texts(cells)]

    def collect(text: str, _: str) -> str:
        texts.append(text)
        return text

    options = _rewritten(options, collect)
    reader = NumberReader(texts, decimal)
    return _rewritten(options, reader.read), reader


def _texts(cells: Cells) -> set[str]:
    return {cell for cell in cells.tolist() if isinstance(cell, str)} if cells.dtype.kind in "OUT" else set()


def _rewritten(options: dict[str, Any], change: Callable[[str, str], Any]) -> dict[str, Any]:
    """The options, with every number that is given as text passed through `change`."""
    amounts = {key: rewrite_text(options[key], key, change) for key in (*_AMOUNTS, *NUMBERS) if key in options}
    impurities = []
    for each in options["impurities"]:
        fields = LIMIT_KINDS if isinstance(each.content, str) else ("content", *LIMIT_KINDS)
        changed = {key: rewrite_text(getattr(each, key), f"{key} of impurity {each.name!r}", change) for key in fields}
        impurities.append(Impurity(each.name, **{"content": each.content} | changed))
    return options | amounts | {"impurities": impurities}


def _listed(columns: Columns, sites: tuple[Sites, Sites], reader: NumberReader) -> dict[str, Listed]:
    """Each column of numbers that is not empty, on the routes that the rows describe."""
    cells = columns.cells
    source, destination = (site_indices(cells[each.noun], each, columns.place) for each in sites)
    routes, rows = sorted_routes(sites, source, destination, cells.get("mode"), columns.place)
    withdrawn = _withdrawn(columns)
    numbers: dict[str, Numbers] = {}
    gaps: dict[str, Mask] = {}
    for name in (name for name in cells if name not in _LABELS):
        blank = blanks(cells[name])
        if name in NUMBERS[1:] and blank.all():
            continue
        skipped = blank if name == "min_amount" else blank | withdrawn
        meaning = math.inf if name == "actual_time" else _BLANK_MEANS.get(name, math.nan)
        numbers[name] = _read_column(columns, name, np.flatnonzero(~skipped), reader).picked(
            _ranks(skipped)[rows], meaning
        )
        if name not in _BLANK_MEANS:
            gaps[name] = (blank & ~withdrawn)[rows]

    def place(route: int) -> str:
        return columns.place(int(rows[route]))

    if gaps["actual_time"].any():
        row = place(_soonest(gaps["actual_time"], rows))
        raise InputError(f"routes, {row}: actual_time is blank. Write a time; to close the route, inf or no row.")
    is_open = numbers["actual_time"].values != math.inf
    if "capacity" in numbers:
        is_open &= numbers["capacity"].values != 0
    for name, blank in gaps.items():
        if (blank & is_open).any():
            route = _soonest(blank & is_open, rows)
            ends = f"{sites[0].names[routes.source[route]]!r} -> {sites[1].names[routes.destination[route]]!r}"
            raise InputError(f"routes, {place(route)}: {name} is blank for {ends}. Write a number.")
    return {name: Listed(routes, column, place) for name, column in numbers.items()}


def _withdrawn(columns: Columns) -> Mask:
    """The rows that close their route with `None`. The csv module fills a short row with None, which must not."""
    times = columns.cells["actual_time"]
    if times.dtype != object or columns.is_text or _texts(times):
        return np.zeros(len(times), bool)
    return np.fromiter((cell is None for cell in times.tolist()), bool, len(times))


def _ranks(skipped: Mask) -> Indices:
    """Each row's place among those that are not skipped, or -1."""
    return np.where(skipped, -1, (~skipped).cumsum() - 1)


def _soonest(faults: Mask, rows: Indices) -> int:
    routes = np.flatnonzero(faults)
    return int(routes[rows[routes].argmin()])


def _read_column(columns: Columns, name: str, rows: Indices, reader: NumberReader) -> Numbers:
    """Each distinct text is read once."""
    cells = columns.cells[name][rows]
    if cells.dtype.kind not in "OUT":
        return from_array(cells)
    values: list[Any] = []
    seen: dict[str, int] = {}
    value_of_row = []
    for row, cell in zip(rows.tolist(), cells.tolist()):
        if not isinstance(cell, str):
            value_of_row.append(len(values))
            values.append(cell)
            continue
        if cell not in seen:
            seen[cell] = len(values)
            values.append(reader.read(cell, f"routes, {columns.place(row)}: {name}"))
        value_of_row.append(seen[cell])
    return from_cells(values, (len(values),)).picked(np.array(value_of_row, np.intp))
