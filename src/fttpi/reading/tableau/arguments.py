"""This module turns a textbook's tableau into the arguments of `Problem`.

A tableau has a row of times for each source. Its last column holds the supplies, and its last row the demands. The
impurities and totals may name further columns and rows, which are set aside before the last of each is looked for.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from fttpi.model.errors import InputError
from fttpi.model.fields import FIELD_BY_NAME
from fttpi.model.rules.impurities import LIMIT_KINDS, Impurity
from fttpi.model.rules.totals import Total
from fttpi.reading.arguments.converted import convert_with_text
from fttpi.reading.arguments.impurities import impurity_where, listed_impurities
from fttpi.reading.arguments.totals import listed_totals, total_where, weight_column
from fttpi.reading.tableau.kinds import Rows, closes_a_route, is_figure, is_text
from fttpi.reading.tableau.margins import is_transposed
from fttpi.reading.tableau.sheet import Sheet, read_sheet
from fttpi.reading.tables.cells import from_cells
from fttpi.reading.tables.conversion import convert_field
from fttpi.reading.tables.labels import plain, unique
from fttpi.reading.tables.suggestions import suggestion

FROM_THE_TABLE = ("supply", "demand", "actual_time")  # Every other argument of `Problem` is an option beside it.

_TWO_TIMES = re.compile(r"\[?\s*(\d[\d.,:]*)\s*/\s*(\d[\d.,:]*)\s*\]?")  # the paper's actual over standard
_FRACTION = re.compile(r"\d+/\d+")
_NUMBER_AS_TEXT = re.compile(r"\W*\d|inf$")  # A limit that begins so is a number, and not the name of a row.
_LAYOUT = "The last column must hold the supply, and the last row the demand."


@dataclass(frozen=True)
class _SiteCells:
    """A `_SiteCells` reads from a sheet the cells of its sources and destinations, under any names they have."""

    sheet: Sheet
    source_rows: list[int]
    destination_columns: list[int]
    source_names: Any  # None if the sheet has none
    destination_names: Any

    def by_source(self, column: int) -> Any:
        """Return each source's cell in a column."""
        return _keyed_by_names(self.source_names, [self.sheet.cells[row][column] for row in self.source_rows])

    def by_destination(self, row: int) -> Any:
        """Return each destination's cell in a row. A mark such as "-" becomes None, which for a limit is no limit."""
        cells = [self.sheet.cells[row][column] for column in self.destination_columns]
        return _keyed_by_names(self.destination_names, [None if closes_a_route(cell) else cell for cell in cells])

    def route_cells(self) -> Rows:
        """Return the cells of the routes, without labels."""
        return [[self.sheet.cells[row][column] for column in self.destination_columns] for row in self.source_rows]

    def labelled_table(self, rows: Rows) -> Any:
        """Return an M x N list of lists with its rows and columns keyed by the sites' names, where there are names."""
        return _keyed_by_names(self.source_names, [_keyed_by_names(self.destination_names, row) for row in rows])


class _NamedParts(NamedTuple):
    """The named parts of a sheet are those that impurities and totals refer to. Each dict gives positions by name."""

    columns: dict[str, int]  # of contents and weights
    rows: dict[str, int]  # of limits


def read_tableau(table: Any, options: dict[str, Any]) -> tuple[dict[str, Any], Any]:
    """Return the keyword arguments of the `Problem` that a tableau and its `options` describe, and its corner cell."""
    sheet = read_sheet(table)
    impurities = listed_impurities(options.get("impurities"))
    totals = listed_totals(options.get("totals"))
    named = _named_parts(sheet, impurities, totals)
    rows = [row for row in range(len(sheet.cells)) if row not in named.rows.values()]
    columns = [column for column in range(len(sheet.cells[0])) if column not in named.columns.values()]
    if len(rows) < 2 or len(columns) < 2:
        raise InputError(f"table has no times beside the rows and columns that impurities and totals name. {_LAYOUT}")
    *source_rows, demand_row = rows
    *destination_columns, supply_column = columns
    _require_one_header(sheet, destination_columns)
    source_names = _site_names(sheet.rows, source_rows, "table (rows)")
    destination_names = _site_names(sheet.columns, destination_columns, "table (columns)")
    _require_margins(sheet, rows, columns)
    sites = _SiteCells(sheet, source_rows, destination_columns, source_names, destination_names)

    arguments = dict(options)
    arguments["supply"] = sites.by_source(supply_column)
    arguments["demand"] = sites.by_destination(demand_row)
    for name, times in _split_times(sites.route_cells(), options).items():
        # `Problem` refuses raw times that seem to have margins. Ours were just cut off, and converting skips that test.
        arguments[name] = convert_field(sites.labelled_table(times), FIELD_BY_NAME[name])
    arguments["impurities"] = [_with_named_cells(impurity, named, sites) for impurity in impurities]
    arguments["totals"] = []
    for total in totals:
        if header := weight_column(total):
            total = replace(total, weight=sites.by_source(named.columns[header]))
        arguments["totals"].append(total)
    return arguments, sheet.cells[demand_row][supply_column]


def _site_names(labels: list[Any] | None, positions: list[int], where: str) -> Any:
    """Return the sheet's labels at the positions of one side's sites, or None if that axis has no labels."""
    return unique((labels[position] for position in positions), where) if labels else None


def _keyed_by_names(names: Any, cells: list[Any]) -> Any:
    """Return the cells as a dict keyed by `names`, or as they are if there are no names."""
    return dict(zip(names, cells)) if names else cells


def _named_parts(sheet: Sheet, impurities: list[Impurity], totals: list[Total]) -> _NamedParts:
    """Return the columns that are named as contents or weights, and the rows that are named as limits."""
    named = _NamedParts(columns={}, rows={})
    for impurity in impurities:
        if isinstance(impurity.content, str):
            where = impurity_where("content", impurity)
            named.columns[impurity.content] = _position_of(impurity.content, sheet.columns, where, "column")
        for kind in LIMIT_KINDS:
            limit = getattr(impurity, kind)
            if isinstance(limit, str) and not _NUMBER_AS_TEXT.match(limit):
                named.rows[limit] = _position_of(limit, sheet.rows, impurity_where(kind, impurity), "row")
    for total in totals:
        if header := weight_column(total):
            named.columns[header] = _position_of(header, sheet.columns, total_where("weight", total.name), "column")
    return named


def _position_of(name: str, labels: list[Any] | None, where: str, noun: str) -> int:
    """Return the position of the one row or column that has this name. `noun` is "row" or "column"."""
    if labels and labels.count(name) == 1:
        return labels.index(name)
    advice = ""
    if labels and name not in labels:
        advice = suggestion(name, [label for label in labels if label is not None])
    raise InputError(f"{where} is {name!r:.60}, which does not name one {noun} of the table.{advice}")


def _with_named_cells(impurity: Impurity, named: _NamedParts, sites: _SiteCells) -> Impurity:
    """Return an impurity with the sheet's cells in place of each name of a column or a row.

    In `Impurity("ash", "Ash", max_concentration="Max ash")`, the content names a column and the limit names a row.
    `named` has the positions of those.
    """
    cells = {}
    if isinstance(impurity.content, str):
        cells["content"] = sites.by_source(named.columns[impurity.content])
    for kind in LIMIT_KINDS:
        limit = getattr(impurity, kind)
        if isinstance(limit, str) and limit in named.rows:
            cells[kind] = sites.by_destination(named.rows[limit])
    return replace(impurity, **cells)


def _require_one_header(sheet: Sheet, destination_columns: list[int]) -> None:
    """Refuse a header that leaves a destination without a name, or has a row of words below it."""
    first_row = sheet.cells[0]
    if any(map(is_text, first_row)) and not any(map(is_figure, first_row)):
        raise InputError(
            f"table has a row below its header that holds no times: {first_row!r:.80}. "
            "If it holds units or notes, remove it."
        )
    if sheet.columns and any(sheet.columns[column] is None for column in destination_columns):
        raise InputError(
            f"table (columns) has a blank label in the row {sheet.columns!r:.120}, which was read as its header. "
            "Name every destination there. If that row is a title, remove it."
        )


def _require_margins(sheet: Sheet, rows: list[int], columns: list[int]) -> None:
    """Refuse a sheet unless the last of `columns` holds the supplies, and the last of `rows` the demands."""
    row_names = [sheet.rows[row] if sheet.rows else row for row in rows]
    column_names = [sheet.columns[column] if sheet.columns else column for column in columns]
    if is_transposed(row_names[-1], column_names[-1]):
        raise InputError(
            f"table has {row_names[-1]!r} as its last row and {column_names[-1]!r} as its last column. "
            f"{_LAYOUT} Transpose it."
        )
    _require_named_margin_last("demand", row_names, "row")
    _require_named_margin_last("supply", column_names, "column")
    supplies = [sheet.cells[row][columns[-1]] for row in rows[:-1]]
    demands = [sheet.cells[rows[-1]][column] for column in columns[:-1]]
    _require_amounts("supply", supplies, row_names, "row")
    _require_amounts("demand", demands, column_names, "column")


def _require_named_margin_last(amount_name: str, names: list[Any], noun: str) -> None:
    """Refuse a row named "demand", or a column named "supply", that stands before a last one with another name.

    `amount_name` is "demand" or "supply". `names` are those of all the rows or all the columns, as `noun` says.
    """
    *site_names, last_name = names
    for name in site_names:
        if str(name).casefold() == amount_name and str(last_name).casefold() != amount_name:
            raise InputError(f"table has the {noun} {name!r} before its last {noun}, {last_name!r}. {_LAYOUT}")


def _require_amounts(amount_name: str, cells: list[Any], names: list[Any], noun: str) -> None:
    """Refuse a margin whose `cells` lack a site's amount. `names` are those of the sites' rows or columns."""
    for name, cell in zip(names, cells):
        if closes_a_route(cell):
            raise InputError(
                f"table has no {amount_name} for the {noun} {name!r}. {_LAYOUT} If it has a column of contents or a "
                "row of limits too, name them, as in Impurity('ash', 'Ash', max_concentration='Max ash')."
            )


def _split_times(cells: Rows, options: dict[str, Any]) -> dict[str, Rows]:
    """Return the arguments "actual_time" and, if the routes' cells hold both as in "5.58/4.42", "standard_time".

    A closed route gets None. `options` are the caller's other arguments, which must not give the standard times again.
    """
    cells = [[None if closes_a_route(cell) else cell for cell in row] for row in cells]
    example = next((cell for row in cells for cell in row if _is_surely_two_times(cell)), None)
    if example is None:
        return {"actual_time": cells}
    if options.get("standard_time") is not None:
        raise InputError(f"standard_time is both in the table's cells, such as {example!r}, and an option. Keep one.")
    pairs = [[_two_times(cell, example) for cell in row] for row in cells]
    return {
        "actual_time": [[actual for actual, _ in row] for row in pairs],
        "standard_time": [[standard for _, standard in row] for row in pairs],
    }


def _is_surely_two_times(cell: Any) -> bool:
    """Return whether a cell is two times with a slash between. "1/3" is not surely so, since it may be one number."""
    return isinstance(cell, str) and bool(_TWO_TIMES.fullmatch(cell)) and not _FRACTION.fullmatch(cell)


def _two_times(cell: Any, example: str) -> tuple[str | None, str | None]:
    """Return a cell's actual and standard time, in a table where cells such as `example` hold both.

    A closed route has None for both. A plain zero, as a dummy site has, stands for "0/0".
    """
    if cell is None:
        return None, None
    match = _TWO_TIMES.fullmatch(cell) if isinstance(cell, str) else None
    if match:
        return match[1], match[2]
    value = _value_in_any_unit(cell)
    if value == 0:
        return "0", "0"
    if value == math.inf:
        return None, None
    raise InputError(
        f"table has the cell {plain(cell)!r:.60} among cells such as {example!r}, which hold an actual time over a "
        "standard time. Write both times in it, or 0 for a dummy route, or close the route with a blank."
    )


def _value_in_any_unit(cell: Any) -> float:
    """Return the value of a cell that is a number, a duration or the text of either, and NaN for any other."""
    converted = convert_with_text([cell], "table", may_be_time=True)
    return float(from_cells(converted.value, shape=()).values)
