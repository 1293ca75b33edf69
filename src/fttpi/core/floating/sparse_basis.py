"""A sparse basis holds sparse factors of the basis matrix B, and the pivots made since they were computed.

It serves problems with many sites on both sides. A pivot at position p with the column d = B^-1 a turns a solution x
into `x - t (d - e_p)`, where `t = x[p] / d[p]`. For all the pivots at once, with H holding each `d - e_p` as a row,

    B^-1 b = x - t H,     where x solves the factored basis and  L t = x[positions].

L is lower triangular: its row i is `H[:i, p_i]`, then `d[p_i]`. Its inverse is kept.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.algebra.sparse_lu import SparseFactors, SparseMatrix, independent_entries
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.tolerances import SMALL_PIVOT
from fttpi.model.arrays import Floats, Indices, sum_by

# The basis is factored afresh after so many pivots.
_MOST_PIVOTS = 100

# It is factored sooner if H has more entries than this for each row, since H then takes longer than the factors do.
_MOST_ENTRIES_PER_ROW = 12

# An entry of a column below this is what cancellation left, and is kept out of H.
_CANCELLED = 1e-14


class SparseBasis:
    """A sparse basis is a `FloatBasis` that holds sparse factors, and updates in product form."""

    def __init__(
        self, program: ScaledProgram, wanted: Indices, preferred_count: int, least_pivot: float = SMALL_PIVOT
    ) -> None:
        """Build a basis from as many of `wanted` as are independent, and logicals for the rest.

        The first `preferred_count` of them are preferred alike, and after those the earlier ones. A variable counts as
        dependent if its pivot would be below `least_pivot`.
        """
        self._program = program
        rows, columns = independent_entries(
            self._matrix_of(wanted), (program.row_count, len(wanted)), preferred_count, least_pivot
        )
        self.variables: Indices = np.arange(program.row_count)
        self.variables[rows] = wanted[columns]
        self.rebuild()

    def rebuild(self) -> None:
        """Factor B afresh from the program's own entries, and forget the updates."""
        self._factors = SparseFactors(self._matrix_of(self.variables), self._program.row_count)
        self._positions: Indices = np.zeros(0, np.intp)  # of the pivots since
        self._updates = SparseMatrix(self._positions, self._positions, np.zeros(0))  # H
        self._triangle_inverse = np.zeros((_MOST_PIVOTS, _MOST_PIVOTS))  # L^-1

    def solve(self, rhs: Floats) -> Floats:
        """Return `B^-1 rhs`: solve with the factors, and then apply the pivots made since.

        Each row of `_updates` is one pivot's column less the unit vector of its position. `_triangle_inverse` gives the
        multiple of each such row to take off the solution.
        """
        count = len(self._positions)
        updates = self._updates
        x = self._factors.solve(rhs)
        steps = self._triangle_inverse[:count, :count].dot(x.take(self._positions))
        np.subtract.at(x, updates.column, updates.value * steps.take(updates.row))
        return x

    def solve_transposed(self, costs: Floats) -> Floats:
        """Return `costs B^-1`: apply the pivots made since the factors, and then solve with the factors.

        Each row of `_updates` is one pivot's column less the unit vector of its position. The updates change only the
        costs at the positions that were pivoted on.
        """
        count = len(self._positions)
        updates = self._updates
        costs = costs.copy()
        effects = sum_by(updates.row, updates.value * costs.take(updates.column), count)
        np.subtract.at(costs, self._positions, effects.dot(self._triangle_inverse[:count, :count]))
        return self._factors.solve_transposed(costs)

    def column(self, variable: int) -> Floats:
        """Return `B^-1` times a variable's column."""
        program = self._program
        return self.solve(sum_by(program.rows[:, variable], program.entries[:, variable], program.row_count))

    def row(self, position: int) -> Floats:
        """Return one row of `B^-1`."""
        unit = np.zeros(self._program.row_count)
        unit[position] = 1
        return self.solve_transposed(unit)

    def replace(self, position: int, variable: int, column: Floats, row: Floats) -> int:
        """Bring in `variable` at `position`, by one more update or by factoring afresh. Return `position`.

        `column` is `B^-1` times the variable's column. `_updates`, or H, has a row for each pivot since the factors
        were made: its column d less the unit vector e_p of its position. The triangle L has the entries of those
        columns at the pivots' positions, and its inverse is kept. Once H is long, fresh factors are quicker.
        """
        self.variables[position] = variable
        count = len(self._positions)
        updates = self._updates
        if count == _MOST_PIVOTS or len(updates.row) > _MOST_ENTRIES_PER_ROW * len(column):
            self.rebuild()
            return position

        # L gains a row, and so does its inverse.
        inverse = self._triangle_inverse
        at_position = (updates.column == position).nonzero()[0]
        inverse[count, :count] = -updates.value[at_position].dot(inverse[updates.row[at_position], :count])
        inverse[count, count] = 1
        inverse[count] /= column[position]

        # H gains the row `d - e_p`.
        nonzero = (np.abs(column) > _CANCELLED).nonzero()[0]
        self._positions = np.append(self._positions, position)
        self._updates = SparseMatrix(
            np.append(updates.row, np.full(len(nonzero), count)),
            np.append(updates.column, nonzero),
            np.append(updates.value, column[nonzero] - (nonzero == position)),
        )
        return position

    def _matrix_of(self, variables: Indices) -> SparseMatrix:
        """Return the sparse matrix whose columns are those of `variables`."""
        entries = self._program.entries.take(variables, 1)
        layer, column = entries.nonzero()
        return SparseMatrix(self._program.rows[layer, variables[column]], column, entries[layer, column])
