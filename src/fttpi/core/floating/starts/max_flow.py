"""Where no limit binds, the bottleneck is the first prefix of the routes that carries a full flow.

The *needy* side holds its amounts as excess, and the other side absorbs up to its own. Each round
labels the sites by their distance from spare room, and then pushes excess down those labels, a whole
label at a time: forward along a route with room, or back along one with flow (push-relabel).

The sites that cannot reach spare room form a *cut*. Its excess must leave on routes that are not yet
open, which says how far the prefix must grow. The flow so far is kept.

A basis is then a spanning forest. The routes strictly between their bounds may hold cycles, and flow is sent around
each until some route on it reaches a bound and leaves. Routes that carry nothing join up the trees on each side of
the cut, so that the duals are those of the cut.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.algebra.dense import jitter
from fttpi.core.floating.algebra.graphs import Adjacency, distances, distinct, spanning_forest
from fttpi.core.floating.program import Ends, ScaledProgram
from fttpi.core.floating.starts.crash import CrashBasis, within_reach
from fttpi.core.floating.tolerances import NO_FLOW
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


def flow_sides(program: ScaledProgram) -> tuple[Ends, Ends] | None:
    """The side that must move all it has, and the side that takes it, if the problem is a plain flow."""
    if len(program.rows) > 2 or (program.rhs < 0).any():
        return None
    for needy, other in ((program.destinations, program.sources), (program.sources, program.destinations)):
        takes_any = not other.need.any() or abs(other.most.sum() - needy.most.sum()) <= NO_FLOW * len(other.most)
        if takes_any and np.array_equal(needy.need, needy.most):
            return needy, other
    return None


def from_max_flow(program: ScaledProgram, needy: Ends, other: Ends, least: int, monitor: Monitor) -> CrashBasis:
    """Spare room counts as a route from one more site, the root."""
    flow = MaxFlow(program, needy, other, monitor)
    flow.run(least)
    first, root, sites = program.size, len(needy.most) + len(other.most), np.arange(len(other.most))
    variables = np.append(other.rows.start + sites, np.arange(first, first + flow.count))
    tails = np.append(np.full(len(sites), root), flow.tail[: flow.count])
    heads = len(needy.most) + np.append(sites, flow.head[: flow.count])
    amounts, upper = np.append(flow.spare, flow.flows[: flow.count]), program.upper.take(variables)

    loose = ((amounts > ZERO_TOLERANCE) & (amounts < upper - ZERO_TOLERANCE)).nonzero()[0]
    loose = loose[np.argsort(-amounts[loose], kind="stable")]
    kept, amounts[loose] = _without_cycles(tails[loose], heads[loose], amounts[loose], upper[loose], root + 1, monitor)
    is_inside = np.concatenate((*flow.cut, [False]))
    joining = np.append(loose[kept], ((is_inside[tails] == is_inside[heads]) & (upper > 0)).nonzero()[0])
    basic = variables[joining[spanning_forest(tails[joining], heads[joining], root + 1)[1]]]
    full = variables[(amounts >= upper - ZERO_TOLERANCE) & (upper > 0)]
    return within_reach(program, basic, full, max(least, first + flow.count))


def _without_cycles(
    tails: Indices, heads: Indices, amounts: Floats, upper: Floats, count: int, monitor: Monitor
) -> tuple[Indices, Floats]:
    """The edges of the forest that is left, and the new amounts."""
    component, tree = spanning_forest(tails, heads, count)
    ends, far_ends = np.append(tails[tree], heads[tree]), np.append(heads[tree], tails[tree])
    depth = distances(Adjacency(ends, count), far_ends, (component == np.arange(count)).nonzero()[0])
    upward = depth[ends] > depth[far_ends]
    parents, edges = np.full((2, count), -1)
    parents[ends[upward]], edges[ends[upward]] = far_ends[upward], np.tile(tree, 2)[upward]
    forest = _Forest(parents.tolist(), edges.tolist(), tails.tolist(), amounts.tolist(), upper.tolist())
    for edge in np.delete(np.arange(len(tails)), tree).tolist():
        monitor.tick()
        forest.absorb(edge, int(heads[edge]))
    edges = np.array(forest.edge, np.intp)
    return edges[edges >= 0], np.array(forest.amount)


class _Forest:
    def __init__(self, parent: list[int], edge: list[int], tail: list[int], amount: list[float], upper: list[float]):
        """`edge[node]` joins a node to its parent."""
        self._parent, self.edge, self._tail, self.amount, self._upper = parent, edge, tail, amount, upper

    def absorb(self, extra: int, head: int) -> None:
        """Move the extra edge's amount onto the tree path from its tail to its head, as far as that goes."""
        paths, amount, edge, tail = self._paths(self._tail[extra], head), self.amount, self.edge, self._tail
        step, leaving = amount[extra], None
        for side, path in enumerate(paths):
            for place, node in enumerate(path):
                on_path = edge[node]
                grows = (tail[on_path] == node) != side
                room = self._upper[on_path] - amount[on_path] if grows else amount[on_path]
                if room < step:
                    step, leaving = room, (side, place)
        amount[extra] -= step
        for side, path in enumerate(paths):
            for node in path:
                amount[edge[node]] += step if (tail[edge[node]] == node) != side else -step
        if leaving is not None:
            side, place = leaving
            above, joint = (head, tail[extra])[side], extra
            for node in paths[side][: place + 1]:
                self._parent[node], above = above, node
                edge[node], joint = joint, edge[node]

    def _paths(self, first: int, second: int) -> tuple[list[int], list[int]]:
        """From each node up to, but without, the first ancestor that they share."""
        paths, places, parent = ([first], [second]), ({first: 0}, {second: 0}), self._parent
        while True:
            for side in (0, 1):
                node = paths[side][-1]
                if node in places[1 - side]:
                    del paths[1 - side][places[1 - side][node] :], paths[side][-1]
                    return paths
                if (above := parent[node]) >= 0:
                    places[side][above] = len(paths[side])
                    paths[side].append(above)
