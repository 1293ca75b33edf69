"""This module keeps, for each untried parameter, a bound on the best score that moving it could reach.

That bound is the parameter's *prospect*. It starts as a perfect score. The duals of every solve then give a dual bound
on the unchanged problem, and `relief.py` finds how much of it each parameter could remove. What is left still holds
after the move, so it caps the total that could be shipped, or shows that some flow must remain at a ratio.

As in branch and bound, the parameter with the best prospect is tried next, and one whose prospect cannot beat the
remedies in hand is dropped without a solve.
"""

from __future__ import annotations

import math

import numpy as np

from fttpi.analysis.remedies.parameters import all_parameters
from fttpi.analysis.remedies.relief import Sensitivity, UnchangedProblem
from fttpi.analysis.remedies.trials import compared_without_flow
from fttpi.checking.certificates import proof_for_variant
from fttpi.model.arrays import Floats, Indices, Mask
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.parameter import Parameter, Score
from fttpi.model.proof import Proof

# A parameter whose prospect has this ratio cannot lead to a plan, or has been tried. Either way it is dropped.
_RULED_OUT = math.inf


class Prospects:
    """The prospects are the parameters that are still in play, each with the best score that it could reach.

    `unchanged` is the score of the problem as it is stated.
    """

    def __init__(self, network: Network, unchanged: Score) -> None:
        """List every parameter, each with a perfect prospect. `unchanged` is the score of the stated problem."""
        self._network = network
        self._base = UnchangedProblem(network)
        self._unchanged = unchanged
        self._groups = all_parameters(network)

        # Each array below has an entry for every parameter in play.
        sizes = [len(group.places) for group in self._groups]
        self._group = np.arange(len(sizes)).repeat(sizes)
        no_indices = np.zeros(0, np.intp)  # There may be no group, and concatenate needs at least one array.
        self._index_in_group = np.concatenate([no_indices, *map(np.arange, sizes)])
        count = len(self._group)
        self._most_total = np.full(count, math.inf if network.allow_shortfall else 0.0)
        self._least_ratio = np.zeros(count)
        self._least_flow = np.zeros(count)  # at that ratio; inf if the ratio itself is out of reach
        # This is the least of relief / bound, over the dual bounds that the parameter could bring to 0. Among equal
        # prospects, the parameter with the highest is tried first.
        self._relief_multiple = np.full(count, math.inf)

        self._last_chosen = 0  # the place in those arrays of the parameter that `most_promising` last returned

    def tighten(self, proof: Proof | None, solved: Network, ratio: float, has_plan: bool) -> None:
        """Tighten the prospects with a proof of the `solved` problem, which is the unchanged one or a changed one.

        If that problem `has_plan`, the proof gives its least flow at `ratio`. Otherwise it shows that there is
        no plan within `ratio`. The bounds that follow are for plans that ship no less than the unchanged problem's.
        """
        if proof is None:
            return
        proof = proof_for_variant(proof, solved, variant=self._network)
        if proof.total is not None:
            # This objective is the total, negated. So what is left of its bound, negated, caps the total.
            of_total = self._sensitivity(proof.total, ratio=math.inf, reward=1, counts_flow=False)
            self._most_total = np.fmin(self._most_total, self._relief(of_total) - of_total.bound)
        of_flow = self._sensitivity(proof.bottleneck, ratio, proof.reward, counts_flow=has_plan)
        # That objective is the flow less the reward times the total. Adding the total back leaves a bound on the flow.
        bound = of_flow.bound + proof.reward * self._unchanged.total
        self._tighten_bottlenecks(ratio, bound, self._relief(of_flow), has_plan)

    def most_promising(self, to_beat: Score, try_tied_ratios: bool) -> Parameter | None:
        """Drop the parameters that cannot do better than `to_beat`, and return the best of the rest, or None.

        Unless `try_tied_ratios` is set, a number other than a time must promise more than a lower flow at the same
        ratio. A remedy moves such a number only as far as its new ratio needs, so the flow there is left to chance
        anyway.
        """
        thresholds = to_beat.thresholds(self._network.same_ratio)
        self._keep_only(self._could_beat(to_beat, try_tied_ratios))
        if not len(self._group):
            return None
        # The best has the least of each key in turn. Totals that do not beat the threshold count as equal.
        winning_total = np.where(self._most_total > thresholds.total, self._most_total, 0.0)
        best: Indices = np.arange(len(self._group))
        for key in (-winning_total, self._least_ratio, self._least_flow, -self._relief_multiple):
            best = best[key[best] == key[best].min()]
        self._last_chosen = int(best[0])
        group = self._groups[int(self._group[self._last_chosen])]
        return group.parameter(self._index_in_group[self._last_chosen])

    def drop_last_chosen(self) -> None:
        """Mark the parameter that `most_promising` last returned, so that it is not returned again."""
        self._least_ratio[self._last_chosen] = _RULED_OUT

    def _tighten_bottlenecks(self, ratio: float, bound: float, relief: Floats, has_plan: bool) -> None:
        """Raise the least ratio and flow that each parameter could reach, where a dual `bound` exceeds its `relief`.

        If `has_plan`, the excess is flow that must remain at `ratio`. Otherwise it rules out any plan within `ratio`.
        """
        remaining = bound - relief
        bound_remains = remaining > self._network.most_residue
        flow = remaining if has_plan else np.full(len(relief), math.inf)
        has_more_flow = (ratio == self._least_ratio) & (flow > self._least_flow)
        is_tighter = bound_remains & ((ratio > self._least_ratio) | has_more_flow)
        self._least_ratio[is_tighter] = ratio
        self._least_flow[is_tighter] = flow[is_tighter]
        if bound > 0:  # Where the relief covers the bound, note how many times over. That breaks ties in the order.
            least_multiple = np.fmin(self._relief_multiple, relief / bound)
            self._relief_multiple = np.where(bound_remains, self._relief_multiple, least_multiple)

    def _could_beat(self, score: Score, try_tied_ratios: bool) -> Mask:
        """Return which parameters have a prospect that is better than `score`, by its total, its ratio or its flow.

        A lower flow alone counts for a time. For other numbers it counts only if `try_tied_ratios` is set, or if
        `score` itself improves on the unchanged problem by no more than its flow.
        """
        same_ratio = self._network.same_ratio
        thresholds = score.thresholds(same_ratio)
        group_is_of_times = np.array([group.argument == "actual_time" for group in self._groups], bool)
        improves_only_the_flow = compared_without_flow(score, self._unchanged, same_ratio) == 0
        flow_counts = group_is_of_times.take(self._group) | (try_tied_ratios or improves_only_the_flow)

        beats_total = self._most_total > thresholds.total
        least_tied_total = 2 * score.total - thresholds.total  # as far below the total as the threshold is above it
        ties_total = self._most_total >= least_tied_total
        beats_ratio = self._least_ratio < thresholds.lower_ratio
        beats_flow = (self._least_ratio <= thresholds.tied_ratio) & (self._least_flow < thresholds.flow) & flow_counts
        is_in_play = self._least_ratio < _RULED_OUT
        could_beat: Mask = is_in_play & (beats_total | (ties_total & (beats_ratio | beats_flow)))
        return could_beat

    def _sensitivity(self, duals: Duals, ratio: float, reward: int, counts_flow: bool) -> Sensitivity:
        """Return the dual bound that some duals give on the unchanged problem, ready to find each parameter's relief.

        It bounds the flow at `ratio`, if `counts_flow`, less `reward` times the total, over the plans within that
        ratio. The duals may come from a problem with other bounds, so any of the wrong sign is first set to 0.
        """
        return Sensitivity(self._base, self._base.model.with_right_signs(duals.values), ratio, reward, counts_flow)

    def _relief(self, sensitivity: Sensitivity) -> Floats:
        """Return, for each untried parameter, the most that easing it can take off the sensitivity's dual bound."""
        relief = np.zeros(len(self._group))
        for group_number, group in enumerate(self._groups):
            is_member = self._group == group_number
            if is_member.any():
                relief[is_member] = sensitivity.relief(group, self._index_in_group[is_member])
        return relief

    def _keep_only(self, kept: Mask) -> None:
        """Drop every parameter that is not `kept` from the arrays, which have one entry for each parameter."""
        self._group = self._group[kept]
        self._index_in_group = self._index_in_group[kept]
        self._most_total = self._most_total[kept]
        self._least_ratio = self._least_ratio[kept]
        self._least_flow = self._least_flow[kept]
        self._relief_multiple = self._relief_multiple[kept]
