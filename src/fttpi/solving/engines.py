"""This module starts the engines of one attempt at a continuous solve, all in floats or all in integers.

A large problem is often quicker to start afresh for its next objective than to pivot there. So an attempt may use
several engines in turn, each on the face that the one before it left. The basis that each engine ends with is saved
under its `Stage`, as a hint for the next attempt. An attempt in integers starts a new engine just where it has a hint,
so it follows the floats and seldom needs a pivot.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Generic, Literal, NoReturn, TypeVar

from fttpi.checking.audit import proves_no_plan
from fttpi.core.driver import Engine
from fttpi.core.exact.engine import ExactEngine
from fttpi.core.floating.engine import FloatEngine
from fttpi.core.floating.starts.policy import StartRequest
from fttpi.core.monitor import Monitor
from fttpi.core.standard_form import SavedBasis
from fttpi.model.errors import NumericalError
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.linear import Duals, LinearProgram
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.solving.objectives import NoPlan


@dataclass(frozen=True)
class Stage:
    """A stage names a point in a solve where an engine may be started. The name is the same in every attempt."""

    objective: Literal["total", "share", "levels", "cost"]
    levels_settled: int = 0  # for the levels: how many of them were settled before
    trial: str = ""  # for a share: which floors are tried


TOTAL_STAGE = Stage("total")
BOTTLENECK_STAGE = Stage("levels", levels_settled=0)
COST_STAGE = Stage("cost")

Hints = dict[Stage, Plan | SavedBasis]  # where the engine of each stage should start

_Engine = TypeVar("_Engine", bound=Engine, covariant=True)


class Engines(ABC, Generic[_Engine]):
    """The engines of one attempt are started one after another. The latest is the `current` one."""

    integers: ExactLinearProgram | None = None  # the whole problem, if the arithmetic is exact
    forgiving = True  # whether residue counts as no flow

    def __init__(self, network: Network, monitor: Monitor, hints: Hints) -> None:
        """Prepare to start engines. `hints` gives, for some stages, a plan or a basis to start from."""
        self.network = network
        self.monitor = monitor
        self.hints = hints
        self.last_with_plan: _Engine | None = None
        self._current: _Engine | None = None
        self._current_stage = BOTTLENECK_STAGE
        self._earlier_bases: Hints = {}
        self._earlier_were_doubtful = False

    @property
    def current(self) -> _Engine:
        assert self._current is not None
        return self._current

    @property
    def has_current(self) -> bool:
        return self._current is not None

    @property
    def doubtful(self) -> bool:
        """Return whether any of the engines has met a close call."""
        return self._earlier_were_doubtful or (self.has_current and self.current.doubtful)

    def start(self, stage: Stage, model: LinearProgram, request: StartRequest, last_settled: int | None = None) -> bool:
        """Make a new engine for `model` the current one, run its phase 1, and return whether it has found a plan.

        `request` says how to choose the first basis, but a hint that was saved for `stage` replaces the request's own.
        Earlier engines have settled the level `last_settled` and all slower ones; it is None if they have settled none.
        """
        self._earlier_bases = self.final_bases()
        self._earlier_were_doubtful = self.doubtful
        self._current = None  # If building fails or runs out of time, the old engine must not pass for the new one.
        request = replace(request, hint=self.hints.get(stage, request.hint))
        engine = self._build(stage, model, request, last_settled)
        self._current = engine
        self._current_stage = stage
        has_plan = engine.find_plan()
        if has_plan:
            self.last_with_plan = engine
        return has_plan

    def raise_no_plan(self, farkas: Duals) -> NoReturn:
        """Raise the error for a stage that has no plan. If an earlier stage had one, only rounding can be to blame."""
        if self.last_with_plan is None:
            raise NoPlan(farkas)
        raise NumericalError("The plans that were optimal so far were lost to rounding. Try exact=True.")

    def final_bases(self, with_current: bool = True) -> Hints:
        """Return the basis that each engine ended with, by stage, as hints for another attempt.

        Unless `with_current` is set, the latest engine's basis is left out.
        """
        bases = dict(self._earlier_bases)
        if with_current and self.has_current:
            bases[self._current_stage] = self.current.saved_basis()
        return bases

    @abstractmethod
    def should_restart(self, stage: Stage) -> bool:
        """Return whether a later stage, of the levels or of the cost, should get a new engine."""

    @abstractmethod
    def _build(self, stage: Stage, model: LinearProgram, request: StartRequest, last_settled: int | None) -> _Engine:
        """Return a new engine for `model` at its first basis, which `request` says how to choose.

        Earlier engines have settled the level `last_settled`, if it is given, and all slower ones.
        """


class FloatEngines(Engines[FloatEngine]):
    """Float engines choose their own first bases, and judge for themselves when a fresh start would pay."""

    def should_restart(self, stage: Stage) -> bool:
        """Return whether the current engine expects a fresh start to be quicker for a stage than pivoting on."""
        if stage == COST_STAGE:
            return self.current.restarts_for_cost()
        return self.current.restarts_for_levels()

    def proves_no_plan(self) -> bool:
        """Return whether the phase 1 that has just failed did so by more than the input's rounding can explain."""
        farkas = self.current.duals()
        return not self.doubtful and proves_no_plan(self.network, farkas, self.current.rounding_noise(farkas))

    def _build(
        self, stage: Stage, model: LinearProgram, request: StartRequest, last_settled: int | None
    ) -> FloatEngine:
        """Return a float engine for `model` at its first basis, which `request` says how to choose.

        Phase 1 comes next. The progress report names it only for the total and the bottleneck, with which a solve
        begins.
        """
        engine = FloatEngine(self.network, model, self.monitor, request)
        if stage in (TOTAL_STAGE, BOTTLENECK_STAGE):
            self.monitor.enter("feasibility")
        return engine


class ExactEngines(Engines[ExactEngine]):
    """Exact engines start at the stages where the floats did, from the bases that the floats ended with."""

    integers: ExactLinearProgram

    def __init__(
        self, network: Network, monitor: Monitor, hints: Hints, integers: ExactLinearProgram, forgiving: bool
    ) -> None:
        super().__init__(network, monitor, hints)
        self.integers = integers
        self.forgiving = forgiving

    def should_restart(self, stage: Stage) -> bool:
        """Return whether the attempt in floats started an engine at this stage, and so left a basis for it."""
        return stage in self.hints

    def _build(
        self, stage: Stage, model: LinearProgram, request: StartRequest, last_settled: int | None
    ) -> ExactEngine:
        """Return an exact engine for `model`. It can start from a saved basis, but not from a plan.

        Earlier engines have settled the level `last_settled`, if it is given, and all slower ones.
        """
        assert isinstance(model, ExactLinearProgram)
        basis = request.hint if isinstance(request.hint, SavedBasis) else None
        engine = ExactEngine(self.network, model, self.monitor, basis, forgiving=self.forgiving)
        if last_settled is not None:
            engine.note_settled_from(last_settled)
        return engine
