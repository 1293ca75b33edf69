"""This module holds the records of what a solve is asked for, how it is going, and what it finds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

from fttpi.model.arrays import Indices
from fttpi.model.numbers import Numbers
from fttpi.model.plan import EarlierPlan, ExactPlan, Plan, Profile
from fttpi.model.proof import Proof


class Status(str, Enum):
    """A status says whether a plan is proven optimal, is the best when time ran out, or is merely unproven."""

    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    HEURISTIC = "heuristic"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True)
class Goal:
    """A goal holds the options that say what a solve must optimise, and how much of that it must prove."""

    levels: int | None = None  # how many of the levels in use to solve; None for all
    acceptable_ratio: Numbers | None = None  # the ratio up to which the levels are left to the cost
    certify: bool = False  # whether to keep the proof of every level, and of the cost
    gap: float | None = None  # the share within which a search must prove the cost; None for a bounded effort
    keep: EarlierPlan | None = None  # the plan to take the least amount off, after the levels
    curve: bool = False  # whether this is a trade-off; with an acceptable ratio, only its last point within that
    ceiling: float = math.inf  # the working ceiling of a search


@dataclass(frozen=True)
class Progress:
    """This record says where a solve stands. The optimal bottleneck ratio lies between the two bounds."""

    phase: str  # "start", "feasibility", "total", "levels", "cost", "exact", "paper", "conflict" or "done"
    lower_bound: float
    upper_bound: float  # inf until there is a feasible plan
    levels_settled: int
    pivots: int
    seconds: float


@dataclass(frozen=True)
class Answer:
    """An answer is a plan that has passed the checker, with its true figures and what is proven of it."""

    plan: Plan
    profile: Profile
    bottleneck_routes: Indices
    status: Status
    proven_levels: int = 0  # how many leading entries of the profile are optimal
    pivots: int = 0
    lower_bound: float = 0.0  # a bottleneck ratio that no plan can beat
    proof: Proof | None = None
    exact: ExactPlan | None = None  # with `exact=True`: the plan in integers
    cost_bound: float | None = None  # from a search: a cost that no plan tying on the proven levels can beat

    @property
    def ratio(self) -> float:
        """Return the bottleneck ratio, which is 0 for a plan that ships nothing."""
        return self.profile[0][0] if self.profile else 0.0
