"""This module builds a network's linear program in integers, for exact arithmetic.

Amounts are counted in units of `1 / denominator`. Each family of rows is multiplied by its own
`scale`, so that its coefficients are whole too.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from typing import NamedTuple

import numpy as np

from fttpi.model.amounts import Side, exact_surplus, excused_sides
from fttpi.model.arrays import Integers, Mask, Values
from fttpi.model.errors import InputError
from fttpi.model.intended import intended_values
from fttpi.model.levels import Levels, exact_levels
from fttpi.model.linear import Duals, LinearProgram
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers, Scaled, over_common_denominator
from fttpi.model.rows import Range, SiteRows
from fttpi.model.rules.rule import Reading

_ZERO = Numbers.of(0)
_TOTAL_DIGITS = 28  # A message shows at most so many digits of a total that is not whole.


@dataclass(frozen=True)
class ExactLinearProgram(LinearProgram):
    """An exact linear program has Python integers for all its coefficients and bounds."""

    denominator: int  # of every amount and every bound
    levels: Levels
    forgives_rounding: bool  # the problem was read within rounding, not to the last digit

    def multipliers(self, duals: Duals) -> tuple[Values, int] | None:
        """Return integer duals for this program's rows, and their denominator, given duals for the stated rows.

        This program's rows are the stated ones times their family's `scale`, which makes the coefficients whole. Return
        None if the duals were not found in integers, or do not have one entry for each row.
        """
        if duals.exact is None:
            return None
        numerators, denominator = duals.exact
        if denominator <= 0 or numerators.shape != (self.row_count,):
            return None
        # A row that was multiplied by its scale needs its dual divided by it. A common multiple keeps that whole.
        common_scale = math.lcm(*(family.scale for family in self.families))
        by_family = [values * (common_scale // family.scale) for family, values in self.split(numerators)]
        return np.concatenate(by_family), denominator * common_scale

    def finer(self, factor: int) -> ExactLinearProgram:
        """Return the same program over a denominator `factor` times as large, with every bound scaled to match.

        A new bound that was a fraction over the old denominator can then be whole.
        """
        minimum = None if self.minimum is None else self.minimum * factor
        capacity = self.capacity
        if capacity is not None:
            capacity = capacity.copy()
            capacity[capacity < math.inf] *= factor
        program = self.with_range(_scaled_range(self.range, factor))
        return replace(program, minimum=minimum, capacity=capacity, denominator=self.denominator * factor)

    def stated(self, multipliers: Integers) -> Integers:
        """Return the duals of the rows as they were stated, given the duals of this program's scaled rows.

        Each row here is a stated row times its family's `scale`, so the stated row's dual is `scale` times as large.
        """
        return np.concatenate([values * family.scale for family, values in self.split(multipliers)])


class _IntegerAmounts(NamedTuple):
    """These are all of a problem's numbers that count goods, each as numerators over its own denominator.

    An argument that is not stated is 0 here, and so is an infinite number.
    """

    supply: Scaled
    demand: Scaled
    min_supply: Scaled
    min_demand: Scaled
    min_amount: Scaled
    capacity: Scaled


def exact_program(network: Network) -> ExactLinearProgram:
    """Return the network's linear program in integers, with every number read as the decimal that it prints as.

    Raises:
        InputError: the totals must be equal, and differ in some digit.
    """
    surplus = require_exact_totals(network)
    sources_excused, destinations_excused = excused_sides(surplus, network.allow_unbalanced, network.allow_shortfall)
    fixed = network.supply.fixed(sources_excused), network.demand.fixed(destinations_excused)
    tables = [*_amounts_but_capacity(network), network.capacity or _ZERO]
    amounts = _IntegerAmounts(*(table.integers() for table in tables))
    actual_times, _ = network.actual_time.integers()
    standard_times, _ = network.standard_time.integers()
    levels = exact_levels(actual_times, standard_times, network.open)
    return _integer_program(network, amounts, fixed, levels, Reading.EXACT)


def intended_program(network: Network, eased: bool = False) -> ExactLinearProgram:
    """Return the network's linear program in integers, with every number read as its intended value.

    So numbers that differ only by rounding are equal, as they are in a solve without `exact`. `eased` also loosens each
    rule by the rounding that it still carries. The solver would spend that slack on tiny flows, so it is only for a
    problem that has no plan without it.
    """
    (supply, demand, *minimums), _ = intended_values(_amounts_but_capacity(network))
    supply, demand = _sides_without_rounding(network, supply, demand)
    min_supply, min_demand, min_amount = minimums
    capacity = (network.capacity or _ZERO).integers()
    amounts = _IntegerAmounts(supply, demand, min_supply, min_demand, min_amount, capacity)
    fixed = network.amounts.supply.fixed, network.amounts.demand.fixed
    return _integer_program(network, amounts, fixed, network.levels, Reading.EASED if eased else Reading.INTENDED)


def require_exact_totals(network: Network) -> int:
    """Return the sign of supply less demand, to the last digit. Raise `InputError` if it must be 0 and is not."""
    surplus = exact_surplus(network.supply, network.demand)
    if surplus and must_balance(network):
        raise unequal_totals(network, ", and exact=True forgives no rounding")
    return surplus


def must_balance(network: Network) -> bool:
    """Return whether the problem is valid only if its total supply equals its total demand."""
    return not (network.allow_unbalanced or network.allow_shortfall or network.has_site_minimums)


def unequal_totals(network: Network, note: str = "") -> InputError:
    """Return the error for a supply and a demand that must be equal and are not. `note` ends its first sentence."""
    offered, wanted = _total_in_full(network.supply), _total_in_full(network.demand)
    return InputError(
        f"supply totals {offered} but demand totals {wanted}{note}. Make them equal, or pass "
        "allow_unbalanced=True to ship the smaller total, or allow_shortfall=True to ship as much as can be."
    )


def _total_in_full(side: Side) -> str:
    """Return a side's total with more digits than a float has, so that a tiny difference between two totals shows."""
    numerators, denominator = side.amount.integers()
    total = numerators.sum()
    if total % denominator == 0:
        return str(total // denominator)
    return f"{Context(prec=_TOTAL_DIGITS, traps=[]).divide(Decimal(total), Decimal(denominator)):g}"


def _amounts_but_capacity(network: Network) -> list[Numbers]:
    """Return the supply, demand, min_supply, min_demand and min_amount, with 0 for any that is not stated."""
    minimums = network.supply.minimum, network.demand.minimum, network.min_amount
    return [network.supply.amount, network.demand.amount, *(minimum or _ZERO for minimum in minimums)]


def _sides_without_rounding(network: Network, supply: Scaled, demand: Scaled) -> tuple[Scaled, Scaled]:
    """Return the integer supplies and demands, with the corrections that `network.amounts` makes in floats.

    An amount that is only residue becomes 0. Totals that differ only by rounding are made equal, by scaling the side
    whose numbers are the coarser.
    """
    settled = network.amounts
    (supplies, demands), denominator = over_common_denominator([supply, demand])
    supplies = supplies * (settled.supply.most > 0)
    demands = demands * (settled.demand.most > 0)
    offered, wanted = supplies.sum(), demands.sum()
    if settled.surplus or offered == wanted or network.supply.total == math.inf:
        return (supplies, denominator), (demands, denominator)
    # The coarser side is multiplied by the other side's total over its own.
    if network.supply.amount.rounding > network.demand.amount.rounding:
        return (supplies * wanted, denominator * offered), (demands, denominator)
    return (supplies, denominator), (demands * offered, denominator * wanted)


def _integer_program(
    network: Network, amounts: _IntegerAmounts, fixed: tuple[Mask, Mask], levels: Levels, reading: Reading
) -> ExactLinearProgram:
    """Return the network's program with these `amounts`, and with its rules in integers under the `reading`.

    All bounds are brought over one denominator. `fixed` marks the sources, and the destinations, that must move their
    whole amount.
    """
    rule_rows = [rule.integer_rows(reading) for rule in network.rules]
    denominator = math.lcm(*(bottom for _, bottom in (*amounts, *rule_rows)))

    def numerators(numbers: Scaled) -> Integers:
        """Return the numerators over the common denominator, in a new array."""
        tops, bottom = numbers
        return np.asarray(tops * (denominator // bottom), object)

    capacity = None
    if network.capacity is not None:
        capacity = np.array(np.broadcast_to(numerators(amounts.capacity), len(network.routes)))
        is_unbounded = np.broadcast_to(np.isinf(network.capacity.values), capacity.shape)
        capacity[is_unbounded] = math.inf  # `amounts` has 0 for these.
    minimum = None
    if network.min_amount is not None:
        minimum = numerators(amounts.min_amount) * network.open.astype(object)
        if capacity is not None:  # Undoing a minimum's rounding may have moved it past a capacity that it equals.
            minimum = np.minimum(minimum, capacity)

    supply, demand = numerators(amounts.supply), numerators(amounts.demand)
    if math.inf in (network.supply.total, network.demand.total):
        # Integers have no infinity, so a site with no ceiling gets one that no plan reaches, rounded up.
        top, bottom = network.finite_ceiling.as_integer_ratio()
        finite_ceiling = -(-top * denominator // bottom)
        supply[~network.supply.has_ceiling] = finite_ceiling
        demand[~network.demand.has_ceiling] = finite_ceiling
    fixed_sources, fixed_destinations = fixed
    site_rows = (
        SiteRows(_site_range(supply, numerators(amounts.min_supply), fixed_sources), of_sources=True),
        SiteRows(_site_range(demand, numerators(amounts.min_demand), fixed_destinations), of_sources=False),
    )
    side_rows = tuple(
        replace(family, range=_scaled_range(family.range, denominator // bottom)) for family, bottom in rule_rows
    )
    return ExactLinearProgram(
        network.routes,
        network.open,
        minimum,
        capacity,
        site_rows,
        side_rows,
        denominator,
        levels,
        forgives_rounding=reading is not Reading.EXACT,
    )


def _site_range(amounts: Integers, minimums: Integers, fixed: Mask) -> Range:
    """Return the bounds of one side's rows: from each site's minimum to its amount, or just its amount if `fixed`."""
    return Range.between(np.where(fixed, amounts, np.minimum(minimums, amounts)), amounts, fixed)


def _scaled_range(bounds: Range, factor: int) -> Range:
    """Return the range with both bounds of every row multiplied by a positive factor."""
    return replace(bounds, least=bounds.least * factor, most=bounds.most * factor)
