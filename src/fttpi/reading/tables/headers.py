"""Which column of a long table each header means."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fttpi.model.errors import InputError
from fttpi.reading.tables.labels import suggestion
from fttpi.reading.tables.near_misses import advice_on, resembles

LABELS = ("source", "destination", "mode")
NUMBERS = ("actual_time", "standard_time", "capacity", "cost", "min_amount", "load_size", "min_if_used")
ROUTE_AMOUNTS = ("capacity", "min_amount", "load_size", "min_if_used")  # in the unit of supply and demand
ROUTE_MINIMUMS = ("min_amount", "min_if_used")  # where None means 0, and not inf

_WITH_AMOUNT_UNIT = re.compile(
    r"(.+?)[(\[] *(?:in )?(t|kt|mt|kg|lb|l|hl|m3|m³|gal|bbl|ton|tonne|litre|liter|gallon|pallet|unit)s? *[)\]]\W*", re.I
)


@dataclass(frozen=True)
class Layout:
    """A kind of long table."""

    title: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    takes_columns: bool = True  # whether the caller can map its headers, with the argument `columns`

    @cached_property
    def names(self) -> dict[str, str]:
        """Our name for each folded header."""
        return {folded(name): name for name in (*self.required, *self.optional)}


ROUTES = Layout("routes", ("source", "destination", "actual_time"), ("mode", *NUMBERS[1:]))
SHIPMENTS = Layout("shipments", ("source", "destination", "amount"), ("mode",))


def content_column(header: str) -> str:
    """Our name for a column of contents or weights."""
    return f"content {header!r}"


class Headers:
    """A header is ours whatever its case, spacing, quotes or byte-order mark."""

    def __init__(
        self, layout: Layout, renamed: Any, contents: Mapping[str, str] | None = None, given: Collection[str] = ()
    ) -> None:
        """`renamed` gives the table's own header for some of our names.

        `contents` are the headers that impurities and totals name, each with the words for what names it.
        `given` are the columns that came as options instead, so a header that is only like theirs loses no rule.
        """
        if renamed is not None and not isinstance(renamed, Mapping):
            raise InputError(f"columns is {renamed!r:.60}. Write a dict such as {{'source': 'from_id'}}.")
        self._layout, self.title, self._renamed = layout, layout.title, dict(renamed or {})
        self._names, self._given, self._named_by = layout.names, given, contents or {}
        self.units: dict[str, str] = {}  # by our name, the units that the located headers state
        for ours, theirs in self._renamed.items():
            if ours not in self._names.values() and ours not in self._named_by:
                backwards = theirs in self._names.values()
                advice = (
                    f" Our name comes first: {{{theirs!r}: {ours!r}}}."
                    if backwards
                    else suggestion(ours, self._names.values())
                )
                raise InputError(f"columns has the key {ours!r}, which is not one of our columns.{advice}")
        self._contents = {
            header: self._renamed.pop(header, header) if header not in self._names.values() else header
            for header in self._named_by
        }

    def is_ours(self, key: Any) -> bool:
        stated = [*self._renamed.values(), *self._contents.values()]
        is_named = folded(key) in self._names or folded(key) in map(folded, stated)
        return key is not None and (is_named or self._amount_with_unit(key) is not None)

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
            found[content_column(name)] = _locate(self.title, keys, header, f"{self._named_by[name]} is")
        found |= self._amounts_with_units(keys, found)
        _require_all(self._layout, keys, found)
        _refuse_near_misses(self._layout, keys, found, self._given)
        return found

    def _amounts_with_units(self, keys: tuple[Any, ...], found: dict[str, int]) -> dict[str, int]:
        """Where headers such as "Load size (t)" stand, for the columns that no other header has claimed."""
        located: dict[str, int] = {}
        for index, key in enumerate(keys):
            amount = self._amount_with_unit(key)
            if amount is None or amount[0] in (*found, *self._given) or index in found.values():
                continue
            name, unit = amount
            if located.setdefault(name, index) != index:
                raise InputError(
                    f"{self.title} has the column {name!r} twice: {keys[located[name]]!r} and {key!r}. Keep one."
                )
            if self.units.setdefault(name, unit) != unit:
                raise InputError(f"{self.title} has {name} both in {self.units[name]} and in {unit}. Use one unit.")
        return located

    def _amount_with_unit(self, key: Any) -> tuple[str, str] | None:
        """Our name for the column and its unit. Other words in brackets, as in "capacity (%)", may change its sense."""
        match = _WITH_AMOUNT_UNIT.fullmatch(str(key))
        if match is None or (name := self._names.get(folded(match[1]))) not in (*ROUTE_AMOUNTS, "amount"):
            return None
        unit = match[2].casefold()
        return name, {"tonne": "t", "litre": "l", "liter": "l", "gallon": "gal", "m³": "m3"}.get(unit, unit)


def _require_all(layout: Layout, keys: tuple[Any, ...], found: dict[str, int]) -> None:
    for name in layout.required:
        if name not in found:
            joined = len(keys) == 1 and re.search("[;\t|]", str(keys[0]))
            advice = f"Name it with columns={{{name!r}: ...}}" if layout.takes_columns else f"Rename one to {name!r}"
            if joined:
                advice = f"Read the file with the delimiter {joined[0]!r}"
            raise InputError(f"{layout.title} has no column {name!r}; its columns are {list(keys)!r:.300}. {advice}.")


def _refuse_near_misses(layout: Layout, keys: tuple[Any, ...], found: dict[str, int], given: Collection[str]) -> None:
    """An optional column of numbers holds a rule, which would be lost in silence under a header that is nearly ours."""
    unknown = [str(key) for index, key in enumerate(keys) if index not in found.values()]
    for name in (name for name in layout.optional if name not in (*LABELS, *found, *given)):
        for key in unknown:
            if resembles(key, name):
                raise InputError(
                    f"{layout.title} has the column {key!r} but none named {name!r}. {advice_on(key, name)}"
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
