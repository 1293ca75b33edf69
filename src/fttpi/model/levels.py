"""This module sorts the open routes by their ratio, and groups the routes of equal ratio into levels.

Ratios in floats are equal if they differ by no more than rounding. Ratios in integers are compared exactly.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fttpi.model.arrays import Floats, Indices, Integers, Mask

# From so many routes on, it is quicker to sort their ratios as packed integers than to call `argsort`.
_WORTH_PACKING = 5000

# Every integer below this fits in an int64.
_INT64_LIMIT = 2**63


@dataclass(frozen=True)
class Levels:
    """The levels are the groups of open routes that have the same ratio. Level 0 has the lowest ratio."""

    routes: Indices  # the open routes, fastest first
    level: Indices  # the level of each of those routes, in the same order
    route_count: int  # how many routes there are, open or closed

    @property
    def count(self) -> int:
        """Return the number of levels."""
        return int(self.level[-1]) + 1 if len(self.level) else 0

    def of(self, routes: Indices) -> Indices:
        """Return the level of each route. A closed route, or the -1 of an unlisted one, comes after every level."""
        return self._level_by_route.take(routes).astype(np.intp)

    def first_route(self, level: int) -> int:
        """Return the first route on a level. A level's routes share a ratio, so this route's ratio is the level's."""
        return int(self.routes[self.level.searchsorted(level)])

    def between(self, first: int, end: int) -> Indices:
        """Return the routes on the levels from `first` up to, but not including, `end`."""
        start, stop = self.level.searchsorted((first, end))
        return self.routes[start:stop]

    def up_to(self, level: int) -> Indices:
        """Return the routes on this level and on all the faster ones."""
        return self.routes[: self.level.searchsorted(level, side="right")]

    @cached_property
    def _level_by_route(self) -> Indices:
        """Return the level of every route, with `count` for a closed one. One more entry serves the index -1."""
        levels = np.full(self.route_count + 1, self.count, np.int32)
        levels[self.routes] = self.level
        return levels  # type: ignore[return-value]


def levels_within_rounding(ratios: Floats, is_open: Mask, tolerance: float) -> Levels:
    """Return the levels of the open routes, where ratios within a relative `tolerance` count as equal.

    Each ratio is compared with the lowest of its level. So a long chain of ratios, each close to the one before, does
    not become one level.
    """
    if is_open.all():
        routes, sorted_ratios = _sort_with_order(ratios)
    else:
        order, sorted_ratios = _sort_with_order(ratios[is_open])
        routes = np.flatnonzero(is_open).take(order)
    starts_a_level = np.ones(len(sorted_ratios), bool)
    starts_a_level[1:] = sorted_ratios[1:] > _highest_equal_ratio(sorted_ratios[:-1], tolerance)
    _split_wide_levels(starts_a_level, sorted_ratios, tolerance)
    del sorted_ratios  # Its memory can then be reused. In a large table, fresh memory costs more than the arithmetic.
    level = starts_a_level.astype(np.intp)
    level[:1] = 0  # The running count of starts then numbers the levels from 0.
    level.cumsum(out=level)
    return Levels(routes, level, route_count=len(is_open))


def _highest_equal_ratio(ratios: Floats, tolerance: float) -> Floats:
    """Return the highest ratio that counts as equal to each of these. The sum is made in place, to save memory."""
    highest = ratios * tolerance
    highest += ratios
    return highest


def _split_wide_levels(starts_a_level: Mask, sorted_ratios: Floats, tolerance: float) -> None:
    """Split each level whose highest ratio is not within `tolerance` of its lowest, by marking more level starts.

    `starts_a_level` has an entry for each of `sorted_ratios`, and is changed in place. On entry, a level starts only
    where a ratio is too far above the one before it, so many small steps can make one level too wide.
    """
    firsts = np.flatnonzero(starts_a_level)
    ends = np.append(firsts[1:], len(sorted_ratios))
    lasts = ends[: len(firsts)] - 1  # The slice matters only if there are no routes.
    is_too_wide = sorted_ratios[lasts] > _highest_equal_ratio(sorted_ratios[firsts], tolerance)
    for first, last in zip(firsts[is_too_wide].tolist(), lasts[is_too_wide].tolist()):
        while True:
            highest = _highest_equal_ratio(sorted_ratios[first], tolerance)
            first = int(sorted_ratios.searchsorted(highest, side="right"))
            if first > last:
                break
            starts_a_level[first] = True


def _sort_with_order(values: Floats) -> tuple[Indices, Floats]:
    """Return the order that sorts some floats, none of which is negative, and the floats in that order.

    numpy sorts integers several times as fast as `argsort` finds their order. Floats that are not negative sort as
    their bits do. So the last bits of each are overwritten with its position, and the results are sorted as integers.
    Only values that agree in all their other bits can then be out of order, and a second sort corrects those.
    """
    if len(values) < _WORTH_PACKING:
        order = values.argsort()
        return order, values.take(order)
    position_bits = (1 << len(values).bit_length()) - 1
    order = values.view(np.int64) & ~position_bits
    order |= np.arange(len(values))
    order.sort()
    order &= position_bits
    values = values.take(order)
    if (values[1:] < values[:-1]).any():
        correction = values.argsort(kind="stable")  # A stable sort is quick on values that are nearly in order.
        order = order.take(correction)
        values = values.take(correction)
    return order, values


def exact_levels(tops: Integers, bottoms: Integers, is_open: Mask) -> Levels:
    """Return the levels of the open routes, whose ratios are exactly `tops / bottoms`. 0 over 0 counts as 0.

    Two distinct quotients differ by at least 1 / max(bottoms)**2. Multiplied by that square, they differ by at least
    1, and so do their floors. Those floors are integers, and are sorted in the place of the quotients.
    """
    routes = np.flatnonzero(is_open)
    numerators = np.broadcast_to(tops, is_open.shape)[is_open]
    denominators = np.maximum(np.broadcast_to(bottoms, is_open.shape)[is_open], 1)
    square = denominators.max(initial=1) ** 2
    largest_product = max(numerators.max(initial=0), 1) * square
    if largest_product < _INT64_LIMIT:  # Machine integers are far quicker than Python's.
        numerators = numerators.astype(np.int64)
        denominators = denominators.astype(np.int64)
    _, level = np.unique(numerators * square // denominators, return_inverse=True)
    order = level.argsort(kind="stable")
    return Levels(routes[order], level[order], route_count=len(is_open))
