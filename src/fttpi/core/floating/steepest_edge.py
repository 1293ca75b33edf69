"""Steepest edge chooses the entering variable that improves the objective most for how far it moves the plan.

A unit of the variable with column a moves the basic ones by `B^-1 a`. The lengths of these *edges* are too dear to
keep exactly, so they are estimated. Give every variable a random cost of +1 or -1. The square of a variable's reduced
cost is then, on average, the squared length of its edge. A few such sets of costs are enough to choose by, and their
duals and reduced costs follow each pivot just as the real ones do.

Only speed rests on the estimates, so they are single floats. An error in the duals acts like other random costs on the
basic variables, and fades as those leave the basis.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.algebra.dense import jitter, product
from fttpi.core.floating.basis import FloatBasis
from fttpi.model.arrays import Floats, Indices, Values

# With so many sets of random costs, an estimated length is off by about a fifth.
_RANDOM_COST_SETS = 16

# The lists take their costs in turn from so many draws, so that two basic variables seldom have the same costs.
_RANDOM_COST_DRAWS = 2003

# The effects of so many pivots on the duals are multiplied out together.
_BATCH = 32


class EdgeLengths:
    """This class estimates the edge lengths of the variables on one short list after another."""

    def __init__(self, basis: FloatBasis, longest_list: int) -> None:
        """Draw several sets of random costs, and solve for the duals of each set at `basis`.

        Under random costs of +1 or -1, a variable's squared reduced cost is, on average, the squared length of its
        edge. Enough costs are drawn for a short list of `longest_list` variables.
        """
        size = len(basis.variables)
        costs_in_a_set = size + _RANDOM_COST_DRAWS + longest_list
        costs = np.sign(jitter(_RANDOM_COST_SETS * costs_in_a_set) - 0.5).reshape(_RANDOM_COST_SETS, -1)
        duals = [basis.solve_transposed(basic_costs) for basic_costs in costs[:, :size]]
        self._duals = np.stack(duals, 1).astype(np.float32)  # a column for each set
        self._nonbasic_costs = costs[:, size:].astype(np.float32)
        self._next_draw = 0
        self._ones = np.ones(_RANDOM_COST_SETS, np.float32)
        self._pending_count = 0  # pivots that `_duals` do not yet reflect
        self._pending_steps: Values = np.zeros((_BATCH, _RANDOM_COST_SETS, 1), np.float32)
        self._pending_rows: Values = np.zeros((_BATCH, size), np.float32)

    def start_list(self, rows: Indices, entries: Floats) -> None:
        """Give random costs to the columns of a new short list, and work out their reduced costs.

        `rows` and `entries` hold those columns in layers. There are several sets of costs, and the reduced costs under
        them estimate the lengths of the edges.
        """
        self._update_duals()
        count = rows.shape[1]
        costs = self._nonbasic_costs[:, self._next_draw : self._next_draw + count]
        self._next_draw = (self._next_draw + count) % _RANDOM_COST_DRAWS
        weights = np.einsum("lks,lk->ks", self._duals.take(rows, 0), entries.astype(np.float32))
        self._reduced_costs = np.subtract(costs, weights.T, order="C")  # a row for each set
        self._scratch = np.empty_like(self._reduced_costs)

    def listed_lengths(self) -> Floats:
        """Return the estimated edge length of each variable on the short list, up to a common factor.

        Under random costs of +1 or -1, a variable's squared reduced cost is, on average, the squared length of its
        edge. So this is the root of the sum of those squares over the sets of costs.
        """
        squares = np.square(self._reduced_costs, out=self._scratch)
        lengths: Floats = np.sqrt(self._ones.dot(squares))
        return lengths

    def follow_pivot(self, place: int, pivot_row: Floats, rates: Floats, direction: float) -> None:
        """Update the estimates after the variable at `place` on the list has entered the basis.

        `pivot_row` is the leaving position's row of the old `B^-1`, and `rates` is that row times each listed column.
        The leaving variable takes over the `place`, and may move in `direction`.
        """
        dual_steps = self._pending_steps[self._pending_count]
        np.divide(self._reduced_costs[:, place, None], rates.item(place), out=dual_steps)
        falls = rates.astype(np.float32)[None]
        falls[0, place] += direction or 1.0  # The update then leaves the leaving variable's reduced costs there.
        self._reduced_costs -= dual_steps.dot(falls, out=self._scratch)
        self._pending_rows[self._pending_count] = pivot_row
        self._pending_count += 1
        if self._pending_count == _BATCH:
            self._update_duals()

    def _update_duals(self) -> None:
        """Bring the duals of the random costs up to date with the pivots that were made since the last call.

        Each pivot adds its row of `B^-1` times its dual step. One matrix product is faster than one for each pivot.
        """
        pivot_rows = self._pending_rows[: self._pending_count]
        dual_steps = self._pending_steps[: self._pending_count, :, 0]  # The last axis has length 1, for broadcasting.
        self._duals += product(pivot_rows.T, dual_steps)
        self._pending_count = 0
