"""The trade-off between the bottleneck ratio and the cost."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fttpi.core.monitor import Monitor
from fttpi.model.answer import Answer, Goal, Status
from fttpi.model.network import Network
from fttpi.strategy.attempt import Attempt, ExactAttempt, FloatAttempt
from fttpi.strategy.no_plan import explained, screen
from fttpi.strategy.solver import FLOAT_FAILURES, Unsettled, integer_readings

_GOAL = Goal(levels=1)


def curve(network: Network, exact: bool) -> Iterator[Answer]:
    """Fastest first. No plan is faster than the first, so its ratio is the lower bound of them all."""
    fastest = None
    for point in _points(network, exact, Monitor()):
        fastest = point.ratio if fastest is None else fastest
        yield replace(point, lower_bound=fastest)


def _points(network: Network, exact: bool, monitor: Monitor) -> Iterator[Answer]:
    """If floats falter midway, integers take the curve from its start and skip what was given."""
    screen(network, exact, monitor)
    floating, given = FloatAttempt(network, _GOAL, monitor, {}), -np.inf
    points = _efficient_answers(floating)
    while isinstance(step := _next_trusted(floating, points), Answer) and not exact:
        given = step.ratio
        yield step
    if step is None and floating.feasible is not None:
        return
    if step is None and not exact and floating.proves_no_plan():
        raise explained(network, floating.farkas_certificate(), exact, monitor)
    for integers in integer_readings(network, exact):
        attempt = ExactAttempt(network, _GOAL, monitor, floating.hints(), integers, integers.mended)
        yield from (point for point in _efficient_answers(attempt) if point.ratio > given)
        if attempt.feasible is not None:
            return
    raise explained(network, attempt.farkas_certificate(), exact, monitor)


def _efficient_answers(attempt: Attempt) -> Iterator[Answer]:
    if attempt.find_plan():
        for _ in attempt.efficient_plans():
            yield attempt.answer(Status.OPTIMAL)


def _next_trusted(attempt: FloatAttempt, points: Iterator[Answer]) -> Answer | Unsettled | None:
    """None at the end of the curve."""
    try:
        with np.errstate(all="ignore"):
            point = next(points, None)
    except FLOAT_FAILURES:
        return Unsettled({}, failed=True)
    return Unsettled({}, failed=False) if attempt.doubtful else point
