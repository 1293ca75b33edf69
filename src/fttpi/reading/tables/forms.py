"""The few forms that an argument can have once it is through the door.

Besides the classes here they are scalars, lists, dicts and plain numpy arrays. Labels that are
`strict`, as those of pandas are, must name the sites. Others give way to position where the sites
have no names.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, KeysView, Mapping, Set, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError

Cells = NDArray[Any]


class Coordinates(list[Any]):
    """The labels of an xarray's axis that has no index. Each coordinate along it may or may not name the sites.

    As a list, it holds the values of the first.
    """

    def __init__(self, by_name: dict[Hashable, list[Any]], where: str) -> None:
        super().__init__(next(iter(by_name.values())))
        self.by_name, self._where = by_name, where

    def only(self, names: list[Hashable]) -> list[Any] | None:
        """The values of the one coordinate among `names`, if there is any."""
        if any(self.by_name[name] != self.by_name[names[0]] for name in names[1:]):
            raise InputError(
                f"{self._where} has the coordinates {names!r:.200} along one axis. Make one its index, with set_index."
            )
        return self.by_name[names[0]] if names else None


@dataclass(frozen=True)
class Vector:
    labels: list[Any]
    cells: Cells | list[Any]
    strict: bool
    axes: tuple[Hashable, ...] = ()  # the name of the labels, or of each of their parts

    def __len__(self) -> int:
        return len(self.labels)


@dataclass(frozen=True)
class Grid:
    rows: list[Any] | None
    columns: list[Any] | None
    cells: Cells
    strict: bool
    axes: tuple[Hashable, Hashable] = (None, None)

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[Cells]:
        return iter(self.cells)

    def turned(self) -> Grid:
        return Grid(self.columns, self.rows, self.cells.T, self.strict, self.axes[::-1])


@dataclass(frozen=True)
class Sparse:
    shape: tuple[int, int]
    row: Indices
    column: Indices
    cells: Cells


def is_scalar(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 0
    return isinstance(value, str | bytes) or not isinstance(value, Iterable | Vector | Grid | Sparse)


def is_unordered(value: Any) -> bool:
    """The keys of a dict and the nodes of a graph are sets too, but they keep their order."""
    return isinstance(value, Set) and not isinstance(value, Mapping | KeysView) and not hasattr(value, "mapping")


def sized(value: Any, where: str) -> Any:
    """An ordered collection that can be measured, and read more than once."""
    if is_scalar(value) or is_unordered(value):
        raise InputError(f"{where} must be a list, an array, a dict or a pandas object, but is {value!r:.60}.")
    if isinstance(value, Sparse):
        raise InputError(f"{where} is a sparse matrix, where one value for each site is needed. Pass a list.")
    return value if isinstance(value, Sized) else list(value)


def as_vector(value: Any, where: str) -> Any:
    """A `Vector` if it has labels, and otherwise its cells."""
    value = sized(value, where)
    if isinstance(value, Mapping):
        return Vector(list(value), list(value.values()), strict=True)
    if not isinstance(value, Grid):
        return value
    if value.cells.shape[1] != 1:
        columns = f"the columns {value.columns!r:.200}" if value.columns else f"{value.cells.shape[1]} columns"
        raise InputError(f"{where} is a table with {columns}. Pass one of them.")
    cells = value.cells[:, 0]
    return cells if value.rows is None else Vector(value.rows, cells, value.strict, value.axes[:1])


def as_objects(cells: Any) -> Cells:
    """One cell to an item, even where the cells are tuples. numpy scalars keep their type."""
    return np.fromiter(cells, object, len(cells))
