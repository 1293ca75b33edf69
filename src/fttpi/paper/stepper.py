"""The paper's method, run to its end or stepped by hand."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from fttpi.core.driver import Standing, run_steps
from fttpi.core.exact.simplex import Stall
from fttpi.core.monitor import Monitor, OutOfTime
from fttpi.model.arrays import Floats
from fttpi.model.errors import InputError
from fttpi.paper.criteria import Criteria
from fttpi.paper.setting import Cell, completed, first_engine, require_small, setting_at
from fttpi.paper.trace import Iterate
from fttpi.problem import Problem, data_of
from fttpi.reading.validation import read_flag, read_start
from fttpi.solution import Solution, Status
from fttpi.strategy import checked as answer
from fttpi.strategy.recovery import Search, out_of_time


class Procedure:
    """Steps 1-4 on construction. Then it is the driver's `Tableau`, with the paper's rules."""

    def __init__(self, problem: Problem, start: Floats | None, exact: bool, monitor: Monitor) -> None:
        data, self._problem = data_of(problem), problem
        require_small(data)
        search = Search(problem, exact, monitor)
        self._engine = engine = search.with_a_plan(lambda whole: first_engine(data, whole, start, monitor))
        engine.simplex.basis = completed(engine.simplex.basis)
        self.setting = setting_at(engine)
        self.trace = [self._record(0)]
        self._rank = {variable: rank for rank, variable in enumerate(self.setting.cells)}
        self._stall = Stall()

    def at_floor(self) -> bool:
        return False

    def multipliers(self) -> Criteria:
        return Criteria(self.setting, self._engine.simplex.basis)

    def criteria(self, multipliers: Criteria) -> int | None:
        """The criteria matter only through the improving variable that they single out."""
        return multipliers.first_improving() if self._stall.cycling else multipliers.least()

    def is_optimal(self, criteria: int | None) -> bool:
        return criteria is None

    def entering(self, criteria: int) -> Iterator[int]:
        yield criteria

    def change_basis(self, entering: int) -> None:
        """On a tie the last in row order leaves. Once a basis repeats, Bland's rule holds until the plan moves."""
        simplex, basis = self._engine.simplex, self._engine.simplex.basis
        tied = sorted(basis.blockers(entering, simplex.capacity), key=lambda stop: self._rank[stop.variable])
        simplex.basis = basis.after(entering, tied[0 if self._stall.cycling else -1])
        self._stall.note(basis, simplex.basis, moved=tied[0].distance != 0)
        self.trace[-1] = replace(self.trace[-1], entering=self.setting.cells[entering])
        self.trace.append(self._record(len(self.trace)))

    def solution(self, status: Status) -> Solution:
        solution = answer.from_engine(self._problem, self._engine, Standing(), status)
        return replace(solution, trace=tuple(self.trace), pivots=len(self.trace) - 1)

    def _record(self, number: int) -> Iterate:
        basis = self._engine.simplex.basis
        return Iterate(self.setting, tuple(basis.variables), basis.full, number)


def solve_as_published(problem: Problem, start: Floats | None, exact: bool, monitor: Monitor) -> Solution:
    try:
        procedure = Procedure(problem, start, exact, monitor)
    except OutOfTime:
        if start is None:
            raise out_of_time(monitor) from None
        return replace(answer.from_plan(problem, start.clip(0), Status.TIME_LIMIT), trace=())
    monitor.enter("paper")
    try:
        run_steps(procedure, monitor)
    except OutOfTime:
        return procedure.solution(Status.TIME_LIMIT)
    return procedure.solution(Status.HEURISTIC)


class Stepper:
    """The paper's method by hand: look at `tableau`, choose an entering cell, and `pivot`.

    `start` and `exact` are as for `solve(problem, method="paper")`.
    """

    def __init__(self, problem: Problem, start: Any = None, *, exact: bool = False) -> None:
        self._procedure = Procedure(problem, read_start(start, data_of(problem)), read_flag(exact, "exact"), Monitor())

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
        return self._procedure.solution(Status.HEURISTIC)
