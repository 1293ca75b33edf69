"""This module runs a trial, which evaluates the parametric problem at one value of one parameter.

A trial solves only for the bottleneck, in floats. The problems of two trials differ in a number or two, so each starts
warm from the basis or the plan of another.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from fttpi.core.monitor import Monitor
from fttpi.model.answer import Answer, Goal
from fttpi.model.network import Network
from fttpi.model.parameter import NO_PLAN, Score
from fttpi.model.plan import Plan
from fttpi.model.proof import Proof
from fttpi.solving.engines import BOTTLENECK_STAGE, Hints
from fttpi.solving.solver import Solver

BOTTLENECK_ONLY = Goal(levels=1)


@dataclass(frozen=True)
class TrialResult:
    """A trial's result holds the problem that was solved, its score, and what later trials can learn or start from."""

    network: Network  # without its costs, which play no part
    score: Score
    proof: Proof | None  # It proves the score, or that there is no plan.
    bases: Hints  # the final basis of each stage
    plan: Plan | None

    @property
    def start(self) -> Hints:
        """Return a warm start for a problem that is nearly the same.

        The plan, if there is one, stands in for the bottleneck's basis. It leads to that basis too, but the solver may
        drop a plan if starting from it proves slow.
        """
        if self.plan is None:
            return self.bases
        return self.bases | {BOTTLENECK_STAGE: self.plan}


def run_trial(network: Network, monitor: Monitor, start: Hints | None = None) -> TrialResult:
    """Solve a problem for its bottleneck alone, and return the result. With no plan, the score is `NO_PLAN`."""
    network = replace(network, cost=None)
    solver = Solver(network, BOTTLENECK_ONLY, exact=False, monitor=monitor.for_inner_solve(), start=start)
    outcome = solver.solve()
    bases = solver.engines.final_bases()
    if not isinstance(outcome, Answer):
        return TrialResult(network, NO_PLAN, Proof(outcome.duals), bases, plan=None)
    total = float(outcome.plan.amount.sum()) if network.allow_shortfall else 0.0
    ratio, flow = outcome.profile[0] if outcome.profile else (0.0, 0.0)
    return TrialResult(network, Score(total, ratio, flow), outcome.proof, bases, outcome.plan)


def compared_without_flow(score: Score, other: Score, same_ratio: float) -> int:
    """Return -1 if `score` is the better by its total and then its ratio, 0 if both of those tie, and otherwise 1."""
    by_total, by_ratio, _ = score.compared(other, same_ratio)
    return by_total or by_ratio
