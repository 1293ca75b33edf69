"""The stages of a continuous solve, in one kind of arithmetic.

A stage may get an engine of its own, on the face of the plans that the last one left. An attempt in integers builds
its engines where the floats did, each from the basis that they ended with.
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
from fttpi.model.answer import Answer, Status
from fttpi.model.certificate import Certificate, Multipliers
from fttpi.model.errors import NumericalError
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.levels import Levels
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.strategy.checked import engine_answer
from fttpi.strategy.greatest_total import GreatestTotal, gap_of_sources, greatest_total, rewarded
from fttpi.strategy.objectives import NoPlan, WorstLevels, accepted_levels, instant_levels

Stage = str | int  # "total", "cost", or for the levels, how many were settled before it
Hints = dict[Stage, Plan | SavedBasis]


class Attempt(ABC):
    """See `objectives.Stages`."""

    integers: ExactLinearProgram | None = None

    def __init__(self, network: Network, certify: bool, monitor: Monitor, hints: Hints) -> None:
        self.network, self.monitor, self._hints = network, monitor, hints
        self.feasible: Engine | None = None  # the latest engine that holds a plan
        self._engine: Engine | None = None
        self._stage: Stage = 0
        self._bases: Hints = {}  # where the earlier stages ended
        self._was_doubtful = False
        self._total: GreatestTotal | None = None
        self._findings = Findings(chain=[] if certify else None)
        self._free_levels = 0  # that the levels leave to the cost
        self._cost_proof: Multipliers | None = None

    @property
    def engine(self) -> Engine:
        assert self._engine is not None
        return self._engine

    @property
    def doubtful(self) -> bool:
        return self._was_doubtful or (self._engine is not None and self._engine.doubtful)

    def ship_most(self) -> None:
        self._begin("total", StartRequest("total", of_sources=gap_of_sources(self.network)), None)
        self.monitor.enter("total")
        self._total = greatest_total(self.engine)

    def settle_levels(self, objective: WorstLevels) -> None:
        findings, count = self._findings, objective.count
        to_the_last_digit = self.integers is not None and not self.integers.mended
        accepted = accepted_levels(self.network, self._levels, objective.acceptable_ratio, to_the_last_digit)
        then_cost = objective.then_cost and count == 1 and not accepted
        self._begin_levels(StartRequest("bottleneck" if count == 1 else "levels", levels=accepted, then_cost=then_cost))
        levels = settle_levels(self.engine, accepted, findings)
        while next(levels, True) is None and findings.settled != count:
            if self._restarts_for_levels():
                in_use = self.engine.saved_basis().basic.routes
                request = StartRequest("deeper levels", levels=findings.latest or 0, in_use=in_use)
                self._begin(findings.settled, request, self.engine.face())
                levels = settle_levels(self.engine, accepted, findings)
        self._free_levels = (findings.latest or 0) if findings.settled == count else accepted

    def minimise_cost(self) -> None:
        if self._restarts_for_cost():
            self._begin("cost", StartRequest("cost", levels=self._levels.count), self.engine.face())
        self.monitor.enter("cost")
        self.engine.minimise_cost()
        if self._findings.chain is not None:
            self._cost_proof = self.engine.link(of_cost=True)

    def follow_curve(self) -> Iterator[None]:
        self._begin_levels(StartRequest("bottleneck", then_cost=True))
        instant = instant_levels(self.network, self._levels)
        bottleneck, _ = next(levels_in_use(self.engine, instant), (instant - 1, False))
        if self._restarts_for_cost():
            self._begin("cost", StartRequest("cost", levels=bottleneck + 1), None)
        return efficient_plans(self.engine, bottleneck)

    def retract(self) -> None:
        """Its plan may yet serve, but not as proven."""
        self._findings, self._total, self._cost_proof = Findings(), None, None

    def answer(self, status: Status) -> Answer:
        assert self.feasible is not None
        return engine_answer(self.feasible, self.integers, status, self._certificate(), self._findings.settled)

    def hints(self, with_latest: bool = True) -> Hints:
        """For another attempt to go on from here."""
        has_latest = with_latest and self._engine is not None
        return self._bases | ({self._stage: self.engine.saved_basis()} if has_latest else {})

    @abstractmethod
    def _build(self, request: StartRequest, face: Face | None) -> Engine:
        """On that face of the last engine's program."""

    @abstractmethod
    def _restarts_for_levels(self) -> bool: ...

    @abstractmethod
    def _restarts_for_cost(self) -> bool: ...

    @property
    def _levels(self) -> Levels:
        return self.network.levels if self.integers is None else self.integers.levels

    def _begin_levels(self, request: StartRequest) -> None:
        self._begin(0, request, self._total.face if self._total else None)

    def _begin(self, stage: Stage, request: StartRequest, face: Face | None) -> None:
        """Build an engine, and find it a plan."""
        self._bases, self._was_doubtful, self._engine = self.hints(), self.doubtful, None
        self._engine, self._stage = self._build(replace(request, hint=self._hints.get(stage)), face), stage
        if self.integers is None and stage in (0, "total"):
            self.monitor.enter("feasibility")
        if self.engine.find_plan():
            self.feasible = self.engine
        elif self.feasible is None:
            raise NoPlan(self.engine.duals())
        else:
            raise NumericalError("The plans that were optimal so far were lost to rounding. Try exact=True.")

    def _certificate(self) -> Certificate | None:
        found, network = self._findings, self.network
        if found.duals is None and self._total is None and self._cost_proof is None:
            return None
        duals, reward = found.duals or Duals.zeros(network.model.rows), 0
        if self._total is not None and found.duals is not None:
            duals, reward = rewarded(duals, self._total, self.integers or network.model, self._levels, found.bottleneck)
        return replace(
            Certificate.of(duals, network),
            reward=reward,
            total=Certificate.of(self._total.duals, network) if self._total else None,
            levels=tuple(found.chain or ()),
            cost=self._cost_proof,
            free_levels=self._free_levels if self._cost_proof else 0,
        )


class FloatAttempt(Attempt):
    def __init__(self, network: Network, certify: bool, monitor: Monitor, hints: Hints) -> None:
        super().__init__(network, certify, monitor, hints)
        self._model = network.model

    def proves_no_plan(self) -> bool:
        """After `NoPlan`: whether phase 1 failed by more than the input's rounding."""
        duals = self._latest.duals()
        return not self.doubtful and proves_no_plan(self.network, duals, self._latest.rounding_noise(duals))

    def _build(self, request: StartRequest, face: Face | None) -> Engine:
        self._model = self._model if face is None else face.of(self._model)
        self._latest = FloatEngine(self.network, self._model, self.monitor, request)
        return self._latest

    def _restarts_for_levels(self) -> bool:
        return self._latest.restarts_for_levels()

    def _restarts_for_cost(self) -> bool:
        return self._latest.restarts_for_cost()


class ExactAttempt(Attempt):
    def __init__(
        self,
        network: Network,
        certify: bool,
        monitor: Monitor,
        hints: Hints,
        integers: ExactLinearProgram,
        forgiving: bool,
    ) -> None:
        super().__init__(network, certify, monitor, hints)
        self.integers = self._model = integers
        self._forgiving = forgiving

    def _build(self, request: StartRequest, face: Face | None) -> Engine:
        self._model = self._model if face is None else face.of(self._model)
        hint = request.hint if isinstance(request.hint, SavedBasis) else None
        engine = ExactEngine(self.network, self._model, self.monitor, hint, self._forgiving)
        if self._findings.latest is not None:
            engine.inherit(self._findings.latest)
        return engine

    def _restarts_for_levels(self) -> bool:
        return self._findings.settled in self._hints

    def _restarts_for_cost(self) -> bool:
        return "cost" in self._hints
