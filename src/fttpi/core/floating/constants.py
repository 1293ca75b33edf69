"""Which variables have the same value in all the plans that are left. A level of such routes needs no pivot or proof.

Moving the free nonbasic variables by r moves the basic ones by `-B^-1 A r`. A basic variable is constant if its
entry is zero for every r, and one random r shows that for all of them at once: a sum of random multiples is zero
only if its terms are. Freezing and shutting leave fewer plans, so a constant stays one.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.algebra.dense import jitter
from fttpi.core.floating.simplex import Simplex

_IDLE_LEVELS = 4  # levels that froze nothing; they have cost about as much as another look does


class Constants:
    def __init__(self, simplex: Simplex, noise: float) -> None:
        self._simplex, self._noise = simplex, noise
        self._is_constant = np.zeros(len(simplex.capacity), bool)
        self._idle_levels = 0

    def cover(self, first: int, end: int) -> bool:
        """Whether a span is known to be constant."""
        return bool(self._is_constant[first:end].all())

    def note_level(self, frozen: int) -> None:
        """After a level that took the simplex, and froze so many variables."""
        self._idle_levels += not frozen
        if self._idle_levels == _IDLE_LEVELS:
            self._idle_levels = 0
            self._look()

    def _look(self) -> None:
        simplex = self._simplex
        program, basis, free = simplex.program, simplex.basis, simplex.free_nonbasics()
        push = program.activity(free, 1 + jitter(len(free)))
        response = basis.solve(push)
        response += basis.solve(push - program.activity(basis.variables, response))
        moves = ~(np.abs(response) <= self._noise)
        self._is_constant[:] = True
        self._is_constant[free] = self._is_constant[basis.variables[moves]] = False
