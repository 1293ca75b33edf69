"""Lower bounds on the bottleneck, each as the end of a prefix of the variables that every plan needs."""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.program import Program, sums
from fttpi.core.floating.scaling import scale_to_amounts
from fttpi.core.floating.tolerances import NO_FLOW, NO_GAIN
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices
from fttpi.model.levels import Levels

_WORTH_GROUPING = 2000  # routes
_ROUNDS = 30


def least_end(program: Program, levels: Levels, residue: float, monitor: Monitor) -> int:
    """Step 1: the row and column bound, then the same test on groups of sites."""
    columns = program.columns
    end = columns.whole_levels(columns.first + _routes_for_each_site(program, residue))
    if len(columns.routes) < _WORTH_GROUPING:
        return end
    level = _level_for_groups(program, levels, int(columns.level[max(end - columns.first, 1) - 1]), residue, monitor)
    return columns.end_of_level(level)


def end_to_cover(program: Program, prices: Floats, shortfall: float, ceiling: int) -> int | None:
    """How far to open before the routes that phase 1's multipliers favour could make up its shortfall.

    None if it favours no shut route: then the multipliers prove that there is no plan.
    """
    columns, first, width = program.columns, ceiling, max(ceiling, 1024)
    favoured = None
    while first < columns.count:
        end = min(first + width, columns.count)
        gains = program.weights(prices, first, end)
        helps = (gains > NO_GAIN * np.abs(prices).max()).nonzero()[0]
        if len(helps):
            covered = (gains[helps] * program.room[helps + first - columns.first]).cumsum()
            enough = int(covered.searchsorted(shortfall * (1 - 1e-6) - NO_FLOW))
            favoured = first + int(helps[min(enough, len(helps) - 1)])
            if enough < len(helps):
                break
            shortfall -= covered[-1]
        first, width = end, 2 * width
    return None if favoured is None else columns.whole_levels(favoured + 1)


def _routes_for_each_site(program: Program, residue: float) -> int:
    """The fewest fastest routes on which each site, taken alone, could move its whole amount."""
    m = len(program.supply)
    need = np.concatenate((program.supply * program.sources_full, program.demand * program.destinations_full)) - residue
    low, high = 0, len(program.room)
    while high - low > 1:
        middle = min((low + high) // 2, 2 * low + 4 * len(need))
        room = program.room[low:middle]
        given, taken = (
            sums(program.source[low:middle], room, m),
            sums(program.destination[low:middle], room, len(need) - m),
        )
        left = need - np.concatenate((given, taken))
        if left.max() > 0:
            low, need = middle, left
        else:
            high = middle
    return high


def _level_for_groups(program: Program, levels: Levels, level: int, residue: float, monitor: Monitor) -> int:
    """Hall's condition: a group of sites must reach enough on the other side.

    Scaling the open routes toward the amounts inflates the factors of the sites that are hard
    to serve, so the groups worth testing are the first so many in that order.
    """
    ranks, needs, offers, both_full = levels.matrix, program.supply, program.demand, program.destinations_full
    if not program.sources_full:
        ranks, needs, offers, both_full = np.ascontiguousarray(ranks.T), offers, needs, False
    factors = np.ones(len(offers), np.float32)
    for _ in range(_ROUNDS):
        strain, factors = scale_to_amounts(
            (ranks <= level).astype(np.float32), needs, offers, both_full, factors, monitor
        )
        order = np.argsort(-strain / np.where(needs > 0, needs, np.inf), kind="stable")
        raised = _level_for_order(ranks, order, needs, offers, level, residue)
        if not level < raised < levels.count:
            return min(raised, levels.count - 1)
        level = raised
    return level


def _level_for_order(ranks: Indices, order: Indices, needs: Floats, offers: Floats, level: int, residue: float) -> int:
    reach = np.minimum.accumulate(ranks[order])  # row k: the level at which the first k + 1 reach each site
    needed = needs[order].cumsum() * (1 - 1e-12) - residue
    short = (needed - np.einsum("ij,j->i", reach <= level, offers) > 0).nonzero()[0]
    if not len(short):
        return level
    groups = short[:: 1 + len(short) // 64]
    nearest = reach[groups].argsort(axis=1)
    enough = (offers[nearest].cumsum(axis=1) < needed[groups, None]).sum(axis=1).clip(max=len(offers) - 1)
    return int(reach[groups, nearest[np.arange(len(groups)), enough]].max())
