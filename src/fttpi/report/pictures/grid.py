"""This module draws a plan or a problem as a grid: sources down, destinations across, and totals at the edges.

A page is longer than it is wide, so a grid with too many destinations to go across is transposed to have them down.
Positions are pixels from the top left.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fttpi.model.arrays import Floats, Mask
from fttpi.model.network import Network, ratios
from fttpi.model.plan import Plan
from fttpi.model.routes import Sites
from fttpi.model.words import number
from fttpi.report.layout import column, short_names, width
from fttpi.report.markup import BASELINE_DROP, BLUE, LETTER_WIDTH, ORANGE, SLANT_RISE, Markup, line, picture, tag, text
from fttpi.report.measure import Measure

# So many sites fit across a page, and so many down it.
_MOST_ACROSS = 20
MOST_DOWN = 64

_CELL_HEIGHT = 24
_LEAST_CELL_WIDTH = 34

# To keep the names above them horizontal, the cells may each grow to the first width, and together to the second.
_MOST_CELL_WIDTH = 80
_MOST_GRID_WIDTH = 700

# These margins lie around the cells. The names and the rows' totals add to all but the bottom one.
_LEFT_MARGIN = 30
_TOP_MARGIN = 38
_RIGHT_MARGIN = 8
_BOTTOM_MARGIN = 24

_TEXT_PADDING = 8  # A column is this much wider than its text.
_NAME_GAP = 6  # The names lie this far from the cells.
_SLANTED_NAME_SHIFT = 2  # A slanted name starts this far to the left of its column's middle.
_TOTAL_DROP = 16  # The baseline of the columns' totals lies this far below the cells.
_TITLE_INSET = 12  # The baseline of each side's title lies this far from the picture's edge.
_BOX_INSET = 1  # A shaded box lies this far inside its cell.
_CROSS_REACH = 4  # A cross reaches this far from its middle, across and down.

# The palest box has the first opacity, and the strongest has the sum of the two.
_LEAST_OPACITY = 0.12
_OPACITY_RANGE = 0.43

# A cell shows so many significant digits.
_AMOUNT_DIGITS = 4
_RATIO_DIGITS = 3


@dataclass(frozen=True)
class _GridCell:
    """A cell is the box that is drawn for one pair of sites."""

    source: int
    destination: int
    label: str
    shade: float  # from 0 for the palest to 1 for the strongest
    tooltip: str
    is_at_bottleneck: bool = False  # The pair has a route at the bottleneck.


@dataclass(frozen=True)
class _GridSide:
    """A side is the sources or the destinations, with the total that is written for each at the grid's edge."""

    sites: Sites
    totals_title: str
    totals: list[str]


def fits_a_page(network: Network) -> bool:
    """Return whether the network's grid fits on a page, with either the sources or the destinations as rows."""
    return min(network.shape) <= _MOST_ACROSS and max(network.shape) <= MOST_DOWN


def plan_grid(network: Network, plan: Plan, at_bottleneck: Mask) -> Markup:
    """Return a grid of what each pair ships, over all its modes. `at_bottleneck` marks entries of the plan."""
    amounts = plan.table(plan.amount)
    is_worst_pair = plan.table(at_bottleneck.astype(float)) > 0
    pairs = np.argwhere(amounts > 0).tolist()
    # The cells and the totals are formatted together, so that they all have the same decimals.
    labels = column([*amounts[amounts > 0].tolist(), *plan.shipped.tolist(), *plan.received.tolist()], _AMOUNT_DIGITS)
    first_shipped = len(pairs)
    first_received = first_shipped + len(network.sources)
    sources = _GridSide(network.sources, "Shipped", labels[first_shipped:first_received])
    destinations = _GridSide(network.destinations, "Received", labels[first_received:])
    cells = []
    for (source, destination), label in zip(pairs, labels):
        entries = np.flatnonzero((plan.source == source) & (plan.destination == destination)).tolist()
        tooltip = "; ".join(_shipment_words(network, int(plan.route[entry]), plan.amount[entry]) for entry in entries)
        shade = math.sqrt(amounts[source, destination] / amounts.max())
        cells.append(_GridCell(source, destination, label, shade, tooltip, bool(is_worst_pair[source, destination])))
    return _grid_picture("The plan, with the bottleneck routes marked", network, cells, sources, destinations)


def ratio_grid(network: Network) -> Markup:
    """Return a grid of each pair's ratio, by its fastest mode, with the supplies and demands at the edges."""
    open_routes = np.flatnonzero(network.open)
    route_ratios = ratios(network.actual_time, network.standard_time)[open_routes]
    lowest_ratio = np.full(network.shape, np.inf)
    np.minimum.at(lowest_ratio, network.routes.ends(open_routes), route_ratios)
    pairs = np.argwhere(np.isfinite(lowest_ratio)).tolist()
    pair_ratios: Floats = lowest_ratio[np.isfinite(lowest_ratio)]
    # The shades run from 0 for the fastest pair to 1 for the slowest, and are all 0 if every ratio is the same.
    spread = np.ptp(pair_ratios) if len(set(pair_ratios)) > 1 else 1.0
    shades = (pair_ratios - pair_ratios.min(initial=np.inf)) / spread
    measure = Measure.of_ratios(network)
    labels = measure.column(pair_ratios.tolist(), _RATIO_DIGITS)
    cells = []
    for (source, destination), label, shade in zip(pairs, labels, shades.tolist()):
        tooltip = f"{network.pair_title(source, destination)}: {measure.phrase(lowest_ratio[source, destination])}"
        cells.append(_GridCell(source, destination, label, shade, tooltip))
    supplies = column(network.supply.amount.values.tolist(), _AMOUNT_DIGITS)
    demands = column(network.demand.amount.values.tolist(), _AMOUNT_DIGITS)
    sources = _GridSide(network.sources, "Supply", supplies)
    destinations = _GridSide(network.destinations, "Demand", demands)
    return _grid_picture(f"The {measure.noun} of each route", network, cells, sources, destinations)


def _shipment_words(network: Network, route: int, amount: float) -> str:
    """Return a shipment as a tooltip states it, such as "North -> Mill: 5 at ratio 1.25"."""
    ratio = Measure.of_ratios(network).phrase(network.ratio(route))
    return f"{network.route_title(route)}: {number(amount)} at {ratio}"


def _grid_picture(
    title: str, network: Network, cells: Sequence[_GridCell], sources: _GridSide, destinations: _GridSide
) -> Markup:
    """Return the picture of a grid with these cells, and a cross for each pair that has no open route."""
    drawing = _GridDrawing(sources, destinations, cells)
    parts = list(drawing.lines())
    for source, destination in _closed_pairs(network):
        parts.append(drawing.cross(source, destination, f"{network.pair_title(source, destination)}: closed"))
    for cell in sorted(
        cells, key=lambda cell: cell.is_at_bottleneck
    ):  # The bottleneck's outlines are drawn last, on top.
        parts += drawing.cell(cell)
    parts += drawing.names_and_totals()
    parts.append(drawing.titles())
    return picture(title, drawing.width, drawing.height, parts)


def _closed_pairs(network: Network) -> list[list[int]]:
    """Return the source and the destination of each pair that has no open route."""
    is_closed = np.ones(network.shape, bool)
    is_closed[network.routes.ends(np.flatnonzero(network.open))] = False
    return list(np.argwhere(is_closed).tolist())


class _GridDrawing:
    """A drawing works out where everything in a grid goes, and makes the SVG elements."""

    def __init__(self, sources: _GridSide, destinations: _GridSide, cells: Sequence[_GridCell]) -> None:
        """Lay out the grid in pixels: choose which side is the rows, and size the cells and margins to fit their text.

        A page is longer than it is wide, so the destinations are the rows if they are too many to go across.
        """
        self._is_transposed = len(destinations.sites) > max(_MOST_ACROSS, len(sources.sites))
        self._rows = destinations if self._is_transposed else sources
        self._columns = sources if self._is_transposed else destinations
        self._row_names = short_names(self._rows.sites.names)
        self._column_names = short_names(self._columns.sites.names)
        column_count = len(self._column_names)

        # The columns' names are slanted if the cells would have to grow too wide to fit them.
        labels = [*self._columns.totals, *(cell.label for cell in cells)]
        width_for_labels = max(LETTER_WIDTH * max(map(len, labels)) + _TEXT_PADDING, _LEAST_CELL_WIDTH)
        name_width = LETTER_WIDTH * max(map(width, self._column_names)) + _TEXT_PADDING
        widest_allowed = min(_MOST_CELL_WIDTH, _MOST_GRID_WIDTH / column_count)
        self._names_are_slanted = name_width > max(widest_allowed, width_for_labels)
        self._cell_width = width_for_labels if self._names_are_slanted else max(width_for_labels, name_width)

        # These are the edges of the cells, and then the right edge of the rows' totals.
        self._left = _LEFT_MARGIN + LETTER_WIDTH * max(map(width, [*self._row_names, self._columns.totals_title]))
        self._top = _TOP_MARGIN + (SLANT_RISE * name_width if self._names_are_slanted else 0)
        self._right = self._left + self._cell_width * column_count
        self._bottom = self._top + _CELL_HEIGHT * len(self._row_names)
        totals_width = LETTER_WIDTH * max(map(len, [self._rows.totals_title, *self._rows.totals]))
        self._totals_right = self._right + _TEXT_PADDING + totals_width

        last_name_right = self._column_x(column_count - 1) + name_width if self._names_are_slanted else 0
        self.width = max(self._totals_right, last_name_right) + _RIGHT_MARGIN
        self.height = self._bottom + _BOTTOM_MARGIN

    def lines(self) -> Iterator[Markup]:
        """Yield the border, and the faint lines between the rows and between the columns."""
        row_count, column_count = len(self._row_names), len(self._column_names)
        size = {"width": self._cell_width * column_count, "height": _CELL_HEIGHT * row_count}
        yield tag("rect", x=self._left, y=self._top, **size, fill="none", stroke="currentColor", stroke_opacity=0.4)
        for row_number in range(1, row_count):
            y = self._top + row_number * _CELL_HEIGHT
            yield line(self._left, y, self._right, y, opacity=0.12)
        for column_number in range(1, column_count):
            x = self._left + column_number * self._cell_width
            yield line(x, self._top, x, self._bottom, opacity=0.12)

    def cross(self, source: int, destination: int, tooltip: str) -> Markup:
        """Return a small cross in the middle of a pair's cell."""
        x, y = self._centre(source, destination)
        left, right = x - _CROSS_REACH, x + _CROSS_REACH
        top, bottom = y - _CROSS_REACH, y + _CROSS_REACH
        falling = line(left, top, right, bottom, opacity=0.55)
        rising = line(left, bottom, right, top, opacity=0.55)
        return tag("g", tag("title", tooltip), falling, rising)

    def cell(self, cell: _GridCell) -> Iterator[Markup]:
        """Yield a cell's shaded box, and its label, which lets the pointer through to the box's tooltip."""
        x, y = self._centre(cell.source, cell.destination)
        corner = {"x": x - self._cell_width / 2 + _BOX_INSET, "y": y - _CELL_HEIGHT / 2 + _BOX_INSET}
        size = {"width": self._cell_width - 2 * _BOX_INSET, "height": _CELL_HEIGHT - 2 * _BOX_INSET}
        paint = {"fill": ORANGE, "stroke": ORANGE, "stroke_width": "2"} if cell.is_at_bottleneck else {"fill": BLUE}
        opacity = _LEAST_OPACITY + _OPACITY_RANGE * cell.shade
        yield tag("rect", tag("title", cell.tooltip), fill_opacity=opacity, **corner, **size, **paint)
        yield tag("g", text(x, y + BASELINE_DROP, cell.label, anchor="middle"), pointer_events="none")

    def names_and_totals(self) -> Iterator[Markup]:
        """Yield each row's name on the left and total on the right, and each column's name above and total below."""
        for row_number, (name, total) in enumerate(zip(self._row_names, self._rows.totals)):
            baseline = self._row_y(row_number) + BASELINE_DROP
            yield text(self._left - _NAME_GAP, baseline, name, anchor="end")
            yield text(self._totals_right, baseline, total, anchor="end")
        for column_number, (name, total) in enumerate(zip(self._column_names, self._columns.totals)):
            x = self._column_x(column_number)
            if self._names_are_slanted:
                yield text(x - _SLANTED_NAME_SHIFT, self._top - _NAME_GAP, name, slant=True)
            else:
                yield text(x, self._top - _NAME_GAP, name, anchor="middle")
            yield text(x, self._bottom + _TOTAL_DROP, total, anchor="middle")

    def titles(self) -> Markup:
        """Return the four bold titles: of the columns, of the rows, and of the totals of each."""
        upright = f"translate({_TITLE_INSET} {(self._top + self._bottom) / 2:.1f}) rotate(-90)"
        return tag(
            "g",
            text((self._left + self._right) / 2, _TITLE_INSET, self._columns.sites.noun.capitalize(), anchor="middle"),
            tag("g", text(0, 0, self._rows.sites.noun.capitalize(), anchor="middle"), transform=upright),
            text(self._totals_right, self._top - _NAME_GAP, self._rows.totals_title, anchor="end"),
            text(self._left - _NAME_GAP, self._bottom + _TOTAL_DROP, self._columns.totals_title, anchor="end"),
            font_weight=600,
        )

    def _centre(self, source: int, destination: int) -> tuple[float, float]:
        """Return the x and the y of the middle of a pair's cell. The sources are rows, or columns if transposed."""
        if self._is_transposed:
            return self._column_x(source), self._row_y(destination)
        return self._column_x(destination), self._row_y(source)

    def _column_x(self, column_number: int) -> float:
        """Return the x of the middle of a column."""
        return self._left + (column_number + 0.5) * self._cell_width

    def _row_y(self, row_number: int) -> float:
        """Return the y of the middle of a row."""
        return self._top + (row_number + 0.5) * _CELL_HEIGHT
