"""The clock and the progress of one solve."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic

_REPORT_EVERY = 0.1  # seconds


@dataclass(frozen=True)
class Progress:
    """Where a solve stands. The optimal bottleneck ratio lies between the two bounds."""

    phase: str  # "start", "feasibility", "levels", "cost", "exact", "paper", "conflict" or "done"
    lower_bound: float
    upper_bound: float  # inf until there is a feasible plan
    levels_settled: int
    pivots: int
    seconds: float


class OutOfTime(Exception):
    """Unwinds the solver when its time is up. It never reaches the caller."""


class Monitor:
    """Every loop that can run long calls `tick`, at a point where its state is whole."""

    def __init__(self, time_limit: float | None = None, listener: Callable[[Progress], object] | None = None) -> None:
        self.began = self._reported = monotonic()
        self.deadline = math.inf if time_limit is None else self.began + time_limit
        self.listener = listener
        self.phase = "start"
        self.lower_bound, self.upper_bound = 0.0, math.inf
        self.levels_settled = self.pivots = 0

    def tick(self) -> None:
        now = monotonic()
        if now >= self.deadline:
            raise OutOfTime
        if self.listener and now - self._reported >= _REPORT_EVERY:
            self.report()

    def enter(self, phase: str) -> None:
        self.phase = phase
        self.report()

    def finish(self, ratio: float, proven_levels: int) -> None:
        self.upper_bound, self.levels_settled = ratio, proven_levels
        self.lower_bound = ratio if proven_levels else min(self.lower_bound, ratio)
        self.enter("done")

    def report(self) -> None:
        if self.listener:
            self._reported = monotonic()
            seconds = self._reported - self.began
            self.listener(
                Progress(self.phase, self.lower_bound, self.upper_bound, self.levels_settled, self.pivots, seconds)
            )
