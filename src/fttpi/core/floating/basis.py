"""What the simplex needs of a basis, and which kind serves a program."""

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

_MOST_TINY_ROWS = 100  # up to here, a whole inverse is no dearer to build than the blocks are
_MOST_SMALL_ROWS = 600  # beyond this, the arithmetic on a whole inverse outweighs the calls that it saves
_WORTH_AN_INVERSE = 200  # pivots
_MOST_CHEAP_LINKS = 250  # up to here a dense working inverse is no dearer to build than sparse factors are
_MOST_DENSE_LINKS = 1200  # up to here it pivots faster than they do
_ENTRIES_PER_PIVOT = 2000  # of a working inverse: building so many takes the time that it saves on one pivot


class Basis(Protocol):
    variables: Indices  # by position

    def rebuild(self) -> None:
        """Factor afresh from the program's own entries."""

    def solve(self, rhs: Floats) -> Floats:
        """B^-1 rhs."""

    def solve_transposed(self, costs: Floats) -> Floats:
        """costs B^-1."""

    def column(self, variable: int) -> Floats:
        """B^-1 times a variable's column."""

    def row(self, position: int) -> Floats:
        """One row of B^-1."""

    def replace(self, position: int, variable: int, column: Floats, row: Floats) -> int:
        """Bring in `variable`, given its `column` and the leaving position's `row`, fetched last.

        Returns where it lands. If that is not `position`, the variable that stood there has moved to `position`.
        """


def first_basis(program: ScaledProgram, start: CrashBasis) -> Basis:
    """As many of its basic variables as are independent, earlier ones first, and logicals for the rest."""
    if program.size <= _MOST_TINY_ROWS:
        return SmallBasis.of(program, start.basic, start.least_pivot)
    if program.links > (_MOST_DENSE_LINKS if start.is_rough else _MOST_CHEAP_LINKS):
        return SparseBasis(program, start.basic, start.sure, start.least_pivot)
    return BlockBasis(program, start.basic, start.least_pivot)


def for_pivots(program: ScaledProgram, basis: Basis, pivots: float) -> Basis:
    """The same basis, in a form that is dearer to build but quicker to pivot on, if so many pivots would pay for it.

    The variables may change their positions.
    """
    if program.size <= _MOST_SMALL_ROWS and pivots >= _WORTH_AN_INVERSE:
        return basis if isinstance(basis, SmallBasis) else SmallBasis(program, basis.variables)
    if isinstance(basis, SparseBasis) and program.links <= min(_MOST_DENSE_LINKS, sqrt(pivots * _ENTRIES_PER_PIVOT)):
        by_blocks = BlockBasis(program, basis.variables)
        has_them_all = np.array_equal(np.sort(by_blocks.variables), np.sort(basis.variables))
        if has_them_all:  # the blocks may have left out one that nearly depends on the others
            return by_blocks
    return basis
