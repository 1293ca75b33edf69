"""This module turns the names of sites and modes into JSON values, and back.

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
    """A name writer stores the names of one problem, and gives each long integer a text that no other name has."""

    def __init__(self, network: Network) -> None:
        """Choose a text for each name that is an integer too long for a double, since JSON readers would round it."""
        modes = network.routes.stated_modes
        parts = list(_name_parts([*network.sources.names, *network.destinations.names, *modes]))
        texts = {part for part in parts if isinstance(part, str)}
        self._text_of: dict[int, str] = {}
        for number in filter(_is_long_integer, parts):
            sign = "-" if number < 0 else ""
            digits = str(abs(number))
            while sign + digits in texts:  # Another name is this very text, so leading zeros tell the two apart.
                digits = "0" + digits
            self._text_of[number] = sign + digits

    def stored(self, name: Any) -> Any:
        """Return a name as a JSON value. A tuple becomes a list, and an integer too long for a double becomes text."""
        if isinstance(name, tuple):
            return [self.stored(part) for part in name]
        value = _as_json_value(name)
        return self._text_of.get(value, value) if isinstance(value, int) else value

    def integer_names_entry(self) -> dict[str, list[str]]:
        """Return the stored problem's entry that lists the integer names written as text, or {} if there are none."""
        return {INTEGER_NAMES: list(self._text_of.values())} if self._text_of else {}


class NameReader:
    """A name reader opens the names in one stored problem, or in a record that belongs to it."""

    def __init__(self, problem: Mapping[str, Any]) -> None:
        """Note which texts stand for integer names, which a stored `problem` lists if a double would round them."""
        texts = problem.get(INTEGER_NAMES, [])
        advice = f"List the names that are integers as text, of at most {MOST_DIGITS:,} digits."
        if not isinstance(texts, list | tuple | np.ndarray):
            raise InputError(f"{INTEGER_NAMES} is {texts!r:.60}. {advice}")
        self._integer_of: dict[str, int] = {}
        for text in texts:
            match = _INTEGER.fullmatch(text) if isinstance(text, str) else None
            if match is None:
                raise InputError(f"{INTEGER_NAMES} holds {text!r:.60}. {advice}")
            sign, digits = match.groups()
            self._integer_of[text] = int(sign + digits)

    def opened(self, name: Any) -> Any:
        """Return the name that a JSON value stands for. A list becomes a tuple, and a long integer's text an int."""
        if isinstance(name, list):
            return tuple(map(self.opened, name))
        return self._integer_of.get(name, name) if isinstance(name, str) else name

    def opened_all(self, names: Any) -> Any:
        """Return a stored list of names, with each opened. Anything else, such as a null, is left for validation."""
        # A tuple or an array is not from JSON, so it is copied only if some of its text may stand for integers.
        may_hold_integers = self._integer_of and isinstance(names, tuple | np.ndarray)
        return [self.opened(name) for name in names] if isinstance(names, list) or may_hold_integers else names


def refuse_rounded_names(labels: Iterable[Any], names: Iterable[Any], where: str) -> None:
    """Refuse a label that is a float to which a long integer among `names` rounds, without being equal to it.

    Such a label has been through a double, and could be matched with the wrong one of several neighbouring integers.
    """
    integer_by_double = {}
    for integer in set(filter(_is_long_integer, _name_parts(names))):
        double = nearest_float(integer, 1)
        if double != integer:
            integer_by_double[double] = integer
    if not integer_by_double:
        return
    for part in _name_parts(labels):
        if isinstance(part, float) and part in integer_by_double:
            raise InputError(
                f"{where} has the name {part!r}, which has lost its last digits and could be "
                f"{integer_by_double[part]}. Write the name in full."
            )


def _name_parts(names: Iterable[Any]) -> Iterator[Any]:
    """Yield every single value among the names as a JSON value, including those inside tuples."""
    for name in names:
        if isinstance(name, tuple):
            yield from _name_parts(name)
        else:
            yield _as_json_value(name)


def _as_json_value(name: Any) -> Any:
    """Return a single name as text, an int or a finite float. Any other name, such as a date, becomes its text."""
    name = without_numpy_time(name)
    if isinstance(name, np.generic):
        name = name.item()
    fits_json = isinstance(name, str | int) or (isinstance(name, float) and math.isfinite(name))
    return name if fits_json else str(name)


def _is_long_integer(value: Any) -> bool:
    """Return whether a value is an integer so large that a double may not hold it exactly."""
    return isinstance(value, int) and abs(value) >= WHOLE_FLOATS
