"""This module guesses a first basis from flows, from a plan or from another basis. Only speed depends on the guess.

Throughout, `least_end` is the end of a prefix of the variables that must be open, whatever the guess uses.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.tolerances import CLEAR_FLOW, NO_FLOW, SMALL_PIVOT
from fttpi.core.standard_form import SavedBasis
from fttpi.model.arrays import Floats, Indices
from fttpi.model.plan import Plan

# A flow of this share of its capacity counts as at capacity.
_NEARLY_FULL = 1 - 1e-9

# At most so many routes for each row are offered to the basis.
_OFFERED_PER_ROW = 2

# A route of a given plan is an outlier if its rank is over this many times that of the next faster route in use.
# At most one in so many of the plan's routes is taken for an outlier.
_OUTLIER_RANK = 1.2
_ONE_OUTLIER_IN = 25


@dataclass(frozen=True)
class CrashBasis:
    """A crash basis is a guess at a good first basis. It may name too many variables, too few, or dependent ones."""

    basic: Indices  # likeliest first
    full: Indices  # the nonbasic variables that start at capacity
    end: int  # of the variables to open at first
    amounts: Floats | None = None  # of the first so many of `basic`, where it is known that those carry something
    runners_up: Indices | None = None  # the next likeliest, for phase 1 to try before the rest
    is_rough: bool = False  # many pivots are likely to follow
    least_pivot: float = SMALL_PIVOT  # a variable with a smaller one counts as depending on the others
    patience: float = np.inf  # pivots for the bottleneck, after which a cold start is likely to be quicker

    @property
    def preferred_count(self) -> int:
        """Return how many of the first variables in `basic` are all wanted alike, so that their order is free.

        They are those that are known to carry something, or all of them if no amounts are known.
        """
        return len(self.basic if self.amounts is None else self.amounts)


def from_basis(program: ScaledProgram, saved: SavedBasis, least_end: int) -> CrashBasis:
    """Return a saved basis in this program's numbering. A variable that has lost its capacity starts at zero.

    The variables up to `least_end` are open in any case.
    """
    full = program.indices_of(saved.full)
    return with_open_prefix(program, program.indices_of(saved.basic), full[program.upper[full] < np.inf], least_end)


def from_plan(program: ScaledProgram, plan: Plan, least_end: int) -> CrashBasis:
    """Guess a basis from a plan, which need be neither feasible nor a vertex.

    A few routes far slower than the plan's others start shut, and phase 1 empties them together. If they were emptied
    level by level, their flow would pass through many routes that are nearly as slow.

    The variables up to `least_end` are open in any case.
    """
    first = program.row_count
    variables = program.columns.variables_of(plan.route)
    has_variable = variables >= 0
    beyond_minimums = plan.amount[has_variable] - program.model.minimum_on(plan.route[has_variable])
    flows = np.zeros(len(program.room))
    flows[variables[has_variable] - first] = beyond_minimums / program.unit
    flows = np.minimum(flows, program.room)
    crash = from_flows(program, flows, least_end)

    # Among the slowest few routes in use, the outliers are those after the first wide jump in rank.
    ranks_in_use = (flows > NO_FLOW).nonzero()[0]
    most_outliers = len(ranks_in_use) // _ONE_OUTLIER_IN
    slowest_ranks = np.maximum(ranks_in_use[-(1 + most_outliers) :], least_end - first - 1)
    jumps = (slowest_ranks[1:] > _OUTLIER_RANK * slowest_ranks[:-1]).nonzero()[0]
    if not len(jumps):
        return crash
    end = program.columns.round_up_to_level(first + int(slowest_ranks[jumps[0]]) + 1)
    return CrashBasis(crash.basic, crash.full[crash.full < end], end)


def from_greedy_fill(program: ScaledProgram, end: int, *, beyond_need: bool = False) -> CrashBasis:
    """Guess a basis by filling the routes up to `end`, fastest first, with no regard to the rules.

    A route is filled for as long as either of its sites needs more, or with `beyond_need` as far as both allow.
    """
    sources, destinations = program.sources, program.destinations
    supply_left = sources.most.tolist()
    demand_left = destinations.most.tolist()
    may_keep = (sources.most - sources.need).tolist()
    may_lack = (destinations.most - destinations.need).tolist()
    count = end - program.row_count
    flows = np.zeros(count)
    routes = zip(
        sources.of_route[:count].tolist(), destinations.of_route[:count].tolist(), program.room[:count].tolist()
    )
    for route, (source, destination, room) in enumerate(routes):
        flow = min(supply_left[source], demand_left[destination], room)
        if flow > NO_FLOW and not beyond_need:
            needed = max(supply_left[source] - may_keep[source], demand_left[destination] - may_lack[destination])
            flow = min(flow, needed)
        if flow > NO_FLOW:
            flows[route] = flow
            supply_left[source] -= flow
            demand_left[destination] -= flow
    return from_flows(program, flows, end)


def from_flows(program: ScaledProgram, flows: Floats, least_end: int) -> CrashBasis:
    """Guess a basis from the `flows` on the fastest routes.

    It has the variables that those flows leave off their bounds: the logicals, and then the routes, fullest first. The
    variables up to `least_end` are open in any case.
    """
    in_use = (flows > NO_FLOW).nonzero()[0]
    fullness = flows[in_use] / program.room[in_use]
    in_use = in_use[np.argsort(-fullness, kind="stable")]
    flows = flows[in_use]
    routes = in_use + program.row_count
    route_is_full = flows >= program.upper[routes] * _NEARLY_FULL
    slack = program.rhs - program.activity(routes, flows)
    most_slack = program.upper[: program.row_count]
    logical_is_full = (most_slack > 0) & (np.abs(slack - most_slack) <= CLEAR_FLOW)
    logical_is_basic = (np.abs(slack) > CLEAR_FLOW) & ~logical_is_full
    basic_routes = routes[~route_is_full][: _OFFERED_PER_ROW * program.row_count]
    basic = np.concatenate((logical_is_basic.nonzero()[0], basic_routes))
    full = np.concatenate((logical_is_full.nonzero()[0], routes[route_is_full]))
    return with_open_prefix(program, basic, full, least_end)


def with_open_prefix(program: ScaledProgram, basic: Indices, full: Indices, least_end: int) -> CrashBasis:
    """Return a crash basis that opens whole levels: up to `least_end`, and far enough to hold `basic` and `full`."""
    end = max(least_end, int(basic.max(initial=0)) + 1, int(full.max(initial=0)) + 1)
    return CrashBasis(basic, full, program.columns.round_up_to_level(end))
