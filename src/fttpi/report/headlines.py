"""The sentences that open a solution's printout and its view."""

from __future__ import annotations

from collections.abc import Iterator

from fttpi.model.answer import Goal
from fttpi.model.arrays import Floats
from fttpi.model.network import Network
from fttpi.model.routes import Sites
from fttpi.model.words import listing, number
from fttpi.report.changes import moved_lines
from fttpi.report.figures import Figures
from fttpi.report.gaps import allowed_gap, gap_lines
from fttpi.report.layout import count, digits_to_tell
from fttpi.report.tables import largest_first


def warnings(figures: Figures) -> list[str]:
    """What was asked for and not achieved. These lines come before the headlines."""
    unmet = unmet_lines(figures.network, figures.shortages)
    return [*_missed_target(figures), *unmet, *_unsettled_sharing(figures)]


def unmet_lines(network: Network, shortages: Floats) -> tuple[str, ...]:
    """Return the sentence on the demand that was wanted and not met, if there is any."""
    return tuple(_site_lines("Unmet demand", network.destinations, shortages))


def headlines(figures: Figures) -> list[str]:
    network = figures.network
    spare = [
        *_site_lines("Room left within range", network.destinations, figures.unmet - figures.shortages),
        *_site_lines("Left over", network.sources, figures.unshipped),
    ]
    moved = [] if figures.kept is None else moved_lines(figures.changes, figures.kept)
    if not figures.profile:
        return [f"Nothing to ship ({figures.status}).", *moved, *spare]
    ratio, flow = figures.profile[0]
    digits = digits_to_tell([ratio for ratio, _ in figures.profile[:2]])
    return [
        f"Bottleneck {figures.measure.phrase(ratio, digits)}, flow {number(flow)} ({_standing(figures)})",
        *gap_lines(figures),
        f"Caused by {listing([network.route_title(route) for route in figures.plan.route[figures.worst]])}",
        *moved,
        *_cost_lines(figures),
        *spare,
    ]


def shipped_line(figures: Figures) -> str:
    plan, (sources, destinations) = figures.plan, figures.plan.shape
    return (
        f"{number(plan.amount.sum())} shipped on {count(len(plan), 'route')}, "
        f"from {count(sources, 'source')} to {count(destinations, 'destination')}."
    )


def _missed_target(figures: Figures) -> Iterator[str]:
    acceptable, measure = figures.missed_ratio, figures.measure
    if acceptable is None:
        return
    ratio = figures.profile[0][0]
    asked, reached = measure.apart(acceptable, ratio)
    is_least = figures.solved_levels > 0 or figures.lower_bound >= ratio
    best = "the best possible" if is_least and not figures.findings.violations else "the best found"
    condition = _what_came_first(figures.network)
    yield f"Missed the acceptable {measure.noun} of {asked} (acceptable_ratio): {best} is {reached}{condition}."


def _what_came_first(network: Network) -> str:
    """Return the clause for the objectives that go before the ratio. A plan that gave them up could be faster."""
    if stated := network.sharing.arguments:
        return f" while shipping the greatest total by {' and '.join(stated)}"
    return " while shipping the greatest total" if network.allow_shortfall else ""


def _unsettled_sharing(figures: Figures) -> Iterator[str]:
    stated, is_settled = figures.network.sharing.arguments, figures.solved_levels or figures.findings.ships_the_most
    if stated and figures.status == "time_limit" and not is_settled and figures.shortages.any():
        yield f"Time ran out, so who goes short may not follow {' and '.join(stated)}."


def _standing(figures: Figures) -> str:
    """The status and how far it reaches. "Proven" is kept for what the checker can confirm."""
    if figures.findings.violations:
        return "not feasible: verify says why"
    if figures.status == "heuristic" and figures.is_of_the_paper:
        return "heuristic: the paper's method, which may miss the optimum"
    gap = allowed_gap(figures)
    within_gap = f", and the cost within a gap of {gap}" if gap else ""
    if figures.solved_levels:
        return f"{figures.status}: {_levels_solved(figures)}{within_gap}"
    if figures.status != "optimal":
        return f"{figures.status}: the best plan found"
    noun = figures.measure.noun
    claim = f"within the acceptable {noun}" if figures.cost is None else f"the least cost at this {noun}"
    if figures.kept is not None:
        return f"optimal: the least moved within the acceptable {noun}{within_gap}"
    if not gap and figures.cost_bound != figures.cost:  # stored from a solve with keep, which a record does not hold
        return f"optimal: within the acceptable {noun}"
    if gap:
        return f"optimal: {claim}, within a gap of {gap}"
    return f"optimal: {claim}{', proven' * figures.findings.depth.cost}"


def _levels_solved(figures: Figures) -> str:
    in_use, depth = len(figures.profile), figures.findings.depth
    solved = min(figures.solved_levels, in_use)
    # An optimal plan has solved every level that was asked for, so the other levels are not work left undone.
    if figures.status == "optimal" and solved < in_use:
        scope = "the bottleneck" if solved == 1 else f"the worst {solved:,} levels"
    else:
        scope = f"{solved:,} of {count(in_use, 'level')}"
    if depth.levels >= solved:
        return f"{scope}{' and the cost' * depth.cost} proven"
    if figures.network.discrete_arguments and not depth.levels:  # A search by branching leaves no certificate.
        return f"{scope} solved by search"
    return f"{scope} solved, {depth.levels:,} proven"


def _cost_lines(figures: Figures) -> Iterator[str]:
    if figures.cost is None:
        return
    yield f"Total cost {number(figures.cost)}"
    # The amount moved, and the levels below the bottleneck, go before the cost and may have raised it.
    if figures.kept is not None or figures.solved_levels > 1:
        yield f"Cost only broke ties. To spend less, {_way_to_spend_less(figures)}."


def _way_to_spend_less(figures: Figures) -> str:
    """Return the advice, which leaves out `acceptable_ratio` if the call had one."""
    goal = figures.goal or Goal()
    has_ratio = goal.acceptable_ratio is not None
    if figures.kept is None:
        return "try levels=1, which keeps this bottleneck" + ("" if has_ratio else ", or acceptable_ratio")
    if not has_ratio:  # Without keep, the default is every level.
        return "leave out keep, and try levels=1 or acceptable_ratio"
    return "leave out keep, and try levels=1" if figures.solved_levels > 1 else "leave out keep"


def _site_lines(title: str, sites: Sites, gaps: Floats) -> Iterator[str]:
    parts = [f"{number(gaps[site])} at {sites.title(site)}" for site in largest_first(gaps).tolist()]
    if len(parts) == 1:
        yield f"{title}: {parts[0]}"
    elif parts:
        yield f"{title}: {number(gaps.sum())} in all, {listing(parts)}"
