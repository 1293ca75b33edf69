"""This module decides who goes short under `allow_shortfall`, with objectives that replace the one greatest total.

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
    """A `Sharing` holds the two arguments that say how a shortage is shared among the destinations."""

    priority: Numbers | None = None  # a rank for each destination, lowest first; inf comes last
    fair_share: bool = False

    @property
    def arguments(self) -> list[str]:
        """Return the names of those of `priority` and `fair_share` that the problem states."""
        is_stated = {"priority": self.priority is not None, "fair_share": self.fair_share}
        return [name for name in is_stated if is_stated[name]]

    def ranks(self, destination_count: int) -> list[Indices]:
        """Return the destinations of each rank, in the order of service. Without a priority, all share one rank."""
        priority = np.broadcast_to(1.0 if self.priority is None else self.priority.values, destination_count)
        by_rank = priority.argsort(kind="stable")
        _, rank_starts = np.unique(priority[by_rank], return_index=True)
        return np.split(by_rank, rank_starts[1:])

    def values(self, received: Floats, demand: Floats) -> list[float]:
        """Return a plan's values of the objectives that are maximised in turn.

        They are each rank's total, or under `fair_share` each rank's shares from the lowest up. `received` and
        `demand` have a value for each destination.
        """
        ranks = self.ranks(len(demand))
        if not self.fair_share:
            return [float(received[rank].sum()) for rank in ranks]
        shares = received / np.where(demand > 0, demand, np.inf)
        return [share for rank in ranks for share in sorted(shares[rank].tolist())]
