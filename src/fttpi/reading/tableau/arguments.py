"""A tableau, as the arguments of `Problem`."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import Any

from fttpi.model.errors import InputError
from fttpi.model.rules.impurities import LIMIT_KINDS, Impurity
from fttpi.reading.arguments.converted import TIMES, convert_with_text
from fttpi.reading.arguments.impurities import listed_impurities, place
from fttpi.reading.arguments.totals import listed_totals, total_place, weight_column
from fttpi.reading.tableau.kinds import Rows, closes_a_route, is_figure, is_text
from fttpi.reading.tableau.margins import is_turned
from fttpi.reading.tableau.sheet import Sheet, read_sheet
from fttpi.reading.tables.cells import from_cells
from fttpi.reading.tables.conversion import convert
from fttpi.reading.tables.labels import plain, suggestion, unique

FROM_THE_TABLE = ("supply", "demand", "actual_time")

_TWO_TIMES = re.compile(r"\[?\s*(\d[\d.,:]*)\s*/\s*(\d[\d.,:]*)\s*\]?")  # the paper's actual over standard
_FRACTION = re.compile(r"\d+/\d+")
_LAYOUT = "The last column must hold the supply, and the last row the demand."


def read_tableau(table: Any, options: dict[str, Any]) -> tuple[dict[str, Any], Any]:
    """The keyword arguments of the `Problem` that a tableau describes, and the cell in its corner."""
    whole, impurities = read_sheet(table), listed_impurities(options.get("impurities"))
    content_columns, limit_rows = _named_by(impurities, whole)
    totals = listed_totals(options.get("totals"))
    for total in totals:
        if header := weight_column(total):
            content_columns[header] = _place_of(header, whole.columns, total_place("weight", total.name), "column")
    rows = [row for row in range(len(whole.cells)) if row not in limit_rows.values()]
    columns = [column for column in range(len(whole.cells[0])) if column not in content_columns.values()]
    if len(rows) < 2 or len(columns) < 2:
        raise InputError(f"table has no times beside the rows and columns that impurities and totals name. {_LAYOUT}")
    (*source_rows, demand_row), (*destination_columns, supply_column) = rows, columns
    _require_one_header(whole, destination_columns)
    sources = whole.rows and unique((whole.rows[row] for row in source_rows), "table (rows)")
    destinations = whole.columns and unique((whole.columns[each] for each in destination_columns), "table (columns)")
    _require_margins(whole, rows, columns)

    def by_source(column: int) -> Any:
        return _labelled(sources, [whole.cells[row][column] for row in source_rows])

    def by_destination(row: int) -> Any:
        cells = [whole.cells[row][column] for column in destination_columns]
        return _labelled(destinations, [None if closes_a_route(cell) else cell for cell in cells])

    def filled(impurity: Impurity) -> Impurity:
        fields = {field: value for field, value in vars(impurity).items() if isinstance(value, str)}
        found = {
            kind: by_destination(limit_rows[fields[kind]]) for kind in LIMIT_KINDS if fields.get(kind) in limit_rows
        }
        if "content" in fields:
            found["content"] = by_source(content_columns[fields["content"]])
        return replace(impurity, **found)

    found = {"supply": by_source(supply_column), "demand": by_destination(demand_row)}
    cells = [[whole.cells[row][column] for column in destination_columns] for row in source_rows]
    for key, times in _times(cells, options).items():
        # Admitted here, since a table that has lost its margins need not be searched for them.
        labelled = _labelled(sources, [_labelled(destinations, row) for row in times])
        found[key] = convert(labelled, key, may_be_time=True)
    found["impurities"] = list(map(filled, impurities))
    found["totals"] = [
        replace(each, weight=by_source(content_columns[header])) if (header := weight_column(each)) else each
        for each in totals
    ]
    return options | found, whole.cells[demand_row][supply_column]


def _labelled(names: Any, cells: list[Any]) -> Any:
    return dict(zip(names, cells)) if names else cells


def _named_by(impurities: list[Impurity], sheet: Sheet) -> tuple[dict[str, int], dict[str, int]]:
    """The columns that the impurities name as contents, and the rows that they name as limits."""
    columns, rows = {}, {}
    for impurity in impurities:
        if isinstance(impurity.content, str):
            columns[impurity.content] = _place_of(impurity.content, sheet.columns, place("content", impurity), "column")
        for kind in LIMIT_KINDS:
            limit = getattr(impurity, kind)
            if isinstance(limit, str) and not re.match(r"\W*\d|inf$", limit):
                rows[limit] = _place_of(limit, sheet.rows, place(kind, impurity), "row")
    return columns, rows


def _place_of(name: str, names: list[Any] | None, where: str, noun: str) -> int:
    if not names or names.count(name) != 1:
        advice = suggestion(name, [each for each in names if each is not None]) if names and name not in names else ""
        raise InputError(f"{where} is {name!r:.60}, which does not name one {noun} of the table.{advice}")
    return names.index(name)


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
    row_names = [sheet.rows[row] if sheet.rows else row for row in rows]
    column_names = [sheet.columns[column] if sheet.columns else column for column in columns]
    if is_turned(row_names[-1], column_names[-1]):
        raise InputError(
            f"table has {row_names[-1]!r} as its last row and {column_names[-1]!r} as its last column. "
            f"{_LAYOUT} Transpose it."
        )
    for noun, names, word in (("row", row_names, "demand"), ("column", column_names, "supply")):
        for name in names[:-1]:
            if str(name).casefold() == word and str(names[-1]).casefold() != word:
                raise InputError(f"table has the {noun} {name!r} before its last {noun}, {names[-1]!r}. {_LAYOUT}")
    margins = (
        ("supply", "row", row_names, [sheet.cells[row][columns[-1]] for row in rows[:-1]]),
        ("demand", "column", column_names, [sheet.cells[rows[-1]][column] for column in columns[:-1]]),
    )
    for amount, noun, names, cells in margins:
        for name, cell in zip(names, cells):
            if closes_a_route(cell):
                raise InputError(
                    f"table has no {amount} for the {noun} {name!r}. {_LAYOUT} If it has a column of contents or a "
                    "row of limits too, name them, as in Impurity('ash', 'Ash', max_concentration='Max ash')."
                )


def _times(cells: Rows, options: dict[str, Any]) -> dict[str, Rows]:
    """Return the actual times, and the standard times too if the cells have both, as in "5.58/4.42".

    A plain zero among such cells, as a dummy site has, stands for "0/0".
    """
    cells = [[None if closes_a_route(cell) else cell for cell in row] for row in cells]
    stated = [cell for row in cells for cell in row if cell is not None]
    # `Problem` reads "1/3" as one number, so whole numbers alone do not make a pair.
    example = next((cell for cell in stated if _is_pair(cell) and not _FRACTION.fullmatch(cell)), None)
    if example is None:
        return {"actual_time": cells}
    if options.get("standard_time") is not None:
        raise InputError(f"standard_time is both in the table's cells, such as {example!r}, and an option. Keep one.")

    def both_times(cell: Any) -> tuple[Any, ...]:
        if cell is None:
            return None, None
        if isinstance(cell, str) and (pair := _TWO_TIMES.fullmatch(cell)):
            return pair.groups()
        value = _value_in_any_unit(cell)
        if value == 0:
            return "0", "0"
        if value == math.inf:
            return None, None
        raise InputError(
            f"table has the cell {plain(cell)!r:.60} among cells such as {example!r}, which hold an actual time over a "
            "standard time. Write both times in it, or 0 for a dummy route, or close the route with a blank."
        )

    pairs = [list(map(both_times, row)) for row in cells]
    return {key: [[pair[part] for pair in row] for row in pairs] for part, key in enumerate(TIMES)}


def _is_pair(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_TWO_TIMES.fullmatch(cell))


def _value_in_any_unit(cell: Any) -> float:
    """Return a cell's number, be it a duration or text, or NaN if it has none."""
    return float(from_cells(convert_with_text([cell], "table", may_be_time=True).value, ()).values)
