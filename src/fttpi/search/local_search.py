"""This module seeks cheap plans in whole loads of several sizes, by tabu search with strategic oscillation.

The routes always carry whole loads within their bounds, but any row may be broken at a penalty. The search minimises

    cost . x  +  sum over the rows of weight * violation.

The *score* of a move is the change that it makes in that sum, so lower is better. Each step does four things.

1. Measure the rows (`soft_rows.py`). If none is broken and the plan is the cheapest so far, yield it.
2. Adapt the weights. Those of the broken rows rise, and at a feasible plan they all fall. So the search keeps crossing
   the edge of the feasible plans, where the cheap ones lie.
3. Score every shift and the promising swaps, all at once. `tabu_moves.py` defines these moves, and the *orders* and
   *depots* that they act on. A shift touches the rows of one order and two depots, and the listed rows.
4. Make the best move, even if its score is positive. Then make any other improving moves that share no site with those
   already made, since their scores still hold.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fttpi.core.monitor import Effort
from fttpi.model.arrays import Floats, Indices, Mask, max_by
from fttpi.model.loads import Loads
from fttpi.model.rows import Range
from fttpi.search.policy import MOST_MOVES_AT_ONCE, MOVES_PER_WORK, TABU_STEP_WORK
from fttpi.search.region import Region
from fttpi.search.soft_rows import AMOUNT_ROW, SOURCE_COUNT_ROW, SoftRows, listed_rows, rows_at_sites
from fttpi.search.tabu_moves import Shifts, ShiftSites, Swaps, TabuPlan, promising_swaps
from fttpi.search.tolerances import TABU_NOISE

# A row's weight grows by the first factor at each step that breaks it, and shrinks by the second at each feasible plan.
_WEIGHT_RISE = 1.03
_WEIGHT_FALL = 0.9

# Some orders stay met under every shift. Missing one of those weighs so many times the heaviest row of any depot, so
# that an overfull depot is relieved by shifting an order and not by dropping it.
_UNIFORM_ORDER_WEIGHT = 2

# Each shift's score gains a random amount up to this, which breaks ties.
_TIE_BREAK = 1e-9


class _ShiftScores(NamedTuple):
    """This holds the score of each shift, and the parts of it from which the score of a swap is put together."""

    at_order: Floats  # the change in the cost, and in the penalty of the order's rows
    leaving: Floats  # the same, plus the change in the penalty of the depot that the shift leaves
    total: Floats  # the same, plus that of the depot that it joins; the listed rows are not included
    from_effects: Floats  # what the rows of the depot that it leaves gain, in a column for each shift
    to_effects: Floats  # what the rows of the depot that it joins gain


class TabuSearch:
    """This is a tabu search among the plans of a region in which every usable route takes whole loads.

    It numbers the usable routes from 0, with the null route last, and counts amounts in the mean size of their loads.
    """

    def __init__(self, loads: Loads, region: Region, cost: Floats, rng: np.random.Generator) -> None:
        """Prepare to minimise `cost`, which has an entry for each of the network's routes."""
        model = region.model(loads)
        usable = model.routes.select(np.flatnonzero(region.most))
        self._rng = rng
        self._routes = usable.route
        self._network_route_count = len(region.most)
        self._unit = unit = float(loads.size[usable.route].mean())

        supply_rows, demand_rows = model.site_rows
        most_sources = loads.most_sources if loads.limits_sources.any() else None
        sources = rows_at_sites(usable.source, [supply_rows], usable, unit)
        destinations = rows_at_sites(usable.destination, [demand_rows, *model.blend_rows], usable, unit, most_sources)
        if len(np.unique(usable.destination)) >= len(np.unique(usable.source)):
            self._orders, self._depots = destinations, sources
            order, order_bounds = usable.destination, model.demand
        else:
            self._orders, self._depots = sources, destinations
            order, order_bounds = usable.source, model.supply
        self._listed = listed_rows(model, usable, unit)
        self._all_rows = [rows for rows in (self._orders, self._depots, self._listed) if rows is not None]

        self._plan = TabuPlan(loads, region, usable.route, unit, self._orders, rng)
        self._cost = np.append(_relative_costs(cost[usable.route], order, order_bounds), 0.0)
        self._uniform_orders = _uniform_orders(self._plan.size[:-1], order, order_bounds)

    def plans(self, start: Floats, effort: Effort, work: float) -> Iterator[Floats]:
        """Search from `start`, which may be fractional, and yield each feasible plan that is cheaper than the last.

        The search ends once it has spent `work`. All these plans have an amount for each of the network's routes.
        """
        plan = self._plan
        plan.start_near(start[self._routes] / self._unit)
        until = effort.limit_after(work)
        best_cost = math.inf
        while effort.spent < until:
            broken = [rows.measure(plan.amounts) for rows in self._all_rows]
            is_feasible = not any(map(np.any, broken))
            if is_feasible:
                cost = float(self._cost @ plan.amounts)
                if cost < best_cost - TABU_NOISE:
                    best_cost = cost
                    yield self._network_amounts()
            self._adapt_weights(broken, is_feasible)
            move_count = self._move()
            plan.end_step()
            effort.spend(TABU_STEP_WORK + move_count / MOVES_PER_WORK)

    def _network_amounts(self) -> Floats:
        """Return the current plan in the problem's own unit, with an amount for each of the network's routes."""
        amounts = np.zeros(self._network_route_count)
        amounts[self._routes] = self._plan.amounts[:-1] * self._unit  # The last entry is the null route's.
        return amounts

    def _adapt_weights(self, broken: list[Mask], is_feasible: bool) -> None:
        """Lower every penalty weight if the plan is feasible, and otherwise raise those of the `broken` rows.

        So the search keeps crossing the edge of the feasible plans, where the cheap ones lie. An order that every shift
        keeps met outweighs all the depots, so that an overfull depot is relieved by a shift and not by dropping a load.
        """
        for rows, is_broken in zip(self._all_rows, broken):
            if is_feasible:
                rows.weights *= _WEIGHT_FALL
            else:
                rows.weights[is_broken] *= _WEIGHT_RISE
        self._orders.weights[AMOUNT_ROW, self._uniform_orders] = _UNIFORM_ORDER_WEIGHT * self._depots.weights.max()

    def _move(self) -> int:
        """Score the shifts and swaps of the current plan, and make the best. Return how many moves were scored."""
        shifts = self._plan.shifts()
        if not len(shifts.giver):
            return 0
        sites = self._sites_of(shifts)
        shift_scores = self._score_shifts(shifts, sites)
        swaps = promising_swaps(sites, shift_scores.leaving, self._depots.site_count)
        scores = np.append(shift_scores.total, self._score_swaps(swaps, sites, shift_scores))
        if self._listed is not None:
            scores += self._listed_penalty_changes(self._listed, shifts, swaps)
        self._make_best_moves(scores, shifts, swaps, sites)
        return len(scores)

    def _sites_of(self, shifts: Shifts) -> ShiftSites:
        """Return the order and the two depots that each shift touches."""
        # The giver and the taker share their order, unless one is the null route. That dummy route stands in
        # where a load is only added or dropped, and its site has the highest number.
        order = np.minimum(self._orders.site.take(shifts.giver), self._orders.site.take(shifts.taker))
        return ShiftSites(order, self._depots.site.take(shifts.giver), self._depots.site.take(shifts.taker))

    def _effects(self, rows: SoftRows, shifts: Shifts) -> tuple[Floats, Floats]:
        """Return the change in the activity of `rows` from each shift's giver, and the change from its taker.

        Each table has a column for each shift. A count of sources changes only where a route is emptied or opened.
        """
        of_giver = rows.effects(shifts.giver, -shifts.removed)
        of_taker = rows.effects(shifts.taker, shifts.added)
        if rows.counts_sources:
            amounts = self._plan.amounts
            empties_giver = (shifts.removed > 0) & (amounts.take(shifts.giver) - shifts.removed < TABU_NOISE)
            opens_taker = (shifts.added > 0) & (amounts.take(shifts.taker) == 0)
            of_giver[SOURCE_COUNT_ROW] -= empties_giver
            of_taker[SOURCE_COUNT_ROW] += opens_taker
        return of_giver, of_taker

    def _score_shifts(self, shifts: Shifts, sites: ShiftSites) -> _ShiftScores:
        """Return the change that each shift makes in the cost plus the penalties at its order and its two depots.

        The parts of that sum are returned too, for scoring swaps. An *effect* is a change in a row's activity.
        """
        at_order = self._cost.take(shifts.taker) * shifts.added - self._cost.take(shifts.giver) * shifts.removed
        of_giver, of_taker = self._effects(self._orders, shifts)
        at_order += self._orders.penalty_change(sites.order, of_giver + of_taker)
        at_order += _TIE_BREAK * self._rng.random(len(at_order))

        # A shift between two modes stays at one depot. Penalties are not linear, so both effects must be summed there.
        of_giver, of_taker = self._effects(self._depots, shifts)
        stays_at_depot = sites.from_depot == sites.to_depot
        from_effects = of_giver + of_taker * stays_at_depot
        to_effects = of_taker * ~stays_at_depot

        leaving = at_order + self._depots.penalty_change(sites.from_depot, from_effects)
        total = leaving + self._depots.penalty_change(sites.to_depot, to_effects)
        return _ShiftScores(at_order, leaving, total, from_effects, to_effects)

    def _score_swaps(self, swaps: Swaps, sites: ShiftSites, shift_scores: _ShiftScores) -> Floats:
        """Return the change that each swap makes in the cost plus the penalties at its two orders and two depots.

        The orders differ, so their parts of the two shifts' scores add up. Each depot is left by one shift and joined
        by the other, so its penalty is worked out afresh from the net effect.
        """
        first, second = swaps
        from_effects, to_effects = shift_scores.from_effects, shift_scores.to_effects
        scores: Floats = shift_scores.at_order.take(first) + shift_scores.at_order.take(second)

        where_first_leaves = from_effects.take(first, 1) + to_effects.take(second, 1)
        scores += self._depots.penalty_change(sites.from_depot.take(first), where_first_leaves)

        where_first_joins = to_effects.take(first, 1) + from_effects.take(second, 1)
        scores += self._depots.penalty_change(sites.to_depot.take(first), where_first_joins)
        return scores

    def _listed_penalty_changes(self, listed: SoftRows, shifts: Shifts, swaps: Swaps) -> Floats:
        """Return the change in the penalty of the `listed` rows for each shift, and after those for each swap.

        Those are the rows of totals and held sums. They may cover any routes, so they are stored as those of one site.
        """
        of_giver, of_taker = self._effects(listed, shifts)
        of_shifts = of_giver + of_taker
        of_swaps = of_shifts.take(swaps.first, 1) + of_shifts.take(swaps.second, 1)
        effects = np.hstack((of_shifts, of_swaps))
        only_site = np.zeros(effects.shape[1], np.intp)
        return listed.penalty_change(only_site, effects)

    def _make_best_moves(self, scores: Floats, shifts: Shifts, swaps: Swaps, sites: ShiftSites) -> None:
        """Make the move with the lowest score, and then each improving move that shares no site with one already made.

        `scores` has an entry for each shift, and after those one for each swap.
        """
        best_moves = _indices_of_lowest(scores, MOST_MOVES_AT_ONCE)
        if self._listed is not None:  # Any move may change the listed rows, and so the score of every other move.
            best_moves = best_moves[:1]
        shift_count = len(shifts.giver)
        touched_orders: set[int] = set()
        touched_depots: set[int] = set()
        for rank, move in enumerate(best_moves.tolist()):
            if rank > 0 and scores[move] >= 0:
                break
            if move < shift_count:
                its_shifts = [move]
            else:
                swap = move - shift_count
                its_shifts = [swaps.first[swap], swaps.second[swap]]
            orders = {sites.order[shift] for shift in its_shifts}
            depots = {sites.from_depot[its_shifts[0]], sites.to_depot[its_shifts[0]]}  # A swap's two shifts share them.
            depots.discard(self._depots.null_site)
            if touched_orders.isdisjoint(orders) and touched_depots.isdisjoint(depots):
                touched_orders |= orders
                touched_depots |= depots
                for shift in its_shifts:
                    self._plan.make(shifts, shift)


def _relative_costs(cost: Floats, order: Indices, order_bounds: Range) -> Floats:
    """Return the routes' costs, scaled to a mean size of 1 so that they weigh about as much as the first penalties.

    `order` gives the order, which is a site, that each route serves. An order of a fixed amount pays at least the cost
    of its cheapest route in every plan, so that much is first taken off its routes. Otherwise leaving the order short
    would look like a saving.
    """
    cheapest = np.full(len(order_bounds.most), np.inf)
    np.minimum.at(cheapest, order, cost)
    avoidable: Floats = cost - np.where(order_bounds.fixed, cheapest, 0.0).take(order)
    mean_size: float = np.abs(avoidable).mean() or 1.0
    return avoidable / mean_size


def _uniform_orders(size: Floats, order: Indices, order_bounds: Range) -> Indices:
    """Return the orders that have a fixed amount and one size of load. A shift keeps such an order met.

    For each route, `size` has the size of its loads, and `order` the order that it serves.
    """
    order_count = len(order_bounds.most)
    largest_size = max_by(order, size, order_count)
    is_smaller = size != largest_size.take(order)
    has_mixed_sizes = np.bincount(order[is_smaller], minlength=order_count) > 0
    return np.flatnonzero(order_bounds.fixed & ~has_mixed_sizes)


def _indices_of_lowest(scores: Floats, count: int) -> Indices:
    """Return the indices of the `count` lowest scores, in rising order of score."""
    lowest = scores.argpartition(count)[:count] if len(scores) > count else np.arange(len(scores))
    return lowest[scores.take(lowest).argsort()]
