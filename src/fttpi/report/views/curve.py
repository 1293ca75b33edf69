"""The trade-off, as far as it has been worked out."""

from __future__ import annotations

import math
from collections.abc import Sequence

from fttpi.report.layout import count, number
from fttpi.report.measure import Measure
from fttpi.report.page import headings, page
from fttpi.report.pictures.charts import curve_chart


def curve_view(points: Sequence[tuple[float, float]], is_whole: bool, error: Exception | None, measure: Measure) -> str:
    """`points` are (ratio, cost), fastest first."""
    lines = [f"Trade-off: {'' if is_whole else 'the first '}{count(len(points), 'efficient plan')}"]
    if points:
        (fastest, dearest), (slowest, cheapest) = points[0], points[-1]
        lines.append(f"The fastest has {measure.phrase(fastest)} and costs {number(dearest)}.")
        if len(points) > 1:
            last = "cheapest" if is_whole else "last so far"
            lines[-1] += f" The {last} has {measure.phrase(slowest)} and costs {number(cheapest)}."
    if error is not None:
        lines = [*lines[: 2 * bool(points)], str(error)]
    can_be_drawn = points and all(math.isfinite(cost) for _, cost in points)
    return page([*headings(lines), *([curve_chart(points, measure)] if can_be_drawn else [])])
