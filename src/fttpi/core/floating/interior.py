"""An interior-point estimate of a linear program's optimum, to pick a starting basis from.

It solves `min cost . x, A x = rhs, 0 <= x <= upper` by Mehrotra's predictor-corrector method.
Nothing rests on its accuracy: a poor estimate only costs the simplex more pivots.

The room left under each finite upper bound is appended to `x` as one more variable, and `z`
holds the matching dual slacks. The path followed is `x * z = mu * size**0.75`, where `size` is how
large each variable could be, so that small sites settle nearly as early as large ones.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.core.floating.dense import dot
from fttpi.core.floating.normal_equations import NormalEquations
from fttpi.core.floating.program import Program, sums, weigh
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices, Mask

_MOST_ITERATIONS = 100
_CORRECTORS = 2
_TO_BOUNDARY = 0.97
_MOST_UNDECIDED = 15  # variables; the simplex settles so few sooner than another iteration would

Move = tuple[Floats, Floats, Floats, float, float]  # dx, dy, dz, and the primal and dual step lengths


@dataclass(frozen=True)
class Estimate:
    prices: Floats
    basicness: Floats  # far above 1 for a variable strictly between its bounds at the optimum
    full: Mask
    stranded: bool  # it stopped early, since the elastic variables will clearly stay in use


class InteriorPoint:
    def __init__(self, program: Program, variables: Indices, cost: Floats, guess: Floats, size: Floats) -> None:
        """Equations' logicals among `variables` are elastic: free to be positive, at their cost."""
        self._program, self._cost, self._count = program, cost, len(variables)
        self._rows, self._entries = program.rows.take(variables, 1), program.entries.take(variables, 1)
        self._normal = NormalEquations(program, self._rows, self._entries)
        upper = program.upper.take(variables)
        self._elastic = (upper == 0).nonzero()[0]
        self._bounded = bounded = ((upper > 0) & (upper < np.inf)).nonzero()[0]
        self._upper = upper[bounded]
        x = np.concatenate((guess, self._upper))
        x[bounded] = np.minimum(x[bounded], self._upper / 2)
        x[self._count :] -= x[bounded]
        self._own_size = np.concatenate((size, size[bounded]))
        self._size = self._own_size**0.75
        mu = dot(np.abs(cost), guess) / self._size.sum()
        self._z = mu * self._size / x
        self._z[: self._count] += np.maximum(cost, 0)
        self._x, self._y = mu * self._size / self._z, np.zeros(program.size)

    def run(self, give_up: bool, monitor: Monitor) -> Estimate:
        """Iterate until the basis is plain to see; with `give_up`, or until goods are seen to be stranded."""
        stranded = False
        for _ in range(_MOST_ITERATIONS):
            monitor.tick()
            try:
                undecided = self._iterate()
            except np.linalg.LinAlgError:
                break
            penalty = self._cost[self._elastic].dot(self._x[self._elastic])
            stranded = give_up and penalty > 5 * dot(self._x, self._z)
            if stranded or undecided <= min(self._program.size // 20, _MOST_UNDECIDED):
                break
        count, bounded = self._count, self._bounded
        freedom = self._x / self._z / self._own_size
        full = np.zeros(count, bool)
        full[bounded] = freedom[count:] < freedom[bounded]
        freedom[bounded] = np.minimum(freedom[bounded], freedom[count:])
        return Estimate(self._y, freedom[:count], full, bool(stranded))

    def _iterate(self) -> int:
        """One step. Returns how many variables are not yet clearly heading for zero or clearly staying."""
        x, z, count, bounded, size = self._x, self._z, self._count, self._bounded, self._size
        stiffness = z / x
        freedom = stiffness[:count].copy()
        freedom[bounded] += stiffness[count:]
        freedom = 1 / freedom
        self._normal.factor(freedom)
        primal_gap = self._program.rhs - self._activity(x[:count])
        bound_gap = self._upper - x[bounded] - x[count:]
        dual_gap = self._cost - weigh(self._y, self._rows, self._entries) - z[:count]
        dual_gap[bounded] += z[count:] - stiffness[count:] * bound_gap

        def newton(pull: Floats) -> Move:
            """The move with `dz + stiffness * dx = pull` that closes all the gaps."""
            push = dual_gap - pull[:count]
            push[bounded] += pull[count:]
            dy = self._normal.solve(primal_gap + self._activity(freedom * push))
            dx = freedom * (weigh(dy, self._rows, self._entries) - push)
            dx = np.concatenate((dx, bound_gap - dx[bounded]))
            dz = pull - stiffness * dx
            return dx, dy, dz, 1 / max(1.0, -(dx / x).min()), 1 / max(1.0, -(dz / z).min())

        dx, dy, dz, primal, dual = newton(-z)
        undecided = np.count_nonzero(np.abs(dx / x + 0.5) < 0.4)
        gap = dot(x, z)
        target = size * ((dot(x + primal * dx, z + dual * dz) / gap) ** 3 * gap / size.sum())
        pull = (target - dx * dz) / x - z
        dx, dy, dz, primal, dual = newton(pull)
        for _ in range(_CORRECTORS):  # Gondzio: pull the outliers of a longer step back toward the path
            if min(primal, dual) > 0.8:
                break
            products = (x + min(1, 1.5 * primal + 0.2) * dx) * (z + min(1, 1.5 * dual + 0.2) * dz)
            pull = pull + np.maximum(np.clip(products, 0.1 * target, 10 * target) - products, -10 * target) / x
            move = newton(pull)
            if move[3] + move[4] < primal + dual + 0.02:
                break
            dx, dy, dz, primal, dual = move
        if not np.isfinite(dx.sum() + dz.sum()):
            raise np.linalg.LinAlgError("the step overflowed")
        x += _TO_BOUNDARY * primal * dx
        z += _TO_BOUNDARY * dual * dz
        self._y += _TO_BOUNDARY * dual * dy
        return int(undecided)

    def _activity(self, x: Floats) -> Floats:
        return sums(self._rows.ravel(), (self._entries * x).ravel(), self._program.size)
