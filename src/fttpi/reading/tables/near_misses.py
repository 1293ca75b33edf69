"""Headers that are nearly ours: a slip of the pen, a short form, or our name with more words."""

from __future__ import annotations

import difflib
import re
from itertools import combinations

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

_MEANINGS = {
    "standard_time": "the time that a whole route should take",
    "capacity": "the most that a route carries in all",
    "cost": "the cost of each unit shipped",
    "min_amount": "the least that a route carries in all",
    "load_size": "the amount in one whole load",
    "min_if_used": "the least that a route carries if it is used",
}

# The words that may stand beside one of our names in a header, and leave its meaning as it is.
_AMOUNT_UNITS = "unit|t|mt|ton|tonne|kg|lb|l|litre|liter|gal|gallon|bbl|pallet"
_TIME_UNITS = "time|s|sec|second|min|minute|h|hh|mm|hr|hour|day|week"
_CURRENCIES = "usd|eur|euro|gbp|inr|chf|jpy|cny|cad|aud"
_HARMLESS = {
    "standard_time": f"route|{_TIME_UNITS}",
    "capacity": f"route|max|maximum|limit|{_AMOUNT_UNITS}",
    "cost": f"per|{_CURRENCIES}|{_AMOUNT_UNITS}",
    "min_amount": f"route|{_AMOUNT_UNITS}",
    "load_size": f"route|{_AMOUNT_UNITS}",
    "min_if_used": f"route|{_AMOUNT_UNITS}",
}


def advice_on(key: str, name: str) -> str:
    """Say what our column `name` holds, and what to do with a header that resembles it.

    A mapping is offered only if the header means the same. "cost_per_trip", read as a cost for each unit shipped,
    would give a wrong plan.
    """
    meaning = f"That column holds {_MEANINGS[name]}"
    if _means_the_same(key, name):
        return f"{meaning}. If this one does, pass columns={{{name!r}: {key!r}}}; or else drop it."
    return f"{meaning}, and this header suggests something else. Work that out in a new column, or drop this one."


def _means_the_same(key: str, name: str) -> bool:
    """Return whether the header is some spelling of `name`, with no words after or before it but harmless ones."""
    is_a_share = "%" in key
    is_a_rate = name != "cost" and re.search(r"/|\bper\b", _spaced(key))
    if is_a_share or is_a_rate:
        return False
    words = re.findall("[a-z]+", _spaced(key))
    is_harmless = [bool(re.fullmatch(f"(in|{_HARMLESS[name]})s?", word)) for word in words]
    for start, stop in combinations(range(len(words) + 1), 2):
        is_rest_harmless = all(is_harmless[:start] + is_harmless[stop:])
        if is_rest_harmless and _spells(words[start:stop], name) and not _has_spare_word(words[start:stop], name):
            return True
    return False


def _has_spare_word(words: list[str], name: str) -> bool:
    """Return whether the name is there without the first or the last word, as it is in "min_standard_time"."""
    return name.replace("_", "") in ("".join(words[1:]), "".join(words[:-1]))


def resembles(key: str, name: str) -> bool:
    """Whether ignoring a header could silently lose a column: a slip of the pen, a short form, an added unit."""
    words = re.findall(r"[a-z]+", re.sub(r"([(\[/]|\bper\b).*", "", _spaced(key)))
    own_words = name.split("_")
    telling = [word for word in words if not _QUALIFIER.fullmatch(word)]
    with_own = [word for word in words if word in own_words or word in telling]
    less_its_unit = words[:-1] if words and _QUALIFIER.fullmatch(words[-1]) else words  # a slip can spell a unit too
    return any(_spells(typed, name) for typed in (words, telling, with_own, less_its_unit))


def _spaced(key: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", key).casefold()


def _spells(words: list[str], name: str) -> bool:
    """Return whether the words are our name, a short form of it, or a misspelling."""
    is_short_form = re.fullmatch(_SHORT_FORMS.get(name, name), " ".join(words))
    return bool(is_short_form) or _is_misspelling("".join(words), name.replace("_", ""))


def _is_misspelling(typed: str, meant: str) -> bool:
    has_letters_swapped = typed[:1] == meant[:1] and sorted(typed) == sorted(meant)
    return has_letters_swapped or difflib.SequenceMatcher(None, typed, meant).ratio() > _SLIP
