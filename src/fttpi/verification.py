"""`verify`: match an answer to a problem by name, and hand it to the checker. It never calls the solver."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.checking.audit import audit, closest_audit, proves_no_plan
from fttpi.checking.figures import cost_of, profile_of, same_profile, unmet_in_audit
from fttpi.checking.reordering import reordered
from fttpi.checking.tolerance import InputRounding
from fttpi.model.arrays import Floats, Indices
from fttpi.model.certificate import duals_of
from fttpi.model.errors import InfeasibleError, InputError
from fttpi.model.network import Network
from fttpi.model.plan import ExactPlan, Plan
from fttpi.problem import Problem, network_of
from fttpi.reading.extremes import guarded
from fttpi.reading.options import read_tolerance
from fttpi.reading.plans import carried_over, matched, read_any_plan
from fttpi.report.figures import shortages
from fttpi.report.headlines import unmet_lines
from fttpi.report.measure import Measure
from fttpi.report.verdict import Report
from fttpi.solution import Solution, is_solution, routes_in_use


@guarded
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
    network, answer, tolerance = network_of(problem), solution_or_plan, read_tolerance(tolerance)
    with np.errstate(all="ignore"):
        if isinstance(answer, InfeasibleError):
            return Report(False, (str(answer),), (), False, _proves_error(network, answer), _of_error=True)
        if is_solution(answer):
            report = _verify_solution(network, answer)
        else:
            report = _verify_plan(network, *read_any_plan(answer, network, columns, decimal), tolerance)
    return replace(report, _measure=Measure.of_ratios(network))


def _verify_plan(network: Network, plan: Plan, rounded: Indices, tolerance: float) -> Report:
    rounded_by = InputRounding.of(network, plan, rounded, tolerance) if tolerance else None
    found = audit(network, plan, None, rounded_by)
    in_use = plan if rounded_by is None else rounded_by.surely_in_use(network, plan)
    profile, _ = profile_of(network, in_use, network.levels)
    report = Report(not found.violations, found.violations, profile, found.optimal)
    return _with_figures(report, network, plan, unmet_in_audit(network, plan, None, rounded_by))


def _proves_error(network: Network, error: InfeasibleError) -> bool:
    """Any multipliers that add up are a proof, so they may be tried both by name and by position."""
    sources, destinations = error._sites or (network.sources, network.destinations)
    with suppress(InputError):
        rows, columns = matched(network.sources, sources, ""), matched(network.destinations, destinations, "")
        if proves_no_plan(network, duals_of(reordered(error.certificate, network, rows, columns), network.shape)):
            return True
    return proves_no_plan(network, duals_of(error.certificate, network.shape))


def _verify_solution(network: Network, solution: Solution) -> Report:
    origin, given = network_of(solution.problem), routes_in_use(solution)
    if given.shape != network.shape:
        return Report(False, (f"the plan has shape {given.shape}, but the problem has {network.shape}",), (), False)
    try:
        rows = matched(network.sources, origin.sources, "the solution")
        columns = matched(network.destinations, origin.destinations, "the solution")
    except InputError as error:
        return Report(False, (str(error),), (), False)
    plan, order = carried_over(given, origin, network, rows, columns)
    exact = solution.exact
    exact = ExactPlan(plan, exact.tops[order], exact.denominator) if exact and exact.stands_for(given) else None
    found = closest_audit(network, plan, exact, reordered(solution.certificate, network, rows, columns))
    report = Report(not found.violations, found.violations, found.profile, False)
    claims = *solution.profile, (solution.bottleneck_ratio, solution.bottleneck_flow)
    if same_profile(claims, (*found.profile, found.profile[0] if found.profile else (0.0, 0.0))):
        levels, cost, within = found.depth.levels, found.depth.cost, found.depth.cost_within
        report = replace(report, optimal=found.optimal, proven_levels=levels, cost_proven=cost, _cost_within=within)
    return _with_figures(report, network, plan, unmet_in_audit(network, plan, exact, None))


def _with_figures(report: Report, network: Network, plan: Plan, unmet: Floats) -> Report:
    """Add the plan's cost and unmet demand. A plan that uses a route which the problem does not list has no cost."""
    cost = None if (plan.route < 0).any() else cost_of(network, plan)
    # A destination that must receive its whole demand is named among the violations if it does not.
    allowed_shortages = np.where(network.amounts.demand.fixed, 0.0, shortages(network, unmet))
    leading = unmet_lines(network, allowed_shortages)
    return replace(report, cost=cost, unmet=network.destinations.by_name(unmet), _leading=leading)
