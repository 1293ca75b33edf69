"""A plan's figures, from the problem's data alone."""

from __future__ import annotations

import math

import numpy as np

from fttpi.model.arrays import Floats, Indices, run_starts, sum_by
from fttpi.model.levels import Levels
from fttpi.model.network import Network
from fttpi.model.numbers import nearest_floats
from fttpi.model.plan import ExactPlan, Plan, Profile

_SAME_FIGURE = 1e-9  # relative; a solution's stated figures must be its plan's to within this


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
    """Each impurity's average at each destination; 0 where nothing arrives."""
    received = plan.received
    shares = plan.amount / np.where(received > 0, received, 1.0).take(plan.destination)
    return {
        each.name: sum_by(plan.destination, each.content_on(plan.route, plan.source) * shares, len(received))
        for each in network.substances
    }
