"""Rows, gathered into columns."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from fttpi.model.errors import InputError
from fttpi.reading.foreign import has, is_database_row, record_of
from fttpi.reading.headers import Headers
from fttpi.reading.labels import is_blank
from fttpi.reading.listed import Place

Row = tuple[str, tuple[Any, ...], list[Any]]  # where it stands, its keys and its cells


@dataclass(frozen=True)
class Gathered:
    read: dict[str, Any]  # by our name
    others: dict[Any, Any]  # by the table's header
    place: Place
    none_is_blank: bool


def gather_rows(table: Any, headers: Headers) -> Gathered:
    """Rows need not all have the same keys. A cell that one lacks is None."""
    places: list[str] = []
    read: dict[str, list[Any]] = {}
    others: dict[Any, list[Any]] = {}
    located: dict[tuple[Any, ...], dict[str, int]] = {}
    records = _Records(table, headers)
    for keys, group in groupby(_filled(records, headers), lambda row: row[1]):
        if keys not in located:
            located[keys] = headers.locate(keys)
        rows = list(group)
        columns = list(zip(*(cells for _, _, cells in rows)))
        for name, index in located[keys].items():
            column = read.setdefault(name, [])
            column += [None] * (len(places) - len(column))
            column += columns[index]
        for index in sorted(set(range(len(keys))) - set(located[keys].values())):
            others.setdefault(keys[index], []).extend(columns[index])
        places += [place for place, _, _ in rows]
    padded = {name: column + [None] * (len(places) - len(column)) for name, column in read.items()}
    return Gathered(padded, others, places.__getitem__, records.none_is_blank)


def _filled(records: _Records, headers: Headers) -> Iterator[Row]:
    for place, keys, cells in records:
        if None in keys:  # where csv.DictReader puts cells beyond the header
            spill = cells.pop(keys.index(None))
            keys = tuple(key for key in keys if key is not None)
            if isinstance(spill, list) and not all(map(is_blank, spill)):
                headers.locate(keys)
                raise InputError(
                    f"{headers.title}, {place} has more cells than the header: {spill!r:.60} is left over. "
                    "A comma inside a number or a name needs quotes around it."
                )
        if not all(map(is_blank, cells)):
            yield place, keys, cells


class _Records:
    def __init__(self, table: Any, headers: Headers) -> None:
        self._table, self._headers = table, headers
        self._from_file = isinstance(table, csv.DictReader)
        self.none_is_blank = self._from_file or has(table, "fetchall")
        self._row_type: type = dict

    def __iter__(self) -> Iterator[Row]:
        try:
            if self._from_file:
                self._read_header()
            for number, row in enumerate(self._table, 1):
                line = f" (line {self._table.line_num})" if self._from_file else ""
                yield f"row {number}{line}", *self._record(row, number)
        except (UnicodeDecodeError, csv.Error) as error:
            raise InputError(
                f"{self._headers.title} cannot be read as text: {error}. Open the file with its own encoding."
            ) from error
        except ValueError as error:
            if isinstance(error, InputError) or "closed file" not in str(error):
                raise
            raise InputError(
                f"{self._headers.title} reads from a closed file. Pass it while the file is open."
            ) from error

    def _record(self, row: Any, number: int) -> tuple[tuple[Any, ...], list[Any]]:
        if type(row) is dict:
            return tuple(row), list(row.values())
        if type(row) is not self._row_type:
            self._row_type = type(row)
            self.none_is_blank |= is_database_row(row) or type(row).__name__ == "Row"  # psycopg's named tuples too
        record = record_of(row)
        if record is None:
            raise InputError(
                f"{self._headers.title}, row {number} is {row!r:.60}. Each row must map column names to cells."
            )
        return record

    def _read_header(self) -> None:
        """Pass over empty lines, and check the header. A repeated column is visible only here."""
        reader = self._table
        while reader.fieldnames is not None and not "".join(map(str, reader.fieldnames)).strip("\ufeff \t"):
            reader.fieldnames = None  # so the next line is read as the header
        if reader.fieldnames:
            self._headers.locate(tuple(reader.fieldnames))
