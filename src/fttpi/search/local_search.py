"""Tabu search with moving penalties, for plans in whole loads of several sizes.

Call the side with more sites the *orders*, and the other the *depots*. A *shift* takes loads off one of an order's
routes, and puts about as much on another; either half may be missing. A *swap* is two shifts between the same two
depots, in opposite ways. Any row may be broken at a price. A row's price rises for as long as it is broken, and all
prices fall at each true plan, so the search keeps near the edge of the feasible plans. The best move is always made,
and may not be undone for a few steps.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fttpi.core.monitor import Effort
from fttpi.model.arrays import Floats, Indices, Mask, max_by, spans, sum_by
from fttpi.model.linear import LinearProgram
from fttpi.model.loads import Loads
from fttpi.model.routes import Selection
from fttpi.model.rows import ListedRows, Range, Rows
from fttpi.search.region import Region

MOST_LISTED_ROWS = 100  # each is held as a dense row

_ORDERS_FIRST = 2  # the price of missing an order that no move need miss, over the highest at any depot
_RISE, _FALL = 1.03, 0.9  # of a row's price
_TABU = 3, 8  # steps, drawn between these
_MOST_SHIFTS, _MOST_SWAPS = 6000, 2500
_AT_ONCE = 40  # the best moves that are looked at, to make all those that improve and share no site
_MET = 1e-9  # of a typical load
_STEP_WORK, _MOVES_PER_WORK = 3, 1200


class _Group:
    """The rows at one kind of site: the sources, the destinations, or one site that stands for all the listed rows.

    The last site is that of the place past the last route, which a missing half of a shift names.
    """

    def __init__(self, site: Indices, entries: Floats, least: Floats, most: Floats) -> None:
        """`entries` has a line for each kind of row and a column for each route; the bounds have one for each site."""
        self.sites = least.shape[1] + 1
        self.site, self.entries = np.append(site, self.sites - 1), np.pad(entries, ((0, 0), (0, 1)))
        self._least = np.pad(least, ((0, 0), (0, 1)), constant_values=-np.inf)
        self._most = np.pad(most, ((0, 0), (0, 1)), constant_values=np.inf)
        self.prices = np.ones(self._most.shape)

    def measure(self, amounts: Floats, in_use: Floats | None) -> Mask:
        """Take up a plan. Returns the rows that it breaks."""
        terms = self.effects(slice(None), amounts, in_use)
        activity = np.array([np.bincount(self.site, each, self.sites) for each in terms])
        self._over, self._under = activity - self._most, self._least - activity
        self._excess = np.maximum(np.maximum(self._over, self._under), 0)
        return np.asarray(self._excess > _MET)

    def effects(self, routes: Indices | slice, change: Floats, opened: Floats | None) -> Floats:
        """`opened` counts routes that come into use, for a last row of `max_sources`."""
        effects = self.entries[:, routes] * change
        if opened is not None:
            effects[-1] = opened
        return effects

    def price_of(self, sites: Indices, effects: Floats) -> Floats:
        """What the penalties rise by."""
        excess = np.maximum(self._over.take(sites, 1) + effects, self._under.take(sites, 1) - effects)
        np.maximum(excess, 0, out=excess)
        excess -= self._excess.take(sites, 1)
        return np.asarray(np.einsum("ij,ij->j", excess, self.prices.take(sites, 1)))


class _Shifts(NamedTuple):
    giver: Indices
    taker: Indices
    down: Floats
    up: Floats


class LocalSearch:
    """Amounts are counted in typical loads."""

    def __init__(self, loads: Loads, region: Region, cost: Floats, rng: np.random.Generator) -> None:
        self._rng, self._count, model = rng, len(region.most), region.model(loads)
        at = model.routes.select(np.flatnonzero(region.most))
        self._routes, self._unit = at.route, float(loads.size[at.route].mean())
        self._size, self._least, self._most, if_used = (
            np.append(each[at.route] / self._unit, 0.0)
            for each in (loads.size, region.least, region.most, loads.least_if_used)
        )
        self._first_load = np.maximum(if_used, self._size)
        self._whole_size = np.append(np.rint(loads.size[at.route] / (loads.step_of(at.route) or np.inf)), 0).astype(
            np.int64
        )
        self._by_destination = len(np.unique(at.destination)) >= len(np.unique(at.source))
        self._cost = self._relative_costs(cost[at.route], model, at)
        sources = self._group(at.source, model.site_rows[:1], at)
        counted = loads.most_sources if loads.limits_sources.any() else None
        destinations = self._group(at.destination, [model.site_rows[1], *model.blends], at, counted)
        self._counting = None if counted is None else destinations
        self._orders, self._depots = (destinations, sources) if self._by_destination else (sources, destinations)
        self._listed = self._listed_group(model, at)
        self._groups = [self._orders, self._depots, *([self._listed] if self._listed else [])]
        self._exact_orders = self._orders_of_one_size(model.demand if self._by_destination else model.supply)
        self._by_order = self._orders.site[:-1].argsort(kind="stable")

    def plans(self, start: Floats, effort: Effort, work: float) -> Iterator[Floats]:
        """From a plan that may be fractional, each true plan that beats the last, until the work is spent."""
        amounts = self._rounded(start)
        self._rises_from, self._falls_from = np.zeros((2, len(amounts)), np.intp)
        until, best, step = effort.after(work), math.inf, 0
        while effort.spent < until:
            in_use = (amounts > 0).astype(float)
            broken = [group.measure(amounts, in_use if group is self._counting else None) for group in self._groups]
            is_feasible = not any(map(np.any, broken))
            if is_feasible and (value := float(self._cost @ amounts)) < best - _MET:
                best, plan = value, np.zeros(self._count)
                plan[self._routes] = amounts[:-1] * self._unit
                yield plan
            for group, is_broken in zip(self._groups, broken):
                group.prices[is_broken] *= _RISE
                group.prices *= _FALL if is_feasible else 1
            self._orders.prices[0, self._exact_orders] = _ORDERS_FIRST * self._depots.prices.max()
            step += 1
            effort.spend(_STEP_WORK + self._move(amounts, step) / _MOVES_PER_WORK)

    def _orders_of_one_size(self, bounds: Range) -> Indices:
        """Those with a fixed amount, and loads all alike. A shift keeps such an order met."""
        order, sizes, count = self._orders.site[:-1], self._size[:-1], len(bounds.most)
        is_mixed = np.bincount(order[sizes != max_by(order, sizes, count).take(order)], minlength=count) > 0
        return np.flatnonzero(bounds.fixed & ~is_mixed)

    def _relative_costs(self, cost: Floats, model: LinearProgram, at: Selection) -> Floats:
        """Less what an order of a fixed amount must pay in any case, and scaled to about 1."""
        order, bounds = (at.destination, model.demand) if self._by_destination else (at.source, model.supply)
        cheapest = np.full(len(bounds.most), np.inf)
        np.minimum.at(cheapest, order, cost)
        cost = cost - np.where(bounds.fixed, cheapest, 0.0).take(order)
        return np.append(cost / (np.abs(cost).mean() or 1.0), 0.0)

    def _group(self, site: Indices, families: Sequence[Rows], at: Selection, counted: Floats | None = None) -> _Group:
        entries, least, most = [], [], []
        for family in families:
            value = family.entries(at).value
            scale = sum_by(site, np.abs(value), len(family)) / np.maximum(np.bincount(site, minlength=len(family)), 1)
            scale[scale == 0] = 1
            entries.append(value / scale.take(site))
            lower, upper = self._scaled(family.range, scale)
            least.append(lower)
            most.append(upper)
        if counted is not None:
            entries, least, most = [*entries, np.zeros(len(site))], [*least, np.zeros(len(counted))], [*most, counted]
        return _Group(site, np.array(entries), np.array(least), np.array(most))

    def _listed_group(self, model: LinearProgram, at: Selection) -> _Group | None:
        tables, ranges = [], []
        for family in model.side_rows:
            if isinstance(family, ListedRows):
                row, value, column = family.entries(at)
                tables.append(np.zeros((len(family), len(at.route))))
                tables[-1][row, column] = value
                ranges.append(family.range)
        if not tables:
            return None
        entries, bounds = np.vstack(tables), Range.joined(ranges)
        scale = np.abs(entries).sum(1) / np.maximum(np.count_nonzero(entries, axis=1), 1)
        scale[scale == 0] = 1
        least, most = self._scaled(bounds, scale)
        return _Group(np.zeros(len(at.route), np.intp), entries / scale[:, None], least[:, None], most[:, None])

    def _scaled(self, bounds: Range, scale: Floats) -> tuple[Floats, Floats]:
        """The least and the most of rows that were divided by `scale`; infinite where a row has no such bound."""
        least = np.where(bounds.has_least, bounds.least / scale / self._unit, -np.inf)
        return least, np.where(bounds.has_most, bounds.most / scale / self._unit, np.inf)

    def _rounded(self, start: Floats) -> Floats:
        amounts = np.append(start[self._routes] / self._unit, 0.0)
        whole = np.rint(amounts / np.where(self._size > 0, self._size, 1.0)) * self._size
        whole = np.where(whole < self._first_load, self._first_load * (2 * amounts > self._first_load), whole)
        return np.asarray(np.clip(whole, self._least, self._most))

    def _shifts(self, amounts: Floats, step: int) -> _Shifts:
        """Each route that can fall, with each other route of its order that can rise; and each of those alone."""
        site, none = self._orders.site, len(amounts) - 1
        falls = np.flatnonzero((amounts > self._least + _MET) & (self._falls_from <= step))
        rises = self._by_order[((amounts < self._most - _MET) & (self._rises_from <= step)).take(self._by_order)]
        starts = site.take(rises).searchsorted(np.arange(self._orders.sites + 1))
        first = starts.take(site.take(falls))
        partners = starts.take(site.take(falls) + 1) - first
        giver, taker = falls.repeat(partners), rises.take(spans(first, partners))
        is_kept = giver != taker
        if len(giver) > _MOST_SHIFTS:
            is_kept &= self._rng.random(len(giver)) * len(giver) < _MOST_SHIFTS
        giver, taker = giver[is_kept], taker[is_kept]
        down = self._size.take(giver)
        unlike = np.flatnonzero(self._whole_size.take(giver) != self._whole_size.take(taker))
        if len(unlike):  # also the fewest loads of one size that match some of the other
            ours, theirs = self._whole_size.take(giver[unlike]), self._whole_size.take(taker[unlike])
            down = np.append(down, down[unlike] * (theirs // np.gcd(ours, theirs)))
            giver, taker = np.append(giver, giver[unlike]), np.append(taker, taker[unlike])
        giver = np.concatenate((giver, falls, np.full(len(rises), none)))
        taker = np.concatenate((taker, np.full(len(falls), none), rises))
        down = np.concatenate((down, self._size.take(falls), np.zeros(len(rises))))
        given, taken, size = amounts.take(giver), amounts.take(taker), self._size.take(taker)
        is_possible = given - down >= self._least.take(giver) - _MET
        down = np.where(given - down < self._first_load.take(giver) - _MET, given, down)
        up = np.maximum(np.rint(down / (size + (size == 0))), 1) * size
        up = np.maximum(up, self._first_load.take(taker) - taken)
        is_possible &= (given - down >= self._least.take(giver) - _MET) & (taken + up <= self._most.take(taker) + _MET)
        kept = is_possible.nonzero()[0]
        return _Shifts(giver.take(kept), taker.take(kept), down.take(kept), up.take(kept))

    def _move(self, amounts: Floats, step: int) -> int:
        """Make the best shift or swap. Returns how many were weighed."""
        shifts, orders, depots, listed = self._shifts(amounts, step), self._orders, self._depots, self._listed
        giver, taker, down, up = shifts
        if not len(giver):
            return 0

        def effects(group: _Group) -> tuple[Floats, Floats]:
            if group is not self._counting:
                return group.effects(giver, -down, None), group.effects(taker, up, None)
            closed, opened = (down > 0) & (amounts.take(giver) - down < _MET), (up > 0) & (amounts.take(taker) == 0)
            return group.effects(giver, -down, -closed.astype(float)), group.effects(taker, up, opened.astype(float))

        order = np.minimum(orders.site.take(giver), orders.site.take(taker))
        own = (
            self._cost.take(taker) * up
            - self._cost.take(giver) * down
            + orders.price_of(order, np.add(*effects(orders)))
        )
        own += _MET * self._rng.random(len(own))
        (lost, gained), left, joined = effects(depots), depots.site.take(giver), depots.site.take(taker)
        is_one_depot = left == joined
        lost, gained = lost + gained * is_one_depot, gained * ~is_one_depot
        leaving = own + depots.price_of(left, lost)
        scores = leaving + depots.price_of(joined, gained)

        first, second = self._swaps(leaving, left, joined, order)
        swap_scores = own.take(first) + own.take(second)
        swap_scores += depots.price_of(left.take(first), lost.take(first, 1) + gained.take(second, 1))
        swap_scores += depots.price_of(joined.take(first), gained.take(first, 1) + lost.take(second, 1))
        scores = np.append(scores, swap_scores)
        if listed:
            change = np.add(*effects(listed))
            change = np.hstack((change, change.take(first, 1) + change.take(second, 1)))
            scores += listed.price_of(np.zeros(len(scores), np.intp), change)

        best = scores.argpartition(_AT_ONCE)[:_AT_ONCE] if len(scores) > _AT_ONCE else np.arange(len(scores))
        taken: set[int] = set()
        for move in best[scores.take(best).argsort()][: 1 if listed else None].tolist():
            if taken and scores[move] >= 0:
                break
            parts = [move] if move < len(own) else [first[move - len(own)], second[move - len(own)]]
            sites = {each for part in parts for each in (~order[part], left[part], joined[part])} - {depots.sites - 1}
            if taken.isdisjoint(sites):
                taken |= sites
                for part in parts:
                    self._shift(amounts, step, *(each[part] for each in shifts))
        return len(scores)

    def _swaps(self, leaving: Floats, left: Indices, joined: Indices, order: Indices) -> tuple[Indices, Indices]:
        """Pairs of shifts in opposite ways. The first of each is among those that gain most by leaving their depot."""
        sites = self._depots.sites
        ways, opposite = left * sites + joined, joined * sites + left
        by_way = ways.argsort()
        sorted_ways = ways.take(by_way)
        count = min(len(leaving) - 1, _MOST_SWAPS // 4)
        firsts = leaving.argpartition(count)[: count + 1]
        firsts = firsts[leaving.take(firsts).argsort()]
        begins = sorted_ways.searchsorted(opposite.take(firsts))
        partners = (sorted_ways.searchsorted(opposite.take(firsts), "right") - begins) * (left != joined).take(firsts)
        count = int(partners.cumsum().searchsorted(_MOST_SWAPS)) + 1
        first, second = firsts[:count].repeat(partners[:count]), by_way.take(spans(begins[:count], partners[:count]))
        differ = order.take(first) != order.take(second)
        return first[differ], second[differ]

    def _shift(self, amounts: Floats, step: int, giver: int, taker: int, down: float, up: float) -> None:
        amounts[giver] = amounts[giver] - down if amounts[giver] - down > _MET else 0.0
        amounts[taker] += up
        self._rises_from[giver] = step + _TABU[0] + int(self._rng.random() * (_TABU[1] - _TABU[0]))
        self._falls_from[taker] = step + 2
