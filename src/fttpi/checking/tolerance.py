"""How far a plan in floats may miss a constraint and still pass, and how far its figures may have been rounded."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.model.arrays import Floats, Indices, max_by, sum_by
from fttpi.model.linear import LinearProgram
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.model.rows import SideRows
from fttpi.model.tolerances import AMOUNT_SLACK, DOUBLE, LIMIT_SLACK, MOST_RESIDUE, ROUNDINGS

_GATHERED = 4 * ROUNDINGS  # roundings that may meet in one sum
_SITE_SHARE = 1e-3  # the rounding of many float32 sites may gather at one, but must stay small beside it
_ROW_SHARE = 1e-4  # the most of what a side row's routes carry that residue may be blamed for
_FLOAT64_RESIDUE = 64 * DOUBLE  # what the arithmetic itself leaves on a route, relative to the scale
_WIDEST_SPAN = 1e6  # an amount further above the smallest may stand for no limit, and sets no scale
_BELOW_ZERO = 1000 * ROUNDINGS * DOUBLE  # what other solvers leave on an unused route, relative to the scale


class FeasibilityTolerance:
    """It follows the largest amount, unless that is an upper limit far above all that the plan ships."""

    def __init__(self, network: Network, plan: Plan) -> None:
        amounts, self._network, self._plan = network.amounts, network, plan
        with np.errstate(over="ignore"):
            self._scale = float(min(amounts.largest, max(2 * np.abs(plan.amount).sum(), amounts.largest_floor)))
        in_play = self._scale / amounts.largest if self._scale else 0.0
        self.residue = network.most_residue * in_play  # the most that rounding can leave on a route of this plan
        self.amount = self.residue * (AMOUNT_SLACK / MOST_RESIDUE)
        self.below_zero = _BELOW_ZERO * self._scale
        self._largest_floor = amounts.largest_floor
        self._site_share = max(_SITE_SHARE, _GATHERED * network.coarsest_rounding)

    @property
    def on_total(self) -> float:
        """For the proof that no plan ships more. It rests on amounts that this plan may leave untouched."""
        amounts = np.concatenate((self._network.amounts.supply.most, self._network.amounts.demand.most))
        smallest = amounts.min(initial=np.inf, where=amounts > 0)
        return max(self.amount, AMOUNT_SLACK * float(min(amounts.max(), _WIDEST_SPAN * smallest)))

    def at_sites(self, amounts: Floats) -> Floats:
        return np.minimum(self.amount, self._site_share * amounts + AMOUNT_SLACK * self._scale)

    def under_floors(self, floors: Floats) -> Floats:
        """Return how far each site may fall short. A huge flow that is no site's duty excuses no site from its own."""
        return np.minimum(self.at_sites(floors), self._site_share * floors + AMOUNT_SLACK * self._largest_floor)

    def under_minimums(self, minimums: Floats) -> Floats:
        """A route with a minimum is in use, however small that is."""
        return np.minimum(self.at_sites(minimums), minimums / 2)

    def on_rows(self) -> tuple[Floats, Floats]:
        """How far each row may be below its least, and above its most."""
        model = self._network.model
        on_sides = [self._on_side_rows(family) for family in model.side_rows]
        below = self.under_floors(model.range.least[: model.sites])
        above = self.at_sites(model.range.most[: model.sites])
        return np.concatenate((below, *on_sides)), np.concatenate((above, *on_sides))

    def _on_side_rows(self, family: SideRows) -> Floats:
        """A share of the terms that a row adds up, and what residue on its heaviest route in use could add."""
        plan, network = self._plan, self._network
        row, value, column = family.entries(plan.selection)
        amounts = plan.amount[column]
        heaviest, carried = max_by(row, np.abs(value) * (amounts > 0), len(family)), sum_by(row, amounts, len(family))
        is_narrow = network.most_residue > MOST_RESIDUE * network.amounts.largest
        residue = np.minimum(self.amount if is_narrow else _FLOAT64_RESIDUE * self._scale, _ROW_SHARE * carried)
        share = max(LIMIT_SLACK, _GATHERED * family.rounding)
        return np.asarray(share * family.term_sizes(plan.selection, plan.amount) + heaviest * residue)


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

    def without_specks(self, network: Network, plan: Plan) -> Plan:
        """Return the plan without the amounts that may stand for 0. A route that has a minimum is always in use."""
        has_minimum = np.isin(plan.route, network.model.forced)
        return plan.part((plan.amount > self.down) | has_minimum)

    def on_rows(self, model: LinearProgram, plan: Plan) -> tuple[Floats, Floats]:
        """How much lower each row could be, and how much higher, with the amounts that suit it best."""
        lower, higher = np.zeros((2, model.rows))
        for family, span in zip(model.families, model.spans):
            for at, change in ((plan.selection, -self.down), (self.up.selection, self.up.amount)):
                row, value, column = family.entries(at)
                effects = value * change[column]
                lower[span] += sum_by(row, np.maximum(-effects, 0), len(family))
                higher[span] += sum_by(row, np.maximum(effects, 0), len(family))
        return lower, higher
