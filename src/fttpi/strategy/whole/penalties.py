"""How badly a plan in loads breaks the limits and a region's sums, with a weight for each of their rows."""

from __future__ import annotations

import numpy as np

from fttpi.model.arrays import Floats, Indices, Mask, Values, max_by, sum_by
from fttpi.model.loads import Loads
from fttpi.strategy.whole.region import Region
from fttpi.strategy.whole.swaps import Arcs

MET = 1e-11  # of a row's largest coefficient

_FOR_BREAKING = 0.1  # the penalty for breaking a row at all; 1 is that for one load of its dirtiest goods


class Penalties:
    """Each kind of limit, and then the groups, give a route one row and one coefficient.

    The last row is always met, and is that of the place past the last route.
    """

    def __init__(self, loads: Loads, size: float, region: Region, routes: Indices) -> None:
        network, count = loads.relaxation, loads.network.shape[1]
        source, destination = network.routes.ends(routes)
        rows: list[Values] = []
        coefficients: list[Values] = []
        allowed: list[Values] = []
        for limit in network.model.limits:
            dirt = limit.coefficients(routes, source, destination)
            largest = max_by(destination, np.abs(dirt), count)
            scale = np.where(largest > 0, largest, 1.0)
            rows.append(len(rows) * count + destination)
            coefficients.append(dirt / scale.take(destination))
            allowed.append(limit.allowed / size / scale)
        rows.append(len(rows) * count + np.maximum(region.group[routes], 0))
        coefficients.append(1.0 * (region.group[routes] >= 0))
        self._allowed = np.concatenate([*allowed, np.rint(region.group_most / size), [0.0]])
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
