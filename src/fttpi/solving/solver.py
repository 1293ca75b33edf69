"""This module solves a continuous problem: in floats first, and in integers if they are asked for or floats fail.

A solve is a series of attempts, and each starts from the bases that the one before it ended with.

1. An attempt in floats usually gives the answer. If it breaks down, it is repeated a few times.
2. After a close call, or with `exact=True`, or once the repeats are used up, an attempt in integers takes over.
3. If that finds no plan, another tries the next of the `integer_readings`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fttpi.core.driver import Engine
from fttpi.core.floating.starts.policy import RETRIES
from fttpi.core.floating.tolerances import FloatFailure, PoorHint
from fttpi.core.monitor import Monitor
from fttpi.model.answer import Answer, Goal, Status
from fttpi.model.errors import NumericalError
from fttpi.model.integers import ExactLinearProgram, exact_program, intended_program
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.solving.attempt import Attempt
from fttpi.solving.engines import BOTTLENECK_STAGE, Engines, ExactEngines, FloatEngines, Hints
from fttpi.solving.objectives import NoPlan, optimise_in_order


class _NeedsIntegers(Exception):
    """An attempt in floats reached its end, but integers must confirm the result."""


FLOAT_FAILURES = FloatFailure, np.linalg.LinAlgError, NumericalError
_SETBACKS = NoPlan, _NeedsIntegers, *FLOAT_FAILURES  # what may end one attempt and call for another


class Solver:
    """A solver works on one continuous problem and one goal. Its methods raise `OutOfTime` when the time is up."""

    def __init__(
        self, network: Network, goal: Goal, exact: bool, monitor: Monitor, start: Plan | Hints | None = None
    ) -> None:
        """Prepare the first attempt, which is in floats even if `exact` is set: its bases spare the integers pivots.

        `start` is a plan to begin from, or the final bases of a similar problem.
        """
        self._network = network
        self._goal = goal
        self._exact = exact
        self._monitor = monitor
        self._untried_readings = integer_readings(network, exact)
        hints: Hints = {BOTTLENECK_STAGE: start} if isinstance(start, Plan) else start or {}
        # The failed attempts stay in the list, because their plans may serve if time runs out.
        self.attempts = [Attempt(FloatEngines(network, monitor, hints), goal)]

    @property
    def engines(self) -> Engines[Engine]:
        """Return the engines of the latest attempt."""
        return self.attempts[-1].engines

    def solve(self) -> Answer | NoPlan:
        """Return the optimum, or the proof that there is no plan. For a trade-off, the optimum is its first point.

        An attempt that fails, or that needs confirming in integers, is followed by another while any is left to try.
        """
        while True:
            try:
                with np.errstate(all="ignore"):
                    optimise_in_order(self.attempts[-1], self._network, self._goal)
                    return self._confirmed_answer()
            except _SETBACKS as setback:
                if self._prepare_another_attempt(setback):
                    continue
                if isinstance(setback, NoPlan):
                    return setback
                raise

    def points(self) -> Iterator[Answer]:
        """Yield the efficient plans of a trade-off, fastest first, or raise `NoPlan`.

        No plan is faster than the first point, so its ratio is the lower bound of them all.
        """
        first_ratio = math.inf
        last_ratio = -math.inf
        outcome: Answer | NoPlan | None = self.solve()
        while outcome is not None:
            if isinstance(outcome, NoPlan):
                raise outcome
            # A new attempt begins the curve again, so the points that were already yielded are skipped.
            if outcome.ratio > last_ratio:
                first_ratio = min(first_ratio, outcome.ratio)
                last_ratio = outcome.ratio
                yield replace(outcome, lower_bound=first_ratio)
            outcome = self._next_point()

    def _next_point(self) -> Answer | NoPlan | None:
        """Return the trade-off's next point, or None at its end.

        If the attempt fails or meets a close call, a new one takes over, and the result is that attempt's first point.
        """
        try:
            with np.errstate(all="ignore"):
                if self.attempts[-1].reach_next_point():
                    return self._confirmed_answer()
            if self.engines.doubtful:
                raise _NeedsIntegers
            return None
        except _SETBACKS as setback:
            if not self._prepare_another_attempt(setback):
                raise
        return self.solve()

    def _confirmed_answer(self) -> Answer:
        """Return the latest attempt's answer, or raise `_NeedsIntegers` if integers must confirm it first."""
        if self._exact and isinstance(self.engines, FloatEngines):
            raise _NeedsIntegers
        answer = self.attempts[-1].answer(Status.OPTIMAL)
        if self.engines.doubtful:  # Reading the plan can itself be a close call, so this test comes last.
            raise _NeedsIntegers
        return answer

    def _prepare_another_attempt(self, setback: Exception) -> bool:
        """Add a new attempt after `setback`, the exception that ended the latest. Return False if none would help."""
        failed = self.engines
        if isinstance(failed, FloatEngines):
            engines = self._engines_after_floats(failed, setback)
        else:
            assert isinstance(failed, ExactEngines)
            engines = self._engines_after_integers(failed, setback)
        if engines is None:
            return False
        self.attempts.append(Attempt(engines, self._goal))
        return True

    def _engines_after_floats(self, failed: FloatEngines, setback: Exception) -> Engines[Engine] | None:
        """Return the engines for the next attempt, after the exception `setback` has ended one in floats.

        A numerical failure is retried in floats a few times, and anything else goes to integers. The result is None if
        floats have proven that there is no plan.
        """
        if isinstance(setback, NoPlan) and not self._exact:
            with np.errstate(all="ignore"):
                if failed.proves_no_plan():
                    return None
        start_was_poor = isinstance(setback, PoorHint)  # A cold start is then quicker than the basis that it led to.
        hints = failed.final_bases(with_current=not start_was_poor)
        self.attempts[-1].drop_proofs()
        if isinstance(setback, FLOAT_FAILURES) and len(self.attempts) <= RETRIES:
            return FloatEngines(self._network, self._monitor, hints)
        self._monitor.enter("exact")
        return self._engines_for_next_reading(hints)

    def _engines_after_integers(self, failed: ExactEngines, setback: Exception) -> ExactEngines | None:
        """Return the engines for the next attempt, after the exception `setback` has ended one in integers.

        If that attempt found no plan, another reading of the floats may have one. The result is None if nothing is left
        to try.
        """
        if isinstance(setback, NoPlan):
            return self._engines_for_next_reading(failed.hints)
        if isinstance(setback, NumericalError) and failed.forgiving:
            # A tiny flow was dropped as residue, but an impurity limit depends on it. Solve again and drop nothing.
            return ExactEngines(self._network, self._monitor, failed.hints, failed.integers, forgiving=False)
        return None

    def _engines_for_next_reading(self, hints: Hints) -> ExactEngines | None:
        """Return exact engines for the next of the `integer_readings`, or None if all have been tried."""
        integers = next(self._untried_readings, None)
        if integers is None:
            return None
        return ExactEngines(self._network, self._monitor, hints, integers, forgiving=integers.forgives_rounding)


def integer_readings(network: Network, exact: bool) -> Iterator[ExactLinearProgram]:
    """Yield the ways to state a problem in integers, which are tried in turn until one has a plan.

    With `exact`, every number is taken to its last digit. Otherwise numbers that differ only by rounding are made
    equal, and as a last resort each rule is loosened by its own rounding.
    """
    if exact:
        yield exact_program(network)
    else:
        yield intended_program(network)
        yield intended_program(network, eased=True)
