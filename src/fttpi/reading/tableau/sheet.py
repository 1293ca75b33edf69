"""A frame, or rows of cells, as one rectangle of cells with the names of its rows and columns."""

from __future__ import annotations

import csv
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fttpi.model.errors import InputError
from fttpi.reading.tableau.bands import as_typed, levels_of, names_of, without_side_band
from fttpi.reading.tableau.heading import count_rows_above, from_the_header, header_place
from fttpi.reading.tableau.kinds import (
    Rows,
    filled_places,
    heads_the_names,
    is_figure,
    is_made_up,
    is_text,
    tidy_cell,
    tidy_label,
    whole_name,
)
from fttpi.reading.tableau.margins import is_supply_label
from fttpi.reading.tables import foreign
from fttpi.reading.tables.forms import is_scalar, sized
from fttpi.reading.tables.labels import plain
from fttpi.reading.tables.typed_text import looks_like_number

_OVER_NUMBERED_NAMES = re.compile(r"(\b|_)(id|name|no|plant|factory|site)\b", re.I)  # or else a destination's name


@dataclass(frozen=True)
class Sheet:
    rows: list[Any] | None  # the name of each row, if they have names
    columns: list[Any] | None
    cells: Rows  # a blank is None


def read_sheet(table: Any) -> Sheet:
    """Titles, bands, and rows and columns that are wholly blank are left out."""
    if foreign.is_pandas_frame(table):
        table = foreign.without_copies_of_index(table)
    frame = foreign.frame_of(table, "table")
    if frame is None:
        return _from_rows(_rows(table))
    stored = _index(table, frame)
    places = [place for place in range(len(frame.headers)) if stored is None or place not in stored.places]
    headers = [frame.headers[place] for place in places]
    columns = [list(map(tidy_cell, foreign.array_of(frame.column(place), "table"))) for place in places]
    if not columns or not columns[0]:
        raise _too_small()
    index = None if stored is None else stored.labels
    if index and all(isinstance(plain(label), int) for label in index) and is_text(columns[0][-1]):
        index = None  # the names are a column, and the index is what a filter left of the rows' numbers
    if foreign.is_numbered(frame.headers) and index is None:
        return _from_rows(_side_by_side(columns))  # it was read without a header, which may then be its first row
    rows = _rows_under_a_title(headers, index, columns)
    return _from_labels(headers, index, columns) if rows is None else _from_rows(rows)


def _rows_under_a_title(headers: list[Any], index: list[Any] | None, columns: Rows) -> Rows | None:
    """Return the sheet that a frame was read from, if the frame's own header is not the sheet's.

    Under a short title, pandas puts the first cells of each row in the index.
    """
    index_columns = [] if index is None else levels_of(index)
    rows = _side_by_side([*index_columns, *columns])
    if _counts_up(headers):
        starts_with_words = not any(map(is_figure, rows[0]))
        return rows if starts_with_words or header_place(rows) is not None else None
    *upper_levels, lowest_level = levels_of(headers)
    top_rows = [[None] * len(index_columns) + level for level in (*map(as_typed, upper_levels), lowest_level)]
    starts_with_a_source = rows[0][0] is not None and is_figure(rows[0][-1])
    has_own_names = len(top_rows) > 1 and starts_with_a_source
    if has_own_names or count_rows_above(top_rows + rows) < len(top_rows):
        return None
    return top_rows + rows


def _from_labels(labels: list[Any], index: list[Any] | None, columns: Rows) -> Sheet:
    """Read a frame whose header names the destinations."""
    labels, columns = _without_empty_columns(labels, columns)
    headers = names_of(labels)
    if looks_like_number(headers[-1]) and not _counts_up(headers):
        raise InputError(
            f"table has the number {headers[-1]!r} as the header of its last column, which holds the supply. "
            "If the sheet has no row of names, read it with header=None."
        )
    names = None if index is None else names_of(index)
    if names is not None:
        headers, columns = [None, *headers], [names, *columns]
    header, *rows = _without_blanks([headers, *_side_by_side(columns)], keeps_first_row=True)
    return _with_names(header, rows, has_row_names=names is not None and any(each is not None for each in names))


def _without_empty_columns(labels: list[Any], columns: Rows) -> tuple[list[Any], Rows]:
    """Drop the columns that hold nothing but a part of the title."""
    names = levels_of(labels)[-1]
    kept = [place for place, column in enumerate(columns) if names[place] is not None or filled_places(column)]
    if not kept:
        raise _too_small()
    return [labels[place] for place in kept], [columns[place] for place in kept]


def _side_by_side(columns: Rows) -> Rows:
    return [list(row) for row in zip(*columns)]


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
    if isinstance(table, csv.DictReader):
        return _lines_of(table)
    fields: list[Any] = []
    rows = []
    for number, row in enumerate(sized(table, "table"), 1):
        if record := foreign.record_of(row):
            fields = fields or list(record[0])
            by_field = dict(zip(*record))
            if by_field.keys() - set(fields):
                raise InputError(f"table, row {number} has other columns than the first row: {list(by_field)!r:.200}.")
            row = record[1] if list(record[0]) == fields else map(by_field.get, fields)
        rows.append(list(map(tidy_cell, sized(row, f"table, row {number}"))))
    if not fields:
        return rows
    rows = [list(map(tidy_label, fields)), *rows]
    _refuse_lost_cells(fields, rows)
    return rows


def _lines_of(reader: csv.DictReader[Any]) -> Rows:
    """Return the rows whole. The dicts would lose cells, since the blank cells beside a title are all one key."""
    fields = list(reader.fieldnames or ())
    lines = [line + [reader.restval] * (len(fields) - len(line)) for line in reader.reader if line]
    return [list(map(tidy_label, fields)), *(list(map(tidy_cell, line)) for line in lines)]


def _refuse_lost_cells(fields: list[Any], rows: Rows) -> None:
    """Refuse the dicts that `csv.DictReader` made under a title, where several columns may have shared one key."""
    may_share_a_key = "" in fields and not any(map(is_made_up, fields))
    has_spilt_cells = None in fields and not any(map(is_figure, rows[1][:-1]))
    if has_spilt_cells or (may_share_a_key and count_rows_above(rows)):
        raise InputError(
            f"table has a title or a band above its header, so its rows were keyed by {fields!r:.80} and may have "
            "lost cells. Pass the rows of csv.reader instead."
        )


def _from_rows(rows: Rows) -> Sheet:
    rows = from_the_header([row for row in rows if any(cell is not None for cell in row)])
    if len(rows) < 2:
        raise _too_small()
    first, *others = rows = _without_blanks(_rectangle(rows))
    has_a_supply = first[-1] is not None and not is_text(first[-1])
    is_header = not has_a_supply or any(map(is_text, first[1:])) or _is_over_names(first[0], others)
    return _with_names(list(map(whole_name, first)), others) if is_header else _with_names(None, rows)


def _is_over_names(cell: Any, rows: Rows) -> bool:
    """Whether this is the top left cell of a sheet that has names both above and at the side."""
    if cell is None:
        return bool(rows) and is_text(rows[-1][0])
    return heads_the_names(cell)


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
    header, rows = without_side_band(header, rows)
    has_row_names = has_row_names or _starts_with_names(header, rows)
    if len(rows[0]) - has_row_names < 2:
        raise _too_small()
    names = [plain(row[0]) for row in rows] if has_row_names else None
    return Sheet(names, header and list(map(plain, header[has_row_names:])), [row[has_row_names:] for row in rows])


def _starts_with_names(header: list[Any] | None, rows: Rows) -> bool:
    """A column of times ends with a demand, and has a destination above it."""
    if is_text(rows[-1][0]):
        return True
    if header is None:
        return any(is_text(row[0]) for row in rows)
    if rows[-1][0] is None and _OVER_NUMBERED_NAMES.search(str(header[0])):
        return True
    has_a_heading = header[0] is None or heads_the_names(header[0])
    return has_a_heading or all(is_text(row[0]) for row in rows[:-1])


def _too_small() -> InputError:
    return InputError("table needs a row for each source and one for demand, and a column of times before the supply.")
