"""Headers that are nearly ours: a slip of the pen, a short form, or our name with more words."""

from __future__ import annotations

import difflib
import re

# Short forms are listed only where a column has some. Slips and added units are found for every column of numbers.
_SHORT_FORMS = {
    "standard_time": "standard|std",
    "capacity": "cap|capacities",
    "cost": "costs",
    "min_amount": "min(imum)? (amount|amt|quantity|qty)s?",
    "min_if_used": "min(imum)? ((amount|amt|quantity|qty)s? )?(if|when) used?",
}
_SLIP = 0.85  # the likeness of a header to one of ours, above which it may be a misspelling
_QUALIFIER = re.compile(
    r"(time|max|maximum|limit|route|unit|in|usd|eur|gbp|inr|t|ton|tonne|kg|lb|l|litre|liter|gallon|pallet"
    r"|s|sec|second|min|minute|h|hr|hour|day|week)s?"
)


def resembles(key: str, name: str) -> bool:
    """Whether ignoring a header could silently lose a column: a slip of the pen, a short form, an added unit."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", key).casefold()
    words = re.findall(r"[a-z]+", re.sub(r"([(\[/]|\bper\b).*", "", spaced))
    own_words = name.split("_")
    telling = [word for word in words if not _QUALIFIER.fullmatch(word)]
    with_own = [word for word in words if word in own_words or word in telling]
    less_its_unit = words[:-1] if words and _QUALIFIER.fullmatch(words[-1]) else words  # a slip can spell a unit too
    short_form = _SHORT_FORMS.get(name, name)
    return any(
        re.fullmatch(short_form, " ".join(typed)) or _is_misspelling("".join(typed), "".join(own_words))
        for typed in (words, telling, with_own, less_its_unit)
    )


def _is_misspelling(typed: str, meant: str) -> bool:
    has_letters_swapped = typed[:1] == meant[:1] and sorted(typed) == sorted(meant)
    return has_letters_swapped or difflib.SequenceMatcher(None, typed, meant).ratio() > _SLIP
