"""This module scales the rows of a rule, so that their coefficients lie around 1.

Solvers drop tiny coefficients, refuse huge ones, and let a row be broken by a fixed amount whatever its unit. So each
row is divided by the geometric mean of its largest and smallest coefficients. The divisor is rounded to a power of two,
so that scaling adds no rounding error.
"""

from __future__ import annotations

import numpy as np

from fttpi.model.arrays import Floats, Indices, max_by

_WELL_SCALED = 6  # A row whose typical coefficient is within this many powers of two of 1 is left as it is.
_WIDEST_ROW = 1e12  # A coefficient that is further below its row's largest has no say in the row's scale.
_LARGEST_BOUND = 1e300  # A scaled bound stops here, short of overflow. Every solver takes this for no bound.


def scaling_powers(row: Indices, value: Floats, row_count: int) -> Indices:
    """Return the exponent of the power of two to multiply each row by, given the `row` and `value` of each entry.

    It brings the geometric mean of the row's largest and smallest coefficients near 1. A power of two adds no rounding
    error. A row that is already near enough gets 0.
    """
    size = np.abs(value)
    largest = max_by(row, size, row_count)
    is_significant = size > largest[row] / _WIDEST_ROW
    smallest = largest.copy()
    np.minimum.at(smallest, row[is_significant], size[is_significant])
    geometric_mean = np.sqrt(largest) * np.sqrt(smallest)
    _, powers = np.frexp(geometric_mean)
    return np.where(np.abs(powers) > _WELL_SCALED, -powers, 0)


def scaled_bounds(bounds: Floats, powers: Indices) -> Floats:
    """Return each row's bound times two to the row's power, kept finite."""
    scaled: Floats = np.clip(np.ldexp(bounds, powers), -_LARGEST_BOUND, _LARGEST_BOUND)
    return scaled
