"""This module writes numbers and lists as running text shows them."""

from __future__ import annotations

from collections.abc import Sequence

MOST_WHOLE = 1e15  # From this size on, a number is written with a power of ten.
USUAL_DIGITS = 6  # So many significant digits are shown of a number that was computed.
STATED_DIGITS = 12  # So many are shown of a number that the user gave.


def number(value: float, digits: int = USUAL_DIGITS) -> str:
    """Return the value to so many significant digits, with its thousands grouped, as in 45,000.

    Digits before the decimal point are never rounded away, below `MOST_WHOLE`.
    """
    fills_the_digits = 10 ** (digits - 1) <= abs(value) < MOST_WHOLE
    return f"{value:,.0f}" if fills_the_digits else f"{value:,.{digits}g}"


def listing(names: Sequence[str], most: int = 6) -> str:
    """Return the names as in "A, B and C". Any beyond the first `most` are only counted, as in "A, B and 5 more"."""
    shown = list(names[:most])
    if len(names) > most:
        shown.append(f"{len(names) - most:,} more")
    if len(shown) <= 1:
        return "".join(shown)
    return f"{', '.join(shown[:-1])} and {shown[-1]}"
