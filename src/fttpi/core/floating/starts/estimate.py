"""A basis near the optimum of a scalar cost, from the interior-point method on a sample of the routes.

The sample is drawn from a smooth plan. Any row may be missed at a high price, so that every sample
has a plan. If more than a very few are missed, or the cost itself is the goal, all the routes are priced
with the multipliers found, as many again join the sample, and the method runs again.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fttpi.core.floating.algebra.dense import jitter
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.scaling import Scaling
from fttpi.core.floating.starts.crash import CrashBasis, within_reach
from fttpi.core.floating.starts.interior import InteriorPoint, Sample
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices, max_by, sum_by

_PER_LINK, _PER_BLOCK_ROW = 6.5, 2  # routes in the leanest sample; links must pass goods on, and need more
_WORTH_SAMPLING = 1.3  # routes over the quota; with fewer, take them all
_MOST_RUNS, _MOST_STEPS = 6, 100
_BY_LOT = 4  # the power of the random number that scrambles the order of the improving routes
_FEW_MISSED = 0.1  # improving routes outside the sample, for each row; the simplex takes so few sooner
_CLEARLY_STRANDED = 5  # the price of the missed rows over the duality gap, which is all that could yet be saved
_FEW_ROWS = 0.002  # of all the rows; the simplex meets so few sooner than another run would
_ROUGH = 0.3  # undecided variables, for each row, at which the multipliers are good enough to price with
_MOST_UNDECIDED = 15  # variables; the simplex settles so few sooner than another step would
_ROWS_PER_UNDECIDED = 20  # a small program needs fewer still
_MISSED_ROW = 100  # the price of missing a row, over the highest cost in the sample
_WIDENING = 1e-3  # of a capacity, at most, so that a route just at its capacity is seen to be basic or not
_DEARER = 100  # the price of missing a row rises by this, if one is missed although no route would help
_HOPEFUL_GAP = 100  # over the cost of a plan on typical routes
_BALANCING_SWEEPS = 3
_ELASTIC_GUESS, _SLACK_GUESS = 0.02, 0.5  # of a row's size
_SOUND_PIVOT = 3e-3  # a nearly singular basis would magnify what the estimate leaves on the other variables
_SPARES = 0.02  # runners-up offered to the basis, for each row, in case some of the likeliest are dependent
_RUNNERS_UP_OPENED = 1 / 8  # the ceiling starts above so many of the runners-up


@dataclass(frozen=True)
class Objective:
    cost: Floats  # for the fastest routes
    liking: Floats  # for as many or fewer; it shapes the first sample
    breadth: float  # of the first sample, over the leanest
    known: Indices | None = None  # routes to have in the sample
    is_the_goal: bool = False  # and not a stand-in for it
    has_a_leap: bool = False  # the optimum is hoped to use only the cheaper routes, which are all much alike


def estimated(
    program: ScaledProgram, objective: Objective, least: int, scaling: Scaling, monitor: Monitor
) -> CrashBasis:
    cost, quota = objective.cost, int(objective.breadth * _leanest(program))
    routes = usable = (program.room[: len(cost)] > 0).nonzero()[0]
    if len(usable) > _WORTH_SAMPLING * quota:
        is_sampled = np.zeros(len(cost), bool)
        for each in (
            _drawn(program, objective.liking, quota, scaling),
            *_essential(program, least, len(cost)),
            objective.known,
        ):
            is_sampled[each if each is not None else []] = True
        routes = usable[is_sampled.take(usable)]
    price, has_all = _MISSED_ROW, False
    for run in range(_MOST_RUNS):
        path = _first_point(program, routes, objective, price)
        lacking = _follow(program, path, None if has_all or run == _MOST_RUNS - 1 else objective, monitor)
        if lacking is None:
            break
        has_all = not len(lacking) or len(routes) + len(lacking) == len(usable)
        routes, price = np.sort(np.append(routes, lacking)), price * (_DEARER if has_all else 1)
    return _crossover_basis(program, path, least)


def _follow(
    program: ScaledProgram, path: InteriorPoint, objective: Objective | None, monitor: Monitor
) -> Indices | None:
    """Until the basis is plain to see; or, given an objective, until it takes another run, with the routes returned."""
    enough = min(program.size // _ROWS_PER_UNDECIDED, _MOST_UNDECIDED)
    for _ in range(_MOST_STEPS):
        monitor.tick()
        try:
            undecided = path.step()
        except np.linalg.LinAlgError:
            return None
        is_stranded = path.price_of_missed_rows() > _CLEARLY_STRANDED * path.gap
        is_stranded = is_stranded and path.missed_rows() > _FEW_ROWS * program.size
        is_nearly_done = undecided <= _ROUGH * program.size
        if objective is not None and (is_stranded or (objective.is_the_goal and is_nearly_done)):
            reduced_costs = _reduced_costs(program, path, objective.cost)
            improving = np.count_nonzero(reduced_costs < 0)
            if is_stranded or improving > _FEW_MISSED * program.size:
                sampled = int(np.count_nonzero(path.sample.variables >= program.size))
                could_save = -np.minimum(reduced_costs, 0) @ program.room[: len(reduced_costs)]
                is_hopeless = is_stranded and could_save < path.price_of_missed_rows() / 2
                return _most_promising(reduced_costs, 0 if is_hopeless else sampled)
        if undecided <= enough:
            break
    return None


def _leanest(program: ScaledProgram) -> float:
    return _PER_LINK * program.links + _PER_BLOCK_ROW * (program.size - program.links)


def _drawn(program: ScaledProgram, liking: Floats, quota: int, scaling: Scaling) -> Indices:
    """About `quota` routes, drawn by how full each is in a smooth plan that follows `liking`."""
    room = program.room[: len(liking)]
    routes = (room > 0).nonzero()[0]
    if len(routes) <= quota:
        return routes
    scaling.run(liking)
    draw = (scaling.flows(liking) / room / (1 - jitter(len(room), 1))).take(routes)
    return routes[np.sort(np.argpartition(draw, -quota)[-quota:])]


def _essential(program: ScaledProgram, least: int, count: int) -> Iterator[Indices]:
    """Within the bound: each destination's cleanest route, and all those at the sites of the last route."""
    needed = min(least - program.size, count)
    source, destination = (side.of_route[:needed] for side in (program.sources, program.destinations))
    yield np.flatnonzero((source == source[-1]) | (destination == destination[-1]))
    for entry in program.blend_layers:
        cleanness = -program.entries[entry, program.size :][:needed]
        best = max_by(destination, cleanness, len(program.destinations.most))
        cleanest = np.flatnonzero((cleanness > 0) & (cleanness == best.take(destination)))
        yield cleanest[np.unique(destination[cleanest], return_index=True)[1]]


def _columns(program: ScaledProgram, routes: Indices, cost: Floats) -> Sample:
    variables = routes + program.size
    upper = program.upper[variables] * (1 + _WIDENING * jitter(len(routes), 2))
    return Sample(variables, np.ones(len(routes)), upper, cost[routes], program.room[routes])


def _first_point(program: ScaledProgram, routes: Indices, objective: Objective, missed_row: float) -> InteriorPoint:
    cost, flows = objective.cost, program.room[routes]
    for _ in range(_BALANCING_SWEEPS):
        for side in (program.sources, program.destinations):
            ends = side.of_route[routes]
            flows = flows * side.most.take(ends) / sum_by(ends, flows, len(side.most)).take(ends)
    columns = _columns(program, routes, cost)
    terms = np.abs(program.entries.take(columns.variables, 1)) * flows
    size = sum_by(program.rows.take(columns.variables, 1).ravel(), terms.ravel(), program.size)
    size, spare = np.maximum(size, program.least_sizes()), program.upper[: program.size]
    slacks = ((size > 0) & (spare > 0)).nonzero()[0]
    under, over = ((size > 0) & (spare < np.inf)).nonzero()[0], (program.rhs < 0).nonzero()[0]
    missed, price = np.append(under, over), missed_row * np.abs(cost[routes]).max(initial=1.0)
    signs = np.append(np.ones(len(under)), -np.ones(len(over)))
    elastic = Sample(missed, signs, np.full(len(missed), np.inf), np.full(len(missed), price), size[missed])
    loose = Sample(slacks, np.ones(len(slacks)), spare[slacks], np.zeros(len(slacks)), np.minimum(size, spare)[slacks])
    guess = np.concatenate((_ELASTIC_GUESS * size[missed], _SLACK_GUESS * size[slacks], flows))
    path = InteriorPoint(program, elastic.joined(loose).joined(columns), guess, len(missed))
    if objective.has_a_leap and len(routes):
        path.start_closer(min(_HOPEFUL_GAP * float(np.median(np.abs(columns.cost))) * flows.sum(), path.gap))
    return path


def _reduced_costs(program: ScaledProgram, path: InteriorPoint, cost: Floats) -> Floats:
    """Of the routes that could join the sample; inf for the others."""
    first, variables = program.size, path.sample.variables
    reduced_costs = cost - program.weights(path.duals, first, first + len(cost))
    reduced_costs[variables[variables >= first] - first] = reduced_costs[program.room[: len(cost)] == 0] = np.inf
    return reduced_costs


def _most_promising(reduced_costs: Floats, count: int) -> Indices:
    """Improving routes are drawn by lot, or the neediest site would get them all."""
    improving, score = (reduced_costs < 0).nonzero()[0], reduced_costs.copy()
    score[improving] *= jitter(len(improving)) ** _BY_LOT
    best = np.arange(len(score)) if count >= len(score) else np.argpartition(score, count)[:count]
    return best[np.isfinite(score[best])]


def _crossover_basis(program: ScaledProgram, path: InteriorPoint, least: int) -> CrashBasis:
    variables, (basicness, full) = path.sample.variables, path.basicness()
    rows_in_play = len(np.unique(variables[variables < program.size]))
    count = rows_in_play - program.model.balanced  # equal totals make one row redundant
    order = np.argsort(-basicness, kind="stable")
    ranked, sure = variables[order], int(np.count_nonzero(basicness > 1))
    runners_up = ranked[count : 2 * count]
    spares = runners_up[: max(sure - count, 0) + int(count * _SPARES) + 1]
    basic = np.append(ranked[:count], spares[spares >= program.size])
    crash = within_reach(program, basic, variables[full], least)
    end = program.columns.whole_levels(int(runners_up[: int(count * _RUNNERS_UP_OPENED)].max(initial=0)) + 1)
    amounts = np.maximum(path.values() * path.sample.sign, 0.0)[order[: min(sure, count)]]
    return replace(crash, end=max(crash.end, end), amounts=amounts, runners_up=runners_up, least_pivot=_SOUND_PIVOT)
