"""The dual simplex: after bounds have moved, back to an optimum from the basis in hand.

Every variable has two finite bounds. So any basis is dual feasible, once each nonbasic variable stands on the bound
that its reduced cost favours. A pivot then takes a basic variable that is outside its bounds to the bound it broke,
and brings in a variable whose reduced cost reaches zero. The objective only rises, and is always a lower bound.

These are Steps 5-9 on the dual program, so the driver's loop runs them: the criteria are the infeasibilities, and
what "enters" is a position in the basis.
"""

from __future__ import annotations

import math

import numpy as np

from fttpi.core.floating.algebra.dense import dot, jitter
from fttpi.core.floating.basis import Basis
from fttpi.core.floating.program import ScaledProgram, weigh
from fttpi.core.floating.tolerances import Trouble
from fttpi.model.arrays import Floats, Indices

_NO_COST = 1e-11  # a reduced cost that favours neither bound, and that a pivot may overshoot by; costs are at most 1
_NO_RATE = 1e-9  # in the pivot row
_AGREE = 1e-7  # relative: the pivot as its row has it, and as its column does
_PERTURBATION = 1e-7  # of the largest cost
_PIVOTS_ALWAYS, _PIVOTS_PER_ROW = 1000, 50  # for one solve; far more than a sound run takes


class DualSimplex:
    """It alone writes its state, and the basis that it is given."""

    def __init__(self, program: ScaledProgram, basis: Basis, at_upper: Indices, tolerance: float) -> None:
        """A basic variable within `tolerance` of its bounds is feasible."""
        self._program, self.basis, self._tolerance = program, basis, tolerance
        self._side = np.ones(program.columns.count)  # -1 at the upper bound
        self._side[at_upper] = -1
        self._cost = self._reduced_costs = self._lower = self._upper = np.zeros(len(self._side))
        self.objective, self._cutoff, self._is_fresh = 0.0, math.inf, False
        self.farkas: Floats | None = None  # duals that show that no point is feasible

    def aim_at(self, cost: Floats, perturbed: bool) -> None:
        """A perturbed cost holds each nonbasic variable to its bound a little more, so that few pivots tie."""
        self._cost = cost
        if perturbed:
            shift = _PERTURBATION * (1 + jitter(len(cost))) * self._side
            shift[self.basis.variables] = 0
            self._cost = cost + shift
        self._price()

    def set_bounds(self, lower: Floats, upper: Floats, cutoff: float = math.inf) -> None:
        """The steps stop early once the objective is above the `cutoff`."""
        self._lower, self._upper, self._cutoff, self.farkas = lower, upper, cutoff, None
        self._width = upper - lower
        self._pivots_left = _PIVOTS_ALWAYS + _PIVOTS_PER_ROW * self._program.size
        self._place()

    def duals(self, cost: Floats) -> Floats:
        return self.basis.solve_transposed(cost.take(self.basis.variables))

    def point(self) -> Floats:
        point = np.where(self._side < 0, self._upper, self._lower)
        point[self.basis.variables] = self._values
        return point

    def refresh(self) -> None:
        """Factor the basis afresh, and work everything out from it again."""
        self.basis.rebuild()
        self._price()
        self._place()
        self.farkas, self._is_fresh = None, True

    def at_floor(self) -> bool:
        return self.farkas is not None or self.objective > self._cutoff

    def multipliers(self) -> Floats:
        """The dual program's are the values of the basic variables."""
        return self._values

    def criteria(self, multipliers: Floats) -> int | None:
        """The position that is furthest outside its bounds."""
        excess = np.maximum(self._basic_lower - multipliers, multipliers - self._basic_upper)
        position = int(excess.argmax())
        return None if excess[position] <= self._tolerance else position

    def is_optimal(self, criteria: int | None) -> bool:
        return criteria is None

    def entering(self, criteria: int) -> tuple[int]:
        return (criteria,)

    def change_basis(self, position: int) -> None:
        self._pivots_left -= 1
        if self._pivots_left < 0:
            raise Trouble("the dual simplex made no headway")
        value = self._values[position]
        is_above = value > self._basic_upper[position]
        excess = value - self._basic_upper[position] if is_above else self._basic_lower[position] - value
        row = self.basis.row(position)
        rates = weigh(row, self._program.rows, self._program.entries)
        passed, entering = self._ratio_test(rates * self._direction if is_above else rates * -self._direction, excess)
        if entering is None:
            self.farkas = row.copy() if is_above else -row
            return
        column = self.basis.column(entering)
        if not abs(column[position] - rates[entering]) <= _AGREE * abs(rates[entering]):
            if self._is_fresh:
                raise Trouble("the basis is nearly singular")
            self.refresh()
            return
        if len(passed):
            self._flip(passed)
        self._pivot(position, is_above, entering, column, row, rates)

    def _ratio_test(self, helps: Floats, excess: float) -> tuple[Indices, int | None]:
        """The variables that cross to their other bound, and the one that enters; None if all together help too little.

        They are taken in the order in which their reduced costs reach zero, for as long as some excess would be left.
        Among those that reach zero within a hair of the next, the largest pivot enters (Harris).
        """
        candidates = (helps > _NO_RATE).nonzero()[0]
        ratios = np.abs(self._reduced_costs.take(candidates)) / helps.take(candidates)
        order = ratios.argsort()
        candidates, ratios = candidates.take(order), ratios.take(order)
        helps = helps.take(candidates)
        count = (helps * self._width.take(candidates)).cumsum().searchsorted(excess - self._tolerance)
        if count == len(candidates):
            return candidates, None
        helps, ratios = helps[count:], ratios[count:]
        tied = ratios.searchsorted((ratios + _NO_COST / helps).min(), "right")
        return candidates[:count], int(candidates[count + helps[:tied].argmax()])

    def _flip(self, variables: Indices) -> None:
        moves = self._side.take(variables) * self._width.take(variables)
        self._values -= self.basis.solve(self._program.activity(variables, moves))
        self.objective += dot(self._reduced_costs.take(variables), moves)
        self._side[variables] = self._direction[variables] = -self._side.take(variables)

    def _pivot(self, position: int, is_above: bool, entering: int, column: Floats, row: Floats, rates: Floats) -> None:
        leaving, values = self.basis.variables[position], self._values
        bound = (self._basic_upper if is_above else self._basic_lower)[position]
        step, reduced_cost = (values[position] - bound) / column[position], self._reduced_costs[entering]
        self.objective += reduced_cost * step
        values -= step * column
        rates *= reduced_cost / rates[entering]
        self._reduced_costs -= rates
        lower, upper = self._lower[entering], self._upper[entering]
        arrival = step + (upper if self._side[entering] < 0 else lower)
        self._side[leaving] = -1 if is_above else 1
        self._direction[leaving] = self._side[leaving] * (self._upper[leaving] > self._lower[leaving])
        self._direction[entering], self._is_fresh = 0, False
        landing = self.basis.replace(position, entering, column, row)
        for by_position, value in ((values, arrival), (self._basic_lower, lower), (self._basic_upper, upper)):
            by_position[position] = by_position[landing]
            by_position[landing] = value

    def _price(self) -> None:
        self._reduced_costs = self._cost - weigh(self.duals(self._cost), self._program.rows, self._program.entries)

    def _place(self) -> None:
        """Put each nonbasic variable on the bound that its reduced cost favours, and solve for the basic ones."""
        program, basic = self._program, self.basis.variables
        self._side[self._reduced_costs * self._side < -10 * _NO_COST] *= -1
        self._direction = self._side * (self._upper > self._lower)
        point = np.where(self._side < 0, self._upper, self._lower)
        point[basic] = self._direction[basic] = 0
        used = point.nonzero()[0]
        self._values = self.basis.solve(program.rhs - program.activity(used, point.take(used)))
        self._basic_lower, self._basic_upper = self._lower.take(basic), self._upper.take(basic)
        point[basic] = self._values
        self.objective = dot(self._cost, point)
