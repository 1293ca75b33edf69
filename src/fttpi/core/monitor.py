"""The clock, the progress and the counted work of one solve."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import monotonic

from fttpi.model.answer import Progress

_REPORT_EVERY = 0.1  # seconds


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
        self._report_if_due(now)

    def enter(self, phase: str) -> None:
        self.phase = phase
        self.report()

    def aside(self) -> Monitor:
        """For a solve of another problem within this one: the same clock and reports, but bounds of its own."""
        side = Monitor(None, None if self.listener is None else lambda _: self._report_if_due(monotonic()))
        side.deadline = self.deadline
        return side

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        deadline, self.deadline = self.deadline, math.inf
        try:
            yield
        finally:
            self.deadline = deadline

    def finish(self, lower_bound: float, ratio: float, proven_levels: int) -> None:
        self.lower_bound, self.upper_bound, self.levels_settled = lower_bound, ratio, proven_levels
        self.enter("done")

    def report(self) -> None:
        if self.listener:
            self._reported = monotonic()
            seconds = self._reported - self.began
            self.listener(
                Progress(self.phase, self.lower_bound, self.upper_bound, self.levels_settled, self.pivots, seconds)
            )

    def _report_if_due(self, now: float) -> None:
        if self.listener and now - self._reported >= _REPORT_EVERY:
            self.report()


@dataclass
class Effort:
    """Work is counted, not timed, so that a bounded search ends at the same point on every run.

    The unit is a pivot. Other steps are counted as so many of those.
    """

    monitor: Monitor
    other_work: float = 0.0

    @property
    def spent(self) -> float:
        return self.monitor.pivots + self.other_work

    def spend(self, work: float) -> None:
        self.other_work += work
        self.monitor.tick()

    def after(self, work: float, at_most: float = math.inf) -> float:
        return min(self.spent + work, at_most)
