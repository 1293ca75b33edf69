"""Step 9's choice: how far the entering variable moves, and who leaves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fttpi.core.floating.tolerances import NO_ENTRY, NO_FLOW, OVERSHOOT, Trouble
from fttpi.model.arrays import Floats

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
