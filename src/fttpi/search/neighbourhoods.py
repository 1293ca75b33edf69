"""This module chooses the neighbourhoods of large neighbourhood search.

A *neighbourhood* frees all the routes of a few sites, and fixes the loads and switches of the other routes as they are
in some plan, its *centre*. What is left is a small integer program. As in relaxation-induced neighbourhood search
(RINS), the sites are drawn mostly where the centre differs from the relaxation's optimum. The number of sites adapts,
so that the tree can finish some neighbourhoods and not others.
"""

from __future__ import annotations

import numpy as np

from fttpi.model.arrays import Floats, Mask, sum_by
from fttpi.model.loads import Loads

# So many sites are drawn at first. Adapting to a search never takes that below the second number.
_FIRST_SIZE = 5.0
_LEAST_SIZE = 2

# The size is multiplied by the first factor after a neighbourhood was searched to the end, and otherwise by the second.
_GROWTH = 1.1
_SHRINKAGE = 0.85

# A site has this weight in the draw where the two plans agree, and 1 more where they have nothing in common.
_BASE_WEIGHT = 0.1


class Neighbourhoods:
    """This draws the neighbourhoods of a whole solve, and keeps their size from one search to the next."""

    def __init__(self, loads: Loads, rng: np.random.Generator) -> None:
        self._loads = loads
        self._rng = rng
        self._size = _FIRST_SIZE

    def draw(self, centre: Floats, fractional: Floats, must_be_free: Mask) -> Mask:
        """Mark the routes of the next neighbourhood of the plan `centre`, given the relaxation's `fractional` plan.

        It has all the routes of a few sites, which are drawn at random, and mostly where the two plans differ. The
        sites are on the side that has more of them. Under `max_sources` they are the destinations at least half the
        time. The sites of the routes that `must_be_free` are freed too.
        """
        routes = self._loads.network.routes
        source_count, destination_count = routes.shape
        prefers_destinations = bool(self._loads.limits_sources.any() and self._rng.integers(2))
        if destination_count >= source_count or prefers_destinations:
            site, site_count = routes.destination, destination_count
        else:
            site, site_count = routes.source, source_count

        moved_in_both = sum_by(site, centre + fractional, site_count)
        difference = sum_by(site, np.abs(centre - fractional), site_count)
        share_that_differs = difference / np.where(moved_in_both > 0, moved_in_both, 1.0)
        weights = _BASE_WEIGHT + share_that_differs

        # Taking the largest of the keys `random ** (1 / weight)` is a weighted draw without replacement.
        is_free = np.bincount(site[must_be_free], minlength=site_count) > 0
        keys = self._rng.random(site_count) ** (1 / weights) * ~is_free
        drawn_sites = np.argsort(-keys)[: round(self._size)]
        is_free[drawn_sites] = True
        return is_free.take(site)

    def adapt(self, was_finished: bool) -> None:
        """Draw more sites after a neighbourhood whose search `was_finished`, and fewer after one that was too hard."""
        factor = _GROWTH if was_finished else _SHRINKAGE
        self._size = max(self._size * factor, _LEAST_SIZE)

    def shrink(self) -> None:
        """Draw fewer sites from here on, because the last neighbourhood was the whole problem."""
        self._size *= _SHRINKAGE
