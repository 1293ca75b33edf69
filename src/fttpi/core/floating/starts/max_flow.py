"""Where no limit binds, the bottleneck is the first prefix of the routes that carries a full flow.

The *needy* side holds its amounts as excess, and the other side absorbs up to its own. Each round
labels the sites by their distance from spare room, and then pushes excess down those labels, a whole
label at a time: forward along a route with room, or back along one with flow (push-relabel).

The sites that cannot reach spare room form a *cut*. Its excess must leave on routes that are not yet
open, which says how far the prefix must grow. The flow so far is kept.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.algebra.dense import jitter
from fttpi.core.floating.algebra.graphs import Adjacency, distinct
from fttpi.core.floating.program import Ends, ScaledProgram
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices, Mask, poured, sum_by

ZERO_TOLERANCE = 1e-9  # what long running sums leave of an amount; it is left to the simplex

_HEADROOM = 1.25  # routes indexed, over those open, so that the index outlasts several cuts
_FIRST_SCAN = 4096  # routes; each later scan takes twice as many
_MOST_ROUNDS = 3000  # far more than any network has needed; the simplex takes over from there


class MaxFlow:
    def __init__(self, program: ScaledProgram, needy: Ends, other: Ends, monitor: Monitor) -> None:
        self._program, self._monitor, self._most = program, monitor, other.most
        self.tail, self.head, self._capacity = needy.of_route, other.of_route, program.upper[program.size :]
        self._excess, self.spare = needy.need.copy(), other.most.copy()  # spare is negative where a site has excess
        self.flows: Floats = np.zeros(len(self.tail))
        self.count = self._indexed = 0  # of the open routes
        self.cut = np.zeros(len(self._excess), bool), np.zeros(len(self.spare), bool)
        self._in_use: Indices = np.zeros(0, np.intp)
        self._is_capped = bool((self._capacity < np.inf).any())

    def run(self, least: int) -> None:
        """From a lower bound on the prefix. The last level opens only when the faster ones are full."""
        columns, first = self._program.columns, self._program.size
        needed: int | None = least
        for _ in range(_MOST_ROUNDS):
            self._monitor.tick()
            if needed is not None:
                opening, end = columns.span(columns.level_of(needed - 1))
                self._open((end if first + self.count >= opening else opening) - first)
            if self._push_down(*self._label()):
                needed = None
                continue
            deficit = self._excess[self._excess > ZERO_TOLERANCE].sum() - self.spare[self.spare < -ZERO_TOLERANCE].sum()
            if deficit <= ZERO_TOLERANCE or (reach := self._routes_to_cover(deficit)) is None:
                return
            needed = max(first + reach, least)

    def _open(self, count: int) -> None:
        self.count = count
        if count >= self._indexed:
            self._indexed = min(int(count * _HEADROOM) + 1, len(self.tail))
            self._arriving = Adjacency(self.head[: self._indexed], len(self.spare))
            self._luck = jitter(self._indexed)

    def _label(self) -> tuple[list[Indices], list[Indices]]:
        """For each distance, the routes that lead one step nearer: forward ones, and the backward ones onto those."""
        waiting = self._excess > ZERO_TOLERANCE, self.spare < -ZERO_TOLERANCE
        far = np.ones(len(self._excess), bool), self.spare <= ZERO_TOLERANCE
        left, scratch = sum(map(np.count_nonzero, waiting)), np.empty(max(map(len, far)), np.intp)
        leaving, frontier = Adjacency(self.tail[self._in_use], len(self._excess)), (~far[1]).nonzero()[0]
        forward, backward = [], []
        while left and len(frontier):
            routes = self._arriving.at(frontier)
            routes = routes[far[0].take(self.tail.take(routes)) & (routes < self.count)]
            if self._is_capped:
                routes = routes[self.flows.take(routes) < self._capacity.take(routes) - ZERO_TOLERANCE]
            reached = distinct(self.tail.take(routes), scratch)
            far[0][reached] = False
            back = self._in_use.take(leaving.at(reached))
            back = back[far[1].take(self.head.take(back))]
            frontier = distinct(self.head.take(back), scratch)
            far[1][frontier] = False
            forward.append(routes)
            backward.append(back)
            left -= int(np.count_nonzero(waiting[0].take(reached)) + np.count_nonzero(waiting[1].take(frontier)))
        self._unreached = far
        return forward, backward

    def _push_down(self, forward: list[Indices], backward: list[Indices]) -> bool:
        """Whether any excess moved."""
        used, moved, flows = [self._in_use], False, self.flows
        onward = np.maximum(self.spare, 0.0)  # the most that each site on the other side could pass on
        every_back = np.concatenate([self._in_use[:0], *backward])
        onward += sum_by(self.head.take(every_back), flows.take(every_back), len(onward))
        for routes, back in zip(reversed(forward), reversed(backward)):
            back = back[self.spare.take(self.head.take(back)) < -ZERO_TOLERANCE]
            if len(back):
                back = back[self.head.take(back).argsort()]
                heads = self.head.take(back)
                self._move(back, -poured(heads, -self.spare.take(heads), flows.take(back)))
            routes = routes[self._excess.take(self.tail.take(routes)) > ZERO_TOLERANCE]
            if len(routes):
                routes = routes[(self.tail.take(routes) + self._luck.take(routes)).argsort()]
                tails, room = self.tail.take(routes), onward.take(self.head.take(routes))
                if self._is_capped:
                    room = np.minimum(room, self._capacity.take(routes) - flows.take(routes))
                amounts = poured(tails, self._excess.take(tails), room)
                routes, amounts = routes[amounts > 0], amounts[amounts > 0]
                used.append(routes[flows.take(routes) == 0])
                self._move(routes, amounts)
            moved = moved or bool(len(back) or len(routes))
        in_use = np.concatenate(used)
        is_empty = flows.take(in_use) <= ZERO_TOLERANCE
        flows[in_use[is_empty]] = 0
        self._in_use = in_use[~is_empty]
        return moved

    def _move(self, routes: Indices, amounts: Floats) -> None:
        self.flows[routes] += amounts
        np.subtract.at(self._excess, self.tail.take(routes), amounts)
        np.subtract.at(self.spare, self.head.take(routes), amounts)

    def _routes_to_cover(self, deficit: float) -> int | None:
        """The fewest routes that could take the cut's excess out of it. None if all of them cannot."""
        self.cut = inside, beyond = self._unreached
        is_new: Mask = ~beyond
        by_routes = by_sites = deficit - ZERO_TOLERANCE
        first, width = self.count, _FIRST_SCAN
        while first < len(self.tail):
            span = slice(first, first + width)
            routes = first + (inside.take(self.tail[span]) & ~beyond.take(self.head[span])).nonzero()[0]
            heads, openings = np.unique(self.head.take(routes), return_index=True)
            offers = np.zeros(len(routes))
            offers[openings] = self._most.take(heads) * is_new.take(heads)
            short = np.maximum(by_routes - self._program.room.take(routes).cumsum(), by_sites - offers.cumsum())
            if len(routes) and short[-1] <= 0:
                return int(routes[(short <= 0).argmax()]) + 1
            by_routes, by_sites = by_routes - self._program.room.take(routes).sum(), by_sites - offers.sum()
            is_new[heads], first, width = False, first + width, 2 * width
        return None
