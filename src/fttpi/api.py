"""This module holds `solve`, `tradeoff` and `remedies`. Each checks its options, and hands the work to a solver."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from fttpi.analysis.remedies.search import RemedySearch
from fttpi.core.monitor import Monitor
from fttpi.curve import Curve
from fttpi.model.answer import Answer, Goal, Progress
from fttpi.model.errors import InputError
from fttpi.model.integers import require_exact_totals
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.outcomes import continuous_answer, discrete_answer, efficient_answers
from fttpi.paper.procedure import solve_as_published
from fttpi.problem import Problem, network_of
from fttpi.reading.extremes import refuses_extreme_input
from fttpi.reading.options import (
    read_count,
    read_flag,
    read_gap,
    read_goal,
    read_points,
    read_seconds,
    require_continuous,
)
from fttpi.reading.plans import refuse_negative_amounts
from fttpi.report.measure import Measure
from fttpi.report.progress import progress_callback
from fttpi.report.remedies import Remedies, remedy_of
from fttpi.search.ceiling import working_ceiling
from fttpi.solution import Solution, earlier_of, solution_of, start_of
from fttpi.solving.spread import spread_points


@refuses_extreme_input
def solve(
    problem: Problem,
    *,
    levels: int | None = None,
    acceptable_ratio: Any = None,
    method: Literal["optimal", "paper"] = "optimal",
    exact: bool = False,
    certify: bool = False,
    start: Any = None,
    keep: Any = None,
    gap: float | None = None,
    time_limit: float | None = None,
    progress: bool | Callable[[Progress], object] = False,
) -> Solution:
    """Find the plan with the lowest worst ratio, then the least flow at it, and so on down.

    Args:
        levels: optimise only this many of the levels in use. 1 is fastest.
        acceptable_ratio: optimise only the levels above this ratio, and let cost decide the rest.
            It may be a duration, where the times are durations and there is no standard time.
        method: "paper" follows the published procedure, which may miss the optimum.
        exact: let integer arithmetic decide every comparison.
        certify: keep a proof of every level and of the cost, and not of the bottleneck alone.
        start: an M x N plan, or a `Solution`, to start from. "paper" needs a feasible one.
        keep: an earlier plan, in any form that `start` takes. After the levels, the least is taken off its routes,
            and then the cost is least. Without `levels` or `acceptable_ratio`, one level is solved.
        gap: with loads or switches, search until the cost is proven within this share; 0 asks for the proof.
            Without it the effort is bounded, and the same on every run.
        time_limit: seconds, after which the best feasible plan so far is returned.
        progress: True draws a line on stderr; a callable receives `Progress` records.

    Raises:
        InputError, InfeasibleError, TimeLimitError, NumericalError.
    """
    network = network_of(problem)
    goal = read_goal(network, levels, acceptable_ratio, method, certify, gap)
    seconds = read_seconds(time_limit)
    exact = _read_exact(exact, network)
    if goal.certify:
        require_continuous(network, "certify=True", "A search by branching leaves no proof that verify could follow.")
    with progress_callback(progress, Measure.of_ratios(network)) as listener, np.errstate(under="ignore"):
        monitor = Monitor(seconds, listener)
        monitor.report()
        start_plan = start_of(start, network)
        goal = _with_kept_plan(goal, keep, network, method)
        trace = None
        if method == "paper":
            answer, trace = solve_as_published(network, start_plan, exact, monitor)
        elif network.discrete_arguments:
            answer = discrete_answer(network, start_plan, goal, monitor)
        else:
            answer = continuous_answer(network, start_plan, goal, exact, monitor)
        monitor.finish(answer.lower_bound, answer.ratio, answer.proven_levels)
    return solution_of(problem, answer, trace, goal=None if method == "paper" else goal)


@refuses_extreme_input
def tradeoff(problem: Problem, *, points: int | None = None, exact: bool = False, gap: float | None = None) -> Curve:
    """Return a lazy iterator of plans, one for each efficient pair of bottleneck ratio and least cost, fastest first.

    Each is the cheapest plan at its ratio. Its flow at that ratio is not minimised, so its
    `solved_levels` is 0. The iterator's `save` writes the curve to a file.

    With `points`, it yields at most so many, spread along the curve, with both ends among them.
    With loads or switches each point takes a search, and has its own status. `gap` is as in `solve`.
    """
    network = network_of(problem)
    if network.cost is None:
        raise InputError("tradeoff needs costs, but the problem's cost is None. Build it with cost=.")
    goal = Goal(gap=read_gap(gap), curve=True)
    exact = _read_exact(exact, network)
    make_plans = partial(_efficient_solutions, problem, goal, exact)
    return Curve(make_plans, read_points(points), Measure.of_ratios(network))


@refuses_extreme_input
def remedies(problem: Problem, *, count: int = 5, time_limit: float | None = None) -> Remedies:
    """Return the best changes of one number, best first, each checked by solving.

    The problem need not have a plan. After `time_limit` seconds, it returns the best found so far.
    """
    network = network_of(problem)
    require_continuous(network, "remedies", "A remedy of the continuous problem is a guide: apply it here and solve.")
    if sharing := network.sharing.arguments:
        raise InputError(
            f"remedies cannot honour {' or '.join(sharing)}: it weighs a change by the total shipped. "
            "problem.replace(priority=None, fair_share=False) is the problem that ships the most."
        )
    search = RemedySearch(network, read_count(count), Monitor(read_seconds(time_limit)))
    search.run()
    return Remedies((remedy_of(network, move, search.unchanged) for move in search.moves), search.is_complete)


def _efficient_solutions(
    problem: Problem, goal: Goal, exact: bool, count: int | None
) -> Generator[Solution, None, None]:
    """Yield the points of a trade-off: all of them, or at most `count` that are spread along it."""
    network = network_of(problem)
    working_goal = goal
    if network.discrete_arguments:
        # Along a curve, every level is at some point left to the cost.
        ceiling = working_ceiling(network, goal, free_levels=network.levels.count, monitor=Monitor())
        working_goal = replace(goal, ceiling=ceiling)

    def point_within(ratio: Numbers | None) -> Answer:
        """Return the cheapest efficient plan within `ratio` or, for None, the fastest one."""
        return next(efficient_answers(network, replace(working_goal, acceptable_ratio=ratio), exact))

    if count is None:
        answers = efficient_answers(network, working_goal, exact)
    else:
        answers = spread_points(network, count, point_within)
    for answer in answers:
        yield solution_of(problem, answer, goal=goal)


def _with_kept_plan(goal: Goal, keep: Any, network: Network, method: str) -> Goal:
    """Return the goal with the earlier plan of the `keep` option in it, if there is one.

    Solving every level would leave almost no freedom to keep anything, so one level is then the default.
    """
    if keep is None:
        return goal
    if method == "paper":
        raise InputError("method='paper' cannot keep to an earlier plan. Leave keep out.")
    earlier = earlier_of(keep, network, "keep")
    refuse_negative_amounts(earlier.plan, network, "keep")
    if goal.levels is None and goal.acceptable_ratio is None:
        return replace(goal, keep=earlier, levels=1)
    return replace(goal, keep=earlier)


def _read_exact(exact: Any, network: Network) -> bool:
    """Return the `exact` option, or raise `InputError` if the problem cannot be solved in integers."""
    if read_flag(exact, "exact"):
        require_continuous(network, "exact=True", "Their search runs in floats.")
        require_exact_totals(network)
    return bool(exact)
