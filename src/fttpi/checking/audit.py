"""Audit an answer against the problem's own data."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fttpi.checking.complementarity import Chain, Depth, active_set, depth, exact_depth, integer_readings
from fttpi.checking.duality import FlowObjective, dual_bound, exact_dual_bound
from fttpi.checking.feasibility import exact_violations, violations
from fttpi.checking.figures import profile_of, total
from fttpi.checking.tolerance import FeasibilityTolerance, InputRounding
from fttpi.model.arrays import Indices
from fttpi.model.certificate import Certificate, duals_of
from fttpi.model.errors import InputError
from fttpi.model.integers import ExactLinearProgram, exactly, within_rounding
from fttpi.model.levels import Levels
from fttpi.model.linear import Duals
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.numbers import nearest_float
from fttpi.model.plan import ExactPlan, Plan, Profile
from fttpi.model.tolerances import CLEAR_OF_A_STEP, DOUBLE, PROOF_SLACK, ROUNDINGS

_LARGEST_REWARD = 2**1000  # beyond this it is no float


@dataclass(frozen=True)
class Audit:
    violations: tuple[str, ...]
    profile: Profile
    bottleneck_routes: Indices
    ships_the_most: bool  # the certificate proves the total, the ranks or the shares; or there is no shortage
    optimal: bool  # it proves the bottleneck ratio and flow too
    depth: Depth = Depth()  # all that it proves


def audit(
    network: Network, plan: Plan, certificate: Certificate | None, rounded_by: InputRounding | None = None
) -> Audit:
    """In floats, forgiving rounding."""
    broken, (profile, entries) = violations(network, plan, rounded_by), profile_of(network, plan, network.levels)
    worst = plan.route[entries]
    loads = Loads(network) if network.discrete_arguments else None
    # A plan that is feasible only within its rounding stands for other amounts, which may use other routes.
    is_feasible_as_given = not broken and (rounded_by is None or not violations(network, plan))
    if network.sharing.arguments:
        is_provable = is_feasible_as_given and loads is None
        return _by_chain(broken, profile, worst, depth(network, plan, certificate) if is_provable else Depth())
    optimal = most = is_feasible_as_given and _ships_the_most(network, loads, plan, certificate)
    if optimal and profile:
        optimal = isinstance(certificate, Certificate) and _proves_bottleneck(
            network, loads, plan, certificate, int(worst[0]), profile[0][1]
        )
    deeper = depth(network, plan, certificate) if most else Depth()
    return Audit(tuple(broken), profile, worst, most, optimal, _joined(optimal and bool(profile), deeper))


def exact_audit(
    network: Network, model: ExactLinearProgram, exact: ExactPlan, certificate: Certificate | None
) -> Audit:
    """In integers, forgiving nothing."""
    plan = exact.rounded
    broken = exact_violations(network, model, exact)
    profile, entries = profile_of(network, plan, model.levels, exact)
    worst, shipped = plan.route[entries], exact.tops.sum()
    if network.sharing.arguments:
        return _by_chain(broken, profile, worst, Depth() if broken else exact_depth(network, model, exact, certificate))

    def proves(multipliers: Certificate | None, objective: FlowObjective, flow: int) -> bool:
        found = exact_dual_bound(model, duals_of(multipliers, network.shape), objective)
        return found is not None and found[0] * exact.denominator >= (flow - objective.reward * shipped) * found[1]

    optimal = most = not broken
    if optimal and network.allow_shortfall:
        optimal = most = proves(getattr(certificate, "total", None), FlowObjective(model.levels.routes, reward=1), 0)
    if optimal and profile:
        objective = _level_objective(network, model.levels, int(worst[0]), certificate)
        optimal = proves(certificate, objective, exact.tops[entries].sum())
    deeper = exact_depth(network, model, exact, certificate) if most else Depth()
    return Audit(tuple(broken), profile, worst, bool(most), bool(optimal), _joined(bool(optimal and profile), deeper))


def closest_audit(network: Network, plan: Plan, exact: ExactPlan | None, certificate: Certificate | None) -> Audit:
    """In integers, if the plan has them."""
    if exact is None or network.discrete_arguments:
        return audit(network, plan, certificate)
    try:
        integers = exactly(network)
    except InputError:  # totals that balance only to rounding: no exact plan is of this problem
        return audit(network, plan, certificate)
    return exact_audit(network, integers, exact, certificate)


def proves_no_plan(network: Network, duals: Duals | None, margin: float = 0.0) -> bool:
    loads = Loads(network) if network.discrete_arguments else None
    if loads is not None:
        if loads.is_impossible:
            return True
        margin = max(margin, ROUNDINGS * loads.relaxation.amounts.rounding * network.amounts.total)
    return _proves_more_than(margin, network, loads, duals, FlowObjective(np.flatnonzero(network.open)))


def _by_chain(broken: list[str], profile: Profile, worst: Indices, proven: Depth) -> Audit:
    """After ranks or shares, the bottleneck has no proof but its link in the chain."""
    return Audit(
        tuple(broken), profile, worst, proven.sharing, proven.sharing and bool(proven.levels or not profile), proven
    )


def _joined(proves_first: bool, deeper: Depth) -> Depth:
    """A chain that begins with the bottleneck counts only if the bottleneck's own proof holds too."""
    if proves_first:
        return deeper._replace(levels=max(deeper.levels, 1))
    return Depth() if deeper.levels else deeper


def _ships_the_most(network: Network, loads: Loads | None, plan: Plan, certificate: Certificate | None) -> bool:
    if not network.allow_shortfall:
        return True
    most = total(plan.amount.tolist()) * (1 + 4 * ROUNDINGS * DOUBLE) + FeasibilityTolerance(network, plan).on_total
    objective = FlowObjective(np.flatnonzero(network.open), reward=1)
    most += _nearly_a_step(loads, objective.routes)
    needed = math.nextafter(-most, -math.inf)
    return _proves_more_than(
        needed, network, loads, duals_of(getattr(certificate, "total", None), network.shape), objective
    )


def _proves_bottleneck(
    network: Network, loads: Loads | None, plan: Plan, certificate: Certificate, route: int, flow: float
) -> bool:
    objective = _level_objective(network, network.levels, route, certificate)
    needed = flow * (1 - PROOF_SLACK) - FeasibilityTolerance(network, plan).amount
    if step := _nearly_a_step(loads, objective.routes[len(objective.routes) - objective.last :]):
        needed = flow - step
    needed = max(needed, 0.0)
    credit = objective.reward * total(plan.amount.tolist()) * (1 - ROUNDINGS * DOUBLE)
    if _proves_more_than(needed - credit, network, loads, duals_of(certificate, network.shape), objective):
        return True
    is_rewarded = objective.reward > 0 and loads is None
    return is_rewarded and _proves_with_exact_total(needed, network, plan, certificate, objective)


def _proves_with_exact_total(
    needed: float, network: Network, plan: Plan, certificate: Certificate, objective: FlowObjective
) -> bool:
    """A large reward magnifies the rounding of the plan's total, until that hides the flow.

    But if the plan stands on every bound that the proof of the total rests on, then its true total is
    just what that proof allows. That figure is known in integers, and is credited instead.
    """
    duals, of_total = (duals_of(each, network.shape) for each in (certificate, certificate.total))
    if not (duals and duals.exact and of_total and of_total.exact):
        return False
    bounds, every_route = active_set(network, plan.without_negatives()), FlowObjective(network.levels.routes, reward=1)
    for integers in integer_readings(network):
        negated_total = exact_dual_bound(integers, of_total, every_route)
        found = exact_dual_bound(integers, duals, objective)
        if found and negated_total and Chain(integers, network.levels, bounds).proves_total(of_total):
            (top, bottom), (over, under) = found, negated_total
            if nearest_float(top * under - objective.reward * over * bottom, bottom * under) > needed:
                return True
    return False


def _nearly_a_step(loads: Loads | None, routes: Indices) -> float:
    """A sum of whole loads moves in steps, so a bound need only come nearer to it than one."""
    return 0.0 if loads is None else loads.step_of(routes) * (1 - CLEAR_OF_A_STEP)


def _level_objective(network: Network, levels: Levels, route: int, certificate: Certificate | None) -> FlowObjective:
    """Only plans of the greatest total compete under `allow_shortfall`, so only there may shipping be rewarded."""
    level = int(levels.of(np.array([route]))[0])
    reward = getattr(certificate, "reward", 0)
    admissible = network.allow_shortfall and isinstance(reward, int) and 0 <= reward <= _LARGEST_REWARD
    routes = levels.up_to(level)
    return FlowObjective(routes, len(routes) - len(levels.up_to(level - 1)), reward if admissible else 0)


def _proves_more_than(
    needed: float, network: Network, loads: Loads | None, duals: Duals | None, objective: FlowObjective
) -> bool:
    """In floats; or in integers, where floats are too coarse and the duals have them."""
    if duals is None:
        return False
    if loads is not None and not loads.is_impossible:
        network = loads.relaxation
    if dual_bound(network.model, duals, objective) > needed:
        return True
    if duals.exact is None:
        return False
    for reading in (exactly, within_rounding):
        with suppress(InputError):  # from `exactly`, if the totals balance only to rounding
            found = exact_dual_bound(reading(network), duals, objective)
            if found is not None and nearest_float(*found) > needed:
                return True
    return False
