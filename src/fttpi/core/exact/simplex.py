"""Steps 5-9 in integers, for a scalar objective. The notation is that of the float simplex."""

from __future__ import annotations

from collections.abc import Iterator
from math import gcd

import numpy as np

from fttpi.core.exact.basis import Basis, Tick
from fttpi.core.exact.program import UNBOUNDED
from fttpi.model.arrays import Indices, Integers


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
        self.seeking, self._is_flow, self._stalled = False, True, False

    def aim(self, *, seeking: bool = False, is_flow: bool = True) -> None:
        self.seeking, self._is_flow, self._stalled = seeking, is_flow, False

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
        """The largest gain; but the first variable during a stall, which with `change_basis` is Bland's rule."""
        yield int(self.priced[criteria[0 if self._stalled else self.gains[criteria].argmax()]])

    def change_basis(self, entering: int) -> None:
        self.basis, moved = self.basis.after(entering, self.capacity, lambda variable: variable)
        self._stalled = not moved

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
