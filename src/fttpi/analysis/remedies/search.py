"""This module searches the parameters for the few whose change improves the bottleneck most.

Solving once for every parameter would take too long, so the search is best-first, with bounds from duality:

1. Take the untried parameter with the best prospect, which is a bound on the score that it could reach.
2. Run a trial with that parameter at its farthest value. The trial's duals tighten the prospects of all the others.
3. If the trial's score earns a place on the list, find the least move that keeps that score, and list the move.
4. Stop when no prospect beats the last place on the list.

Once the list is full, the time of a slow route is screened before step 2, which is cheaper than a trial.
"""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cmp_to_key

import numpy as np

from fttpi.analysis.remedies.least_move import readable_values
from fttpi.analysis.remedies.prospects import Prospects
from fttpi.analysis.remedies.screen import Screen
from fttpi.analysis.remedies.trials import TrialResult, compared_without_flow, run_trial
from fttpi.core.monitor import Monitor, OutOfTime
from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.parameter import NO_PLAN, TIE, Move, Parameter, Score
from fttpi.reading.changes.merging import changed_network
from fttpi.solving.engines import Hints

# Many parameters may tie with the last place in its ratio, so the trials that are spent on them are limited. The limit
# is as many trials as have `_ROWS_IN_ALL_TIED_TRIALS` rows in all, but no fewer than `_FEWEST_TIED_TRIALS`.
_ROWS_IN_ALL_TIED_TRIALS = 10_000
_FEWEST_TIED_TRIALS = 10


@dataclass
class RemedySearch:
    """A search finds the `count` best moves of one parameter. `run` fills in the fields that have defaults."""

    network: Network
    count: int
    monitor: Monitor
    unchanged: Score = NO_PLAN  # the score of the problem as it is stated
    moves: list[Move] = field(default_factory=list)  # best first
    is_complete: bool = False  # Every parameter was tried or ruled out before time ran out.
    _tied_trials: int = 0  # trials of numbers other than times that did not beat the ratio of a full list's last place

    def run(self) -> None:
        """Fill `moves` with the best moves, by trying the parameters in the order of their prospects.

        Stop when no untried parameter could beat the moves in hand. If time runs out first, the moves so far stay, and
        `is_complete` stays False.
        """
        with suppress(OutOfTime), np.errstate(all="ignore"):
            self.monitor.tick()
            base = run_trial(self.network, self.monitor)
            self.unchanged = base.score
            prospects = Prospects(self.network, base.score)
            prospects.tighten(base.proof, base.network, base.score.ratio, has_plan=base.score.has_plan)
            screen = Screen(base, prospects, self.monitor)
            # Many parameters may only tie with the ratio of the worst listed move, so their trials are limited.
            most_tied_trials = max(_FEWEST_TIED_TRIALS, _ROWS_IN_ALL_TIED_TRIALS // self.network.model.row_count)
            while True:
                try_tied_ratios = self._tied_trials < most_tied_trials
                parameter = prospects.most_promising(self._score_to_beat(), try_tied_ratios)
                if parameter is None:
                    break
                self.monitor.tick()
                if self._list_is_full() and screen.tighten_prospects(parameter, self._score_to_beat()):
                    continue  # The prospects have changed. If the parameter is chosen again, it gets its trial.
                prospects.drop_last_chosen()
                self._try_parameter(parameter, screen.start_for(parameter), prospects)
            self.is_complete = True

    def _try_parameter(self, parameter: Parameter, start: Hints, prospects: Prospects) -> None:
        """Solve with the parameter eased as far as it goes, and list its least move if that is among the best so far.

        The solve begins from `start`, and its duals tighten the `prospects` of the other parameters.
        """
        try:
            farthest = self._trial_at(parameter, parameter.farthest, start)
        except InputError:  # The change would open a route that lacks a value.
            return
        prospects.tighten(farthest.proof, farthest.network, farthest.score.ratio, has_plan=farthest.score.has_plan)

        to_beat = self._score_to_beat()
        wins_without_flow = compared_without_flow(farthest.score, to_beat, self.network.same_ratio) < 0
        # A trial that could win only by its flow counts against the limit on such trials. Those of times are exempt.
        if parameter.argument != "actual_time" and self._list_is_full() and not wins_without_flow:
            self._tied_trials += 1
        if self._beats(farthest.score, to_beat):
            move = self._least_move(parameter, farthest)
            if move is not None:
                self._add_to_list(move)

    def _list_is_full(self) -> bool:
        return len(self.moves) == self.count

    def _score_to_beat(self) -> Score:
        """Return the score that a move must beat to be listed: a full list's last, or else the unchanged problem's."""
        return self.moves[-1].score if self._list_is_full() else self.unchanged

    def _beats(self, score: Score, other: Score) -> bool:
        """Return whether `score` is better than `other` by more than rounding."""
        return score.compared(other, self.network.same_ratio) < TIE

    def _trial_at(self, parameter: Parameter, value: float, start: Hints) -> TrialResult:
        """Solve the bottleneck of the problem in which the parameter has this value."""
        eased_network = changed_network(self.network, parameter.change(self.network, value))
        return run_trial(eased_network, self.monitor, start)

    def _least_move(self, parameter: Parameter, farthest: TrialResult) -> Move | None:
        """Return the smallest change of the parameter to a round value that keeps the gain of its farthest value.

        `farthest` is the trial at that value. Each candidate is checked, so the move's score is true. Return None if no
        candidate keeps the gain.
        """
        same_ratio = self.network.same_ratio
        gains_only_flow = compared_without_flow(farthest.score, self.unchanged, same_ratio) == 0
        # A route whose new ratio equals the bottleneck's adds its flow to that level, and one just below adds none.
        # So a time must match the flow too.
        must_keep_flow = gains_only_flow or parameter.argument == "actual_time"
        values, start = readable_values(parameter, farthest, gains_only_flow, self.monitor)
        for value in values:
            if value == parameter.farthest or self._is_below_the_bottleneck(parameter, value, farthest.score):
                score = farthest.score
            else:
                score = self._trial_at(parameter, value, start).score
            if must_keep_flow:
                keeps_the_gain = not self._beats(farthest.score, score)
            else:
                keeps_the_gain = compared_without_flow(score, farthest.score, same_ratio) <= 0
            if keeps_the_gain:
                return Move(parameter, value, score)
        return None

    def _is_below_the_bottleneck(self, parameter: Parameter, value: float, score: Score) -> bool:
        """Return whether the parameter is a time, and `value` makes its route clearly faster than the score's ratio.

        All such times give the same bottleneck, so none of them needs a trial of its own.
        """
        if parameter.argument != "actual_time":
            return False
        (standard_time,) = self.network.standard_time.at(np.array([parameter.place]))
        return bool(value / standard_time < score.ratio * (1 - 2 * self.network.same_ratio))

    def _add_to_list(self, move: Move) -> None:
        """Insert a move into `moves`, which is sorted best first, and keep only the best `count`.

        One supply or demand can give two parameters: one that stops short of making the totals equal, and one that goes
        past that. Only the better of their moves is kept.
        """

        def better_first(first: Move, second: Move) -> int:
            """Compare two moves for sorting. Scores tie within rounding, so no plain key can order them."""
            if self._beats(first.score, second.score):
                return -1
            return 1 if self._beats(second.score, first.score) else 0

        best_by_number: dict[tuple[str, Hashable], Move] = {}
        for candidate in sorted([*self.moves, move], key=cmp_to_key(better_first)):
            parameter = candidate.parameter
            best_by_number.setdefault((parameter.argument, parameter.key(self.network)), candidate)
        self.moves = list(best_by_number.values())[: self.count]
