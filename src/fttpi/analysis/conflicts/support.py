"""This module reads a conflict from the duals that prove that a problem has no plan.

The proof is the dual bound of `checking/duality.py`, a sum with one term for each row and each route. A bound takes
part in the conflict if its term has a factor that is not zero:

    a site's floor or ceiling        if the site's dual y is positive, or negative
    a route's minimum or capacity    if the route's weight `y A` is negative, or positive
    a rule's row                     if its dual is not zero

If an obligation with the factor f is missed by one unit, the sum falls by f. So the obligations together must be
missed by at least the dual bound over their largest factor. That is the shortfall.
"""

from __future__ import annotations

import numpy as np

from fttpi.checking.duality import FlowObjective, dual_bound
from fttpi.model.arrays import Floats, Indices, Mask
from fttpi.model.conflict import Conflict, RuleInConflict, Strain, rule_that_falls_short
from fttpi.model.linear import Duals, LinearProgram
from fttpi.model.network import Network
from fttpi.model.rows import Range

_NEGLIGIBLE_DUAL = 1e-12  # A site whose dual is below this share of the largest factor takes no part.
_NEGLIGIBLE_WEIGHT = 1e-9  # The share is higher for a route, whose weight is a sum of duals.
_SHORTFALL_DIGITS = 12  # The dual bound has had its own rounding error taken off, which would show in more digits.


def conflict_from_duals(network: Network, duals: Duals, of_sources: bool) -> Conflict:
    """Return the sites, routes and rules whose bounds a Farkas certificate rests on, and the shortfall that it proves.

    `of_sources` says whether the conflict is told as a shortfall at the sources, or at the destinations.
    """
    model = network.model
    open_routes = network.routes.select(np.flatnonzero(network.open))
    source_duals, destination_duals = _site_duals(model, duals)
    route_weights = model.weights(duals.values, open_routes)
    # With no objective, a route's reduced cost is its weight, negated. A positive one points to its minimum.
    contract_factors = -route_weights * (model.minimum_on(open_routes.route) > 0)
    largest_factor = max(np.abs(source_duals).max(), np.abs(destination_duals).max(), contract_factors.max(initial=0.0))

    sources = _sites_in_conflict(source_duals, model.supply, _NEGLIGIBLE_DUAL * largest_factor)
    destinations = _sites_in_conflict(destination_duals, model.demand, _NEGLIGIBLE_DUAL * largest_factor)
    negligible_weight = _NEGLIGIBLE_WEIGHT * largest_factor
    is_contract = contract_factors > negligible_weight
    is_full = (route_weights > negligible_weight) & _is_limited_by_capacity(network, open_routes.route)
    rules = _rules_in_conflict(network, duals)

    obligation_factors = source_duals[sources.obliged], destination_duals[destinations.obliged], contract_factors
    shortfall = _shortfall(model, duals, open_routes.route, np.concatenate(obligation_factors), rules)
    return Conflict(
        sources,
        destinations,
        of_sources,
        contracts=open_routes.route[is_contract],
        full=open_routes.route[is_full],
        rules=rules,
        shortfall=shortfall,
        duals=duals,
    )


def _site_duals(model: LinearProgram, duals: Duals) -> tuple[Floats, Floats]:
    """Return the duals of the sources and of the destinations, with 0 at the sites that play no part in any plan.

    Such a site may move nothing, and no contract asks it to. Its dual could be anything, and says nothing.
    """
    contracts = model.routes_with_minimum
    contract_counts = model.activity(model.routes.select(contracts), np.ones(len(contracts)))
    plays_a_part = (model.range.most > 0) | (contract_counts > 0)
    by_row = duals.values * plays_a_part
    source_span, destination_span = model.spans[:2]
    return by_row[source_span], by_row[destination_span]


def _sites_in_conflict(site_duals: Floats, site_range: Range, negligible: float) -> Strain:
    """Return the sites of one side whose floors (`obliged`) or ceilings (`exhausted`) take part in a conflict.

    A positive dual points to the floor, and a negative one to the ceiling. One within `negligible` of 0 is ignored.
    """
    return Strain(obliged=(site_duals > negligible) & (site_range.least > 0), exhausted=site_duals < -negligible)


def _is_limited_by_capacity(network: Network, routes: Indices) -> Mask:
    """Return which of the routes have a capacity that is no more than the supply and the demand at their ends."""
    if network.capacity is None:
        return np.zeros(len(routes), bool)
    source, destination = network.routes.ends(routes)
    allowed_by_sites = np.minimum(network.supply.amount.at(source), network.demand.amount.at(destination))
    return np.asarray(network.capacity.at(routes) <= allowed_by_sites)


def _rules_in_conflict(network: Network, duals: Duals) -> tuple[RuleInConflict, ...]:
    """Return the rules that have a dual that is not zero, in the network's order."""
    return tuple(
        RuleInConflict(rule, family, rule_duals)
        for rule, (family, rule_duals) in zip(network.rules, network.model.split_sides(duals.values))
        if rule_duals.any()
    )


def _shortfall(
    model: LinearProgram,
    duals: Duals,
    open_routes: Indices,
    obligation_factors: Floats,
    rules: tuple[RuleInConflict, ...],
) -> float:
    """Return the least by which the obligations must be missed in all, according to a Farkas certificate.

    Missing one by a unit lowers the dual bound by its factor, so the result is the bound over the largest of the
    `obligation_factors`. If no site or contract is obliged, the shortfall is that of one of the `rules`. It is 0 if no
    rule counts one.
    """
    largest_factor = obligation_factors.max(initial=0.0)
    if not largest_factor:
        short_rule = rule_that_falls_short(rules)
        if short_rule is None:
            return 0.0
        largest_factor = short_rule.largest_dual
    bound = max(dual_bound(model, duals, FlowObjective(open_routes)), 0.0)
    return float(f"{bound / largest_factor:.{_SHORTFALL_DIGITS}g}")
