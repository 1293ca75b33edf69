"""This module says what the simplex needs of a basis, and chooses among the three forms that a basis can take.

`SmallBasis` holds the whole inverse, `BlockBasis` an inverse over the linking rows, and `SparseBasis` sparse factors.
Where a program's size allows it, each form pivots faster than the next, but takes longer to build.
"""

from __future__ import annotations

from math import sqrt
from typing import Protocol

import numpy as np

from fttpi.core.floating.block_basis import BlockBasis
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.small_basis import SmallBasis
from fttpi.core.floating.sparse_basis import SparseBasis
from fttpi.core.floating.starts.crash import CrashBasis
from fttpi.model.arrays import Floats, Indices

# Up to so many rows, the first basis is a whole inverse, which is then no dearer to build than the blocks are.
_MOST_ROWS_TO_START_WITH_INVERSE = 100

# Up to so many rows, a basis may become a whole inverse later. Beyond, its arithmetic outweighs the calls it saves.
_MOST_ROWS_TO_CHANGE_TO_INVERSE = 600

# So many pivots pay for that change.
_PIVOTS_WORTH_AN_INVERSE = 200

# Up to so many linking rows, a dense working inverse is no dearer to build than sparse factors are.
_MOST_CHEAP_LINKS = 250

# Up to so many linking rows, a dense working inverse pivots faster than sparse factors do.
_MOST_DENSE_LINKS = 1200

# Building so many entries of a working inverse takes the time that the inverse saves on one pivot.
_ENTRIES_PER_PIVOT = 2000


class FloatBasis(Protocol):
    """A float basis solves equations with the basis matrix B, and follows B from pivot to pivot."""

    variables: Indices  # by position

    def rebuild(self) -> None:
        """Factor B afresh from the program's own entries."""

    def solve(self, rhs: Floats) -> Floats:
        """Return `B^-1 rhs`."""

    def solve_transposed(self, costs: Floats) -> Floats:
        """Return `costs B^-1`."""

    def column(self, variable: int) -> Floats:
        """Return `B^-1` times a variable's column."""

    def row(self, position: int) -> Floats:
        """Return one row of `B^-1`."""

    def replace(self, position: int, variable: int, column: Floats, row: Floats) -> int:
        """Bring in `variable` for the one at `position`, and return the position that it takes.

        `column` is the result of `column(variable)`, and `row` must come from the latest call of `row(position)`.
        If the result is not `position`, the variable that stood at the result has moved to `position`.
        """


def first_basis(program: ScaledProgram, start: CrashBasis) -> FloatBasis:
    """Build a basis from a guess, in the form that suits the program's size and the pivots that are expected.

    It has as many of the guessed variables as are independent, earlier ones first, and logicals for the rest. A rough
    start is followed by many pivots, which repay a dense inverse over more linking rows.
    """
    if program.row_count <= _MOST_ROWS_TO_START_WITH_INVERSE:
        return SmallBasis.of(program, start.basic, start.least_pivot)
    most_links = _MOST_DENSE_LINKS if start.is_rough else _MOST_CHEAP_LINKS
    if program.links > most_links:
        return SparseBasis(program, start.basic, start.preferred_count, start.least_pivot)
    return BlockBasis(program, start.basic, start.least_pivot)


def in_quickest_form(program: ScaledProgram, basis: FloatBasis, pivots: float) -> FloatBasis:
    """Return `basis` in a form that is quicker to pivot on, if so many `pivots` would pay for building that form.

    Otherwise return `basis` itself. In a new form, the variables may have other positions.
    """
    if program.row_count <= _MOST_ROWS_TO_CHANGE_TO_INVERSE and pivots >= _PIVOTS_WORTH_AN_INVERSE:
        return basis if isinstance(basis, SmallBasis) else SmallBasis(program, basis.variables)
    # A dense inverse over the linking rows has `links ** 2` entries to build.
    most_links = min(_MOST_DENSE_LINKS, sqrt(pivots * _ENTRIES_PER_PIVOT))
    if isinstance(basis, SparseBasis) and program.links <= most_links:
        by_blocks = BlockBasis(program, basis.variables)
        # The blocks may have left out a variable that nearly depends on the others.
        if np.array_equal(np.sort(by_blocks.variables), np.sort(basis.variables)):
            return by_blocks
    return basis
