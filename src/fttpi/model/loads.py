"""The amounts that loads and switches allow, and the continuous problem with its bounds rounded to those.

Every plan is a plan of the rounded problem. So a bound on that one holds under loads and switches too.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fttpi.model.amounts import Side
from fttpi.model.arrays import Floats, Indices, Mask, Values, run_starts
from fttpi.model.intended import intended_values
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers, nearest_floats, tidied
from fttpi.model.rows import Range, SideRows
from fttpi.model.tolerances import (
    DOUBLE,
    LIMIT_SLACK,
    MOST_LOADS,
    MOST_OF_A_LOAD,
    ROUNDINGS,
    SAME_COMPUTED_LOADS,
    SAME_LOADS,
)

_TYPED_DIGITS = 12  # nobody types an amount with more


@dataclass(frozen=True)
class Rounded:
    """Bounds, each moved inward to a multiple of its step."""

    step: Floats  # 0 where any amount will do
    least: Floats
    most: Floats

    @property
    def is_empty(self) -> Mask:
        return self.least > self.most


class Loads:
    def __init__(self, network: Network, ceiling: float = math.inf) -> None:
        """With a `ceiling`, the rounded problem lets no site move more than that. A checker must not give one."""
        self.network, self.ceiling = network, ceiling
        self._amounts = network.amounts.below(ceiling)
        self.largest = self._amounts.largest
        self.residue = network.most_residue * (self.largest / network.amounts.largest if self.largest else 0.0)
        self.most_sources = network.switches.most_sources(network.shape[1])
        given = self._sizes()
        were_computed = not given.is_short
        if were_computed and 0 < given.rounding < SAME_LOADS:
            given = replace(given, rounding=SAME_LOADS)
        tops, self._denominator = intended_values([given])[0][0]
        self._tops = np.broadcast_to(tops, len(network.routes))
        _, distinct, kind = np.unique(given.values, return_index=True, return_inverse=True)
        sizes = nearest_floats(tops.ravel()[distinct], self._denominator)  # as on paper, and 0 for inf
        self.size: Floats = sizes.take(kind.ravel()) * network.open  # 0 if continuous
        self._least_step = self.largest / MOST_LOADS / 2  # a finer one could not be told from none
        self._rounding = max(network.coarsest_rounding, SAME_LOADS if were_computed else DOUBLE)  # of a multiple
        self._forgiven = max(SAME_LOADS, ROUNDINGS * network.coarsest_rounding)  # in a count of loads

    @cached_property
    def on_routes(self) -> Rounded:
        model, routes = self.network.model, np.arange(len(self.size))
        room = np.minimum(model.room(model.routes.select(routes)), self.ceiling) * model.open
        bounds = self._rounded(self.size, model.minimum_on(routes), room)
        if not self.network.switches.arguments:
            return bounds
        is_usable = self.least_if_used <= bounds.most * (1 + self._forgiven)
        is_usable &= self.most_sources.take(model.routes.destination) > 0
        if_used = np.where(is_usable, np.minimum(self.least_if_used, bounds.most), self.least_if_used)
        return Rounded(
            self.size, np.where(bounds.least > 0, np.maximum(bounds.least, if_used), 0.0), bounds.most * is_usable
        )

    @cached_property
    def least_if_used(self) -> Floats:
        """On each route, in whole loads; 0 where that is one load, or any amount at all."""
        network = self.network
        if not network.switches.arguments:
            return np.zeros(len(self.size))
        need = self._serves_alone * network.amounts.demand.least.take(network.routes.destination)
        stated = np.maximum(network.switches.least_on(np.arange(len(need))), need) * network.open
        least = self._rounded(self.size, stated, stated).least
        return np.where(least > self.size, least, 0.0)

    @cached_property
    def pair(self) -> Indices:
        """For each route, a number that it shares with the other modes between its sites. They count from 0."""
        return np.asarray((np.diff(self.network.routes.pairs(), prepend=-1) > 0).cumsum() - 1)

    @cached_property
    def limits_sources(self) -> Mask:
        """The destinations where the amounts alone would allow more than `max_sources`."""
        routes, count = np.flatnonzero(self.on_routes.most), len(self.most_sources)
        if np.isinf(self.most_sources).all():
            return np.zeros(count, bool)
        destination = self.network.routes.destination[routes]
        smallest = np.full(count, np.inf)
        np.minimum.at(smallest, destination, np.maximum(self.least_if_used, self.size)[routes])
        sources = np.bincount(destination[run_starts(self.pair[routes])], minlength=count)
        fits_one_more = smallest * (self.most_sources + 1) <= self.at_destinations.most * (1 + LIMIT_SLACK)
        return np.asarray((sources > self.most_sources) & fits_one_more)

    @cached_property
    def has_switches(self) -> bool:
        """Whether they ask for more than the loads and the rounded bounds do."""
        return bool(self.limits_sources.any() or self.least_if_used[self.on_routes.most > 0].any())

    @cached_property
    def all_whole(self) -> bool:
        return bool(self.size[self.on_routes.most > 0].all())

    @cached_property
    def at_sources(self) -> Rounded:
        return self._at_sites(self.network.routes.source, self._amounts.supply)

    @cached_property
    def at_destinations(self) -> Rounded:
        return self._at_sites(self.network.routes.destination, self._amounts.demand)

    @cached_property
    def one_size(self) -> float:
        """The size of every load, if they are all alike, no route is continuous and no switch counts; otherwise 0."""
        sizes = self.size[self.on_routes.most > 0]
        return float(sizes[0]) if len(sizes) and (sizes == sizes[0]).all() and not self.has_switches else 0.0

    @property
    def is_impossible(self) -> bool:
        """Whether some one route or site has no whole amount within its bounds."""
        return any(each.is_empty.any() for each in (self.on_routes, self.at_sources, self.at_destinations))

    @cached_property
    def relaxation(self) -> Network:
        """Continuous, on the same list of routes. It must not be `is_impossible`."""
        network, routes, rounding = self.network, self.on_routes, self._rounding

        def side(given: Side, sites: Rounded) -> Side:
            return Side(given.sites, Numbers(sites.most, rounding), Numbers(sites.least, rounding))

        return replace(
            network,
            supply=side(network.supply, self.at_sources),
            demand=side(network.demand, self.at_destinations),
            capacity=Numbers(np.where(self._is_capped(), routes.most, np.inf), rounding),
            min_amount=Numbers(routes.least, rounding) if routes.least.any() else None,
            load_size=None,
            min_if_used=None,
            max_sources=None,
        )

    @cached_property
    def eased_rows(self) -> list[SideRows]:
        return [self.eased(rows) for rows in self.relaxation.model.side_rows]

    @cached_property
    def routes_at(self) -> list[Indices]:
        """The routes that could carry something, at each source and then at each destination."""
        at, (sources, destinations) = (
            self.network.routes.select(np.flatnonzero(self.on_routes.most)),
            self.network.shape,
        )
        ends = np.append(at.source, sources + at.destination)
        order = ends.argsort(kind="stable")
        return np.split(np.tile(at.route, 2)[order], ends[order].searchsorted(np.arange(1, sources + destinations)))

    def eased(self, rows: SideRows) -> SideRows:
        """Loosened by their rounding and that of the loads. Whole loads often meet a bound exactly."""
        bounds, amounts = rows.range, self.relaxation.amounts
        room = 2 * ROUNDINGS * max(rows.rounding, amounts.rounding) * rows.rounded_sizes(amounts.demand.most)
        least, most = bounds.least - room * bounds.has_least, bounds.most + room * bounds.has_most
        return replace(rows, range=replace(bounds, least=least, most=most, fixed=np.zeros(len(rows), bool)))

    def step_of(self, routes: Indices) -> float:
        """What the total on some routes is a multiple of; 0 if one of them is continuous."""
        routes = routes[self.on_routes.most[routes] > 0]
        if not len(routes) or not self.size[routes].all():
            return 0.0
        step: float = math.gcd(*set(self._tops[routes].tolist())) / self._denominator
        return step if step >= self._least_step else 0.0

    def amounts(self, routes: Indices, counts: Floats) -> Floats:
        """Of so many loads on each of some routes that take whole ones."""
        return _multiples(counts, self.size[routes])

    def around(self, routes: Indices, amounts: Floats) -> tuple[Floats, Floats]:
        """The whole loads just below some amounts, and just above. On a continuous route, both are the amount."""
        inward = self._rounded(self.size[routes], amounts, amounts)
        return inward.most, inward.least

    def _sizes(self) -> Numbers:
        """As stated. But a continuous route that must bring a whole order, or nothing, has that order as its load."""
        network, destination = self.network, self.network.routes.destination.astype(np.intp)
        stated, demand = network.load_size or Numbers.of(math.inf), network.amounts.demand
        if network.max_sources is None:
            return stated
        is_an_order = demand.fixed & (demand.most * MOST_LOADS >= self.largest) & (demand.most > 0)
        brings_an_order = self._serves_alone & is_an_order.take(destination) & np.isinf(stated.values)
        routes = np.arange(len(destination))
        orders = replace(network.demand.amount, values=demand.most)
        return stated.picked(routes).joined(orders).picked(np.where(brings_an_order, len(routes) + destination, routes))

    @cached_property
    def _serves_alone(self) -> Mask:
        """The routes that, once in use, are the only ones to their destination."""
        modes = np.bincount(self.pair, self.network.open).take(self.pair)
        return np.asarray((self.most_sources == 1).take(self.network.routes.destination) & (modes == 1))

    def _is_capped(self) -> Mask:
        """Where the sites alone would allow more."""
        source, destination = self.network.routes.source, self.network.routes.destination
        ends = np.minimum(self.at_sources.most.take(source), self.at_destinations.most.take(destination))
        return np.asarray((self.on_routes.most < ends) | (self.on_routes.most == 0))

    def _at_sites(self, ends: Values, allowed: Range) -> Rounded:
        """A site that no load fits keeps the step of its open routes, which then names the cause."""
        usable, count = self.on_routes.most > 0, len(allowed.most)
        usable |= (self.size > 0) & (np.bincount(ends[usable], minlength=count) == 0).take(ends)
        _, first, kind = np.unique(self.size, return_index=True, return_inverse=True)
        shared = np.zeros(count, object)
        sites, kinds = np.divmod(np.unique(ends[usable].astype(np.intp) * len(first) + kind[usable]), len(first))
        for site, its_kind in zip(sites.tolist(), kinds.tolist()):
            shared[site] = math.gcd(shared[site], self._tops[first[its_kind]])
        shared[ends[usable & (self.size == 0)]] = 0
        steps = nearest_floats(shared, self._denominator)
        return self._rounded(steps * (steps >= self._least_step), allowed.least, allowed.most)

    def _rounded(self, step: Floats, least: Floats, most: Floats) -> Rounded:
        least, most, whole = least.copy(), most.copy(), step > 0
        for bounds, inward in ((least, np.ceil), (most, np.floor)):
            bounds[whole] = _multiples(inward(self._counts(bounds[whole], step[whole])), step[whole])
        return Rounded(step, least, most)

    def _counts(self, bounds: Floats, steps: Floats) -> Floats:
        """How many steps each bound is: a whole number, where it misses one by rounding alone."""
        counts = bounds / steps
        nearest = np.rint(counts)
        miss = np.abs(counts - nearest)
        is_whole = miss <= self._forgiven * counts
        is_near = ~is_whole & (miss <= np.minimum(SAME_COMPUTED_LOADS * counts, MOST_OF_A_LOAD))
        for place in np.flatnonzero(is_near).tolist():
            is_whole[place] = _was_computed(bounds[place]) or _was_computed(steps[place])
        return np.where(is_whole, nearest, counts)


def _was_computed(value: float) -> bool:
    return not value.is_integer() and float(f"{value:.{_TYPED_DIGITS}g}") != value


def _multiples(counts: Floats, steps: Floats) -> Floats:
    """0.3 for three of 0.1."""
    amounts: Floats = counts * steps + 0.0
    amounts[amounts > 0] = tidied(amounts[amounts > 0], amounts[amounts > 0])
    return amounts
