"""This module reads durations that arrive as dates, because a spreadsheet formats them as h:mm.

Excel stores a duration as a count of days, and its readers add that count to the day on which its calendar starts.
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

# A duration of less than 24 hours falls on this day.
DAY_ZERO = datetime.date(1899, 12, 31)

# Workbooks from old Macs count from 1904.
_CALENDAR_STARTS = (DAY_ZERO, datetime.date(1904, 1, 1))

# No longer duration is read. Excel has a 29 February 1900, so its days 59 and 60 both arrive as the 28th.
_MOST_DAYS = 58

# Every duration falls before this date, in either calendar.
_LATER_THAN_ANY = np.datetime64("1905")

# `strptime` and `pandas.to_datetime` put a bare time of day, such as "1:30", on this day.
_PARSERS_DAY = datetime.date(1900, 1, 1)

# This matches such a date as text, as in "1899-12-31 01:30:00.000". The second group is the fraction of a second.
_AS_TEXT = re.compile(r"\s*((?:1899|190[04])-\d\d-\d\d[ T]\d\d:\d\d:\d\d)(\.\d{1,9})?\s*", re.A)


def is_date(cell: Any) -> bool:
    """Return whether a cell is a date of Python, pandas or numpy, with or without a time of day."""
    return isinstance(cell, datetime.date | np.datetime64)


def may_hold_durations(dates: Cells) -> bool:
    """Return whether any date in an array of `datetime64` is early enough to stand for a spreadsheet's duration.

    Excel's readers add a duration to the day on which its calendar starts, in 1899 or 1904.
    """
    return bool((dates < _LATER_THAN_ANY).any())


def duration_of(cell: Any) -> tuple[float, datetime.date] | None:
    """Return the seconds of a spreadsheet's duration that arrived as a date or as its text, and the day of that date.

    1899-12-31 01:30 gives 5,400 seconds. A real date, such as 2024-05-01, gives None, and so does any other cell.
    """
    moment = _as_datetime(cell)
    if moment is None:
        return None
    for start in _CALENDAR_STARTS:
        elapsed = moment - datetime.datetime.combine(start, datetime.time())
        if 0 <= elapsed.days <= _MOST_DAYS:
            return elapsed.total_seconds(), moment.date()
    return None


def refuse_ambiguous_dates(days: Set[datetime.date], where: str) -> None:
    """Refuse times that all arrived as dates on 1 January 1900, since they could mean two things.

    A spreadsheet's 25:30 falls on that day, and so does the text "1:30" once it is parsed as a date. `days` are the
    days on which the times fell, with `DAY_ZERO` for a time of day. Any other day shows that a spreadsheet made them.
    """
    if days == {_PARSERS_DAY}:
        raise InputError(
            f"{where} holds dates on 1900-01-01, which is ambiguous: 01:30 on that day is 25:30 from a spreadsheet, "
            "but 1:30 from strptime or to_datetime. Format the spreadsheet's cells as [h]:mm, or pass durations."
        )


def _as_datetime(cell: Any) -> datetime.datetime | None:
    """Return a cell as Python's own `datetime`, if it is a date with no time zone or the text of an early date."""
    if isinstance(cell, str):
        return _parse_early_date(cell)
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]").item()
    if isinstance(cell, datetime.datetime):
        is_missing = cell != cell  # The NaT of pandas is a datetime that differs from itself.
        if is_missing or cell.tzinfo is not None:
            return None
        return datetime.datetime.combine(cell.date(), cell.time())  # This makes a pandas Timestamp a plain datetime.
    if isinstance(cell, datetime.date):
        return datetime.datetime.combine(cell, datetime.time())
    return None


def _parse_early_date(text: str) -> datetime.datetime | None:
    """Return the `datetime` of text such as "1899-12-31 01:30:00", or None if it is no date in 1899, 1900 or 1904."""
    match = _AS_TEXT.fullmatch(text)
    if match is None:
        return None
    to_the_second, fraction = match.groups()
    try:
        return datetime.datetime.fromisoformat(to_the_second) + datetime.timedelta(seconds=float(fraction or 0))
    except ValueError:  # The text names a day or a time that does not exist.
        return None
