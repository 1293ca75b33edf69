"""Branch and bound, depth first.

A node that is dropped has multipliers that show why, and they rest on only a few of the branches above it. The
search jumps back to the deepest of those, and skips the other side of every branch between. The routes that such
proofs rest on are branched on first from then on. So a conflict among a few sites is settled there, however large
the rest is.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fttpi.core.monitor import Effort
from fttpi.model.arrays import Floats, Indices
from fttpi.strategy.whole.relaxation import Node, Relaxation

_WHOLE = 1e-7  # of a load
_WORK = 6  # what a node counts as, beside its pivots
_FADING = 0.95  # of a route's conflict score, at each later conflict
_BASE_SCORE, _PRICED = 0.01, 0.3  # what any route counts for, and one under a priced limit; the last conflict counts 1
_NEARLY_WHOLE = 0.2  # added to a route's distance from a whole load
_BY_LOT = 0.2  # of a route's score, so that each fresh start differs
_FAINT_PRICE = 1e-9


@dataclass
class _Branch:
    column: int
    before: tuple[float, float]
    other_side: tuple[float, float] | None  # still to be searched
    reasons: set[int] = field(default_factory=set)  # the depths that the first side's failure rests on


@dataclass
class Tree:
    """`offer` takes a whole plan's amounts, and says whether it was a true plan. `cutoff` gives the value to beat."""

    relaxation: Relaxation
    size: Floats  # by column; 0 if continuous
    conflict_scores: Floats  # by column
    offer: Callable[[Floats], bool]
    cutoff: Callable[[], float]
    effort: Effort
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self._least, self._most = self.relaxation.least.copy(), self.relaxation.most.copy()
        self._path: list[_Branch] = []
        self._is_sound = True  # no node was dropped without a proof

    def search(self, work: float) -> bool:
        """Whether it has shown that no plan is below the cutoff. Until there is one, a dive to a new depth is free."""
        until, deepest = self.effort.after(work), 0
        while self.effort.spent < until and self.cutoff() > -np.inf:
            before = self.effort.spent
            self.effort.spend(_WORK)
            node = self.relaxation.solve(self._least, self._most)
            if node.amounts is not None and node.bound <= self.cutoff() and self._branches(node.amounts):
                if len(self._path) > deepest and self.cutoff() == np.inf:
                    until, deepest = until + self.effort.spent - before, len(self._path)
                continue
            if not self._backs_up(self._reasons(node)):
                return self._is_sound
        return False

    def _branches(self, amounts: Floats) -> bool:
        """False at a whole plan, which is offered."""
        counts = amounts / np.where(self.size > 0, self.size, np.inf)
        off = np.abs(counts - np.rint(counts)) * (self._most > self._least)
        if off.max(initial=0.0) <= _WHOLE and (self.offer(self.relaxation.on_all_routes(amounts)) or not off.any()):
            return False
        column = self._choice(np.flatnonzero(off > (_WHOLE if off.max() > _WHOLE else 0)), off)
        before = self._least[column], self._most[column]
        below = min(np.floor(counts[column]), np.rint(before[1] / self.size[column]) - 1)
        below = max(below, np.rint(before[0] / self.size[column]))
        down = before[0], max(below * self.size[column], before[0])
        up = min((below + 1) * self.size[column], before[1]), before[1]
        first, second = (down, up) if counts[column] - below < 0.5 else (up, down)
        self._path.append(_Branch(column, before, second))
        self._least[column], self._most[column] = first
        return True

    def _choice(self, columns: Indices, off: Floats) -> int:
        """Favour a high conflict score, a limit with a dual value, a large load, and an amount far from whole."""
        is_priced = self.relaxation.priced_destinations()[columns] > _FAINT_PRICE
        urgency = self.conflict_scores[columns] + _BASE_SCORE + _PRICED * is_priced
        score = urgency * self.size[columns] * (_NEARLY_WHOLE + off[columns])
        return int(columns[(score * (1 + _BY_LOT * self.rng.random(len(columns)))).argmax()])

    def _reasons(self, node: Node) -> set[int]:
        """The depths of the branches that a node's bound cannot do without. The deepest are let go first."""
        spare = node.bound if node.amounts is None else node.bound - self.cutoff()
        if not spare > 0:
            self._is_sound &= self.cutoff() == -np.inf
            return set(range(len(self._path)))
        reasons: set[int] = set()
        bounds: dict[int, tuple[float, float]] = {}
        for depth in reversed(range(len(self._path))):
            column, (least, most) = self._path[depth].column, self._path[depth].before
            now, reduced_cost = (
                bounds.get(column) or (self._least[column], self._most[column]),
                node.reduced_costs[column],
            )
            loss = reduced_cost * (now[0] - least if reduced_cost > 0 else now[1] - most)
            bounds[column] = least, most
            if loss < spare:
                spare -= loss
            else:
                reasons.add(depth)
        self.conflict_scores *= _FADING
        self.conflict_scores[[self._path[depth].column for depth in reasons]] += 1
        return reasons

    def _backs_up(self, reasons: set[int]) -> bool:
        """To the next side that must be searched. False if there is none."""
        while self._path:
            depth, branch = len(self._path) - 1, self._path[-1]
            if depth in reasons:
                reasons = (reasons - {depth}) | branch.reasons
                if branch.other_side is not None:
                    self._least[branch.column], self._most[branch.column] = branch.other_side
                    branch.other_side, branch.reasons = None, reasons
                    return True
            self._least[branch.column], self._most[branch.column] = branch.before
            self._path.pop()
        return False
