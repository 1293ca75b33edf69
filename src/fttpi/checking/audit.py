"""This module checks a plan, and what a proof claims for it, against the problem's own data.

The total and the bottleneck are checked by their dual bounds, as `duality.py` explains. The later objectives are
checked by following the chain, in `chain.py`.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fttpi.checking.chain import ProvenObjectives, exactly_proven_by_chain, proven_by_chain, readings_in_integers
from fttpi.checking.complementarity import TiedPlans, active_set
from fttpi.checking.duality import FlowObjective, dual_bound, exact_dual_bound
from fttpi.checking.feasibility import exact_violations, violations
from fttpi.checking.figures import profile_of, total
from fttpi.checking.tolerance import FeasibilityTolerance, InputRounding
from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.integers import ExactLinearProgram, exact_program, intended_program
from fttpi.model.levels import Levels
from fttpi.model.linear import Duals
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.numbers import nearest_float
from fttpi.model.plan import ExactPlan, Plan, Profile
from fttpi.model.proof import Proof
from fttpi.model.tolerances import FLOAT64_EPS, INPUT_ROUNDINGS, PROOF_SLACK, STEP_MARGIN

_LARGEST_REWARD = 2**1000  # A reward far above this would overflow a float.
_ROUNDING_OF_A_TOTAL = (
    4 * INPUT_ROUNDINGS * FLOAT64_EPS
)  # A bound on the total may exceed a plan's own by this share of it.


@dataclass(frozen=True)
class Audit:
    """An audit is what the checker finds out about one plan and its proof.

    Attributes:
        violations: a clause for each constraint that the plan breaks.
        profile: the ratio and the flow of each level in use, worst first.
        bottleneck_routes: the routes in use on the worst level.
        ships_the_most: whether the plan is feasible and, in a shortage, its total, ranks or shares are proven.
        optimal: whether the bottleneck ratio and flow are proven too.
        proven: which of the objectives are proven.
    """

    violations: tuple[str, ...]
    profile: Profile
    bottleneck_routes: Indices
    ships_the_most: bool
    optimal: bool
    proven: ProvenObjectives


def audit(network: Network, plan: Plan, proof: Proof | None, rounded_by: InputRounding | None = None) -> Audit:
    """Check a plan and its proof in floats, forgiving rounding error.

    If the plan's amounts were rounded before they were passed in, `rounded_by` says how far.
    """
    broken = violations(network, plan, rounded_by)
    profile, worst_entries = profile_of(network, plan, network.levels)
    worst_routes = plan.route[worst_entries]
    loads = Loads(network) if network.discrete_arguments else None
    # A plan that is feasible only within its rounding stands for other amounts, which may use other routes.
    is_feasible_as_given = not broken and (rounded_by is None or not violations(network, plan))
    if network.sharing.arguments:
        # Ranks and shares are proven by the chain alone, which is followed only for a continuous problem.
        is_provable = is_feasible_as_given and loads is None
        proven = proven_by_chain(network, plan, proof) if is_provable else ProvenObjectives()
        return _audit_by_chain(broken, profile, worst_routes, proven)

    ships_the_most = is_feasible_as_given and _ships_the_most(network, loads, plan, proof)
    proves_bottleneck = False
    by_chain = ProvenObjectives()
    if ships_the_most and proof is not None:
        if profile:
            _, flow = profile[0]
            proves_bottleneck = _proves_bottleneck(network, loads, plan, proof, int(worst_routes[0]), flow)
        by_chain = proven_by_chain(network, plan, proof)
    optimal = ships_the_most and (proves_bottleneck or not profile)  # A plan that ships nothing has no bottleneck.
    proven = _add_bottleneck_to_proven(by_chain, proves_bottleneck)
    return Audit(tuple(broken), profile, worst_routes, ships_the_most, optimal, proven)


def exact_audit(network: Network, model: ExactLinearProgram, exact: ExactPlan, proof: Proof | None) -> Audit:
    """Check a plan of a continuous problem and its proof in integers, with no tolerance."""
    plan = exact.rounded
    broken = exact_violations(network, model, exact)
    profile, worst_entries = profile_of(network, plan, model.levels, exact)
    worst_routes = plan.route[worst_entries]
    if network.sharing.arguments:  # Ranks and shares are proven by the chain alone.
        proven = ProvenObjectives() if broken else exactly_proven_by_chain(network, model, exact, proof)
        return _audit_by_chain(broken, profile, worst_routes, proven)

    ships_the_most = not broken
    if ships_the_most and network.allow_shortfall:
        negated_total = FlowObjective(model.levels.routes, reward=1)
        ships_the_most = proof is not None and _meets_exact_bound(model, exact, proof.total, negated_total, flow=0)
    proves_bottleneck = False
    by_chain = ProvenObjectives()
    if ships_the_most and proof is not None:
        if profile:
            objective = _level_objective(network, model.levels, int(worst_routes[0]), proof.reward)
            flow = exact.tops[worst_entries].sum()
            proves_bottleneck = _meets_exact_bound(model, exact, proof.bottleneck, objective, flow)
        by_chain = exactly_proven_by_chain(network, model, exact, proof)
    optimal = ships_the_most and (proves_bottleneck or not profile)  # A plan that ships nothing has no bottleneck.
    proven = _add_bottleneck_to_proven(by_chain, proves_bottleneck)
    return Audit(tuple(broken), profile, worst_routes, ships_the_most, optimal, proven)


def strictest_audit(network: Network, plan: Plan, exact: ExactPlan | None, proof: Proof | None) -> Audit:
    """Check a plan and its proof in integers if `exact` has the plan in integers, and otherwise in floats.

    A problem with loads or switches is always checked in floats, since the exact check covers neither.
    """
    if exact is None or network.discrete_arguments:
        return audit(network, plan, proof)
    try:
        integers = exact_program(network)
    except InputError:  # Supply and demand balance only to rounding, so the exact plan is of another problem.
        return audit(network, plan, proof)
    return exact_audit(network, integers, exact, proof)


def proves_no_plan(network: Network, duals: Duals | None, margin: float = 0.0) -> bool:
    """Return whether the duals prove that the problem has no plan, with a dual bound above `margin`.

    With loads or switches, the duals are those of the rounded problem. None are needed if some site or route has no
    allowed amount at all.
    """
    loads = Loads(network) if network.discrete_arguments else None
    if loads is not None:
        if loads.is_impossible:
            return True
        # The rounded bounds are multiples of load sizes, and the bound must exceed the rounding that those carry.
        margin = max(margin, INPUT_ROUNDINGS * loads.rounded_network.amounts.rounding * network.amounts.total)
    zero_objective = FlowObjective(np.flatnonzero(network.open))  # Any plan gives 0, so a bound above 0 leaves none.
    return _bound_exceeds(margin, network, loads, duals, zero_objective)


def _audit_by_chain(broken: list[str], profile: Profile, worst_routes: Indices, proven: ProvenObjectives) -> Audit:
    """Return the audit of a plan with ranks or shares, whose bottleneck has no proof but its link in the chain.

    `broken` has a clause for each violation, and `worst_routes` are the routes in use on the bottleneck level.
    """
    optimal = proven.sharing and (proven.levels > 0 or not profile)
    return Audit(tuple(broken), profile, worst_routes, ships_the_most=proven.sharing, optimal=optimal, proven=proven)


def _add_bottleneck_to_proven(by_chain: ProvenObjectives, proves_bottleneck: bool) -> ProvenObjectives:
    """Return what is proven by the chain and by the bottleneck's own duals together.

    The bottleneck counts as one level. A chain that begins with the bottleneck counts only if those duals hold too.
    """
    if proves_bottleneck:
        return by_chain._replace(levels=max(by_chain.levels, 1))
    return ProvenObjectives() if by_chain.levels else by_chain


def _ships_the_most(network: Network, loads: Loads | None, plan: Plan, proof: Proof | None) -> bool:
    """Return whether the proof shows that no plan ships more. Without `allow_shortfall` there is nothing to show."""
    if not network.allow_shortfall:
        return True
    if proof is None:
        return False
    negated_total = FlowObjective(np.flatnonzero(network.open), reward=1)
    highest_accepted = total(plan.amount.tolist()) * (1 + _ROUNDING_OF_A_TOTAL)
    highest_accepted += FeasibilityTolerance(network, plan).on_total
    highest_accepted += _gap_allowed_by_step(loads, negated_total.routes)
    needed = math.nextafter(-highest_accepted, -math.inf)  # A bound that equals the highest accepted is enough.
    return _bound_exceeds(needed, network, loads, proof.total, negated_total)


def _proves_bottleneck(
    network: Network, loads: Loads | None, plan: Plan, proof: Proof, worst_route: int, flow: float
) -> bool:
    """Return whether the proof shows that no plan avoids the level of `worst_route`, or has less `flow` on it.

    In a shortage, the proof's objective is that flow less the reward on each unit shipped. So the bound that it must
    reach is lower by the reward on the plan's total.
    """
    objective = _level_objective(network, network.levels, worst_route, proof.reward)
    first_on_level = len(objective.routes) - objective.last
    step_gap = _gap_allowed_by_step(loads, objective.routes[first_on_level:])
    needed = flow - step_gap if step_gap else flow * (1 - PROOF_SLACK) - FeasibilityTolerance(network, plan).amount
    needed = max(needed, 0.0)  # Only a bound above zero rules out the faster plans.
    reward_on_total = objective.reward * total(plan.amount.tolist()) * (1 - INPUT_ROUNDINGS * FLOAT64_EPS)
    if _bound_exceeds(needed - reward_on_total, network, loads, proof.bottleneck, objective):
        return True
    # A large reward magnifies the rounding of the total, so the check may yet pass in integers.
    return objective.reward > 0 and loads is None and _proves_with_exact_total(needed, network, plan, proof, objective)


def _proves_with_exact_total(
    needed: float, network: Network, plan: Plan, proof: Proof, objective: FlowObjective
) -> bool:
    """Return whether the proof shows a bottleneck flow above `needed`, once the reward is paid on the exact total.

    A large reward magnifies the rounding of the plan's total, until that hides the flow. But if the plan stands on
    every bound that the proof of the total rests on, then its true total is just what that proof allows, and that
    figure is known in integers.
    """
    if proof.bottleneck.exact is None or proof.total is None or proof.total.exact is None:
        return False
    active = active_set(network, plan.without_negatives())
    negated_total = FlowObjective(network.levels.routes, reward=1)
    for integers in readings_in_integers(network):
        total_bound = exact_dual_bound(integers, proof.total, negated_total)
        flow_bound = exact_dual_bound(integers, proof.bottleneck, objective)
        if total_bound is None or flow_bound is None:
            continue
        if not TiedPlans(integers, network.levels, active).proves_total(proof.total):
            continue
        # The least flow is `flow_bound - reward * total_bound`, since `total_bound` is the total negated.
        flow_top, flow_bottom = flow_bound
        total_top, total_bottom = total_bound
        least_flow_top = flow_top * total_bottom - objective.reward * total_top * flow_bottom
        if nearest_float(least_flow_top, flow_bottom * total_bottom) > needed:
            return True
    return False


def _gap_allowed_by_step(loads: Loads | None, routes: Indices) -> float:
    """Return how far a dual bound may miss the routes' total flow and still prove it, or 0 if it is continuous.

    A sum of whole loads takes no value between its steps, so the gap may be a little less than one step.
    """
    return 0.0 if loads is None else loads.step_of(routes) * (1 - STEP_MARGIN)


def _level_objective(network: Network, levels: Levels, route: int, reward: int) -> FlowObjective:
    """Return the objective that is the flow on a route's level, among the plans that use no slower route.

    The `reward` on each unit shipped counts only under `allow_shortfall`, since only there do all the rival plans ship
    as much. A negative or huge reward, which an edited certificate may have, counts as 0.
    """
    level = int(levels.of(np.array([route]))[0])
    routes = levels.up_to(level)
    count_on_level = len(routes) - len(levels.up_to(level - 1))
    is_admissible = network.allow_shortfall and 0 <= reward <= _LARGEST_REWARD
    return FlowObjective(routes, last=count_on_level, reward=reward if is_admissible else 0)


def _meets_exact_bound(
    model: ExactLinearProgram, exact: ExactPlan, duals: Duals | None, objective: FlowObjective, flow: int
) -> bool:
    """Return whether the duals prove that no plan has a lower value of the objective than the plan `exact`.

    That value is `flow` less the objective's reward on all that is shipped. `flow` is the numerator, over the plan's
    denominator, of what the plan carries on the routes that the objective charges.
    """
    bound = exact_dual_bound(model, duals, objective)
    if bound is None:
        return False
    bound_top, bound_bottom = bound
    value_top = flow - objective.reward * exact.tops.sum()
    return bool(bound_top * exact.denominator >= value_top * bound_bottom)


def _bound_exceeds(
    needed: float, network: Network, loads: Loads | None, duals: Duals | None, objective: FlowObjective
) -> bool:
    """Return whether the dual bound on the objective is above `needed`. With `loads`, it is the rounded problem's.

    The bound is worked out in floats first. If that falls short and the duals have integers, it is redone in integers,
    under two readings of the problem, since the duals may be those of either.
    """
    if duals is None:
        return False
    if loads is not None and not loads.is_impossible:
        network = loads.rounded_network
    if dual_bound(network.model, duals, objective) > needed:
        return True
    if duals.exact is None:
        return False
    for read_in_integers in (exact_program, intended_program):
        with suppress(InputError):  # `exact_program` raises it if supply and demand balance only to rounding.
            bound = exact_dual_bound(read_in_integers(network), duals, objective)
            if bound is not None and nearest_float(*bound) > needed:
                return True
    return False
