"""This module lists the sections of a solution's printout and view, in order.

To add a section, write a function like those below, and give it an entry in `_CONTENTS`. The function yields nothing
if the solution has nothing to show. The functions for the shipments themselves are in `plan.py`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from fttpi.report import tables
from fttpi.report.blends import blends
from fttpi.report.changes import change_rows, changes_left_out
from fttpi.report.figures import Figures
from fttpi.report.headlines import headlines, warnings
from fttpi.report.pictures import grid
from fttpi.report.pictures.charts import blend_chart, fits_a_chart, profile_chart
from fttpi.report.prices import PRICES_HINT, price_lines, price_table, prices_left_out
from fttpi.report.sections import plan
from fttpi.report.sections.section import MOST_LEADING_ROWS, MOST_PRINTED_ROWS, Bullets, Form, Section, Sentences, Table
from fttpi.report.shares import Shares

_MOST_PRINTED_CHANGES = 12
_MOST_PRINTED_PRICES = 5
_MOST_VIEWED_ROWS = 20  # This bounds the view's tables of changes and of totals.


def solution_sections(figures: Figures, form: Form) -> list[Section]:
    """Return the sections of a solution's printout or view, in order. `form` says which of those is wanted."""
    sections: list[Section] = []
    with np.errstate(all="ignore"):  # A load or a total may lie beyond the floats.
        for make_sections, forms in _CONTENTS:
            if form in forms:
                sections += make_sections(figures, form)
    return sections


def _opening_section(figures: Figures, form: Form) -> Iterator[Section]:
    """Yield the warnings and the headlines. The warnings and the first headline are in bold."""
    warning_lines = warnings(figures)
    yield Section(body=Sentences([*warning_lines, *headlines(figures)], bold=len(warning_lines) + 1))


def _profile_section(figures: Figures, form: Form) -> Iterator[Section]:
    """Yield the chart of the flow at each ratio."""
    if np.isfinite(figures.profile).all():  # An edited plan may use a closed route, whose ratio is infinite.
        chart = profile_chart(figures.profile, figures.measure)
        yield Section("Profile", chart, legend=f"The flow at each {figures.measure.noun} in use.")


def _blend_sections(figures: Figures, form: Form) -> Iterator[Section]:
    """Yield a section on each impurity: a chart if one fits, or else the destinations nearest to a limit."""
    destinations = figures.network.destinations
    for blend in blends(figures.network, figures.plan):
        if form is Form.GRID_VIEW and fits_a_chart(blend):
            chart = blend_chart(blend, destinations)
            yield Section("Blend", chart, legend=f"{blend.summary} (orange). Bars are limits.")
            continue
        rows = tables.tightest_rows(blend, destinations, MOST_LEADING_ROWS)
        has_limits = len(rows) > 1  # Row 0 is the header.
        if has_limits:
            yield Section("Tightest limits", Table(rows), note=f"{blend.summary}.")
        else:
            yield Section("Blend", note=f"{blend.summary}.")


def _blend_table_section(figures: Figures, form: Form) -> Iterator[Section]:
    """Yield one table of every impurity at every destination. A large plan gets a sentence on each instead."""
    all_blends = list(blends(figures.network, figures.plan))
    if not all_blends or not len(figures.plan):
        return
    destinations = figures.network.destinations
    if max(len(figures.plan), len(destinations)) > MOST_PRINTED_ROWS:
        yield Section(body=Sentences([blend.summary for blend in all_blends]))
    else:
        yield Section("Blends", Table(tables.blend_rows(all_blends, destinations)))


def _changes_section(figures: Figures, form: Form) -> Iterator[Section]:
    """Yield the table of the largest changes from the kept plan."""
    changes = figures.changes
    if not changes:
        return
    most = _MOST_PRINTED_CHANGES if form is Form.PRINTOUT else _MOST_VIEWED_ROWS
    rows = change_rows(figures.network, changes, most)
    table = Table(rows, left=rows[0].index("Before"))  # The names before that column are flush left.
    yield Section("Changes", table, note=changes_left_out(len(changes), most), legend="The largest first.")


def _shares_section(figures: Figures, form: Form) -> Iterator[Section]:
    """Yield each destination's share of its demand, if some destination goes short: as a table, or summed up."""
    shares = Shares(figures)
    if not shares:
        return
    if form is Form.PRINTOUT:
        has_table = len(shares) <= MOST_PRINTED_ROWS
    else:
        # A view with no grid lists the unmet demand, which says enough unless a rule decided the shares.
        follows_a_rule = bool(figures.network.sharing.arguments)
        has_table = grid.fits_a_page(figures.network) or (follows_a_rule and len(shares) <= grid.MOST_DOWN)
    body = Table(shares.rows()) if has_table else Bullets(list(shares.summary(MOST_LEADING_ROWS)))
    yield Section("Who goes short", body)


def _totals_section(figures: Figures, form: Form) -> Iterator[Section]:
    """Yield the table of each `Total`, with its sum in the plan and its bounds."""
    totals = figures.totals
    if not totals:
        return
    most = MOST_PRINTED_ROWS if form is Form.PRINTOUT else _MOST_VIEWED_ROWS
    note = tables.totals_left_out(len(totals), most, "solution")
    yield Section("Totals", Table(tables.total_rows(totals, most)), note=note)


def _prices_section(figures: Figures, form: Form) -> Iterator[Section]:
    """Yield the largest prices, or a hint to call `prices()` if working them out would take long."""
    # `quick_prices` is None if the solution cannot be priced, and returns None if pricing would be slow.
    # A point of a trade-off is one of many, so it prints without prices, as it does once stored.
    if figures.quick_prices is None or (form is Form.PRINTOUT and figures.is_on_a_curve):
        return
    prices = figures.quick_prices()
    if prices is None:
        yield Section("Prices", note=PRICES_HINT)
    elif prices and form is Form.PRINTOUT:
        yield Section("Prices", Sentences(price_lines(prices, _MOST_PRINTED_PRICES)))
    elif prices:
        note = " ".join(prices_left_out(prices, MOST_LEADING_ROWS))
        yield Section("Prices", price_table(prices, MOST_LEADING_ROWS), note=note)


# Each entry has a function that yields sections, and the forms that show them.
_CONTENTS: tuple[tuple[Callable[[Figures, Form], Iterator[Section]], Form], ...] = (
    (_opening_section, Form.ALL),
    (plan.shipment_table, Form.PRINTOUT),
    (plan.total_shipped, Form.GRID_VIEW | Form.LIST_VIEW),
    (plan.shipment_grid, Form.GRID_VIEW),
    (plan.worst_routes, Form.LIST_VIEW),
    (plan.unmet_demand, Form.LIST_VIEW),
    (plan.shipment_list, Form.LIST_VIEW),
    (_profile_section, Form.GRID_VIEW),
    (_blend_sections, Form.GRID_VIEW | Form.LIST_VIEW),
    (_profile_section, Form.LIST_VIEW),
    (_changes_section, Form.ALL),
    (_shares_section, Form.ALL),
    (_blend_table_section, Form.PRINTOUT),
    (_totals_section, Form.ALL),
    (_prices_section, Form.ALL),
)
