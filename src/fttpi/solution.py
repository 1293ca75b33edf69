"""What `solve` returns."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any

import numpy as np

from fttpi.checking.profile import Profile, concentrations, total
from fttpi.model.arrays import Floats, Record
from fttpi.model.certificate import Certificate, ExactPlan
from fttpi.problem import Problem, data_of
from fttpi.report.notebook import as_html
from fttpi.report.text import as_text

if TYPE_CHECKING:
    from fttpi.paper.trace import Iterate


class Status(str, Enum):
    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    HEURISTIC = "heuristic"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Record):
    """A feasible plan and its true figures.

    Attributes:
        plan: read-only M x N amounts. An unused route is exactly 0.
        profile: (ratio, flow) for each level that the plan uses, worst first.
        bottleneck_routes: the (source, destination) pairs in use at the worst ratio.
        proven_levels: how many leading entries of `profile` are optimal.
        certificate: proves the bottleneck ratio and flow, once they are settled.
        exact: with `exact=True`, the plan as integers over one denominator.
        trace: with `method="paper"`, one record for each iterate.
    """

    problem: Problem
    plan: Floats
    profile: Profile
    bottleneck_routes: tuple[tuple[Hashable, Hashable], ...]
    status: Status
    proven_levels: int
    pivots: int
    certificate: Certificate | None = None
    exact: ExactPlan | None = None
    trace: tuple[Iterate, ...] | None = None

    @property
    def bottleneck_ratio(self) -> float:
        return self.profile[0][0] if self.profile else 0.0

    @property
    def bottleneck_flow(self) -> float:
        return self.profile[0][1] if self.profile else 0.0

    @property
    def concentration(self) -> dict[str, Floats]:
        """For each impurity, the average that each destination receives; 0 where nothing arrives."""
        return concentrations(data_of(self.problem), self.plan)

    @property
    def cost(self) -> float | None:
        """The plan's total cost, or None for a problem without costs."""
        cost, used = self.problem.cost, self.plan > 0
        return None if cost is None else total([a * b for a, b in zip(cost[used].tolist(), self.plan[used].tolist())])

    def shipments(self) -> list[dict[str, Any]]:
        """One dict for each route in use, by source and then destination, ready for `pandas.DataFrame`."""
        problem, worst = self.problem, set(self.bottleneck_routes)
        data, standard = data_of(problem), problem.standard_time
        rows = []
        for i, j in np.argwhere(self.plan > 0).tolist():
            source, destination, amount = problem.sources[i], problem.destinations[j], float(self.plan[i, j])
            row = {
                "source": source,
                "destination": destination,
                "amount": amount,
                "ratio": data.ratio(i * data.shape[1] + j),
                "actual_time": float(problem.actual_time[i, j]),
                "standard_time": float(standard[i, j]),
                "bottleneck": (source, destination) in worst,
            }
            rows.append(row if problem.cost is None else {**row, "cost": amount * float(problem.cost[i, j])})
        return rows

    def __str__(self) -> str:
        return as_text(self)

    def __repr__(self) -> str:
        return (
            f"<Solution: {self.status}, bottleneck ratio {self.bottleneck_ratio:.6g}, flow {self.bottleneck_flow:.6g}>"
        )

    def _repr_html_(self) -> str:
        return as_html(self)
