"""This module gives a quick proof that there are too few clean goods, whatever the routes.

Take any content t, the *threshold*. A unit of goods of content c brings `t - c` of *cleanness* if that is positive,
and a unit received under the limit L takes `t - L` of it, which is the destination's *rate*. If the destinations take
more than the sources bring, there is no plan. For one impurity with every route open, some t shows any lack of a plan.

The least shortfall comes from leaving the strictest destinations unserved, until the rest take no more than there is.
If the last of those has the rate m, the duals of the sources, the limits and the destinations that prove it are

    u = -(t - c)+ / m,     w = -1 / max(t - L, m),     v = -w (t - L)      for the limits below t.

For a lower limit, the contents and the limits are negated, so that less is always cleaner.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fttpi.model.arrays import Floats
from fttpi.model.linear import Duals, LinearProgram
from fttpi.model.network import Network
from fttpi.model.rows import BlendRows, PerUnit

_MOST_THRESHOLDS = 200  # At most so many contents are tried as t.


class LackOfCleanGoods(NamedTuple):
    """These are two proofs that one limit on a concentration cannot be met at all its destinations."""

    fewest_destinations: Duals
    greatest_shortfall: Duals


class _Shortage(NamedTuple):
    """A shortage is what one threshold shows. Shortages compare by their shortfall first."""

    shortfall: float
    marginal_rate: float  # the rate of the last destination that is left unserved
    threshold: float


def lacks_of_clean_goods(network: Network) -> Iterator[LackOfCleanGoods]:
    """Yield Farkas certificates for each limit on an average content that the supplies as a whole cannot meet.

    The routes play no part. For a threshold t, a unit of content c brings `t - c` if that is positive, and a unit that
    is received under the limit L takes `t - L`. There is no plan if, at some t, more is taken than is brought.
    """
    model = network.model
    supply = model.supply.most
    need = model.demand.least
    for family, span in zip(model.families, model.spans):
        if not (isinstance(family, BlendRows) and family.limits_average):
            continue
        is_limited = (family.sign != 0) & (need > 0)
        if not is_limited.any():
            continue
        sign = family.sign[is_limited][0]  # It is -1 for a lower limit, so that less is always cleaner.
        contents = _cleanest_contents(network, family.content, sign)
        limits = np.where(is_limited, sign * family.offset, np.inf)

        strictest_first = limits.argsort()
        sorted_limits, sorted_need = limits[strictest_first], need[strictest_first]
        thresholds = _thresholds(contents, supply)
        shortages = [_shortage(threshold, contents, supply, sorted_limits, sorted_need) for threshold in thresholds]
        shortages = [shortage for shortage in shortages if shortage.shortfall > network.most_residue]
        if shortages:
            yield LackOfCleanGoods(
                # The lowest threshold has the fewest limits below it.
                fewest_destinations=_proof(model, span, contents, limits, shortages[0]),
                greatest_shortfall=_proof(model, span, contents, limits, max(shortages)),
            )


def _cleanest_contents(network: Network, content: PerUnit, sign: float) -> Floats:
    """Return the least of `sign * content` on each source's open routes. The sign is -1 for a lower limit."""
    contents = sign * content.values
    if not content.by_route:
        return contents
    cleanest = np.full(network.shape[0], np.inf)
    np.minimum.at(cleanest, network.routes.source, np.where(network.open, contents, np.inf))
    return cleanest


def _thresholds(contents: Floats, supply: Floats) -> list[float]:
    """Return the distinct contents of the sources that have goods, rising, or an even sample if there are many.

    Each is tried as the threshold below which goods count as clean.
    """
    candidates = np.unique(contents[np.isfinite(contents) & (supply > 0)])
    evenly_spaced = np.linspace(0, len(candidates) - 1, min(len(candidates), _MOST_THRESHOLDS))
    sampled = np.unique(evenly_spaced.round().astype(int))
    thresholds: list[float] = candidates[sampled].tolist()
    return thresholds


def _shortage(threshold: float, contents: Floats, supply: Floats, limits: Floats, need: Floats) -> _Shortage:
    """Return the least demand that must go unmet because too few goods have a content below `threshold`.

    Each unit supplied brings `threshold - content`, and each unit received takes `threshold - limit`, where those are
    positive. No more can be taken than is brought. The strictest destinations take the most for each unit, so leaving
    them unserved first gives the least shortfall.

    `contents` and `supply` are by source. `limits` and `need` are by destination, with the strictest limit first.
    """
    rates = np.maximum(threshold - limits, 0.0)
    taken_so_far = (rates * need).cumsum()
    brought = np.maximum(threshold - contents, 0.0) @ supply
    lack = taken_so_far[-1] - brought
    if lack <= 0:
        return _Shortage(shortfall=0.0, marginal_rate=0.0, threshold=threshold)
    last_unserved = int(taken_so_far.searchsorted(lack))
    served_at_last = (taken_so_far[last_unserved] - lack) / rates[last_unserved]
    shortfall = need[: last_unserved + 1].sum() - served_at_last
    return _Shortage(float(shortfall), float(rates[last_unserved]), threshold)


def _proof(model: LinearProgram, limit_rows: slice, contents: Floats, limits: Floats, shortage: _Shortage) -> Duals:
    """Return duals that prove that too few goods are clean enough for the limit whose rows are `limit_rows`.

    Let c be a source's content, L a destination's limit, and t the shortage's threshold. Let m, the marginal rate, be
    `t - L` at the last destination that is left unserved. The duals are `-max(t - c, 0) / m` for a source, `w = -1 /
    max(t - L, m)` for a limit below t, and `-w (t - L)` for its destination.
    """
    source_rows, destination_rows = model.spans[:2]
    rates = np.maximum(shortage.threshold - limits, 0.0)
    limit_duals = np.where(rates > 0, -1 / np.maximum(rates, shortage.marginal_rate), 0.0)
    duals = np.zeros(model.row_count)
    duals[source_rows] = -np.maximum(shortage.threshold - contents, 0.0) / shortage.marginal_rate
    duals[destination_rows] = -limit_duals * rates
    duals[limit_rows] = limit_duals
    return Duals(duals)
