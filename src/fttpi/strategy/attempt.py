"""One pass over a problem in one kind of arithmetic: a plan, the greatest total if asked, the levels, the cost.

A large problem is quicker to start afresh for a new objective than to pivot there. So a pass has
*stages*, each with an engine of its own on the face that the last one left. A pass in integers
takes the same stages as the floats did, each from the basis that they ended with.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace

from fttpi.checking.audit import proves_no_plan
from fttpi.core.driver import Engine, Findings, efficient_plans, levels_in_use, settle_levels
from fttpi.core.exact.engine import ExactEngine
from fttpi.core.floating.engine import FloatEngine
from fttpi.core.floating.starts.policy import StartRequest
from fttpi.core.monitor import Monitor
from fttpi.core.standard_form import Face, SavedBasis
from fttpi.model.answer import Answer, Goal, Status
from fttpi.model.certificate import Certificate, Multipliers
from fttpi.model.errors import NumericalError
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.levels import Levels
from fttpi.model.linear import Duals, LinearProgram
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.strategy.accepted import accepted_levels
from fttpi.strategy.checked import engine_answer
from fttpi.strategy.greatest_total import GreatestTotal, gap_of_sources, greatest_total, rewarded

Stage = str | int  # "total", "cost", or for the levels, how many were settled before it
Hints = dict[Stage, Plan | SavedBasis]


class Attempt(ABC):
    integers: ExactLinearProgram | None = None

    def __init__(self, network: Network, goal: Goal, monitor: Monitor, hints: Hints) -> None:
        self.network, self.goal, self.monitor, self._hints = network, goal, monitor, hints
        self.findings = Findings(chain=[] if goal.certify else None)
        self._cost_proof: tuple[Multipliers, int] | None = None  # and the levels that were left to the cost
        self.feasible: Engine | None = None  # the latest engine that holds a plan
        self._engine: Engine | None = None
        self._stage: Stage = 0
        self._bases: Hints = {}  # where the earlier stages ended
        self._was_doubtful = False
        self._total: GreatestTotal | None = None

    @property
    def engine(self) -> Engine:
        assert self._engine is not None
        return self._engine

    @property
    def doubtful(self) -> bool:
        return self._was_doubtful or (self._engine is not None and self._engine.doubtful)

    def find_plan(self) -> bool:
        """A plan among those that the levels are solved over. If there is none, `farkas_certificate` shows why."""
        is_deep = self.goal.levels != 1
        accepted = self._accepted_levels()
        then_cost = self.network.cost is not None and self.goal.levels == 1 and not accepted
        request = StartRequest("levels" if is_deep else "bottleneck", levels=accepted, then_cost=then_cost)
        if not self.network.allow_shortfall:
            return self._begin(0, request)
        if not self._begin("total", StartRequest("total", of_sources=gap_of_sources(self.network))):
            return False
        self.monitor.enter("total")
        self._total = greatest_total(self.engine)
        self._restart(0, request, self._total.face)
        return True

    def farkas_certificate(self) -> Duals:
        return self.engine.duals()

    def solve_levels(self) -> None:
        """Then the cost breaks the ties that are left."""
        findings, accepted = self.findings, self._accepted_levels()
        levels = settle_levels(self.engine, accepted, findings)
        while next(levels, True) is None and findings.settled != self.goal.levels:
            if self._restarts_for_levels():
                request = StartRequest(
                    "deeper levels", levels=findings.latest or 0, in_use=self.engine.saved_basis().basic.routes
                )
                self._restart(findings.settled, request, self.engine.face())
                levels = settle_levels(self.engine, accepted, findings)
        if self.network.cost is not None:
            if self._restarts_for_cost():
                self._restart("cost", StartRequest("cost", levels=self._levels().count), self.engine.face())
            self.monitor.enter("cost")
            self.engine.minimise_cost()
            if self.goal.certify:
                free_levels = findings.latest if findings.settled == self.goal.levels else accepted
                self._cost_proof = self.engine.link(of_cost=True), free_levels or 0

    def efficient_plans(self) -> Iterator[None]:
        """In place of `solve_levels`. A level of ratio 0 ties with shipping nothing."""
        levels = self._levels()
        instant = int(levels.count > 0 and self.network.level_ratio(levels, 0) == 0)
        bottleneck, _ = next(levels_in_use(self.engine, instant), (instant - 1, False))
        if self._restarts_for_cost():
            self._restart("cost", StartRequest("cost", levels=bottleneck + 1), None)
        return efficient_plans(self.engine, bottleneck)

    def retract(self) -> None:
        """Its plan may yet serve, but not as proven."""
        self.findings, self._total, self._cost_proof = Findings(), None, None

    def answer(self, status: Status) -> Answer:
        assert self.feasible is not None
        return engine_answer(self.feasible, self.integers, status, self._certificate(), self.findings.settled)

    def hints(self, with_latest: bool = True) -> Hints:
        """For another attempt to go on from here."""
        has_latest = with_latest and self._engine is not None
        return self._bases | ({self._stage: self.engine.saved_basis()} if has_latest else {})

    @abstractmethod
    def _build(self, request: StartRequest, face: Face | None) -> Engine:
        """On that face of the last engine's constraints."""

    @abstractmethod
    def _restarts_for_levels(self) -> bool: ...

    @abstractmethod
    def _restarts_for_cost(self) -> bool: ...

    def _begin(self, stage: Stage, request: StartRequest, face: Face | None = None) -> bool:
        self._bases, self._was_doubtful, self._engine = self.hints(), self.doubtful, None
        self._engine, self._stage = self._build(replace(request, hint=self._hints.get(stage)), face), stage
        if self.integers is None and stage in (0, "total"):
            self.monitor.enter("feasibility")
        if found := self.engine.find_plan():
            self.feasible = self.engine
        return found

    def _restart(self, stage: Stage, request: StartRequest, face: Face | None) -> None:
        if not self._begin(stage, request, face):
            raise NumericalError("The plans that were optimal so far were lost to rounding. Try exact=True.")

    def _levels(self) -> Levels:
        return self.network.levels if self.integers is None else self.integers.levels

    def _accepted_levels(self) -> int:
        to_the_last_digit = self.integers is not None and not self.integers.mended
        return accepted_levels(self.network, self._levels(), self.goal, to_the_last_digit)

    def _certificate(self) -> Certificate | None:
        first, chain = self._first_certificate(), self.findings.chain
        if not (chain or self._cost_proof):
            return first
        cost, free_levels = self._cost_proof or (None, 0)
        first = first or Certificate.of(Duals.zeros(self.network.model.rows), self.network)
        return replace(first, levels=tuple(chain or ()), cost=cost, free_levels=free_levels)

    def _first_certificate(self) -> Certificate | None:
        found, network = self.findings, self.network
        if self._total is None:
            return None if found.duals is None else Certificate.of(found.duals, network)
        duals, reward = Duals.zeros(network.model.rows), 0
        if found.duals is not None:
            model = self.integers or network.model
            duals, reward = rewarded(found.duals, self._total, model, self._levels(), found.bottleneck)
        return replace(Certificate.of(duals, network), reward=reward, total=Certificate.of(self._total.duals, network))


class FloatAttempt(Attempt):
    def __init__(self, network: Network, goal: Goal, monitor: Monitor, hints: Hints) -> None:
        super().__init__(network, goal, monitor, hints)
        self._model: LinearProgram = network.model

    def proves_no_plan(self) -> bool:
        """After `find_plan` has failed: whether it did by more than the input's rounding."""
        engine, farkas_certificate = self.engine, self.farkas_certificate()
        assert isinstance(engine, FloatEngine)
        return not self.doubtful and proves_no_plan(
            self.network, farkas_certificate, engine.rounding_noise(farkas_certificate)
        )

    def _build(self, request: StartRequest, face: Face | None) -> Engine:
        self._model = self._model if face is None else face.of(self._model)
        return FloatEngine(self.network, self._model, self.monitor, request)

    def _restarts_for_levels(self) -> bool:
        engine = self.engine
        assert isinstance(engine, FloatEngine)
        return engine.restarts_for_levels()

    def _restarts_for_cost(self) -> bool:
        return isinstance(self.engine, FloatEngine) and self.engine.restarts_for_cost()


class ExactAttempt(Attempt):
    def __init__(
        self,
        network: Network,
        goal: Goal,
        monitor: Monitor,
        hints: Hints,
        integers: ExactLinearProgram,
        forgiving: bool,
    ) -> None:
        super().__init__(network, goal, monitor, hints)
        self.integers = self._model = integers
        self._forgiving = forgiving

    def _build(self, request: StartRequest, face: Face | None) -> Engine:
        self._model = self._model if face is None else face.of(self._model)
        hint = request.hint if isinstance(request.hint, SavedBasis) else None
        engine = ExactEngine(self.network, self._model, self.monitor, hint, self._forgiving)
        if self.findings.latest is not None:
            engine.inherit(self.findings.latest)
        return engine

    def _restarts_for_levels(self) -> bool:
        return self.findings.settled in self._hints

    def _restarts_for_cost(self) -> bool:
        return "cost" in self._hints
