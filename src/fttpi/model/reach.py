"""How much each route needs to carry, however high the ceilings at its ends are.

A ceiling such as 1e10 often stands for "plenty". A search in floats cannot tell 1 from 0 beside it, and nor can another
solver that is given it as a big M. So both work from the bounds here, which come from an argument of dominance.

Write every row as `a . x <= b`. A route *helps* a row where its `a` is negative, and *harms* it where that is positive.
Suppose that each route has a bound U, at which it alone outweighs all the harm that the others can do within theirs:

    -a[r] * U[r]  >=  sum of the positive a * U  -  b        in every row that route r helps

Take any plan, and lower each amount that is above its U to U. A row in which a helper was lowered holds by the line
above, and any other row has only lost harm. No level gains flow, and the cost does not rise unless a route is
*rewarded*: it earns something for each unit. So some optimal plan keeps to U, if U is all of a rewarded route's room.

U is found by raising it from 0 until the line holds. That may never happen, as when each of two sources is clean in
what the other is dirty in.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.model.arrays import Floats, Indices, Mask, max_by, sum_by
from fttpi.model.network import Network

FAR = 100  # a ceiling that is this many times what is needed is too high to take a scale from

_MOST_ROUNDS = 8
_SETTLED = 1 + 1e-9  # bounds that grow by a smaller factor have stopped growing


@dataclass(frozen=True)
class Reach:
    """Three amounts for each route, each no less than the one before."""

    needed: Floats  # enough to meet, by itself, any one minimum that it counts towards
    diluting: Floats  # enough to outweigh, too, the harm of what the other routes need
    enough: Floats  # some optimal plan carries no more; this is the route's whole room if no U was found


@dataclass(frozen=True)
class _Inequalities:
    """The rows of a problem, each as `a . x <= most`, with their entries on the open routes."""

    row: Indices
    route: Indices
    value: Floats
    most: Floats

    def sum_of(self, sign: int, amounts: Floats) -> Floats:
        """Return each row's harm, for a `sign` of 1, or its help, for -1."""
        terms = np.maximum(sign * self.value, 0) * amounts.take(self.route)
        return sum_by(self.row, terms, len(self.most))


def reach_of(network: Network, is_rewarded: Mask, kept: Floats | float = 0.0) -> Reach:
    """Return the bounds for an objective that rewards some routes without end, and each route up to what is `kept`."""
    with np.errstate(all="ignore"):
        rows = _inequalities(network)
        room = _implied_room(network, rows)
        wanted = np.maximum(kept, network.model.minimum_on(np.arange(len(room))))

        def raised(bounds: Floats, at_least: Floats) -> Floats:
            outweighing = _outweighing(rows, bounds)
            return np.minimum(_allowed_amounts(network, np.maximum(at_least, outweighing)), room)

        needed = raised(np.zeros(len(room)), wanted)
        diluting = raised(needed, wanted)
        bounds = np.where(is_rewarded, room, diluting)
        for _ in range(_MOST_ROUNDS):
            higher = raised(bounds, bounds)
            if (higher <= bounds * _SETTLED).all():
                return Reach(needed, diluting, higher)
            bounds = higher
        return Reach(needed, diluting, room)


def most_at_a_site(network: Network, amounts: Floats) -> float:
    """Return the most that any one site would move, if every route carried its amount."""
    sources, destinations = network.shape
    shipped = sum_by(network.routes.source, amounts, sources)
    received = sum_by(network.routes.destination, amounts, destinations)
    at_sources = np.minimum(shipped, network.amounts.supply.most)
    at_destinations = np.minimum(received, network.amounts.demand.most)
    return float(max(at_sources.max(), at_destinations.max()))


def may_have_far_ceilings(network: Network) -> bool:
    """Return False where a glance shows that the largest amount is near one that some site must move."""
    return bool(network.amounts.largest > FAR * network.amounts.largest_floor)


def _inequalities(network: Network) -> _Inequalities:
    model = network.model
    at = network.routes.select(np.flatnonzero(network.open))
    rows, routes, values, mosts = [], [], [], []
    first_row = 0
    for family in model.families:
        row, value, column = family.entries(at)
        bounds = family.range
        for sign, bound, has_bound in ((1, bounds.most, bounds.has_most), (-1, bounds.least, bounds.has_least)):
            counts = has_bound.take(row) & (value != 0)
            rows.append(first_row + row[counts])
            routes.append(at.route[column][counts])
            values.append(sign * value[counts])
            mosts.append(sign * bound)
            first_row += len(family)
    return _Inequalities(*map(np.concatenate, (rows, routes, values, mosts)))


def _implied_room(network: Network, rows: _Inequalities) -> Floats:
    """Return the most that each route carries in any plan: the harm that a row admits when it has all its help."""
    every_route = network.routes.select(np.arange(len(network.routes)))
    room: Floats = network.model.room(every_route) * network.open
    harms = rows.value > 0
    for _ in range(2):  # the first pass may shrink the help that the second counts on
        admitted = np.maximum(rows.most + rows.sum_of(-1, room), 0) * _SETTLED
        np.fmin.at(room, rows.route[harms], admitted.take(rows.row[harms]) / rows.value[harms])
    return room


def _outweighing(rows: _Inequalities, bounds: Floats) -> Floats:
    """Return the amount at which each route alone satisfies every row that it helps, given the others' bounds."""
    excess = rows.sum_of(1, bounds) - rows.most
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
    in_whole_loads = np.ceil(amounts / size / _SETTLED) * size  # NaN on a continuous route
    return np.fmax(amounts, in_whole_loads)
