"""This module runs the continuous solver within a search: on the rounded problem, and to improve the incumbent."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fttpi.core.monitor import Monitor
from fttpi.model.answer import Answer, Goal
from fttpi.model.arrays import Floats, Indices, sum_by
from fttpi.model.errors import NumericalError
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.plan import Plan
from fttpi.model.tolerances import FLOAT64_EPS
from fttpi.search.incumbent import Incumbent
from fttpi.search.minimiser import Minimiser
from fttpi.search.region import Region
from fttpi.solving.objectives import NoPlan
from fttpi.solving.solver import Solver


def solve_subproblem(network: Network, goal: Goal, monitor: Monitor, start: Plan | None = None) -> Answer | NoPlan:
    """Solve a continuous problem on the monitor's clock and count its pivots there, but report none of its bounds."""
    aside = monitor.for_inner_solve()
    try:
        return Solver(network, goal, exact=False, monitor=aside, start=start).solve()
    finally:
        monitor.pivots += aside.pivots


def on_all_routes(plan: Plan, network: Network) -> Floats:
    """Return a plan as an amount for each of the network's routes. What it ships on unlisted routes is left out."""
    is_listed = plan.route >= 0
    return np.asarray(sum_by(plan.route[is_listed], plan.amount[is_listed], len(network.routes)))


class RelaxAndRound:
    """This heuristic improves the objectives after the incumbent's bottleneck, by rounding their continuous optimum.

    The search takes one objective at a time, so its plans are poor in the later ones. The continuous solver optimises
    them all at once, and a whole plan near its optimum is a better incumbent to go on from.
    """

    def __init__(self, loads: Loads, goal: Goal, incumbent: Incumbent, minimiser: Minimiser, monitor: Monitor) -> None:
        self._loads = loads
        self._goal = goal
        self._incumbent = incumbent
        self._minimiser = minimiser
        self._monitor = monitor
        self._last_result: Floats | None = None  # the incumbent's amounts at the end of the last `improve`
        has_costs = loads.network.cost is not None or loads.network.move_cost is not None
        self._has_later_objectives = not goal.curve and (goal.levels != 1 or has_costs)

    def improve(self, region: Region, work: float) -> None:
        """Try to improve the incumbent's later objectives within a region, while keeping its bottleneck.

        The continuous optimum is rounded, by local search with so much `work`. That is skipped if the bottleneck is as
        it was after the last call.
        """
        incumbent = self._incumbent
        levels = self._loads.network.levels
        if incumbent.amounts is None or not self._has_later_objectives:
            return
        level = incumbent.level
        # The flow on an accepted level is free to change, so for such a level this range is empty.
        bottleneck_routes = levels.between(max(level, incumbent.accepted_levels), level + 1)
        region = region.up_to(levels, max(level, incumbent.accepted_levels - 1))
        if self._bottleneck_has_changed(bottleneck_routes, region):
            self._offer_rounded_optimum(region.with_fixed_routes(bottleneck_routes, incumbent.amounts), work)
        if not self._loads.all_whole and self._last_result is not incumbent.amounts:
            # With the loads and switches fixed as they are, the continuous amounts can be optimised exactly.
            amounts = self._continuous_optimum(region.with_loads_and_switches_of(self._loads, incumbent.amounts))
            if amounts is not None:
                incumbent.offer(amounts)
        self._last_result = incumbent.amounts

    def _bottleneck_has_changed(self, bottleneck_routes: Indices, region: Region) -> bool:
        """Return whether the incumbent's bottleneck differs from that of the plan that the last `improve` left.

        It does if their flows on `bottleneck_routes` differ, or if that plan uses a route that the region has closed.
        """
        last, amounts = self._last_result, self._incumbent.amounts
        assert amounts is not None
        if last is None:
            return True
        has_another_flow = last[bottleneck_routes].sum() != amounts[bottleneck_routes].sum()
        return bool(has_another_flow or last[region.most == 0].any())

    def _offer_rounded_optimum(self, region: Region, work: float) -> None:
        """Offer the incumbent a region's continuous optimum. If that is not whole, round it by local search."""
        amounts = self._continuous_optimum(region)
        if amounts is None:
            return
        self._minimiser.fractional_plan = amounts  # The next relaxation and the next local search start from it.
        if not self._incumbent.offer(amounts):
            self._minimiser.find_plan_near(region, amounts, work)

    def _continuous_optimum(self, region: Region) -> Floats | None:
        """Return the rounded problem's optimal amounts within a region's bounds on routes, or None on failure."""
        most, least = Numbers(region.most, FLOAT64_EPS), Numbers(region.least, FLOAT64_EPS)
        network = replace(self._loads.rounded_network, capacity=most, min_amount=least)
        try:
            outcome = solve_subproblem(network, self._goal, self._monitor)
        except NumericalError:
            return None
        return on_all_routes(outcome.plan, network) if isinstance(outcome, Answer) else None
