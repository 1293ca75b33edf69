"""Numbers as JSON values and back, and which of them must be stored as fractions.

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

from fttpi.model.amounts import Side
from fttpi.model.arrays import Values
from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.numbers import WHOLE_FLOATS, Numbers, together
from fttpi.model.rules.totals import RouteSum
from fttpi.model.tolerances import DOUBLE
from fttpi.reading.tables.cells import narrow_decimal

_NARROW = {"float32": np.float32, "float16": np.float16}

_FINEST = 10**12  # steps from zero to the total; float64's rounding is forgiven up to about 1e-14 of it


def is_version(value: Any, known: Container[int]) -> bool:
    """Return whether a value is a number that equals a known version. Some JSON writers turn 1 into 1.0."""
    if isinstance(value, Decimal):
        return value.is_finite() and value in known
    return isinstance(value, Real) and not isinstance(value, bool | np.timedelta64) and value in known


def stored_cells(numbers: Numbers) -> Values:
    values = numbers.values.ravel()
    cells = values.astype(object)
    if numbers.rounding == 0:
        whole = (np.abs(values) < WHOLE_FLOATS) & (values == np.floor(values))
        cells[whole] = values[whole].astype(np.int64).astype(object)
    cells[np.isinf(values)] = None
    for index, (top, bottom) in numbers.exact.items():
        cells[index] = top if bottom == 1 else f"{top}/{bottom}"
    return cells.reshape(numbers.values.shape)


def stored_numbers(numbers: Numbers | None) -> Any:
    return None if numbers is None else stored_cells(numbers).tolist()


def stored_amounts(amounts: Numbers) -> list[Any]:
    """Return supplies or demands as JSON values. No ceiling is the text "inf", since a null there is a gap."""
    return ["inf" if cell is None else cell for cell in stored_numbers(amounts)]


def stored_precision(tables: Mapping[str, Numbers | None]) -> dict[str, Any]:
    """The key that names the narrow float types, if there are any."""
    precision = {
        key: "float32" if numbers.rounding == np.finfo(np.float32).eps else "float16"
        for key, numbers in tables.items()
        if numbers is not None and numbers.rounding > DOUBLE and np.isfinite(numbers.values).any()
    }
    return {"precision": precision} if precision else {}


def with_precision(stored: Mapping[str, Any], what: str) -> dict[str, Any]:
    """The other keys, with cells back in the narrow type they came in."""
    found = dict(stored)
    precision = found.pop("precision", {})
    try:
        for key, kind in precision.items():
            found[key] = _narrowed(found[key], _NARROW[kind])
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{what} has the precision {precision!r:.80}. Map table keys to 'float32' or 'float16'."
        ) from None
    return found


def _narrowed(cells: Any, kind: Any) -> Any:
    """Only the cells that the type holds unchanged."""
    if isinstance(cells, list):
        return [_narrowed(cell, kind) for cell in cells]
    with np.errstate(over="ignore"):
        return kind(cells) if isinstance(cells, float) and narrow_decimal(kind(cells)) == cells else cells


def with_exact_cells_marked(network: Network) -> Network:
    """The same problem. If it is that fine, each exact cell that is not whole is marked to be written as a fraction."""
    supply, demand = network.supply, network.demand
    optional = supply.minimum, demand.minimum, network.min_amount, network.capacity
    amounts = [supply.amount, demand.amount, *(each for each in optional if each is not None)]
    rules = [[each.content, *each.limits.values()] for each in network.substances]
    rules += [[each.weight, each.at_least, each.at_most] for each in network.totals]
    if not any(len(_unmarked(numbers)) for group in (amounts, *rules) for numbers in group):
        return network
    of_divisors = max((_steps([each.per.content]) for each in network.substances if each.per), default=1)
    if _steps(amounts) * max(network.shape) * max(map(_steps, rules), default=1) * of_divisors <= _FINEST:
        return network
    substances = (
        replace(
            each, content=_marked(each.content), limits={kind: _marked(bound) for kind, bound in each.limits.items()}
        )
        for each in network.substances
    )
    bounds_cost = any(each.stated is None for each in network.totals)
    return replace(
        network,
        supply=_marked_side(supply),
        demand=_marked_side(demand),
        capacity=network.capacity and _marked(network.capacity),
        min_amount=network.min_amount and _marked(network.min_amount),
        substances=tuple(substances),
        cost=_marked(network.cost) if network.cost and bounds_cost else network.cost,
        totals=tuple(map(_marked_total, network.totals)),
    )


def _steps(group: list[Numbers]) -> int:
    """The largest number, counted in the group's finest step."""
    counted, _ = together([numbers.integers() for numbers in group])
    return max(int(np.max(abs(each), initial=1)) for each in counted)


def _unmarked(numbers: Numbers) -> list[int]:
    return [] if numbers.rounding else np.flatnonzero(numbers.values != np.floor(numbers.values)).tolist()


def _marked(numbers: Numbers) -> Numbers:
    return replace(numbers, exact=numbers.exact | {index: numbers.quotient(index) for index in _unmarked(numbers)})


def _marked_total(total: RouteSum) -> RouteSum:
    stated = total.stated and replace(total.stated, numbers=_marked(total.stated.numbers))
    return replace(total, at_least=_marked(total.at_least), at_most=_marked(total.at_most), stated=stated)


def _marked_side(side: Side) -> Side:
    return Side(side.sites, _marked(side.amount), side.minimum and _marked(side.minimum))
