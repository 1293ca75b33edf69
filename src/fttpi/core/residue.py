"""This module tells a small flow that is a real need from one that the rounding of the input left over.

By duality, a least flow or a shortfall equals the duals times the problem's amounts and limits. So the same sum in
absolute values, times the relative rounding of the input, is the most by which rounding can have moved it.
"""

from __future__ import annotations

import numpy as np

from fttpi.model.arrays import Values
from fttpi.model.linear import Duals, LinearProgram
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.model.tolerances import FLOAT64_EPS, INPUT_ROUNDINGS

# The relative error of a number that was saved with 15 digits, as spreadsheets do.
_FIFTEEN_DIGITS = 64 * FLOAT64_EPS

# A flow this near its route's bound, relative to the bound, may be held there by it.
_AT_BOUND = 1e-6


def rounding_noise(network: Network, duals: Duals, plan: Plan) -> float:
    """Return the most by which the rounding of the input could have changed the objective that `duals` belong to.

    The objective equals the duals times the input's numbers. So this sums each number's possible error times the size
    of its dual, over the sites' amounts, the rules, and the route bounds that bind. `plan` is the simplex's present
    solution, and need not be feasible.
    """
    model, amounts = network.model, network.amounts
    shipped = np.clip(plan.shipped, amounts.supply.least, amounts.supply.most)
    received = np.clip(plan.received, amounts.demand.least, amounts.demand.most)
    site_duals = least_duals(network, duals.values)[: model.site_count]
    noise = _relative_error(amounts.rounding) * (np.abs(site_duals) @ np.append(shipped, received))
    if network.fair_share:
        # A destination's share was worked out from all the other numbers, so it has the coarsest rounding of any.
        destination_rows = model.spans[1]
        largest_dual = np.abs(site_duals[destination_rows]).max()
        noise += _relative_error(network.coarsest_rounding) * largest_dual * received.sum()
    for family, family_duals in model.split_sides(duals.values):
        noise += _relative_error(family.rounding) * (np.abs(family_duals) @ family.rounded_sizes(received))
    for stated_bounds, sign in ((network.capacity, 1), (network.min_amount, -1)):
        if stated_bounds is not None:
            bounds = stated_bounds.at(plan.route)
            # The sign turns the test round: at or above a capacity, but at or below a minimum.
            is_at_bound = sign * plan.amount >= sign * bounds * (1 - sign * _AT_BOUND)
            weights = model.weights(duals.values, plan.selection.part(is_at_bound))
            noise += _relative_error(stated_bounds.carried_rounding) * (np.abs(weights) @ bounds[is_at_bound])
    return float(noise)


def is_rounding_error(network: Network, share: float) -> bool:
    """Return whether a share of some quantity is so small that the rounding of the input explains it."""
    return share <= _relative_error(network.coarsest_rounding)


def least_duals(network: Network, duals: Values) -> Values:
    """Return the duals that are equivalent to `duals` and have the least absolute sum, weighted by the sites' amounts.

    Where every site must move its whole amount, any constant may be taken off the sources' duals and added to the
    destinations'. The best such shift is a weighted median. In any other problem, `duals` come back unchanged.
    """
    model = network.model
    if not model.balanced:
        return duals
    source_rows, destination_rows = model.spans[:2]
    zeroing_shifts = np.concatenate((duals[source_rows], -duals[destination_rows]))  # by site: what zeroes its dual
    order = zeroing_shifts.argsort()
    running_weight = model.range.most[order].cumsum()
    median_site = order[running_weight.searchsorted(running_weight[-1] / 2)]
    return shift_duals(model, duals, zeroing_shifts[median_site])


def shift_duals(model: LinearProgram, duals: Values, shift: float) -> Values:
    """Return the duals less `shift` at each source and plus `shift` at each destination. No reduced cost changes."""
    duals = duals.copy()
    source_rows, destination_rows = model.spans[:2]
    duals[source_rows] -= shift
    duals[destination_rows] += shift
    return duals


def _relative_error(rounding: float) -> float:
    """Return how far off a number may be, relative to its size, if its type has the relative spacing `rounding`.

    This allows for several roundings, and for a float that was saved with only 15 digits. A `rounding` of 0 means that
    the number is exact.
    """
    return max(2 * INPUT_ROUNDINGS * rounding, _FIFTEEN_DIGITS) if rounding else 0.0
