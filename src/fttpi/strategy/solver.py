"""Which arithmetic answers: floats first, and integers where floats are not asked for or not enough."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fttpi.core.floating.starts.policy import RETRIES
from fttpi.core.floating.tolerances import PoorHint, Trouble
from fttpi.core.monitor import Monitor
from fttpi.model.answer import Answer, Goal, Status
from fttpi.model.errors import NumericalError
from fttpi.model.integers import ExactLinearProgram, exactly, within_rounding
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.strategy.attempt import Attempt, ExactAttempt, FloatAttempt, Hints

FLOAT_FAILURES = Trouble, np.linalg.LinAlgError, NumericalError


@dataclass(frozen=True)
class NoPlan:
    duals: Duals  # a Farkas certificate


@dataclass(frozen=True)
class Unsettled:
    """Floats did not decide. If they `failed`, they may on another try; otherwise they came too close to call."""

    hints: Hints
    failed: bool


def integer_readings(network: Network, exact: bool) -> Iterator[ExactLinearProgram]:
    """The readings to try in turn, until one has a plan."""
    if exact:
        yield exactly(network)
    else:
        yield within_rounding(network)
        yield within_rounding(network, eased=True)


class Solver:
    def __init__(self, network: Network, goal: Goal, exact: bool, monitor: Monitor) -> None:
        self._network, self._goal, self._exact, self._monitor = network, goal, exact, monitor
        self.attempts: list[Attempt] = []  # kept for their plans, in case time runs out

    def solve(self, start: Plan | Hints | None = None) -> Answer | NoPlan:
        outcome = self._in_floats({0: start} if isinstance(start, Plan) else start or {})
        for _ in range(RETRIES):
            if isinstance(outcome, Unsettled) and outcome.failed:
                outcome = self._in_floats(outcome.hints)
        if isinstance(outcome, Unsettled):
            return self._in_integers(outcome.hints)
        return outcome

    def _in_floats(self, hints: Hints) -> Answer | NoPlan | Unsettled:
        attempt = FloatAttempt(self._network, self._goal, self._monitor, hints)
        self.attempts.append(attempt)
        try:
            with np.errstate(all="ignore"):
                outcome = self._trusted(attempt)
        except PoorHint:
            outcome = Unsettled(attempt.hints(with_latest=False), failed=True)
        except FLOAT_FAILURES:
            outcome = Unsettled(attempt.hints(), failed=True)
        if isinstance(outcome, Unsettled):
            attempt.retract()
        return outcome

    def _trusted(self, attempt: FloatAttempt) -> Answer | NoPlan | Unsettled:
        if attempt.find_plan():
            attempt.solve_levels()
            answer = None if self._exact else attempt.answer(Status.OPTIMAL)
            if answer is not None and not attempt.doubtful:
                return answer
        elif not self._exact and attempt.proves_no_plan():
            return NoPlan(attempt.farkas_certificate())
        return Unsettled(attempt.hints(), failed=False)

    def _in_integers(self, hints: Hints) -> Answer | NoPlan:
        self._monitor.enter("exact")
        for integers in integer_readings(self._network, self._exact):
            try:
                outcome = self._on_reading(integers, hints, forgiving=integers.mended)
            except NumericalError:  # a speck that it forgave was so rich that a blend needed it
                outcome = self._on_reading(integers, hints, forgiving=False)
            if isinstance(outcome, Answer):
                break
        return outcome

    def _on_reading(self, integers: ExactLinearProgram, hints: Hints, forgiving: bool) -> Answer | NoPlan:
        attempt = ExactAttempt(self._network, self._goal, self._monitor, hints, integers, forgiving)
        self.attempts.append(attempt)
        if not attempt.find_plan():
            return NoPlan(attempt.farkas_certificate())
        attempt.solve_levels()
        return attempt.answer(Status.OPTIMAL)
