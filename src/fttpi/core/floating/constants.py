"""This module finds the variables that have the same value in all the plans that are left.

A level of such routes needs no pivot and no proof. Moving the free nonbasic variables by r moves the basic ones by
`-B^-1 A r`. A basic variable is constant if its entry is zero for every r, and one random r shows that for all of them
at once: a sum of random multiples is zero only if its terms are. Freezing and shutting leave fewer plans, so a constant
variable stays constant.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.algebra.dense import jitter
from fttpi.core.floating.simplex import FloatSimplex

# After so many levels that froze nothing, the constants are sought again. Those levels cost about as much as that does.
_IDLE_LEVELS = 4


class Constants:
    """This class remembers which variables of a simplex are known to be constant, and decides when to seek more."""

    def __init__(self, simplex: FloatSimplex, noise: float) -> None:
        """Start with none known. A basic variable that moves by no more than `noise` will count as constant."""
        self._simplex = simplex
        self._noise = noise
        self._is_constant = np.zeros(len(simplex.capacity), bool)
        self._idle_levels = 0

    def all_constant(self, first: int, end: int) -> bool:
        """Return whether each variable from `first` up to `end` is known to have one value in all the plans left."""
        return bool(self._is_constant[first:end].all())

    def note_level(self, frozen: int) -> None:
        """Record that the simplex has settled a level, and that `frozen` variables were frozen for it.

        A level that freezes nothing may have been constant, and so have needed no solve. After a few such levels, the
        constant variables are sought again.
        """
        if not frozen:
            self._idle_levels += 1
        if self._idle_levels == _IDLE_LEVELS:
            self._idle_levels = 0
            self._find_constants()

    def _find_constants(self) -> None:
        """Move the free nonbasic variables at random, and mark as constant every variable that does not follow.

        One random move is enough: a sum of random multiples is zero only if all its terms are.
        """
        program, basis = self._simplex.program, self._simplex.basis
        free = self._simplex.free_nonbasics()
        push = program.activity(free, 1 + jitter(len(free)))
        response = basis.solve(push)
        response += basis.solve(push - program.activity(basis.variables, response))  # iterative refinement
        moves = ~(np.abs(response) <= self._noise)  # A NaN counts as a move.
        self._is_constant[:] = True
        self._is_constant[free] = False
        self._is_constant[basis.variables[moves]] = False
