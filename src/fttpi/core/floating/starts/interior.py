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
from fttpi.core.floating.program import ScaledProgram, weigh
from fttpi.core.floating.starts.normal_equations import NormalEquations
from fttpi.model.arrays import Floats, Indices, Mask, sum_by

_TRIAL_STEPS, _SHORT_STEP = 3, 0.15  # a closer start is given up if one of its first steps is shorter than this
_CORRECTORS = 2
_TO_BOUNDARY = 0.97
_UNDECIDED_BAND = 0.4  # a full step leaves a settled variable near all or none of itself, not within this of a half
_SIZE_POWER = 0.75
_LONG_STEP = 0.8  # needs no corrector
_OUTLIER = 10  # a product this far from its target, either way
_WORTH_CORRECTING = 0.02  # the gain in step length that justifies a corrector

Move = tuple[Floats, Floats, Floats, float, float]  # dx, dy, dz, and the primal and dual step lengths


@dataclass(frozen=True)
class Sample:
    """Some columns of a `ScaledProgram`."""

    variables: Indices
    sign: Floats  # -1 turns a logical into a surplus
    upper: Floats
    cost: Floats
    size: Floats

    def joined(self, other: Sample) -> Sample:
        return Sample(*map(np.append, vars(self).values(), vars(other).values()))


class InteriorPoint:
    def __init__(self, program: ScaledProgram, sample: Sample, guess: Floats, elastic: int) -> None:
        """The first `elastic` columns stand for missing a row."""
        self._program, self.sample, self._elastic = program, sample, elastic
        self._count, self._cost = len(sample.cost), sample.cost
        self._rows = program.rows.take(sample.variables, 1)
        self._entries = program.entries.take(sample.variables, 1) * sample.sign
        self._normal = NormalEquations(program, self._rows, self._entries)
        self._bounded = (sample.upper < np.inf).nonzero()[0]
        self._upper = sample.upper[self._bounded]
        self._own_size = np.append(sample.size, sample.size[self._bounded])
        self._size = self._own_size**_SIZE_POWER
        self._guess, self._steps_on_trial = guess, 0
        self._begin(dot(np.abs(sample.cost), guess))

    def start_closer(self, gap: float) -> None:
        """Begin further along the path, at a smaller duality gap. If the first steps are short, it goes back.

        The full gap allows for the dearest columns. Where those prove needless, a third of the steps go on learning so.
        """
        self._begin(gap)
        self._steps_on_trial = _TRIAL_STEPS

    @property
    def gap(self) -> float:
        return dot(self._x, self._z)

    def values(self) -> Floats:
        return np.asarray(self._x[: self._count])

    def price_of_missed_rows(self) -> float:
        return dot(self._cost[: self._elastic], self._x[: self._elastic])

    def missed_rows(self) -> int:
        """How many elastic columns keep a larger share of their size than of their price."""
        x, z, price, size = (each[: self._elastic] for each in (self._x, self._z, self._cost, self._own_size))
        return int(np.count_nonzero(x / size > z / price))

    def basicness(self) -> tuple[Floats, Mask]:
        """Far above 1 for a column that ends strictly between its bounds; and which columns end at the upper one."""
        count, bounded = self._count, self._bounded
        freedom = self._x / self._z / self._own_size
        full = np.zeros(count, bool)
        full[bounded] = freedom[count:] < freedom[bounded]
        freedom[bounded] = np.minimum(freedom[bounded], freedom[count:])
        return freedom[:count], full

    def step(self) -> int:
        """Returns how many variables are not yet clearly heading for zero or clearly staying."""
        x, z, count, bounded, size = self._x, self._z, self._count, self._bounded, self._size
        stiffness = z / x
        freedom = stiffness[:count].copy()
        freedom[bounded] += stiffness[count:]
        freedom = 1 / freedom
        self._normal.factor(freedom)
        primal_gap = self._program.rhs - self._activity(x[:count])
        bound_gap = self._upper - x[bounded] - x[count:]
        dual_gap = self._cost - weigh(self.duals, self._rows, self._entries) - z[:count]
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
        change = dx / x + 0.5
        too_many_stay = np.count_nonzero(change >= _UNDECIDED_BAND) - len(primal_gap) - len(bounded)
        undecided = max(np.count_nonzero(np.abs(change) < _UNDECIDED_BAND), too_many_stay)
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
        self.duals += _TO_BOUNDARY * dual * dy
        if self._steps_on_trial and primal < _SHORT_STEP:
            self._begin(dot(np.abs(self._cost), self._guess))
            self._steps_on_trial = 0
            return len(x)
        self._steps_on_trial = max(self._steps_on_trial - 1, 0)
        return int(undecided)

    def _begin(self, gap: float) -> None:
        """On the path, near the guess."""
        x = np.concatenate((self._guess, self._upper))
        x[self._bounded] = np.minimum(x[self._bounded], self._upper / 2)
        x[self._count :] -= x[self._bounded]
        mu = gap / self._size.sum()
        self._z = mu * self._size / x
        self._z[: self._count] += np.maximum(self._cost, 0)
        self._x, self.duals = mu * self._size / self._z, np.zeros(self._program.size)

    def _activity(self, x: Floats) -> Floats:
        return sum_by(self._rows.ravel(), (self._entries * x).ravel(), self._program.size)


def _longer(step: float) -> float:
    """The step that a corrector aims for: half as long again, and a fifth of the way more."""
    return min(1, 1.5 * step + 0.2)
