"""`print(solution)`."""

from __future__ import annotations

import numpy as np

from fttpi.report import tables
from fttpi.report.blends import blends
from fttpi.report.changes import change_rows, changes_left_out
from fttpi.report.figures import Figures
from fttpi.report.headlines import headlines, totals_line, warnings
from fttpi.report.layout import printable, table
from fttpi.report.prices import HINT, price_lines
from fttpi.report.shares import Shares

_MOST_ROWS = 80  # of a table
_MOST_CHANGES, _MOST_RANKS, _MOST_PRICES = 12, 8, 5


def as_text(figures: Figures) -> str:
    lines = [printable(line) for line in (*warnings(figures), *headlines(figures))]
    with np.errstate(all="ignore"):  # A load may lie beyond the floats.
        parts = _shipment_lines, _change_lines, _share_lines, _blend_lines, _total_lines, _price_lines
        return "\n".join([*lines, *(line for part in parts for line in part(figures))])


def _shipment_lines(figures: Figures) -> list[str]:
    plan = figures.plan
    if len(plan) > _MOST_ROWS:
        return [f"{totals_line(figures)} shipments() lists them."]
    if not len(plan):
        return []
    rows = tables.shipment_rows(figures, np.arange(len(plan)))
    marks = ["", *("*" * is_worst for is_worst in figures.worst.tolist())]
    return ["", *table([[*row, mark] for row, mark in zip(rows, marks)], left=rows[0].index("Amount"))]


def _change_lines(figures: Figures) -> list[str]:
    if not (changes := figures.changes):
        return []
    rows, note = change_rows(figures.network, changes, _MOST_CHANGES), changes_left_out(len(changes), _MOST_CHANGES)
    return ["", *table(rows, left=rows[0].index("Before")), *([note] if note else [])]


def _share_lines(figures: Figures) -> list[str]:
    if not (shares := Shares(figures)):
        return []
    return ["", *(table(shares.rows()) if len(shares) <= _MOST_ROWS else shares.summary(_MOST_RANKS))]


def _price_lines(figures: Figures) -> list[str]:
    """A point of a trade-off is one of many, and prints as it does once stored."""
    if figures.quick_prices is None or (figures.goal is not None and figures.goal.curve):
        return []
    if (prices := figures.quick_prices()) is None:
        return ["", HINT]
    return ["", *map(printable, price_lines(prices, _MOST_PRICES))] if prices else []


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
