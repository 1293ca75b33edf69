"""How far a plan in floats may miss a constraint and still pass, and how far its figures may have been rounded."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.model.arrays import Floats, Indices
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.model.tolerances import AMOUNT_SLACK, DOUBLE, LIMIT_SLACK, MOST_RESIDUE, ROUNDINGS

_GATHERED = 4 * ROUNDINGS  # roundings that may meet in one sum
_SITE_SHARE = 1e-3  # the rounding of many float32 sites may gather at one, but must stay small beside it
_BLEND_SHARE = 1e-4  # the most of what a destination receives that residue may be blamed for
_FLOAT64_RESIDUE = 64 * DOUBLE  # what the arithmetic itself leaves on a route, relative to the scale
_WIDEST_SPAN = 1e6  # an amount further above the smallest may stand for no limit, and sets no scale
_BELOW_ZERO = 1000 * ROUNDINGS * DOUBLE  # what other solvers leave on an unused route, relative to the scale


class FeasibilityTolerance:
    """Slack follows the largest amount, unless that is an upper limit far above all that the plan ships."""

    def __init__(self, network: Network, plan: Plan) -> None:
        amounts, self._network = network.amounts, network
        largest_floor = max(amounts.supply.least.max(), amounts.demand.least.max())
        with np.errstate(over="ignore"):
            self._scale = float(min(amounts.largest, max(2 * np.abs(plan.amount).sum(), largest_floor)))
        in_play = self._scale / amounts.largest if self._scale else 0.0
        self.amount = network.most_residue * in_play * (AMOUNT_SLACK / MOST_RESIDUE)
        self.below_zero = _BELOW_ZERO * self._scale

    @property
    def on_total(self) -> float:
        """For the proof that no plan ships more. It rests on amounts that this plan may leave untouched."""
        amounts = np.concatenate((self._network.amounts.supply.most, self._network.amounts.demand.most))
        smallest = amounts.min(initial=np.inf, where=amounts > 0)
        return max(self.amount, AMOUNT_SLACK * float(min(amounts.max(), _WIDEST_SPAN * smallest)))

    def at_sites(self, amounts: Floats) -> Floats:
        share = max(_SITE_SHARE, _GATHERED * self._network.coarsest_rounding)
        return np.minimum(self.amount, share * amounts + AMOUNT_SLACK * self._scale)

    def under_minimums(self, minimums: Floats) -> Floats:
        """A route with a minimum is in use, however small that is."""
        return np.minimum(self.at_sites(minimums), minimums / 2)

    def on_limit(self, rounding: float, at_stake: Floats, spread: Floats, received: Floats) -> Floats:
        """`at_stake` is the impurity involved, and `spread` the largest coefficient in use."""
        narrow = self._network.most_residue > MOST_RESIDUE * self._network.amounts.largest
        residue = self.amount if narrow else _FLOAT64_RESIDUE * self._scale
        stray = spread * np.minimum(residue, _BLEND_SHARE * received)
        return max(LIMIT_SLACK, _GATHERED * rounding) * at_stake + stray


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
