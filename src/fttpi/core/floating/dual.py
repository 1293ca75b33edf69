"""The dual simplex returns to an optimum from the basis in hand, after bounds have moved.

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
from fttpi.core.floating.basis import FloatBasis
from fttpi.core.floating.program import ScaledProgram, column_weights
from fttpi.core.floating.tolerances import FloatFailure
from fttpi.model.arrays import Floats, Indices

# A pivot may take a reduced cost this far past zero. Costs are at most 1.
_NO_COST = 1e-11

# A nonbasic variable goes to its other bound only if its reduced cost has the wrong sign by more than this.
_WRONG_SIGN = 10 * _NO_COST

# An entry of the pivot row below this is noise.
_NO_RATE = 1e-9

# The pivot as its row has it and as its column has it must agree to this share, or the factors have drifted.
_PIVOTS_AGREE = 1e-7

# A perturbed cost is shifted by between one and two times this.
_PERTURBATION = 1e-7

# One solve may take so many pivots, and so many more for each row. A sound run takes far fewer.
_BASE_PIVOT_LIMIT = 1000
_PIVOTS_PER_ROW = 50


class DualSimplex:
    """A dual simplex solves one program under many sets of bounds. `driver.run_steps` pivots it to the optimum.

    It takes over the basis that it is given. Other classes read its attributes, and never write them.
    """

    def __init__(self, program: ScaledProgram, basis: FloatBasis, at_upper: Indices, tolerance: float) -> None:
        """Start at `basis`, with the variables `at_upper` at their upper bound.

        A basic variable within `tolerance` of its bounds counts as feasible.
        """
        self._program = program
        self.basis = basis
        self._tolerance = tolerance
        self._side = np.ones(program.columns.count)  # +1 at the lower bound, -1 at the upper
        self._side[at_upper] = -1
        self._cost = self._reduced_costs = self._lower = self._upper = np.zeros(len(self._side))
        self.objective = 0.0
        self._cutoff = math.inf
        self._is_freshly_factored = False
        self.farkas: Floats | None = None  # duals that show that no point is feasible

    def set_cost_objective(self, cost: Floats, perturbed: bool) -> None:
        """Make the objective `cost . x`.

        If `perturbed`, each nonbasic variable's cost is shifted a little, at random, in favour of the bound that it is
        at. Few ratio tests then tie.
        """
        self._cost = cost
        if perturbed:
            shift = _PERTURBATION * (1 + jitter(len(cost))) * self._side
            shift[self.basis.variables] = 0
            self._cost = cost + shift
        self._compute_reduced_costs()

    def set_bounds(self, lower: Floats, upper: Floats, cutoff: float = math.inf) -> None:
        """Give every variable new bounds. The steps will stop early once the objective is above the `cutoff`."""
        self._lower, self._upper = lower, upper
        self._width = upper - lower
        self._cutoff = cutoff
        self.farkas = None
        self._pivots_left = _BASE_PIVOT_LIMIT + _PIVOTS_PER_ROW * self._program.row_count
        self._compute_values()

    def duals(self, cost: Floats) -> Floats:
        """Return the duals of the present basis under `cost`, which need not be the cost that was minimised."""
        return self.basis.solve_transposed(cost.take(self.basis.variables))

    def point(self) -> Floats:
        """Return the value of every variable. A nonbasic one is at its upper bound if its `_side` is negative."""
        point = np.where(self._side < 0, self._upper, self._lower)
        point[self.basis.variables] = self._values
        return point

    def refresh(self) -> None:
        """Factor the basis afresh, and work out the reduced costs and the values from it again."""
        self.basis.rebuild()
        self._compute_reduced_costs()
        self._compute_values()
        self.farkas = None
        self._is_freshly_factored = True

    def can_stop_early(self) -> bool:
        """Return whether the steps can stop early, because no point is feasible or the objective passed the cutoff."""
        return self.farkas is not None or self.objective > self._cutoff

    def multipliers(self) -> Floats:
        """Return the values of the basic variables, which are the multipliers of the dual program."""
        return self._values

    def criteria(self, multipliers: Floats) -> int | None:
        """Return the position of the basic value that is furthest outside its bounds, or None if all are within."""
        excess = np.maximum(self._basic_lower - multipliers, multipliers - self._basic_upper)
        position = int(excess.argmax())
        return None if excess[position] <= self._tolerance else position

    def is_optimal(self, criteria: int | None) -> bool:
        """Return whether `criteria` found every basic value within its bounds."""
        return criteria is None

    def entering(self, criteria: int) -> tuple[int]:
        """Return the one position to pivot on, which `criteria` has already chosen."""
        return (criteria,)

    def change_basis(self, position: int) -> None:
        """Take the basic variable at `position` to the bound that it breaks, or set `farkas` if no move can.

        `farkas` is then the position's row of `B^-1`, which proves that no point is feasible. The pivot is computed
        from both its row and its column. If the two disagree, the basis is factored afresh and no step is taken.
        """
        self._pivots_left -= 1
        if self._pivots_left < 0:
            raise FloatFailure("the dual simplex made no headway")
        value = self._values[position]
        is_above = value > self._basic_upper[position]
        excess = value - self._basic_upper[position] if is_above else self._basic_lower[position] - value
        row = self.basis.row(position)
        rates = column_weights(row, self._program.rows, self._program.entries)
        # This is how much of the excess each variable removes for a unit move off its bound.
        relief = rates * self._direction if is_above else rates * -self._direction
        flipping, entering = self._ratio_test(relief, excess)
        if entering is None:
            self.farkas = row.copy() if is_above else -row
            return
        column = self.basis.column(entering)
        pivots_agree = abs(column[position] - rates[entering]) <= _PIVOTS_AGREE * abs(rates[entering])
        if not pivots_agree:
            if self._is_freshly_factored:
                raise FloatFailure("the basis is nearly singular")
            self.refresh()
            return
        if len(flipping):
            self._flip(flipping)
        self._pivot(position, is_above, entering, column, row, rates)

    def _ratio_test(self, relief: Floats, excess: float) -> tuple[Indices, int | None]:
        """Return the variables that cross to their other bound, and the one that enters.

        `relief` is how much of the leaving variable's `excess` a unit move of each variable removes. Variables cross
        in the order in which their reduced costs reach zero, for as long as some excess would be left. Among those
        that reach zero at nearly the same point as the next, the largest pivot enters (Harris). None enters if all
        together remove too little.
        """
        candidates = (relief > _NO_RATE).nonzero()[0]
        ratios = np.abs(self._reduced_costs.take(candidates)) / relief.take(candidates)
        order = ratios.argsort()
        candidates = candidates.take(order)
        ratios = ratios.take(order)
        pivots = relief.take(candidates)
        removed = (pivots * self._width.take(candidates)).cumsum()
        flips = removed.searchsorted(excess - self._tolerance)
        if flips == len(candidates):
            return candidates, None
        pivots, ratios = pivots[flips:], ratios[flips:]
        longest_dual_step = (ratios + _NO_COST / pivots).min()
        tied_count = ratios.searchsorted(longest_dual_step, "right")
        entering = int(candidates[flips + pivots[:tied_count].argmax()])
        return candidates[:flips], entering

    def _flip(self, variables: Indices) -> None:
        """Move some nonbasic variables to their other bound, and let the basic values and the objective follow.

        A variable's `_side` is +1 at its lower bound and -1 at its upper, and `_width` is the distance between the two.
        """
        moves = self._side.take(variables) * self._width.take(variables)
        self._values -= self.basis.solve(self._program.activity(variables, moves))
        self.objective += dot(self._reduced_costs.take(variables), moves)
        self._side[variables] = self._direction[variables] = -self._side.take(variables)

    def _pivot(self, position: int, is_above: bool, entering: int, column: Floats, row: Floats, rates: Floats) -> None:
        """Exchange `entering` for the variable at `position`, which leaves at its upper bound if it `is_above` that.

        `column` is `B^-1` times the entering column, `row` is the position's row of `B^-1`, and `rates` is `row A`.
        """
        values = self._values
        leaving = self.basis.variables[position]
        bound = self._basic_upper[position] if is_above else self._basic_lower[position]
        step = (values[position] - bound) / column[position]
        reduced_cost = self._reduced_costs[entering]
        self.objective += reduced_cost * step
        values -= step * column
        rates *= reduced_cost / rates[entering]
        self._reduced_costs -= rates

        lower, upper = self._lower[entering], self._upper[entering]
        entering_value = step + (upper if self._side[entering] < 0 else lower)
        self._side[leaving] = -1 if is_above else 1
        self._direction[leaving] = self._side[leaving] * (self._upper[leaving] > self._lower[leaving])
        self._direction[entering] = 0
        self._is_freshly_factored = False
        new_position = self.basis.replace(position, entering, column, row)
        # The basis may have moved the variable at `new_position` into the vacant position, so its numbers move too.
        for by_position, value in ((values, entering_value), (self._basic_lower, lower), (self._basic_upper, upper)):
            by_position[position] = by_position[new_position]
            by_position[new_position] = value

    def _compute_reduced_costs(self) -> None:
        self._reduced_costs = self._cost - column_weights(
            self.duals(self._cost), self._program.rows, self._program.entries
        )

    def _compute_values(self) -> None:
        """Put each nonbasic variable on the bound that its reduced cost favours, and solve for the basic ones."""
        program = self._program
        basic = self.basis.variables
        is_at_wrong_bound = self._reduced_costs * self._side < -_WRONG_SIGN
        self._side[is_at_wrong_bound] *= -1  # The side is +1 at the lower bound, and -1 at the upper.
        self._direction = self._side * (self._upper > self._lower)  # 0 for a variable that is fixed, or basic
        self._direction[basic] = 0
        point = np.where(self._side < 0, self._upper, self._lower)
        point[basic] = 0
        nonzero = point.nonzero()[0]
        self._values = self.basis.solve(program.rhs - program.activity(nonzero, point.take(nonzero)))
        self._basic_lower = self._lower.take(basic)
        self._basic_upper = self._upper.take(basic)
        point[basic] = self._values
        self.objective = dot(self._cost, point)
