"""The plans that tie for the optimum of an objective, as constraints of their own.

By complementary slackness they are the plans that leave each variable with a nonzero reduced cost
at its bound. So a fresh engine can start anywhere among them, and need not inherit a basis.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from fttpi.core.columns import Variables
from fttpi.model.arrays import Mask
from fttpi.model.constraints import LinearProgram, Range

_Model = TypeVar("_Model", bound=LinearProgram)


@dataclass(frozen=True)
class Face:
    empty: Variables  # held at zero: a site at its most, a limit just met, a route at its minimum
    full: Variables  # held at the upper bound: a site at its least, a route at its capacity

    def narrowed(self, model: _Model) -> _Model:
        m, n = model.routes.shape
        at_most, at_least = (np.isin(np.arange(model.rows), held.rows) for held in (self.empty, self.full))
        tight = at_most[m + n :].reshape(-1, n)
        for rows, held in zip(model.limits, tight):
            held |= False if rows.tight is None else rows.tight
        minimum, capacity = model.minimum, model.capacity
        if len(self.full.routes) or len(self.empty.routes):
            count, dtype = len(model.routes), model.supply.most.dtype
            minimum = np.zeros(count, dtype) if minimum is None else minimum.copy()
            capacity = np.full(count, np.inf, dtype) if capacity is None else capacity.copy()
            minimum[self.full.routes] = capacity[self.full.routes]
            capacity[self.empty.routes] = minimum[self.empty.routes]
        return replace(
            model,
            supply=_held(model.supply, at_most[:m], at_least[:m]),
            demand=_held(model.demand, at_most[m : m + n], at_least[m : m + n]),
            minimum=minimum,
            capacity=capacity,
            limits=tuple(replace(rows, tight=held) for rows, held in zip(model.limits, tight)),
        )


def _held(sites: Range, at_most: Mask, at_least: Mask) -> Range:
    least, most = np.where(at_most, sites.most, sites.least), np.where(at_least, sites.least, sites.most)
    return Range(least, most, sites.fixed | at_most | at_least)
