"""This module guesses a basis near the optimum of a scalar cost, by the interior-point method on a sample of routes.

The sample is drawn from the smooth plan that Sinkhorn scaling gives. Any row may be *missed* at a high price, through
an *elastic* column, so that every sample has a plan. If more than a very few rows are missed, or the cost itself is the
goal, all the routes are priced with the duals found, as many again join the sample, and the method runs again.

Routes are numbered by their rank here: the fastest route variable is 0.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fttpi.core.floating.algebra.dense import jitter
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.scaling import Scaling
from fttpi.core.floating.starts.crash import CrashBasis, with_open_prefix
from fttpi.core.floating.starts.interior import InteriorPoint, Sample
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices, max_by, sum_by

# The smallest sample has so many routes for each linking row and each other row. Links pass goods on, so need more.
_ROUTES_PER_LINK = 6.5
_ROUTES_PER_BLOCK_ROW = 2

# Unless the routes are over so many times the sample's quota, they are all taken.
_WORTH_SAMPLING = 1.3

# The method runs on at most so many samples, for at most so many steps on each.
_MOST_RUNS = 6
_MOST_STEPS = 100

# An improving route's reduced cost is multiplied by a random number to this power, to scramble their order.
_SCRAMBLING_POWER = 4

# The simplex deals with so few improving routes outside the sample, or so few missed rows, sooner than another run
# would. Both figures are for each row of the program.
_FEW_IMPROVING = 0.1
_FEW_MISSED_ROWS = 0.002

# Rows are clearly missed when their price is so many times the duality gap, which is all that could yet be saved.
_CLEARLY_MISSED = 5

# With so few undecided variables for each row, the duals are good enough to price with.
_UNDECIDED_TO_PRICE = 0.3

# The simplex settles so few undecided variables sooner than another step would. A small program needs fewer still:
# one for so many rows.
_MOST_UNDECIDED = 15
_ROWS_PER_UNDECIDED = 20

# Missing a row costs so many times the highest cost in the sample. The price rises by the second factor when no more
# routes can help.
_MISSED_ROW_PRICE = 100
_PRICE_RISE = 100

# A capacity is widened at random by up to this share, so that a route just at capacity is seen to be basic or not.
_WIDENING = 1e-3

# A start further along the path has a duality gap of so many times the cost of a plan on typical routes.
_CLOSER_START_GAP = 100

# The first guess scales the flows to each side's amounts so many times.
_BALANCING_SWEEPS = 3

# In the first guess, an elastic column and a slack have these shares of their row's size.
_ELASTIC_GUESS = 0.02
_SLACK_GUESS = 0.5

# The basis takes no smaller pivot. A nearly singular one would magnify what the estimate leaves on other variables.
_SOUND_PIVOT = 3e-3

# So many runners-up for each row are offered to the basis, in case some of the likeliest variables are dependent.
_SPARES_PER_ROW = 0.02

# The open prefix holds the first so many runners-up for each row.
_RUNNERS_UP_OPENED = 1 / 8

# Each use of random numbers has a seed of its own, so that it is independent of the jitter in the cost.
_SAMPLING_SEED = 1
_WIDENING_SEED = 2


@dataclass(frozen=True)
class StandIn:
    """A stand-in is a scalar cost that takes the place of an objective, with advice on which routes to sample."""

    cost: Floats  # for the fastest routes; no others are used
    weights: Floats  # for as many routes or fewer; a larger weight makes a route likelier to be in the first sample
    breadth: float  # the size of the first sample, over that of the smallest
    always_sampled: Indices | None = None
    is_true_objective: bool = False  # the cost is nearly the true objective, so its optimum over all routes matters
    has_a_jump: bool = False  # the optimum is hoped to use only the routes before a jump in cost, which are much alike


def estimate_basis(
    program: ScaledProgram, stand_in: StandIn, least_end: int, scaling: Scaling, monitor: Monitor
) -> CrashBasis:
    """Return a basis near the optimum of `stand_in`, with at least the variables up to `least_end` open.

    The interior-point method runs on a sample of the routes, which `scaling` helps to draw. If the sample proves too
    poor, more routes join it and the method runs again. Once no more can join, the elastic columns get a higher price
    for one last run.
    """
    usable = (program.room[: len(stand_in.cost)] > 0).nonzero()[0]
    routes = _first_sample(program, stand_in, usable, least_end, scaling)
    missed_row_price = _MISSED_ROW_PRICE
    sample_is_final = False
    for run in range(_MOST_RUNS):
        point = _first_point(program, routes, stand_in, missed_row_price)
        may_run_again = not sample_is_final and run < _MOST_RUNS - 1
        joining = _follow_central_path(program, point, stand_in, monitor, may_run_again=may_run_again)
        if joining is None:
            break
        routes = np.sort(np.append(routes, joining))
        sample_is_final = not len(joining) or len(routes) == len(usable)
        if sample_is_final:
            missed_row_price *= _PRICE_RISE
    return _likeliest_basis(program, point, least_end)


def _first_sample(
    program: ScaledProgram, stand_in: StandIn, usable: Indices, least_end: int, scaling: Scaling
) -> Indices:
    """Return the routes that the interior-point method first runs on, in order, each given by its rank.

    They are all the `usable` routes, if those are few. Otherwise they are a random draw by the stand-in's weights, with
    some routes before the variable `least_end` that must not be left to chance.
    """
    smallest = _ROUTES_PER_LINK * program.links + _ROUTES_PER_BLOCK_ROW * (program.row_count - program.links)
    quota = int(stand_in.breadth * smallest)
    if len(usable) <= _WORTH_SAMPLING * quota:
        return usable
    is_sampled = np.zeros(len(stand_in.cost), bool)
    is_sampled[_drawn_routes(program, stand_in.weights, quota, scaling)] = True
    needed = min(least_end - program.row_count, len(stand_in.cost))
    for routes in _essential_routes(program, needed):
        is_sampled[routes] = True
    if stand_in.always_sampled is not None:
        is_sampled[stand_in.always_sampled] = True
    return usable[is_sampled.take(usable)]


def _drawn_routes(program: ScaledProgram, weights: Floats, quota: int, scaling: Scaling) -> Indices:
    """Draw up to `quota` routes at random, favouring those that are fullest when `weights` are scaled to a plan.

    Sinkhorn `scaling` gives that plan. The routes are given by their ranks.
    """
    room = program.room[: len(weights)]
    routes = (room > 0).nonzero()[0]
    if len(routes) <= quota:
        return routes
    scaling.run(weights)
    fullness = scaling.flows(weights) / room
    draws = 1 - jitter(len(room), _SAMPLING_SEED)  # These are never zero.
    priority = (fullness / draws).take(routes)
    highest = np.argpartition(priority, -quota)[-quota:]
    return routes[np.sort(highest)]


def _essential_routes(program: ScaledProgram, needed: int) -> Iterator[Indices]:
    """Yield sets of routes, among the fastest `needed`, that a sample should not leave to chance.

    The first has all the routes at the two sites of the last route, since one of those sites is likely to have set the
    lower bound. Then, for each limit, comes each destination's cleanest route.
    """
    source = program.sources.of_route[:needed]
    destination = program.destinations.of_route[:needed]
    yield np.flatnonzero((source == source[-1]) | (destination == destination[-1]))
    for layer in program.blend_layers:
        cleanness = -program.entries[layer, program.row_count :][:needed]
        best = max_by(destination, cleanness, len(program.destinations.most))
        cleanest = np.flatnonzero((cleanness > 0) & (cleanness == best.take(destination)))
        _, first_at_each_destination = np.unique(destination[cleanest], return_index=True)
        yield cleanest[first_at_each_destination]


def _first_point(program: ScaledProgram, routes: Indices, stand_in: StandIn, missed_row_price: float) -> InteriorPoint:
    """Set up the interior-point method on the sampled `routes`, the rows' slacks, and the elastic columns.

    `missed_row_price` is the cost of an elastic column, over the highest cost in the sample.
    """
    flows = _balanced_flows(program, routes)
    variables = routes + program.row_count
    route_columns = Sample(
        variables,
        sign=np.ones(len(routes)),
        upper=program.upper[variables] * (1 + _WIDENING * jitter(len(routes), _WIDENING_SEED)),
        cost=stand_in.cost[routes],
        size=program.room[routes],
    )

    terms = np.abs(program.entries.take(variables, 1)) * flows
    row_size = sum_by(program.rows.take(variables, 1).ravel(), terms.ravel(), program.row_count)
    row_size = np.maximum(row_size, program.rough_row_sizes())
    most_slack = program.upper[: program.row_count]
    with_slack = ((row_size > 0) & (most_slack > 0)).nonzero()[0]
    slack_columns = Sample(
        with_slack,
        sign=np.ones(len(with_slack)),
        upper=most_slack[with_slack],
        cost=np.zeros(len(with_slack)),
        size=np.minimum(row_size, most_slack)[with_slack],
    )

    # With these elastic columns, shipping nothing is a plan.
    may_fall_short = ((row_size > 0) & (most_slack < np.inf)).nonzero()[0]
    may_exceed = (program.rhs < 0).nonzero()[0]
    elastic_rows = np.append(may_fall_short, may_exceed)
    elastic_columns = Sample(
        elastic_rows,
        sign=np.append(np.ones(len(may_fall_short)), -np.ones(len(may_exceed))),
        upper=np.full(len(elastic_rows), np.inf),
        cost=np.full(len(elastic_rows), missed_row_price * np.abs(route_columns.cost).max(initial=1.0)),
        size=row_size[elastic_rows],
    )

    sample = elastic_columns.followed_by(slack_columns).followed_by(route_columns)
    guess = np.concatenate((_ELASTIC_GUESS * row_size[elastic_rows], _SLACK_GUESS * row_size[with_slack], flows))
    point = InteriorPoint(program, sample, guess, elastic_count=len(elastic_rows))
    if stand_in.has_a_jump and len(routes):
        closer_gap = _CLOSER_START_GAP * float(np.median(np.abs(route_columns.cost))) * flows.sum()
        point.start_closer(min(closer_gap, point.gap))
    return point


def _balanced_flows(program: ScaledProgram, routes: Indices) -> Floats:
    """Return positive flows on `routes` that roughly add up to each site's amount."""
    flows = program.room[routes]
    for _ in range(_BALANCING_SWEEPS):
        for side in (program.sources, program.destinations):
            site = side.of_route[routes]
            flows = flows * side.most.take(site) / sum_by(site, flows, len(side.most)).take(site)
    return flows


def _follow_central_path(
    program: ScaledProgram, point: InteriorPoint, stand_in: StandIn, monitor: Monitor, *, may_run_again: bool
) -> Indices | None:
    """Step `point` along the central path until the basis is plain to see, and return None.

    That is when few variables are undecided between basic and nonbasic. If `may_run_again` and the point's sample of
    routes proves too poor, stop early and return the routes that should join it. It is too poor if elastic columns stay
    in use, or if the stand-in is the true objective and many other routes would improve it. The result is empty if
    those other routes could save less than half of what the elastic columns cost.
    """
    few_undecided = min(program.row_count // _ROWS_PER_UNDECIDED, _MOST_UNDECIDED)
    for _ in range(_MOST_STEPS):
        monitor.tick()
        try:
            undecided = point.step()
        except np.linalg.LinAlgError:
            return None  # The last point must serve.
        misses_rows = (
            point.price_of_missed_rows() > _CLEARLY_MISSED * point.gap
            and point.missed_rows() > _FEW_MISSED_ROWS * program.row_count
        )
        is_ready_to_price = stand_in.is_true_objective and undecided <= _UNDECIDED_TO_PRICE * program.row_count
        if may_run_again and (misses_rows or is_ready_to_price):
            reduced_costs = _reduced_costs_outside_sample(program, point, stand_in.cost)
            improving_count = np.count_nonzero(reduced_costs < 0)
            if misses_rows or improving_count > _FEW_IMPROVING * program.row_count:
                sampled_count = int(np.count_nonzero(point.sample.variables >= program.row_count))
                greatest_saving = -np.minimum(reduced_costs, 0) @ program.room[: len(reduced_costs)]
                routes_cannot_help = misses_rows and greatest_saving < point.price_of_missed_rows() / 2
                return _routes_to_add(reduced_costs, count=0 if routes_cannot_help else sampled_count)
        if undecided <= few_undecided:
            break
    return None


def _reduced_costs_outside_sample(program: ScaledProgram, point: InteriorPoint, cost: Floats) -> Floats:
    """Return each route's reduced cost under `point`, or inf if it is already among its columns or has no room."""
    first = program.row_count
    sampled = point.sample.variables
    reduced_costs = cost - program.weights(point.duals, first, first + len(cost))
    reduced_costs[sampled[sampled >= first] - first] = np.inf
    reduced_costs[program.room[: len(cost)] == 0] = np.inf
    return reduced_costs


def _routes_to_add(reduced_costs: Floats, count: int) -> Indices:
    """Return up to `count` routes with low, finite reduced costs.

    The order of the improving routes is scrambled, since otherwise the neediest site would get them all.
    """
    improving = (reduced_costs < 0).nonzero()[0]
    score = reduced_costs.copy()
    score[improving] *= jitter(len(improving)) ** _SCRAMBLING_POWER
    best = np.arange(len(score)) if count >= len(score) else np.argpartition(score, count)[:count]
    return best[np.isfinite(score[best])]


def _likeliest_basis(program: ScaledProgram, point: InteriorPoint, least_end: int) -> CrashBasis:
    """Return a crash basis of the variables that `point` leaves furthest from their bounds.

    The next likeliest variables become the runners-up, which phase 1 tries first. A few of them are offered to the
    basis too, in case some of the likeliest are dependent. The variables up to `least_end` are open in any case.
    """
    variables = point.sample.variables
    score, is_full = point.basic_scores()
    rows_in_play = len(np.unique(variables[variables < program.row_count]))
    basis_size = rows_in_play - program.model.balanced  # Equal totals make one row redundant.
    order = np.argsort(-score, kind="stable")
    ranked = variables[order]
    clearly_basic = int(np.count_nonzero(score > 1))
    runners_up = ranked[basis_size : 2 * basis_size]
    spare_count = max(clearly_basic - basis_size, 0) + int(basis_size * _SPARES_PER_ROW) + 1
    spares = runners_up[:spare_count]
    basic = np.append(ranked[:basis_size], spares[spares >= program.row_count])
    crash = with_open_prefix(program, basic, variables[is_full], least_end)
    last_opened = int(runners_up[: int(basis_size * _RUNNERS_UP_OPENED)].max(initial=0))
    end = max(crash.end, program.columns.round_up_to_level(last_opened + 1))
    values = np.maximum(point.values() * point.sample.sign, 0.0)
    amounts = values[order[: min(clearly_basic, basis_size)]]
    return replace(crash, end=end, amounts=amounts, runners_up=runners_up, least_pivot=_SOUND_PIVOT)
