"""This module gives back what a network holds as the caller stated it, so that `replace` can change part of it.

Validation puts a valid value in place of a missing or invalid one on a closed route. A change may open that route,
so here those gaps are restored, to be refused unless the same change fills them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fttpi.model.arrays import Mask
from fttpi.model.errors import InputError
from fttpi.model.fields import Field
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.rules.impurities import Substance
from fttpi.reading.tables.conversion import Converted
from fttpi.reading.tables.units import DURATION, describe, same_unit


@dataclass(frozen=True)
class KeptColumn:
    """A column is what a network holds for one argument on routes, with the value that a new route starts from."""

    numbers: Numbers | None  # a scalar, or one for each route; None if the argument is not stated
    absent: float  # on a route that is not listed. NaN must be filled before that route can open.


def kept_column(network: Network, field: Field) -> KeptColumn:
    """Return the network's values for an argument on routes as the caller stated them, for `replace` to edit."""
    numbers = network.numbers_of(field)
    may_have_gaps = math.isnan(field.value_if_omitted)
    if numbers is not None and may_have_gaps:  # Every open route needs a value, but a closed one may have had none.
        numbers = _as_stated(network, numbers)
    return KeptColumn(numbers, field.value_if_omitted)


def kept_content(network: Network, substance: Substance) -> KeptColumn:
    """Return the content of an impurity that has one for each route, as it was stated."""
    return KeptColumn(_as_stated(network, substance.content), math.nan)


def in_kept_unit(network: Network, argument: str, given: Converted, where: str = "") -> Converted:
    """Return new values for an argument, marked with the unit that the problem has it in. Refuse another unit.

    Plain numbers are taken to be in that unit. `where` names the values in messages, by default as `argument`.
    """
    kept_unit = network.units.get(argument)
    where = where or argument
    if given.unit is None:
        return replace(given, unit=kept_unit)
    if kept_unit is None and given.unit is DURATION:
        raise InputError(
            f"{where} holds durations, which count in seconds, but the problem's times are plain numbers. "
            "Write a number in their unit."
        )
    if kept_unit is None:
        return given
    if not same_unit(kept_unit, given.unit):
        raise InputError(f"{where} is in {describe(given.unit)}, but the problem has it in {kept_unit}. Convert it.")
    return replace(given, unit=kept_unit)


def _as_stated(network: Network, numbers: Numbers) -> Numbers:
    """Return values that every open route needs, as they were stated.

    A scalar that was repeated for each route is a scalar again, and a closed route that was never given one has NaN.
    """
    if numbers.is_scalar:
        return numbers
    # Validation keeps what it altered in `given`. A stored problem has lost that, so there the gaps are inferred.
    return numbers.given or numbers.replaced(_filled_by_storage(network), math.nan)


def _filled_by_storage(network: Network) -> Mask:
    """Return which closed routes hold only what a stored M x N table shows for a pair that is not listed.

    That is a standard time of 1, and a cost and contents of 0. They can be told from stated values only where the
    standard times differ from route to route.
    """
    standard_time = network.standard_time
    if standard_time.is_scalar or (standard_time.values == 1).all():
        return np.zeros(len(network.routes), bool)
    is_filled: Mask = np.isinf(network.actual_time.values) & (standard_time.values == 1)
    contents = [substance.content for substance in network.substances if substance.by_route]
    for numbers in (network.cost, *contents):
        if numbers is not None:
            is_filled &= numbers.values == 0
    return is_filled
