"""The default method from end to end: the optimum, an explained lack of any plan, or the best plan in the time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fttpi.analysis.conflicts.continuous import explained, screen
from fttpi.core.monitor import Monitor, OutOfTime
from fttpi.model.answer import Answer, Goal, Status
from fttpi.model.errors import NumericalError, TimeLimitError
from fttpi.model.integers import exactly
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.report.measure import Measure
from fttpi.solving.attempt import Attempt, FloatAttempt
from fttpi.solving.checked import given_answer
from fttpi.solving.objectives import NoPlan
from fttpi.solving.solver import FLOAT_FAILURES, Solver

_TOTAL_DIGITS = 9  # totals that agree to so many are the same


def optimum(network: Network, goal: Goal, exact: bool, monitor: Monitor, start: Plan | None) -> Answer:
    solver = Solver(network, goal, exact, monitor)
    try:
        screen(network, exact, monitor)
        outcome = solver.solve(start)
    except OutOfTime:
        with monitor.off_the_clock():
            return _best_so_far(network, solver.attempts, exact, monitor, start)
    if isinstance(outcome, NoPlan):
        raise explained(network, outcome.duals, exact, monitor)
    return outcome


def curve(network: Network, goal: Goal, exact: bool) -> Iterator[Answer]:
    """The efficient plans, fastest first. No plan is faster than the first, so its ratio is the lower bound of all."""
    monitor, fastest = Monitor(), math.inf
    screen(network, exact, monitor)
    try:
        for point in Solver(network, goal, exact, monitor).answers():
            fastest = min(fastest, point.ratio)
            yield replace(point, lower_bound=fastest)
    except NoPlan as lack:
        raise explained(network, lack.duals, exact, monitor) from None


def out_of_time(network: Network, monitor: Monitor) -> TimeLimitError:
    measure = Measure.of_ratios(network)
    return TimeLimitError(
        f"Time ran out before any feasible plan was found. The lower bound reached on the bottleneck {measure.noun} is "
        f"{measure.text(monitor.lower_bound)}. Raise time_limit, or pass a feasible plan as start.",
        monitor.lower_bound,
    )


def _best_so_far(
    network: Network, attempts: list[Attempt], exact: bool, monitor: Monitor, start: Plan | None
) -> Answer:
    found = [answer for attempt in reversed(attempts) if (answer := _salvaged(attempt, exact))]
    if start is not None:
        with suppress(NumericalError):
            given = given_answer(network, start, exactly(network) if exact else None, Status.TIME_LIMIT)
            found.append(replace(given, pivots=monitor.pivots, lower_bound=min(monitor.lower_bound, given.ratio)))
    if not found:
        raise out_of_time(network, monitor)

    def rank(answer: Answer) -> tuple[object, ...]:
        by_rank = network.sharing.values(answer.plan.received, network.demand.amount.values)
        shipped = [-float(f"{each:.{_TOTAL_DIGITS}g}") for each in by_rank if network.allow_shortfall]
        return -answer.proven_levels, shipped, answer.profile

    return min(found, key=rank)


def _salvaged(attempt: Attempt, exact: bool) -> Answer | None:
    in_floats = isinstance(attempt, FloatAttempt)
    if attempt.feasible is None or (exact and attempt.doubtful):
        return None
    try:
        with np.errstate(all="ignore"):
            answer = attempt.answer(Status.TIME_LIMIT)
    except FLOAT_FAILURES:
        return None
    unconfirmed = in_floats and (exact or attempt.doubtful)
    return replace(answer, proven_levels=0, certificate=None) if unconfirmed else answer
