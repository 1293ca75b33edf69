"""This module finds the breakpoint of a parameter: the nearest value that scores as well as its farthest value does.

The breakpoint needs no search along the parameter's range. A route's time must bring the route down to the new
bottleneck ratio. Every other parameter bounds a sum over routes. So with the parameter at its farthest, and that sum
as the cost, the cheapest plan among those that reach the score shows the value needed. A concentration bounds a
quotient of two sums, whose optimum takes a few such solves (Dinkelbach's method).

The breakpoint is then rounded *outward*, away from the parameter's present value, to a figure with few digits.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np

from fttpi.analysis.remedies.trials import BOTTLENECK_ONLY, TrialResult
from fttpi.core.monitor import Monitor
from fttpi.model.answer import Answer, Goal
from fttpi.model.arrays import Floats
from fttpi.model.errors import NumericalError
from fttpi.model.numbers import Numbers
from fttpi.model.parameter import Parameter
from fttpi.model.plan import Plan
from fttpi.model.tolerances import FLOAT64_EPS
from fttpi.solving.engines import BOTTLENECK_STAGE, Hints
from fttpi.solving.solver import Solver

# A computed breakpoint is taken to be off by up to this share of its size.
_NOISE = 1e-11

# In case it is off by more, the last values to be tried go past it by these shares of the move.
_FALLBACK_MARGINS = (1e-6, 1e-3)

# Rounding to a readable figure may lengthen the move by at most this share.
_MOST_OVERSHOOT = 0.1

# A figure has at most `_MOST_DIGITS` significant digits. If any move at all will do, it has `_SMALL_CHANGE_DIGITS`.
_MOST_DIGITS = 15
_SMALL_CHANGE_DIGITS = 3


def readable_values(
    parameter: Parameter, farthest: TrialResult, gains_only_flow: bool, monitor: Monitor
) -> tuple[Iterator[float], Hints]:
    """Return round values to try for a parameter, nearest first, and a warm start for trying them.

    `farthest` is the trial with the parameter eased as far as it goes. The values lie at or just past the nearest one
    that still gives that trial's total and ratio. If the trial `gains_only_flow` over the unchanged problem, they must
    give its flow too.
    """
    if parameter.argument == "actual_time":
        (standard_time,) = farthest.network.standard_time.at(np.array([parameter.place])).tolist()
        needed = farthest.score.ratio * standard_time
        # To take its flow off the bottleneck, the route must be strictly faster than that ratio.
        return _candidate_values(parameter, needed, must_pass=gains_only_flow), farthest.start
    ratio_reached = Numbers(np.array(farthest.score.ratio), FLOAT64_EPS)
    goal = BOTTLENECK_ONLY if gains_only_flow else Goal(acceptable_ratio=ratio_reached)
    finder = _BreakpointFinder(parameter, farthest, goal, monitor)
    needed = finder.needed_value()
    return _candidate_values(parameter, needed, must_pass=False), finder.start


def _candidate_values(parameter: Parameter, needed: float, must_pass: bool) -> Iterator[float]:
    """Yield round values for the parameter, from the `needed` value on, away from its present value.

    With `must_pass`, none equals the needed value. The first should do, and the later ones are for the case that
    rounding error has blurred the needed value.
    """
    # An amount that must give its side the larger total has to pass `beyond`, even if its own bound needs less.
    if parameter.beyond is not None and needed <= parameter.beyond * (1 + _NOISE):
        needed = parameter.beyond
        must_pass = True
    direction = 1 if parameter.rises else -1
    outward_noise = direction * _NOISE * max(abs(needed), abs(parameter.now))
    if not must_pass:
        # Starting just inside the needed value lets a computed 5.000000000001 round to 5, and not to the next figure.
        just_inside = 0.0 if abs(needed) <= abs(outward_noise) else needed - outward_noise
        yield _rounded_outward(parameter, just_inside, needed)
    just_outside = needed + outward_noise
    yield _rounded_outward(parameter, just_outside, needed)
    for margin in _FALLBACK_MARGINS:
        yield _rounded_outward(parameter, just_outside + margin * (needed - parameter.now), needed)


def _rounded_outward(parameter: Parameter, value: float, needed: float) -> float:
    """Return `value` rounded away from the parameter's present value, and kept within the parameter's range.

    The result has the fewest digits that overshoot the `needed` value by only a small share of the move. If the needed
    value is the present one, any change will do, and the result is the next figure that has `_SMALL_CHANGE_DIGITS`
    digits.
    """
    low, high = sorted((parameter.now, parameter.farthest))
    move = abs(needed - parameter.now)
    any_change_will_do = move <= _NOISE * abs(parameter.now)
    fewest_digits = _SMALL_CHANGE_DIGITS if any_change_will_do else 1
    rounding = ROUND_CEILING if parameter.rises else ROUND_FLOOR
    for digits in range(fewest_digits, _MOST_DIGITS + 1):
        context = Context(prec=digits, rounding=rounding, traps=[])
        figure = float(context.plus(Decimal(value)))  # A unary plus rounds to the context's precision.
        is_near_enough = any_change_will_do or abs(figure - needed) <= _MOST_OVERSHOOT * move
        if low <= figure <= high and is_near_enough:
            return figure + 0.0  # Adding 0.0 turns -0.0 into 0.0.
    return min(max(value, low), high)


class _BreakpointFinder:
    """A finder optimises the quantity that a parameter bounds, over the plans that meet `goal` in the trial `farthest`.

    Afterwards `start` holds the basis of its last solve, as a warm start for a trial near the breakpoint.
    """

    def __init__(self, parameter: Parameter, farthest: TrialResult, goal: Goal, monitor: Monitor) -> None:
        """Prepare to search the plans that meet `goal` in `farthest`, the trial with the parameter fully eased."""
        self._parameter = parameter
        self._farthest = farthest
        self._goal = goal
        self._monitor = monitor
        # An upper bound needs the least value of the quantity, and a lower bound the greatest.
        self._sign = 1 if parameter.rises else -1
        self.start: Hints = {}

    def needed_value(self) -> float:
        """Return the tightest value of the parameter at which some plan still meets the goal.

        The parameter bounds a sum over routes, or a quotient of two sums. So that value is the optimum of the sum or
        the quotient, in the problem where the parameter is fully eased.
        """
        weights, divisor_weights = self._parameter.bounded_quantity(self._farthest.network.routes)
        if divisor_weights is not None:
            return self._best_quotient(weights, divisor_weights)
        return _weighted_sum(weights, self._cheapest_plan(self._sign * weights))

    def _best_quotient(self, weights: Floats, divisor_weights: Floats) -> float:
        """Return the best quotient of two weighted sums of the amounts, over the plans that meet the goal.

        The best is the least if `_sign` is 1, and the greatest if it is -1. This is Dinkelbach's method: for an
        estimate q, the plan that optimises `sum - q * divisor` gives the next estimate, which is its own quotient.
        After the first, each estimate is better than the one before, until the optimum repeats.
        """
        sign = self._sign
        best = sign * math.inf
        estimate = self._parameter.now
        while True:
            plan = self._cheapest_plan(sign * (weights - estimate * divisor_weights))
            if not _weighted_sum(divisor_weights, plan) and sign * _weighted_sum(weights, plan) > 0:
                # No limit admits this plan: it has, say, sulphur but no heat. Go on from the greatest divisor.
                plan = self._cheapest_plan(-divisor_weights)
            divisor = _weighted_sum(divisor_weights, plan)
            if not divisor:  # The plan has no quotient, so it gives no better estimate.
                return estimate
            estimate = _weighted_sum(weights, plan) / divisor
            if sign * (best - estimate) <= _NOISE * abs(estimate):
                return best
            best = estimate

    def _cheapest_plan(self, cost: Floats) -> Plan:
        """Return the plan that meets the goal and is cheapest at these costs on the routes, and save its basis."""
        network = replace(self._farthest.network, cost=Numbers(cost, FLOAT64_EPS))
        solver = Solver(
            network, self._goal, exact=False, monitor=self._monitor.for_inner_solve(), start=self._farthest.bases
        )
        outcome = solver.solve()
        self.start[BOTTLENECK_STAGE] = solver.engines.current.saved_basis()
        if not isinstance(outcome, Answer):
            raise NumericalError("A changed problem lost its plan when it was solved again.")
        return outcome.plan


def _weighted_sum(weights: Floats, plan: Plan) -> float:
    """Return the sum of the plan's amounts, each times the weight of its route."""
    return float(weights.take(plan.route) @ plan.amount)
