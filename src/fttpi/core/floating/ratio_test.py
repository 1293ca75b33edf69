"""Step 9's choice: how far the entering variable moves, and who leaves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fttpi.core.floating.tolerances import NO_ENTRY, NO_FLOW, OVERSHOOT, Trouble
from fttpi.model.arrays import Floats

_AMPLE_PIVOT = 1e-2  # no larger one is worth a second pass to find
_SOUND_PIVOT = 1e-3  # of the largest in a tie; the perturbation may choose among those above it


class Step(NamedTuple):
    length: float
    position: int  # of the leaving variable; -1 if the entering one crosses to its other bound
    bound: float  # where the leaving variable stops


def ratio_test(
    fall: Floats, values: Floats, lower: Floats, upper: Floats, reach: float, perturbation: Floats | None
) -> Step:
    """Basic values drop by `fall` for each unit of a step of at most `reach`.

    Among the variables that block within a hair of the first, the largest pivot leaves (Harris),
    which keeps the basis well conditioned. `perturbation` is an infinitesimal shift of the values.
    Where it is given it settles degenerate ties instead (Wolfe): every such pivot then improves
    the shifted objective, so no basis repeats.
    """
    if perturbation is None and (step := _first_to_block(fall, values, lower, upper, reach)):
        return step
    sizes = np.abs(fall)
    moving = (sizes > NO_ENTRY).nonzero()[0]
    rates, sizes = fall.take(moving), sizes.take(moving)
    ratios = np.maximum((values - lower).take(moving) / rates, (values - upper).take(moving) / rates)
    relaxed = ratios + OVERSHOOT / sizes
    longest = max(relaxed[relaxed.argmin()], 0.0) if len(moving) else np.inf
    if reach <= longest:
        if reach == np.inf:
            raise Trouble("a step had no end")
        return Step(reach, -1, 0.0)
    best = (sizes * (ratios <= longest)).argmax()
    if perturbation is not None and ratios[best] <= NO_FLOW:
        tied = ((ratios <= longest) & (sizes >= _SOUND_PIVOT * sizes[best])).nonzero()[0]
        places = moving[tied]
        best = tied[(perturbation[places] * (upper[places] > lower[places]) / rates[tied]).argmin()]
    position = int(moving[best])
    bound = lower[position] if rates[best] > 0 else upper[position]
    return Step(max(float(ratios[best]), 0.0), position, float(bound))


def _first_to_block(fall: Floats, values: Floats, lower: Floats, upper: Floats, reach: float) -> Step | None:
    """Harris's first pass alone, which mostly finds a pivot that is large enough. None if it does not."""
    down, up = values - lower, upper - values
    for closing in (down, up):  # the share of its room that each variable loses in a unit step
        np.maximum(closing, OVERSHOOT, out=closing)
        np.divide(fall, closing, out=closing)
    falling, rising = int(down.argmax()), int(up.argmin())
    position, bounds = (falling, lower) if down.item(falling) >= -up.item(rising) else (rising, upper)
    rate, bound = fall.item(position), bounds.item(position)
    if abs(rate) < _AMPLE_PIVOT or not (length := (values.item(position) - bound) / rate) < reach:
        return None
    return Step(max(length, 0.0), position, bound) if (rate > 0) == (bounds is lower) else None
