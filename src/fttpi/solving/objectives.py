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
from fttpi.model.arrays import Indices
from fttpi.model.levels import Levels
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers


@dataclass(frozen=True)
class MostShipped:
    """The greatest total."""


@dataclass(frozen=True)
class ByRank:
    """The greatest total for each rank of destinations in turn."""

    ranks: list[Indices]


@dataclass(frozen=True)
class FairestShares:
    """For each rank in turn, the highest lowest share, then the highest next lowest, and so on."""

    ranks: list[Indices]


@dataclass(frozen=True)
class WorstLevels:
    """The least flow on the worst level in use, then on the next, and so on."""

    count: int | None  # of the levels in use to solve; None for all
    acceptable_ratio: Numbers | None  # the levels up to this one are left to the later objectives


@dataclass(frozen=True)
class LeastMoved:
    """The least amount taken off the routes of an earlier plan."""


@dataclass(frozen=True)
class LeastCost:
    """The least cost."""


@dataclass(frozen=True)
class CostCurve:
    """The least cost at the least bottleneck ratio, and then at each higher ratio that makes it less."""


@dataclass(frozen=True)
class CurvePoint:
    """The least cost within a ratio that some plan keeps to, and then the least bottleneck ratio at that cost."""

    ratio: Numbers


Objective = MostShipped | ByRank | FairestShares | WorstLevels | LeastMoved | LeastCost | CostCurve | CurvePoint


def objectives_of(network: Network, goal: Goal) -> list[Objective]:
    objectives: list[Objective] = []
    if network.sharing.arguments:
        ranks = network.sharing.ranks(network.shape[1])
        objectives.append(FairestShares(ranks) if network.fair_share else ByRank(ranks))
    elif network.allow_shortfall:
        objectives.append(MostShipped())
    if goal.curve:
        return [*objectives, CostCurve() if goal.acceptable_ratio is None else CurvePoint(goal.acceptable_ratio)]
    objectives.append(WorstLevels(goal.levels, goal.acceptable_ratio))
    if network.move_cost is not None:
        objectives.append(LeastMoved())
    return objectives if network.cost is None else [*objectives, LeastCost()]


class NoPlan(Exception):
    """Raised by the first stage. It never reaches the user, who gets an explanation."""

    def __init__(self, duals: Duals) -> None:
        self.duals = duals  # a Farkas certificate


class Stages(Protocol):
    """Each method optimises one objective, and keeps only the plans that tie on it."""

    def ship_most(self) -> None: ...

    def serve_ranks(self, ranks: list[Indices]) -> None: ...

    def share_fairly(self, ranks: list[Indices]) -> None: ...

    def settle_levels(self, objective: WorstLevels) -> None: ...

    def move_least(self) -> None: ...

    def minimise_cost(self) -> None: ...

    def reach_point(self, ratio: Numbers) -> None: ...

    def follow_curve(self) -> Iterator[None]:
        """Pause at each efficient plan."""


def take_in_turn(stages: Stages, objectives: list[Objective]) -> Iterator[None]:
    """Pause at each plan that is an answer: after the last objective, or at every point of a curve."""
    for objective in objectives:
        match objective:
            case MostShipped():
                stages.ship_most()
            case ByRank(ranks):
                stages.serve_ranks(ranks)
            case FairestShares(ranks):
                stages.share_fairly(ranks)
            case WorstLevels():
                stages.settle_levels(objective)
            case LeastMoved():
                stages.move_least()
            case LeastCost():
                stages.minimise_cost()
            case CurvePoint(ratio):
                stages.reach_point(ratio)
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
