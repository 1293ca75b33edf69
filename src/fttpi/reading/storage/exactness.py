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
from fttpi.model.rules.totals import RouteSum

_FINEST = 10**12  # steps from zero to the total; float64's rounding is forgiven up to about 1e-14 of it


def with_exact_cells_marked(network: Network) -> Network:
    """The same problem. If it is that fine, each exact cell that is not whole is marked to be written as a fraction."""
    supply, demand = network.supply, network.demand
    optional = supply.minimum, demand.minimum, network.minimum, network.capacity
    amounts = [supply.amount, demand.amount, *(each for each in optional if each is not None)]
    rules = [[each.content, *each.limits.values()] for each in network.substances]
    rules += [[each.weight, each.at_least, each.at_most] for each in network.totals]
    if not any(len(_unmarked(numbers)) for group in (amounts, *rules) for numbers in group):
        return network
    if _steps(amounts) * max(network.shape) * max(map(_steps, rules), default=1) <= _FINEST:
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
        minimum=network.minimum and _marked(network.minimum),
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
