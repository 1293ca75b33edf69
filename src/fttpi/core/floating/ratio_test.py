"""The ratio test of the paper's Step 9 decides how far the entering variable moves, and which variable leaves.

A step of length t turns the basic values into `values - t * fall`. The step ends where the first of them reaches a
bound, or where the entering variable reaches its own other bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fttpi.core.floating.tolerances import NO_ENTRY, NO_FLOW, OVERSHOOT, FloatFailure
from fttpi.model.arrays import Floats

# This position of a step means that no variable leaves: the entering one crosses to its other bound.
BOUND_FLIP = -1

# A pivot of this size is taken at once. A larger one is not worth a second pass to find.
_AMPLE_PIVOT = 1e-2

# In a degenerate tie, the perturbation may choose among the pivots above this share of the largest.
_SOUND_PIVOT = 1e-3


class Step(NamedTuple):
    """A step is the result of a ratio test."""

    length: float  # how far the entering variable moves
    position: int  # of the leaving variable in the basis, or `BOUND_FLIP`
    bound: float  # where the leaving variable stops


def ratio_test(
    fall: Floats, values: Floats, lower: Floats, upper: Floats, longest_step: float, perturbation: Floats | None
) -> Step:
    """Return the step, of at most `longest_step`, that keeps the basic `values` between `lower` and `upper`.

    The values drop by `fall` for each unit of the step. Among the variables that block at nearly the same length as
    the first, the one with the largest pivot leaves (Harris), which keeps the basis well conditioned.

    `perturbation` is an infinitesimal shift of the values. Where it is given, it settles degenerate ties instead
    (Wolfe). Every such pivot then improves the shifted objective, so no basis repeats.
    """
    if perturbation is None:
        step = _first_to_block(fall, values, lower, upper, longest_step)
        if step is not None:
            return step

    # The first pass finds the longest step on which no variable passes its bound by more than `OVERSHOOT`.
    pivot_sizes = np.abs(fall)
    moving = (pivot_sizes > NO_ENTRY).nonzero()[0]
    rates = fall.take(moving)
    pivot_sizes = pivot_sizes.take(moving)
    steps_to_lower = (values - lower).take(moving) / rates
    steps_to_upper = (values - upper).take(moving) / rates
    ratios = np.maximum(steps_to_lower, steps_to_upper)  # The bound that a variable moves away from gives the lesser.
    relaxed_ratios = ratios + OVERSHOOT / pivot_sizes
    allowed = max(relaxed_ratios[relaxed_ratios.argmin()], 0.0) if len(moving) else np.inf
    if longest_step <= allowed:
        if longest_step == np.inf:
            raise FloatFailure("a step had no end")
        return Step(longest_step, BOUND_FLIP, bound=0.0)

    # The second pass chooses among the variables that block within that step.
    best = (pivot_sizes * (ratios <= allowed)).argmax()
    if perturbation is not None and ratios[best] <= NO_FLOW:
        tied = ((ratios <= allowed) & (pivot_sizes >= _SOUND_PIVOT * pivot_sizes[best])).nonzero()[0]
        positions = moving[tied]
        perturbed_ratios = perturbation[positions] * (upper[positions] > lower[positions]) / rates[tied]
        best = tied[perturbed_ratios.argmin()]
    position = int(moving[best])
    bound = lower[position] if rates[best] > 0 else upper[position]
    return Step(max(float(ratios[best]), 0.0), position, float(bound))


def _first_to_block(fall: Floats, values: Floats, lower: Floats, upper: Floats, longest_step: float) -> Step | None:
    """Return the step to the first basic variable that blocks, or None if the full ratio test is needed.

    The basic `values` drop by `fall` for each unit of the step, and must stay between `lower` and `upper`. This
    shortcut usually serves. It gives up if the pivot is small, or if the entering variable reaches its own bound first,
    after `longest_step`.
    """
    # Each distance to a bound becomes, in place, the share of that distance that a unit step uses up.
    toward_lower = values - lower
    toward_upper = upper - values
    for distance in (toward_lower, toward_upper):
        np.maximum(distance, OVERSHOOT, out=distance)
        np.divide(fall, distance, out=distance)
    first_falling = int(toward_lower.argmax())
    first_rising = int(toward_upper.argmin())
    stops_at_lower = toward_lower.item(first_falling) >= -toward_upper.item(first_rising)
    position = first_falling if stops_at_lower else first_rising
    bound = lower.item(position) if stops_at_lower else upper.item(position)
    rate = fall.item(position)
    if abs(rate) < _AMPLE_PIVOT:
        return None
    length = (values.item(position) - bound) / rate
    heads_for_bound = (rate > 0) == stops_at_lower
    if length < longest_step and heads_for_bound:
        return Step(max(length, 0.0), position, bound)
    return None
