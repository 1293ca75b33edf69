"""This module checks the duals of one objective after another against a plan, by complementary slackness.

As in `duality.py`, an objective is a sum of *terms*: each row times its dual, and each route's amount times its reduced
cost. A plan is optimal if each term with a positive factor is at its least, and each with a negative factor at its
most. The plans that tie with it are just those that keep the same terms there. So those terms are *held*, and their
factors no longer matter for later objectives. The other terms are *free*.

A *stray* factor is one whose term is not at the bound that its sign calls for. Factors in floats carry noise, so a
stray one is forgiven if it is tiny, and then a factor holds its term only if it is far above all that was forgiven.
Factors in integers are taken as they are.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.checking.tolerance import FeasibilityTolerance
from fttpi.model.arrays import Floats, Indices, Mask, Values
from fttpi.model.certificate import Multipliers
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.levels import Levels
from fttpi.model.linear import Duals, LinearProgram
from fttpi.model.network import Network
from fttpi.model.numbers import Scaled
from fttpi.model.plan import ExactPlan, Plan
from fttpi.model.tolerances import FLOAT64_EPS, HOLDING_DUAL, INPUT_ROUNDINGS, STRAY_BESIDE_COSTS, STRAY_BESIDE_DUALS

_ABOVE_STRAYS = 30  # A factor holds its term only if it is so many times the largest stray that was forgiven.


@dataclass(frozen=True)
class AtBounds:
    """These masks mark the quantities at their lower bound, and those at their upper. A fixed one is at both."""

    at_lower: Mask
    at_upper: Mask


@dataclass(frozen=True)
class ActiveSet:
    """An active set is the bounds that a feasible plan is at."""

    routes: AtBounds
    rows: AtBounds
    idle: Mask  # the rows of the sites that move nothing
    received: Values  # what each destination receives, in any one unit
    tolerance: float  # how far `received` may be off


def active_set(network: Network, plan: Plan) -> ActiveSet:
    """Return the bounds that a feasible plan in floats is at, to within rounding.

    A route with no minimum is at its lower bound only if it carries nothing at all, since any flow puts it in use.
    """
    tolerance = FeasibilityTolerance(network, plan)
    _, row_tolerance = tolerance.on_rows()
    row_tolerance[: network.model.site_count] = tolerance.amount  # The sites' rows come first.
    return _active_set(
        network.model, plan, plan.amount, bound_scale=1, route_tolerance=tolerance.amount, row_tolerance=row_tolerance
    )


def exact_active_set(model: ExactLinearProgram, exact: ExactPlan) -> ActiveSet:
    """Return the bounds that a feasible plan in integers meets exactly."""
    # The plan and the bounds have different denominators, so each is multiplied by the other's.
    flows = exact.tops * model.denominator
    return _active_set(model, exact.rounded, flows, bound_scale=exact.denominator, route_tolerance=0, row_tolerance=0)


def _active_set(
    model: LinearProgram,
    plan: Plan,
    flows: Values,
    bound_scale: int,
    route_tolerance: float,
    row_tolerance: Floats | int,
) -> ActiveSet:
    """Return which routes and rows of a plan are at a bound, to within the two tolerances.

    `flows` has the amount of each entry of the plan, and is compared with the model's bounds times `bound_scale`. In
    integers that brings both over one denominator, and in floats it is 1. A route in use is at its lower bound only if
    it has a minimum.
    """
    route_at_lower = np.ones(len(model.routes), bool)
    route_at_upper = np.zeros(len(model.routes), bool)
    minimum = model.minimum_on(plan.route)
    route_at_lower[plan.route] = (minimum > 0) & (flows <= minimum * bound_scale + route_tolerance)
    if model.capacity is not None:
        capacity = model.capacity[plan.route]
        is_capped = np.asarray(capacity < np.inf, bool)
        route_at_upper[plan.route[is_capped]] = flows[is_capped] >= capacity[is_capped] * bound_scale - route_tolerance

    activity = model.activity(plan.selection, flows)
    bounds = model.range
    row_at_lower = bounds.fixed | (bounds.has_least & (activity <= bounds.least * bound_scale + row_tolerance))
    row_at_upper = bounds.fixed | (bounds.has_most & (activity >= bounds.most * bound_scale - row_tolerance))
    is_site_row = np.arange(model.row_count) < model.site_count
    destination_rows = model.spans[1]
    return ActiveSet(
        routes=AtBounds(route_at_lower, route_at_upper),
        rows=AtBounds(row_at_lower, row_at_upper),
        idle=(activity == 0) & is_site_row,
        received=activity[destination_rows],
        tolerance=route_tolerance,
    )


class TiedPlans:
    """This class stands for the plans that tie with one plan on the objectives so far, by the terms that are held.

    Each `proves_` method checks the duals of the next objective. If they prove the plan optimal among those that tie,
    the method also holds the terms that they fix.
    """

    def __init__(self, model: LinearProgram, levels: Levels, active: ActiveSet) -> None:
        """Begin with all the feasible plans, in which only the routes and rows whose two bounds meet are held.

        `model` is in floats or in integers, as the duals will be. `active` marks the bounds that the plan is at.
        """
        self._model = model
        self._in_integers = isinstance(model, ExactLinearProgram)
        self._active_routes = active.routes
        self._active_rows = AtBounds(active.rows.at_lower.copy(), active.rows.at_upper)  # `proves_share` adds to it.
        self._is_idle = active.idle
        self._is_free_row = ~(active.rows.at_lower & active.rows.at_upper)

        # These three run in step, fastest route first. Routes that are held may be dropped from them.
        self._routes = model.routes.select(levels.routes)
        self._level = levels.level
        self._is_free_route = ~(active.routes.at_lower & active.routes.at_upper)[levels.routes]

        # A dual times its row's largest coefficient is a cost for one unit of goods, as a reduced cost is.
        self._row_sizes = model.largest_entries(self._routes)
        self._hold_routes_of_idle_sites()

    def hold_levels(self, first: int, end: int) -> None:
        """Hold the routes of the levels from `first` to before `end`. The plan avoids them, so a rival must too."""
        start, stop = self._level.searchsorted((first, end))
        self._is_free_route[start:stop] = False
        most_are_held = 2 * np.count_nonzero(self._is_free_route) < len(self._level)
        if most_are_held:  # Dropping them makes the later links quicker to check.
            free = self._is_free_route.nonzero()[0]
            self._routes = self._routes.part(free)
            self._level = self._level[free]
            self._is_free_route = self._is_free_route[free]

    def hold_destinations(self, destinations: Indices) -> None:
        """Hold the rows of destinations to which the plan gives all that they ask for, since a rival must too."""
        self._is_free_row[self._rows_of(destinations)] = False

    def waiting_destinations(self, destinations: Indices) -> Indices:
        """Return those of the destinations whose amounts are not yet the same in all the plans that tie."""
        return destinations.compress(self._is_free_row[self._rows_of(destinations)])

    def proves_total(self, duals: Duals | None) -> bool:
        """Return whether the duals prove that no plan ships more. The objective charges -1 on every route."""
        return self._prove_and_hold(duals, costs=np.full(len(self._level), -1))

    def proves_rank(self, link: Multipliers, destinations: Indices) -> bool:
        """Return whether the link proves that no plan that ties gives these destinations a greater total."""
        reaches_the_rank = np.isin(self._routes.destination, destinations)
        return self._prove_and_hold(link.duals(self._model.row_count), costs=-1 * reaches_the_rank)

    def proves_share(self, link: Multipliers, lowest: Indices) -> bool:
        """Return whether the link proves that some of the `lowest` can get no more, unless another of them gets less.

        `lowest` are the waiting destinations that have the lowest share. A plan that is as fair gives each of them at
        least what this one does, so that amount counts as a lower bound.
        """
        rows = self._rows_of(lowest)
        self._active_rows.at_lower[rows] = True
        duals = link.duals(self._model.row_count)
        if duals is None:
            return False
        # The objective is what those destinations receive, weighted by their duals. No route has a cost of its own.
        largest_weight = float(duals.values[rows].max())
        return self._prove_and_hold(duals, costs=np.zeros(len(self._level), bool), typical_cost=largest_weight)

    def proves_level(self, link: Multipliers, level: int) -> bool:
        """Return whether the link proves that no plan that ties has less flow on the level."""
        return self._prove_and_hold(link.duals(self._model.row_count), costs=self._level == level)

    def proves_cost(self, link: Multipliers, cost: Scaled, typical_cost: float) -> bool:
        """Return whether the link proves that no plan that ties is cheaper.

        `cost` has a value for each of the problem's routes, and their denominator. Noise is judged beside the
        `typical_cost`, so that one huge cost excuses nothing.
        """
        route_costs, denominator = cost
        duals = link.duals(self._model.row_count)
        return self._prove_and_hold(duals, route_costs.take(self._routes.route), denominator, typical_cost=typical_cost)

    def _prove_and_hold(
        self, duals: Duals | None, costs: Values, cost_denominator: int = 1, typical_cost: float = 1.0
    ) -> bool:
        """Return whether the duals prove the plan optimal among the plans that tie so far, by complementary slackness.

        Each route or row that is not yet held must be at its lower bound if its factor is positive, and at its upper if
        negative. If so, those whose factors are not zero become held, for the later objectives.

        The objective is `costs / cost_denominator`, with one cost for each of `self._routes`. `typical_cost` sets the
        scale of what counts as noise.
        """
        multipliers = None if duals is None else self._model.multipliers(duals)
        if multipliers is None:
            return False
        y, dual_denominator = multipliers

        # Only what is not held counts. A route with no cost, and in no row that has a dual, has a factor of 0.
        row_factors = y * self._row_sizes
        rows = ((row_factors != 0) & self._is_free_row).nonzero()[0]
        may_have_factor = costs.astype(bool, copy=False) | self._routes_in_rows(y != 0)
        places = (may_have_factor & self._is_free_route).nonzero()[0]
        routes = self._routes.part(places)
        scaled_costs = costs[places].astype(y.dtype) * dual_denominator
        reduced_costs = scaled_costs - self._model.weights(y, routes) * cost_denominator

        factors = np.concatenate((reduced_costs, row_factors[rows]))
        at_lower = np.concatenate((self._active_routes.at_lower[routes.route], self._active_rows.at_lower[rows]))
        at_upper = np.concatenate((self._active_routes.at_upper[routes.route], self._active_rows.at_upper[rows]))
        is_stray = ~np.where(factors > 0, at_lower, at_upper)
        threshold = self._holding_threshold(np.abs(factors[is_stray]).max(initial=0), row_factors, typical_cost)
        if threshold is None:
            return False

        holds = np.asarray(np.abs(factors) > threshold, bool)
        holds_route, holds_row = holds[: len(places)], holds[len(places) :]
        self._is_free_route[places[holds_route]] = False
        self._is_free_row[rows[holds_row]] = False
        if holds_row.any():
            self._hold_routes_of_idle_sites()
        return True

    def _holding_threshold(self, largest_stray: float, row_factors: Values, typical_cost: float) -> float | None:
        """Return the size above which a factor makes its route or row held, or None if a stray factor fails the proof.

        In integers, any stray factor fails it. In floats, `largest_stray` is forgiven as noise if it is tiny beside
        both the duals and the objective's `typical_cost`. A factor must then be well above that noise to count. NaN is
        never noise.
        """
        if self._in_integers:
            return None if largest_stray else 0
        scale = float(np.maximum(np.abs(row_factors).max(), typical_cost))
        is_small_beside_duals = largest_stray <= STRAY_BESIDE_DUALS * scale
        is_small_beside_objective = (
            largest_stray + INPUT_ROUNDINGS * FLOAT64_EPS * scale <= STRAY_BESIDE_COSTS * typical_cost
        )
        if not (is_small_beside_duals and is_small_beside_objective):
            return None
        return max(HOLDING_DUAL * scale, _ABOVE_STRAYS * largest_stray)

    def _rows_of(self, destinations: Indices) -> Indices:
        """Return the row of each destination in the linear program."""
        first_destination_row = self._model.spans[1].start
        return np.asarray(first_destination_row + destinations)

    def _routes_in_rows(self, is_chosen_row: Mask) -> Mask:
        """Return which of `self._routes` have a coefficient in any of the chosen rows."""
        is_in_rows = np.zeros(len(self._level), bool)
        for family, is_chosen in self._model.split(is_chosen_row):
            if is_chosen.any():
                is_in_rows |= family.touches(is_chosen, self._routes)
        return is_in_rows

    def _hold_routes_of_idle_sites(self) -> None:
        """Hold the routes of each site that is held at an amount of zero, since none of them can carry anything."""
        is_held_at_zero = self._is_idle & ~self._is_free_row
        if is_held_at_zero.any():
            self._is_free_route &= ~self._routes_in_rows(is_held_at_zero)
