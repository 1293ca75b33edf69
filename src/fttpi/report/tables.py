"""This module makes a solution's tables, as rows of text for the printout and the view. A column has one precision."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fttpi.model.arrays import Floats, Indices
from fttpi.model.network import ratios
from fttpi.model.routes import Sites
from fttpi.model.words import STATED_DIGITS, USUAL_DIGITS, number
from fttpi.reading.options import has_standard_time
from fttpi.report.blends import BLEND_DIGITS, Blend
from fttpi.report.figures import Figures, TotalFigure
from fttpi.report.layout import column
from fttpi.report.measure import Measure

Rows = list[list[str]]  # the header first

# The usual digits would round away the fraction of an amount this large, so its column gets more.
_LARGE_AMOUNT = 1e4
_LARGE_AMOUNT_DIGITS = 10


def entries_worst_first(figures: Figures) -> Indices:
    """Return the indices of the plan's entries: those at the bottleneck first, then by falling ratio and amount."""
    network, plan = figures.network, figures.plan
    entry_ratios = ratios(network.actual_time, network.standard_time)[plan.route]
    return np.lexsort((-plan.amount, -entry_ratios, ~figures.at_bottleneck))


def shipment_rows(figures: Figures, entries: Indices, *, with_times: bool = False) -> Rows:
    """Return a table of the plan's entries at these indices. `with_times` adds the actual and standard times."""
    network, plan = figures.network, figures.plan
    routes = plan.route[entries]
    amounts = plan.amount[entries].tolist()
    columns = {
        "From": [network.sources.title(site) for site in plan.source[entries].tolist()],
        "To": [network.destinations.title(site) for site in plan.destination[entries].tolist()],
    }
    if network.routes.mode is not None:
        keys = map(network.route_key, routes.tolist())
        columns["Mode"] = ["" if mode is None else str(mode) for _, _, mode in keys]
    columns["Amount"] = column(amounts, USUAL_DIGITS if max(amounts) < _LARGE_AMOUNT else _LARGE_AMOUNT_DIGITS)
    if network.load_size is not None:
        sizes = network.load_size.at(routes).tolist()  # A continuous route has a size of inf.
        columns["Loads"] = ["" if size == math.inf else f"{amount / size:,.0f}" for amount, size in zip(amounts, sizes)]
    columns[figures.measure.title] = figures.measure.column(network.ratios_of(routes), keep_distinct=True)
    if with_times and has_standard_time(network):
        time_measure = Measure.of_times(network)
        columns["Actual time"] = time_measure.column(network.actual_time.at(routes).tolist())
        columns["Standard time"] = time_measure.column(network.standard_time.at(routes).tolist())
    return rows_of(columns)


def blend_rows(blends: Sequence[Blend], destinations: Sites) -> Rows:
    """Return a table with a row for each destination, and two columns for each blend: its value and its limit."""
    columns = [["Destination", *map(destinations.title, range(len(destinations)))]]
    for blend in blends:
        columns.append([blend.title, *_blend_column(blend.values.tolist())])
        columns.append(["Limit", *blend.limit_texts])
    return [list(row) for row in zip(*columns)]


def tightest_rows(blend: Blend, destinations: Sites, most: int) -> Rows:
    """Return a table of the `most` destinations that are nearest to a limit, relative to their value's size."""
    slack = np.where(blend.at_limit, 0.0, blend.slack)
    limited = np.flatnonzero(np.isfinite(slack))
    sizes = np.maximum(np.abs(blend.values[limited]) + slack[limited], math.ulp(0.0))  # The ulp avoids 0 / 0.
    relative_slack = slack[limited] / sizes
    tightest = limited[relative_slack.argsort(kind="stable")[:most]]
    columns = [
        ["Destination", *map(destinations.title, tightest.tolist())],
        [blend.title, *column(blend.values[tightest].tolist(), BLEND_DIGITS)],
        ["Limit", *blend.at_destinations(tightest).limit_texts],
        ["To spare", *column(slack[tightest].tolist(), BLEND_DIGITS)],
    ]
    return [list(row) for row in zip(*columns)]


def total_rows(totals: Sequence[TotalFigure], most: int) -> Rows:
    """Return a table of the first `most` totals. If some are left out, those that bind or are broken come first.

    Totals differ in their units, so each number has a precision of its own.
    """
    if len(totals) > most:
        totals = sorted(totals, key=lambda total: not total.binding_text)[:most]
    rows = [
        [total.name, number(total.value), bound_text(total.at_least), bound_text(total.at_most), total.binding_text]
        for total in totals
    ]
    return [["Total", "Sum", "At least", "At most", "Binds"], *rows]


def bound_text(bound: float) -> str:
    """Return a bound that the user stated as text, or "none" if it is infinite."""
    return number(bound, STATED_DIGITS) if math.isfinite(bound) else "none"


def totals_left_out(total_count: int, most: int, owner: str) -> str:
    """Return a note if only `most` of the totals are shown, or else "". `owner` is "problem" or "solution"."""
    if total_count <= most:
        return ""
    return f"{most:,} of {total_count:,} totals are shown. {owner}.totals has them all."


def unmet_rows(figures: Figures, most: int) -> Rows:
    """Return a table of the `most` destinations that lack the most, with their demands."""
    network = figures.network
    shortages = figures.shortages
    sites = indices_largest_first(shortages)[:most]
    columns = {
        "Destination": list(map(network.destinations.title, sites.tolist())),
        "Demand": column(network.demand.amount.at(sites).tolist()),
        "Unmet": column(shortages[sites].tolist()),
    }
    return rows_of(columns)


def indices_largest_first(amounts: Floats) -> Indices:
    """Return the indices of the amounts that are above zero, the largest first. No amount may be negative."""
    order = np.argsort(-amounts, kind="stable")
    return order[: np.count_nonzero(amounts)]


def rows_of(columns: dict[str, list[str]]) -> Rows:
    """Return the rows of a table that is given as the cells under each heading."""
    return [list(columns), *map(list, zip(*columns.values()))]


def _blend_column(values: list[float]) -> list[str]:
    """Return a blend's values as a column, with a dash where a destination receives nothing."""
    return ["-" if math.isnan(value) else text for value, text in zip(values, column(values, BLEND_DIGITS))]
