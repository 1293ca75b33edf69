"""The plain figures that a solution is shown from."""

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
from fttpi.model.tolerances import LIMIT_SLACK, ROUNDINGS
from fttpi.report.changes import Change, changes_between
from fttpi.report.measure import Measure
from fttpi.report.prices import Prices


@dataclass(frozen=True)
class Figures:
    network: Network
    plan: Plan
    worst: Mask  # the plan's entries at the bottleneck
    profile: Profile
    status: Status
    solved_levels: int
    lower_bound: float
    findings: Audit  # what the checker makes of it
    is_of_the_paper: bool
    cost: float | None
    cost_bound: float | None
    unmet: Floats  # by destination
    unshipped: Floats  # by source
    goal: Goal | None  # what `solve` was asked for; a stored solution does not say
    quick_prices: Callable[[], Prices | None] | None = None  # if it has prices; returns None if they would take long

    @property
    def kept(self) -> EarlierPlan | None:
        return None if self.goal is None else self.goal.keep

    @cached_property
    def changes(self) -> list[Change]:
        """From the kept plan."""
        return [] if self.kept is None else changes_between(self.network, self.kept, self.plan)

    @property
    def measure(self) -> Measure:
        return Measure.of_ratios(self.network)

    @property
    def shortages(self) -> Floats:
        return shortages(self.network, self.unmet)

    @property
    def totals(self) -> list[TotalFigure]:
        return total_figures(self.network, self.plan)

    @property
    def missed_ratio(self) -> float | None:
        return missed_ratio(self.network, self.goal, self.profile, self.solved_levels)


class TotalFigure(NamedTuple):
    name: str
    value: float
    at_least: float
    at_most: float
    standing: str  # the bound that binds, or "broken", or nothing


def total_figures(network: Network, plan: Plan) -> list[TotalFigure]:
    if not network.totals:
        return []
    rows, found = Totals(network.totals).rows(), []
    with np.errstate(all="ignore"):  # A sum may lie beyond the floats.
        sums, sizes = rows.activity(plan.selection, plan.amount), rows.term_sizes(plan.selection, plan.amount)
    for total, value, size in zip(network.totals, sums.tolist(), sizes.tolist()):
        least, most = float(total.at_least.values), float(total.at_most.values)
        spare, slack = min(value - least, most - value), max(LIMIT_SLACK, ROUNDINGS * total.rounding) * size
        nearer = "both" if least == most else "at least" if value - least < most - value else "at most"
        standing = "broken" if spare < -slack else nearer if spare <= slack else ""
        found.append(TotalFigure(total.name, value, least, most, standing))
    return found


def shortages(network: Network, unmet: Floats) -> Floats:
    """The unmet demand that was really wanted.

    A stated minimum makes a demand the top of a range, and a destination inside its range is not short. Under
    `allow_shortfall` every demand is wanted in full, and the minimum only limits how short a destination may go.
    """
    return unmet if network.allow_shortfall else np.where(network.demand.has_minimum, 0.0, unmet)


def missed_ratio(network: Network, goal: Goal | None, profile: Profile, solved_levels: int) -> float | None:
    """The `acceptable_ratio` that was asked for, if the plan is slower than that."""
    if goal is None or goal.acceptable_ratio is None or not profile:
        return None
    acceptable = float(goal.acceptable_ratio.values)
    # The solver takes up only the levels that it finds too slow, so a solved level needs no allowance for rounding.
    rounding = 0.0 if solved_levels else max(network.same_ratio, goal.acceptable_ratio.carried_rounding)
    return acceptable if profile[0][0] > acceptable * (1 + rounding) else None
