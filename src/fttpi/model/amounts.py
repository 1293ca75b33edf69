"""This module turns the stated supplies, demands and minimums into the least and the most that each site moves.

It also settles their rounding: two totals that differ only by rounding are made equal, and an amount that is no more
than rounding error is made zero.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fttpi.model.arrays import Floats, Mask, Record
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Sites
from fttpi.model.rows import Range
from fttpi.model.tolerances import FLOAT64_EPS, INPUT_ROUNDINGS, MOST_RESIDUE, SAME_TOTAL

UNSTATED = -math.inf  # This stands in for the minimum of a site that has none.


@dataclass(frozen=True, eq=False)
class Side(Record):
    """A side is the sources with their supplies, or the destinations with their demands.

    The amount of a site with no ceiling is inf. The minimum is a scalar, or has `UNSTATED` for a site without one.
    """

    sites: Sites
    amount: Numbers
    minimum: Numbers | None = None

    @property
    def has_minimum(self) -> Mask:
        """Return which sites have a stated `min_supply` or `min_demand`."""
        stated = False if self.minimum is None else self.minimum.values != UNSTATED
        return np.broadcast_to(stated, len(self.sites))

    @property
    def has_ceiling(self) -> Mask:
        """Return which sites have a finite supply or demand."""
        return np.isfinite(self.amount.values)

    @cached_property
    def total(self) -> float:
        """Return the sum of the amounts, rounded only once."""
        return math.fsum(self.amount.values.tolist())

    def with_zero_minimums(self) -> Side:
        """Return the same side, with 0 for each minimum that is not stated."""
        minimum = self.minimum or Numbers.of(0)
        return Side(self.sites, self.amount, minimum.replaced(minimum.values == UNSTATED, 0.0))

    def fixed(self, excused: bool) -> Mask:
        """Return which sites must move their whole amount.

        A site that has a minimum must if the minimum is its amount. Any other site must unless the side is `excused`.
        """
        if self.minimum is None:
            return np.full(len(self.sites), not excused)
        minimum_is_whole_amount = ~self.amount.exceeds(self.minimum)
        return np.where(self.has_minimum, minimum_is_whole_amount, not excused)


@dataclass(frozen=True)
class Amounts:
    """An `Amounts` holds the least and the most that each source ships and each destination receives."""

    supply: Range
    demand: Range
    surplus: int  # the sign of supply less demand; 0 if they are equal within rounding
    rounding: float  # the relative rounding that the amounts and the minimums carry

    @cached_property
    def largest(self) -> float:
        """Return the most that any one site may move."""
        return float(max(self.supply.most.max(), self.demand.most.max()))

    @cached_property
    def largest_floor(self) -> float:
        """Return the most that any one site must move."""
        return float(max(self.supply.least.max(), self.demand.least.max()))

    @cached_property
    def total(self) -> float:
        """Return the most that a plan could ship."""
        return float(min(self.supply.most.sum(), self.demand.most.sum()))

    def capped_at(self, ceiling: float) -> Amounts:
        """Return these ranges with each site's ceiling lowered to `ceiling`, but never below the site's floor."""
        if ceiling >= self.largest:
            return self
        supply, demand = (
            replace(sites, most=np.maximum(np.minimum(sites.most, ceiling), sites.least))
            for sites in (self.supply, self.demand)
        )
        return replace(self, supply=supply, demand=demand)


def excused_sides(surplus: int, allow_unbalanced: bool, allow_shortfall: bool) -> tuple[bool, bool]:
    """Return whether the sources, and whether the destinations, may move nothing where they have no minimum.

    `surplus` is the sign of total supply less total demand. `allow_shortfall` excuses both sides, and
    `allow_unbalanced` only the side with the larger total.
    """
    sources_are_excused = allow_shortfall or (allow_unbalanced and surplus > 0)
    destinations_are_excused = allow_shortfall or (allow_unbalanced and surplus < 0)
    return sources_are_excused, destinations_are_excused


def exact_surplus(supply: Side, demand: Side) -> int:
    """Return the sign of supply less demand, to the last digit. Two infinite totals count as equal."""
    if math.inf in (supply.total, demand.total):
        return (supply.total > demand.total) - (supply.total < demand.total)
    supplies, supply_denominator = supply.amount.integers()
    demands, demand_denominator = demand.amount.integers()
    difference = supplies.sum() * demand_denominator - demands.sum() * supply_denominator
    return int(difference > 0) - int(difference < 0)


def settled_amounts(
    supply: Side, demand: Side, allow_unbalanced: bool, allow_shortfall: bool, highest_ceiling: float
) -> Amounts:
    """Return each site's floor and ceiling, with the rounding of the stated amounts taken out.

    Totals that differ only by rounding are made equal, and an amount that is only residue becomes 0. A ceiling above
    `highest_ceiling` is lowered to it, since tolerances are relative to the largest amount and a huge one would loosen
    them all.
    """
    surplus, rounding = _surplus_and_rounding(supply, demand)
    sources_are_excused, destinations_are_excused = excused_sides(surplus, allow_unbalanced, allow_shortfall)
    fixed_sources = supply.fixed(sources_are_excused)
    fixed_destinations = demand.fixed(destinations_are_excused)
    supply_floors = _floors(supply, fixed_sources)
    demand_floors = _floors(demand, fixed_destinations)

    largest = max(supply.amount.values.max(), demand.amount.values.max())
    must_move = max(supply_floors.sum(), demand_floors.sum())
    # Residue is judged beside the least of these, so that a huge ceiling does not make a real amount look like residue.
    residue = INPUT_ROUNDINGS * FLOAT64_EPS * min(largest, supply.total, demand.total, must_move)
    totals_balance = surplus == 0 and supply.total < math.inf
    supply_factor, demand_factor = _balancing_factors(supply, demand, largest) if totals_balance else (1.0, 1.0)

    supply_range = _site_ranges(supply, supply_floors, fixed_sources, supply_factor, residue, highest_ceiling)
    demand_range = _site_ranges(demand, demand_floors, fixed_destinations, demand_factor, residue, highest_ceiling)
    minimum_roundings = [side.minimum.carried_rounding for side in (supply, demand) if side.minimum is not None]
    return Amounts(supply_range, demand_range, surplus, max([rounding, *minimum_roundings]))


def _surplus_and_rounding(supply: Side, demand: Side) -> tuple[int, float]:
    """Return the sign of supply less demand, and the relative rounding that the amounts carry.

    The sign is 0 if rounding explains the difference. Where the totals agree as closely as float64 can show, short
    decimals in a narrower type are taken as typed in, and so carry only the rounding of a float64.
    """
    rounding = max(supply.amount.rounding, demand.amount.rounding)
    if rounding == 0 or math.inf in (supply.total, demand.total):
        return exact_surplus(supply, demand), rounding
    difference = supply.total - demand.total
    largest = max(supply.amount.values.max(), demand.amount.values.max())
    # The second bound keeps a real need from passing for rounding, where the total is far above any one amount.
    equal_as_float64 = abs(difference) <= min(SAME_TOTAL * supply.total, 2 * MOST_RESIDUE * largest)
    if equal_as_float64:
        return 0, max(supply.amount.carried_rounding, demand.amount.carried_rounding)
    equal_in_their_type = abs(difference) <= INPUT_ROUNDINGS * rounding * supply.total
    surplus = 0 if equal_in_their_type else int(np.sign(difference))
    return surplus, rounding


def _floors(side: Side, fixed: Mask) -> Floats:
    """Return the least that each site moves: its whole amount if it is `fixed`, or else its minimum or 0."""
    minimums = 0.0 if side.minimum is None else np.maximum(side.minimum.values, 0.0)
    return np.where(fixed, side.amount.values, minimums)


def _balancing_factors(supply: Side, demand: Side, largest: float) -> tuple[float, float]:
    """Return factors for the supplies and for the demands that make equal two totals that differ by rounding.

    The side with the coarser numbers is scaled. A difference within the rounding of the `largest` amount is left alone.
    """
    if abs(supply.total - demand.total) <= INPUT_ROUNDINGS * FLOAT64_EPS * largest:
        return 1.0, 1.0
    if supply.amount.rounding > demand.amount.rounding:
        return demand.total / supply.total, 1.0
    return 1.0, supply.total / demand.total


def _site_ranges(
    side: Side, floors: Floats, fixed: Mask, factor: float, residue: float, highest_ceiling: float
) -> Range:
    """Return the floor and the ceiling of each site on one side. A `fixed` site must move all of its ceiling.

    The ceilings are multiplied by `factor`, which makes the totals of the two sides equal. An amount of at most
    `residue` becomes 0, unless the amounts came in an exact type. A ceiling above `highest_ceiling` is lowered to it,
    but not below the site's floor.
    """
    amounts = side.amount.values
    is_residue = (amounts <= residue) & (side.amount.rounding > 0)
    ceilings = np.maximum(np.minimum(amounts, highest_ceiling), floors)
    most = np.where(is_residue, 0.0, ceilings) * factor
    least = np.where(fixed, most, np.minimum(floors, most))
    return Range.between(least, most, fixed)
