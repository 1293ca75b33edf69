"""Routes in order of their ratio, grouped into levels."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fttpi.model.arrays import Floats, Indices, Integers, Mask

_WORTH_PACKING = 5000  # routes


@dataclass(frozen=True)
class Levels:
    """Level 0 has the lowest ratio."""

    routes: Indices  # the open routes, fastest first
    level: Indices  # of each of those routes
    listed: int  # how many routes there are, open or closed

    @property
    def count(self) -> int:
        return int(self.level[-1]) + 1 if len(self.level) else 0

    def of(self, routes: Indices) -> Indices:
        """The level of each route. A closed route, or the -1 of an unlisted one, comes after every level."""
        return self._by_route.take(routes).astype(np.intp)

    def first_route(self, level: int) -> int:
        return int(self.routes[self.level.searchsorted(level)])

    def between(self, first: int, end: int) -> Indices:
        """The routes on a half-open range of levels."""
        return self.routes[slice(*self.level.searchsorted((first, end)))]

    def up_to(self, level: int) -> Indices:
        """The routes on this level and on the faster ones."""
        return self.routes[: self.level.searchsorted(level, "right")]

    @cached_property
    def _by_route(self) -> Indices:
        levels = np.full(self.listed + 1, self.count, np.int32)
        levels[self.routes] = self.level
        return levels  # type: ignore[return-value]


def levels_within_rounding(ratios: Floats, is_open: Mask, tolerance: float) -> Levels:
    """Ratios within `tolerance` of a level's lowest belong to it, so levels do not grow by chains."""
    if is_open.all():
        routes, values = _sorted(ratios)
    else:
        order, values = _sorted(ratios[is_open])
        routes = np.flatnonzero(is_open).take(order)
    begins = np.ones(len(values), bool)
    begins[1:] = values[1:] > _reach(values[:-1], tolerance)
    _break_chains(begins, values, tolerance)
    del values  # in a large table, fresh memory costs more than the arithmetic does
    level = begins.astype(np.intp)
    level[:1] = 0
    return Levels(routes, level.cumsum(out=level), len(is_open))


def _reach(values: Floats, tolerance: float) -> Floats:
    reach = values * tolerance
    reach += values
    return reach


def _break_chains(begins: Mask, values: Floats, tolerance: float) -> None:
    """Begin another level wherever a value is beyond the reach of its level's lowest."""
    firsts = np.flatnonzero(begins)
    lasts = np.append(firsts[1:], len(values))[: len(firsts)] - 1
    chained = values[lasts] > _reach(values[firsts], tolerance)
    for first, last in zip(firsts[chained].tolist(), lasts[chained].tolist()):
        while (first := int(values.searchsorted(_reach(values[first], tolerance), "right"))) <= last:
            begins[first] = True


def _sorted(values: Floats) -> tuple[Indices, Floats]:
    """The order of some floats that are not negative, and their values in that order.

    numpy sorts integers several times as fast as it finds their order. Such floats sort as their bits do, so each
    gives up its last bits to hold its place. Only values that agree in all the others can then be out of order.
    """
    if len(values) < _WORTH_PACKING:
        order = values.argsort()
        return order, values.take(order)
    places = (1 << len(values).bit_length()) - 1
    order = values.view(np.int64) & ~places
    order |= np.arange(len(values))
    order.sort()
    order &= places
    values = values.take(order)
    if (values[1:] < values[:-1]).any():
        mended = values.argsort(kind="stable")  # quick on what is nearly in order
        order, values = order.take(mended), values.take(mended)
    return order, values


def exact_levels(tops: Integers, bottoms: Integers, is_open: Mask) -> Levels:
    """Levels of the quotients `tops / bottoms`, decided on integers. 0 over 0 is 0.

    Distinct quotients differ by at least 1 / max(bottoms)**2, so scaled by that square their
    floors differ too.
    """
    routes = np.flatnonzero(is_open)
    top, bottom = (np.broadcast_to(side, is_open.shape)[is_open] for side in (tops, bottoms))
    bottom = np.maximum(bottom, 1)
    square = bottom.max(initial=1) ** 2
    if max(top.max(initial=0), 1) * square < 2**63:
        top, bottom = top.astype(np.int64), bottom.astype(np.int64)
    _, level = np.unique(top * square // bottom, return_inverse=True)
    order = level.argsort(kind="stable")
    return Levels(routes[order], level[order], len(is_open))
