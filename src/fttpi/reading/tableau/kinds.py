"""This module tells what one cell of a sheet is: a figure, a name, a date, a blank, or a mark that closes a route."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from fttpi.reading.tables import excel_times
from fttpi.reading.tables.labels import is_blank, plain
from fttpi.reading.tables.typed_text import looks_like_number

Row = list[Any]  # the cells of a row or of a column, with None for a blank
Rows = list[Row]

# Textbooks close a route with a dash, a cross, a big M or the sign for infinity.
_CLOSING_MARKS = {"-", "--", "\u2013", "\u2014", "\u2212", "x", "\u00d7", "m", "\u221e"}
_BYTE_ORDER_MARK = "\ufeff"  # Excel starts a CSV file with this, and so it arrives in the first cell.

# pandas, polars and pyarrow give these names to a column whose header is blank.
_MADE_UP_HEADER = re.compile(r"Unnamed: \d+(_level_\d+)?|__UNNAMED__\d+|_duplicated_\d+|__index_level_\d+__")
_SOURCES = re.compile(r"from|sources?|origins?", re.I)
_DESTINATIONS = re.compile(r"to|destinations?", re.I)
_DATE = re.compile(r"\b\d{1,4}([-./])\d\d?\1\d{1,4}\b")  # such as "2024-05-01" or "1/5/24"
_YEAR = re.compile(r"\b(19|20)\d\d\b")
_STARTS_AS_A_NUMBER = re.compile(r"[^\w]{0,3}\d|inf(inity)?$", re.I)  # such as "12 t", "$40" or "inf"
_WITHOUT_LETTERS = re.compile(r"\W{0,3}\d[\W\d]*")  # such as the two times in "5.58/4.42"


def tidy_cell(cell: Any) -> Any:
    """Return None for any kind of blank (NaN, NaT, empty text), text without the spaces around it, or else the cell."""
    if is_blank(cell):
        return None
    if isinstance(cell, np.timedelta64 | np.datetime64) and np.isnat(cell):
        return None
    if isinstance(cell, str):
        return cell.lstrip(_BYTE_ORDER_MARK).strip() or None
    return cell


def tidy_label(label: Any) -> Any:
    """Return a frame's label as the cell that it was read from. A header such as "Unnamed: 3" gives None."""
    return None if is_placeholder_header(label) else tidy_cell(plain(label))


def is_placeholder_header(label: Any) -> bool:
    """Return whether a label is one that a library gives to a column with a blank header, such as "Unnamed: 3"."""
    return isinstance(label, str) and bool(_MADE_UP_HEADER.fullmatch(label))


def closes_a_route(cell: Any) -> bool:
    """Return whether a cell is blank, or a textbook's mark for a closed route, such as "-", "x" or "M"."""
    return cell is None or (isinstance(cell, str) and cell.casefold() in _CLOSING_MARKS)


def is_text(cell: Any) -> bool:
    """Return whether a cell is words, such as "Leeds". The texts "12 t", "inf" and "-" could be times, so are not."""
    return isinstance(cell, str) and not closes_a_route(cell) and not _STARTS_AS_A_NUMBER.match(cell)


def is_figure(cell: Any) -> bool:
    """Return whether a cell could be a time or an amount, as 12, "1:30" and "5.58/4.42" could, and a date could not."""
    if excel_times.duration_of(cell) is not None:
        return True
    if not isinstance(cell, str):
        return not (cell is None or isinstance(cell, tuple) or excel_times.is_date(cell))
    is_numeric = looks_like_number(cell) or bool(_WITHOUT_LETTERS.fullmatch(cell))
    return is_numeric and not _DATE.search(cell)


def mentions_a_date(cell: Any) -> bool:
    """Return whether a cell is a date, or text with a date or a year in it, such as "Plan for May 2024"."""
    if isinstance(cell, str):
        return bool(_DATE.search(cell) or _YEAR.search(cell))
    return excel_times.is_date(cell)


def is_word_for_sources(cell: Any) -> bool:
    """Return whether a cell is a word for the sources as a whole: "From", "Source" or "Origin"."""
    return isinstance(cell, str) and bool(_SOURCES.fullmatch(cell))


def is_word_for_destinations(cell: Any) -> bool:
    """Return whether a cell is a word for the destinations as a whole: "To" or "Destination"."""
    return isinstance(cell, str) and bool(_DESTINATIONS.fullmatch(cell))


def is_header_of_source_names(cell: Any) -> bool:
    """Return whether a header says that its column names the sources: "From", or the "index" of `reset_index()`."""
    return is_word_for_sources(cell) or (isinstance(cell, str) and cell.casefold() == "index")


def cell_at(row: Row, position: int) -> Any:
    """Return the cell at a position in a row, or None beyond the end of a short row."""
    return row[position] if position < len(row) else None


def filled_positions(row: Row) -> list[int]:
    """Return the positions of the cells that are not blank."""
    return [position for position, cell in enumerate(row) if cell is not None]


def int_if_whole(cell: Any) -> Any:
    """Return a site's name with a whole float made an int, so that the site 1 is not called 1.0.

    pandas makes floats of a column of whole numbers that has a blank in it.
    """
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell
