"""How far a lever must go to keep what it reached at its farthest, and the readable figures from there outward.

Every lever but a time bounds a sum over routes. So with the lever out of the way, the plan that is cheapest with that
sum as its cost shows the value needed. A concentration is a quotient of two sums, and takes a few such plans
(Dinkelbach's method).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np

from fttpi.core.monitor import Monitor
from fttpi.model.answer import Answer, Goal
from fttpi.model.arrays import Floats
from fttpi.model.errors import NumericalError
from fttpi.model.lever import AT_SOURCES, ON_ROUTES, Lever
from fttpi.model.numbers import Numbers
from fttpi.model.plan import Plan
from fttpi.model.tolerances import DOUBLE
from fttpi.strategy.recovery import Recovery
from fttpi.strategy.remedies.trials import BOTTLENECK, Solved

_OVERSHOOT = 0.1  # of the move that is needed: the most that rounding may add to it
_NOISE = 1e-11  # relative, in a needed value
_FEW_DIGITS, _MOST_DIGITS = 3, 15


def readable_values(lever: Lever, farthest: Solved, for_the_flow: bool, monitor: Monitor) -> Iterator[float]:
    """The first should do. The later ones are for a need that noise has blurred.

    The aim is the ratio and total of `farthest`, and if it is `for_the_flow`, that flow too.
    """
    if lever.argument == "actual_time":
        (standard,) = farthest.network.standard.at(np.array([lever.place])).tolist()
        needed, must_pass = farthest.score.ratio * standard, for_the_flow
    else:
        goal = BOTTLENECK if for_the_flow else Goal(acceptable_ratio=Numbers(np.array(farthest.score.ratio), DOUBLE))
        needed, must_pass = _least_value(lever, farthest, goal, monitor), False
    if lever.beyond is not None and needed <= lever.beyond * (1 + _NOISE):
        needed, must_pass = lever.beyond, True
    noise = (1 if lever.rises else -1) * _NOISE * max(abs(needed), abs(lever.now))
    if not must_pass:
        yield _rounded_outward(lever, 0.0 if abs(needed) <= abs(noise) else needed - noise, needed)
    yield _rounded_outward(lever, needed + noise, needed)
    for share in (1e-6, 1e-3):
        yield _rounded_outward(lever, needed + noise + share * (needed - lever.now), needed)


def _rounded_outward(lever: Lever, value: float, needed: float) -> float:
    """With the fewest digits that add little to the move. A move of nothing takes the next figure of three digits."""
    low, high = sorted((lever.now, lever.farthest))
    move = abs(needed - lever.now)
    is_a_nudge = move <= _NOISE * abs(lever.now)
    for digits in range(_FEW_DIGITS if is_a_nudge else 1, _MOST_DIGITS + 1):
        context = Context(prec=digits, rounding=ROUND_CEILING if lever.rises else ROUND_FLOOR, traps=[])
        figure = float(context.plus(Decimal(value)))
        if low <= figure <= high and (is_a_nudge or abs(figure - needed) <= _OVERSHOOT * move):
            return figure + 0.0
    return min(max(value, low), high)


def _least_value(lever: Lever, farthest: Solved, goal: Goal, monitor: Monitor) -> float:
    network, sign = farthest.network, 1 if lever.rises else -1
    routes = np.arange(len(network.routes))
    ends = network.routes.source if lever.argument in AT_SOURCES else network.routes.destination
    counted = 1.0 * ((routes if lever.argument in ON_ROUTES else ends) == lever.place)

    def cheapest(cost: Floats) -> Plan:
        priced = replace(network, cost=Numbers(sign * cost, DOUBLE))
        outcome = Recovery(priced, goal, False, monitor.aside()).solve(farthest.bases)
        if not isinstance(outcome, Answer):
            raise NumericalError("A changed problem lost its plan when it was solved again.")
        return outcome.plan

    def summed(values: Floats, plan: Plan) -> float:
        return float(values.take(plan.route) @ plan.amount)

    if lever.impurity is None:
        return summed(counted, cheapest(counted))
    substance = next(each for each in network.substances if each.name == lever.impurity)
    loads = counted * substance.content_on(routes, network.routes.source.astype(np.intp))
    if lever.argument == "max_load":
        return summed(loads, cheapest(loads))
    best, trying = sign * math.inf, lever.now
    while True:
        plan = cheapest(loads - trying * counted)
        if not (received := summed(counted, plan)):
            return trying
        trying = summed(loads, plan) / received
        if sign * (best - trying) <= _NOISE * abs(trying):
            return best
        best = trying
