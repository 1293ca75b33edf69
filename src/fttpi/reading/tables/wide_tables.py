"""Arguments that have a value for each pair of sites."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Routes, Sites
from fttpi.reading.size import require_size
from fttpi.reading.tables.cells import from_array, from_cells
from fttpi.reading.tables.forms import Cells, Grid, Sparse, Vector, as_vector, is_scalar, sized
from fttpi.reading.tables.labels import find, goes_by_position, places, position, unique
from fttpi.reading.tables.listed import Listed
from fttpi.reading.tables.orientation import Orientation
from fttpi.reading.tables.vectors import aligned


def is_per_route(value: Any, sources: Sites, destinations: Sites) -> bool:
    """Whether an argument that may be per source or per route is per route."""
    if isinstance(value, Listed | Sparse):
        return True
    if isinstance(value, Grid):
        return value.cells.shape[1] != 1 or not value.columns or position(destinations, value.columns[0]) >= 0
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.ndim > 1
    if isinstance(value, Mapping | Vector):
        vector = as_vector(value, "")
        return any(not is_scalar(cell) or _is_pair(label, sources) for label, cell in zip(vector.labels, vector.cells))
    return not is_scalar(value) and not all(map(is_scalar, value))


class PairReader:
    """Reads M x N tables. A dict or a sparse matrix lists only its own pairs; any other form lists them all."""

    def __init__(self, sources: Sites, destinations: Sites, amounts: tuple[Any, Any] = (None, None)) -> None:
        self.sources, self.destinations = sources, destinations
        self.shape = len(sources), len(destinations)
        self.orientation = Orientation(sources, destinations, amounts)
        self._every_pair: Routes | None = None

    def describe(self, source: int, destination: int) -> str:
        return f"{self.sources.describe(source)}, {self.destinations.describe(destination)}"

    def read(self, value: Any, where: str, none: float = math.inf) -> Listed:
        if isinstance(value, Listed):
            return value
        if isinstance(value, Sparse):
            return self._sparse(value, where)
        value = sized(value, where)
        if isinstance(value, Grid):
            value = self._in_order(self.orientation.upright(value, where), where)
        if isinstance(value, np.ndarray) and (value.dtype != object or value.ndim != 1):
            self._require_shape(value.shape, where)
            return Listed(self._all(where), from_array(value, none).flat())
        if (
            isinstance(value, Vector)
            and not value.strict
            and not any(_is_pair(each, self.sources) for each in value.labels)
        ):
            value = aligned(value, where, self.sources)
        by_label = isinstance(value, Mapping | Vector)
        rows = self._rows_by_label(as_vector(value, where), where) if by_label else self._rows_by_position(value, where)
        if any(isinstance(row, Mapping) for row in rows):
            return self._named_pairs(rows, where, none)
        routes, cells = self._all(where), []
        for index, row in enumerate(rows):
            cells.extend(aligned(row, f"{where} for {self.sources.describe(index)}", self.destinations))
        return Listed(routes, from_cells(cells, (len(cells),), none))

    def _all(self, where: str) -> Routes:
        require_size(self.shape[0] * self.shape[1], 0, f"{where}, a table of {self.shape[0]:,} x {self.shape[1]:,},")
        if self._every_pair is None:
            self._every_pair = Routes.every_pair(self.shape)
        return self._every_pair

    def _named_pairs(self, rows: list[Any], where: str, none: float) -> Listed:
        pairs: list[int] = []
        cells: list[Any] = []
        for index, row in enumerate(rows):
            if isinstance(row, dict) and not row:
                continue
            place, first = f"{where} for {self.sources.describe(index)}", index * self.shape[1]
            if isinstance(row, Mapping):
                pairs.extend(first + find(self.destinations, label, place, others=row) for label in row)
                cells.extend(row.values())
            else:
                pairs.extend(range(first, first + self.shape[1]))
                cells.extend(aligned(row, place, self.destinations))
        return self._listed(np.array(pairs, np.intp), from_cells(cells, (len(cells),), none), where)

    def _sparse(self, matrix: Sparse, where: str) -> Listed:
        self._require_shape(matrix.shape, where)
        listed = self._listed(matrix.row * self.shape[1] + matrix.column, from_array(matrix.cells), where)
        return replace(listed, is_sparse=True)

    def _listed(self, pairs: Indices, numbers: Numbers, where: str) -> Listed:
        order = pairs.argsort()
        if len(repeats := np.flatnonzero(np.diff(pairs[order]) == 0)):
            source, destination = divmod(int(pairs[order[repeats[0]]]), self.shape[1])
            pair = self.describe(source, destination)
            raise InputError(f"{where} has two entries for {pair}. Keep one.")
        return Listed(Routes.of_pairs(self.shape, pairs[order]), numbers.picked(order))

    def _in_order(self, grid: Grid, where: str) -> Cells:
        cells = grid.cells
        for axis, (sites, labels) in enumerate(((self.sources, grid.rows), (self.destinations, grid.columns))):
            if labels is not None and not goes_by_position(sites, labels, grid.strict):
                place = f"{where} ({'columns' if axis else 'rows'})"
                cells = cells.take(places(sites, labels, place, by_text=not grid.strict), axis)
        return cells

    def _rows_by_position(self, table: Any, where: str) -> list[Any]:
        rows = [row if is_scalar(row) else sized(row, where) for row in table]
        widths = {() if is_scalar(row) else (len(row),) for row in rows}
        is_rectangle = len(widths) == 1 and not isinstance(rows[0], Mapping)
        if len(rows) != len(self.sources) or is_rectangle:
            self._require_shape((len(rows), *max(widths, default=())), where)
        return rows

    def _rows_by_label(self, vector: Vector, where: str) -> list[Any]:
        vector = self.orientation.source_first(vector)
        rows: list[Any] = [{} for _ in self.sources.names]
        given = dict(zip(unique(vector.labels, where), vector.cells))
        for label, cell in given.items():
            if isinstance(label, tuple) and _is_pair(label, self.sources):
                if label[0] in given:
                    raise InputError(f"{where} has both the key {label[0]!r} and the key {label!r}. Keep one form.")
                rows[find(self.sources, label[0], where)][label[1]] = cell
            elif label not in self.sources.position and label in self.destinations.position:
                raise InputError(
                    f"{where} has the destination {label!r} as an outer key. Write {{source: {{destination: value}}}}."
                )
            else:
                rows[find(self.sources, label, where, others=given)] = cell
        return rows

    def _require_shape(self, found: tuple[int, ...], where: str) -> None:
        wanted = self.shape
        if found != wanted:
            advice = "It looks transposed: give" if found == wanted[::-1] else "Give"
            raise InputError(
                f"{where} has shape {found}, but {wanted[0]} sources and {wanted[1]} destinations need {wanted}. "
                f"{advice} one row for each source and one column for each destination."
            )


def _is_pair(label: Any, sources: Sites) -> bool:
    return isinstance(label, tuple) and len(label) == 2 and position(sources, label) < 0
