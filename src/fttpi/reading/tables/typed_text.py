"""This module finds the text cells of a converted argument, and reads them as numbers and durations.

People type a number as "1,5", "1.234,5" or "1 234", and a duration as "1:30", "1h30" or "90 min". A table may have
a million cells and few distinct texts. So the texts are first gathered in a set, each is read once, and only then
are the cells replaced. The notations of a duration are in `typed_durations.py`.
"""

from __future__ import annotations

import datetime
import math
import numbers
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.reading.tables import excel_times
from fttpi.reading.tables.cells import TEXT_KINDS, Unreadable, from_cells, in_ascii, is_number_text
from fttpi.reading.tables.conversion import Converted
from fttpi.reading.tables.forms import Cells, Grid, Vector, as_objects
from fttpi.reading.tables.labels import plain
from fttpi.reading.tables.typed_durations import durations_among, seconds_in_cell, seconds_of
from fttpi.reading.tables.units import DURATION, HOURS_FIRST, describe

Shape = tuple[int, int]  # the numbers of sources and destinations
TextChange = Callable[[str, str], Any]  # from a text, and the words for where it stands, to the cell that replaces it

NO_SHAPE = -1, -1  # This matches no table, and serves where the numbers of sites are not known.

AMBIGUOUS = "which is ambiguous"

_CONTAINERS = list, dict, np.ndarray, Vector, Grid
_KINDS_WITHOUT_TEXT = "biufcmM"  # These are the values of `dtype.kind` for booleans, numbers, durations and dates.

# This matches a number in any notation, perhaps with a currency sign or a short unit: "$1,200" or "12 t".
_NUMBER_LIKE = re.compile(r"[^\w\s]{0,2} ?[.,]?\d[\d\s.,'\u2019]*([eE][+-]?\d+|/\d+| ?[^\d\s]{1,4})?|inf")
# This finds hours and minutes anywhere in a text, as in "1:30 PM".
_CLOCK_LIKE = re.compile(r"\d ?[:hH] ?\d")
# This matches thousands that are grouped by spaces or apostrophes: "1 234,5" or "1'234".
_GROUPED_BY_SPACES = re.compile(r"[+-]?[1-9]\d{0,2}([ '\u2019\u00a0\u202f\u2009]\d{3})+([.,]\d+)?")
# This matches "1,234" and "1.234", in which the mark could group thousands or start the decimals.
_GROUPED_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# For each mark, this matches a number whose decimals start with it. For a comma, that is "1,5" or "1.234,5".
_WITH_DECIMALS = {
    mark: re.compile(rf"[+-]?(\d*|[1-9]\d{{0,2}}(\{group_mark}\d{{3}})+)\{mark}\d+([eE][+-]?\d+)?")
    for mark, group_mark in ((".", ","), (",", "."))
}
# For each mark, this matches a number whose thousands are grouped by it. For a comma, that is "1,234,567.5".
_GROUPED_BY = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([.,]\d+)?") for mark in ".,"}

_FULL_WIDTH_COMMA = "\uff0c"


def texts_of(value: Any, shape: Shape = NO_SHAPE) -> set[str]:
    """Return the distinct text cells of a converted argument, apart from a frame's first column of site names.

    `shape` is the numbers of sources and destinations, which helps to recognise that column. For speed, an array of
    numbers is skipped, and a list of numbers is looked at only for its types.
    """
    texts: set[str] = set()
    if value is None:
        return texts
    for cells, types in _cell_lists(value, shape, skipped_kinds=_KINDS_WITHOUT_TEXT):
        if types == {str}:
            texts.update(cells)
        elif any(issubclass(cell_type, str) for cell_type in types):
            texts.update(str(cell) for cell in cells if isinstance(cell, str))
    return texts


def with_durations(
    given: Converted,
    texts: Collection[str],
    where: str,
    shape: Shape = NO_SHAPE,
    place: Callable[[Any], str] | None = None,
) -> Converted:
    """Return an argument of times, with each text cell that is a duration, such as "1:30", replaced by its seconds.

    `texts` are the distinct text cells of `given`. A plain number beside durations is refused, since its unit is not
    known. The message names that cell by `place(cell)`, or else the whole argument by `where`.
    """
    seconds_of_text = durations_among(texts)
    if not seconds_of_text and given.unit is not DURATION:
        return given
    if given.unit is not None and given.unit is not DURATION:
        example = min(seconds_of_text)
        raise InputError(f"{where} mixes {describe(given.unit)} with durations such as {example!r}. Use one unit.")
    plain_number = _first_plain_number(given, texts, shape)
    if plain_number is not None:
        such_as = f" such as {min(seconds_of_text)!r}" if seconds_of_text else ""
        raise InputError(
            f"{place(plain_number) if place else where} mixes durations{such_as} with the plain number "
            f"{plain(plain_number)!r}, whose unit is not known. Write every time as a duration. {HOURS_FIRST}"
        )
    # A spreadsheet's duration may be the text of a date. Its day is kept for `excel_times.refuse_ambiguous_dates`.
    dated_durations = filter(None, map(excel_times.duration_of, seconds_of_text))
    days = {day for _, day in dated_durations}
    return Converted(with_texts_replaced(given.value, seconds_of_text, shape), DURATION, given.days | days)


def _first_plain_number(times: Converted, texts: Collection[str], shape: Shape) -> Any:
    """Return the first cell of `times` that is a number with no unit, or None. `texts` are its distinct text cells."""
    if times.unit is DURATION:
        # The floats here are seconds that the conversion made from durations. It has already refused any other number,
        # and any text in plain notation. That leaves text such as "1,5".
        unchecked = sorted(text for text in texts if not is_number_text(text.strip()))
        return next(filter(needs_a_unit, unchecked), None)
    for cells, _ in _cell_lists(times.value, shape):
        for cell in cells:
            if needs_a_unit(cell):
                return cell
    return None


def with_texts_replaced(value: Any, new: Mapping[str, Any], shape: Shape = NO_SHAPE) -> Any:
    """Return a converted argument in which each text cell that is a key of `new` is replaced by its value there."""
    if not new:
        return value
    if isinstance(value, np.ndarray) and value.ndim == 1:  # A column stays an array, which `rewrite_text` would not do.
        return as_objects([new.get(cell, cell) if isinstance(cell, str) else cell for cell in value.tolist()])
    return rewrite_text(value, where="", change=lambda text, _: new.get(text, text), shape=shape)


def rewrite_text(value: Any, where: str, change: TextChange, shape: Shape = NO_SHAPE) -> Any:
    """Return a copy of a converted argument, with each text cell replaced by `change(text, position)`.

    The position is for messages. It is `where` followed by the cell's labels, as in "supply for 'Leeds'". A frame's
    first column of site names stays as it is, and `shape` helps to recognise that column.
    """
    if isinstance(value, str):
        return change(str(value), where)
    if isinstance(value, Vector):
        return replace(value, cells=_rewrite_cells(value.cells, value.labels, where, change))
    if isinstance(value, Grid):
        return replace(value, cells=_rewrite_grid(value, where, change, shape))
    if isinstance(value, Mapping):
        cells = _rewrite_cells(list(value.values()), value.keys(), where, change)
        return dict(zip(value, cells))
    if isinstance(value, np.ndarray) and not value.ndim:
        return rewrite_text(value.item(), where, change) if value.dtype.kind in TEXT_KINDS else value
    if isinstance(value, list | np.ndarray):
        return _rewrite_cells(value, range(len(value)), where, change)
    return value


def _rewrite_cells(cells: Any, labels: Iterable[Any], where: str, change: TextChange) -> Any:
    """Return a list or an array after `rewrite_text` on each item. Each item's label is added to `where`."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind not in TEXT_KINDS:
        return cells
    return [
        cell if isinstance(cell, float | int) else rewrite_text(cell, f"{where} for {plain(label)!r}", change)
        for cell, label in zip(cells, labels)
    ]


def _rewrite_grid(grid: Grid, where: str, change: TextChange, shape: Shape) -> Cells:
    """Return the cells of a grid after `rewrite_text` on each, except in a first column of site names."""
    if grid.cells.dtype.kind not in TEXT_KINDS:
        return grid.cells
    cells = grid.cells.astype(object)
    row_count, column_count = cells.shape
    row_labels = grid.rows or range(row_count)
    first_column = 1 if _starts_with_names(grid, shape) else 0
    for column in range(first_column, column_count):
        column_label = grid.columns[column] if grid.columns else column
        position = f"{where}, column {column_label!r},"
        cells[:, column] = as_objects(_rewrite_cells(cells[:, column], row_labels, position, change))
    return cells


def _starts_with_names(grid: Grid, shape: Shape) -> bool:
    """Return whether the first column of a grid holds the names of its rows, as in a frame that has no index.

    A name must not be read as a number or a duration, even if it is "10:30". The column holds names if the other
    columns have the problem's `shape`, either way round, or if the rows have no labels and it holds no number.
    """
    row_count, column_count = grid.cells.shape
    shape_of_other_columns = row_count, column_count - 1
    if shape_of_other_columns in (shape, shape[::-1]):
        return True
    return column_count > 1 and grid.rows is None and not any(map(looks_like_number, grid.cells[:, 0]))


def _cell_lists(value: Any, shape: Shape, skipped_kinds: str = "") -> Iterator[tuple[list[Any], set[type]]]:
    """Yield the items of a converted argument as a list, with the set of their types, and so for each nested container.

    A grid's first column of site names is left out, and so is any array whose `dtype.kind` is in `skipped_kinds`.
    """
    if isinstance(value, Grid):
        has_names = value.cells.dtype.kind not in skipped_kinds and _starts_with_names(value, shape)
        value = value.cells[:, 1:] if has_names else value.cells
    elif isinstance(value, Vector):
        value = value.cells
    if isinstance(value, np.ndarray):
        value = [] if value.dtype.kind in skipped_kinds else value.ravel().tolist()
    elif isinstance(value, dict):
        value = list(value.values())
    cells = value if isinstance(value, list) else [value]
    types = set(map(type, cells))
    yield cells, types
    if any(issubclass(cell_type, _CONTAINERS) for cell_type in types):
        for cell in cells:
            if isinstance(cell, _CONTAINERS):
                yield from _cell_lists(cell, NO_SHAPE, skipped_kinds)


class NumberReader:
    """A number reader turns text such as "1.234,5" into plain notation, "1234.5", for one set of tables.

    `texts` are all the distinct text cells of those tables, and `decimal` is the decimal mark, if the caller stated it.
    If not, "1,234" is refused as ambiguous. So is "1.234" where there is a sign of a decimal comma: another cell such
    as "1,5", or semicolons between the cells of a file in which no cell has a decimal point.
    """

    def __init__(self, texts: Collection[str], decimal: str | None) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"decimal is {decimal!r:.60}. Write '.' or ','.")
        self._texts = texts
        self._decimal = decimal
        all_text = "".join(texts)  # One search of this is quicker than a search of each text.
        has_a_comma = "," in all_text or _FULL_WIDTH_COMMA in all_text
        self._point_may_group_thousands = has_a_comma and self._some_text_has_decimals(",")

    def note_semicolons(self) -> None:
        """Note that the cells come from a file with semicolons between them, which is a sign of a decimal comma.

        The point in "1.234" may then group thousands, unless a cell such as "1.5" shows that points start decimals.
        """
        self._point_may_group_thousands = self._point_may_group_thousands or not self._some_text_has_decimals(".")

    def read(self, cell: str, where: str) -> str:
        """Return a text cell in plain notation, such as "1.5" for "1,5". Refuse it if it is not clearly one number."""
        text = _without_grouping_spaces(cell)
        if self._is_ambiguous(text):
            raise InputError(
                f"{where} is {_describe_ambiguity(cell)}. "
                "Write it without a thousands separator, or pass decimal='.' or decimal=','."
            )
        plain_text = self._in_plain_notation(text)
        if plain_text is not None:
            return plain_text
        # The cell is refused. What remains is to choose the message.
        if _CLOCK_LIKE.search(text):
            if seconds_of(text) is None:
                raise InputError(
                    f"{where} is {cell!r:.60}, which is not a number or a duration. "
                    "Write a duration in hours and minutes, such as 1:30, with no date and no AM or PM."
                )
            raise InputError(f"{where} is {cell!r:.60}, which is not a number. Only a time can be a duration.")
        stated = f" with the decimal mark {self._decimal!r}" if self._decimal else ""
        raise InputError(f"{where} is {cell!r:.60}, which is not a number{stated}. Write digits, without a unit.")

    def changes(self) -> dict[str, str | Unreadable]:
        """Return the replacement for each text that needs one: "1.5" for "1,5", and an `Unreadable` for "1,234".

        Nothing is refused here, since a cell may belong to a closed route, whose values are ignored.
        """
        changes: dict[str, str | Unreadable] = {}
        for cell in self._texts:
            if not self._point_may_group_thousands and is_number_text(cell):  # The cell is plain already.
                continue
            text = _without_grouping_spaces(cell)
            if self._is_ambiguous(text):
                changes[cell] = Unreadable(_describe_ambiguity(cell))
                continue
            plain_text = self._in_plain_notation(text)
            if plain_text is not None and plain_text != cell:
                changes[cell] = plain_text
        return changes

    def _some_text_has_decimals(self, mark: str) -> bool:
        """Return whether some text can be read only with `mark` as its decimal mark, as "1,5" can with a comma."""
        texts_with_mark = (text for text in self._texts if mark in in_ascii(text))
        return any(_has_decimals(_without_grouping_spaces(text), mark) for text in texts_with_mark)

    def _is_ambiguous(self, text: str) -> bool:
        """Return whether the one mark in a text such as "1,234" could either group thousands or start the decimals.

        A decimal mark that the caller stated settles the matter. "1.234" is in doubt only if the tables show some sign
        of a decimal comma.
        """
        is_mark_in_doubt = self._decimal is None and ("," in text or self._point_may_group_thousands)
        return is_mark_in_doubt and bool(_GROUPED_OR_DECIMAL.fullmatch(text))

    def _in_plain_notation(self, text: str) -> str | None:
        """Return a number's text with a decimal point and no thousands separators, or None if it is not a number.

        Unless the caller stated the decimal mark, it is a point, except in a text such as "1,5" that allows only a
        comma.
        """
        decimal_mark = self._decimal or ("," if _has_decimals(text, ",") else ".")
        group_mark = "." if decimal_mark == "," else ","
        if _GROUPED_BY[group_mark].fullmatch(text):
            # The last group of three digits must end the whole part, which it does not in "1,234,5".
            end_of_last_group = text.rfind(group_mark) + len(",000")
            if end_of_last_group in (len(text), text.rfind(decimal_mark)):
                text = text.replace(group_mark, "")
        plain_text = text.replace(decimal_mark, ".")
        return plain_text if group_mark not in text and is_number_text(plain_text) else None


def looks_like_number(cell: Any) -> bool:
    """Return whether a cell seems meant as a number or a duration, and not as a name.

    It need not be readable: "1,234", "$40" and "12 t" all count, as "1:30" does.
    """
    if isinstance(cell, str):
        return bool(_NUMBER_LIKE.fullmatch(cell.strip())) or seconds_in_cell(cell) is not None
    return isinstance(cell, numbers.Number | datetime.timedelta) and not isinstance(cell, bool)


def needs_a_unit(cell: Any) -> bool:
    """Return whether a cell is a plain number, such as 90 or "1,5", whose meaning depends on its unit.

    Zero and infinity mean the same in every unit.
    """
    if isinstance(cell, str):
        text = _without_grouping_spaces(cell)
        is_nonzero = bool(re.search("[1-9]", text))
        without_marks = re.sub("[.,]", "", text)  # Any use of points and commas will do.
        return is_nonzero and is_number_text(without_marks)
    if not isinstance(cell, numbers.Number):
        return False
    value = float(from_cells([cell], shape=()).values)
    return 0 < abs(value) < math.inf


def _without_grouping_spaces(cell: str) -> str:
    """Return a cell trimmed and in ASCII, without spaces or apostrophes between its thousands: "1234" for "1 234"."""
    text = in_ascii(cell)
    return re.sub(r"[^\d.,+-]", "", text) if _GROUPED_BY_SPACES.fullmatch(text) else text


def _has_decimals(text: str, mark: str) -> bool:
    """Return whether `mark` surely starts the decimals of a number: a comma does in "1,5", but may not in "1,500"."""
    return mark in text and bool(_WITH_DECIMALS[mark].fullmatch(text)) and not _GROUPED_OR_DECIMAL.fullmatch(text)


def _describe_ambiguity(cell: str) -> str:
    """Return the words that describe an ambiguous cell such as "1,234", which could be 1234 or 1.234."""
    text = _without_grouping_spaces(cell)
    as_thousands = re.sub("[.,]", "", text)
    as_decimals = text.replace(",", ".")
    return f"{cell!r}, {AMBIGUOUS}: it could be {as_thousands} or {as_decimals}"
