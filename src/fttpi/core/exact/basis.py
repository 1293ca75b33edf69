"""A basic solution in integers, and Step 9 on it.

Every quantity is a numerator over `determinant`, the absolute determinant of the basis. A basis
is factored afresh and never changed, so an interrupted pivot leaves the last one whole.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fttpi.core.exact.elimination import Elimination, Equation
from fttpi.core.exact.program import UNBOUNDED, Program
from fttpi.model.arrays import Integers

Tick = Callable[[], None]


class Basis:
    def __init__(self, program: Program, wanted: Iterable[int], full: Iterable[int], tick: Tick) -> None:
        """A largest independent part of `wanted`, completed with logicals. Those in `full` are at capacity."""
        self.program, self.tick = program, tick
        self.variables = list(wanted)
        self._factors = self._factor()
        if not len(self._factors.pivots) == len(self.variables) == program.size:
            covered = {row for row, _ in self._factors.pivots}
            self.variables = [self.variables[position] for _, position in self._factors.pivots]
            self.variables += [row for row in range(program.size) if row not in covered]
            self._factors = self._factor()
        self.full = frozenset(full).difference(self.variables)
        self.determinant = self._factors.determinant
        left = program.rhs.tolist()
        for variable in self.full:
            for row, entry in program.column(variable):
                left[row] -= entry * program.capacity[variable]
        self.values = self._factors.solve(left)

    def flows(self) -> dict[int, int]:
        """Every variable that is not zero, over the determinant."""
        flows = {variable: value for variable, value in zip(self.variables, self.values) if value}
        return flows | {variable: self.program.capacity[variable] * self.determinant for variable in self.full}

    def multipliers(self, costs: Sequence[int]) -> Integers:
        """Step 5, for the basic variables' costs."""
        return np.array(self._transposed.solve(costs) if any(costs) else [0] * len(costs), object)

    def excess(self, capacity: Integers) -> list[int]:
        """How far each basic variable is above its capacity, or (negative) below zero."""
        return [
            value if value < 0 else 0 if most == UNBOUNDED else max(value - most * self.determinant, 0)
            for value, most in zip(self.values, capacity[self.variables])
        ]

    def after(self, entering: int, capacity: Integers, precedence: Callable[[int], Any]) -> tuple[Basis, bool]:
        """Step 9: the next basis, and whether the plan moved. Of tied variables, the least by `precedence` leaves.

        A variable outside its bounds stops the step where it comes back to them.
        """
        rhs = [0] * self.program.size
        for row, entry in self.program.column(entering):
            rhs[row] = -entry if entering in self.full else entry
        stops = []  # distance, rate, the variable, and whether it stops at capacity
        if capacity[entering] != UNBOUNDED:
            stops.append((capacity[entering], 1, entering, entering not in self.full))
        for variable, value, fall in zip(self.variables, self.values, self._factors.solve(rhs)):
            most = None if capacity[variable] == UNBOUNDED else capacity[variable] * self.determinant
            over = most is not None and value > most
            if fall > 0 and value >= 0:
                stops.append(
                    (value - most, fall, variable, most > 0)
                    if most is not None and over
                    else (value, fall, variable, False)
                )
            elif fall < 0 and value < 0:
                stops.append((-value, -fall, variable, False))
            elif fall < 0 and most is not None and not over:
                stops.append((most - value, -fall, variable, most > 0))
        stops.sort(key=lambda stop: precedence(stop[2]))
        first = stops[0]
        for stop in stops:
            if stop[0] * first[1] < first[0] * stop[1]:
                first = stop
        distance, _, leaving, at_capacity = first
        variables = [entering if variable == leaving else variable for variable in self.variables]
        full = self.full - {entering} | ({leaving} if at_capacity else set())
        return Basis(self.program, variables, full, self.tick), distance > 0

    @cached_property
    def _transposed(self) -> Elimination:
        return Elimination([dict(self.program.column(variable)) for variable in self.variables], self.tick)

    def _factor(self) -> Elimination:
        equations: list[Equation] = [{} for _ in range(self.program.size)]
        for position, variable in enumerate(self.variables):
            for row, entry in self.program.column(variable):
                equations[row][position] = entry
        return Elimination(equations, self.tick)
