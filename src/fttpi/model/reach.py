"""This module bounds how much each route needs to carry, however high the ceilings at its ends are.

A ceiling such as 1e10 often stands for "plenty". A search in floats cannot tell 1 from 0 beside it, and nor can another
solver that is given it as a big M. So both work from the bounds here, which come from an argument of dominance.

Write every row as `a . x <= b`. A route *helps* a row where its `a` is negative, and *harms* it where that is positive.
Suppose that each route has a bound U, at which it alone outweighs all the harm that the others can do within theirs:

    -a[r] * U[r]  >=  sum of the positive a * U  -  b        in every row that route r helps

Take any plan, and lower each amount that is above its U to U. A row in which a helper was lowered holds by this
inequality, and any other row has only lost harm. No level gains flow, and the cost does not rise unless a route is
*rewarded*: it earns something for each unit. So some optimal plan keeps to U, if U is all of a rewarded route's room.

U is found by raising it from 0 until the inequality holds. That may never happen, as when each of two sources is
clean in what the other is dirty in.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.model.arrays import Floats, Indices, Mask, max_by, sum_by
from fttpi.model.network import Network

# A ceiling that is this many times what is needed is too high to take a scale from.
FAR = 100

# The bounds are raised at most so many times. If they are still growing then, each route keeps its whole room.
_MOST_ROUNDS = 8

# Two amounts that differ by a smaller factor than this are the same but for rounding error.
_ROUNDING_FACTOR = 1 + 1e-9

# The routes' rooms are tightened so many times, since one pass may shrink the help that the next counts on.
_ROOM_PASSES = 2


@dataclass(frozen=True)
class Reach:
    """The reach of a network is three amounts for each route, each no less than the one before."""

    needed: Floats  # enough to meet, by itself, any one minimum that it counts towards
    diluting: Floats  # enough to outweigh, too, the harm of what the other routes need
    enough: Floats  # some optimal plan carries no more; this is the route's whole room if no U was found


@dataclass(frozen=True)
class _Inequalities:
    """These are the rows of a problem, each written as `a . x <= most`, as a list of entries on the open routes."""

    row: Indices  # of each entry
    route: Indices
    value: Floats
    most: Floats  # for each row

    def harm(self, amounts: Floats) -> Floats:
        """Return the sum of each row's positive terms, if every route carries its amount."""
        terms = np.maximum(self.value, 0) * amounts.take(self.route)
        return sum_by(self.row, terms, len(self.most))

    def help(self, amounts: Floats) -> Floats:
        """Return the summed sizes of each row's negative terms, if every route carries its amount."""
        terms = np.maximum(-self.value, 0) * amounts.take(self.route)
        return sum_by(self.row, terms, len(self.most))


def reach_of(network: Network, is_rewarded: Mask, kept: Floats | float = 0.0) -> Reach:
    """Return how much each route may need to carry in an optimal plan.

    Beyond that amount a route could be lowered with no row broken, since it already outweighs all the other routes in
    every row that it helps to meet.

    The objective gains by every further unit on a route that `is_rewarded`, and on any route up to the amount `kept`.
    """
    with np.errstate(all="ignore"):
        rows = _inequalities(network)
        room = _implied_room(network, rows)
        wanted = np.maximum(kept, network.model.minimum_on(np.arange(len(room))))

        def raised(bounds: Floats, at_least: Floats) -> Floats:
            """Return the least amounts from `at_least` up that outweigh the harm within `bounds`, as room allows."""
            outweighing = _outweighing(rows, bounds)
            return np.minimum(_allowed_amounts(network, np.maximum(at_least, outweighing)), room)

        needed = raised(np.zeros(len(room)), at_least=wanted)
        diluting = raised(needed, at_least=wanted)
        bounds = np.where(is_rewarded, room, diluting)
        for _ in range(_MOST_ROUNDS):
            higher = raised(bounds, at_least=bounds)
            if (higher <= bounds * _ROUNDING_FACTOR).all():
                return Reach(needed, diluting, enough=higher)
            bounds = higher
        return Reach(needed, diluting, enough=room)


def most_at_a_site(network: Network, amounts: Floats) -> float:
    """Return the most that any one site would move, if every route carried its amount."""
    sources, destinations = network.shape
    shipped = sum_by(network.routes.source, amounts, sources)
    received = sum_by(network.routes.destination, amounts, destinations)
    at_sources = np.minimum(shipped, network.amounts.supply.most)
    at_destinations = np.minimum(received, network.amounts.demand.most)
    return float(max(at_sources.max(), at_destinations.max()))


def may_have_far_ceilings(network: Network) -> bool:
    """Return whether the largest amount is far above any that a site must move. If not, no ceiling is out of reach."""
    return bool(network.amounts.largest > FAR * network.amounts.largest_floor)


def _inequalities(network: Network) -> _Inequalities:
    """Return every row of a network twice: once for its most, and once negated for its least.

    The copy for a bound that the row lacks has no entries.
    """
    open_routes = network.routes.select(np.flatnonzero(network.open))
    rows = []
    routes = []
    values = []
    right_sides = []
    first_row = 0
    for family in network.model.families:
        row, value, column = family.entries(open_routes)
        bounds = family.range
        for sign, bound, has_bound in ((1, bounds.most, bounds.has_most), (-1, bounds.least, bounds.has_least)):
            is_kept = has_bound.take(row) & (value != 0)
            rows.append(first_row + row[is_kept])
            routes.append(open_routes.route[column][is_kept])
            values.append(sign * value[is_kept])
            right_sides.append(sign * bound)
            first_row += len(family)
    return _Inequalities(
        row=np.concatenate(rows),
        route=np.concatenate(routes),
        value=np.concatenate(values),
        most=np.concatenate(right_sides),
    )


def _implied_room(network: Network, rows: _Inequalities) -> Floats:
    """Return the most that each route carries in any plan, by bound propagation.

    A route with a positive coefficient in a row can use at most the row's bound, plus all that the routes with negative
    coefficients can take off.
    """
    every_route = network.routes.select(np.arange(len(network.routes)))
    room: Floats = network.model.room(every_route) * network.open
    harms = rows.value > 0
    for _ in range(_ROOM_PASSES):
        admitted = np.maximum(rows.most + rows.help(room), 0) * _ROUNDING_FACTOR
        np.fmin.at(room, rows.route[harms], admitted.take(rows.row[harms]) / rows.value[harms])
    return room


def _outweighing(rows: _Inequalities, bounds: Floats) -> Floats:
    """Return the amount at which each route alone satisfies every row that it helps, given the others' bounds."""
    excess = rows.harm(bounds) - rows.most
    helps = rows.value < 0
    amounts = excess.take(rows.row[helps]) / -rows.value[helps]
    return max_by(rows.route[helps], amounts, len(bounds))


def _allowed_amounts(network: Network, amounts: Floats) -> Floats:
    """Return the amounts, with each that is above 0 raised to its `min_if_used` and to a whole number of loads."""
    routes = np.arange(len(amounts))
    amounts = np.where(amounts > 0, np.maximum(amounts, network.switches.least_on(routes)), 0.0)
    if network.load_size is None:
        return amounts
    size = network.load_size.at(routes)
    in_whole_loads = np.ceil(amounts / size / _ROUNDING_FACTOR) * size  # This is NaN on a continuous route.
    return np.fmax(amounts, in_whole_loads)
