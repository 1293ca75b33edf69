"""A frame, or rows of cells, as one rectangle of cells with the names of its rows and columns."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.reading import foreign
from fttpi.reading.forms import is_scalar, sized
from fttpi.reading.labels import is_blank, plain
from fttpi.reading.tableau.margins import is_supply_label
from fttpi.reading.typed_text import looks_like_number

Rows = list[list[Any]]

_CLOSING_MARKS = {"-", "--", "\u2013", "\u2014", "\u2212", "x", "\u00d7", "m", "\u221e"}  # with dashes and infinity
_NO_HEADER = re.compile(
    r"Unnamed: \d+|__UNNAMED__\d+|_duplicated_\d+|__index_level_\d+__"
)  # by pandas, polars, pyarrow
_OVER_THE_NAMES = re.compile(r"\b(from|sources?|origins?|index)\b", re.I)
_OVER_NUMBERED_NAMES = re.compile(r"(\b|_)(id|name|no|plant|factory|site)\b", re.I)  # or else a destination's name


@dataclass(frozen=True)
class Sheet:
    rows: list[Any] | None  # the name of each row, if they have names
    columns: list[Any] | None
    cells: Rows  # a blank is None


def read_sheet(table: Any) -> Sheet:
    """Rows and columns that are wholly blank are left out."""
    if foreign.is_pandas_frame(table):
        table = foreign.without_copies_of_index(table)
    frame = foreign.frame_of(table, "table")
    if frame is None:
        return _from_rows(_rows(table))
    stored = _index(table, frame)
    places = [place for place in range(len(frame.headers)) if stored is None or place not in stored.places]
    headers = [_name(frame.headers[place]) for place in places]
    columns = [list(map(_cell, foreign.array_of(frame.column(place), "table"))) for place in places]
    if not columns or not columns[0]:
        raise _too_small()
    index = None if stored is None else list(map(_name, stored.labels))
    if index and all(isinstance(label, int) for label in index) and _is_text(columns[0][-1]):
        index = None  # the names are a column, and the index is what a filter left of the rows' numbers
    rows = [list(row) for row in zip(*columns)]
    if index is not None:
        rows = [[name, *row] for name, row in zip(index, rows)]
    if foreign.is_numbered(frame.headers) and index is None:
        return _from_rows(rows)  # it was read without a header, which may then be its first row
    if looks_like_number(headers[-1]) and not _counts_up(headers):
        raise InputError(
            f"table has the number {headers[-1]!r} as the header of its last column, which holds the supply. "
            "If the sheet has no row of names, read it with header=None."
        )
    header, *rows = _without_blanks([headers if index is None else [None, *headers], *rows], keeps_first_row=True)
    return _with_names(header, rows, has_row_names=index is not None and any(each is not None for each in index))


def closes_a_route(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.casefold() in _CLOSING_MARKS)


def _cell(cell: Any) -> Any:
    if is_blank(cell) or (isinstance(cell, np.timedelta64) and np.isnat(cell)):
        return None
    return cell.lstrip("\ufeff").strip() or None if isinstance(cell, str) else cell


def _name(label: Any) -> Any:
    return None if isinstance(label, str) and _NO_HEADER.fullmatch(label) else _cell(plain(label))


def _is_text(cell: Any) -> bool:
    """Whether a cell can only be a name."""
    return isinstance(cell, str) and not closes_a_route(cell) and not re.match(r"[^\w]{0,3}\d|inf(inity)?$", cell, re.I)


def _counts_up(headers: list[Any]) -> bool:
    texts = list(map(str, headers))
    return texts in ([str(first + place) for place in range(len(texts))] for first in (0, 1))


def _index(table: Any, frame: foreign.Frame) -> foreign.Index | None:
    """The index of a pandas frame, or of one that went to Arrow, unless it only numbers the rows."""
    if foreign.is_pandas_frame(table):
        index: foreign.Index | None = foreign.Index(list(table.index), table.index.name, [])
    else:
        index = foreign.stored_index(table, frame)
    if index is None or (index.name is None and index.labels == list(range(len(index.labels)))):
        return None
    return index


def _rows(table: Any) -> Rows:
    """With a row of names first, where the rows know their fields."""
    if is_scalar(table) or isinstance(table, Mapping):
        raise InputError(f"table is {table!r:.60}. Pass a frame, or rows of cells such as those of csv.reader.")
    fields: list[Any] = []
    rows = []
    for number, row in enumerate(sized(table, "table"), 1):
        if record := foreign.record_of(row):
            fields = fields or list(record[0])
            by_field = dict(zip(*record))
            if by_field.keys() - set(fields):
                raise InputError(f"table, row {number} has other columns than the first row: {list(by_field)!r:.200}.")
            row = record[1] if list(record[0]) == fields else map(by_field.get, fields)
        rows.append(list(map(_cell, sized(row, f"table, row {number}"))))
    return [list(map(_name, fields)), *rows] if fields else rows


def _from_rows(rows: Rows) -> Sheet:
    rows = [row for row in rows if any(cell is not None for cell in row)]
    while rows and _is_text(rows[0][0]) and all(cell is None for cell in rows[0][1:]):  # a title above the table
        del rows[0]
    if len(rows) < 2:
        raise _too_small()
    first, *others = rows = _without_blanks(_rectangle(rows))
    has_a_supply = first[-1] is not None and not _is_text(first[-1])
    is_header = not has_a_supply or any(map(_is_text, first[1:])) or _is_over_names(first[0], others)
    return _with_names(first, others) if is_header else _with_names(None, rows)


def _is_over_names(cell: Any, rows: Rows) -> bool:
    """Whether this is the top left cell of a sheet that has names both above and at the side."""
    if cell is None:
        return bool(rows) and _is_text(rows[-1][0])
    return isinstance(cell, str) and bool(_OVER_THE_NAMES.fullmatch(cell))


def _rectangle(rows: Rows) -> Rows:
    """The header may leave out a cell at either end, and the last row its corner. Other rows must be alike."""
    header, width = rows[0], len(rows[1])
    if len(header) == width - 1 and header[0] is not None and is_supply_label(header[-1]):
        header = [None, *header]
    elif len(header) == width - 1 and (header[0] is None or _is_over_names(header[0], rows)):
        header = [*header, None]
    width = max(len(header), width) if len(rows) == 2 else width
    last = [*rows[-1], None] if len(rows[-1]) == width - 1 else rows[-1]
    rows = [header, *rows[1:-1], last]
    for row in rows:
        if len(row) < width or any(cell is not None for cell in row[width:]):
            raise InputError(
                f"table has a row of {len(row)} cells, {row!r:.80}, where another has {width}. "
                "Give every row the same cells, blank ones included."
            )
    return [row[:width] for row in rows]


def _without_blanks(rows: Rows, keeps_first_row: bool = False) -> Rows:
    kept = [place for place, column in enumerate(zip(*rows)) if any(cell is not None for cell in column)]
    filled = [row for row in rows[keeps_first_row:] if any(cell is not None for cell in row)]
    return [[row[place] for place in kept] for row in rows[:keeps_first_row] + filled]


def _with_names(header: list[Any] | None, rows: Rows, has_row_names: bool = False) -> Sheet:
    if len(rows) < 2 or len(rows[0]) < 2:
        raise _too_small()
    has_row_names = has_row_names or _starts_with_names(header, rows)
    if len(rows[0]) - has_row_names < 2:
        raise _too_small()
    names = [plain(row[0]) for row in rows] if has_row_names else None
    return Sheet(names, header and list(map(plain, header[has_row_names:])), [row[has_row_names:] for row in rows])


def _starts_with_names(header: list[Any] | None, rows: Rows) -> bool:
    """A column of times ends with a demand, and has a destination above it."""
    if _is_text(rows[-1][0]):
        return True
    if header is None:
        return any(_is_text(row[0]) for row in rows)
    if rows[-1][0] is None and _OVER_NUMBERED_NAMES.search(str(header[0])):
        return True
    has_a_heading = header[0] is None or bool(_OVER_THE_NAMES.fullmatch(str(header[0])))
    return has_a_heading or all(_is_text(row[0]) for row in rows[:-1])


def _too_small() -> InputError:
    return InputError("table needs a row for each source and one for demand, and a column of times before the supply.")
