"""Is a small flow a real need, or only what the rounding of the input left over?

A least flow, or a shortfall, equals its multipliers times the problem's amounts and limits. So
the same sum in absolute values, times the input's rounding, is how far rounding can move it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fttpi.checking.proof import route_weights
from fttpi.model.certificate import Certificate
from fttpi.model.network import Data, carried_rounding
from fttpi.model.tolerances import DOUBLE, ROUNDINGS

_FIFTEEN_DIGITS = 64 * DOUBLE


def is_residue(data: Data, flow: float, multipliers: Certificate, per_unit: float = 1.0) -> bool:
    """`flow / per_unit` is an amount of goods."""
    return flow <= data.most_residue * per_unit and flow <= rounding_noise(data, multipliers)


def rounding_noise(data: Data, multipliers: Certificate) -> float:
    amounts = data.amounts
    shift = balancing_shift(data, multipliers.u, multipliers.v)
    at_stake = np.abs(multipliers.u - shift) @ amounts.supply + np.abs(multipliers.v + shift) @ amounts.demand
    noise = _spread(amounts.rounding) * at_stake
    for limit, prices in zip(data.limits, multipliers.w):
        bound = np.where(prices != 0, limit.bound, 0.0)
        noise += _spread(limit.rounding) * (
            np.abs(prices) @ (bound if limit.kind == "max_load" else bound * amounts.demand)
        )
    if data.capacity is not None:
        leaned_on = np.maximum(route_weights(data, multipliers), 0.0) * np.where(data.capped(), data.capacities, 0.0)
        noise += _spread(carried_rounding(data.capacity)) * leaned_on.sum()
    return float(noise)


def is_speck(data: Data, share: float) -> bool:
    """Whether a share of some quantity is within the rounding of the input."""
    return share <= _spread(data.coarsest_rounding)


def balancing_shift(data: Data, u: NDArray[Any], v: NDArray[Any]) -> Any:
    """With equal totals, `u - t` and `v + t` say the same for any t. This t makes them least."""
    amounts = data.amounts
    if not (amounts.sources_full and amounts.destinations_full):
        return 0
    points = np.concatenate((u, -v))
    order = points.argsort()
    weight = np.concatenate((amounts.supply, amounts.demand))[order].cumsum()
    return points[order[weight.searchsorted(weight[-1] / 2)]]


def _spread(rounding: float) -> float:
    return max(2 * ROUNDINGS * rounding, _FIFTEEN_DIGITS) if rounding else 0.0
