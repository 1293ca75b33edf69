"""This module defines what one integer program is about: a region of plans, and a linear objective over them.

The objectives of a solve are taken in turn. Each that is settled narrows the region, by closing routes or by a row that
keeps its value, so that the next is minimised among the plans that tie on all the earlier ones.
"""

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
    """This row keeps an objective from getting worse: the weighted sum of the amounts on `routes` is at most `most`."""

    routes: Indices
    weights: Floats
    most: float


@dataclass(frozen=True)
class Region:
    """A region is the set of the plans that are still in play in a search."""

    least: Floats  # on each of the network's routes
    most: Floats  # 0 on a route that is closed
    rows: Range  # the bounds on each row of the rounded problem, the sites' first
    sums: tuple[HeldSum, ...] = ()
    least_total: float = 0.0  # on all the routes together

    @classmethod
    def of(cls, loads: Loads) -> Region:
        """Return the region that has every plan of the rounded problem."""
        return cls(loads.on_routes.least, loads.on_routes.most, loads.rounded_network.model.range)

    def model(self, loads: Loads) -> LinearProgram:
        """Return the region as a linear program. Its held sums and its least total make a last family of side rows."""
        model = loads.rounded_network.model
        if self.rows is not model.range:
            model = model.with_range(self.rows)
        sums = list(self.sums)
        if self.least_total:
            usable = np.flatnonzero(self.most)
            sums.append(HeldSum(usable, weights=-np.ones(len(usable)), most=-self.least_total))
        side_rows = (*model.side_rows, _as_rows(sums)) if sums else model.side_rows
        return replace(model, minimum=self.least, capacity=self.most, side_rows=side_rows)

    def is_within(self, other: Region) -> bool:
        """Return whether every bound on a route or a row is as tight as in `other`. Held sums are not compared."""
        return bool(
            (other.least <= self.least).all()
            and (self.most <= other.most).all()
            and (other.rows.least <= self.rows.least).all()
            and (self.rows.most <= other.rows.most).all()
        )

    def without(self, routes: Indices) -> Region:
        """Return the region with some routes closed."""
        most = self.most.copy()
        most[routes] = 0
        return replace(self, most=most)

    def up_to(self, levels: Levels, level: int) -> Region:
        """Return the region with every route closed that is slower than `level`."""
        return self.without(levels.between(level + 1, levels.count))

    def with_fixed_routes(self, routes: Indices, amounts: Floats) -> Region:
        """Return the region with some routes fixed at what they carry in the plan `amounts`."""
        least, most = self.least.copy(), self.most.copy()
        least[routes] = most[routes] = amounts[routes]
        return replace(self, least=least, most=most)

    def with_loads_and_switches_of(self, loads: Loads, amounts: Floats, where: Mask | bool = True) -> Region:
        """Return the region in which the routes marked by `where` keep the loads and switches of the plan `amounts`.

        Among those routes, one in whole loads is fixed at its amount. One that the plan has switched off is fixed at 0:
        it is empty and has a `min_if_used`, or its pair is unused under `max_sources`. The others are continuous and
        can still move, though not below their `min_if_used`.
        """
        has_minimum = loads.least_if_used > 0
        has_switch = has_minimum | loads.limits_sources.take(loads.network.routes.destination)
        pair_is_unused = np.bincount(loads.pair, weights=amounts).take(loads.pair) == 0
        is_off = (has_switch & pair_is_unused) | (has_minimum & (amounts == 0))
        is_fixed = where & ((loads.size > 0) | is_off)
        least_if_on = np.minimum(loads.least_if_used, self.most) * where
        least = np.where(is_fixed, amounts, np.maximum(self.least, least_if_on))
        most = np.where(is_fixed, amounts, self.most)
        return replace(self, least=least, most=most)

    def with_at_most(self, routes: Indices, flow: float) -> Region:
        """Return the region in which some routes together carry at most `flow`.

        That takes a held sum, unless only one of the routes is open and a bound will do.
        """
        open_routes = routes[self.most[routes] > 0]
        if len(open_routes) > 1:
            return replace(self, sums=(*self.sums, HeldSum(open_routes, np.ones(len(open_routes)), flow)))
        most = self.most.copy()
        not_below_least = np.maximum(flow, self.least[open_routes])
        most[open_routes] = np.minimum(most[open_routes], not_below_least)
        return replace(self, most=most)

    def for_one_destination(self, loads: Loads, destination: int) -> Region:
        """Return a relaxation of the region that has only one destination's routes and rows, and the sites' ceilings.

        No other site has to move anything, and the totals and the held sums are dropped. So if that has no whole plan,
        nor has this region.
        """
        model = loads.rounded_network.model
        is_of_destination = np.zeros(model.row_count, bool)
        is_blend = np.zeros(model.row_count, bool)
        for family, span in zip(model.families[1:], model.spans[1:]):  # The first family is that of the sources.
            is_blend[span] = isinstance(family, BlendRows)
            if not isinstance(family, ListedRows):  # The family has a row for each destination.
                is_of_destination[span.start + destination] = True
        is_site = np.arange(model.row_count) < model.site_count
        kept = self.rows.only(is_of_destination | is_site)
        rows = replace(
            kept,
            least=kept.least * is_of_destination,
            fixed=kept.fixed & is_of_destination,
            has_most=kept.has_most | is_blend,  # `BlendRows` must have a most. The other destinations' is 0.
        )
        reaches_destination = loads.network.routes.destination == destination
        return Region(self.least * reaches_destination, self.most * reaches_destination, rows)


@dataclass(frozen=True)
class Objective:
    """The objective of one integer program is to minimise `cost . x`.

    It is the flow on a level, or a total shipped and negated, or else a cost such as the problem's own.
    """

    cost: Floats  # on each route
    step: float  # every whole plan's value is a multiple of this; 0 if no such step is known
    level: Indices | None = None  # the level's routes, if the objective is the flow on a level
    is_total: bool = False  # whether it is the negated total to some destinations, or to all
    floor: float = -math.inf  # a value that no plan can go below
    gap: float = 0.0  # a plan must beat the incumbent by this share to count

    @property
    def is_a_cost(self) -> bool:
        """Return whether the objective is neither the flow on a level nor a total."""
        return self.level is None and not self.is_total

    def constrained_region(self, region: Region, value: float) -> Region:
        """Return the part of a region in which this objective is at most `value`."""
        if self.level is not None:
            return region.with_at_most(self.level, value)
        if self.is_total and self.cost.all():  # It is the negated total on all the routes, which needs no held sum.
            return replace(region, least_total=-value)
        routes = np.flatnonzero(self.cost * region.most)  # the open routes that have a cost
        return replace(region, sums=(*region.sums, HeldSum(routes, self.cost[routes], value)))


def level_flow_objective(loads: Loads, region: Region, level: int, is_needed: bool = False) -> Objective:
    """Return the objective that minimises the flow on a level.

    If the level `is_needed` by every plan, the objective's floor is the smallest amount that one of the level's open
    routes can carry when in use.
    """
    routes = loads.network.levels.between(level, level + 1)
    cost = np.zeros(len(loads.size))
    cost[routes] = 1
    open_routes = routes[region.most[routes] > 0]
    floor = 0.0
    if is_needed and len(open_routes):
        floor = np.maximum(loads.size[open_routes], loads.least_if_used[open_routes]).min()
    return Objective(cost, loads.step_of(routes), level=routes, floor=floor)


def _as_rows(sums: list[HeldSum]) -> ListedRows:
    """Return a family that has a row for each held sum."""
    bounds = Range.up_to(np.array([held.most for held in sums]))
    routes = np.concatenate([held.routes for held in sums])
    rows = np.arange(len(sums)).repeat([len(held.routes) for held in sums])
    weights = np.concatenate([held.weights for held in sums])
    return ListedRows.of(bounds, routes, rows, weights)
