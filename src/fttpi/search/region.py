"""The plans that are still in play, and an objective over them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fttpi.model.arrays import Floats, Indices, Mask
from fttpi.model.levels import Levels
from fttpi.model.linear import LinearProgram
from fttpi.model.loads import Loads
from fttpi.model.rows import BlendRows, ListedRows, Range


class HeldSum(NamedTuple):
    """A weighted sum on some routes is at most `most`."""

    routes: Indices
    weights: Floats
    most: float


@dataclass(frozen=True)
class Region:
    """Bounds on each route and on each row of the rounded problem, and the sums that earlier objectives hold."""

    least: Floats
    most: Floats
    rows: Range
    sums: tuple[HeldSum, ...] = ()
    least_total: float = 0.0

    @classmethod
    def of(cls, loads: Loads) -> Region:
        return cls(loads.on_routes.least, loads.on_routes.most, loads.relaxation.model.range)

    def model(self, loads: Loads) -> LinearProgram:
        model, usable = loads.relaxation.model, np.flatnonzero(self.most)
        if self.rows is not model.range:
            model = model.with_range(self.rows)
        sums = [*self.sums, *([HeldSum(usable, -np.ones(len(usable)), -self.least_total)] if self.least_total else [])]
        side_rows = model.side_rows
        if sums:
            routes, weights, most = zip(*sums)
            row = np.arange(len(sums)).repeat(list(map(len, routes)))
            held = ListedRows.of(Range.up_to(np.array(most)), np.concatenate(routes), row, np.concatenate(weights))
            side_rows = *side_rows, held
        return replace(model, minimum=self.least, capacity=self.most, side_rows=side_rows)

    def is_within(self, other: Region) -> bool:
        """By the bounds on routes and rows."""
        ours, theirs = self.rows, other.rows
        pairs = (other.least, self.least), (self.most, other.most), (theirs.least, ours.least), (ours.most, theirs.most)
        return all((lower <= higher).all() for lower, higher in pairs)

    def without(self, routes: Indices) -> Region:
        most = self.most.copy()
        most[routes] = 0
        return replace(self, most=most)

    def up_to(self, levels: Levels, level: int) -> Region:
        return self.without(levels.between(level + 1, levels.count))

    def holding(self, routes: Indices, amounts: Floats) -> Region:
        """With some routes fixed at what they carry in a plan."""
        least, most = self.least.copy(), self.most.copy()
        least[routes] = most[routes] = amounts[routes]
        return replace(self, least=least, most=most)

    def following(self, loads: Loads, amounts: Floats, where: Mask | bool = True) -> Region:
        """With the loads and switches of some routes as they are in a plan. Only continuous amounts can move there."""
        is_switched = (loads.least_if_used > 0) | loads.limits_sources.take(loads.network.routes.destination)
        is_off = is_switched & (np.bincount(loads.pair, amounts).take(loads.pair) == 0)
        is_fixed = where & ((loads.size > 0) | is_off | ((loads.least_if_used > 0) & (amounts == 0)))
        if_used = np.minimum(loads.least_if_used, self.most) * where
        least = np.where(is_fixed, amounts, np.maximum(self.least, if_used))
        return replace(self, least=least, most=np.where(is_fixed, amounts, self.most))

    def with_at_most(self, routes: Indices, flow: float) -> Region:
        """One route alone needs only a bound."""
        routes = routes[self.most[routes] > 0]
        if len(routes) > 1:
            return replace(self, sums=(*self.sums, HeldSum(routes, np.ones(len(routes)), flow)))
        most = self.most.copy()
        most[routes] = np.minimum(most[routes], np.maximum(flow, self.least[routes]))
        return replace(self, most=most)

    def for_one_destination(self, loads: Loads, destination: int) -> Region:
        """As if no other site had to move anything, and no rule reached beyond this one."""
        model, arrives = loads.relaxation.model, loads.network.routes.destination == destination
        is_own = np.zeros(model.rows, bool)
        for family, span in zip(model.families[1:], model.spans[1:]):
            if not isinstance(family, ListedRows):
                is_own[span.start + destination] = True
        kept = self.rows.only(is_own | (np.arange(model.rows) < model.sites))
        is_blend = np.concatenate([np.full(len(each), isinstance(each, BlendRows)) for each in model.families])
        rows = replace(kept, least=kept.least * is_own, fixed=kept.fixed & is_own, has_most=kept.has_most | is_blend)
        return Region(self.least * arrives, self.most * arrives, rows)


@dataclass(frozen=True)
class Objective:
    """Minimise `cost . x`."""

    cost: Floats  # on each route
    step: float  # its values are multiples of this; 0 if they are not known to be
    level: Indices | None = None  # the routes, if it is the flow on a level
    is_total: bool = False  # it is the total to some destinations or to all, negated
    floor: float = -math.inf  # no plan is known to do better
    gap: float = 0.0  # a plan must be better by this share to count

    @property
    def is_a_cost(self) -> bool:
        return self.level is None and not self.is_total

    def within(self, region: Region, value: float) -> Region:
        """The plans that are as good as that."""
        if self.level is not None:
            return region.with_at_most(self.level, value)
        if self.is_total and self.cost.all():
            return replace(region, least_total=-value)
        routes = np.flatnonzero(self.cost * region.most)
        return replace(region, sums=(*region.sums, HeldSum(routes, self.cost[routes], value)))


def flow_on(loads: Loads, region: Region, level: int, is_needed: bool = False) -> Objective:
    """If the level `is_needed` by every plan, its flow is at least the least that one of its routes can carry."""
    routes, cost = loads.network.levels.between(level, level + 1), np.zeros(len(loads.size))
    cost[routes] = 1
    smallest = np.maximum(loads.size, loads.least_if_used)[routes[region.most[routes] > 0]]
    floor = smallest.min() if is_needed and len(smallest) else 0.0
    return Objective(cost, loads.step_of(routes), routes, floor=floor)
