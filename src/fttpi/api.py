"""`solve` and `tradeoff`: check the options, and hand over."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterator
from typing import Any, Literal

from fttpi.core.monitor import Monitor, Progress
from fttpi.model.errors import InputError
from fttpi.paper.stepper import solve_as_published
from fttpi.problem import Problem, data_of
from fttpi.reading.validation import read_flag, read_start
from fttpi.report.progress import listening
from fttpi.solution import Solution
from fttpi.strategy.recovery import Search


def solve(
    problem: Problem,
    *,
    levels: int | None = None,
    method: Literal["optimal", "paper"] = "optimal",
    exact: bool = False,
    start: Any = None,
    time_limit: float | None = None,
    progress: bool | Callable[[Progress], object] = False,
) -> Solution:
    """Find the plan with the lowest worst ratio, then the least flow at it, and so on down.

    Args:
        levels: optimise only this many of the levels in use. 1 is fastest.
        method: "paper" follows the published procedure, which may miss the optimum.
        exact: let integer arithmetic decide every comparison.
        start: an M x N plan, or a `Solution`, to start from. "paper" needs a feasible one.
        time_limit: seconds, after which the best feasible plan so far is returned.
        progress: True draws a line on stderr; a callable receives `Progress` records.

    Raises:
        InputError, InfeasibleError, TimeLimitError, NumericalError.
    """
    data, exact = data_of(problem), read_flag(exact, "exact")
    _check_options(levels, method)
    seconds = _read_seconds(time_limit)
    with listening(progress) as listener:
        monitor = Monitor(seconds, listener)
        monitor.report()
        plan = read_start(start, data)
        if method == "paper":
            solution = solve_as_published(problem, plan, exact, monitor)
        else:
            solution = Search(problem, exact, monitor).optimum(levels, plan)
        monitor.finish(solution.bottleneck_ratio, solution.proven_levels)
    return solution


def tradeoff(problem: Problem, *, exact: bool = False) -> Iterator[Solution]:
    """Lazily, a plan for each efficient pair of bottleneck ratio and least cost, fastest first.

    Each is the cheapest plan at its ratio. Its flow at that ratio is not minimised, so its
    `proven_levels` is 0.
    """
    if data_of(problem).cost is None:
        raise InputError("tradeoff needs costs, but the problem's cost is None. Build it with cost=.")
    return Search(problem, read_flag(exact, "exact"), Monitor()).tradeoff()


def _check_options(levels: Any, method: Any) -> None:
    if not isinstance(method, str) or method not in ("optimal", "paper"):
        raise InputError(f"method is {method!r:.60}. Write 'optimal' or 'paper'.")
    if levels is not None:
        if isinstance(levels, bool) or not isinstance(levels, numbers.Integral) or int(levels) < 1:
            raise InputError(f"levels is {levels!r:.60}. Write a whole number of 1 or more, or None for all.")
        if method == "paper":
            raise InputError(f"levels is {levels}, but method='paper' does not work level by level. Leave levels out.")


def _read_seconds(time_limit: Any) -> float | None:
    if time_limit is None:
        return None
    is_number = isinstance(time_limit, numbers.Real) and not isinstance(time_limit, bool)
    if not (is_number and time_limit >= 0):
        raise InputError(f"time_limit is {time_limit!r:.60}. Write a number of seconds, or None for no limit.")
    try:
        return float(time_limit)
    except OverflowError:
        return None
