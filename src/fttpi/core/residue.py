"""Is a small flow a real need, or only what the rounding of the input left over?

A least flow, or a shortfall, equals its multipliers times the problem's amounts and limits. So
the same sum in absolute values, times the input's rounding, is how far rounding can move it.
"""

from __future__ import annotations

import numpy as np

from fttpi.checking.duality import route_weights
from fttpi.model.arrays import Floats, Values
from fttpi.model.certificate import Certificate
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.model.tolerances import DOUBLE, ROUNDINGS

_FIFTEEN_DIGITS = 64 * DOUBLE
_AT_BOUND = 1e-6  # a flow this near its route's bound, relative to it, may be held there by it


def rounding_noise(network: Network, multipliers: Certificate, plan: Plan) -> float:
    """`plan` is where the simplex stands. It need not be feasible."""
    amounts = network.amounts
    shipped = np.clip(plan.shipped, amounts.supply.least, amounts.supply.most)
    received = np.clip(plan.received, amounts.demand.least, amounts.demand.most)
    shift = balancing_shift(network, multipliers.u, multipliers.v)
    at_stake = np.abs(multipliers.u - shift) @ shipped + np.abs(multipliers.v + shift) @ received
    noise = _spread(amounts.rounding) * at_stake
    for limit, duals in zip(network.limits, multipliers.w):
        bound = np.abs(np.where(limit.applies, limit.bound, 0.0))
        noise += _spread(limit.rounding) * (np.abs(duals) @ (bound if limit.is_mass else bound * received))
    for stated, sign in ((network.capacity, 1), (network.minimum, -1)):
        if stated is not None:
            bounds = stated.at(plan.route)
            held = sign * plan.amount >= sign * bounds * (1 - sign * _AT_BOUND)
            weights: Floats = route_weights(network.model, multipliers, plan.route[held])
            noise += _spread(stated.carried_rounding) * (np.abs(weights) @ bounds[held])
    return float(noise)


def is_speck(network: Network, share: float) -> bool:
    """Whether a share of some quantity is within the rounding of the input."""
    return share <= _spread(network.coarsest_rounding)


def balancing_shift(network: Network, u: Values, v: Values) -> float:
    """Where every amount must move, `u - t` and `v + t` say the same for any t. This t makes them least."""
    if not network.model.balanced:
        return 0
    points = np.concatenate((u, -v))
    order = points.argsort()
    weight = np.concatenate((network.amounts.supply.most, network.amounts.demand.most))[order].cumsum()
    median: float = points[order[weight.searchsorted(weight[-1] / 2)]]
    return median


def _spread(rounding: float) -> float:
    return max(2 * ROUNDINGS * rounding, _FIFTEEN_DIGITS) if rounding else 0.0
