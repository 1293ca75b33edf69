"""This module seeks a feasible plan in whole loads of one size, by a cyclic exchange heuristic with adaptive weights.

It starts by rounding a fractional plan (`cycle_rounding.py`), which keeps every route and site within its bounds but
may break side rows. It then repairs those rows by moves that keep the routes and the sites within their bounds.

An *exchange* takes one load off a route, and puts one on another route to the same destination. In the *exchange
graph*, it is an arc from the source that ships less to the source that ships more. So a cycle of exchanges leaves what
every site moves as it was. Two more nodes, the hubs, let a cycle use the room in the sites' ranges:

    source -> source hub               The source ships one more load in all.
    source hub -> source               The source ships one less.
    source -> destination hub          A route of the source loses a load, and its destination receives one less.
    destination hub -> source          A route of the source gains a load, and its destination receives one more.
    source hub -> destination hub      The total rises by a load. The opposite arc lowers it.

Each step draws a broken row, takes an arc that helps it, and closes the cycle by the path that adds the least penalty.
The cycle is kept if it lowers the weighted penalty of all the rows. If not, that row's weight rises, so that in time
it is repaired even at the expense of others.

The *null route* is numbered after the real ones, and has no coefficients. An arc that takes no load off any route, or
puts none on, names it instead, so that all arcs can be priced by the same array operations.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fttpi.core.monitor import Effort
from fttpi.model.arrays import Floats, Indices, Mask, Values, run_starts, spans, sum_by
from fttpi.model.loads import Loads
from fttpi.search.cycle_rounding import rounded_counts
from fttpi.search.policy import ARCS_PER_WORK, EXCHANGE_STEP_WORK, LONGEST_PATH, MOST_ARCS
from fttpi.search.region import Region
from fttpi.search.tolerances import EXCHANGE_FEASIBILITY

# A broken row pays this penalty beside its excess. An excess of 1 is one load at the row's largest coefficient.
_FIXED_PENALTY = 0.1

# Every arc is longer by a random amount between this and twice this, which keeps paths short and varied.
_ARC_LENGTH = 1e-3


class Arcs(NamedTuple):
    """Arc k of the exchange graph leads from the node `tail[k]` to the node `head[k]`.

    It takes one load off the route `giver[k]`, and puts one on `taker[k]`. Either may be the null route.
    """

    tail: Indices
    head: Indices
    giver: Indices
    taker: Indices


class ExchangeGraph:
    """This lists the exchanges that a plan allows within a region's bounds. All its amounts are counts of loads.

    It numbers the usable routes by their places in `routes`. Its nodes are the sources, and then the two hubs.
    """

    def __init__(self, loads: Loads, size: float, region: Region, rng: np.random.Generator) -> None:
        self._rng = rng
        self.shape = loads.network.shape
        self.routes = np.flatnonzero(region.most > 0)
        self.source, self.destination = loads.network.routes.ends(self.routes)
        self.least = np.rint(region.least[self.routes] / size)
        self.most = np.rint(region.most[self.routes] / size)
        self._site_least = np.rint(np.append(loads.at_sources.least, loads.at_destinations.least) / size)
        self._site_most = np.rint(np.append(loads.at_sources.most, loads.at_destinations.most) / size)
        self._least_total = round(region.least_total / size)
        self._routes_by_destination = self.destination.argsort(kind="stable")
        self._source_hub = self.shape[0]
        self._destination_hub = self._source_hub + 1
        self.node_count = self._destination_hub + 1

    def arcs(self, counts: Floats) -> Arcs:
        """Return the moves of one load that a plan allows, as arcs sorted by their tails.

        `counts` has the plan's loads on each route. An exchange is an arc from the source that ships less to the one
        that ships more. Arcs through two hub nodes let a site's amount, or the total, change.
        """
        givers = np.flatnonzero(counts > self.least)
        can_gain = counts < self.most
        # There is about one arc for each giver and each route to its destination. If that is too many, most of the
        # empty routes are left out as takers.
        affordable_share = MOST_ARCS * self.shape[1] / max(len(givers) * len(counts), 1)
        if affordable_share < 1:
            can_gain &= (counts > 0) | (self._rng.random(len(counts)) < affordable_share)
        takers = self._routes_by_destination[can_gain[self._routes_by_destination]]

        groups = [self._exchanges(givers, takers), *self._hub_arcs(counts, givers, takers)]
        full_groups = [np.broadcast_arrays(*group) for group in groups]
        tail, head, giver, taker = (np.concatenate(field) for field in zip(*full_groups))
        by_tail = tail.argsort(kind="stable")
        return Arcs(tail[by_tail], head[by_tail], giver[by_tail], taker[by_tail])

    def _exchanges(self, givers: Indices, takers: Indices) -> Arcs:
        """Return an arc for each of the `givers` with every other route to its destination among the `takers`.

        The takers must be sorted by destination.
        """
        # The takers at destination k are the run `takers[run_start[k] : run_start[k + 1]]`.
        run_start = self.destination[takers].searchsorted(np.arange(self.shape[1] + 1))
        giver_destination = self.destination[givers]
        first_partner = run_start[giver_destination]
        partner_count = np.diff(run_start)[giver_destination]
        giver = givers.repeat(partner_count)
        taker = takers[spans(first_partner, partner_count)]

        routes_differ = giver != taker
        giver, taker = giver[routes_differ], taker[routes_differ]
        return Arcs(self.source[giver], self.source[taker], giver, taker)

    def _hub_arcs(self, counts: Floats, givers: Indices, takers: Indices) -> list[Arcs]:
        """Return the arcs that change what a site moves, or the total, in a group for each kind.

        An arc to the source hub lets a source ship one load more, and an arc from it one less. An arc to the
        destination hub takes a load off one of the `givers`, and an arc from it puts one on one of the `takers`. The
        arcs between the hubs change the total. `null_route` stands for no route, and a field with a single entry
        applies to its whole group.
        """
        source_count, destination_count = self.shape
        shipped = sum_by(self.source, counts, source_count)
        received = sum_by(self.destination, counts, destination_count)
        moved = np.append(shipped, received)
        can_move_less = moved > self._site_least
        can_move_more = moved < self._site_most
        if not (can_move_less.any() or can_move_more.any()):
            return []

        source_hub = np.array([self._source_hub])
        destination_hub = np.array([self._destination_hub])
        null_route = np.array([len(self.routes)])
        dropped = givers[can_move_less[source_count + self.destination[givers]]]
        added = takers[can_move_more[source_count + self.destination[takers]]]
        groups = [
            Arcs(np.flatnonzero(can_move_more[:source_count]), source_hub, giver=null_route, taker=null_route),
            Arcs(source_hub, np.flatnonzero(can_move_less[:source_count]), giver=null_route, taker=null_route),
            Arcs(self.source[dropped], destination_hub, giver=dropped, taker=null_route),
            Arcs(destination_hub, self.source[added], giver=null_route, taker=added),
            Arcs(source_hub, destination_hub, giver=null_route, taker=null_route),
        ]
        if counts.sum() > self._least_total:
            groups.append(Arcs(destination_hub, source_hub, giver=null_route, taker=null_route))
        return groups


class SideRowPenalties:
    """This measures how badly a plan, in counts of loads, breaks a region's side rows.

    Each bound becomes a row `a . counts <= b` with a weight of its own, scaled so that its largest coefficient is 1.
    The matrix is stored in *layers*: each layer gives every route one row and one coefficient, which may be 0. The null
    route's entries are in a last row that is always met.
    """

    def __init__(self, loads: Loads, size: float, region: Region, routes: Indices) -> None:
        """Write each bound on a side row as `a . counts <= b`, where `counts` are loads of one `size` on `routes`.

        Each row is scaled so that its largest coefficient is 1. The matrix is stored in layers, each of which gives
        every route one row and one coefficient. A last, dummy route stands for no route, and has its entries in
        `null_row`.
        """
        selection = loads.network.routes.select(routes)
        model = replace(region, least_total=0.0).model(loads)  # The graph's arcs keep to the least total by themselves.
        row_layers: list[Values] = []
        coefficient_layers: list[Values] = []
        right_sides: list[Values] = []
        row_count = 0
        for family in model.side_rows:
            largest = family.largest_entries(selection)
            scale = np.where(largest > 0, largest, 1.0)
            rows, values = family.entries(selection).in_layers(len(routes))
            bounds = family.range
            for sign, bound, has_bound in ((1, bounds.most, bounds.has_most), (-1, bounds.least, bounds.has_least)):
                if has_bound.any():
                    row_layers.extend(rows.astype(np.intp, copy=False) + row_count)
                    row_factor = sign * has_bound / scale  # 0 for a row that lacks this bound
                    coefficient_layers.extend(values * row_factor.take(rows))
                    right_sides.append(sign * bound / size / scale)
                    row_count += len(family)
        null_row = row_count
        if not row_layers:  # With no side rows, one layer of zeros gives the arrays their shape.
            row_layers.append(np.full(len(routes), null_row))
            coefficient_layers.append(np.zeros(len(routes)))

        one_more_route = ((0, 0), (0, 1))
        self._rows = np.pad(row_layers, one_more_route, constant_values=null_row)
        self._coefficients = np.pad(coefficient_layers, one_more_route)
        self._right_sides: Floats = np.concatenate((*right_sides, [0.0]))
        self.weights = np.ones(len(self._right_sides))

    def excess(self, counts: Floats) -> Floats:
        """Return `a . counts - b` for each row, which is positive where the row is broken."""
        real_routes = slice(len(counts))
        terms = self._coefficients[:, real_routes] * counts
        activity = sum_by(self._rows[:, real_routes].ravel(), terms.ravel(), len(self._right_sides))
        return np.asarray(activity - self._right_sides)

    def is_improvement(self, new_excess: Floats, old_excess: Floats) -> bool:
        """Return whether the rows' weighted penalty is lower at `new_excess` than at `old_excess`."""
        return bool(self.weights @ (_penalty(new_excess) - _penalty(old_excess)) < 0)

    def price_arcs(self, arcs: Arcs, excess: Floats, target_row: int) -> tuple[Floats, Mask]:
        """Return what each arc alone adds to the weighted penalty, and whether it lowers the activity of `target_row`.

        An arc takes a load off its giver and puts one on its taker. `excess` is how far the current plan is above each
        row's bound. The prices only guide the search, so each layer of the matrix is priced by itself.
        """
        prices = np.zeros(len(arcs.tail))
        helps_target = np.zeros(len(arcs.tail), bool)
        penalty = _penalty(excess)

        def charge(which_arcs: Indices | slice, rows: Indices, change: Floats) -> None:
            """Charge each of some arcs for the `change` that it makes in the activity of one of the `rows`."""
            prices[which_arcs] += self.weights[rows] * (_penalty(excess[rows] + change) - penalty[rows])
            helps_target[which_arcs] |= (rows == target_row) & (change < 0)

        for rows, coefficients in zip(self._rows, self._coefficients):
            giver_row, taker_row = rows[arcs.giver], rows[arcs.taker]
            lost, gained = coefficients[arcs.giver], coefficients[arcs.taker]
            # Where the giver and the taker are in the same row, only their net change is charged.
            charge(slice(None), taker_row, gained - lost * (giver_row == taker_row))
            in_two_rows = np.flatnonzero(giver_row != taker_row)
            charge(in_two_rows, giver_row[in_two_rows], -lost[in_two_rows])
        return prices, helps_target


def _penalty(excess: Floats) -> Floats:
    """Return each row's penalty before weighting: 0 if the row is met, and otherwise its excess and a fixed charge."""
    return np.asarray((excess > EXCHANGE_FEASIBILITY) * (excess + _FIXED_PENALTY))


class ExchangeSearch:
    """This is the exchange heuristic for one region of a problem whose loads are all of one size."""

    def __init__(self, loads: Loads, region: Region, rng: np.random.Generator) -> None:
        self._rng = rng
        self._size = loads.common_size
        self._graph = ExchangeGraph(loads, self._size, region, rng)
        self._penalties = SideRowPenalties(loads, self._size, region, self._graph.routes)

    def feasible_plan_near(self, amounts: Floats, effort: Effort, work: float) -> Floats | None:
        """Return a whole plan that meets the side rows, starting from the fractional plan `amounts`.

        The plan is first rounded. Each step then draws a broken row, and moves loads around a cycle that helps it. The
        move is kept if the weighted penalty of all the rows falls. Otherwise that row's weight rises, so that in time
        it is repaired even at the expense of others.

        Give up, and return None, once `work` has been spent without reaching a new low in the number of broken rows.
        """
        graph, penalties = self._graph, self._penalties
        counts = np.clip(amounts[graph.routes] / self._size, graph.least, graph.most)
        counts = rounded_counts(counts, graph.source, graph.destination, graph.shape, effort.monitor)
        excess = penalties.excess(counts)
        fewest_broken = len(excess)
        until = effort.limit_after(work)
        while True:
            broken_rows = np.flatnonzero(excess > EXCHANGE_FEASIBILITY)
            if not len(broken_rows):
                break
            if len(broken_rows) < fewest_broken:
                fewest_broken = len(broken_rows)
                until = effort.limit_after(work)
            if effort.spent >= until:
                return None
            arcs = graph.arcs(counts)
            target_row = int(self._rng.choice(broken_rows))
            effort.spend(EXCHANGE_STEP_WORK + len(arcs.tail) / ARCS_PER_WORK)
            new_counts = counts + self._cycle_that_helps(target_row, arcs, excess)
            new_excess = penalties.excess(new_counts)
            if penalties.is_improvement(new_excess, excess):
                counts, excess = new_counts, new_excess
            else:
                penalties.weights[target_row] += 1
        whole_amounts = np.zeros(len(amounts))
        whole_amounts[graph.routes] = counts * self._size
        return whole_amounts

    def _cycle_that_helps(self, target_row: int, arcs: Arcs, excess: Floats) -> Floats:
        """Return the change in each route's loads along a cheap cycle whose first arc helps `target_row`.

        Each of the `arcs` moves one load, and a cycle of them keeps every site within its bounds. `excess` is how far
        the plan is above each row's bound. The cycle starts at a node that is drawn from those with a helpful arc, and
        returns by the shortest path. With no such cycle, the change is all 0.
        """
        null_route = len(self._graph.routes)  # An arc with no giver, or no taker, names this instead.
        change = np.zeros(null_route + 1)
        prices, helps_target = self._penalties.price_arcs(arcs, excess, target_row)
        if not helps_target.any():
            return change[:null_route]
        start = self._rng.choice(np.unique(arcs.tail[helps_target]))

        # Only the first arc is credited with a fall in the penalty, so that no cycle has a negative length.
        lengths = np.maximum(prices, 0) + _ARC_LENGTH * (1 + self._rng.random(len(prices)))
        way_back = _distances_to(start, arcs, lengths, self._graph.node_count).take(arcs.head)  # from each arc's head
        first_arcs = np.flatnonzero(helps_target & (arcs.tail == start))
        arc = first_arcs[(prices[first_arcs] + way_back[first_arcs]).argmin()]
        while np.isfinite(way_back[arc]):
            change[arcs.giver[arc]] -= 1
            change[arcs.taker[arc]] += 1
            node = arcs.head[arc]
            if node == start:
                break
            first_out, end_out = arcs.tail.searchsorted((node, node + 1))
            outgoing = np.arange(first_out, end_out)
            arc = outgoing[(lengths[outgoing] + way_back[outgoing]).argmin()]
        return change[:null_route]


def _distances_to(goal: int, arcs: Arcs, lengths: Floats, node_count: int) -> Floats:
    """Return each node's distance to `goal` by the Bellman-Ford method, or inf if no path of few arcs leads there.

    The arcs must be sorted by their tails.
    """
    first_arcs = run_starts(arcs.tail)
    tails = arcs.tail[first_arcs]
    distance = np.full(node_count, np.inf)
    distance[goal] = 0
    for _ in range(LONGEST_PATH):
        by_best_arc = np.minimum.reduceat(lengths + distance.take(arcs.head), first_arcs)
        if not (by_best_arc < distance[tails]).any():
            break
        distance[tails] = np.minimum(distance[tails], by_best_arc)
    return distance
