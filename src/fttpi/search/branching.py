"""This module is the tree of branch and cut: a depth-first search with conflict analysis and backjumping.

At each node the bounds are propagated, and the relaxation is solved by the dual simplex. If its optimum breaks a load
or a switch, one variable's range is split in two, and the search takes a *decision* for one side. It branches on a
route's amount, or on whether a source serves a destination, so switches need no binary columns.

A node is pruned by propagation or by a dual bound. Either proof rests on only some of the decisions above the node,
its *reason*, which is held as an integer with bit d set for the decision at depth d. The search jumps back to the
deepest decision in the reason, and skips the other side of every decision in between, where the same proof would hold.
The other side of that deepest decision is then no decision at all: it is implied by the rest of the reason. So the path
is all that is stored, and the search is complete when a proof has an empty reason.

The routes of the decisions in each reason gain a *conflict score*, which fades as later conflicts come, like the
activities of a SAT solver. Routes with high scores are branched on first. So a conflict among a few sites is settled
there, however large the rest of the problem is.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fttpi.core.monitor import Effort
from fttpi.model.arrays import Floats, Indices, Mask, run_starts
from fttpi.model.loads import Loads
from fttpi.search.policy import ENTRIES_PER_WORK, NODE_WORK
from fttpi.search.propagation import NO_DECISIONS, PAIR_OFF, PAIR_ON, Domains, Infeasible
from fttpi.search.relaxation import Pruned, Relaxation
from fttpi.search.tolerances import AMOUNT_NOISE, BINDING_DUAL, BRANCHING_INTEGRALITY, NEGLIGIBLE_FLOW

# Each conflict multiplies all the conflict scores by this, and then adds 1 to those of its own routes.
_SCORE_DECAY = 0.95

# Every route has the first score beside its conflict score. A route under a binding impurity limit also has the second.
_BASE_SCORE = 0.01
_BLEND_SCORE = 0.3

# This share of the gap that an amount lies in is added to its distance from the nearer end, so that an amount that is
# nearly allowed still has some weight.
_DISTANCE_OFFSET = 0.2

# Each candidate's score is raised by a random share up to this, so that every fresh start takes another path.
_SCORE_JITTER = 0.2


class Branch(NamedTuple):
    """A branch splits the range of one variable of `Domains` into two sides, each a least and a most."""

    column: int  # the relaxation's route that led to it; the variable is that route, or its pair
    variable: int
    first_side: tuple[float, float]
    other_side: tuple[float, float]


@dataclass
class Tree:
    """This is a search by branch and bound below one root.

    It passes the amounts of each plan that it finds to `offer`. It calls `cutoff` for the value that a plan must reach,
    which an offer may lower. A cutoff of inf accepts any plan, and one of -inf stops the search.
    """

    loads: Loads
    domains: Domains
    relaxation: Relaxation
    conflict_scores: Floats  # for each of the relaxation's routes; updated in place
    offer: Callable[[Floats], object]
    cutoff: Callable[[], float]
    effort: Effort
    rng: np.random.Generator

    def __post_init__(self) -> None:
        routes = self.relaxation.routes
        self._size = self.loads.size[routes]
        self._size_or_inf = np.where(self._size > 0, self._size, np.inf)
        self._least_if_used = self.loads.least_if_used[routes]
        self._base_scores = _BASE_SCORE + _BLEND_SCORE * (self.relaxation.blend_dual_sizes() > BINDING_DUAL)
        self._path: list[tuple[Branch, int]] = []  # each decision, and the length of the trail before it
        self._every_pruning_is_proven = True

    def search(self, work: float, *, descent_is_free: bool = False) -> bool:
        """Search for up to `work`, and return whether that has proven that no plan is left within the cutoff.

        It is a depth-first search, which jumps back at each node that is pruned. A step to a new greatest depth does
        not count against `work` while the cutoff is inf, or if `descent_is_free`. So even a short search can reach a
        leaf.
        """
        effort = self.effort
        until = effort.limit_after(work)
        greatest_depth = 0
        self.domains.undo(trail_length=0)
        while effort.spent < until and self.cutoff() > -math.inf:
            spent_before = effort.spent
            try:
                self._visit_node()
            except Infeasible as conflict:
                if not self._backjump(conflict.reason):
                    return self._every_pruning_is_proven
            if len(self._path) > greatest_depth and (descent_is_free or self.cutoff() == math.inf):
                greatest_depth = len(self._path)
                until = until + effort.spent - spent_before
        return False

    def _visit_node(self) -> None:
        """Solve the current node. Then either go one decision deeper, or stay, having found a better plan there.

        Raises:
            Infeasible: if the node is pruned.
        """
        domains = self.domains
        relaxation = self.relaxation
        effort = self.effort
        cutoff = self.cutoff()
        pivots_before = effort.monitor.pivots
        effort.spend(NODE_WORK)
        domains.propagate()
        outcome = relaxation.solve(domains.least, domains.most, cutoff)
        pivot_count = effort.monitor.pivots - pivots_before
        effort.spend((pivot_count + 1) * relaxation.entry_count / ENTRIES_PER_WORK)  # A large matrix takes longer.
        if isinstance(outcome, Pruned):
            raise Infeasible(self._reason_for(outcome))

        # The simplex may leave a tiny flow on a route that is closed, so the amounts are clipped to their bounds.
        least, most = domains.least.take(relaxation.routes), domains.most.take(relaxation.routes)
        amounts = np.minimum(np.maximum(outcome.amounts, least), most)
        branch = self._choose_branch(amounts, BRANCHING_INTEGRALITY)
        if branch is None:
            self.offer(relaxation.on_all_routes(amounts))
            if self.cutoff() < min(cutoff, outcome.value):
                return  # The plan was accepted. The next visit tries this node against the lower cutoff.
            # The amounts were whole within the tolerance, but gave no plan as good as the node's value.
            branch = self._choose_branch(amounts, tolerance=0.0)

        depth = len(self._path)
        if branch is None:  # The node can be neither split nor ruled out, so the search goes on without a proof.
            self._every_pruning_is_proven = False
            every_decision = (1 << depth) - 1
            raise Infeasible(every_decision)
        self._path.append((branch, len(domains.trail)))
        domains.restrict(branch.variable, *branch.first_side, reason=1 << depth)

    def _choose_branch(self, amounts: Floats, tolerance: float) -> Branch | None:
        """Return the branch to take at a node with these amounts, or None if they meet every load and switch.

        An amount is fractional if it lies in a gap between two allowed amounts, further from both than the share
        `tolerance` of that gap. The choice favours a high conflict score, a binding limit at the route's destination, a
        wide gap, and an amount far from the gap's ends. The nearer end is tried first. A route that gives its
        destination too many sources is branched on by its pair instead.
        """
        gap_start, gap_width = self._gaps_around(amounts)
        distance = np.minimum(amounts - gap_start, gap_start + gap_width - amounts)
        is_fractional = distance > np.maximum(tolerance * gap_width, AMOUNT_NOISE * amounts)
        infeasibility = is_fractional * (_DISTANCE_OFFSET * gap_width + distance)
        is_extra_source = self._extra_sources(amounts, tolerance)
        if is_extra_source is not None:
            infeasibility = np.where(is_extra_source, np.maximum(amounts, infeasibility), infeasibility)

        candidates = infeasibility.nonzero()[0]
        if not len(candidates):
            return None
        scores = self.conflict_scores.take(candidates) + self._base_scores.take(candidates)
        scores *= infeasibility.take(candidates)
        scores *= 1 + _SCORE_JITTER * self.rng.random(len(candidates))
        column = int(candidates[scores.argmax()])
        route = int(self.relaxation.routes[column])

        if is_extra_source is not None and is_extra_source[column]:
            pair_variable = self.domains.first_pair + int(self.loads.pair[route])
            return Branch(column, pair_variable, first_side=PAIR_ON, other_side=PAIR_OFF)
        start = float(gap_start[column])
        width = float(gap_width[column])
        down = (0.0, start)
        up = (start + width, math.inf)
        if amounts[column] < start + width / 2:
            return Branch(column, route, first_side=down, other_side=up)
        return Branch(column, route, first_side=up, other_side=down)

    def _gaps_around(self, amounts: Floats) -> tuple[Floats, Floats]:
        """Return the start and the width of the gap between allowed amounts that each route's amount lies in.

        The gap is one load wide, or it runs from 0 to the route's `min_if_used`. Where there is none, both are 0.
        """
        start = np.floor(amounts / self._size_or_inf) * self._size
        if not self.loads.has_switches:
            return start, self._size
        is_below_minimum = (amounts < self._least_if_used) & (self.domains.least.take(self.relaxation.routes) == 0)
        return np.where(is_below_minimum, 0.0, start), np.where(is_below_minimum, self._least_if_used, self._size)

    def _extra_sources(self, amounts: Floats, tolerance: float) -> Mask | None:
        """Mark the routes in use whose pairs are still undecided, at the destinations that have too many sources.

        A pair is decided once the search has made it count toward `max_sources`. Return None if no destination limits
        its sources. With a `tolerance` of 0, even the tiniest flow is a use.
        """
        loads = self.loads
        if not loads.limits_sources.any():
            return None
        pairs = loads.pair.take(self.relaxation.routes)
        pair_is_counted = self.domains.least[self.domains.first_pair :] > 0
        negligible = NEGLIGIBLE_FLOW * loads.residue if tolerance else 0.0
        is_undecided_use = (amounts > negligible) & ~pair_is_counted.take(pairs)
        pair_is_counted[pairs[is_undecided_use]] = True
        source_counts = np.bincount(self._destination_of_pair[pair_is_counted], minlength=len(loads.most_sources))
        has_too_many = loads.limits_sources & (source_counts > loads.most_sources)
        return is_undecided_use & has_too_many.take(self._destination_of_pair.take(pairs))

    @cached_property
    def _destination_of_pair(self) -> Indices:
        return self.loads.network.routes.destination[run_starts(self.loads.pair)].astype(np.intp)

    def _reason_for(self, proof: Pruned) -> int:
        """Return the branching decisions that a pruning dual bound cannot do without, as a bit for each depth.

        The dual bound is linear in the variables' bounds, so undoing a change on the trail lowers it by a known amount.
        Changes are undone for as long as the proof's margin pays for them, and the reasons of the others are collected.
        The latest changes go first, so that the search can jump back as far as possible.
        """
        trail = self.domains.trail
        margin = proof.margin
        reason = NO_DECISIONS
        rates = proof.rates.take([change.variable for change in trail]).tolist()
        for change, rate in zip(reversed(trail), reversed(rates)):
            if not rate or (change.reason & ~reason) == NO_DECISIONS:
                continue  # The proof does not use this change, or the decisions that are already kept imply it.
            side = 0 if rate > 0 else 1  # A positive rate uses the variable's least, and a negative one its most.
            loss = rate * (change.after[side] - change.before[side])
            if loss < margin:
                margin -= loss
            else:
                reason |= change.reason
        return reason

    def _backjump(self, reason: int) -> bool:
        """Undo the path back to the deepest decision in a conflict's `reason`, and take that decision's other side.

        The `reason` has bit d set for the decision at depth d. The other side is implied by the reason's other
        decisions, and if it is infeasible too, the search jumps back again. Return False if no decision is left to
        reverse, which ends the search.
        """
        while reason != NO_DECISIONS:
            self._raise_conflict_scores(reason)
            depth = reason.bit_length() - 1
            branch, trail_length = self._path[depth]
            del self._path[depth:]
            self.domains.undo(trail_length)
            other_decisions = reason & ~(1 << depth)
            try:
                self.domains.restrict(branch.variable, *branch.other_side, reason=other_decisions)
                return True
            except Infeasible as conflict:
                reason = conflict.reason
        return False

    def _raise_conflict_scores(self, reason: int) -> None:
        """Let all the conflict scores fade, and add 1 for the route of each decision in a conflict's `reason`.

        The `reason` has bit d set for the decision at depth d.
        """
        columns = [branch.column for depth, (branch, _) in enumerate(self._path) if (reason >> depth) & 1]
        self.conflict_scores *= _SCORE_DECAY
        self.conflict_scores[columns] += 1
