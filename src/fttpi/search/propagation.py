"""This module holds the bounds of the search's variables, and tightens them by bound propagation.

There are three kinds of *variable*: what a route carries, what a site moves, and whether a *pair* of a source and a
destination counts toward `max_sources`. When a bound changes, the sites that it touches are queued, and each is then
propagated by itself.

- Where all of a site's routes take whole loads, they form a knapsack constraint (`knapsack.py`). It bounds each route's
  count of loads, and the site's amount.
- Under `max_sources`, a destination is a cardinality constraint on its pairs.
- A route that cannot reach its `min_if_used` is closed, and one that must carry something carries at least that much.

Every change is recorded on a *trail*, so that it can be undone. For conflict analysis it also has a *reason*: the set
of the branching decisions that imply it. A reason is an integer, in which bit d stands for the decision at depth d.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from operator import lshift
from typing import NamedTuple

import numpy as np

from fttpi.model.arrays import Indices, Mask, max_by
from fttpi.model.loads import Loads, RoundedBounds
from fttpi.model.tolerances import STEP_MARGIN
from fttpi.search.knapsack import ONLY_ZERO, exact_fit, plain_fit, sums_up_to, with_multiples
from fttpi.search.policy import (
    MOST_KNAPSACK_BITS,
    MOST_KNAPSACK_ROUTES,
    MOST_KNAPSACK_ROUTES_AT_ROOT,
    ROOT_PROPAGATION_ROUNDS,
)
from fttpi.search.region import Region
from fttpi.search.tolerances import BOUND_SLACK

NO_DECISIONS = 0  # the reason of a bound that holds in the whole region

# These are the bounds of a pair's variable once it is decided.
PAIR_ON = (1, 1)
PAIR_OFF = (0, 0)


class BoundChange(NamedTuple):
    """This is an entry on the trail. It records how one variable's least and most were narrowed, and why."""

    variable: int
    before: tuple[float, float]
    after: tuple[float, float]
    reason: int
    earlier_reasons: int  # the decisions behind the bounds `before`


class Infeasible(Exception):
    """The branching decisions in `reason` together leave no plan, or none within the cutoff."""

    def __init__(self, reason: int) -> None:
        self.reason = reason


class Domains:
    """These are the current bounds of all the variables in a region, with the trail of the changes that led to them.

    The variables are numbered through the routes, the sites from `first_site`, and the pairs from `first_pair`. The
    sites are numbered through the sources and then the destinations.
    """

    def __init__(self, loads: Loads, region: Region) -> None:
        network = loads.network
        source_count = network.shape[0]
        site_count = network.model.site_count
        pair_count = loads.pair_count if loads.limits_sources.any() else 0
        self._loads = loads
        self._region = region
        self._source_count = source_count
        self.first_site = len(region.most)
        self.first_pair = self.first_site + site_count
        self.least = np.concatenate((region.least, region.rows.least[:site_count], np.zeros(pair_count)))
        self.most = np.concatenate((region.most, region.rows.most[:site_count], np.ones(pair_count)))
        self.trail: list[BoundChange] = []
        self._reasons: dict[int, int] = {}  # for each variable, the decisions behind its bounds
        self._queue: dict[int, None] = {}  # the sites to propagate, as an ordered set

        # Each of these arrays has an entry for each site. A site's step is 0 if it has a continuous route.
        self._steps = np.append(loads.at_sources.step, loads.at_destinations.step)
        self._limits_sources = np.append(np.zeros(source_count, bool), loads.limits_sources)
        usable = network.routes.select(np.flatnonzero(region.most))
        ends = np.append(usable.source, source_count + usable.destination)
        largest_load = max_by(ends, np.tile(loads.size[usable.route], 2), site_count)
        is_knapsack = self._steps > 0
        self._has_mixed_sizes = is_knapsack & (largest_load > self._steps * (1 + BOUND_SLACK))
        # With one size throughout, a knapsack implies nothing that the relaxation does not.
        self._is_propagated = (is_knapsack & (not loads.common_size)) | self._limits_sources

    def tightened_region(self) -> Region | None:
        """Propagate at the root, and return the region with the bounds that follow, or None if it has no plan.

        These changes rest on no decision, so they are taken off the trail and are never undone.
        """
        if (self.least > self.most).any():
            return None
        sites_to_propagate = np.flatnonzero(self._has_mixed_sizes | self._limits_sources)
        self._queue = dict.fromkeys(sites_to_propagate.tolist())
        rounds = ROOT_PROPAGATION_ROUNDS if self._has_mixed_sizes.any() else 1
        try:
            for _ in range(rounds):
                self._propagate_total()
                self.propagate(MOST_KNAPSACK_ROUTES_AT_ROOT)
        except Infeasible:
            return None
        if not self.trail:
            return self._region
        self.trail.clear()
        return self._as_region()

    def restrict(self, variable: int, least: float, most: float, reason: int) -> None:
        """Narrow a variable's bounds to lie within `least` and `most`, record the change, and queue its sites.

        `reason` has bit d set if the branching decision at depth d is among those that imply the new bounds. A route's
        bounds also move out of the gap between 0 and its `min_if_used`.

        Raises:
            Infeasible: if the bounds leave the variable no value.
        """
        before = float(self.least[variable]), float(self.most[variable])
        least = max(least, before[0])
        most = min(most, before[1])
        earlier_reasons = self._reasons.get(variable, NO_DECISIONS)
        least_if_used = self._loads.least_if_used[variable] if variable < self.first_site else 0.0
        if least_if_used:
            if most < least_if_used * (1 - BOUND_SLACK):
                most = 0.0
                reason |= earlier_reasons
            elif least > 0:
                least = max(least, min(least_if_used, most))
        if least > most * (1 + BOUND_SLACK):
            raise Infeasible(reason | earlier_reasons)
        after = min(least, most), most
        if after == before:
            return
        self.trail.append(BoundChange(variable, before, after, reason, earlier_reasons))
        self.least[variable], self.most[variable] = after
        self._reasons[variable] = earlier_reasons | reason
        for site in self._sites_of(variable):
            if self._is_propagated[site]:
                self._queue[site] = None

    def propagate(self, most_free_routes: int = MOST_KNAPSACK_ROUTES) -> None:
        """Propagate the queued sites in turn, until no more are queued.

        A site's knapsack is solved exactly if it has at most `most_free_routes` routes that are not fixed.

        Raises:
            Infeasible: if some site cannot be served.
        """
        while self._queue:
            site = next(iter(self._queue))
            if self._limits_sources[site]:
                self._propagate_max_sources(site)
            if self._steps[site]:
                self._propagate_knapsack(site, most_free_routes)
            self._queue.pop(site)  # It leaves the queue last, so that its own changes do not queue it again.

    def undo(self, trail_length: int) -> None:
        """Restore the bounds to what they were when the trail had this length."""
        self._queue.clear()
        while len(self.trail) > trail_length:
            change = self.trail.pop()
            self.least[change.variable], self.most[change.variable] = change.before
            self._reasons[change.variable] = change.earlier_reasons

    def _as_region(self) -> Region:
        """Return the region with the current bounds on its routes and its sites."""
        routes = slice(self.first_site)
        sites = slice(self.first_site, self.first_pair)
        side_rows = slice(len(self._steps), None)
        old_rows = self._region.rows
        rows = replace(
            old_rows,
            least=np.append(self.least[sites], old_rows.least[side_rows]),
            most=np.append(self.most[sites], old_rows.most[side_rows]),
            fixed=np.append(self.least[sites] >= self.most[sites], old_rows.fixed[side_rows]),
        )
        return replace(self._region, least=self.least[routes].copy(), most=self.most[routes].copy(), rows=rows)

    def _sites_of(self, variable: int) -> tuple[int, ...]:
        """Return the sites that a variable belongs to: a pair's destination, a site itself, or a route's two ends."""
        routes = self._loads.network.routes
        if variable >= self.first_pair:
            first_route = int(self._loads.pair.searchsorted(variable - self.first_pair))
            return (self._source_count + int(routes.destination[first_route]),)
        if variable >= self.first_site:
            return (variable - self.first_site,)
        return int(routes.source[variable]), self._source_count + int(routes.destination[variable])

    def _routes_of(self, site: int) -> Indices:
        """Return the routes of a site that the region lets carry something."""
        routes = self._loads.routes_at[site]
        return routes[self._region.most.take(routes) > 0]

    def _reason_of(self, variables: Iterable[int]) -> int:
        """Return the branching decisions behind the current bounds of some variables, as a bit for each depth."""
        reason = NO_DECISIONS
        for variable in variables:
            reason |= self._reasons.get(variable, NO_DECISIONS)
        return reason

    def _propagate_total(self) -> None:
        """Raise each site's least to the part of the least total that the other sites on its side cannot move.

        It is done only for sites whose loads differ in size, whose knapsacks may then narrow their routes. It records
        no reasons, so it is valid only at the root.
        """
        steps = self._steps
        sources, destinations = slice(self._source_count), slice(self._source_count, None)
        least = self.least[self.first_site : self.first_pair]
        most = self.most[self.first_site : self.first_pair]
        least_total = max(least[sources].sum(), least[destinations].sum(), self._region.least_total)

        # The sites on one side can together stay below their ceilings by at most this slack.
        is_source = np.arange(len(steps)) < self._source_count
        slack = np.where(is_source, most[sources].sum(), most[destinations].sum()) - least_total
        slack += self._loads.residue + STEP_MARGIN * steps
        for site in np.flatnonzero(self._has_mixed_sizes & (most - slack > least)).tolist():
            spare_steps = math.floor(slack[site] / steps[site])
            needed = most[site] - spare_steps * steps[site]
            self.restrict(self.first_site + site, least=needed, most=math.inf, reason=NO_DECISIONS)

    def _propagate_knapsack(self, site: int, most_free_routes: int) -> None:
        """Narrow the bounds of a site and of its routes to what some mix of whole loads can meet.

        The knapsack is stated in the site's steps, over the loads that each route carries beyond its least. It is
        solved exactly only if the loads differ in size, and at most `most_free_routes` routes are not yet fixed.
        """
        routes = self._routes_of(site)
        step = self._steps[site]
        site_variable = self.first_site + site
        sizes = self._loads.size.take(routes)
        least, most = self.least.take(routes), self.most.take(routes)
        weights, least_loads, most_loads = np.rint([sizes / step, least / sizes, most / sizes])
        committed = int(weights @ least_loads)
        need = max(round(self.least[site_variable] / step) - committed, 0)
        room = round(self.most[site_variable] / step) - committed
        free = (most_loads > least_loads).nonzero()[0]
        free_weights = weights.take(free).astype(int).tolist()
        free_counts = (most_loads - least_loads).take(free).astype(int).tolist()

        is_small = len(free) <= most_free_routes and len(free) * room <= MOST_KNAPSACK_BITS
        find_fit = exact_fit if is_small and self._has_mixed_sizes[site] else plain_fit
        fit = find_fit(free_weights, free_counts, need, room)
        if fit is not None and fit.counts == [(0, count) for count in free_counts] and fit.sums == (need, room):
            return  # No bound has moved.
        reason = self._reason_of([site_variable, *routes.tolist()])
        if fit is None:
            raise Infeasible(reason)

        # A bound that has not moved is passed as 0 or inf. Working it out again could move it by rounding error.
        for place, count, (low, high) in zip(free.tolist(), free_counts, fit.counts):
            if (low, high) != (0, count):
                new_least = (least_loads[place] + low) * sizes[place] if low > 0 else 0.0
                new_most = (least_loads[place] + high) * sizes[place] if high < count else math.inf
                self.restrict(int(routes[place]), new_least, new_most, reason)
        if fit.sums != (need, room):
            low, high = fit.sums
            new_least = (committed + low) * step if low > need else 0.0
            new_most = (committed + high) * step if high < room else math.inf
            self.restrict(site_variable, new_least, new_most, reason)

    def _propagate_max_sources(self, site: int) -> None:
        """Propagate a destination's limit on its number of sources, or raise `Infeasible` if it cannot be met.

        A pair is *on* if it counts toward that limit. Once the limit is reached, the other pairs' routes are closed.
        Until then, the largest of the other pairs must be able to make up the destination's least amount.
        """
        routes = self._routes_of(site)
        pairs = self._loads.pair.take(routes) + self.first_pair  # the variable of each route's pair
        self._link_routes_to_pairs(routes, pairs)

        is_on = self.least.take(pairs) > 0
        pairs_on = set(pairs[is_on].tolist())
        sources_left = int(self._loads.most_sources[site - self._source_count]) - len(pairs_on)
        if sources_left < 0:
            raise Infeasible(self._reason_of(pairs_on))
        if sources_left == 0:
            reason = self._reason_of(pairs_on)
            for route in routes[~is_on & (self.most.take(routes) > 0)].tolist():
                self.restrict(route, least=0, most=0, reason=reason)
            return

        site_variable = self.first_site + site
        deliverable = self._most_deliverable(routes, pairs, is_on, sources_left)
        if deliverable < self.least[site_variable] * (1 - BOUND_SLACK) - self._loads.residue:
            raise Infeasible(self._reason_of([site_variable, *pairs_on, *routes.tolist()]))

    def _link_routes_to_pairs(self, routes: Indices, pairs: Indices) -> None:
        """Switch on the pair of each route that must carry something, and close each route whose pair is off.

        `pairs` has the variable of each route's pair, which is 1 (on) if the pair counts toward `max_sources`, and 0
        (off) if it may carry nothing.
        """
        switches_pair_on = (self.least.take(routes) > 0) & (self.least.take(pairs) == 0)
        is_off = self.most.take(pairs) == 0
        for route, pair in zip(routes[switches_pair_on].tolist(), pairs[switches_pair_on].tolist()):
            self.restrict(pair, *PAIR_ON, self._reasons.get(route, NO_DECISIONS))
        for route, pair in zip(routes[is_off].tolist(), pairs[is_off].tolist()):
            self.restrict(route, least=0, most=0, reason=self._reasons.get(pair, NO_DECISIONS))

    def _most_deliverable(self, routes: Indices, pairs: Indices, is_on: Mask, sources_left: int) -> float:
        """Return the most that a destination can get from the pairs that are on, and from `sources_left` others.

        For each of the destination's `routes`, `pairs` has the number of its pair, and `is_on` says whether that pair
        already counts toward `max_sources`.
        """
        if not len(routes):
            return 0.0
        most = self.most.take(routes)
        other_pairs = pairs[~is_on] - pairs[0]  # The first pair has the lowest number, so this keeps the table short.
        most_by_other_pair = np.bincount(other_pairs, weights=most[~is_on])
        largest_others = np.sort(most_by_other_pair)[-sources_left:]
        return float(most[is_on].sum() + largest_others.sum())


def least_level_by_knapsacks(loads: Loads, region: Region) -> int:
    """Return a lower bound on the bottleneck's level, from the knapsack of each site taken alone.

    It is the least level at which the loads of every site can make an amount that the site accepts. It is -1 if no site
    needs any level, and one beyond the slowest level if some site can never be served.
    """
    levels = loads.network.levels
    is_open = region.most[levels.routes] > 0
    fastest_first = loads.network.routes.select(levels.routes[is_open])
    needed_level = -1
    for ends, sites in ((fastest_first.source, loads.at_sources), (fastest_first.destination, loads.at_destinations)):
        # Only where a load is wider than the site's range can a sum of loads jump over that range.
        largest_load = max_by(ends, loads.size[fastest_first.route], len(sites.step))
        is_narrow = sites.most - sites.least + sites.step < largest_load * (1 - BOUND_SLACK)
        may_be_missed = (sites.step > 0) & (sites.least > 0) & is_narrow
        fits_in_bit_set = sites.most <= MOST_KNAPSACK_BITS * sites.step
        for site in np.flatnonzero(may_be_missed & fits_in_bit_set).tolist():
            level = _level_that_serves(loads, region, sites, site, fastest_first.route[ends == site])
            needed_level = max(needed_level, level)
    return needed_level


def _level_that_serves(loads: Loads, region: Region, sites: RoundedBounds, site: int, routes: Indices) -> int:
    """Return the least level at which whole loads on a site's `routes`, given fastest first, can meet its bounds.

    Return one beyond the slowest level if they never can. `sites` has the bounds of the side that the site is on.
    """
    levels = loads.network.levels
    step = sites.step[site]
    need = round(sites.least[site] / step)
    within_room = sums_up_to(round(sites.most[site] / step))
    reachable = ONLY_ZERO  # Bit s is set if the routes so far can carry exactly s steps.
    for route in routes.tolist():
        size = loads.size[route]
        weight = round(size / step)
        count = round(region.most[route] / size)
        reachable = with_multiples(reachable, weight, count, lshift) & within_room
        if reachable >> need:  # Some sum is at least the need.
            return int(levels.of(np.array([route]))[0])
    return levels.count
