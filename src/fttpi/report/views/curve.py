"""The trade-off, as far as it has been worked out. Its points are (ratio, cost), fastest first."""

from __future__ import annotations

import math
from collections.abc import Sequence

from fttpi.model.words import number
from fttpi.report.gaps import cost_share
from fttpi.report.layout import column, count
from fttpi.report.markup import Markup, headings, html_table, note_picture, page
from fttpi.report.measure import Measure
from fttpi.report.pictures.charts import curve_chart
from fttpi.report.tables import rows_of

Points = Sequence[tuple[float, float]]

_MOST_ROWS = 30


def point_status(status: str, cost: float | None, cost_bound: float | None) -> str:
    if cost is None or cost_bound is None or not cost_bound < cost:
        return str(status)
    return f"{status}, cost gap {cost_share(cost, cost_bound)}"


def curve_view(
    points: Points, statuses: list[str], is_whole: bool, is_a_sample: bool, error: Exception | None, measure: Measure
) -> str:
    lines = [f"Trade-off: {'' if is_whole else 'the first '}{count(len(points), 'efficient plan')}"]
    lines[0] += ", spread from end to end" * is_a_sample
    if points:
        (fastest, dearest), (slowest, cheapest) = points[0], points[-1]
        lines.append(f"The fastest has {measure.phrase(fastest)} and costs {number(dearest)}.")
        if len(points) > 1:
            last = "cheapest" if is_whole else "last so far"
            lines[-1] += f" The {last} has {measure.phrase(slowest)} and costs {number(cheapest)}."
    if unproven := sum(status != "optimal" for status in statuses):
        lines[-1] += f" The search left a gap at {count(unproven, 'point')}, where a better plan may exist."
    if error is not None:
        lines = [*lines[: 2 * bool(points)], str(error)]
    parts = headings(lines)
    if points:
        parts.append(curve_picture(points, measure))
    if 1 < len(points) <= _MOST_ROWS:
        ratios = measure.column([ratio for ratio, _ in points], apart=True)
        costs = column([cost for _, cost in points], apart=True)
        others = {"Cost": costs, "Status": statuses} if unproven else {"Least cost": costs}
        parts.append(html_table(rows_of({f"Bottleneck {measure.noun}": ratios} | others), left=0))
    return page(parts)


def curve_picture(points: Points, measure: Measure) -> Markup:
    if not points:
        return note_picture("There is no plan to draw.")
    if not all(math.isfinite(cost) for _, cost in points):
        return note_picture("The costs are too large to draw.")
    return curve_chart(points, measure)
