"""Step 2's first guess. Only speed depends on it: phase 1 mends whatever it gets wrong."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fttpi.core.columns import Scope, Vertex
from fttpi.core.floating.interior import Estimate, InteriorPoint
from fttpi.core.floating.program import Program, sums
from fttpi.core.floating.scaling import scale_to_amounts
from fttpi.core.floating.simplex import jitter
from fttpi.core.floating.tolerances import NO_FLOW
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices
from fttpi.model.network import Data

_WORTH_ESTIMATING = 100  # rows; below this, pivots are cheaper than interior-point steps
_ATTEMPTS = 6
_QUOTA = 8  # routes in the estimate, for each row
_STEEPNESS = 1e10  # cost at the lower bound over cost of the fastest route, when many levels are wanted
_UNSHIPPED = 10  # price of unshipped goods over the highest route cost
_ONE_STRAGGLER_IN = 25  # routes of a given plan, at most
_STRAGGLING = 1.2  # a straggler's rank over that of the next route in use


@dataclass(frozen=True)
class Guess:
    basic: Indices  # likeliest first
    full: Indices
    end: int  # of the variables to open at first
    runners_up: Indices | None = None  # the next likeliest, for phase 1 to try before the rest
    patience: float = np.inf  # pivots for the bottleneck, after which a cold start is likely to be quicker


def cold(program: Program, data: Data, least: int, deep: bool, monitor: Monitor) -> Guess:
    """For a large problem, the optimum of a steep scalar cost that mimics the lexicographic one."""
    first, count = program.size, program.columns.count
    if first < _WORTH_ESTIMATING or least == first:
        return _from_flows(program, _greedy(program, least), least)
    end = min(count, first + int(2.5 * (least - first)))
    quota = _QUOTA * (first + program.blocks * (program.block_rows - 1)) * (3 if deep else 1)
    for attempt in range(_ATTEMPTS):
        cost = _steep_cost(program, least, end, deep)
        routes = _promising(program, data, cost, quota, monitor)
        last = attempt == _ATTEMPTS - 1 or len(routes) == count - first
        variables, estimate = _estimate(program, routes, cost[routes], not last, monitor)
        if not estimate.stranded:
            break
        end, quota = min(count, first + 3 * (end - first)), 3 * quota
    return _from_estimate(program, variables, estimate, least)


def resumed(program: Program, vertex: Vertex, least: int) -> Guess:
    size = len(program.supply) * len(program.demand)
    routes, full = (program.columns.variables_of(each, size) for each in (vertex.routes, vertex.full))
    rows = np.isin(program.shared_row, vertex.rows).nonzero()[0]
    return _within_reach(program, np.concatenate((rows, routes)), full, least)


def warm(program: Program, plan: Floats, least: int, deep: bool) -> Guess:
    """The basis that a plan suggests. It need be neither feasible nor a vertex.

    A few routes far slower than the plan's others start shut, and phase 1 empties them together.
    Level by level, their flow would pass through many routes that are nearly as slow.
    """
    first = program.size
    flows = np.minimum(plan.ravel().take(program.columns.routes) / program.unit, program.room)
    guess, used = _from_flows(program, flows, least), (flows > NO_FLOW).nonzero()[0]
    slowest = np.maximum(used[-(1 + len(used) // _ONE_STRAGGLER_IN) :], least - first - 1)
    if len(gaps := (slowest[1:] > _STRAGGLING * slowest[:-1]).nonzero()[0]):
        end = program.columns.whole_levels(first + int(slowest[gaps[0]]) + 1)
        guess = Guess(guess.basic, guess.full[guess.full < end], end)
    if first < _WORTH_ESTIMATING:
        return guess
    far_from_bound = np.count_nonzero(used >= least - first) > first // 20
    return replace(guess, patience=first * (2.0 if deep else 0.1 if far_from_bound else 0.6))


def for_shortfall(program: Program, scope: Scope, monitor: Monitor) -> Guess:
    """Move as much of the scope's amounts as possible, on any routes."""
    count = len(program.room)
    if program.size < _WORTH_ESTIMATING or count < 2 * program.size:
        return _from_flows(program, np.zeros(count), program.size)
    counted = scope.sites.take(program.source if scope.of_sources else program.destination)
    variables, estimate = _estimate(program, np.arange(count), 1 + jitter(count) - 1e3 * counted, False, monitor)
    return _from_estimate(program, variables, estimate, program.columns.count)


def _greedy(program: Program, end: int) -> Floats:
    """Fill the routes fastest first, whatever the blend."""
    supply, demand = program.supply.tolist(), program.demand.tolist()
    flows = np.zeros(end - program.size)
    routes = zip(range(len(flows)), program.source.tolist(), program.destination.tolist(), program.room.tolist())
    for route, source, destination, room in routes:
        if (flow := min(supply[source], demand[destination], room)) > NO_FLOW:
            flows[route] = flow
            supply[source] -= flow
            demand[destination] -= flow
    return flows


def _steep_cost(program: Program, least: int, end: int, deep: bool) -> Floats:
    """A cost for each route up to `end`: rising with the level, the jitter making the optimum a vertex."""
    level, needed = program.columns.level[: end - program.size], least - program.size
    rank = np.bincount(level).cumsum()[level]
    beyond = np.maximum(rank - needed, 0) / max(len(level) - needed, 1)
    if deep:
        cost: Floats = _STEEPNESS ** np.minimum(rank / needed, 1) * (1 + 10 * beyond) ** 2
        return cost * (1 + 0.01 * jitter(len(level)))
    leap: Floats = 1 + (rank >= needed) * 5 * (1 + 100 * beyond) ** 1.6
    return leap * (1 + jitter(len(level)))


def _promising(program: Program, data: Data, cost: Floats, quota: int, monitor: Monitor) -> Indices:
    """About `quota` routes, drawn by how full each is in a smooth plan that shuns the costly ones."""
    count = len(cost)
    if count <= 1.5 * quota:
        return np.arange(count)
    liking = 1 / cost
    kernel = np.zeros(data.shape, np.float32)
    kernel.ravel()[program.columns.routes[:count]] = liking
    source, destination = program.source[:count], program.destination[:count]
    needs, offers, both_full = program.supply, program.demand, program.destinations_full
    if not program.sources_full:
        kernel, needs, offers, both_full, source, destination = kernel.T, offers, needs, False, destination, source
    across, factors = scale_to_amounts(kernel, needs, offers, both_full, np.ones(len(offers), np.float32), monitor)
    flows = liking * across.take(source) * (factors * offers).take(destination)
    draw = flows / program.room[:count] / (1 - jitter(count, 1))
    return np.sort(np.argpartition(draw, -quota)[-quota:])


def _estimate(
    program: Program, routes: Indices, cost: Floats, give_up: bool, monitor: Monitor
) -> tuple[Indices, Estimate]:
    """Run the interior-point method on some routes, with a high price on goods left unshipped."""
    flows, source, destination = program.room[routes], program.source[routes], program.destination[routes]
    for _ in range(3):
        for ends, amounts in ((source, program.supply), (destination, program.demand)):
            flows = flows * amounts.take(ends) / sums(ends, flows, len(amounts)).take(ends)
    routes = routes + program.size
    terms = np.abs(program.entries.take(routes, 1)) * flows
    size = np.maximum(sums(program.rows.take(routes, 1).ravel(), terms.ravel(), program.size), program.rhs)
    rows = size.nonzero()[0]
    elastic = program.upper[rows] == 0
    variables = np.concatenate((rows, routes))
    costs = np.concatenate((elastic * _UNSHIPPED * cost.max(), cost))
    guess = np.concatenate((size[rows] * np.where(elastic, 0.02, 0.5), flows))
    sizes = np.concatenate((size[rows], program.room[routes - program.size]))
    return variables, InteriorPoint(program, variables, costs, guess, sizes).run(give_up, monitor)


def _from_estimate(program: Program, variables: Indices, estimate: Estimate, least: int) -> Guess:
    empty_rows = program.size - np.count_nonzero(variables < program.size)
    redundant = program.sources_full and program.destinations_full
    ranked = variables[np.argsort(-estimate.basicness, kind="stable")]
    count = program.size - empty_rows - redundant
    guess = _within_reach(program, ranked[:count], variables[estimate.full], least)
    runners_up = ranked[count : 2 * count]
    end = program.columns.whole_levels(int(runners_up[: count // 8].max(initial=0)) + 1)
    return replace(guess, end=max(guess.end, end), runners_up=runners_up)


def _from_flows(program: Program, flows: Floats, least: int) -> Guess:
    used = (flows > NO_FLOW).nonzero()[0]
    used = used[np.argsort(-flows[used] / program.room[used], kind="stable")]
    flows, used = flows[used], used + program.size
    full = flows >= program.upper[used] * (1 - 1e-9)
    slack = np.abs(program.rhs - program.activity(used, flows)) > 100 * NO_FLOW
    basic = np.concatenate((slack.nonzero()[0], used[~full][: 2 * program.size]))
    return _within_reach(program, basic, used[full], least)


def _within_reach(program: Program, basic: Indices, full: Indices, least: int) -> Guess:
    end = max(least, int(basic.max(initial=0)) + 1, int(full.max(initial=0)) + 1)
    return Guess(basic, full, program.columns.whole_levels(end))
