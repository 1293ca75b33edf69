"""A problem in whole loads from end to end."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fttpi.checking.audit import audit
from fttpi.core.monitor import Monitor, OutOfTime
from fttpi.model.answer import Answer, Goal, Status
from fttpi.model.certificate import duals_of
from fttpi.model.errors import InfeasibleError, TimeLimitError
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.strategy.objectives import accepted_levels, objectives_of, take_in_turn
from fttpi.strategy.optimum import optimum, out_of_time
from fttpi.strategy.whole.incumbent import Incumbent
from fttpi.strategy.whole.no_plan import no_whole_plan
from fttpi.strategy.whole.stages import NoWholePlan, Stages, on_all_routes, relaxed


def whole_optimum(network: Network, goal: Goal, monitor: Monitor, start: Plan | None) -> Answer:
    with np.errstate(all="ignore"):
        loads = Loads(network)
        if loads.is_impossible:
            raise no_whole_plan(loads, None, monitor)
        incumbent = Incumbent(
            loads, accepted_levels(network, network.levels, goal.acceptable_ratio), goal.levels, monitor
        )
        if start is not None:
            incumbent.offer(on_all_routes(start, network))
        answer = None
        if loads.one_size and not network.rules:
            answer = _without_branching(loads, goal, monitor, start, incumbent)
        return (
            _checked(network, incumbent.plan, answer, monitor)
            if answer
            else _searched(loads, goal, monitor, start, incumbent)
        )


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


def _searched(loads: Loads, goal: Goal, monitor: Monitor, start: Plan | None, incumbent: Incumbent) -> Answer:
    network, stages, certificate = loads.network, Stages(loads, goal, incumbent, monitor), None
    try:
        monitor.enter("feasibility")
        root = relaxed(replace(loads.relaxation, cost=None), replace(goal, levels=1), monitor, start)
        if not isinstance(root, Answer):
            raise no_whole_plan(loads, root.duals, monitor)
        certificate = root.certificate
        stages.begin(root)
        next(take_in_turn(stages, objectives_of(network, goal)))
        status = Status.OPTIMAL if stages.is_proven else Status.HEURISTIC
    except NoWholePlan:
        raise no_whole_plan(loads, None, monitor) from None
    except OutOfTime:
        if incumbent.amounts is None:
            raise out_of_time(network, monitor) from None
        status = Status.TIME_LIMIT
    plan = incumbent.plan
    claims = Answer(plan, (), plan.route[:0], status, stages.proven_levels, 0, monitor.lower_bound, certificate)
    return _checked(network, plan, claims, monitor)


def _checked(network: Network, plan: Plan, claims: Answer, monitor: Monitor) -> Answer:
    """With the plan's own figures. The relaxation's certificate is kept only if it proves the whole plan too."""
    found = audit(network, plan, claims.certificate)
    answer = replace(claims, plan=plan, profile=found.profile, bottleneck_routes=found.bottleneck_routes)
    lower_bound = answer.ratio if answer.proven_levels else min(claims.lower_bound, answer.ratio)
    certificate = claims.certificate if found.optimal else None
    return replace(answer, lower_bound=lower_bound, certificate=certificate, pivots=monitor.pivots)
