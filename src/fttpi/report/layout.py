"""This module lays out numbers, durations, names and tables in plain text."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Hashable, Sequence
from itertools import groupby

from fttpi.model.words import MOST_WHOLE, USUAL_DIGITS, number

_MOST_DECIMALS = 12  # A column that would need more is written with powers of ten.
_FLOAT_DIGITS = 17  # So many significant digits tell any two floats apart.

TIME_UNITS = {"d": 86_400, "h": 3_600, "min": 60, "s": 1}  # in seconds, the longest first

# An isolate lets the text between its two marks run in its own direction, without reordering what is around it.
_ISOLATE, _END_ISOLATE = "\u2068", "\u2069"
_ISOLATED = re.compile(f"{_ISOLATE}([^{_ISOLATE}{_END_ISOLATE}]*){_END_ISOLATE}")
_PART_OF_WORDS = "\u200c\u200d\u200e\u200f"  # joiners and direction marks, which Persian and Indic spelling needs
_RIGHT_TO_LEFT = ("R", "AL")  # Unicode's bidirectional classes of Hebrew and Arabic letters
_ENDS_A_NAME = ",:;<>()="
_NAME_WIDTHS = (18, 24, 36, 60)  # the columns that a name may take in a picture, tried in turn
_EMOJI_STYLE = "\ufe0f"  # This mark has the character before it drawn as an emoji, two columns wide.
_ZERO_WIDTH_CATEGORIES = ("Mn", "Me", "Cf")  # Unicode's combining marks and format characters


def duration(seconds: float, digits: int = USUAL_DIGITS) -> str:
    """Return a duration in words, such as "2 h 20 min" for 8400. The seconds are rounded as `number` rounds them."""
    if not 1 <= seconds < MOST_WHOLE:  # `number` may write this with a power of ten, which has no split into units.
        return f"{number(seconds, digits)} s"
    return " ".join(f"{size} {unit}" for unit, size in _time_parts(seconds, digits).items() if size != "0")


def duration_column(values: Sequence[float], digits: int = USUAL_DIGITS) -> list[str]:
    """Return durations in words that all end in the same unit, so that "2 h 00 min" lines up under "1 h 45 min"."""
    all_split_into_units = all(value == 0 or 1 <= value < MOST_WHOLE for value in values)
    if not all_split_into_units:
        return [duration(value, digits) for value in values]
    units = list(TIME_UNITS)
    all_parts = [_time_parts(value, digits) for value in values]
    # Each duration runs from its own longest unit down to the shortest that any of them needs. Both index `units`.
    all_nonzero = [[index for index, unit in enumerate(units) if parts[unit] != "0"] for parts in all_parts]
    shortest = max((nonzero[-1] for nonzero in all_nonzero if nonzero), default=len(units) - 1)
    texts = []
    for parts, nonzero in zip(all_parts, all_nonzero):
        longest = min(nonzero, default=shortest)
        first_unit, *later_units = units[longest : shortest + 1]
        words = [f"{parts[first_unit]} {first_unit}"]
        words += [f"{parts[unit].zfill(2)} {unit}" for unit in later_units]
        texts.append(" ".join(words))
    return texts


def _time_parts(seconds: float, digits: int) -> dict[str, str]:
    """Return, as text, how many of each time unit make up a duration. Any fraction goes with the seconds."""
    whole, point, fraction = number(seconds, digits).replace(",", "").partition(".")
    parts = {}
    remainder = int(whole)
    for unit, length in TIME_UNITS.items():
        size, remainder = divmod(remainder, length)
        parts[unit] = f"{size:,}"
    parts["s"] += point + fraction
    return parts


def digits_to_tell_apart(values: Sequence[float]) -> int:
    """Return the fewest significant digits, and no fewer than usual, at which different values print differently."""
    distinct = set(values)
    for digits in range(USUAL_DIGITS, _FLOAT_DIGITS):
        if len({number(value, digits) for value in distinct}) == len(distinct):
            return digits
    return _FLOAT_DIGITS


def column(values: Sequence[float], digits: int = USUAL_DIGITS, *, keep_distinct: bool = False) -> list[str]:
    """Return the values as text with the same number of decimals, so that they line up in a table.

    There are enough decimals to show the largest value to `digits` significant digits, and the smallest to two.
    Trailing zeros that all the values share are dropped. With `keep_distinct`, values that differ print differently.
    """
    sizes = [abs(value) for value in values if math.isfinite(value) and value]
    if not sizes:
        return [number(value) for value in values]
    decimals_for_largest = digits - 1 - math.floor(math.log10(max(sizes)))
    decimals_for_smallest = 1 - math.floor(math.log10(min(sizes)))
    decimals = max(decimals_for_largest, decimals_for_smallest, 0)
    while keep_distinct and decimals <= _MOST_DECIMALS and _rounding_merges(values, decimals):
        decimals += 1
    needs_powers_of_ten = decimals > _MOST_DECIMALS or max(sizes) >= MOST_WHOLE
    if needs_powers_of_ten:
        digits = digits_to_tell_apart(values) if keep_distinct else digits
        return [f"{value:.{digits - 1}e}" for value in values]
    fractions = (f"{size:.{decimals}f}".partition(".")[2] for size in sizes)
    decimals_in_use = max(len(fraction.rstrip("0")) for fraction in fractions)
    return [f"{value:,.{decimals_in_use}f}" for value in values]


def _rounding_merges(values: Sequence[float], decimals: int) -> bool:
    """Return whether two different values become equal when they are rounded to so many decimals."""
    return len({round(value, decimals) for value in values}) < len(set(values))


def distinct_texts(first: float, second: float) -> tuple[str, str]:
    """Return two numbers as text, with one digit more than it takes to tell them apart."""
    digits = digits_to_tell_apart([first, second]) + 1
    return number(first, digits), number(second, digits)


def count(how_many: int, noun: str) -> str:
    """Return a number with its noun, as in "1 route" or "1,200 routes"."""
    return f"{how_many:,} {noun}{'' if how_many == 1 else 's'}"


def table(rows: Sequence[Sequence[str]], left: int = 1) -> list[str]:
    """Return a table as indented lines, with the first `left` columns flush left and the rest flush right."""
    printable_rows = [[printable_name(cell) for cell in row] for row in rows]
    column_widths = [max(map(width, cells)) for cells in zip(*printable_rows)]
    lines = []
    for row in printable_rows:
        padded = []
        for index, (cell, column_width) in enumerate(zip(row, column_widths)):
            padding = " " * (column_width - width(cell))
            padded.append(cell + padding if index < left else padding + cell)
        lines.append(f"  {'  '.join(padded)}".rstrip(" "))
    return lines


def printable(text: str) -> str:
    """Return a sentence that is safe to show, whatever the user's names in it contain.

    Line breaks and control codes are spelled out. Each right-to-left name is put between Unicode's isolate marks, so
    that it cannot reorder the words around it.
    """
    text = _escape_control_codes(text)
    if not _has_right_to_left(text):
        return text
    runs = ("".join(run) for _, run in groupby(text, _may_be_in_a_right_to_left_name))
    return "".join(map(_isolate_right_to_left, runs))


def printable_name(name: str) -> str:
    """Return one name, made safe to show by spelling out its control codes.

    If any of it runs right to left, it goes between Unicode's isolate marks, so that it cannot reorder its neighbours.
    """
    name = _escape_control_codes(name)
    return f"{_ISOLATE}{name}{_END_ISOLATE}" if _has_right_to_left(name) else name


def width(text: str) -> int:
    """Return how many columns of a terminal the text takes up."""
    if text.isascii():
        return len(text)
    widths = list(map(_character_width, text))
    # A character of one column takes two if the mark that follows has it drawn as an emoji.
    narrow_emoji = sum(following == _EMOJI_STYLE and columns == 1 for columns, following in zip(widths, text[1:]))
    return sum(widths) + narrow_emoji


def short_names(names: Sequence[Hashable]) -> list[str]:
    """Return the names as labels for a picture, with the long ones shortened.

    Wider and wider cuts are tried until different names stay different. If none does that, the widest is used.
    """
    full_names = [_escape_control_codes(str(name)) for name in names]
    for most_columns in _NAME_WIDTHS:
        cut_names = [shorten_name(name, most_columns) for name in full_names]
        if len(set(cut_names)) == len(set(full_names)):
            break
    return cut_names


def shorten_name(name: str, most_columns: int = _NAME_WIDTHS[0]) -> str:
    """Return the name, with an ellipsis for its middle if it is too wide. Similar names often differ at the end."""
    if width(name) <= most_columns:
        return name
    tail_columns = most_columns // 3
    head_columns = most_columns - 1 - tail_columns
    head, tail = name[:most_columns], name[-most_columns:]
    while width(tail) > tail_columns:
        tail = tail[1:]
    while width(head) > head_columns:
        head = head[:-1]
    return f"{head}\u2026{tail}"


def _escape_control_codes(text: str) -> str:
    """Return the text with each control code spelled out as Python would write it.

    The Unicode isolate marks that `printable` adds are removed first, so that a second call does not spell them out.
    """
    text = _ISOLATED.sub(r"\1", text)
    if text.isprintable():
        return text
    return "".join(character if _is_shown(character) else ascii(character)[1:-1] for character in text)


def _is_shown(character: str) -> bool:
    """Return whether a character may stay as it is: it is printable, or a joiner within a word, or a kind of space."""
    return character.isprintable() or character in _PART_OF_WORDS or unicodedata.category(character) == "Zs"


def _character_width(character: str) -> int:
    """Return the columns that a character takes up: 0 if it joins the one before, 2 if it is wide, and otherwise 1."""
    is_hangul_vowel_or_final = "\u1160" <= character <= "\u11ff"
    if unicodedata.category(character) in _ZERO_WIDTH_CATEGORIES or is_hangul_vowel_or_final:
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def _has_right_to_left(text: str) -> bool:
    return not text.isascii() and any(unicodedata.bidirectional(character) in _RIGHT_TO_LEFT for character in text)


def _may_be_in_a_right_to_left_name(character: str) -> bool:
    """Return False for a left-to-right letter, and for the punctuation that follows a name in our sentences."""
    return unicodedata.bidirectional(character) != "L" and character not in _ENDS_A_NAME


def _isolate_right_to_left(run: str) -> str:
    """Return a run of text with Unicode's isolate marks around it, if it has right-to-left letters.

    Spaces, dashes and full stops at its ends belong to the sentence, and so stay outside the marks.
    """
    name = run.strip(" -.")
    return run.replace(name, f"{_ISOLATE}{name}{_END_ISOLATE}", 1) if _has_right_to_left(name) else run
