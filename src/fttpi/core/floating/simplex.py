"""This module holds the state of the primal simplex in floats, and does the paper's Steps 5-9 on it.

The objective is `cost . x`. Its duals y, the paper's multipliers, solve `y B = cost of the basics`. A variable's
reduced cost, the paper's criterion, is `cost - y A`. A nonbasic variable sits at 0 with direction +1 or at its
capacity with direction -1; basic, frozen and shut variables have direction 0. Reduced costs are kept multiplied by
the direction, so that a negative one improves the objective whichever bound its variable is on.

The basic values, their lower and upper bounds and their costs go by position in the basis. In phase 1, a basic
variable outside its bounds is charged for its distance from them, and its bounds are the half-line that it is on.
So it leaves the basis when it gets back.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fttpi.core.floating.algebra.dense import dot, jitter
from fttpi.core.floating.basis import FloatBasis, in_quickest_form
from fttpi.core.floating.pricing import Candidates, PricingRule, ShortList
from fttpi.core.floating.program import ScaledProgram, column_weights
from fttpi.core.floating.ratio_test import BOUND_FLIP, Step, ratio_test
from fttpi.core.floating.tolerances import (
    DRIFT,
    DUAL_TOLERANCE,
    FAINT_DUAL,
    NO_FLOW,
    NOISE,
    SMALL_PIVOT,
    FloatFailure,
    PoorHint,
)
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices, Mask

# A sample with so many improving variables is good enough to enter from, and the other variables go unpriced.
_ENOUGH_IMPROVING = 30

# The basic values are corrected for drift after so many pivots.
_PIVOTS_BETWEEN_REFINEMENTS = 100

# The basis may take another form after so many pivots.
_PIVOTS_BETWEEN_REVIEWS = 50

# So many degenerate pivots in a row are a stall, in which a perturbation breaks the ties of the ratio test.
_PIVOTS_IN_A_STALL = 30

# One objective may take so many pivots, and so many more for each row. A sound run takes far fewer.
_BASE_PIVOT_LIMIT = 10_000
_PIVOTS_PER_ROW = 500

# A reduced cost that was updated, and not priced afresh, may be drift if it is below so many tolerances.
_TRUSTED_TOLERANCES = 1e4

# A residual below this share of the largest dual is the rounding of the test itself, so refining cannot help.
_NEGLIGIBLE_RESIDUAL = 2.0**-52

# The candidates are packed anew when less than this share of them can still move.
_WORTH_REPACKING = 0.9


class FloatSimplex:
    """A simplex holds a basis, its values and one objective. `driver.run_steps` pivots it to the optimum.

    Other classes read its attributes, and never write them. A span is the variables from `first` up to, but without,
    `end`. `longest_step` is the longest step since the objective was set, and shows whether the plan has moved.
    """

    def __init__(self, program: ScaledProgram, basis: FloatBasis, full: Indices, end: int, patience: float) -> None:
        """Start at `basis`, with the variables in `full` at capacity and those from `end` on shut.

        If `patience` pivots pass before the first objective is frozen, the start is given up by raising `PoorHint`. A
        variable's direction is +1 if it may rise from zero, -1 if it may fall from its capacity, and 0 if it is basic,
        frozen or shut.
        """
        self.program = program
        self.basis = basis
        self._rhs = program.rhs.copy()

        # These go by variable. The zeros beyond `end` take no memory until they are written to.
        self.capacity = np.zeros(len(program.upper))
        self.capacity[:end] = program.upper[:end]
        self._movable = self.capacity > 0  # neither frozen nor shut
        self._direction = np.zeros(len(program.upper))
        self._direction[:end] = self._movable[:end]
        self._direction[full] *= -1
        self._direction[basis.variables] = 0
        self._full = {variable for variable in full.tolist() if self._direction[variable]}  # nonbasic, at capacity

        # These go by position in the basis.
        self.values = np.zeros(program.row_count)
        self._basic_cost = np.zeros(program.row_count)
        self._lower = np.zeros(program.row_count)
        self._upper = self.capacity.take(basis.variables)

        # These describe the objective.
        self._flow_cost = np.zeros(len(self.capacity))  # reused by every objective that is a flow
        self._flow_span = slice(0)  # where `_flow_cost` may not be zero
        self._cost = self._flow_cost
        self._cost_of_full = 0.0
        self._is_flow = False
        self._in_phase_1 = False
        self.objective = 0.0

        # These serve pricing.
        self._all_candidates = Candidates.of(program, self._movable)
        self._candidates = self._all_candidates  # fewer after `price_only`
        self._priced = self._all_candidates  # those that `reduced_costs` are of
        self.reduced_costs = np.zeros(0)
        self.duals: Floats = np.zeros(program.row_count)
        self._duals_are_current = False
        self.tolerance = DUAL_TOLERANCE  # on reduced costs; it follows the size of the duals
        self._pricing_rule = PricingRule()
        self._many_improve = True  # at the last pricing under a cost; if few did, a sample would not find enough

        # These follow the pivots.
        self._pivots = 0
        self._pivot_limit = 0
        self._patience = patience
        self._degenerate_pivots = 0  # in a row
        self._perturbation: Floats | None = None
        self.longest_step = 0.0
        self._last_length = 0.0
        self._last_leaving = 0  # the variable that the last step brought to a bound
        self._pivot_row: Floats | None = None  # of the last step; None after a bound flip
        self.refine()

    def crossover(self, variables: Indices, amounts: Floats, monitor: Monitor) -> None:
        """Move to a vertex from a plan that gives `amounts` to `variables`, some of which are not in the basis.

        Each that was left out starts at its amount, as if that were its capacity, and is lowered in turn. It reaches
        zero or enters the basis, so the plan stays feasible on its way to a vertex.
        """
        is_nonbasic_at_zero = self._direction.take(variables) > 0
        is_left_out = is_nonbasic_at_zero & (amounts > NO_FLOW)
        variables, places = np.unique(variables[is_left_out], return_index=True)
        if not len(variables):
            return
        true_capacities = self.capacity[variables]
        self.capacity[variables] = amounts[is_left_out][places]
        self._direction[variables] = -1
        self._full.update(variables.tolist())
        self.refine()
        for variable, true_capacity in zip(variables.tolist(), true_capacities.tolist()):
            monitor.tick()
            self.set_phase_1_objective()
            self.update_objective()  # This sets the phase 1 bounds that the ratio test needs.
            self.change_basis(variable)
            monitor.pivots += 1
            self.capacity[variable] = true_capacity
        self._lower = np.zeros(self.program.row_count)
        self._upper = self.capacity.take(self.basis.variables)

    def set_phase_1_objective(self) -> None:
        """Make the objective that of phase 1: the distance of the basic variables from their bounds."""
        self.set_flow_objective(first=0, end=0)  # The span is empty, so no variable has a cost of its own.
        self._in_phase_1 = True

    def set_flow_objective(self, first: int, end: int, only: Indices | None = None) -> None:
        """Make the objective the sum of the variables in a span, or of `only` some variables within the span."""
        self._flow_cost[self._flow_span] = 0
        self._flow_span = slice(first, end)
        self._flow_cost[self._flow_span if only is None else only] = 1
        self._set_objective(self._flow_cost, is_flow=True)
        full = self._full_within(first, end)
        self._cost_of_full = sum(self.capacity[variable] * self._cost[variable] for variable in full)

    def set_cost_objective(self, cost: Floats) -> None:
        """Make the objective `cost . x`, where `cost` has an entry for each variable."""
        self._set_objective(cost, is_flow=False)

    def shut(self, first: int, end: int) -> Floats:
        """Fix a span that carries only residue at zero, and return the residue of its basic variables.

        The residue is taken off the right side, so that no other variable has to move.
        """
        basic = self.basis.variables
        positions = ((basic >= first) & (basic < end)).nonzero()[0]
        self._upper[positions] = 0
        residue = np.zeros(0)
        if len(positions) and np.abs(self.values[positions]).max() > NOISE:
            self.refine()
            residue = self.values[positions]
            self._absorb(positions, residue)
        full = self._full_within(first, end)
        if full:
            self._rhs -= self.program.activity(np.array(full), self.capacity[full])
            self._full.difference_update(full)
        self.capacity[first:end] = 0
        self._direction[first:end] = 0
        self._movable[first:end] = False
        return residue

    def reopen(self, first: int, end: int) -> None:
        """Let a span that was shut move again. All the variables from `end` on must be shut."""
        self.capacity[first:end] = self.program.upper[first:end]
        self._movable[first:end] = True
        self._direction[first:end] = 1  # These variables are at zero, so they may rise.
        self._direction[self.basis.variables] = 0  # A basic variable cannot enter.
        self._upper = self.capacity.take(self.basis.variables)
        self._candidates = self._all_candidates = Candidates.of(self.program, self._movable[:end])

    def set_bounds(self, capacity: Floats, floor: Floats | None = None) -> None:
        """Give every variable a new capacity, and forget all that was shut or frozen.

        The basic values may then lie outside their bounds. With a `floor`, each variable and its capacity are measured
        from the variable's floor.
        """
        if floor is None:
            self._rhs = self.program.rhs.copy()
        else:
            raised = floor.nonzero()[0]
            self._rhs = self.program.rhs - self.program.activity(raised, floor[raised])
        self._full = {variable for variable in self._full if 0 < capacity[variable] < np.inf}
        self.capacity = capacity
        self._movable = capacity > 0
        self._direction = self._movable.astype(float)
        self._direction[self.at_capacity()] = -1
        self._direction[self.basis.variables] = 0
        self._upper = capacity.take(self.basis.variables)
        self._candidates = self._all_candidates = Candidates.of(self.program, self._movable)
        self.refine()

    def freeze(self) -> int:
        """Fix each variable whose reduced cost is not zero where it stands, and return how many there were.

        At an optimum, moving such a variable would worsen the objective, so the later objectives must leave it alone.
        """
        self._patience = np.inf  # A start that has reached an optimum is never given up.
        frozen = self._priced.variables[self.reduced_costs > self.tolerance]
        self._direction[frozen] = 0
        self._movable[frozen] = False
        candidates = self._candidates  # Once enough of them are frozen, they are dropped to make pricing quicker.
        if self.free_variable_count() < _WORTH_REPACKING * len(candidates.variables):
            is_still_movable = self._movable.take(candidates.variables)
            self._candidates = self._all_candidates = candidates.part(is_still_movable.nonzero()[0])
        return len(frozen)

    def frozen_or_shut(self) -> tuple[Indices, Indices]:
        """Return the variables that were frozen or shut: those at zero, and those at their upper bound."""
        is_held = ~self._movable & (self.program.upper > 0)
        full = self.at_capacity()
        held_full = full[is_held[full]]
        is_held[held_full] = False
        return is_held.nonzero()[0], held_full

    def free_variable_count(self) -> int:
        """Return how many variables, basic or not, are neither frozen nor shut."""
        return int(np.count_nonzero(self._movable))

    def free_nonbasics(self) -> Indices:
        """Return the nonbasic variables that are neither frozen nor shut."""
        variables = self._all_candidates.variables
        return variables.take(self._direction.take(variables).nonzero()[0])

    def price_only(self, variables: Mask | None) -> None:
        """Let only some variables enter the basis. With None, let all enter again."""
        if variables is None:
            self._candidates = self._all_candidates
        else:
            self._candidates = Candidates.of(self.program, variables & self._movable)

    def absorb_excess(self) -> None:
        """Bring the basic variables within their bounds by changing the right side. The excess must be only residue."""
        excess = self.excess()
        self._absorb(excess.nonzero()[0], excess[excess != 0])
        self.update_objective()  # This drops the phase 1 bounds and costs of the variables that were outside.

    def last_in_use(self, below: int) -> int:
        """Return the last variable before `below` that is not zero.

        With none, return 0. That is the number of a logical, so it cannot be taken for a route.
        """
        basic = self.basis.variables
        is_in_use = (self.values > NO_FLOW) & (basic < below)
        last_basic = int((basic * is_in_use).max())  # The product is 0 for a variable that is not in use.
        if self._full:  # A nonbasic variable is in use too, if it is at its upper bound.
            for variable in range(below - 1, last_basic, -1):
                if variable in self._full:
                    return variable
        return last_basic

    def update_objective(self) -> bool:
        """Bring `objective` up to date, and return whether it is a flow that has reached zero.

        Such a flow can fall no further, so it is optimal with no pricing. In phase 1, this also gives a basic variable
        that is outside its bounds a cost of +1 or -1, and as bounds the half-line that it is on. So it leaves the basis
        when it gets back.
        """
        if self._in_phase_1:
            excess = self.excess()
            self._basic_cost = np.sign(excess)
            capacity = self.capacity.take(self.basis.variables)
            is_below, is_above = excess < 0, excess > 0
            self._lower = np.where(is_below, -np.inf, np.where(is_above, capacity, 0.0))
            self._upper = np.where(is_below, 0.0, np.where(is_above, np.inf, capacity))
            self.objective = dot(self._basic_cost, excess)
        else:
            self.objective = dot(self._basic_cost, self.values) + self._cost_of_full
        return self._is_flow and self.objective <= NO_FLOW

    # The pivot loop asks for the same update as a question. A method that only passed it on would cost a call a round.
    can_stop_early = update_objective

    def multipliers(self) -> Floats:
        """Return the duals of the present basis (Step 5), refined once against the program's own entries.

        A large correction shows that the factors have drifted. They are then rebuilt, and the duals are solved again.
        """
        if self._duals_are_current:
            return self.duals
        rows = self.program.rows.take(self.basis.variables, 1)
        entries = self.program.entries.take(self.basis.variables, 1)
        with_cost = self._basic_cost.nonzero()[0]
        duals: Floats
        for is_rebuilt in (False, True):
            if len(with_cost) == 1:  # One row of the inverse is cheaper than a whole solve.
                duals = self.basis.row(int(with_cost[0])) * self._basic_cost[with_cost[0]]
            else:
                duals = self.basis.solve_transposed(self._basic_cost)
            residual = self._basic_cost - column_weights(duals, rows, entries)
            largest = np.abs(duals).max()
            if np.abs(residual).max() <= _NEGLIGIBLE_RESIDUAL * largest:
                break
            correction = self.basis.solve_transposed(residual)
            duals += correction
            if is_rebuilt or np.abs(correction).max() <= DRIFT * largest:
                break
            self.basis.rebuild()
        if not largest < np.inf:
            raise FloatFailure("the multipliers overflowed")
        self.duals = duals
        self.tolerance = DUAL_TOLERANCE * largest
        self._duals_are_current = not self._is_flow  # The costs of a flow change in place, unseen.
        return duals

    def criteria(self, multipliers: Floats) -> Indices:
        """Price the candidates (Step 6), and return the places in `reduced_costs` of those that would improve.

        Pricing stops at a sample if that holds enough of them. An empty result always covers all the candidates.
        """
        improving: Indices
        cost_span = self._flow_span if self._is_flow else None
        noise = FAINT_DUAL * self.tolerance
        for priced in self._candidates.sets_to_price(multipliers, noise, cost_span, may_sample=self._many_improve):
            self._priced = priced
            self.reduced_costs = self._cost.take(priced.variables) - priced.weights(multipliers)
            self.reduced_costs *= self._direction.take(priced.variables)
            improving = (self.reduced_costs < -self.tolerance).nonzero()[0]
            if len(improving) >= _ENOUGH_IMPROVING:
                break
        if not self._is_flow:
            self._many_improve = len(improving) >= _ENOUGH_IMPROVING
        return improving

    def is_optimal(self, criteria: Indices) -> bool:
        """Return whether pricing found no improving variable (Step 7)."""
        return not len(criteria)

    def entering(self, criteria: Indices) -> Iterator[int]:
        """Yield variables to enter (Step 8), from a short list of the improving ones at the places `criteria`.

        The caller pivots on each before it asks for the next. The list ends when pricing afresh would serve better.
        """
        edges = self._pricing_rule.for_next_list(self.basis)
        short_list = ShortList(
            self.program,
            self._priced,
            criteria,
            self.reduced_costs,
            self._direction,
            with_nearly_improving=not self._is_flow,
            edges=edges,
        )
        while True:
            yield short_list.best
            self.objective += short_list.reduced_cost * self._last_length
            # In phase 1 a variable's cost changes as it leaves, so it may not return before the next pricing.
            direction = 0.0 if self._in_phase_1 else self._direction.item(self._last_leaving)
            if not short_list.advance(self._pivot_row, self._last_leaving, direction):
                return
            if self._is_flow and self.objective <= NO_FLOW:
                return
            may_be_drift = short_list.reduced_cost > -_TRUSTED_TOLERANCES * self.tolerance
            if may_be_drift:
                return

    def change_basis(self, entering: int) -> None:
        """Move `entering` off its bound as far as it can go (Step 9).

        Every so many pivots, the basis may change to a quicker form, and the values are corrected for drift.
        """
        column = self.basis.column(entering)
        fall, step = self._choose_step(entering, column)
        squared_length = dot(column, column)
        self._pricing_rule.squared_lengths.append(squared_length)
        if step.position != BOUND_FLIP and column.item(step.position) ** 2 < SMALL_PIVOT**2 * max(1.0, squared_length):
            # So small a pivot may be only noise. Refine the column, drop what is noise, and choose again.
            stated_column = self.program.activity(np.array([entering]), np.ones(1))
            correction = self.basis.solve(stated_column - self.program.activity(self.basis.variables, column))
            column += correction
            noise = np.maximum(np.abs(correction), NOISE * np.abs(column).max())
            column[np.abs(column) <= noise] = 0
            fall, step = self._choose_step(entering, column)
        self._take_step(entering, column, fall, step)
        self._pivots += 1
        if self._pivots > self._patience:
            raise PoorHint
        if self._pivots % _PIVOTS_BETWEEN_REVIEWS == 0:
            self._review_basis()
        if self._pivots % _PIVOTS_BETWEEN_REFINEMENTS == 0:
            self.refine()
            if self._pivots > self._pivot_limit:
                raise FloatFailure("the simplex made no headway")

    def refine(self) -> None:
        """Correct the basic values against the program's own entries, and rebuild the factors if they have drifted."""
        full = self.at_capacity()
        basic_rhs = self._rhs - self.program.activity(full, self.capacity.take(full))
        correction = self.basis.solve(basic_rhs - self.program.activity(self.basis.variables, self.values))
        if self._pivots and not np.abs(correction).max() <= DRIFT:
            self.basis.rebuild()
            correction = self.basis.solve(basic_rhs - self.program.activity(self.basis.variables, self.values))
        self.values += correction

    def all_values(self) -> Floats:
        """Return the value of every variable, basic or not."""
        values = np.zeros(len(self.capacity))
        full = self.at_capacity()
        values[full] = self.capacity[full]
        values[self.basis.variables] = self.values
        return values

    def logical_costs(self) -> Floats:
        """Return the cost of each row's logical in the present objective."""
        return self._cost[: self.program.row_count]

    def at_capacity(self) -> Indices:
        """Return the nonbasic variables that are at their upper bound, in order."""
        return np.array(sorted(self._full), np.intp)

    def excess(self) -> Floats:
        """Return how far each basic variable is above its capacity, or, as a negative number, below zero."""
        within_bounds = np.minimum(np.maximum(self.values, 0.0), self.capacity.take(self.basis.variables))
        excess: Floats = self.values - within_bounds
        excess[np.abs(excess) <= NO_FLOW] = 0
        return excess

    def _set_objective(self, cost: Floats, *, is_flow: bool) -> None:
        """Make `cost` the objective, and reset all that was counted for the last one.

        `is_flow` says that the objective cannot be negative, so that it is optimal as soon as it is zero.
        """
        self._duals_are_current &= cost is self._cost
        self._cost = cost
        self._basic_cost = cost.take(self.basis.variables)
        self._cost_of_full = 0.0
        self._is_flow = is_flow
        self._in_phase_1 = False
        self._degenerate_pivots = 0
        self._perturbation = None
        self.longest_step = 0.0
        self._pivot_limit = self._pivots + _BASE_PIVOT_LIMIT + _PIVOTS_PER_ROW * self.program.row_count

    def _review_basis(self) -> None:
        """Change to a form of the basis that pivots faster, if the pivots so far would have paid for building it."""
        old_basis = self.basis
        self.basis = in_quickest_form(self.program, old_basis, self._pivots)
        if self.basis is old_basis:
            return
        # The new form may put the variables in other positions, so every array that goes by position is reordered.
        order = old_basis.variables.argsort()
        old_positions = order[old_basis.variables.searchsorted(self.basis.variables, sorter=order)]
        for by_position in (self.values, self._lower, self._upper, self._basic_cost, self._perturbation):
            if by_position is not None:
                by_position[:] = by_position[old_positions]

    def _full_within(self, first: int, end: int) -> list[int]:
        """Return the nonbasic variables of a span that are at capacity, by scanning the span or the set, if smaller."""
        if end - first < len(self._full):
            return [variable for variable in range(first, end) if variable in self._full]
        return sorted(variable for variable in self._full if first <= variable < end)

    def _absorb(self, positions: Indices, amounts: Floats) -> None:
        """Take rounding residue off the basic variables at `positions`, by taking it off the right side."""
        self._rhs -= self.program.activity(self.basis.variables.take(positions), amounts)
        self.values[positions] -= amounts

    def _choose_step(self, entering: int, column: Floats) -> tuple[Floats, Step]:
        """Return how far each basic value falls for a unit move of `entering`, and the step that the bounds allow.

        `column` is `B^-1` times the entering column. It is negated if the variable moves down from its capacity.
        """
        fall = column if self._direction.item(entering) > 0 else -column
        capacity = self.capacity.item(entering)
        return fall, ratio_test(fall, self.values, self._lower, self._upper, capacity, self._perturbation)

    def _take_step(self, entering: int, column: Floats, fall: Floats, step: Step) -> None:
        """Move the values by `step`, and exchange `entering` for the leaving variable, if there is one.

        `column` is `B^-1` times the entering column, and `fall` is how far each basic value drops for a unit of the
        step. A negative direction means that `entering` comes down from its capacity.
        """
        length, position, bound = step
        direction = self._direction.item(entering)
        capacity = self.capacity.item(entering)
        cost = self._cost.item(entering)
        if length:
            self.values -= length * fall
        self._last_length = length
        self.longest_step = max(self.longest_step, length)
        if direction < 0:
            self._full.remove(entering)
            self._cost_of_full -= cost * capacity
        if position == BOUND_FLIP:
            self._make_nonbasic(entering, at_capacity=direction > 0)
            self._pivot_row = None
            self._degenerate_pivots = 0
            self._perturbation = None
            return
        self._make_nonbasic(self.basis.variables.item(position), at_capacity=bound > 0)
        self._pivot_row = self.basis.row(position)
        self._duals_are_current = False
        new_position = self.basis.replace(position, entering, column, self._pivot_row)
        self._direction[entering] = 0
        if new_position != position:  # The basis has moved the variable that stood there into the vacant position.
            for by_position in (self.values, self._lower, self._upper, self._basic_cost):
                by_position[position] = by_position[new_position]
        self.values[new_position] = length if direction > 0 else capacity - length
        self._lower[new_position] = 0.0
        self._upper[new_position] = capacity
        self._basic_cost[new_position] = cost
        self._update_perturbation(step, fall, new_position, direction)

    def _make_nonbasic(self, variable: int, *, at_capacity: bool) -> None:
        """Record that a step has left `variable` at its capacity, or else at zero.

        Its direction is the way that it may move next: -1 from its capacity, and from zero +1, or 0 if it is frozen or
        shut.
        """
        self._last_leaving = variable
        if at_capacity:
            self._direction[variable] = -1.0
            self._full.add(variable)
            self._cost_of_full += self._cost[variable] * self.capacity[variable]
        else:
            self._direction[variable] = self._movable.item(variable)

    def _update_perturbation(self, step: Step, fall: Floats, new_position: int, direction: float) -> None:
        """Draw a perturbation when a stall sets in, carry it through each degenerate pivot, and drop it on progress.

        A stall is a long run of degenerate pivots. The perturbation is an infinitesimal shift of the basic values away
        from their bounds, which breaks the ratio test's ties so that no basis repeats. The values dropped by `fall` for
        each unit of `step`. The entering variable moved in `direction`, and stands at `new_position`.
        """
        self._degenerate_pivots = self._degenerate_pivots + 1 if step.length <= NO_FLOW else 0
        if self._degenerate_pivots < _PIVOTS_IN_A_STALL:
            self._perturbation = None
        elif self._perturbation is None:
            inward = np.where(self.values - self._lower <= self._upper - self.values, 1.0, -1.0)
            self._perturbation = inward * (self._upper > self._lower) * (1 + jitter(len(inward), seed=self._pivots))
        else:
            length = max(self._perturbation[step.position] / fall[step.position], 0.0)
            self._perturbation -= length * fall
            self._perturbation[step.position] = self._perturbation[new_position]
            self._perturbation[new_position] = length * direction
