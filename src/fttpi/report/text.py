"""`print(solution)`."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from fttpi.model.arrays import Floats
from fttpi.model.sites import Sites
from fttpi.report.blends import Blend, blends
from fttpi.report.figures import Figures
from fttpi.report.layout import count, digits_to_tell, listing, number, table
from fttpi.report.names import printable

_MOST_ROWS = 40
_LARGE_AMOUNT, _ITS_DIGITS = 1e4, 10  # six digits would round its fractions away


def as_text(figures: Figures) -> str:
    network, plan = figures.network, figures.plan
    lines = [printable(line) for line in headlines(figures)]
    found, (sources, destinations) = list(blends(network, plan)), network.shape
    if len(plan) > _MOST_ROWS or destinations > _MOST_ROWS:
        lines.append(
            f"{number(plan.amount.sum())} shipped on {count(len(plan), 'route')}, "
            f"from {count(sources, 'source')} to {count(destinations, 'destination')}. shipments() lists them."
        )
        return "\n".join(lines + [printable(blend_summary(blend)) for blend in found])
    if len(plan):
        lines += ["", *_shipment_table(figures)]
    if len(plan) and found:
        header = ["Destination", *(cell for blend in found for cell in (blend.title, "Limit"))]
        rows = [
            [network.destinations.title(j), *(cell for blend in found for cell in _blend_cells(blend, j))]
            for j in range(destinations)
        ]
        lines += ["", *table([header, *rows])]
    return "\n".join(lines)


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
        f"Caused by {listing([network.route_title(route) for route in figures.plan.route[figures.worst]])}",
        *([] if figures.cost is None else [f"Total cost {number(figures.cost)}"]),
        *left_over,
    ]


def _standing(figures: Figures) -> str:
    """ "Proven" is kept for what the checker can confirm."""
    solved, (proven, cost_proven) = figures.solved_levels, figures.findings.depth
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


def _gap_lines(title: str, sites: Sites, gaps: Floats) -> Iterator[str]:
    largest_first = np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps)].tolist()
    if largest_first:
        parts = [f"{number(gaps[site])} at {sites.title(site)}" for site in largest_first]
        yield f"{title}: {parts[0]}" if len(parts) == 1 else f"{title}: {number(gaps.sum())} in all, {listing(parts)}"


def _shipment_table(figures: Figures) -> list[str]:
    network, plan = figures.network, figures.plan
    has_modes, digits = network.routes.mode is not None, digits_to_tell([ratio for ratio, _ in figures.profile])
    rows = [["From", "To", *["Mode"] * has_modes, "Amount", "Ratio", ""]]
    for entry, (route, amount) in enumerate(zip(plan.route.tolist(), plan.amount.tolist())):
        ends = network.sources.title(plan.source[entry]), network.destinations.title(plan.destination[entry])
        mode = ["" if name is None else str(name) for name in network.route_key(route)[2:]]
        shown = number(amount) if amount < _LARGE_AMOUNT else number(amount, _ITS_DIGITS)
        rows.append([*ends, *mode, shown, number(network.ratio(route), digits), "*" * bool(figures.worst[entry])])
    return table(rows, left=2 + has_modes)


def blend_summary(blend: Blend) -> str:
    values = blend.values[~np.isnan(blend.values)]
    if not len(values):
        return f"{blend.title}: none received"
    tight = count(int(blend.at_limit.sum()), "destination")
    return f"{blend.title}: {number(values.min())} to {number(values.max())} received; {tight} at the limit"


def limit_text(blend: Blend, j: int) -> str:
    lower, upper = blend.lower[j], blend.upper[j]
    if math.isfinite(lower):
        return f"{number(lower)} to {number(upper)}" if math.isfinite(upper) else f">= {number(lower)}"
    return f"<= {number(upper)}" if math.isfinite(upper) else "none"


def _blend_cells(blend: Blend, j: int) -> tuple[str, str]:
    return "-" if math.isnan(blend.values[j]) else number(blend.values[j]), limit_text(blend, j)
