"""Audit an answer against the problem's own data. Nothing here imports the solver."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from fttpi.checking import proof
from fttpi.checking.profile import Profile, profile_of, routes_by_level
from fttpi.checking.violations import amount_slack, exact_violations, violations
from fttpi.model.arrays import Floats, Mask
from fttpi.model.certificate import Certificate, ExactPlan
from fttpi.model.errors import InfeasibleError, InputError
from fttpi.model.integers import Whole, exactly
from fttpi.model.network import Data
from fttpi.model.numbers import nearest_float, nearest_floats
from fttpi.model.tolerances import PROOF_SLACK
from fttpi.problem import Problem, data_of
from fttpi.reading import wide_tables as reading
from fttpi.reading.labels import Axis


@dataclass(frozen=True)
class Report:
    """What `verify` found."""

    feasible: bool
    violations: tuple[str, ...]
    profile: Profile
    optimal: bool  # a certificate proves the bottleneck ratio and flow
    infeasibility_proven: bool = False  # an InfeasibleError's certificate proves that no plan exists

    def __str__(self) -> str:
        if self.infeasibility_proven:
            return "Proven: the problem has no feasible plan."
        if not self.feasible:
            return "\n".join(["Not feasible:", *(f"  {violation}" for violation in self.violations)])
        ratio, flow = self.profile[0] if self.profile else (0.0, 0.0)
        verdict = "proven optimal" if self.optimal else "not proven optimal"
        return f"Feasible. Bottleneck ratio {ratio:.6g} with flow {flow:.6g}: {verdict}."


def verify(problem: Problem, solution_or_plan: Any) -> Report:
    """Check a `Solution`, an M x N plan made elsewhere, or an `InfeasibleError`, from the problem alone.

    An answer of `exact=True` is checked in integer arithmetic, with no tolerance.
    """
    data, answer = data_of(problem), solution_or_plan
    if isinstance(answer, InfeasibleError):
        proven = proves_no_plan(data, answer.certificate)
        return Report(False, (str(answer),), (), False, proven)
    if reading.is_frame(answer) or not hasattr(answer, "certificate"):
        plan = reading.read_matrix(answer, "plan", data.sources, data.destinations, absent=0).values
        return audit(data, plan, None)[0]
    plan = np.asarray(answer.plan, float)
    if plan.shape != data.shape:
        return Report(False, (f"the plan has shape {plan.shape}, but the problem has {data.shape}",), (), False)
    try:
        rows, columns = (
            _matched(data.sources, data_of(answer.problem).sources),
            _matched(data.destinations, data_of(answer.problem).destinations),
        )
    except InputError as error:
        return Report(False, (str(error),), (), False)
    try:
        whole = None if answer.exact is None else exactly(data)
    except InputError:  # totals that balance only to rounding: no exact plan is of this problem
        whole = None
    certificate, exact = answer.certificate, answer.exact
    if rows != sorted(rows) or columns != sorted(columns):
        plan = plan[np.ix_(rows, columns)]
        certificate = certificate and certificate.reordered(rows, columns)
        exact = exact and ExactPlan(exact.numerators[np.ix_(rows, columns)], exact.denominator)
    report, _ = audit(data, plan, certificate, exact, whole)
    claims = [*answer.profile, (answer.bottleneck_ratio, answer.bottleneck_flow)]
    truths = [*report.profile, report.profile[0] if report.profile else (0.0, 0.0)]
    truthful = len(claims) == len(truths) and np.allclose(claims, truths, rtol=1e-9, atol=0)
    return Report(report.feasible, report.violations, report.profile, report.optimal and truthful)


def audit(
    data: Data,
    plan: Floats,
    certificate: Certificate | None,
    exact: ExactPlan | None = None,
    whole: Whole | None = None,
) -> tuple[Report, list[int]]:
    """The report, and the flat indices of the bottleneck routes.

    The check is in integers if `exact` and `whole` are given and stand for `plan`.
    """
    if whole is None or exact is None or not _stands_for(exact, plan):
        whole = exact = None
    levels = data.levels if whole is None else whole.levels
    broken = violations(data, plan) if whole is None or exact is None else exact_violations(data, whole, plan, exact)
    groups = routes_by_level(plan, levels)
    profile = profile_of(data, plan, groups, exact)
    if broken or not groups or not isinstance(certificate, Certificate):
        return Report(not broken, tuple(broken), profile, not broken and not groups), groups[0] if groups else []
    worst = levels.matrix.flat[groups[0][0]]
    allowed, charged = levels.matrix <= worst, levels.matrix == worst
    if whole is None or exact is None:
        needed = profile[0][1] * (1 - PROOF_SLACK) - amount_slack(data)
        optimal = _proves_more_than(max(needed, 0.0), data, certificate, allowed, charged)
    else:
        top, bottom = proof.exact_bound(data, whole, certificate, allowed, charged)
        optimal = top * exact.denominator >= exact.numerators[charged].sum() * bottom
    return Report(True, (), profile, bool(optimal)), groups[0]


def proves_no_plan(data: Data, certificate: Certificate | None, margin: float = 0.0) -> bool:
    uncharged = np.zeros(data.shape, bool)
    return isinstance(certificate, Certificate) and _proves_more_than(margin, data, certificate, data.open, uncharged)


def _proves_more_than(needed: float, data: Data, certificate: Certificate, allowed: Mask, charged: Mask) -> bool:
    """In floats; or in integers, where floats are too coarse and the certificate has them."""
    if proof.bound(data, certificate, allowed, charged) > needed:
        return True
    if certificate.exact is not None:
        with suppress(InputError):  # the totals balance only to rounding
            return nearest_float(*proof.exact_bound(data, exactly(data), certificate, allowed, charged)) > needed
    return False


def _matched(ours: Axis, theirs: Axis) -> list[int]:
    """Where a solution has each of our sites: by name, if both have names."""
    return ours.order(theirs.names, "the solution") if ours.named and theirs.named else list(range(len(ours)))


def _stands_for(exact: ExactPlan, plan: Floats) -> bool:
    if np.shape(exact.numerators) != plan.shape or exact.denominator <= 0:
        return False
    used = np.asarray(exact.numerators != 0) | (plan != 0)
    return bool(np.array_equal(nearest_floats(exact.numerators[used], exact.denominator), plan[used]))
