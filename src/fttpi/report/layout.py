"""Numbers, names and tables in plain text."""

from __future__ import annotations

from collections.abc import Sequence


def number(value: float, digits: int = 6) -> str:
    """Whole digits are never rounded away."""
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:.{digits}g}"


def digits_to_tell(values: Sequence[float]) -> int:
    """The fewest digits, from six, at which different values print differently."""
    distinct = set(values)
    return next(
        (digits for digits in range(6, 17) if len({number(each, digits) for each in distinct}) == len(distinct)), 17
    )


def apart(first: float, second: float) -> tuple[str, str]:
    """Two numbers, with enough digits to tell them apart."""
    digits = digits_to_tell([first, second])
    return number(first, digits + 1), number(second, digits + 1)


def printable(text: str) -> str:
    """A name with its line breaks and control codes spelled out, so that it stays text."""
    return "".join(each if each.isprintable() or each == "\u00a0" else ascii(each)[1:-1] for each in text)


def listing(names: Sequence[str], most: int = 6) -> str:
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else list(names)
    return " and ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else "".join(shown)


def count(how_many: int, noun: str) -> str:
    return f"{how_many:,} {noun}{'' if how_many == 1 else 's'}"


def table(rows: Sequence[Sequence[str]], left: int = 1) -> list[str]:
    """Indented lines, with the first `left` columns flush left and the rest flush right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return [
        "  "
        + "  ".join(
            cell.ljust(width) if k < left else cell.rjust(width) for k, (cell, width) in enumerate(zip(row, widths))
        ).rstrip()
        for row in cells
    ]
