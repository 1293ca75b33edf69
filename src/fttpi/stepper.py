"""This module lets a user step through the paper's method by hand, one pivot at a time."""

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
from fttpi.reading.extremes import refuses_extreme_input
from fttpi.reading.options import read_flag
from fttpi.solution import Solution, solution_of, start_of


class Stepper:
    """A stepper runs the paper's method by hand: look at `tableau`, choose an entering cell, and `pivot`.

    `start` and `exact` are as for `solve(problem, method="paper")`.
    """

    @refuses_extreme_input
    def __init__(self, problem: Problem, start: Any = None, *, exact: bool = False) -> None:
        self._problem = problem
        network = network_of(problem)
        first_plan = start_of(start, network)
        self._procedure = Procedure(network, first_plan, exact=read_flag(exact, "exact"), monitor=Monitor())

    @property
    def tableau(self) -> Iterate:
        """Return the current iterate, which prints as the paper's tableau."""
        return self._procedure.trace[-1]

    @property
    def suggested(self) -> Cell | None:
        """Return the cell that the paper's rule would enter (Step 8), or None if no cell improves (Step 7)."""
        multipliers = self._procedure.multipliers()
        entering_variable = self._procedure.criteria(multipliers)
        return None if entering_variable is None else self._procedure.setting.cells[entering_variable]

    @refuses_extreme_input
    def pivot(self, entering: Cell | str | None = None) -> Iterate:
        """Bring a cell into the basis (Step 9), and return the new iterate.

        `entering` may be any nonbasic cell, whether or not it improves the plan. By default it is the suggested one.
        A cell is (i, j) counted from 0, or its name in the tableau: "x42" is (3, 1), and "x10,2" is (9, 1).
        """
        cell = self.suggested if entering is None else entering
        if cell is None:
            raise InputError("No criterion improves, so Step 8 has nothing to enter. Name a cell to pivot anyway.")
        self._procedure.change_basis(self._nonbasic_variable(cell))
        return self.tableau

    def solution(self) -> Solution:
        """Return the current plan as a `Solution`, with its true bottleneck and the trace so far."""
        answer = self._procedure.answer(Status.HEURISTIC)
        return solution_of(self._problem, answer, tuple(self._procedure.trace))

    def _nonbasic_variable(self, entering: Cell | str) -> int:
        """Return the variable of a cell, which is given as (i, j) or by name. Refuse a cell that is not nonbasic."""
        cells = self._procedure.setting.cells
        variables = self._procedure.multipliers().nonbasic.tolist()
        nonbasic = {cells[variable]: variable for variable in variables}
        cell: Any = cell_named(entering) if isinstance(entering, str) else entering
        try:
            row, column = cell
            return int(nonbasic[row, column])
        except (KeyError, TypeError, ValueError):
            choices = list(map(cell_name, nonbasic)) if isinstance(entering, str) else list(nonbasic)
            raise InputError(
                f"entering is {entering!r:.60}, which is not a nonbasic cell. Choose from {choices!r:.300}"
            ) from None
