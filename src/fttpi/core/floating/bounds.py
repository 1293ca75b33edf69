"""Lower bounds on the bottleneck, each as the end of a prefix of the variables that every plan needs."""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.program import Ends, ScaledProgram
from fttpi.core.floating.scaling import Scaling
from fttpi.core.floating.tolerances import DUAL_TOLERANCE, NO_FLOW
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices, Mask, inverse_order, poured, sum_by

_WORTH_GROUPING = 2000  # routes
_ROUNDS = 30
_FIRST_SCAN = 1024  # routes; each later scan takes twice as many
_FIRST_PER_SITE = 4  # routes in the first prefix tried, for each site
_APART = 4  # keeps sites apart in a sort key, since scaled entries lie between -1 and 1
_SUM_ERROR = 1e-12  # relative, in a long sum of amounts
_COVER_ERROR = 1e-6  # relative, in a long sum of reduced costs times amounts


def end_for_sites(program: ScaledProgram, residue: float, monitor: Monitor) -> int:
    """Step 1: the row and column bound, then each destination's blend."""
    columns = program.columns
    end = columns.whole_levels(columns.first + _routes_for_each_site(program, residue))
    if len(columns.routes) < _WORTH_GROUPING or end == columns.first:
        return end
    for entry in program.blend_layers:
        monitor.tick()
        end = columns.whole_levels(columns.first + _routes_for_each_blend(program, entry, end - columns.first, residue))
    return end


def end_to_cover(program: ScaledProgram, duals: Floats, shortfall: float, ceiling: int) -> int | None:
    """How far to open before the routes that phase 1's multipliers favour could make up its shortfall.

    None if it favours no shut route: then the multipliers prove that there is no plan.
    """
    columns, first, width = program.columns, ceiling, max(ceiling, _FIRST_SCAN)
    favoured = None
    while first < columns.count:
        end = min(first + width, columns.count)
        reduced_costs = -program.weights(duals, first, end)
        helps = (reduced_costs < -DUAL_TOLERANCE * np.abs(duals).max()).nonzero()[0]
        if len(helps):
            covered = (-reduced_costs[helps] * program.room[helps + first - columns.first]).cumsum()
            enough = int(covered.searchsorted(shortfall * (1 - _COVER_ERROR) - NO_FLOW))
            favoured = first + int(helps[min(enough, len(helps) - 1)])
            if enough < len(helps):
                break
            shortfall -= covered[-1]
        first, width = end, 2 * width
    return None if favoured is None else columns.whole_levels(favoured + 1)


def _routes_for_each_site(program: ScaledProgram, residue: float) -> int:
    """The fewest fastest routes on which each site, taken alone, could move what it must."""
    sides = program.sources, program.destinations
    need = np.concatenate([side.need for side in sides]) - residue
    low, high = 0, len(program.room) if need.max() > 0 else 0
    while high - low > 1:
        middle = min((low + high) // 2, 2 * low + _FIRST_PER_SITE * len(need))
        room = program.room[low:middle]
        left = need - np.concatenate([sum_by(side.of_route[low:middle], room, len(side.need)) for side in sides])
        if left.max() > 0:
            low, need = middle, left
        else:
            high = middle
    return high


def _routes_for_each_blend(program: ScaledProgram, entry: int, count: int, residue: float) -> int:
    """The fewest fastest routes, from `count` up, on which each destination alone could keep within one limit.

    It takes its cleanest routes first: all that lower its load, and others only as far as it needs.
    """
    sites, first = program.destinations, program.size
    dirt, allowed = program.entries[entry, first:], program.rhs[program.rows[entry, first] - sites.of_route[0] :]
    allowed = allowed[: len(sites.need)] + residue + NO_FLOW

    def failing(routes: Indices) -> Mask:
        at, room, loads = sites.of_route.take(routes), program.room.take(routes), dirt.take(routes)
        taken = poured(at, np.where(loads < 0, sites.most.take(at), sites.need.take(at)), room)
        return np.asarray(sum_by(at, taken * loads, len(allowed)) > allowed)

    def cleanest_first(routes: Indices) -> Indices:
        return routes[(_APART * sites.of_route.take(routes) + dirt.take(routes)).argsort()]

    low, high, suspects = count, count, np.ones(len(allowed), bool)
    while True:
        routes = cleanest_first(suspects.take(sites.of_route[:high]).nonzero()[0])
        found = failing(routes) & suspects
        if not found.any() or high == len(dirt):
            break
        low, high, suspects = high, min(2 * high, len(dirt)), found
    while high - low > 1:
        middle = (low + high) // 2
        if (found := failing(routes[routes < middle]) & suspects).any():
            low, suspects, routes = middle, found, routes[found.take(sites.of_route.take(routes))]
        else:
            high = middle
    return high


def end_for_groups(program: ScaledProgram, end: int, residue: float, monitor: Monitor) -> int:
    """Hall's condition: a group of sites must reach enough on the other side.

    Scaling the open routes toward the amounts inflates the factors of the sites that are hard
    to serve, so the groups worth testing are the first so many in that order.
    """
    if len(program.room) < _WORTH_GROUPING or end == program.size:
        return end
    first, sides, scaling = program.size, (program.sources, program.destinations), Scaling(program, monitor)
    needy = int(sides[0].need.sum() < sides[1].need.sum() * (1 - _SUM_ERROR))
    for _ in range(_ROUNDS):
        scaling.run(np.ones(end - first))
        order = np.argsort(-scaling.factors[needy] * (sides[needy].need > 0), kind="stable")
        raised = program.columns.whole_levels(
            first + _routes_for_order(sides[needy], sides[1 - needy], order, end - first, residue)
        )
        if raised in (end, program.columns.count):
            return raised
        end = raised
    return end


def _routes_for_order(needy: Ends, other: Ends, order: Indices, count: int, residue: float) -> int:
    """The fewest fastest routes, from `count` up, on which the first k sites in `order` reach enough, for every k."""
    rank = inverse_order(order)
    needed = needy.need[order].cumsum() * (1 - _SUM_ERROR) - residue

    def extended(reached_by: Indices, first: int, end: int) -> Indices:
        """For each site on the other side, the first in the order that reaches it."""
        reached_by = reached_by.copy()
        np.minimum.at(reached_by, other.of_route[first:end], rank.take(needy.of_route[first:end]))
        return reached_by

    def is_short(reached_by: Indices) -> bool:
        return bool((sum_by(reached_by, other.most, len(order) + 1)[:-1].cumsum() < needed).any())

    low, high = count, len(needy.of_route)
    reached_by = extended(np.full(len(other.most), len(order)), 0, low)
    if not is_short(reached_by):
        return count
    while high - low > 1:
        middle = min((low + high) // 2, 2 * low)
        if is_short(further := extended(reached_by, low, middle)):
            low, reached_by = middle, further
        else:
            high = middle
    return high
