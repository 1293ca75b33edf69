"""This module turns a long table, which has one row for each route, into the arguments of `Problem`."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices, Mask
from fttpi.model.errors import InputError
from fttpi.model.fields import FIELD_BY_NAME, ROUTE_FIELDS, Field
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Codes, Sites
from fttpi.reading.arguments.converted import convert_tables, map_table_values, shape_of
from fttpi.reading.arguments.route_lists import with_mapped_columns
from fttpi.reading.arguments.sides import read_sites
from fttpi.reading.arguments.totals import total_where, weight_column
from fttpi.reading.tables.columns import LongTable, blanks, read_columns
from fttpi.reading.tables.conversion import Converted
from fttpi.reading.tables.headers import NAME_COLUMNS, ROUTES, Headers, content_column
from fttpi.reading.tables.listed import Listed, sorted_routes
from fttpi.reading.tables.typed_text import NumberReader, rewrite_text
from fttpi.reading.tables.vectors import read_vector

_CALLER_STACK_LEVEL = 4  # This makes a warning point at the line that called `from_routes`.

_WORD_FOR_TOTAL = re.compile(
    r"\b(sub|grand ?)?(totals?|totale|totaal|sum|summe|suma|soma|all|gesamt\w*)\b|[合总總][计計]|итого", re.I
)
_SUM_TOLERANCE = 1e-6  # A sheet's total may have been rounded, so it counts as the sum within this relative error.


def route_table_arguments(routes: Any, renamed: Any, decimal: str | None, options: dict[str, Any]) -> dict[str, Any]:
    """Return the keyword arguments of the `Problem` that a call of `from_routes` describes.

    Args:
        routes: the long table.
        renamed: the argument `columns`, which gives the table's own header for some of our names.
        decimal: the decimal mark of numbers in text, or None if the text must show it.
        options: the arguments of `Problem` that were passed beside the table.
    """
    options, texts = convert_tables(options)
    sources = read_sites("source", options["sources"], options["supply"].value, "supply")
    destinations = read_sites("destination", options["destinations"], options["demand"].value, "demand")
    content_headers = [
        impurity.content.value for impurity in options["impurities"] if isinstance(impurity.content.value, str)
    ]
    weight_headers = _weight_headers(options)
    named_by = weight_headers | dict.fromkeys(content_headers, "An impurity's content")
    given_as_options = [field.name for field in ROUTE_FIELDS if options[field.name].value is not None]
    table = read_columns(routes, Headers(ROUTES, renamed, named_by, given_as_options))
    if not len(table):
        raise InputError(
            "routes has no rows. A cursor, a stream of Arrow batches or a csv.DictReader can be read only once, "
            "and a csv.DictReader only while its file is open."
        )

    # All the text, in the table and beside it, decides together what a comma in a number means.
    reader = NumberReader(texts.union(*table.texts.values()), decimal)
    weight_only_columns = [content_column(header) for header in weight_headers if header not in content_headers]
    columns = _read_number_columns(table, sources, destinations, reader, weight_only_columns)
    listed = columns["actual_time"].routes
    for sites, name, ends in ((sources, "supply", listed.source), (destinations, "demand", listed.destination)):
        amounts = rewrite_text(options[name].value, name, reader.read)
        _refuse_total_row(sites, amounts, ends, name)
    shape = shape_of(options)
    options = map_table_values(options, lambda value, where: rewrite_text(value, where, reader.read, shape))

    if renamed is None:  # Any `columns`, even an empty one, says that the other columns are to be ignored.
        _warn_of_unread_columns(table.unread)
    for field in ROUTE_FIELDS:
        is_wholly_blank = field.name in table.cells and field.name not in columns
        if is_wholly_blank and field.needs_every_value and field.name not in given_as_options:
            _warn_of_blank_column(field)

    converted = {name: Converted(column, table.units[name], table.days[name]) for name, column in columns.items()}
    options = _with_columns(options, converted)
    if renamed:
        options["totals"] = [with_mapped_columns(total, renamed) for total in options["totals"]]
    return options | {"sources": sources, "destinations": destinations}


def _weight_headers(options: dict[str, Any]) -> dict[str, str]:
    """Return the headers that the totals name as their weights, each with the name of that weight in messages."""
    headers = {}
    for total in options["totals"]:
        if header := weight_column(total):
            headers[header] = total_where("weight", total.name)
    return headers


def _with_columns(options: dict[str, Any], columns: dict[str, Converted]) -> dict[str, Any]:
    """Return the arguments of `Problem`: the converted `options` of `from_routes`, joined by its table's `columns`.

    A column becomes the argument of its name, or takes the place of a content or a weight that names its header.
    """
    arguments = dict(options)
    for field in ROUTE_FIELDS:
        if field.name not in columns:
            continue
        if options[field.name].value is not None:
            raise InputError(f"{field.name} is both a column of routes and an option. Keep one.")
        arguments[field.name] = columns[field.name]
    arguments["impurities"] = []
    for impurity in options["impurities"]:
        if isinstance(impurity.content.value, str):
            impurity = replace(impurity, content=columns[content_column(impurity.content.value)])
        arguments["impurities"].append(impurity)
    arguments["totals"] = []
    for total in options["totals"]:
        if header := weight_column(total):
            total = replace(total, weight=columns[content_column(header)])
        arguments["totals"].append(total)
    return arguments


def _warn_of_unread_columns(headers: list[Any]) -> None:
    """Warn of any columns of numbers that are not read, since one may hold a rule under a header unknown to us."""
    if headers:
        warnings.warn(
            f"routes has columns of numbers that are not read: {', '.join(map(repr, headers))}. "
            "If one means the same as a column of ours, give our name and its header in columns. "
            "To ignore them, pass columns={}.",
            stacklevel=_CALLER_STACK_LEVEL,
        )


def _warn_of_blank_column(field: Field) -> None:
    """Warn that a wholly blank column is left out, where a single blank would have been refused."""
    warnings.warn(
        f"routes has the column {field.name!r}, but it is blank in every row, so {field.if_left_out}. "
        "A broken formula in a spreadsheet, such as #N/A, may be read as a blank. Fill the column, or drop it.",
        stacklevel=_CALLER_STACK_LEVEL,
    )


def _read_number_columns(
    table: LongTable, sources: Sites, destinations: Sites, reader: NumberReader, weight_only_columns: Collection[str]
) -> dict[str, Listed]:
    """Return each column of numbers on the routes that the rows describe, by our name for it.

    An optional argument's column that is wholly blank is left out. A blank that has no meaning is refused on an open
    route, except in `weight_only_columns`, since a total needs a weight only on the routes that it covers.
    """
    source, destination = table.ends(sources, destinations)
    modes = table.cells.get("mode")
    routes, row_of_route = sorted_routes((sources, destinations), source, destination, modes, table.place)
    is_withdrawn = _withdrawn_rows(table)
    columns: dict[str, Numbers] = {}
    gaps: dict[str, Mask] = {}  # by column, the routes whose blank has no meaning
    for name, cells in table.cells.items():
        if name in NAME_COLUMNS:
            continue
        field = FIELD_BY_NAME.get(name)  # A column of contents or weights has none.
        is_blank = blanks(cells)
        if name in ROUTES.optional and is_blank.all():
            continue
        # A row whose time is None closes its route. Only its minimum is read, which must then be refused.
        is_skipped = is_blank if name == "min_amount" else is_blank | is_withdrawn
        numbers = table.numbers(name, np.flatnonzero(~is_skipped), reader)
        places = _places_among_read_rows(is_skipped)[row_of_route] if is_skipped.any() else row_of_route
        value_if_skipped = math.nan if field is None else field.value_if_omitted
        columns[name] = numbers.picked(places, absent=value_if_skipped)
        blank_is_refused = name not in weight_only_columns if field is None else field.needs_every_value
        if blank_is_refused:
            gaps[name] = (is_blank & ~is_withdrawn)[row_of_route]

    def describe_row(route: int) -> str:
        return table.place(int(row_of_route[route]))

    if gaps["actual_time"].any():
        row = describe_row(_first_in_table(gaps["actual_time"], row_of_route))
        raise InputError(f"routes, {row}: actual_time is blank. Write a time; to close the route, inf or no row.")
    is_open = columns["actual_time"].values != math.inf
    if "capacity" in columns:
        is_open &= columns["capacity"].values != 0
    for name, is_gap in gaps.items():
        if (is_gap & is_open).any():
            route = _first_in_table(is_gap & is_open, row_of_route)
            ends = f"{sources.names[routes.source[route]]!r} -> {destinations.names[routes.destination[route]]!r}"
            raise InputError(f"routes, {describe_row(route)}: {name} is blank for {ends}. Write a number.")
    return {name: Listed(routes, numbers, describe_row) for name, numbers in columns.items()}


def _withdrawn_rows(table: LongTable) -> Mask:
    """Return which rows are withdrawn, that is, close their route with an actual time of None.

    None does not withdraw a row where it may be a missing value: a database's null, or what the csv module puts
    in a short row.
    """
    times = table.cells["actual_time"]
    if times.dtype != object or table.none_is_blank or table.texts["actual_time"]:
        return np.zeros(len(times), bool)
    return np.fromiter((cell is None for cell in times.tolist()), bool, len(times))


def _places_among_read_rows(is_skipped: Mask) -> Indices:
    """Return each row's place among the rows that are not skipped, or -1 for a row that is."""
    return np.where(is_skipped, -1, (~is_skipped).cumsum() - 1)


def _first_in_table(is_at_fault: Mask, row_of_route: Indices) -> int:
    """Return the route, among those at fault, whose row comes first in the caller's table."""
    routes = np.flatnonzero(is_at_fault)
    return int(routes[row_of_route[routes].argmin()])


def _refuse_total_row(sites: Sites, amounts: Any, ends: Codes, where: str) -> None:
    """Refuse a site that is really a spreadsheet's row of totals.

    Such a site has no route, a name such as "Total", and the sum of the others as its amount. `ends` has the site of
    each route on this side, and `where` names `amounts` in messages.
    """
    sites_without_routes = np.flatnonzero(np.bincount(ends, minlength=len(sites)) == 0)
    for site in sites_without_routes.tolist():
        if not _WORD_FOR_TOTAL.search(str(sites.names[site])):
            continue
        values = read_vector(amounts, where, sites).values
        is_sum_of_others = math.isclose(2 * values[site], values.sum(), rel_tol=_SUM_TOLERANCE)
        if values[site] > 0 and is_sum_of_others:
            raise InputError(
                f"{where} has the row {sites.names[site]!r}, which has no route and is the sum of the others. "
                "It looks like a row of totals: remove it."
            )
