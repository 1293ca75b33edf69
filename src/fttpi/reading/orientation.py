"""Which way round a labelled table is, and whether tables that go by position agree."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.model.sites import Sites
from fttpi.reading.forms import Grid, Vector
from fttpi.reading.labels import are_all_sites, as_text, goes_by_position, position

_ROLES = ("source", "sources", "origin", "origins", "from"), ("destination", "destinations", "dest", "to")


class Orientation:
    def __init__(self, sources: Sites, destinations: Sites, amounts: tuple[Any, Any] = (None, None)) -> None:
        """The names that the supplies and the demands give their own axes tell the two sides apart too."""
        self._sources, self._destinations = sources, destinations
        own = [_folded(each.axes[0]) if isinstance(each, Vector) and len(each.axes) == 1 else "" for each in amounts]
        self._roles = [{*names, name} - {"", other} | {*names} for names, name, other in zip(_ROLES, own, own[::-1])]

    def upright(self, grid: Grid, where: str) -> Grid:
        """With the sources as rows."""
        grid = self._with_row_labels(grid)
        straight, turned = self._named_axes(grid), self._named_axes(grid.turned())
        if self._is_reversed(grid.axes) and (turned is not None or not straight):
            return grid.turned()
        if straight is None and turned:
            if not grid.strict:
                return grid.turned()
            raise InputError(
                f"{where} has destinations such as {self._destinations.names[0]!r} as its rows and sources as its "
                f"columns. Transpose it: {where}.T"
            )
        return grid

    def source_first(self, vector: Vector) -> Vector:
        """For labels that are pairs of sites."""
        if len(vector.axes) != 2 or not self._is_reversed(vector.axes):
            return vector
        swapped = [(second, first) for first, second in vector.labels]
        if self._are_routes(vector.labels) and not self._are_routes(swapped):
            return vector
        return replace(vector, labels=swapped)

    def _is_reversed(self, axes: tuple[Hashable, ...]) -> bool:
        (first, second), (sources, destinations) = map(_folded, axes), self._roles
        return (first in destinations or second in sources) and first not in sources and second not in destinations

    def _are_routes(self, pairs: list[Any]) -> bool:
        return all(position(self._sources, i) >= 0 and position(self._destinations, j) >= 0 for i, j in pairs)

    def _named_axes(self, grid: Grid) -> int | None:
        """How many axes name their sites, if the table fits this way round."""
        named = 0
        for sites, labels, count in zip(
            (self._sources, self._destinations), (grid.rows, grid.columns), grid.cells.shape
        ):
            if labels is not None and are_all_sites(sites, labels, by_text=not grid.strict):
                named += 1
            elif count != len(sites) or not goes_by_position(sites, labels, grid.strict):
                return None
        return named

    def _with_row_labels(self, grid: Grid) -> Grid:
        """A frame that has no index may hold the names of its rows in its first column."""
        if grid.rows is not None or grid.columns is None or len(grid.columns) < 2:
            return grid
        labelled = Grid(list(grid.cells[:, 0]), grid.columns[1:], grid.cells[:, 1:], False, (grid.columns[0], None))
        return labelled if 2 in (self._named_axes(labelled), self._named_axes(labelled.turned())) else grid


def require_one_order(sites: Sites, labellings: Iterable[tuple[str, list[Any] | None]]) -> None:
    """Where the sites have no names, labelled tables go by position. The same labels must then stand in one order."""
    first: dict[frozenset[str], tuple[str, list[str]]] = {}
    for where, labels in () if sites.named else labellings:
        if labels is not None and goes_by_position(sites, labels, strict=False):
            texts = list(map(as_text, labels))
            earlier, order = first.setdefault(frozenset(texts), (where, texts))
            if order != texts:
                raise InputError(
                    f"{where} has the labels {texts!r:.100}, but {earlier} has them in the order {order!r:.100}. "
                    f"Pass {sites.noun}s=, so that they are matched by name."
                )


def row_labellings(rows: Any) -> Iterator[list[Any]]:
    """The labels of each row of a list or dict of rows."""
    if isinstance(rows, Mapping | list) or (isinstance(rows, np.ndarray) and rows.dtype == object):
        yield from (
            row.labels for row in (rows.values() if isinstance(rows, Mapping) else rows) if isinstance(row, Vector)
        )


def _folded(name: Hashable) -> str:
    return "" if name is None else as_text(name).casefold()
