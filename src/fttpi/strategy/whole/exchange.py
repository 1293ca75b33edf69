"""Round a plan to whole loads, and mend its limits by moving single loads around cycles.

Each move starts with a swap that helps a broken row, and closes the cycle by the path that adds the least penalty.
A row that cannot be helped weighs more from then on, so that it comes to displace others.
"""

from __future__ import annotations

import numpy as np

from fttpi.model.arrays import Floats, run_starts
from fttpi.model.loads import Loads
from fttpi.strategy.whole.effort import Effort
from fttpi.strategy.whole.penalties import MET, Penalties
from fttpi.strategy.whole.region import Region
from fttpi.strategy.whole.rounding import rounded_counts
from fttpi.strategy.whole.swaps import Arcs, Swaps

_FOR_A_SWAP = 1e-3  # keeps paths short, and varied
_LONGEST_PATH = 14
_WORK, _ARCS_PER_PIVOT = 4, 1000  # what a move counts as


class Exchange:
    """Every load that moves is of one size."""

    def __init__(self, loads: Loads, size: float, region: Region, rng: np.random.Generator) -> None:
        self._size, self._rng, self._swaps = size, rng, Swaps(loads, size, region, rng)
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
