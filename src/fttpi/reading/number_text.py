"""Numbers as people type them, with their grouping and decimal marks."""

from __future__ import annotations

import datetime
import math
import numbers
import re
from collections.abc import Collection
from typing import Any

from fttpi.model.errors import InputError
from fttpi.reading.cells import TEXT_KINDS, Unreadable, from_cells, is_number_text
from fttpi.reading.duration_text import in_ascii, seconds_of
from fttpi.reading.forms import Cells

AMBIGUOUS = "which is ambiguous"

_NUMBER_LIKE = re.compile(r"[^\w\s]{0,2} ?[.,]?\d[\d\s.,'\u2019]*([eE][+-]?\d+|/\d+| ?[^\d\s]{1,4})?|inf")
_CLOCK_LIKE = re.compile(r"\d ?[:hH] ?\d")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ '\u2019\u00a0\u202f\u2009]\d{3})+([.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_DECIMALS = {
    mark: re.compile(rf"[+-]?(\d*|[1-9]\d{{0,2}}(\{group}\d{{3}})+)\{mark}\d+([eE][+-]?\d+)?")
    for mark, group in (".,", ",.")
}
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([.,]\d+)?") for mark in ".,"}


class NumberReader:
    """Turns the text cells of one set of tables into plain decimal text.

    Unless `decimal` says which mark is meant, "1,234" is refused, and so is "1.234" among cells that use a decimal
    comma. Semicolons between cells are a sign of a decimal comma too, unless some cell has a decimal point.
    """

    def __init__(self, texts: Collection[str], decimal: str | None) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"decimal is {decimal!r:.60}. Write '.' or ','.")
        self._texts, self._decimal = texts, decimal
        joined = "".join(texts)
        self._may_group_by_points = ("," in joined or "\uff0c" in joined) and self._shows(",")

    def note_semicolons(self) -> None:
        """Say that the cells come from a file that has semicolons between them."""
        self._may_group_by_points = self._may_group_by_points or not self._shows(".")

    def read(self, cell: str, where: str) -> str:
        text = _unspaced(cell)
        if self._is_ambiguous(text):
            raise InputError(
                f"{where} is {_both_readings(cell)}. "
                "Write it without a thousands separator, or pass decimal='.' or decimal=','."
            )
        plain = self._plain(text)
        if plain is not None:
            return plain
        if _CLOCK_LIKE.search(text) and seconds_of(text) is None:
            raise InputError(
                f"{where} is {cell!r:.60}, which is not a number or a duration. "
                "Write a duration in hours and minutes, such as 1:30, with no date and no AM or PM."
            )
        if _CLOCK_LIKE.search(text):
            raise InputError(f"{where} is {cell!r:.60}, which is not a number. Only a time can be a duration.")
        stated = f" with the decimal mark {self._decimal!r}" if self._decimal else ""
        raise InputError(f"{where} is {cell!r:.60}, which is not a number{stated}. Write digits, without a unit.")

    def changes(self) -> dict[str, str | Unreadable]:
        """What to put in the place of each text that is not plain already.

        Nothing is refused here, since a cell may belong to a closed route, whose values are ignored.
        """
        changes: dict[str, str | Unreadable] = {}
        for cell in self._texts:
            if not self._may_group_by_points and is_number_text(cell):
                continue
            text = _unspaced(cell)
            if self._is_ambiguous(text):
                changes[cell] = Unreadable(_both_readings(cell))
            elif (plain := self._plain(text)) not in (None, cell):
                changes[cell] = str(plain)
        return changes

    def _shows(self, mark: str) -> bool:
        """Whether some text can only be read with this decimal mark."""
        return any(_has_decimals(_unspaced(text), mark) for text in self._texts if mark in in_ascii(text))

    def _is_ambiguous(self, text: str) -> bool:
        is_doubted = self._decimal is None and ("," in text or self._may_group_by_points)
        return is_doubted and bool(_EITHER.fullmatch(text))

    def _plain(self, text: str) -> str | None:
        mark = self._decimal or ("," if _has_decimals(text, ",") else ".")
        group = "." if mark == "," else ","
        if _GROUPED[group].fullmatch(text) and text.rfind(group) + 4 in (len(text), text.rfind(mark)):
            text = text.replace(group, "")
        plain = text.replace(mark, ".")
        return plain if group not in text and is_number_text(plain) else None


def texts_in(cells: Cells) -> set[str]:
    return {cell for cell in cells.tolist() if isinstance(cell, str)} if cells.dtype.kind in TEXT_KINDS else set()


def looks_like_number(cell: Any) -> bool:
    """In any notation, and with a short unit or a currency sign. A duration counts."""
    if isinstance(cell, str):
        return bool(_NUMBER_LIKE.fullmatch(cell.strip())) or seconds_of(cell) is not None
    return isinstance(cell, numbers.Number | datetime.timedelta) and not isinstance(cell, bool)


def needs_a_unit(cell: Any) -> bool:
    """Whether a cell is a plain number that differs from unit to unit, as zero and infinity do not."""
    if isinstance(cell, str):
        text = _unspaced(cell)
        return bool(re.search("[1-9]", text)) and is_number_text(re.sub("[.,]", "", text))
    return isinstance(cell, numbers.Number) and 0 < abs(float(from_cells([cell], ()).values)) < math.inf


def _unspaced(cell: str) -> str:
    """Without the spaces or apostrophes that group its digits."""
    text = in_ascii(cell)
    return re.sub(r"[^\d.,+-]", "", text) if _SPACED.fullmatch(text) else text


def _has_decimals(text: str, mark: str) -> bool:
    return mark in text and bool(_WITH_DECIMALS[mark].fullmatch(text)) and not _EITHER.fullmatch(text)


def _both_readings(cell: str) -> str:
    text = _unspaced(cell)
    return f"{cell!r}, {AMBIGUOUS}: it could be {re.sub('[.,]', '', text)} or {text.replace(',', '.')}"
