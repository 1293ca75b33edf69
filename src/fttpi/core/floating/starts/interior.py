"""This module estimates a linear program's optimum by an interior-point method, to pick a starting basis from.

It solves `min cost . x, A x = rhs, 0 <= x <= upper` by Mehrotra's predictor-corrector method.
Nothing rests on its accuracy: a poor estimate only costs the simplex more pivots.

The room left under each finite upper bound is appended to `x` as one more variable, and `z`
holds the matching dual slacks. The path followed is `x * z = mu * size**0.75`, where `size` is how
large each variable could be, so that small sites settle nearly as early as large ones.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fttpi.core.floating.algebra.dense import dot
from fttpi.core.floating.program import ScaledProgram, column_weights
from fttpi.core.floating.starts.normal_equations import NormalEquations
from fttpi.model.arrays import Floats, Indices, Mask, sum_by

# The path weights each variable by its size to this power.
_SIZE_POWER = 0.75

# A step goes this share of the way to the boundary.
_TO_BOUNDARY = 0.97

# A start further along the path is given up if one of its first so many steps is shorter than the second figure.
_TRIAL_STEPS = 3
_SHORT_STEP = 0.15

# A full predictor step leaves a decided variable near all or none of itself, and not within this of a half.
_UNDECIDED_BAND = 0.4

# A step gets at most so many of Gondzio's correctors, and none once it is longer than the second figure.
_MOST_CORRECTORS = 2
_LONG_STEP = 0.8

# A corrector aims at a step of so many times the present length, plus the second figure.
_STEP_GROWTH = 1.5
_STEP_INCREMENT = 0.2

# A corrector pulls back each product `x * z` that is so many times above or below its target.
_OUTLIER = 10

# A corrector is kept if it adds this much to the primal and dual step lengths together.
_WORTH_CORRECTING = 0.02


class _NewtonMove(NamedTuple):
    """A Newton move is a direction, with the longest steps of at most 1 that keep x and z from going negative."""

    dx: Floats
    dy: Floats
    dz: Floats
    primal_step: float
    dual_step: float


@dataclass(frozen=True)
class Sample:
    """A sample is some columns of a `ScaledProgram`, with bounds and costs of their own."""

    variables: Indices
    sign: Floats  # -1 turns a logical into a surplus
    upper: Floats
    cost: Floats
    size: Floats  # how large each variable could be

    def followed_by(self, other: Sample) -> Sample:
        """Return a sample with these columns, followed by those of `other`."""
        return Sample(
            np.append(self.variables, other.variables),
            np.append(self.sign, other.sign),
            np.append(self.upper, other.upper),
            np.append(self.cost, other.cost),
            np.append(self.size, other.size),
        )


class InteriorPoint:
    """An interior point is a primal and a dual estimate for one sample. Each `step` takes it nearer the optimum."""

    def __init__(self, program: ScaledProgram, sample: Sample, guess: Floats, elastic_count: int) -> None:
        """Start near a positive `guess` of the values of the sample's columns, whose first `elastic_count` are elastic.

        The distance to each finite upper bound becomes one more variable, after the columns. The central path weights
        each variable by a power of its size, so that small sites settle nearly as early as large ones.
        """
        self._program = program
        self.sample = sample
        self._guess = guess
        self._elastic = slice(elastic_count)
        self._count = len(sample.cost)
        self._rows = program.rows.take(sample.variables, 1)
        self._entries = program.entries.take(sample.variables, 1) * sample.sign
        self._normal_equations = NormalEquations(program, self._rows, self._entries)
        self._bounded = (sample.upper < np.inf).nonzero()[0]
        self._upper = sample.upper[self._bounded]
        self._size = np.append(sample.size, sample.size[self._bounded])
        self._path_weight = self._size**_SIZE_POWER
        self._trial_steps_left = 0
        self._full_gap = dot(np.abs(sample.cost), guess)
        self._start_at(self._full_gap)

    def start_closer(self, gap: float) -> None:
        """Start again further along the central path, at a smaller duality `gap`.

        The usual gap allows for the dearest columns. Where those prove needless, a third of the steps are spent on
        finding that out. If the first steps from here are short, `step` goes back to the usual start.
        """
        self._start_at(gap)
        self._trial_steps_left = _TRIAL_STEPS

    @property
    def gap(self) -> float:
        """Return the duality gap, `x . z`."""
        return dot(self._x, self._z)

    def values(self) -> Floats:
        """Return the value of each column of the sample."""
        return np.asarray(self._x[: self._count])

    def price_of_missed_rows(self) -> float:
        """Return the part of the objective that the elastic columns make up."""
        return dot(self.sample.cost[self._elastic], self._x[self._elastic])

    def missed_rows(self) -> int:
        """Return how many elastic columns seem to be staying in use.

        Such a column's value is a larger share of its size than its dual slack is of its price.
        """
        elastic = self._elastic
        share_of_size = self._x[elastic] / self._size[elastic]
        share_of_price = self._z[elastic] / self.sample.cost[elastic]
        return int(np.count_nonzero(share_of_size > share_of_price))

    def basic_scores(self) -> tuple[Floats, Mask]:
        """Return a score for each column, and which columns are heading for their upper bound.

        The score is far above 1 for a column that ends strictly between its bounds, and far below 1 for any other. It
        is the value over its dual slack, for the column's size. A bounded column is also scored by its distance from
        its upper bound, and takes the lower of the two.
        """
        count, bounded = self._count, self._bounded
        scores = self._x / self._z / self._size
        room_scores = scores[count:]
        is_full = np.zeros(count, bool)
        is_full[bounded] = room_scores < scores[bounded]
        scores[bounded] = np.minimum(scores[bounded], room_scores)
        return scores[:count], is_full

    def step(self) -> int:
        """Take one predictor-corrector step, and return how many variables are not yet clearly zero or nonzero.

        `x` has the columns' values and then their distances from their finite upper bounds, and `z` has the dual
        slacks.
        """
        x, z = self._x, self._z
        count, bounded = self._count, self._bounded

        # Factor the normal equations, with the rooms under the upper bounds eliminated.
        z_over_x = z / x
        diagonal = z_over_x[:count].copy()
        diagonal[bounded] += z_over_x[count:]
        weights = 1 / diagonal
        self._normal_equations.factor(weights)
        primal_residual = self._program.rhs - self._activity(x[:count])
        bound_residual = self._upper - x[bounded] - x[count:]
        dual_residual = self.sample.cost - column_weights(self.duals, self._rows, self._entries) - z[:count]
        dual_residual[bounded] += z[count:] - z_over_x[count:] * bound_residual

        def newton_move(centring: Floats) -> _NewtonMove:
            """Return the move with `dz + z / x * dx = centring` that takes all the residuals to zero."""
            reduced = dual_residual - centring[:count]
            reduced[bounded] += centring[count:]
            dy = self._normal_equations.solve(primal_residual + self._activity(weights * reduced))
            dx = weights * (column_weights(dy, self._rows, self._entries) - reduced)
            dx = np.concatenate((dx, bound_residual - dx[bounded]))
            dz = centring - z_over_x * dx
            return _NewtonMove(dx, dy, dz, _longest_step(x, dx), _longest_step(z, dz))

        # The predictor heads straight for the optimum.
        predictor = newton_move(-z)
        undecided = self._count_undecided(predictor)

        # Mehrotra's corrector aims at the path, the nearer to the optimum the more the predictor would gain.
        gap = dot(x, z)
        predicted_gap = dot(x + predictor.primal_step * predictor.dx, z + predictor.dual_step * predictor.dz)
        target = self._path_weight * ((predicted_gap / gap) ** 3 * gap / self._path_weight.sum())
        centring = (target - predictor.dx * predictor.dz) / x - z
        move = newton_move(centring)

        # Gondzio's correctors pull the outliers of a longer step back toward the path.
        for _ in range(_MOST_CORRECTORS):
            if min(move.primal_step, move.dual_step) > _LONG_STEP:
                break
            products = (x + _corrector_step(move.primal_step) * move.dx) * (
                z + _corrector_step(move.dual_step) * move.dz
            )
            centred = np.clip(products, target / _OUTLIER, _OUTLIER * target)
            centring = centring + np.maximum(centred - products, -_OUTLIER * target) / x
            corrected = newton_move(centring)
            if corrected.primal_step + corrected.dual_step < move.primal_step + move.dual_step + _WORTH_CORRECTING:
                break
            move = corrected

        if not np.isfinite(move.dx.sum() + move.dz.sum()):
            raise np.linalg.LinAlgError("the step overflowed")
        x += _TO_BOUNDARY * move.primal_step * move.dx
        z += _TO_BOUNDARY * move.dual_step * move.dz
        self.duals += _TO_BOUNDARY * move.dual_step * move.dy
        # A short step soon after `start_closer` shows that it was too bold. Begin again, with every variable undecided.
        if self._trial_steps_left and move.primal_step < _SHORT_STEP:
            self._start_at(self._full_gap)
            self._trial_steps_left = 0
            return len(x)
        self._trial_steps_left = max(self._trial_steps_left - 1, 0)
        return undecided

    def _count_undecided(self, predictor: _NewtonMove) -> int:
        """Return how many variables a full `predictor` step would leave neither near zero nor near where they are.

        If more would stay than a basis has room for, the result is at least that surplus.
        """
        kept_beyond_half = predictor.dx / self._x + 0.5  # the share `(x + dx) / x` that is kept, less a half
        staying = np.count_nonzero(kept_beyond_half >= _UNDECIDED_BAND)
        surplus = staying - self._program.row_count - len(self._bounded)
        return int(max(np.count_nonzero(np.abs(kept_beyond_half) < _UNDECIDED_BAND), surplus))

    def _start_at(self, gap: float) -> None:
        """Go to a point on the central path that is near the first guess, and has the duality `gap`.

        On the path, each value x times its dual slack z is `mu` times its weight. The end of x holds the distances from
        the finite upper bounds, and a bounded column starts at most halfway up.
        """
        x = np.concatenate((self._guess, self._upper))
        x[self._bounded] = np.minimum(x[self._bounded], self._upper / 2)
        x[self._count :] -= x[self._bounded]
        mu = gap / self._path_weight.sum()
        self._z = mu * self._path_weight / x
        self._z[: self._count] += np.maximum(self.sample.cost, 0)
        self._x = mu * self._path_weight / self._z
        self.duals = np.zeros(self._program.row_count)

    def _activity(self, x: Floats) -> Floats:
        """Return `A x` for values of the sample's columns."""
        return sum_by(self._rows.ravel(), (self._entries * x).ravel(), self._program.row_count)


def _longest_step(values: Floats, change: Floats) -> float:
    """Return the longest step along `change`, up to 1, that takes none of the positive `values` below zero."""
    return 1 / max(1.0, -(change / values).min())


def _corrector_step(step: float) -> float:
    """Return the longer step that a centrality corrector tries for, given the `step` that is possible without it."""
    return min(1, _STEP_GROWTH * step + _STEP_INCREMENT)
