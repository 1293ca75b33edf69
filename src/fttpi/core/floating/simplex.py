"""The state of the float simplex, and Steps 5-9 on it.

The objective is `cost . x`. Its duals y, the paper's multipliers, solve `y B = cost of the basics`. A variable's
reduced cost, the paper's criterion, is `cost - y A`. A nonbasic variable sits at 0 with direction +1 or at its
capacity with direction -1; basic, frozen and shut variables have direction 0. Reduced costs are kept multiplied by
the direction, so that a negative one improves the objective whichever bound its variable is on.

The values, their lower and upper bounds and their costs go by position in the basis. While a plan is being
found, a basic variable outside its bounds is charged for its distance, and its bounds are the
half-line it is on: it leaves the basis when it gets back.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fttpi.core.floating.algebra.dense import dot, jitter
from fttpi.core.floating.basis import Basis, for_pivots
from fttpi.core.floating.pricing import Candidates, PricingRule, ShortList
from fttpi.core.floating.program import ScaledProgram, weigh
from fttpi.core.floating.ratio_test import Step, ratio_test
from fttpi.core.floating.tolerances import (
    DRIFT,
    DUAL_TOLERANCE,
    FAINT_DUAL,
    NO_FLOW,
    NOISE,
    SMALL_PIVOT,
    PoorHint,
    Trouble,
)
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices, Mask

_ENOUGH = 30  # improving variables in a sample, to enter from it
_REFINE_EVERY = 100  # pivots
_REVIEW_EVERY = 50  # pivots, after which the basis may take another form
_STALLED = 30  # degenerate pivots in a row, after which ties go by the perturbation
_PIVOTS_ALWAYS, _PIVOTS_PER_ROW = 10_000, 500  # for one objective; far more than a sound run takes
_TRUSTED = 1e4  # tolerances; a smaller reduced cost that was updated, not priced afresh, may be drift
_AS_GOOD_AS_REFINED = 2.0**-52  # of the largest multiplier; a smaller miss is the rounding of the test itself
_WORTH_REPACKING = 0.9  # the share of the candidates that can still move, below which they are packed anew


class Simplex:
    """It alone writes its state. Spans are half-open ranges of variables."""

    def __init__(self, program: ScaledProgram, basis: Basis, full: Indices, end: int, patience: float) -> None:
        """Start at `basis`, with the variables in `full` at capacity and those from `end` on shut.

        After `patience` pivots with nothing frozen, the start is given up as a poor hint.
        """
        self.program, self.basis, self._rhs = program, basis, program.rhs.copy()
        self.capacity, self._direction = np.zeros(len(program.upper)), np.zeros(len(program.upper))
        self.capacity[:end] = program.upper[:end]  # the zeros beyond take no memory until they are written to
        self._movable = self.capacity > 0
        self._direction[:end] = self._movable[:end]
        self._direction[full] *= -1
        self._direction[basis.variables] = 0
        self._full = {variable for variable in full.tolist() if self._direction[variable]}
        self._priced = self._candidates = self._all_candidates = Candidates.of(program, self._movable)
        self._cost = self._flow_cost = np.zeros(len(self.capacity))
        self._costed = slice(0)
        self.values, self._basic_cost = np.zeros(program.size), np.zeros(program.size)
        self.duals: Floats = np.zeros(program.size)
        self._lower, self._upper = np.zeros(program.size), self.capacity.take(basis.variables)
        self.reduced_costs, self.tolerance = np.zeros(0), DUAL_TOLERANCE
        self.objective = self.longest_step = 0.0
        self._seeking = self._is_flow = False
        self._cost_of_full = 0.0
        self._patience = patience
        self._pivots = self._degenerate = self._budget = 0
        self._perturbation: Floats | None = None
        self._pivot_row: Floats | None = None
        self._rule = PricingRule()
        self._many_improve = True  # at the last pricing under a cost; if few did, a sample would not find enough
        self._duals_hold = False  # they are of the present cost and basis
        self._length, self._left = 0.0, 0  # of the last step, and the variable that it brought to a bound
        self.refine()

    def crossover(self, variables: Indices, amounts: Floats, monitor: Monitor) -> None:
        """Some of these variables found no place in the basis. Start them at their amounts, and lower each in turn.

        Each reaches zero or enters, so a plan that is not a vertex stays feasible on its way to one.
        """
        is_left_out = (self._direction.take(variables) > 0) & (amounts > NO_FLOW)
        variables, places = np.unique(variables[is_left_out], return_index=True)
        if not len(variables):
            return
        capacity = self.capacity[variables]
        self.capacity[variables], self._direction[variables] = amounts[is_left_out][places], -1
        self._full.update(variables.tolist())
        self.refine()
        for variable, its_own in zip(variables.tolist(), capacity.tolist()):
            monitor.tick()
            self.aim_at_plan()
            self.at_floor()
            self.change_basis(variable)
            monitor.pivots += 1
            self.capacity[variable] = its_own
        self._lower, self._upper = np.zeros(self.program.size), self.capacity.take(self.basis.variables)

    def aim_at_plan(self) -> None:
        """Minimise the distance from a feasible plan."""
        self.aim_at_flow(0, 0)
        self._seeking = True

    def aim_at_flow(self, first: int, end: int, only: Indices | None = None) -> None:
        """The sum of a span, or of `only` some of it."""
        self._flow_cost[self._costed] = 0
        self._costed = slice(first, end)
        self._flow_cost[self._costed if only is None else only] = 1
        self._aim(self._flow_cost, is_flow=True)
        self._cost_of_full = sum(self.capacity[each] * self._cost[each] for each in self._full_within(first, end))

    def aim_at_cost(self, cost: Floats) -> None:
        self._aim(cost, is_flow=False)

    def shut(self, first: int, end: int) -> Floats:
        """Hold a span at zero. Returns the residue that was absorbed from its basic variables."""
        variables, residue = self.basis.variables, np.zeros(0)
        positions = ((variables >= first) & (variables < end)).nonzero()[0]
        self._upper[positions] = 0
        if len(positions) and np.abs(self.values[positions]).max() > NOISE:
            self.refine()
            residue = self.values[positions]
            self._absorb(positions, residue)
        if full := self._full_within(first, end):
            self._rhs -= self.program.activity(np.array(full), self.capacity[full])
            self._full.difference_update(full)
        self.capacity[first:end] = self._direction[first:end] = self._movable[first:end] = 0
        return residue

    def open(self, first: int, end: int) -> None:
        self.capacity[first:end] = self.program.upper[first:end]
        self._movable[first:end] = self._direction[first:end] = 1
        self._direction[self.basis.variables] = 0
        self._upper = self.capacity.take(self.basis.variables)
        self._candidates = self._all_candidates = Candidates.of(self.program, self._movable[:end])

    def set_bounds(self, capacity: Floats, floor: Floats | None = None) -> None:
        """Forget all that was shut or frozen. The basic values may then lie outside their bounds.

        With a `floor`, each variable and its capacity count from there.
        """
        raised = np.zeros(0, np.intp) if floor is None else floor.nonzero()[0]
        self._rhs = self.program.rhs - (0 if floor is None else self.program.activity(raised, floor[raised]))
        self._full = {variable for variable in self._full if 0 < capacity[variable] < np.inf}
        self.capacity, self._movable = capacity, capacity > 0
        self._direction = self._movable.astype(float)
        self._direction[self.at_capacity()] = -1
        self._direction[self.basis.variables] = 0
        self._upper = capacity.take(self.basis.variables)
        self._candidates = self._all_candidates = Candidates.of(self.program, self._movable)
        self.refine()

    def freeze(self) -> int:
        """Hold each variable whose reduced cost is not zero where it stands. Returns how many there were."""
        candidates, self._patience = self._candidates, np.inf
        frozen = self._priced.variables[self.reduced_costs > self.tolerance]
        self._direction[frozen] = self._movable[frozen] = 0
        if self.free_variables() < _WORTH_REPACKING * len(candidates.variables):
            still = self._movable.take(candidates.variables)
            self._candidates = self._all_candidates = candidates.part(still.nonzero()[0])
        return len(frozen)

    def held(self) -> tuple[Indices, Indices]:
        """The variables that were frozen or shut: those at zero, and those at their upper bound."""
        is_held, full = ~self._movable & (self.program.upper > 0), self.at_capacity()
        full = full[is_held[full]]
        is_held[full] = False
        return is_held.nonzero()[0], full

    def free_variables(self) -> int:
        return int(np.count_nonzero(self._movable))

    def free_nonbasics(self) -> Indices:
        variables = self._all_candidates.variables
        return variables.take(self._direction.take(variables).nonzero()[0])

    def price_only(self, variables: Mask | None) -> None:
        """Let only some variables enter; or, with None, all again."""
        if variables is None:
            self._candidates = self._all_candidates
        else:
            self._candidates = Candidates.of(self.program, variables & self._movable)

    def absorb_excess(self) -> None:
        """Make the plan feasible, where only residue is in the way."""
        excess = self.excess()
        self._absorb(excess.nonzero()[0], excess[excess != 0])
        self.at_floor()

    def last_in_use(self, below: int) -> int:
        """The last variable before `below` that is not zero, or 0."""
        variables = self.basis.variables
        last = int((variables * ((self.values > NO_FLOW) & (variables < below))).max())
        if self._full:
            return next((variable for variable in range(below - 1, last, -1) if variable in self._full), last)
        return last

    def at_floor(self) -> bool:
        if self._seeking:
            excess = self.excess()
            self._basic_cost = np.sign(excess)
            capacity = self.capacity.take(self.basis.variables)
            self._lower = np.where(excess < 0, -np.inf, np.where(excess > 0, capacity, 0.0))
            self._upper = np.where(excess < 0, 0.0, np.where(excess > 0, np.inf, capacity))
            self.objective = dot(self._basic_cost, excess)
        else:
            self.objective = dot(self._basic_cost, self.values) + self._cost_of_full
        return self._is_flow and self.objective <= NO_FLOW

    def multipliers(self) -> Floats:
        """Solved, then refined once against the program's own entries."""
        if self._duals_hold:
            return self.duals
        variables = self.basis.variables
        rows, entries = self.program.rows.take(variables, 1), self.program.entries.take(variables, 1)
        costed = self._basic_cost.nonzero()[0]
        duals: Floats
        for fresh in (False, True):
            if len(costed) == 1:
                duals = self.basis.row(int(costed[0])) * self._basic_cost[costed[0]]
            else:
                duals = self.basis.solve_transposed(self._basic_cost)
            miss, largest = self._basic_cost - weigh(duals, rows, entries), np.abs(duals).max()
            if np.abs(miss).max() <= _AS_GOOD_AS_REFINED * largest:
                break
            error = self.basis.solve_transposed(miss)
            duals += error
            if fresh or np.abs(error).max() <= DRIFT * largest:
                break
            self.basis.rebuild()
        if not largest < np.inf:
            raise Trouble("the multipliers overflowed")
        self.duals, self.tolerance = duals, DUAL_TOLERANCE * largest
        self._duals_hold = not self._is_flow
        return duals

    def criteria(self, multipliers: Floats) -> Indices:
        """Where among the candidates the improving ones stand."""
        improving: Indices
        costed = self._costed if self._is_flow else None
        for priced in self._candidates.to_price(multipliers, FAINT_DUAL * self.tolerance, costed, self._many_improve):
            self._priced, variables = priced, priced.variables
            self.reduced_costs = self._cost.take(variables) - priced.weights(multipliers)
            self.reduced_costs *= self._direction.take(variables)
            improving = (self.reduced_costs < -self.tolerance).nonzero()[0]
            if len(improving) >= _ENOUGH:
                break
        if not self._is_flow:
            self._many_improve = len(improving) >= _ENOUGH
        return improving

    def is_optimal(self, criteria: Indices) -> bool:
        return not len(criteria)

    def entering(self, criteria: Indices) -> Iterator[int]:
        edges = self._rule.for_next_list(self.basis)
        short_list = ShortList(
            self.program, self._priced, criteria, self.reduced_costs, self._direction, not self._is_flow, edges
        )
        while True:
            yield short_list.best
            self.objective += short_list.reduced_cost * self._length
            direction = 0.0 if self._seeking else self._direction.item(self._left)
            if not short_list.advance(self._pivot_row, self._left, direction):
                return
            if self._is_flow and self.objective <= NO_FLOW:
                return
            if short_list.reduced_cost > -_TRUSTED * self.tolerance:
                return

    def change_basis(self, entering: int) -> None:
        column = self.basis.column(entering)
        fall, step = self._choose_step(entering, column)
        squared_length = dot(column, column)
        self._rule.squared_lengths.append(squared_length)
        if step.position >= 0 and column.item(step.position) ** 2 < SMALL_PIVOT**2 * max(1.0, squared_length):
            wanted = self.program.activity(np.array([entering]), np.ones(1))
            error = self.basis.solve(wanted - self.program.activity(self.basis.variables, column))
            column += error
            column[np.abs(column) <= np.maximum(np.abs(error), NOISE * np.abs(column).max())] = 0
            fall, step = self._choose_step(entering, column)
        self._apply(entering, column, fall, step)
        self._pivots += 1
        if self._pivots > self._patience:
            raise PoorHint
        if self._pivots % _REVIEW_EVERY == 0:
            self._review_basis()
        if self._pivots % _REFINE_EVERY == 0:
            self.refine()
            if self._pivots > self._budget:
                raise Trouble("the simplex made no headway")

    def refine(self) -> None:
        """Correct the basic values against the program's own entries, so that they never drift."""
        full = self.at_capacity()
        left = self._rhs - self.program.activity(full, self.capacity.take(full))
        error = self.basis.solve(left - self.program.activity(self.basis.variables, self.values))
        if self._pivots and not np.abs(error).max() <= DRIFT:
            self.basis.rebuild()
            error = self.basis.solve(left - self.program.activity(self.basis.variables, self.values))
        self.values += error

    def all_values(self) -> Floats:
        values, full = np.zeros(len(self.capacity)), self.at_capacity()
        values[full], values[self.basis.variables] = self.capacity[full], self.values
        return values

    def logical_costs(self) -> Floats:
        return self._cost[: self.program.size]

    def at_capacity(self) -> Indices:
        return np.array(sorted(self._full), np.intp)

    def excess(self) -> Floats:
        """How far each basic variable is above its capacity, or (negative) below zero."""
        within = np.minimum(np.maximum(self.values, 0.0), self.capacity.take(self.basis.variables))
        excess: Floats = self.values - within
        excess[np.abs(excess) <= NO_FLOW] = 0
        return excess

    def _aim(self, cost: Floats, is_flow: bool) -> None:
        self._duals_hold &= cost is self._cost
        self._cost, self._seeking, self._is_flow, self._cost_of_full = cost, False, is_flow, 0.0
        self._basic_cost = cost.take(self.basis.variables)
        self._degenerate, self._perturbation, self.longest_step = 0, None, 0.0
        self._budget = self._pivots + _PIVOTS_ALWAYS + _PIVOTS_PER_ROW * self.program.size

    def _review_basis(self) -> None:
        before, self.basis = self.basis, for_pivots(self.program, self.basis, self._pivots)
        if self.basis is not before:
            order = before.variables.argsort()
            came_from = order[before.variables.searchsorted(self.basis.variables, sorter=order)]
            for by_position in (self.values, self._lower, self._upper, self._basic_cost, self._perturbation):
                if by_position is not None:
                    by_position[:] = by_position[came_from]

    def _full_within(self, first: int, end: int) -> list[int]:
        if end - first < len(self._full):
            return [variable for variable in range(first, end) if variable in self._full]
        return sorted(variable for variable in self._full if first <= variable < end)

    def _absorb(self, positions: Indices, amounts: Floats) -> None:
        """Take rounding residue off basic variables, by taking it off the right side."""
        self._rhs -= self.program.activity(self.basis.variables.take(positions), amounts)
        self.values[positions] -= amounts

    def _choose_step(self, entering: int, column: Floats) -> tuple[Floats, Step]:
        fall = column if self._direction.item(entering) > 0 else -column
        return fall, ratio_test(
            fall, self.values, self._lower, self._upper, self.capacity.item(entering), self._perturbation
        )

    def _apply(self, entering: int, column: Floats, fall: Floats, step: Step) -> None:
        direction, capacity = self._direction.item(entering), self.capacity.item(entering)
        (length, position, bound), cost = step, self._cost.item(entering)
        if length:
            self.values -= length * fall
        self._length, self._pivot_row, self.longest_step = length, None, max(self.longest_step, length)
        if direction < 0:
            self._full.remove(entering)
            self._cost_of_full -= cost * capacity
        if position < 0:
            self._rest(entering, direction > 0)
            self._degenerate, self._perturbation = 0, None
            return
        self._rest(self.basis.variables.item(position), bound > 0)
        self._pivot_row, self._duals_hold = self.basis.row(position), False
        landing = self.basis.replace(position, entering, column, self._pivot_row)
        self._direction[entering] = 0
        if landing != position:
            for by_position in (self.values, self._lower, self._upper, self._basic_cost):
                by_position[position] = by_position[landing]
        self.values[landing] = length if direction > 0 else capacity - length
        self._lower[landing], self._upper[landing], self._basic_cost[landing] = 0.0, capacity, cost
        self._follow_stall(step, fall, landing, direction)

    def _rest(self, variable: int, at_capacity: bool) -> None:
        self._left, self._direction[variable] = variable, -1.0 if at_capacity else self._movable.item(variable)
        if at_capacity:
            self._full.add(variable)
            self._cost_of_full += self._cost[variable] * self.capacity[variable]

    def _follow_stall(self, step: Step, fall: Floats, landing: int, direction: float) -> None:
        """Carry the perturbation through a degenerate pivot, and cast one when a stall sets in."""
        self._degenerate = self._degenerate + 1 if step.length <= NO_FLOW else 0
        if self._degenerate < _STALLED:
            self._perturbation = None
        elif self._perturbation is None:
            inward = np.where(self.values - self._lower <= self._upper - self.values, 1.0, -1.0)
            self._perturbation = inward * (self._upper > self._lower) * (1 + jitter(len(inward), self._pivots))
        else:
            length = max(self._perturbation[step.position] / fall[step.position], 0.0)
            self._perturbation -= length * fall
            self._perturbation[step.position] = self._perturbation[landing]
            self._perturbation[landing] = length * direction
