"""A basic solution in integers, and Step 9 on it.

Every quantity is a numerator over `determinant`, the absolute determinant of the basis. A basis
is factored afresh and never changed, so an interrupted pivot leaves the last one whole.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fttpi.core.exact.elimination import Elimination, Equation
from fttpi.core.exact.program import UNBOUNDED, ExactProgram
from fttpi.model.arrays import Integers
from fttpi.model.numbers import nearest_float

Tick = Callable[[], None]


class Stop(NamedTuple):
    """A variable that would end the step after `distance / fall`."""

    variable: int
    position: int  # -1 for the entering variable itself
    distance: int
    fall: int
    at_capacity: bool


def least_ratios(stops: list[Stop]) -> list[Stop]:
    if len(stops) > 1:  # rounding keeps the order, and products of long integers are dear
        rough = [nearest_float(abs(stop.distance), abs(stop.fall)) * _sign(stop) for stop in stops]
        lowest = min(rough)
        stops = [stop for stop, ratio in zip(stops, rough) if ratio == lowest]
    least = stops[:1]
    for stop in stops[1:]:
        order = (stop.distance * least[0].fall - least[0].distance * stop.fall) * stop.fall * least[0].fall
        if order <= 0:
            least = [stop] if order else [*least, stop]
    return least


def _sign(stop: Stop) -> int:
    return 1 if (stop.distance >= 0) == (stop.fall > 0) else -1


class Basis:
    def __init__(self, program: ExactProgram, wanted: Iterable[int], full: Iterable[int], tick: Tick) -> None:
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

    @cached_property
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

    def solve(self, rhs: Sequence[int]) -> list[int]:
        return self._factors.solve(rhs)

    def falls(self, entering: int) -> list[int]:
        """How far each basic variable drops for a unit that `entering` moves off its bound."""
        rhs = [0] * self.program.size
        for row, entry in self.program.column(entering):
            rhs[row] = -entry if entering in self.full else entry
        return self.solve(rhs)

    def blockers(self, entering: int, capacity: Integers) -> list[Stop]:
        """Step 9's ratio test: the variables that stop the step first, in a tie if there are several.

        A variable outside its bounds stops the step where it comes back to them.
        """
        stops = []
        if capacity[entering] != UNBOUNDED:
            stops.append(Stop(entering, -1, capacity[entering], 1, entering not in self.full))
        for position, (variable, value, fall) in enumerate(zip(self.variables, self.values, self.falls(entering))):
            if fall:
                bounds = [0] if capacity[variable] == UNBOUNDED else [0, capacity[variable] * self.determinant]
                if fall > 0 and value >= 0:
                    bound = bounds[-1] if value > bounds[-1] else 0
                elif fall < 0 and (value < 0 or (len(bounds) == 2 and value <= bounds[1])):
                    bound = 0 if value < 0 else bounds[1]
                else:
                    continue
                stops.append(Stop(variable, position, value - bound, fall, bound > 0))
        return least_ratios(stops)

    def after(self, entering: int, stop: Stop) -> Basis:
        variables = [entering if variable == stop.variable else variable for variable in self.variables]
        full = self.full - {entering} | ({stop.variable} if stop.at_capacity else set())
        return Basis(self.program, variables, full, self.tick)

    @property
    def identity(self) -> tuple[frozenset[int], frozenset[int]]:
        return frozenset(self.variables), self.full

    @cached_property
    def _transposed(self) -> Elimination:
        return Elimination([dict(self.program.column(variable)) for variable in self.variables], self.tick)

    def _factor(self) -> Elimination:
        equations: list[Equation] = [{} for _ in range(self.program.size)]
        for position, variable in enumerate(self.variables):
            for row, entry in self.program.column(variable):
                equations[row][position] = entry
        return Elimination(equations, self.tick)
