"""Which way round a labelled table is, and whether tables that go by position agree."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.model.routes import Sites
from fttpi.reading.tables.forms import Grid, Vector
from fttpi.reading.tables.labels import (
    are_all_sites,
    as_text,
    goes_by_position,
    heads_names,
    places,
    position,
    site_labels,
)

_ROLES = ("source", "sources", "origin", "origins", "from"), ("destination", "destinations", "dest", "to")


class Orientation:
    def __init__(self, sources: Sites, destinations: Sites, amounts: tuple[Any, Any] = (None, None)) -> None:
        """The names that the supplies and the demands give their own axes tell the two sides apart too."""
        self._sources, self._destinations = sources, destinations
        own = [_folded(each.axes[0]) if isinstance(each, Vector) and len(each.axes) == 1 else "" for each in amounts]
        self._roles = [{*names, name} - {"", other} | {*names} for names, name, other in zip(_ROLES, own, own[::-1])]

    def upright(self, grid: Grid, where: str) -> Grid:
        """With the sources as rows."""
        grid = replace(grid, rows=self._site_labels(grid.rows, where), columns=self._site_labels(grid.columns, where))
        grid = self._with_row_labels(grid, where)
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

    def _site_labels(self, labels: list[Any] | None, where: str) -> list[Any] | None:
        """The labels of one axis, without what a library has put beside the sites' names."""
        sides = self._sources, self._destinations
        if not labels or not all(isinstance(label, tuple) and len(label) > 1 for label in labels):
            return site_labels(labels, *sides)
        if any(position(sites, label) >= 0 for sites in sides for label in labels):
            return labels
        # A pivot without `values` puts the name of each column of values above the sites.
        below = [label[1] if len(label) == 2 else label[1:] for label in labels]
        if not any(position(sites, label) >= 0 for sites in sides for label in below):
            return labels
        above = list(dict.fromkeys(label[0] for label in labels))
        if len(above) > 1 and len(set(below)) < len(below):
            raise InputError(f"{where} holds a table for each of {above!r:.200}. Pass one of them.")
        return below if len(above) == 1 else labels

    def _with_row_labels(self, grid: Grid, where: str) -> Grid:
        """Except in pandas, a frame may hold the names of its rows in its first column, or its last."""
        if grid.strict or grid.columns is None or len(grid.columns) < 2:
            return grid
        labelled = _labelled_by(grid, 0)
        if self._names_both_sides(labelled):
            return labelled
        last_is_no_site = not self._is_site(grid.columns[-1])  # pandas writes its index last in a Parquet file
        if last_is_no_site and self._names_both_sides(by_last := _labelled_by(grid, -1)):
            return by_last
        if grid.rows is None and self._starts_with_names(grid.columns, list(grid.cells[:, 0])):
            # They are not the problem's names, so one of these calls says which is wrong or missing.
            upright = labelled.turned() if self._is_reversed(labelled.axes) else labelled
            places(self._sources, upright.rows or [], where, by_text=True)
            places(self._destinations, upright.columns or [], where, by_text=True)
        return grid

    def _names_both_sides(self, grid: Grid) -> bool:
        return 2 in (self._named_axes(grid), self._named_axes(grid.turned()))

    def _is_site(self, label: Any) -> bool:
        return any(position(sites, label, by_text=True) >= 0 for sites in (self._sources, self._destinations))

    def _starts_with_names(self, headers: list[Any], first_column: list[Any]) -> bool:
        """Whether the first column is plainly one of names, which must never pass for times."""
        if self._is_site(headers[0]):
            return False
        if any(_folded(headers[0]) in roles for roles in self._roles):
            return True
        if all(isinstance(cell, str) for cell in first_column):
            return self._sources.named and are_all_sites(self._sources, first_column, by_text=True)
        is_headed_as_names = heads_names(headers[0]) and not any(map(heads_names, headers[1:]))
        has_ids_as_headers = _are_ids(headers[1:]) and not _are_ids(headers[:1])
        return (is_headed_as_names or has_ids_as_headers) and _are_ids(first_column)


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


def _labelled_by(grid: Grid, place: int) -> Grid:
    """With its first column (0) or its last (-1) as the labels of its rows."""
    headers, others = grid.columns or [], slice(1, None) if place == 0 else slice(-1)
    axes = headers[place], grid.axes[1]
    return Grid(list(grid.cells[:, place]), headers[others], grid.cells[:, others], False, axes)


def _are_ids(labels: list[Any]) -> bool:
    """Distinct whole numbers, or their text."""
    texts = set(map(as_text, labels))
    return len(texts) == len(labels) and all(text.removesuffix(".0").isdecimal() for text in texts)


def _folded(name: Hashable) -> str:
    return "" if name is None else as_text(name).casefold()
