"""A network's linear program in integers, for exact arithmetic.

Amounts are counted in units of `1 / denominator`. Each family of rows is multiplied by its own
`scale`, so that its coefficients are whole too.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from decimal import Context, Decimal

import numpy as np

from fttpi.model.amounts import Side, exact_surplus, excused_sides
from fttpi.model.arrays import Integers, Mask, Values
from fttpi.model.errors import InputError
from fttpi.model.intended import intended_values
from fttpi.model.levels import Levels, exact_levels
from fttpi.model.linear import Duals, LinearProgram
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers, Scaled, together
from fttpi.model.rows import Range, SideRows, SiteRows
from fttpi.model.rules.rule import Reading

_ZERO = Numbers.of(0)
_TOTAL_DIGITS = 28  # of a total in a message


@dataclass(frozen=True)
class ExactLinearProgram(LinearProgram):
    denominator: int
    levels: Levels
    forgives_rounding: bool  # read within rounding, not to the last digit

    def multipliers(self, duals: Duals) -> tuple[Values, int] | None:
        """Duals are for the rows as they were stated, and these are for the rows as they were scaled."""
        if duals.exact is None or duals.exact[1] <= 0 or duals.exact[0].shape != (self.rows,):
            return None
        tops, denominator = duals.exact
        finer = math.lcm(*(family.scale for family in self.families))
        return np.concatenate(
            [part * (finer // family.scale) for family, part in self.split(tops)]
        ), denominator * finer

    def finer(self, factor: int) -> ExactLinearProgram:
        """The same program, with its amounts counted in a unit so many times as fine."""
        bounds = replace(self.range, least=self.range.least * factor, most=self.range.most * factor)
        minimum, capacity = self.minimum, self.capacity
        if capacity is not None:
            capacity = capacity.copy()
            capacity[capacity < math.inf] *= factor
        minimum = None if minimum is None else minimum * factor
        return replace(
            self.with_range(bounds), minimum=minimum, capacity=capacity, denominator=self.denominator * factor
        )

    def stated(self, multipliers: Integers) -> Integers:
        """From multipliers of the rows as they were scaled, those of the rows as they were stated."""
        return np.concatenate([part * family.scale for family, part in self.split(multipliers)])


def exactly(network: Network) -> ExactLinearProgram:
    """Every number as the decimal it prints as."""
    excused = excused_sides(require_exact_totals(network), network.allow_unbalanced, network.allow_shortfall)
    fixed = network.supply.fixed(excused[0]), network.demand.fixed(excused[1])
    amounts = [numbers.integers() for numbers in _amounts(network)]
    levels = exact_levels(network.actual_time.integers()[0], network.standard_time.integers()[0], network.open)
    return _assembled(network, amounts, fixed, levels, Reading.EXACT)


def within_rounding(network: Network, eased: bool = False) -> ExactLinearProgram:
    """The problem as the default mode reads it: equal on paper is equal, and totals that balance do.

    `eased` loosens each rule by the rounding that it still carries. The solver would spend that
    room on specks, so it is only for a problem that has no plan without it.
    """
    settled, stated = network.amounts, _amounts(network)
    amounts = [*intended_values(stated[:-1])[0], stated[-1].integers()]
    amounts[:2] = _settled_sides(network, amounts[0], amounts[1])
    fixed = settled.supply.fixed, settled.demand.fixed
    return _assembled(network, amounts, fixed, network.levels, Reading.EASED if eased else Reading.INTENDED)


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
    optional = network.supply.minimum, network.demand.minimum, network.min_amount, network.capacity
    return [network.supply.amount, network.demand.amount, *(each or _ZERO for each in optional)]


def _settled_sides(network: Network, supply: Scaled, demand: Scaled) -> list[Scaled]:
    """Drop the amounts that are only residue, and make totals equal that are so on paper."""
    settled = network.amounts
    (gives, takes), denominator = together([supply, demand])
    gives, takes = gives * (settled.supply.most > 0), takes * (settled.demand.most > 0)
    offered, wanted = gives.sum(), takes.sum()
    if settled.surplus or offered == wanted or network.supply.total == math.inf:
        return [(gives, denominator), (takes, denominator)]
    if network.supply.amount.rounding > network.demand.amount.rounding:
        return [(gives * wanted, denominator * offered), (takes, denominator)]
    return [(gives, denominator), (takes * offered, denominator * wanted)]


def _assembled(
    network: Network, amounts: list[Scaled], fixed: tuple[Mask, Mask], levels: Levels, reading: Reading
) -> ExactLinearProgram:
    sides = [rule.integer_rows(reading) for rule in network.rules]
    denominator = math.lcm(*(bottom for _, bottom in (*amounts, *sides)))
    supply, demand, min_supply, min_demand, minimum, capacity = (
        np.asarray(tops * (denominator // bottom), object) for tops, bottom in amounts
    )
    capacities = minimums = None
    if network.capacity is not None:
        capacities = np.array(np.broadcast_to(capacity, len(network.routes)))
        capacities[np.broadcast_to(np.isinf(network.capacity.values), capacities.shape)] = math.inf
    if network.min_amount is not None:
        minimums = minimum * network.open.astype(object)
        if capacities is not None:  # mending may have moved a minimum past a capacity that it equals
            minimums = np.minimum(minimums, capacities)
    if math.inf in (network.supply.total, network.demand.total):  # integers have no infinity
        top, bottom = network.plenty.as_integer_ratio()
        plenty = -(-top * denominator // bottom)
        supply[~network.supply.has_ceiling] = plenty
        demand[~network.demand.has_ceiling] = plenty
    site_rows = (
        SiteRows(_range(supply, min_supply, fixed[0]), True),
        SiteRows(_range(demand, min_demand, fixed[1]), False),
    )
    side_rows = tuple(_with_finer_bounds(rows, denominator // bottom) for rows, bottom in sides)
    forgives_rounding = reading is not Reading.EXACT
    return ExactLinearProgram(
        network.routes, network.open, minimums, capacities, site_rows, side_rows, denominator, levels, forgives_rounding
    )


def _range(amounts: Integers, minimums: Integers, fixed: Mask) -> Range:
    return Range.between(np.where(fixed, amounts, np.minimum(minimums, amounts)), amounts, fixed)


def _with_finer_bounds(rows: SideRows, factor: int) -> SideRows:
    return replace(rows, range=replace(rows.range, least=rows.range.least * factor, most=rows.range.most * factor))
