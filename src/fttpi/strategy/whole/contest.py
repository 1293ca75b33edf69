"""One objective over one region, and the value that a plan must reach there to beat the incumbent."""

from __future__ import annotations

import math

import numpy as np

from fttpi.model.arrays import Floats
from fttpi.model.tolerances import CLEAR_OF_A_STEP
from fttpi.strategy.whole.incumbent import Incumbent
from fttpi.strategy.whole.region import Objective, Region
from fttpi.strategy.whole.relaxation import Node

_SAME_VALUE = 1e-9  # relative to the terms of an objective


class Cutoff:
    def __init__(self, incumbent: Incumbent, region: Region, objective: Objective, any_plan: bool) -> None:
        """With `any_plan`, the first plan in the region ends it."""
        self._incumbent, self.region, self.objective, self.any_plan = incumbent, region, objective, any_plan
        self._amounts: Floats | None = None
        self._value = math.inf

    @property
    def is_won(self) -> bool:
        return self.value() == -math.inf

    def value(self) -> float:
        """A better plan's value is no more than this."""
        if self._incumbent.amounts is not self._amounts:
            self._amounts = self._incumbent.amounts
            self._value = self._value_for(self._amounts)
        return self._value

    def is_over_at(self, root: Node) -> bool:
        return root.amounts is None or root.bound > self.value()

    def _value_for(self, amounts: Floats | None) -> float:
        if amounts is None or amounts[self.region.most == 0].any():
            return math.inf
        if self.any_plan:
            return -math.inf
        value, sizes = float(self.objective.cost @ amounts), np.abs(self.objective.cost)
        if self.objective.step:
            return value - self.objective.step * (1 - CLEAR_OF_A_STEP)
        noise = _SAME_VALUE * (sizes @ amounts) + self._incumbent.residue * sizes[amounts > 0].max(initial=1.0)
        return float(value - noise)
