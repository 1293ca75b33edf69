"""This module runs the solver that suits a problem, and turns its outcome into an answer or into the user's error.

The solvers know nothing of conflicts or of words. When one finds no plan, `analysis/` finds out why and `report/` words
the `InfeasibleError`. When time runs out, the answer is the best plan so far, and without one a `TimeLimitError`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fttpi.analysis.conflicts.continuous import diagnose, screen_for_conflict
from fttpi.analysis.conflicts.discrete import diagnose_discrete
from fttpi.core.monitor import Monitor, OutOfTime
from fttpi.model.answer import Answer, Goal, Status
from fttpi.model.diagnosis import Diagnosis
from fttpi.model.errors import InfeasibleError, TimeLimitError
from fttpi.model.linear import Duals
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.report.conflict import conflict_error
from fttpi.report.loads import discrete_error
from fttpi.report.time_limit import time_limit_error
from fttpi.search.ceiling import first_ceiling, higher_ceiling
from fttpi.search.solver import DiscreteSolver
from fttpi.search.stages import NoWholePlan
from fttpi.solving.best_so_far import best_so_far
from fttpi.solving.keep import SplitProblem, split_routes
from fttpi.solving.objectives import NoPlan
from fttpi.solving.solver import Solver


def continuous_answer(network: Network, start: Plan | None, goal: Goal, exact: bool, monitor: Monitor) -> Answer:
    """Return the best answer to a problem without loads or switches, or raise `InfeasibleError`.

    With `keep`, each route is first split into parts at its earlier amount, which makes the amount moved linear.
    """
    if goal.keep is None:
        outcome = _solve_continuous(network, start, goal, exact, monitor)
    else:
        split = split_routes(network, goal.keep.plan, start, exact, goal.ceiling)
        outcome = _solve_split(split, goal, exact, monitor)
    if isinstance(outcome, Diagnosis):
        raise _error_from_diagnosis(outcome)
    return outcome


def discrete_answer(network: Network, start: Plan | None, goal: Goal, monitor: Monitor) -> Answer:
    """Return the best answer to a problem with loads or switches.

    The first answer may show that the working ceiling was too low. The search is then repeated under a higher one.
    """
    goal = replace(goal, ceiling=first_ceiling(network, goal, monitor))
    answer = _search_under_ceiling(network, start, goal, monitor)
    ceiling = higher_ceiling(network, goal, answer, monitor)
    if ceiling is None:
        return answer
    try:
        return _search_under_ceiling(network, start, replace(goal, ceiling=ceiling), monitor)
    except TimeLimitError:
        # The first plan is still feasible, but its cost bound covers only the plans under the lower ceiling.
        return replace(answer, status=Status.TIME_LIMIT, cost_bound=-math.inf)


def efficient_answers(network: Network, goal: Goal, exact: bool) -> Iterator[Answer]:
    """Yield the points of a trade-off, fastest first, and solve for each only when it is asked for.

    If the goal has an acceptable ratio, the first answer is the cheapest point within that ratio, and the caller
    must ask for no more.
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
        diagnosis = screen_for_conflict(network, exact, monitor)
        if diagnosis is not None:
            raise _error_from_diagnosis(diagnosis)
        try:
            yield from Solver(network, goal, exact, monitor).points()
        except NoPlan as no_plan:
            raise infeasible_error(network, no_plan.duals, exact, monitor) from None


def infeasible_error(network: Network, farkas: Duals, exact: bool, monitor: Monitor) -> InfeasibleError:
    """Return the error that names a small conflict in a continuous problem, from its Farkas certificate."""
    return _error_from_diagnosis(diagnose(network, farkas, exact, monitor))


def _error_from_diagnosis(diagnosis: Diagnosis) -> InfeasibleError:
    """Return the error that tells the user why a continuous problem has no plan."""
    return conflict_error(diagnosis.network, diagnosis.conflict, diagnosis.shortfall_helps)


def _solve_continuous(
    network: Network, start: Plan | None, goal: Goal, exact: bool, monitor: Monitor
) -> Answer | Diagnosis:
    """Return a continuous problem's optimum, or its best plan in the time, or the reason that it has no plan.

    Raise `TimeLimitError` if time runs out before there is any plan.
    """
    solver = Solver(network, goal, exact, monitor, start)
    try:
        outcome = screen_for_conflict(network, exact, monitor) or solver.solve()
    except OutOfTime:
        answer = best_so_far(network, solver.attempts, exact, monitor, start)
        if answer is None:
            raise time_limit_error(network, monitor.lower_bound) from None
        return answer
    if isinstance(outcome, NoPlan):
        return diagnose(network, outcome.duals, exact, monitor)
    return outcome


def _solve_split(split: SplitProblem, goal: Goal, exact: bool, monitor: Monitor) -> Answer | Diagnosis:
    """Solve a continuous problem whose routes are split into parts for `keep`.

    Return the answer to the stated problem, or the reason that the stated problem has no plan.
    """
    stated = split.derived.stated
    try:
        outcome = _solve_continuous(split.network, split.start, goal, exact, monitor)
    except TimeLimitError:
        if split.start is None or not exact:
            raise
        # Splitting the start rounded its amounts. Unsplit, it may still be feasible to the last digit.
        return _solve_continuous(stated, split.stated_start, goal, exact, monitor)
    if isinstance(outcome, Diagnosis):
        # The stated problem has no plan either, and its own diagnosis names the routes that the user knows.
        return _solve_continuous(stated, split.stated_start, goal, exact, monitor)
    return split.lift(outcome)


def _search_under_ceiling(network: Network, start: Plan | None, goal: Goal, monitor: Monitor) -> Answer:
    """Return the search's answer under the goal's working ceiling.

    With `keep`, each route is first split into parts at its earlier amount, which makes the amount moved linear.
    """
    if goal.keep is None:
        return _solve_discrete(network, start, goal, monitor)
    split = split_routes(network, goal.keep.plan, start, exact=False, ceiling=goal.ceiling)
    try:
        answer = _solve_discrete(split.network, split.start, goal, monitor)
    except InfeasibleError:
        # The stated problem has no plan either, and its own error names the routes that the user knows.
        return _solve_discrete(network, split.stated_start, goal, monitor)
    return split.lift(answer)


def _solve_discrete(network: Network, start: Plan | None, goal: Goal, monitor: Monitor) -> Answer:
    """Return the best plan that a search finds in the time, or raise `InfeasibleError` or `TimeLimitError`."""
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
    """Return the rounded problem's answer, or None if time ran out before there was a plan.

    If the rounded problem has no plan, the stated one has none either, and its `InfeasibleError` is raised.
    """
    try:
        outcome = _solve_continuous(loads.rounded_network, start, goal, exact=False, monitor=monitor)
    except TimeLimitError:
        return None
    if isinstance(outcome, Diagnosis):
        raise _discrete_infeasible_error(loads, outcome.conflict.duals, monitor)
    return outcome


def _possible_loads(network: Network, goal: Goal, monitor: Monitor) -> Loads:
    """Return the amounts that loads and switches allow. Raise `InfeasibleError` if a site or route has none."""
    loads = Loads(network, goal.ceiling)
    if loads.is_impossible:
        raise _discrete_infeasible_error(loads, farkas=None, monitor=monitor)
    return loads


def _discrete_infeasible_error(loads: Loads, farkas: Duals | None, monitor: Monitor) -> InfeasibleError:
    """Return the error for a problem with loads or switches. `farkas` is given if its rounded problem has no plan."""
    with np.errstate(all="ignore"):
        return discrete_error(loads.network, diagnose_discrete(loads, farkas, monitor))
