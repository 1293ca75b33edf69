"""Step 8's choice by steepest edge: the variable that improves the objective most for how far it moves the plan.

A unit of the variable with column a moves the basic ones by `B^-1 a`. The lengths of these *edges* are too dear to
keep exactly, so they are estimated. Give every variable a random cost of +1 or -1. The square of a variable's reduced
cost is then, on average, the squared length of its edge. A few such sets of costs are enough to choose by, and their
duals and reduced costs follow each pivot just as the real ones do.

Only speed rests on them, so they are single floats. An error in the duals acts like other random costs on the basic
variables, and fades as those leave the basis.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.algebra.dense import jitter, product
from fttpi.core.floating.basis import Basis
from fttpi.model.arrays import Floats, Indices, Values

_SETS = 16  # of random costs; an estimated length is then off by about a fifth
_DRAWS = 2003  # the lists take their costs in turn from so many, so that two basic variables seldom have the same
_BATCH = 32  # pivots whose effects on the duals are multiplied out together


class EdgeLengths:
    """For the variables on one short list after another."""

    def __init__(self, basis: Basis, longest_list: int) -> None:
        size = len(basis.variables)
        costs = np.sign(jitter(_SETS * (size + _DRAWS + longest_list)) - 0.5).reshape(_SETS, -1)
        self._duals = np.stack([basis.solve_transposed(each) for each in costs[:, :size]], 1).astype(np.float32)
        self._costs, self._ones = costs[:, size:].astype(np.float32), np.ones(_SETS, np.float32)
        self._steps: Values = np.zeros((_BATCH, _SETS, 1), np.float32)
        self._pivot_rows: Values = np.zeros((_BATCH, size), np.float32)
        self._waiting = self._turn = 0

    def take_up(self, rows: Indices, entries: Floats) -> None:
        """The columns of a new short list."""
        self._update_duals()
        costs = self._costs[:, self._turn : self._turn + rows.shape[1]]
        self._turn = (self._turn + rows.shape[1]) % _DRAWS
        weights = np.einsum("lks,lk->ks", self._duals.take(rows, 0), entries.astype(np.float32))
        self._reduced_costs = np.subtract(costs, weights.T, order="C")  # a row for each set
        self._work = np.empty_like(self._reduced_costs)

    def on_list(self) -> Floats:
        """Up to a common factor."""
        lengths: Floats = np.sqrt(self._ones.dot(np.square(self._reduced_costs, out=self._work)))
        return lengths

    def follow(self, place: int, pivot_row: Floats, rates: Floats, direction: float) -> None:
        """A pivot, as `ShortList.advance` has it."""
        steps = np.divide(self._reduced_costs[:, place, None], rates.item(place), out=self._steps[self._waiting])
        falls = rates.astype(np.float32)[None]
        falls[0, place] += direction or 1.0  # leaves the reduced costs of the variable that takes this place
        self._reduced_costs -= steps.dot(falls, out=self._work)
        self._pivot_rows[self._waiting] = pivot_row
        self._waiting += 1
        if self._waiting == _BATCH:
            self._update_duals()

    def _update_duals(self) -> None:
        waiting, self._waiting = self._waiting, 0
        self._duals += product(self._pivot_rows[:waiting].T, self._steps[:waiting, :, 0])
