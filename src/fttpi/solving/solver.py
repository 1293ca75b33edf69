"""The continuous solver: floats first, and integers where they are asked for or floats are not enough."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from fttpi.core.floating.starts.policy import RETRIES
from fttpi.core.floating.tolerances import PoorHint, Trouble
from fttpi.core.monitor import Monitor
from fttpi.model.answer import Answer, Goal, Status
from fttpi.model.errors import NumericalError
from fttpi.model.integers import ExactLinearProgram, exactly, within_rounding
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.solving.attempt import Attempt, ExactAttempt, FloatAttempt, Hints
from fttpi.solving.objectives import NoPlan, objectives_of, take_in_turn

FLOAT_FAILURES = Trouble, np.linalg.LinAlgError, NumericalError


class _TooClose(Exception):
    """Floats got through, but their answer must be confirmed in integers."""


def integer_readings(network: Network, exact: bool) -> Iterator[ExactLinearProgram]:
    """The readings to try in turn, until one has a plan."""
    if exact:
        yield exactly(network)
    else:
        yield within_rounding(network)
        yield within_rounding(network, eased=True)


class Solver:
    def __init__(self, network: Network, goal: Goal, exact: bool, monitor: Monitor) -> None:
        self._network, self._certify, self._exact, self._monitor = network, goal.certify, exact, monitor
        self._objectives = objectives_of(network, goal)
        self.attempts: list[Attempt] = []  # kept for their plans, in case time runs out

    def solve(self, start: Plan | Hints | None = None) -> Answer | NoPlan:
        try:
            return next(self.answers(start))
        except NoPlan as lack:
            return lack

    def answers(self, start: Plan | Hints | None = None) -> Iterator[Answer]:
        """One, or the points of a curve. Raises `NoPlan`.

        An attempt that takes over from another starts the curve again, so the points that were given are skipped.
        """
        given = -math.inf
        for answer in self._by_any_attempt({0: start} if isinstance(start, Plan) else start or {}):
            if answer.ratio > given:
                given = answer.ratio
                yield answer

    def _by_any_attempt(self, hints: Hints) -> Iterator[Answer]:
        for _ in range(1 + RETRIES):
            attempt = FloatAttempt(self._network, self._certify, self._monitor, hints)
            try:
                yield from self._in_floats(attempt)
                return
            except (_TooClose, *FLOAT_FAILURES) as failure:
                hints = attempt.hints(with_latest=not isinstance(failure, PoorHint))
                attempt.retract()
                if isinstance(failure, _TooClose):
                    break
        self._monitor.enter("exact")
        for integers in integer_readings(self._network, self._exact):
            try:
                yield from self._in_integers(integers, hints)
                return
            except NoPlan as failure:
                lack = failure
        raise lack

    def _in_floats(self, attempt: FloatAttempt) -> Iterator[Answer]:
        answers = self._answers_of(attempt, wanted=not self._exact)
        while True:
            with np.errstate(all="ignore"):  # not around the yield, where it would reach the caller
                try:
                    answer = next(answers, None)
                except NoPlan:
                    if self._exact or not attempt.proves_no_plan():
                        raise _TooClose from None
                    raise
            if attempt.doubtful:
                raise _TooClose
            if answer is None:
                return
            yield answer

    def _in_integers(self, integers: ExactLinearProgram, hints: Hints) -> Iterator[Answer]:
        attempt = partial(ExactAttempt, self._network, self._certify, self._monitor, hints, integers)
        try:
            yield from self._answers_of(attempt(forgiving=integers.forgives_rounding))
        except NumericalError:  # a speck that it forgave was so rich that a blend needed it
            yield from self._answers_of(attempt(forgiving=False))

    def _answers_of(self, attempt: Attempt, wanted: bool = True) -> Iterator[Answer]:
        """Where they are not `wanted`, the attempt only finds the bases for the next to start from."""
        self.attempts.append(attempt)
        for _ in take_in_turn(attempt, self._objectives):
            if not wanted:
                raise _TooClose
            yield attempt.answer(Status.OPTIMAL)
