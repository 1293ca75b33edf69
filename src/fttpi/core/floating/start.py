"""Step 2's first guess when there is no hint. Only speed depends on it: phase 1 mends whatever it gets wrong."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fttpi.core.floating.guess import SMALL_ROWS, Guess, from_flows, within_reach
from fttpi.core.floating.interior import Estimate, InteriorPoint, Sample
from fttpi.core.floating.program import Ends, Program
from fttpi.core.floating.scaling import Scaling
from fttpi.core.floating.simplex import jitter
from fttpi.core.floating.tolerances import NO_FLOW
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices, totals

_ATTEMPTS = 6
_FIRST_REACH = 2.5  # routes considered at first, for each route within the lower bound
_GROWTH = 3  # of the reach and the quota, after an attempt that strands goods
_QUOTA = 8  # routes in the estimate, for each row
_DEEP_QUOTA = 3  # times as many when many levels are wanted, since each level must then be near its optimum
_WORTH_DRAWING = 1.5  # routes over the quota; with fewer, take them all
_STEEPNESS = 1e10  # cost at the lower bound over cost of the fastest route, when many levels are wanted
_UNSHIPPED = 10  # price of unshipped goods over the highest route cost
_SHIPPING_REWARD = 1e3  # over the jitter, when the total is what counts
_BALANCING_SWEEPS = 3
_ELASTIC_GUESS, _SLACK_GUESS = 0.02, 0.5  # of a row's size
_RUNNERS_UP_OPENED = 1 / 8  # the ceiling starts above so many of the runners-up


def for_levels(program: Program, least: int, deep: bool, monitor: Monitor) -> Guess:
    """For a large problem, the optimum of a steep scalar cost that mimics the lexicographic one."""
    first, count = program.size, program.columns.count
    if first < SMALL_ROWS or least == first:
        return from_flows(program, _greedy(program, least), least)
    end = min(count, first + int(_FIRST_REACH * (least - first)))
    quota = _quota(program) * (_DEEP_QUOTA if deep else 1)
    for attempt in range(_ATTEMPTS):
        cost = _steep_cost(program, least, end, deep)
        routes = _promising(program, 1 / cost, quota, Scaling(program, monitor))
        is_last = attempt == _ATTEMPTS - 1 or len(routes) == count - first
        variables, estimate = _estimate(program, routes, cost[routes], not is_last, monitor)
        if not estimate.stranded:
            break
        end, quota = min(count, first + _GROWTH * (end - first)), _GROWTH * quota
    return _from_estimate(program, variables, estimate, least)


def for_total(program: Program, side: Ends, monitor: Monitor) -> Guess:
    """Move as much of one side's amounts as possible, on any routes."""
    count, end = len(program.room), program.columns.count
    if program.size < SMALL_ROWS or not count:
        return from_flows(program, _greedy(program, end, eager=True), end)
    routes = _promising(program, np.ones(count), _DEEP_QUOTA * _quota(program), Scaling(program, monitor, side))
    variables, estimate = _estimate(program, routes, jitter(len(routes)) - _SHIPPING_REWARD, False, monitor)
    return _from_estimate(program, variables, estimate, end)


def _quota(program: Program) -> int:
    """A limit's row counts twice."""
    return _QUOTA * (program.size + program.blocks * (program.block_rows - 1))


def _greedy(program: Program, end: int, eager: bool = False) -> Floats:
    """Fill the routes fastest first, whatever the blend, for as long as either end needs more."""
    sources, destinations = program.sources, program.destinations
    supply, demand = sources.most.tolist(), destinations.most.tolist()
    may_keep = (sources.most - sources.need).tolist()
    may_lack = (destinations.most - destinations.need).tolist()
    flows = np.zeros(end - program.size)
    ends = (side.of_route[: len(flows)].tolist() for side in (sources, destinations))
    for route, (source, destination, room) in enumerate(zip(*ends, program.room[: len(flows)].tolist())):
        flow = min(supply[source], demand[destination], room)
        if flow > NO_FLOW and not eager:
            flow = min(flow, max(supply[source] - may_keep[source], demand[destination] - may_lack[destination]))
        if flow > NO_FLOW:
            flows[route] = flow
            supply[source] -= flow
            demand[destination] -= flow
    return flows


def _steep_cost(program: Program, least: int, end: int, deep: bool) -> Floats:
    """A cost for each route up to `end`: rising with the level, the jitter making the optimum a vertex.

    The shapes were tuned on the benchmarks. For one level, the cost leaps at the lower bound and
    the faster routes are all alike. For many, it grows by a constant factor from rank to rank.
    """
    level, needed = program.columns.level[: end - program.size], least - program.size
    rank = np.bincount(level).cumsum()[level]
    beyond = np.maximum(rank - needed, 0) / max(len(level) - needed, 1)
    if deep:
        cost: Floats = _STEEPNESS ** np.minimum(rank / needed, 1) * (1 + 10 * beyond) ** 2
        return cost * (1 + 0.01 * jitter(len(level)))
    leap: Floats = 1 + (rank >= needed) * 5 * (1 + 100 * beyond) ** 1.6
    return leap * (1 + jitter(len(level)))


def _promising(program: Program, liking: Floats, quota: int, scaling: Scaling) -> Indices:
    """About `quota` of the fastest routes, drawn by how full each is in a smooth plan that follows `liking`."""
    room = program.room[: len(liking)]
    routes = (room > 0).nonzero()[0]
    if len(routes) <= _WORTH_DRAWING * quota:
        return routes
    scaling.run(liking)
    draw = (scaling.flows(liking) / room / (1 - jitter(len(room), 1))).take(routes)
    return routes[np.sort(np.argpartition(draw, -quota)[-quota:])]


def _estimate(
    program: Program, routes: Indices, cost: Floats, give_up: bool, monitor: Monitor
) -> tuple[Indices, Estimate]:
    """Run the interior-point method on some routes. Returns the variable of each of its columns too."""
    flows = room = program.room[routes]
    for _ in range(_BALANCING_SWEEPS):
        for side in (program.sources, program.destinations):
            ends = side.of_route[routes]
            flows = flows * side.most.take(ends) / totals(ends, flows, len(side.most)).take(ends)
    routes = routes + program.size
    terms = np.abs(program.entries.take(routes, 1)) * flows
    size = np.maximum(totals(program.rows.take(routes, 1).ravel(), terms.ravel(), program.size), np.abs(program.rhs))
    spare = program.upper[: program.size]
    slacks = ((size > 0) & (spare > 0)).nonzero()[0]
    under, over = ((size > 0) & (spare < np.inf)).nonzero()[0], (program.rhs < 0).nonzero()[0]
    elastic = np.concatenate((under, over))
    variables = np.concatenate((elastic, slacks, routes))
    entries, upper = program.entries.take(variables, 1), program.upper.take(variables)
    entries[:, len(under) : len(elastic)] *= -1
    upper[: len(elastic)] = np.inf
    sample = Sample(
        program.rows.take(variables, 1),
        entries,
        upper,
        np.concatenate(
            (np.full(len(elastic), _UNSHIPPED * np.abs(cost).max(initial=1.0)), np.zeros(len(slacks)), cost)
        ),
        np.arange(len(elastic)),
        np.concatenate((_ELASTIC_GUESS * size[elastic], _SLACK_GUESS * size[slacks], flows)),
        np.concatenate((size[elastic], np.minimum(size[slacks], spare[slacks]), room)),
    )
    return variables, InteriorPoint(program, sample).run(give_up, monitor)


def _from_estimate(program: Program, variables: Indices, estimate: Estimate, least: int) -> Guess:
    rows_in_play = len(np.unique(variables[variables < program.size]))
    count = rows_in_play - program.constraints.balanced  # equal totals make one row redundant
    ranked = variables[np.argsort(-estimate.basicness, kind="stable")]
    guess = within_reach(program, ranked[:count], variables[estimate.full], least)
    runners_up = ranked[count : 2 * count]
    end = program.columns.whole_levels(int(runners_up[: int(count * _RUNNERS_UP_OPENED)].max(initial=0)) + 1)
    return replace(guess, end=max(guess.end, end), runners_up=runners_up)
