"""The one door through which a plan becomes a `Solution`: checked against the problem's own data."""

from __future__ import annotations

from dataclasses import replace

from fttpi.checking.audit import audit
from fttpi.core.driver import Engine, Standing
from fttpi.core.exact.engine import ExactEngine
from fttpi.model.arrays import Floats
from fttpi.model.certificate import Certificate, ExactPlan
from fttpi.model.errors import NumericalError
from fttpi.model.integers import Whole
from fttpi.problem import Problem, data_of
from fttpi.solution import Solution, Status


def from_engine(problem: Problem, engine: Engine, standing: Standing, status: Status) -> Solution:
    exact, whole = None, None
    if isinstance(engine, ExactEngine) and not engine.whole.mended:
        exact, whole = engine.exact_plan(), engine.whole
    # Integers on mended data have already proved what floats may be too coarse to see.
    must_prove = whole is not None or not isinstance(engine, ExactEngine)
    solution = from_plan(problem, engine.plan(), status, standing.certificate, must_prove, exact, whole)
    return replace(solution, proven_levels=min(standing.settled, len(solution.profile)), pivots=engine.monitor.pivots)


def from_plan(
    problem: Problem,
    plan: Floats,
    status: Status,
    certificate: Certificate | None = None,
    must_prove: bool = True,
    exact: ExactPlan | None = None,
    whole: Whole | None = None,
) -> Solution:
    data = data_of(problem)
    report, worst = audit(data, plan, certificate, exact, whole)
    if not report.feasible:
        raise _failure(report.violations[0], whole)
    if certificate is not None and must_prove and not report.optimal:
        raise _failure("its certificate does not prove the bottleneck", whole)
    ends = (divmod(route, data.shape[1]) for route in worst)
    routes = tuple((problem.sources[i], problem.destinations[j]) for i, j in ends)
    return Solution(problem, plan, report.profile, routes, status, 0, 0, certificate, exact)


def _failure(what: str, whole: Whole | None) -> NumericalError:
    advice = "Try exact=True." if whole is None else "Please report this problem: it should not happen with exact=True."
    return NumericalError(f"The answer failed its own check: {what}. {advice}")
