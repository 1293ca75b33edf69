"""This module keeps the clock, the progress and the counted work of one solve."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import monotonic

from fttpi.model.answer import Progress

_SECONDS_BETWEEN_REPORTS = 0.1


class OutOfTime(Exception):
    """This exception unwinds the solver when its time is up. It never reaches the user."""


class Monitor:
    """A monitor holds the deadline of a solve, and reports the solve's progress to the user's listener.

    Every loop that can run long calls `tick`, at a point where it is safe to be interrupted.
    """

    def __init__(self, time_limit: float | None = None, listener: Callable[[Progress], object] | None = None) -> None:
        self.began = self._reported = monotonic()
        self.deadline = math.inf if time_limit is None else self.began + time_limit
        self.listener = listener
        self.phase = "start"
        self.lower_bound, self.upper_bound = 0.0, math.inf  # on the bottleneck ratio
        self.levels_settled = 0
        self.pivots = 0

    def tick(self) -> None:
        """Raise `OutOfTime` if the deadline has passed, and otherwise report progress if a report is due."""
        now = monotonic()
        if now >= self.deadline:
            raise OutOfTime
        self._report_if_due(now)

    def enter(self, phase: str) -> None:
        """Begin a new phase, and report it at once."""
        self.phase = phase
        self.report()

    def for_inner_solve(self) -> Monitor:
        """Return a monitor for a solve of another problem within this solve.

        It has the same deadline, but bounds and counts of its own. The listener goes on hearing of the outer solve.
        """

        def report_outer_solve(_: Progress) -> None:
            self._report_if_due(monotonic())

        inner = Monitor(listener=None if self.listener is None else report_outer_solve)
        inner.deadline = self.deadline
        return inner

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """Suspend the deadline, for work that must be finished even when the time is up."""
        deadline = self.deadline
        self.deadline = math.inf
        try:
            yield
        finally:
            self.deadline = deadline

    def finish(self, lower_bound: float, ratio: float, proven_levels: int) -> None:
        """Send the last report: the bottleneck ratio lies between `lower_bound` and the answer's own `ratio`."""
        self.lower_bound = lower_bound
        self.upper_bound = ratio
        self.levels_settled = proven_levels
        self.enter("done")

    def report(self) -> None:
        """Send the present progress to the listener, if there is one."""
        if self.listener:
            self._reported = monotonic()
            seconds = self._reported - self.began
            self.listener(
                Progress(self.phase, self.lower_bound, self.upper_bound, self.levels_settled, self.pivots, seconds)
            )

    def _report_if_due(self, now: float) -> None:
        if self.listener and now - self._reported >= _SECONDS_BETWEEN_REPORTS:
            self.report()


@dataclass
class Effort:
    """An effort counts the work of a search. Work is not timed, so that a bounded search ends alike on every run.

    The unit is a pivot. Any other step counts as the number of pivots that take about as long.
    """

    monitor: Monitor
    other_work: float = 0.0

    @property
    def spent(self) -> float:
        """Return all the work so far: the pivots, and the other steps counted as pivots."""
        return self.monitor.pivots + self.other_work

    def spend(self, work: float) -> None:
        """Count some work other than pivots, and check the deadline."""
        self.other_work += work
        self.monitor.tick()

    def limit_after(self, work: float, at_most: float = math.inf) -> float:
        """Return the total of work spent at which a task must stop, if it is allowed `work` more from here.

        The result is no higher than `at_most`, which may be the limit of an enclosing task.
        """
        return min(self.spent + work, at_most)
