"""Who goes short: what each destination receives, as a share of its demand."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from fttpi.model.arrays import Floats
from fttpi.model.words import number
from fttpi.report.figures import Figures
from fttpi.report.layout import column, count
from fttpi.report.tables import Rows, rows_of

_FINEST = 0.1  # per cent; a share that is nearer than this to none or to all is not shown as either


class Shares:
    """Of the destinations that want their whole demand. There are none unless one of them goes short."""

    def __init__(self, figures: Figures) -> None:
        network, short = figures.network, figures.shortages
        demand = network.demand.amount.values
        wants_it_all = network.allow_shortfall | ~network.demand.has_minimum
        is_shown = (demand > 0) & network.demand.has_ceiling & wants_it_all & short.any()
        self._network, self._sites = network, np.flatnonzero(is_shown)
        self._demand = demand[is_shown]
        self._received = np.where(short > 0, figures.plan.received, demand)[is_shown]
        self._shares: Floats = self._received / self._demand
        priority = network.priority
        self._ranks = None if priority is None else priority.at(self._sites)

    def __len__(self) -> int:
        return len(self._sites)

    def rows(self) -> Rows:
        """By rank, and then in the problem's order."""
        order = np.arange(len(self)) if self._ranks is None else self._ranks.argsort(kind="stable")
        columns = {"Destination": [self._network.destinations.title(site) for site in self._sites[order].tolist()]}
        if self._ranks is not None:
            columns["Rank"] = list(map(_rank, self._ranks[order].tolist()))
        columns["Demand"] = column(self._demand[order].tolist())
        columns["Receives"] = column(self._received[order].tolist())
        columns["Share"] = _percents(self._shares[order])
        return rows_of(columns)

    def summary(self, most: int) -> Iterator[str]:
        """A line for each rank; or one for all, if there are more ranks than `most`."""
        if self._ranks is None or len(ranks := np.unique(self._ranks).tolist()) > most:
            yield f"Shares of demand: {_spread(self._shares)}"
            return
        for rank in ranks:
            whose = f"at rank {_rank(rank)}" if rank < math.inf else "with no rank"
            yield f"Shares of demand {whose}: {_spread(self._shares[self._ranks == rank])}"


def _rank(rank: float) -> str:
    return number(rank) if rank < math.inf else "last"


def _spread(shares: Floats) -> str:
    lowest, highest = _percents(np.array([shares.min(), shares.max()]))
    empty = int(np.count_nonzero(shares == 0))
    span = lowest if lowest == highest else f"{lowest} to {highest}"
    return f"{span} at {count(len(shares), 'destination')}{f'; nothing at {empty:,}' * (0 < empty < len(shares))}"


def _percents(shares: Floats) -> list[str]:
    is_between = (shares > 0) & (shares < 1)
    percents = np.where(is_between, np.clip(100 * shares, _FINEST, 100 - _FINEST), 100 * shares)
    return [f"{text}%" for text in column(percents.round(1).tolist(), 4)]
