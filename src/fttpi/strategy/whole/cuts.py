"""Cuts: rows that every whole plan meets, and a fractional one does not. Each is on the routes of one site.

A destination's limit `sum a x <= b`, less a multiple of its demand, is `sum (a - p) x <= b - p d`. Take p to be one
route's a, and divide so that another's coefficient is one load. With n counting loads, that is `sum c n <= e`. Where
f is the fractional part of e, mixed-integer rounding turns it into

    sum (floor(c) + max(frac(c) - f, 0) / (1 - f)) n  <=  floor(e),

in which a continuous route has min(c, 0) / (1 - f). A route that is full counts down from its most instead. Where
sizes differ, a site's own amount is rounded in the same way.

A cut for each destination makes one more kind of limit, and the basis keeps its blocks.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np

from fttpi.core.monitor import Effort
from fttpi.model.arrays import Floats, Indices, sum_by
from fttpi.model.linear import BlendRows, ListedRows, Range, SideRows
from fttpi.model.loads import Loads
from fttpi.model.routes import Routes
from fttpi.model.tolerances import DOUBLE, ROUNDINGS

_WHOLE = 1e-6  # of a load
_CLEAR_FRACTION = 0.005  # a right side nearer than this to a whole number gives a cut that rounding could spoil
_WIDEST = 1e4  # coefficient, in loads
_TIGHT = 1e-7  # a row's slack, over its largest coefficient times the site's amount
_MOST_IN_USE = 6  # routes of a site that are paired
_LEAST_DEPTH = 0.01  # by which a cut must exclude the plan, in loads
_NOISE = 1e-12  # in a cut, in loads
_MOST_LAYERS = 5  # on one side
_SITE_WORK = 3  # pivots that the cuts of one site count as


@dataclass(frozen=True)
class Layer:
    """`sum of coefficients * x <= allowed` at each site on one side. Where there is no cut, both are 0."""

    of_sources: bool
    coefficients: Floats  # by route
    allowed: Floats

    def rows(self, routes: Routes) -> SideRows:
        if not self.of_sources:
            return BlendRows.of(self.coefficients, self.allowed)
        cut = np.flatnonzero(self.coefficients)
        return ListedRows(Range.up_to(self.allowed), cut, routes.source[cut].astype(np.intp), self.coefficients[cut])


class _Cut(NamedTuple):
    depth: float
    coefficients: Floats
    allowed: float


def with_more_cuts(layers: Sequence[Layer], amounts: Floats, loads: Loads, effort: Effort) -> list[Layer] | None:
    """The cuts that a plan meets exactly, and new ones that exclude it. None if none does."""
    kept, found = [], []
    for of_sources in (False, True):
        tight = _tight([each for each in layers if each.of_sources == of_sources], amounts, _ends(loads, of_sources))
        kept += tight
        if len(tight) < _MOST_LAYERS and (layer := _deepest(of_sources, tight, amounts, loads, effort)):
            found.append(layer)
    return kept + found if found else None


def _ends(loads: Loads, of_sources: bool) -> Indices:
    routes = loads.network.routes
    return (routes.source if of_sources else routes.destination).astype(np.intp)


def _tight(layers: list[Layer], amounts: Floats, ends: Indices) -> list[Layer]:
    """In as few layers as will hold them."""
    kept: list[Layer] = []
    filled = np.zeros(len(layers[0].allowed) if layers else 0, np.intp)
    for layer in layers:
        slack = layer.allowed - sum_by(ends, layer.coefficients * amounts, len(filled))
        is_tight = (slack < _LEAST_DEPTH) & (sum_by(ends, np.abs(layer.coefficients), len(filled)) > 0)
        for depth in np.unique(filled[is_tight]).tolist():
            if depth == len(kept):
                kept.append(Layer(layer.of_sources, np.zeros(len(amounts)), np.zeros(len(filled))))
            moved = is_tight & (filled == depth)
            kept[depth].allowed[moved] = layer.allowed[moved]
            kept[depth].coefficients[moved[ends]] = layer.coefficients[moved[ends]]
        filled += is_tight
    return kept


def _deepest(of_sources: bool, earlier: list[Layer], amounts: Floats, loads: Loads, effort: Effort) -> Layer | None:
    network, sites = loads.relaxation, loads.at_sources if of_sources else loads.at_destinations
    routes, ends, count = np.flatnonzero(loads.on_routes.most > 0), _ends(loads, of_sources), len(sites.most)
    routes = routes[ends[routes].argsort(kind="stable")]
    rows = [(each.coefficients[routes], each.allowed) for each in earlier]
    if not of_sources:
        rows += [(each.entries(network.routes.select(routes)).value, each.range.most) for each in network.model.blends]
    if not loads.one_size:
        rows += [(np.ones(len(routes)), sites.most), (-np.ones(len(routes)), -sites.least)]
    counts = amounts[routes] / np.where(loads.size[routes] > 0, loads.size[routes], np.inf)
    layer = Layer(of_sources, np.zeros(len(amounts)), np.zeros(count))
    starts = ends[routes].searchsorted(np.arange(count + 1))
    for index in np.unique(ends[routes[np.abs(counts - np.rint(counts)) > _WHOLE]]).tolist() if rows else ():
        effort.spend(_SITE_WORK)
        span = slice(starts[index], starts[index + 1])
        site = _Site(loads, sites.least[index], sites.most[index], routes[span], amounts[routes[span]])
        if found := [cut for a, b in rows for cut in site.cuts(a[span], float(b[index]))]:
            _, layer.coefficients[routes[span]], layer.allowed[index] = max(found, key=lambda cut: cut.depth)
    return layer if layer.coefficients.any() else None


class _Site:
    def __init__(self, loads: Loads, least: float, most: float, routes: Indices, x: Floats) -> None:
        self._least, self._most, self._x = least, most, x
        self._rounding = ROUNDINGS * max(DOUBLE, loads.network.coarsest_rounding)
        size, room = loads.size[routes], loads.on_routes.most[routes]
        self._is_whole, self._unit = size > 0, np.where(size > 0, size, 1.0)
        is_full = (x >= room * (1 - _WHOLE)) & (room < most)
        self._origin, self._sign = np.where(is_full, room, loads.on_routes.least[routes]), np.where(is_full, -1.0, 1.0)
        self._counts = self._sign * (x - self._origin) / self._unit
        in_use = np.flatnonzero(self._counts > _WHOLE)
        self._in_use = in_use[np.argsort(-self._counts[in_use], kind="stable")[:_MOST_IN_USE]].tolist()

    def cuts(self, a: Floats, b: float) -> Iterator[_Cut]:
        """From one row."""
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

    def _rounded(self, row: Floats, side: float) -> Iterator[_Cut]:
        c, e = row * self._sign * self._unit, side - row @ self._origin
        f = e - math.floor(e)
        if not _CLEAR_FRACTION < f < 1 - _CLEAR_FRACTION:
            return
        if_whole = np.floor(c) + np.maximum(c - np.floor(c) - f, 0) / (1 - f)
        rounded = np.where(self._is_whole, if_whole, np.minimum(c, 0) / (1 - f))
        if (excess := rounded @ self._counts - math.floor(e)) > _LEAST_DEPTH:
            for_amounts = rounded * (np.abs(rounded) > _NOISE) * self._sign / self._unit
            safety = _NOISE * (1 + abs(e) + np.abs(for_amounts) @ self._origin)
            depth = excess / (np.linalg.norm(rounded[self._in_use]) or 1.0)
            yield _Cut(float(depth), for_amounts, float(math.floor(e) + for_amounts @ self._origin + safety))
