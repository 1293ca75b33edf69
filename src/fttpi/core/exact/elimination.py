"""This module does sparse, fraction-free Gaussian elimination.

Clearing an entry e under a pivot p replaces a row by `(p * row - e * pivot row) / g`, where g is the common factor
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
    """An elimination brings some equations to triangular form, and can then solve them for any right side.

    `pivots` pairs the rows and the unknowns of a largest independent set, whose absolute `determinant` is kept.
    """

    def __init__(self, equations: list[Equation], tick: Callable[[], None]) -> None:
        """Bring `equations` to triangular form in place, and record the row operations so that `solve` can repeat them.

        Each equation maps its unknowns to integer coefficients. `tick` is called before each pivot, to check the time.
        """
        self.pivots: list[tuple[int, int]] = []
        self.determinant = 1
        self._equations = equations
        # Each is (row, pivot_row, multiplier, pivot_multiplier, divisor). Plain tuples are the quickest to build.
        self._row_operations: list[tuple[int, int, int, int, int]] = []
        self._rows_with: dict[int, set[int]] = {}  # by unknown, among the rows and unknowns that have no pivot yet
        for row, equation in enumerate(equations):
            for unknown in equation:
                self._rows_with.setdefault(unknown, set()).add(row)
        self._singleton_rows = [row for row, equation in enumerate(equations) if len(equation) == 1]

        # The determinant is the product of the pivots, with the scaling of their rows undone.
        multiplied_by = [1] * len(equations)
        divided_by = [1] * len(equations)
        for pivot_row, pivot_unknown in self._choose_pivots():
            tick()
            self.pivots.append((pivot_row, pivot_unknown))
            pivot = equations[pivot_row][pivot_unknown]
            self.determinant = abs(self.determinant * pivot * divided_by[pivot_row] // multiplied_by[pivot_row])
            for unknown in equations[pivot_row]:
                self._rows_with[unknown].discard(pivot_row)
            for row in self._rows_with.pop(pivot_unknown):
                multiplier, divisor = self._clear(row, pivot_row, pivot_unknown)
                multiplied_by[row] *= multiplier
                divided_by[row] *= divisor

    def solve(self, rhs: Sequence[int]) -> list[int]:
        """Return the solution for the right side `rhs`, times the determinant. The equations must be nonsingular.

        The recorded row operations are applied to the right side, and back substitution follows. By Cramer's rule, the
        factor of the determinant makes every division exact.
        """
        sides = [value * self.determinant for value in rhs]
        for row, pivot_row, multiplier, pivot_multiplier, divisor in self._row_operations:
            if sides[row] or sides[pivot_row]:
                sides[row] = (multiplier * sides[row] - pivot_multiplier * sides[pivot_row]) // divisor
        solution = [0] * len(sides)
        for row, pivot_unknown in reversed(self.pivots):
            equation = self._equations[row]
            remainder = sides[row]
            for unknown, coefficient in equation.items():
                if solution[unknown]:
                    remainder -= coefficient * solution[unknown]
            solution[pivot_unknown] = remainder // equation[pivot_unknown]
        return solution

    def _choose_pivots(self) -> Iterator[tuple[int, int]]:
        """Yield the row and the unknown of each pivot. The caller eliminates each before it asks for the next.

        An equation with one unknown comes first, and otherwise the rarest unknown in its shortest equation. Both keep
        the fill low. An item of either queue that has gone out of date is skipped when its turn comes.
        """
        equations, rows_with = self._equations, self._rows_with
        by_rarity = [(len(rows), unknown) for unknown, rows in rows_with.items()]
        heapq.heapify(by_rarity)
        while by_rarity:
            if self._singleton_rows:
                row = self._singleton_rows.pop()
                if not equations[row]:
                    continue
                unknown = next(iter(equations[row]))
                if row not in rows_with.get(unknown, ()):
                    continue
            else:
                count, unknown = heapq.heappop(by_rarity)
                if not count or count != len(rows_with.get(unknown, ())):
                    continue
                row = min(rows_with[unknown], key=lambda candidate: (len(equations[candidate]), candidate))
            yield row, unknown
            for other in equations[row]:
                if other in rows_with:
                    heapq.heappush(by_rarity, (len(rows_with[other]), other))

    def _clear(self, row: int, pivot_row: int, pivot_unknown: int) -> tuple[int, int]:
        """Remove the pivot's unknown from `row`, and return what that row was multiplied by and then divided by.

        The row becomes `(multiplier * row - pivot_multiplier * pivot row) / divisor`. The divisor is the common factor
        of the result, which keeps the integers short.
        """
        equation, pivot_equation = self._equations[row], self._equations[pivot_row]
        rows_with = self._rows_with
        entry = equation.pop(pivot_unknown)
        pivot = pivot_equation[pivot_unknown]
        common_factor = gcd(pivot, entry)
        multiplier = pivot // common_factor
        pivot_multiplier = entry // common_factor
        if multiplier != 1:
            for unknown in equation:
                equation[unknown] *= multiplier
        for unknown, coefficient in pivot_equation.items():
            if unknown != pivot_unknown:
                value = equation.get(unknown, 0) - pivot_multiplier * coefficient
                if value:
                    equation[unknown] = value
                    rows_with[unknown].add(row)
                else:
                    del equation[unknown]
                    rows_with[unknown].discard(row)
        divisor = gcd(*equation.values()) or 1
        if divisor > 1:
            for unknown in equation:
                equation[unknown] //= divisor
        if len(equation) == 1:
            self._singleton_rows.append(row)
        self._row_operations.append((row, pivot_row, multiplier, pivot_multiplier, divisor))
        return multiplier, divisor
