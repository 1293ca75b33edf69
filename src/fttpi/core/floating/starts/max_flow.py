"""This module starts from a maximum flow. With no rules, the bottleneck is the first prefix that carries a full flow.

The *needy* side holds its amounts as excess, and the other side absorbs up to its own. A route leads from its *tail*,
on the needy side, to its *head*. Each round labels the sites by their distance from spare room, and then pushes excess
down those labels, a whole label at a time: forward along a route with room, or back along one with flow (push-relabel).

The sites that cannot reach spare room form a *cut*. Its excess must leave on routes that are not yet
open, which says how far the prefix must grow. The flow so far is kept.

A basis is then a spanning forest. The routes strictly between their bounds may hold cycles, which are cancelled.
Routes that carry nothing join up the trees on each side of the cut, so that the duals are those of the cut.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fttpi.core.floating.algebra.cycles import cancel_cycles
from fttpi.core.floating.algebra.dense import jitter
from fttpi.core.floating.algebra.graphs import Adjacency, spanning_forest, without_repeats
from fttpi.core.floating.program import ScaledProgram, ScaledSites
from fttpi.core.floating.starts.crash import CrashBasis, with_open_prefix
from fttpi.core.floating.tolerances import NO_FLOW
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices, Mask, filled_in_order, sum_by

# Long running sums may leave this much of an amount. It is left for the simplex to deal with.
_NEGLIGIBLE = 1e-9

# So many times the open routes are indexed, so that the index outlasts several cuts.
_INDEX_MARGIN = 1.25

# The first scan for routes out of a cut looks at so many. Each later scan takes twice as many.
_FIRST_SCAN = 4096

# After so many rounds the simplex takes over. That is far more than any network has needed.
_MOST_ROUNDS = 3000


class _SiteSet(NamedTuple):
    """A site set marks some sites on each side."""

    tails: Mask
    heads: Mask


class _RoutesAtDistance(NamedTuple):
    """These are the routes that lead one step nearer to spare room from the sites at one distance from it."""

    forward: Indices  # with room, from the tails at this distance
    backward: Indices  # with flow, back to those tails from the heads one step further away


class MaxFlow:
    """A maximum flow moves the needy side's amounts, and opens only as long a prefix of the routes as that takes."""

    def __init__(self, program: ScaledProgram, needy: ScaledSites, other: ScaledSites, monitor: Monitor) -> None:
        """Start with no flow and no open route. The `needy` side must move its amounts, and the `other` takes them.

        A route's tail is its needy site, and its head is its other site.
        """
        self._program = program
        self._monitor = monitor
        self.tail, self.head = needy.of_route, other.of_route
        self._capacity = program.upper[program.row_count :]
        self._has_capacities = bool((self._capacity < np.inf).any())
        self._most_at_head = other.most
        self._excess = needy.need.copy()  # at each tail
        self.spare = other.most.copy()  # at each head; negative where it has excess
        self.flows: Floats = np.zeros(len(self.tail))
        self._in_use: Indices = np.zeros(0, np.intp)  # the routes with flow
        self.open_count = 0
        self._indexed_count = 0
        self.cut = _SiteSet(np.zeros(len(self._excess), bool), np.zeros(len(self.spare), bool))  # the last one found

    def run(self, least_end: int) -> None:
        """Move as much as possible, starting from `least_end`, a lower bound on the end of the prefix.

        The slowest level that is needed opens only once the faster ones can carry no more, so that it carries little.

        Each round pushes excess toward the sites with spare room. When none moves, the sites that cannot reach spare
        room form a cut, and enough routes are opened to take the excess out of it.
        """
        columns = self._program.columns
        needed_end: int | None = least_end  # None while the open routes may yet carry more
        for _ in range(_MOST_ROUNDS):
            self._monitor.tick()
            if needed_end is not None:
                level_start, level_end = columns.span(columns.level_of(needed_end - 1))
                faster_are_open = columns.first + self.open_count >= level_start
                self._open((level_end if faster_are_open else level_start) - columns.first)
            by_distance, unreached = self._label_sites()
            if self._push_down(by_distance):
                needed_end = None
                continue
            stuck = self._excess[self._excess > _NEGLIGIBLE].sum() - self.spare[self.spare < -_NEGLIGIBLE].sum()
            if stuck <= _NEGLIGIBLE:
                return
            self.cut = unreached
            route_count = self._routes_to_leave_cut(stuck)
            if route_count is None:
                return
            needed_end = max(columns.first + route_count, least_end)

    def _open(self, count: int) -> None:
        """Open the fastest `count` routes, and index them by their heads unless the last index covers them."""
        self.open_count = count
        if count >= self._indexed_count:
            self._indexed_count = min(int(count * _INDEX_MARGIN) + 1, len(self.tail))
            self._routes_by_head = Adjacency(self.head[: self._indexed_count], len(self.spare))
            self._tie_break = jitter(self._indexed_count)

    def _label_sites(self) -> tuple[list[_RoutesAtDistance], _SiteSet]:
        """Search breadth first from the heads with spare room, along the routes that could bring flow to them.

        A route leads from its tail, on the side that must move its amounts, to its head on the other. Return the routes
        found at each distance, nearest first, and the sites that were not reached. The search stops once it has reached
        every site that has excess.
        """
        tail_count, head_count = len(self._excess), len(self.spare)
        has_excess = _SiteSet(self._excess > _NEGLIGIBLE, self.spare < -_NEGLIGIBLE)
        still_to_reach = int(np.count_nonzero(has_excess.tails) + np.count_nonzero(has_excess.heads))
        unreached = _SiteSet(np.ones(tail_count, bool), self.spare <= _NEGLIGIBLE)
        in_use_by_tail = Adjacency(self.tail[self._in_use], tail_count)
        scratch = np.empty(max(tail_count, head_count), np.intp)
        heads = (~unreached.heads).nonzero()[0]
        by_distance = []
        while still_to_reach and len(heads):
            forward = self._routes_by_head.at(heads)
            forward = forward[unreached.tails.take(self.tail.take(forward)) & (forward < self.open_count)]
            if self._has_capacities:
                forward = forward[self.flows.take(forward) < self._capacity.take(forward) - _NEGLIGIBLE]
            tails = without_repeats(self.tail.take(forward), scratch)
            unreached.tails[tails] = False
            backward = self._in_use.take(in_use_by_tail.at(tails))
            backward = backward[unreached.heads.take(self.head.take(backward))]
            heads = without_repeats(self.head.take(backward), scratch)
            unreached.heads[heads] = False
            by_distance.append(_RoutesAtDistance(forward, backward))
            still_to_reach -= int(np.count_nonzero(has_excess.tails.take(tails)))
            still_to_reach -= int(np.count_nonzero(has_excess.heads.take(heads)))
        return by_distance, unreached

    def _push_down(self, by_distance: list[_RoutesAtDistance]) -> bool:
        """Push excess toward spare room, from the furthest sites to the nearest, and return whether any moved.

        A route leads from its tail, on the side that must move its amounts, to its head on the other. At each distance,
        overfull heads first send flow back to tails, and the tails then send their excess forward to nearer heads.
        """
        flows = self.flows
        all_backward = np.concatenate([self._in_use[:0], *(routes.backward for routes in by_distance)])
        can_pass_on = np.maximum(self.spare, 0.0)  # at each head
        can_pass_on += sum_by(self.head.take(all_backward), flows.take(all_backward), len(can_pass_on))
        used_routes = [self._in_use]
        has_moved = False
        for forward, backward in reversed(by_distance):
            backward = backward[self.spare.take(self.head.take(backward)) < -_NEGLIGIBLE]
            if len(backward):
                backward = backward[self.head.take(backward).argsort()]
                heads = self.head.take(backward)
                self._add_flow(backward, -filled_in_order(heads, -self.spare.take(heads), flows.take(backward)))
            forward = forward[self._excess.take(self.tail.take(forward)) > _NEGLIGIBLE]
            if len(forward):
                # Each tail takes its routes in a random order, so that the tails do not all fill the same head.
                sort_key = self.tail.take(forward) + self._tie_break.take(forward)
                forward = forward[sort_key.argsort()]
                tails = self.tail.take(forward)
                room = can_pass_on.take(self.head.take(forward))
                if self._has_capacities:
                    room = np.minimum(room, self._capacity.take(forward) - flows.take(forward))
                amounts = filled_in_order(tails, self._excess.take(tails), room)
                gets_flow = amounts > 0
                forward, amounts = forward[gets_flow], amounts[gets_flow]
                used_routes.append(forward[flows.take(forward) == 0])
                self._add_flow(forward, amounts)
            has_moved = has_moved or bool(len(backward) or len(forward))
        in_use = np.concatenate(used_routes)
        is_empty = flows.take(in_use) <= _NEGLIGIBLE
        flows[in_use[is_empty]] = 0
        self._in_use = in_use[~is_empty]
        return has_moved

    def _add_flow(self, routes: Indices, amounts: Floats) -> None:
        """Add `amounts`, which may be negative, to some routes, and update the balance of their sites."""
        self.flows[routes] += amounts
        np.subtract.at(self._excess, self.tail.take(routes), amounts)
        np.subtract.at(self.spare, self.head.take(routes), amounts)

    def _routes_to_leave_cut(self, stuck: float) -> int | None:
        """Return the length of the shortest prefix that could carry the `stuck` amount out of the cut, or None.

        A route leads from its *tail*, a site that has goods to move, to its *head* on the other side. The cut is the
        set of sites that cannot pass goods on to a head with spare room, and `stuck` is what they have yet to move.
        Two sums over the unopened routes that leave the cut must both reach `stuck`: the routes' room, and the ceilings
        of their heads, each head counted once. The routes are scanned in growing batches, since few are often enough.
        """
        cut = self.cut
        is_uncounted: Mask = ~cut.heads
        route_room_needed = head_room_needed = stuck - _NEGLIGIBLE
        first = self.open_count
        width = _FIRST_SCAN
        while first < len(self.tail):
            span = slice(first, first + width)
            leaves_cut = cut.tails.take(self.tail[span]) & ~cut.heads.take(self.head[span])
            routes = first + leaves_cut.nonzero()[0]
            route_room = self._program.room.take(routes)
            heads, first_to_each_head = np.unique(self.head.take(routes), return_index=True)
            head_room = np.zeros(len(routes))
            head_room[first_to_each_head] = self._most_at_head.take(heads) * is_uncounted.take(heads)
            still_needed = np.maximum(route_room_needed - route_room.cumsum(), head_room_needed - head_room.cumsum())
            if len(routes) and still_needed[-1] <= 0:
                return int(routes[(still_needed <= 0).argmax()]) + 1
            route_room_needed = route_room_needed - route_room.sum()
            head_room_needed = head_room_needed - head_room.sum()
            is_uncounted[heads] = False
            first += width
            width *= 2
        return None


def flow_sides(program: ScaledProgram) -> tuple[ScaledSites, ScaledSites] | None:
    """Return the side that must move all it has and the side that takes it, or None if a flow cannot solve `program`.

    A flow cannot if any rule could bind, or if the side that takes the goods has lower bounds that the flow might miss.
    """
    has_side_rows = len(program.rows) > 2  # Each side of sites has one layer.
    if has_side_rows or (program.rhs < 0).any():
        return None
    for needy, other in ((program.destinations, program.sources), (program.sources, program.destinations)):
        totals_are_equal = abs(other.most.sum() - needy.most.sum()) <= NO_FLOW * len(other.most)
        any_full_flow_serves = not other.need.any() or totals_are_equal
        if any_full_flow_serves and np.array_equal(needy.need, needy.most):
            return needy, other
    return None


def from_max_flow(
    program: ScaledProgram, needy: ScaledSites, other: ScaledSites, least_end: int, monitor: Monitor
) -> CrashBasis:
    """Guess the bottleneck's optimal basis from a maximum flow between the two sides that `flow_sides` gave.

    The `needy` side must move its amounts, and the `other` takes them. Every plan needs the variables up to
    `least_end`. A basis is a spanning forest, so the flow's cycles are cancelled. Its trees are then joined by edges
    that do not cross the minimum cut, so that the basis's duals are those of the cut.
    """
    flow = MaxFlow(program, needy, other, monitor)
    flow.run(least_end)

    # The graph's nodes are the needy sites, the other sites and a root. Spare room is an edge from the root.
    other_sites = np.arange(len(other.most))
    root = len(needy.most) + len(other.most)
    node_count = root + 1
    open_end = program.row_count + flow.open_count
    variables = np.append(other.rows.start + other_sites, np.arange(program.row_count, open_end))
    tails = np.append(np.full(len(other_sites), root), flow.tail[: flow.open_count])
    heads = len(needy.most) + np.append(other_sites, flow.head[: flow.open_count])
    amounts = np.append(flow.spare, flow.flows[: flow.open_count])
    upper = program.upper.take(variables)

    between = ((amounts > _NEGLIGIBLE) & (amounts < upper - _NEGLIGIBLE)).nonzero()[0]
    between = between[np.argsort(-amounts[between], kind="stable")]
    forest, new_amounts = cancel_cycles(
        tails[between], heads[between], amounts[between], upper[between], node_count, monitor.tick
    )
    amounts[between] = new_amounts

    is_in_cut = np.concatenate((flow.cut.tails, flow.cut.heads, [False]))
    may_join_trees = (is_in_cut[tails] == is_in_cut[heads]) & (upper > 0)
    edges = np.append(between[forest], may_join_trees.nonzero()[0])
    _, spanning = spanning_forest(tails[edges], heads[edges], node_count)
    full = variables[(amounts >= upper - _NEGLIGIBLE) & (upper > 0)]
    return with_open_prefix(program, variables[edges[spanning]], full, max(least_end, open_end))
