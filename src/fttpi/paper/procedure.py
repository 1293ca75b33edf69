"""The paper's method as the driver's `Tableau`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from fttpi.core.driver import run_steps
from fttpi.core.exact.engine import ExactEngine
from fttpi.core.exact.simplex import Stall
from fttpi.core.monitor import Monitor, OutOfTime
from fttpi.model.answer import Answer, Status
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.outcomes import infeasible_error
from fttpi.paper.criteria import Criteria
from fttpi.paper.setting import completed, first_engine, require_published_form, setting_at
from fttpi.paper.trace import Iterate
from fttpi.report.time_limit import time_limit_error
from fttpi.solving.checked import engine_answer, given_answer
from fttpi.solving.solver import integer_readings


class Procedure:
    """Steps 1-4 on construction. Then it is the driver's `Tableau`, with the paper's rules."""

    def __init__(self, network: Network, start: Plan | None, exact: bool, monitor: Monitor) -> None:
        require_published_form(network)
        self._engine = engine = _with_a_plan(network, start, exact, monitor)
        engine.simplex.move_to(completed(engine.simplex.basis))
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
        simplex.move_to(basis.after(entering, tied[0 if self._stall.cycling else -1]))
        self._stall.note(basis, simplex.basis, moved=tied[0].distance != 0)
        self.trace[-1] = replace(self.trace[-1], entering=self.setting.cells[entering])
        self.trace.append(self._record(len(self.trace)))

    def answer(self, status: Status) -> Answer:
        return replace(engine_answer(self._engine, self._engine.model, status), pivots=len(self.trace) - 1)

    def _record(self, number: int) -> Iterate:
        basis = self._engine.simplex.basis
        return Iterate(self.setting, tuple(basis.variables), basis.full, number)


def solve_as_published(
    network: Network, start: Plan | None, exact: bool, monitor: Monitor
) -> tuple[Answer, tuple[Iterate, ...]]:
    try:
        procedure = Procedure(network, start, exact, monitor)
    except OutOfTime:
        if start is None:
            raise time_limit_error(network, monitor.lower_bound) from None
        return given_answer(network, start, None, Status.TIME_LIMIT), ()
    monitor.enter("paper")
    try:
        run_steps(procedure, monitor)
    except OutOfTime:
        return procedure.answer(Status.TIME_LIMIT), tuple(procedure.trace)
    return procedure.answer(Status.HEURISTIC), tuple(procedure.trace)


def _with_a_plan(network: Network, start: Plan | None, exact: bool, monitor: Monitor) -> ExactEngine:
    for integers in integer_readings(network, exact):
        engine = first_engine(network, integers, start, monitor)
        if engine.find_plan():
            return engine
    raise infeasible_error(network, engine.duals(), exact, monitor)
