"""This module works out the amounts that loads and switches allow, and rounds a problem's bounds inward to those.

It is the presolve of the integer search. A route in whole loads carries a multiple of its load's size. A site whose
routes all do so moves a multiple of its *step*, the greatest common divisor of their sizes. So each least can be
rounded up to a multiple, and each most down. A route that has no room for its `min_if_used` is closed.

The continuous problem with those bounds is the *rounded problem*. Every plan that meets the loads and switches is one
of its plans, so a bound on the rounded problem holds under loads and switches too.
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
from fttpi.model.numbers import Numbers, nearest_floats, without_rounding_noise
from fttpi.model.rows import Range, SideRows
from fttpi.model.tolerances import (
    FLOAT64_EPS,
    INPUT_ROUNDINGS,
    LIMIT_SLACK,
    MOST_LOADS,
    MOST_OF_A_LOAD,
    SAME_COMPUTED_LOADS,
    SAME_LOADS,
)

_TYPED_DIGITS = 12  # Nobody types an amount with more significant digits than this.


@dataclass(frozen=True)
class RoundedBounds:
    """These are the bounds of some routes or sites, each moved inward to a multiple of its step."""

    step: Floats  # 0 where any amount will do
    least: Floats
    most: Floats

    @property
    def is_empty(self) -> Mask:
        """Mark the routes or sites that have no multiple of their step within their bounds."""
        return self.least > self.most


class Loads:
    """This holds a network's loads and switches in the form that the search and the checker use.

    Attributes:
        size: The size of a load on each route; 0 where the route is continuous or closed.
        most_sources: The most sources that each destination may use; inf where there is no limit.
        largest: The largest amount of any site, under the ceiling.
        residue: The largest amount that the rounding of the input may explain, at that scale.
    """

    def __init__(self, network: Network, ceiling: float = math.inf) -> None:
        """Work out each route's load size, in floats and exactly, and the tolerances for counting loads.

        `ceiling` is a search's working ceiling: the rounded problem lets no site move more. The checker leaves it at
        inf, since its findings must hold for every plan.
        """
        self.network = network
        self.ceiling = ceiling
        self._amounts = network.amounts.capped_at(ceiling)
        self.largest = self._amounts.largest
        share_of_stated_largest = self.largest / network.amounts.largest if self.largest else 0.0
        self.residue = network.most_residue * share_of_stated_largest
        self.most_sources = network.switches.most_sources(network.shape[1])

        # The sizes are also kept exactly, as integers over one denominator, so that they have common divisors.
        stated = self._stated_sizes()
        were_computed = not stated.is_short
        if were_computed and 0 < stated.rounding < SAME_LOADS:
            stated = replace(stated, rounding=SAME_LOADS)  # A spreadsheet may have cut the sizes to 15 digits.
        exact_tables, _ = intended_values([stated])
        numerators, self._denominator = exact_tables[0]
        self._numerators = np.broadcast_to(numerators, len(network.routes))

        # Each distinct size becomes the float nearest to its intended value. A size of inf becomes 0.
        _, first_with_size, size_number = np.unique(stated.values, return_index=True, return_inverse=True)
        distinct_sizes = nearest_floats(numerators.ravel()[first_with_size], self._denominator)
        self.size: Floats = distinct_sizes.take(size_number.ravel()) * network.open

        self._least_step = self.largest / MOST_LOADS / 2  # A finer step could not be told from none.
        self._rounding_of_multiples = max(network.coarsest_rounding, SAME_LOADS if were_computed else FLOAT64_EPS)
        self._count_tolerance = max(
            SAME_LOADS, INPUT_ROUNDINGS * network.coarsest_rounding
        )  # relative to a count of loads

    @cached_property
    def on_routes(self) -> RoundedBounds:
        """Return the least and the most that each route may carry, rounded inward to whole loads.

        A route that a switch rules out may carry 0 at most. One that has a minimum must be used, so it carries at least
        its `min_if_used`.
        """
        model = self.network.model
        routes = np.arange(len(self.size))
        room = np.minimum(model.room(model.routes.select(routes)), self.ceiling) * model.open
        bounds = self._round_inward(self.size, model.minimum_on(routes), room)
        if not self.network.switches.arguments:
            return bounds
        is_usable = self.least_if_used <= bounds.most * (1 + self._count_tolerance)
        is_usable &= self.most_sources.take(model.routes.destination) > 0
        # A usable route's `least_if_used` may pass its most by rounding, and its bounds must not cross for that.
        least_if_used = np.where(is_usable, np.minimum(self.least_if_used, bounds.most), self.least_if_used)
        least = np.where(bounds.least > 0, np.maximum(bounds.least, least_if_used), 0.0)
        return RoundedBounds(self.size, least, bounds.most * is_usable)

    @cached_property
    def least_if_used(self) -> Floats:
        """Return the least that each route carries if it is used, rounded up to whole loads.

        That is its `min_if_used`, or its destination's floor if single sourcing would make it the only route there. It
        is 0 where a single load, or any continuous amount, is enough.
        """
        network = self.network
        if not network.switches.arguments:
            return np.zeros(len(self.size))
        as_only_route = self._is_sole_route_if_used * network.amounts.demand.least.take(network.routes.destination)
        min_if_used = network.switches.least_on(np.arange(len(self.size)))
        needed = np.maximum(min_if_used, as_only_route) * network.open
        least = self._round_inward(self.size, least=needed, most=needed).least
        return np.where(least > self.size, least, 0.0)

    @cached_property
    def pair(self) -> Indices:
        """Return for each route the index of its pair of sites, which the pair's other modes share.

        Only pairs that have a route are counted, from 0, so this is not the pair number of an M x N table.
        """
        begins_a_pair = np.diff(self.network.routes.pairs(), prepend=-1) > 0
        return np.asarray(begins_a_pair.cumsum() - 1)

    @property
    def pair_count(self) -> int:
        """Return how many pairs of a source and a destination have a route."""
        return int(self.pair[-1]) + 1

    @cached_property
    def limits_sources(self) -> Mask:
        """Mark the destinations at which `max_sources` can bind.

        Such a destination can be reached from more sources than it may use, and has room for the smallest delivery from
        one too many.
        """
        destination_count = len(self.most_sources)
        if np.isinf(self.most_sources).all():
            return np.zeros(destination_count, bool)
        routes = np.flatnonzero(self.on_routes.most)
        destination = self.network.routes.destination[routes]
        smallest_delivery = np.full(destination_count, np.inf)
        np.minimum.at(smallest_delivery, destination, np.maximum(self.least_if_used, self.size)[routes])
        first_of_each_pair = run_starts(self.pair[routes])  # The modes of a pair count as one source.
        source_counts = np.bincount(destination[first_of_each_pair], minlength=destination_count)
        fits_one_more = smallest_delivery * (self.most_sources + 1) <= self.at_destinations.most * (1 + LIMIT_SLACK)
        return np.asarray((source_counts > self.most_sources) & fits_one_more)

    @cached_property
    def has_switches(self) -> bool:
        """Return whether some `max_sources` can bind, or a usable route has a least amount if used above one load.

        If not, the loads and the rounded bounds already enforce the switches.
        """
        return bool(self.limits_sources.any() or self.least_if_used[self.on_routes.most > 0].any())

    @cached_property
    def all_whole(self) -> bool:
        """Return whether every route that can carry something takes whole loads."""
        return bool(self.size[self.on_routes.most > 0].all())

    @cached_property
    def at_sources(self) -> RoundedBounds:
        """Return the bounds on what each source ships, rounded inward to its step."""
        return self._round_site_bounds(self.network.routes.source, self._amounts.supply)

    @cached_property
    def at_destinations(self) -> RoundedBounds:
        """Return the bounds on what each destination receives, rounded inward to its step."""
        return self._round_site_bounds(self.network.routes.destination, self._amounts.demand)

    @cached_property
    def common_size(self) -> float:
        """Return the load size that all usable routes share, or 0 if they share none or some switch can bind."""
        sizes = self.size[self.on_routes.most > 0]
        are_alike = len(sizes) > 0 and (sizes == sizes[0]).all()
        return float(sizes[0]) if are_alike and not self.has_switches else 0.0

    @property
    def is_impossible(self) -> bool:
        """Return whether some route or site has no amount within its bounds that the loads and switches allow."""
        return any(bounds.is_empty.any() for bounds in (self.on_routes, self.at_sources, self.at_destinations))

    @cached_property
    def rounded_network(self) -> Network:
        """Return the rounded problem, on the same list of routes. It exists only if `is_impossible` is False."""
        network, routes = self.network, self.on_routes
        rounding = self._rounding_of_multiples

        def rounded_side(stated: Side, bounds: RoundedBounds) -> Side:
            return Side(stated.sites, Numbers(bounds.most, rounding), Numbers(bounds.least, rounding))

        return replace(
            network,
            supply=rounded_side(network.supply, self.at_sources),
            demand=rounded_side(network.demand, self.at_destinations),
            capacity=Numbers(np.where(self._routes_needing_capacity(), routes.most, np.inf), rounding),
            min_amount=Numbers(routes.least, rounding) if routes.least.any() else None,
            load_size=None,
            min_if_used=None,
            max_sources=None,
        )

    @cached_property
    def eased_rows(self) -> list[SideRows]:
        """Return the side rows of the rounded problem, each loosened by its rounding error."""
        return [self.eased(rows) for rows in self.rounded_network.model.side_rows]

    @cached_property
    def routes_at(self) -> list[Indices]:
        """Return a list with the routes that can carry something at each site: the sources, then the destinations."""
        source_count, destination_count = self.network.shape
        usable = self.network.routes.select(np.flatnonzero(self.on_routes.most))
        sites = np.append(usable.source, source_count + usable.destination)  # Each route is listed at both its ends.
        by_site = sites.argsort(kind="stable")
        later_run_starts = sites[by_site].searchsorted(np.arange(1, source_count + destination_count))
        routes_by_site = np.tile(usable.route, 2)[by_site]
        return np.split(routes_by_site, later_run_starts)

    def eased(self, rows: SideRows) -> SideRows:
        """Return some rows with their bounds loosened by their own rounding error and by that of the loads.

        Whole loads often meet a bound exactly, and rounding must not exclude such a plan.
        """
        bounds, amounts = rows.range, self.rounded_network.amounts
        relative_error = 2 * INPUT_ROUNDINGS * max(rows.rounding, amounts.rounding)
        error = relative_error * rows.rounded_sizes(received=amounts.demand.most)
        least = bounds.least - error * bounds.has_least
        most = bounds.most + error * bounds.has_most
        return replace(rows, range=replace(bounds, least=least, most=most, fixed=np.zeros(len(rows), bool)))

    def step_of(self, routes: Indices) -> float:
        """Return the greatest amount that the total on some routes is always a multiple of.

        Return 0 if none of them is usable, if one is continuous, or if the step is too fine for floats to tell.
        """
        routes = routes[self.on_routes.most[routes] > 0]
        if not len(routes) or not self.size[routes].all():
            return 0.0
        step: float = math.gcd(*set(self._numerators[routes].tolist())) / self._denominator
        return step if step >= self._least_step else 0.0

    def amounts(self, routes: Indices, counts: Floats) -> Floats:
        """Return the amounts of `counts` loads on some routes, all of which must take whole loads."""
        return _multiples(counts, self.size[routes])

    def around(self, routes: Indices, amounts: Floats) -> tuple[Floats, Floats]:
        """Return the amounts on some routes rounded down to whole loads, and rounded up.

        On a continuous route, both are the amount itself.
        """
        rounded = self._round_inward(self.size[routes], least=amounts, most=amounts)
        rounded_down, rounded_up = rounded.most, rounded.least
        return rounded_down, rounded_up

    def _stated_sizes(self) -> Numbers:
        """Return the size of a load on each route, or inf where it is continuous.

        Under single sourcing, a continuous route brings all of a fixed demand or nothing. So that demand serves as its
        load, unless it is too small beside the largest amount for floats to count such loads.
        """
        network = self.network
        stated = network.load_size or Numbers.of(math.inf)
        if network.max_sources is None:
            return stated
        demand = network.amounts.demand
        destination = network.routes.destination.astype(np.intp)
        can_be_a_load = demand.fixed & (demand.most * MOST_LOADS >= self.largest) & (demand.most > 0)
        brings_whole_demand = self._is_sole_route_if_used & can_be_a_load.take(destination) & np.isinf(stated.values)

        # Each route picks its size from one table, which has the stated sizes and then the demands.
        routes = np.arange(len(destination))
        sizes_then_demands = stated.picked(routes).joined(replace(network.demand.amount, values=demand.most))
        return sizes_then_demands.picked(np.where(brings_whole_demand, len(routes) + destination, routes))

    @cached_property
    def _is_sole_route_if_used(self) -> Mask:
        """Mark the routes that are their pair's only open mode, into a destination that may have only one source."""
        open_modes = np.bincount(self.pair, self.network.open).take(self.pair)
        has_one_source = (self.most_sources == 1).take(self.network.routes.destination)
        return np.asarray(has_one_source & (open_modes == 1))

    def _routes_needing_capacity(self) -> Mask:
        """Mark the routes that need a capacity in the rounded problem.

        They are those that may carry nothing, or less than the ceilings at their two ends would allow.
        """
        routes = self.network.routes
        at_source = self.at_sources.most.take(routes.source)
        at_destination = self.at_destinations.most.take(routes.destination)
        return np.asarray((self.on_routes.most < np.minimum(at_source, at_destination)) | (self.on_routes.most == 0))

    def _round_site_bounds(self, site: Values, bounds: Range) -> RoundedBounds:
        """Return the `bounds` of one side's sites, rounded inward to their steps. `site` gives each route's end there.

        A site's step is the greatest common divisor of the sizes on its usable routes, or 0 if one is continuous.
        A site that no load fits takes the step of its open routes instead, so that a message can name the cause.
        """
        site_count = len(bounds.most)
        is_counted = self.on_routes.most > 0
        has_no_usable_route = np.bincount(site[is_counted], minlength=site_count) == 0
        is_counted |= (self.size > 0) & has_no_usable_route.take(site)

        # The divisors are worked out in Python's integers, so each size is taken only once at each site.
        _, first_with_size, size_number = np.unique(self.size, return_index=True, return_inverse=True)
        size_count = len(first_with_size)
        # A site and a size are packed into one integer, so that `unique` finds the distinct combinations.
        site_and_size = np.unique(site[is_counted].astype(np.intp) * size_count + size_number[is_counted])
        sites, size_numbers = np.divmod(site_and_size, size_count)
        divisors = np.zeros(site_count, object)
        for one_site, number in zip(sites.tolist(), size_numbers.tolist()):
            divisors[one_site] = math.gcd(divisors[one_site], self._numerators[first_with_size[number]])
        is_continuous = is_counted & (self.size == 0)
        divisors[site[is_continuous]] = 0

        steps = nearest_floats(divisors, self._denominator)
        is_coarse_enough = steps >= self._least_step  # Floats could not tell a finer step from none.
        return self._round_inward(steps * is_coarse_enough, bounds.least, bounds.most)

    def _round_inward(self, step: Floats, least: Floats, most: Floats) -> RoundedBounds:
        """Round each least up to a multiple of its step, and each most down. Where the step is 0, leave both alone."""
        has_step = step > 0
        steps = step[has_step]
        least, most = least.copy(), most.copy()
        least[has_step] = _multiples(np.ceil(self._count_of_steps(least[has_step], steps)), steps)
        most[has_step] = _multiples(np.floor(self._count_of_steps(most[has_step], steps)), steps)
        return RoundedBounds(step, least, most)

    def _count_of_steps(self, bounds: Floats, steps: Floats) -> Floats:
        """Return each bound over its step, made a whole number where it misses one by rounding error alone.

        A wider miss is forgiven if the bound or the step was computed and not typed. Such a number is often the
        difference of two far larger ones, and keeps their rounding error.
        """
        counts = bounds / steps
        nearest = np.rint(counts)
        miss = np.abs(counts - nearest)
        is_whole = miss <= self._count_tolerance * counts
        is_near = ~is_whole & (miss <= np.minimum(SAME_COMPUTED_LOADS * counts, MOST_OF_A_LOAD))
        for place in np.flatnonzero(is_near).tolist():
            is_whole[place] = _was_computed(bounds[place]) or _was_computed(steps[place])
        return np.where(is_whole, nearest, counts)


def _was_computed(value: float) -> bool:
    """Return whether a number is not whole, and has more digits than anyone would type."""
    return not value.is_integer() and float(f"{value:.{_TYPED_DIGITS}g}") != value


def _multiples(counts: Floats, steps: Floats) -> Floats:
    """Return `counts * steps` without rounding noise, so that three steps of 0.1 give 0.3."""
    amounts: Floats = counts * steps + 0.0  # Adding 0 turns -0.0 into 0.0.
    is_positive = amounts > 0
    amounts[is_positive] = without_rounding_noise(amounts[is_positive], scale=amounts[is_positive])
    return amounts
