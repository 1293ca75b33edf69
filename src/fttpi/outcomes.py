"""This module runs the solver that suits a problem, and turns its outcome into an answer or into the user's error.

The solvers know nothing of conflicts or of words. When one finds no plan, `analysis/` finds out why and `report/` words
the `InfeasibleError`. When time runs out, the answer is the best plan so far, and without one a `TimeLimitError`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from fttpi.analysis.conflicts.continuous import diagnose, screen
from fttpi.analysis.conflicts.discrete import diagnose_discrete
from fttpi.core.monitor import Monitor, OutOfTime
from fttpi.model.answer import Answer, Goal, Status
from fttpi.model.certificate import duals_of
from fttpi.model.errors import InfeasibleError, TimeLimitError
from fttpi.model.linear import Duals
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.report.conflict import as_error
from fttpi.report.loads import discrete_error
from fttpi.report.time_limit import time_limit_error
from fttpi.search.ceiling import first_ceiling, higher_ceiling
from fttpi.search.solver import DiscreteSolver
from fttpi.search.stages import NoWholePlan
from fttpi.solving.best_so_far import best_so_far
from fttpi.solving.keep import keeping
from fttpi.solving.objectives import NoPlan
from fttpi.solving.solver import Solver


def continuous_answer(network: Network, start: Plan | None, goal: Goal, exact: bool, monitor: Monitor) -> Answer:
    """Return the best answer to a problem without loads or switches. A kept plan has its routes split first."""
    if goal.keep is None:
        return _solve_continuous(network, start, goal, exact, monitor)
    solve_parts = partial(_solve_continuous, goal=goal, exact=exact, monitor=monitor)
    return keeping(network, goal.keep.plan, start, exact, goal.ceiling, solve_parts)


def discrete_answer(network: Network, start: Plan | None, goal: Goal, monitor: Monitor) -> Answer:
    """Return the best answer to a problem with loads or switches. If its working ceiling was too low, search again."""
    goal = replace(goal, ceiling=first_ceiling(network, goal, monitor))
    answer = _answer_under_ceiling(network, start, goal, monitor)
    ceiling = higher_ceiling(network, goal, answer, monitor)
    if ceiling is None:
        return answer
    try:
        return _answer_under_ceiling(network, start, replace(goal, ceiling=ceiling), monitor)
    except TimeLimitError:
        return replace(answer, status=Status.TIME_LIMIT, cost_bound=-math.inf)


def efficient_answers(network: Network, goal: Goal, exact: bool) -> Iterator[Answer]:
    """Yield the points of a trade-off, fastest first, and solve for each only when it is asked for.

    If the goal has an acceptable ratio, take only the first answer: it is the last point within that ratio.
    """
    monitor = Monitor()
    if network.discrete_arguments:
        with np.errstate(all="ignore"):
            loads = _possible_loads(network, goal, monitor)
            solver = DiscreteSolver(loads, goal, monitor)
        try:
            yield from solver.points()
        except NoWholePlan as no_plan:
            raise _discrete_infeasible_error(loads, no_plan.farkas, monitor) from None
    else:
        _screen(network, exact, monitor)
        try:
            yield from Solver(network, goal, exact, monitor).points()
        except NoPlan as no_plan:
            raise infeasible_error(network, no_plan.duals, exact, monitor) from None


def infeasible_error(network: Network, farkas: Duals, exact: bool, monitor: Monitor) -> InfeasibleError:
    """Return the error that names a small conflict in a continuous problem, from its Farkas certificate."""
    diagnosis = diagnose(network, farkas, exact, monitor)
    return as_error(network, diagnosis.conflict, diagnosis.shortfall_helps)


def _solve_continuous(network: Network, start: Plan | None, goal: Goal, exact: bool, monitor: Monitor) -> Answer:
    """Return a continuous problem's optimum, or its best plan in the time, or raise the user's error."""
    solver = Solver(network, goal, exact, monitor, start)
    try:
        _screen(network, exact, monitor)
        outcome = solver.solve()
    except OutOfTime:
        answer = best_so_far(network, solver.attempts, exact, monitor, start)
        if answer is None:
            raise time_limit_error(network, monitor.lower_bound) from None
        return answer
    if isinstance(outcome, NoPlan):
        raise infeasible_error(network, outcome.duals, exact, monitor)
    return outcome


def _screen(network: Network, exact: bool, monitor: Monitor) -> None:
    """Raise `InfeasibleError` if a quick look at a large continuous problem shows that it has no plan."""
    diagnosis = screen(network, exact, monitor)
    if diagnosis is not None:
        raise as_error(network, diagnosis.conflict, diagnosis.shortfall_helps)


def _answer_under_ceiling(network: Network, start: Plan | None, goal: Goal, monitor: Monitor) -> Answer:
    """Return the search's answer under the goal's working ceiling. A kept plan has its routes split first."""
    if goal.keep is None:
        return _solve_discrete(network, start, goal, monitor)
    solve_parts = partial(_solve_discrete, goal=goal, monitor=monitor)
    return keeping(network, goal.keep.plan, start, False, goal.ceiling, solve_parts)


def _solve_discrete(network: Network, start: Plan | None, goal: Goal, monitor: Monitor) -> Answer:
    """Return the best plan that a search finds in the time, or raise the user's error."""
    with np.errstate(all="ignore"):
        loads = _possible_loads(network, goal, monitor)
        solver = DiscreteSolver(loads, goal, monitor, start)
        if solver.has_whole_vertices:  # The continuous solver will do, with no branching.
            rounded = _solve_rounded(loads, start, goal, monitor)
            if rounded is not None and (answer := solver.answer_if_whole(rounded)):
                return answer
        try:
            return solver.solve()
        except NoWholePlan as no_plan:
            raise _discrete_infeasible_error(loads, no_plan.farkas, monitor) from None
        except OutOfTime:
            answer = solver.best_so_far()
            if answer is None:
                raise time_limit_error(network, monitor.lower_bound) from None
            return answer


def _solve_rounded(loads: Loads, start: Plan | None, goal: Goal, monitor: Monitor) -> Answer | None:
    """Return the rounded problem's answer, or None if time ran out before any. Without a plan, blame the stated one."""
    try:
        return _solve_continuous(loads.relaxation, start, goal, exact=False, monitor=monitor)
    except InfeasibleError as error:
        farkas = duals_of(error.certificate, loads.network.shape)
        raise _discrete_infeasible_error(loads, farkas, monitor) from None
    except TimeLimitError:
        return None


def _possible_loads(network: Network, goal: Goal, monitor: Monitor) -> Loads:
    """Return the amounts that loads and switches allow. Raise `InfeasibleError` if a site or route has none."""
    loads = Loads(network, goal.ceiling)
    if loads.is_impossible:
        raise _discrete_infeasible_error(loads, None, monitor)
    return loads


def _discrete_infeasible_error(loads: Loads, farkas: Duals | None, monitor: Monitor) -> InfeasibleError:
    """Return the error for a problem with loads or switches. `farkas` is given if its rounded problem has no plan."""
    with np.errstate(all="ignore"):
        return discrete_error(loads.network, diagnose_discrete(loads, farkas, monitor))
