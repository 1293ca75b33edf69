"""Numbers, durations, names and tables in plain text."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Hashable, Sequence
from itertools import groupby

from fttpi.model.words import MOST_WHOLE, number

_MOST_DECIMALS = 12  # beyond this, a number is written with a power of ten

TIME_UNITS = {"d": 86_400, "h": 3_600, "min": 60, "s": 1}  # in seconds, the longest first

# An isolate lets the text between its two marks run in its own direction, without reordering what is around it.
_ISOLATE, _END_ISOLATE = "\u2068", "\u2069"
_ISOLATED = re.compile(f"{_ISOLATE}([^{_ISOLATE}{_END_ISOLATE}]*){_END_ISOLATE}")
_PART_OF_WORDS = "\u200c\u200d\u200e\u200f"  # joiners and direction marks, which Persian and Indic spelling needs
_RIGHT_TO_LEFT = ("R", "AL")
_ENDS_A_NAME = ",:;<>()="
_NAME_WIDTHS = (18, 24, 36, 60)  # the columns that a name may take in a picture, tried in turn
_EMOJI_STYLE = "\ufe0f"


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


def printable(text: str) -> str:
    """With line breaks and control codes spelled out, and each right-to-left name kept to its own place."""
    text = _escaped(text)
    if not _has_right_to_left(text):
        return text
    return "".join(_isolated("".join(run)) for _, run in groupby(text, _may_be_in_a_right_to_left_name))


def printable_name(name: str) -> str:
    """The same, for text that is one name from end to end."""
    name = _escaped(name)
    return f"{_ISOLATE}{name}{_END_ISOLATE}" if _has_right_to_left(name) else name


def width(text: str) -> int:
    """In the columns of a terminal."""
    if text.isascii():
        return len(text)
    widths = list(map(_width, text))
    widened = sum(each == _EMOJI_STYLE and before == 1 for each, before in zip(text[1:], widths))
    return sum(widths) + widened


def short_names(names: Sequence[Hashable]) -> list[str]:
    """Each as it will be shown, and shortened no further than keeps them apart."""
    whole = [_escaped(str(name)) for name in names]
    for most in _NAME_WIDTHS:
        short = [shortened(name, most) for name in whole]
        if len(set(short)) == len(set(whole)):
            break
    return short


def shortened(name: str, most: int = _NAME_WIDTHS[0]) -> str:
    """To `most` columns, keeping the end, where names that are alike often differ."""
    if width(name) <= most:
        return name
    head, tail = name[:most], name[-most:]
    while width(tail) > most // 3:
        tail = tail[1:]
    while width(head) > most - 1 - most // 3:
        head = head[:-1]
    return f"{head}\u2026{tail}"


def _escaped(text: str) -> str:
    text = _ISOLATED.sub(r"\1", text)
    return text if text.isprintable() else "".join(each if _is_shown(each) else ascii(each)[1:-1] for each in text)


def _is_shown(character: str) -> bool:
    return character.isprintable() or character in _PART_OF_WORDS or unicodedata.category(character) == "Zs"


def _width(character: str) -> int:
    is_hangul_vowel_or_final = "\u1160" <= character <= "\u11ff"
    if unicodedata.category(character) in ("Mn", "Me", "Cf") or is_hangul_vowel_or_final:
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def _has_right_to_left(text: str) -> bool:
    return not text.isascii() and any(unicodedata.bidirectional(each) in _RIGHT_TO_LEFT for each in text)


def _may_be_in_a_right_to_left_name(character: str) -> bool:
    return unicodedata.bidirectional(character) != "L" and character not in _ENDS_A_NAME


def _isolated(run: str) -> str:
    name = run.strip(" -.")
    return run.replace(name, f"{_ISOLATE}{name}{_END_ISOLATE}", 1) if _has_right_to_left(name) else run
