"""Whole loads: the steps that amounts move in, and the continuous problem with every bound rounded to them.

Every whole plan is a plan of the rounded problem. So a bound on that one holds for whole loads too.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fttpi.model.amounts import Side
from fttpi.model.arrays import Floats, Indices, Mask, Values
from fttpi.model.linear import Range
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers, nearest_floats, tidied
from fttpi.model.on_paper import on_paper
from fttpi.model.tolerances import DOUBLE, MOST_LOADS, MOST_OF_A_LOAD, ROUNDINGS, SAME_COMPUTED_LOADS, SAME_LOADS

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
    def __init__(self, network: Network) -> None:
        assert network.load is not None
        self.network = network
        given = network.load
        were_computed = not given.is_short
        if were_computed and 0 < given.rounding < SAME_LOADS:
            given = replace(given, rounding=SAME_LOADS)
        tops, self._denominator = on_paper([given])[0][0]
        self._tops = np.broadcast_to(tops, len(network.routes))
        _, distinct, kind = np.unique(given.values, return_index=True, return_inverse=True)
        sizes = nearest_floats(tops.ravel()[distinct], self._denominator)  # as on paper, and 0 for inf
        self.size: Floats = sizes.take(kind.ravel()) * network.open  # 0 if continuous
        self._least_step = network.amounts.largest / MOST_LOADS / 2  # a finer one could not be told from none
        self._rounding = max(network.coarsest_rounding, SAME_LOADS if were_computed else DOUBLE)  # of a multiple
        self._forgiven = max(SAME_LOADS, ROUNDINGS * network.coarsest_rounding)  # in a count of loads

    @cached_property
    def on_routes(self) -> Rounded:
        model, routes = self.network.model, np.arange(len(self.size))
        room = model.room(model.routes.select(routes)) * model.open
        return self._rounded(self.size, model.minimum_on(routes), room)

    @cached_property
    def at_sources(self) -> Rounded:
        return self._at_sites(self.network.routes.source, self.network.amounts.supply)

    @cached_property
    def at_destinations(self) -> Rounded:
        return self._at_sites(self.network.routes.destination, self.network.amounts.demand)

    @cached_property
    def finest_size(self) -> float:
        """The smallest size, if all the others are multiples of it and no route is continuous; otherwise 0."""
        usable = np.flatnonzero(self.on_routes.most)
        smallest = float(self.size[usable].min(initial=np.inf))
        return smallest if math.isclose(self.step_of(usable), smallest, rel_tol=self._forgiven) else 0.0

    @cached_property
    def one_size(self) -> bool:
        return bool(self.finest_size and self.size[self.on_routes.most > 0].max() == self.finest_size)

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
            minimum=Numbers(routes.least, rounding) if routes.least.any() else None,
            load=None,
        )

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
