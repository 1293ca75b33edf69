"""Numbers, names and tables in plain text."""

from __future__ import annotations

import math
from collections.abc import Sequence

from fttpi.report.names import printable_name, width

_MOST_DECIMALS, _MOST_WHOLE = 12, 1e15  # beyond these, a number is written with a power of ten


def number(value: float, digits: int = 6) -> str:
    """Whole digits are never rounded away."""
    return f"{value:.0f}" if 10**digits <= abs(value) < _MOST_WHOLE else f"{value:.{digits}g}"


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
    if wanted > _MOST_DECIMALS or max(sizes) >= _MOST_WHOLE:
        digits = digits_to_tell(values) if apart else digits
        return [f"{value:.{digits - 1}e}" for value in values]
    decimals = max(len(f"{size:.{wanted}f}".partition(".")[2].rstrip("0")) for size in sizes)
    return [f"{value:.{decimals}f}" for value in values]


def apart(first: float, second: float) -> tuple[str, str]:
    """Two numbers, with enough digits to tell them apart."""
    digits = digits_to_tell([first, second])
    return number(first, digits + 1), number(second, digits + 1)


def listing(names: Sequence[str], most: int = 6) -> str:
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else list(names)
    return " and ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else "".join(shown)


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
