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

from fttpi.core.floating.algebra.dense import dot
from fttpi.core.floating.normal_equations import NormalEquations
from fttpi.core.floating.program import Program, weigh
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices, Mask, totals

_MOST_ITERATIONS = 100
_CORRECTORS = 2
_TO_BOUNDARY = 0.97
_MOST_UNDECIDED = 15  # variables; the simplex settles so few sooner than another iteration would
_ROWS_PER_UNDECIDED = 20  # a small program needs fewer still
_UNDECIDED_BAND = 0.4  # a full step leaves a settled variable near all or none of itself, not within this of a half
_SIZE_POWER = 0.75
_CLEARLY_STRANDED = 5  # the elastic variables' cost over the duality gap, which is all that could yet be saved
_LONG_STEP = 0.8  # needs no corrector
_OUTLIER = 10  # a product this far from its target, either way
_WORTH_CORRECTING = 0.02  # the gain in step length that justifies a corrector

Move = tuple[Floats, Floats, Floats, float, float]  # dx, dy, dz, and the primal and dual step lengths


@dataclass(frozen=True)
class Estimate:
    prices: Floats
    basicness: Floats  # far above 1 for a variable strictly between its bounds at the optimum
    full: Mask
    stranded: bool  # it stopped early, since the elastic variables will clearly stay in use


@dataclass(frozen=True)
class Sample:
    """Some columns of a `Program`. An elastic one lets its row be missed, at a high cost."""

    rows: Indices
    entries: Floats
    upper: Floats
    cost: Floats
    elastic: Indices
    guess: Floats
    size: Floats


class InteriorPoint:
    def __init__(self, program: Program, sample: Sample) -> None:
        upper, cost, guess, size = sample.upper, sample.cost, sample.guess, sample.size
        self._program, self._cost, self._count, self._elastic = program, cost, len(cost), sample.elastic
        self._rows, self._entries = sample.rows, sample.entries
        self._normal = NormalEquations(program, self._rows, self._entries)
        self._bounded = bounded = (upper < np.inf).nonzero()[0]
        self._upper = upper[bounded]
        x = np.concatenate((guess, self._upper))
        x[bounded] = np.minimum(x[bounded], self._upper / 2)
        x[self._count :] -= x[bounded]
        self._own_size = np.concatenate((size, size[bounded]))
        self._size = self._own_size**_SIZE_POWER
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
            stranded = give_up and penalty > _CLEARLY_STRANDED * dot(self._x, self._z)
            if stranded or undecided <= min(self._program.size // _ROWS_PER_UNDECIDED, _MOST_UNDECIDED):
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
        undecided = np.count_nonzero(np.abs(dx / x + 0.5) < _UNDECIDED_BAND)
        gap = dot(x, z)
        target = size * ((dot(x + primal * dx, z + dual * dz) / gap) ** 3 * gap / size.sum())
        pull = (target - dx * dz) / x - z
        dx, dy, dz, primal, dual = newton(pull)
        for _ in range(_CORRECTORS):  # Gondzio: pull the outliers of a longer step back toward the path
            if min(primal, dual) > _LONG_STEP:
                break
            products = (x + _longer(primal) * dx) * (z + _longer(dual) * dz)
            centred = np.clip(products, target / _OUTLIER, _OUTLIER * target)
            pull = pull + np.maximum(centred - products, -_OUTLIER * target) / x
            move = newton(pull)
            if move[3] + move[4] < primal + dual + _WORTH_CORRECTING:
                break
            dx, dy, dz, primal, dual = move
        if not np.isfinite(dx.sum() + dz.sum()):
            raise np.linalg.LinAlgError("the step overflowed")
        x += _TO_BOUNDARY * primal * dx
        z += _TO_BOUNDARY * dual * dz
        self._y += _TO_BOUNDARY * dual * dy
        return int(undecided)

    def _activity(self, x: Floats) -> Floats:
        return totals(self._rows.ravel(), (self._entries * x).ravel(), self._program.size)


def _longer(step: float) -> float:
    """The step that a corrector aims for: half as long again, and a fifth of the way more."""
    return min(1, 1.5 * step + 0.2)
