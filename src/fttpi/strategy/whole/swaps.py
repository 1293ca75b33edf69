"""The ways to move one load, as arcs between sources. A cycle of them keeps every site within its range.

A *swap* takes one load from a source at some destination, and brings one from another source in its place. It is an
arc from the first source to the second. Two hubs let a cycle use the room in the sites' ranges: through one, a source
ships a load more or less, and through the other, a destination receives a load more or less.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fttpi.core.floating.algebra.graphs import spans
from fttpi.model.arrays import Floats, Indices, sum_by
from fttpi.model.loads import Loads
from fttpi.strategy.whole.region import Region

_MOST_ARCS = 25_000  # about; beyond this, only a sample of the idle routes may be brought


class Arcs(NamedTuple):
    """`taken` and `brought` are places among `Swaps.routes`. The place past the last stands for none."""

    tail: Indices
    head: Indices
    taken: Indices
    brought: Indices


class Swaps:
    """Everything is counted in loads of one size."""

    def __init__(self, loads: Loads, size: float, region: Region, rng: np.random.Generator) -> None:
        self.shape, self._rng = loads.network.shape, rng
        self.routes = np.flatnonzero(region.most > 0)
        self.source, self.destination = loads.network.routes.ends(self.routes)
        self.least, self.most = np.rint(region.least[self.routes] / size), np.rint(region.most[self.routes] / size)
        self._site_least = np.rint(np.append(loads.at_sources.least, loads.at_destinations.least) / size)
        self._site_most = np.rint(np.append(loads.at_sources.most, loads.at_destinations.most) / size)
        self._least_total = round(region.least_total / size)
        self._by_destination = self.destination.argsort(kind="stable")

    @property
    def nodes(self) -> int:
        return self.shape[0] + 2

    def arcs(self, counts: Floats) -> Arcs:
        """Sorted by tail."""
        can_fall, may_rise = np.flatnonzero(counts > self.least), counts < self.most
        if (share := _MOST_ARCS * self.shape[1] / max(len(can_fall) * len(counts), 1)) < 1:
            may_rise &= (counts > 0) | (self._rng.random(len(counts)) < share)
        can_rise = self._by_destination[may_rise[self._by_destination]]
        parts = [self._at_destinations(can_fall, can_rise), *self._through_hubs(counts, can_fall, can_rise)]
        columns = [np.concatenate(each) for each in zip(*(np.broadcast_arrays(*part) for part in parts))]
        order = columns[0].argsort(kind="stable")
        return Arcs(*(column[order] for column in columns))

    def _at_destinations(self, can_fall: Indices, can_rise: Indices) -> Arcs:
        """Each route that can fall, with each other route to its destination that can rise."""
        starts = self.destination[can_rise].searchsorted(np.arange(self.shape[1] + 1))
        first, partners = starts[self.destination[can_fall]], np.diff(starts)[self.destination[can_fall]]
        taken = can_fall.repeat(partners)
        brought = can_rise[spans(first, partners)]
        taken, brought = taken[taken != brought], brought[taken != brought]
        return Arcs(self.source[taken], self.source[brought], taken, brought)

    def _through_hubs(self, counts: Floats, can_fall: Indices, can_rise: Indices) -> list[Arcs]:
        m, n = self.shape
        moved = np.append(sum_by(self.source, counts, m), sum_by(self.destination, counts, n))
        has_more, has_room = moved > self._site_least, moved < self._site_most
        if not (has_more.any() or has_room.any()):
            return []
        of_sources, of_destinations, none = np.array([m]), np.array([m + 1]), np.array([len(counts)])
        spared = can_fall[has_more[m + self.destination[can_fall]]]
        added = can_rise[has_room[m + self.destination[can_rise]]]
        ship_more = Arcs(of_sources, of_destinations, none, none)
        ship_less = Arcs(of_destinations, of_sources, none, none)
        return [
            Arcs(np.flatnonzero(has_room[:m]), of_sources, none, none),
            Arcs(of_sources, np.flatnonzero(has_more[:m]), none, none),
            Arcs(self.source[spared], of_destinations, spared, none),
            Arcs(of_destinations, self.source[added], none, added),
            *([ship_more, ship_less] if counts.sum() > self._least_total else [ship_more]),
        ]
