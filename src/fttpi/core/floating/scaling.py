"""Sinkhorn scaling gives a cheap, smooth picture of where the goods must go.

Each route has a given weight, and each site gets a factor. A route then carries its weight, times `factor * most` at
its source, times the same at its destination. The two sides take turns: a site keeps the factor 1 if that puts it
within its range, and otherwise takes the factor that brings it to the nearer end. So a site that is hard to serve ends
with a large factor.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fttpi.core.floating.program import ScaledProgram, ScaledSites
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, sum_by

Singles = NDArray[np.float32]

_SOURCES, _DESTINATIONS = 0, 1

# Each side takes so many turns in one run.
_SWEEPS = 40

# Factors are capped, since they diverge where the routes admit no plan.
_LARGEST_FACTOR = np.float32(1e12)

# This keeps a site with no routes from dividing by zero.
_TINY = np.float32(1e-25)

# Up to so many pairs of sites for each route, a product with an M x N matrix is quicker than a pass over the routes.
_PAIRS_PER_ROUTE = 24


class Scaling:
    """A scaling holds the `factors` of the sources and of the destinations. They carry over from run to run."""

    def __init__(self, program: ScaledProgram, monitor: Monitor, full_side: ScaledSites | None = None) -> None:
        """Start a Sinkhorn scaling, with a scale factor of 1 for every site.

        The sites of a `full_side` are taken to need all that they may move.
        """
        self._program = program
        self._monitor = monitor
        self._sides = program.sources, program.destinations
        self._most = [side.most.astype(np.float32) for side in self._sides]
        self._needed_share = [np.float32(1) if side is full_side else _needed_share(side) for side in self._sides]
        self.factors = [np.ones(len(most), np.float32) for most in self._most]

    def run(self, weights: Floats) -> None:
        """Fit the sites' scale factors to the `weights` of the fastest routes, by Sinkhorn scaling.

        The two sides take turns. A site takes the scale factor nearest to 1 at which it moves at least what it needs,
        and at most what it may.
        """
        kernel = _Kernel(self._program, weights)
        for _ in range(_SWEEPS):
            self._monitor.tick()
            for side, other in ((_SOURCES, _DESTINATIONS), (_DESTINATIONS, _SOURCES)):
                factor_for_most = 1 / (kernel.gather(side, self.factors[other] * self._most[other]) + _TINY)
                factor_for_need = self._needed_share[side] * factor_for_most
                highest = np.minimum(factor_for_most, _LARGEST_FACTOR)
                self.factors[side] = np.minimum(np.maximum(factor_for_need, 1), highest)

    def flows(self, weights: Floats) -> Floats:
        """Return what each of the fastest `len(weights)` routes carries under the present scale factors.

        That is its weight, times the scale factor and the ceiling of each of its two sites.
        """
        flows = weights
        for side, factors, most in zip(self._sides, self.factors, self._most):
            flows = flows * (factors * most).take(side.of_route[: len(weights)])
        return flows


class _Kernel:
    """A kernel is the matrix of the routes' weights, by source and destination. It is dense if the routes are many."""

    def __init__(self, program: ScaledProgram, weights: Floats) -> None:
        """Store the `weights` of the fastest routes, as an M x N matrix too if they fill enough of one."""
        self._weights = weights
        self._site_of_route = [side.of_route[: len(weights)] for side in (program.sources, program.destinations)]
        self._shape = program.model.routes.shape
        source_count, destination_count = self._shape
        self._matrix: Singles | None = None
        if source_count * destination_count <= _PAIRS_PER_ROUTE * len(weights):
            source, destination = self._site_of_route
            self._matrix = np.zeros(self._shape, np.float32)
            self._matrix.ravel()[source * destination_count + destination] = weights

    def gather(self, side: int, values: Singles) -> Singles:
        """Return, for each site on a `side`, the sum over its routes of the weight times the value at the far end."""
        if self._matrix is not None:
            return np.asarray(self._matrix.dot(values) if side == _SOURCES else values.dot(self._matrix))
        terms = self._weights * values.take(self._site_of_route[1 - side])
        return sum_by(self._site_of_route[side], terms, self._shape[side]).astype(np.float32)


def _needed_share(side: ScaledSites) -> Singles:
    """Return the least that each site must move, as a share of the most that it may."""
    return np.minimum(side.need / np.where(side.most > 0, side.most, 1.0), 1).astype(np.float32)
