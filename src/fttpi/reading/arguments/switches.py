"""`max_sources`: a count for each destination. `min_if_used` is read with the other values on routes."""

from __future__ import annotations

from fttpi.model.errors import InputError
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Sites
from fttpi.reading.tables.conversion import Converted
from fttpi.reading.tables.units import describe, is_plain
from fttpi.reading.tables.vectors import read_whole_numbers


def read_max_sources(given: Converted, destinations: Sites) -> Numbers | None:
    """None if no destination has such a rule."""
    if not is_plain(given.unit):
        raise InputError(f"max_sources is in {describe(given.unit)}, but it counts sources. Write plain numbers.")
    advice = "a whole number, such as 1 for single sourcing"
    return read_whole_numbers(given.value, "max_sources", destinations, 0, advice, "for no limit")
