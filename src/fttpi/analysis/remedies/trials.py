"""Solve the bottleneck of a changed problem, from a basis in hand."""

from __future__ import annotations

from dataclasses import dataclass, replace

from fttpi.core.monitor import Monitor
from fttpi.model.answer import Answer, Goal
from fttpi.model.certificate import Certificate
from fttpi.model.network import Network
from fttpi.model.parameter import NO_PLAN, Score
from fttpi.model.plan import Plan
from fttpi.solving.engines import BOTTLENECK_STAGE, Hints
from fttpi.solving.solver import Solver

BOTTLENECK = Goal(levels=1)


@dataclass(frozen=True)
class Solved:
    network: Network  # without its costs, which play no part
    score: Score
    certificate: Certificate | None
    bases: Hints
    plan: Plan | None

    @property
    def start(self) -> Hints:
        """For a problem that is nearly the same. A plan gives its basis too, but is dropped if that proves slow."""
        return self.bases if self.plan is None else self.bases | {BOTTLENECK_STAGE: self.plan}


def solved(network: Network, monitor: Monitor, start: Hints | None = None) -> Solved:
    network = replace(network, cost=None)
    solver = Solver(network, BOTTLENECK, exact=False, monitor=monitor.aside(), start=start)
    outcome = solver.solve()
    bases = solver.engines.final_bases()
    if not isinstance(outcome, Answer):
        return Solved(network, NO_PLAN, Certificate.of(outcome.duals, network), bases, None)
    total = float(outcome.plan.amount.sum()) if network.allow_shortfall else 0.0
    score = Score(total, *(outcome.profile[0] if outcome.profile else (0.0, 0.0)))
    return Solved(network, score, outcome.certificate, bases, outcome.plan)
