"""Who goes short: the objectives that take the place of the one greatest total under `allow_shortfall`.

Each rank in turn gets the greatest total that it can. With `fair_share`, its lowest share is made as high as it can be
instead, then its next lowest, and so on. A destination's *share* is what it receives over its demand.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.model.arrays import Floats, Indices, Record
from fttpi.model.numbers import Numbers


@dataclass(frozen=True, eq=False)
class Sharing(Record):
    priority: Numbers | None = None  # a rank for each destination, lowest first; inf comes last
    fair_share: bool = False

    @property
    def arguments(self) -> list[str]:
        """The names of those that are stated."""
        return ["priority"] * (self.priority is not None) + ["fair_share"] * self.fair_share

    def ranks(self, destinations: int) -> list[Indices]:
        """The destinations of each rank, in the order in which they are served."""
        priority = np.broadcast_to(1.0 if self.priority is None else self.priority.values, destinations)
        order = priority.argsort(kind="stable")
        return np.split(order, np.unique(priority[order], return_index=True)[1][1:])

    def values(self, received: Floats, demand: Floats) -> list[float]:
        """What is made greatest, in turn: each rank's total, or its shares from the lowest up."""
        ranks = self.ranks(len(demand))
        if not self.fair_share:
            return [float(received[rank].sum()) for rank in ranks]
        shares = received / np.where(demand > 0, demand, np.inf)
        return [share for rank in ranks for share in sorted(shares[rank].tolist())]
