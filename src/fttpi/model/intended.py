"""Recover the numbers that floats stood for before a division or a change of unit rounded them."""

from __future__ import annotations

import math

import numpy as np

from fttpi.model.numbers import Numbers, Quotient, Scaled, common_denominator, decimal_quotient, nearest_float
from fttpi.model.tolerances import DOUBLE, ROUNDINGS

_COINCIDENCE = 0.01  # the chance that a random float passes for a simple fraction
_TYPED_DIGITS = 14  # a float64 that needs more was computed
_ENOUGH_SIMPLE = 0.25  # of the values; with fewer, the simple ones are so by chance


def intended_values(tables: list[Numbers]) -> tuple[list[Scaled], bool]:
    """Tables that share a unit, as integers, and whether some rounding may be left in them.

    Where floats were computed, and many are simple fractions of the least one, take those
    fractions: thirds are then equal, and so are 3 * 0.1 and 0.3. Otherwise take the decimals.
    """
    values = np.unique(np.abs(np.concatenate([table.values.ravel() for table in tables])))
    sizes = values[np.isfinite(values) & (values > 0)].tolist()
    rounding = max(DOUBLE, *(table.carried_rounding for table in tables))
    narrow = rounding > DOUBLE
    computed = narrow or any(float(f"{size:.{_TYPED_DIGITS}g}") != size for size in sizes)
    only_floats = any(table.rounding for table in tables) and not any(table.exact for table in tables)
    if not (sizes and computed and only_floats):
        return [table.integers() for table in tables], narrow
    leading = np.abs(tables[0].values)
    simple = _simple_multiples(sizes, float(leading.min(initial=sizes[-1], where=leading > 0)), rounding)
    if len(simple) < _ENOUGH_SIMPLE * len(sizes):
        return [table.integers() for table in tables], True
    cells = {size: simple.get(size) or decimal_quotient(size) for size in sizes}
    cells |= {-size: (-top, bottom) for size, (top, bottom) in cells.items()}
    return [_rewritten(table, cells) for table in tables], narrow or len(simple) < len(sizes)


def intended_quotients(top: Numbers, bottom: Numbers, quotients: Numbers) -> tuple[Scaled, Scaled, Scaled]:
    """Three tables, where the unit of the last is the first's over the second's.

    Each is recovered by itself, and keeps the rounding of its least value. So the last is then moved by that rounding,
    to where the three least values are in a simple proportion.
    """
    tables = top, bottom, quotients
    first, second, third = (intended_values([table])[0][0] for table in tables)
    a, b, c = (min((abs(each) for each in tops.flat if each), default=0) for tops, _ in (first, second, third))
    if not (a and b and c) or all(table.is_short or table.exact for table in tables):
        return first, second, third
    over, under = a * second[1] * third[1], b * c * first[1]
    rounding = 2 * max(DOUBLE, *(table.carried_rounding for table in tables))
    if simple := _simple_fraction(nearest_float(over, under), rounding):
        over, under = over * simple[1], under * simple[0]
        shared = math.gcd(over, under)
        third = np.asarray(third[0] * (over // shared), object), third[1] * (under // shared)
    return first, second, third


def _rewritten(table: Numbers, cells: dict[float, Quotient]) -> Scaled:
    tops, bottom = common_denominator([cells.get(value, (0, 1)) for value in table.values.ravel().tolist()])
    return tops.reshape(table.values.shape), bottom


def _simple_multiples(sizes: list[float], unit: float, rounding: float) -> dict[float, Quotient]:
    top, bottom = _simple_fraction(unit, rounding) or decimal_quotient(unit)
    multiples = ((size, _simple_fraction(size / unit, rounding)) for size in sizes)
    return {size: (multiple[0] * top, multiple[1] * bottom) for size, multiple in multiples if multiple}


def _simple_fraction(value: float, rounding: float) -> Quotient | None:
    """The first convergent of the continued fraction that is within rounding of `value`."""
    tolerance = ROUNDINGS * rounding
    simple = math.sqrt(_COINCIDENCE / tolerance)
    if not 1 / simple < value < simple:
        return None
    rest, divisor = value.as_integer_ratio()
    before, (top, bottom) = (0, 1), (1, 0)
    while divisor:
        whole, rest, divisor = rest // divisor, divisor, rest % divisor
        before, (top, bottom) = (top, bottom), (whole * top + before[0], whole * bottom + before[1])
        if max(top, bottom) > simple:
            break
        if abs(top / bottom - value) <= tolerance * value:
            return top, bottom
    return None
