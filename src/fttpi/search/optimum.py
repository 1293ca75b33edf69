"""A problem with loads or switches, from end to end."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fttpi.analysis.conflicts.discrete import no_whole_plan
from fttpi.checking.audit import audit
from fttpi.core.monitor import Monitor, OutOfTime
from fttpi.model.answer import Answer, Goal, Status
from fttpi.model.certificate import duals_of
from fttpi.model.errors import InfeasibleError, TimeLimitError
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.search.guide import on_all_routes, relaxed
from fttpi.search.incumbent import Incumbent
from fttpi.search.stages import NoWholePlan, Stages
from fttpi.solving.objectives import accepted_levels, objectives_of, take_in_turn
from fttpi.solving.optimum import optimum, out_of_time


def searched(network: Network, goal: Goal, monitor: Monitor, start: Plan | None = None) -> Iterator[Answer]:
    """One answer, or the points of a curve."""
    answers = _answers(network, goal, monitor, start)
    while True:
        with np.errstate(all="ignore"):  # not around the yield, where it would reach the caller
            answer = next(answers, None)
        if answer is None:
            return
        yield answer


def _answers(network: Network, goal: Goal, monitor: Monitor, start: Plan | None) -> Iterator[Answer]:
    loads = Loads(network, goal.ceiling)
    if loads.is_impossible:
        raise no_whole_plan(loads, None, monitor)
    accepted = accepted_levels(network, network.levels, goal.acceptable_ratio)
    incumbent = Incumbent(loads, accepted, 1 if goal.curve else goal.levels, monitor)
    if start is not None:
        incumbent.offer(on_all_routes(start, network))
    is_a_flow = loads.one_size and not network.rules and not goal.curve
    if is_a_flow and (answer := _without_branching(loads, goal, monitor, start, incumbent)):
        yield _checked(network, incumbent.plan, answer, monitor)
    else:
        yield from _by_stages(loads, goal, monitor, start, incumbent)


def _without_branching(
    loads: Loads, goal: Goal, monitor: Monitor, start: Plan | None, incumbent: Incumbent
) -> Answer | None:
    """With one size and no limits, every vertex of the rounded problem is whole. None if no vertex was reached."""
    try:
        answer = optimum(loads.relaxation, goal, False, monitor, start)
    except InfeasibleError as error:
        raise no_whole_plan(loads, duals_of(error.certificate, loads.network.shape), monitor) from None
    except TimeLimitError:
        return None
    amounts = on_all_routes(answer.plan, loads.network)
    is_whole = np.allclose(incumbent.whole(amounts), amounts, rtol=0, atol=incumbent.residue)
    return answer if is_whole and incumbent.offer(amounts) else None


def _by_stages(
    loads: Loads, goal: Goal, monitor: Monitor, start: Plan | None, incumbent: Incumbent
) -> Iterator[Answer]:
    network, stages, certificate = loads.network, Stages(loads, goal, incumbent, monitor), None

    def answer(status: Status) -> Answer:
        plan, bound = incumbent.plan, None if network.cost is None else stages.cost_bound
        claims = Answer(plan, (), plan.route[:0], status, stages.proven_levels, 0, monitor.lower_bound, certificate)
        return _checked(network, plan, replace(claims, cost_bound=bound), monitor)

    try:
        monitor.enter("feasibility")
        root = relaxed(
            replace(loads.relaxation, cost=None, move_cost=None), Goal(1, goal.acceptable_ratio), monitor, start
        )
        if not isinstance(root, Answer):
            raise no_whole_plan(loads, root.duals, monitor)
        certificate = None if goal.curve else root.certificate
        stages.begin(root)
        for _ in take_in_turn(stages, objectives_of(network, goal)):
            yield answer(Status.OPTIMAL if stages.is_proven else Status.HEURISTIC)
    except NoWholePlan:
        raise no_whole_plan(loads, None, monitor) from None
    except OutOfTime:
        if incumbent.amounts is None:
            raise out_of_time(network, monitor) from None
        yield answer(Status.TIME_LIMIT)


def _checked(network: Network, plan: Plan, claims: Answer, monitor: Monitor) -> Answer:
    """With the plan's own figures. The relaxation's certificate is kept only if it proves the whole plan too."""
    found = audit(network, plan, claims.certificate)
    answer = replace(claims, plan=plan, profile=found.profile, bottleneck_routes=found.bottleneck_routes)
    lower_bound = answer.ratio if answer.proven_levels else min(claims.lower_bound, answer.ratio)
    certificate = claims.certificate if found.optimal else None
    return replace(answer, lower_bound=lower_bound, certificate=certificate, pivots=monitor.pivots)
