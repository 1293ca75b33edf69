"""A switch is a rule on which routes are in use.

There are two: a route carries nothing or at least `min_if_used`, and a destination has at most `max_sources` sources.
Neither is a linear row, so they take a search. `model/loads.py` folds them into the bounds of the rounded problem.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fttpi.model.arrays import Floats, Indices, Mask, Record
from fttpi.model.numbers import Numbers
from fttpi.model.plan import Plan


@dataclass(frozen=True, eq=False)
class Switches(Record):
    """A `Switches` holds a problem's two switches, either of which may be absent."""

    min_if_used: Numbers | None = None  # a scalar, or one for each route; 0 for no rule
    max_sources: Numbers | None = None  # a scalar, or one for each destination; inf for no rule

    @property
    def arguments(self) -> list[str]:
        """Return the names of the switches that the problem states."""
        return [name for name in ("min_if_used", "max_sources") if getattr(self, name) is not None]

    def least_on(self, routes: Indices) -> Floats:
        """Return the least that each of the routes carries if it is used, which is 0 where there is no such rule."""
        return np.zeros(len(routes)) if self.min_if_used is None else self.min_if_used.at(routes)

    def most_sources(self, destination_count: int) -> Floats:
        """Return how many sources may serve each destination, which is inf where there is no such rule."""
        return np.broadcast_to(math.inf if self.max_sources is None else self.max_sources.values, destination_count)


def sources_in_use(plan: Plan, is_used: Mask) -> Indices:
    """Return how many sources serve each destination. The modes of a pair count as one source.

    `is_used` says which of the plan's entries count.
    """
    destination_count = plan.shape[1]
    pairs = plan.source * destination_count + plan.destination
    pairs_in_use = np.unique(pairs[is_used])
    return np.bincount(pairs_in_use % destination_count, minlength=destination_count)
