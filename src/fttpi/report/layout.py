"""Numbers, durations, names and tables in plain text."""

from __future__ import annotations

import math
from collections.abc import Sequence

from fttpi.model.words import MOST_WHOLE, number
from fttpi.report.names import printable_name, width

_MOST_DECIMALS = 12  # beyond this, a number is written with a power of ten

TIME_UNITS = {"d": 86_400, "h": 3_600, "min": 60, "s": 1}  # in seconds, the longest first


def duration(seconds: float, digits: int = 6) -> str:
    """Such as "2 h 20 min" for 8400. The seconds are rounded as `number` would round them."""
    if not 1 <= seconds < MOST_WHOLE:
        return f"{number(seconds, digits)} s"
    return " ".join(f"{size} {unit}" for unit, size in _time_parts(seconds, digits).items() if size != "0")


def duration_column(values: Sequence[float], digits: int = 6) -> list[str]:
    """All down to the same unit, so that "2 h 00 min" lines up under "1 h 45 min"."""
    if not all(value == 0 or 1 <= value < MOST_WHOLE for value in values):
        return [duration(value, digits) for value in values]
    units, rows = list(TIME_UNITS), [_time_parts(value, digits) for value in values]
    in_use = [[k for k, unit in enumerate(units) if row[unit] != "0"] for row in rows]
    finest = max((places[-1] for places in in_use if places), default=len(units) - 1)
    texts = []
    for row, places in zip(rows, in_use):
        first, *later = units[min(places, default=finest) : finest + 1]
        texts.append(" ".join([f"{row[first]} {first}", *(f"{row[unit].zfill(2)} {unit}" for unit in later)]))
    return texts


def _time_parts(seconds: float, digits: int) -> dict[str, str]:
    """How many of each unit make up a duration. Any fraction goes with the seconds."""
    whole, point, fraction = number(seconds, digits).replace(",", "").partition(".")
    parts, rest = {}, int(whole)
    for unit, length in TIME_UNITS.items():
        size, rest = divmod(rest, length)
        parts[unit] = f"{size:,}"
    parts["s"] += point + fraction
    return parts


def digits_to_tell(values: Sequence[float]) -> int:
    """The fewest digits, from six, at which different values print differently."""
    distinct = set(values)
    return next(
        (digits for digits in range(6, 17) if len({number(each, digits) for each in distinct}) == len(distinct)), 17
    )


def column(values: Sequence[float], digits: int = 6, apart: bool = False) -> list[str]:
    """All with the same decimals: the fewest that show the largest to so many digits, and nothing real as 0.

    With `apart`, values that differ also print differently.
    """
    sizes = [abs(value) for value in values if math.isfinite(value) and value]
    if not sizes:
        return [number(value) for value in values]
    wanted = max(digits - 1 - math.floor(math.log10(max(sizes))), 1 - math.floor(math.log10(min(sizes))), 0)
    while apart and len({round(value, wanted) for value in values}) < len(set(values)) and wanted <= _MOST_DECIMALS:
        wanted += 1
    if wanted > _MOST_DECIMALS or max(sizes) >= MOST_WHOLE:
        digits = digits_to_tell(values) if apart else digits
        return [f"{value:.{digits - 1}e}" for value in values]
    decimals = max(len(f"{size:.{wanted}f}".partition(".")[2].rstrip("0")) for size in sizes)
    return [f"{value:,.{decimals}f}" for value in values]


def apart(first: float, second: float) -> tuple[str, str]:
    """Two numbers, with enough digits to tell them apart."""
    digits = digits_to_tell([first, second])
    return number(first, digits + 1), number(second, digits + 1)


def count(how_many: int, noun: str) -> str:
    return f"{how_many:,} {noun}{'' if how_many == 1 else 's'}"


def table(rows: Sequence[Sequence[str]], left: int = 1) -> list[str]:
    """Indented lines, with the first `left` columns flush left and the rest flush right."""
    cells = [[printable_name(cell) for cell in row] for row in rows]
    widths = [max(map(width, column)) for column in zip(*cells)]
    lines = []
    for row in cells:
        padding = [" " * (most - width(cell)) for cell, most in zip(row, widths)]
        padded = [cell + pad if k < left else pad + cell for k, (cell, pad) in enumerate(zip(row, padding))]
        lines.append(f"  {'  '.join(padded)}".rstrip(" "))
    return lines
