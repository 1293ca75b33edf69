"""The state of the float simplex, and Steps 5-9 on it.

The objective is `cost . x`. Its multipliers y solve `y B = cost of the basics`, and a variable's
criterion is `cost - y A`. A nonbasic variable sits at 0 with direction +1 or at its capacity
with direction -1; basic, frozen and shut variables have direction 0. So `-criterion * direction`
is the gain from moving a variable, for all of them at once.

`values`, `lower`, `upper` and `basic_cost` go by position in the basis. While a plan is being
found, a basic variable outside its bounds is charged for its distance, and its bounds are the
half-line it is on: it leaves the basis when it gets back.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fttpi.core.floating.basis import Basis
from fttpi.core.floating.dense import dot
from fttpi.core.floating.pricing import Live, ShortList
from fttpi.core.floating.program import Program, weigh
from fttpi.core.floating.ratio_test import Step, ratio_test
from fttpi.core.floating.tolerances import DRIFT, NO_FLOW, NO_GAIN, NOISE, SMALL_PIVOT, PoorHint, Trouble
from fttpi.model.arrays import Floats, Indices

_ENOUGH = 30  # improving variables in a sample, to enter from it
_REFINE_EVERY = 100  # pivots
_STALLED = 30  # degenerate pivots in a row, after which ties go by the shadow


class Simplex:
    def __init__(self, program: Program, basis: Basis, full: Indices, end: int) -> None:
        """Start at `basis`, with the routes in `full` at capacity and those from `end` on shut."""
        self.program, self.basis, self.rhs = program, basis, program.rhs.copy()
        self.capacity = program.upper.copy()
        self.capacity[end:] = 0
        self.movable = self.capacity > 0
        self.direction = self.movable.astype(float)
        self.direction[full] = -1
        self.direction[basis.variables] = 0
        self.full = {variable for variable in full.tolist() if self.direction[variable]}
        self._priced = self.live = Live.of(program, self.movable, end)
        self.cost = np.zeros(len(self.capacity))
        self.values, self.basic_cost = np.zeros(program.size), np.zeros(program.size)
        self.prices: Floats = np.zeros(program.size)
        self.lower, self.upper = np.zeros(program.size), self.capacity.take(basis.variables)
        self.gains, self.tolerance = np.zeros(0), NO_GAIN
        self.objective = self.longest_step = 0.0
        self._seeking = self._is_flow = False
        self._charged_full = 0.0
        self.patience = np.inf  # pivots, after which a start from a hint is given up
        self._pivots = self._degenerate = self._budget = 0
        self._shadow: Floats | None = None
        self._pivot_row: Floats | None = None
        self._length = 0.0
        self.refine()

    def aim(self, *, seeking: bool = False, is_flow: bool = True, charged_full: float = 0.0) -> None:
        """Take `cost` as the objective; or, when `seeking`, the distance from a feasible plan."""
        self._seeking, self._is_flow, self._charged_full = seeking, is_flow, charged_full
        self.basic_cost = self.cost.take(self.basis.variables)
        self._degenerate, self._shadow, self.longest_step = 0, None, 0.0
        self._budget = self._pivots + 10_000 + 500 * self.program.size

    def at_floor(self) -> bool:
        if self._seeking:
            excess = self.excess()
            self.basic_cost = np.sign(excess)
            capacity = self.capacity.take(self.basis.variables)
            self.lower = np.where(excess < 0, -np.inf, np.where(excess > 0, capacity, 0.0))
            self.upper = np.where(excess < 0, 0.0, np.where(excess > 0, np.inf, capacity))
            self.objective = dot(self.basic_cost, excess)
        else:
            self.objective = dot(self.basic_cost, self.values) + self._charged_full
        return self._is_flow and self.objective <= NO_FLOW

    def multipliers(self) -> Floats:
        """Solved, then refined once against the program's own entries."""
        variables = self.basis.variables
        rows, entries = self.program.rows.take(variables, 1), self.program.entries.take(variables, 1)
        charged = self.basic_cost.nonzero()[0]
        for fresh in (False, True):
            if len(charged) == 1:
                prices = self.basis.row(int(charged[0])) * self.basic_cost[charged[0]]
            else:
                prices = self.basis.solve_transposed(self.basic_cost)
            error = self.basis.solve_transposed(self.basic_cost - weigh(prices, rows, entries))
            largest = np.abs(prices).max()
            if fresh or np.abs(error).max() <= DRIFT * largest:
                break
            self.basis.rebuild()
        if not largest < np.inf:
            raise Trouble("the multipliers overflowed")
        refined: Floats = prices + error
        self.prices, self.tolerance = refined, NO_GAIN * largest
        return refined

    def criteria(self, multipliers: Floats) -> Indices:
        """Where among the live variables the improving ones stand."""
        improving: Indices
        for priced in self.live.sample_then_all():
            self._priced, variables = priced, priced.variables
            self.gains = (priced.weights(multipliers) - self.cost.take(variables)) * self.direction.take(variables)
            improving = (self.gains > self.tolerance).nonzero()[0]
            if len(improving) >= _ENOUGH:
                break
        return improving

    def is_optimal(self, criteria: Indices) -> bool:
        return not len(criteria)

    def entering(self, criteria: Indices) -> Iterator[int]:
        short_list = ShortList(self._priced, criteria, self.gains, self.direction, self._is_flow)
        while True:
            yield short_list.best
            self.objective -= short_list.gain * self._length
            if self._is_flow and self.objective <= NO_FLOW:
                return
            if not short_list.advance(self._pivot_row) or short_list.gain < 1e4 * self.tolerance:
                return

    def change_basis(self, entering: int) -> None:
        column = self.basis.column(entering)
        fall, step = self._choose_step(entering, column)
        if _is_small_pivot(column, step):
            wanted = self.program.activity(np.array([entering]), np.ones(1))
            error = self.basis.solve(wanted - self.program.activity(self.basis.variables, column))
            column += error
            column[np.abs(column) <= np.maximum(np.abs(error), NOISE * np.abs(column).max())] = 0
            fall, step = self._choose_step(entering, column)
        self._apply(entering, column, fall, step)
        self._pivots += 1
        if self._pivots % _REFINE_EVERY == 0:
            self.refine()
            if self._pivots > self.patience:
                raise PoorHint
            if self._pivots > self._budget:
                raise Trouble("the simplex made no headway")

    def refine(self) -> None:
        """Correct the basic values against the program's own entries, so that they never drift."""
        full = self.at_capacity()
        left = self.rhs - self.program.activity(full, self.capacity.take(full))
        error = self.basis.solve(left - self.program.activity(self.basis.variables, self.values))
        if self._pivots and not np.abs(error).max() <= DRIFT:
            self.basis.rebuild()
            error = self.basis.solve(left - self.program.activity(self.basis.variables, self.values))
        self.values += error

    def at_capacity(self) -> Indices:
        return np.array(sorted(self.full), np.intp)

    def excess(self) -> Floats:
        """How far each basic variable is above its capacity, or (negative) below zero."""
        excess: Floats = self.values - np.minimum(
            np.maximum(self.values, 0.0), self.capacity.take(self.basis.variables)
        )
        excess[np.abs(excess) <= NO_FLOW] = 0
        return excess

    def absorb(self, positions: Indices, amounts: Floats) -> None:
        """Take rounding residue off basic variables, by taking it off the right side."""
        self.rhs -= self.program.activity(self.basis.variables.take(positions), amounts)
        self.values[positions] -= amounts

    def _choose_step(self, entering: int, column: Floats) -> tuple[Floats, Step]:
        fall = column if self.direction[entering] > 0 else -column
        return fall, ratio_test(fall, self.values, self.lower, self.upper, self.capacity[entering], self._shadow)

    def _apply(self, entering: int, column: Floats, fall: Floats, step: Step) -> None:
        direction, capacity, position = self.direction[entering], self.capacity[entering], step.position
        self.values -= step.length * fall
        self._length, self._pivot_row, self.longest_step = step.length, None, max(self.longest_step, step.length)
        if direction < 0:
            self.full.remove(entering)
            self._charged_full -= self.cost[entering] * capacity
        if position < 0:
            self._rest(entering, direction > 0)
            self._degenerate, self._shadow = 0, None
            return
        self._rest(int(self.basis.variables[position]), step.bound > 0)
        self._pivot_row = self.basis.row(position)
        landing = self.basis.replace(position, entering, column, self._pivot_row)
        self.direction[entering] = 0
        arrival = step.length if direction > 0 else capacity - step.length
        for by_position, value in (
            (self.values, arrival),
            (self.lower, 0.0),
            (self.upper, capacity),
            (self.basic_cost, self.cost[entering]),
        ):
            by_position[position] = by_position[landing]
            by_position[landing] = value
        self._follow_stall(step, fall, landing, direction)

    def _rest(self, variable: int, at_capacity: bool) -> None:
        self.direction[variable] = -1 if at_capacity else self.movable[variable]
        if at_capacity:
            self.full.add(variable)
            self._charged_full += self.cost[variable] * self.capacity[variable]

    def _follow_stall(self, step: Step, fall: Floats, landing: int, direction: float) -> None:
        """Carry the shadow through a degenerate pivot, and cast one when a stall sets in."""
        self._degenerate = self._degenerate + 1 if step.length <= NO_FLOW else 0
        if self._degenerate < _STALLED:
            self._shadow = None
        elif self._shadow is None:
            inward = np.where(self.values - self.lower <= self.upper - self.values, 1.0, -1.0)
            self._shadow = inward * (self.upper > self.lower) * (1 + jitter(len(inward), self._pivots))
        else:
            length = max(self._shadow[step.position] / fall[step.position], 0.0)
            self._shadow -= length * fall
            self._shadow[step.position] = self._shadow[landing]
            self._shadow[landing] = length * direction


def _is_small_pivot(column: Floats, step: Step) -> bool:
    return step.position >= 0 and bool(column[step.position] ** 2 < SMALL_PIVOT**2 * max(1.0, dot(column, column)))


def jitter(count: int, seed: int = 0) -> Floats:
    """Uniform numbers in [0, 1), the same on every run."""
    return np.random.Generator(np.random.PCG64(seed)).random(count)
