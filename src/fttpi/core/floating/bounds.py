"""This module finds lower bounds on the bottleneck, each as the end of a prefix of the variables that every plan needs.

Throughout, `residue` is the most flow that may be only rounding. A site that is short by no more counts as served.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.program import ScaledProgram, ScaledSites
from fttpi.core.floating.scaling import Scaling
from fttpi.core.floating.tolerances import DUAL_TOLERANCE, NO_FLOW
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices, Mask, filled_in_order, inverse_order, sum_by

# With fewer routes than this, the bounds from blends and from groups of sites are not worked out.
_FEWEST_ROUTES_FOR_FINER_BOUNDS = 2000

# The bound from groups is raised at most so many times.
_MOST_GROUP_ROUNDS = 30

# At least so many shut routes are priced in the first scan. Each later scan takes twice as many.
_FIRST_SCAN = 1024

# The first prefix that is tried has so many routes for each site.
_FIRST_ROUTES_PER_SITE = 4

# A site's index times this, plus a scaled entry, sorts by site first, since the entries lie between -1 and 1.
_SITE_SPACING = 4

# These are the relative errors of a long sum of amounts, and of a long sum of reduced costs times amounts.
_SUM_ERROR = 1e-12
_COVER_ERROR = 1e-6


def end_for_sites(program: ScaledProgram, residue: float, monitor: Monitor) -> int:
    """Return the end of the shortest prefix on which each site, taken alone, can be served.

    This is the row and column bound of the paper's Step 1, raised until each destination can meet each of its limits.

    A site that is short by no more than `residue` counts as served. A small program skips the limits.
    """
    columns = program.columns
    end = columns.round_up_to_level(columns.first + _routes_for_each_site(program, residue))
    if len(columns.routes) < _FEWEST_ROUTES_FOR_FINER_BOUNDS or end == columns.first:
        return end
    for layer in program.blend_layers:
        monitor.tick()
        route_count = _routes_for_one_limit(program, layer, end - columns.first, residue)
        end = columns.round_up_to_level(columns.first + route_count)
    return end


def end_to_cover_shortfall(program: ScaledProgram, duals: Floats, shortfall: float, ceiling: int) -> int | None:
    """Return how far the open prefix must grow, after phase 1 ended with a `shortfall` on the one up to `ceiling`.

    A shut route can take at most its room times its reduced cost off the shortfall. The result is the first end at
    which those gains add up to enough, or the end of the last route that gains anything. It is None if no shut route
    does: phase 1's `duals` then prove that there is no plan.
    """
    columns = program.columns
    first = ceiling
    width = max(ceiling, _FIRST_SCAN)
    last_needed = None
    while first < columns.count:
        end = min(first + width, columns.count)
        reduced_costs = -program.weights(duals, first, end)
        improving = (reduced_costs < -DUAL_TOLERANCE * np.abs(duals).max()).nonzero()[0]
        if len(improving):
            room = program.room[improving + first - columns.first]
            covered = (-reduced_costs[improving] * room).cumsum()
            enough_at = int(covered.searchsorted(shortfall * (1 - _COVER_ERROR) - NO_FLOW))
            last_needed = first + int(improving[min(enough_at, len(improving) - 1)])
            if enough_at < len(improving):
                break
            shortfall -= covered[-1]
        first = end
        width *= 2
    return None if last_needed is None else columns.round_up_to_level(last_needed + 1)


def _routes_for_each_site(program: ScaledProgram, residue: float) -> int:
    """Return the length of the shortest prefix on which each site, taken alone, could move what it must.

    The search bisects, but at most about doubles the prefix at each try, since the answer is usually short.

    A site that is short by no more than `residue` counts as served.
    """
    sides = program.sources, program.destinations
    unmet = np.concatenate([side.need for side in sides]) - residue  # on the first `too_few` routes
    too_few = 0
    enough = len(program.room) if unmet.max() > 0 else 0
    while enough - too_few > 1:
        probe = min((too_few + enough) // 2, 2 * too_few + _FIRST_ROUTES_PER_SITE * len(unmet))
        room = program.room[too_few:probe]
        added_room = np.concatenate([sum_by(side.of_route[too_few:probe], room, len(side.need)) for side in sides])
        still_unmet = unmet - added_room
        if still_unmet.max() > 0:
            too_few = probe
            unmet = still_unmet
        else:
            enough = probe
    return enough


def _routes_for_one_limit(program: ScaledProgram, layer: int, count: int, residue: float) -> int:
    """Return the least prefix length, from `count` up, at which each destination alone could keep within one limit.

    The limit's entries are in `layer`. A destination takes its cleanest routes first: all it can of those that lower
    its row, and of the others only as much as it needs.

    The row may be exceeded by `residue`, which is the most flow that may be only rounding.
    """
    destinations = program.destinations
    destination_count = len(destinations.need)
    entries = program.entries[layer, program.row_count :]
    first_row = program.rows[layer, program.row_count] - destinations.of_route[0]
    allowed = program.rhs[first_row : first_row + destination_count] + residue + NO_FLOW

    def breaks_limit(routes: Indices) -> Mask:
        """Return which destinations break the limit even when they fill their cleanest routes first.

        `routes` must be sorted by destination, and then by their entry in the limit's row.
        """
        destination = destinations.of_route.take(routes)
        route_entries = entries.take(routes)
        wanted = np.where(route_entries < 0, destinations.most.take(destination), destinations.need.take(destination))
        flows = filled_in_order(destination, wanted, program.room.take(routes))
        return np.asarray(sum_by(destination, flows * route_entries, destination_count) > allowed)

    def cleanest_first(routes: Indices) -> Indices:
        """Return `routes` sorted by destination, and then by their entry."""
        sort_key = _SITE_SPACING * destinations.of_route.take(routes) + entries.take(routes)
        return routes[sort_key.argsort()]

    # Double the prefix until it is enough. Only the destinations that failed on the last try are tried again.
    too_few = enough = count
    is_suspect = np.ones(destination_count, bool)
    while True:
        routes = cleanest_first(is_suspect.take(destinations.of_route[:enough]).nonzero()[0])
        fails = breaks_limit(routes) & is_suspect
        if not fails.any() or enough == len(entries):
            break
        too_few = enough
        enough = min(2 * enough, len(entries))
        is_suspect = fails

    # Then bisect.
    while enough - too_few > 1:
        probe = (too_few + enough) // 2
        fails = breaks_limit(routes[routes < probe]) & is_suspect
        if fails.any():
            too_few = probe
            is_suspect = fails
            routes = routes[fails.take(destinations.of_route.take(routes))]
        else:
            enough = probe
    return enough


def end_for_groups(program: ScaledProgram, end: int, residue: float, monitor: Monitor) -> int:
    """Raise `end`, the end of a prefix that every plan needs, by testing groups of sites, and return it.

    A group's routes must reach sites that can move all that it needs, less `residue` (Hall's condition). Sinkhorn
    scaling of the open routes inflates the scale factors of the sites that are hard to serve. So the groups worth
    testing are, for each k, the k sites with the largest scale factors. A small program skips all this.
    """
    first = program.row_count
    if len(program.room) < _FEWEST_ROUTES_FOR_FINER_BOUNDS or end == first:
        return end
    sides = program.sources, program.destinations
    destinations_need_more = program.sources.need.sum() < program.destinations.need.sum() * (1 - _SUM_ERROR)
    needy_index = int(destinations_need_more)
    needy, other = sides[needy_index], sides[1 - needy_index]
    scaling = Scaling(program, monitor)
    for _ in range(_MOST_GROUP_ROUNDS):
        scaling.run(np.ones(end - first))
        hardest_first = np.argsort(-scaling.factors[needy_index] * (needy.need > 0), kind="stable")
        route_count = _routes_for_nested_groups(needy, other, hardest_first, end - first, residue)
        raised = program.columns.round_up_to_level(first + route_count)
        if raised in (end, program.columns.count):
            return raised
        end = raised
    return end


def _routes_for_nested_groups(
    needy: ScaledSites, other: ScaledSites, order: Indices, count: int, residue: float
) -> int:
    """Return the least prefix length, from `count` up, at which some nested groups of `needy` sites can be served.

    For every k, the first k sites in `order` must reach sites on the `other` side that can move all they need.
    """
    rank = inverse_order(order)
    unreached = len(order)  # a rank beyond every site's
    group_need = needy.need[order].cumsum() * (1 - _SUM_ERROR) - residue

    def with_routes(reached_by: Indices, first: int, end: int) -> Indices:
        """Return `reached_by`, updated for opening the routes from `first` up to `end`.

        For each site on the other side, it holds the earliest place in `order` of a needy site with a route to it.
        """
        reached_by = reached_by.copy()
        np.minimum.at(reached_by, other.of_route[first:end], rank.take(needy.of_route[first:end]))
        return reached_by

    def some_group_is_short(reached_by: Indices) -> bool:
        """Return whether, for some k, the first k needy sites need more than the sites that they reach can move."""
        within_reach = sum_by(reached_by, other.most, unreached + 1)[:unreached].cumsum()
        return bool((within_reach < group_need).any())

    reached_by = with_routes(np.full(len(other.most), unreached), 0, count)
    if not some_group_is_short(reached_by):
        return count
    too_few = count
    enough = len(needy.of_route)
    while enough - too_few > 1:
        probe = min((too_few + enough) // 2, 2 * too_few)
        reached_in_probe = with_routes(reached_by, too_few, probe)
        if some_group_is_short(reached_in_probe):
            too_few = probe
            reached_by = reached_in_probe
        else:
            enough = probe
    return enough
