"""Durations that arrive as dates, because a spreadsheet formats them as h:mm.

Excel stores a duration as a count of days, and its readers add that to the day on which its calendar starts.
So polars gives 1:30 as 1899-12-31 01:30, and both polars and pandas give 26:15 as 1900-01-01 02:15. In a column that
also holds numbers or text, polars gives the same dates as text.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Set
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.reading.tables.forms import Cells

DAY_ZERO = datetime.date(1899, 12, 31)

_CALENDAR_STARTS = (DAY_ZERO, datetime.date(1904, 1, 1))  # the second is that of workbooks from old Macs
_MOST_DAYS = 58  # Excel has a 29 February 1900, so its days 59 and 60 both arrive as the 28th
_LATER_THAN_ANY = np.datetime64("1905")
_PARSERS_DAY = datetime.date(1900, 1, 1)  # which strptime and pandas.to_datetime give to a bare time of day
_AS_TEXT = re.compile(r"\s*((?:1899|190[04])-\d\d-\d\d[ T]\d\d:\d\d:\d\d)(\.\d{1,9})?\s*", re.A)


def is_date(cell: Any) -> bool:
    return isinstance(cell, datetime.date | np.datetime64)


def may_hold_durations(dates: Cells) -> bool:
    """Return whether any of an array of `datetime64` is early enough to stand for a duration."""
    return bool((dates < _LATER_THAN_ANY).any())


def duration_of(cell: Any) -> tuple[float, datetime.date] | None:
    """Return the seconds that a date or its text stands for, and the day that it fell on. A real date gives None."""
    moment = _moment(cell)
    if moment is None:
        return None
    for start in _CALENDAR_STARTS:
        elapsed = moment - datetime.datetime.combine(start, datetime.time())
        if 0 <= elapsed.days <= _MOST_DAYS:
            return elapsed.total_seconds(), moment.date()
    return None


def require_clear_days(days: Set[datetime.date], where: str) -> None:
    """Refuse times that all fell on 1 January 1900, since "1:30" that was parsed as a date falls there too.

    Any other of the `days` shows that they came from a spreadsheet. A time of day counts as `DAY_ZERO`.
    """
    if days == {_PARSERS_DAY}:
        raise InputError(
            f"{where} holds dates on 1900-01-01, which is ambiguous: 01:30 on that day is 25:30 from a spreadsheet, "
            "but 1:30 from strptime or to_datetime. Format the spreadsheet's cells as [h]:mm, or pass durations."
        )


def _moment(cell: Any) -> datetime.datetime | None:
    """Return the cell as a plain `datetime`, if it is a date with no time zone or the text of an early one."""
    if isinstance(cell, str):
        return _parsed(cell)
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]").item()
    if isinstance(cell, datetime.datetime):
        is_plain = cell == cell and cell.tzinfo is None  # the NaT of pandas is a datetime that differs from itself
        return datetime.datetime.combine(cell.date(), cell.time()) if is_plain else None
    return datetime.datetime.combine(cell, datetime.time()) if isinstance(cell, datetime.date) else None


def _parsed(text: str) -> datetime.datetime | None:
    match = _AS_TEXT.fullmatch(text)
    if match is None:
        return None
    try:
        return datetime.datetime.fromisoformat(match[1]) + datetime.timedelta(seconds=float(match[2] or 0))
    except ValueError:
        return None
