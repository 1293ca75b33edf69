"""This module turns a continuous plan into an `Answer`, and only after checking it against the problem's own data."""

from __future__ import annotations

from dataclasses import replace

from fttpi.checking.audit import Audit, audit, exact_audit
from fttpi.core.driver import Engine
from fttpi.core.exact.engine import ExactEngine
from fttpi.model.answer import Answer, Status
from fttpi.model.errors import NumericalError
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.network import Network
from fttpi.model.plan import ExactPlan, Plan
from fttpi.model.proof import Proof


def engine_answer(
    engine: Engine,
    integers: ExactLinearProgram | None,
    status: Status,
    proof: Proof | None = None,
    settled_levels: int = 0,
) -> Answer:
    """Return an engine's plan as an answer, or raise `NumericalError` if the plan or its proof fails the check.

    `integers` is the whole problem, if the engine is an exact one. The proof must cover `settled_levels` levels.
    """
    network, monitor = engine.network, engine.monitor
    # The check is exact only if the problem was read to the last digit. Otherwise it must allow for rounding.
    if isinstance(engine, ExactEngine) and integers is not None and not integers.forgives_rounding:
        exact_plan = engine.exact_plan()
        plan = exact_plan.rounded
        findings = exact_audit(network, integers, exact_plan, proof)
    else:
        exact_plan = None
        plan = engine.plan()
        findings = audit(network, plan, proof)
    answer = _feasible_answer(plan, exact_plan, findings, status)
    if proof is not None and (claim := _first_unproven_claim(proof, findings, settled_levels)):
        if integers is None or not integers.forgives_rounding:
            raise _failed_check(f"its certificate does not prove {claim}", exact_plan)
        # Integers have settled the answer, but its plan in floats is too coarse for the checker to confirm all of it.
        proof = _proven_part(proof, findings)
    proven_levels = min(settled_levels, len(answer.profile))
    # A solved bottleneck is its own lower bound. Otherwise the monitor has the best bound so far.
    lower_bound = answer.ratio if proven_levels else min(monitor.lower_bound, answer.ratio)
    return replace(answer, proven_levels=proven_levels, pivots=monitor.pivots, lower_bound=lower_bound, proof=proof)


def given_answer(network: Network, plan: Plan, integers: ExactLinearProgram | None, status: Status) -> Answer:
    """Return a caller's plan as an answer, or raise `NumericalError` if it is not feasible.

    If the problem is given in `integers` too, the plan must be feasible to the last digit.
    """
    plan = plan.without_negatives()
    if integers is None:
        return _feasible_answer(plan, exact_plan=None, findings=audit(network, plan, proof=None), status=status)
    exact_plan = ExactPlan.of_decimals(plan)
    return _feasible_answer(plan, exact_plan, exact_audit(network, integers, exact_plan, proof=None), status)


def _first_unproven_claim(proof: Proof, findings: Audit, settled_levels: int) -> str | None:
    """Return words for the first objective whose proof the checker did not accept, or None if it accepted all.

    `findings` is the checker's audit of `proof`, and `settled_levels` is how many levels the solver has optimised.
    """
    if not findings.ships_the_most:
        return "the total"
    if settled_levels and not findings.optimal:
        return "the bottleneck"
    claimed_levels = min(settled_levels, len(findings.profile), len(proof.levels))
    if findings.proven.levels < claimed_levels:
        return f"level {findings.proven.levels + 1}"
    if proof.cost and not findings.proven.cost:
        return "the cost"
    return None


def _proven_part(proof: Proof, findings: Audit) -> Proof | None:
    """Return the proof cut down to the levels that the checker accepted, or None if it refused the bottleneck."""
    if not findings.optimal:
        return None
    return replace(proof, levels=proof.levels[: findings.proven.levels], cost=None, free_levels=0)


def _feasible_answer(plan: Plan, exact_plan: ExactPlan | None, findings: Audit, status: Status) -> Answer:
    """Return a plan with the figures that the checker found, or raise `NumericalError` if it found a violation."""
    if findings.violations:
        raise _failed_check(findings.violations[0], exact_plan)
    return Answer(plan, findings.profile, findings.bottleneck_routes, status, exact=exact_plan)


def _failed_check(fault: str, exact_plan: ExactPlan | None) -> NumericalError:
    """Return the error for an answer that the checker refused. If the plan was exact, rounding cannot be the cause."""
    if exact_plan is None:
        advice = "Try exact=True."
    else:
        advice = "Please report this problem: it should not happen with exact=True."
    return NumericalError(f"The answer failed its own check: {fault}. {advice}")
