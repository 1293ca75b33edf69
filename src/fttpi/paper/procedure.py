"""This module runs the paper's method on the exact engine, and records every iterate.

The loop of Steps 5-9 is `core.driver.run_steps`, which the default method uses too. `Procedure` supplies the paper's
own rules for those steps.
"""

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
from fttpi.paper.setting import first_engine, require_published_form, setting_at, without_fixed_logicals
from fttpi.paper.trace import Iterate
from fttpi.report.time_limit import time_limit_error
from fttpi.solving.checked import engine_answer, given_answer
from fttpi.solving.solver import integer_readings


class Procedure:
    """A procedure is one run of the paper's method. It is a `Tableau` for the driver, and keeps a `trace` of iterates.

    Building it carries out Steps 1-4: the bounds on the times, the first plan, and the classes.
    """

    def __init__(self, network: Network, start: Plan | None, exact: bool, monitor: Monitor) -> None:
        require_published_form(network)
        self._engine = _engine_with_a_plan(network, start, exact, monitor)
        simplex = self._engine.simplex
        simplex.move_to(without_fixed_logicals(simplex.basis))
        self.setting = setting_at(self._engine)
        self.trace = [self._current_iterate(number=0)]
        self._place_in_row_order = {variable: place for place, variable in enumerate(self.setting.cells)}
        self._stall = Stall()  # It notices when a basis repeats.

    def can_stop_early(self) -> bool:
        """Return False, since the paper's objective has no known least value. Only Step 7 can stop the method."""
        return False

    def multipliers(self) -> Criteria:
        """Return the current basis's `Criteria`, which solves for the multipliers of Step 5 as they are needed."""
        return Criteria(self.setting, self._engine.simplex.basis)

    def criteria(self, multipliers: Criteria) -> int | None:
        """Return the variable that the criteria of Step 6 choose to enter, or None if no criterion improves.

        The paper takes the least criterion. While the pivots are cycling, Bland's rule takes the first that improves.
        """
        return multipliers.first_improving_variable() if self._stall.cycling else multipliers.least_criterion_variable()

    def is_optimal(self, criteria: int | None) -> bool:
        """Return whether Step 7 stops the method, which it does if the criteria chose no variable to enter."""
        return criteria is None

    def entering(self, criteria: int) -> Iterator[int]:
        """Yield the one variable that enters in Step 8, which the criteria have already chosen."""
        yield criteria

    def change_basis(self, entering: int) -> None:
        """Pivot on the `entering` variable (Step 9), and add the new iterate to the trace.

        If the ratio test ties, the last variable in the tableau's row order leaves. Once a basis has repeated, the
        first leaves instead, as Bland's rule asks, until the plan moves.
        """
        simplex = self._engine.simplex
        basis = simplex.basis
        tied = basis.blockers(entering, simplex.capacity)
        tied = sorted(tied, key=lambda blocker: self._place_in_row_order[blocker.variable])
        leaving = tied[0] if self._stall.cycling else tied[-1]
        simplex.move_to(basis.after_pivot(entering, leaving))
        self._stall.note(basis, simplex.basis, moved=leaving.distance != 0)
        self.trace[-1] = replace(self.trace[-1], entering=self.setting.cells[entering])
        self.trace.append(self._current_iterate(number=len(self.trace)))

    def answer(self, status: Status) -> Answer:
        """Return the current plan as an answer. Its count of pivots leaves out those that found the first plan."""
        answer = engine_answer(self._engine, self._engine.model, status)
        return replace(answer, pivots=len(self.trace) - 1)

    def _current_iterate(self, number: int) -> Iterate:
        """Return the record of the current basis, which was reached after `number` pivots."""
        basis = self._engine.simplex.basis
        return Iterate(self.setting, tuple(basis.variables), basis.full, number)


def solve_as_published(
    network: Network, start: Plan | None, exact: bool, monitor: Monitor
) -> tuple[Answer, tuple[Iterate, ...]]:
    """Run the paper's method until Step 7 stops it or time runs out, and return its answer and its trace.

    The answer is never called optimal, since the paper's test can accept a plan that is not. If time runs out before
    the first iterate, the answer is the plan `start`, and without one a `TimeLimitError` is raised.
    """
    try:
        procedure = Procedure(network, start, exact, monitor)
    except OutOfTime:
        if start is None:
            raise time_limit_error(network, monitor.lower_bound) from None
        return given_answer(network, start, integers=None, status=Status.TIME_LIMIT), ()
    monitor.enter("paper")
    try:
        run_steps(procedure, monitor)
    except OutOfTime:
        return procedure.answer(Status.TIME_LIMIT), tuple(procedure.trace)
    return procedure.answer(Status.HEURISTIC), tuple(procedure.trace)


def _engine_with_a_plan(network: Network, start: Plan | None, exact: bool, monitor: Monitor) -> ExactEngine:
    """Return an exact engine that stands at a first feasible plan (Step 2), or raise an `InfeasibleError`.

    Unless `exact` is set, a problem with no plan is tried again with its bounds eased by the rounding of the input.
    """
    for integers in integer_readings(network, exact):
        engine = first_engine(network, integers, start, monitor)
        if engine.find_plan():
            return engine
    raise infeasible_error(network, engine.duals(), exact, monitor)
