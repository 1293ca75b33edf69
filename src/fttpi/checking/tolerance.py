"""This module says how far a plan in floats may miss a constraint, and how far its amounts may have been rounded."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.model.arrays import Floats, Indices, max_by, sum_by
from fttpi.model.linear import LinearProgram
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.model.rows import SideRows
from fttpi.model.tolerances import AMOUNT_SLACK, FLOAT64_EPS, INPUT_ROUNDINGS, LIMIT_SLACK, MOST_RESIDUE

# So many roundings may meet in one sum.
_ROUNDINGS_IN_A_SUM = 4 * INPUT_ROUNDINGS

# The rounding of many float32 sites may gather at one site, but must stay below this share of that site's amount.
_SITE_SHARE = 1e-3

# Residue may be blamed for at most this share of what the routes of a side row carry.
_ROW_SHARE = 1e-4

# The arithmetic itself leaves this much on a route, relative to the scale.
_FLOAT64_RESIDUE = 64 * FLOAT64_EPS

# An amount that is more than so many times the smallest may stand for "no limit", so it sets no scale.
_WIDEST_SPAN = 1e6

# Other solvers leave an unused route this far below zero, relative to the scale.
_BELOW_ZERO = 1000 * INPUT_ROUNDINGS * FLOAT64_EPS


class FeasibilityTolerance:
    """This class holds the tolerances for one plan of one problem.

    They are relative to a *scale*, which is the problem's largest amount. A ceiling far above all that the plan ships
    says nothing of the plan's rounding, so the scale is at most twice the plan's total, or the largest floor.

    Attributes:
        residue: the most that rounding can leave on a route of this plan.
        amount: how far the plan may miss a capacity, or the amount of a large site.
        below_zero: how far below zero a route's amount may be.
    """

    def __init__(self, network: Network, plan: Plan) -> None:
        """Work out the tolerances, which are relative to a scale: the problem's largest amount.

        A ceiling far above all that the plan ships says nothing of the plan's rounding. So the scale is at most twice
        the plan's total, or the largest floor if that is more.
        """
        amounts = network.amounts
        self._network = network
        self._plan = plan
        with np.errstate(over="ignore"):
            largest_in_play = max(2 * np.abs(plan.amount).sum(), amounts.largest_floor)
        self._scale = float(min(amounts.largest, largest_in_play))
        self._largest_floor = amounts.largest_floor
        self._site_share = max(_SITE_SHARE, _ROUNDINGS_IN_A_SUM * network.coarsest_rounding)

        share_of_largest = self._scale / amounts.largest if self._scale else 0.0
        self.residue = network.most_residue * share_of_largest
        self.amount = self.residue * (AMOUNT_SLACK / MOST_RESIDUE)
        self.below_zero = _BELOW_ZERO * self._scale

    @property
    def on_total(self) -> float:
        """Return how far the plan's total may be below a proven bound on it, and still count as the greatest.

        Such a bound adds up ceilings that this plan may come nowhere near, so the tolerance follows the ceilings too.
        """
        ceilings = np.concatenate((self._network.amounts.supply.most, self._network.amounts.demand.most))
        smallest = ceilings.min(initial=np.inf, where=ceilings > 0)
        # A ceiling that is vastly above the smallest may stand for "no limit", and must not loosen the check.
        largest = float(min(ceilings.max(), _WIDEST_SPAN * smallest))
        return max(self.amount, AMOUNT_SLACK * largest)

    def at_sites(self, amounts: Floats) -> Floats:
        """Return how far a site may miss each of these supplies or demands.

        With narrow floats, the plan's general tolerance could swallow a small site whole. So it is capped at a share of
        the site's own amount, plus what float64 rounding leaves.
        """
        return np.minimum(self.amount, self._site_share * amounts + AMOUNT_SLACK * self._scale)

    def under_floors(self, floors: Floats) -> Floats:
        """Return how far a site may fall short of each floor.

        The tolerance is capped relative to the largest floor. Otherwise a plan could excuse a missed floor by shipping
        a huge amount elsewhere.
        """
        return np.minimum(self.at_sites(floors), self._site_share * floors + AMOUNT_SLACK * self._largest_floor)

    def under_minimums(self, minimums: Floats) -> Floats:
        """Return how far a route may fall short of each minimum.

        The tolerance is that of a site's floor, but at most half of the minimum, so that the route stays in use.
        """
        return np.minimum(self.under_floors(minimums), minimums / 2)

    def on_rows(self) -> tuple[Floats, Floats]:
        """Return how far each row may be below its lower bound, and how far above its upper bound."""
        model = self._network.model
        on_side_rows = [self._on_side_rows(family) for family in model.side_rows]
        below_floors = self.under_floors(model.range.least[: model.site_count])
        above_ceilings = self.at_sites(model.range.most[: model.site_count])
        return np.concatenate((below_floors, *on_side_rows)), np.concatenate((above_ceilings, *on_side_rows))

    def _on_side_rows(self, family: SideRows) -> Floats:
        """Return how far each row of a rule may miss a bound.

        That is a share of the size of the row's terms, for the rounding of the rule's own numbers. To it is added what
        residue on one route could contribute, at the row's largest coefficient in use.
        """
        plan = self._plan
        network = self._network
        row, coefficient, column = family.entries(plan.selection)
        amounts = plan.amount[column]
        largest_coefficient = max_by(row, np.abs(coefficient) * (amounts > 0), len(family))
        carried = sum_by(row, amounts, len(family))

        is_coarser_than_float64 = network.most_residue > MOST_RESIDUE * network.amounts.largest
        residue_on_a_route = self.amount if is_coarser_than_float64 else _FLOAT64_RESIDUE * self._scale
        residue = np.minimum(residue_on_a_route, _ROW_SHARE * carried)  # A tiny delivery is not all excused as residue.
        share = max(LIMIT_SLACK, _ROUNDINGS_IN_A_SUM * family.rounding)
        return np.asarray(share * family.term_sizes(plan.selection, plan.amount) + largest_coefficient * residue)


@dataclass(frozen=True)
class InputRounding:
    """This record says how far the true amounts may be from those of a plan that was rounded before it was passed in.

    Attributes:
        up: how much more each open route may truly carry, even one whose amount was rounded to 0.
        down: how much less each entry of the plan may truly carry. No true amount is below zero.
    """

    up: Plan
    down: Floats

    @classmethod
    def of(cls, network: Network, plan: Plan, route_of_figure: Indices, tolerance: float) -> InputRounding:
        """Return how far a plan's true amounts may be off, if each number in the user's table is within `tolerance`.

        `route_of_figure` has the route of each of those numbers, or -1 for one on no route. The errors of several
        numbers on one route add up.
        """
        listed_routes = route_of_figure[route_of_figure >= 0]
        open_routes, figure_counts = np.unique(listed_routes[network.open[listed_routes]], return_counts=True)
        up = Plan.on(network.routes, open_routes, figure_counts.astype(float) * tolerance)
        down = np.clip(plan.amount, 0.0, up.amounts_on(plan.route))
        return cls(up, down)

    def surely_in_use(self, network: Network, plan: Plan) -> Plan:
        """Return the plan without the amounts that may have been rounded up from 0.

        A route that has a minimum is always in use, so it stays.
        """
        has_minimum = np.isin(plan.route, network.model.routes_with_minimum)
        return plan.part((plan.amount > self.down) | has_minimum)

    def on_rows(self, model: LinearProgram, plan: Plan) -> tuple[Floats, Floats]:
        """Return how much lower each row's true activity could be than the plan's, and how much higher.

        Each route's true amount may be up to `down` lower or up to `up` higher, and the worst cases are added up.
        """
        fall = np.zeros(model.row_count)
        rise = np.zeros(model.row_count)
        for family, span in zip(model.families, model.spans):
            for routes, change in ((plan.selection, -self.down), (self.up.selection, self.up.amount)):
                row, coefficient, column = family.entries(routes)
                effects = coefficient * change[column]
                fall[span] += sum_by(row, np.maximum(-effects, 0), len(family))
                rise[span] += sum_by(row, np.maximum(effects, 0), len(family))
        return fall, rise
