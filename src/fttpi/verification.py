"""This module has `verify`, which matches an answer to a problem by name and checks it. It never calls the solver."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.checking.audit import audit, proves_no_plan, strictest_audit
from fttpi.checking.certificates import duals_by_position, proof_by_name
from fttpi.checking.figures import cost_of, profile_of, same_profile, unmet_in_audit
from fttpi.checking.tolerance import InputRounding
from fttpi.model.arrays import Floats, Indices
from fttpi.model.errors import InfeasibleError, InputError
from fttpi.model.network import Network
from fttpi.model.plan import ExactPlan, Plan, Profile
from fttpi.problem import Problem, network_of
from fttpi.reading.extremes import refuses_extreme_input
from fttpi.reading.options import read_tolerance
from fttpi.reading.plans import plan_on_other_network, read_any_plan, site_indices_in
from fttpi.report.figures import shortages
from fttpi.report.headlines import unmet_lines
from fttpi.report.measure import Measure
from fttpi.report.verdict import Report
from fttpi.solution import Solution, is_solution, routes_in_use


@refuses_extreme_input
def verify(
    problem: Problem,
    solution_or_plan: Any,
    *,
    tolerance: float = 0,
    columns: Mapping[str, Hashable] | None = None,
    decimal: str | None = None,
) -> Report:
    """Check a `Solution`, a plan made elsewhere, or an `InfeasibleError`, from the problem alone.

    A plan is an M x N table, or a long one with the columns `source`, `destination`, `amount` and any `mode`.
    An answer of `exact=True` is checked in integer arithmetic, with no tolerance.

    Args:
        tolerance: how far each amount of a plan may have been rounded. A `Solution` is not rounded.
        columns, decimal: for a long table, as in `Problem.from_routes`.
    """
    network = network_of(problem)
    tolerance = read_tolerance(tolerance)
    with np.errstate(all="ignore"):
        if isinstance(solution_or_plan, InfeasibleError):
            return _verify_error(network, solution_or_plan)
        if is_solution(solution_or_plan):
            report = _verify_solution(network, solution_or_plan)
        else:
            plan, route_of_figure = read_any_plan(solution_or_plan, network, columns, decimal)
            report = _verify_plan(network, plan, route_of_figure, tolerance)
    return replace(report, _measure=Measure.of_ratios(network))


def _verify_plan(network: Network, plan: Plan, route_of_figure: Indices, tolerance: float) -> Report:
    """Check a plan that comes with no proof. Each amount in the user's table may be off by `tolerance`.

    `route_of_figure` gives the route of each of those amounts, since the errors of several on one route add up.
    """
    rounded_by = InputRounding.of(network, plan, route_of_figure, tolerance) if tolerance else None
    findings = audit(network, plan, proof=None, rounded_by=rounded_by)
    # An amount that may be a rounded 0 must not set the bottleneck.
    in_use = plan if rounded_by is None else rounded_by.surely_in_use(network, plan)
    profile, _ = profile_of(network, in_use, network.levels)
    report = Report(
        feasible=not findings.violations, violations=findings.violations, profile=profile, optimal=findings.optimal
    )
    return _with_cost_and_unmet(report, network, plan, unmet_in_audit(network, plan, exact=None, rounded_by=rounded_by))


def _verify_error(network: Network, error: InfeasibleError) -> Report:
    """Check whether an error's certificate proves that the problem has no plan.

    Any multipliers that pass the check are a proof, so they are tried both by name and by position.
    """
    is_proven = _proves_error_by_name(network, error)
    if not is_proven:
        is_proven = proves_no_plan(network, duals_by_position(error.certificate, network))
    return replace(_report_without_plan(str(error)), infeasibility_proven=is_proven, _of_error=True)


def _proves_error_by_name(network: Network, error: InfeasibleError) -> bool:
    """Return whether the error's certificate proves that there is no plan, with its sites and rules matched by name."""
    error_sources, error_destinations = error._sites or (network.sources, network.destinations)
    try:
        sources = site_indices_in(network.sources, error_sources, "the error")
        destinations = site_indices_in(network.destinations, error_destinations, "the error")
    except InputError:
        return False
    proof = proof_by_name(error.certificate, network, sources, destinations)
    return proof is not None and proves_no_plan(network, proof.bottleneck)


def _verify_solution(network: Network, solution: Solution) -> Report:
    """Check a solution's plan and certificate. It may be of another problem, if that has the same sites."""
    solved_network = network_of(solution.problem)
    solved_plan = routes_in_use(solution)
    if solved_plan.shape != network.shape:
        return _report_without_plan(f"the plan has shape {solved_plan.shape}, but the problem has {network.shape}")
    try:
        sources = site_indices_in(network.sources, solved_network.sources, "the solution")
        destinations = site_indices_in(network.destinations, solved_network.destinations, "the solution")
    except InputError as error:
        return _report_without_plan(str(error))

    plan, old_entries = plan_on_other_network(solved_plan, solved_network, network, sources, destinations)
    exact = None
    if solution.exact and solution.exact.stands_for(solved_plan):  # The integers still match the plan's floats.
        exact = ExactPlan(plan, solution.exact.tops[old_entries], solution.exact.denominator)
    findings = strictest_audit(
        network, plan, exact, proof_by_name(solution.certificate, network, sources, destinations)
    )

    report = Report(
        feasible=not findings.violations, violations=findings.violations, profile=findings.profile, optimal=False
    )
    if _states_true_figures(solution, findings.profile):  # A solution that misstates its plan is not called proven.
        report = replace(
            report,
            optimal=findings.optimal,
            proven_levels=findings.proven.levels,
            cost_proven=findings.proven.cost,
            _cost_within=findings.proven.cost_within,
        )
    return _with_cost_and_unmet(report, network, plan, unmet_in_audit(network, plan, exact, rounded_by=None))


def _states_true_figures(solution: Solution, true_profile: Profile) -> bool:
    """Return whether the profile and the bottleneck that a solution states are those of its plan."""
    stated_bottleneck = solution.bottleneck_ratio, solution.bottleneck_flow
    true_bottleneck = true_profile[0] if true_profile else (0.0, 0.0)
    return same_profile((*solution.profile, stated_bottleneck), (*true_profile, true_bottleneck))


def _report_without_plan(reason: str) -> Report:
    """Return the report on an answer that has no plan for this problem, with the reason as its one violation."""
    return Report(feasible=False, violations=(reason,), profile=(), optimal=False)


def _with_cost_and_unmet(report: Report, network: Network, plan: Plan, unmet: Floats) -> Report:
    """Return the report with the plan's cost and unmet demand. A plan that uses an unlisted route has no cost."""
    uses_unlisted_route = (plan.route < 0).any()
    cost = None if uses_unlisted_route else cost_of(network, plan)
    # A destination that must receive its whole demand is named among the violations if it does not.
    allowed_shortages = np.where(network.amounts.demand.fixed, 0.0, shortages(network, unmet))
    unmet_sentences = unmet_lines(network, allowed_shortages)
    return replace(report, cost=cost, unmet=network.destinations.by_name(unmet), _leading=unmet_sentences)
