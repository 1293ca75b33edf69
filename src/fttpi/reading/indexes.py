"""Columns of a long table that its library keeps apart from the others, as an index or as coordinates."""

from __future__ import annotations

from typing import Any

from fttpi.model.errors import InputError
from fttpi.reading import foreign
from fttpi.reading.headers import Headers


def with_each_column_once(table: Any, headers: Headers) -> Any:
    """The same table, with none of our columns out of sight among coordinates, or doubled by an index."""
    if foreign.is_pandas_frame(table):
        return foreign.without_copies_of_index(table)
    return _of_dataset(table, headers) if foreign.is_dataset(table) else table


def _of_dataset(dataset: Any, headers: Headers) -> dict[Any, Any]:
    """Its variables, and those of its coordinates that are our columns. A scalar one holds on every row."""
    names = (*dataset.data_vars, *dataset.coords)
    ours = {names[place]: dataset[names[place]] for place in headers.locate(names).values()}
    dims = {column.dims for column in ours.values() if column.ndim}
    if len(dims) != 1 or len(min(dims)) != 1:
        found = ", ".join(f"{name} {column.dims}" for name, column in ours.items())
        raise InputError(
            f"{headers.title} has columns along the dimensions {found}. Put them all along one, as stack does."
        )
    (dim,) = dims.pop()
    rows = {dim: dataset.sizes[dim]}
    return dict(dataset.data_vars) | {
        name: column if column.ndim else column.reset_coords(drop=True).expand_dims(rows)
        for name, column in ours.items()
    }
