"""Mixed-integer rounding of one site's rows.

A destination's limit `sum a x <= b`, less a multiple of its demand, is `sum (a - p) x <= b - p d`. Take p to be one
route's a, and divide so that another's coefficient is one load. With n counting loads, that is `sum c n <= e`. Where
f is the fractional part of e, mixed-integer rounding turns it into

    sum (floor(c) + max(frac(c) - f, 0) / (1 - f)) n  <=  floor(e),

in which a continuous route has min(c, 0) / (1 - f). A route that is full counts down from its most instead. Where
sizes differ, a site's own amount is rounded in the same way.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from fttpi.model.arrays import Floats
from fttpi.model.loads import Loads
from fttpi.model.tolerances import DOUBLE, ROUNDINGS

WHOLE = 1e-6  # of a load
LEAST_DEPTH = 0.01  # by which a cut must exclude the plan, in loads
NOISE = 1e-12  # in a cut, in loads

_CLEAR_FRACTION = 0.005  # a right side nearer than this to a whole number gives a cut that rounding could spoil
_WIDEST = 1e4  # coefficient, in loads
_TIGHT = 1e-7  # a row's slack, over its largest coefficient times the site's amount
_MOST_IN_USE = 6  # routes of a site that are paired


class Inequality(NamedTuple):
    """`coefficients . x <= most`, for the amounts on one site's routes."""

    coefficients: Floats
    most: float


class SiteRounding:
    def __init__(self, loads: Loads, site: int, x: Floats) -> None:
        """`x` is a fractional plan's amounts on the site's routes."""
        routes, bounds = loads.routes_at[site], loads.relaxation.model.range
        self._least, self._most, self._x = bounds.least[site], bounds.most[site], x
        self._rounding = ROUNDINGS * max(DOUBLE, loads.network.coarsest_rounding)
        self._has_one_size = bool(loads.one_size)
        size, room = loads.size[routes], loads.on_routes.most[routes]
        self._is_whole, self._unit = size > 0, np.where(size > 0, size, 1.0)
        is_full = (x >= room * (1 - WHOLE)) & (room < self._most)
        self._origin, self._sign = np.where(is_full, room, loads.on_routes.least[routes]), np.where(is_full, -1.0, 1.0)
        self._counts = self._sign * (x - self._origin) / self._unit
        in_use = np.flatnonzero(self._counts > WHOLE)
        self._in_use = in_use[np.argsort(-self._counts[in_use], kind="stable")[:_MOST_IN_USE]].tolist()

    def deepest_cut(self, rows: list[Inequality]) -> Inequality | None:
        if not self._has_one_size:
            ones = np.ones(len(self._x))
            rows = [*rows, Inequality(ones, self._most), Inequality(-ones, -self._least)]
        found = [cut for row in rows for cut in self._cuts(*row)]
        return max(found, key=lambda each: each[0])[1] if found else None

    def _cuts(self, a: Floats, b: float) -> Iterator[tuple[float, Inequality]]:
        """From one row, each with its depth."""
        largest = np.abs(a).max()
        if not largest or b - a @ self._x > _TIGHT * largest * self._most:
            return
        pairs = [*((a[p], q) for p, q in permutations(self._in_use, 2)), *((0.0, q) for q in self._in_use)]
        for price, q in pairs:
            one_load = abs(a[q] - price) * self._unit[q]
            if self._is_whole[q] and one_load * _WIDEST > largest * self._unit[q]:
                noise = self._rounding * (2 * largest * self._most + abs(b))
                side = b - price * (self._least if price > 0 else self._most) + noise
                yield from self._rounded((a - price) / one_load, side / one_load)

    def _rounded(self, row: Floats, side: float) -> Iterator[tuple[float, Inequality]]:
        c, e = row * self._sign * self._unit, side - row @ self._origin
        f = e - math.floor(e)
        if not _CLEAR_FRACTION < f < 1 - _CLEAR_FRACTION:
            return
        if_whole = np.floor(c) + np.maximum(c - np.floor(c) - f, 0) / (1 - f)
        rounded = np.where(self._is_whole, if_whole, np.minimum(c, 0) / (1 - f))
        if (excess := rounded @ self._counts - math.floor(e)) > LEAST_DEPTH:
            for_amounts = rounded * (np.abs(rounded) > NOISE) * self._sign / self._unit
            safety = NOISE * (1 + abs(e) + np.abs(for_amounts) @ self._origin)
            depth = excess / (np.linalg.norm(rounded[self._in_use]) or 1.0)
            yield float(depth), Inequality(for_amounts, float(math.floor(e) + for_amounts @ self._origin + safety))
