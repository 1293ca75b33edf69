"""This module recovers the numbers that floats stood for, before a division or a change of unit rounded them.

A float x stands for the *simple fraction* p / q if that is within rounding of x, and p and q are so small that a
random float would seldom have such a neighbour. About n * n fractions have terms up to n, so with a relative tolerance
e the chance of a coincidence is about n * n * e. That sets the largest n. The candidates for p / q are the convergents
of the continued fraction of x.

A change of unit multiplies a whole table by one factor, which need not be simple. So the values are compared with the
least of them, and it is those quotients that must be simple.
"""

from __future__ import annotations

import math

import numpy as np

from fttpi.model.numbers import Numbers, Quotient, Scaled, common_denominator, decimal_quotient, nearest_float
from fttpi.model.tolerances import FLOAT64_EPS, INPUT_ROUNDINGS

_CHANCE_OF_FALSE_FRACTION = 0.01  # This is the chance that a random float passes for a simple fraction.
_TYPED_DIGITS = 14  # A float64 that needs more digits was computed, and not typed in.
_LEAST_SIMPLE_SHARE = 0.25  # If a smaller share of the values are simple fractions, those are so by chance.


def intended_values(tables: list[Numbers]) -> tuple[list[Scaled], bool]:
    """Return the intended values of some tables that share a unit, and whether rounding may be left in them.

    Each table comes back as numerators over one denominator. Where the floats were computed, and many are the least one
    times a fraction with small terms, those fractions are taken: thirds are then equal, and so are 3 * 0.1 and 0.3.
    Otherwise each float is taken as the decimal that it prints as.
    """
    values = np.unique(np.abs(np.concatenate([table.values.ravel() for table in tables])))
    sizes = values[np.isfinite(values) & (values > 0)].tolist()
    rounding = max(FLOAT64_EPS, *(table.carried_rounding for table in tables))
    is_coarser_than_float64 = rounding > FLOAT64_EPS
    # A float that is changed by rounding it to the digits that anyone would type was not typed in.
    were_computed = is_coarser_than_float64 or any(float(f"{size:.{_TYPED_DIGITS}g}") != size for size in sizes)
    are_floats = any(table.rounding for table in tables) and not any(table.exact for table in tables)
    if not (sizes and were_computed and are_floats):
        return [table.integers() for table in tables], is_coarser_than_float64

    # The unit is the least size in the first table. If that table has only zeros, it is the greatest size of all.
    first_sizes = np.abs(tables[0].values)
    unit = float(first_sizes.min(initial=sizes[-1], where=first_sizes > 0))
    simple = _simple_multiples(sizes, unit, rounding)
    if len(simple) < _LEAST_SIMPLE_SHARE * len(sizes):
        return [table.integers() for table in tables], True

    quotients = {size: simple.get(size) or decimal_quotient(size) for size in sizes}
    quotients |= {-size: (-top, bottom) for size, (top, bottom) in quotients.items()}
    rounding_is_left = is_coarser_than_float64 or len(simple) < len(sizes)
    return [_table_in_integers(table, quotients) for table in tables], rounding_is_left


def intended_quotients(top: Numbers, bottom: Numbers, quotients: Numbers) -> tuple[Scaled, Scaled, Scaled]:
    """Return the intended values of three tables in the order given, where `quotients` bounds `top` over `bottom`.

    An example is a sulphur content, a heat content, and a limit on sulphur for each unit of heat. The units differ, so
    each table is recovered by itself, and keeps the rounding of its least value. A quotient that was meant to equal its
    bound could then miss it. So `quotients` is rescaled by that rounding, until the three least values are in the
    proportion of a fraction with small terms.
    """
    tables = top, bottom, quotients
    whole_top, whole_bottom, whole_quotients = map(_intended_values_of_one, tables)
    least_top, top_denominator = _least_size(whole_top)
    least_bottom, bottom_denominator = _least_size(whole_bottom)
    least_quotient, quotient_denominator = _least_size(whole_quotients)
    some_table_is_zero = not (least_top and least_bottom and least_quotient)
    if some_table_is_zero or all(table.is_short or table.exact for table in tables):
        return whole_top, whole_bottom, whole_quotients

    # The proportion is least top / (least bottom * least quotient), which has no unit.
    numerator = least_top * bottom_denominator * quotient_denominator
    denominator = least_bottom * least_quotient * top_denominator
    rounding = 2 * max(FLOAT64_EPS, *(table.carried_rounding for table in tables))
    simple = _simple_fraction(nearest_float(numerator, denominator), rounding)
    if simple is not None:
        # Multiplying the quotients by the proportion over its simple fraction makes the proportion that fraction.
        simple_top, simple_bottom = simple
        whole_quotients = _times_fraction(whole_quotients, numerator * simple_bottom, denominator * simple_top)
    return whole_top, whole_bottom, whole_quotients


def _intended_values_of_one(table: Numbers) -> Scaled:
    """Return the intended values of a table that shares its unit with no other."""
    (values,), _ = intended_values([table])
    return values


def _least_size(table: Scaled) -> Quotient:
    """Return the least absolute value in a table that is not zero. Its numerator is 0 if all the values are."""
    numerators, denominator = table
    return min((abs(numerator) for numerator in numerators.flat if numerator), default=0), denominator


def _times_fraction(table: Scaled, top: int, bottom: int) -> Scaled:
    """Return the table multiplied by `top / bottom`."""
    numerators, denominator = table
    common_factor = math.gcd(top, bottom)
    return np.asarray(numerators * (top // common_factor), object), denominator * (bottom // common_factor)


def _table_in_integers(table: Numbers, quotients: dict[float, Quotient]) -> Scaled:
    """Return the table in integers, with each float replaced by its entry in `quotients`, or by 0 if it has none."""
    tops, bottom = common_denominator([quotients.get(value, (0, 1)) for value in table.values.ravel().tolist()])
    return tops.reshape(table.values.shape), bottom


def _simple_multiples(sizes: list[float], unit: float, rounding: float) -> dict[float, Quotient]:
    """Return the exact value of each size that is `unit` times a fraction with small terms, keyed by the size.

    `rounding` is the relative error that the sizes may carry.
    """
    unit_top, unit_bottom = _simple_fraction(unit, rounding) or decimal_quotient(unit)
    exact_values = {}
    for size in sizes:
        multiple = _simple_fraction(size / unit, rounding)
        if multiple is not None:
            top, bottom = multiple
            exact_values[size] = top * unit_top, bottom * unit_bottom
    return exact_values


def _simple_fraction(value: float, rounding: float) -> Quotient | None:
    """Return a fraction with small terms that is within a few times the relative `rounding` of the value.

    It is the first convergent of the value's continued fraction to come so near. Return None if its terms would be so
    large that it could be that near by chance.
    """
    tolerance = INPUT_ROUNDINGS * rounding
    # About n * n fractions have terms up to n, so one is this near by chance with probability n * n * tolerance.
    largest_term = math.sqrt(_CHANCE_OF_FALSE_FRACTION / tolerance)
    if not 1 / largest_term < value < largest_term:
        return None
    # Euclid's algorithm gives the whole parts, and each convergent follows from the two before it.
    dividend, divisor = value.as_integer_ratio()
    previous_top, top = 0, 1
    previous_bottom, bottom = 1, 0
    while divisor:
        whole_part = dividend // divisor
        dividend, divisor = divisor, dividend % divisor
        previous_top, top = top, whole_part * top + previous_top
        previous_bottom, bottom = bottom, whole_part * bottom + previous_bottom
        if max(top, bottom) > largest_term:
            break
        if abs(top / bottom - value) <= tolerance * value:
            return top, bottom
    return None
