"""This module says how far a plan may be from the best, in the ratio and in the cost."""

from __future__ import annotations

import math
from collections.abc import Iterator

from fttpi.checking.quick_bounds import quick_ratio_bound
from fttpi.model.words import number
from fttpi.report.figures import Figures
from fttpi.report.layout import distinct_texts


def gap_lines(figures: Figures) -> Iterator[str]:
    """Yield the sentences on the gaps that a search or a time limit left. A finished continuous solve has none."""
    if figures.is_by_paper_method or figures.findings.violations:  # The status phrase has the caveat for these.
        return
    cost, bound = figures.cost, figures.cost_bound
    has_cost_gap = cost is not None and bound is not None and bound < cost
    if figures.status != "optimal" or has_cost_gap:
        yield f"Gap: {_ratio_gap_words(figures)}"
        yield from _cost_gap_lines(figures)
    elif figures.network.discrete_arguments:
        yield f"The search left no gap in the {figures.measure.noun}{'' if cost is None else ' or in the cost'}."


def allowed_gap_text(figures: Figures) -> str | None:
    """Return the gap in cost that a search's status of "optimal" allows for, as a percentage; None if there is none.

    That is the `gap` that was asked for. A stored solution does not record that, so it gives the gap that was left.
    """
    cost, bound = figures.cost, figures.cost_bound
    is_optimal_by_search = figures.status == "optimal" and bool(figures.network.discrete_arguments)
    if not is_optimal_by_search or cost is None or bound is None:
        return None
    if figures.goal is not None and figures.goal.gap:
        return f"{number(100 * figures.goal.gap)}%"
    return cost_gap_text(cost, bound) if bound < cost else None


def cost_gap_text(cost: float, bound: float) -> str:
    """Return how far the bound is below the cost, as a percentage of the cost; or as an amount, if the cost is 0."""
    if not cost:
        return number(-bound)
    return f"{number(100 * (cost - bound) / abs(cost), digits=3)}%"


def _ratio_gap_words(figures: Figures) -> str:
    """Return the words that follow "Gap:", on how much faster than this plan another could be."""
    measure = figures.measure
    goal = figures.goal
    if figures.status == "optimal":
        return f"none in the {measure.noun}."
    if figures.solved_levels:
        return "none at the bottleneck. A deeper level or the cost may yet be bettered."
    has_acceptable_ratio = goal is not None and goal.acceptable_ratio is not None
    if has_acceptable_ratio and figures.missed_ratio is None:
        return f"none in the {measure.noun}, which is acceptable."

    ratio = figures.bottleneck_ratio
    bound = max(figures.lower_bound, quick_ratio_bound(figures.network))
    ties_with_bound = bound * (1 + figures.network.same_ratio) >= ratio
    if ties_with_bound:
        # A point of a trade-off does not try to lower the flow at its bottleneck.
        caveat = "" if figures.is_on_a_curve else " The flow at it may yet be bettered."
        return f"none in the {measure.noun}.{caveat}"
    bound_text, _ = measure.distinct_texts(bound, ratio)
    none_faster = f"No plan has a {measure.noun} below {bound_text}."
    if figures.is_on_a_curve:
        return f"a faster plan may cost as little. {none_faster}"
    if bound > 0:
        percent_above_bound = 100 * (ratio / bound - 1)
        return f"{number(percent_above_bound, digits=2)}%. {none_faster}"
    return f"not known. There is no bound on the {measure.noun} yet."


def _cost_gap_lines(figures: Figures) -> Iterator[str]:
    """Yield the sentence on how much cheaper a plan could be that ties on the earlier objectives, if that is known."""
    cost, bound = figures.cost, figures.cost_bound
    if cost is None or bound is None or not math.isfinite(cost - bound):
        return
    rivals = "that ties on the levels solved" if figures.solved_levels else "as fast"
    if figures.kept_plan is not None:
        rivals += " and moves as little" if figures.solved_levels else " that moves as little"
    if bound == cost:
        yield f"Cost gap: none. No plan {rivals} costs less."
    else:
        bound_text, _ = distinct_texts(bound, cost)
        yield f"Cost gap: {cost_gap_text(cost, bound)}. No plan {rivals} costs less than {bound_text}."
