"""Numbers as people type them, with their grouping and decimal marks."""

from __future__ import annotations

import datetime
import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.reading.cells import is_number_text
from fttpi.reading.forms import Cells, Grid, Vector, as_objects
from fttpi.reading.labels import plain

TEXT_KINDS = "OUT"  # of the arrays that can hold text

_NUMBER_LIKE = re.compile(r"[^\w\s]{0,2} ?[.,]?\d[\d\s.,'\u2019]*([eE][+-]?\d+|/\d+| ?[^\d\s]{1,4})?|inf")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ '\u2019\u00a0\u202f\u2009]\d{3})+([.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL_COMMA = re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(\.\d{3})+),\d+([eE][+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([.,]\d+)?") for mark in ".,"}


class NumberReader:
    """Turns the text cells of one set of tables into plain decimal text.

    Unless `decimal` says which mark is meant, "1,234" is refused, and so is "1.234" among cells
    that use a decimal comma.
    """

    def __init__(self, cells: Iterable[Any], decimal: str | None) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"decimal is {decimal!r:.60}. Write '.' or ','.")
        self.decimal = decimal
        self.commas = any(_has_decimal_comma(cell.strip()) for cell in cells if isinstance(cell, str) and "," in cell)

    def read(self, cell: Any, where: str) -> Any:
        if not isinstance(cell, str):
            return cell
        text = cell.strip().replace("\u2212", "-")
        if _SPACED.fullmatch(text):
            text = re.sub(r"[^\d.,+-]", "", text)
        if self.decimal is None and _EITHER.fullmatch(text) and ("," in text or self.commas):
            grouped, pointed = re.sub("[.,]", "", text), text.replace(",", ".")
            raise InputError(
                f"{where} is {cell!r}, which is ambiguous: it could be {grouped} or {pointed}. "
                "Write it without a thousands separator, or pass decimal='.' or decimal=','."
            )
        mark = self.decimal or ("," if _has_decimal_comma(text) else ".")
        group = "." if mark == "," else ","
        if _GROUPED[group].fullmatch(text) and text.rfind(group) + 4 in (len(text), text.rfind(mark)):
            text = text.replace(group, "")
        if group in text or not is_number_text(text.replace(mark, ".")):
            stated = f" with the decimal mark {self.decimal!r}" if self.decimal else ""
            raise InputError(f"{where} is {cell!r:.60}, which is not a number{stated}. Write digits, without a unit.")
        return text.replace(mark, ".")


def rewrite_text(value: Any, where: str, change: Callable[[str, str], Any]) -> Any:
    """A copy of an argument, with each text cell replaced by `change(cell, where it stands)`."""
    if isinstance(value, str):
        return change(str(value), where)
    if isinstance(value, Vector):
        return replace(value, cells=_rewrite_each(value.cells, value.labels, where, change))
    if isinstance(value, Grid):
        return replace(value, cells=_rewrite_grid(value, where, change))
    if isinstance(value, Mapping):
        return dict(zip(value, _rewrite_each(list(value.values()), value, where, change)))
    if isinstance(value, np.ndarray) and not value.ndim:
        return rewrite_text(value.item(), where, change) if value.dtype.kind in TEXT_KINDS else value
    return _rewrite_each(value, range(len(value)), where, change) if isinstance(value, list | np.ndarray) else value


def _rewrite_each(cells: Any, labels: Iterable[Any], where: str, change: Callable[[str, str], Any]) -> Any:
    if isinstance(cells, np.ndarray) and cells.dtype.kind not in TEXT_KINDS:
        return cells
    return [
        cell if isinstance(cell, float | int) else rewrite_text(cell, f"{where} for {plain(label)!r}", change)
        for cell, label in zip(cells, labels)
    ]


def _rewrite_grid(grid: Grid, where: str, change: Callable[[str, str], Any]) -> Cells:
    """A frame without an index may have the names of its rows in its first column, and those are no numbers."""
    if grid.cells.dtype.kind not in TEXT_KINDS:
        return grid.cells
    cells, (rows, columns) = grid.cells.astype(object), grid.cells.shape
    for index, label in enumerate(grid.columns or range(columns)):
        is_names = index == 0 < columns - 1 and grid.rows is None and not any(map(looks_like_number, cells[:, 0]))
        if not is_names:
            place = f"{where}, column {label!r},"
            cells[:, index] = as_objects(_rewrite_each(cells[:, index], grid.rows or range(rows), place, change))
    return cells


def texts_in(cells: Cells) -> set[str]:
    return {cell for cell in cells.tolist() if isinstance(cell, str)} if cells.dtype.kind in TEXT_KINDS else set()


def looks_like_number(cell: Any) -> bool:
    """In any notation, and with a short unit or a currency sign."""
    if isinstance(cell, str):
        return bool(_NUMBER_LIKE.fullmatch(cell.strip()))
    return isinstance(cell, numbers.Number | datetime.timedelta) and not isinstance(cell, bool)


def _has_decimal_comma(text: str) -> bool:
    if _SPACED.fullmatch(text):
        return "," in text
    return bool(_DECIMAL_COMMA.fullmatch(text)) and not _EITHER.fullmatch(text)
