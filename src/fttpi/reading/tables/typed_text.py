"""Text cells: found in an argument that is through the door, and read as numbers and durations."""

from __future__ import annotations

import datetime
import math
import numbers
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.reading.tables import excel_times
from fttpi.reading.tables.cells import TEXT_KINDS, Unreadable, from_cells, is_number_text
from fttpi.reading.tables.conversion import Converted
from fttpi.reading.tables.forms import Cells, Grid, Vector, as_objects
from fttpi.reading.tables.labels import plain
from fttpi.reading.tables.units import DURATION, HOURS_FIRST, describe

Shape = tuple[int, int]  # the numbers of sources and destinations
Change = Callable[[str, str], Any]  # from a text and where it stands, to the cell that takes its place

NO_SHAPE = -1, -1

_CONTAINERS = list, dict, np.ndarray, Vector, Grid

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

# A decimal part of three digits, as in "1.500h", could be a group of thousands, so it is not read.
_COUNT = r"\d{1,9}(?:[.,](?:\d{1,2}|\d{4,20}))?"
_FORMS = [
    re.compile(pattern, re.A | re.I)
    for pattern in (
        # 1:30 and 1:30:00, after the days that Python and pandas print
        r"(?:(?P<d>\d{1,9}) days?,? )?(?P<h>\d{1,9}):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d{1,20})?))?(?: ?h)?",
        # 1h30
        r"(?P<h>\d{1,9}) ?h ?(?P<m>[0-5]\d)",
        # 2h, 45min and 1 h 30 min
        rf"(?=\d)(?:(?P<d>{_COUNT}) ?d(?:ays?)? ?)?(?:(?P<h>{_COUNT}) ?h(?:rs?|ours?)? ?)?"
        rf"(?:(?P<m>{_COUNT}) ?m(?:n|ins?|inutes?)? ?)?(?:(?P<s>{_COUNT}) ?s(?:ecs?|econds?)?)?",
    )
]
_SECONDS_IN = {"d": 86_400, "h": 3_600, "m": 60, "s": 1}
_SIGNS = ":dhmsDHMS\uff1a\uff48"  # every duration has one of these
_NUMBER_AND_UNIT = re.compile(r"[\d.,]+ [a-z]+", re.I)
_HALF_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}


def texts_of(value: Any, shape: Shape = NO_SHAPE) -> set[str]:
    """The distinct text cells. Arrays of numbers are not looked at, and lists of numbers only for their types."""
    texts: set[str] = set()
    for cells, types in () if value is None else _runs(value, shape, skipped_kinds="biufcmM"):
        if types == {str}:
            texts.update(cells)
        elif any(issubclass(kind, str) for kind in types):
            texts.update(str(cell) for cell in cells if isinstance(cell, str))
    return texts


def with_durations(
    given: Converted,
    texts: Collection[str],
    where: str,
    shape: Shape = NO_SHAPE,
    place: Callable[[Any], str] | None = None,
) -> Converted:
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
    days = {dated[1] for dated in map(excel_times.duration_of, seconds) if dated}
    return Converted(with_texts_replaced(given.value, seconds, shape), DURATION, given.days | days)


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
        return bool(_NUMBER_LIKE.fullmatch(cell.strip())) or _seconds_in_cell(cell) is not None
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


def in_ascii(text: str) -> str:
    """Trimmed, and with full-width digits and the typeset minus as the ordinary ones."""
    return text.strip() if text.isascii() else text.strip().translate(_HALF_WIDTH)


def seconds_of(text: str) -> float | None:
    """None if the text is no duration."""
    text = " ".join(in_ascii(text).split())
    for form in _FORMS:
        if match := form.fullmatch(text):
            counts = {unit: count.replace(",", ".") for unit, count in match.groupdict().items() if count}
            return _total(counts)
    return None


def durations_among(texts: Collection[str]) -> dict[str, float]:
    """The seconds of each text that is a duration, for the texts of one argument.

    A number with a unit after it, such as "5 h", counts only beside a time in another form, such as "1 h 30".
    """
    joined = "".join(texts)
    if not any(sign in joined for sign in _SIGNS):
        return {}
    found = {text: seconds for text in texts if (seconds := _seconds_in_cell(text)) is not None}
    return {} if all(_NUMBER_AND_UNIT.fullmatch(in_ascii(text)) for text in found) else found


def _seconds_in_cell(text: str) -> float | None:
    """Return the seconds of a table's cell, in which a duration may also be the text of a spreadsheet's date."""
    dated = excel_times.duration_of(text)
    return seconds_of(text) if dated is None else dated[0]


def _total(counts: dict[str, str]) -> float:
    """Summed exactly and rounded once, so that "1.1h" and "1:06" are the same float."""
    top, bottom = 0, 1
    for unit, count in counts.items():
        over, under = Decimal(count).as_integer_ratio()
        top, bottom = top * under + over * _SECONDS_IN[unit] * bottom, bottom * under
    return top / bottom
