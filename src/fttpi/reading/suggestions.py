"""What a name that is not known may have meant."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Collection, Hashable
from typing import Any

_SLIP = 0.7  # the likeness of two words, from which one may be a slip for the other
_NEAREST = 5  # names, by their likeness as a whole, that are looked at word by word
_LISTED = 12


def suggestion(label: Any, names: Collection[Hashable], unused: Collection[Hashable] | None = None) -> str:
    """A sentence, with its leading space. `unused` are the names that the table lacks, if that is known."""
    by_words = {" ".join(_words(name)): name for name in names}
    for nearest in difflib.get_close_matches(" ".join(_words(label)), by_words, _NEAREST, cutoff=0.5):
        if _is_slip(_words(label), nearest.split()):
            return f" Did you mean {by_words[nearest]!r}?"
    if unused and len(unused) < len(names):
        return f" It does not name {_some(unused)}"
    return f" Choose from {_some(names)}"


def _words(name: Any) -> list[str]:
    letters = unicodedata.normalize("NFKD", str(name)).casefold()
    return re.findall(r"[^\W_]+", "".join(each for each in letters if not unicodedata.combining(each)))


def _is_slip(typed: list[str], meant: list[str]) -> bool:
    """ "Plant C" is no slip for "Plant A", however alike the two are as a whole."""
    if "".join(typed) == "".join(meant) or (typed and typed == meant[: len(typed)]):
        return True
    if len(typed) != len(meant):
        typed, meant = ["".join(typed)], ["".join(meant)]
    return all(
        re.findall(r"\d+", ours) == re.findall(r"\d+", theirs)
        and difflib.SequenceMatcher(None, ours, theirs).ratio() >= _SLIP
        for ours, theirs in zip(typed, meant)
    )


def _some(names: Collection[Hashable]) -> str:
    return f"{', '.join(map(repr, list(names)[:_LISTED]))}{', ...' if len(names) > _LISTED else '.'}"
