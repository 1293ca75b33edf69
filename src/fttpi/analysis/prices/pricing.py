"""Which solutions have prices, and the solve that gives the duals for them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fttpi.analysis.prices.slopes import prices_of
from fttpi.checking.figures import cost_of
from fttpi.core.monitor import Monitor
from fttpi.model.answer import Answer, Goal, Status
from fttpi.model.errors import FttpiError, InputError
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.plan import Plan
from fttpi.model.price import Price
from fttpi.model.tolerances import DOUBLE, PROOF_SLACK
from fttpi.solving.solver import Solver

_WITHIN_A_RATIO = "Solve with an acceptable_ratio that can be met, such as inf, or take a point of tradeoff."
_QUICK_ROUTES, _QUICK_ROWS = 2_500, 200


@dataclass(frozen=True)
class Pricing:
    """A solution, as far as its prices depend on it."""

    network: Network
    plan: Plan
    goal: Goal | None  # None if the solution does not say what was asked for
    status: Status
    solved_levels: int
    ratio: float
    exact: bool

    @property
    def obstacle(self) -> str | None:
        """Why there are no prices, and how to get them."""
        network, goal = self.network, self.goal
        if network.cost is None:
            return "prices needs costs, but the problem's cost is None. Build it with cost=."
        if arguments := network.discrete_arguments:
            removed = ", ".join(f"{name}=None" for name in arguments)
            return (
                f"With {' and '.join(arguments)} the cost moves in jumps, so a small change has no price. "
                f"The prices of the continuous problem, problem.replace({removed}), are a guide."
            )
        if network.allow_shortfall:
            return (
                "With allow_shortfall, what is shipped comes before the cost, so a change has no price. "
                "Turn it off, and state the least that each destination takes as min_demand."
            )
        if goal is None:
            return (
                "This solution does not say within what ratio its cost is least: it was stored, built by hand, "
                f"or found by method='paper'. {_WITHIN_A_RATIO}"
            )
        if goal.keep is not None:
            return (
                "With keep, the amount moved comes before the cost, so a change has no price. "
                f"Leave keep out. {_WITHIN_A_RATIO}"
            )
        if self.status != Status.OPTIMAL:
            return f"The status is '{self.status}', but prices needs the least cost. Solve again with more time."
        if goal.curve or (goal.acceptable_ratio is not None and not self.solved_levels):
            return None
        cause = "The levels" if goal.acceptable_ratio is None else "acceptable_ratio was missed. The levels above it"
        return (
            f"{cause} were solved before the cost, so a change has no price. {_WITHIN_A_RATIO} "
            "The least that can be met is this solution's bottleneck_ratio."
        )

    @cached_property
    def is_quick(self) -> bool:
        if len(self.network.routes) > _QUICK_ROUTES or self.network.model.rows > _QUICK_ROWS:
            return False
        try:
            _ = self.prices
        except FttpiError:
            return False
        return True

    @cached_property
    def prices(self) -> list[Price]:
        if obstacle := self.obstacle:
            raise InputError(obstacle)
        if not self.network.amounts.total:  # one side has nothing, which the model writes as bounds of 0 on both
            return []
        with np.errstate(all="ignore"):
            return prices_of(self.network, self._certified())

    def _certified(self) -> Answer:
        """The same solve again, from the plan, keeping the duals of the cost."""
        network = self.network
        assert self.goal is not None and network.cost is not None
        ratio = Numbers(np.array(self.ratio), DOUBLE) if self.goal.curve else self.goal.acceptable_ratio
        goal = Goal(acceptable_ratio=ratio, certify=True)
        answer = Solver(network, goal, self.exact, Monitor(), start=self.plan).solve()
        terms = float(np.abs(network.cost.at(self.plan.route) * self.plan.amount).sum())
        if (
            not isinstance(answer, Answer)
            or answer.proven_levels
            or abs((cost_of(network, answer.plan) or 0) - (cost_of(network, self.plan) or 0)) > PROOF_SLACK * terms
        ):
            raise InputError("This plan is not the cheapest within its ratio, so it has no prices. Solve again.")
        return answer
