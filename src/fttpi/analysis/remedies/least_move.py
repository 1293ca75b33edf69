"""How far a parameter must go to keep what it reached at its farthest, and the readable figures from there outward.

Every parameter but a time bounds a sum over routes. So with the parameter out of the way, the plan that is cheapest
with that sum as its cost shows the value needed. A concentration is a quotient of two sums, and takes a few such
plans (Dinkelbach's method).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np

from fttpi.analysis.remedies.trials import BOTTLENECK, Solved
from fttpi.core.monitor import Monitor
from fttpi.model.answer import Answer, Goal
from fttpi.model.arrays import Floats
from fttpi.model.errors import NumericalError
from fttpi.model.numbers import Numbers
from fttpi.model.parameter import Parameter
from fttpi.model.plan import Plan
from fttpi.model.tolerances import DOUBLE
from fttpi.solving.engines import BOTTLENECK_STAGE, Hints
from fttpi.solving.solver import Solver

_OVERSHOOT = 0.1  # of the move that is needed: the most that rounding may add to it
_NOISE = 1e-11  # relative, in a needed value
_FEW_DIGITS, _MOST_DIGITS = 3, 15


def readable_values(
    parameter: Parameter, farthest: Solved, for_the_flow: bool, monitor: Monitor
) -> tuple[Iterator[float], Hints]:
    """The values to try, and a start for the problem that has one of them.

    The aim is the ratio and total of `farthest`, and if it is `for_the_flow`, that flow too.
    """
    if parameter.argument == "actual_time":
        (standard,) = farthest.network.standard_time.at(np.array([parameter.place])).tolist()
        return _from_the_need(parameter, farthest.score.ratio * standard, for_the_flow), farthest.start
    goal = BOTTLENECK if for_the_flow else Goal(acceptable_ratio=Numbers(np.array(farthest.score.ratio), DOUBLE))
    needed, start = _least_value(parameter, farthest, goal, monitor)
    return _from_the_need(parameter, needed, False), start


def _from_the_need(parameter: Parameter, needed: float, must_pass: bool) -> Iterator[float]:
    """The first should do. The later ones are for a need that noise has blurred."""
    if parameter.beyond is not None and needed <= parameter.beyond * (1 + _NOISE):
        needed, must_pass = parameter.beyond, True
    noise = (1 if parameter.rises else -1) * _NOISE * max(abs(needed), abs(parameter.now))
    if not must_pass:
        yield _rounded_outward(parameter, 0.0 if abs(needed) <= abs(noise) else needed - noise, needed)
    yield _rounded_outward(parameter, needed + noise, needed)
    for share in (1e-6, 1e-3):
        yield _rounded_outward(parameter, needed + noise + share * (needed - parameter.now), needed)


def _rounded_outward(parameter: Parameter, value: float, needed: float) -> float:
    """With the fewest digits that add little to the move. A move of nothing takes the next figure of three digits."""
    low, high = sorted((parameter.now, parameter.farthest))
    move = abs(needed - parameter.now)
    is_a_nudge = move <= _NOISE * abs(parameter.now)
    for digits in range(_FEW_DIGITS if is_a_nudge else 1, _MOST_DIGITS + 1):
        context = Context(prec=digits, rounding=ROUND_CEILING if parameter.rises else ROUND_FLOOR, traps=[])
        figure = float(context.plus(Decimal(value)))
        if low <= figure <= high and (is_a_nudge or abs(figure - needed) <= _OVERSHOOT * move):
            return figure + 0.0
    return min(max(value, low), high)


def _least_value(parameter: Parameter, farthest: Solved, goal: Goal, monitor: Monitor) -> tuple[float, Hints]:
    """And the basis of a plan that reaches it."""
    start: Hints = {}
    network, sign = farthest.network, 1 if parameter.rises else -1
    top, bottom = parameter.bounded_quantity(network.routes)

    def cheapest(cost: Floats) -> Plan:
        priced = replace(network, cost=Numbers(sign * cost, DOUBLE))
        solver = Solver(priced, goal, exact=False, monitor=monitor.aside(), start=farthest.bases)
        outcome = solver.solve()
        start[BOTTLENECK_STAGE] = solver.engines.current.saved_basis()
        if not isinstance(outcome, Answer):
            raise NumericalError("A changed problem lost its plan when it was solved again.")
        return outcome.plan

    def summed(values: Floats, plan: Plan) -> float:
        return float(values.take(plan.route) @ plan.amount)

    if bottom is None:
        return summed(top, cheapest(top)), start
    best, trying = sign * math.inf, parameter.now
    while True:
        plan = cheapest(top - trying * bottom)
        if not summed(bottom, plan) and sign * summed(top, plan) > 0:
            plan = cheapest(-sign * bottom)  # no limit admits sulphur with no heat, so go by the plan with the most
        if not (divisor := summed(bottom, plan)):
            return trying, start
        trying = summed(top, plan) / divisor
        if sign * (best - trying) <= _NOISE * abs(trying):
            return best, start
        best = trying
