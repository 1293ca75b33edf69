"""The bounds of a search, and what follows from them at each site.

A *variable* is a route's amount, a site's amount, or whether a pair of sites counts toward `max_sources`. Each change
of a bound has a *reason*: the set of branching decisions that it follows from, as the bits of an integer.

Where every route of a site takes whole loads, the site is a knapsack. The sums that its loads can make are the bits
of an integer too, so a few shifts find the least and the most that each route carries in any mix that fits.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from operator import lshift, mul, rshift
from typing import NamedTuple

import numpy as np

from fttpi.model.arrays import Indices, max_by
from fttpi.model.loads import Loads
from fttpi.model.tolerances import CLEAR_OF_A_STEP
from fttpi.search.region import Region

_MOST_BITS = 2**23  # routes times steps; a larger knapsack gets only the bounds that plain sums give
_MOST_ROUTES, _MOST_ROUTES_AT_ROOT = 14, 40  # that are still free; with more, nearly every sum can be made
_MOST_SCANNED = 200  # counts of loads that are tried from each end of a route's range
_ROOT_ROUNDS = 3
_CLEAR = 1e-9  # relative; a bound that is missed by less may be met


class Change(NamedTuple):
    variable: int
    before: tuple[float, float]
    after: tuple[float, float]
    reason: int
    earlier_reasons: int  # of the variable's bounds before


class Infeasible(Exception):
    def __init__(self, reason: int) -> None:
        self.reason = reason


class Domains:
    """The variables count through the routes, the sources, the destinations, and then the pairs."""

    def __init__(self, loads: Loads, region: Region) -> None:
        self._loads, self._region, network = loads, region, loads.network
        self.first_site, self.first_pair = len(region.most), len(region.most) + network.model.sites
        pairs = int(loads.pair[-1]) + 1 if loads.limits_sources.any() else 0
        self.least = np.concatenate((region.least, region.rows.least[: network.model.sites], np.zeros(pairs)))
        self.most = np.concatenate((region.most, region.rows.most[: network.model.sites], np.ones(pairs)))
        self.trail: list[Change] = []
        self._reasons: dict[int, int] = {}
        self._waiting: dict[int, None] = {}  # sites to look at, in order
        self._steps = np.append(loads.at_sources.step, loads.at_destinations.step)
        self._limits_sources = np.append(np.zeros(network.shape[0], bool), loads.limits_sources)
        at = network.routes.select(np.flatnonzero(region.most))
        sizes, ends = np.tile(loads.size[at.route], 2), np.append(at.source, network.shape[0] + at.destination)
        self._is_mixed = (self._steps > 0) & (max_by(ends, sizes, len(self._steps)) > self._steps * (1 + _CLEAR))
        self._is_watched = ((self._steps > 0) & (not loads.one_size)) | self._limits_sources

    def tightened_region(self) -> Region | None:
        """After all that follows with no decision at all. None if that leaves no plan."""
        if (self.least > self.most).any():
            return None
        try:
            self._waiting = dict.fromkeys(np.flatnonzero(self._is_mixed | self._limits_sources).tolist())
            for _ in range(_ROOT_ROUNDS if self._is_mixed.any() else 1):
                self._share_out_total()
                self.propagate(_MOST_ROUTES_AT_ROOT)
        except Infeasible:
            return None
        if not self.trail:
            return self._region
        self.trail.clear()
        rows, sites = self._region.rows, slice(self.first_site, self.first_pair)
        least, most = (
            np.append(ours[sites], theirs[len(self._steps) :])
            for ours, theirs in ((self.least, rows.least), (self.most, rows.most))
        )
        is_fixed = np.append(self.least[sites] >= self.most[sites], rows.fixed[len(self._steps) :])
        routes = slice(self.first_site)
        rows = replace(rows, least=least, most=most, fixed=is_fixed)
        return replace(self._region, least=self.least[routes].copy(), most=self.most[routes].copy(), rows=rows)

    def restrict(self, variable: int, least: float, most: float, reason: int) -> None:
        """Narrow a variable's bounds to these. A route's then skip the gap below its `least_if_used`."""
        before = float(self.least[variable]), float(self.most[variable])
        least, most = max(least, before[0]), min(most, before[1])
        earlier = self._reasons.get(variable, 0)
        if variable < self.first_site and (if_used := self._loads.least_if_used[variable]):
            if most < if_used * (1 - _CLEAR):
                most, reason = 0.0, reason | earlier
            elif least > 0:
                least = max(least, min(if_used, most))
        if least > most * (1 + _CLEAR):
            raise Infeasible(reason | earlier)
        if (after := (min(least, most), most)) != before:
            self.trail.append(Change(variable, before, after, reason, earlier))
            self.least[variable], self.most[variable] = after
            self._reasons[variable] = earlier | reason
            self._waiting.update((site, None) for site in self._sites_of(variable) if self._is_watched[site])

    def propagate(self, most_routes: int = _MOST_ROUTES) -> None:
        while self._waiting:
            site = next(iter(self._waiting))
            if self._limits_sources[site]:
                self._count_sources(site)
            if self._steps[site]:
                self._fit_loads(site, most_routes)
            self._waiting.pop(site)

    def undo(self, length: int) -> None:
        """Back to when the trail was so long."""
        self._waiting.clear()
        while len(self.trail) > length:
            change = self.trail.pop()
            self.least[change.variable], self.most[change.variable] = change.before
            self._reasons[change.variable] = change.earlier_reasons

    def _sites_of(self, variable: int) -> tuple[int, ...]:
        routes = self._loads.network.routes
        if variable >= self.first_pair:
            route = int(self._loads.pair.searchsorted(variable - self.first_pair))
            return (routes.shape[0] + int(routes.destination[route]),)
        if variable >= self.first_site:
            return (variable - self.first_site,)
        return int(routes.source[variable]), routes.shape[0] + int(routes.destination[variable])

    def _routes_of(self, site: int) -> Indices:
        routes = self._loads.routes_at[site]
        return routes[self._region.most.take(routes) > 0]

    def _reason_of(self, variables: Iterable[int]) -> int:
        reason = 0
        for variable in variables:
            reason |= self._reasons.get(variable, 0)
        return reason

    def _share_out_total(self) -> None:
        """What the other sites on its side cannot move of the least total, a site must."""
        sources, steps = self._loads.network.shape[0], self._steps
        least, most = (bounds[self.first_site : self.first_pair] for bounds in (self.least, self.most))
        total = max(least[:sources].sum(), least[sources:].sum(), self._region.least_total)
        spare = np.where(np.arange(len(steps)) < sources, most[:sources].sum(), most[sources:].sum()) - total
        spare += self._loads.residue + CLEAR_OF_A_STEP * steps
        for site in np.flatnonzero(self._is_mixed & (most - spare > least)).tolist():
            needed = most[site] - math.floor(spare[site] / steps[site]) * steps[site]
            self.restrict(self.first_site + site, needed, math.inf, 0)

    def _fit_loads(self, site: int, most_routes: int) -> None:
        routes, step, own = self._routes_of(site), self._steps[site], self.first_site + site
        sizes = self._loads.size.take(routes)
        weights, lows, highs = np.rint([sizes / step, self.least.take(routes) / sizes, self.most.take(routes) / sizes])
        free, settled = (highs > lows).nonzero()[0], int(weights @ lows)
        need, room = round(self.least[own] / step) - settled, round(self.most[own] / step) - settled
        counts = (highs - lows).take(free).astype(int).tolist()
        is_small = len(free) <= most_routes and len(free) * room <= _MOST_BITS
        fitting = exact_fit if is_small and self._is_mixed[site] else plain_fit
        fit = fitting(weights.take(free).astype(int).tolist(), counts, max(need, 0), room)
        if fit is not None and fit.counts == [(0, count) for count in counts] and fit.sums == (max(need, 0), room):
            return
        reason = self._reason_of([own, *routes.tolist()])
        if fit is None:
            raise Infeasible(reason)
        for place, count, (low, high) in zip(free.tolist(), counts, fit.counts):
            if (low, high) != (0, count):
                size, base = sizes[place], lows[place]
                self.restrict(
                    int(routes[place]),
                    (base + low) * size * (low > 0),
                    (base + high) * size if high < count else math.inf,
                    reason,
                )
        if fit.sums != (max(need, 0), room):
            least, most = ((settled + each) * step for each in fit.sums)
            self.restrict(own, least * (fit.sums[0] > max(need, 0)), most if fit.sums[1] < room else math.inf, reason)

    def _count_sources(self, site: int) -> None:
        """A pair that carries something counts, and one that does not count carries nothing."""
        routes = self._routes_of(site)
        pairs = self._loads.pair.take(routes) + self.first_pair
        is_on, is_off = (self.least.take(routes) > 0) & (self.least.take(pairs) == 0), self.most.take(pairs) == 0
        for route, pair in zip(routes[is_on].tolist(), pairs[is_on].tolist()):
            self.restrict(pair, 1, 1, self._reasons.get(route, 0))
        for route, pair in zip(routes[is_off].tolist(), pairs[is_off].tolist()):
            self.restrict(route, 0, 0, self._reasons.get(pair, 0))
        is_on = self.least.take(pairs) > 0
        on = set(pairs[is_on].tolist())
        left = int(self._loads.most_sources[site - self._loads.network.shape[0]]) - len(on)
        if left < 0:
            raise Infeasible(self._reason_of(on))
        if left == 0:
            reason = self._reason_of(on)
            for route in routes[~is_on & (self.most.take(routes) > 0)].tolist():
                self.restrict(route, 0, 0, reason)
            return
        most = self.most.take(routes)
        others = np.sort(np.bincount(pairs[~is_on] - pairs[0], most[~is_on])) if len(routes) else most
        if (
            most[is_on].sum() + others[-left:].sum()
            < self.least[self.first_site + site] * (1 - _CLEAR) - self._loads.residue
        ):
            raise Infeasible(self._reason_of([self.first_site + site, *on, *routes.tolist()]))


class Fit(NamedTuple):
    """The range of each count, and of the sum, over the mixes that fit."""

    counts: list[tuple[int, int]]
    sums: tuple[int, int]


def plain_fit(weights: list[int], counts: list[int], need: int, room: int) -> Fit | None:
    """For `need <= sum of weight * n <= room` with each n from 0 to its count. The ranges may be too wide."""
    spare = sum(map(mul, weights, counts)) - need
    if spare < 0 or room < need:
        return None
    ranges = [(max(count - spare // weight, 0), min(count, room // weight)) for weight, count in zip(weights, counts)]
    return None if any(low > high for low, high in ranges) else Fit(ranges, (need, room))


def exact_fit(weights: list[int], counts: list[int], need: int, room: int) -> Fit | None:
    """The same, with ranges whose ends some mix reaches."""
    if room < need:
        return None
    within = (2 << room) - 1
    made = [1]  # the sums of the first so many routes
    for weight, count in zip(weights, counts):
        made.append(_spread(made[-1], weight, count, lshift) & within)
    fitting = made[-1] >> need
    if not fitting:
        return None
    ranges, completed = [], within >> need << need  # the sums from which the later routes can reach one that fits
    for weight, count, before in zip(weights[::-1], counts[::-1], made[-2::-1]):
        low, high = 0, min(count, room // weight)
        last_low, last_high = low + _MOST_SCANNED, high - _MOST_SCANNED
        while low < last_low and not (before << low * weight) & completed:
            low += 1
        while high > last_high and not (before << high * weight) & completed:
            high -= 1
        ranges.append((low, high))
        completed = _spread(completed, weight, count, rshift)
    return Fit(ranges[::-1], (need + (fitting & -fitting).bit_length() - 1, need + fitting.bit_length() - 1))


def _spread(sums: int, weight: int, count: int, shift: Callable[[int, int], int]) -> int:
    """Each sum, moved by every multiple of the weight up to the count."""
    batch = 1
    while count:
        batch = min(batch, count)
        sums |= shift(sums, batch * weight)
        count, batch = count - batch, 2 * batch
    return sums


def level_for_each_knapsack(loads: Loads, region: Region) -> int:
    """The least level at which the loads of every site, taken alone, can make an amount that it accepts; or -1."""
    network, levels = loads.network, loads.network.levels
    at = network.routes.select(levels.routes[region.most[levels.routes] > 0])
    needed = -1
    for ends, sites in ((at.source, loads.at_sources), (at.destination, loads.at_destinations)):
        largest = max_by(ends, loads.size[at.route], len(sites.step))
        has_holes = (
            (sites.step > 0) & (sites.least > 0) & (sites.most - sites.least + sites.step < largest * (1 - _CLEAR))
        )
        for site in np.flatnonzero(has_holes & (sites.most <= _MOST_BITS * sites.step)).tolist():
            step, routes, made = sites.step[site], at.route[ends == site], 1
            need, room = round(sites.least[site] / step), round(sites.most[site] / step)
            for route in routes.tolist():
                size = loads.size[route]
                made = _spread(made, round(size / step), round(region.most[route] / size), lshift) & (2 << room) - 1
                if made >> need:
                    break
            needed = max(needed, int(levels.of(np.array([route]))[0]) if made >> need else levels.count)
    return needed
