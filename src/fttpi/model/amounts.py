"""From stated amounts and minimums to the range of each site, with rounding settled."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fttpi.model.arrays import Floats, Mask, Record
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Sites
from fttpi.model.rows import Range
from fttpi.model.tolerances import DOUBLE, MOST_RESIDUE, ROUNDINGS, SAME_TOTAL

UNSTATED = -math.inf  # in place of a site's minimum


@dataclass(frozen=True, eq=False)
class Side(Record):
    """The sources with their supplies, or the destinations with their demands. A site with no ceiling has inf."""

    sites: Sites
    amount: Numbers
    minimum: Numbers | None = None

    @property
    def has_minimum(self) -> Mask:
        stated = False if self.minimum is None else self.minimum.values != UNSTATED
        return np.broadcast_to(stated, len(self.sites))

    @property
    def has_ceiling(self) -> Mask:
        return np.isfinite(self.amount.values)

    @cached_property
    def total(self) -> float:
        return math.fsum(self.amount.values.tolist())

    def with_zero_minimums(self) -> Side:
        """The same sites, with 0 for each minimum that is not stated."""
        minimum = self.minimum or Numbers.of(0)
        return Side(self.sites, self.amount, minimum.replaced(minimum.values == UNSTATED, 0.0))

    def fixed(self, excused: bool) -> Mask:
        """The sites that must move their whole amount. `excused` frees those without a minimum."""
        if self.minimum is None:
            return np.full(len(self.sites), not excused)
        return np.where(self.has_minimum, ~self.amount.exceeds(self.minimum), not excused)


@dataclass(frozen=True)
class Amounts:
    supply: Range
    demand: Range
    surplus: int  # the sign of supply less demand; 0 if they are equal within rounding
    rounding: float

    @cached_property
    def largest(self) -> float:
        return float(max(self.supply.most.max(), self.demand.most.max()))

    @cached_property
    def largest_floor(self) -> float:
        """The most that any one site must move."""
        return float(max(self.supply.least.max(), self.demand.least.max()))

    @cached_property
    def total(self) -> float:
        """The most that a plan could ship."""
        return float(min(self.supply.most.sum(), self.demand.most.sum()))

    def below(self, ceiling: float) -> Amounts:
        """Return the same ranges, with no site allowed more than the ceiling unless it must move more."""
        if ceiling >= self.largest:
            return self
        supply, demand = (
            replace(sites, most=np.maximum(np.minimum(sites.most, ceiling), sites.least))
            for sites in (self.supply, self.demand)
        )
        return replace(self, supply=supply, demand=demand)


def excused_sides(surplus: int, allow_unbalanced: bool, allow_shortfall: bool) -> tuple[bool, bool]:
    """Whether a source, and a destination, that has no minimum may move nothing."""
    return allow_shortfall or (allow_unbalanced and surplus > 0), allow_shortfall or (allow_unbalanced and surplus < 0)


def exact_surplus(supply: Side, demand: Side) -> int:
    """Return the sign of supply less demand, to the last digit. Two infinite totals count as equal."""
    if math.inf in (supply.total, demand.total):
        return (supply.total > demand.total) - (supply.total < demand.total)
    (gives, over), (takes, under) = supply.amount.integers(), demand.amount.integers()
    difference = gives.sum() * under - takes.sum() * over
    return int(difference > 0) - int(difference < 0)


def settled_amounts(supply: Side, demand: Side, allow_unbalanced: bool, allow_shortfall: bool, ample: float) -> Amounts:
    """Return the range of each site. A ceiling above `ample` is lowered to it, so that it does not set the scale."""
    surplus, rounding = _surplus(supply, demand)
    sides = supply, demand
    fixed = [
        side.fixed(excused) for side, excused in zip(sides, excused_sides(surplus, allow_unbalanced, allow_shortfall))
    ]
    floors = [_floors(side, mask) for side, mask in zip(sides, fixed)]
    largest = max(supply.amount.values.max(), demand.amount.values.max())
    must_move = max(floor.sum() for floor in floors)
    residue = ROUNDINGS * DOUBLE * min(largest, supply.total, demand.total, must_move)
    totals_balance = surplus == 0 and supply.total < math.inf
    factors = _mending_factors(supply, demand, largest) if totals_balance else (1.0, 1.0)
    ranges = [_range(*each, residue, ample) for each in zip(sides, floors, fixed, factors)]
    minimums = [side.minimum.carried_rounding for side in sides if side.minimum is not None]
    return Amounts(ranges[0], ranges[1], surplus, max([rounding, *minimums]))


def _surplus(supply: Side, demand: Side) -> tuple[int, float]:
    """The sign of the surplus, and the rounding that the amounts carry."""
    rounding = max(supply.amount.rounding, demand.amount.rounding)
    if rounding == 0 or math.inf in (supply.total, demand.total):
        return exact_surplus(supply, demand), rounding
    difference = supply.total - demand.total
    largest = max(supply.amount.values.max(), demand.amount.values.max())
    equal_as_float64 = abs(difference) <= min(SAME_TOTAL * supply.total, 2 * MOST_RESIDUE * largest)
    if equal_as_float64:
        return 0, max(supply.amount.carried_rounding, demand.amount.carried_rounding)
    equal_in_their_type = abs(difference) <= ROUNDINGS * rounding * supply.total
    return 0 if equal_in_their_type else int(np.sign(difference)), rounding


def _floors(side: Side, fixed: Mask) -> Floats:
    stated = 0.0 if side.minimum is None else np.maximum(side.minimum.values, 0.0)
    return np.where(fixed, side.amount.values, stated)


def _mending_factors(supply: Side, demand: Side, largest: float) -> tuple[float, float]:
    """Totals that are equal on paper are made so, by scaling the side with the coarser numbers."""
    if abs(supply.total - demand.total) <= ROUNDINGS * DOUBLE * largest:
        return 1.0, 1.0
    if supply.amount.rounding > demand.amount.rounding:
        return demand.total / supply.total, 1.0
    return 1.0, supply.total / demand.total


def _range(side: Side, floors: Floats, fixed: Mask, factor: float, residue: float, ample: float) -> Range:
    amounts = side.amount.values
    is_residue = (amounts <= residue) & (side.amount.rounding > 0)
    most = np.where(is_residue, 0.0, np.maximum(np.minimum(amounts, ample), floors)) * factor
    return Range.between(np.where(fixed, most, np.minimum(floors, most)), most, fixed)
