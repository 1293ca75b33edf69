"""The names of sites and modes as JSON values, and back.

Many JSON readers, JavaScript's among them, hold every number as a double, which changes an integer
beyond 2**53. Such a name is stored as its digits in text. The problem's key `integer_names` lists
those texts, so that they open as integers again and every other text stays text.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.numbers import WHOLE_FLOATS, nearest_float
from fttpi.reading.extremes import MOST_DIGITS
from fttpi.reading.tables.labels import without_numpy_time

INTEGER_NAMES = "integer_names"
ROUTE_MODES = "route_modes"  # the key for the modes of a problem in which no pair repeats

_INTEGER = re.compile(rf"(-?)0*([0-9]{{1,{MOST_DIGITS}}})")


class NameWriter:
    def __init__(self, network: Network) -> None:
        modes = network.routes.stated_modes
        parts = list(_parts([*network.sources.names, *network.destinations.names, *modes]))
        texts = {part for part in parts if isinstance(part, str)}
        self._text_of: dict[int, str] = {}
        for number in filter(_is_long_integer, parts):
            sign, digits = "-" if number < 0 else "", str(abs(number))
            while sign + digits in texts:  # another name is this very text
                digits = "0" + digits
            self._text_of[number] = sign + digits

    def stored(self, name: Any) -> Any:
        if isinstance(name, tuple):
            return [self.stored(part) for part in name]
        value = _as_json_value(name)
        return self._text_of.get(value, value) if isinstance(value, int) else value

    def key(self) -> dict[str, list[str]]:
        """The key that lists the integers stored as text, if there are any."""
        return {INTEGER_NAMES: list(self._text_of.values())} if self._text_of else {}


class NameReader:
    def __init__(self, problem: Mapping[str, Any]) -> None:
        texts = problem.get(INTEGER_NAMES, [])
        advice = f"List the names that are integers as text, of at most {MOST_DIGITS:,} digits."
        if not isinstance(texts, list | tuple | np.ndarray):
            raise InputError(f"{INTEGER_NAMES} is {texts!r:.60}. {advice}")
        self._integer_of: dict[str, int] = {}
        for text in texts:
            if not (isinstance(text, str) and (found := _INTEGER.fullmatch(text))):
                raise InputError(f"{INTEGER_NAMES} holds {text!r:.60}. {advice}")
            self._integer_of[text] = int(found[1] + found[2])

    def opened(self, name: Any) -> Any:
        if isinstance(name, list):
            return tuple(map(self.opened, name))
        return self._integer_of.get(name, name) if isinstance(name, str) else name

    def opened_all(self, names: Any) -> Any:
        """The value of `sources` or `destinations`, which may be null."""
        may_hold_integers = self._integer_of and isinstance(names, tuple | np.ndarray)
        return [self.opened(name) for name in names] if isinstance(names, list) or may_hold_integers else names


def refuse_rounded_names(labels: Iterable[Any], names: Iterable[Any], where: str) -> None:
    """A label that has been through a double equals at most one of the integers that it could have been."""
    long_integers = set(filter(_is_long_integer, _parts(names)))
    rounded = {double: each for each in long_integers if (double := nearest_float(each, 1)) != each}
    for part in _parts(labels) if rounded else ():
        if isinstance(part, float) and part in rounded:
            raise InputError(
                f"{where} has the name {part!r}, which has lost its last digits and could be {rounded[part]}. "
                "Write the name in full."
            )


def _parts(names: Iterable[Any]) -> Iterator[Any]:
    """Every single value among the names, inside tuples too."""
    for name in names:
        if isinstance(name, tuple):
            yield from _parts(name)
        else:
            yield _as_json_value(name)


def _as_json_value(name: Any) -> Any:
    name = without_numpy_time(name)
    if isinstance(name, np.generic):
        name = name.item()
    return name if isinstance(name, str | int) or (isinstance(name, float) and math.isfinite(name)) else str(name)


def _is_long_integer(value: Any) -> bool:
    return isinstance(value, int) and abs(value) >= WHOLE_FLOATS
