"""The working ceiling: the most that a search lets any site move, where the stated ceilings are far out of reach.

A search takes its scale, and so its tolerances, from the largest amount. `model/reach.py` often proves that some
optimal plan keeps to a far lower one. Where it cannot, the ceiling is set well above all that is needed, and is raised
for as long as the continuous problem gains by that.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fttpi.checking.figures import cost_of
from fttpi.core.monitor import Monitor, OutOfTime
from fttpi.model.answer import Answer, Goal, Status
from fttpi.model.arrays import Mask
from fttpi.model.errors import InputError, TimeLimitError
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.reach import FAR, may_have_far_ceilings, most_at_a_site, reach_of
from fttpi.model.tolerances import DOUBLE, MOST_LOADS
from fttpi.model.words import number
from fttpi.search.guide import on_all_routes, relaxed
from fttpi.solving.objectives import accepted_levels

_MARGIN = 1000  # of a ceiling that is not proven, over what is needed
_GROWTH = 30  # of such a ceiling, each time that it proves too low
_SAME = 1e-9  # relative, between the values of two continuous optima


def under_a_ceiling(network: Network, goal: Goal, monitor: Monitor, search: Callable[[Goal], Answer]) -> Answer:
    """Return what `search` finds under the goal's working ceiling.

    Under `levels=k`, it is not known beforehand which levels are left to the cost. If a route among them turns out to
    earn by carrying more, the search is run again with room for that.
    """
    accepted = accepted_levels(network, network.levels, goal.acceptable_ratio)
    ceiling = working_ceiling(network, goal, accepted, monitor)
    answer = search(replace(goal, ceiling=ceiling))
    if ceiling == math.inf or goal.levels is None or len(answer.profile) < goal.levels:
        return answer
    in_use = np.unique(network.levels.of(answer.plan.route))
    free_levels = max(int(in_use[-goal.levels]), accepted)
    higher = working_ceiling(network, goal, free_levels, monitor)
    if higher <= ceiling:
        return answer
    try:
        return search(replace(goal, ceiling=higher))
    except TimeLimitError:
        return replace(answer, status=Status.TIME_LIMIT, cost_bound=-math.inf)


def working_ceiling(network: Network, goal: Goal, free_levels: int, monitor: Monitor) -> float:
    """Return the ceiling for a goal that leaves so many of the fastest levels to the cost; inf keeps the stated ones.

    Raises:
        InputError: if plans may reach an amount at which floats cannot count the loads.
    """
    if not may_have_far_ceilings(network):
        return math.inf
    kept = 0.0 if goal.keep is None else on_all_routes(goal.keep.plan, network)
    reach = reach_of(network, rewarded_routes(network, free_levels), kept)
    proven = most_at_a_site(network, reach.enough)
    smallest = reach.enough.min(initial=proven, where=reach.enough > 0)
    needed = most_at_a_site(network, reach.needed) or _first_amount(network, smallest)
    likely = max(_MARGIN * needed, most_at_a_site(network, reach.diluting))
    ceiling = proven
    if likely < proven:
        try:
            ceiling = _raised_while_it_pays(network, likely, proven, free_levels, monitor)
        except OutOfTime:  # the search will stop at its first step, with any plan that it was given
            return math.inf
    _require_countable_loads(network, ceiling)
    if FAR * ceiling >= network.amounts.largest and _can_count_loads(network, network.amounts.largest):
        return math.inf
    return _round_up(max(ceiling, needed))


def rewarded_routes(network: Network, free_levels: int) -> Mask:
    """Return the routes on which an objective gains by every further unit."""
    is_rewarded = np.full(len(network.routes), network.allow_shortfall)
    if network.cost is not None:
        free = network.levels.up_to(free_levels - 1)
        is_rewarded[free] |= network.cost.at(free) < 0
    return is_rewarded


def _first_amount(network: Network, smallest_room: float) -> float:
    """Return a scale for a problem in which nothing must ship: its largest load or `min_if_used`, if it has any."""
    routes = np.flatnonzero(network.open)
    steps = network.switches.least_on(routes)
    if network.load_size is not None:
        steps = np.append(steps, network.load_size.at(routes))
    return float(steps.max(initial=0.0, where=steps < math.inf)) or smallest_room or network.amounts.largest


def _raised_while_it_pays(network: Network, first: float, proven: float, free_levels: int, monitor: Monitor) -> float:
    """Return the first ceiling at which the rounded problem does as well as at twice that.

    The rounded problem is convex, so it then does as well as at any height. If it never has a plan, the first will do.
    """
    ceiling, has_had_a_plan = first, False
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

    They are those of the least bottleneck, and those of the cheapest plan within the free levels.
    """
    with np.errstate(all="ignore"):
        loads = Loads(network, _round_up(ceiling))
        if loads.is_impossible:
            return None
    ratio = None if not free_levels else Numbers(np.array(network.level_ratio(network.levels, free_levels - 1)), DOUBLE)
    fastest = relaxed(replace(loads.relaxation, cost=None), Goal(levels=1), monitor)
    cheapest = relaxed(loads.relaxation, Goal(acceptable_ratio=ratio), monitor)
    if not (isinstance(fastest, Answer) and isinstance(cheapest, Answer)):
        return None
    solved = [*fastest.profile[:1], *cheapest.profile[: cheapest.proven_levels]]
    totals = network.sharing.values(cheapest.plan.received, network.demand.amount.values) * network.allow_shortfall
    return [*totals, *np.ravel(solved).tolist(), cost_of(network, cheapest.plan) or 0.0]


def _are_the_same(first: list[float], second: list[float]) -> bool:
    return len(first) == len(second) and np.allclose(first, second, rtol=_SAME, atol=0)


def _round_up(ceiling: float) -> float:
    """Return a number of one digit that is a little higher, so that the ceiling adds no rounding of its own."""
    unit = 10.0 ** math.floor(math.log10(ceiling))
    return float(f"{(math.floor(ceiling / unit) + 1) * unit:.1e}")


def _can_count_loads(network: Network, amount: float) -> bool:
    return network.load_size is None or amount <= MOST_LOADS * network.load_size.values.min()


def _require_countable_loads(network: Network, ceiling: float) -> None:
    if not _can_count_loads(network, ceiling):
        assert network.load_size is not None
        raise InputError(
            f"The best plan may move as much as {number(ceiling)} at one site, which is more than {MOST_LOADS:,.0f} "
            f"loads of {number(network.load_size.values.min())}. Write a lower supply or demand, or a larger load_size."
        )
