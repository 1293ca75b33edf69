"""The text cells of an argument that is through the door: found, and replaced by numbers and durations."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.reading.cells import TEXT_KINDS, is_number_text
from fttpi.reading.door import Admitted
from fttpi.reading.duration_text import durations_among
from fttpi.reading.forms import Cells, Grid, Vector, as_objects
from fttpi.reading.labels import plain
from fttpi.reading.number_text import looks_like_number, needs_a_unit
from fttpi.reading.units import DURATION, HOURS_FIRST, describe

Shape = tuple[int, int]  # the numbers of sources and destinations
Change = Callable[[str, str], Any]  # from a text and where it stands, to the cell that takes its place

NO_SHAPE = -1, -1

_CONTAINERS = list, dict, np.ndarray, Vector, Grid


def texts_of(value: Any, shape: Shape = NO_SHAPE) -> set[str]:
    """The distinct text cells. Arrays of numbers are not looked at, and lists of numbers only for their types."""
    texts: set[str] = set()
    for cells, types in _runs(value, shape, skipped_kinds="biufcmM"):
        if types == {str}:
            texts.update(cells)
        elif any(issubclass(kind, str) for kind in types):
            texts.update(str(cell) for cell in cells if isinstance(cell, str))
    return texts


def with_durations(
    given: Admitted,
    texts: Collection[str],
    where: str,
    shape: Shape = NO_SHAPE,
    place: Callable[[Any], str] | None = None,
) -> Admitted:
    """A time, with each of its `texts` that is a duration in seconds. `place` says where a cell stands."""
    seconds = durations_among(texts)
    if not seconds and given.unit is not DURATION:
        return given
    if given.unit is not None and given.unit is not DURATION:
        raise InputError(f"{where} mixes {describe(given.unit)} with durations such as {min(seconds)!r}. Use one unit.")
    runs: Iterable[list[Any]] = (cells for cells, _ in _runs(given.value, shape))
    if given.unit is DURATION:  # the door made its floats from durations, and has checked all the text that it can read
        runs = [sorted(text for text in texts if not is_number_text(text.strip()))]
    for cells in runs:
        if bare := [cell for cell in cells if needs_a_unit(cell)][:1]:
            example = f" such as {min(seconds)!r}" if seconds else ""
            raise InputError(
                f"{place(bare[0]) if place else where} mixes durations{example} with the plain number "
                f"{plain(bare[0])!r}, whose unit is not known. Write every time as a duration. {HOURS_FIRST}"
            )
    return Admitted(with_texts_replaced(given.value, seconds, shape), DURATION)


def with_texts_replaced(value: Any, new: Mapping[str, Any], shape: Shape = NO_SHAPE) -> Any:
    if not new:
        return value
    if isinstance(value, np.ndarray) and value.ndim == 1:  # a column stays an array
        return as_objects([new.get(cell, cell) if isinstance(cell, str) else cell for cell in value.tolist()])
    return rewrite_text(value, "", lambda text, _: new.get(text, text), shape)


def rewrite_text(value: Any, where: str, change: Change, shape: Shape = NO_SHAPE) -> Any:
    """A copy of an argument, with each text cell replaced by `change(cell, where it stands)`."""
    if isinstance(value, str):
        return change(str(value), where)
    if isinstance(value, Vector):
        return replace(value, cells=_rewrite_each(value.cells, value.labels, where, change))
    if isinstance(value, Grid):
        return replace(value, cells=_rewrite_grid(value, where, change, shape))
    if isinstance(value, Mapping):
        return dict(zip(value, _rewrite_each(list(value.values()), value, where, change)))
    if isinstance(value, np.ndarray) and not value.ndim:
        return rewrite_text(value.item(), where, change) if value.dtype.kind in TEXT_KINDS else value
    return _rewrite_each(value, range(len(value)), where, change) if isinstance(value, list | np.ndarray) else value


def _rewrite_each(cells: Any, labels: Iterable[Any], where: str, change: Change) -> Any:
    if isinstance(cells, np.ndarray) and cells.dtype.kind not in TEXT_KINDS:
        return cells
    return [
        cell if isinstance(cell, float | int) else rewrite_text(cell, f"{where} for {plain(label)!r}", change)
        for cell, label in zip(cells, labels)
    ]


def _rewrite_grid(grid: Grid, where: str, change: Change, shape: Shape) -> Cells:
    if grid.cells.dtype.kind not in TEXT_KINDS:
        return grid.cells
    cells, (rows, columns) = grid.cells.astype(object), grid.cells.shape
    for index in range(int(_starts_with_names(grid, shape)), columns):
        place = f"{where}, column {grid.columns[index] if grid.columns else index!r},"
        cells[:, index] = as_objects(_rewrite_each(cells[:, index], grid.rows or range(rows), place, change))
    return cells


def _starts_with_names(grid: Grid, shape: Shape) -> bool:
    """A frame may have the names of its rows in its first column, and those stay as they are, even "10:30"."""
    rows, columns = grid.cells.shape
    if (rows, columns - 1) in (shape, shape[::-1]):
        return True
    return columns > 1 and grid.rows is None and not any(map(looks_like_number, grid.cells[:, 0]))


def _runs(value: Any, shape: Shape, skipped_kinds: str = "") -> Iterator[tuple[list[Any], set[type]]]:
    """The cells of an argument, a list at a time, each with the types that it holds."""
    if isinstance(value, Vector | Grid):
        if isinstance(value, Grid) and value.cells.dtype.kind not in skipped_kinds and _starts_with_names(value, shape):
            value = replace(value, cells=value.cells[:, 1:])
        value = value.cells
    if isinstance(value, np.ndarray):
        value = [] if value.dtype.kind in skipped_kinds else value.ravel().tolist()
    elif isinstance(value, dict):
        value = list(value.values())
    cells = value if isinstance(value, list) else [value]
    types = set(map(type, cells))
    yield cells, types
    if any(issubclass(kind, _CONTAINERS) for kind in types):
        for cell in cells:
            if isinstance(cell, _CONTAINERS):
                yield from _runs(cell, NO_SHAPE, skipped_kinds)
