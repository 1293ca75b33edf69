"""This module makes the sections that show a plan's shipments. `contents.py` says which form shows which.

A plan is shown whole wherever that fits: as a table in the printout, and in the view as a grid, or else as a list of
who supplies whom. A view with no grid also gets tables of the worst routes and of the unmet demand.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fttpi.model.words import number
from fttpi.report import tables
from fttpi.report.figures import Figures
from fttpi.report.headlines import shipped_line
from fttpi.report.layout import count
from fttpi.report.markup import ORANGE, Markup, bullets, tag
from fttpi.report.pictures import grid
from fttpi.report.sections.section import MOST_LEADING_ROWS, MOST_PRINTED_ROWS, Form, Section, Sentences, Table

_MOST_LISTED_SHIPMENTS = 200


def shipment_table(figures: Figures, form: Form) -> Iterator[Section]:
    """Yield a table of every shipment, with the bottleneck marked. A large plan gets one sentence instead."""
    shipment_count = len(figures.plan)
    if shipment_count > MOST_PRINTED_ROWS:
        yield Section(body=Sentences([f"{shipped_line(figures)} shipments() lists them."]))
    elif shipment_count:
        rows = tables.shipment_rows(figures, np.arange(shipment_count))
        bottleneck_rows = (np.flatnonzero(figures.at_bottleneck) + 1).tolist()  # The header is row 0.
        yield Section("Plan", Table(rows, left=rows[0].index("Amount"), marked=bottleneck_rows))


def total_shipped(figures: Figures, form: Form) -> Iterator[Section]:
    """Yield the sentence on how much is shipped, and on how many routes."""
    yield Section(body=Sentences([shipped_line(figures)]))


def shipment_grid(figures: Figures, form: Form) -> Iterator[Section]:
    """Yield the picture of the plan as a grid of sources by destinations."""
    legend = "Orange marks the bottleneck. A blank route is unused, and a crossed one is closed."
    yield Section("Plan", grid.plan_grid(figures.network, figures.plan, figures.at_bottleneck), legend=legend)


def worst_routes(figures: Figures, form: Form) -> Iterator[Section]:
    """Yield a table of the few slowest shipments, which begins with those at the bottleneck."""
    entries = tables.entries_worst_first(figures)[:MOST_LEADING_ROWS]
    rows = tables.shipment_rows(figures, entries, with_times=True)
    bottleneck_count = int(np.count_nonzero(figures.at_bottleneck))
    bottleneck_rows = range(1, bottleneck_count + 1)  # The header is row 0.
    table = Table(rows, left=rows[0].index("Amount"), marked=bottleneck_rows)
    legend = f"Orange marks the bottleneck, which has {count(bottleneck_count, 'route')}."
    yield Section("Worst routes", table, legend=legend)


def unmet_demand(figures: Figures, form: Form) -> Iterator[Section]:
    """Yield a table of the few destinations that lack the most, if any goes short."""
    short_count = int(np.count_nonzero(figures.shortages))
    if short_count:
        table = Table(tables.unmet_rows(figures, MOST_LEADING_ROWS))
        yield Section("Unmet demand", table, legend=f"At {count(short_count, 'destination')}, the largest first.")


def shipment_list(figures: Figures, form: Form) -> Iterator[Section]:
    """Yield a list of who supplies whom, unless the plan has too many shipments for a page."""
    if len(figures.plan) <= _MOST_LISTED_SHIPMENTS:
        yield Section("Plan", bullets(_supply_lines(figures)), legend="Every shipment. Orange marks the bottleneck.")
    else:
        yield Section("Plan", note="There are too many shipments for a page. shipments() lists them.")


def _supply_lines(figures: Figures) -> Iterator[Markup]:
    """Yield a line for each site of the side that has fewer in use, such as "Mill gets 5 from North; 2 from South"."""
    network, plan = figures.network, figures.plan
    if len(np.unique(plan.source)) < len(np.unique(plan.destination)):
        sites = network.sources
        site_of_entry = plan.source
        verb = "sends"
        partners = [f"to {network.destinations.title(site)}" for site in plan.destination.tolist()]
    else:
        sites = network.destinations
        site_of_entry = plan.destination
        verb = "gets"
        partners = [f"from {network.sources.title(site)}" for site in plan.source.tolist()]
    for site in np.unique(site_of_entry).tolist():
        phrases: list[str] = []
        for entry in np.flatnonzero(site_of_entry == site).tolist():
            phrases.append("; " if phrases else f" {verb} ")
            phrases.append(_shipment_phrase(figures, entry, partners[entry]))
        yield tag("span", tag("b", sites.title(site)), *phrases)


def _shipment_phrase(figures: Figures, entry: int, partner: str) -> Markup:
    """Return a phrase such as "5 from North by rail" for one entry of the plan, underlined if it is at the bottleneck.

    `partner` names the other end of the route, as in "from North".
    """
    phrase = f"{number(figures.plan.amount[entry])} {partner}"
    if figures.network.routes.mode is not None:
        _, _, mode = figures.network.route_key(int(figures.plan.route[entry]))
        if mode is not None:
            phrase += f" by {mode}"
    if figures.at_bottleneck[entry]:
        return tag("span", phrase, style=f"border-bottom:2px solid {ORANGE}")
    return tag("span", phrase)
