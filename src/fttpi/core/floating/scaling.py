"""Sinkhorn scaling: a cheap, smooth picture of where the goods must go."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats

Singles = NDArray[np.float32]

_SWEEPS = 40
_RANGE = 1e12  # factors diverge where the kernel admits no plan


def scale_to_amounts(
    kernel: Singles, needs: Floats, offers: Floats, both_full: bool, factors: Singles, monitor: Monitor
) -> tuple[Singles, Singles]:
    """Row and column factors that bring the row sums toward `needs`, and the column sums to `offers` or below.

    `factors` is a first guess at the columns' factors, relative to their offers.
    """
    rows, columns = needs.astype(np.float32), offers.astype(np.float32)
    tiny, most = np.float32(1e-25), np.float32(_RANGE if both_full else 1.0)
    across = rows
    for _ in range(_SWEEPS):
        monitor.tick()
        across = rows * np.minimum(1 / (kernel.dot(factors * columns) + tiny), _RANGE)
        factors = np.minimum(1 / (across.dot(kernel) + tiny), most)
    return across, factors
