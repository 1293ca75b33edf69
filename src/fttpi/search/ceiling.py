"""This module chooses the working ceiling: the most that a search lets any site move, if the stated ones are far off.

A search takes its scale, and so its tolerances, from the largest amount. `model/reach.py` often proves that some
optimal plan keeps to a far lower one. Where it cannot, the ceiling is set well above all that is needed, and is raised
for as long as the continuous problem gains by that.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fttpi.checking.figures import cost_of
from fttpi.core.monitor import Monitor, OutOfTime
from fttpi.model.answer import Answer, Goal
from fttpi.model.arrays import Mask
from fttpi.model.errors import InputError
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.reach import FAR_CEILING_FACTOR, may_have_far_ceilings, most_at_a_site, reach_of
from fttpi.model.tolerances import FLOAT64_EPS, MOST_LOADS
from fttpi.model.words import number
from fttpi.search.relax_and_round import on_all_routes, solve_subproblem
from fttpi.solving.objectives import accepted_levels

_MARGIN = 1000  # A ceiling that is not proven begins at so many times what is needed.
_GROWTH = 30  # Such a ceiling grows by this factor each time that it proves too low.
_SAME_VALUE = 1e-9  # Two continuous optima are the same if their values have at most this relative difference.


def first_ceiling(network: Network, goal: Goal, monitor: Monitor) -> float:
    """Return the working ceiling for a goal's first search, as if only the accepted levels were left to the cost."""
    return working_ceiling(network, goal, accepted_levels(network, network.levels, goal.acceptable_ratio), monitor)


def higher_ceiling(network: Network, goal: Goal, answer: Answer, monitor: Monitor) -> float | None:
    """Return a ceiling to search again under, given the `answer` under `goal.ceiling`; or None if that answer stands.

    Under `levels=k`, it is not known beforehand which levels are left to the cost. If a route among them turns out to
    earn by carrying more, it needs room for that.
    """
    if goal.ceiling == math.inf or goal.levels is None or len(answer.profile) < goal.levels:
        return None
    levels_in_use = np.unique(network.levels.of(answer.plan.route))
    last_solved = int(levels_in_use[-goal.levels])
    free_levels = max(last_solved, accepted_levels(network, network.levels, goal.acceptable_ratio))
    ceiling = working_ceiling(network, goal, free_levels, monitor)
    return ceiling if ceiling > goal.ceiling else None


def working_ceiling(network: Network, goal: Goal, free_levels: int, monitor: Monitor) -> float:
    """Return the most that a search should let any site move, or inf if the stated ceilings will do.

    A search takes its tolerances from the largest amount, so ceilings that are far out of reach must be lowered. The
    fastest `free_levels` are left to the cost, which may gain by shipping more on them.

    Raises:
        InputError: if plans may reach an amount at which floats cannot count the loads.
    """
    if not may_have_far_ceilings(network):
        return math.inf
    kept = 0.0 if goal.keep is None else on_all_routes(goal.keep.plan, network)
    reach = reach_of(network, rewarded_routes(network, free_levels), kept)
    proven = most_at_a_site(network, reach.enough)  # Some optimal plan moves no more than this at any site.
    smallest_room = reach.enough.min(initial=proven, where=reach.enough > 0)
    needed = most_at_a_site(network, reach.needed) or _scale_without_needs(network, smallest_room)
    likely = max(_MARGIN * needed, most_at_a_site(network, reach.diluting))  # This should do, but is not proven to.
    ceiling = proven
    if likely < proven:
        try:
            ceiling = _sufficient_ceiling(network, likely, proven, free_levels, monitor)
        except OutOfTime:  # The search will stop at its first step, with any plan that it was given.
            return math.inf
    _require_countable_loads(network, ceiling)
    stated_are_near = FAR_CEILING_FACTOR * ceiling >= network.amounts.largest
    if stated_are_near and _can_count_loads(network, network.amounts.largest):
        return math.inf
    return _round_up(max(ceiling, needed))


def rewarded_routes(network: Network, free_levels: int) -> Mask:
    """Mark the routes on which every further unit improves the goal.

    Those are all the routes if a shortfall is allowed, since the total is then maximised. Otherwise they are the routes
    of negative cost on the fastest `free_levels`.
    """
    is_rewarded = np.full(len(network.routes), network.allow_shortfall)
    if network.cost is not None:
        free_routes = network.levels.up_to(free_levels - 1)
        is_rewarded[free_routes] |= network.cost.at(free_routes) < 0
    return is_rewarded


def _scale_without_needs(network: Network, smallest_room: float) -> float:
    """Return a scale for a problem in which nothing must ship: its largest load or `min_if_used`.

    Failing those, the scale is the smallest room of a route, or else the problem's largest amount.
    """
    routes = np.flatnonzero(network.open)
    steps = network.switches.least_on(routes)
    if network.load_size is not None:
        steps = np.append(steps, network.load_size.at(routes))
    largest_step = float(steps.max(initial=0.0, where=steps < math.inf))
    return largest_step or smallest_room or network.amounts.largest


def _sufficient_ceiling(network: Network, first: float, proven: float, free_levels: int, monitor: Monitor) -> float:
    """Raise a ceiling from `first` towards `proven`, and return it once the rounded problem gains nothing at twice it.

    `proven` is a ceiling that some optimal plan is known to keep to. The rounded problem is convex, so if it gains
    nothing at twice a ceiling, it gains nothing at any height. If it has no plan at any, `first` will do.
    """
    ceiling = first
    has_had_a_plan = False
    while ceiling < proven:
        at_ceiling = _continuous_values(network, ceiling, free_levels, monitor)
        if at_ceiling is not None:
            at_twice = _continuous_values(network, 2 * ceiling, free_levels, monitor)
            if at_twice is not None and _are_the_same(at_ceiling, at_twice):
                return ceiling
            has_had_a_plan = True
        ceiling *= _GROWTH
    if has_had_a_plan or _continuous_values(network, proven, free_levels, monitor) is not None:
        return proven
    return first


def _continuous_values(network: Network, ceiling: float, free_levels: int, monitor: Monitor) -> list[float] | None:
    """Return the rounded problem's optimal values under a ceiling, or None if it has no plan.

    The list serves only to compare two ceilings. It has what the ranks receive in a shortage, the least bottleneck's
    ratio and flow, and then the solved levels and the cost of the best plan when the fastest `free_levels` are
    accepted.
    """
    with np.errstate(all="ignore"):
        loads = Loads(network, _round_up(ceiling))
        if loads.is_impossible:
            return None
    ratio = None
    if free_levels:
        ratio = Numbers(np.array(network.level_ratio(network.levels, free_levels - 1)), FLOAT64_EPS)
    fastest = solve_subproblem(replace(loads.rounded_network, cost=None), Goal(levels=1), monitor)
    cheapest = solve_subproblem(loads.rounded_network, Goal(acceptable_ratio=ratio), monitor)
    if not (isinstance(fastest, Answer) and isinstance(cheapest, Answer)):
        return None
    totals = []
    if network.allow_shortfall:
        totals = network.sharing.values(cheapest.plan.received, network.demand.amount.values)
    ratios_and_flows = [*fastest.profile[:1], *cheapest.profile[: cheapest.proven_levels]]
    return [*totals, *np.ravel(ratios_and_flows).tolist(), cost_of(network, cheapest.plan) or 0.0]


def _are_the_same(first: list[float], second: list[float]) -> bool:
    return len(first) == len(second) and np.allclose(first, second, rtol=_SAME_VALUE, atol=0)


def _round_up(ceiling: float) -> float:
    """Return the next higher number with one significant digit, so that the ceiling adds no rounding of its own."""
    unit = 10.0 ** math.floor(math.log10(ceiling))
    next_multiple = (math.floor(ceiling / unit) + 1) * unit
    return float(f"{next_multiple:.1e}")  # Passing through text drops the rounding error of the product.


def _can_count_loads(network: Network, amount: float) -> bool:
    """Return whether floats can still tell one load of the smallest size from none, beside an amount."""
    return network.load_size is None or amount <= MOST_LOADS * network.load_size.values.min()


def _require_countable_loads(network: Network, ceiling: float) -> None:
    """Raise `InputError` if the ceiling amounts to more of the smallest loads than floats can count."""
    if not _can_count_loads(network, ceiling):
        assert network.load_size is not None
        raise InputError(
            f"The best plan may move as much as {number(ceiling)} at one site, which is more than {MOST_LOADS:,.0f} "
            f"loads of {number(network.load_size.values.min())}. Write a lower supply or demand, or a larger load_size."
        )
