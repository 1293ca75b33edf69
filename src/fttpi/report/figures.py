"""This module gathers the plain figures from which a solution is shown."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fttpi.checking.audit import Audit
from fttpi.model.answer import Goal, Status
from fttpi.model.arrays import Floats, Mask
from fttpi.model.network import Network
from fttpi.model.plan import EarlierPlan, Plan, Profile
from fttpi.model.rules.totals import Totals
from fttpi.model.tolerances import INPUT_ROUNDINGS, LIMIT_SLACK
from fttpi.report.changes import RouteChange, changes_between
from fttpi.report.measure import Measure
from fttpi.report.prices import Prices


@dataclass(frozen=True)
class Figures:
    """The figures are all that a report needs to know of one solution.

    Attributes:
        at_bottleneck: which entries of the plan are at the bottleneck.
        solved_levels: how many of the worst levels the solver has optimised.
        lower_bound: a bottleneck ratio that no plan can beat.
        findings: what the checker finds that the plan breaks, and that its certificate proves.
        is_by_paper_method: whether the paper's method found the plan.
        unmet: how far each destination is below its demand.
        unshipped: how far each source is below its supply.
        goal: what `solve` was asked for. It is None for a stored solution, which does not record that.
        quick_prices: a function that returns the prices, or None if they would take long to find. A solution that
            cannot be priced has no such function.
    """

    network: Network
    plan: Plan
    at_bottleneck: Mask
    profile: Profile
    status: Status
    solved_levels: int
    lower_bound: float
    findings: Audit
    is_by_paper_method: bool
    cost: float | None
    cost_bound: float | None
    unmet: Floats
    unshipped: Floats
    goal: Goal | None
    quick_prices: Callable[[], Prices | None] | None = None

    @property
    def bottleneck_ratio(self) -> float:
        """Return the worst ratio in use. The plan must ship something."""
        ratio, _ = self.profile[0]
        return ratio

    @property
    def is_on_a_curve(self) -> bool:
        """Return whether the plan is a point of a trade-off."""
        return self.goal is not None and self.goal.curve

    @property
    def kept_plan(self) -> EarlierPlan | None:
        """Return the plan that was passed as `keep`, if one was."""
        return None if self.goal is None else self.goal.keep

    @cached_property
    def changes(self) -> list[RouteChange]:
        """Return the changes from the kept plan, which are none if no plan was kept."""
        return [] if self.kept_plan is None else changes_between(self.network, self.kept_plan, self.plan)

    @property
    def measure(self) -> Measure:
        """Return the way in which this problem's ratios are named and written."""
        return Measure.of_ratios(self.network)

    @property
    def shortages(self) -> Floats:
        """Return each destination's unmet demand, or 0 where its demand is only the top of a range."""
        return shortages(self.network, self.unmet)

    @property
    def totals(self) -> list[TotalFigure]:
        """Return the sum that the plan gives each `Total`, with its bounds."""
        return total_figures(self.network, self.plan)

    @property
    def missed_ratio(self) -> float | None:
        """Return the `acceptable_ratio` that was asked for if the plan is slower than that, and otherwise None."""
        return missed_ratio(self.network, self.goal, self.profile, self.solved_levels)


class TotalFigure(NamedTuple):
    """A total's figure is the sum that a plan gives one `Total`, beside that total's bounds."""

    name: str
    value: float
    at_least: float
    at_most: float
    binding_text: str  # "at least", "at most" or "both" for the bound that binds; or "broken"; or ""


def total_figures(network: Network, plan: Plan) -> list[TotalFigure]:
    """Return the sum that the plan gives each of the network's totals, and which of its bounds binds."""
    if not network.totals:
        return []
    rows = Totals(network.totals).rows()
    with np.errstate(all="ignore"):  # A sum may lie beyond the floats.
        sums = rows.activity(plan.selection, plan.amount)
        term_sizes = rows.term_sizes(plan.selection, plan.amount)
    figures = []
    for total, value, term_size in zip(network.totals, sums.tolist(), term_sizes.tolist()):
        least, most = float(total.at_least.values), float(total.at_most.values)
        # The rounding of a sum grows with the sizes of its terms, even where those cancel.
        tolerance = max(LIMIT_SLACK, INPUT_ROUNDINGS * total.rounding) * term_size
        figures.append(TotalFigure(total.name, value, least, most, _binding_text(value, least, most, tolerance)))
    return figures


def _binding_text(value: float, least: float, most: float, tolerance: float) -> str:
    """Return the word for which of a total's bounds its sum `value` is at, within the tolerance.

    That is "at least", "at most" or "both"; or "broken" if the sum is beyond a bound, and "" if it is between them.
    """
    slack = min(value - least, most - value)
    if slack < -tolerance:
        return "broken"
    if not slack <= tolerance:  # A sum that has overflowed may leave NaN, which is at no bound.
        return ""
    if least == most:
        return "both"
    return "at least" if value - least < most - value else "at most"


def shortages(network: Network, unmet: Floats) -> Floats:
    """Return the part of each destination's `unmet` demand that was really wanted.

    A stated minimum makes a demand the top of a range, and a destination inside its range is not short. Under
    `allow_shortfall` every demand is wanted in full, and the minimum only limits how short a destination may go.
    """
    return unmet if network.allow_shortfall else np.where(network.demand.has_minimum, 0.0, unmet)


def missed_ratio(network: Network, goal: Goal | None, profile: Profile, solved_levels: int) -> float | None:
    """Return the goal's `acceptable_ratio` if a plan with this profile is slower than that, and otherwise None."""
    if goal is None or goal.acceptable_ratio is None or not profile:
        return None
    acceptable = float(goal.acceptable_ratio.values)
    # The solver optimises a level only if it is above the acceptable ratio, so with one solved the miss is no rounding.
    rounding = 0.0 if solved_levels else max(network.same_ratio, goal.acceptable_ratio.carried_rounding)
    bottleneck_ratio, _ = profile[0]
    return acceptable if bottleneck_ratio > acceptable * (1 + rounding) else None
