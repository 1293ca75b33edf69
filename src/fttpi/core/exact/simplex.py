"""Steps 5-9 in integers, for a scalar objective. The notation is that of the float simplex."""

from __future__ import annotations

import random
from collections.abc import Iterator
from math import gcd

import numpy as np

from fttpi.core.exact.basis import Basis, Tick, least_ratios
from fttpi.core.exact.program import UNBOUNDED
from fttpi.model.arrays import Indices, Integers, Mask

_PRICED_AT_ONCE = 20_000  # variables, between two looks at the clock
_FEW_FREE = 8  # variables; trying each costs as much as a level does
_UNEVEN = 2**20  # shifts are drawn from so many values, so that ties among them are rare


class Stall:
    """Sees a basis repeat. `cycling` then holds until the plan moves, and calls for Bland's rule."""

    def __init__(self) -> None:
        self.cycling = False
        self._seen: set[object] = set()

    def note(self, before: Basis, after: Basis, moved: bool) -> None:
        self._seen.add(before.identity)
        if moved:
            self._seen.clear()
        self.cycling = not moved and (self.cycling or after.identity in self._seen)


class Simplex:
    """It alone writes its state. Spans are half-open ranges of variables."""

    def __init__(self, basis: Basis, tick: Tick) -> None:
        self.basis, self.program, self._tick = basis, basis.program, tick
        self.capacity = self.program.capacity.copy()
        self._movable = np.asarray(self.capacity != 0, bool)
        self.duals: Integers = np.zeros(self.program.size, object)
        self._priced: Indices = np.zeros(0, np.intp)
        self._reduced_costs: Integers = np.zeros(0, object)
        self.objective = 0  # over the basis's determinant
        self._basic_cost: list[int] = []
        self._shift: list[int] = []
        self.aim_at_plan()

    def aim_at_plan(self) -> None:
        """Minimise the distance from a feasible plan."""
        self._aim(np.zeros(len(self.capacity), object), seeking=True, is_flow=True)

    def aim_at_flow(self, first: int, end: int, only: Indices | None = None) -> None:
        cost = np.zeros(len(self.capacity), object)
        cost[slice(first, end) if only is None else only] = 1
        self._aim(cost, seeking=False, is_flow=True)

    def aim_at_cost(self, cost: Integers) -> None:
        self._aim(cost, seeking=False, is_flow=False)
        self.at_floor()

    def shut(self, first: int, end: int) -> None:
        """Hold a span at zero, absorbing any residue that it carries."""
        if residue := {each: flow for each, flow in self.basis.flows.items() if first <= each < end}:
            self.absorb(residue)
        self.capacity[first:end], self._movable[first:end] = 0, False

    def open(self, first: int, end: int) -> None:
        self.capacity[first:end], self._movable[first:end] = self.program.capacity[first:end], True

    def freeze(self) -> int:
        """Hold each variable whose reduced cost is not zero where it stands. Returns how many there were."""
        frozen = self._priced[self._reduced_costs != 0]
        self._movable[frozen] = False
        return len(frozen)

    def moving_variables(self) -> Mask | None:
        """The free nonbasic variables, and the basic ones that follow them. None while there are too many to try."""
        moving, basis = self._movable.copy(), self.basis
        moving[basis.variables] = False
        free = moving.nonzero()[0].tolist()
        if len(free) > _FEW_FREE:
            return None
        for variable in free:
            self._tick()
            moving[[each for each, fall in zip(basis.variables, basis.falls(variable)) if fall]] = True
        return moving

    def held(self) -> tuple[Indices, Indices]:
        """The variables that were frozen or shut: those at zero, and those at their upper bound."""
        held = np.flatnonzero(~self._movable & (self.program.capacity != 0))
        is_full = np.isin(held, list(self.basis.full))
        return held[~is_full], held[is_full]

    def set_movable(self, variables: Indices, movable: bool) -> None:
        self._movable[variables] = movable

    def excess(self) -> dict[int, int]:
        """How far each basic variable is outside its bounds, over the determinant."""
        excess = zip(self.basis.variables, self.basis.excess(self.capacity))
        return {variable: amount for variable, amount in excess if amount}

    def move_to(self, basis: Basis) -> None:
        """For a caller that chooses its own pivots."""
        self.basis = basis

    def at_floor(self) -> bool:
        if self.seeking:
            excess = self.basis.excess(self.capacity)
            self._basic_cost = [(amount > 0) - (amount < 0) for amount in excess]
            self.objective = sum(map(abs, excess))
        else:
            self._basic_cost = self._cost[self.basis.variables].tolist()
            self.objective = sum(self._cost[variable] * flow for variable, flow in self.basis.flows.items())
        return self._is_flow and not self.objective

    def multipliers(self) -> Integers:
        self.duals = self.basis.multipliers(self._basic_cost)
        return self.duals

    def criteria(self, multipliers: Integers) -> Indices:
        """Where among the priced variables the improving ones stand."""
        direction = self._movable.astype(np.intp)
        direction[list(self.basis.full)] *= -1
        direction[self.basis.variables] = 0
        self._priced = direction.nonzero()[0]
        reduced_costs = []
        for part in np.array_split(self._priced, 1 + len(self._priced) // _PRICED_AT_ONCE):
            self._tick()
            reduced_costs.append(self.reduced_costs_of(part) * direction[part].astype(object))
        self._reduced_costs = np.concatenate(reduced_costs)
        return (self._reduced_costs < 0).nonzero()[0]

    def reduced_costs_of(self, variables: Indices) -> Integers:
        return np.asarray(self._cost[variables] * self.basis.determinant - self.program.weights(self.duals, variables))

    def is_optimal(self, criteria: Indices) -> bool:
        return not len(criteria)

    def entering(self, criteria: Indices) -> Iterator[int]:
        """The least reduced cost, a slack's taken per unit of its row's largest entry."""
        variables = self._priced[criteria]
        scores = self._reduced_costs[criteria] * self.program.reach[variables]
        yield int(variables[0 if self._stall.cycling else scores.argmin()])

    def change_basis(self, entering: int) -> None:
        """Degenerate ties go by a shift of the right side, as in the float ratio test; in a cycle, by Bland's rule."""
        basis = self.basis
        stops = basis.blockers(entering, self.capacity)
        if len(stops) > 1 and not stops[0].distance and not self._stall.cycling:
            self._shift = self._shift or self._inward_shift()
            perturbation = basis.solve(self._shift)
            stops = least_ratios(
                [
                    each._replace(distance=perturbation[each.position] * bool(self.capacity[each.variable]))
                    for each in stops
                ]
            )
            stops = [stop._replace(distance=0) for stop in stops]
        self.basis = basis.after(entering, min(stops))
        self._stall.note(basis, self.basis, moved=stops[0].distance != 0)
        if stops[0].distance:
            self._shift = []

    def _aim(self, cost: Integers, seeking: bool, is_flow: bool) -> None:
        self._cost, self.seeking, self._is_flow, self._stall = cost, seeking, is_flow, Stall()
        self._shift = []

    def _inward_shift(self) -> list[int]:
        """A change of the right side that moves each basic variable away from its bounds by an uneven amount."""
        shift, draw = [0] * self.program.size, random.Random(0).randrange
        for variable, value in zip(self.basis.variables, self.basis.values):
            inward = -1 if value > 0 else bool(self.capacity[variable])
            amount = draw(_UNEVEN, 2 * _UNEVEN) * self.program.reach[variable] * inward
            for row, entry in self.program.column(variable):
                shift[row] += entry * amount
        return shift

    def absorb(self, amounts: dict[int, int]) -> None:
        """Take rounding residue, over the determinant, off some variables and off the right side."""
        program, basis = self.program, self.basis
        shared = gcd(basis.determinant, *amounts.values())
        finer = basis.determinant // shared
        self.capacity[self.capacity != UNBOUNDED] *= finer
        program.take_off({variable: amount // shared for variable, amount in amounts.items()}, finer)
        self.basis = Basis(program, basis.variables, basis.full.difference(amounts), lambda: None)
        self.basis.tick = self._tick
