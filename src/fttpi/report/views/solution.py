"""A small plan is drawn whole. A large one leads with its worst routes, what is unmet, and the tightest limits."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fttpi.report import tables
from fttpi.report.blends import blends
from fttpi.report.figures import Figures
from fttpi.report.headlines import headlines, totals_line, warnings
from fttpi.report.layout import count
from fttpi.report.markup import Markup
from fttpi.report.page import caption, headings, html_table, page
from fttpi.report.pictures import grid
from fttpi.report.pictures.charts import blend_chart, profile_chart

_MOST_ROWS = 8


def solution_view(figures: Figures) -> str:
    leading = warnings(figures)
    parts = headings([*leading, *headlines(figures)], bold=len(leading) + 1)
    if figures.profile:
        parts += headings([totals_line(figures)], bold=0)
        parts += _whole(figures) if grid.fits(figures.network) else _what_matters(figures)
    return page(parts)


def _whole(figures: Figures) -> Iterator[Markup]:
    network = figures.network
    yield caption("Plan", "Orange marks the bottleneck. A blank route is unused, and a crossed one is closed.")
    yield grid.plan_grid(network, figures.plan, figures.worst)
    yield from _profile(figures)
    for blend in blends(network, figures.plan):
        yield caption("Blend", f"{blend.summary} (orange). Bars are limits.")
        yield blend_chart(blend, network.destinations)


def _what_matters(figures: Figures) -> Iterator[Markup]:
    network, entries = figures.network, tables.worst_first(figures)[:_MOST_ROWS]
    at_bottleneck = np.count_nonzero(figures.worst)
    yield caption("Worst routes", f"Orange marks the bottleneck, which has {count(int(at_bottleneck), 'route')}.")
    rows = tables.shipment_rows(figures, entries, with_times=True)
    yield html_table(rows, left=rows[0].index("Amount"), marked=range(1, at_bottleneck + 1))
    if short := np.count_nonzero(figures.shortages):
        yield caption("Unmet demand", f"At {count(int(short), 'destination')}, the largest first.")
        yield html_table(tables.unmet_rows(figures, _MOST_ROWS))
    for blend in blends(network, figures.plan):
        rows = tables.tightest_rows(blend, network.destinations, _MOST_ROWS)
        yield caption("Tightest limits" if rows[1:] else "Blend", f"{blend.summary}.")
        if rows[1:]:
            yield html_table(rows)
    yield from _profile(figures)


def _profile(figures: Figures) -> Iterator[Markup]:
    yield caption("Profile", f"The flow at each {figures.measure.noun} in use.")
    yield profile_chart(figures.profile, figures.measure)
