"""Try the most hopeful parameter, learn from its certificate, and stop when none could still make the list."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cmp_to_key

import numpy as np

from fttpi.analysis.remedies.least_move import readable_values
from fttpi.analysis.remedies.prospects import Prospects
from fttpi.analysis.remedies.screen import Screen
from fttpi.analysis.remedies.trials import Solved, solved
from fttpi.core.monitor import Monitor, OutOfTime
from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.parameter import NO_PLAN, TIE, Move, Parameter, Score
from fttpi.reading.changes.merging import changed
from fttpi.solving.engines import Hints

_FEWEST_TIES, _ROWS_IN_TIES = 10, 10_000  # ties in the ratio get so many trials, or trials of so many rows in all


@dataclass
class Search:
    network: Network
    count: int
    monitor: Monitor
    unchanged: Score = NO_PLAN
    moves: list[Move] = field(default_factory=list)  # best first
    is_complete: bool = False
    _ties: int = 0  # trials, of other numbers than times, that did not beat the last place's ratio

    def run(self) -> None:
        with suppress(OutOfTime), np.errstate(all="ignore"):
            self.monitor.tick()
            base = solved(self.network, self.monitor)
            self.unchanged, prospects = base.score, Prospects(self.network, base.score)
            prospects.learn(base.certificate, base.score.ratio, base.score.has_plan)
            screen = Screen(base, prospects, self.monitor)
            most_ties = max(_FEWEST_TIES, _ROWS_IN_TIES // self.network.model.rows)
            while parameter := prospects.most_hopeful(self._last_place(), with_ties=self._ties < most_ties):
                self.monitor.tick()
                if len(self.moves) < self.count or not screen.looks_at(parameter, self._last_place()):
                    prospects.strike_off()
                    self._try(parameter, screen.start_for(parameter), prospects)
            self.is_complete = True

    def _try(self, parameter: Parameter, start: Hints, prospects: Prospects) -> None:
        try:
            farthest = self._solved(parameter, parameter.farthest, start)
        except InputError:  # it would open a route that lacks a value
            return
        prospects.learn(farthest.certificate, farthest.score.ratio, farthest.score.has_plan)
        is_faster = farthest.score.compared(self._last_place(), self.network.same_ratio)[:2] < TIE[:2]
        self._ties += parameter.argument != "actual_time" and len(self.moves) == self.count and not is_faster
        if self._beats(farthest.score, self._last_place()) and (move := self._least_move(parameter, farthest)):
            self._add(move)

    def _last_place(self) -> Score:
        return self.moves[-1].score if len(self.moves) == self.count else self.unchanged

    def _beats(self, score: Score, other: Score) -> bool:
        return score.compared(other, self.network.same_ratio) < TIE

    def _solved(self, parameter: Parameter, value: float, start: Hints) -> Solved:
        return solved(changed(self.network, parameter.change(self.network, value)), self.monitor, start)

    def _least_move(self, parameter: Parameter, farthest: Solved) -> Move | None:
        same_ratio = self.network.same_ratio
        for_the_flow = farthest.score.compared(self.unchanged, same_ratio)[:2] == TIE[:2]
        # A time that stops on the new bottleneck adds its whole flow to that level. Just below, it adds none.
        flow_counts = for_the_flow or parameter.argument == "actual_time"
        counts = 3 if flow_counts else 2  # figures of the score
        values, start = readable_values(parameter, farthest, for_the_flow, self.monitor)
        for value in values:
            is_alike = value == parameter.farthest or self._is_below_the_bottleneck(parameter, value, farthest.score)
            score = farthest.score if is_alike else self._solved(parameter, value, start).score
            if score.compared(farthest.score, same_ratio)[:counts] <= TIE[:counts]:
                return Move(parameter, value, score)
        return None

    def _is_below_the_bottleneck(self, parameter: Parameter, value: float, score: Score) -> bool:
        """Every time that is so gives the same problem, as far as the bottleneck goes."""
        if parameter.argument != "actual_time":
            return False
        (standard,) = self.network.standard_time.at(np.array([parameter.place]))
        return bool(value / standard < score.ratio * (1 - 2 * self.network.same_ratio))

    def _add(self, move: Move) -> None:
        """One move for each number."""

        def order(first: Move, second: Move) -> int:
            return self._beats(second.score, first.score) - self._beats(first.score, second.score)

        best: dict[object, Move] = {}
        for each in sorted([*self.moves, move], key=cmp_to_key(order)):
            best.setdefault((each.parameter.argument, each.parameter.key(self.network)), each)
        self.moves = list(best.values())[: self.count]
