"""The error for a long table whose header was taken from a title above it."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from fttpi.model.errors import InputError
from fttpi.reading.tables import foreign
from fttpi.reading.tables.headers import Headers

SEARCHED_ROWS = 30
_TELLING_HEADERS = 2  # a row that holds so many of our headers is the true header


@contextmanager
def blaming_a_title(keys: Iterable[Any], rows: Iterable[Iterable[Any]], headers: Headers) -> Iterator[None]:
    """If the columns cannot be found among `keys`, but one of the first `rows` names them, say so.

    `rows` is read only after a failure.
    """
    try:
        yield
    except InputError:
        keys = list(keys)
        if _is_header(keys, headers):
            raise
        for number, row in enumerate(islice(rows, SEARCHED_ROWS), 1):
            if _is_header(row, headers):
                raise _header_is_lower(headers.title, keys, number) from None
        raise


def rows_of_frame(table: Any, frame: foreign.Frame) -> Iterator[list[Any]]:
    """Yield the rows of a frame. Under a short title, pandas puts the first cells of each row in the index."""
    with suppress(InputError):  # a column that cannot be read holds no header
        columns = [foreign.array_of(frame.column(place), "") for place in range(len(frame.headers))]
        for number, cells in enumerate(zip(*columns)):
            label = table.index[number] if foreign.is_pandas_frame(table) else ()
            yield [*(label if isinstance(label, tuple) else [label]), *cells]


def rows_of_file(reader: csv.DictReader[Any]) -> Iterator[list[str]]:
    """Yield the rows whole. The dicts would lose cells, since the blank cells beside a title are all one key."""
    with suppress(UnicodeDecodeError, csv.Error):
        yield from reader.reader


def with_spilt_cells(cells: list[Any]) -> list[Any]:
    """Return a flat row. `csv.DictReader` puts the cells beyond a short header, such as a title, in one list."""
    has_spilt = bool(cells) and isinstance(cells[-1], list)
    return [*cells[:-1], *cells[-1]] if has_spilt else list(cells)


def _is_header(cells: Iterable[Any], headers: Headers) -> bool:
    return sum(isinstance(cell, str) and headers.is_ours(cell) for cell in cells) >= _TELLING_HEADERS


def _header_is_lower(title: str, keys: list[Any], number: int) -> InputError:
    """`number` counts the rows from 1, below the `keys` that were taken for the header."""
    was_read_without_header = foreign.is_numbered(tuple(keys))
    lines_above = number - was_read_without_header
    if not lines_above:
        return InputError(f"{title} has the names of its columns in row 1. Read that row as the header.")
    return InputError(
        f"{title} has a title or blank lines above its header, so its columns were read as {keys!r:.120}, and their "
        f"true names as row {number}. Skip what is above the header, as header={lines_above} does in pandas."
    )
