"""The trade-off, as far as it has been worked out. Its points are (ratio, cost), fastest first."""

from __future__ import annotations

import math
from collections.abc import Sequence

from fttpi.model.words import number
from fttpi.report.layout import column, count
from fttpi.report.markup import Markup, headings, html_table, note_picture, page
from fttpi.report.measure import Measure
from fttpi.report.pictures.charts import curve_chart
from fttpi.report.tables import rows_of

Points = Sequence[tuple[float, float]]

_MOST_ROWS = 30


def curve_view(points: Points, is_whole: bool, error: Exception | None, measure: Measure) -> str:
    lines = [f"Trade-off: {'' if is_whole else 'the first '}{count(len(points), 'efficient plan')}"]
    if points:
        (fastest, dearest), (slowest, cheapest) = points[0], points[-1]
        lines.append(f"The fastest has {measure.phrase(fastest)} and costs {number(dearest)}.")
        if len(points) > 1:
            last = "cheapest" if is_whole else "last so far"
            lines[-1] += f" The {last} has {measure.phrase(slowest)} and costs {number(cheapest)}."
    if error is not None:
        lines = [*lines[: 2 * bool(points)], str(error)]
    parts = headings(lines)
    if points:
        parts.append(curve_picture(points, measure))
    if 1 < len(points) <= _MOST_ROWS:
        ratios = measure.column([ratio for ratio, _ in points], apart=True)
        costs = column([cost for _, cost in points], apart=True)
        parts.append(html_table(rows_of({f"Bottleneck {measure.noun}": ratios, "Least cost": costs}), left=0))
    return page(parts)


def curve_picture(points: Points, measure: Measure) -> Markup:
    if not points:
        return note_picture("There is no plan to draw.")
    if not all(math.isfinite(cost) for _, cost in points):
        return note_picture("The costs are too large to draw.")
    return curve_chart(points, measure)
