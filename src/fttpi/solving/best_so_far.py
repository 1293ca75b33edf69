"""This module picks the plan to return when a continuous solve runs out of time."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from fttpi.core.monitor import Monitor
from fttpi.model.answer import Answer, Status
from fttpi.model.errors import NumericalError
from fttpi.model.integers import exact_program
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.solving.attempt import Attempt
from fttpi.solving.checked import given_answer
from fttpi.solving.engines import FloatEngines
from fttpi.solving.solver import FLOAT_FAILURES

_TOTAL_DIGITS = 9  # Two totals, or two shares, that agree to so many digits count as a tie.


def best_so_far(
    network: Network, attempts: list[Attempt], exact: bool, monitor: Monitor, start: Plan | None
) -> Answer | None:
    """Return the best plan among those of the attempts and the caller's `start`, or None if none passes the checker."""
    answers = []
    with monitor.off_the_clock():
        for attempt in reversed(attempts):  # On a tie, the later attempt wins.
            if answer := _unfinished_answer(attempt, exact):
                answers.append(answer)
    if start is not None:
        with suppress(NumericalError):  # A start need not be feasible.
            integers = exact_program(network) if exact else None
            given = given_answer(network, start, integers, Status.TIME_LIMIT)
            answers.append(replace(given, pivots=monitor.pivots, lower_bound=min(monitor.lower_bound, given.ratio)))
    return min(answers, key=partial(_sort_key, network), default=None)


def _unfinished_answer(attempt: Attempt, exact: bool) -> Answer | None:
    """Return the latest plan of an attempt that was cut short, or None if it has none that can be trusted.

    Integers confirm a result in floats after a close call, or if `exact` is set. If they had still to do so, the answer
    has no proof and no solved level.
    """
    engines = attempt.engines
    if engines.last_with_plan is None or (exact and engines.doubtful):
        return None
    try:
        with np.errstate(all="ignore"):
            answer = attempt.answer(Status.TIME_LIMIT)
    except FLOAT_FAILURES:
        return None
    if isinstance(engines, FloatEngines) and (exact or engines.doubtful):
        return replace(answer, proven_levels=0, proof=None)
    return answer


def _sort_key(network: Network, answer: Answer) -> tuple[object, ...]:
    """Return a key that is least for the most levels solved, then for the most delivered, then for the best profile."""
    delivered = []
    if network.allow_shortfall:
        delivered = network.sharing.values(answer.plan.received, network.demand.amount.values)
    most_delivered_first = [-float(f"{value:.{_TOTAL_DIGITS}g}") for value in delivered]
    return -answer.proven_levels, most_delivered_first, answer.profile
