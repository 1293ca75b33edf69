"""A small basis holds the whole inverse of the basis matrix B.

With few rows, a pivot's time goes on numpy's calls and not on arithmetic, and this form needs the fewest calls.
A pivot at position p with the column d = B^-1 a and the row r of B^-1 takes `(d - e_p) r / d[p]` off the
inverse. The two vectors wait in `pending_columns` and `pending_rows`, and every `_BATCH` pivots they are multiplied out
together. In between,

    B^-1 = inverse.T - pending_columns.T @ pending_rows
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.algebra.dense import independent_part, subtract_product
from fttpi.core.floating.program import ScaledProgram
from fttpi.model.arrays import Floats, Indices, sum_by

# The updates of so many pivots are applied to the inverse in one matrix product.
_BATCH = 64


class SmallBasis:
    """A small basis is a `FloatBasis` that holds the whole inverse."""

    def __init__(self, program: ScaledProgram, variables: Indices) -> None:
        """Invert the columns of `variables`, which must form a basis."""
        self._program = program
        self.variables = variables
        self.rebuild()

    @classmethod
    def of(cls, program: ScaledProgram, wanted: Indices, least_pivot: float) -> SmallBasis:
        """Build a basis from as many of `wanted` as are independent, and logicals for the rest.

        The wanted logicals come first, and then the earlier routes. A route whose pivot would not be above
        `least_pivot` counts as dependent.
        """
        routes = wanted[wanted >= program.row_count]
        is_vacant = np.ones(program.row_count, bool)
        is_vacant[wanted[wanted < program.row_count]] = False
        routes_on_vacant_rows = _transposed_columns(program, routes).T[is_vacant]
        rows, columns = independent_part(routes_on_vacant_rows, least_pivot)
        variables = np.arange(program.row_count)
        vacant_rows = is_vacant.nonzero()[0]
        variables[vacant_rows[rows]] = routes[columns]
        return cls(program, variables)

    def rebuild(self) -> None:
        """Invert B afresh from the program's own entries."""
        transposed = _transposed_columns(self._program, self.variables)
        self._inverse: Floats = np.linalg.inv(transposed).astype(float, copy=False)
        self._buffer = np.zeros((2, _BATCH, self._program.row_count))
        self._resize_pending(pivots=0)

    def solve(self, rhs: Floats) -> Floats:
        """Return `B^-1 rhs`, from the stored inverse (which is transposed) less the updates not yet applied to it."""
        solution: Floats = rhs.dot(self._inverse) - self._pending_rows.dot(rhs).dot(self._pending_columns)
        return solution

    def solve_transposed(self, costs: Floats) -> Floats:
        """Return `costs B^-1`, from the stored inverse (which is transposed) less the updates not yet applied to it."""
        solution: Floats = self._inverse.dot(costs) - self._pending_columns.dot(costs).dot(self._pending_rows)
        return solution

    def column(self, variable: int) -> Floats:
        """Return `B^-1` times a variable's column, from only the rows in which that column has entries."""
        rows, entries = self._program.rows[:, variable], self._program.entries[:, variable]
        column: Floats = entries.dot(self._inverse.take(rows, 0))
        column -= self._pending_rows.take(rows, 1).dot(entries).dot(self._pending_columns)
        return column

    def row(self, position: int) -> Floats:
        """Return one row of `B^-1`, from the stored inverse (which is transposed) less the updates not yet applied."""
        row: Floats = self._inverse[:, position] - self._pending_columns[:, position].dot(self._pending_rows)
        return row

    def replace(self, position: int, variable: int, column: Floats, row: Floats) -> int:
        """Bring in `variable` at `position`, by adding one pending update of the inverse. Return `position`.

        `column` is `B^-1` times the variable's column, and `row` is the position's row of `B^-1`. The update takes the
        outer product of `column - unit vector` and `row / pivot` off the inverse. A full batch of updates is applied in
        one product, which is quicker than one at a time.
        """
        count = len(self._pending_rows)
        if count == _BATCH:
            subtract_product(self._inverse, self._pending_rows.T, self._pending_columns)
            count = 0
        self._resize_pending(count + 1)
        self.variables[position] = variable
        np.divide(row, column.item(position), out=self._pending_rows[count])
        self._pending_columns[count] = column
        self._pending_columns[count, position] -= 1
        return position

    def _resize_pending(self, pivots: int) -> None:
        """Size the arrays of pending updates for so many `pivots`. They are views of one buffer, so nothing is copied.

        An update is pending until a whole batch of them is applied to the stored inverse.
        """
        self._pending_rows = self._buffer[0, :pivots]
        self._pending_columns = self._buffer[1, :pivots]


def _transposed_columns(program: ScaledProgram, variables: Indices) -> Floats:
    """Return a dense matrix that has each variable's column as a row."""
    places = program.rows.take(variables, 1) + program.row_count * np.arange(len(variables))  # in the flattened result
    entries = sum_by(places.ravel(), program.entries.take(variables, 1).ravel(), len(variables) * program.row_count)
    return entries.reshape(len(variables), program.row_count)
