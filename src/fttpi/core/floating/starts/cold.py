"""The interior-point starts: for each objective, a scalar cost that stands in for it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fttpi.core.floating.algebra.dense import jitter
from fttpi.core.floating.program import Ends, ScaledProgram
from fttpi.core.floating.scaling import Scaling
from fttpi.core.floating.starts.crash import CrashBasis
from fttpi.core.floating.starts.estimate import Objective, estimated
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices

_FIRST_REACH = 2.5  # routes that the first sample is drawn from, for each route within the lower bound
_REACH = 8  # the same for the routes that may join it
# The breadth of the first sample. It must be wider where whole regions are tight, and where many levels count.
_LOCAL, _REGIONAL, _DEEP, _PRICED = 1.0, 2.6, 3.0, 1.8
_STEEPNESS = 1e10  # cost at the lower bound over cost of the fastest route, when many levels are wanted
_LATER_STEEPNESS = 1e7  # the same for a later stage, where it is spent on fewer levels
_BY_USE = 0.7  # the share of that which is spread over the routes in use, most of it near the top
_STEEP_JITTER = 0.01
_SHIPPING_REWARD = 1e3  # over the jitter, when the total is what counts
_TYPICAL = 0.75  # the quantile of the costs' sizes that sets their scale
_USUAL, _FORBIDDING = 2, 100  # costs beyond so many times that do not count in the spread, or are cut
_COST_JITTER = 5e-4  # of that scale; enough to make the optimum a vertex, and to move it little
_LEVEL_FIRST = 5  # typical costs that one unit of the steep cost stands for, where both count
_THRIFT = 3  # the liking for a route falls by e to this power with each standard deviation of its cost
_BARGAIN = 2.5  # standard deviations below the mean cost
_LEAST_LIKING = 1e-9  # so that float32 can scale it


def for_levels(program: ScaledProgram, least: int, deep: bool, is_regional: bool, monitor: Monitor) -> CrashBasis:
    """The optimum of a steep scalar cost that mimics the lexicographic one."""
    first, count = program.size, program.columns.count
    drawn_from = int(_FIRST_REACH * (least - first))
    cost = _steep_cost(program, least, min(count, first + _REACH * (least - first)), drawn_from, deep)
    breadth = _DEEP if deep else _REGIONAL if is_regional else _LOCAL
    objective = Objective(cost, 1 / cost[:drawn_from], breadth, has_a_leap=not deep)
    return replace(estimated(program, objective, least, Scaling(program, monitor), monitor), is_rough=deep)


def for_deeper_levels(program: ScaledProgram, settled_from: int, in_use: Indices, monitor: Monitor) -> CrashBasis:
    """On the face of the levels settled so far, whose routes cost nothing more.

    The cost falls fastest where the routes `in_use` crowd, since those are the levels to tell apart.
    """
    count, unsettled = len(program.room), settled_from - program.size
    level, height = program.columns.level[:unsettled], np.zeros(count)
    rank = level.searchsorted(level, "right")
    rank_in_use = np.sort(in_use[in_use < unsettled]).searchsorted(rank)
    by_use = (rank_in_use / rank_in_use.max(initial=1)) ** 2
    height[:unsettled] = _BY_USE * by_use + (1 - _BY_USE) * rank / max(unsettled, 1)
    cost = _LATER_STEEPNESS**height * (1 + _STEEP_JITTER * jitter(count))
    liking = 1 / cost
    liking[unsettled:] = liking.min(initial=1.0)
    objective = Objective(cost, liking, _DEEP, known=in_use)
    crash = estimated(program, objective, program.columns.count, Scaling(program, monitor), monitor)
    return replace(crash, is_rough=True)


def for_total(program: ScaledProgram, side: Ends, urgency: Floats | None, monitor: Monitor) -> CrashBasis:
    """Move as much of one side's amounts as possible, on any routes."""
    count, end = len(program.room), program.columns.count
    reward = _SHIPPING_REWARD * (1 if urgency is None else urgency.take(program.destinations.of_route))
    objective = Objective(jitter(count) - reward, np.ones(count), _REGIONAL, is_the_goal=True)
    return estimated(program, objective, end, Scaling(program, monitor, side), monitor)


def for_cost(program: ScaledProgram, cost: Floats, end: int, monitor: Monitor) -> CrashBasis:
    """Over the variables up to `end`. `cost` is for all the routes among them."""
    cost, liking, bargains = _priced(cost[: end - program.size])
    objective = Objective(cost, liking, _PRICED, bargains, is_the_goal=True)
    return replace(estimated(program, objective, end, Scaling(program, monitor), monitor), end=end)


def for_bottleneck_and_cost(program: ScaledProgram, cost: Floats, least: int, monitor: Monitor) -> CrashBasis:
    """Where the lower bound is likely to be the bottleneck, one start can serve both: the cost breaks the ties."""
    first, needed = program.size, least - program.size
    drawn_from, end = int(_FIRST_REACH * needed), min(program.columns.count, first + _REACH * needed)
    steep = _steep_cost(program, least, end, drawn_from, deep=False)
    priced, liking, bargains = _priced(cost[: end - first])
    is_slow = program.columns.level[: end - first] >= program.columns.level_of(least - 1)
    blended = priced + is_slow * steep * (_LEVEL_FIRST / _COST_JITTER)
    objective = Objective(blended, (liking / steep)[:drawn_from], _PRICED, bargains, is_the_goal=True, has_a_leap=True)
    return estimated(program, objective, least, Scaling(program, monitor), monitor)


def _priced(cost: Floats) -> tuple[Floats, Floats, Indices]:
    """The cost in units of its jitter, a liking for each route, and the few routes far cheaper than the others."""
    sizes = np.abs(cost[cost != 0])
    scale = float(np.quantile(sizes, _TYPICAL)) if len(sizes) else 1.0
    cost = np.clip(cost / scale, -_FORBIDDING, _FORBIDDING) / _COST_JITTER + jitter(len(cost))
    usual = np.clip(cost, -_USUAL / _COST_JITTER, _USUAL / _COST_JITTER)
    if not len(cost):
        return cost, cost, np.zeros(0, np.intp)
    is_a_bargain = usual < usual.mean() - _BARGAIN * usual.std()
    others = usual[~is_a_bargain]
    dearness = np.maximum(usual - others.min(), 0) / (others.std() + 1)
    return cost, np.maximum(np.exp(-_THRIFT * dearness), _LEAST_LIKING), np.flatnonzero(is_a_bargain)


def _steep_cost(program: ScaledProgram, least: int, end: int, drawn_from: int, deep: bool) -> Floats:
    """A cost for each route up to `end`: rising with the level, the jitter making the optimum a vertex.

    The shapes were tuned on the benchmarks. For one level, the cost leaps at the lower bound and
    the faster routes are all alike. For many, it grows by a constant factor from rank to rank.
    """
    level, needed = program.columns.level[: end - program.size], least - program.size
    rank = np.bincount(level).cumsum()[level]
    beyond = np.maximum(rank - needed, 0) / max(min(len(level), drawn_from) - needed, 1)
    if deep:
        cost: Floats = _STEEPNESS ** np.minimum(rank / needed, 1) * (1 + 10 * beyond) ** 2
        return cost * (1 + _STEEP_JITTER * jitter(len(level)))
    leap: Floats = 1 + (rank >= needed) * 10 * (1 + 100 * beyond) ** 1.6
    return leap * (1 + jitter(len(level)))
