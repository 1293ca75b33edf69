"""A problem's size and rules, and its ratios if they fit in a grid."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from fttpi.model.arrays import Floats
from fttpi.model.network import Network, ratios
from fttpi.model.rules.sharing import Sharing
from fttpi.model.words import number
from fttpi.report.layout import count
from fttpi.report.markup import caption, headings, html_table, page
from fttpi.report.measure import Measure
from fttpi.report.pictures import grid
from fttpi.report.tables import bound_text, totals_left_out

_MOST_TOTALS = 20


def problem_view(network: Network) -> str:
    (m, n), routes = network.shape, int(np.count_nonzero(network.open))
    supply, demand = (
        number(side.total) if side.has_ceiling.all() else "unlimited" for side in (network.supply, network.demand)
    )
    totals = f"Supply {supply} in all, and demand {demand}."
    if network.allow_shortfall:
        totals += f" {_who_goes_short(network.sharing)}"
    elif network.allow_unbalanced:
        totals += " The smaller total ships."
    parts = headings([f"{count(m, 'source')}, {count(n, 'destination')} and {count(routes, 'open route')}", totals])
    parts.append(html_table([["", "Given for", "Least", "Most"], *_ranges(network)], left=2))
    if network.totals:
        parts.append(caption("Totals", totals_left_out(len(network.totals), _MOST_TOTALS, "problem")))
        parts.append(html_table([["Total", "Open routes", "At least", "At most"], *_totals(network)]))
    if grid.fits(network):
        fastest = " A pair shows its fastest mode." * (network.routes.mode is not None)
        parts += [
            caption(
                f"{Measure.of_ratios(network).title}s",
                f"A stronger colour is slower, and a crossed route is closed.{fastest}",
            ),
            grid.ratio_grid(network),
        ]
    return page(parts)


def _who_goes_short(sharing: Sharing) -> str:
    if sharing.priority is None:
        return "A shortage is shared fairly." if sharing.fair_share else "As much ships as can."
    return f"Destinations are served by priority{', and share fairly within a rank' * sharing.fair_share}."


def _totals(network: Network) -> Iterator[list[str]]:
    for total in network.totals[:_MOST_TOTALS]:
        bounds = (bound_text(float(bound.values)) for bound in (total.at_least, total.at_most))
        yield [total.name, f"{np.count_nonzero(network.open[total.routes]):,}", *bounds]


def _ranges(network: Network) -> Iterator[list[str]]:
    routes, measure = np.flatnonzero(network.open), Measure.of_ratios(network)
    yield from _range(measure.title, "route", ratios(network.actual_time, network.standard_time)[routes], measure.text)
    for title, noun, side in (("supply", "source", network.supply), ("demand", "destination", network.demand)):
        yield from _range(title.capitalize(), noun, side.amount.values)
        if side.minimum is not None:
            yield from _range(f"Minimum {title}", noun, side.minimum.at(np.arange(len(side.sites))))
    for title, numbers in (("Capacity", network.capacity), ("Cost", network.cost), ("Load size", network.load_size)):
        if numbers is not None:
            yield from _range(title, "route", numbers.at(routes))
    yield from _range("Minimum amount", "route", network.model.minimum_on(network.model.forced))
    if_used = network.switches.least_on(routes)
    yield from _range("Minimum if used", "route", if_used[if_used > 0])
    yield from _range("Most sources", "destination", network.switches.most_sources(network.shape[1]))
    if network.priority is not None:
        yield from _range("Priority", "destination", network.priority.values)
    for substance in network.substances:
        contents = substance.content.at(routes) if substance.by_route else substance.content.values
        yield from _range(f"{substance.name}: content", "route" if substance.by_route else "source", contents)
        for limit in (limit for limit in network.limits if limit.substance is substance):
            yield from _range(f"{limit.title}: {limit.kind}", "destination", limit.bound)


def _range(title: str, noun: str, values: Floats, written: Callable[[float], str] = number) -> Iterator[list[str]]:
    if len(stated := values[np.isfinite(values)]):
        yield [title, count(len(stated), noun), written(stated.min()), written(stated.max())]
