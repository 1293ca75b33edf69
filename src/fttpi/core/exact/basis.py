"""This module holds a basic solution in integers, and does the ratio test of the paper's Step 9 on it.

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

Tick = Callable[[], None]  # It is called during long work, and raises when the time is up.

# This is the position of a stop that is the entering variable itself, at its other bound.
_NOT_BASIC = -1


class Stop(NamedTuple):
    """A stop is a variable that would reach a bound, and so end the step, after a length of `distance / fall`."""

    variable: int
    position: int  # in the basis, or `_NOT_BASIC`
    distance: int  # its value less that bound
    fall: int  # how far it drops for each unit of the step
    at_capacity: bool  # that bound is its upper one


def least_ratios(stops: list[Stop]) -> list[Stop]:
    """Return the `stops`, or blocking variables, that tie for the shortest step `distance / fall`, compared exactly."""
    if len(stops) > 1:
        # Products of long integers are dear. Rounding keeps the order, so floats can rule out most of the stops.
        rounded = [nearest_float(abs(stop.distance), abs(stop.fall)) * _sign_of_ratio(stop) for stop in stops]
        lowest = min(rounded)
        stops = [stop for stop, ratio in zip(stops, rounded) if ratio == lowest]
    least = stops[:1]
    for stop in stops[1:]:
        best = least[0]
        # This has the sign of the stop's ratio less the best's, whatever the signs of their falls.
        difference = (stop.distance * best.fall - best.distance * stop.fall) * stop.fall * best.fall
        if difference < 0:
            least = [stop]
        elif difference == 0:
            least.append(stop)
    return least


def _sign_of_ratio(stop: Stop) -> int:
    """Return the sign of `stop.distance / stop.fall`, without dividing."""
    return 1 if (stop.distance >= 0) == (stop.fall > 0) else -1


class ExactBasis:
    """A basis holds the basic `variables`, their `values`, and the nonbasic variables that are `full`, at capacity."""

    def __init__(self, program: ExactProgram, wanted: Iterable[int], full: Iterable[int], tick: Tick) -> None:
        """Build a basis from a largest independent part of `wanted`, with logicals for the rest, and solve it.

        The variables in `full` stand at their capacity, unless they are basic. `tick` is called during long work, and
        raises when the time is up.
        """
        self.program = program
        self.tick = tick
        self.variables = list(wanted)
        self._factors = self._factor()
        is_a_basis = len(self._factors.pivots) == len(self.variables) == program.row_count
        if not is_a_basis:
            covered_rows = {row for row, _ in self._factors.pivots}
            self.variables = [self.variables[position] for _, position in self._factors.pivots]
            self.variables += [row for row in range(program.row_count) if row not in covered_rows]
            self._factors = self._factor()
        self.full = frozenset(full).difference(self.variables)
        self.determinant = self._factors.determinant
        basic_rhs = program.rhs.tolist()
        for variable in self.full:
            for row, entry in program.column(variable):
                basic_rhs[row] -= entry * program.capacity[variable]
        self.values = self._factors.solve(basic_rhs)

    @cached_property
    def flows(self) -> dict[int, int]:
        """Return the value of every variable that is not zero, as a numerator over `determinant`."""
        flows = {variable: value for variable, value in zip(self.variables, self.values) if value}
        return flows | {variable: self.program.capacity[variable] * self.determinant for variable in self.full}

    def multipliers(self, costs: Sequence[int]) -> Integers:
        """Return the duals (Step 5) for the basic variables' `costs`, as numerators over `determinant`."""
        return np.array(self._transposed_factors.solve(costs) if any(costs) else [0] * len(costs), object)

    def excess(self, capacity: Integers) -> list[int]:
        """Return how far each basic variable is above its `capacity`, or, as a negative number, below zero.

        A variable within its bounds has 0. The results go by position, and are numerators over `determinant`.
        """
        excess = []
        for value, most in zip(self.values, capacity[self.variables]):
            if value < 0:
                excess.append(value)
            elif most == UNBOUNDED:
                excess.append(0)
            else:
                excess.append(max(value - most * self.determinant, 0))
        return excess

    def solve(self, rhs: Sequence[int]) -> list[int]:
        """Return `B^-1 rhs`, where B is the basis matrix, as numerators over `determinant`."""
        return self._factors.solve(rhs)

    def fall_rates(self, entering: int) -> list[int]:
        """Return how far each basic variable drops for each unit that `entering` moves off its bound.

        The rates go by position, and are numerators over `determinant`. A full variable moves down, so its column is
        negated.
        """
        rhs = [0] * self.program.row_count
        for row, entry in self.program.column(entering):
            rhs[row] = -entry if entering in self.full else entry
        return self.solve(rhs)

    def blockers(self, entering: int, capacity: Integers) -> list[Stop]:
        """Do the ratio test of Step 9, and return all the variables that tie to stop `entering` first.

        A variable outside its bounds stops the step where it comes back to them, and never if it moves further out.
        """
        stops = []
        if capacity[entering] != UNBOUNDED:
            stops.append(Stop(entering, _NOT_BASIC, capacity[entering], fall=1, at_capacity=entering not in self.full))
        for position, (variable, value, fall) in enumerate(zip(self.variables, self.values, self.fall_rates(entering))):
            if not fall:
                continue
            is_bounded = capacity[variable] != UNBOUNDED
            upper = capacity[variable] * self.determinant if is_bounded else UNBOUNDED
            is_above = is_bounded and value > upper
            if fall > 0 and value >= 0:
                bound = upper if is_above else 0
            elif fall < 0 and value < 0:
                bound = 0
            elif fall < 0 and is_bounded and not is_above:
                bound = upper
            else:
                continue
            stops.append(Stop(variable, position, value - bound, fall, at_capacity=bound > 0))
        return least_ratios(stops)

    def after_pivot(self, entering: int, stop: Stop) -> ExactBasis:
        """Return the basis that results when `entering` moves until the blocking variable `stop` reaches its bound."""
        variables = [entering if variable == stop.variable else variable for variable in self.variables]
        newly_full = {stop.variable} if stop.at_capacity else set()
        return ExactBasis(self.program, variables, (self.full - {entering}) | newly_full, self.tick)

    @property
    def identity(self) -> tuple[frozenset[int], frozenset[int]]:
        """Return a key that two bases share only if they have the same basic variables and the same full ones."""
        return frozenset(self.variables), self.full

    @cached_property
    def _transposed_factors(self) -> Elimination:
        """Return the elimination of the transposed basis matrix, from which the duals are solved."""
        return Elimination([dict(self.program.column(variable)) for variable in self.variables], self.tick)

    def _factor(self) -> Elimination:
        """Eliminate the equations of the rows, whose unknowns are the positions in `variables`."""
        equations: list[Equation] = [{} for _ in range(self.program.row_count)]
        for position, variable in enumerate(self.variables):
            for row, entry in self.program.column(variable):
                equations[row][position] = entry
        return Elimination(equations, self.tick)
