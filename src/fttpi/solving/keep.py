"""`keep`: after the levels, take the least amount off an earlier plan's routes.

What comes off a route that carried k is `k - min(x, k)`, which is not linear in its amount x. So the route is split
into *parts* that run side by side: the first carries up to k and earns 1 for each unit, and the last carries the rest
and earns nothing. An optimum fills them in order. The rows stay the same, so the proofs hold for the whole routes too.

In whole loads, the load that straddles k is a part of its own, and earns its share. Under `min_if_used` the first part
is at least that large, and a row lets the others carry goods only when it does.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fttpi.checking.audit import closest_audit
from fttpi.checking.feasibility import violations
from fttpi.checking.tolerance import FeasibilityTolerance
from fttpi.model.answer import Answer
from fttpi.model.arrays import Floats, Indices, run_starts, spans, sum_by
from fttpi.model.errors import InfeasibleError, NumericalError, TimeLimitError
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers, decimal_quotient, nearest_float, tidied
from fttpi.model.plan import ExactPlan, Plan
from fttpi.model.routes import Routes
from fttpi.model.rules.impurities import Substance
from fttpi.model.rules.totals import RouteSum
from fttpi.model.tolerances import DOUBLE, LIMIT_SLACK

Solve = Callable[[Network, Plan | None], Answer]  # from a start


def keeping(network: Network, kept: Plan, start: Plan | None, exact: bool, ceiling: float, solve: Solve) -> Answer:
    """Solve on the parts, and join them. A kept plan that still works is the start, unless there is another.

    `ceiling` is the working ceiling of a search.
    """
    with np.errstate(all="ignore"):
        split = _Split(network, kept, exact, ceiling)
        if start is None and not violations(network, kept):
            start = kept
    try:
        answer = solve(split.network, start and split.of_plan(start))
    except InfeasibleError:  # to have it explained in the problem's own routes
        return solve(network, start)
    except TimeLimitError:
        if start is None or not exact:
            raise
        return solve(network, start)  # its parts were rounded, but whole it may be feasible to the last digit
    with np.errstate(all="ignore"):
        return split.joined(answer)


class _Split:
    """`network` has a route for each part, and a route that could lose nothing is one part.

    For each part, `_origin` is its whole route, `_number` its place there, and `_begin` to `_end` the stretch of that
    route's amount that it carries. For each whole route, `_firsts` is its first part.
    """

    def __init__(self, whole: Network, kept: Plan, exact: bool, ceiling: float) -> None:
        self._whole, self._exact, self._ceiling = whole, exact, ceiling
        routes, bounds, rewards, room = _breakpoints(whole, kept, exact, ceiling)
        is_part = (bounds[:, 1:] > bounds[:, :-1]) & (bounds[:, :-1] < room[:, None] * (1 - LIMIT_SLACK * (not exact)))
        counts = np.ones(len(whole.routes), np.intp)
        counts[routes] = is_part.sum(1)
        self._origin, self._firsts = np.arange(len(counts)).repeat(counts), counts.cumsum() - counts
        parts, self._number = spans(self._firsts[routes], counts[routes]), spans(counts * 0, counts)
        self._begin, self._end, reward = np.zeros((3, len(self._origin)))
        self._begin[parts], self._end[parts] = bounds[:, :-1][is_part], bounds[:, 1:][is_part]
        self._end[self._firsts + counts - 1], reward[parts] = math.inf, rewards[is_part]
        self.network = replace(
            whole if len(counts) == len(reward) else self._network(), move_cost=Numbers(-reward, DOUBLE)
        )

    def of_plan(self, plan: Plan) -> Plan:
        amounts = sum_by(plan.route[plan.route >= 0], plan.amount[plan.route >= 0], len(self._firsts))
        filled = np.clip(amounts.take(self._origin), self._begin, self._end) - self._begin
        return Plan.on(self.network.routes, np.flatnonzero(filled), filled[filled != 0])

    def joined(self, answer: Answer) -> Answer:
        whole, exact = self._whole, None
        routes, entry = np.unique(self._origin[answer.plan.route], return_inverse=True)
        amounts = sum_by(entry, answer.plan.amount, len(routes))
        plan = Plan.on(whole.routes, routes, np.where(np.bincount(entry) > 1, tidied(amounts, amounts), amounts))
        if answer.exact is not None:
            tops = sum_by(entry, answer.exact.tops, len(routes))
            shared = math.gcd(answer.exact.denominator, *tops)
            exact = ExactPlan.on(whole.routes, routes, tops // shared, answer.exact.denominator // shared)
            plan = exact.rounded
        found = closest_audit(whole, plan, exact, answer.certificate)
        if found.violations:
            raise NumericalError(f"The answer failed its own check: {found.violations[0]}.")
        certificate = answer.certificate if found.optimal else None
        figures = {"profile": found.profile, "bottleneck_routes": found.bottleneck_routes}
        return replace(answer, plan=plan, exact=exact, certificate=certificate, **figures)  # type: ignore[arg-type]

    def _network(self) -> Network:
        whole, origin = self._whole, self._origin

        def on_each(numbers: Numbers) -> Numbers:
            return numbers if numbers.is_scalar else numbers.picked(origin)

        def on_parts(substance: Substance) -> Substance:
            content = on_each(substance.content) if substance.by_route else substance.content
            return replace(substance, content=content, per=substance.per and on_parts(substance.per))

        def on_first(numbers: Numbers | None) -> Numbers | None:
            return numbers and numbers.picked(np.where(self._number == 0, origin, -1), absent=0.0)

        source, destination = whole.routes.source[origin], whole.routes.destination[origin]
        pairs = whole.routes.pairs()[origin]
        mode = (np.arange(len(pairs)) - pairs.searchsorted(pairs)).astype(np.int32)
        return replace(
            whole,
            routes=Routes(whole.shape, source, destination, mode, tuple(range(mode.max() + 1))),
            actual_time=on_each(whole.actual_time),
            standard_time=on_each(whole.standard_time),
            capacity=self._capacity(),
            min_amount=on_first(whole.min_amount),
            cost=whole.cost and on_each(whole.cost),
            substances=tuple(map(on_parts, whole.substances)),
            load_size=whole.load_size and on_each(whole.load_size),
            totals=(*map(self._total, whole.totals), *self._first_parts_first()),
            min_if_used=on_first(whole.min_if_used),
        )

    def _capacity(self) -> Numbers:
        """A route's last part has what the others leave of its capacity."""
        stated = (self._whole.capacity or Numbers.of(math.inf)).picked(self._origin)
        is_last = self._end == math.inf
        values = np.where(is_last, stated.values, self._end - self._begin)
        cells = {part: cell for part, cell in stated.exact.items() if is_last[part]}
        for part in np.flatnonzero(is_last & (self._begin > 0) & (values < math.inf)).tolist():
            (top, bottom), (over, under) = stated.quotient(part), decimal_quotient(float(self._begin[part]))
            left = top * under - over * bottom, bottom * under
            values[part] = nearest_float(*left)
            cells.pop(part, None)
            if self._exact:
                cells[part] = left
        return Numbers(values, max(stated.carried_rounding, DOUBLE), cells)

    def _total(self, total: RouteSum) -> RouteSum:
        counts = np.diff(self._firsts, append=len(self._origin))[total.routes]
        weight = total.weight if total.weight.is_scalar else total.weight.picked(np.arange(len(counts)).repeat(counts))
        return replace(total, routes=spans(self._firsts[total.routes], counts), weight=weight)

    def _first_parts_first(self) -> list[RouteSum]:
        """A row for each route with `min_if_used`, so that its later parts carry nothing unless the first does."""
        whole, rows = self._whole, []
        later = np.flatnonzero((self._number > 0) & (whole.switches.least_on(self._origin) > 0))
        for parts in np.split(later, run_starts(self._origin[later]))[1:]:
            route, first = self._origin[parts[:1]], parts[0] - 1
            room = np.minimum(whole.model.room(whole.routes.select(route)), self._ceiling)
            least = whole.switches.least_on(route)
            weight = Numbers(np.append(-np.ceil(room / least), np.ones(len(parts))))
            rows.append(
                RouteSum(f"part {first}", np.append(first, parts), weight, Numbers.of(-math.inf), Numbers.of(0))
            )
        return rows


def _breakpoints(network: Network, kept: Plan, exact: bool, ceiling: float) -> tuple[Indices, Floats, Floats, Floats]:
    """The routes that could lose something; and for each, the bounds of three parts, their rewards, and its room."""
    is_open = (kept.route >= 0) & np.append(network.open, False)[kept.route]
    routes, amounts = kept.route[is_open], kept.amount[is_open]
    least, room = network.model.minimum_on(routes), network.model.room(network.routes.select(routes))
    low = high = amounts
    if network.discrete_arguments:
        loads = Loads(network, ceiling)
        least, room = loads.on_routes.least[routes], loads.on_routes.most[routes]
        low, high = (np.maximum(each, loads.least_if_used[routes]) for each in loads.around(routes, amounts))
    residue = 0.0 if exact else FeasibilityTolerance(network, kept).residue
    could_lose = (amounts > least + residue) & (room > 0)
    bounds = np.column_stack((0 * low, low, high, np.full(len(low), math.inf)))
    rewards = np.nan_to_num(np.clip((amounts[:, None] - bounds[:, :-1]) / np.diff(bounds), 0, 1))
    return routes[could_lose], bounds[could_lose], rewards[could_lose], room[could_lose]
