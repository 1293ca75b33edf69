"""This module shows a trade-off between the bottleneck and the cost, as far as it has been worked out."""

from __future__ import annotations

import math
from collections.abc import Sequence

from fttpi.model.words import number
from fttpi.report.gaps import cost_gap_text
from fttpi.report.layout import column, count
from fttpi.report.markup import Markup, headings, html_table, note_picture, page
from fttpi.report.measure import Measure
from fttpi.report.pictures.charts import curve_chart
from fttpi.report.tables import Rows, rows_of

Points = Sequence[tuple[float, float]]  # (ratio, cost) for each plan, fastest first

_MOST_ROWS = 30  # A trade-off with more points gets no table.


def point_status(status: str, cost: float | None, cost_bound: float | None) -> str:
    """Return a point's status as the table shows it, with the gap in its cost if the search left one."""
    if cost is None or cost_bound is None or not cost_bound < cost:
        return str(status)
    return f"{status}, cost gap {cost_gap_text(cost, cost_bound)}"


def curve_view(
    points: Points, statuses: list[str], is_complete: bool, is_a_sample: bool, error: Exception | None, measure: Measure
) -> str:
    """Return the HTML that a notebook shows for a trade-off.

    Args:
        statuses: what `point_status` returned for each point.
        is_complete: whether the trade-off has been worked out to its end.
        is_a_sample: whether the points were spread along the curve, with `points=`, and are not all that it has.
        error: what stopped the work, if anything did.
    """
    title = f"Trade-off: {'' if is_complete else 'the first '}{count(len(points), 'efficient plan')}"
    if is_a_sample:
        title += ", spread from end to end"
    if not points:
        return page(headings([title if error is None else str(error)]))

    summary = _ends_sentences(points, measure, is_complete=is_complete)
    gap_count = sum(status != "optimal" for status in statuses)
    if gap_count:
        summary += f" The search left a gap at {count(gap_count, 'point')}, where a better plan may exist."
    lines = [title, summary] if error is None else [title, summary, str(error)]
    parts = [*headings(lines), curve_picture(points, measure)]
    if 1 < len(points) <= _MOST_ROWS:
        parts.append(html_table(_point_rows(points, statuses if gap_count else None, measure), left=0))
    return page(parts)


def curve_picture(points: Points, measure: Measure) -> Markup:
    """Return the chart of the trade-off, or a sentence that says why it cannot be drawn."""
    if not points:
        return note_picture("There is no plan to draw.")
    if not all(math.isfinite(cost) for _, cost in points):
        return note_picture("The costs are too large to draw.")
    return curve_chart(points, measure)


def _ends_sentences(points: Points, measure: Measure, *, is_complete: bool) -> str:
    """Return a sentence on a trade-off's fastest (ratio, cost) point, and one on its last if that is another."""
    first_ratio, first_cost = points[0]
    sentences = f"The fastest has {measure.phrase(first_ratio)} and costs {number(first_cost)}."
    if len(points) > 1:
        last_ratio, last_cost = points[-1]
        last = "cheapest" if is_complete else "last so far"
        sentences += f" The {last} has {measure.phrase(last_ratio)} and costs {number(last_cost)}."
    return sentences


def _point_rows(points: Points, statuses: list[str] | None, measure: Measure) -> Rows:
    """Return a table of the points. `statuses` is None if all are optimal, and only then is a cost called the least."""
    columns = {f"Bottleneck {measure.noun}": measure.column([ratio for ratio, _ in points], keep_distinct=True)}
    costs = column([cost for _, cost in points], keep_distinct=True)
    if statuses is None:
        columns["Least cost"] = costs
    else:
        columns["Cost"] = costs
        columns["Status"] = statuses
    return rows_of(columns)
