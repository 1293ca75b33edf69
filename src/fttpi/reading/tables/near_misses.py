"""This module recognises a header that is nearly ours: a misspelling, a short form, or our name with more words."""

from __future__ import annotations

import difflib
import re
from itertools import combinations

from fttpi.model.fields import Field

# A column needs no entry here. Misspellings and added units are found for every column of numbers.
_SHORT_FORMS = {
    "standard_time": "standard|std",
    "capacity": "cap|capacities",
    "cost": "costs",
    "min_amount": "min(imum)? (amount|amt|quantity|qty)s?",
    "min_if_used": "min(imum)? ((amount|amt|quantity|qty)s? )?(if|when) used?",
}
_MISSPELLING_LIKENESS = 0.85  # A header whose likeness to ours, from 0 to 1, is above this may be a misspelling.

# These words are often added to a header, so they are set aside when it is compared with ours.
_QUALIFIER = re.compile(
    r"(time|max|maximum|limit|route|unit|in|usd|eur|gbp|inr|t|ton|tonne|kg|lb|l|litre|liter|gallon|pallet"
    r"|s|sec|second|min|minute|h|hr|hour|day|week)s?"
)

# Filler words may stand beside one of our names in a header, and leave its meaning as it is.
_AMOUNT_UNITS = "unit|t|mt|ton|tonne|kg|lb|l|litre|liter|gal|gallon|bbl|pallet"
_TIME_UNITS = "time|s|sec|second|min|minute|h|hh|mm|hr|hour|day|week"
_CURRENCIES = "usd|eur|euro|gbp|inr|chf|jpy|cny|cad|aud"
_FILLER_WORDS_BY_UNIT: dict[str | None, str] = {
    "time": f"route|{_TIME_UNITS}",
    "amount": f"route|{_AMOUNT_UNITS}",
    "money": f"route|{_CURRENCIES}",
    "money per amount": f"per|{_CURRENCIES}|{_AMOUNT_UNITS}",
    "count": "route",
}
_FILLER_WORDS_OF_CAPACITY = "max|maximum|limit"


def advice_on(header: str, field: Field) -> str:
    """Return sentences that say what our column holds, and what to do with a header that resembles its name.

    A mapping is offered only if the header means the same. "cost_per_trip", read as a cost for each unit shipped,
    would give a wrong plan.
    """
    meaning = f"That column holds {field.meaning}"
    if _means_the_same(header, field):
        return f"{meaning}. If this one does, pass columns={{{field.name!r}: {header!r}}}; or else drop it."
    return f"{meaning}, and this header suggests something else. Work that out in a new column, or drop this one."


def _means_the_same(header: str, field: Field) -> bool:
    """Return whether a header is some spelling of the field's name, with only filler words before and after it.

    A filler word, such as a unit, leaves the meaning as it is. So "max capacity in tons" means `capacity`, but
    "spare capacity", "capacity (%)" and "capacity per day" do not.
    """
    spaced = _with_spaces(header)
    is_a_percentage = "%" in header
    is_an_unexpected_rate = field.unit != "money per amount" and re.search(r"/|\bper\b", spaced)
    if is_a_percentage or is_an_unexpected_rate:
        return False
    filler_words = _FILLER_WORDS_BY_UNIT[field.unit]
    if field.name == "capacity":
        filler_words += f"|{_FILLER_WORDS_OF_CAPACITY}"
    words = re.findall("[a-z]+", spaced)
    is_filler = [bool(re.fullmatch(f"(in|{filler_words})s?", word)) for word in words]
    # Each run of neighbouring words is tried as the field's name.
    for start, stop in combinations(range(len(words) + 1), 2):
        core_words = words[start:stop]
        rest_is_filler = all(is_filler[:start] + is_filler[stop:])
        if rest_is_filler and _is_spelling_of(core_words, field.name) and not _has_spare_word(core_words, field.name):
            return True
    return False


def _has_spare_word(words: list[str], name: str) -> bool:
    """Return whether the `words` are exactly a column's `name`, with one more word at either end.

    "min_standard_time" is so like "standard_time" that it would pass for a misspelling, but it means something else.
    """
    return name.replace("_", "") in ("".join(words[1:]), "".join(words[:-1]))


def resembles(header: str, name: str) -> bool:
    """Return whether a header may be meant as our column `name`: misspelt, shortened, or with a unit added."""
    without_brackets_or_rate = re.sub(r"([(\[/]|\bper\b).*", "", _with_spaces(header))
    words = re.findall(r"[a-z]+", without_brackets_or_rate)
    # A qualifier is a word that is often added to a header, such as "max" or "kg".
    without_qualifiers = [word for word in words if not _QUALIFIER.fullmatch(word)]
    # A word of our own name may be a qualifier too, as "min" is in "min_amount".
    words_of_name = name.split("_")
    without_added_qualifiers = [word for word in words if word in words_of_name or word in without_qualifiers]
    # A misspelt word may look like a qualifier, so one variant drops only the last word.
    without_last_qualifier = words[:-1] if words and _QUALIFIER.fullmatch(words[-1]) else words
    variants = words, without_qualifiers, without_added_qualifiers, without_last_qualifier
    return any(_is_spelling_of(variant, name) for variant in variants)


def _with_spaces(header: str) -> str:
    """Return a header in lower case, with spaces between the words of snake_case and camelCase."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header).casefold()


def _is_spelling_of(words: list[str], name: str) -> bool:
    """Return whether the words are a column's `name`, a short form such as "cap" for "capacity", or a misspelling."""
    is_short_form = re.fullmatch(_SHORT_FORMS.get(name, name), " ".join(words))
    return bool(is_short_form) or _is_misspelling("".join(words), name.replace("_", ""))


def _is_misspelling(typed: str, meant: str) -> bool:
    """Return whether `typed` is close to `meant`, or has the same letters in another order after the first."""
    has_letters_swapped = typed[:1] == meant[:1] and sorted(typed) == sorted(meant)
    return has_letters_swapped or difflib.SequenceMatcher(None, typed, meant).ratio() > _MISSPELLING_LIKENESS
