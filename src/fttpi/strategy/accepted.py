"""Which levels an `acceptable_ratio` leaves to the cost."""

from __future__ import annotations

from bisect import bisect_left

from fttpi.model.answer import Goal
from fttpi.model.levels import Levels
from fttpi.model.network import Network


def accepted_levels(network: Network, levels: Levels, goal: Goal, to_the_last_digit: bool = False) -> int:
    """How many, from the fastest."""
    acceptable = goal.acceptable_ratio
    if acceptable is None:
        return 0
    most = float(acceptable.values)

    def is_too_slow(level: int) -> bool:
        route = levels.first_route(level)
        if not to_the_last_digit:
            return network.is_slower(route, acceptable)
        if acceptable.rounding or network.ratio(route) != most:
            return network.ratio(route) > most
        (top, bottom), (over, under) = network.exact_ratio(route), acceptable.quotient(0)
        return top * under > over * bottom

    return bisect_left(range(levels.count), True, key=is_too_slow)
