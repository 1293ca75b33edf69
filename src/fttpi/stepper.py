"""The paper's method, stepped by hand."""

from __future__ import annotations

from typing import Any

from fttpi.core.monitor import Monitor
from fttpi.model.answer import Status
from fttpi.model.errors import InputError
from fttpi.paper.procedure import Procedure
from fttpi.paper.setting import Cell
from fttpi.paper.tableau import cell_name, cell_named
from fttpi.paper.trace import Iterate
from fttpi.problem import Problem, network_of
from fttpi.reading.extremes import guarded
from fttpi.reading.options import read_flag
from fttpi.solution import Solution, solution_of, start_of


class Stepper:
    """The paper's method by hand: look at `tableau`, choose an entering cell, and `pivot`.

    `start` and `exact` are as for `solve(problem, method="paper")`.
    """

    @guarded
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

    @guarded
    def pivot(self, entering: Cell | str | None = None) -> Iterate:
        """Step 9, with any nonbasic cell, improving or not; by default the suggested one.

        A cell is (i, j) counted from 0, or its name in the tableau: "x42" is (3, 1), and "x10,2" is (9, 1).
        """
        cell = self.suggested if entering is None else entering
        if cell is None:
            raise InputError("No criterion improves, so Step 8 has nothing to enter. Name a cell to pivot anyway.")
        self._procedure.change_basis(self._nonbasic_variable(cell))
        return self.tableau

    def solution(self) -> Solution:
        """The current plan with its true figures, and the trace so far."""
        return solution_of(self._problem, self._procedure.answer(Status.HEURISTIC), tuple(self._procedure.trace))

    def _nonbasic_variable(self, entering: Cell | str) -> int:
        procedure = self._procedure
        nonbasic = {procedure.setting.cells[each]: each for each in procedure.multipliers().nonbasic.tolist()}
        cell: Any = cell_named(entering) if isinstance(entering, str) else entering
        try:
            row, column = cell
            return int(nonbasic[row, column])
        except (KeyError, TypeError, ValueError):
            choices = list(map(cell_name, nonbasic)) if isinstance(entering, str) else list(nonbasic)
            raise InputError(
                f"entering is {entering!r:.60}, which is not a nonbasic cell. Choose from {choices!r:.300}"
            ) from None
