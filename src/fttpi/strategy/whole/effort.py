"""Work is counted, not timed, so that a bounded search ends at the same point on every run."""

from __future__ import annotations

import math
from dataclasses import dataclass

from fttpi.core.monitor import Monitor


@dataclass
class Effort:
    """In pivots. Other steps are counted as so many of those."""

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
