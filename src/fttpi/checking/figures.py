"""A plan's figures, from the problem's data alone."""

from __future__ import annotations

import math

import numpy as np

from fttpi.checking.tolerance import FeasibilityTolerance, InputRounding
from fttpi.model.amounts import Side
from fttpi.model.arrays import Floats, Indices, run_starts, sum_by
from fttpi.model.levels import Levels
from fttpi.model.network import Network
from fttpi.model.numbers import nearest_floats, tidied
from fttpi.model.plan import ExactPlan, Plan, Profile
from fttpi.model.rows import Range
from fttpi.model.tolerances import DOUBLE, ROUNDINGS

_SAME_FIGURE = 1e-9  # relative; a solution's stated figures must be its plan's to within this

_REAL_SHARE = 1e-6  # of a site's own amount: this much is a gap, however small the site is beside the others


def profile_of(network: Network, plan: Plan, levels: Levels, exact: ExactPlan | None = None) -> tuple[Profile, Indices]:
    """(ratio, flow) for each level in use, worst first, and the plan's entries on the worst.

    Closed routes have an infinite ratio.
    """
    used = np.flatnonzero(plan.amount > 0)
    if not len(used):
        return (), used
    level = levels.of(plan.route[used])
    order = np.argsort(-level, kind="stable")
    used, firsts = used[order], run_starts(level[order])
    ends = np.append(firsts[1:], len(used))
    if exact is None:
        amounts = plan.amount[used]
        flows = amounts[firsts]
        for shared in np.flatnonzero(ends - firsts > 1).tolist():
            flows[shared] = total(amounts[firsts[shared] : ends[shared]].tolist())
    else:
        flows = nearest_floats(np.add.reduceat(exact.tops[used], firsts), exact.denominator)
    uses_closed = int(level.max() == levels.count)
    ratios = [math.inf] * uses_closed + network.ratios_of(plan.route[used[firsts[uses_closed:]]])
    return tuple(zip(ratios, flows.tolist())), used[: ends[0]]


def same_profile(claimed: Profile, true: Profile) -> bool:
    return len(claimed) == len(true) and np.allclose(claimed, true, rtol=_SAME_FIGURE, atol=0)


def total(terms: list[float]) -> float:
    try:
        return math.fsum(terms)
    except (OverflowError, ValueError):  # beyond the floats
        return sum(terms)


def cost_of(network: Network, plan: Plan) -> float | None:
    if network.cost is None:
        return None
    with np.errstate(all="ignore"):
        return total((network.cost.at(plan.route) * plan.amount).tolist())


def concentrations(network: Network, plan: Plan) -> dict[str, Floats]:
    """Each impurity's average at each destination, or with `per` its total over the other's. 0 where none arrives."""
    received = plan.received
    shares = plan.amount / np.where(received > 0, received, 1.0).take(plan.destination)
    averages = {
        each.name: sum_by(plan.destination, each.content_on(plan.route, plan.source) * shares, len(received))
        for each in network.substances
    }
    found = dict(averages)
    for each in network.substances:
        if each.per is not None:
            divisor = averages[each.per.name]
            found[each.name] = np.divide(averages[each.name], divisor, out=np.zeros(len(divisor)), where=divisor != 0)
    return found


def unshipped(network: Network, plan: Plan, exact: ExactPlan | None) -> Floats:
    if exact is not None:
        return _exact_gaps(network.supply, exact.rounded.source, exact)
    return _gaps(network, plan, network.supply, network.amounts.supply, plan.shipped)


def unmet(network: Network, plan: Plan, exact: ExactPlan | None) -> Floats:
    if exact is not None:
        return _exact_gaps(network.demand, exact.rounded.destination, exact)
    return _gaps(network, plan, network.demand, network.amounts.demand, plan.received)


def unmet_in_audit(network: Network, plan: Plan, exact: ExactPlan | None, rounded_by: InputRounding | None) -> Floats:
    """Return `unmet` for a plan that may break the rules, and whose amounts may have been rounded."""
    if exact is not None:
        return np.maximum(unmet(network, plan, exact), 0.0)
    allowed, received = network.amounts.demand, plan.received
    gaps = unmet(network, plan, None)
    demand = network.demand.amount.values
    least_accepted = allowed.least - FeasibilityTolerance(network, plan).under_floors(allowed.least)
    is_broken = allowed.fixed & (received < least_accepted)
    gaps[is_broken] = tidied(demand[is_broken] - received[is_broken], demand[is_broken])
    if rounded_by is None:
        return gaps
    is_short_at_best = received + rounded_by.up.received < demand * (1 - ROUNDINGS * DOUBLE)
    return np.where(is_short_at_best, gaps, 0.0)


def _exact_gaps(side: Side, ends: Indices, exact: ExactPlan) -> Floats:
    amounts, denominator = side.amount.integers()
    moved = sum_by(ends, exact.tops, len(amounts))
    gaps = nearest_floats(amounts * exact.denominator - moved * denominator, denominator * exact.denominator)
    return np.where(side.has_ceiling, gaps, 0.0)


def _gaps(network: Network, plan: Plan, side: Side, allowed: Range, moved: Floats) -> Floats:
    """Return how far each site is below its amount, or 0 where that is only rounding or it has no ceiling."""
    amounts = np.where(side.has_ceiling, side.amount.values, 0.0)
    gaps = amounts - moved
    share = max(_REAL_SHARE, 2 * ROUNDINGS * network.coarsest_rounding)
    is_residue = (allowed.most == 0) & (network.amounts.total > 0)
    real = (
        ~allowed.fixed & ~is_residue & (gaps > np.minimum(FeasibilityTolerance(network, plan).amount, share * amounts))
    )
    gaps[real] = tidied(gaps[real], amounts[real])
    return np.where(real, gaps, 0.0)
