"""Switches: a route carries nothing or at least `min_if_used`, and a destination has at most `max_sources` sources.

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
    min_if_used: Numbers | None = None  # a scalar, or one for each route; 0 for no rule
    max_sources: Numbers | None = None  # a scalar, or one for each destination; inf for no rule

    @property
    def arguments(self) -> list[str]:
        """The names of those that are stated."""
        return [name for name in ("min_if_used", "max_sources") if getattr(self, name) is not None]

    def least_on(self, routes: Indices) -> Floats:
        return np.zeros(len(routes)) if self.min_if_used is None else self.min_if_used.at(routes)

    def most_sources(self, destinations: int) -> Floats:
        return np.broadcast_to(math.inf if self.max_sources is None else self.max_sources.values, destinations)


def sources_in_use(plan: Plan, is_used: Mask) -> Indices:
    """At each destination. The modes of a pair count as one source."""
    pairs = np.unique((plan.source * plan.shape[1] + plan.destination)[is_used])
    return np.bincount(pairs % plan.shape[1], minlength=plan.shape[1])
