"""What the simplex needs of a basis, and which kind serves a program."""

from __future__ import annotations

from typing import Protocol

from fttpi.core.floating.block_basis import BlockBasis
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.small_basis import SmallBasis
from fttpi.core.floating.sparse_basis import SparseBasis
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices

_MOST_TINY_ROWS = 100  # up to here, a whole inverse is no dearer to build than the blocks are
_MOST_SMALL_ROWS = 600  # beyond this, the arithmetic on a whole inverse outweighs the calls that it saves
_MOST_DENSE_LINKS = 1200  # up to here a dense working inverse pivots faster than sparse factors do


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


def first_basis(program: ScaledProgram, wanted: Indices, sure: int, monitor: Monitor) -> Basis:
    """As many of `wanted` as are independent, earlier ones first, and logicals for the rest.

    The order among the first `sure` does not matter.
    """
    monitor.tick()
    if program.size <= _MOST_TINY_ROWS:
        return SmallBasis.of(program, wanted)
    if program.links > _MOST_DENSE_LINKS:
        return SparseBasis(program, wanted, sure)
    return BlockBasis(program, wanted)


def for_many_pivots(program: ScaledProgram, basis: Basis) -> Basis:
    """The same basis. A whole inverse is dear to build, but in a small program it soon pays."""
    is_worth_it = program.size <= _MOST_SMALL_ROWS and not isinstance(basis, SmallBasis)
    return SmallBasis(program, basis.variables) if is_worth_it else basis
