"""This module suggests what an unknown name may have meant, such as that of a site, a mode, a total or an option."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Collection, Hashable
from typing import Any

# Likeness is the ratio of `difflib.SequenceMatcher`, from 0 to 1.
_CANDIDATE_LIKENESS = 0.5  # from which a whole name is a candidate for "Did you mean"
_MOST_CANDIDATES = 5  # that are then compared with the label word by word
_MISSPELLING_LIKENESS = 0.7  # from which one word may be a misspelling of another
_MOST_NAMES_SHOWN = 12  # in one message


def suggestion(label: Any, names: Collection[Hashable], unused: Collection[Hashable] | None = None) -> str:
    """Return a sentence, with a leading space, that says which of `names` an unknown label may have meant.

    `unused` are the names that the rest of the caller's table does not use, if those are known.
    """
    typed_words = _words(label)
    name_by_words = {" ".join(_words(name)): name for name in names}
    candidates = difflib.get_close_matches(
        " ".join(typed_words), name_by_words, n=_MOST_CANDIDATES, cutoff=_CANDIDATE_LIKENESS
    )
    for candidate in candidates:
        if _is_misspelling(typed_words, candidate.split()):
            return f" Did you mean {name_by_words[candidate]!r}?"
    if unused and len(unused) < len(names):
        return f" It does not name {_first_names(unused)}"
    return f" Choose from {_first_names(names)}"


def _words(name: Any) -> list[str]:
    """Return the words of a name, without letter case, accents or punctuation."""
    decomposed = unicodedata.normalize("NFKD", str(name)).casefold()
    unaccented = "".join(character for character in decomposed if not unicodedata.combining(character))
    return re.findall(r"[^\W_]+", unaccented)


def _is_misspelling(typed: list[str], meant: list[str]) -> bool:
    """Return whether the `typed` words are the `meant` ones, but spaced otherwise, cut short or slightly misspelt.

    Each word must resemble its counterpart and have the same digits. So "Plant C" is no misspelling of "Plant A",
    however alike the two are as a whole.
    """
    is_spaced_otherwise = "".join(typed) == "".join(meant)
    is_cut_short = bool(typed) and typed == meant[: len(typed)]
    if is_spaced_otherwise or is_cut_short:
        return True
    if len(typed) != len(meant):
        return _is_misspelt_word("".join(typed), "".join(meant))
    return all(map(_is_misspelt_word, typed, meant))


def _is_misspelt_word(typed: str, meant: str) -> bool:
    """Return whether two words are much alike. Their digits must agree, since "mine12" is no typo for "mine13"."""
    has_same_digits = re.findall(r"\d+", typed) == re.findall(r"\d+", meant)
    return has_same_digits and difflib.SequenceMatcher(None, typed, meant).ratio() >= _MISSPELLING_LIKENESS


def _first_names(names: Collection[Hashable]) -> str:
    """Return the first few names as the end of a sentence, which trails off if there are more."""
    shown = ", ".join(map(repr, list(names)[:_MOST_NAMES_SHOWN]))
    ending = ", ..." if len(names) > _MOST_NAMES_SHOWN else "."
    return shown + ending
