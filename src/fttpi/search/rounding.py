"""This module separates cuts by mixed-integer rounding (MIR) of one site's rows.

A destination's limit `sum a x <= b`, less p times the row of its demand d, is `sum (a - p) x <= b - p d`. Take p to be
one route's coefficient, which removes that route from the row, or take it to be 0. Divide so that one load on another
route has a coefficient of size 1. With n counting the loads above each route's least, that is `sum c n <= e`. Where f
is the fractional part of e, every whole plan then meets

    sum (floor(c) + max(frac(c) - f, 0) / (1 - f)) n  <=  floor(e),

in which a continuous route has the coefficient min(c, 0) / (1 - f). A route that is full is complemented: its n counts
down from its most. Where sizes differ, the bounds on a site's own amount are rounded in the same way.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from fttpi.model.arrays import Floats
from fttpi.model.loads import Loads
from fttpi.model.tolerances import FLOAT64_EPS, INPUT_ROUNDINGS
from fttpi.search.policy import MOST_PAIRED_ROUTES
from fttpi.search.tolerances import (
    CUT_NOISE,
    INTEGRALITY,
    LARGEST_CUT_COEFFICIENT,
    LEAST_FRACTION,
    LEAST_VIOLATION,
    TIGHT_ROW,
)


class Inequality(NamedTuple):
    """This is the row `coefficients . x <= most`, where x has the amounts on one site's routes."""

    coefficients: Floats
    most: float


class _RatedCut(NamedTuple):
    """A cut's depth is its violation, over the length of its coefficients on the routes in use."""

    depth: float
    row: Inequality


class SiteRounding:
    """This seeks mixed-integer rounding cuts that exclude one fractional plan at one site.

    It uses only the bounds of the rounded problem, and none of a region, so its cuts hold for every whole plan.
    """

    def __init__(self, loads: Loads, site: int, amounts: Floats) -> None:
        """Take the fractional plan's `amounts` on the site's routes, and restate them as counts of loads."""
        routes = loads.routes_at[site]
        row_bounds = loads.rounded_network.model.range
        self._site_least, self._site_most = row_bounds.least[site], row_bounds.most[site]
        self._amounts = amounts
        self._relative_error = INPUT_ROUNDINGS * max(FLOAT64_EPS, loads.network.coarsest_rounding)
        self._has_common_size = bool(loads.common_size)

        # On each route, `amount = origin + sign * unit * count`. A full route counts down from its most.
        size = loads.size[routes]
        least, most = loads.on_routes.least[routes], loads.on_routes.most[routes]
        is_full = (amounts >= most * (1 - INTEGRALITY)) & (most < self._site_most)
        self._is_whole = size > 0
        self._unit = np.where(self._is_whole, size, 1.0)
        self._origin = np.where(is_full, most, least)
        self._sign = np.where(is_full, -1.0, 1.0)
        self._counts = self._sign * (amounts - self._origin) / self._unit

        in_use = np.flatnonzero(self._counts > INTEGRALITY)
        busiest_first = in_use[np.argsort(-self._counts[in_use], kind="stable")]
        self._busiest = busiest_first[:MOST_PAIRED_ROUTES].tolist()

    def deepest_cut(self, rows: list[Inequality]) -> Inequality | None:
        """Return the deepest cut from rounding one of `rows` or the site's own bounds, or None if none is violated.

        A cut's depth is its violation over the length of its coefficients. With one size of load, the site's own bounds
        are whole already, and would give no cut.
        """
        if not self._has_common_size:
            ones = np.ones(len(self._amounts))
            rows = [*rows, Inequality(ones, self._site_most), Inequality(-ones, -self._site_least)]
        cuts = [cut for row in rows for cut in self._cuts_from(row)]
        return max(cuts, key=lambda cut: cut.depth).row if cuts else None

    def _cuts_from(self, row: Inequality) -> Iterator[_RatedCut]:
        """Yield the mixed-integer rounding cuts from one row that the fractional plan violates, if the row is tight.

        Each comes from subtracting a multiple of the row of the site's amount, and dividing by the coefficient of one
        load on one of the routes that carry most, `_busiest`. The multiple is 0, or the coefficient of another such
        route, which cancels that route. A tiny divisor is skipped, since it would make the other coefficients huge.
        """
        coefficients, most = row
        largest = np.abs(coefficients).max()
        if not largest or most - coefficients @ self._amounts > TIGHT_ROW * largest * self._site_most:
            return
        rounding_error = self._relative_error * (2 * largest * self._site_most + abs(most))
        choices = [(coefficients[cancelled], route) for cancelled, route in permutations(self._busiest, 2)]
        choices += [(0.0, route) for route in self._busiest]
        for multiple, route in choices:
            divisor = abs(coefficients[route] - multiple) * self._unit[route]
            if self._is_whole[route] and divisor * LARGEST_CUT_COEFFICIENT > largest * self._unit[route]:
                site_amount = self._site_least if multiple > 0 else self._site_most  # whichever keeps the row valid
                right_side = most - multiple * site_amount + rounding_error
                cut = self._mixed_integer_rounding((coefficients - multiple) / divisor, right_side / divisor)
                if cut is not None:
                    yield cut

    def _mixed_integer_rounding(self, coefficients: Floats, most: float) -> _RatedCut | None:
        """Return the mixed-integer rounding of `coefficients . amounts <= most`, or None if that is no useful cut.

        The row is first restated on counts of loads, where `amount = origin + sign * unit * count`. A cut is useful if
        the fractional plan violates it, and the right side is not so near a whole number that rounding error could
        spoil it.
        """
        on_counts = coefficients * self._sign * self._unit
        right_side = most - coefficients @ self._origin
        rounded_right_side = math.floor(right_side)
        fraction = right_side - rounded_right_side
        if not LEAST_FRACTION < fraction < 1 - LEAST_FRACTION:
            return None
        whole_parts = np.floor(on_counts)
        if_whole = whole_parts + np.maximum(on_counts - whole_parts - fraction, 0) / (1 - fraction)
        if_continuous = np.minimum(on_counts, 0) / (1 - fraction)
        rounded = np.where(self._is_whole, if_whole, if_continuous)
        violation = rounded @ self._counts - rounded_right_side
        if not violation > LEAST_VIOLATION:
            return None

        # So far the cut is on counts of loads. It is returned on amounts.
        on_amounts = rounded * (np.abs(rounded) > CUT_NOISE) * self._sign / self._unit
        safety = CUT_NOISE * (1 + abs(right_side) + np.abs(on_amounts) @ self._origin)
        row = Inequality(on_amounts, float(rounded_right_side + on_amounts @ self._origin + safety))
        depth = violation / (np.linalg.norm(rounded[self._busiest]) or 1.0)
        return _RatedCut(float(depth), row)
