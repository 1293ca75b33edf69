"""Which column of a long table each header means."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection
from typing import Any

from fttpi.model.errors import InputError
from fttpi.reading.labels import suggestion

NUMBERS = ("actual_time", "standard_time", "capacity", "cost", "min_amount")
_REQUIRED = ("source", "destination", "actual_time")
_COLUMNS = {name.replace("_", ""): name for name in (*_REQUIRED, "mode", *NUMBERS)}
_SHORT_FORM = {"standard_time": "standard|std", "capacity": "cap|capacity|capacities", "cost": "costs?"}
_QUALIFIER = re.compile(
    r"(time|max|maximum|limit|route|unit|in|usd|eur|gbp|inr|t|ton|tonne|kg|lb|l|litre|liter|gallon|pallet"
    r"|s|sec|second|min|minute|h|hr|hour|day|week)s?"
)


def column_of(key: Any) -> str | None:
    """The column that a header means, whatever its case, spacing, quotes or byte-order mark."""
    return _COLUMNS.get(_folded(key))


def content_column(header: str) -> str:
    """Our name for a column of contents."""
    return f"content {header!r}"


def locate(keys: tuple[Any, ...], contents: Collection[str] = ()) -> dict[str, int]:
    """Where each known column stands. `contents` are the headers that impurities name."""
    found: dict[str, int] = {}
    for index, key in enumerate(keys):
        name = column_of(key) or column_of(re.sub(r"\.\d+$", "", str(key)))  # pandas numbers a repeated header
        if name and found.setdefault(name, index) != index:
            raise InputError(f"routes has the column {name!r} twice: {keys[found[name]]!r} and {key!r}. Keep one.")
    found |= {content_column(header): _locate_content(keys, header) for header in contents}
    unknown = [str(key) for index, key in enumerate(keys) if index not in found.values()]
    for name in _REQUIRED:
        if name not in found:
            joined = len(keys) == 1 and re.search("[;\t|]", str(keys[0]))
            advice = f" Read the file with the delimiter {joined[0]!r}." if joined else ""
            raise InputError(f"routes has no column {name!r}; its columns are {list(keys)!r:.300}.{advice}")
    for name in _SHORT_FORM:
        for key in unknown if name not in found else ():
            if _resembles(key, name):
                raise InputError(
                    f"routes has the column {key!r} but none named {name!r}. Rename it if it is that, or else drop it."
                )
    return found


def _folded(key: Any) -> str:
    return re.sub(r"^\u00ef\u00bb\u00bf|[\s_\"\ufeff-]", "", str(key)).casefold()


def _locate_content(keys: tuple[Any, ...], header: str) -> int:
    same = [index for index, key in enumerate(keys) if key == header]
    alike = same or [index for index, key in enumerate(keys) if _folded(key) == _folded(header)]
    if not alike:
        raise InputError(
            f"An impurity's content is {header!r}, which is not a column of routes.{suggestion(header, keys)}"
        )
    if len(alike) > 1:
        raise InputError(f"routes has the column {header!r} twice. Keep one.")
    return alike[0]


def _resembles(key: str, name: str) -> bool:
    """Whether ignoring a header could silently lose a column: a slip of the pen, a short form, an added unit."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", key).casefold()
    words = re.findall(r"[a-z]+", re.sub(r"([(\[/]|\bper\b).*", "", spaced))
    if re.fullmatch(_SHORT_FORM[name], " ".join(word for word in words if not _QUALIFIER.fullmatch(word))):
        return True
    return difflib.SequenceMatcher(None, "".join(words), name.replace("_", "")).ratio() > 0.85
