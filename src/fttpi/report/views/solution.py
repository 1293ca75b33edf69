"""A plan is shown whole wherever that fits on a page: as a grid, or else as a list of who supplies whom.

A plan with no grid also gets tables of its worst routes, what is unmet, and the tightest limits.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fttpi.model.words import number
from fttpi.report import tables
from fttpi.report.blends import blends
from fttpi.report.changes import change_rows, changes_left_out
from fttpi.report.figures import Figures
from fttpi.report.headlines import headlines, totals_line, warnings
from fttpi.report.layout import count
from fttpi.report.markup import ORANGE, Markup, bullets, caption, headings, html_table, note_picture, page, tag
from fttpi.report.pictures import grid
from fttpi.report.pictures.charts import blend_chart, fits_a_chart, profile_chart
from fttpi.report.prices import HINT, left_out, price_table
from fttpi.report.shares import Shares

_MOST_ROWS = 8  # of a table that shows only what matters most
_MOST_LISTED = 200  # shipments
_MOST_TOTALS = _MOST_CHANGES = 20


def solution_view(figures: Figures) -> str:
    leading = warnings(figures)
    parts = headings([*leading, *headlines(figures)], bold=len(leading) + 1)
    if figures.profile and len(figures.plan):
        with np.errstate(all="ignore"):  # A load or a total may lie beyond the floats.
            parts += headings([totals_line(figures)], bold=0)
            parts += _with_a_grid(figures) if grid.fits(figures.network) else _without_a_grid(figures)
    parts += [*_changes(figures), *_shares(figures)]
    if totals := figures.totals:
        parts.append(caption("Totals", tables.totals_left_out(len(totals), _MOST_TOTALS, "solution")))
        parts.append(html_table(tables.total_rows(totals, _MOST_TOTALS)))
    return page([*parts, *_prices(figures)])


def solution_picture(figures: Figures) -> Markup:
    """The plan's grid, which may be wider than a page here. A plan too large even for that shows its profile."""
    if max(figures.network.shape) <= grid.MOST_DOWN:
        return grid.plan_grid(figures.network, figures.plan, figures.worst)
    return profile_chart(figures.profile, figures.measure) if figures.profile else note_picture("Nothing to ship.")


def _changes(figures: Figures) -> Iterator[Markup]:
    if changes := figures.changes:
        rows = change_rows(figures.network, changes, _MOST_CHANGES)
        yield caption("Changes", changes_left_out(len(changes), _MOST_CHANGES) or "The largest first.")
        yield html_table(rows, left=rows[0].index("Before"))


def _shares(figures: Figures) -> Iterator[Markup]:
    """A plan with no grid has a table of what is unmet, which says enough unless the shares were decided by a rule."""
    if shares := Shares(figures):
        has_table = grid.fits(figures.network) or (figures.network.sharing.arguments and len(shares) <= grid.MOST_DOWN)
        yield caption("Who goes short")
        yield html_table(shares.rows()) if has_table else bullets(shares.summary(_MOST_ROWS))


def _prices(figures: Figures) -> Iterator[Markup]:
    if figures.quick_prices is None:
        return
    if (prices := figures.quick_prices()) is None:
        yield caption("Prices", HINT)
    elif prices:
        yield caption("Prices", " ".join(left_out(prices, _MOST_ROWS)))
        yield price_table(prices, _MOST_ROWS)


def _with_a_grid(figures: Figures) -> Iterator[Markup]:
    yield caption("Plan", "Orange marks the bottleneck. A blank route is unused, and a crossed one is closed.")
    yield grid.plan_grid(figures.network, figures.plan, figures.worst)
    yield from _profile(figures)
    yield from _blends(figures)


def _without_a_grid(figures: Figures) -> Iterator[Markup]:
    entries, at_bottleneck = tables.worst_first(figures)[:_MOST_ROWS], int(np.count_nonzero(figures.worst))
    yield caption("Worst routes", f"Orange marks the bottleneck, which has {count(at_bottleneck, 'route')}.")
    rows = tables.shipment_rows(figures, entries, with_times=True)
    yield html_table(rows, left=rows[0].index("Amount"), marked=range(1, at_bottleneck + 1))
    if short := np.count_nonzero(figures.shortages):
        yield caption("Unmet demand", f"At {count(int(short), 'destination')}, the largest first.")
        yield html_table(tables.unmet_rows(figures, _MOST_ROWS))
    if len(figures.plan) <= _MOST_LISTED:
        yield caption("Plan", "Every shipment. Orange marks the bottleneck.")
        yield bullets(_supply_lines(figures))
    else:
        yield caption("Plan", "There are too many shipments for a page. shipments() lists them.")
    yield from _blends(figures)
    yield from _profile(figures)


def _supply_lines(figures: Figures) -> Iterator[Markup]:
    """A line for each site of the side that has fewer in use, such as "Mill gets 5 from North; 2 from South"."""
    network, plan = figures.network, figures.plan
    if len(np.unique(plan.source)) < len(np.unique(plan.destination)):
        sites, ends, verb = network.sources, plan.source, "sends"
        partners = [f"to {network.destinations.title(site)}" for site in plan.destination.tolist()]
    else:
        sites, ends, verb = network.destinations, plan.destination, "gets"
        partners = [f"from {network.sources.title(site)}" for site in plan.source.tolist()]
    for site in np.unique(ends).tolist():
        parts: list[str] = []
        for entry in np.flatnonzero(ends == site).tolist():
            parts += ["; " if parts else f" {verb} ", _shipment(figures, entry, partners[entry])]
        yield tag("span", tag("b", sites.title(site)), *parts)


def _shipment(figures: Figures, entry: int, partner: str) -> Markup:
    _, _, *modes = figures.network.route_key(int(figures.plan.route[entry]))
    by_mode = "".join(f" by {mode}" for mode in modes if mode is not None)
    marked = {"style": f"border-bottom:2px solid {ORANGE}"} if figures.worst[entry] else {}
    return tag("span", f"{number(figures.plan.amount[entry])} {partner}{by_mode}", **marked)


def _blends(figures: Figures) -> Iterator[Markup]:
    destinations = figures.network.destinations
    for blend in blends(figures.network, figures.plan):
        if grid.fits(figures.network) and fits_a_chart(blend):
            yield caption("Blend", f"{blend.summary} (orange). Bars are limits.")
            yield blend_chart(blend, destinations)
        elif (rows := tables.tightest_rows(blend, destinations, _MOST_ROWS))[1:]:
            yield caption("Tightest limits", f"{blend.summary}.")
            yield html_table(rows)
        else:
            yield caption("Blend", f"{blend.summary}.")


def _profile(figures: Figures) -> Iterator[Markup]:
    if np.isfinite(figures.profile).all():  # An edited plan may use a closed route, whose ratio is infinite.
        yield caption("Profile", f"The flow at each {figures.measure.noun} in use.")
        yield profile_chart(figures.profile, figures.measure)
