"""What a solve is asked for, how it is going, and what it finds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

from fttpi.model.arrays import Indices
from fttpi.model.certificate import Certificate
from fttpi.model.numbers import Numbers
from fttpi.model.plan import EarlierPlan, ExactPlan, Plan, Profile


class Status(str, Enum):
    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    HEURISTIC = "heuristic"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True)
class Goal:
    levels: int | None = None  # how many of the levels in use to solve; None for all
    acceptable_ratio: Numbers | None = None  # the levels up to this one are left to cost
    certify: bool = False  # keep the multipliers of every level, and of the cost
    gap: float | None = None  # search until the cost is proven within this share; None for a bounded effort
    keep: EarlierPlan | None = None  # after the levels, take the least amount off this plan's routes
    curve: bool = False  # trade the cost against the bottleneck, in place of the levels; at one ratio, if one is given
    ceiling: float = math.inf  # a search lets no site move more; see `search/ceiling.py`


@dataclass(frozen=True)
class Progress:
    """Where a solve stands. The optimal bottleneck ratio lies between the two bounds."""

    phase: str  # "start", "feasibility", "total", "levels", "cost", "exact", "paper", "conflict" or "done"
    lower_bound: float
    upper_bound: float  # inf until there is a feasible plan
    levels_settled: int
    pivots: int
    seconds: float


@dataclass(frozen=True)
class Answer:
    """A plan that has passed its check, with its true figures."""

    plan: Plan
    profile: Profile
    bottleneck_routes: Indices
    status: Status
    proven_levels: int = 0
    pivots: int = 0
    lower_bound: float = 0.0
    certificate: Certificate | None = None
    exact: ExactPlan | None = None
    cost_bound: float | None = None  # from a search; no plan that ties on the proven levels costs less

    @property
    def ratio(self) -> float:
        return self.profile[0][0] if self.profile else 0.0
