"""Round a plan to whole loads, and mend its limits by moving single loads around cycles.

Each move starts with a swap that helps a broken row, and closes the cycle by the path that adds the least penalty.
A row that cannot be helped weighs more from then on, so that it comes to displace others.

To round, join the sources to one hub and the destinations to another, and the hubs to each other. The plan is then a
circulation, so its fractional edges lie on cycles. Pushing around one until an edge is whole keeps every site's total.

A *swap* takes one load from a source at some destination, and brings one from another source in its place. It is an
arc from the first source to the second, and a cycle of swaps keeps every site within its range. Through the hubs, a
cycle can use the room in those ranges: a source ships a load more or less, or a destination receives one.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fttpi.core.monitor import Effort, Monitor
from fttpi.model.arrays import Floats, Indices, Mask, Values, run_starts, spans, sum_by
from fttpi.model.loads import Loads
from fttpi.search.region import Region

_WHOLE = 1e-6  # of a load

Step = tuple[int, int]  # an edge, and +1 or -1 for the way that it is walked

_MOST_ARCS = 25_000  # about; beyond this, only a sample of the idle routes may be brought

MET = 1e-11  # of a row's largest coefficient

_FOR_BREAKING = 0.1  # the penalty for breaking a row at all; 1 is that for one load of its dirtiest goods

_FOR_A_SWAP = 1e-3  # keeps paths short, and varied
_LONGEST_PATH = 14
_WORK, _ARCS_PER_PIVOT = 4, 1000  # what a move counts as


def rounded_counts(
    counts: Floats, source: Indices, destination: Indices, shape: tuple[int, int], monitor: Monitor
) -> Floats:
    """`counts` are of loads, on routes with those ends. Each cycle goes the shorter way."""
    (m, n), used = shape, np.flatnonzero(counts > _WHOLE)
    tails = [*source[used].tolist(), *[m + n] * m, *range(m, m + n), m + n + 1]
    heads = [*(m + destination[used]).tolist(), *range(m), *[m + n + 1] * n, m + n]
    values = [*counts[used].tolist(), *sum_by(source, counts, m).tolist(), *sum_by(destination, counts, n).tolist()]
    values.append(float(counts.sum()))
    edges_at: list[set[int]] = [set() for _ in range(m + n + 2)]
    for edge in (edge for edge, value in enumerate(values) if not _is_whole(value)):
        edges_at[tails[edge]].add(edge)
        edges_at[heads[edge]].add(edge)
    for first in range(len(edges_at)):
        while edges_at[first]:
            monitor.tick()
            steps, is_cycle = _walk(first, edges_at, tails, heads)
            if is_cycle:
                _push(values, steps)
            for edge, _ in steps:
                if not is_cycle or _is_whole(values[edge]):
                    edges_at[tails[edge]].discard(edge)
                    edges_at[heads[edge]].discard(edge)
    whole = np.zeros(len(counts))
    whole[used] = np.rint(values[: len(used)])
    return whole


def _is_whole(value: float) -> bool:
    return abs(value - round(value)) <= _WHOLE


def _walk(node: int, edges_at: list[set[int]], tails: list[int], heads: list[int]) -> tuple[list[Step], bool]:
    """A cycle; or the edge into a dead end, which only noise can make."""
    steps: list[Step] = []
    reached: dict[int, int] = {}
    while node not in reached:
        reached[node] = len(steps)
        edge = next((edge for edge in edges_at[node] if not steps or edge != steps[-1][0]), None)
        if edge is None:
            return steps[-1:], False
        steps.append((edge, 1 if tails[edge] == node else -1))
        node = heads[edge] if tails[edge] == node else tails[edge]
    return steps[reached[node] :], True


def _push(values: list[float], steps: list[Step]) -> None:
    forward = min(math.ceil(way * values[edge]) - way * values[edge] for edge, way in steps)
    backward = min(way * values[edge] - math.floor(way * values[edge]) for edge, way in steps)
    for edge, way in steps:
        values[edge] += way * (forward if forward <= backward else -backward)


class Arcs(NamedTuple):
    """`taken` and `brought` are places among `Swaps.routes`. The place past the last stands for none."""

    tail: Indices
    head: Indices
    taken: Indices
    brought: Indices


class Swaps:
    """Everything is counted in loads of one size."""

    def __init__(self, loads: Loads, size: float, region: Region, rng: np.random.Generator) -> None:
        self.shape, self._rng = loads.network.shape, rng
        self.routes = np.flatnonzero(region.most > 0)
        self.source, self.destination = loads.network.routes.ends(self.routes)
        self.least, self.most = np.rint(region.least[self.routes] / size), np.rint(region.most[self.routes] / size)
        self._site_least = np.rint(np.append(loads.at_sources.least, loads.at_destinations.least) / size)
        self._site_most = np.rint(np.append(loads.at_sources.most, loads.at_destinations.most) / size)
        self._least_total = round(region.least_total / size)
        self._by_destination = self.destination.argsort(kind="stable")

    @property
    def nodes(self) -> int:
        return self.shape[0] + 2

    def arcs(self, counts: Floats) -> Arcs:
        """Sorted by tail."""
        can_fall, may_rise = np.flatnonzero(counts > self.least), counts < self.most
        if (share := _MOST_ARCS * self.shape[1] / max(len(can_fall) * len(counts), 1)) < 1:
            may_rise &= (counts > 0) | (self._rng.random(len(counts)) < share)
        can_rise = self._by_destination[may_rise[self._by_destination]]
        parts = [self._at_destinations(can_fall, can_rise), *self._through_hubs(counts, can_fall, can_rise)]
        columns = [np.concatenate(each) for each in zip(*(np.broadcast_arrays(*part) for part in parts))]
        order = columns[0].argsort(kind="stable")
        return Arcs(*(column[order] for column in columns))

    def _at_destinations(self, can_fall: Indices, can_rise: Indices) -> Arcs:
        """Each route that can fall, with each other route to its destination that can rise."""
        starts = self.destination[can_rise].searchsorted(np.arange(self.shape[1] + 1))
        first, partners = starts[self.destination[can_fall]], np.diff(starts)[self.destination[can_fall]]
        taken = can_fall.repeat(partners)
        brought = can_rise[spans(first, partners)]
        taken, brought = taken[taken != brought], brought[taken != brought]
        return Arcs(self.source[taken], self.source[brought], taken, brought)

    def _through_hubs(self, counts: Floats, can_fall: Indices, can_rise: Indices) -> list[Arcs]:
        m, n = self.shape
        moved = np.append(sum_by(self.source, counts, m), sum_by(self.destination, counts, n))
        has_more, has_room = moved > self._site_least, moved < self._site_most
        if not (has_more.any() or has_room.any()):
            return []
        of_sources, of_destinations, none = np.array([m]), np.array([m + 1]), np.array([len(counts)])
        spared = can_fall[has_more[m + self.destination[can_fall]]]
        added = can_rise[has_room[m + self.destination[can_rise]]]
        ship_more = Arcs(of_sources, of_destinations, none, none)
        ship_less = Arcs(of_destinations, of_sources, none, none)
        return [
            Arcs(np.flatnonzero(has_room[:m]), of_sources, none, none),
            Arcs(of_sources, np.flatnonzero(has_more[:m]), none, none),
            Arcs(self.source[spared], of_destinations, spared, none),
            Arcs(of_destinations, self.source[added], none, added),
            *([ship_more, ship_less] if counts.sum() > self._least_total else [ship_more]),
        ]


class Penalties:
    """How badly a plan breaks the side rows, with a weight for each bound. Each layer gives a route one entry.

    The last row is always met, and is that of the place past the last route.
    """

    def __init__(self, loads: Loads, size: float, region: Region, routes: Indices) -> None:
        at = loads.network.routes.select(routes)
        rows: list[Values] = [np.zeros(len(routes), np.intp)]
        coefficients: list[Values] = [np.zeros(len(routes))]
        self._allowed: Floats = np.zeros(1)
        for family in replace(region, least_total=0.0).model(loads).side_rows:
            largest, bounds = family.largest_entries(at), family.range
            scale = np.where(largest > 0, largest, 1.0)
            row, value = family.entries(at).in_layers(len(routes))
            for sign, bound, has_bound in ((1, bounds.most, bounds.has_most), (-1, bounds.least, bounds.has_least)):
                if has_bound.any():
                    rows += list(row + len(self._allowed) - 1)
                    coefficients += list(value * (sign * has_bound / scale).take(row))
                    self._allowed = np.concatenate((self._allowed[:-1], sign * bound / size / scale, [0.0]))
        if len(rows) > 1:
            del rows[0], coefficients[0]
        self._rows = np.pad(rows, ((0, 0), (0, 1)), constant_values=len(self._allowed) - 1)
        self._coefficients = np.pad(coefficients, ((0, 0), (0, 1)))
        self.weights = np.ones(len(self._allowed))

    def excess(self, counts: Floats) -> Floats:
        """How far each row is beyond what it allows."""
        terms = self._coefficients[:, :-1] * counts
        return np.asarray(sum_by(self._rows[:, :-1].ravel(), terms.ravel(), len(self._allowed)) - self._allowed)

    def is_lower(self, excess: Floats, before: Floats) -> bool:
        return bool(self.weights @ (_penalty(excess) - _penalty(before)) < 0)

    def of_arcs(self, arcs: Arcs, excess: Floats, row: int) -> tuple[Floats, Mask]:
        """What each arc alone adds to the weighted penalty, and whether it lowers one row."""
        costs, helps, penalty = np.zeros(len(arcs.tail)), np.zeros(len(arcs.tail), bool), _penalty(excess)

        def add(which: Indices | slice, touched: Indices, change: Floats) -> None:
            costs[which] += self.weights[touched] * (_penalty(excess[touched] + change) - penalty[touched])
            helps[which] |= (touched == row) & (change < 0)

        for rows, coefficients in zip(self._rows, self._coefficients):
            left, joined = rows[arcs.taken], rows[arcs.brought]
            less, apart = coefficients[arcs.taken], np.flatnonzero(left != joined)
            add(slice(None), joined, coefficients[arcs.brought] - less * (left == joined))
            add(apart, left[apart], -less[apart])
        return costs, helps


def _penalty(excess: Floats) -> Floats:
    return np.asarray((excess > MET) * (excess + _FOR_BREAKING))


class Exchange:
    """Every load that moves is of one size."""

    def __init__(self, loads: Loads, region: Region, rng: np.random.Generator) -> None:
        self._size = size = loads.one_size
        self._rng, self._swaps = rng, Swaps(loads, size, region, rng)
        self._penalties = Penalties(loads, size, region, self._swaps.routes)

    def mended(self, amounts: Floats, effort: Effort, work: float) -> Floats | None:
        """A whole plan near a fractional one. None after so much work with no headway."""
        swaps, penalties = self._swaps, self._penalties
        counts = np.clip(amounts[swaps.routes] / self._size, swaps.least, swaps.most)
        counts = rounded_counts(counts, swaps.source, swaps.destination, swaps.shape, effort.monitor)
        excess = penalties.excess(counts)
        fewest, until = len(excess), effort.after(work)
        while len(broken := np.flatnonzero(excess > MET)):
            if len(broken) < fewest:
                fewest, until = len(broken), effort.after(work)
            if effort.spent >= until:
                return None
            arcs, row = swaps.arcs(counts), int(self._rng.choice(broken))
            effort.spend(_WORK + len(arcs.tail) / _ARCS_PER_PIVOT)
            moved = counts + self._cycle_for(row, arcs, excess)
            if penalties.is_lower(after := penalties.excess(moved), excess):
                counts, excess = moved, after
            else:
                penalties.weights[row] += 1
        whole = np.zeros(len(amounts))
        whole[swaps.routes] = counts * self._size
        return whole

    def _cycle_for(self, row: int, arcs: Arcs, excess: Floats) -> Floats:
        """The change in each route's loads; all 0 if no cycle helps."""
        change = np.zeros(len(self._swaps.routes) + 1)
        costs, helps = self._penalties.of_arcs(arcs, excess, row)
        if not helps.any():
            return change[:-1]
        home = self._rng.choice(np.unique(arcs.tail[helps]))
        lengths = np.maximum(costs, 0) + _FOR_A_SWAP * (1 + self._rng.random(len(costs)))
        beyond = _distances(arcs, lengths, home, self._swaps.nodes).take(arcs.head)
        firsts = np.flatnonzero(helps & (arcs.tail == home))
        arc = firsts[(costs[firsts] + beyond[firsts]).argmin()]
        while np.isfinite(beyond[arc]):
            change[arcs.taken[arc]] -= 1
            change[arcs.brought[arc]] += 1
            if (node := arcs.head[arc]) == home:
                break
            onward = np.arange(*arcs.tail.searchsorted((node, node + 1)))
            arc = onward[(lengths[onward] + beyond[onward]).argmin()]
        return change[:-1]


def _distances(arcs: Arcs, lengths: Floats, goal: int, nodes: int) -> Floats:
    """To the goal, by Bellman and Ford."""
    starts = run_starts(arcs.tail)
    tails, distance = arcs.tail[starts], np.full(nodes, np.inf)
    distance[goal] = 0
    for _ in range(_LONGEST_PATH):
        reached = np.minimum.reduceat(lengths + distance.take(arcs.head), starts)
        if not (reached < distance[tails]).any():
            break
        distance[tails] = np.minimum(distance[tails], reached)
    return distance
