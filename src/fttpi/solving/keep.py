"""This module restates a problem for `keep`, whose objective is to take the least off an earlier plan's routes.

What comes off a route that carried k is `k - min(x, k)`, which is not linear in its amount x. So the route is split
into *parts* that run side by side: the first carries up to k and earns a reward of 1 for each unit, and the last
carries the rest and earns nothing. An optimum fills the parts in order. The split problem has the rows of the stated
one, so its proofs hold for the stated one too.

In whole loads, the load that straddles k is a part of its own, whose reward is the share of it that lies below k.
Under `min_if_used` the first part is at least that large, and an added row lets the other parts carry goods only when
the first does.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fttpi.checking.audit import strictest_audit
from fttpi.checking.feasibility import violations
from fttpi.checking.tolerance import FeasibilityTolerance
from fttpi.model.answer import Answer
from fttpi.model.arrays import Floats, Indices, spans, sum_by
from fttpi.model.derivation import DerivedProblem, Intervals, derive
from fttpi.model.errors import NumericalError
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.plan import Plan
from fttpi.model.rules.totals import RouteSum, Totals
from fttpi.model.tolerances import FLOAT64_EPS, LIMIT_SLACK


class _RoutesAtRisk(NamedTuple):
    """These are the routes that could carry less than they did in the kept plan. Each array has a value for each."""

    routes: Indices
    kept_amount: Floats
    first_end: Floats  # where the first part ends: at the kept amount, or at the whole load below it
    second_end: Floats  # where the load that straddles the kept amount ends; `first_end` if there is no such load
    room: Floats


class _Parts(NamedTuple):
    """These are the parts of all the routes, in order. A route that could lose nothing is one part, with no reward."""

    origin: Indices  # the route that each part belongs to
    intervals: Intervals
    reward: Floats  # for each unit that the part carries


@dataclass(frozen=True)
class SplitProblem:
    """A split problem is solved in place of a problem with a kept plan. Its answer is then lifted back.

    Attributes:
        derived: the problem that has a route for each part, and the way back to the stated one.
        start: a plan of the split problem to start from, if there is one.
        stated_start: the same start as a plan of the stated problem.
    """

    derived: DerivedProblem
    start: Plan | None
    stated_start: Plan | None

    @property
    def network(self) -> Network:
        """Return the split problem, whose `move_cost` is least where the least is taken off the kept plan."""
        return self.derived.network

    def lift(self, answer: Answer) -> Answer:
        """Return the split problem's answer as one of the stated problem, and check it against the stated problem.

        The proof is kept only if the two problems have the same rows, and it still proves the bottleneck.
        """
        derived = self.derived
        with np.errstate(all="ignore"):
            exact_plan = None if answer.exact is None else derived.lift_exact_plan(answer.exact)
            plan = derived.lift_plan(answer.plan) if exact_plan is None else exact_plan.rounded
            has_added_rows = derived.network.model.row_count > derived.stated.model.row_count
            proof = None if has_added_rows else answer.proof
            audit = strictest_audit(derived.stated, plan, exact_plan, proof)
        if audit.violations:
            raise NumericalError(f"The answer failed its own check: {audit.violations[0]}.")
        return replace(
            answer,
            plan=plan,
            exact=exact_plan,
            proof=proof if audit.optimal else None,
            profile=audit.profile,
            bottleneck_routes=audit.bottleneck_routes,
        )


def split_routes(network: Network, kept: Plan, start: Plan | None, exact: bool, ceiling: float) -> SplitProblem:
    """Return the problem with its routes split at the amounts of the `kept` plan.

    Args:
        start: a plan to start from. Without one, the kept plan is the start if it is still feasible.
        exact: whether integer arithmetic decides every comparison.
        ceiling: the working ceiling of a search.
    """
    with np.errstate(all="ignore"):
        at_risk = _routes_at_risk(network, kept, exact, ceiling)
        parts = _split_into_parts(network, at_risk, exact)
        derived = _problem_on_parts(network, parts, ceiling)
        if start is None and not violations(network, kept):
            start = kept
    start_on_parts = None if start is None else _plan_on_parts(start, derived, parts.intervals)
    return SplitProblem(derived, start_on_parts, stated_start=start)


def _routes_at_risk(network: Network, kept: Plan, exact: bool, ceiling: float) -> _RoutesAtRisk:
    """Return the open routes that could carry less than in the `kept` plan, and the amounts at which to split each.

    A continuous route is split at its kept amount. In whole loads it is split at the loads just below and just above
    that amount, but never below its `min_if_used`. `ceiling` is the working ceiling of a search.
    """
    is_open = kept.route >= 0  # A negative index marks an amount on a route that the problem does not list.
    is_open[is_open] = network.open[kept.route[is_open]]
    routes = kept.route[is_open]
    amounts = kept.amount[is_open]

    if network.discrete_arguments:
        loads = Loads(network, ceiling)
        least = loads.on_routes.least[routes]
        room = loads.on_routes.most[routes]
        loads_below, loads_above = loads.around(routes, amounts)
        first_end = np.maximum(loads_below, loads.least_if_used[routes])
        second_end = np.maximum(loads_above, loads.least_if_used[routes])
    else:
        least = network.model.minimum_on(routes)
        room = network.model.room(network.routes.select(routes))
        first_end = second_end = amounts

    residue = 0.0 if exact else FeasibilityTolerance(network, kept).residue
    at_risk = (amounts > least + residue) & (room > 0)
    return _RoutesAtRisk(routes[at_risk], amounts[at_risk], first_end[at_risk], second_end[at_risk], room[at_risk])


def _split_into_parts(network: Network, at_risk: _RoutesAtRisk, exact: bool) -> _Parts:
    """Return the parts of all the routes, each with a reward for the units that it keeps of the earlier plan.

    A route `at_risk` of losing goods has up to three parts: below its kept amount (reward 1), the load that straddles
    that amount (the share of it that lies below), and the rest (reward 0). Any other route is one part.
    """
    # These tables have a row for each route at risk, and a column for each of its three candidate parts.
    begins = np.column_stack((np.zeros(len(at_risk.routes)), at_risk.first_end, at_risk.second_end))
    ends = np.column_stack((at_risk.first_end, at_risk.second_end, np.full(len(at_risk.routes), math.inf)))
    share_below_kept_amount = (at_risk.kept_amount[:, None] - begins) / (ends - begins)
    rewards = np.clip(share_below_kept_amount, 0, 1)

    # A candidate is dropped if it is empty, or if the route has no room left where the candidate begins.
    usable_room = at_risk.room if exact else at_risk.room * (1 - LIMIT_SLACK)
    is_part = (ends > begins) & (begins < usable_room[:, None])

    part_counts = np.ones(len(network.routes), np.intp)
    part_counts[at_risk.routes] = is_part.sum(axis=1)
    origin = np.arange(len(network.routes)).repeat(part_counts)
    first_parts = part_counts.cumsum() - part_counts
    last_parts = first_parts + part_counts - 1
    parts_at_risk = spans(first_parts[at_risk.routes], part_counts[at_risk.routes])

    def on_all_parts(table: Floats) -> Floats:
        """Return a value for every part from a table of candidates, with 0 on the routes that are not at risk."""
        values = np.zeros(len(origin))
        values[parts_at_risk] = table[is_part]
        return values

    end = on_all_parts(ends)
    end[last_parts] = math.inf  # A route's last part takes all the rest, even if a later candidate was dropped.
    return _Parts(origin, Intervals(on_all_parts(begins), end, exact), on_all_parts(rewards))


def _problem_on_parts(network: Network, parts: _Parts, ceiling: float) -> DerivedProblem:
    """Return the problem that has a route for each part.

    A part earns a reward for each unit that it keeps of the earlier plan. The rewards, negated, are the `move_cost`.
    """
    move_cost = Numbers(-parts.reward, FLOAT64_EPS)
    if len(parts.origin) == len(network.routes):  # No route was split.
        return DerivedProblem.on_same_routes(network, move_cost=move_cost)
    ordering_rows = _rows_that_order_parts(network, parts.origin, ceiling)
    return derive(
        network,
        network.routes.repeated(parts.origin),
        parts.origin,
        intervals=parts.intervals,
        added_rules=(Totals(ordering_rows),) if ordering_rows else (),
        move_cost=move_cost,
    )


def _rows_that_order_parts(network: Network, origin: Indices, ceiling: float) -> tuple[RouteSum, ...]:
    """Return a row for each split route with a `min_if_used`, so that its later parts are empty if its first is.

    Only the first part has the `min_if_used`, so without the row the later parts could carry less than that.
    The row is `later parts <= M * first part`, where M times `min_if_used` is at least the route's room.
    `origin` gives each part's route, in rising order, and `ceiling` is the working ceiling.
    """
    part_counts = np.bincount(origin)
    routes = np.flatnonzero(part_counts > 1)
    routes = routes[network.switches.least_on(routes) > 0]
    room = np.minimum(network.model.room(network.routes.select(routes)), ceiling)
    multiples = np.ceil(room / network.switches.least_on(routes))

    first_parts = origin.searchsorted(routes)
    rows = []
    for first_part, part_count, multiple in zip(first_parts, part_counts[routes], multiples):
        parts = first_part + np.arange(part_count)
        weights = Numbers(np.append(-multiple, np.ones(part_count - 1)))
        rows.append(
            RouteSum(f"part {first_part}", parts, weights, at_least=Numbers.of(-math.inf), at_most=Numbers.of(0))
        )
    return tuple(rows)


def _plan_on_parts(plan: Plan, split: DerivedProblem, intervals: Intervals) -> Plan:
    """Return a plan of the stated problem as one of the split problem, with each route's parts filled in order.

    `intervals` says, for each part, which stretch of its route's amount it carries.
    """
    is_listed = plan.route >= 0
    route_amounts = sum_by(plan.route[is_listed], plan.amount[is_listed], len(split.stated.routes))
    amounts_of_origins = route_amounts.take(split.origin)
    part_amounts = np.clip(amounts_of_origins, intervals.begin, intervals.end) - intervals.begin
    used_parts = np.flatnonzero(part_amounts)
    return Plan.on(split.network.routes, used_parts, part_amounts[used_parts])
