"""This module works out what duals prove, by weak duality.

For any duals y, an objective can be written as `cost . x = y . (A x) + (cost - y A) . x`. The bracket is each route's
reduced cost. Every term on the right is a factor times a quantity that has bounds, so in any feasible plan

    cost . x  >=  sum of y * (a row's least or most)  +  sum of reduced cost * (a route's minimum or room),

taking the lower bound where the factor is positive, and otherwise the upper one. That sum is the *dual bound*. A
route's room is the least of its capacity, supply and demand. Three objectives are used.

    0 on every open route                     a positive bound rules out every plan (a Farkas certificate)
    -1 on every open route                    the bound, negated, is the most that a plan can ship
    1 on a level, 0 on the faster routes      a positive bound rules out every faster plan, and
                                              bounds the flow on that level

Under `allow_shortfall` the last objective is lowered on every route by the proof's `reward`, and
the bound is raised by the reward on the plan's total. It then speaks of the plans that ship as much.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fttpi.model.arrays import Floats, Indices, Values, max_by, sum_by
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.linear import Duals, LinearProgram
from fttpi.model.numbers import Quotient
from fttpi.model.routes import Selection
from fttpi.model.tolerances import FLOAT64_EPS, INPUT_ROUNDINGS

Bounds = tuple[Values, Values]  # the least and the most of some quantities


@dataclass(frozen=True)
class FlowObjective:
    """A flow objective is one of this module's three: the flow on some routes, less a reward for each unit shipped."""

    routes: Indices  # the only routes that plans may use, which include every route with a minimum
    last: int = 0  # how many routes at the end of `routes` cost 1
    reward: int = 0  # what is taken off the cost of every route

    def costs(self, dtype: type) -> Values:
        """Return the objective's coefficient for each of `routes`: 1 on the `last` so many, less `reward` on all."""
        costs: Values = np.full(len(self.routes), -self.reward, dtype)
        costs[len(costs) - self.last :] += 1
        return costs


class DualBound:
    """A dual bound holds a term for each row and each route, in floats or in integers. Their sum is the bound."""

    def __init__(self, duals: Values, rows: Bounds, reduced_costs: Values, routes: Bounds) -> None:
        """Work out the least value of each dual times its row, and of each reduced cost times its route's amount.

        `rows` and `routes` are the lower and the upper bounds of those quantities.
        """
        self.reduced_costs = reduced_costs
        self.row_terms = least_terms(duals, rows)
        self.route_terms = least_terms(reduced_costs, routes)

    def exact_sum(self) -> int:
        """Return the dual bound as the sum of the rows' and the routes' terms, which must be integers."""
        return int(self.row_terms.sum() + self.route_terms.sum())

    def safe_sum(self, hidden_size: float, error: float = INPUT_ROUNDINGS * FLOAT64_EPS) -> float:
        """Return the dual bound in floats, less the most that rounding can have added to it, or -inf on overflow.

        `error` is the relative error of a term. `hidden_size` is the size of what cancelled in the reduced costs,
        times the amounts: the terms do not show it, but they carry its rounding.
        """
        size = np.abs(self.row_terms).sum() + np.abs(self.route_terms).sum() + hidden_size
        bound = float(self.row_terms.sum() + self.route_terms.sum() - error * size)
        return bound if math.isfinite(bound) else -math.inf


def least_terms(factors: Values, bounds: Bounds) -> Values:
    """Return the least that each factor times its quantity can be, given the bounds of the quantities."""
    least, most = bounds
    terms: Values = factors * np.where(factors > 0, least, most)
    return terms


def dual_bound(model: LinearProgram, duals: Duals | None, objective: FlowObjective) -> float:
    """Return a value of the objective that no plan can beat, worked out in floats, or -inf if the duals give none."""
    admissible = _admissible_multipliers(model, duals)
    if admissible is None:
        return -math.inf
    y, _ = admissible
    routes = model.routes.select(objective.routes)
    with np.errstate(all="ignore"):
        bound = _dual_bound_terms(model, y, objective.costs(float), routes)
        # The reward cancels within the reduced costs too, so it adds to their rounding error.
        largest_reward = objective.reward * min(model.supply.most.sum(), model.demand.most.sum())
        return bound.safe_sum(largest_reward + _size_before_cancelling(model, y, bound.reduced_costs, routes))


def exact_dual_bound(model: ExactLinearProgram, duals: Duals | None, objective: FlowObjective) -> Quotient | None:
    """Return the dual bound as a numerator and a denominator, with no rounding, or None if the duals give no bound."""
    admissible = _admissible_multipliers(model, duals)
    if admissible is None:
        return None
    y, denominator = admissible
    bound = _dual_bound_terms(model, y, objective.costs(object) * denominator, model.routes.select(objective.routes))
    return bound.exact_sum(), denominator * model.denominator


def _admissible_multipliers(model: LinearProgram, duals: Duals | None) -> tuple[Values, int] | None:
    """Return the duals in the model's arithmetic with their denominator, or None if they can give no bound.

    They give none unless there is one for each row, and each has a sign for which its row has a bound. NaN has no sign.
    """
    multipliers = None if duals is None else model.multipliers(duals)
    if multipliers is None:
        return None
    y, _ = multipliers
    return multipliers if np.array_equal(y, model.with_right_signs(y)) else None


def _dual_bound_terms(model: LinearProgram, duals: Values, costs: Values, routes: Selection) -> DualBound:
    """Return the terms of the dual bound, for the plans that keep to `routes`, which have these `costs`."""
    row_bounds = model.range.least, model.range.most
    route_bounds = model.minimum_on(routes.route), model.room(routes)
    reduced_costs = costs - model.weights(duals, routes)
    return DualBound(duals, row_bounds, reduced_costs, route_bounds)


def _size_before_cancelling(model: LinearProgram, duals: Floats, reduced_costs: Floats, routes: Selection) -> float:
    """Return the most that the parts of the reduced costs, times a plan's amounts, can add up to in absolute value.

    A reduced cost is a sum of parts that may cancel, so its rounding error follows those parts and not its own size.
    """
    from_sites = np.abs(duals[: model.site_count]) @ model.range.most[: model.site_count]
    rule_parts = np.zeros(len(routes.route))  # for each route
    for family, family_duals in model.split_sides(duals):
        if family_duals.any():
            row, coefficient, column = family.entries(routes)
            sizes = np.abs(coefficient * family_duals.take(row))
            # The columns are a slice if the family has just one entry for each route.
            rule_parts += sizes if isinstance(column, slice) else sum_by(column, sizes, len(rule_parts))
    # The error in a reduced cost that is surely positive is multiplied by the route's minimum alone.
    may_count = (reduced_costs <= 2 * INPUT_ROUNDINGS * FLOAT64_EPS * rule_parts) | (model.minimum_on(routes.route) > 0)
    demand = model.demand.most
    largest_at_destination = max_by(routes.destination[may_count], rule_parts[may_count], len(demand))
    from_rules = largest_at_destination @ demand
    return float(from_sites + from_rules)
