"""A problem in whole numbers, for exact arithmetic.

Amounts are counted in units of `1 / denominator`. Each limit's row is multiplied by its own
`scale`, so that its coefficients are whole too.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fttpi.model.arrays import Integers, Mask
from fttpi.model.levels import Levels, exact_levels
from fttpi.model.network import Data, Limit, carried_rounding
from fttpi.model.numbers import Quotient, Table, common_denominator, decimal_quotient
from fttpi.model.tolerances import DOUBLE, ROUNDINGS
from fttpi.reading.validation import unequal_totals

Scaled = tuple[Integers, int]  # numerators over one denominator

_COINCIDENCE = 0.01  # the chance that a random float passes for a simple fraction


@dataclass(frozen=True)
class WholeLimit:
    coefficients: Integers  # M x N
    allowed: Integers  # N
    scale: int


@dataclass(frozen=True)
class Whole:
    supply: Integers
    demand: Integers
    capacity: Integers  # M x N, meaningful where `bounded`
    bounded: Mask
    denominator: int
    sources_full: bool
    destinations_full: bool
    limits: tuple[WholeLimit, ...]
    levels: Levels
    mended: bool  # read within rounding, not to the last digit


def exactly(data: Data) -> Whole:
    """Every number as the decimal it prints as."""
    supply, demand, surplus = exact_amounts(data)
    levels = exact_levels(data.actual.integers()[0], data.standard.integers()[0], data.open)
    return _assemble(data, supply, demand, surplus <= 0, surplus >= 0, levels, False)


def exact_amounts(data: Data) -> tuple[Scaled, Scaled, int]:
    """Supply, demand, and a number with the sign of the surplus. Refuses totals that must be equal and are not."""
    supply, demand = data.supply.integers(), data.demand.integers()
    surplus = supply[0].sum() * demand[1] - demand[0].sum() * supply[1]
    if surplus and not data.allow_unbalanced:
        raise unequal_totals(data, ", and exact=True forgives no rounding")
    return supply, demand, surplus


def within_rounding(data: Data, eased: bool = False) -> Whole:
    """The problem as the default mode reads it: equal on paper is equal, and totals that balance do.

    `eased` loosens each limit by the rounding that it still carries. The solver would spend that
    room on specks, so it is only for a problem that has no plan without it.
    """
    amounts = data.amounts
    sides, _ = _on_paper([data.supply, data.demand])
    (supply, demand), denominator = _together(sides)
    supply, demand = supply * (amounts.supply > 0), demand * (amounts.demand > 0)
    offered, wanted = supply.sum(), demand.sum()
    sides = [(supply, denominator), (demand, denominator)]
    if amounts.sources_full and amounts.destinations_full and offered != wanted:
        if data.supply.rounding > data.demand.rounding:
            sides[0] = supply * wanted, denominator * offered
        else:
            sides[1] = demand * offered, denominator * wanted
    return _assemble(
        data, sides[0], sides[1], amounts.sources_full, amounts.destinations_full, data.levels, True, eased
    )


def _assemble(
    data: Data,
    supply: Scaled,
    demand: Scaled,
    sources_full: bool,
    destinations_full: bool,
    levels: Levels,
    mend: bool,
    eased: bool = False,
) -> Whole:
    capacity = (np.zeros((), object), 1) if data.capacity is None else data.capacity.integers()
    rows = [_limit_row(limit, data.shape, mend, eased) for limit in data.limits]
    amounts, denominator = _together([supply, demand, capacity, *(allowed for _, allowed, _ in rows)])
    limits = tuple(WholeLimit(row[0], allowed, row[2]) for row, allowed in zip(rows, amounts[3:]))
    bounds, bounded = np.broadcast_to(amounts[2], data.shape), np.isfinite(data.capacities)
    return Whole(
        amounts[0], amounts[1], bounds, bounded, denominator, sources_full, destinations_full, limits, levels, mend
    )


def _limit_row(limit: Limit, shape: tuple[int, int], mend: bool, eased: bool) -> tuple[Integers, Scaled, int]:
    """Coefficients, right side and scale."""
    tables, limited = [limit.substance.content, limit.table], np.isfinite(limit.bound)
    (content, bound), rounded = _on_paper(tables) if mend else ([table.integers() for table in tables], False)
    sign = -1 if limit.kind == "min_concentration" else 1
    if rounded and eased:
        parts = round(1 / (ROUNDINGS * limit.rounding))
        bound = bound[0] * (parts + sign), bound[1] * parts
    if limit.kind == "max_load":
        tops, scale = content
        allowed = np.broadcast_to(np.asarray(bound[0] * scale, object), shape[1])
        return tops.reshape(shape[0], -1) * limited, (allowed, bound[1]), scale
    (tops, bounds), scale = _together([content, bound])
    counted = limit.coefficients() != 0 if mend and limit.rounding else limited
    return (tops.reshape(shape[0], -1) - bounds) * sign * counted, (np.zeros(shape[1], object), 1), scale


def _together(parts: list[Scaled]) -> tuple[list[Integers], int]:
    denominator = math.lcm(*(bottom for _, bottom in parts))
    return [np.asarray(tops * (denominator // bottom), object) for tops, bottom in parts], denominator


def _on_paper(tables: list[Table]) -> tuple[list[Scaled], bool]:
    """Tables that share a unit, with the rounding of a change of unit or a division undone.

    Where floats were computed, and most are simple fractions of the least one, take those
    fractions: thirds are then equal, and so are 3 * 0.1 and 0.3. Otherwise take the decimals.
    Also returns whether some rounding may be left.
    """
    values = np.unique(np.concatenate([table.values.ravel() for table in tables]))
    positive = values[np.isfinite(values) & (values > 0)].tolist()
    rounding = max(DOUBLE, *map(carried_rounding, tables))
    narrow = rounding > DOUBLE
    computed = narrow or any(float(f"{value:.14g}") != value for value in positive)
    if any(table.exact for table in tables) or not (positive and computed and any(table.rounding for table in tables)):
        return [table.integers() for table in tables], narrow
    least = float(tables[0].values.min(initial=positive[-1], where=tables[0].values > 0))
    top, bottom = _simple_fraction(least, rounding) or decimal_quotient(least)
    multiples = ((value, _simple_fraction(value / least, rounding)) for value in positive)
    simple = {value: (multiple[0] * top, multiple[1] * bottom) for value, multiple in multiples if multiple}
    if 4 * len(simple) < len(positive):
        return [table.integers() for table in tables], True
    cells = {value: simple.get(value) or decimal_quotient(value) for value in positive}
    scaled = (common_denominator([cells.get(value, (0, 1)) for value in table.values.flat]) for table in tables)
    shaped = [(tops.reshape(table.values.shape), under) for table, (tops, under) in zip(tables, scaled)]
    return shaped, narrow or len(simple) < len(positive)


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
