"""This module defines the few plain forms that an argument can have after `conversion.convert`.

An argument is then a scalar, a list, a dict, a plain numpy array, or one of the classes here, whichever library it
came from. Labels that are `strict`, as those of pandas are, must name the sites. Other labels are ignored where the
sites have no names, and the cells are then matched to the sites by position.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, KeysView, Mapping, Set, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError

Cells = NDArray[Any]  # the cells of a table, of any dtype


class Coordinates(list[Any]):
    """Coordinates are the possible labels along an axis of an xarray that has no index.

    An axis may have several, such as "plant" and "region", and any of them might name the sites. `by_name` holds
    the values of each. As a list, this object holds the values of the first.
    """

    def __init__(self, by_name: dict[Hashable, list[Any]], where: str) -> None:
        first_values = next(iter(by_name.values()))
        super().__init__(first_values)
        self.by_name = by_name
        self._where = where

    def common_values(self, names: list[Hashable]) -> list[Any] | None:
        """Return the values that the coordinates with these `names` share, or None if `names` is empty.

        Coordinates that differ are refused, since either could be the one that is meant.
        """
        if not names:
            return None
        values = self.by_name[names[0]]
        if any(self.by_name[name] != values for name in names[1:]):
            raise InputError(
                f"{self._where} has the coordinates {names!r:.200} along one axis. Make one its index, with set_index."
            )
        return values


@dataclass(frozen=True)
class Vector:
    """A vector is a row or a column of cells with a label for each, such as a pandas Series."""

    labels: list[Any]
    cells: Cells | list[Any]
    strict: bool  # whether the labels must name the sites
    axes: tuple[Hashable, ...] = ()  # the name of the index, or of each level of a MultiIndex

    def __len__(self) -> int:
        return len(self.labels)


@dataclass(frozen=True)
class Grid:
    """A grid is a two-dimensional table of cells, such as a data frame. Either axis may have labels."""

    rows: list[Any] | None  # the label of each row
    columns: list[Any] | None  # the label of each column
    cells: Cells
    strict: bool  # whether the labels must name the sites
    axes: tuple[Hashable, Hashable] = (None, None)  # the names of the two axes, such as "plant" and "market"
    is_saved_cursor: bool = False  # whether it is a query's rows that a `Total` fetched

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[Cells]:
        return iter(self.cells)

    def transposed(self) -> Grid:
        """Return the transpose of this grid."""
        return Grid(rows=self.columns, columns=self.rows, cells=self.cells.T, strict=self.strict, axes=self.axes[::-1])


@dataclass(frozen=True)
class Sparse:
    """A sparse table lists only some of its cells, each with its row and its column, as a scipy matrix does."""

    shape: tuple[int, int]
    row: Indices
    column: Indices
    cells: Cells


def is_scalar(value: Any) -> bool:
    """Return whether a value is one cell, and not a collection of cells. A string is one cell."""
    if isinstance(value, np.ndarray):
        return value.ndim == 0
    return isinstance(value, str | bytes) or not isinstance(value, Iterable | Vector | Grid | Sparse)


def is_unordered(value: Any) -> bool:
    """Return whether a value is a set with no order, whose items therefore cannot be matched to sites by position.

    The keys and items of a dict, and the nodes of a networkx graph, are sets too, but they keep their order.
    """
    return isinstance(value, Set) and not isinstance(value, Mapping | KeysView) and not hasattr(value, "mapping")


def sized(value: Any, where: str) -> Any:
    """Return an ordered collection in a form that has a length and can be read twice: a generator becomes a list.

    A single value, a set and a sparse matrix are refused.
    """
    if is_scalar(value) or is_unordered(value):
        raise InputError(f"{where} must be a list, an array, a dict or a pandas object, but is {value!r:.60}.")
    if isinstance(value, Sparse):
        raise InputError(f"{where} is a sparse matrix, where one value for each site is needed. Pass a list.")
    return value if isinstance(value, Sized) else list(value)


def as_vector(value: Any, where: str) -> Any:
    """Return an argument that has one value for each site: as a `Vector` if it has labels, and otherwise as its cells.

    A dict's keys are its labels. A table of one column, such as `frame[["supply"]]`, stands for that column.
    """
    value = sized(value, where)
    if isinstance(value, Mapping):
        return Vector(list(value), list(value.values()), strict=True)
    if not isinstance(value, Grid):
        return value
    column_count = value.cells.shape[1]
    if column_count != 1:
        columns = f"the columns {value.columns!r:.200}" if value.columns else f"{column_count} columns"
        raise InputError(f"{where} is a table with {columns}. Pass one of them.")
    cells = value.cells[:, 0]
    if value.rows is None:
        return cells
    return Vector(value.rows, cells, strict=value.strict, axes=value.axes[:1])


def as_objects(cells: Any) -> Cells:
    """Return a sequence as a one-dimensional array of objects, with each item as it is.

    `np.array` would spread tuples over a second axis, and `astype(object)` would turn a float32 into a Python float.
    """
    return np.fromiter(cells, object, len(cells))
