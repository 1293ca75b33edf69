"""Names that every reader of MPS accepts."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence

from fttpi.model.arrays import Indices

_LONGEST_WORD = 32  # so that a name of four words is within the 160 characters that COIN-OR reads
_LATIN_LETTER = re.compile(r"LATIN (SMALL|CAPITAL) (?:LETTER|LIGATURE) (?:DOTLESS )?([A-Z]{1,2})(?: WITH .*)?")


def picked(texts: list[str], places: Indices) -> list[str]:
    return [texts[place] for place in places.tolist()]


def words_for(names: Sequence[Hashable], noun: str) -> list[str]:
    """A different word for each name. One that has no Latin letter or digit goes by its position."""
    return unique(spelled(name) or f"{noun}_{position}" for position, name in enumerate(names))


def spelled(name: Hashable) -> str:
    """In ASCII letters, digits and underscores. A long name keeps its end, where names that are alike often differ."""
    text = str(name)
    if not text.isascii():
        text = "".join(map(_plain_letter, unicodedata.normalize("NFKD", text.replace("\u00df", "ss"))))
    word = "_".join(re.findall("[A-Za-z0-9]+", text))
    half = _LONGEST_WORD // 2
    return word if len(word) <= _LONGEST_WORD else f"{word[: half - 1]}_{word[-half:]}"


def _plain_letter(character: str) -> str:
    """An accent is dropped, and a letter with a stroke loses it."""
    if unicodedata.combining(character):
        return ""
    match = _LATIN_LETTER.fullmatch(unicodedata.name(character, ""))
    if match is None:
        return character
    return match[2].lower() if match[1] == "SMALL" else match[2]


def unique(names: Iterable[str]) -> list[str]:
    """The second of a name ends in `__2`, and so on."""
    found = list(names)
    taken = set(found)
    if len(taken) == len(found):
        return found
    uses: dict[str, int] = {}
    for place, name in enumerate(found):
        uses[name] = uses.get(name, 0) + 1
        if uses[name] > 1:
            while f"{name}__{uses[name]}" in taken:
                uses[name] += 1
            found[place] = f"{name}__{uses[name]}"
    return found
