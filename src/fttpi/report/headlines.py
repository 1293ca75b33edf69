"""This module writes the sentences that open a solution's printout and its view."""

from __future__ import annotations

from collections.abc import Iterator

from fttpi.model.answer import Goal
from fttpi.model.arrays import Floats
from fttpi.model.network import Network
from fttpi.model.routes import Sites
from fttpi.model.words import listing, number
from fttpi.report.changes import moved_lines
from fttpi.report.figures import Figures
from fttpi.report.gaps import allowed_gap_text, gap_lines
from fttpi.report.layout import count, digits_to_tell_apart
from fttpi.report.tables import indices_largest_first


def warnings(figures: Figures) -> list[str]:
    """Return the sentences on what was asked for and not achieved. They come before the headlines."""
    return [
        *_missed_ratio_lines(figures),
        *unmet_lines(figures.network, figures.shortages),
        *_unsettled_sharing_lines(figures),
    ]


def unmet_lines(network: Network, shortages: Floats) -> tuple[str, ...]:
    """Return the sentence on the demand that was wanted and not met, if there is any."""
    return tuple(_site_lines("Unmet demand", network.destinations, shortages))


def headlines(figures: Figures) -> list[str]:
    """Return the sentences on the bottleneck, any gap, what moved from a kept plan, the cost, and what is left over."""
    network = figures.network
    moved = [] if figures.kept_plan is None else moved_lines(figures.changes, figures.kept_plan)
    # A destination whose demand is only the top of a range may be below it without being short.
    unused_range = figures.unmet - figures.shortages
    left_over = [
        *_site_lines("Room left within range", network.destinations, unused_range),
        *_site_lines("Left over", network.sources, figures.unshipped),
    ]
    if not figures.profile:
        return [f"Nothing to ship ({figures.status}).", *moved, *left_over]
    bottleneck, flow = figures.profile[0]
    # The bottleneck gets enough digits to differ from the next level.
    digits = digits_to_tell_apart([ratio for ratio, _ in figures.profile[:2]])
    bottleneck_routes = [network.route_title(route) for route in figures.plan.route[figures.at_bottleneck]]
    return [
        f"Bottleneck {figures.measure.phrase(bottleneck, digits)}, flow {number(flow)} ({_status_phrase(figures)})",
        *gap_lines(figures),
        f"Caused by {listing(bottleneck_routes)}",
        *moved,
        *_cost_lines(figures),
        *left_over,
    ]


def shipped_line(figures: Figures) -> str:
    """Return the sentence on how much is shipped, on how many routes, and how many sites the problem has."""
    plan = figures.plan
    source_count, destination_count = plan.shape
    return (
        f"{number(plan.amount.sum())} shipped on {count(len(plan), 'route')}, "
        f"from {count(source_count, 'source')} to {count(destination_count, 'destination')}."
    )


def _missed_ratio_lines(figures: Figures) -> Iterator[str]:
    """Yield a warning if the plan is slower than the `acceptable_ratio` that was asked for."""
    acceptable = figures.missed_ratio
    if acceptable is None:
        return
    measure = figures.measure
    asked, reached = measure.distinct_texts(acceptable, figures.bottleneck_ratio)
    is_least_possible = figures.solved_levels > 0 or figures.lower_bound >= figures.bottleneck_ratio
    best = "the best possible" if is_least_possible and not figures.findings.violations else "the best found"
    condition = _earlier_objectives_clause(figures.network)
    yield f"Missed the acceptable {measure.noun} of {asked} (acceptable_ratio): {best} is {reached}{condition}."


def _earlier_objectives_clause(network: Network) -> str:
    """Return a clause such as " while shipping the greatest total", or "" if no objective goes before the ratio.

    A claim that the ratio is the best needs this condition, since a plan that gave up those objectives could be faster.
    """
    sharing_arguments = network.sharing.arguments
    if sharing_arguments:
        return f" while shipping the greatest total by {' and '.join(sharing_arguments)}"
    return " while shipping the greatest total" if network.allow_shortfall else ""


def _unsettled_sharing_lines(figures: Figures) -> Iterator[str]:
    """Yield a warning if time ran out before `priority` or `fair_share` had decided who goes short."""
    sharing_arguments = figures.network.sharing.arguments
    # Sharing is settled before any level is, so a solved level shows that it was finished.
    is_settled = figures.solved_levels or figures.findings.ships_the_most
    was_cut_short = figures.status == "time_limit" and not is_settled
    if sharing_arguments and was_cut_short and figures.shortages.any():
        yield f"Time ran out, so who goes short may not follow {' and '.join(sharing_arguments)}."


def _status_phrase(figures: Figures) -> str:
    """Return the status and what it covers, such as "optimal: the bottleneck proven".

    The word "proven" is kept for what the checker can confirm.
    """
    if figures.findings.violations:
        return "not feasible: verify says why"
    if figures.status == "heuristic" and figures.is_by_paper_method:
        return "heuristic: the paper's method, which may miss the optimum"
    gap = allowed_gap_text(figures)
    within_gap = f", and the cost within a gap of {gap}" if gap else ""
    if figures.solved_levels:
        return f"{figures.status}: {_solved_levels_phrase(figures)}{within_gap}"
    if figures.status != "optimal":
        return f"{figures.status}: the best plan found"

    # The plan is optimal with no level solved, so every ratio in it is acceptable.
    noun = figures.measure.noun
    if figures.kept_plan is not None:
        return f"optimal: the least moved within the acceptable {noun}{within_gap}"
    if not gap and figures.cost_bound != figures.cost:
        # The cost is above its bound with no gap allowed, so this is a stored solution of a solve with `keep`.
        # A record does not store the kept plan.
        return f"optimal: within the acceptable {noun}"
    claim = f"within the acceptable {noun}" if figures.cost is None else f"the least cost at this {noun}"
    if gap:
        return f"optimal: {claim}, within a gap of {gap}"
    return f"optimal: {claim}, proven" if figures.findings.proven.cost else f"optimal: {claim}"


def _solved_levels_phrase(figures: Figures) -> str:
    """Return a phrase on how many levels were solved and how many are proven, such as "3 of 5 levels proven"."""
    levels_in_use = len(figures.profile)
    solved = min(figures.solved_levels, levels_in_use)
    # An optimal plan has solved every level that was asked for, so the other levels are not work left undone.
    if figures.status == "optimal" and solved < levels_in_use:
        levels = "the bottleneck" if solved == 1 else f"the worst {solved:,} levels"
    else:
        levels = f"{solved:,} of {count(levels_in_use, 'level')}"
    proven = figures.findings.proven
    if proven.levels >= solved:
        return f"{levels} and the cost proven" if proven.cost else f"{levels} proven"
    if figures.network.discrete_arguments and not proven.levels:  # A search by branching leaves no certificate.
        return f"{levels} solved by search"
    return f"{levels} solved, {proven.levels:,} proven"


def _cost_lines(figures: Figures) -> Iterator[str]:
    """Yield the plan's cost, if the problem has costs, and advice where other options could lower it."""
    if figures.cost is None:
        return
    yield f"Total cost {number(figures.cost)}"
    # The amount moved, and the levels below the bottleneck, go before the cost and may have raised it.
    if figures.kept_plan is not None or figures.solved_levels > 1:
        yield f"Cost only broke ties. To spend less, {_way_to_spend_less(figures)}."


def _way_to_spend_less(figures: Figures) -> str:
    """Return advice on which options of `solve` would give a cheaper plan.

    `keep` and the levels below the bottleneck go before the cost, so the advice is to drop them. `acceptable_ratio` is
    suggested too, unless the call already had one.
    """
    goal = figures.goal or Goal()
    has_ratio = goal.acceptable_ratio is not None
    if figures.kept_plan is None:
        return "try levels=1, which keeps this bottleneck" + ("" if has_ratio else ", or acceptable_ratio")
    if not has_ratio:  # Leaving out `keep` alone would solve every level, which is then the default.
        return "leave out keep, and try levels=1 or acceptable_ratio"
    return "leave out keep, and try levels=1" if figures.solved_levels > 1 else "leave out keep"


def _site_lines(title: str, sites: Sites, amounts: Floats) -> Iterator[str]:
    """Yield a sentence such as "Left over: 7 in all, 5 at A and 2 at B", unless every site's amount is zero."""
    phrases = [f"{number(amounts[site])} at {sites.title(site)}" for site in indices_largest_first(amounts).tolist()]
    if len(phrases) == 1:
        yield f"{title}: {phrases[0]}"
    elif phrases:
        yield f"{title}: {number(amounts.sum())} in all, {listing(phrases)}"
