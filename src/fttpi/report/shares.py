"""This module shows who goes short: what each destination receives, as a share of its demand."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from fttpi.model.arrays import Floats
from fttpi.model.words import number
from fttpi.report.figures import Figures
from fttpi.report.layout import column, count
from fttpi.report.tables import Rows, rows_of

_FINEST_PERCENT = 0.1  # A share that is neither nothing nor all is shown at least this far from 0% and from 100%.


class Shares:
    """This class holds the share of each destination that wants its whole demand. It is empty if none goes short."""

    def __init__(self, figures: Figures) -> None:
        """Gather the demand, the amount received and the rank of each destination that is to be shown."""
        network = figures.network
        shortages = figures.shortages
        demand = network.demand.amount.values
        has_demand = (demand > 0) & network.demand.has_ceiling
        # A stated minimum makes a demand only the top of a range, except under `allow_shortfall`.
        wants_it_all = network.allow_shortfall | ~network.demand.has_minimum
        is_shown = has_demand & wants_it_all & shortages.any()
        self._destinations = network.destinations
        self._sites = np.flatnonzero(is_shown)
        self._demand = demand[is_shown]
        # A destination that is not short is shown with exactly its demand, free of the plan's rounding.
        self._received = np.where(shortages > 0, figures.plan.received, demand)[is_shown]
        self._shares: Floats = self._received / self._demand
        self._ranks = None if network.priority is None else network.priority.at(self._sites)

    def __len__(self) -> int:
        return len(self._sites)

    def rows(self) -> Rows:
        """Return a table of each destination's demand and share of it, by rank and then in the problem's order."""
        order = np.arange(len(self)) if self._ranks is None else self._ranks.argsort(kind="stable")
        columns = {"Destination": [self._destinations.title(site) for site in self._sites[order].tolist()]}
        if self._ranks is not None:
            columns["Rank"] = list(map(_rank_text, self._ranks[order].tolist()))
        columns["Demand"] = column(self._demand[order].tolist())
        columns["Receives"] = column(self._received[order].tolist())
        columns["Share"] = _percents(self._shares[order])
        return rows_of(columns)

    def summary(self, most_ranks: int) -> Iterator[str]:
        """Yield a line on the range of the shares at each rank; or just one, with no ranks or over `most_ranks`."""
        ranks = [] if self._ranks is None else np.unique(self._ranks).tolist()
        if not ranks or len(ranks) > most_ranks:
            yield f"Shares of demand: {_range_text(self._shares)}"
            return
        for rank in ranks:
            group = f"at rank {_rank_text(rank)}" if rank < math.inf else "with no rank"
            yield f"Shares of demand {group}: {_range_text(self._shares[self._ranks == rank])}"


def _rank_text(rank: float) -> str:
    """Return a rank as text. A destination that was given no rank has inf, and is served last."""
    return number(rank) if rank < math.inf else "last"


def _range_text(shares: Floats) -> str:
    """Return a phrase on some shares, such as "0% to 80% at 12 destinations; nothing at 3"."""
    lowest, highest = _percents(np.array([shares.min(), shares.max()]))
    extent = lowest if lowest == highest else f"{lowest} to {highest}"
    phrase = f"{extent} at {count(len(shares), 'destination')}"
    unserved_count = int(np.count_nonzero(shares == 0))
    if 0 < unserved_count < len(shares):
        phrase += f"; nothing at {unserved_count:,}"
    return phrase


def _percents(shares: Floats) -> list[str]:
    """Return shares as percentages of at most one decimal. Only nothing is shown as 0%, and only all as 100%."""
    percents = 100 * shares
    is_partial = (shares > 0) & (shares < 1)
    percents = np.where(is_partial, np.clip(percents, _FINEST_PERCENT, 100 - _FINEST_PERCENT), percents)
    return [f"{text}%" for text in column(percents.round(1).tolist(), digits=4)]
