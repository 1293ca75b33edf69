"""The stages of a continuous solve, in one kind of arithmetic.

A stage may get an engine of its own, on the face of the plans that the last one left. An attempt in integers builds
its engines where the floats did, each from the basis that they ended with.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import NoReturn

import numpy as np

from fttpi.checking.audit import proves_no_plan
from fttpi.core.driver import Engine, Findings, efficient_plans, levels_in_use, settle_levels
from fttpi.core.exact.engine import ExactEngine
from fttpi.core.floating.engine import FloatEngine
from fttpi.core.floating.starts.policy import StartRequest
from fttpi.core.monitor import Monitor
from fttpi.core.standard_form import SavedBasis
from fttpi.model.answer import Answer, Status
from fttpi.model.arrays import Floats, Indices
from fttpi.model.certificate import Certificate, Multipliers
from fttpi.model.errors import NumericalError
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.levels import Levels
from fttpi.model.linear import Duals, LinearProgram
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers, nearest_floats
from fttpi.model.plan import Plan
from fttpi.model.tolerances import AMOUNT_SLACK, MOST_RESIDUE
from fttpi.solving.checked import engine_answer
from fttpi.solving.fair_shares import FairShares
from fttpi.solving.greatest_total import GreatestTotal, gap_of_sources, greatest_total, rewarded, serve_rank
from fttpi.solving.objectives import NoPlan, WorstLevels, accepted_levels, instant_levels

Stage = str | int  # "total", a trial of shares, "cost", or for the levels, how many were settled before it
Hints = dict[Stage, Plan | SavedBasis]

_KEEP_FIRST = 8  # average costs that a start takes one unit kept to be worth


class Attempt(ABC):
    """See `objectives.Stages`."""

    integers: ExactLinearProgram | None = None
    _forgiving = True  # rounding residue counts as no flow

    def __init__(self, network: Network, certify: bool, monitor: Monitor, hints: Hints) -> None:
        self.network, self.monitor, self._hints = network, monitor, hints
        self.feasible: Engine | None = None  # the latest engine that holds a plan
        self._engine: Engine | None = None
        self._stage: Stage = 0
        self._bases: Hints = {}  # where the earlier stages ended
        self._was_doubtful = False
        self._total: GreatestTotal | None = None
        self._model: LinearProgram = self.integers or network.model  # of the plans that are left
        self._sharing: list[Multipliers] | None = None  # the proofs of the ranks or shares, once all are settled
        # A chain is the only proof of a bottleneck that follows ranks or shares.
        self._findings = Findings(chain=[] if certify or network.sharing.arguments else None)
        self._has_cost_engine = False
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
        self._begin("total", StartRequest("total", of_sources=gap_of_sources(self.network)))
        self.monitor.enter("total")
        self._total = greatest_total(self.engine)
        self._model = self._total.face.of(self._model)

    def serve_ranks(self, ranks: list[Indices]) -> None:
        urgency = np.zeros(self.network.shape[1])
        for place, destinations in enumerate(ranks):
            urgency[destinations] = len(ranks) - place
        self._begin("total", StartRequest("total", urgency=urgency))
        self.monitor.enter("total")
        self._sharing = [serve_rank(self.engine, destinations) for destinations in ranks]
        self._narrow()

    def share_fairly(self, ranks: list[Indices]) -> None:
        shares = FairShares(self.network, self._model, self._refute, self._forgiving)
        self.monitor.enter("total")
        for destinations in ranks:
            if (farkas := shares.settle(destinations)) is not None:
                self._give_up(farkas)
        self._model, self._sharing = shares.model, shares.proofs

    def settle_levels(self, objective: WorstLevels) -> None:
        findings, count = self._findings, objective.count
        to_the_last_digit = self.integers is not None and not self.integers.forgives_rounding
        accepted = accepted_levels(self.network, self._levels, objective.acceptable_ratio, to_the_last_digit)
        cost = self._later_cost() if count == 1 and not accepted else None
        self._begin(0, StartRequest("bottleneck" if count == 1 else "levels", levels=accepted, cost=cost))
        levels = settle_levels(self.engine, accepted, findings)
        while next(levels, True) is None and findings.settled != count:
            if self._restarts_for_levels():
                in_use = self.engine.saved_basis().basic.routes
                request = StartRequest("deeper levels", levels=findings.latest or 0, in_use=in_use)
                self._narrow()
                self._begin(findings.settled, request)
                levels = settle_levels(self.engine, accepted, findings)
        self._free_levels = (findings.latest or 0) if findings.settled == count else accepted

    def move_least(self) -> None:
        self._minimise(self.network.move_cost)
        self.engine.freeze()

    def minimise_cost(self) -> None:
        self._minimise(self.network.cost)
        if self._findings.chain is not None and self.network.move_cost is None:
            self._cost_proof = self.engine.link(of_cost=True)

    def reach_point(self, ratio: Numbers) -> None:
        cost, count = self.network.cost, accepted_levels(self.network, self._levels, ratio)
        assert cost is not None
        self._begin("cost", StartRequest("cost", levels=count, cost=cost.values))
        next(efficient_plans(self.engine, cost, count - 1))
        self.engine.freeze()
        next(levels_in_use(self.engine, instant_levels(self.network, self._levels)), None)

    def follow_curve(self) -> Iterator[None]:
        cost = self.network.cost
        assert cost is not None
        self._begin(0, StartRequest("bottleneck", cost=cost.values))
        instant = instant_levels(self.network, self._levels)
        bottleneck, _ = next(levels_in_use(self.engine, instant), (instant - 1, False))
        if self._restarts_for_cost():
            self._begin("cost", StartRequest("cost", levels=bottleneck + 1, cost=cost.values))
        return efficient_plans(self.engine, cost, bottleneck)

    def retract(self) -> None:
        """Its plan may yet serve, but not as proven."""
        self._findings, self._total, self._cost_proof, self._sharing = Findings(), None, None, None

    def answer(self, status: Status) -> Answer:
        assert self.feasible is not None
        return engine_answer(self.feasible, self.integers, status, self._certificate(), self._findings.settled)

    def hints(self, with_latest: bool = True) -> Hints:
        """For another attempt to go on from here."""
        has_latest = with_latest and self._engine is not None
        return self._bases | ({self._stage: self.engine.saved_basis()} if has_latest else {})

    @abstractmethod
    def _build(self, model: LinearProgram, request: StartRequest) -> Engine: ...

    @abstractmethod
    def _restarts_for_levels(self) -> bool: ...

    @abstractmethod
    def _restarts_for_cost(self) -> bool: ...

    @property
    def _levels(self) -> Levels:
        return self.network.levels if self.integers is None else self.integers.levels

    def _narrow(self) -> None:
        """To the plans that the engine has left."""
        self._model = self.engine.face().of(self._model)

    def _begin(self, stage: Stage, request: StartRequest) -> None:
        if not self._finds_plan(stage, self._model, replace(request, hint=self._hints.get(stage))):
            self._give_up(self.engine.duals())

    def _finds_plan(self, stage: Stage, model: LinearProgram, request: StartRequest) -> bool:
        """With a new engine."""
        self._bases, self._was_doubtful, self._engine = self.hints(), self.doubtful, None
        self._engine, self._stage = self._build(model, request), stage
        if self.integers is None and stage in (0, "total"):
            self.monitor.enter("feasibility")
        has_plan = self.engine.find_plan()
        self.feasible = self.engine if has_plan else self.feasible
        return has_plan

    def _refute(self, model: LinearProgram, stage: Stage) -> Duals | None:
        """The duals of phase 1, if a program has no plan."""
        last = None if self._engine is None else self._engine.saved_basis()
        request = StartRequest("total", self._hints.get(stage, last))
        if not self._finds_plan(stage, model, request):
            return self.engine.duals()
        if isinstance(model, ExactLinearProgram) and self._forgiving:  # no later check knows of these floors
            lack = nearest_floats(model.demand.least, model.denominator) - self.engine.plan().received
            if lack.max() > AMOUNT_SLACK / MOST_RESIDUE * self.network.most_residue:
                raise NumericalError("A fair share was lost to rounding. Try exact=True.")
        return None

    def _give_up(self, farkas: Duals) -> NoReturn:
        if self.feasible is None:
            raise NoPlan(farkas)
        raise NumericalError("The plans that were optimal so far were lost to rounding. Try exact=True.")

    def _minimise(self, cost: Numbers | None) -> None:
        assert cost is not None
        if not self._has_cost_engine and self._restarts_for_cost():
            self._narrow()
            self._begin("cost", StartRequest("cost", levels=self._levels.count, cost=self._later_cost()))
        self._has_cost_engine = True
        self.monitor.enter("cost")
        self.engine.minimise_cost(cost)

    def _later_cost(self) -> Floats | None:
        """One cost that stands in for all the objectives after the levels, to aim a start at."""
        cost, move_cost = self.network.cost, self.network.move_cost
        if cost is None or move_cost is None:
            return next((each.values for each in (cost, move_cost) if each is not None), None)
        return cost.values + move_cost.values * (_KEEP_FIRST * np.abs(cost.values).mean() or 1.0)

    def _certificate(self) -> Certificate | None:
        found, network = self._findings, self.network
        is_shared = self._sharing is not None
        if found.duals is None and self._total is None and self._cost_proof is None and not is_shared:
            return None
        duals, reward = Duals.zeros(network.model.rows) if is_shared or found.duals is None else found.duals, 0
        if self._total is not None and found.duals is not None:
            duals, reward = rewarded(duals, self._total, self.integers or network.model, self._levels, found.bottleneck)
        return replace(
            Certificate.of(duals, network),
            reward=reward,
            total=Certificate.of(self._total.duals, network) if self._total else None,
            sharing=tuple(self._sharing or ()),
            levels=tuple(found.chain or ()),
            cost=self._cost_proof,
            free_levels=self._free_levels if self._cost_proof else 0,
        )


class FloatAttempt(Attempt):
    def proves_no_plan(self) -> bool:
        """After `NoPlan`: whether phase 1 failed by more than the input's rounding."""
        duals = self._latest.duals()
        return not self.doubtful and proves_no_plan(self.network, duals, self._latest.rounding_noise(duals))

    def _build(self, model: LinearProgram, request: StartRequest) -> Engine:
        self._latest = FloatEngine(self.network, model, self.monitor, request)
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
        self.integers, self._forgiving = integers, forgiving
        super().__init__(network, certify, monitor, hints)

    def _build(self, model: LinearProgram, request: StartRequest) -> Engine:
        assert isinstance(model, ExactLinearProgram)
        hint = request.hint if isinstance(request.hint, SavedBasis) else None
        engine = ExactEngine(self.network, model, self.monitor, hint, self._forgiving)
        if self._findings.latest is not None:
            engine.inherit(self._findings.latest)
        return engine

    def _restarts_for_levels(self) -> bool:
        return self._findings.settled in self._hints

    def _restarts_for_cost(self) -> bool:
        return "cost" in self._hints
