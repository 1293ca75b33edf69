"""`print(solution)`."""

from __future__ import annotations

import numpy as np

from fttpi.report import tables
from fttpi.report.blends import blends
from fttpi.report.figures import Figures
from fttpi.report.headlines import headlines, totals_line, warnings
from fttpi.report.layout import printable, table

_MOST_ROWS = 80  # of a table


def as_text(figures: Figures) -> str:
    lines = [printable(line) for line in (*warnings(figures), *headlines(figures))]
    with np.errstate(all="ignore"):  # A load may lie beyond the floats.
        return "\n".join([*lines, *_shipment_lines(figures), *_blend_lines(figures), *_total_lines(figures)])


def _shipment_lines(figures: Figures) -> list[str]:
    plan = figures.plan
    if len(plan) > _MOST_ROWS:
        return [f"{totals_line(figures)} shipments() lists them."]
    if not len(plan):
        return []
    rows = tables.shipment_rows(figures, np.arange(len(plan)))
    marks = ["", *("*" * is_worst for is_worst in figures.worst.tolist())]
    return ["", *table([[*row, mark] for row, mark in zip(rows, marks)], left=rows[0].index("Amount"))]


def _total_lines(figures: Figures) -> list[str]:
    if not (totals := figures.totals):
        return []
    note = tables.totals_left_out(len(totals), _MOST_ROWS, "solution")
    return ["", *table(tables.total_rows(totals, _MOST_ROWS)), *([note] if note else [])]


def _blend_lines(figures: Figures) -> list[str]:
    found, destinations = list(blends(figures.network, figures.plan)), figures.network.destinations
    if not found or not len(figures.plan):
        return []
    if max(len(figures.plan), len(destinations)) > _MOST_ROWS:
        return [printable(blend.summary) for blend in found]
    return ["", *table(tables.blend_rows(found, destinations))]
