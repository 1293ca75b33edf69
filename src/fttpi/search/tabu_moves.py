"""This module lists the moves of tabu search, which are shifts and swaps of whole loads.

Call the sites on the side that has more of them the *orders*, and those on the other side the *depots*. Usually the
orders are the destinations. Each route joins one order to one depot.

    shift    One route of an order, the *giver*, loses loads, and another route of that order, the *taker*, gains
             about the same amount. So goods move from the giver's depot to the taker's.
    drop     A route loses a load. This is a shift whose taker is the null route.
    add      A route gains a load. This is a shift whose giver is the null route.
    swap     Two shifts, of different orders, go between the same two depots in opposite directions. So a swap can be
             made where both depots are full.

The null route comes after the real ones in every array, and never carries anything: see `soft_rows.py`. No move takes
a route outside its bounds or below its `min_if_used`, so only rows are ever broken.

A route that has just lost loads may not gain any for a few steps, and one that has just gained may not lose any. Such
moves are *tabu*, and are not listed. That keeps the search from undoing its way out of a local optimum.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fttpi.model.arrays import Floats, Indices, spans
from fttpi.model.loads import Loads
from fttpi.search.policy import MOST_LEADING_SHIFTS, MOST_SHIFTS, MOST_SWAPS
from fttpi.search.region import Region
from fttpi.search.soft_rows import SoftRows
from fttpi.search.tolerances import TABU_NOISE

# A route that loses loads may gain again so many steps later, plus a random number of steps below the spread.
_GIVER_TENURE = 3
_GIVER_TENURE_SPREAD = 5

# A route that gains loads may lose some again so many steps later.
_TAKER_TENURE = 2


class Shifts(NamedTuple):
    """Shift k takes the amount `removed[k]` off the route `giver[k]`, and puts `added[k]` on the route `taker[k]`."""

    giver: Indices
    taker: Indices
    removed: Floats
    added: Floats


class ShiftSites(NamedTuple):
    """Shift k moves goods of `order[k]` from `from_depot[k]` to `to_depot[k]`. Either depot may be the null site."""

    order: Indices
    from_depot: Indices
    to_depot: Indices


class Swaps(NamedTuple):
    """Swap k makes the two shifts whose numbers are `first[k]` and `second[k]`."""

    first: Indices
    second: Indices


class TabuPlan:
    """This is the current plan of a tabu search, with its tabu list. It lists the shifts that it allows, and makes one.

    Its routes are numbered by their places in the `routes` that it is given, and its amounts are counted in `unit`.
    """

    def __init__(
        self, loads: Loads, region: Region, routes: Indices, unit: float, orders: SoftRows, rng: np.random.Generator
    ) -> None:
        def in_units(by_network_route: Floats) -> Floats:
            """Return the values on this plan's routes, in its unit, and 0 for the null route."""
            return np.append(by_network_route[routes] / unit, 0.0)

        self._rng = rng
        self._null_route = len(routes)
        self._order = orders.site  # of each route
        self._order_count = orders.site_count
        self._routes_by_order = orders.site[: self._null_route].argsort(kind="stable")

        self.size = in_units(loads.size)
        self._nonzero_size = np.where(self.size > 0, self.size, 1.0)  # safe to divide by on the null route
        self._least = in_units(region.least)
        self._most = in_units(region.most)
        self._least_if_used = np.maximum(in_units(loads.least_if_used), self.size)

        # The sizes are also held as multiples of their common step. If they have none, all count as 0, and so as alike.
        common_step = loads.step_of(routes) or np.inf
        self._size_in_steps = np.append(np.rint(loads.size[routes] / common_step), 0).astype(np.int64)

    def start_near(self, fractional: Floats) -> None:
        """Start with an empty tabu list, from the amounts that are allowed and nearest to those of `fractional`."""
        wanted = np.append(fractional, 0.0)
        whole = np.rint(wanted / self._nonzero_size) * self.size
        none_or_least = self._least_if_used * (2 * wanted > self._least_if_used)
        whole = np.where(whole < self._least_if_used, none_or_least, whole)
        self.amounts: Floats = np.clip(whole, self._least, self._most)
        self._step = 1
        self._may_gain_from = np.zeros(len(wanted), np.intp)  # the first step at which that is not tabu
        self._may_lose_from = np.zeros(len(wanted), np.intp)

    def end_step(self) -> None:
        """Count one more step of the search. The bans on reversing recent moves expire by this count."""
        self._step += 1

    def shifts(self) -> Shifts:
        """Return the shifts that are not tabu, and that keep their routes within bounds.

        A *drop* only takes a load off a route, and an *add* only puts one on. Each is listed as a shift whose other
        route is the null route, a dummy that carries nothing. A move is tabu if it would undo a recent change on a
        route.
        """
        can_lose = (self.amounts > self._least + TABU_NOISE) & (self._may_lose_from <= self._step)
        can_gain = (self.amounts < self._most - TABU_NOISE) & (self._may_gain_from <= self._step)
        givers = np.flatnonzero(can_lose)
        takers = self._routes_by_order[can_gain.take(self._routes_by_order)]

        giver, taker = self._pairs_within_orders(givers, takers)
        giver, taker, removed = self._with_amounts_to_remove(giver, taker)

        # After the pairs come a drop for each route that can lose, and an add for each route that can gain.
        giver = np.concatenate((giver, givers, np.full(len(takers), self._null_route)))
        taker = np.concatenate((taker, np.full(len(givers), self._null_route), takers))
        removed = np.concatenate((removed, self.size.take(givers), np.zeros(len(takers))))
        return self._shifts_within_bounds(giver, taker, removed)

    def make(self, shifts: Shifts, number: int) -> None:
        """Make the shift that has this number, and forbid reversing it on either route for the next few steps."""
        giver, taker = shifts.giver[number], shifts.taker[number]
        remaining = self.amounts[giver] - shifts.removed[number]
        self.amounts[giver] = remaining if remaining > TABU_NOISE else 0.0
        self.amounts[taker] += shifts.added[number]
        self._may_gain_from[giver] = self._step + _GIVER_TENURE + int(self._rng.random() * _GIVER_TENURE_SPREAD)
        self._may_lose_from[taker] = self._step + _TAKER_TENURE

    def _pairs_within_orders(self, givers: Indices, takers: Indices) -> tuple[Indices, Indices]:
        """Pair each of the `givers` with every other route of its order among the `takers`, which are sorted by order.

        Return the giver and the taker of each pair. If there are too many pairs, return a random sample.
        """
        # The takers of order k are the run `takers[run_start[k] : run_start[k + 1]]`.
        run_start = self._order.take(takers).searchsorted(np.arange(self._order_count + 1))
        giver_order = self._order.take(givers)
        first_partner = run_start.take(giver_order)
        partner_count = run_start.take(giver_order + 1) - first_partner
        giver = givers.repeat(partner_count)
        taker = takers.take(spans(first_partner, partner_count))

        is_kept = giver != taker
        if len(giver) > MOST_SHIFTS:  # Each pair is kept with the chance `MOST_SHIFTS / len(giver)`.
            is_kept &= self._rng.random(len(giver)) * len(giver) < MOST_SHIFTS
        return giver[is_kept], taker[is_kept]

    def _with_amounts_to_remove(self, giver: Indices, taker: Indices) -> tuple[Indices, Indices, Floats]:
        """Return the givers and the takers of some pairs of routes, and the amount that each giver is to lose.

        That amount is one load. A pair whose loads differ in size is listed a second time, with the least common
        multiple of the sizes, which leaves the order's amount as it was: three loads of 4 can replace two of 6.
        """
        removed = self.size.take(giver)
        unlike = np.flatnonzero(self._size_in_steps.take(giver) != self._size_in_steps.take(taker))
        if len(unlike):
            unlike_giver, unlike_taker = giver[unlike], taker[unlike]
            giver_size = self._size_in_steps.take(unlike_giver)
            taker_size = self._size_in_steps.take(unlike_taker)
            load_count = taker_size // np.gcd(giver_size, taker_size)
            removed = np.append(removed, removed[unlike] * load_count)
            giver = np.append(giver, unlike_giver)
            taker = np.append(taker, unlike_taker)
        return giver, taker, removed

    def _shifts_within_bounds(self, giver: Indices, taker: Indices, removed: Floats) -> Shifts:
        """Work out what each taker gains, and return the shifts that leave both routes with allowed amounts.

        Candidate k is to take the amount `removed[k]` off the route `giver[k]`, and put about as much on `taker[k]`.
        """
        on_giver = self.amounts.take(giver)
        on_taker = self.amounts.take(taker)
        giver_least = self._least.take(giver) - TABU_NOISE
        remaining = on_giver - removed
        is_possible = remaining >= giver_least

        # A giver that would be left below its `min_if_used` loses all that it carries.
        is_emptied = remaining < self._least_if_used.take(giver) - TABU_NOISE
        removed = np.where(is_emptied, on_giver, removed)
        is_possible &= on_giver - removed >= giver_least

        # The taker gains the nearest whole number of its own loads: at least one, and enough for its `min_if_used`.
        load_count = np.maximum(np.rint(removed / self._nonzero_size.take(taker)), 1)
        added = np.maximum(load_count * self.size.take(taker), self._least_if_used.take(taker) - on_taker)
        is_possible &= on_taker + added <= self._most.take(taker) + TABU_NOISE

        kept = is_possible.nonzero()[0]
        return Shifts(giver.take(kept), taker.take(kept), removed.take(kept), added.take(kept))


def promising_swaps(sites: ShiftSites, leaving_score: Floats, depot_count: int) -> Swaps:
    """Pair the most promising shifts with all the shifts that go the opposite way, up to about `MOST_SWAPS` pairs.

    `leaving_score` is each shift's score without the penalty at the depot that it joins. A shift that is low in that
    score is good but for the room that it needs there, which the opposite shift may make.
    """
    # Each ordered pair of depots gets one number. Sorted by it, the shifts that go the same way form a run.
    direction = sites.from_depot * depot_count + sites.to_depot
    opposite_direction = sites.to_depot * depot_count + sites.from_depot
    by_direction = direction.argsort()
    sorted_directions = direction.take(by_direction)

    last_place = min(len(leaving_score) - 1, MOST_LEADING_SHIFTS)
    promising = leaving_score.argpartition(last_place)[: last_place + 1]
    promising = promising[leaving_score.take(promising).argsort()]

    wanted_direction = opposite_direction.take(promising)
    first_partner = sorted_directions.searchsorted(wanted_direction)
    partner_count = sorted_directions.searchsorted(wanted_direction, side="right") - first_partner
    changes_depot = sites.from_depot != sites.to_depot
    partner_count *= changes_depot.take(promising)

    last_affordable = int(partner_count.cumsum().searchsorted(MOST_SWAPS))
    affordable = slice(last_affordable + 1)
    first = promising[affordable].repeat(partner_count[affordable])
    second = by_direction.take(spans(first_partner[affordable], partner_count[affordable]))
    orders_differ = sites.order.take(first) != sites.order.take(second)
    return Swaps(first[orders_differ], second[orders_differ])
