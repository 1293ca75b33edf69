"""This module describes one number of a problem that could be eased, and scores what easing it buys."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fttpi.model.arrays import Floats
from fttpi.model.network import Network
from fttpi.model.routes import Routes, Sites
from fttpi.model.rules.rule import Rule

ON_ROUTES = ("actual_time", "capacity", "min_amount")
AT_SOURCES = ("supply", "min_supply")

_NOUNS = {
    "actual_time": "the actual time of",
    "capacity": "the capacity of",
    "min_amount": "the minimum on",
    "supply": "the supply of",
    "demand": "the demand of",
    "min_supply": "the minimum supply of",
    "min_demand": "the minimum demand of",
}

# A gain that is smaller than these shares of the total, or of the bottleneck flow, counts as none.
_SAME_TOTAL = 1e-9
_SAME_FLOW = 1e-6


@dataclass(frozen=True)
class Parameter:
    """A parameter is one number of a problem that a remedy may change, or that has a price."""

    argument: str  # a keyword of `Problem.replace`
    place: int  # a route, a site, or a row of the rule
    now: float  # its value in the problem
    farthest: float  # as far as it may go, or can help
    rule: Rule | None = None  # the rule that it bounds, if any
    beyond: float | None = None  # a value that it must pass

    @property
    def rises(self) -> bool:
        """Return whether the parameter is eased by raising it: its `farthest` value is above its present one."""
        return self.farthest > self.now

    def key(self, network: Network) -> Hashable:
        """Return the key by which `Problem.replace` knows the parameter's route, site or row."""
        if self.rule is not None:
            return self.rule.key(self.place)
        if self.argument in ON_ROUTES:
            return network.route_key(self.place)
        return self._sites(network).names[self.place]

    def subject(self, network: Network) -> str:
        """Return how running text names the parameter, such as "the capacity of A -> X"."""
        if self.rule is not None:
            return self.rule.subject(self.argument, self.place)
        title = network.route_title if self.argument in ON_ROUTES else self._sites(network).title
        return f"{_NOUNS[self.argument]} {title(self.place)}"

    def bounded_quantity(self, routes: Routes) -> tuple[Floats, Floats | None]:
        """Return two weights for each route, which define the quantity that the parameter bounds.

        The quantity is `first @ amounts`, divided by `second @ amounts` unless the second weights are None. A supply,
        for one, has first weights of 1 on its source's routes. The parameter must not be a time, which bounds nothing.
        """
        at = routes.select(np.arange(len(routes)))
        if self.rule is not None:
            return self.rule.bounded_quantity(self.place, at)
        if self.argument in ON_ROUTES:
            place_of_route = at.route
        elif self.argument in AT_SOURCES:
            place_of_route = at.source
        else:
            place_of_route = at.destination
        return 1.0 * (place_of_route == self.place), None

    def change(self, network: Network, value: float) -> dict[str, dict[Any, float]]:
        """Return the keyword arguments of `Problem.replace` that set the parameter to `value`."""
        return {self.argument: {self.key(network): value}}

    def _sites(self, network: Network) -> Sites:
        """Return the sources or the destinations, whichever has the site that this parameter belongs to."""
        return network.sources if self.argument in AT_SOURCES else network.destinations


class ScoreThresholds(NamedTuple):
    """These are the figures that a score must pass to beat another by more than rounding.

    It must have a total above `total`. With an equal total, it must have a ratio below `lower_ratio`, or else a ratio
    up to `tied_ratio` and a flow below `flow`.
    """

    total: float
    lower_ratio: float
    tied_ratio: float
    flow: float


@dataclass(frozen=True)
class Score:
    """A score ranks a solved problem: shipping more is better, then a lower bottleneck ratio, then less flow at it."""

    total: float  # 0 unless the problem allows a shortfall
    ratio: float  # inf if there is no plan
    flow: float

    @property
    def has_plan(self) -> bool:
        return self.ratio < math.inf

    def compared(self, other: Score, same_ratio: float) -> tuple[int, int, int]:
        """Return for the total, the ratio and the flow: -1 if this score is the better, 0 in a tie, and otherwise 1.

        So this score is better overall if the result is less than `TIE`. Ratios tie within the share `same_ratio`.
        """
        return (
            _compare(-self.total, -other.total, _SAME_TOTAL),
            _compare(self.ratio, other.ratio, same_ratio),
            _compare(self.flow, other.flow, _SAME_FLOW),
        )

    def thresholds(self, same_ratio: float) -> ScoreThresholds:
        """Return the total, ratio and flow that another score must pass to be better by more than rounding.

        Ratios tie within the relative tolerance `same_ratio`.
        """
        return ScoreThresholds(
            total=self.total * (1 + _SAME_TOTAL),
            lower_ratio=self.ratio * (1 - same_ratio),
            tied_ratio=self.ratio * (1 + same_ratio),
            flow=self.flow * (1 - _SAME_FLOW),
        )


NO_PLAN = Score(total=0.0, ratio=math.inf, flow=0.0)
TIE = 0, 0, 0  # what `Score.compared` returns for equal scores


@dataclass(frozen=True)
class Move:
    """A move sets one parameter to a new value, and has the score of the problem that results."""

    parameter: Parameter
    value: float
    score: Score


def _compare(ours: float, theirs: float, tolerance: float) -> int:
    """Return 0 if two figures are within a relative tolerance. Otherwise return -1 if ours is lower, or else 1."""
    if math.isclose(ours, theirs, rel_tol=tolerance):
        return 0
    return -1 if ours < theirs else 1
