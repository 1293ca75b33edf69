"""The one door through which a plan becomes an `Answer`: checked against the problem's own data."""

from __future__ import annotations

from dataclasses import replace

from fttpi.checking.audit import Audit, audit, exact_audit
from fttpi.core.driver import Engine
from fttpi.core.exact.engine import ExactEngine
from fttpi.model.answer import Answer, Status
from fttpi.model.certificate import Certificate
from fttpi.model.errors import NumericalError
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.network import Network
from fttpi.model.plan import ExactPlan, Plan


def engine_answer(
    engine: Engine,
    integers: ExactLinearProgram | None,
    status: Status,
    certificate: Certificate | None = None,
    settled: int = 0,
) -> Answer:
    """`integers` are the whole problem's constraints, if the engine is an exact one."""
    network, monitor = engine.network, engine.monitor
    if isinstance(engine, ExactEngine) and integers is not None and not integers.forgives_rounding:
        exact = engine.exact_plan()
        plan, findings = exact.rounded, exact_audit(network, integers, exact, certificate)
    else:
        exact, plan = None, engine.plan()
        findings = audit(network, plan, certificate)
    answer = _feasible(plan, exact, findings, status)
    proven = min(settled, len(answer.profile))
    if certificate is not None and (unproven := _unproven(certificate, findings, settled)):
        if integers is None or not integers.forgives_rounding:
            raise _failure(f"its certificate does not prove {unproven}", exact)
        # Integers have settled the answer, but its plan in floats is too coarse to show all of that.
        certificate = _proven_part(certificate, findings)
    lower_bound = answer.ratio if proven else min(monitor.lower_bound, answer.ratio)
    return replace(
        answer, proven_levels=proven, pivots=monitor.pivots, lower_bound=lower_bound, certificate=certificate
    )


def given_answer(network: Network, plan: Plan, integers: ExactLinearProgram | None, status: Status) -> Answer:
    """For a plan from the caller. With `integers` it must be feasible to the last digit."""
    plan = plan.without_negatives()
    if integers is None:
        return _feasible(plan, None, audit(network, plan, None), status)
    exact = ExactPlan.of_decimals(plan)
    return _feasible(plan, exact, exact_audit(network, integers, exact, None), status)


def _unproven(certificate: Certificate, findings: Audit, settled: int) -> str | None:
    """The first claim of a certificate that the checker does not accept."""
    if not findings.ships_the_most:
        return "the total"
    if settled and not findings.optimal:
        return "the bottleneck"
    if findings.depth.levels < min(settled, len(findings.profile), len(certificate.levels)):
        return f"level {findings.depth.levels + 1}"
    return "the cost" if certificate.cost and not findings.depth.cost else None


def _proven_part(certificate: Certificate, findings: Audit) -> Certificate | None:
    if not findings.optimal:
        return None
    return replace(certificate, levels=certificate.levels[: findings.depth.levels], cost=None, free_levels=0)


def _feasible(plan: Plan, exact: ExactPlan | None, findings: Audit, status: Status) -> Answer:
    if findings.violations:
        raise _failure(findings.violations[0], exact)
    return Answer(plan, findings.profile, findings.bottleneck_routes, status, exact=exact)


def _failure(what: str, exact: ExactPlan | None) -> NumericalError:
    advice = "Try exact=True." if exact is None else "Please report this problem: it should not happen with exact=True."
    return NumericalError(f"The answer failed its own check: {what}. {advice}")
