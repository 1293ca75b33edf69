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
FAR_CEILING_FACTOR = 100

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

    def positive_sums(self, amounts: Floats) -> Floats:
        """Return each row's sum of coefficient * amount over its positive coefficients. `amounts` is by route."""
        terms = np.maximum(self.value, 0) * amounts.take(self.route)
        return sum_by(self.row, terms, len(self.most))

    def negative_sums(self, amounts: Floats) -> Floats:
        """Return each row's sum of -coefficient * amount over its negative coefficients. `amounts` is by route."""
        terms = np.maximum(-self.value, 0) * amounts.take(self.route)
        return sum_by(self.row, terms, len(self.most))


def reach_of(network: Network, is_rewarded: Mask, kept: Floats | float = 0.0) -> Reach:
    """Return three amounts for each route, the last of which some optimal plan does not exceed.

    With every row written as `a . x <= b`, a route with a negative coefficient helps to meet the row. Once it carries
    enough to meet all such rows alone, more is of no use. That amount depends on what the others may carry, so the
    bounds are raised in rounds until they stop growing. `needed` and `diluting` are the first two rounds. If the bounds
    never stop, `enough` is all that the route could carry.

    The objective gains by every further unit on a route that `is_rewarded`, and on any route up to the amount `kept`.
    """
    with np.errstate(all="ignore"):
        rows = _inequalities(network)
        room = _implied_room(network, rows)
        wanted = np.maximum(kept, network.model.minimum_on(np.arange(len(room))))

        def raise_bounds(bounds: Floats, at_least: Floats) -> Floats:
            """Return what each route needs when the others are at their `bounds`, from `at_least` up to its room."""
            sufficient = _amounts_that_suffice_alone(rows, bounds)
            return np.minimum(_allowed_amounts(network, np.maximum(at_least, sufficient)), room)

        needed = raise_bounds(np.zeros(len(room)), at_least=wanted)
        diluting = raise_bounds(needed, at_least=wanted)
        bounds = np.where(is_rewarded, room, diluting)
        for _ in range(_MOST_ROUNDS):
            higher = raise_bounds(bounds, at_least=bounds)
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
    """Return whether the largest ceiling is far above every floor, and so may be far above what any plan needs."""
    return bool(network.amounts.largest > FAR_CEILING_FACTOR * network.amounts.largest_floor)


def _inequalities(network: Network) -> _Inequalities:
    """Return the network's rows in the form `a . x <= b`: each once for its upper bound, and negated for its lower.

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
    is_positive = rows.value > 0
    for _ in range(_ROOM_PASSES):
        available = np.maximum(rows.most + rows.negative_sums(room), 0) * _ROUNDING_FACTOR
        implied_bounds = available.take(rows.row[is_positive]) / rows.value[is_positive]
        np.fmin.at(room, rows.route[is_positive], implied_bounds)
    return room


def _amounts_that_suffice_alone(rows: _Inequalities, bounds: Floats) -> Floats:
    """Return the amount at which each route alone meets every row in which its coefficient is negative.

    The rows are `a . x <= most`. The worst case is taken: every route with a positive coefficient is at its entry in
    `bounds`.
    """
    excess = rows.positive_sums(bounds) - rows.most
    is_negative = rows.value < 0
    amounts = excess.take(rows.row[is_negative]) / -rows.value[is_negative]
    return max_by(rows.route[is_negative], amounts, len(bounds))


def _allowed_amounts(network: Network, amounts: Floats) -> Floats:
    """Return the amounts, with each that is above 0 raised to its `min_if_used` and to a whole number of loads."""
    routes = np.arange(len(amounts))
    amounts = np.where(amounts > 0, np.maximum(amounts, network.switches.least_on(routes)), 0.0)
    if network.load_size is None:
        return amounts
    size = network.load_size.at(routes)
    load_counts = np.ceil(amounts / size / _ROUNDING_FACTOR)  # Rounding error alone must not add a load.
    in_whole_loads = load_counts * size  # This is NaN on a continuous route, and `fmax` ignores it.
    return np.fmax(amounts, in_whole_loads)
