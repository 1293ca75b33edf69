"""How far a plan may be from the best, in the ratio and in the cost."""

from __future__ import annotations

import math
from collections.abc import Iterator

from fttpi.checking.quick_bounds import quick_ratio_bound
from fttpi.model.words import number
from fttpi.report.figures import Figures
from fttpi.report.layout import apart


def gap_lines(figures: Figures) -> Iterator[str]:
    """Wherever a search or a time limit was involved."""
    if figures.is_of_the_paper or figures.findings.violations:
        return
    noun, cost, bound = figures.measure.noun, figures.cost, figures.cost_bound
    if figures.status != "optimal" or (cost is not None and bound is not None and bound < cost):
        yield f"Gap: {_in_ratio(figures)}"
        yield from _in_cost(figures)
    elif figures.network.discrete_arguments:
        yield f"The search left no gap in the {noun}{'' if cost is None else ' or in the cost'}."


def allowed_gap(figures: Figures) -> str | None:
    """The share of the cost that "optimal" allows for: the one that was asked, or in a stored solution the one left."""
    cost, bound = figures.cost, figures.cost_bound
    if figures.status != "optimal" or cost is None or bound is None or not figures.network.discrete_arguments:
        return None
    if figures.goal is not None and figures.goal.gap:
        return f"{number(100 * figures.goal.gap)}%"
    return cost_share(cost, bound) if bound < cost else None


def _in_ratio(figures: Figures) -> str:
    ratio, measure, goal = figures.profile[0][0], figures.measure, figures.goal
    if figures.status == "optimal":
        return f"none in the {measure.noun}."
    if figures.solved_levels:
        return "none at the bottleneck. A deeper level or the cost may yet be bettered."
    if goal is not None and goal.acceptable_ratio is not None and figures.missed_ratio is None:
        return f"none in the {measure.noun}, which is acceptable."
    bound = max(figures.lower_bound, quick_ratio_bound(figures.network))
    is_on_a_curve = goal is not None and goal.curve
    if bound * (1 + figures.network.same_ratio) >= ratio:
        return f"none in the {measure.noun}.{' The flow at it may yet be bettered.' * (not is_on_a_curve)}"
    if is_on_a_curve:
        return f"a faster plan may cost as little. No plan has a {measure.noun} below {measure.apart(bound, ratio)[0]}."
    if bound > 0:
        percent = number(100 * (ratio / bound - 1), 2)
        return f"{percent}%. No plan has a {measure.noun} below {measure.apart(bound, ratio)[0]}."
    return f"not known. There is no bound on the {measure.noun} yet."


def _in_cost(figures: Figures) -> Iterator[str]:
    cost, bound = figures.cost, figures.cost_bound
    if cost is None or bound is None or not math.isfinite(cost - bound):
        return
    rivals = "that ties on the levels solved" if figures.solved_levels else "as fast"
    rivals += (
        "" if figures.kept is None else " and moves as little" if figures.solved_levels else " that moves as little"
    )
    if bound == cost:
        yield f"Cost gap: none. No plan {rivals} costs less."
    else:
        yield f"Cost gap: {cost_share(cost, bound)}. No plan {rivals} costs less than {apart(bound, cost)[0]}."


def cost_share(cost: float, bound: float) -> str:
    """Of the plan's cost, as `gap` is. A cost of 0 has no shares, so there it is the difference itself."""
    return f"{number(100 * (cost - bound) / abs(cost), 3)}%" if cost else number(-bound)
