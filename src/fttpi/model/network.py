"""A validated problem, and the quantities that solver and checker both derive from it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fttpi.model.arrays import Floats, Indices, Mask, Record
from fttpi.model.levels import Levels, levels_within_rounding
from fttpi.model.numbers import Table, nearest_float
from fttpi.model.tolerances import DOUBLE, MOST_RESIDUE, ROUNDINGS, SAME_RATIO, SAME_TOTAL
from fttpi.reading.labels import Axis


@dataclass(frozen=True, eq=False)
class Substance(Record):
    """An impurity's tables. `limits` is keyed by the argument names of `Impurity`."""

    name: str
    content: Table
    limits: dict[str, Table]

    @property
    def by_route(self) -> Floats:
        """The content as M x 1 or M x N."""
        return self.content.values.reshape(len(self.content.values), -1)


@dataclass(frozen=True, eq=False)
class Limit:
    """One kind of limit on one impurity: `sum over i of coefficient[i, j] * x[i, j] <= allowed[j]`."""

    substance: Substance
    kind: str
    bound: Floats  # one for each destination; inf where there is none

    @property
    def table(self) -> Table:
        return self.substance.limits[self.kind]

    @property
    def rounding(self) -> float:
        return max(carried_rounding(self.substance.content), carried_rounding(self.table))

    @property
    def allowed(self) -> Floats:
        return np.where(np.isfinite(self.bound) & (self.kind == "max_load"), self.bound, 0.0)

    def coefficients(self) -> Floats:
        """M x N: the content for a load, else by how much the content is on the wrong side of the limit."""
        content, limited = self.substance.by_route, np.isfinite(self.bound)
        if self.kind == "max_load":
            return content * limited
        bound = np.where(limited, self.bound, 0.0)
        excess: Floats = content - bound if self.kind == "max_concentration" else bound - content
        excess *= limited & (np.abs(excess) > ROUNDINGS * self.rounding * bound)
        return excess


@dataclass(frozen=True)
class Amounts:
    """Supply and demand with their rounding settled. A side that is not `full` holds upper limits."""

    supply: Floats
    demand: Floats
    sources_full: bool
    destinations_full: bool
    rounding: float

    @cached_property
    def largest(self) -> float:
        return float(max(self.supply.max(), self.demand.max()))

    @cached_property
    def total(self) -> float:
        return float(min(self.supply.sum(), self.demand.sum()))


@dataclass(frozen=True, eq=False)
class Data(Record):
    sources: Axis
    destinations: Axis
    supply: Table
    demand: Table
    actual: Table
    standard: Table
    capacity: Table | None
    cost: Table | None
    substances: tuple[Substance, ...]
    allow_unbalanced: bool

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sources), len(self.destinations)

    @property
    def constraints(self) -> int:
        """One for each source, and one for each destination's demand and each of its limits."""
        return len(self.sources) + len(self.destinations) * (1 + len(self.limits))

    @cached_property
    def capacities(self) -> Floats:
        return np.broadcast_to(np.inf if self.capacity is None else self.capacity.values, self.shape)

    @cached_property
    def open(self) -> Mask:
        return np.isfinite(self.actual.values) & (self.capacities > 0)

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        return tuple(
            Limit(substance, kind, np.broadcast_to(table.values, self.shape[1]))
            for substance in self.substances
            for kind, table in substance.limits.items()
            if np.isfinite(table.values).any()
        )

    @property
    def limit_names(self) -> tuple[tuple[str, str], ...]:
        return tuple((limit.substance.name, limit.kind) for limit in self.limits)

    @cached_property
    def levels(self) -> Levels:
        rounding = carried_rounding(self.actual) + carried_rounding(self.standard)
        with np.errstate(over="ignore", under="ignore"):
            ratios = self.actual.values / self.standard.values
        return levels_within_rounding(ratios, self.open, max(SAME_RATIO, 2 * rounding))

    def ratio(self, route: int) -> float:
        """The nearest float to the true ratio of the route at a flat index."""
        top, bottom = self.actual.quotient(route)
        over, under = self.standard.quotient(route if self.standard.values.ndim else 0)
        return nearest_float(top * under, bottom * over)

    def route_title(self, source: int, destination: int) -> str:
        return f"{self.sources.title(source)} -> {self.destinations.title(destination)}"

    def room(self) -> Floats:
        """M x N: the most that each route could carry in any plan."""
        ends = np.minimum.outer(self.amounts.supply, self.amounts.demand)
        room: Floats = np.minimum(ends, self.capacities) * self.open
        return room

    def route_ends(self, routes: Indices) -> tuple[Indices, Indices]:
        sources = routes // self.shape[1]
        return sources, routes - sources * self.shape[1]

    @cached_property
    def amounts(self) -> Amounts:
        supply, demand = self.supply.values, self.demand.values
        offered, wanted = math.fsum(supply.tolist()), math.fsum(demand.tolist())
        rounding = max(self.supply.rounding, self.demand.rounding)
        largest = max(supply.max(), demand.max())
        doubles = min(SAME_TOTAL * offered, 2 * MOST_RESIDUE * largest)
        if rounding == 0:
            (gives, over), (takes, under) = self.supply.integers(), self.demand.integers()
            surplus = gives.sum() * under - takes.sum() * over
        elif abs(offered - wanted) <= doubles:
            surplus, rounding = 0, max(carried_rounding(self.supply), carried_rounding(self.demand))
        else:
            surplus = offered - wanted if abs(offered - wanted) > ROUNDINGS * rounding * offered else 0
        # An upper limit of twice the total never binds, and unlike 1e32 it leaves the scale alone.
        supply, demand = (np.minimum(side, 2 * min(offered, wanted)) for side in (supply, demand))
        residue = ROUNDINGS * DOUBLE * min(largest, offered, wanted)
        supply, demand = (
            np.where(side > residue * (table.rounding > 0), side, 0.0)
            for side, table in ((supply, self.supply), (demand, self.demand))
        )
        if surplus == 0 and abs(offered - wanted) > ROUNDINGS * DOUBLE * largest:
            if self.supply.rounding > self.demand.rounding:
                supply = supply * (wanted / offered)
            else:
                demand = demand * (offered / wanted)
        return Amounts(supply, demand, bool(surplus <= 0), bool(surplus >= 0), rounding)

    @cached_property
    def coarsest_rounding(self) -> float:
        """Among the numbers that flows are worked out from: the amounts, and the bounds that could bind."""
        amounts, found = self.amounts, [self.amounts.rounding]
        for limit in self.limits:
            if limit.rounding <= DOUBLE or (limit.coefficients() * amounts.demand > limit.allowed).any():
                found.append(limit.rounding)
        if self.capacity is not None and self.capped().any():
            found.append(carried_rounding(self.capacity))
        return max(found)

    def capped(self) -> Mask:
        """The open routes whose capacity is below the amounts at both ends."""
        capped: Mask = self.open & (self.capacities < np.minimum.outer(self.amounts.supply, self.amounts.demand))
        return capped

    @cached_property
    def most_residue(self) -> float:
        """The most flow that the rounding of the input can be blamed for."""
        coarsest = self.coarsest_rounding
        narrow = ROUNDINGS * coarsest * self.amounts.total if coarsest > DOUBLE else 0.0
        return max(MOST_RESIDUE * self.amounts.largest, narrow)


def carried_rounding(table: Table) -> float:
    """Short decimals in a float32 table were typed, not computed, so they are as good as float64."""
    return DOUBLE if table.typed else table.rounding
