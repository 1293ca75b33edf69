"""Which routes a total covers, and its weight on each. The time follows the entries, and not the whole network."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices, spans
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Codes, Routes
from fttpi.model.rules.totals import ANY_MODE, Scope, Weights


class RouteIndex:
    """Finds routes in a list, in a time that follows how many are found."""

    def __init__(self, routes: Routes, mode: Codes | None) -> None:
        """Without `mode`, a route is a pair of sites, which matches whatever mode is asked for."""
        self.routes, self.mode, self.pairs = routes, mode, routes.pairs()
        self._sorted: dict[str, tuple[Indices, Indices]] = {}

    def matching(self, scope: Scope) -> Indices:
        """The routes of the narrowest selector, less those that fail another."""
        selectors = {
            name: (codes, wanted)
            for name, codes, wanted in (
                ("source", self.routes.source, scope.sources),
                ("destination", self.routes.destination, scope.destinations),
                ("mode", self.mode, scope.modes),
            )
            if codes is not None and wanted is not None
        }
        if scope.keys is not None:
            found = self._of_keys(scope.keys)
        elif selectors:
            runs = [self._runs(name, *selector) for name, selector in selectors.items()]
            order, firsts, counts = min(runs, key=lambda run: int(run[2].sum()))
            found = np.sort(order.take(spans(firsts, counts)))
        else:
            found = np.arange(len(self.pairs))
        for codes, wanted in selectors.values():
            found = found[_places(wanted, codes.take(found)) >= 0]
        return found

    @cached_property
    def keys(self) -> Indices:
        return self.pairs if self.routes.mode is None else self.routes.keys()

    def _of_keys(self, keys: Indices) -> Indices:
        firsts = self.pairs.searchsorted(keys[:, 0])
        counts = self.pairs.searchsorted(keys[:, 0], "right") - firsts
        found, modes = spans(firsts, counts), keys[:, 1].repeat(counts)
        return np.unique(found if self.mode is None else found[(modes == ANY_MODE) | (modes == self.mode[found])])

    def _runs(self, name: str, codes: Codes, wanted: Indices) -> tuple[Indices, Indices, Indices]:
        """The routes in the order of their codes, and there the start and the length of each wanted code's run."""
        if name not in self._sorted:
            order = codes.argsort(kind="stable")
            self._sorted[name] = order, codes.take(order).astype(np.intp)
        order, in_order = self._sorted[name]
        firsts = in_order.searchsorted(wanted)
        return order, firsts, in_order.searchsorted(wanted, "right") - firsts


class WeightTable:
    """Weights that several totals may share, beside the network's list of routes."""

    def __init__(self, weights: Weights, listed: RouteIndex) -> None:
        self._weights, self._listed = weights, listed
        self._own = None if weights.routes is None else RouteIndex(weights.routes, self._modes(weights.routes))

    def on(self, covered: Indices) -> Numbers:
        """NaN on a route that has none."""
        numbers, listed, own = self._weights.numbers, self._listed, self._own
        if own is None:
            return numbers if numbers.is_scalar else numbers.picked(listed.routes.source[covered].astype(np.intp))
        wanted = listed.pairs if own.routes.mode is None else listed.keys
        return numbers.picked(_places(own.keys, wanted[covered]))

    def within(self, scope: Scope) -> Weights:
        """Those that a total could ever need."""
        numbers = self._weights.numbers
        if self._own is None:
            return Weights(numbers.replaced(~np.isfinite(numbers.values), math.inf))
        kept = self._own.matching(scope)
        kept = kept[np.isfinite(numbers.values[kept])]
        return Weights(numbers.picked(kept), self._own.routes.part(kept))

    def _modes(self, own: Routes) -> Codes | None:
        routes = self._listed.routes
        if routes.label is None:
            return own.mode
        places = _places(self._listed.pairs, own.pairs())
        return np.where(places < 0, routes.labels.index(None), routes.label[places]).astype(np.int32)


def _places(among: Indices, wanted: Any) -> Indices:
    """Where each wanted value stands in a sorted array, or -1."""
    if not len(among):
        return np.full(len(wanted), -1, np.intp)
    places = among.searchsorted(wanted)
    return np.where(among.take(places, mode="clip") == wanted, places, -1)
