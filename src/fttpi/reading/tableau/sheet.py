"""This module reads a tableau, in any form, as one rectangle of cells with the names of its rows and columns.

Rows of cells, such as those of `csv.reader`, are the sheet as it was typed. In a frame, the library has already taken
one line for the header, and perhaps a column for the index. If that line was a title, the frame is turned back into
rows, and the true header is looked for among them.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fttpi.model.errors import InputError
from fttpi.reading.tableau.bands import levels_of, names_of, without_repeats, without_side_band
from fttpi.reading.tableau.heading import count_rows_above, header_position, without_titles
from fttpi.reading.tableau.kinds import (
    Row,
    Rows,
    int_if_whole,
    is_figure,
    is_header_of_source_names,
    is_placeholder_header,
    is_text,
    tidy_cell,
    tidy_label,
)
from fttpi.reading.tableau.margins import is_supply_label
from fttpi.reading.tables import foreign
from fttpi.reading.tables.forms import is_scalar, sized
from fttpi.reading.tables.labels import plain
from fttpi.reading.tables.typed_text import looks_like_number

# A first column of numbers under a header such as "Plant no" may name the sources, and need not hold times.
_HEADER_OF_NUMBERED_SOURCES = re.compile(r"(\b|_)(id|name|no|plant|factory|site)\b", re.I)


@dataclass(frozen=True)
class Sheet:
    """A sheet is the rectangle of a tableau's times and margins, with its labels set apart."""

    rows: list[Any] | None  # the name of each row, if the rows have names
    columns: list[Any] | None  # the name of each column, if the columns have names
    cells: Rows  # with None for a blank


def read_sheet(table: Any) -> Sheet:
    """Return a frame of any library, or rows of cells, as a `Sheet`.

    Titles, bands (merged labels such as "Destination"), and rows and columns that are wholly blank are left out.
    """
    if foreign.is_pandas_frame(table):
        table = foreign.without_copies_of_index(table)
    frame = foreign.frame_of(table, "table")
    if frame is None:
        return _sheet_from_rows(_rows_of(table))
    return _sheet_from_frame(frame, _index_of(table, frame))


def _sheet_from_frame(frame: foreign.Frame, index: foreign.Index | None) -> Sheet:
    """Return the sheet that a frame holds, whether the frame's header is the sheet's own, a title, or made up."""
    positions = [position for position in range(len(frame.headers)) if index is None or position not in index.places]
    headers = [frame.headers[position] for position in positions]
    columns = [list(map(tidy_cell, foreign.array_of(frame.column(position), "table"))) for position in positions]
    if not columns or not columns[0]:
        raise _too_small_error()

    row_labels = None if index is None else index.labels
    are_whole_numbers = row_labels and all(isinstance(plain(label), int) for label in row_labels)
    if are_whole_numbers and is_text(columns[0][-1]):
        # The names are in the first column, and the index is only what a filter left of the rows' numbers.
        row_labels = None

    if foreign.is_numbered(frame.headers) and row_labels is None:
        # The frame was read without a header, so the sheet's header may be its first row.
        return _sheet_from_rows(_transposed(columns))
    rows = _rows_under_a_title(headers, row_labels, columns)
    if rows is not None:
        return _sheet_from_rows(rows)
    return _sheet_from_labels(headers, row_labels, columns)


def _rows_under_a_title(headers: list[Any], row_labels: list[Any] | None, columns: Rows) -> Rows | None:
    """Return the rows of the sheet that a frame was read from, if the sheet's header is among the frame's data.

    That happens when a title was taken for the frame's `headers`, or when those are only 0, 1, 2. If the `headers` do
    name the destinations, return None. The rows start with the `row_labels`, since under a short title pandas puts the
    first cells of each row in the index.
    """
    index_columns = [] if row_labels is None else levels_of(row_labels)
    rows = _transposed([*index_columns, *columns])
    first_row = rows[0]
    if _are_column_numbers(headers):
        starts_with_words = not any(map(is_figure, first_row))
        return rows if starts_with_words or header_position(rows) is not None else None

    *upper_levels, lowest_level = levels_of(headers)
    typed_levels = [*map(without_repeats, upper_levels), lowest_level]
    header_rows = [[None] * len(index_columns) + level for level in typed_levels]
    starts_with_a_source = first_row[0] is not None and is_figure(first_row[-1])
    if upper_levels and starts_with_a_source:  # The names are in a MultiIndex, and the data starts right below it.
        return None
    all_rows = header_rows + rows
    are_headers_a_title = count_rows_above(all_rows) >= len(header_rows)
    return all_rows if are_headers_a_title else None


def _sheet_from_labels(column_labels: list[Any], row_labels: list[Any] | None, columns: Rows) -> Sheet:
    """Return the sheet of a frame whose `column_labels` name the destinations. `row_labels` are its index, if any."""
    column_labels, columns = _without_empty_columns(column_labels, columns)
    header = names_of(column_labels)
    if looks_like_number(header[-1]) and not _are_column_numbers(header):
        raise InputError(
            f"table has the number {header[-1]!r} as the header of its last column, which holds the supply. "
            "If the sheet has no row of names, read it with header=None."
        )
    has_row_names = False
    if row_labels is not None:
        row_names = names_of(row_labels)
        has_row_names = _has_content(row_names)
        header = [None, *header]
        columns = [row_names, *columns]
    filled_rows = [row for row in _transposed(columns) if _has_content(row)]
    header, *rows = _without_blank_columns([header, *filled_rows])
    return _split_off_names(header, rows, has_row_names=has_row_names)


def _without_empty_columns(labels: list[Any], columns: Rows) -> tuple[list[Any], Rows]:
    """Return a frame's column labels and its columns, less any column that has no name and no cells.

    A frame has such a column where a title is wider than the table.
    """
    *_, names = levels_of(labels)
    kept = [position for position, column in enumerate(columns) if names[position] is not None or _has_content(column)]
    if not kept:
        raise _too_small_error()
    return [labels[position] for position in kept], [columns[position] for position in kept]


def _transposed(columns: Rows) -> Rows:
    return [list(row) for row in zip(*columns)]


def _has_content(cells: Row) -> bool:
    """Return whether a row or a column has any cell that is not blank."""
    return any(cell is not None for cell in cells)


def _are_column_numbers(headers: list[Any]) -> bool:
    """Return whether the headers only number the columns, as 0, 1, 2 or as 1, 2, 3, in ints or in text."""
    texts = list(map(str, headers))
    from_0 = [str(position) for position in range(len(texts))]
    from_1 = [str(position + 1) for position in range(len(texts))]
    return texts in (from_0, from_1)


def _index_of(table: Any, frame: foreign.Frame) -> foreign.Index | None:
    """Return the index of a pandas frame, even one converted to Arrow, or None if it only numbers the rows.

    `frame` holds the columns of `table`. The frames of other libraries have no index.
    """
    if foreign.is_pandas_frame(table):
        index: foreign.Index | None = foreign.Index(list(table.index), name=table.index.name, places=[])
    else:
        index = foreign.stored_index(table, frame)
    if index is None:
        return None
    only_numbers_rows = index.name is None and index.labels == list(range(len(index.labels)))
    return None if only_numbers_rows else index


def _rows_of(table: Any) -> Rows:
    """Return a table that is not a frame as lists of cells, with None for each blank.

    If its rows have named fields, as dicts, named tuples and database rows do, a row of those names comes first.
    """
    if is_scalar(table) or isinstance(table, Mapping):
        raise InputError(f"table is {table!r:.60}. Pass a frame, or rows of cells such as those of csv.reader.")
    if isinstance(table, csv.DictReader):
        return _rows_of_file(table)
    fields: list[Any] = []  # These are the first row's, and set the order of the columns.
    rows = []
    for number, row in enumerate(sized(table, "table"), 1):
        record = foreign.record_of(row)
        if record is not None:
            names, cells = record
            fields = fields or list(names)
            by_field = dict(zip(names, cells))
            if by_field.keys() - set(fields):
                raise InputError(f"table, row {number} has other columns than the first row: {list(by_field)!r:.200}.")
            row = cells if list(names) == fields else [by_field.get(field) for field in fields]
        rows.append(list(map(tidy_cell, sized(row, f"table, row {number}"))))
    if not fields:
        return rows
    rows = [list(map(tidy_label, fields)), *rows]
    _refuse_lost_cells(fields, rows)
    return rows


def _rows_of_file(reader: csv.DictReader[Any]) -> Rows:
    """Return the header and the lines of a `csv.DictReader` as lists of cells, with short lines filled out.

    The reader's own dicts would lose cells, since the blank cells beside a title all become the one key "".
    """
    fields = list(reader.fieldnames or ())
    rows = [list(map(tidy_label, fields))]
    for line in reader.reader:
        if line:
            padding = [reader.restval] * (len(fields) - len(line))
            rows.append(list(map(tidy_cell, line + padding)))
    return rows


def _refuse_lost_cells(fields: list[Any], rows: Rows) -> None:
    """Refuse a list of the dicts that `csv.DictReader` made from a sheet with a title, since cells may be lost.

    `fields` are the keys of the dicts, and `rows` starts with a row of those keys. The blank cells beside a title all
    become the one key "", and the cells beyond a short title all go under the key None.
    """
    may_share_a_key = "" in fields and not any(map(is_placeholder_header, fields))
    has_a_short_title = None in fields and not any(map(is_figure, rows[1][:-1]))
    if has_a_short_title or (may_share_a_key and count_rows_above(rows)):
        raise InputError(
            f"table has a title or a band above its header, so its rows were keyed by {fields!r:.80} and may have "
            "lost cells. Pass the rows of csv.reader instead."
        )


def _sheet_from_rows(rows: Rows) -> Sheet:
    """Return the sheet of some rows as they were typed. They may start with titles, and need not have a header."""
    rows = without_titles([row for row in rows if _has_content(row)])
    if len(rows) < 2:
        raise _too_small_error()
    rows = _without_blank_columns(_as_rectangle(rows))
    first_row, *other_rows = rows
    # A source's row ends with its supply, and has no words after its name. Any other first row is a header.
    has_a_supply = first_row[-1] is not None and not is_text(first_row[-1])
    has_names = any(map(is_text, first_row[1:]))
    if not has_a_supply or has_names or _is_above_row_names(first_row[0], other_rows):
        header = list(map(int_if_whole, first_row))
        return _split_off_names(header, other_rows)
    return _split_off_names(header=None, rows=rows)


def _is_above_row_names(top_left: Any, rows: Rows) -> bool:
    """Return whether a sheet's top left cell belongs to a header, and stands above a column of the rows' names.

    The cell then says so, as "From" does, or else it is blank and the column ends in a word such as "Demand".
    """
    if top_left is None:
        return bool(rows) and is_text(rows[-1][0])
    return is_header_of_source_names(top_left)


def _as_rectangle(rows: Rows) -> Rows:
    """Return the rows of a sheet, all made the length of the second row.

    People leave out the header's blank cell at either end, and the last row's blank corner, so those are put back.
    Any other row that is too short, or that has extra cells which are not blank, is refused.
    """
    header, *middle_rows, last_row = rows
    width = len(rows[1])
    if len(header) == width - 1:
        # The missing cell is above the sources' names if the header ends in "Supply", or else may be above the supply.
        if header[0] is not None and is_supply_label(header[-1]):
            header = [None, *header]
        elif header[0] is None or _is_above_row_names(header[0], rows):
            header = [*header, None]
    if not middle_rows:  # The second row is the last, so it may be the one that lacks a cell.
        width = max(len(header), width)
    if len(last_row) == width - 1:
        last_row = [*last_row, None]
    rows = [header, *middle_rows, last_row]
    for row in rows:
        if len(row) < width or _has_content(row[width:]):
            raise InputError(
                f"table has a row of {len(row)} cells, {row!r:.80}, where another has {width}. "
                "Give every row the same cells, blank ones included."
            )
    return [row[:width] for row in rows]


def _without_blank_columns(rows: Rows) -> Rows:
    """Return a rectangle of cells without the columns in which every cell is blank."""
    kept = [position for position, column in enumerate(_transposed(rows)) if _has_content(column)]
    return [[row[position] for position in kept] for row in rows]


def _split_off_names(header: Row | None, rows: Rows, has_row_names: bool = False) -> Sheet:
    """Return the `Sheet` of a header and the rows below it, with a first column of names set apart from the figures.

    `has_row_names` says that the first column is known to hold names. Otherwise that is judged from its cells.
    """
    if len(rows) < 2 or len(rows[0]) < 2:
        raise _too_small_error()
    header, rows = without_side_band(header, rows)
    has_row_names = has_row_names or _starts_with_names(header, rows)
    first_column = 1 if has_row_names else 0
    if len(rows[0]) - first_column < 2:
        raise _too_small_error()
    return Sheet(
        rows=[plain(row[0]) for row in rows] if has_row_names else None,
        columns=None if header is None else list(map(plain, header[first_column:])),
        cells=[row[first_column:] for row in rows],
    )


def _starts_with_names(header: Row | None, rows: Rows) -> bool:
    """Return whether the first column of a sheet names the sources, and is not a destination's column of times.

    A column of times ends with a demand, and has a destination's name above it. A column of names most often ends with
    a word such as "Demand", and has a blank or a word such as "From" above it.
    """
    bottom_left = rows[-1][0]
    if is_text(bottom_left):
        return True
    if header is None:
        return any(is_text(row[0]) for row in rows)
    top_left = header[0]
    if bottom_left is None and _HEADER_OF_NUMBERED_SOURCES.search(str(top_left)):
        return True
    names_no_destination = top_left is None or is_header_of_source_names(top_left)
    return names_no_destination or all(is_text(row[0]) for row in rows[:-1])


def _too_small_error() -> InputError:
    return InputError("table needs a row for each source and one for demand, and a column of times before the supply.")
