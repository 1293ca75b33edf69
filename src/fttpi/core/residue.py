"""Is a small flow a real need, or only what the rounding of the input left over?

A least flow, or a shortfall, equals its duals times the problem's amounts and limits. So
the same sum in absolute values, times the input's rounding, is how far rounding can move it.
"""

from __future__ import annotations

import numpy as np

from fttpi.model.arrays import Values
from fttpi.model.linear import Duals, LinearProgram
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.model.tolerances import DOUBLE, ROUNDINGS

_FIFTEEN_DIGITS = 64 * DOUBLE
_AT_BOUND = 1e-6  # a flow this near its route's bound, relative to it, may be held there by it


def rounding_noise(network: Network, duals: Duals, plan: Plan) -> float:
    """`plan` is where the simplex stands. It need not be feasible."""
    model, amounts = network.model, network.amounts
    shipped = np.clip(plan.shipped, amounts.supply.least, amounts.supply.most)
    received = np.clip(plan.received, amounts.demand.least, amounts.demand.most)
    at_sites = least_duals(network, duals.values)[: model.sites]
    noise = _spread(amounts.rounding) * (np.abs(at_sites) @ np.append(shipped, received))
    if network.fair_share:  # what a destination is held at was worked out from all the other numbers
        noise += _spread(network.coarsest_rounding) * np.abs(at_sites[model.spans[1]]).max() * received.sum()
    for family, part in model.split_sides(duals.values):
        noise += _spread(family.rounding) * (np.abs(part) @ family.rounded_sizes(received))
    for stated, sign in ((network.capacity, 1), (network.min_amount, -1)):
        if stated is not None:
            bounds = stated.at(plan.route)
            held = sign * plan.amount >= sign * bounds * (1 - sign * _AT_BOUND)
            weights = model.weights(duals.values, plan.selection.part(held))
            noise += _spread(stated.carried_rounding) * (np.abs(weights) @ bounds[held])
    return float(noise)


def is_speck(network: Network, share: float) -> bool:
    """Whether a share of some quantity is within the rounding of the input."""
    return share <= _spread(network.coarsest_rounding)


def least_duals(network: Network, duals: Values) -> Values:
    """Where every amount must move, duals say the same after any shift. This takes the one that makes them least."""
    model = network.model
    if not model.balanced:
        return duals
    points = np.concatenate((duals[model.spans[0]], -duals[model.spans[1]]))
    order = points.argsort()
    weight = model.range.most[order].cumsum()
    return shifted(model, duals, points[order[weight.searchsorted(weight[-1] / 2)]])


def shifted(model: LinearProgram, duals: Values, shift: float) -> Values:
    """Less `shift` at each source, and that much more at each destination. No reduced cost changes."""
    duals = duals.copy()
    duals[model.spans[0]] -= shift
    duals[model.spans[1]] += shift
    return duals


def _spread(rounding: float) -> float:
    return max(2 * ROUNDINGS * rounding, _FIFTEEN_DIGITS) if rounding else 0.0
