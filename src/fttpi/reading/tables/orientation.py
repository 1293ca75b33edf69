"""This module tells which way round a labelled table is, and checks that tables which go by position agree."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.model.routes import Sites
from fttpi.reading.tables.forms import Grid, Vector
from fttpi.reading.tables.labels import (
    NO_SITE,
    are_all_sites,
    as_text,
    caseless,
    goes_by_position,
    heads_names,
    places,
    site_index,
    site_labels,
)

_SOURCE_AXIS_NAMES = frozenset(("source", "sources", "origin", "origins", "from"))
_DESTINATION_AXIS_NAMES = frozenset(("destination", "destinations", "dest", "to"))
_UNNAMED = ""  # the name of an axis that has none
_FIRST_COLUMN = 0
_LAST_COLUMN = -1
_BOTH_AXES = 2


class Orientation:
    """An orientation puts the sources first in a table, going by its labels and by what its axes are called."""

    def __init__(self, sources: Sites, destinations: Sites, amounts: tuple[Any, Any] = (None, None)) -> None:
        """Note what each side's axis may be called.

        `amounts` are the caller's supply and demand. If the supply is a Series whose index is called "mine", then an
        axis called "mine" holds sources, unless the demand's index has that name too.
        """
        self._sources = sources
        self._destinations = destinations
        supply_axis, demand_axis = map(_axis_name_of, amounts)
        self._source_axis_names = _SOURCE_AXIS_NAMES | ({supply_axis} - {_UNNAMED, demand_axis})
        self._destination_axis_names = _DESTINATION_AXIS_NAMES | ({demand_axis} - {_UNNAMED, supply_axis})

    def with_sources_as_rows(self, grid: Grid, where: str) -> Grid:
        """Return the table with the sources as its rows, and with any column of names moved into its labels.

        The table is transposed if the names of its axes, such as "to" and "from", say so, unless its labels fit only as
        they are. It is also transposed if its labels fit only the other way round, but a pandas table is then refused.
        """
        rows = self._site_labels(grid.rows, where)
        columns = self._site_labels(grid.columns, where)
        grid = self._with_row_labels(replace(grid, rows=rows, columns=columns), where)
        # Each count is of the axes whose labels name their sites, and is None if the table does not fit that way.
        named_as_given = self._count_named_axes(grid)
        named_if_turned = self._count_named_axes(grid.transposed())
        only_fits_as_given = named_if_turned is None and bool(named_as_given)
        if self.is_reversed(grid.axes) and not only_fits_as_given:
            return grid.transposed()
        only_fits_if_turned = named_as_given is None and bool(named_if_turned)
        if not only_fits_if_turned:
            return grid
        if grid.strict:
            raise InputError(
                f"{where} has destinations such as {self._destinations.names[0]!r} as its rows and sources as its "
                f"columns. Transpose it: {where}.T"
            )
        return grid.transposed()

    def source_first(self, vector: Vector) -> Vector:
        """Return a vector whose labels are route keys, with the source first in each.

        The two sites are swapped if the names of the levels put the destination first, unless the labels only fit
        as they are.
        """
        if len(vector.axes) < _BOTH_AXES or not self.is_reversed(vector.axes):
            return vector
        if any(label in self._sources.position for label in vector.labels):  # The tuples are names, and not keys.
            return vector
        as_given = [tuple(label) for label in vector.labels]  # A named tuple would be swapped again when it is parsed.
        swapped = [(second, first, *mode) for first, second, *mode in as_given]
        only_fits_as_given = self._are_routes(as_given) and not self._are_routes(swapped)
        return replace(vector, labels=as_given if only_fits_as_given else swapped)

    def is_reversed(self, axis_names: tuple[Hashable, ...]) -> bool:
        """Return whether the names of the first two axes, or fields, put the destinations before the sources.

        The names ("to", "from") do. One telling name is enough, provided that the other does not contradict it.
        """
        first, second = map(_axis_name_as_text, axis_names[:2])
        suggests_reversed = first in self._destination_axis_names or second in self._source_axis_names
        suggests_sources_first = first in self._source_axis_names or second in self._destination_axis_names
        return suggests_reversed and not suggests_sources_first

    def _are_routes(self, keys: list[tuple[Any, ...]]) -> bool:
        """Return whether every key starts with a source and then a destination."""
        return all(
            site_index(self._sources, key[0]) != NO_SITE and site_index(self._destinations, key[1]) != NO_SITE
            for key in keys
        )

    def _count_named_axes(self, grid: Grid) -> int | None:
        """Return how many of the two axes name their sites, or None if the table does not fit this way round.

        This way round, the rows are the sources. An axis that does not name its sites still fits if it has one entry
        for each site, and may be read by position.
        """
        named_axes = 0
        sides = self._sources, self._destinations
        for sites, labels, length in zip(sides, (grid.rows, grid.columns), grid.cells.shape):
            if labels is not None and are_all_sites(sites, labels, by_text=not grid.strict):
                named_axes += 1
            elif length != len(sites) or not goes_by_position(sites, labels, strict=grid.strict):
                return None
        return named_axes

    def _site_labels(self, labels: list[Any] | None, where: str) -> list[Any] | None:
        """Return the labels of one axis that are meant to name sites.

        For an xarray these are one of its coordinates. For a pandas pivot with labels such as ("time", "Leeds"), they
        are the lower level.
        """
        if not labels or not all(isinstance(label, tuple) and len(label) > 1 for label in labels):
            return site_labels(labels, self._sources, self._destinations)
        if any(self._is_site(label, by_text=False) for label in labels):  # The sites' own names are tuples.
            return labels
        # A pivot without `values` adds an upper level, which holds the name of each column of values.
        lower_level = [label[1] if len(label) == 2 else label[1:] for label in labels]
        if not any(self._is_site(label, by_text=False) for label in lower_level):
            return labels
        value_columns = list(dict.fromkeys(label[0] for label in labels))
        if len(value_columns) == 1:
            return lower_level
        sites_repeat = len(set(lower_level)) < len(lower_level)
        if sites_repeat:
            raise InputError(f"{where} holds a table for each of {value_columns!r:.200}. Pass one of them.")
        return labels

    def _with_row_labels(self, grid: Grid, where: str) -> Grid:
        """Return the table with its first or last column as the labels of its rows, if that column names sites.

        A pandas frame is left alone, since it has an index for the purpose.
        """
        if grid.strict or grid.columns is None or len(grid.columns) < 2:
            return grid
        by_first_column = _with_column_as_labels(grid, _FIRST_COLUMN)
        if self._names_both_sides(by_first_column):
            return by_first_column
        if not self._is_site(grid.columns[-1], by_text=True):  # pandas writes its index last in a Parquet file.
            by_last_column = _with_column_as_labels(grid, _LAST_COLUMN)
            if self._names_both_sides(by_last_column):
                return by_last_column
        if grid.rows is None and self._starts_with_names(grid.columns, list(grid.cells[:, 0])):
            # The names are not the problem's, so one of the two calls raises an error that says which is wrong.
            upright = by_first_column.transposed() if self.is_reversed(by_first_column.axes) else by_first_column
            places(self._sources, upright.rows or [], where, by_text=True)
            places(self._destinations, upright.columns or [], where, by_text=True)
        return grid

    def _names_both_sides(self, grid: Grid) -> bool:
        """Return whether one axis names all the sources and the other all the destinations, either way round."""
        return _BOTH_AXES in (self._count_named_axes(grid), self._count_named_axes(grid.transposed()))

    def _is_site(self, label: Any, *, by_text: bool) -> bool:
        """Return whether a label names a source or a destination."""
        return any(
            site_index(sites, label, by_text=by_text) != NO_SITE for sites in (self._sources, self._destinations)
        )

    def _starts_with_names(self, headers: list[Any], first_column: list[Any]) -> bool:
        """Return whether a table's first column plainly holds names or ids, which must never be read as values."""
        first_header, *other_headers = headers
        if self._is_site(first_header, by_text=True):
            return False
        if _axis_name_as_text(first_header) in self._source_axis_names | self._destination_axis_names:
            return True
        if all(isinstance(cell, str) for cell in first_column):
            return self._sources.named and are_all_sites(self._sources, first_column, by_text=True)
        # The column holds numbers, so only the headers can show that they are ids.
        is_headed_as_names = heads_names(first_header) and not any(map(heads_names, other_headers))
        has_ids_as_headers = _are_ids(other_headers) and not _are_ids([first_header])
        return (is_headed_as_names or has_ids_as_headers) and _are_ids(first_column)


def require_one_order(sites: Sites, labellings: Iterable[tuple[str, list[Any] | None]]) -> None:
    """Refuse two tables that have the same labels in different orders, if both are to be read by position.

    That happens where the sites have no names. `labellings` holds each argument's name, with its labels for `sites`.
    """
    if sites.named:
        return
    first_use: dict[frozenset[str], tuple[str, list[str]]] = {}
    for where, labels in labellings:
        if labels is None or not goes_by_position(sites, labels, strict=False):
            continue
        texts = list(map(as_text, labels))
        first_argument, first_order = first_use.setdefault(frozenset(texts), (where, texts))
        if first_order != texts:
            raise InputError(
                f"{where} has the labels {texts!r:.100}, but {first_argument} has them in the order "
                f"{first_order!r:.100}. Pass {sites.noun}s=, so that they are matched by name."
            )


def row_labellings(table: Any) -> Iterator[list[Any]]:
    """Yield the labels of each labelled row, if the table is a list, a dict or an object array of rows."""
    rows: Iterable[Any] = ()
    if isinstance(table, Mapping):
        rows = table.values()
    elif isinstance(table, list) or (isinstance(table, np.ndarray) and table.dtype == object):
        rows = table
    for row in rows:
        if isinstance(row, Vector):
            yield row.labels


def _with_column_as_labels(grid: Grid, column: int) -> Grid:
    """Return the table with its `_FIRST_COLUMN` or its `_LAST_COLUMN` taken out, to be the labels of its rows."""
    headers = grid.columns or []
    other_columns = slice(1, None) if column == _FIRST_COLUMN else slice(-1)
    return Grid(
        rows=list(grid.cells[:, column]),
        columns=headers[other_columns],
        cells=grid.cells[:, other_columns],
        strict=False,
        axes=(headers[column], grid.axes[1]),
    )


def _are_ids(labels: list[Any]) -> bool:
    """Return whether the labels are distinct whole numbers, or the text of such."""
    texts = set(map(as_text, labels))
    return len(texts) == len(labels) and all(text.removesuffix(".0").isdecimal() for text in texts)


def _axis_name_of(amounts: Any) -> str:
    """Return what the index of a labelled supply or demand is called, or `_UNNAMED`."""
    has_one_axis = isinstance(amounts, Vector) and len(amounts.axes) == 1
    return _axis_name_as_text(amounts.axes[0]) if has_one_axis else _UNNAMED


def _axis_name_as_text(axis_name: Hashable) -> str:
    """Return the name of an axis as text without letter case, or `_UNNAMED` for None."""
    return _UNNAMED if axis_name is None else caseless(axis_name)
