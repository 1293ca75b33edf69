"""`verify`: match an answer to a problem by name, and hand it to the checker. It never calls the solver."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.checking.audit import Audit, audit, exact_audit, proves_no_plan
from fttpi.checking.verdict import Report
from fttpi.model.arrays import Indices
from fttpi.model.certificate import Certificate
from fttpi.model.errors import InfeasibleError, InputError
from fttpi.model.integers import exactly
from fttpi.model.network import Network
from fttpi.model.plan import ExactPlan, Plan
from fttpi.problem import Problem, network_of
from fttpi.reading.plans import carried_over, matched, read_plan
from fttpi.solution import Solution, is_solution, routes_in_use

_SAME_FIGURE = 1e-9  # relative; a solution's stated figures must be its plan's to within this


def verify(problem: Problem, solution_or_plan: Any) -> Report:
    """Check a `Solution`, an M x N plan made elsewhere, or an `InfeasibleError`, from the problem alone.

    An answer of `exact=True` is checked in integer arithmetic, with no tolerance.
    """
    network, answer = network_of(problem), solution_or_plan
    if isinstance(answer, InfeasibleError):
        return Report(False, (str(answer),), (), False, proves_no_plan(network, answer.certificate))
    if is_solution(answer):
        return _verify_solution(network, answer)
    found = audit(network, read_plan(answer, network), None)
    return Report(not found.violations, found.violations, found.profile, found.optimal)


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
    found = _audit(network, plan, exact, _reordered(solution.certificate, rows, columns))
    claims = [*solution.profile, (solution.bottleneck_ratio, solution.bottleneck_flow)]
    truths = [*found.profile, found.profile[0] if found.profile else (0.0, 0.0)]
    truthful = len(claims) == len(truths) and np.allclose(claims, truths, rtol=_SAME_FIGURE, atol=0)
    return Report(not found.violations, found.violations, found.profile, found.optimal and truthful)


def _audit(network: Network, plan: Plan, exact: ExactPlan | None, certificate: Certificate | None) -> Audit:
    if exact is None:
        return audit(network, plan, certificate)
    try:
        integers = exactly(network)
    except InputError:  # totals that balance only to rounding: no exact plan is of this problem
        return audit(network, plan, certificate)
    return exact_audit(network, integers, exact, certificate)


def _reordered(certificate: Certificate | None, rows: Indices, columns: Indices) -> Certificate | None:
    in_order = all((np.diff(places) > 0).all() for places in (rows, columns))
    if in_order or not isinstance(certificate, Certificate):
        return certificate
    exact = certificate.exact
    if exact is not None:
        exact = replace(exact, u=exact.u[rows], v=exact.v[columns], w=exact.w[:, columns])
    u, v, w = certificate.u[rows], certificate.v[columns], certificate.w[:, columns]
    return replace(certificate, u=u, v=v, w=w, exact=exact, total=_reordered(certificate.total, rows, columns))
