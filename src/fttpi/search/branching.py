"""Branch and bound, depth first, with backjumping.

A node is dropped on a dual bound, or by propagation. Either proof rests on only a few of the decisions above it. The
search jumps back to the deepest of those, and skips the other side of every decision between. The routes that such
proofs rest on gain a *conflict score*, and are branched on first from then on. So a conflict among a few sites is
settled there, however large the rest is.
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
from fttpi.model.tolerances import DOUBLE
from fttpi.search.propagation import Domains, Infeasible
from fttpi.search.relaxation import Pruned, Relaxation

_WHOLE = 1e-7  # of a load, or of the amount that a switch asks for
_NODE_WORK = 3  # what a node counts as, beside its pivots
_ENTRIES_PER_WORK = 15_000  # a pivot on so many entries counts twice
_FADING = 0.95  # of a conflict score, at each later conflict
_BASE_SCORE, _BLEND_SCORE = 0.01, 0.3  # of any route, and of one under a blend with a dual; the last conflict counts 1
_NEARLY_WHOLE = 0.2  # added to a route's distance from an amount that it may carry
_BY_LOT = 0.2  # of a route's score, so that each fresh start differs
_FAINT_DUAL = 1e-9
_SPECK = 0.1  # of the most that rounding may be blamed for; a route with less is not in use


class Branch(NamedTuple):
    column: int  # that it is about, though the variable may be that route's pair
    variable: int
    first_side: tuple[float, float]
    other_side: tuple[float, float]


@dataclass
class Tree:
    """`offer` takes the amounts of a plan. `cutoff` gives the value to reach, which an offer may lower."""

    loads: Loads
    domains: Domains
    relaxation: Relaxation
    conflict_scores: Floats  # by column of the relaxation
    offer: Callable[[Floats], object]
    cutoff: Callable[[], float]
    effort: Effort
    rng: np.random.Generator

    def __post_init__(self) -> None:
        routes = self.relaxation.routes
        self._size, self._if_used = self.loads.size[routes], self.loads.least_if_used[routes]
        self._unit = np.where(self._size > 0, self._size, np.inf)
        self._urgency = _BASE_SCORE + _BLEND_SCORE * (self.relaxation.blend_duals() > _FAINT_DUAL)
        self._path: list[tuple[Branch, int]] = []  # each decision, and the length of the trail before it
        self._is_sound = True  # no node was dropped without a proof

    def search(self, work: float, dives: bool = False) -> bool:
        """Whether it has shown that no plan is within the cutoff.

        A step to a new depth is not counted as work while there is no cutoff, or if it `dives`.
        """
        until, deepest, spent = self.effort.after(work), 0, self.effort.spent
        self.domains.undo(0)
        while self.effort.spent < until and self.cutoff() > -np.inf:
            try:
                self._visit()
            except Infeasible as dead_end:
                if not self._backs_up(dead_end.reason):
                    return self._is_sound
            if len(self._path) > deepest and (dives or self.cutoff() == np.inf):
                until, deepest = until + self.effort.spent - spent, len(self._path)
            spent = self.effort.spent
        return False

    def _visit(self) -> None:
        """Go one decision deeper, or take a better plan, or raise `Infeasible`."""
        domains, cutoff, pivots = self.domains, self.cutoff(), self.effort.monitor.pivots
        self.effort.spend(_NODE_WORK)
        domains.propagate()
        node = self.relaxation.solve(domains.least, domains.most, cutoff)
        self.effort.spend((self.effort.monitor.pivots - pivots + 1) * self.relaxation.entries / _ENTRIES_PER_WORK)
        if isinstance(node, Pruned):
            raise Infeasible(self._reason(node))
        routes = self.relaxation.routes  # the simplex may leave a speck on one that is switched off
        amounts = np.minimum(np.maximum(node.amounts, domains.least.take(routes)), domains.most.take(routes))
        branch = self._branch(amounts, _WHOLE)
        if branch is None:
            self.offer(self.relaxation.on_all_routes(amounts))
            if self.cutoff() < min(cutoff, node.value):
                return
            branch = self._branch(amounts, 0.0)  # it was no plan after all
        if branch is None:
            self._is_sound = False
            raise Infeasible((1 << len(self._path)) - 1)
        self._path.append((branch, len(domains.trail)))
        domains.restrict(branch.variable, *branch.first_side, 1 << len(self._path) - 1)

    def _branch(self, amounts: Floats, tolerance: float) -> Branch | None:
        """Favour a high conflict score, a blend with a dual, a large load, and an amount far from those allowed."""
        routes = self.relaxation.routes
        below, width = np.floor(amounts / self._unit) * self._size, self._size
        if self.loads.has_switches:
            in_gap = (amounts < self._if_used) & (self.domains.least.take(routes) == 0)
            below, width = np.where(in_gap, 0.0, below), np.where(in_gap, self._if_used, width)
        off = np.minimum(amounts - below, below + width - amounts)
        weight = (off > np.maximum(tolerance * width, 4 * DOUBLE * amounts)) * (_NEARLY_WHOLE * width + off)
        is_extra = self._extra_sources(amounts, tolerance)
        if is_extra is not None:
            weight = np.where(is_extra, np.maximum(amounts, weight), weight)
        columns = weight.nonzero()[0]
        if not len(columns):
            return None
        scores = (self.conflict_scores.take(columns) + self._urgency.take(columns)) * weight.take(columns)
        column = int(columns[(scores * (1 + _BY_LOT * self.rng.random(len(columns)))).argmax()])
        route = int(routes[column])
        if is_extra is not None and is_extra[column]:
            return Branch(column, self.domains.first_pair + int(self.loads.pair[route]), (1, 1), (0, 0))
        down, up = (0.0, float(below[column])), (float(below[column] + width[column]), math.inf)
        return Branch(column, route, *((down, up) if amounts[column] < down[1] + width[column] / 2 else (up, down)))

    def _extra_sources(self, amounts: Floats, tolerance: float) -> Mask | None:
        """The routes in use that do not yet count, at the destinations with too many sources."""
        loads, routes = self.loads, self.relaxation.routes
        if not loads.limits_sources.any():
            return None
        counts, pairs = self.domains.least[self.domains.first_pair :] > 0, loads.pair.take(routes)
        is_new = (amounts > _SPECK * loads.residue * (tolerance > 0)) & ~counts.take(pairs)
        counts[pairs[is_new]] = True
        sources = np.bincount(self._destination_of_pair[counts], minlength=len(loads.most_sources))
        has_too_many = loads.limits_sources & (sources > loads.most_sources)
        return is_new & has_too_many.take(self._destination_of_pair.take(pairs))

    @cached_property
    def _destination_of_pair(self) -> Indices:
        return self.loads.network.routes.destination[run_starts(self.loads.pair)].astype(np.intp)

    def _reason(self, proof: Pruned) -> int:
        """The decisions that a dual bound cannot do without. The latest changes are let go first."""
        trail, spare, reason = self.domains.trail, proof.spare, 0
        rates = proof.rates.take([change.variable for change in trail]).tolist()
        for change, rate in zip(reversed(trail), reversed(rates)):
            if rate and change.reason & ~reason:
                loss = rate * (change.after[rate < 0] - change.before[rate < 0])
                if loss < spare:
                    spare -= loss
                else:
                    reason |= change.reason
        return reason

    def _backs_up(self, reason: int) -> bool:
        """To the other side of the deepest decision in a reason. False if none is left."""
        while reason:
            self.conflict_scores *= _FADING
            self.conflict_scores[
                [branch.column for depth, (branch, _) in enumerate(self._path) if reason >> depth & 1]
            ] += 1
            depth = reason.bit_length() - 1
            branch, length = self._path[depth]
            del self._path[depth:]
            self.domains.undo(length)
            try:
                self.domains.restrict(branch.variable, *branch.other_side, reason ^ 1 << depth)
                return True
            except Infeasible as dead_end:
                reason = dead_end.reason
        return False
