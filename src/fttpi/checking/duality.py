"""What duals prove, by weak duality.

For any duals y, an objective can be written as `cost . x = y . (A x) + (cost - y A) . x`. The bracket is each route's
reduced cost. Every term on the right is a factor times a quantity that has bounds, so in any feasible plan

    cost . x  >=  sum of y * (a row's least or most)  +  sum of reduced cost * (a route's minimum or room),

taking the lower bound where the factor is positive, and otherwise the upper one. That sum is the *dual bound*. A
route's room is the least of its capacity, supply and demand. Three objectives are used.

    0 on every open route                     a positive bound rules out every plan (a Farkas certificate)
    -1 on every open route                    the bound, negated, is the most that a plan can ship
    1 on a level, 0 on the faster routes      a positive bound rules out every faster plan, and
                                              bounds the flow on that level

Under `allow_shortfall` the last objective is lowered on every route by the certificate's `reward`, and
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
from fttpi.model.tolerances import DOUBLE, ROUNDINGS

Bounds = tuple[Values, Values]  # the least and the most of some quantities


@dataclass(frozen=True)
class FlowObjective:
    routes: Indices  # the set that plans keep to; it holds every route with a minimum
    last: int = 0  # how many routes at its end cost 1
    reward: int = 0  # taken off the cost of every route

    def costs(self, dtype: type) -> Values:
        costs: Values = np.full(len(self.routes), -self.reward, dtype)
        costs[len(costs) - self.last :] += 1
        return costs


class DualBound:
    """The terms of the sum above, in floats or in integers."""

    def __init__(self, duals: Values, rows: Bounds, reduced_costs: Values, routes: Bounds) -> None:
        self.reduced_costs = reduced_costs
        self.row_terms, self.route_terms = least_terms(duals, rows), least_terms(reduced_costs, routes)

    def exactly(self) -> int:
        return int(self.row_terms.sum() + self.route_terms.sum())

    def safely(self, hidden_size: float, error: float = ROUNDINGS * DOUBLE) -> float:
        """Less its own rounding error. `hidden_size` is what cancelled in the reduced costs, times the amounts."""
        size = np.abs(self.row_terms).sum() + np.abs(self.route_terms).sum() + hidden_size
        found = float(self.row_terms.sum() + self.route_terms.sum() - error * size)
        return found if math.isfinite(found) else -math.inf


def least_terms(factors: Values, bounds: Bounds) -> Values:
    """The least that each factor times its quantity can be."""
    terms: Values = factors * np.where(factors > 0, *bounds)
    return terms


def dual_bound(model: LinearProgram, duals: Duals | None, objective: FlowObjective) -> float:
    """In floats. -inf if the duals are not admissible."""
    if not (admitted := _admitted(model, duals)):
        return -math.inf
    y, at = admitted[0], model.routes.select(objective.routes)
    with np.errstate(all="ignore"):
        bound = _bound(model, y, objective.costs(float), at)
        rewarded = objective.reward * min(model.supply.most.sum(), model.demand.most.sum())
        return bound.safely(rewarded + _hidden_size(model, y, bound.reduced_costs, at))


def exact_dual_bound(model: ExactLinearProgram, duals: Duals | None, objective: FlowObjective) -> Quotient | None:
    """With no rounding. None if the duals are not admissible."""
    if not (admitted := _admitted(model, duals)):
        return None
    y, one = admitted
    bound = _bound(model, y, objective.costs(object) * one, model.routes.select(objective.routes))
    return bound.exactly(), one * model.denominator


def _admitted(model: LinearProgram, duals: Duals | None) -> tuple[Values, int] | None:
    """Each multiplier must lean on a bound that its row has. NaN does not."""
    found = duals and model.multipliers(duals)
    return found if found and np.array_equal(found[0], model.with_right_signs(found[0])) else None


def _bound(model: LinearProgram, duals: Values, costs: Values, at: Selection) -> DualBound:
    rows, routes = (model.range.least, model.range.most), (model.minimum_on(at.route), model.room(at))
    return DualBound(duals, rows, costs - model.weights(duals, at), routes)


def _hidden_size(model: LinearProgram, duals: Floats, reduced_costs: Floats, at: Selection) -> float:
    """The parts of the reduced costs, which may have cancelled, times the most that they can be multiplied by."""
    of_sites = np.abs(duals[: model.sites]) @ model.range.most[: model.sites]
    of_sides = np.zeros(len(at.route))
    for family, part in model.split_sides(duals):
        if part.any():
            row, value, column = family.entries(at)
            sizes = np.abs(value * part.take(row))
            of_sides += sizes if isinstance(column, slice) else sum_by(column, sizes, len(of_sides))
    # The error in a reduced cost that is surely positive is multiplied by the route's minimum alone.
    may_count = (reduced_costs <= 2 * ROUNDINGS * DOUBLE * of_sides) | (model.minimum_on(at.route) > 0)
    demand = model.demand.most
    return float(of_sites + max_by(at.destination[may_count], of_sides[may_count], len(demand)) @ demand)
