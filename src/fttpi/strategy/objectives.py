"""What a solve optimises, in order. Each objective is optimised among the plans that tie on all the earlier ones.

`take_in_turn` is the one sequence that `solve`, `tradeoff` and whole loads all follow. They differ in their list of
objectives, and in the `Stages` that optimise one.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from fttpi.model.answer import Goal
from fttpi.model.levels import Levels
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers


@dataclass(frozen=True)
class MostShipped:
    """The greatest total."""


@dataclass(frozen=True)
class WorstLevels:
    """The least flow on the worst level in use, then on the next, and so on."""

    count: int | None  # of the levels in use to solve; None for all
    acceptable_ratio: Numbers | None  # the levels up to this one are left to the later objectives
    then_cost: bool


@dataclass(frozen=True)
class LeastCost:
    """The least cost."""


@dataclass(frozen=True)
class CostCurve:
    """The least cost at the least bottleneck ratio, and then at each higher ratio that makes it less."""


Objective = MostShipped | WorstLevels | LeastCost | CostCurve


def objectives_of(network: Network, goal: Goal) -> list[Objective]:
    first: list[Objective] = [MostShipped()] if network.allow_shortfall else []
    if goal.curve:
        return [*first, CostCurve()]
    has_cost = network.cost is not None
    return [*first, WorstLevels(goal.levels, goal.acceptable_ratio, has_cost), *([LeastCost()] if has_cost else [])]


class NoPlan(Exception):
    """Raised by the first stage. It never reaches the user, who gets an explanation."""

    def __init__(self, duals: Duals) -> None:
        self.duals = duals  # a Farkas certificate


class Stages(Protocol):
    """Each method optimises one objective, and keeps only the plans that tie on it."""

    def ship_most(self) -> None: ...

    def settle_levels(self, objective: WorstLevels) -> None: ...

    def minimise_cost(self) -> None: ...

    def follow_curve(self) -> Iterator[None]:
        """Pause at each efficient plan."""


def take_in_turn(stages: Stages, objectives: list[Objective]) -> Iterator[None]:
    """Pause at each plan that is an answer: after the last objective, or at every point of a curve."""
    for objective in objectives:
        match objective:
            case MostShipped():
                stages.ship_most()
            case WorstLevels():
                stages.settle_levels(objective)
            case LeastCost():
                stages.minimise_cost()
            case CostCurve():
                yield from stages.follow_curve()
                return
    yield


def instant_levels(network: Network, levels: Levels) -> int:
    """1 if the fastest level has the ratio 0, which ties with shipping nothing; otherwise 0."""
    return int(levels.count > 0 and network.level_ratio(levels, 0) == 0)


def accepted_levels(
    network: Network, levels: Levels, acceptable: Numbers | None, to_the_last_digit: bool = False
) -> int:
    """How many levels, from the fastest, are within an acceptable ratio."""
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
