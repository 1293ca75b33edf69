"""`print(solution)`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from fttpi.problem import data_of
from fttpi.report.blends import Blend, blends
from fttpi.report.layout import count, digits_to_tell, listing, number, printable, table

if TYPE_CHECKING:
    from fttpi.solution import Solution

_MOST_ROWS = 40


def as_text(solution: Solution) -> str:
    data = data_of(solution.problem)
    lines = [printable(line) for line in headlines(solution)]
    found = list(blends(data, solution.plan))
    used = np.argwhere(solution.plan > 0).tolist()
    if len(used) > _MOST_ROWS or data.shape[1] > _MOST_ROWS:
        lines.append(
            f"{number(solution.plan.sum())} shipped on {count(len(used), 'route')}, "
            f"from {count(data.shape[0], 'source')} to {count(data.shape[1], 'destination')}. shipments() lists them."
        )
        return "\n".join(lines + [printable(blend_summary(blend)) for blend in found])
    if used:
        digits = digits_to_tell([ratio for ratio, _ in solution.profile])
        rows = [
            [
                data.sources.title(i),
                data.destinations.title(j),
                number(row["amount"], 6 if row["amount"] < 1e4 else 10),
                number(row["ratio"], digits),
                "*" * row["bottleneck"],
            ]
            for (i, j), row in zip(used, solution.shipments())
        ]
        lines += ["", *table([["From", "To", "Amount", "Ratio", ""], *rows], left=2)]
    if used and found:
        header = ["Destination", *(cell for blend in found for cell in (blend.title, "Limit"))]
        rows = [
            [data.destinations.title(j), *(cell for blend in found for cell in _blend_cells(blend, j))]
            for j in range(data.shape[1])
        ]
        lines += ["", *table([header, *rows])]
    return "\n".join(lines)


def headlines(solution: Solution) -> list[str]:
    data, levels = data_of(solution.problem), len(solution.profile)
    if not levels:
        return [f"Nothing to ship ({solution.status})."]
    if solution.status == "heuristic":
        standing = "heuristic: the paper's method, which may miss the optimum"
    elif solution.status == "optimal" and not solution.proven_levels:
        standing = "optimal: the least cost at this ratio"
    else:
        standing = f"{solution.status}: {solution.proven_levels:,} of {count(levels, 'level')} proven"
    ends = (
        (data.sources.position[source], data.destinations.position[to]) for source, to in solution.bottleneck_routes
    )
    ratio = number(solution.bottleneck_ratio, digits_to_tell([ratio for ratio, _ in solution.profile[:2]]))
    lines = [
        f"Bottleneck ratio {ratio}, flow {number(solution.bottleneck_flow)} ({standing})",
        f"Caused by {listing([data.route_title(i, j) for i, j in ends])}",
    ]
    return lines if solution.cost is None else [*lines, f"Total cost {number(solution.cost)}"]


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
