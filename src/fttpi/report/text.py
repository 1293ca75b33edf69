"""`print(solution)`."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fttpi.model.arrays import Floats
from fttpi.model.sites import Sites
from fttpi.report import tables
from fttpi.report.blends import Blend, blends
from fttpi.report.figures import Figures
from fttpi.report.layout import apart, count, digits_to_tell, listing, number, table
from fttpi.report.names import printable

_MOST_ROWS = 40


def as_text(figures: Figures) -> str:
    network, plan = figures.network, figures.plan
    lines, found = [printable(line) for line in headlines(figures)], list(blends(network, plan))
    if len(plan) > _MOST_ROWS or len(network.destinations) > _MOST_ROWS:
        lines.append(f"{totals_line(figures)} shipments() lists them.")
        return "\n".join(lines + [printable(blend_summary(blend)) for blend in found])
    if len(plan):
        rows = tables.shipment_rows(figures, np.arange(len(plan)))
        marks = ["", *("*" * is_worst for is_worst in figures.worst.tolist())]
        lines += ["", *table([[*row, mark] for row, mark in zip(rows, marks)], left=rows[0].index("Amount"))]
    if len(plan) and found:
        lines += ["", *table(tables.blend_rows(found, network.destinations))]
    return "\n".join(lines)


def totals_line(figures: Figures) -> str:
    plan, (sources, destinations) = figures.plan, figures.plan.shape
    return (
        f"{number(plan.amount.sum())} shipped on {count(len(plan), 'route')}, "
        f"from {count(sources, 'source')} to {count(destinations, 'destination')}."
    )


def headlines(figures: Figures) -> list[str]:
    """Any unmet demand comes first."""
    network = figures.network
    unmet = _gap_lines("Unmet demand", network.destinations, figures.unmet)
    left_over = _gap_lines("Left over", network.sources, figures.unshipped)
    if not figures.profile:
        return [*unmet, f"Nothing to ship ({figures.status}).", *left_over]
    ratio, flow = figures.profile[0]
    digits = digits_to_tell([ratio for ratio, _ in figures.profile[:2]])
    return [
        *unmet,
        f"Bottleneck ratio {number(ratio, digits)}, flow {number(flow)} ({_standing(figures)})",
        *_gap(figures),
        f"Caused by {listing([network.route_title(route) for route in figures.plan.route[figures.worst]])}",
        *([] if figures.cost is None else [f"Total cost {number(figures.cost)}"]),
        *left_over,
    ]


def _standing(figures: Figures) -> str:
    """ "Proven" is kept for what the checker can confirm."""
    solved, (proven, cost_proven, _) = figures.solved_levels, figures.findings.depth
    if figures.findings.violations:
        return "not feasible: verify says why"
    if figures.status == "heuristic" and figures.is_of_the_paper:
        return "heuristic: the paper's method, which may miss the optimum"
    if figures.status == "optimal" and not solved:
        claim = "within the acceptable ratio" if figures.cost is None else "the least cost at this ratio"
        return f"optimal: {claim}{', proven' * cost_proven}"
    levels = f"of {count(len(figures.profile), 'level')}"
    if proven >= solved:
        return f"{figures.status}: {proven:,} {levels}{' and the cost' * cost_proven} proven"
    return f"{figures.status}: {solved:,} {levels} solved, {proven:,} proven"


def _gap(figures: Figures) -> Iterator[str]:
    """Where a search stopped short of the optimum."""
    if figures.status == "optimal" or figures.is_of_the_paper or figures.findings.violations:
        return
    ratio, bound = figures.profile[0][0], figures.lower_bound
    if figures.solved_levels:
        yield "Gap: none at the bottleneck. A deeper level or the cost may yet be bettered."
    elif figures.status == "heuristic" and figures.network.load is not None:
        yield "Gap: not known. There may be a cheaper plan within the acceptable ratio."
    elif bound >= ratio:
        yield "Gap: none in the ratio. The flow at it may yet be bettered."
    elif bound > 0:
        yield f"Gap: {number(100 * (ratio / bound - 1), 2)}%. No plan has a ratio below {apart(bound, ratio)[0]}."
    else:
        yield "Gap: not known. There is no bound on the ratio yet."


def _gap_lines(title: str, sites: Sites, gaps: Floats) -> Iterator[str]:
    if largest_first := tables.largest_first(gaps).tolist():
        parts = [f"{number(gaps[site])} at {sites.title(site)}" for site in largest_first]
        yield f"{title}: {parts[0]}" if len(parts) == 1 else f"{title}: {number(gaps.sum())} in all, {listing(parts)}"


def blend_summary(blend: Blend) -> str:
    values = blend.values[~np.isnan(blend.values)]
    if not len(values):
        return f"{blend.title}: none received"
    tight = count(int(blend.at_limit.sum()), "destination")
    return f"{blend.title}: {number(values.min())} to {number(values.max())} received; {tight} at the limit"
