"""This module makes the interior-point starts. For each objective, it builds a scalar cost that stands in for it.

A route's *rank* is its place among the routes, fastest first. The levels are mimicked by a *steep* cost, which rises
fast with the rank. Every stand-in gets a little random *jitter*, so that its optimum is a single vertex.
`least_end` is the end of the prefix of the variables that the lower bound says every plan needs.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fttpi.core.floating.algebra.dense import jitter
from fttpi.core.floating.program import ScaledProgram, ScaledSites
from fttpi.core.floating.scaling import Scaling
from fttpi.core.floating.starts.crash import CrashBasis
from fttpi.core.floating.starts.estimate import StandIn, estimate_basis
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices

# For each route within the lower bound, the first sample is drawn from so many routes, and so many may join it later.
_SAMPLE_POOL_FACTOR = 2.5
_JOINING_POOL_FACTOR = 8

# The first sample is so many times the smallest. It must be wider where whole regions are tight, or many levels count.
_BREADTH_LOCAL = 1.0
_BREADTH_REGIONAL = 2.6
_BREADTH_ALL_LEVELS = 3.0
_BREADTH_COST = 1.8

# When all the levels are wanted, a route at the lower bound costs so many times as much as the fastest route.
_STEEPNESS = 1e10

# A later stage has fewer levels to tell apart, and so a lower steepness.
_LATER_STEEPNESS = 1e7

# This share of a later stage's steepness is spread over the routes in use, most of it over the slowest of them.
_SHARE_BY_USE = 0.7

# A cost for all the levels is jittered by this share of itself.
_STEEP_JITTER = 0.01

# Beyond the lower bound, a steep cost is multiplied by `(1 + slope * distance) ** power`. The distance is 1 at the last
# route that the first sample is drawn from. A cost for one level also jumps at the bound. All were tuned on benchmarks.
_ALL_LEVELS_SLOPE, _ALL_LEVELS_POWER = 10, 2
_ONE_LEVEL_SLOPE, _ONE_LEVEL_POWER = 100, 1.6
_ONE_LEVEL_JUMP = 10

# When the total is what counts, a unit shipped earns so many times the jitter.
_SHIPPING_REWARD = 1e3

# A typical cost is this quantile of the sizes of the user's costs.
_TYPICAL_QUANTILE = 0.75

# Costs are cut to so many typical costs. For their mean and their spread, they are cut to the second figure.
_HIGHEST_COST = 100
_HIGHEST_USUAL_COST = 2

# The user's costs are jittered by this share of a typical one: enough to make the optimum a vertex, but move it little.
_COST_JITTER = 5e-4

# Where both the bottleneck and the cost count, one unit of the steep cost stands for so many typical costs.
_COSTS_PER_STEEP_UNIT = 5

# A route's sampling weight falls by e to this power with each standard deviation of its cost.
_WEIGHT_DECAY = 3

# A sampling weight is at least this, so that single floats can scale it.
_LEAST_WEIGHT = 1e-9

# A route whose cost is so many standard deviations below the mean is a bargain, and is always sampled.
_BARGAIN_DEVIATIONS = 2.5


class _JitteredCost(NamedTuple):
    """A jittered cost is the user's cost, prepared for the interior-point method."""

    cost: Floats  # in units of its jitter
    weights: Floats  # for sampling; a cheap route's is large
    bargains: Indices  # the few routes that are far cheaper than the others


def basis_for_levels(
    program: ScaledProgram, least_end: int, monitor: Monitor, *, all_levels: bool, is_regional: bool
) -> CrashBasis:
    """Guess the optimal basis for `all_levels`, or else for the bottleneck alone.

    The stand-in is a cost that rises steeply with the level. `least_end` is the end of the prefix that every plan is
    known to need. The interior-point method sees a sample of the routes, which must be wider for all the levels, or if
    the bottleneck `is_regional`.
    """
    needed_count = least_end - program.row_count
    pool_size = int(_SAMPLE_POOL_FACTOR * needed_count)
    route_count = min(len(program.room), _JOINING_POOL_FACTOR * needed_count)
    cost = _steep_cost(program, route_count, needed_count, pool_size, all_levels=all_levels)
    if all_levels:
        breadth = _BREADTH_ALL_LEVELS
    elif is_regional:
        breadth = _BREADTH_REGIONAL
    else:
        breadth = _BREADTH_LOCAL
    stand_in = StandIn(cost, 1 / cost[:pool_size], breadth, has_a_jump=not all_levels)
    crash = estimate_basis(program, stand_in, least_end, Scaling(program, monitor), monitor)
    return replace(crash, is_rough=all_levels)


def basis_for_deeper_levels(program: ScaledProgram, settled_from: int, in_use: Indices, monitor: Monitor) -> CrashBasis:
    """Guess the optimal basis for the levels before the variable `settled_from`.

    `program` is the face of the levels settled so far, so their routes get the least cost. `in_use` are the ranks of
    the routes in the last basis. The cost is steepest where those crowd, since theirs are the levels to tell apart.
    """
    route_count = len(program.room)
    unsettled = settled_from - program.row_count
    level = program.columns.level[:unsettled]
    rank = level.searchsorted(level, "right")  # All the routes of a level share the rank of its last.
    rank_among_used = np.sort(in_use[in_use < unsettled]).searchsorted(rank)
    exponent_by_use = (rank_among_used / rank_among_used.max(initial=1)) ** 2
    exponent = np.zeros(route_count)
    exponent[:unsettled] = _SHARE_BY_USE * exponent_by_use + (1 - _SHARE_BY_USE) * rank / max(unsettled, 1)
    cost = _LATER_STEEPNESS**exponent * (1 + _STEEP_JITTER * jitter(route_count))
    weights = 1 / cost
    weights[unsettled:] = weights.min(initial=1.0)  # Though cheap, the settled routes are not favoured in the sample.
    stand_in = StandIn(cost, weights, _BREADTH_ALL_LEVELS, always_sampled=in_use)
    crash = estimate_basis(program, stand_in, program.columns.count, Scaling(program, monitor), monitor)
    return replace(crash, is_rough=True)


def basis_for_total(program: ScaledProgram, side: ScaledSites, urgency: Floats | None, monitor: Monitor) -> CrashBasis:
    """Guess the basis that moves as much of one `side`'s amounts as possible, on any routes.

    With `urgency`, a unit that reaches a destination counts by that destination's weight.
    """
    route_count = len(program.room)
    reward = _SHIPPING_REWARD * (1 if urgency is None else urgency.take(program.destinations.of_route))
    stand_in = StandIn(jitter(route_count) - reward, np.ones(route_count), _BREADTH_REGIONAL, is_true_objective=True)
    scaling = Scaling(program, monitor, full_side=side)
    return estimate_basis(program, stand_in, program.columns.count, scaling, monitor)


def basis_for_cost(program: ScaledProgram, cost: Floats, end: int, monitor: Monitor) -> CrashBasis:
    """Guess the basis of least `cost` among the variables up to `end`. `cost` has an entry for each route variable."""
    jittered = _jitter_cost(cost[: end - program.row_count])
    stand_in = StandIn(
        jittered.cost, jittered.weights, _BREADTH_COST, always_sampled=jittered.bargains, is_true_objective=True
    )
    return replace(estimate_basis(program, stand_in, end, Scaling(program, monitor), monitor), end=end)


def basis_for_bottleneck_and_cost(program: ScaledProgram, cost: Floats, least_end: int, monitor: Monitor) -> CrashBasis:
    """Guess one basis for both the bottleneck and the `cost` that follows it.

    `least_end` is the end of the prefix that every plan is known to need. This start serves where that prefix's last
    level is likely to be the bottleneck. The routes from that level on get a cost that rises steeply with the level, on
    top of their own.
    """
    needed_count = least_end - program.row_count
    pool_size = int(_SAMPLE_POOL_FACTOR * needed_count)
    route_count = min(len(program.room), _JOINING_POOL_FACTOR * needed_count)
    steep = _steep_cost(program, route_count, needed_count, pool_size, all_levels=False)
    jittered = _jitter_cost(cost[:route_count])
    is_slow = program.columns.level[:route_count] >= program.columns.level_of(least_end - 1)
    stand_in = StandIn(
        cost=jittered.cost + is_slow * steep * (_COSTS_PER_STEEP_UNIT / _COST_JITTER),
        weights=(jittered.weights / steep)[:pool_size],
        breadth=_BREADTH_COST,
        always_sampled=jittered.bargains,
        is_true_objective=True,
        has_a_jump=True,
    )
    return estimate_basis(program, stand_in, least_end, Scaling(program, monitor), monitor)


def _jitter_cost(cost: Floats) -> _JitteredCost:
    """Scale and jitter the user's cost, cut its extremes, and work out from it which routes to sample.

    The jitter makes the optimum a single vertex. A route's weight in the sample falls exponentially with its cost. The
    *bargains*, which are far cheaper than the rest, are listed apart and do not count toward that scale.
    """
    sizes = np.abs(cost[cost != 0])
    typical = float(np.quantile(sizes, _TYPICAL_QUANTILE)) if len(sizes) else 1.0
    cost = np.clip(cost / typical, -_HIGHEST_COST, _HIGHEST_COST) / _COST_JITTER + jitter(len(cost))
    if not len(cost):
        return _JitteredCost(cost, cost, np.zeros(0, np.intp))
    usual = np.clip(cost, -_HIGHEST_USUAL_COST / _COST_JITTER, _HIGHEST_USUAL_COST / _COST_JITTER)
    is_bargain = usual < usual.mean() - _BARGAIN_DEVIATIONS * usual.std()
    others = usual[~is_bargain]
    deviations_above_cheapest = np.maximum(usual - others.min(), 0) / (others.std() + 1)
    weights = np.maximum(np.exp(-_WEIGHT_DECAY * deviations_above_cheapest), _LEAST_WEIGHT)
    return _JitteredCost(cost, weights, np.flatnonzero(is_bargain))


def _steep_cost(
    program: ScaledProgram, route_count: int, needed_count: int, pool_size: int, *, all_levels: bool
) -> Floats:
    """Return a jittered cost that rises with the level, for each of the fastest `route_count` routes.

    The lower bound lies at the rank `needed_count`, and the first sample comes from the ranks up to `pool_size`.
    For `all_levels`, the cost grows by a constant factor from rank to rank up to the bound. For the bottleneck alone,
    the faster routes are all alike, and the cost jumps at the bound.
    """
    level = program.columns.level[:route_count]
    rank = np.bincount(level).cumsum()[level]  # All the routes of a level share the rank of its last.
    beyond_bound = np.maximum(rank - needed_count, 0) / max(min(route_count, pool_size) - needed_count, 1)
    if all_levels:
        growth = (1 + _ALL_LEVELS_SLOPE * beyond_bound) ** _ALL_LEVELS_POWER
        cost: Floats = _STEEPNESS ** np.minimum(rank / needed_count, 1) * growth
        cost *= 1 + _STEEP_JITTER * jitter(route_count)
    else:
        growth = (1 + _ONE_LEVEL_SLOPE * beyond_bound) ** _ONE_LEVEL_POWER
        cost = 1 + (rank >= needed_count) * _ONE_LEVEL_JUMP * growth
        cost *= 1 + jitter(route_count)
    return cost
