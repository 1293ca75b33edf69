"""A network's constraints in integers, for exact arithmetic.

Amounts are counted in units of `1 / denominator`. Each limit's row is multiplied by its own
`scale`, so that its coefficients are whole too.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from decimal import Context, Decimal

import numpy as np

from fttpi.model.amounts import Side, exact_surplus, excused_sides
from fttpi.model.arrays import Integers, Mask
from fttpi.model.errors import InputError
from fttpi.model.levels import Levels, exact_levels
from fttpi.model.linear import LimitRows, LinearProgram, Range
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers, Scaled, together
from fttpi.model.on_paper import on_paper
from fttpi.model.rules.impurities import Limit
from fttpi.model.tolerances import ROUNDINGS

_ZERO = Numbers.of(0)
_TOTAL_DIGITS = 28  # of a total in a message


@dataclass(frozen=True)
class ExactLinearProgram(LinearProgram):
    denominator: int
    levels: Levels
    mended: bool  # read within rounding, not to the last digit


def exactly(network: Network) -> ExactLinearProgram:
    """Every number as the decimal it prints as."""
    excused = excused_sides(require_exact_totals(network), network.allow_unbalanced, network.allow_shortfall)
    fixed = network.supply.fixed(excused[0]), network.demand.fixed(excused[1])
    amounts = [numbers.integers() for numbers in _amounts(network)]
    limits = [
        _limit_rows(limit, limit.substance.content.integers(), limit.stated.integers()) for limit in network.limits
    ]
    levels = exact_levels(network.actual.integers()[0], network.standard.integers()[0], network.open)
    return _assembled(network, amounts, fixed, limits, levels, mended=False)


def within_rounding(network: Network, eased: bool = False) -> ExactLinearProgram:
    """The problem as the default mode reads it: equal on paper is equal, and totals that balance do.

    `eased` loosens each limit by the rounding that it still carries. The solver would spend that
    room on specks, so it is only for a problem that has no plan without it.
    """
    settled, stated = network.amounts, _amounts(network)
    amounts = [*on_paper(stated[:-1])[0], stated[-1].integers()]
    amounts[:2] = _settled_sides(network, amounts[0], amounts[1])
    limits = [_mended_limit_rows(limit, eased) for limit in network.limits]
    fixed = settled.supply.fixed, settled.demand.fixed
    return _assembled(network, amounts, fixed, limits, network.levels, mended=True)


def require_exact_totals(network: Network) -> int:
    """The sign of the surplus, to the last digit. Refuses totals that must be equal and are not."""
    surplus = exact_surplus(network.supply, network.demand)
    if surplus and must_balance(network):
        raise unequal_totals(network, ", and exact=True forgives no rounding")
    return surplus


def must_balance(network: Network) -> bool:
    return not (network.allow_unbalanced or network.allow_shortfall or network.has_site_minimums)


def unequal_totals(network: Network, note: str = "") -> InputError:
    offered, wanted = _total_in_full(network.supply), _total_in_full(network.demand)
    return InputError(
        f"supply totals {offered} but demand totals {wanted}{note}. Make them equal, or pass "
        "allow_unbalanced=True to ship the smaller total, or allow_shortfall=True to ship as much as can be."
    )


def _total_in_full(side: Side) -> str:
    numerators, denominator = side.amount.integers()
    total = numerators.sum()
    if total % denominator == 0:
        return str(total // denominator)
    return f"{Context(prec=_TOTAL_DIGITS, traps=[]).divide(Decimal(total), Decimal(denominator)):g}"


def _amounts(network: Network) -> list[Numbers]:
    """Everything that is counted in goods, in the order that `_assembled` takes."""
    optional = network.supply.minimum, network.demand.minimum, network.minimum, network.capacity
    return [network.supply.amount, network.demand.amount, *(each or _ZERO for each in optional)]


def _settled_sides(network: Network, supply: Scaled, demand: Scaled) -> list[Scaled]:
    """Drop the amounts that are only residue, and make totals equal that are so on paper."""
    settled = network.amounts
    (gives, takes), denominator = together([supply, demand])
    gives, takes = gives * (settled.supply.most > 0), takes * (settled.demand.most > 0)
    offered, wanted = gives.sum(), takes.sum()
    if settled.surplus or offered == wanted:
        return [(gives, denominator), (takes, denominator)]
    if network.supply.amount.rounding > network.demand.amount.rounding:
        return [(gives * wanted, denominator * offered), (takes, denominator)]
    return [(gives, denominator), (takes * offered, denominator * wanted)]


def _assembled(
    network: Network,
    amounts: list[Scaled],
    fixed: tuple[Mask, Mask],
    limits: list[tuple[LimitRows, int]],
    levels: Levels,
    mended: bool,
) -> ExactLinearProgram:
    counted, denominator = together([*amounts, *((rows.allowed, bottom) for rows, bottom in limits)])
    supply, demand, min_supply, min_demand, minimum, capacity, *allowed = counted
    capacities = minimums = None
    if network.capacity is not None:
        capacities = np.array(np.broadcast_to(capacity, len(network.routes)))
        capacities[np.broadcast_to(np.isinf(network.capacity.values), capacities.shape)] = math.inf
    if network.minimum is not None:
        minimums = minimum * network.open.astype(object)
        if capacities is not None:  # mending may have moved a minimum past a capacity that it equals
            minimums = np.minimum(minimums, capacities)
    return ExactLinearProgram(
        network.routes,
        network.open,
        _range(supply, min_supply, fixed[0]),
        _range(demand, min_demand, fixed[1]),
        minimums,
        capacities,
        tuple(replace(rows, allowed=side) for (rows, _), side in zip(limits, allowed)),
        denominator,
        levels,
        mended,
    )


def _range(amounts: Integers, minimums: Integers, fixed: Mask) -> Range:
    return Range(np.where(fixed, amounts, np.minimum(minimums, amounts)), amounts, fixed)


def _mended_limit_rows(limit: Limit, eased: bool) -> tuple[LimitRows, int]:
    (content, (bound, bottom)), rounded = on_paper([limit.substance.content, limit.stated])
    if not limit.rounding:
        return _limit_rows(limit, content, (bound, bottom))
    parts = round(1 / (ROUNDINGS * limit.rounding))
    if rounded and eased:
        bound, bottom = np.asarray(bound * parts + limit.sign * abs(bound), object), bottom * parts
    rows, bottom = _limit_rows(limit, content, (bound, bottom))
    return replace(rows, noise=abs(rows.offset) // parts), bottom


def _limit_rows(limit: Limit, content: Scaled, bound: Scaled) -> tuple[LimitRows, int]:
    """The rows, and the denominator of their right side."""
    zeros = np.zeros(len(limit.bound), object)
    sign = limit.applies.astype(int).astype(object) * limit.sign
    by_route = limit.substance.by_route
    if limit.is_mass:
        contents, scale = content
        return LimitRows(contents, by_route, zeros, sign, zeros, zeros + bound[0] * scale, scale), bound[1]
    (contents, offset), scale = together([content, bound])
    return LimitRows(contents, by_route, zeros + offset, sign, zeros, zeros, scale), 1
