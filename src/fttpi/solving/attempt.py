"""This module optimises each objective of a continuous solve, on engines that are all in one kind of arithmetic."""

from __future__ import annotations

import numpy as np

from fttpi.core.driver import Engine, LevelDescent, SettledLevels, minimise_cost_up_to, open_levels_until_cheaper
from fttpi.core.floating.starts.policy import StartRequest
from fttpi.model.answer import Answer, Goal, Status
from fttpi.model.arrays import Floats, Indices
from fttpi.model.levels import Levels
from fttpi.model.linear import LinearProgram
from fttpi.model.numbers import Numbers
from fttpi.solving.checked import engine_answer
from fttpi.solving.engines import BOTTLENECK_STAGE, COST_STAGE, TOTAL_STAGE, Engines, Stage
from fttpi.solving.fair_shares import FairShares
from fttpi.solving.greatest_total import maximise_total, measures_gap_at_sources, serve_rank
from fttpi.solving.objectives import accepted_levels, instant_levels
from fttpi.solving.proofs import StageProofs

# A start that must serve both the amount moved and the cost takes one unit kept to be worth so many average costs.
_WORTH_OF_KEEPING = 8


class Attempt:
    """An attempt is one pass through the objectives. It provides the methods of `objectives.Stages`.

    The current engine keeps to the plans that tie so far by freezing variables. Before a new engine takes over, those
    plans are written as a linear program of their own, `_face`, for it to work on.
    """

    def __init__(self, engines: Engines[Engine], goal: Goal) -> None:
        """Prepare to optimise the goal's objectives on `engines`, starting from the face of all the plans."""
        network = engines.network
        self.engines = engines
        self._network = network
        self._goal = goal
        self._face: LinearProgram = engines.integers or network.model
        # After ranks or shares, the bottleneck's duals are valid only on a face, so only a chain can prove it.
        needs_chain = goal.certify or bool(network.sharing.arguments)
        self._proofs = StageProofs(levels=SettledLevels(chain=[] if needs_chain else None))

    def ship_most(self) -> None:
        """Maximise the total that is shipped."""
        self._start_engine(TOTAL_STAGE, StartRequest("total", of_sources=measures_gap_at_sources(self._network)))
        self.engines.monitor.enter("total")
        self._proofs.total = maximise_total(self._engine)
        self._face = self._proofs.total.face.of(self._face)

    def serve_ranks(self, ranks: list[Indices]) -> None:
        """Give each rank of destinations in turn its greatest total or, under `fair_share`, its fair shares."""
        if self._network.fair_share:
            self._share_fairly(ranks)
            return
        # Earlier ranks get higher weights, so that the first basis tends to serve them first.
        urgency = np.zeros(self._network.shape[1])
        for rank, destinations in enumerate(ranks):
            urgency[destinations] = len(ranks) - rank
        self._start_engine(TOTAL_STAGE, StartRequest("total", urgency=urgency))
        self.engines.monitor.enter("total")
        self._proofs.sharing = [serve_rank(self._engine, destinations) for destinations in ranks]
        self._narrow_face()

    def settle_levels(self) -> None:
        """Minimise the flow on the worst level in use, then on the next, for as many levels as the goal asks."""
        settled = self._proofs.levels
        accepted = self._count_accepted_levels()
        self._start_engine(BOTTLENECK_STAGE, self._request_for_levels(accepted))
        descent = self._begin_descent(accepted)
        while (in_use := descent.next_in_use()) is not None:
            settled.add(self._engine, in_use)
            if settled.count == self._goal.levels:
                self._proofs.free_levels = in_use.level  # Every faster level is left to the cost.
                return
            next_stage = Stage("levels", levels_settled=settled.count)
            if self.engines.should_restart(next_stage):
                basic_routes = self._engine.saved_basis().basic.routes
                self._narrow_face()
                self._start_engine(next_stage, StartRequest("deeper levels", levels=in_use.level, in_use=basic_routes))
                descent = self._begin_descent(accepted)
        self._proofs.free_levels = accepted

    def move_least(self, move_cost: Numbers) -> None:
        """Minimise the amount that is taken off a kept plan, which `move_cost` states as a cost on each route."""
        self._restart_after_levels()
        self.engines.monitor.enter("cost")
        self._engine.minimise_cost(move_cost)
        self._engine.freeze()

    def minimise_cost(self) -> None:
        """Minimise the problem's cost.

        With a kept plan, the engine that has just minimised the amount moved carries on. The cost then gets no link in
        the chain of proofs, because the amount moved, which comes before it, has none.
        """
        follows_levels = self._network.move_cost is None
        if follows_levels:
            self._restart_after_levels()
        self.engines.monitor.enter("cost")
        self._engine.minimise_cost(self._cost)
        if follows_levels and self._proofs.levels.chain is not None:
            self._proofs.cost = self._engine.link(of_cost=True)

    def reach_first_point(self) -> None:
        """Minimise the bottleneck ratio, and then the cost. That gives the first point of a trade-off."""
        self._start_engine(BOTTLENECK_STAGE, StartRequest("bottleneck", cost=self._cost.values))
        instant = instant_levels(self._network, self._levels)
        in_use = LevelDescent(self._engine, instant).next_in_use()
        # If every level of a positive ratio can be emptied, only a level of ratio 0 stays open, if there is one.
        bottleneck = instant - 1 if in_use is None else in_use.level
        if self.engines.should_restart(COST_STAGE):
            self._start_engine(COST_STAGE, StartRequest("cost", levels=bottleneck + 1, cost=self._cost.values))
        minimise_cost_up_to(self._engine, self._cost, bottleneck)

    def reach_next_point(self) -> bool:
        """Move to the cheapest plan at the next ratio that lowers the cost. Return False if no ratio does."""
        return open_levels_until_cheaper(self._engine, self._cost)

    def reach_point_within(self, ratio: Numbers) -> None:
        """Minimise the cost within a ratio that some plan keeps to, and then the bottleneck ratio at that cost."""
        open_levels = accepted_levels(self._network, self._levels, ratio)
        self._start_engine(COST_STAGE, StartRequest("cost", levels=open_levels, cost=self._cost.values))
        minimise_cost_up_to(self._engine, self._cost, level=open_levels - 1)
        self._engine.freeze()
        # Among the cheapest plans, this empties the slowest levels until one cannot be emptied.
        LevelDescent(self._engine, instant_levels(self._network, self._levels)).next_in_use()

    def answer(self, status: Status) -> Answer:
        """Return the latest plan with the proof of what is settled, once both have passed the checker."""
        engine = self.engines.last_with_plan
        assert engine is not None
        proof = self._proofs.as_one_proof(self._network, self.engines.integers)
        return engine_answer(engine, self.engines.integers, status, proof, self._proofs.levels.count)

    def drop_proofs(self) -> None:
        """Discard the proofs of an attempt that has failed. Its plan may still serve, unproven, if time runs out."""
        self._proofs = StageProofs()

    @property
    def _engine(self) -> Engine:
        return self.engines.current

    @property
    def _levels(self) -> Levels:
        """Return the levels as this arithmetic sees them. Integers may tell apart ratios that tie in floats."""
        return (self.engines.integers or self._network).levels

    @property
    def _cost(self) -> Numbers:
        assert self._network.cost is not None
        return self._network.cost

    def _start_engine(self, stage: Stage, request: StartRequest) -> None:
        """Start a new engine on the plans that tie so far, and run its phase 1.

        `request` says how to choose its first basis. Raise `NoPlan` if the problem has no plan.
        """
        if not self.engines.start(stage, self._face, request, self._proofs.levels.latest):
            self.engines.raise_no_plan(self._engine.duals())

    def _narrow_face(self) -> None:
        """Write what the current engine has frozen or shut into the face, on which the next engine will start."""
        self._face = self._engine.face().of(self._face)

    def _share_fairly(self, ranks: list[Indices]) -> None:
        """Settle the fair shares of each rank in turn, and narrow the face to the plans that give those shares."""
        shares = FairShares(self.engines, self._face)
        self.engines.monitor.enter("total")
        for destinations in ranks:
            shares.settle(destinations)
        self._face = shares.model
        self._proofs.sharing = shares.proofs

    def _count_accepted_levels(self) -> int:
        """Return how many of the fastest levels are within the goal's acceptable ratio."""
        integers = self.engines.integers
        is_strict = integers is not None and not integers.forgives_rounding
        return accepted_levels(self._network, self._levels, self._goal.acceptable_ratio, to_the_last_digit=is_strict)

    def _request_for_levels(self, accepted: int) -> StartRequest:
        """Return how to start the first engine for the levels, of which the fastest `accepted` are left alone.

        If only the bottleneck is solved and no level is accepted, the first basis is chosen for the cost as well.
        """
        if self._goal.levels != 1:
            return StartRequest("levels", levels=accepted)
        return StartRequest("bottleneck", levels=accepted, cost=None if accepted else self._stand_in_cost())

    def _begin_descent(self, accepted: int) -> LevelDescent:
        """Report that the levels are being solved, and return an object that takes them in turn, worst first.

        It works on the current engine, and skips the settled levels and the fastest `accepted` ones.
        """
        settled = self._proofs.levels
        self.engines.monitor.levels_settled = settled.count
        self.engines.monitor.enter("levels")
        return LevelDescent(self._engine, accepted, settled.latest)

    def _restart_after_levels(self) -> None:
        """Start a new engine for the objectives that follow the levels, if that is quicker than to pivot on."""
        if self.engines.should_restart(COST_STAGE):
            self._narrow_face()
            request = StartRequest("cost", levels=self._levels.count, cost=self._stand_in_cost())
            self._start_engine(COST_STAGE, request)

    def _stand_in_cost(self) -> Floats | None:
        """Return one cost for each route that mimics the amount moved and then the cost, for choosing a start.

        The result is None if the problem has neither objective.
        """
        cost, move_cost = self._network.cost, self._network.move_cost
        if move_cost is None:
            return None if cost is None else cost.values
        if cost is None:
            return move_cost.values
        average_cost = np.abs(cost.values).mean()
        weight = _WORTH_OF_KEEPING * average_cost or 1.0  # If every cost is 0, the amount moved must still count.
        return cost.values + move_cost.values * weight
