"""This module finds our columns among the headers of a long table, which has one row for each route or shipment.

"Our" name for a column is the one that the documentation gives it, such as "actual_time".
"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from fttpi.model.errors import InputError
from fttpi.model.fields import FIELD_BY_NAME, ROUTE_FIELDS
from fttpi.reading.tables.near_misses import advice_on, resembles
from fttpi.reading.tables.suggestions import suggestion

NAME_COLUMNS = ("source", "destination", "mode")  # the columns that hold names

# The header of a column of amounts may end with their unit in brackets, as "Load size (t)" does.
_AMOUNT_COLUMNS = ("amount", *(field.name for field in ROUTE_FIELDS if field.unit == "amount"))
_WITH_AMOUNT_UNIT = re.compile(
    r"(.+?)[(\[] *(?:in )?(t|kt|mt|kg|lb|l|hl|m3|m³|gal|bbl|ton|tonne|litre|liter|gallon|pallet|unit)s? *[)\]]\W*", re.I
)
_UNIT_SYMBOLS = {"tonne": "t", "litre": "l", "liter": "l", "gallon": "gal", "m³": "m3"}


@dataclass(frozen=True)
class Layout:
    """A layout is a kind of long table: its name in messages, and our names for its columns."""

    title: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    takes_columns: bool = True  # whether the caller can map its headers, with the argument `columns`

    @cached_property
    def names(self) -> dict[str, str]:
        """Return our name for each column, keyed by its `folded` form."""
        return {folded(name): name for name in (*self.required, *self.optional)}


ROUTES = Layout(
    "routes",
    required=("source", "destination", "actual_time"),
    optional=("mode", *(field.name for field in ROUTE_FIELDS if field.name != "actual_time")),
)
SHIPMENTS = Layout("shipments", required=("source", "destination", "amount"), optional=("mode",))


def content_column(header: str) -> str:
    """Return the key under which a long table keeps the impurity's contents or the total's weights under a header.

    The prefix keeps a header such as "cost" from clashing with the standard column of that name.
    """
    return f"content {header!r}"


class _AmountHeader(NamedTuple):
    """An amount header is one such as "Load size (t)", split into our name for the column and the unit."""

    name: str
    unit: str


class Headers:
    """A `Headers` matches the headers of one table with our columns, whatever their case, spacing or quotes."""

    def __init__(
        self, layout: Layout, renamed: Any, contents: Mapping[str, str] | None = None, given: Collection[str] = ()
    ) -> None:
        """Check the caller's mapping of headers, and note which columns are to be looked for.

        Args:
            renamed: the caller's argument `columns`, which gives the table's own header for some of our names.
            contents: the headers that impurities and totals name, each with the words for what names it.
            given: our columns that came as options instead. A header that resembles one of them is not refused.
        """
        if renamed is not None and not isinstance(renamed, Mapping):
            raise InputError(f"columns is {renamed!r:.60}. Write a dict such as {{'source': 'from_id'}}.")
        self.title = layout.title
        self.units: dict[str, str] = {}  # by our name, the units that the located headers state
        self._layout = layout
        self._name_by_folded_header = layout.names
        self._header_by_name = dict(renamed or {})
        self._given_as_options = given
        self._where_by_content = contents or {}  # by a content's name, the words for the argument that names it
        self._require_known_keys()
        # The caller may map the name of a content to a header too, unless it is also the name of a column of ours.
        self._content_headers = {
            name: name if name in self._name_by_folded_header.values() else self._header_by_name.pop(name, name)
            for name in self._where_by_content
        }

    def _require_known_keys(self) -> None:
        """Refuse a key of the argument `columns` that is neither a column of ours nor the name of a content."""
        our_names = self._name_by_folded_header.values()
        for name, header in self._header_by_name.items():
            if name in our_names or name in self._where_by_content:
                continue
            is_backwards = header in our_names
            advice = (
                f" Our name comes first: {{{header!r}: {name!r}}}." if is_backwards else suggestion(name, our_names)
            )
            raise InputError(f"columns has the key {name!r}, which is not one of our columns.{advice}")

    def is_ours(self, key: Any) -> bool:
        """Return whether a column under the header `key` would be read.

        It would if the header is a standard name such as "source", one that the caller named, or the name of an amount
        with its unit, such as "Load size (t)".
        """
        stated_headers = [*self._header_by_name.values(), *self._content_headers.values()]
        is_named = folded(key) in self._name_by_folded_header or folded(key) in map(folded, stated_headers)
        return key is not None and (is_named or self._amount_header(key) is not None)

    def locate(self, keys: tuple[Any, ...]) -> dict[str, int]:
        """Return the position of each of our columns among the headers `keys`, by our name for it.

        Our names are the documented ones, such as "actual_time". The caller's mapping of headers takes precedence.
        Refuse a table that lacks a required column, has a column twice, or has a header that is nearly ours.
        """
        positions = {
            name: _position_of(header, keys, self.title, error_prefix=f"columns gives {name} as")
            for name, header in self._header_by_name.items()
        }
        mapped_by_caller = set(positions.values())
        for index, key in enumerate(keys):
            name = self._our_name(key)
            if name is not None and index not in mapped_by_caller and name not in self._header_by_name:
                self._add_position(positions, name, index, keys)
        for name, header in self._content_headers.items():
            error_prefix = f"{self._where_by_content[name]} is"
            positions[content_column(name)] = _position_of(header, keys, self.title, error_prefix)
        positions |= self._locate_amounts_with_units(keys, positions)
        _refuse_missing_columns(self._layout, keys, positions)
        _refuse_near_misses(self._layout, keys, positions, self._given_as_options)
        return positions

    def _our_name(self, key: Any) -> str | None:
        """Return our name for a header, or None. pandas numbers a repeated header, so "cost.1" is a second "cost"."""
        without_number = re.sub(r"\.\d+$", "", str(key))
        return self._name_by_folded_header.get(folded(key)) or self._name_by_folded_header.get(folded(without_number))

    def _add_position(self, positions: dict[str, int], name: str, index: int, keys: tuple[Any, ...]) -> None:
        """Put the `index` of our column `name` into `positions`. Refuse a second header for the same column."""
        first = positions.setdefault(name, index)
        if first != index:
            raise InputError(
                f"{self.title} has the column {name!r} twice: {keys[first]!r} and {keys[index]!r}. Keep one."
            )

    def _locate_amounts_with_units(self, keys: tuple[Any, ...], claimed: dict[str, int]) -> dict[str, int]:
        """Return the positions of headers such as "Load size (t)", and note their units.

        `claimed` has the positions of the columns that have been found under other headers, which take precedence.
        """
        positions: dict[str, int] = {}
        for index, key in enumerate(keys):
            header = self._amount_header(key)
            if header is None or index in claimed.values():
                continue
            name, unit = header
            if name in claimed or name in self._given_as_options:
                continue
            self._add_position(positions, name, index, keys)
            if self.units.setdefault(name, unit) != unit:
                raise InputError(f"{self.title} has {name} both in {self.units[name]} and in {unit}. Use one unit.")
        return positions

    def _amount_header(self, key: Any) -> _AmountHeader | None:
        """Return our name and the unit of a header such as "Load size (t)", or None for any other header.

        Only a unit of amount will do. Other words in brackets, as in "capacity (%)", may change the column's sense.
        """
        match = _WITH_AMOUNT_UNIT.fullmatch(str(key))
        if match is None:
            return None
        name = self._name_by_folded_header.get(folded(match[1]))
        if name is None or name not in _AMOUNT_COLUMNS:
            return None
        unit = match[2].casefold()
        return _AmountHeader(name, _UNIT_SYMBOLS.get(unit, unit))


def _refuse_missing_columns(layout: Layout, keys: tuple[Any, ...], positions: dict[str, int]) -> None:
    """Refuse a table that lacks a required column. A single header full of delimiters shows a misread file.

    `keys` are the table's headers, and `positions` has the columns that were found among them.
    """
    for name in layout.required:
        if name in positions:
            continue
        delimiter = re.search("[;\t|]", str(keys[0])) if len(keys) == 1 else None
        if delimiter:
            advice = f"Read the file with the delimiter {delimiter[0]!r}"
        elif layout.takes_columns:
            advice = f"Name it with columns={{{name!r}: ...}}"
        else:
            advice = f"Rename one to {name!r}"
        raise InputError(f"{layout.title} has no column {name!r}; its columns are {list(keys)!r:.300}. {advice}.")


def _refuse_near_misses(
    layout: Layout, keys: tuple[Any, ...], positions: dict[str, int], given: Collection[str]
) -> None:
    """Refuse an unread header that resembles an absent column of numbers, since its rule would be lost in silence.

    `positions` are our columns that were found, and `given` are those that came as options instead.
    """
    unread = [str(key) for index, key in enumerate(keys) if index not in positions.values()]
    absent = [name for name in layout.optional if name not in (*NAME_COLUMNS, *positions, *given)]
    for name in absent:
        for key in unread:
            if resembles(key, name):
                advice = advice_on(key, FIELD_BY_NAME[name])
                raise InputError(f"{layout.title} has the column {key!r} but none named {name!r}. {advice}")


def folded(key: Any) -> str:
    """Return a header in lower case, without spaces, underscores, hyphens, quotes or a byte-order mark.

    Headers are compared in this form. The pattern starts with the mark as it looks when UTF-8 is read as Latin-1.
    """
    return re.sub(r"^\u00ef\u00bb\u00bf|[\s_\"\ufeff-]", "", str(key)).casefold()


def _position_of(header: Any, keys: tuple[Any, ...], title: str, error_prefix: str) -> int:
    """Return the position among `keys` of a header that the caller named. An exact match is preferred.

    Failing that, letter case and spacing are ignored. `title` names the table in messages, and `error_prefix` begins
    the message for a header that is not there.
    """
    exact_matches = [index for index, key in enumerate(keys) if key == header]
    matches = exact_matches or [index for index, key in enumerate(keys) if folded(key) == folded(header)]
    if not matches:
        raise InputError(f"{error_prefix} {header!r}, which is not a column of {title}.{suggestion(header, keys)}")
    if len(matches) > 1:
        raise InputError(f"{title} has the column {header!r} twice. Keep one.")
    return matches[0]
