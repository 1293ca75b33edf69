"""Long tables, one row a route, as spreadsheets and the csv module deliver them."""

from __future__ import annotations

import csv
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any

from fttpi.model.errors import InputError
from fttpi.model.impurity import LIMIT_KINDS, Impurity
from fttpi.model.numbers import from_cells
from fttpi.reading import wide_tables as reading
from fttpi.reading.headers import NUMBERS, column_of, locate
from fttpi.reading.labels import Axis, as_text, is_blank, suggestion
from fttpi.reading.number_text import NumberReader, rewrite_text
from fttpi.reading.validation import listed_impurities, read_axis, require_size

_OPTIONS = ("standard_time", "impurities", "capacity", "cost", "allow_unbalanced", "sources", "destinations")

Row = tuple[str, dict[str, Any]]  # where it stands, and its cells by column


def arguments(routes: Any, supply: Any, demand: Any, decimal: str | None, options: dict[str, Any]) -> dict[str, Any]:
    """The keyword arguments of the `Problem` that a long table describes."""
    for option in options:
        if option not in _OPTIONS:
            raise InputError(f"from_routes has no option {option!r}.{suggestion(option, (*_OPTIONS, 'decimal'))}")
    supply, demand = reading.sized(supply, "supply"), reading.sized(demand, "demand")
    require_size(len(supply), len(demand))
    sources = read_axis("source", options.get("sources"), supply, "supply")
    destinations = read_axis("destination", options.get("destinations"), demand, "demand")
    rows = list(_rows(routes))
    if not rows:
        raise InputError("routes has no rows. A csv.DictReader can be read only once, and only while its file is open.")
    cells = [row.get(column) for _, row in rows for column in NUMBERS]

    def collect(text: str, _: str) -> str:
        cells.append(text)
        return text

    options = _rewritten(options | {"supply": supply, "demand": demand}, collect)
    numbers = NumberReader(cells, decimal)
    # The csv module fills a short row with None, which must not pass for a closed route.
    from_text = isinstance(routes, csv.DictReader) or any(isinstance(row["actual_time"], str) for _, row in rows)
    tables = _tables(rows, sources, destinations, numbers, from_text)
    for column in tables:
        if options.get(column) is not None:
            raise InputError(f"{column} is both a column of routes and an option. Keep one.")
    return _rewritten(options, numbers.read) | tables


def _rewritten(options: dict[str, Any], change: Callable[[str, str], Any]) -> dict[str, Any]:
    """The options, with every number that is given as text passed through `change`."""
    amounts = {key: rewrite_text(options[key], key, change) for key in ("supply", "demand", *NUMBERS) if key in options}
    impurities = []
    for each in listed_impurities(options.get("impurities")):
        fields = {
            field: rewrite_text(getattr(each, field), f"{field} of impurity {each.name!r}", change)
            for field in ("content", *LIMIT_KINDS)
        }
        impurities.append(Impurity(each.name, **fields))
    return options | amounts | {"impurities": impurities}


def _tables(
    rows: list[Row], sources: Axis, destinations: Axis, numbers: NumberReader, from_text: bool
) -> dict[str, Any]:
    columns = [name for name in NUMBERS if name == "actual_time" or any(not is_blank(row.get(name)) for _, row in rows)]
    tables: dict[str, Any] = {name: {source: {} for source in sources.names} for name in columns}
    find_source, find_destination = _Names(sources).find, _Names(destinations).find
    seen: dict[tuple[Hashable, Hashable], str] = {}
    for place, row in rows:
        where = f"routes, {place}"
        source, destination = find_source(row["source"], where), find_destination(row["destination"], where)
        if seen.setdefault((source, destination), place) != place:
            raise InputError(
                f"{where} repeats the route {source!r} -> {destination!r} of {seen[source, destination]}. Keep one."
            )
        if row["actual_time"] is None and not from_text:
            continue
        for name in columns:
            cell = row.get(name)
            if not is_blank(cell):
                tables[name][source][destination] = numbers.read(cell, f"{where}: {name}")
            elif name == "actual_time":
                raise InputError(f"{where}: actual_time is blank. Write a time; to close the route, inf or no row.")
            elif name != "capacity" and not _is_closed(tables, source, destination, row):
                raise InputError(f"{where}: {name} is blank for {source!r} -> {destination!r}. Write a number.")
    return tables


def _is_closed(tables: dict[str, Any], source: Hashable, destination: Hashable, row: dict[str, Any]) -> bool:
    time, capacity = from_cells([tables["actual_time"][source][destination], row.get("capacity")], (2,)).values
    return bool(time == float("inf") or capacity == 0)


class _Names:
    """Finds a site by its label, or by the same label as text: "7" for 7, " Salem" for "Salem"."""

    def __init__(self, axis: Axis) -> None:
        self.axis = axis
        self.by_text: dict[str, list[Hashable]] = {}
        for name in axis.names:
            self.by_text.setdefault(as_text(name), []).append(name)

    def find(self, label: Any, where: str) -> Hashable:
        if is_blank(label):
            raise InputError(f"{where}: {self.axis.noun} is blank. Name the {self.axis.noun} on every row.")
        if not (isinstance(label, Hashable) and label in self.axis.position):
            alike = self.by_text.get(as_text(label), [])
            if len(alike) == 1:
                return alike[0]
        return self.axis.names[self.axis.find(label, where)]


def _rows(routes: Any) -> Iterator[Row]:
    """The rows that are not empty."""
    headers: dict[tuple[Any, ...], dict[str, int]] = {}
    for place, keys, cells in _records(routes):
        if None in keys:  # where csv.DictReader puts cells beyond the header
            spill = cells.pop(keys.index(None))
            keys = tuple(key for key in keys if key is not None)
            if isinstance(spill, list) and not all(map(is_blank, spill)):
                locate(keys)
                raise InputError(
                    f"routes, {place} has more cells than the header: {spill!r:.60} is left over. "
                    "A comma inside a number or a name needs quotes around it."
                )
        if not all(map(is_blank, cells)):
            if keys not in headers:
                headers[keys] = locate(keys)
            row = {name: cells[index] for name, index in headers[keys].items()}
            if not all(map(is_blank, row.values())):
                yield place, row


def _records(routes: Any) -> Iterator[tuple[str, tuple[Any, ...], list[Any]]]:
    if reading.is_frame(routes):
        if any(column_of(name) in ("source", "destination") for name in routes.index.names):
            routes = routes.reset_index(allow_duplicates=True)
        keys = tuple(routes.columns)
        columns = [reading.series_cells(routes.iloc[:, index]) for index in range(len(keys))]
        for number, (label, *cells) in enumerate(zip(routes.index, *columns), 1):
            yield f"row {number} (index {label!r})", keys, cells
        return
    if reading.is_scalar(routes) or isinstance(routes, Mapping):
        raise InputError(f"routes is {routes!r:.60}. Pass a DataFrame, a csv.DictReader or a list of dicts.")
    from_file = isinstance(routes, csv.DictReader)
    try:
        if from_file:
            _read_header(routes)
        for number, record in enumerate(routes, 1):
            if not isinstance(record, Mapping):
                raise InputError(f"routes, row {number} is {record!r:.60}. Each row must map column names to cells.")
            line = f" (line {routes.line_num})" if from_file else ""
            yield f"row {number}{line}", tuple(record), list(record.values())
    except (UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"routes cannot be read as text: {error}. Open the file with its own encoding.") from error
    except ValueError as error:
        if isinstance(error, InputError) or "closed file" not in str(error):
            raise
        raise InputError("routes reads from a closed file. Call from_routes while the file is open.") from error


def _read_header(reader: csv.DictReader[Any]) -> None:
    """Pass over empty lines, and check the header. A repeated column is visible only here."""
    while reader.fieldnames is not None and not "".join(map(str, reader.fieldnames)).strip("\ufeff \t"):
        reader.fieldnames = None  # so the next line is read as the header
    if reader.fieldnames:
        locate(tuple(reader.fieldnames))
