"""`max_sources`: a count for each destination. `min_if_used` is read with the other values on routes."""

from __future__ import annotations

import math

import numpy as np

from fttpi.model.errors import InputError
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Sites
from fttpi.reading.door import Admitted
from fttpi.reading.faults import require
from fttpi.reading.forms import is_scalar
from fttpi.reading.units import describe, is_plain
from fttpi.reading.vectors import read_partial_vector, read_scalar


def read_max_sources(given: Admitted, destinations: Sites) -> Numbers | None:
    """None if no destination has such a rule."""
    if not is_plain(given.unit):
        raise InputError(f"max_sources is in {describe(given.unit)}, but it counts sources. Write plain numbers.")
    value = given.value
    most = read_scalar(value) if is_scalar(value) else read_partial_vector(value, "max_sources", destinations, math.inf)
    is_a_count = np.asarray((most.values >= 0) & (most.values == np.floor(most.values)))
    advice = "a whole number, such as 1 for single sourcing, or None for no limit"
    require(most, is_a_count, "max_sources", advice, destinations.describe)
    return Numbers(most.values) if np.isfinite(most.values).any() else None  # a count carries no rounding
