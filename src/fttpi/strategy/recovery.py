"""Which engine answers: floats first, and integers where floats are not asked for or not enough."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from fttpi.checking.audit import proves_no_plan
from fttpi.core.columns import Scope, Vertex
from fttpi.core.driver import Engine, Standing, efficient_plans, solve_levels
from fttpi.core.exact.engine import ExactEngine
from fttpi.core.floating.engine import FloatEngine
from fttpi.core.floating.tolerances import PoorHint, Trouble
from fttpi.core.monitor import Monitor, OutOfTime
from fttpi.core.residue import rounding_noise
from fttpi.model import integers as whole
from fttpi.model.arrays import Floats
from fttpi.model.certificate import Certificate, ExactPlan
from fttpi.model.errors import InfeasibleError, NumericalError, TimeLimitError
from fttpi.model.numbers import Table
from fttpi.problem import Problem, data_of
from fttpi.report.conflict import as_error
from fttpi.solution import Solution, Status
from fttpi.strategy import checked as answer
from fttpi.strategy import conflicts as conflict

_WORTH_SCREENING = 2000  # routes


class Search:
    def __init__(self, problem: Problem, exact: bool, monitor: Monitor) -> None:
        self._problem, self._data, self._exact, self._monitor = problem, data_of(problem), exact, monitor
        self._reached: list[tuple[Engine, Standing]] = []  # engines that hold a feasible plan, latest last
        if exact:
            whole.exact_amounts(self._data)

    @cached_property
    def _strict(self) -> whole.Whole:
        return whole.exactly(self._data) if self._exact else whole.within_rounding(self._data)

    @cached_property
    def _lenient(self) -> whole.Whole:
        return self._strict if self._exact else whole.within_rounding(self._data, eased=True)

    def with_a_plan(self, build: Callable[[whole.Whole], ExactEngine]) -> ExactEngine:
        """An exact engine at a feasible plan, on eased limits if it needs them. Raises if there is none."""
        engine = build(self._strict)
        if not engine.find_plan() and (self._exact or not (engine := build(self._lenient)).find_plan()):
            raise self._explained(engine.certificate())
        return engine

    def optimum(self, levels: int | None, start: Floats | None) -> Solution:
        try:
            self._screen()
            found, vertex = self._in_floats(levels, start)
            if found is None:
                found = self._in_integers(levels, vertex)
        except OutOfTime:
            return self._best_so_far(start)
        return found

    def tradeoff(self) -> Iterator[Solution]:
        """If floats falter midway, integers take the curve from its start and skip what was given."""
        self._screen()
        floating, points, last = None, None, -np.inf
        with _floats_may_fail():
            floating = FloatEngine(self._data, self._monitor)
            if self._finds_plan(floating):
                points = efficient_plans(floating)
        while floating and points:
            point = None
            with _floats_may_fail():
                if next(points, True) and not floating.doubtful:
                    return
                point = answer.from_engine(self._problem, floating, Standing(), Status.OPTIMAL)
            if point is None or floating.doubtful or self._exact:
                break
            last = point.bottleneck_ratio
            yield point
        engine = self._exact_engine(floating.vertex() if floating else None)
        for _ in efficient_plans(engine):
            point = answer.from_engine(self._problem, engine, Standing(), Status.OPTIMAL)
            if point.bottleneck_ratio > last:
                yield point

    def _exact_engine(self, vertex: Vertex | None) -> ExactEngine:
        return self.with_a_plan(lambda numbers: ExactEngine(self._data, numbers, self._monitor, vertex))

    def _explained(self, certificate: Certificate) -> InfeasibleError:
        self._monitor.enter("conflict")
        return as_error(self._data, conflict.narrowed(self._data, self._trial, certificate))

    def _screen(self) -> None:
        """A large problem with a plain fault is spared the search."""
        self._monitor.tick()
        if self._data.open.size >= _WORTH_SCREENING and (plain := conflict.plain_conflict(self._data, self._trial)):
            raise as_error(self._data, plain)

    def _in_floats(
        self, levels: int | None, hint: Floats | Vertex | None, retries: int = 3
    ) -> tuple[Solution | None, Vertex | None]:
        """The answer if floats can give it, and otherwise the basis that they reached.

        If they fail, they go on from a mended basis a few times: a pivot in integers is far dearer.
        """
        engine, failed, standing = None, True, Standing()
        with _floats_may_fail():
            engine = FloatEngine(self._data, self._monitor, levels != 1, hint)
            with suppress(PoorHint):
                if self._finds_plan(engine):
                    self._settle(engine, levels, standing)
                    if not self._exact:
                        solution = answer.from_engine(self._problem, engine, standing, Status.OPTIMAL)
                        if not engine.doubtful:
                            return solution, None
                failed = False
            if failed:
                engine = None  # so the next try is a cold one
        standing.settled, standing.certificate = 0, None  # its plan may yet serve, but not as proven
        vertex = engine.vertex() if engine else None
        return self._in_floats(levels, vertex, retries - 1) if failed and retries else (None, vertex)

    def _in_integers(self, levels: int | None, vertex: Vertex | None) -> Solution:
        self._monitor.enter("exact")
        engine = self._exact_engine(vertex)
        self._settle(engine, levels, standing := Standing())
        try:
            return answer.from_engine(self._problem, engine, standing, Status.OPTIMAL)
        except NumericalError:  # a speck that it forgave was so rich that a blend needed it
            engine = ExactEngine(self._data, engine.whole, self._monitor, vertex)
            engine.forgiving = False
            if not engine.find_plan():
                raise self._explained(engine.certificate()) from None
        self._settle(engine, levels, standing := Standing())
        return answer.from_engine(self._problem, engine, standing, Status.OPTIMAL)

    def _finds_plan(self, engine: FloatEngine) -> bool:
        """Raises if floats prove that there is none, by more than the input's rounding."""
        self._monitor.enter("feasibility")
        if engine.find_plan():
            return True
        proof = engine.certificate()
        if not (self._exact or engine.doubtful) and proves_no_plan(
            self._data, proof, rounding_noise(self._data, proof)
        ):
            raise self._explained(proof)
        return False

    def _settle(self, engine: Engine, levels: int | None, standing: Standing) -> None:
        self._reached.append((engine, standing))
        solve_levels(engine, levels, standing)

    def _trial(self, scope: Scope) -> tuple[float, Certificate] | None:
        """The shortfall of part of the problem with its proof, or None if there is none."""
        engine = None
        with _floats_may_fail():
            engine = FloatEngine(self._data, self._monitor, scope=scope)
            shortfall = engine.minimise_shortfall()
            if not (self._exact or engine.doubtful):
                if not shortfall:
                    return None
                if proves_no_plan(self._data, engine.certificate()):
                    return shortfall, engine.certificate()
        precise = ExactEngine(self._data, self._lenient, self._monitor, engine.vertex() if engine else None, scope)
        shortfall = precise.minimise_shortfall()
        return (shortfall, precise.certificate()) if shortfall else None

    def _best_so_far(self, start: Floats | None) -> Solution:
        monitor, found = self._monitor, []
        monitor.deadline = np.inf
        for engine, standing in reversed(self._reached):
            if self._exact and isinstance(engine, FloatEngine) and engine.doubtful:
                continue
            with _floats_may_fail():
                solution = answer.from_engine(self._problem, engine, standing, Status.TIME_LIMIT)
                unsure = isinstance(engine, FloatEngine) and (self._exact or engine.doubtful)
                found.append(replace(solution, proven_levels=0, certificate=None) if unsure else solution)
        if start is not None:
            with suppress(NumericalError):
                plan = np.maximum(start, 0.0)
                exact, numbers = (ExactPlan(*Table(plan).integers()), self._strict) if self._exact else (None, None)
                given = answer.from_plan(self._problem, plan, Status.TIME_LIMIT, exact=exact, whole=numbers)
                found.append(replace(given, pivots=monitor.pivots))
        if not found:
            raise out_of_time(monitor)
        return min(found, key=lambda solution: (-solution.proven_levels, solution.profile))


def out_of_time(monitor: Monitor) -> TimeLimitError:
    return TimeLimitError(
        f"Time ran out before any feasible plan was found. The lower bound reached on the bottleneck ratio is "
        f"{monitor.lower_bound:.6g}. Raise time_limit, or pass a feasible plan as start.",
        monitor.lower_bound,
    )


@contextmanager
def _floats_may_fail() -> Iterator[None]:
    with np.errstate(all="ignore"), suppress(Trouble, np.linalg.LinAlgError, NumericalError):
        yield
