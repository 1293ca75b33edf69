"""This module turns numbers into JSON values and back, and decides which must be stored as fractions.

A `Decimal` that a float prints as is stored as that float, so that programs can go on editing it
as a number. It reopens as a float, whose rounding is forgiven. That is harmless unless the problem
is so fine that a real amount could pass for rounding.
"""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from fttpi.model.arrays import Values
from fttpi.model.errors import InputError
from fttpi.model.fields import FIELDS
from fttpi.model.network import Network
from fttpi.model.numbers import WHOLE_FLOATS, Numbers, over_common_denominator
from fttpi.model.rules.impurities import Substance
from fttpi.model.rules.totals import RouteSum
from fttpi.model.tolerances import FLOAT64_EPS
from fttpi.reading.tables.cells import narrow_decimal

_NARROW_TYPES = {"float32": np.float32, "float16": np.float16}

# A problem with more steps than this between zero and its total is too fine to be stored as floats, whose rounding is
# forgiven up to about 1e-14 of that total.
_MOST_STEPS = 10**12

# These arguments bound the amounts of the linear program, so they decide how fine a plan's amounts can be.
_LINEAR_AMOUNTS = tuple(field for field in FIELDS if field.unit == "amount" and not field.needs_search)


def is_version(value: Any, known: Container[int]) -> bool:
    """Return whether a value is a number that equals a known version. Some JSON writers turn 1 into 1.0."""
    if isinstance(value, Decimal):
        return value.is_finite() and value in known
    return isinstance(value, Real) and not isinstance(value, bool | np.timedelta64) and value in known


def stored_cells(numbers: Numbers) -> Values:
    """Return an array of JSON values, in the shape of `numbers`.

    An infinite cell is None, a whole number of an exact type is an int, and one that no float holds is text like "1/3".
    """
    values = numbers.values.ravel()
    cells = values.astype(object)
    if numbers.rounding == 0:  # The numbers came in an exact type.
        is_whole = (np.abs(values) < WHOLE_FLOATS) & (values == np.floor(values))
        cells[is_whole] = values[is_whole].astype(np.int64).astype(object)
    cells[np.isinf(values)] = None
    for index, (numerator, denominator) in numbers.exact.items():
        cells[index] = numerator if denominator == 1 else f"{numerator}/{denominator}"
    return cells.reshape(numbers.values.shape)


def stored_numbers(numbers: Numbers | None) -> Any:
    """Return a scalar as one JSON value, other numbers as a list of them, and an absent argument as None."""
    return None if numbers is None else stored_cells(numbers).tolist()


def stored_amounts(amounts: Numbers) -> list[Any]:
    """Return supplies or demands as JSON values. No ceiling is the text "inf", since a null there is a gap."""
    return ["inf" if cell is None else cell for cell in stored_numbers(amounts)]


def stored_precision(tables: Mapping[str, Numbers | None]) -> dict[str, Any]:
    """Return a dict with the key "precision", which names each table's type if that is narrower than float64.

    JSON has only one type of float, but a narrow type's rounding must still be forgiven after opening. The dict is
    empty if no table is narrow.
    """
    precision = {}
    for key, numbers in tables.items():
        if numbers is not None and numbers.rounding > FLOAT64_EPS and np.isfinite(numbers.values).any():
            precision[key] = "float32" if numbers.rounding == np.finfo(np.float32).eps else "float16"
    return {"precision": precision} if precision else {}


def with_precision(stored: Mapping[str, Any], what: str) -> dict[str, Any]:
    """Return a stored dict without its key "precision", and with the tables named there back in their narrow types."""
    opened = dict(stored)
    precision = opened.pop("precision", {})
    try:
        for key, type_name in precision.items():
            opened[key] = _in_narrow_type(opened[key], _NARROW_TYPES[type_name])
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{what} has the precision {precision!r:.80}. Map table keys to 'float32' or 'float16'."
        ) from None
    return opened


def _in_narrow_type(cells: Any, narrow_type: Any) -> Any:
    """Return a cell, or nested lists of cells, in a narrow float type. A cell that the type would change is kept."""
    if isinstance(cells, list):
        return [_in_narrow_type(cell, narrow_type) for cell in cells]
    with np.errstate(over="ignore"):
        fits = isinstance(cells, float) and narrow_decimal(narrow_type(cells)) == cells
        return narrow_type(cells) if fits else cells


def with_exact_cells_marked(network: Network) -> Network:
    """Return the same problem, with its exact decimals marked to be written as fractions if it is too fine for floats.

    A decimal that is stored as a float reopens with its rounding forgiven, so in too fine a problem a real amount
    could pass for residue. Fineness is estimated as the product of the sites on the larger side and three step counts:
    of the amounts, of the finest rule, and of the finest content that a concentration is taken over. A step count is
    the largest of some numbers, times their common denominator.
    """
    amounts = {field.name: numbers for field in _LINEAR_AMOUNTS if (numbers := network.numbers_of(field))}
    rules = [[substance.content, *substance.limits.values()] for substance in network.substances]
    rules += [[total.weight, total.at_least, total.at_most] for total in network.totals]
    all_tables = [*amounts.values(), *(numbers for rule in rules for numbers in rule)]
    if not any(map(_exact_decimal_cells, all_tables)):
        return network
    divisors = [substance.per.content for substance in network.substances if substance.per]
    divisor_steps = max((_step_count([content]) for content in divisors), default=1)
    rule_steps = max(map(_step_count, rules), default=1)
    amount_steps = _step_count(list(amounts.values()))
    if amount_steps * max(network.shape) * rule_steps * divisor_steps <= _MOST_STEPS:
        return network

    marked = {name: _with_quotients(numbers) for name, numbers in amounts.items()}
    a_total_bounds_the_cost = any(total.stated is None for total in network.totals)
    if network.cost is not None and a_total_bounds_the_cost:
        marked["cost"] = _with_quotients(network.cost)
    return replace(
        network.with_numbers(marked),
        substances=tuple(map(_substance_with_quotients, network.substances)),
        totals=tuple(map(_total_with_quotients, network.totals)),
    )


def _step_count(tables: list[Numbers]) -> int:
    """Return the largest number in some tables, counted in steps of one over their common denominator."""
    numerators, _ = over_common_denominator([numbers.integers() for numbers in tables])
    return max(int(np.max(abs(table), initial=1)) for table in numerators)


def _exact_decimal_cells(numbers: Numbers) -> list[int]:
    """Return the flat indices of the cells that are not whole, if the table came in an exact type such as `Decimal`."""
    if numbers.rounding:
        return []
    is_fractional = numbers.values != np.floor(numbers.values)
    return np.flatnonzero(is_fractional).tolist()


def _with_quotients(numbers: Numbers) -> Numbers:
    """Return the numbers with each exact decimal noted as a quotient, which `stored_cells` writes as a fraction."""
    quotients = {index: numbers.quotient(index) for index in _exact_decimal_cells(numbers)}
    return replace(numbers, exact=numbers.exact | quotients)


def _substance_with_quotients(substance: Substance) -> Substance:
    """Return the substance with the exact decimals of its content and limits marked to be stored as fractions."""
    limits = {kind: _with_quotients(bound) for kind, bound in substance.limits.items()}
    return replace(substance, content=_with_quotients(substance.content), limits=limits)


def _total_with_quotients(total: RouteSum) -> RouteSum:
    """Return the total with the exact decimals of its weights and bounds marked to be stored as fractions."""
    weights = None if total.stated is None else replace(total.stated, numbers=_with_quotients(total.stated.numbers))
    return replace(
        total, at_least=_with_quotients(total.at_least), at_most=_with_quotients(total.at_most), stated=weights
    )
