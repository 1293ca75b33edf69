"""This module does the paper's Steps 5-9 in integers, for a scalar objective. Its terms are the float simplex's."""

from __future__ import annotations

import random
from collections.abc import Iterator
from math import gcd

import numpy as np

from fttpi.core.exact.basis import ExactBasis, Stop, Tick, least_ratios
from fttpi.core.exact.program import UNBOUNDED
from fttpi.model.arrays import Indices, Integers, Mask

# So many variables are priced between two looks at the clock.
_PRICED_AT_ONCE = 20_000

# Constant variables are sought only with so few free nonbasic ones, since trying each costs as much as a level does.
_MOST_FREE_TO_TRY = 8

# The shifts of a perturbation are drawn from so many values, so that ties among them are rare.
_SHIFT_VALUES = 2**20


class Stall:
    """A stall watches degenerate pivots for a basis that repeats.

    `cycling` is then true until the plan moves, and calls for Bland's rule.
    """

    def __init__(self) -> None:
        self.cycling = False
        self._seen: set[object] = set()  # the bases since the plan last moved

    def note(self, before: ExactBasis, after: ExactBasis, moved: bool) -> None:
        """Record a pivot from one basis to the next, and whether it `moved` the plan.

        If pivots that do not move the plan come back to a basis, `cycling` is set until the plan moves again.
        """
        if moved:
            self._seen.clear()
            self.cycling = False
        else:
            self._seen.add(before.identity)
            self.cycling = self.cycling or after.identity in self._seen


class ExactSimplex:
    """An exact simplex holds a basis and one objective. `driver.run_steps` pivots it to the optimum.

    Other classes read its attributes, and never write them. A span is the variables from `first` up to, but without,
    `end`. `in_phase_1` is true in phase 1.
    """

    def __init__(self, basis: ExactBasis, tick: Tick) -> None:
        self.basis = basis
        self.program = basis.program
        self._tick = tick
        self.capacity = self.program.capacity.copy()
        self._movable = np.asarray(self.capacity != 0, bool)  # neither frozen nor shut
        self.duals: Integers = np.zeros(self.program.row_count, object)
        self._priced_variables: Indices = np.zeros(0, np.intp)  # the variables that `_reduced_costs` are of
        self._reduced_costs: Integers = np.zeros(0, object)
        self.objective = 0  # over the basis's determinant
        self._basic_cost: list[int] = []
        self._rhs_shift: list[int] = []  # the perturbation that breaks ties, while the plan does not move
        self.set_phase_1_objective()

    def set_phase_1_objective(self) -> None:
        """Make the objective that of phase 1: the distance of the basic variables from their bounds."""
        self._set_objective(np.zeros(len(self.capacity), object), in_phase_1=True, is_flow=True)

    def set_flow_objective(self, first: int, end: int, only: Indices | None = None) -> None:
        """Make the objective the sum of the variables in a span, or of `only` some variables within the span."""
        cost = np.zeros(len(self.capacity), object)
        cost[slice(first, end) if only is None else only] = 1
        self._set_objective(cost, in_phase_1=False, is_flow=True)

    def set_cost_objective(self, cost: Integers) -> None:
        """Make the objective `cost . x`, and set `objective` to its present value."""
        self._set_objective(cost, in_phase_1=False, is_flow=False)
        self.update_objective()

    def shut(self, first: int, end: int) -> None:
        """Fix a span at zero, and absorb any residue that it carries."""
        residue = {variable: flow for variable, flow in self.basis.flows.items() if first <= variable < end}
        if residue:
            self.absorb(residue)
        self.capacity[first:end] = 0
        self._movable[first:end] = False

    def reopen(self, first: int, end: int) -> None:
        """Let a span that was shut move again."""
        self.capacity[first:end] = self.program.capacity[first:end]
        self._movable[first:end] = True

    def absorb(self, amounts: dict[int, int]) -> None:
        """Take rounding residue off some variables, by taking it off the right side.

        The `amounts` are over the determinant, so the program changes to a finer unit in which they are whole.
        """
        basis = self.basis
        common_factor = gcd(basis.determinant, *amounts.values())
        finer = basis.determinant // common_factor
        self.capacity[self.capacity != UNBOUNDED] *= finer
        self.program.take_off({variable: amount // common_factor for variable, amount in amounts.items()}, finer)
        # The program has changed, so the clock must not interrupt before the basis matches it again.
        self.basis = ExactBasis(self.program, basis.variables, basis.full.difference(amounts), tick=lambda: None)
        self.basis.tick = self._tick

    def freeze(self) -> int:
        """Fix each variable whose reduced cost is not zero where it stands, and return how many there were.

        At an optimum, moving such a variable would worsen the objective, so the later objectives must leave it alone.
        """
        frozen = self._priced_variables[self._reduced_costs != 0]
        self._movable[frozen] = False
        return len(frozen)

    def moving_variables(self) -> Mask | None:
        """Return which variables can still move: the free nonbasic ones, and the basic ones that follow them.

        Return None while there are too many free nonbasic variables to try each.
        """
        basis = self.basis
        is_moving = self._movable.copy()
        is_moving[basis.variables] = False
        free = is_moving.nonzero()[0].tolist()
        if len(free) > _MOST_FREE_TO_TRY:
            return None
        for variable in free:
            self._tick()
            followers = [basic for basic, fall in zip(basis.variables, basis.fall_rates(variable)) if fall]
            is_moving[followers] = True
        return is_moving

    def frozen_or_shut(self) -> tuple[Indices, Indices]:
        """Return the variables that were frozen or shut: those at zero, and those at their upper bound."""
        held = np.flatnonzero(~self._movable & (self.program.capacity != 0))
        is_full = np.isin(held, list(self.basis.full))
        return held[~is_full], held[is_full]

    def set_movable(self, variables: Indices, movable: bool) -> None:
        """Allow some variables to enter the basis, or forbid it, without changing their bounds."""
        self._movable[variables] = movable

    def excess(self) -> dict[int, int]:
        """Return how far each infeasible basic variable is above its capacity, or, as a negative number, below zero.

        The values are numerators over the basis's determinant.
        """
        excess = zip(self.basis.variables, self.basis.excess(self.capacity))
        return {variable: amount for variable, amount in excess if amount}

    def move_to(self, basis: ExactBasis) -> None:
        """Take up another basis. This is for a caller that chooses its own pivots."""
        self.basis = basis

    def update_objective(self) -> bool:
        """Bring `objective` and the basic costs up to date, and return whether the objective is a flow at zero.

        Such a flow can fall no further, so it is optimal with no pricing. In phase 1, a basic variable costs +1 above
        its bounds and -1 below them.
        """
        if self.in_phase_1:
            excess = self.basis.excess(self.capacity)
            self._basic_cost = [(amount > 0) - (amount < 0) for amount in excess]
            self.objective = sum(map(abs, excess))
        else:
            self._basic_cost = self._cost[self.basis.variables].tolist()
            self.objective = sum(self._cost[variable] * flow for variable, flow in self.basis.flows.items())
        return self._is_flow and not self.objective

    # The pivot loop asks for the same update as a question. A method that only passed it on would cost a call a round.
    can_stop_early = update_objective

    def multipliers(self) -> Integers:
        """Solve for the duals of the present basis (Step 5), and return them over its determinant."""
        self.duals = self.basis.multipliers(self._basic_cost)
        return self.duals

    def criteria(self, multipliers: Integers) -> Indices:
        """Price the free nonbasic variables (Step 6), and return the places among them of those that would improve.

        Each reduced cost is multiplied by the direction in which its variable can move, so a negative one improves.
        """
        direction = self._movable.astype(np.intp)
        direction[list(self.basis.full)] *= -1
        direction[self.basis.variables] = 0
        self._priced_variables = direction.nonzero()[0]
        reduced_costs = []
        for part in np.array_split(self._priced_variables, 1 + len(self._priced_variables) // _PRICED_AT_ONCE):
            self._tick()
            reduced_costs.append(self.reduced_costs_of(part) * direction[part].astype(object))
        self._reduced_costs = np.concatenate(reduced_costs)
        return (self._reduced_costs < 0).nonzero()[0]

    def reduced_costs_of(self, variables: Indices) -> Integers:
        """Return `cost - y A` for some variables under the last duals, over the determinant."""
        return np.asarray(self._cost[variables] * self.basis.determinant - self.program.weights(self.duals, variables))

    def is_optimal(self, criteria: Indices) -> bool:
        """Return whether pricing found no improving variable (Step 7)."""
        return not len(criteria)

    def entering(self, criteria: Indices) -> Iterator[int]:
        """Yield one variable to enter (Step 8), from the improving ones at the places `criteria` among those priced.

        It is the one that improves most for a unit of goods. While the pivots are cycling, it is the first (Bland's
        rule).
        """
        variables = self._priced_variables[criteria]
        scores = self._reduced_costs[criteria] * self.program.per_unit_of_goods[variables]
        yield int(variables[0 if self._stall.cycling else scores.argmin()])

    def change_basis(self, entering: int) -> None:
        """Move `entering` off its bound as far as it can go (Step 9).

        If several variables block a step of length zero, the one that would block first under a random perturbation of
        the right side leaves, which makes cycles rare. Any other tie, and every tie in a cycle, goes to the first
        variable (Bland's rule).
        """
        basis = self.basis
        stops = basis.blockers(entering, self.capacity)
        plan_moves = stops[0].distance != 0
        if len(stops) > 1 and not plan_moves and not self._stall.cycling:
            self._rhs_shift = self._rhs_shift or self._inward_shift()
            perturbation = basis.solve(self._rhs_shift)
            perturbed: list[Stop] = []
            for stop in stops:
                is_fixed = self.capacity[stop.variable] == 0
                perturbed.append(stop._replace(distance=0 if is_fixed else perturbation[stop.position]))
            stops = least_ratios(perturbed)
        self.basis = basis.after_pivot(entering, min(stops))  # Stops are ordered by their variable.
        self._stall.note(basis, self.basis, moved=plan_moves)
        if plan_moves:
            self._rhs_shift = []

    def _set_objective(self, cost: Integers, *, in_phase_1: bool, is_flow: bool) -> None:
        """Make `cost` the objective, and forget the degenerate pivots of the last one.

        `is_flow` says that the objective cannot be negative, so that it is optimal as soon as it is zero.
        """
        self._cost = cost
        self.in_phase_1 = in_phase_1
        self._is_flow = is_flow
        self._stall = Stall()
        self._rhs_shift = []

    def _inward_shift(self) -> list[int]:
        """Return a change of the right side that moves each basic variable away from its bound by a random amount.

        The shift is never applied. It only breaks the ties of degenerate pivots.
        """
        shift = [0] * self.program.row_count
        draw = random.Random(0).randrange
        for variable, value in zip(self.basis.variables, self.basis.values):
            # A variable above zero moves down. One at zero moves up, unless it is fixed there.
            inward = -1 if value > 0 else int(self.capacity[variable] != 0)
            amount = draw(_SHIFT_VALUES, 2 * _SHIFT_VALUES) * self.program.per_unit_of_goods[variable] * inward
            for row, entry in self.program.column(variable):
                shift[row] += entry * amount
        return shift
