"""A problem as a grid: sources down, destinations across, and totals at the edges.

A page is longer than it is wide, so a grid with too many destinations to go across is turned to have them down.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fttpi.model.arrays import Floats, Mask
from fttpi.model.network import Network, ratios
from fttpi.model.plan import Plan
from fttpi.model.words import number
from fttpi.report.layout import column, short_names, width
from fttpi.report.markup import BLUE, LETTER, ORANGE, SLANT, Markup, line, picture, tag, text
from fttpi.report.measure import Measure

_MOST_ACROSS, MOST_DOWN = 20, 64  # the sites that fit on a page

_TALL, _NARROWEST, _WIDEST = 24, 34, 80  # pixels of a cell
_ROOM = 700  # pixels that the cells may fill, to keep the names above them level
_DIGITS, _RATIO_DIGITS = 4, 3


@dataclass(frozen=True)
class _Cell:
    source: int
    destination: int
    label: str
    shade: float  # from 0 to 1
    tip: str
    is_worst: bool = False


@dataclass(frozen=True)
class _Totals:
    title: str
    labels: list[str]


def fits(network: Network) -> bool:
    return min(network.shape) <= _MOST_ACROSS and max(network.shape) <= MOST_DOWN


def plan_grid(network: Network, plan: Plan, worst: Mask) -> Markup:
    """A pair's cell sums its modes."""
    amounts, is_worst = plan.table(plan.amount), plan.table(worst * 1.0) > 0
    pairs, cells = np.argwhere(amounts > 0).tolist(), []
    labels = column([*amounts[amounts > 0].tolist(), *plan.shipped.tolist(), *plan.received.tolist()], _DIGITS)
    for (i, j), label in zip(pairs, labels):
        entries = np.flatnonzero((plan.source == i) & (plan.destination == j)).tolist()
        tip = "; ".join(_shipment_tip(network, int(plan.route[each]), plan.amount[each]) for each in entries)
        cells.append(_Cell(i, j, label, math.sqrt(amounts[i, j] / amounts.max()), tip, bool(is_worst[i, j])))
    shipped, received = labels[len(pairs) : -plan.shape[1]], labels[-plan.shape[1] :]
    totals = _Totals("Shipped", shipped), _Totals("Received", received)
    return _grid("The plan, with the bottleneck routes marked", network, cells, *totals)


def ratio_grid(network: Network) -> Markup:
    """A pair's cell shows its fastest mode."""
    routes, lowest = np.flatnonzero(network.open), np.full(network.shape, np.inf)
    np.minimum.at(lowest, network.routes.ends(routes), ratios(network.actual_time, network.standard_time)[routes])
    measure = Measure.of_ratios(network)
    shown: Floats = lowest[np.isfinite(lowest)]
    shades = (shown - shown.min(initial=np.inf)) / (np.ptp(shown) if len(set(shown)) > 1 else 1.0)
    pairs, labels = np.argwhere(np.isfinite(lowest)).tolist(), measure.column(shown.tolist(), _RATIO_DIGITS)
    cells = [
        _Cell(i, j, label, shade, f"{network.pair_title(i, j)}: {measure.phrase(lowest[i, j])}")
        for (i, j), label, shade in zip(pairs, labels, shades.tolist())
    ]
    supply, demand = (column(side.amount.values.tolist(), _DIGITS) for side in (network.supply, network.demand))
    return _grid(
        f"The {measure.noun} of each route", network, cells, _Totals("Supply", supply), _Totals("Demand", demand)
    )


def _shipment_tip(network: Network, route: int, amount: float) -> str:
    return (
        f"{network.route_title(route)}: {number(amount)} at {Measure.of_ratios(network).phrase(network.ratio(route))}"
    )


def _grid(
    title: str, network: Network, cells: Sequence[_Cell], of_sources: _Totals, of_destinations: _Totals
) -> Markup:
    is_turned = len(network.destinations) > max(_MOST_ACROSS, len(network.sources))
    rows, columns = (network.destinations, network.sources) if is_turned else (network.sources, network.destinations)
    right, below = (of_destinations, of_sources) if is_turned else (of_sources, of_destinations)
    m, n = len(rows), len(columns)
    down, across = short_names(rows.names), short_names(columns.names)
    figures = LETTER * max(map(len, [*below.labels, *(cell.label for cell in cells)])) + 8
    longest = LETTER * max(map(width, across)) + 8
    is_level = longest <= min(_WIDEST, _ROOM / n) or longest <= max(figures, _NARROWEST)
    wide = max(figures, _NARROWEST, longest * is_level)
    left = 30 + LETTER * max(map(width, [*down, below.title]))
    top = 38 + (0 if is_level else SLANT * longest)
    end, bottom = left + wide * n, top + _TALL * m

    def middle(i: float, j: float) -> tuple[float, float]:
        return left + (j + 0.5) * wide, top + (i + 0.5) * _TALL

    def middle_of_pair(source: int, destination: int) -> tuple[float, float]:
        return middle(destination, source) if is_turned else middle(source, destination)

    edge = {"fill": "none", "stroke": "currentColor", "stroke_opacity": "0.4"}
    parts = [tag("rect", x=left, y=top, width=wide * n, height=_TALL * m, **edge)]
    parts += [line(left, top + i * _TALL, end, top + i * _TALL, 0.12) for i in range(1, m)]
    parts += [line(left + j * wide, top, left + j * wide, bottom, 0.12) for j in range(1, n)]
    for i, j in _closed_pairs(network):
        x, y = middle_of_pair(i, j)
        cross = line(x - 4, y - 4, x + 4, y + 4, 0.55), line(x - 4, y + 4, x + 4, y - 4, 0.55)
        parts.append(tag("g", tag("title", f"{network.pair_title(i, j)}: closed"), *cross))
    for cell in sorted(cells, key=lambda cell: cell.is_worst):
        parts += _cell_parts(cell, *middle_of_pair(cell.source, cell.destination), wide)

    margin = end + 8 + LETTER * max(map(len, [right.title, *right.labels]))
    for i, (name, total) in enumerate(zip(down, right.labels)):
        parts += [text(left - 6, middle(i, 0)[1] + 4, name, "end"), text(margin, middle(i, 0)[1] + 4, total, "end")]
    for j, (name, total) in enumerate(zip(across, below.labels)):
        x = middle(0, j)[0]
        parts.append(text(x, top - 6, name, "middle") if is_level else text(x - 2, top - 6, name, slant=True))
        parts.append(text(x, bottom + 16, total, "middle"))
    titles = [
        text((left + end) / 2, 12, columns.noun.capitalize(), "middle"),
        tag(
            "g",
            text(0, 0, rows.noun.capitalize(), "middle"),
            transform=f"translate(12 {(top + bottom) / 2:.1f}) rotate(-90)",
        ),
        text(margin, top - 6, right.title, "end"),
        text(left - 6, bottom + 16, below.title, "end"),
    ]
    overhang = 0 if is_level else middle(0, n - 1)[0] + longest
    return picture(title, max(margin, overhang) + 8, bottom + 24, [*parts, tag("g", *titles, font_weight=600)])


def _closed_pairs(network: Network) -> list[list[int]]:
    is_closed = np.ones(network.shape, bool)
    is_closed[network.routes.ends(np.flatnonzero(network.open))] = False
    return list(np.argwhere(is_closed).tolist())


def _cell_parts(cell: _Cell, x: float, y: float, wide: float) -> Iterator[Markup]:
    box = {"x": x - wide / 2 + 1, "y": y - _TALL / 2 + 1, "width": wide - 2, "height": _TALL - 2}
    paint = {"fill": ORANGE, "stroke": ORANGE, "stroke_width": "2"} if cell.is_worst else {"fill": BLUE}
    yield tag("rect", tag("title", cell.tip), fill_opacity=0.12 + 0.43 * cell.shade, **box, **paint)
    yield tag("g", text(x, y + 4, cell.label, "middle"), pointer_events="none")
