"""A solution's tables, as rows of text for print and for the notebook. A column has one precision."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fttpi.model.arrays import Floats, Indices
from fttpi.model.network import ratios
from fttpi.model.routes import Sites
from fttpi.model.words import STATED_DIGITS, number
from fttpi.reading.options import has_standard_time
from fttpi.report.blends import BLEND_DIGITS, Blend
from fttpi.report.figures import Figures, TotalFigure
from fttpi.report.layout import column
from fttpi.report.measure import Measure

Rows = list[list[str]]  # the header first

_LARGE_AMOUNT, _ITS_DIGITS = 1e4, 10  # six digits would round its fractions away


def worst_first(figures: Figures) -> Indices:
    """The plan's entries, by ratio and then by amount."""
    network, plan = figures.network, figures.plan
    return np.lexsort((-plan.amount, -ratios(network.actual_time, network.standard_time)[plan.route], ~figures.worst))


def shipment_rows(figures: Figures, entries: Indices, with_times: bool = False) -> Rows:
    network, plan = figures.network, figures.plan
    routes, amounts = plan.route[entries], plan.amount[entries].tolist()
    columns = {
        "From": [network.sources.title(site) for site in plan.source[entries].tolist()],
        "To": [network.destinations.title(site) for site in plan.destination[entries].tolist()],
    }
    if network.routes.mode is not None:
        modes = (network.route_key(route)[2] for route in routes.tolist())
        columns["Mode"] = ["" if mode is None else str(mode) for mode in modes]
    columns["Amount"] = column(amounts) if max(amounts) < _LARGE_AMOUNT else column(amounts, _ITS_DIGITS)
    if network.load_size is not None:
        sizes = network.load_size.at(routes).tolist()
        columns["Loads"] = ["" if size == math.inf else f"{amount / size:,.0f}" for amount, size in zip(amounts, sizes)]
    columns[figures.measure.title] = figures.measure.column(network.ratios_of(routes), apart=True)
    if with_times and has_standard_time(network):
        times = Measure.of_times(network)
        columns["Actual time"] = times.column(network.actual_time.at(routes).tolist())
        columns["Standard time"] = times.column(network.standard_time.at(routes).tolist())
    return rows_of(columns)


def blend_rows(blends: Sequence[Blend], destinations: Sites) -> Rows:
    columns = [["Destination", *map(destinations.title, range(len(destinations)))]]
    for blend in blends:
        columns += [[blend.title, *_received(blend.values.tolist())], ["Limit", *blend.limit_texts]]
    return [list(row) for row in zip(*columns)]


def tightest_rows(blend: Blend, destinations: Sites, most: int) -> Rows:
    """The destinations that are nearest to a limit, for its size."""
    spare = np.where(blend.at_limit, 0.0, blend.spare)
    limited = np.flatnonzero(np.isfinite(spare))
    shares = spare[limited] / np.maximum(np.abs(blend.values[limited]) + spare[limited], math.ulp(0.0))
    chosen = limited[shares.argsort(kind="stable")[:most]]
    columns = [
        ["Destination", *map(destinations.title, chosen.tolist())],
        [blend.title, *column(blend.values[chosen].tolist(), BLEND_DIGITS)],
        ["Limit", *blend.part(chosen).limit_texts],
        ["To spare", *column(spare[chosen].tolist(), BLEND_DIGITS)],
    ]
    return [list(row) for row in zip(*columns)]


def total_rows(totals: Sequence[TotalFigure], most: int) -> Rows:
    """If they do not all fit, those that bind come first. Totals differ in their units, so share no precision."""
    shown = totals if len(totals) <= most else sorted(totals, key=lambda each: not each.standing)[:most]
    rows = [
        [each.name, number(each.value), bound_text(each.at_least), bound_text(each.at_most), each.standing]
        for each in shown
    ]
    return [["Total", "Sum", "At least", "At most", "Binds"], *rows]


def bound_text(bound: float) -> str:
    return number(bound, STATED_DIGITS) if math.isfinite(bound) else "none"


def totals_left_out(totals: int, most: int, owner: str) -> str:
    return f"{most:,} of {totals:,} totals are shown. {owner}.totals has them all." if totals > most else ""


def unmet_rows(figures: Figures, most: int) -> Rows:
    sites, gaps = figures.network.destinations, figures.shortages
    chosen = largest_first(gaps)[:most]
    demands = figures.network.demand.amount.at(chosen).tolist()
    names = list(map(sites.title, chosen.tolist()))
    return rows_of({"Destination": names, "Demand": column(demands), "Unmet": column(gaps[chosen].tolist())})


def largest_first(gaps: Floats) -> Indices:
    """Without the zeros."""
    return np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps)]


def rows_of(columns: dict[str, list[str]]) -> Rows:
    return [list(columns), *map(list, zip(*columns.values()))]


def _received(values: list[float]) -> list[str]:
    return ["-" if math.isnan(value) else label for value, label in zip(values, column(values, BLEND_DIGITS))]
