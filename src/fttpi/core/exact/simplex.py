"""Steps 5-9 in integers, for a scalar objective. The notation is that of the float simplex."""

from __future__ import annotations

import random
from collections.abc import Iterator
from math import gcd

import numpy as np

from fttpi.core.exact.basis import Basis, Tick, least_ratios
from fttpi.core.exact.program import UNBOUNDED
from fttpi.model.arrays import Indices, Integers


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
    def __init__(self, basis: Basis, tick: Tick) -> None:
        self.basis, self.program, self._tick = basis, basis.program, tick
        self.capacity = self.program.capacity.copy()
        self.movable = np.asarray(self.capacity != 0, bool)
        self.cost: Integers = np.zeros(len(self.capacity), object)
        self.prices: Integers = np.zeros(self.program.size, object)
        self.priced: Indices = np.zeros(0, np.intp)
        self.gains: Integers = np.zeros(0, object)
        self.objective = 0  # over the basis's determinant
        self._basic_cost: list[int] = []
        self.aim()

    def aim(self, *, seeking: bool = False, is_flow: bool = True) -> None:
        self.seeking, self._is_flow, self._stall = seeking, is_flow, Stall()
        self._shift: list[int] = []

    def at_floor(self) -> bool:
        if self.seeking:
            excess = self.basis.excess(self.capacity)
            self._basic_cost = [(amount > 0) - (amount < 0) for amount in excess]
            self.objective = sum(map(abs, excess))
        else:
            self._basic_cost = self.cost[self.basis.variables].tolist()
            self.objective = sum(self.cost[variable] * flow for variable, flow in self.basis.flows().items())
        return self._is_flow and not self.objective

    def multipliers(self) -> Integers:
        self.prices = self.basis.multipliers(self._basic_cost)
        return self.prices

    def criteria(self, multipliers: Integers) -> Indices:
        """Where among `priced` the improving variables stand."""
        direction = self.movable.astype(np.intp)
        direction[list(self.basis.full)] *= -1
        direction[self.basis.variables] = 0
        self.priced = direction.nonzero()[0]
        gains = []
        for part in np.array_split(self.priced, 1 + len(self.priced) // 20_000):
            self._tick()
            gains.append(self.gains_of(part) * direction[part].astype(object))
        self.gains = np.concatenate(gains)
        return (self.gains > 0).nonzero()[0]

    def gains_of(self, variables: Indices) -> Integers:
        gains: Integers = self.program.weights(self.prices, variables) - self.cost[variables] * self.basis.determinant
        return gains

    def is_optimal(self, criteria: Indices) -> bool:
        return not len(criteria)

    def entering(self, criteria: Indices) -> Iterator[int]:
        """The largest gain, a slack's taken per unit of its row's largest entry."""
        variables = self.priced[criteria]
        yield int(
            variables[0 if self._stall.cycling else (self.gains[criteria] * self.program.reach[variables]).argmax()]
        )

    def change_basis(self, entering: int) -> None:
        """Degenerate ties go by a shift of the right side, as in the float ratio test; in a cycle, by Bland's rule."""
        basis = self.basis
        stops = basis.blockers(entering, self.capacity)
        if len(stops) > 1 and not stops[0].distance and not self._stall.cycling:
            self._shift = self._shift or self._inward_shift()
            shadow = basis.solve(self._shift)
            stops = least_ratios(
                [each._replace(distance=shadow[each.position] * bool(self.capacity[each.variable])) for each in stops]
            )
            stops = [stop._replace(distance=0) for stop in stops]
        self.basis = basis.after(entering, min(stops))
        self._stall.note(basis, self.basis, moved=stops[0].distance != 0)
        if stops[0].distance:
            self._shift = []

    def _inward_shift(self) -> list[int]:
        """A change of the right side that moves each basic variable away from its bounds by an uneven amount."""
        shift, draw = [0] * self.program.size, random.Random(0).randrange
        for variable, value in zip(self.basis.variables, self.basis.values):
            amount = (
                draw(2**20, 2**21) * self.program.reach[variable] * (-1 if value > 0 else bool(self.capacity[variable]))
            )
            for row, entry in self.program.column(variable):
                shift[row] += entry * amount
        return shift

    def absorb(self, amounts: dict[int, int]) -> None:
        """Take rounding residue, over the determinant, off some variables and off the right side."""
        program, basis = self.program, self.basis
        shared = gcd(basis.determinant, *amounts.values())
        finer = basis.determinant // shared
        program.rhs, program.denominator = program.rhs * finer, program.denominator * finer
        for capacity in (self.capacity, program.capacity):
            capacity[capacity != UNBOUNDED] *= finer
        for variable, amount in amounts.items():
            for row, entry in program.column(variable):
                program.rhs[row] -= entry * (amount // shared)
        self.basis = Basis(program, basis.variables, basis.full.difference(amounts), lambda: None)
        self.basis.tick = self._tick
