"""One number of a problem that could be eased, and what easing it buys."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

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
_SAME_TOTAL, _SAME_FLOW = 1e-9, 1e-6  # relative; a smaller gain is none


@dataclass(frozen=True)
class Parameter:
    argument: str  # a keyword of `Problem.replace`
    place: int  # a route, a site, or a row of the rule
    now: float
    farthest: float  # as far as it may go, or can help
    rule: Rule | None = None
    beyond: float | None = None  # a value that it must pass

    @property
    def rises(self) -> bool:
        return self.farthest > self.now

    def key(self, network: Network) -> Hashable:
        if self.rule is not None:
            return self.rule.key(self.place)
        if self.argument in ON_ROUTES:
            return network.route_key(self.place)
        return self._sites(network).names[self.place]

    def subject(self, network: Network) -> str:
        """In running text."""
        if self.rule is not None:
            return self.rule.subject(self.argument, self.place)
        title = network.route_title if self.argument in ON_ROUTES else self._sites(network).title
        return f"{_NOUNS[self.argument]} {title(self.place)}"

    def bounded_quantity(self, routes: Routes) -> tuple[Floats, Floats | None]:
        """As in `Rule`, on all the routes. A time bounds nothing."""
        at = routes.select(np.arange(len(routes)))
        if self.rule is not None:
            return self.rule.bounded_quantity(self.place, at)
        places = (
            at.route if self.argument in ON_ROUTES else at.source if self.argument in AT_SOURCES else at.destination
        )
        return 1.0 * (places == self.place), None

    def change(self, network: Network, value: float) -> dict[str, dict[Any, float]]:
        return {self.argument: {self.key(network): value}}

    def _sites(self, network: Network) -> Sites:
        return network.sources if self.argument in AT_SOURCES else network.destinations


@dataclass(frozen=True)
class Score:
    """Of a solved problem. Shipping more is better, then a lower ratio, then less flow at it."""

    total: float  # 0 unless the problem allows a shortfall
    ratio: float  # inf if there is no plan
    flow: float

    @property
    def has_plan(self) -> bool:
        return self.ratio < math.inf

    def compared(self, other: Score, same_ratio: float) -> tuple[int, int, int]:
        """For each figure in turn: -1 if this one is better, 0 in a tie, 1 if it is worse."""
        return (
            _order(-self.total, -other.total, _SAME_TOTAL),
            _order(self.ratio, other.ratio, same_ratio),
            _order(self.flow, other.flow, _SAME_FLOW),
        )

    def to_beat(self, same_ratio: float) -> tuple[float, float, float, float]:
        """A better score has a total above the first figure; or else a ratio below the second; or else a ratio
        up to the third, with a flow below the fourth."""
        ratios = self.ratio * (1 - same_ratio), self.ratio * (1 + same_ratio)
        return self.total * (1 + _SAME_TOTAL), *ratios, self.flow * (1 - _SAME_FLOW)


NO_PLAN = Score(0.0, math.inf, 0.0)
TIE = 0, 0, 0


@dataclass(frozen=True)
class Move:
    parameter: Parameter
    value: float
    score: Score


def _order(ours: float, theirs: float, tolerance: float) -> int:
    return 0 if math.isclose(ours, theirs, rel_tol=tolerance) else -1 if ours < theirs else 1
