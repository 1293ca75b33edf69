"""This module finds how much of a dual bound survives the change of one parameter.

By weak duality, any duals y of the right signs bound an objective from below, whichever problem they came from:

    bound  =  sum of y * (a row's least or most)  +  sum of reduced cost * (a route's minimum or room).

`checking/duality.py` derives this. Here the sum is taken on the unchanged problem. One parameter touches few of its
terms, so the most that moving the parameter can take off the sum is quick to find. That is the parameter's *relief*.
Then `bound - relief` bounds the objective of the changed problem, however far the parameter moves, with no solve.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fttpi.analysis.remedies.parameters import ParameterGroup
from fttpi.checking.duality import DualBound, least_terms
from fttpi.model.arrays import Floats, Indices, max_by, sum_by
from fttpi.model.network import Network, ratios
from fttpi.model.parameter import AT_SOURCES
from fttpi.model.rows import BlendRows

# A bound is lowered by this share of the sizes of its terms, to allow for the rounding of their sum.
_SUM_ERROR = 1e-13


class UnchangedProblem:
    """The unchanged problem is held here as arrays over all its routes, closed ones included, for any duals to use."""

    def __init__(self, network: Network) -> None:
        """Store the ratio and the bounds of every route. A closed one is included, since a remedy may open it."""
        self.network = network
        self.model = network.model.with_range(replace(network.model.range, most=_stated_upper_bounds(network)))
        self.routes = network.routes.select(np.arange(len(network.routes)))
        self.ratio = ratios(network.actual_time, network.standard_time)
        self.minimum = self.model.minimum_on(self.routes.route)
        self.room = self.model.room(self.routes)
        self.capacity = np.full(len(self.room), math.inf) if self.model.capacity is None else self.model.capacity


def _stated_upper_bounds(network: Network) -> Floats:
    """Return the most of each row, with each site's as high as its stated supply or demand.

    The model may cut a site's most to what the problem can ship, and a changed problem may ship more. For a site
    without a ceiling, a finite amount stands in that no changed problem reaches.
    """
    stated = np.append(network.supply.amount.values, network.demand.amount.values)
    out_of_reach = 2 * max(network.finite_ceiling, network.amounts.largest)
    stated = np.where(stated < math.inf, stated, out_of_reach)
    most: Floats = network.model.range.most.copy()
    most[: len(stated)] = np.maximum(most[: len(stated)], stated)
    return most


class Sensitivity:
    """A sensitivity is the `bound` that some duals give on the unchanged problem, and each parameter's relief from it.

    The bound holds for the plans that are no slower than `ratio`. Its objective is their flow at that ratio, less
    `reward` times their total. If `counts_flow` is False, the flow is left out. With no reward either, the objective
    is 0, so a positive bound proves that there is no such plan.
    """

    def __init__(self, base: UnchangedProblem, duals: Floats, ratio: float, reward: int, counts_flow: bool) -> None:
        """Work out the dual bound that `duals` give on the plans of the unchanged problem that are within `ratio`.

        The objective is the flow at that ratio, if `counts_flow`, less `reward` times the total shipped.
        """
        self._base = base
        self._duals = duals
        model = base.model
        same_ratio = base.network.same_ratio

        is_no_slower = base.ratio <= ratio * (1 + same_ratio)
        is_no_faster = base.ratio >= ratio * (1 - same_ratio)
        is_counted = counts_flow & is_no_faster & is_no_slower
        # A route with a minimum is in every plan, however slow it is.
        self._is_allowed = (np.isfinite(base.ratio) & is_no_slower) | (base.minimum > 0)

        # These are the reduced costs that the routes would have if they were faster than the ratio.
        self._reduced_costs_if_faster = -model.weights(duals, base.routes) - reward
        reduced_costs = (self._reduced_costs_if_faster + is_counted) * self._is_allowed
        self._terms = DualBound(duals, (model.range.least, model.range.most), reduced_costs, (base.minimum, base.room))
        self.bound = self._terms.safe_sum(hidden_size=0.0, error=_SUM_ERROR)

    def relief(self, group: ParameterGroup, members: Indices) -> Floats:
        """Return the most that each of a group's `members` can take off the bound, by moving to its farthest value."""
        places = group.places[members]
        if group.rule is not None:
            return self._relief_of_rule_bounds(group)[places]
        if group.argument == "actual_time":
            return self._relief_of_times(places)
        if group.argument == "capacity":
            return self._relief_of_capacities(places)
        if group.argument == "min_amount":  # A route's term is positive only through its minimum, which falls to 0.
            return np.maximum(self._terms.route_terms[places], 0)
        if group.gain_to_pass is not None:  # Making this side's total the larger changes the bounds of every site.
            return np.full(len(places), math.inf)
        return self._relief_of_sites(group, members)

    def _route_terms(self, reduced_costs: Floats, routes: Indices | slice) -> Floats:
        """Return the terms that some routes would add to the bound if they had these reduced costs."""
        return least_terms(reduced_costs, (self._base.minimum[routes], self._base.room[routes]))

    def _relief_of_times(self, routes: Indices) -> Floats:
        """Return how far the dual bound falls if each route is made faster than the bound's ratio.

        The route may then carry goods, and its flow is not charged.
        """
        terms_if_faster = self._route_terms(self._reduced_costs_if_faster[routes], routes)
        return np.asarray(self._terms.route_terms[routes] - terms_if_faster)

    def _relief_of_capacities(self, routes: Indices) -> Floats:
        """Return how far the dual bound falls if each route loses its capacity, so that only its sites limit it."""
        base = self._base
        ends = base.routes.part(routes)
        room_without_capacity = np.minimum(
            base.model.supply.most[ends.source], base.model.demand.most[ends.destination]
        )
        extra_room = np.maximum(room_without_capacity - base.room[routes], 0)
        gain_per_unit = np.maximum(-self._terms.reduced_costs[routes], 0)
        return np.asarray(gain_per_unit * extra_room)

    def _relief_of_sites(self, group: ParameterGroup, members: Indices) -> Floats:
        """Return the relief of some `members` of a group of supplies, demands, or minimums of either.

        A minimum that falls to 0 removes its row's term. An amount that rises lowers its row's term, and also gives
        more room to the site's routes.
        """
        base = self._base
        model = base.model
        if group.argument in AT_SOURCES:
            duals = self._duals[model.spans[0]]
            side, other_side = model.supply, model.demand
            near_ends, far_ends = base.routes.source, base.routes.destination
        else:
            duals = self._duals[model.spans[1]]
            side, other_side = model.demand, model.supply
            near_ends, far_ends = base.routes.destination, base.routes.source
        sites = group.places[members]
        if group.argument.startswith("min_"):
            return np.asarray(np.maximum(duals[sites], 0) * side.least[sites])

        room_without_ceiling = np.minimum(base.capacity, other_side.most.take(far_ends))
        extra_room = np.maximum(room_without_ceiling - base.room, 0)
        gain_per_unit = np.maximum(-self._terms.reduced_costs, 0)
        on_routes = sum_by(near_ends, gain_per_unit * extra_room, len(duals))[sites]
        on_row = np.maximum(-duals[sites], 0) * (group.farthest[members] - side.most[sites])
        return np.asarray(on_routes + on_row)

    def _relief_of_rule_bounds(self, group: ParameterGroup) -> Floats:
        """Return for every row of the group's rule how far the dual bound falls if the row loses its stated bound.

        A dual whose sign points to the lost bound must become 0. That removes the row's term, and changes the reduced
        costs of the row's routes. The group's families all have their entries in the same places, so their changes add
        up.
        """
        model = self._base.model
        row_count = len(model.families[group.families[0]])
        lost_row_terms = np.zeros(row_count)
        lost_weights: Floats | float = 0.0  # for each entry, what the lost duals took off its route's reduced cost
        for family in group.families:
            span = model.spans[family]
            row, value, routes = model.families[family].entries(self._base.routes)
            uses_the_bound = (self._duals[span] < 0) == group.is_most
            lost_duals = self._duals[span] * uses_the_bound
            lost_weights = lost_weights + value * lost_duals.take(row)
            lost_row_terms += self._terms.row_terms[span] * uses_the_bound

        new_reduced_costs = self._terms.reduced_costs[routes] + lost_weights * self._is_allowed[routes]
        old_route_terms = sum_by(row, self._terms.route_terms[routes], row_count)
        new_route_terms = sum_by(row, self._route_terms(new_reduced_costs, routes), row_count)
        if isinstance(model.families[group.families[-1]], BlendRows):
            # The routes of a row all end at one destination, so together they carry no more than its demand.
            best_gain_per_unit = max_by(row, -new_reduced_costs, row_count)
            new_route_terms = np.maximum(new_route_terms, -best_gain_per_unit * model.demand.most)
        return np.asarray(lost_row_terms + old_route_terms - new_route_terms)
