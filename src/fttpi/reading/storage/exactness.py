"""Which numbers must be stored as fractions.

A `Decimal` that a float prints as is stored as that float, so that programs can go on editing it
as a number. It reopens as a float, whose rounding is forgiven. That is harmless unless the problem
is so fine that a real amount could pass for rounding.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fttpi.model.amounts import Side
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers, together

_FINEST = 10**12  # steps from zero to the total; float64's rounding is forgiven up to about 1e-14 of it


def with_exact_cells_marked(network: Network) -> Network:
    """The same problem. If it is that fine, each exact cell that is not whole is marked to be written as a fraction."""
    supply, demand = network.supply, network.demand
    optional = supply.minimum, demand.minimum, network.minimum, network.capacity
    amounts = [supply.amount, demand.amount, *(each for each in optional if each is not None)]
    blends = [[each.content, *each.limits.values()] for each in network.substances]
    if not any(len(_unmarked(numbers)) for group in (amounts, *blends) for numbers in group):
        return network
    if _steps(amounts) * max(network.shape) * max(map(_steps, blends), default=1) <= _FINEST:
        return network
    substances = (
        replace(
            each, content=_marked(each.content), limits={kind: _marked(bound) for kind, bound in each.limits.items()}
        )
        for each in network.substances
    )
    return replace(
        network,
        supply=_marked_side(supply),
        demand=_marked_side(demand),
        capacity=network.capacity and _marked(network.capacity),
        minimum=network.minimum and _marked(network.minimum),
        substances=tuple(substances),
    )


def _steps(group: list[Numbers]) -> int:
    """The largest number, counted in the group's finest step."""
    counted, _ = together([numbers.integers() for numbers in group])
    return max(int(np.max(abs(each), initial=1)) for each in counted)


def _unmarked(numbers: Numbers) -> list[int]:
    return [] if numbers.rounding else np.flatnonzero(numbers.values != np.floor(numbers.values)).tolist()


def _marked(numbers: Numbers) -> Numbers:
    return replace(numbers, exact=numbers.exact | {index: numbers.quotient(index) for index in _unmarked(numbers)})


def _marked_side(side: Side) -> Side:
    return Side(side.sites, _marked(side.amount), side.minimum and _marked(side.minimum))
