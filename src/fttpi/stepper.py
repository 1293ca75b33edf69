"""The paper's method, stepped by hand."""

from __future__ import annotations

from typing import Any

from fttpi.core.monitor import Monitor
from fttpi.model.answer import Status
from fttpi.model.errors import InputError
from fttpi.paper.procedure import Procedure
from fttpi.paper.setting import Cell
from fttpi.paper.trace import Iterate
from fttpi.problem import Problem, network_of
from fttpi.reading.options import read_flag
from fttpi.solution import Solution, solution_of, start_of


class Stepper:
    """The paper's method by hand: look at `tableau`, choose an entering cell, and `pivot`.

    `start` and `exact` are as for `solve(problem, method="paper")`.
    """

    def __init__(self, problem: Problem, start: Any = None, *, exact: bool = False) -> None:
        self._problem, network = problem, network_of(problem)
        self._procedure = Procedure(network, start_of(start, network), read_flag(exact, "exact"), Monitor())

    @property
    def tableau(self) -> Iterate:
        """The current iterate. Print it."""
        return self._procedure.trace[-1]

    @property
    def suggested(self) -> Cell | None:
        """The cell that Step 8 would enter, or None if Step 7 stops here."""
        variable = self._procedure.criteria(self._procedure.multipliers())
        return None if variable is None else self._procedure.setting.cells[variable]

    def pivot(self, entering: Cell | None = None) -> Iterate:
        """Step 9, with any nonbasic cell (i, j), improving or not; by default the suggested one."""
        procedure, cell = self._procedure, self.suggested if entering is None else entering
        if cell is None:
            raise InputError("No criterion improves, so Step 8 has nothing to enter. Name a cell to pivot anyway.")
        nonbasic = {procedure.setting.cells[each]: each for each in procedure.multipliers().nonbasic.tolist()}
        try:
            row, column = cell
            variable = nonbasic[row, column]
        except (KeyError, TypeError, ValueError):
            raise InputError(
                f"entering is {cell!r:.60}, which is not a nonbasic cell. Choose from {list(nonbasic)!r:.300}"
            ) from None
        procedure.change_basis(variable)
        return self.tableau

    def solution(self) -> Solution:
        """The current plan with its true figures, and the trace so far."""
        return solution_of(self._problem, self._procedure.answer(Status.HEURISTIC), tuple(self._procedure.trace))
