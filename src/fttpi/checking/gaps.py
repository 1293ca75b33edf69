"""How far each site stays below its amount."""

from __future__ import annotations

import numpy as np

from fttpi.checking.slack import FeasibilityTolerance
from fttpi.model.amounts import Side
from fttpi.model.arrays import Floats, Indices, sum_by
from fttpi.model.constraints import Range
from fttpi.model.network import Network
from fttpi.model.numbers import nearest_floats, tidied
from fttpi.model.plan import ExactPlan, Plan
from fttpi.model.tolerances import ROUNDINGS

_REAL_SHARE = 1e-6  # of a site's own amount: this much is a gap, however small the site is beside the others


def unshipped(network: Network, plan: Plan, exact: ExactPlan | None) -> Floats:
    if exact is not None:
        return _exact_gaps(network.supply, exact.rounded.source, exact)
    return _gaps(network, plan, network.supply, network.amounts.supply, plan.shipped)


def unmet(network: Network, plan: Plan, exact: ExactPlan | None) -> Floats:
    if exact is not None:
        return _exact_gaps(network.demand, exact.rounded.destination, exact)
    return _gaps(network, plan, network.demand, network.amounts.demand, plan.received)


def _exact_gaps(side: Side, ends: Indices, exact: ExactPlan) -> Floats:
    amounts, denominator = side.amount.integers()
    moved = sum_by(ends, exact.tops, len(amounts))
    return nearest_floats(amounts * exact.denominator - moved * denominator, denominator * exact.denominator)


def _gaps(network: Network, plan: Plan, side: Side, allowed: Range, moved: Floats) -> Floats:
    """0 where the gap is only rounding."""
    amounts = side.amount.values
    gaps = amounts - moved
    share = max(_REAL_SHARE, 2 * ROUNDINGS * network.coarsest_rounding)
    is_residue = (allowed.most == 0) & (network.amounts.total > 0)
    real = (
        ~allowed.fixed & ~is_residue & (gaps > np.minimum(FeasibilityTolerance(network, plan).amount, share * amounts))
    )
    gaps[real] = tidied(gaps[real], amounts[real])
    return np.where(real, gaps, 0.0)
