"""This module reads the text of a duration, such as "1:30", "1h30" or "90 min", as seconds. Hours come first."""

from __future__ import annotations

import re
from collections.abc import Collection
from decimal import Decimal

from fttpi.reading.tables import excel_times
from fttpi.reading.tables.cells import in_ascii

# A decimal part of three digits, as in "1.500h", could be a group of thousands, so it is not read.
_COUNT = r"\d{1,9}(?:[.,](?:\d{1,2}|\d{4,20}))?"
_DURATION_FORMS = [
    re.compile(pattern, re.A | re.I)
    for pattern in (
        # This matches "1:30" and "1:30:00", also after the days that Python and pandas print: "1 day, 2:15:00".
        r"(?:(?P<d>\d{1,9}) days?,? )?(?P<h>\d{1,9}):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d{1,20})?))?(?: ?h)?",
        # This matches "1h30".
        r"(?P<h>\d{1,9}) ?h ?(?P<m>[0-5]\d)",
        # This matches "2h", "45min" and "1 h 30 min".
        rf"(?=\d)(?:(?P<d>{_COUNT}) ?d(?:ays?)? ?)?(?:(?P<h>{_COUNT}) ?h(?:rs?|ours?)? ?)?"
        rf"(?:(?P<m>{_COUNT}) ?m(?:n|ins?|inutes?)? ?)?(?:(?P<s>{_COUNT}) ?s(?:ecs?|econds?)?)?",
    )
]
_SECONDS_IN = {"d": 86_400, "h": 3_600, "m": 60, "s": 1}
# Every duration has one of these characters. The last two are the full-width colon and the full-width h.
_DURATION_SIGNS = ":dhmsDHMS\uff1a\uff48"
# This matches "5 h", but also "5 m", which may be metres.
_NUMBER_AND_UNIT = re.compile(r"[\d.,]+ [a-z]+", re.I)


def seconds_of(text: str) -> float | None:
    """Return the seconds of a typed duration, such as "1:30", "1h30" or "90 min", or None if the text is not one."""
    text = " ".join(in_ascii(text).split())
    for form in _DURATION_FORMS:
        if match := form.fullmatch(text):
            counts = {unit: count.replace(",", ".") for unit, count in match.groupdict().items() if count}
            return _total_seconds(counts)
    return None


def durations_among(texts: Collection[str]) -> dict[str, float]:
    """Return the seconds of each text that is a duration, given all the distinct texts of one argument.

    A number with a unit after it, such as "5 h", counts only beside a duration in another form, such as "1 h 30".
    Alone it may be something else, as "5 m" may be metres.
    """
    all_text = "".join(texts)  # One search of this rules out a large table of plain numbers.
    if not any(sign in all_text for sign in _DURATION_SIGNS):
        return {}
    seconds_of_text = {}
    for text in texts:
        seconds = seconds_in_cell(text)
        if seconds is not None:
            seconds_of_text[text] = seconds
    if all(_NUMBER_AND_UNIT.fullmatch(in_ascii(text)) for text in seconds_of_text):
        return {}
    return seconds_of_text


def seconds_in_cell(text: str) -> float | None:
    """Return the seconds of a typed duration, or of one that a spreadsheet gave as "1899-12-31 01:30:00", or None."""
    dated_duration = excel_times.duration_of(text)
    if dated_duration is None:
        return seconds_of(text)
    seconds, _ = dated_duration
    return seconds


def _total_seconds(counts: dict[str, str]) -> float:
    """Return the seconds of a duration from the count of each unit in it, such as {"h": "1", "m": "06"}.

    The sum is exact and is rounded once, so that "1.1h" and "1:06" give the same float.
    """
    numerator = 0
    denominator = 1
    for unit, count in counts.items():
        count_numerator, count_denominator = Decimal(count).as_integer_ratio()
        numerator = numerator * count_denominator + count_numerator * _SECONDS_IN[unit] * denominator
        denominator *= count_denominator
    return numerator / denominator
