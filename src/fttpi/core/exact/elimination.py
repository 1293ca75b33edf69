"""Sparse, fraction-free Gaussian elimination.

Clearing an entry replaces a row by `(p * row - e * pivot row) / g`, where g is the common factor
of the result, so every number stays a whole one of modest size. A solution times the
determinant is whole (Cramer), and so is any of these rows times it. That makes every division
in `solve` exact.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator, Sequence
from math import gcd

Equation = dict[int, int]  # unknown -> coefficient


class Elimination:
    """Consumes `equations`. `pivots` pairs a largest independent set of equations and unknowns."""

    def __init__(self, equations: list[Equation], tick: Callable[[], None]) -> None:
        self.pivots: list[tuple[int, int]] = []
        self.determinant = 1  # in absolute value
        self._equations = equations
        self._clearings: list[tuple[int, int, int, int, int]] = []
        self._holders: dict[int, set[int]] = {}
        for row, equation in enumerate(equations):
            for unknown in equation:
                self._holders.setdefault(unknown, set()).add(row)
        self._singles = [row for row, equation in enumerate(equations) if len(equation) == 1]
        grown, shrunk = [1] * len(equations), [1] * len(equations)
        for row, unknown in self._choose_pivots():
            tick()
            self.pivots.append((row, unknown))
            self.determinant = abs(self.determinant * equations[row][unknown] * shrunk[row] // grown[row])
            for each in equations[row]:
                self._holders[each].discard(row)
            for other in self._holders.pop(unknown):
                times, divisor = self._clear(other, row, unknown)
                grown[other] *= times
                shrunk[other] *= divisor

    def solve(self, rhs: Sequence[int]) -> list[int]:
        """The solution of a square, nonsingular system, times the determinant."""
        sides = [value * self.determinant for value in rhs]
        for other, row, times, entry, divisor in self._clearings:
            if sides[other] or sides[row]:
                sides[other] = (times * sides[other] - entry * sides[row]) // divisor
        solution = [0] * len(sides)
        for row, unknown in reversed(self.pivots):
            total, equation = sides[row], self._equations[row]
            for each, coefficient in equation.items():
                if solution[each]:
                    total -= coefficient * solution[each]
            solution[unknown] = total // equation[unknown]
        return solution

    def _choose_pivots(self) -> Iterator[tuple[int, int]]:
        """Lone unknowns first, then the rarest unknown in its shortest equation: both keep fill low."""
        equations, holders = self._equations, self._holders
        rarest = [(len(rows), unknown) for unknown, rows in holders.items()]
        heapq.heapify(rarest)
        while rarest:
            if self._singles:
                row = self._singles.pop()
                unknown = next(iter(equations[row]), -1)
                if row not in holders.get(unknown, ()):
                    continue
            else:
                count, unknown = heapq.heappop(rarest)
                if not count or count != len(holders.get(unknown, ())):
                    continue
                row = min(holders[unknown], key=lambda each: (len(equations[each]), each))
            yield row, unknown
            for each in equations[row]:
                if each in holders:
                    heapq.heappush(rarest, (len(holders[each]), each))

    def _clear(self, other: int, row: int, unknown: int) -> tuple[int, int]:
        source, target, holders = self._equations[row], self._equations[other], self._holders
        entry = target.pop(unknown)
        shared = gcd(source[unknown], entry)
        times, entry = source[unknown] // shared, entry // shared
        if times != 1:
            for each in target:
                target[each] *= times
        for each, coefficient in source.items():
            if each != unknown:
                if value := target.get(each, 0) - entry * coefficient:
                    target[each] = value
                    holders[each].add(other)
                else:
                    del target[each]
                    holders[each].discard(other)
        divisor = gcd(*target.values()) or 1
        if divisor > 1:
            for each in target:
                target[each] //= divisor
        if len(target) == 1:
            self._singles.append(other)
        self._clearings.append((other, row, times, entry, divisor))
        return times, divisor
