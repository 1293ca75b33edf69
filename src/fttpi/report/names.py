"""Users' text, made safe to show and measured as it will be shown."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Sequence
from itertools import groupby

# An isolate lets the text between its two marks run in its own direction, without reordering what is around it.
_ISOLATE, _END_ISOLATE = "\u2068", "\u2069"
_ISOLATED = re.compile(f"{_ISOLATE}([^{_ISOLATE}{_END_ISOLATE}]*){_END_ISOLATE}")
_PART_OF_WORDS = "\u200c\u200d\u200e\u200f"  # joiners and direction marks, which Persian and Indic spelling needs
_RIGHT_TO_LEFT = ("R", "AL")
_ENDS_A_NAME = ",:;<>()="
_NAME_WIDTHS = (18, 24, 36, 60)  # the columns that a name may take in a picture, tried in turn
_EMOJI_STYLE = "\ufe0f"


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
