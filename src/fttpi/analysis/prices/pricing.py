"""This module decides whether a solution has prices, and gets the optimal duals from which they are found.

A shadow price is a derivative of the optimal value of one linear program. Here that program is "the least cost on the
routes within a ratio". So a solution has prices only if it is continuous, and no other objective came before its cost.

A solve does not keep the duals of the cost, so that those who never ask for prices pay nothing for them. They are
found on demand, by solving again from the plan.
"""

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
from fttpi.model.tolerances import FLOAT64_EPS, PROOF_SLACK
from fttpi.solving.solver import Solver

_WITHIN_A_RATIO = "Solve with an acceptable_ratio that can be met, such as inf, or take a point of tradeoff."

# A printout finds the prices unasked only if the problem has at most this many routes, and this many rows.
_QUICK_ROUTES = 2_500
_QUICK_ROWS = 200


@dataclass(frozen=True)
class Pricing:
    """A pricing holds the parts of a solution that its prices depend on, and finds those prices at most once."""

    network: Network
    plan: Plan
    goal: Goal | None  # None if the solution does not say what was asked for
    status: Status
    solved_levels: int
    ratio: float  # the plan's bottleneck ratio
    exact: bool  # whether to solve in integers

    @property
    def obstacle(self) -> str | None:
        """Return a message that says why the solution has no prices and how to get them, or None if it has prices."""
        network = self.network
        goal = self.goal
        if network.cost is None:
            return "prices needs costs, but the problem's cost is None. Build it with cost=."
        if network.discrete_arguments:
            stated = " and ".join(network.discrete_arguments)
            removed = ", ".join(f"{name}=None" for name in network.discrete_arguments)
            return (
                f"With {stated} the cost moves in jumps, so a small change has no price. "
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
        met_the_acceptable_ratio = goal.acceptable_ratio is not None and not self.solved_levels
        if goal.curve or met_the_acceptable_ratio:  # No level was solved before the cost.
            return None
        cause = "The levels" if goal.acceptable_ratio is None else "acceptable_ratio was missed. The levels above it"
        return (
            f"{cause} were solved before the cost, so a change has no price. {_WITHIN_A_RATIO} "
            "The least that can be met is this solution's bottleneck_ratio."
        )

    @cached_property
    def is_quick(self) -> bool:
        """Return whether a printout can show the prices: the problem is small, and finding them raises no error."""
        if len(self.network.routes) > _QUICK_ROUTES or self.network.model.row_count > _QUICK_ROWS:
            return False
        try:
            _ = self.prices
        except FttpiError:
            return False
        return True

    @cached_property
    def prices(self) -> tuple[Price, ...]:
        """Return the price of each binding number, or raise an `InputError` that says why the solution has none."""
        obstacle = self.obstacle
        if obstacle:
            raise InputError(obstacle)
        if not self.network.amounts.total:
            # One side has nothing to move. The model then bounds both sides by 0, and not by the stated numbers.
            return ()
        with np.errstate(all="ignore"):
            return tuple(prices_of(self.network, self._solve_with_certificate()))

    def _solve_with_certificate(self) -> Answer:
        """Solve for the least cost again, starting from the plan, and return an answer that has the cost's duals.

        Raises:
            InputError: if that solve shows that the plan is not the cheapest within its ratio.
        """
        network = self.network
        assert self.goal is not None and network.cost is not None
        # A point of a trade-off is the cheapest plan within its own ratio.
        ratio = Numbers(np.array(self.ratio), FLOAT64_EPS) if self.goal.curve else self.goal.acceptable_ratio
        goal = Goal(acceptable_ratio=ratio, certify=True)
        answer = Solver(network, goal, self.exact, Monitor(), start=self.plan).solve()
        # A proven level means that the ratio was missed, so that a level was solved before the cost.
        if not isinstance(answer, Answer) or answer.proven_levels or self._differs_in_cost(answer.plan):
            raise InputError("This plan is not the cheapest within its ratio, so it has no prices. Solve again.")
        return answer

    def _differs_in_cost(self, other_plan: Plan) -> bool:
        """Return whether another plan's cost differs from that of the solution's plan by more than rounding."""
        network = self.network
        assert network.cost is not None
        size_of_terms = float(np.abs(network.cost.at(self.plan.route) * self.plan.amount).sum())
        difference = (cost_of(network, other_plan) or 0) - (cost_of(network, self.plan) or 0)
        return abs(difference) > PROOF_SLACK * size_of_terms
