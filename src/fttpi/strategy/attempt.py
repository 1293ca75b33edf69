"""One pass over a problem in one kind of arithmetic: a plan, the greatest total if asked, then the levels."""

from __future__ import annotations

from abc import ABC, abstractmethod
from bisect import bisect_left
from dataclasses import dataclass, replace

from fttpi.checking.audit import proves_no_plan
from fttpi.core.columns import Vertex
from fttpi.core.driver import Engine, Findings, solve_levels
from fttpi.core.exact.engine import ExactEngine
from fttpi.core.face import Face
from fttpi.core.floating.engine import FloatEngine, Outset
from fttpi.core.monitor import Monitor
from fttpi.model.answer import Answer, Goal, Status
from fttpi.model.certificate import Certificate
from fttpi.model.errors import NumericalError
from fttpi.model.integers import IntegerConstraints
from fttpi.model.levels import Levels
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.strategy.checked import engine_answer
from fttpi.strategy.greatest_total import GreatestTotal, gap_of_sources, greatest_total, rewarded


@dataclass(frozen=True)
class Hints:
    """Where the engine for the total, and the engine for the levels, may start."""

    total: Vertex | None = None
    levels: Plan | Vertex | None = None


class Attempt(ABC):
    integers: IntegerConstraints | None = None

    def __init__(self, network: Network, goal: Goal, monitor: Monitor, hints: Hints) -> None:
        self.network, self.goal, self.monitor, self._hints = network, goal, monitor, hints
        self.findings = Findings()
        self.engines: list[Engine] = []  # for the total, if that is asked for, and then for the levels
        self.feasible: Engine | None = None  # the latest that holds a plan
        self._total: GreatestTotal | None = None

    @property
    def doubtful(self) -> bool:
        return any(engine.doubtful for engine in self.engines)

    def find_plan(self) -> bool:
        """A plan among those that the levels are solved over. If there is none, `refutation` shows why."""
        if not self.network.allow_shortfall:
            return self._enter(self._level_engine(None))
        if not self._enter(self._total_engine()):
            return False
        self.monitor.enter("total")
        self._total = greatest_total(self.engines[0])
        if not self._enter(self._level_engine(self._total.face)):
            raise NumericalError("The plans that ship the most were lost to rounding. Try exact=True.")
        return True

    def refutation(self) -> Certificate:
        return self.engines[-1].certificate()

    def solve_levels(self) -> None:
        solve_levels(self.engines[-1], self.goal.levels, self._accepted_levels(), self.findings)

    def retract(self) -> None:
        """Its plan may yet serve, but not as proven."""
        self.findings, self._total = Findings(), None

    def answer(self, status: Status) -> Answer:
        assert self.feasible is not None
        return engine_answer(self.feasible, self.integers, status, self._certificate(), self.findings.settled)

    def hints(self) -> Hints:
        """For another attempt to go on from here."""
        vertices = [engine.vertex() for engine in self.engines]
        if not self.network.allow_shortfall:
            return Hints(None, *vertices)
        return Hints(*vertices)

    @abstractmethod
    def _total_engine(self) -> Engine: ...

    @abstractmethod
    def _level_engine(self, face: Face | None) -> Engine: ...

    def _enter(self, engine: Engine) -> bool:
        self.engines.append(engine)
        if self.integers is None:
            self.monitor.enter("feasibility")
        if found := engine.find_plan():
            self.feasible = engine
        return found

    def _levels(self) -> Levels:
        return self.network.levels if self.integers is None else self.integers.levels

    def _accepted_levels(self) -> int:
        network, levels, acceptable = self.network, self._levels(), self.goal.acceptable_ratio
        if acceptable is None:
            return 0
        to_the_last_digit = self.integers is not None and not self.integers.mended
        most = float(acceptable.values)

        def is_too_slow(level: int) -> bool:
            route = levels.first_route(level)
            if not to_the_last_digit:
                return network.ratio(route) > most * (1 + max(network.same_ratio, acceptable.carried_rounding))
            if acceptable.rounding or network.ratio(route) != most:
                return network.ratio(route) > most
            (top, bottom), (over, under) = network.exact_ratio(route), acceptable.quotient(0)
            return top * under > over * bottom

        return bisect_left(range(levels.count), True, key=is_too_slow)

    def _certificate(self) -> Certificate | None:
        found, network = self.findings, self.network
        if self._total is None:
            return found.certificate
        if found.certificate is None:
            return replace(Certificate.of_zeros(network.shape, network.limit_names), total=self._total.proof)
        constraints = self.integers or network.constraints
        return rewarded(found.certificate, self._total, constraints, self._levels(), found.bottleneck)


class FloatAttempt(Attempt):
    def proves_no_plan(self) -> bool:
        """After `find_plan` has failed: whether it did by more than the input's rounding."""
        engine, refutation = self.engines[-1], self.refutation()
        assert isinstance(engine, FloatEngine)
        return not self.doubtful and proves_no_plan(self.network, refutation, engine.rounding_noise(refutation))

    def _total_engine(self) -> Engine:
        outset = Outset(self._hints.total, gap_of_sources=gap_of_sources(self.network))
        return FloatEngine(self.network, self.network.constraints, self.monitor, outset)

    def _level_engine(self, face: Face | None) -> Engine:
        constraints = self.network.constraints if face is None else face.narrowed(self.network.constraints)
        outset = Outset(self._hints.levels, self.goal.levels != 1, self._accepted_levels())
        return FloatEngine(self.network, constraints, self.monitor, outset)


class ExactAttempt(Attempt):
    integers: IntegerConstraints

    def __init__(
        self,
        network: Network,
        goal: Goal,
        monitor: Monitor,
        hints: Hints,
        integers: IntegerConstraints,
        forgiving: bool,
    ) -> None:
        super().__init__(network, goal, monitor, hints)
        self.integers, self._forgiving = integers, forgiving

    def _total_engine(self) -> Engine:
        return ExactEngine(self.network, self.integers, self.monitor, self._hints.total, self._forgiving)

    def _level_engine(self, face: Face | None) -> Engine:
        constraints = self.integers if face is None else face.narrowed(self.integers)
        hint = self._hints.levels if isinstance(self._hints.levels, Vertex) else None
        return ExactEngine(self.network, constraints, self.monitor, hint, self._forgiving)
