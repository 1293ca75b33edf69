"""The inverse of a small basis matrix B, held whole.

With few rows, a pivot's time goes on numpy's calls and not on arithmetic, and this form needs the fewest.
A pivot at position p with the column d = B^-1 a and the row r of B^-1 takes `(d - e_p) r / d[p]` off the
inverse. The two vectors wait in `columns` and `rows`, and every `_BATCH` pivots they are multiplied out together:

    B^-1 = inverse.T - columns.T @ rows
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.algebra.dense import independent_part, subtract_product
from fttpi.core.floating.program import ScaledProgram
from fttpi.model.arrays import Floats, Indices, sum_by

_BATCH = 64


class SmallBasis:
    """See `basis.Basis`."""

    def __init__(self, program: ScaledProgram, variables: Indices) -> None:
        self._program, self.variables = program, variables
        self.rebuild()

    @classmethod
    def of(cls, program: ScaledProgram, wanted: Indices, least_pivot: float) -> SmallBasis:
        """As many of `wanted` as are independent, logicals first and then earlier ones, and logicals for the rest."""
        variables, routes = np.arange(program.size), wanted[wanted >= program.size]
        is_vacant = np.ones(program.size, bool)
        is_vacant[wanted[wanted < program.size]] = False
        rows, columns = independent_part(_transposed(program, routes).T[is_vacant], least_pivot)
        variables[is_vacant.nonzero()[0][rows]] = routes[columns]
        return cls(program, variables)

    def rebuild(self) -> None:
        self._inverse: Floats = np.linalg.inv(_transposed(self._program, self.variables)).astype(float, copy=False)
        self._store = np.zeros((2, _BATCH, self._program.size))
        self._wait_for(0)

    def solve(self, rhs: Floats) -> Floats:
        solution: Floats = rhs.dot(self._inverse) - self._rows.dot(rhs).dot(self._columns)
        return solution

    def solve_transposed(self, costs: Floats) -> Floats:
        solution: Floats = self._inverse.dot(costs) - self._columns.dot(costs).dot(self._rows)
        return solution

    def column(self, variable: int) -> Floats:
        rows, entries = self._program.rows[:, variable], self._program.entries[:, variable]
        column: Floats = entries.dot(self._inverse.take(rows, 0))
        column -= self._rows.take(rows, 1).dot(entries).dot(self._columns)
        return column

    def row(self, position: int) -> Floats:
        row: Floats = self._inverse[:, position] - self._columns[:, position].dot(self._rows)
        return row

    def replace(self, position: int, variable: int, column: Floats, row: Floats) -> int:
        count = len(self._rows)
        if count == _BATCH:
            subtract_product(self._inverse, self._rows.T, self._columns)
            count = 0
        self._wait_for(count + 1)
        self.variables[position] = variable
        np.divide(row, column.item(position), out=self._rows[count])
        self._columns[count] = column
        self._columns[count, position] -= 1
        return position

    def _wait_for(self, pivots: int) -> None:
        self._rows, self._columns = self._store[0, :pivots], self._store[1, :pivots]


def _transposed(program: ScaledProgram, variables: Indices) -> Floats:
    """A row for each variable, with its column's entries."""
    places = program.rows.take(variables, 1) + program.size * np.arange(len(variables))
    entries = sum_by(places.ravel(), program.entries.take(variables, 1).ravel(), len(variables) * program.size)
    return entries.reshape(len(variables), program.size)
