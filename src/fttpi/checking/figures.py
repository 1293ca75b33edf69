"""This module works out a plan's profile, cost, blends and gaps from the problem's data alone."""

from __future__ import annotations

import math

import numpy as np

from fttpi.checking.tolerance import FeasibilityTolerance, InputRounding
from fttpi.model.amounts import Side
from fttpi.model.arrays import Floats, Indices, run_starts, sum_by
from fttpi.model.levels import Levels
from fttpi.model.network import Network
from fttpi.model.numbers import nearest_floats, without_rounding_noise
from fttpi.model.plan import ExactPlan, Plan, Profile
from fttpi.model.rows import Range
from fttpi.model.tolerances import FLOAT64_EPS, INPUT_ROUNDINGS

# The profile that a solution states must be this close to its plan's own, relative to each figure.
_SAME_FIGURE = 1e-9

# A gap above this share of a site's own amount is reported, however small the site is beside the others.
_REAL_GAP_SHARE = 1e-6


def profile_of(network: Network, plan: Plan, levels: Levels, exact: ExactPlan | None = None) -> tuple[Profile, Indices]:
    """Return the ratio and flow of each level in use, worst first, and the plan's entries on the worst level.

    Closed routes count as one more level, whose ratio is infinite. With `exact`, the flows are added up in integers.
    """
    entries = np.flatnonzero(plan.amount > 0)
    if not len(entries):
        return (), entries
    level_of_entry = levels.of(plan.route[entries])
    worst_first = np.argsort(-level_of_entry, kind="stable")
    entries = entries[worst_first]
    # The entries of one level are a run, from one of `starts` to one of `ends`.
    starts = run_starts(level_of_entry[worst_first])
    ends = np.append(starts[1:], len(entries))

    if exact is None:
        amounts = plan.amount[entries]
        flows = amounts[starts]  # This is already the flow of a level that has one entry.
        for run in np.flatnonzero(ends - starts > 1).tolist():
            flows[run] = total(amounts[starts[run] : ends[run]].tolist())
    else:
        flows = nearest_floats(np.add.reduceat(exact.tops[entries], starts), exact.denominator)

    route_of_run = plan.route[entries[starts]]
    uses_a_closed_route = level_of_entry.max() == levels.count
    if uses_a_closed_route:
        ratios = [math.inf, *network.ratios_of(route_of_run[1:])]
    else:
        ratios = network.ratios_of(route_of_run)
    worst_entries = entries[: ends[0]]
    return tuple(zip(ratios, flows.tolist())), worst_entries


def same_profile(claimed: Profile, true: Profile) -> bool:
    """Return whether two profiles have as many levels, and the same ratios and flows to within rounding."""
    return len(claimed) == len(true) and np.allclose(claimed, true, rtol=_SAME_FIGURE, atol=0)


def total(terms: list[float]) -> float:
    """Return the sum of the terms with a single rounding. If it overflows, return inf or NaN instead of raising."""
    try:
        return math.fsum(terms)
    except (OverflowError, ValueError):
        return sum(terms)


def cost_of(network: Network, plan: Plan) -> float | None:
    """Return the plan's total cost, or None if the problem has no costs."""
    if network.cost is None:
        return None
    with np.errstate(all="ignore"):
        return total((network.cost.at(plan.route) * plan.amount).tolist())


def concentrations(network: Network, plan: Plan) -> dict[str, Floats]:
    """Return each impurity's concentration at each destination, which is 0 where nothing arrives.

    A concentration is the impurity's load over the amount received or, with `per`, over the other impurity's load.
    """
    received = plan.received
    share_of_blend = plan.amount / np.where(received > 0, received, 1.0).take(plan.destination)
    averages = {}
    for substance in network.substances:
        contents = substance.content_on(plan.route, plan.source)
        averages[substance.name] = sum_by(plan.destination, contents * share_of_blend, len(received))

    # Both averages are over the same amount received, so their quotient is that of the two loads.
    by_name = dict(averages)
    for substance in network.substances:
        if substance.per is not None:
            divisor = averages[substance.per.name]
            zeros = np.zeros(len(divisor))
            by_name[substance.name] = np.divide(averages[substance.name], divisor, out=zeros, where=divisor != 0)
    return by_name


def unshipped(network: Network, plan: Plan, exact: ExactPlan | None) -> Floats:
    """Return how far each source is below its supply in a feasible plan. `exact` is the same plan in integers."""
    if exact is not None:
        return _exact_amounts_not_moved(network.supply, exact.rounded.source, exact)
    return _amounts_not_moved(network, plan, network.supply, network.amounts.supply, plan.shipped)


def unmet(network: Network, plan: Plan, exact: ExactPlan | None) -> Floats:
    """Return how far each destination is below its demand in a feasible plan. `exact` is the same plan in integers."""
    if exact is not None:
        return _exact_amounts_not_moved(network.demand, exact.rounded.destination, exact)
    return _amounts_not_moved(network, plan, network.demand, network.amounts.demand, plan.received)


def unmet_in_audit(network: Network, plan: Plan, exact: ExactPlan | None, rounded_by: InputRounding | None) -> Floats:
    """Return how far each destination is below its demand, in a plan that need not be feasible.

    `exact` is the same plan in integers, if it is known. If the plan's amounts were rounded before they were passed in,
    a gap that this rounding, `rounded_by`, could explain is left out.
    """
    if exact is not None:
        return np.maximum(unmet(network, plan, exact), 0.0)
    allowed = network.amounts.demand
    demand = network.demand.amount.values
    received = plan.received

    # `unmet` takes a fixed demand to be met, which only a feasible plan ensures.
    gaps = unmet(network, plan, exact=None)
    least_accepted = allowed.least - FeasibilityTolerance(network, plan).under_floors(allowed.least)
    is_broken = allowed.fixed & (received < least_accepted)
    gaps[is_broken] = without_rounding_noise(demand[is_broken] - received[is_broken], scale=demand[is_broken])
    if rounded_by is None:
        return gaps
    is_short_at_best = received + rounded_by.up.received < demand * (1 - INPUT_ROUNDINGS * FLOAT64_EPS)
    return np.where(is_short_at_best, gaps, 0.0)


def _exact_amounts_not_moved(side: Side, site_of_entry: Indices, exact: ExactPlan) -> Floats:
    """Return how far each site on one side is below its amount, worked out in integers, or 0 if it has no ceiling."""
    amounts, denominator = side.amount.integers()
    moved = sum_by(site_of_entry, exact.tops, len(amounts))
    gaps = nearest_floats(amounts * exact.denominator - moved * denominator, denominator * exact.denominator)
    return np.where(side.has_ceiling, gaps, 0.0)


def _amounts_not_moved(network: Network, plan: Plan, side: Side, allowed: Range, moved: Floats) -> Floats:
    """Return how far each site on one side is below its amount, or 0 where that is only rounding or it has no ceiling.

    `allowed` has the bounds of those sites, and `moved` has what each of them ships or receives. The plan is taken to
    be feasible, so a site that must move its whole amount gets 0.
    """
    amounts = np.where(side.has_ceiling, side.amount.values, 0.0)
    gaps = amounts - moved
    # The tolerance is capped at a share of the site's own amount, so that a small site's real gap still shows.
    share = max(_REAL_GAP_SHARE, 2 * INPUT_ROUNDINGS * network.coarsest_rounding)
    tolerance = np.minimum(FeasibilityTolerance(network, plan).amount, share * amounts)
    amount_is_residue = (allowed.most == 0) & (network.amounts.total > 0)
    is_real = ~allowed.fixed & ~amount_is_residue & (gaps > tolerance)
    gaps[is_real] = without_rounding_noise(gaps[is_real], scale=amounts[is_real])
    return np.where(is_real, gaps, 0.0)
