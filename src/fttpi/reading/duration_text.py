"""Durations as people type them and spreadsheets save them. Hours come first: "1:30" is 90 minutes."""

from __future__ import annotations

import re
from collections.abc import Collection
from decimal import Decimal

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
    found = {text: seconds for text in texts if (seconds := seconds_of(text)) is not None}
    return {} if all(_NUMBER_AND_UNIT.fullmatch(in_ascii(text)) for text in found) else found


def _total(counts: dict[str, str]) -> float:
    """Summed exactly and rounded once, so that "1.1h" and "1:06" are the same float."""
    top, bottom = 0, 1
    for unit, count in counts.items():
        over, under = Decimal(count).as_integer_ratio()
        top, bottom = top * under + over * _SECONDS_IN[unit] * bottom, bottom * under
    return top / bottom
