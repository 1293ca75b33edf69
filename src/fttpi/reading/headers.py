"""Which column of a long table each header means."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fttpi.model.errors import InputError
from fttpi.reading.suggestions import suggestion

LABELS = ("source", "destination", "mode")
NUMBERS = ("actual_time", "standard_time", "capacity", "cost", "min_amount", "load_size")
_SHORT_FORM = {"standard_time": "standard|std", "capacity": "cap|capacity|capacities", "cost": "costs?"}
_QUALIFIER = re.compile(
    r"(time|max|maximum|limit|route|unit|in|usd|eur|gbp|inr|t|ton|tonne|kg|lb|l|litre|liter|gallon|pallet"
    r"|s|sec|second|min|minute|h|hr|hour|day|week)s?"
)


@dataclass(frozen=True)
class Layout:
    """A kind of long table."""

    title: str
    required: tuple[str, ...]
    optional: tuple[str, ...]

    @cached_property
    def names(self) -> dict[str, str]:
        """Our name for each folded header."""
        return {folded(name): name for name in (*self.required, *self.optional)}


ROUTES = Layout("routes", ("source", "destination", "actual_time"), ("mode", *NUMBERS[1:]))
SHIPMENTS = Layout("shipments", ("source", "destination", "amount"), ("mode",))


def content_column(header: str) -> str:
    """Our name for a column of contents."""
    return f"content {header!r}"


class Headers:
    """A header is ours whatever its case, spacing, quotes or byte-order mark."""

    def __init__(self, layout: Layout, renamed: Any, contents: Collection[str] = ()) -> None:
        """`renamed` gives the table's own header for some of our names. `contents` are those that impurities name."""
        if renamed is not None and not isinstance(renamed, Mapping):
            raise InputError(f"columns is {renamed!r:.60}. Write a dict such as {{'source': 'from_id'}}.")
        self._layout, self.title, self._renamed = layout, layout.title, dict(renamed or {})
        self._names = layout.names
        for ours, theirs in self._renamed.items():
            if ours not in self._names.values() and ours not in contents:
                backwards = theirs in self._names.values()
                advice = (
                    f" Our name comes first: {{{theirs!r}: {ours!r}}}."
                    if backwards
                    else suggestion(ours, self._names.values())
                )
                raise InputError(f"columns has the key {ours!r}, which is not one of our columns.{advice}")
        self._contents = {
            header: self._renamed.pop(header, header) if header not in self._names.values() else header
            for header in contents
        }

    def is_ours(self, key: Any) -> bool:
        stated = [*self._renamed.values(), *self._contents.values()]
        return key is not None and (folded(key) in self._names or folded(key) in map(folded, stated))

    def locate(self, keys: tuple[Any, ...]) -> dict[str, int]:
        """Where each of our columns stands."""
        found = {
            ours: _locate(self.title, keys, theirs, f"columns gives {ours} as")
            for ours, theirs in self._renamed.items()
        }
        taken = set(found.values())
        for index, key in enumerate(keys):
            name = self._names.get(folded(key)) or self._names.get(
                folded(re.sub(r"\.\d+$", "", str(key)))
            )  # pandas numbers a repeat
            is_free = index not in taken and name not in self._renamed
            if name and is_free and found.setdefault(name, index) != index:
                raise InputError(
                    f"{self.title} has the column {name!r} twice: {keys[found[name]]!r} and {key!r}. Keep one."
                )
        for name, header in self._contents.items():
            found[content_column(name)] = _locate(self.title, keys, header, "An impurity's content is")
        _require_all(self._layout, keys, found)
        return found


def _require_all(layout: Layout, keys: tuple[Any, ...], found: dict[str, int]) -> None:
    for name in layout.required:
        if name not in found:
            joined = len(keys) == 1 and re.search("[;\t|]", str(keys[0]))
            advice = (
                f"Read the file with the delimiter {joined[0]!r}"
                if joined
                else f"Name it with columns={{{name!r}: ...}}"
            )
            raise InputError(f"{layout.title} has no column {name!r}; its columns are {list(keys)!r:.300}. {advice}.")
    unknown = [str(key) for index, key in enumerate(keys) if index not in found.values()]
    for name in (name for name in _SHORT_FORM if name in layout.optional and name not in found):
        for key in unknown:
            if _resembles(key, name):
                raise InputError(
                    f"{layout.title} has the column {key!r} but none named {name!r}. "
                    f"If it is that, pass columns={{{name!r}: {key!r}}}; or else drop it."
                )


def folded(key: Any) -> str:
    return re.sub(r"^\u00ef\u00bb\u00bf|[\s_\"\ufeff-]", "", str(key)).casefold()


def _locate(title: str, keys: tuple[Any, ...], header: Any, opening: str) -> int:
    same = [index for index, key in enumerate(keys) if key == header]
    alike = same or [index for index, key in enumerate(keys) if folded(key) == folded(header)]
    if not alike:
        raise InputError(f"{opening} {header!r}, which is not a column of {title}.{suggestion(header, keys)}")
    if len(alike) > 1:
        raise InputError(f"{title} has the column {header!r} twice. Keep one.")
    return alike[0]


def _resembles(key: str, name: str) -> bool:
    """Whether ignoring a header could silently lose a column: a slip of the pen, a short form, an added unit."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", key).casefold()
    words = re.findall(r"[a-z]+", re.sub(r"([(\[/]|\bper\b).*", "", spaced))
    if re.fullmatch(_SHORT_FORM[name], " ".join(word for word in words if not _QUALIFIER.fullmatch(word))):
        return True
    return difflib.SequenceMatcher(None, "".join(words), name.replace("_", "")).ratio() > 0.85
