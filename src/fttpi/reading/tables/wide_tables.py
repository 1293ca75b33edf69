"""This module reads wide tables: the arguments that have a value for each pair of a source and a destination."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Routes, Sites
from fttpi.reading.size import require_size
from fttpi.reading.tables.cells import from_array, from_cells
from fttpi.reading.tables.forms import Cells, Grid, Sparse, Vector, as_vector, is_scalar, sized
from fttpi.reading.tables.labels import NO_SITE, find, goes_by_position, places, site_index, unique
from fttpi.reading.tables.listed import Listed
from fttpi.reading.tables.orientation import Orientation
from fttpi.reading.tables.route_keys import RouteKeyParser, is_route_key
from fttpi.reading.tables.vectors import cells_in_site_order


def is_per_route(value: Any, sources: Sites, destinations: Sites) -> bool:
    """Return whether a converted argument has a value for each route, and not one value or one for each source."""
    if isinstance(value, Listed | Sparse):
        return True
    if isinstance(value, Grid):
        if value.cells.shape[1] != 1 or not value.columns:
            return True
        # A single column is a value for each source, unless its header is a destination.
        return site_index(destinations, value.columns[0]) != NO_SITE
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.ndim > 1
    if isinstance(value, Mapping | Vector):
        vector = as_vector(value, where="")  # A dict or a `Vector` is never refused, so no message needs its name.
        entries = zip(vector.labels, vector.cells)
        return any(not is_scalar(cell) or is_route_key(label, sources) for label, cell in entries)
    return not is_scalar(value) and not all(map(is_scalar, value))


class PairReader:
    """A pair reader reads the M x N tables of one problem. In each method, `where` names the argument for errors."""

    def __init__(self, sources: Sites, destinations: Sites, amounts: tuple[Any, Any] = (None, None)) -> None:
        """Prepare to read tables. `amounts` are the caller's supply and demand, for the names of their axes."""
        self.sources = sources
        self.destinations = destinations
        self.shape = len(sources), len(destinations)
        self.orientation = Orientation(sources, destinations, amounts)
        self._key_parser = RouteKeyParser(sources, destinations)
        self._every_pair: Routes | None = None

    def describe(self, source: int, destination: int) -> str:
        """Return a pair of sites in words, such as "source 'A', destination 'X'"."""
        return f"{self.sources.describe(source)}, {self.destinations.describe(destination)}"

    def read(self, value: Any, where: str, none: float = math.inf) -> Listed:
        """Return the numbers of a converted table, with the number `none` for each `None`.

        A dict or a sparse matrix lists only the pairs that it names. Any other form lists every pair.
        """
        if isinstance(value, Listed):
            return value
        if isinstance(value, Sparse):
            return self._read_sparse(value, where)
        value = sized(value, where)
        if isinstance(value, Grid):
            value = self._cells_in_order(self.orientation.with_sources_as_rows(value, where), where)
        # A flat array of objects may hold rows, so it is read as a list is.
        if isinstance(value, np.ndarray) and (value.dtype != object or value.ndim != 1):
            self._require_shape(value.shape, where)
            return Listed(self._all_pairs(where), from_array(value, none).flat())
        rows = self._row_of_each_source(value, where)
        if any(isinstance(row, Mapping) for row in rows):
            return self._read_partial_rows(rows, where, none)
        return self._read_full_rows(rows, where, none)

    def keyed_by_route(self, value: Any) -> Vector | None:
        """Return a converted dict or Series as a vector of route keys and cells, or None if it is keyed otherwise.

        Every label must be a tuple that is not the name of a source. The keys are left for the caller to parse.
        """
        if not isinstance(value, Mapping | Vector):
            return None
        vector = as_vector(value, where="")  # A dict or a `Vector` is never refused, so no message needs its name.
        if all(isinstance(label, tuple) and site_index(self.sources, label) == NO_SITE for label in vector.labels):
            return self.orientation.source_first(vector)
        return None

    def _all_pairs(self, where: str) -> Routes:
        """Return the list of every pair. All the tables share one such list, so that they need no aligning."""
        source_count, destination_count = self.shape
        table = f"{where}, a table of {source_count:,} x {destination_count:,},"
        require_size(source_count * destination_count, limits=0, where=table)
        if self._every_pair is None:
            self._every_pair = Routes.every_pair(self.shape)
        return self._every_pair

    def _read_full_rows(self, rows: list[Any], where: str, none: float) -> Listed:
        """Read a row for each source, each of which has a cell for every destination.

        A cell that is `None` gets the number `none`.
        """
        routes = self._all_pairs(where)
        cells: list[Any] = []
        for source, row in enumerate(rows):
            cells.extend(cells_in_site_order(row, f"{where} for {self.sources.describe(source)}", self.destinations))
        return Listed(routes, from_cells(cells, (len(cells),), none))

    def _read_partial_rows(self, rows: list[Any], where: str, none: float) -> Listed:
        """Read a row for each source, where a row that is a dict lists only the destinations that it names.

        A cell that is `None` gets the number `none`.
        """
        destination_count = len(self.destinations)
        pairs: list[int] = []
        cells: list[Any] = []
        for source, row in enumerate(rows):
            if isinstance(row, dict) and not row:
                continue
            place = f"{where} for {self.sources.describe(source)}"
            first_pair = source * destination_count
            if isinstance(row, Mapping):
                pairs.extend(first_pair + self._key_parser.destination(label, place, others=row) for label in row)
                cells.extend(row.values())
            else:
                pairs.extend(range(first_pair, first_pair + destination_count))
                cells.extend(cells_in_site_order(row, place, self.destinations))
        numbers = from_cells(cells, (len(cells),), none)
        return self._sorted_by_pair(np.array(pairs, np.intp), numbers, where)

    def _read_sparse(self, matrix: Sparse, where: str) -> Listed:
        """Read the stored entries of a sparse matrix, which list the only pairs that have a value."""
        self._require_shape(matrix.shape, where)
        pairs = matrix.row * len(self.destinations) + matrix.column
        listed = self._sorted_by_pair(pairs, from_array(matrix.cells), where)
        return replace(listed, is_sparse=True)

    def _sorted_by_pair(self, pairs: Indices, numbers: Numbers, where: str) -> Listed:
        """Return `numbers` sorted by `pairs`, which gives the pair number of each, and refuse a pair that repeats."""
        order = pairs.argsort()
        sorted_pairs = pairs[order]
        repeats = np.flatnonzero(np.diff(sorted_pairs) == 0)
        if len(repeats):
            source, destination = divmod(int(sorted_pairs[repeats[0]]), len(self.destinations))
            self._refuse_repeat(source, destination, where)
        return Listed(Routes.of_pairs(self.shape, sorted_pairs), numbers.picked(order))

    def _refuse_repeat(self, source: int, destination: int, where: str) -> NoReturn:
        raise InputError(f"{where} has two entries for {self.describe(source, destination)}. Keep one.")

    def _cells_in_order(self, grid: Grid, where: str) -> Cells:
        """Return the cells of a table whose rows are sources, with both axes in the order of the problem's sites."""
        cells = grid.cells
        axes = (self.sources, grid.rows, "rows"), (self.destinations, grid.columns, "columns")
        for axis, (sites, labels, axis_name) in enumerate(axes):
            if labels is not None and not goes_by_position(sites, labels, strict=grid.strict):
                order = places(sites, labels, f"{where} ({axis_name})", by_text=not grid.strict)
                cells = cells.take(order, axis)
        return cells

    def _row_of_each_source(self, table: Any, where: str) -> list[Any]:
        """Return the rows of a list, a dict or a vector in the order of the sources, with their cells as they came."""
        if not isinstance(table, Mapping | Vector):
            return self._rows_by_position(table, where)
        vector = as_vector(table, where)
        if vector.strict or any(is_route_key(label, self.sources) for label in vector.labels):
            return self._rows_by_label(vector, where)
        return self._rows_by_position(cells_in_site_order(vector, where, self.sources), where)

    def _rows_by_position(self, table: Any, where: str) -> list[Any]:
        """Return the rows of a list, and refuse it if its shape is plainly wrong.

        Rows of different lengths are let through, so that a later error can name the row that is at fault.
        """
        rows = [row if is_scalar(row) else sized(row, where) for row in table]
        # The shape of a single value is (), as in numpy. A dict may list only some destinations, so may be short.
        row_shapes = {() if is_scalar(row) else (len(row),) for row in rows}
        is_rectangle = len(row_shapes) == 1 and not isinstance(rows[0], Mapping)
        if len(rows) != len(self.sources) or is_rectangle:
            longest_row_shape = max(row_shapes, default=())
            self._require_shape((len(rows), *longest_row_shape), where)
        return rows

    def _rows_by_label(self, vector: Vector, where: str) -> list[Any]:
        """Return a row for each source, from a vector whose labels are sources or route keys.

        The cells under route keys are collected into a dict for each source, keyed by their labels of destinations.
        """
        vector = self.orientation.source_first(vector)
        cell_of_label = dict(zip(unique(vector.labels, where), vector.cells))
        whole_rows: dict[int, Any] = {}
        label_of_whole_row: dict[int, Any] = {}
        keyed_cells = {}
        for label, cell in cell_of_label.items():
            if is_route_key(label, self.sources):
                keyed_cells[label] = cell
                continue
            if label not in self.sources.position and label in self.destinations.position:
                raise InputError(
                    f"{where} has the destination {label!r} as an outer key. Write {{source: {{destination: value}}}}."
                )
            source = find(self.sources, label, where, others=cell_of_label)
            if source in whole_rows:
                raise InputError(f"{where} names {self.sources.describe(source)} twice. Each name may appear once.")
            whole_rows[source] = cell
            label_of_whole_row[source] = label

        rows = [whole_rows.get(source, {}) for source in range(len(self.sources))]
        for key, cell in keyed_cells.items():
            source, destination_label = self._source_and_label(key, where)
            if source in whole_rows:
                outer_key = label_of_whole_row[source]
                raise InputError(f"{where} has both the key {outer_key!r} and the key {key!r}. Keep one form.")
            if destination_label in rows[source]:
                self._refuse_repeat(source, self._key_parser.destination(destination_label, where), where)
            rows[source][destination_label] = cell
        return rows

    def _source_and_label(self, key: Any, where: str) -> tuple[int, Any]:
        """Return the source that a route key names, and its label for the destination. Refuse a key with a mode."""
        names = self._key_parser.split(key, where)
        source = self._key_parser.source(names.source, where)
        if names.mode is not ...:
            raise InputError(
                f"{where} has the key {key!r:.80}, which has a mode, but here a value holds for every mode of its "
                "pair. Write (source, destination), or give the values in a column of Problem.from_routes."
            )
        return source, names.destination

    def _require_shape(self, shape: tuple[int, ...], where: str) -> None:
        """Refuse a table that is not M x N, and say so if it looks transposed."""
        if shape == self.shape:
            return
        source_count, destination_count = self.shape
        advice = "It looks transposed: give" if shape == (destination_count, source_count) else "Give"
        raise InputError(
            f"{where} has shape {shape}, but {source_count} sources and {destination_count} destinations need "
            f"{self.shape}. {advice} one row for each source and one column for each destination."
        )
