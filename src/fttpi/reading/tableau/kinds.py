"""What one cell of a sheet can be: a figure, a name, a date, or a mark that closes a route."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from fttpi.reading.tables import excel_times
from fttpi.reading.tables.labels import is_blank, plain
from fttpi.reading.tables.typed_text import looks_like_number

Row = list[Any]  # a blank is None
Rows = list[Row]

_CLOSING_MARKS = {"-", "--", "\u2013", "\u2014", "\u2212", "x", "\u00d7", "m", "\u221e"}  # with dashes and infinity
# What pandas, polars and pyarrow call a column whose header is blank.
_NO_HEADER = re.compile(r"Unnamed: \d+(_level_\d+)?|__UNNAMED__\d+|_duplicated_\d+|__index_level_\d+__")
_SOURCES = re.compile(r"from|sources?|origins?", re.I)
_DESTINATIONS = re.compile(r"to|destinations?", re.I)
_DATE = re.compile(r"\b\d{1,4}([-./])\d\d?\1\d{1,4}\b")
_YEAR = re.compile(r"\b(19|20)\d\d\b")
_WITHOUT_LETTERS = re.compile(r"\W{0,3}\d[\W\d]*")  # such as the two times in "5.58/4.42"


def tidy_cell(cell: Any) -> Any:
    """Return None for any kind of blank, and text without the spaces around it."""
    if is_blank(cell) or (isinstance(cell, np.timedelta64 | np.datetime64) and np.isnat(cell)):
        return None
    return cell.lstrip("\ufeff").strip() or None if isinstance(cell, str) else cell


def tidy_label(label: Any) -> Any:
    """Return a frame's label as the cell that it was read from."""
    return None if is_made_up(label) else tidy_cell(plain(label))


def is_made_up(label: Any) -> bool:
    return isinstance(label, str) and bool(_NO_HEADER.fullmatch(label))


def closes_a_route(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.casefold() in _CLOSING_MARKS)


def is_text(cell: Any) -> bool:
    """Return whether a cell can only be a name."""
    return isinstance(cell, str) and not closes_a_route(cell) and not re.match(r"[^\w]{0,3}\d|inf(inity)?$", cell, re.I)


def is_figure(cell: Any) -> bool:
    """Return whether a cell could be a time or an amount. A calendar date could not."""
    if excel_times.duration_of(cell) is not None:
        return True
    if not isinstance(cell, str):
        return not (cell is None or isinstance(cell, tuple) or excel_times.is_date(cell))
    is_numeric = looks_like_number(cell) or bool(_WITHOUT_LETTERS.fullmatch(cell))
    return is_numeric and not _DATE.search(cell)


def is_dated(cell: Any) -> bool:
    """Return whether a cell is a date, or text with a date or a year in it."""
    if isinstance(cell, str):
        return bool(_DATE.search(cell) or _YEAR.search(cell))
    return excel_times.is_date(cell)


def says_sources(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_SOURCES.fullmatch(cell))


def says_destinations(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_DESTINATIONS.fullmatch(cell))


def heads_the_names(cell: Any) -> bool:
    """Return whether a header says that its column holds the names of the sources."""
    return says_sources(cell) or (isinstance(cell, str) and cell.casefold() == "index")


def cell_at(row: Row, place: int) -> Any:
    """Return a cell, or None beyond the end of a short row."""
    return row[place] if place < len(row) else None


def filled_places(row: Row) -> list[int]:
    return [place for place, cell in enumerate(row) if cell is not None]


def whole_name(cell: Any) -> Any:
    """Return the name 1 for 1.0. pandas makes floats of a column of whole numbers that has a blank in it."""
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell
