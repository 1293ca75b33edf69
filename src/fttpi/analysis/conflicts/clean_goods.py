"""A quick proof that there are too few clean goods, whatever the routes.

Take any content t. A unit of goods of content c brings `t - c` of *cleanness* if that is positive, and a
unit received under the limit L takes `t - L` of it. If the destinations take more than the sources
bring, there is no plan. For one impurity with every route open, some t shows any lack of a plan.

The least shortfall comes from leaving the strictest destinations unserved, until the rest take no more
than there is. If the last of those takes m a unit, the multipliers that prove it are

    u = -(t - c)+ / m,     w = -1 / max(t - L, m),     v = -w (t - L)      for the limits below t.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fttpi.model.arrays import Floats
from fttpi.model.linear import Duals
from fttpi.model.network import Network

_THRESHOLDS = 200  # contents that are tried as t, at most


def lacks_of_clean_goods(network: Network) -> Iterator[tuple[Duals, Duals]]:
    """For each limit that cannot be met: the proof with the fewest destinations, and that of the greatest shortfall."""
    supply, need = network.amounts.supply.most, network.amounts.demand.least
    for index, limit in enumerate(network.limits):
        is_limited = limit.applies & (need > 0)
        if limit.is_mass or limit.per is not None or not is_limited.any():
            continue
        contents, bounds = _cleanest_contents(network, index), np.where(is_limited, limit.sign * limit.bound, np.inf)
        candidates = np.unique(contents[np.isfinite(contents) & (supply > 0)])
        spread = np.unique(np.linspace(0, len(candidates) - 1, min(len(candidates), _THRESHOLDS)).round().astype(int))
        order = bounds.argsort()
        found = [(*_shortfall(t, contents, supply, bounds[order], need[order]), t) for t in candidates[spread].tolist()]
        if found := [each for each in found if each[0] > network.most_residue]:
            first, greatest = (_proof(network, index, contents, bounds, *each[1:]) for each in (found[0], max(found)))
            yield first, greatest


def _cleanest_contents(network: Network, index: int) -> Floats:
    """For each source; negated for a lower limit, so that less is always cleaner."""
    limit = network.limits[index]
    contents = limit.sign * limit.substance.content.values
    if not limit.substance.by_route:
        return contents
    cleanest = np.full(network.shape[0], np.inf)
    np.minimum.at(cleanest, network.routes.source, np.where(network.open, contents, np.inf))
    return cleanest


def _shortfall(threshold: float, contents: Floats, supply: Floats, bounds: Floats, need: Floats) -> tuple[float, float]:
    """And m. The destinations come strictest first."""
    rates = np.maximum(threshold - bounds, 0.0)
    taken = (rates * need).cumsum()
    lack = taken[-1] - np.maximum(threshold - contents, 0.0) @ supply
    if lack <= 0:
        return 0.0, 0.0
    last = int(taken.searchsorted(lack))
    return float(need[: last + 1].sum() - (taken[last] - lack) / rates[last]), float(rates[last])


def _proof(network: Network, index: int, contents: Floats, bounds: Floats, rate: float, threshold: float) -> Duals:
    model, rates = network.model, np.maximum(threshold - bounds, 0.0)
    duals, w = np.zeros(model.rows), np.where(rates > 0, -1 / np.maximum(rates, rate), 0.0)
    u, v = -np.maximum(threshold - contents, 0.0) / rate, -w * rates
    duals[model.spans[0]], duals[model.spans[1]], duals[model.spans[2 + index]] = u, v, w
    return Duals(duals)
