"""Arguments that have a value for each site, or for each pair of sites, put in the problem's own order."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Routes
from fttpi.model.sites import Sites
from fttpi.reading.cells import from_array, from_cells
from fttpi.reading.forms import is_frame, is_scalar, is_series, series_cells, sized, split_labels
from fttpi.reading.labels import find, places, unique
from fttpi.reading.listed import Listed
from fttpi.reading.size import require_size


def read_scalar(raw: Any, none: float = math.inf) -> Numbers:
    return from_array(raw, none) if isinstance(raw, np.ndarray) else from_cells([raw], (), none)


def read_vector(raw: Any, where: str, sites: Sites) -> Numbers:
    return _numbers(_aligned(raw, where, sites), math.inf)


def read_partial_vector(raw: Any, where: str, sites: Sites, unstated: float) -> Numbers:
    """A site that is left out, or given `None`, gets the value `unstated`."""
    labels, cells = split_labels(raw, where)
    if labels is None:
        return _numbers(_aligned(cells, where, sites), unstated)
    return _numbers(cells, unstated).picked(places(sites, labels, where, partial=True), unstated)


def is_per_route(raw: Any, sources: Sites, destinations: Sites) -> bool:
    """Whether an argument that may be per source or per route is per route."""
    if is_frame(raw):
        return len(raw.columns) != 1 or raw.columns[0] in destinations.position
    if isinstance(raw, np.ndarray) and raw.dtype != object:
        return raw.ndim > 1
    if isinstance(raw, Mapping) or is_series(raw):
        return any(not is_scalar(cell) or _is_pair(label, sources) for label, cell in raw.items())
    return not all(map(is_scalar, raw))


class PairReader:
    """Reads M x N tables. A dict lists only the pairs that it names; any other form lists them all."""

    def __init__(self, sources: Sites, destinations: Sites) -> None:
        self.sources, self.destinations = sources, destinations
        self.shape = len(sources), len(destinations)
        self._every_pair: Routes | None = None

    def read(self, raw: Any, where: str, none: float = math.inf) -> Listed:
        if isinstance(raw, Listed):
            return raw
        raw = sized(raw, where)
        if is_frame(raw):
            return Listed(self._all(where), self._frame(raw, where, none).flat())
        if isinstance(raw, np.ndarray) and (raw.dtype != object or raw.ndim != 1):
            self._require_shape(raw.shape, where)
            return Listed(self._all(where), from_array(raw, none).flat())
        by_label = isinstance(raw, Mapping) or is_series(raw)
        rows = self._rows_by_label(raw, where) if by_label else self._rows_by_position(raw, where)
        if any(isinstance(row, Mapping) for row in rows):
            return self._named_pairs(rows, where, none)
        routes, cells = self._all(where), []
        for index, row in enumerate(rows):
            cells.extend(_aligned(row, f"{where} for {self.sources.describe(index)}", self.destinations))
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
            place, first = f"{where} for {self.sources.describe(index)}", index * self.shape[1]
            if isinstance(row, Mapping):
                pairs.extend(first + find(self.destinations, label, place) for label in row)
                cells.extend(row.values())
            else:
                pairs.extend(range(first, first + self.shape[1]))
                cells.extend(_aligned(row, place, self.destinations))
        distinct, order = np.unique(np.array(pairs, np.intp), return_index=True)
        return Listed(Routes.of_pairs(self.shape, distinct), from_cells(cells, (len(cells),), none).picked(order))

    def _frame(self, frame: Any, where: str, none: float) -> Numbers:
        sources, destinations, labels = set(self.sources.names), set(self.destinations.names), set(frame.index)
        if labels != sources and labels == destinations and set(frame.columns) == sources:
            raise InputError(
                f"{where} has destinations such as {self.destinations.names[0]!r} as its rows and sources as its "
                f"columns. Transpose it: {where}.T"
            )
        rows = places(self.sources, list(frame.index), f"{where} (rows)")
        columns = places(self.destinations, list(frame.columns), f"{where} (columns)")
        if len(set(frame.dtypes)) == 1 and isinstance(frame.dtypes.iloc[0], np.dtype):
            return from_array(frame.to_numpy()[np.ix_(rows, columns)], none)
        by_column = [series_cells(frame.iloc[:, column])[rows] for column in columns]  # each keeps its own type
        if len({cells.dtype for cells in by_column}) == 1:
            return from_array(np.column_stack(by_column), none)
        return from_cells([cell for row in zip(*by_column) for cell in row], self.shape, none)

    def _rows_by_position(self, raw: Any, where: str) -> list[Any]:
        rows = [row if is_scalar(row) else sized(row, where) for row in raw]
        widths = {() if is_scalar(row) else (len(row),) for row in rows}
        is_rectangle = len(widths) == 1 and not isinstance(rows[0], Mapping)
        if len(rows) != len(self.sources) or is_rectangle:
            self._require_shape((len(rows), *max(widths, default=())), where)
        return rows

    def _rows_by_label(self, raw: Any, where: str) -> list[Any]:
        labels, cells = split_labels(raw, where)
        rows: list[Any] = [{} for _ in self.sources.names]
        given = dict(zip(unique(labels or (), where), cells))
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
                rows[find(self.sources, label, where)] = cell
        return rows

    def _require_shape(self, found: tuple[int, ...], where: str) -> None:
        wanted = self.shape
        if found != wanted:
            advice = "It looks transposed: give" if found == wanted[::-1] else "Give"
            raise InputError(
                f"{where} has shape {found}, but {wanted[0]} sources and {wanted[1]} destinations need {wanted}. "
                f"{advice} one row for each source and one column for each destination."
            )


def _numbers(cells: Any, none: float) -> Numbers:
    return from_array(cells, none) if isinstance(cells, np.ndarray) else from_cells(cells, (len(cells),), none)


def _aligned(raw: Any, where: str, sites: Sites) -> Any:
    """One cell for each name, as an array if it came as one."""
    labels, cells = split_labels(raw, where)
    noun, count = sites.noun, len(sites)
    if isinstance(cells, np.ndarray) and cells.ndim != 1:
        raise InputError(f"{where} has shape {cells.shape}, but needs one value for each {noun}: ({count},).")
    if labels is not None:
        order = places(sites, labels, where)
        return cells[order] if isinstance(cells, np.ndarray) else [cells[place] for place in order.tolist()]
    if len(cells) != count:
        raise InputError(f"{where} has {len(cells)} values, but there are {count} {noun}s. Give one for each.")
    return cells if isinstance(cells, np.ndarray) else list(cells)


def _is_pair(label: Any, sources: Sites) -> bool:
    return isinstance(label, tuple) and len(label) == 2 and label not in sources.position
