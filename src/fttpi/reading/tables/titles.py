"""This module explains why the columns of a long table were not found, where a title is the cause.

A sheet of routes may have a line such as "Deliveries, week 12" above its header. pandas, polars and `csv.DictReader`
then take the title for the header, and the true header for a row of data.
"""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from fttpi.model.errors import InputError
from fttpi.reading.tables import foreign
from fttpi.reading.tables.headers import Headers

# The true header is looked for in so many rows at the top of the table.
SEARCHED_ROWS = 30

# A row is taken for the true header if it holds so many known headers, such as "source" and "destination".
_FEWEST_KNOWN_HEADERS = 2


@contextmanager
def explain_title_above_header(keys: Iterable[Any], rows: Iterable[Iterable[Any]], headers: Headers) -> Iterator[None]:
    """Run a block that looks for a table's columns, and reword its `InputError` if a title is the cause.

    `keys` are the column names that the table came with, and `headers` knows the names that are wanted. A title is the
    cause if the wanted names are not among the `keys`, but are in one of the first `rows`. Those rows are read only
    after a failure.
    """
    try:
        yield
    except InputError:
        keys = list(keys)
        if _is_header(keys, headers):
            raise
        for row_number, row in enumerate(islice(rows, SEARCHED_ROWS), 1):
            if _is_header(row, headers):
                raise _misplaced_header_error(headers.title, keys, row_number) from None
        raise


def rows_of_frame(table: Any, frame: foreign.Frame) -> Iterator[list[Any]]:
    """Yield each row of a `table`, whose columns are in `frame`, as a list of cells.

    A row of a pandas frame starts with its label, since under a short title pandas puts the first cells in the index.
    """
    with suppress(InputError):  # A column that cannot be read holds no header.
        columns = [foreign.array_of(frame.column(place), where="") for place in range(len(frame.headers))]
        for row_number, cells in enumerate(zip(*columns)):
            label = table.index[row_number] if foreign.is_pandas_frame(table) else ()
            index_cells = label if isinstance(label, tuple) else [label]
            yield [*index_cells, *cells]


def rows_of_file(reader: csv.DictReader[Any]) -> Iterator[list[str]]:
    """Yield each remaining line of a `csv.DictReader` as a list of cells, until one cannot be read.

    The reader's own dicts would lose cells, since the blank cells beside a title all become the one key "".
    """
    with suppress(UnicodeDecodeError, csv.Error):
        yield from reader.reader


def with_extra_cells(cells: list[Any]) -> list[Any]:
    """Return the values of a row of `csv.DictReader` as one flat list.

    Under a header that is shorter than the row, such as a title, the reader puts the extra cells in a last list.
    """
    has_extra_cells = bool(cells) and isinstance(cells[-1], list)
    return [*cells[:-1], *cells[-1]] if has_extra_cells else list(cells)


def _is_header(cells: Iterable[Any], headers: Headers) -> bool:
    """Return whether a row holds enough of the column names that `headers` knows to be the table's header."""
    known_count = sum(isinstance(cell, str) and headers.is_ours(cell) for cell in cells)
    return known_count >= _FEWEST_KNOWN_HEADERS


def _misplaced_header_error(where: str, keys: list[Any], row_number: int) -> InputError:
    """Return the error for a table whose true header was read as a row of data.

    `keys` are the column names that the table came with, and `row_number` counts the rows below them from 1.
    """
    # A file that was read with no header has made-up keys such as 0, 1, 2, which took up none of its lines.
    keys_were_a_line = not foreign.is_numbered(tuple(keys))
    lines_above = row_number if keys_were_a_line else row_number - 1
    if not lines_above:
        return InputError(f"{where} has the names of its columns in row 1. Read that row as the header.")
    return InputError(
        f"{where} has a title or blank lines above its header, so its columns were read as {keys!r:.120}, and their "
        f"true names as row {row_number}. Skip what is above the header, as header={lines_above} does in pandas."
    )
