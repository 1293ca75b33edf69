"""Numbers and lists as running text shows them."""

from __future__ import annotations

from collections.abc import Sequence

MOST_WHOLE = 1e15  # beyond this, a number is written with a power of ten
STATED_DIGITS = 12  # that are shown of a number which the user gave


def number(value: float, digits: int = 6) -> str:
    """With its thousands grouped, as in 45,000. Whole digits are never rounded away."""
    fills_the_digits = 10 ** (digits - 1) <= abs(value) < MOST_WHOLE
    return f"{value:,.0f}" if fills_the_digits else f"{value:,.{digits}g}"


def listing(names: Sequence[str], most: int = 6) -> str:
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else list(names)
    return " and ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else "".join(shown)
