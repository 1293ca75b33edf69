"""The basis matrix B as sparse factors and the pivots made since, for problems with many sites on both sides.

A pivot at position p with the column d = B^-1 a turns a solution x into `x - t (d - e_p)`, where
`t = x[p] / d[p]`. For all the pivots at once, with H holding the vectors `d - e_p`,

    B^-1 b = x - t H,     where x solves the factored basis and  L t = x[positions].

L is lower triangular: its row i is `H[:i, p_i]`, then `d[p_i]`. Its inverse is kept.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.algebra.sparse_lu import Entries, SparseFactors, independent_entries
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.tolerances import SMALL_PIVOT
from fttpi.model.arrays import Floats, Indices, sum_by

_MOST_PIVOTS = 100  # between two factorisations
_MOST_ENTRIES = 12  # in H, for each row; beyond this, the updates take longer than the factors
_NO_ENTRY = 1e-14  # what cancellation leaves in a column


class SparseBasis:
    def __init__(self, program: ScaledProgram, wanted: Indices, sure: int, least_pivot: float = SMALL_PIVOT) -> None:
        """As many of `wanted` as are independent, and logicals for the rest."""
        self._program, size = program, program.size
        rows, columns = independent_entries(self._entries(wanted), (size, len(wanted)), sure, least_pivot)
        self.variables: Indices = np.arange(size)
        self.variables[rows] = wanted[columns]
        self.rebuild()

    def rebuild(self) -> None:
        """Factor afresh from the program's own entries."""
        self._factors = SparseFactors(self._entries(self.variables), self._program.size)
        self._positions: Indices = np.zeros(0, np.intp)
        self._updates = Entries(self._positions, self._positions, np.zeros(0))  # H
        self._inverse = np.zeros((_MOST_PIVOTS, _MOST_PIVOTS))

    def solve(self, rhs: Floats) -> Floats:
        x, count, updates = self._factors.solve(rhs), len(self._positions), self._updates
        steps = self._inverse[:count, :count].dot(x.take(self._positions))
        np.subtract.at(x, updates.column, updates.value * steps.take(updates.row))
        return x

    def solve_transposed(self, costs: Floats) -> Floats:
        count, updates, costs = len(self._positions), self._updates, costs.copy()
        effects = sum_by(updates.row, updates.value * costs.take(updates.column), count)
        np.subtract.at(costs, self._positions, effects.dot(self._inverse[:count, :count]))
        return self._factors.solve_transposed(costs)

    def column(self, variable: int) -> Floats:
        return self.solve(
            sum_by(self._program.rows[:, variable], self._program.entries[:, variable], self._program.size)
        )

    def row(self, position: int) -> Floats:
        unit = np.zeros(self._program.size)
        unit[position] = 1
        return self.solve_transposed(unit)

    def replace(self, position: int, variable: int, column: Floats, row: Floats) -> int:
        self.variables[position] = variable
        count, updates = len(self._positions), self._updates
        if count == _MOST_PIVOTS or len(updates.row) > _MOST_ENTRIES * len(column):
            self.rebuild()
            return position
        earlier = (updates.column == position).nonzero()[0]
        self._inverse[count, :count] = -updates.value[earlier].dot(self._inverse[updates.row[earlier], :count])
        self._inverse[count, count] = 1
        self._inverse[count] /= column[position]
        places = (np.abs(column) > _NO_ENTRY).nonzero()[0]
        self._positions = np.append(self._positions, position)
        self._updates = Entries(
            np.append(updates.row, np.full(len(places), count)),
            np.append(updates.column, places),
            np.append(updates.value, column[places] - (places == position)),
        )
        return position

    def _entries(self, variables: Indices) -> Entries:
        entries = self._program.entries.take(variables, 1)
        entry, column = entries.nonzero()
        return Entries(self._program.rows[entry, variables[column]], column, entries[entry, column])
