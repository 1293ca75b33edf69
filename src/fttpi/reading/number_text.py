"""Numbers as people type them, with their grouping and decimal marks."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.reading import forms
from fttpi.reading.cells import is_number_text
from fttpi.reading.labels import plain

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


def rewrite_text(raw: Any, where: str, change: Callable[[str, str], Any]) -> Any:
    """An argument of any form, with each text cell replaced by `change(cell, where it stands)`. `raw` is left as is."""
    if isinstance(raw, str):
        return change(str(raw), where)
    if isinstance(raw, np.ndarray) and raw.ndim == 0:
        return rewrite_text(raw.item(), where, change) if raw.dtype.kind in "OUT" else raw
    if forms.is_scalar(raw):
        return raw
    raw = forms.sized(raw, where)
    if forms.is_frame(raw):
        raw = raw.copy()
        for index, label in enumerate(raw.columns):
            raw.isetitem(index, rewrite_text(raw.iloc[:, index], f"{where}, column {label!r},", change))
        return raw
    labels, cells = forms.split_labels(raw, where)
    if isinstance(cells, np.ndarray) and cells.dtype.kind not in "OUT":
        return raw
    places = (f"{where} for {plain(label)!r}" for label in labels or range(len(cells)))
    cells = [rewrite_text(cell, place, change) for cell, place in zip(cells, places)]
    if forms.is_series(raw):
        return type(raw)(cells, raw.index, object)
    return dict(zip(raw, cells)) if isinstance(raw, Mapping) else cells


def _has_decimal_comma(text: str) -> bool:
    if _SPACED.fullmatch(text):
        return "," in text
    return bool(_DECIMAL_COMMA.fullmatch(text)) and not _EITHER.fullmatch(text)
