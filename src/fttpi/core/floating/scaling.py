"""Sinkhorn scaling: a cheap, smooth picture of where the goods must go.

Each site gets a factor, and a route carries `liking * (factor * most) at its source * the same at
its destination`. The two sides take turns: a site keeps the factor 1 if that puts it within its
range, and otherwise takes the factor that brings it to the nearer end.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fttpi.core.floating.program import Ends, ScaledProgram
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, sum_by

Singles = NDArray[np.float32]

_SWEEPS = 40
_RANGE = np.float32(1e12)  # factors diverge where the routes admit no plan
_TINY = np.float32(1e-25)  # keeps a site with no routes from dividing by zero
_PAIRS_PER_ROUTE = 24  # up to this, a product with an M x N matrix is quicker than a pass over the routes


class Scaling:
    """The factors carry over from one call of `run` to the next."""

    def __init__(self, program: ScaledProgram, monitor: Monitor, eager: Ends | None = None) -> None:
        """An `eager` side is taken to need all that it can move."""
        self._program, self._monitor = program, monitor
        self._sides = program.sources, program.destinations
        self._most = [side.most.astype(np.float32) for side in self._sides]
        self._share = [np.float32(1) if side is eager else _needed_share(side) for side in self._sides]
        self.factors = [np.ones(len(most), np.float32) for most in self._most]

    def run(self, liking: Floats) -> None:
        """Over the fastest `len(liking)` routes."""
        kernel = _Kernel(self._program, liking)
        for _ in range(_SWEEPS):
            self._monitor.tick()
            for side, other in ((0, 1), (1, 0)):
                filling = 1 / (kernel.gather(side, self.factors[other] * self._most[other]) + _TINY)
                self.factors[side] = np.minimum(np.maximum(self._share[side] * filling, 1), np.minimum(filling, _RANGE))

    def flows(self, liking: Floats) -> Floats:
        for side, factors, most in zip(self._sides, self.factors, self._most):
            liking = liking * (factors * most).take(side.of_route[: len(liking)])
        return liking


class _Kernel:
    def __init__(self, program: ScaledProgram, liking: Floats) -> None:
        self._ends = [side.of_route[: len(liking)] for side in (program.sources, program.destinations)]
        self._liking, self._shape = liking, program.model.routes.shape
        self._matrix: Singles | None = None
        if self._shape[0] * self._shape[1] <= _PAIRS_PER_ROUTE * len(liking):
            self._matrix = np.zeros(self._shape, np.float32)
            self._matrix.ravel()[self._ends[0] * self._shape[1] + self._ends[1]] = liking

    def gather(self, side: int, values: Singles) -> Singles:
        """For each site on a side, the sum over its routes of the liking times the value at the far end."""
        if self._matrix is not None:
            return np.asarray(values.dot(self._matrix) if side else self._matrix.dot(values))
        terms = self._liking * values.take(self._ends[1 - side])
        return sum_by(self._ends[side], terms, self._shape[side]).astype(np.float32)


def _needed_share(side: Ends) -> Singles:
    return np.minimum(side.need / np.where(side.most > 0, side.most, 1.0), 1).astype(np.float32)
