"""This module reads an argument that may have a value for each source or each destination, such as `priority`."""

from __future__ import annotations

import numpy as np

from fttpi.model.errors import InputError
from fttpi.model.fields import Field
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Sites
from fttpi.reading.tables.conversion import Converted
from fttpi.reading.tables.faults import require_valid
from fttpi.reading.tables.forms import is_scalar
from fttpi.reading.tables.units import describe, is_plain
from fttpi.reading.tables.vectors import read_partial_vector, read_scalar


def read_site_values(field: Field, given: Converted, sites: Sites) -> Numbers | None:
    """Return the validated values of an argument on `sites`, or None if no site has a value that has any effect.

    A site that is left out, or is given None, gets the field's neutral value.
    """
    is_count = field.unit == "count"
    if is_count and not is_plain(given.unit):
        raise InputError(
            f"{field.name} is in {describe(given.unit)}, but {field.valid.why_no_unit}. Write plain numbers."
        )
    if is_scalar(given.value):
        numbers = read_scalar(given.value, field.neutral)
    else:
        numbers = read_partial_vector(given.value, field.name, sites, field.neutral)
    valid = field.valid
    require_valid(
        numbers, valid.accepts(numbers.values), field.name, valid.advice, sites.describe, valid.advice_for_blank
    )
    if (numbers.values == field.neutral).all():
        return None
    if field.scalar == "repeated":
        numbers = numbers.picked(np.arange(len(sites)))
    # A count is a whole number, so it carries no rounding whatever type it came in.
    return Numbers(numbers.values) if is_count else numbers
