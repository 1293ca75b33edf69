"""Long tables, one row a route, as the arguments of `Problem`."""

from __future__ import annotations

import math
import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices, Mask
from fttpi.model.errors import InputError
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Codes, Sites
from fttpi.reading.arguments.converted import convert_tables, shape_of, with_values
from fttpi.reading.arguments.route_lists import with_mapped_columns
from fttpi.reading.arguments.sides import read_sites
from fttpi.reading.arguments.totals import total_place, weight_column
from fttpi.reading.tables.columns import LongTable, blanks, read_columns
from fttpi.reading.tables.conversion import Converted
from fttpi.reading.tables.headers import LABELS, NUMBERS, ROUTES, Headers, content_column
from fttpi.reading.tables.listed import Listed, sorted_routes
from fttpi.reading.tables.typed_text import NumberReader, rewrite_text
from fttpi.reading.tables.vectors import read_vector

_BLANK_MEANS = {"capacity": math.inf, "min_amount": 0.0, "load_size": math.inf, "min_if_used": 0.0}
# A blank has no meaning in these columns. So one that is wholly blank is left out, with this effect.
_IF_LEFT_OUT = {"standard_time": "each route's ratio is its actual time", "cost": "the plan takes no account of cost"}
_CALLER = 4  # frames from a warning up to the code that called `from_routes`

_NAMES = re.compile(
    r"\b(sub|grand ?)?(totals?|totale|totaal|sum|summe|suma|soma|all|gesamt\w*)\b|[合总總][计計]|итого", re.I
)
_SAME_SUM = 1e-6  # relative; a sheet's total may have been rounded


def arguments(routes: Any, renamed: Any, decimal: str | None, options: dict[str, Any]) -> dict[str, Any]:
    """The keyword arguments of the `Problem` that a long table describes."""
    options, texts = convert_tables(options)
    sources = read_sites("source", options["sources"], options["supply"].value, "supply")
    destinations = read_sites("destination", options["destinations"], options["demand"].value, "demand")
    contents = [each.content.value for each in options["impurities"] if isinstance(each.content.value, str)]
    weights = {
        header: total_place("weight", each.name) for each in options["totals"] if (header := weight_column(each))
    }
    named = weights | dict.fromkeys(contents, "An impurity's content")
    given = [name for name in NUMBERS if options[name].value is not None]
    columns = read_columns(routes, Headers(ROUTES, renamed, named, given))
    if not len(columns):
        raise InputError(
            "routes has no rows. A cursor, a stream of Arrow batches or a csv.DictReader can be read only once, "
            "and a csv.DictReader only while its file is open."
        )
    reader = NumberReader(texts.union(*columns.texts.values()), decimal)  # all the text decides what a comma means
    may_have_gaps = [content_column(header) for header in weights if header not in contents]
    listed = _listed(columns, (sources, destinations), reader, may_have_gaps)
    timed = listed["actual_time"].routes
    for sites, key, ends in ((sources, "supply", timed.source), (destinations, "demand", timed.destination)):
        refuse_total_row(sites, rewrite_text(options[key].value, key, reader.read), ends, key)
    shape = shape_of(options)
    options = with_values(options, lambda value, where: rewrite_text(value, where, reader.read, shape))
    if renamed is None:
        _warn_of(columns.unread)
    for name in _IF_LEFT_OUT:
        is_left_out = name in columns.cells and name not in listed
        if is_left_out and name not in given:
            _warn_of_blank_column(name)

    by_route = {name: Converted(column, columns.units[name], columns.days[name]) for name, column in listed.items()}
    for name in (name for name in NUMBERS if name in by_route):
        if name in given:
            raise InputError(f"{name} is both a column of routes and an option. Keep one.")
        options[name] = by_route[name]
    options["impurities"] = [
        replace(each, content=by_route[content_column(each.content.value)])
        if isinstance(each.content.value, str)
        else each
        for each in options["impurities"]
    ]
    options["totals"] = [
        replace(each, weight=by_route[content_column(header)]) if (header := weight_column(each)) else each
        for each in options["totals"]
    ]
    if renamed:
        options["totals"] = [with_mapped_columns(each, renamed) for each in options["totals"]]
    return options | {"sources": sources, "destinations": destinations}


def _warn_of(unread: list[Any]) -> None:
    if unread:
        warnings.warn(
            f"routes has columns of numbers that are not read: {', '.join(map(repr, unread))}. "
            "If one means the same as a column of ours, give our name and its header in columns. "
            "To ignore them, pass columns={}.",
            stacklevel=_CALLER,
        )


def _warn_of_blank_column(name: str) -> None:
    warnings.warn(
        f"routes has the column {name!r}, but it is blank in every row, so {_IF_LEFT_OUT[name]}. "
        "A broken formula in a spreadsheet, such as #N/A, may be read as a blank. Fill the column, or drop it.",
        stacklevel=_CALLER,
    )


def _listed(
    columns: LongTable, sites: tuple[Sites, Sites], reader: NumberReader, may_have_gaps: list[str]
) -> dict[str, Listed]:
    """Each column of numbers that is not empty, on the routes that the rows describe."""
    cells = columns.cells
    source, destination = columns.ends(*sites)
    routes, rows = sorted_routes(sites, source, destination, cells.get("mode"), columns.place)
    withdrawn = _withdrawn(columns)
    numbers: dict[str, Numbers] = {}
    gaps: dict[str, Mask] = {}
    for name in (name for name in cells if name not in LABELS):
        blank = blanks(cells[name])
        if name in NUMBERS[1:] and blank.all():
            continue
        skipped = blank if name == "min_amount" else blank | withdrawn
        meaning = math.inf if name == "actual_time" else _BLANK_MEANS.get(name, math.nan)
        column = columns.numbers(name, np.flatnonzero(~skipped), reader)
        numbers[name] = column.picked(_ranks(skipped)[rows] if skipped.any() else rows, meaning)
        if name not in (*_BLANK_MEANS, *may_have_gaps):
            gaps[name] = (blank & ~withdrawn)[rows]

    def row_of(route: int) -> str:
        return columns.place(int(rows[route]))

    if gaps["actual_time"].any():
        row = row_of(_soonest(gaps["actual_time"], rows))
        raise InputError(f"routes, {row}: actual_time is blank. Write a time; to close the route, inf or no row.")
    is_open = numbers["actual_time"].values != math.inf
    if "capacity" in numbers:
        is_open &= numbers["capacity"].values != 0
    for name, blank in gaps.items():
        if (blank & is_open).any():
            route = _soonest(blank & is_open, rows)
            ends = f"{sites[0].names[routes.source[route]]!r} -> {sites[1].names[routes.destination[route]]!r}"
            raise InputError(f"routes, {row_of(route)}: {name} is blank for {ends}. Write a number.")
    return {name: Listed(routes, column, row_of) for name, column in numbers.items()}


def _withdrawn(columns: LongTable) -> Mask:
    """The rows that close their route with `None`. The csv module fills a short row with None, which must not."""
    times = columns.cells["actual_time"]
    if times.dtype != object or columns.none_is_blank or columns.texts["actual_time"]:
        return np.zeros(len(times), bool)
    return np.fromiter((cell is None for cell in times.tolist()), bool, len(times))


def _ranks(skipped: Mask) -> Indices:
    """Each row's place among those that are not skipped, or -1."""
    return np.where(skipped, -1, (~skipped).cumsum() - 1)


def _soonest(faults: Mask, rows: Indices) -> int:
    routes = np.flatnonzero(faults)
    return int(routes[rows[routes].argmin()])


def refuse_total_row(sites: Sites, amounts: Any, ends: Codes, where: str) -> None:
    """It has no route, a name such as "Total", and the sum of the others as its amount."""
    unrouted = np.flatnonzero(np.bincount(ends, minlength=len(sites)) == 0).tolist()
    for site in (site for site in unrouted if _NAMES.search(str(sites.names[site]))):
        values = read_vector(amounts, where, sites).values
        if values[site] > 0 and math.isclose(2 * values[site], values.sum(), rel_tol=_SAME_SUM):
            raise InputError(
                f"{where} has the row {sites.names[site]!r}, which has no route and is the sum of the others. "
                "It looks like a row of totals: remove it."
            )
