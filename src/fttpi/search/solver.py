"""This module solves a problem with loads or switches: first its rounded problem, and then each objective by search."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from fttpi.checking.audit import audit
from fttpi.core.monitor import Monitor
from fttpi.model.answer import Answer, Goal, Status
from fttpi.model.loads import Loads
from fttpi.model.plan import Plan
from fttpi.model.proof import Proof
from fttpi.search.incumbent import Incumbent
from fttpi.search.relax_and_round import on_all_routes, solve_subproblem
from fttpi.search.stages import NoWholePlan, SearchStages
from fttpi.solving.objectives import NoPlan, accepted_levels, optimise_in_order


class DiscreteSolver:
    """A discrete solver works on one problem with loads or switches, and one goal.

    Its methods raise `OutOfTime` when the time is up. They expect numpy's floating-point warnings to be off.
    """

    def __init__(self, loads: Loads, goal: Goal, monitor: Monitor, start: Plan | None = None) -> None:
        """Take `start` as the first incumbent, if it is feasible. The `loads` must not be `is_impossible`."""
        network = loads.network
        self._loads = loads
        self._goal = goal
        self._monitor = monitor
        self._start = start
        self._proof: Proof | None = None  # of the rounded problem's bottleneck
        accepted = accepted_levels(network, network.levels, goal.acceptable_ratio)
        levels_to_solve = 1 if goal.curve else goal.levels
        self._incumbent = Incumbent(loads, accepted, levels_to_solve, monitor)
        if start is not None:
            self._incumbent.offer(on_all_routes(start, network))

    @property
    def has_whole_vertices(self) -> bool:
        """Return whether the rounded problem is a network flow in loads of one size, so that every vertex is whole."""
        return bool(self._loads.common_size) and not self._loads.network.rules

    def answer_if_whole(self, rounded: Answer) -> Answer | None:
        """Return the rounded problem's answer as the problem's own if its plan is a whole plan, or else None.

        Such a plan is also offered to the incumbent, which checks it against the loads and the switches.
        """
        incumbent = self._incumbent
        amounts = on_all_routes(rounded.plan, self._loads.network)
        is_whole = np.allclose(incumbent.snapped_to_loads(amounts), amounts, rtol=0, atol=incumbent.residue)
        if is_whole and incumbent.offer(amounts):
            return self._with_incumbent_plan(rounded)
        return None

    def solve(self) -> Answer:
        """Return the best plan that the search finds, or raise `NoWholePlan`. For a trade-off, stop at one point.

        The rounded problem's bottleneck is solved first. It gives the search a lower bound and a plan to start from,
        and its proof may prove the whole plan too.
        """
        goal, stages = self._goal, self._stages
        self._monitor.enter("feasibility")
        without_costs = replace(self._loads.rounded_network, cost=None, move_cost=None)
        bottleneck_alone = Goal(levels=1, acceptable_ratio=goal.acceptable_ratio)
        rounded = solve_subproblem(without_costs, bottleneck_alone, self._monitor, self._start)
        if isinstance(rounded, NoPlan):
            raise NoWholePlan(rounded.duals)
        if not goal.curve:
            self._proof = rounded.proof
        stages.begin(rounded)
        optimise_in_order(stages, self._loads.network, goal)
        return self._finished_answer()

    def points(self) -> Iterator[Answer]:
        """Yield the efficient plans of a trade-off, fastest first, or raise `NoWholePlan`.

        It turns numpy's warnings off by itself, a point at a time, so that they stay on in the caller's own code.
        """
        with np.errstate(all="ignore"):
            point = self.solve()
        while True:
            yield point
            with np.errstate(all="ignore"):
                if not self._stages.reach_next_point():
                    return
                point = self._finished_answer()

    def best_so_far(self) -> Answer | None:
        """Return the incumbent after time has run out, or None if there is none."""
        if self._incumbent.amounts is None:
            return None
        return self._answer(Status.TIME_LIMIT)

    @cached_property
    def _stages(self) -> SearchStages:
        return SearchStages(self._loads, self._goal, self._incumbent, self._monitor)

    def _finished_answer(self) -> Answer:
        return self._answer(Status.OPTIMAL if self._stages.is_proven else Status.HEURISTIC)

    def _answer(self, status: Status) -> Answer:
        """Return the incumbent, with all that the search has proven about it."""
        claims = Answer(
            self._incumbent.plan,
            profile=(),
            bottleneck_routes=np.zeros(0, np.intp),
            status=status,
            proven_levels=self._stages.proven_levels,
            lower_bound=self._monitor.lower_bound,
            proof=self._proof,
            cost_bound=None if self._loads.network.cost is None else self._stages.cost_bound,
        )
        return self._with_incumbent_plan(claims)

    def _with_incumbent_plan(self, claims: Answer) -> Answer:
        """Return an answer with the incumbent's plan and the checker's figures for it, and otherwise as in `claims`.

        The proof is the rounded problem's, so it is kept only if it proves the incumbent's bottleneck too.
        """
        plan = self._incumbent.plan
        findings = audit(self._loads.network, plan, claims.proof)
        answer = replace(claims, plan=plan, profile=findings.profile, bottleneck_routes=findings.bottleneck_routes)
        lower_bound = answer.ratio if answer.proven_levels else min(claims.lower_bound, answer.ratio)
        proof = claims.proof if findings.optimal else None
        return replace(answer, lower_bound=lower_bound, proof=proof, pivots=self._monitor.pivots)
