"""This module says what a solve optimises, and in which order.

Each objective is optimised among the plans that tie on all the earlier ones. The continuous solve and the search both
follow `optimise_in_order`, and differ only in the `Stages` that optimise one objective.
"""

from __future__ import annotations

from bisect import bisect_left
from typing import Protocol

from fttpi.model.answer import Goal
from fttpi.model.arrays import Indices
from fttpi.model.levels import Levels
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers


def optimise_in_order(stages: Stages, network: Network, goal: Goal) -> None:
    """Optimise the goal's objectives one after another. For a trade-off, stop at its first point."""
    # In a shortage, what is delivered comes before everything else.
    if network.sharing.arguments:
        stages.serve_ranks(network.sharing.ranks(network.shape[1]))
    elif network.allow_shortfall:
        stages.ship_most()

    # A trade-off weighs the cost against the bottleneck ratio, in place of the objectives below.
    if goal.curve:
        if goal.acceptable_ratio is None:
            stages.reach_first_point()
        else:
            stages.reach_point_within(goal.acceptable_ratio)
        return

    stages.settle_levels()
    if network.move_cost is not None:
        stages.move_least(network.move_cost)
    if network.cost is not None:
        stages.minimise_cost()


class Stages(Protocol):
    """Each method optimises one objective, and keeps only the plans that tie on it."""

    def ship_most(self) -> None:
        """Maximise the total that is shipped."""

    def serve_ranks(self, ranks: list[Indices]) -> None:
        """Give each rank of destinations in turn its greatest total or, under `fair_share`, its fair shares."""

    def settle_levels(self) -> None:
        """Minimise the flow on the worst level in use, then on the next, for as many levels as the goal asks."""

    def move_least(self, move_cost: Numbers) -> None:
        """Minimise the amount that is taken off a kept plan, which `move_cost` states as a cost on each route."""

    def minimise_cost(self) -> None:
        """Minimise the problem's cost."""

    def reach_first_point(self) -> None:
        """Minimise the bottleneck ratio, and then the cost. That gives the first point of a trade-off."""

    def reach_next_point(self) -> bool:
        """Move to the cheapest plan at the next ratio that lowers the cost. Return False if no ratio does."""

    def reach_point_within(self, ratio: Numbers) -> None:
        """Minimise the cost within a ratio that some plan keeps to, and then the bottleneck ratio at that cost."""


class NoPlan(Exception):
    """A continuous problem has no plan. This never reaches the user, who gets an `InfeasibleError`."""

    def __init__(self, duals: Duals) -> None:
        self.duals = duals  # a Farkas certificate


def instant_levels(network: Network, levels: Levels) -> int:
    """Return how many levels have the ratio 0, which is either 1 or 0.

    A plan that uses only such a level is as fast as one that ships nothing, so a trade-off never needs to empty it.
    """
    return int(levels.count > 0 and network.level_ratio(levels, level=0) == 0)


def accepted_levels(
    network: Network, levels: Levels, acceptable: Numbers | None, to_the_last_digit: bool = False
) -> int:
    """Return how many of the fastest levels are within the `acceptable` ratio, or 0 if there is no such ratio.

    A ratio that passes it only by rounding counts as within it, unless they are compared `to_the_last_digit`.
    """
    if acceptable is None:
        return 0
    highest_ratio = float(acceptable.values)

    def is_too_slow(level: int) -> bool:
        """Return whether a level's ratio is above the acceptable one."""
        route = levels.first_route(level)
        if not to_the_last_digit:
            return network.is_slower(route, acceptable)
        # Floats decide if they differ, or if the acceptable ratio carries rounding and so has no exact value.
        if acceptable.rounding or network.ratio(route) != highest_ratio:
            return network.ratio(route) > highest_ratio
        # The two are the same float, so only their exact quotients can tell them apart.
        route_top, route_bottom = network.exact_ratio(route)
        acceptable_top, acceptable_bottom = acceptable.quotient(0)
        return route_top * acceptable_bottom > acceptable_top * route_bottom

    # The levels rise in ratio, so the index of the first that is too slow is the count of those that are not.
    return bisect_left(range(levels.count), True, key=is_too_slow)
