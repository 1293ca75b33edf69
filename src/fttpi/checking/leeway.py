"""How far the true amounts may lie from those of a plan that was rounded."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.model.arrays import Floats, Indices
from fttpi.model.network import Network
from fttpi.model.plan import Plan


@dataclass(frozen=True)
class InputRounding:
    """No true amount is below zero, so there is less room downward than upward."""

    up: Plan  # on open routes, even those whose amounts were rounded to 0
    down: Floats  # for each entry of the rounded plan

    @classmethod
    def of(cls, network: Network, plan: Plan, rounded: Indices, tolerance: float) -> InputRounding:
        """`rounded` has the route of each figure that was rounded, or -1. Several figures may add up on one."""
        rounded = rounded[rounded >= 0]
        routes, figures = np.unique(rounded[network.open[rounded]], return_counts=True)
        up = Plan.on(network.routes, routes, figures.astype(float) * tolerance)
        return cls(up, np.clip(plan.amount, 0.0, up.amounts_on(plan.route)))
