"""What a network holds, as it was stated: its values on routes, with the gaps left open, and its units."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fttpi.model.arrays import Mask
from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.rules.impurities import Substance
from fttpi.reading.tables.conversion import Converted
from fttpi.reading.tables.units import DURATION, describe, same_unit


@dataclass(frozen=True)
class Column:
    numbers: Numbers | None  # a scalar, or one for each route
    absent: float  # on a route that is not listed. NaN must be filled before that route can open.


def kept_on_routes(network: Network) -> dict[str, Column]:
    return {
        "actual_time": Column(network.actual_time, math.inf),
        "standard_time": Column(_as_stated(network, network.standard_time), math.nan),
        "capacity": Column(network.capacity, math.inf),
        "cost": Column(network.cost and _as_stated(network, network.cost), math.nan),
        "min_amount": Column(network.min_amount, 0.0),
        "load_size": Column(network.load_size, math.inf),
        "min_if_used": Column(network.min_if_used, 0.0),
    }


def kept_content(network: Network, substance: Substance) -> Column:
    """Of an impurity whose content is for each route."""
    return Column(_as_stated(network, substance.content), math.nan)


def in_kept_unit(network: Network, argument: str, given: Converted, where: str = "") -> Converted:
    """Plain numbers are taken to be in the unit that the argument first came in."""
    kept, where = network.units.get(argument), where or argument
    if given.unit is None:
        return replace(given, unit=kept)
    if kept is None and given.unit is DURATION:
        raise InputError(
            f"{where} holds durations, which count in seconds, but the problem's times are plain numbers. "
            "Write a number in their unit."
        )
    if kept is not None and not same_unit(kept, given.unit):
        raise InputError(f"{where} is in {describe(given.unit)}, but the problem has it in {kept}. Convert it.")
    return given if kept is None else replace(given, unit=kept)


def _as_stated(network: Network, numbers: Numbers) -> Numbers:
    if numbers.is_scalar:
        return numbers
    return numbers.given or numbers.replaced(_unlisted(network), math.nan)


def _unlisted(network: Network) -> Mask:
    """The closed routes that hold just what a stored table shows for a pair that is not listed."""
    unlisted: Mask = np.isinf(network.actual_time.values)
    if network.standard_time.is_scalar or (network.standard_time.values == 1).all():
        return np.zeros_like(unlisted)
    unlisted &= network.standard_time.values == 1
    for numbers in (network.cost, *(each.content for each in network.substances if each.by_route)):
        if numbers is not None:
            unlisted &= numbers.values == 0
    return unlisted
