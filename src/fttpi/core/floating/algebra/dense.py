"""Dense products in pieces small enough for BLAS to keep on one thread.

At these sizes a second thread gains little, and when cores are busy, as in a process pool,
waiting for it makes a solve several times slower.
"""

from __future__ import annotations

import numpy as np

from fttpi.model.arrays import Floats

_PIECE = 250_000  # multiplications
_INNER = 320


def subtract_product(target: Floats, left: Floats, right: Floats) -> None:
    """`target -= left @ right`."""
    (rows, inner), columns = left.shape, right.shape[1]
    width = min(inner, _INNER)
    if not width:
        return
    band = max(_PIECE // (width * columns) // 8 * 8, 8)
    for first in range(0, inner, width):
        factor = right[first : first + width]
        for top in range(0, rows, band):
            target[top : top + band] -= left[top : top + band, first : first + width] @ factor


def dot(left: Floats, right: Floats) -> float:
    return float(left.dot(right) if len(left) <= 10_000 else np.einsum("i,i", left, right))
