"""This module shows a problem: its size, the range of each argument, its totals, and its ratios if they fit a grid."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from fttpi.model.amounts import Side
from fttpi.model.arrays import Floats, Indices
from fttpi.model.fields import FIELD_BY_NAME, ROUTE_FIELDS, SITE_FIELDS
from fttpi.model.network import Network, ratios
from fttpi.model.rules.sharing import Sharing
from fttpi.model.words import number
from fttpi.report.layout import count
from fttpi.report.markup import caption, headings, html_table, page
from fttpi.report.measure import Measure
from fttpi.report.pictures import grid
from fttpi.report.tables import bound_text, totals_left_out

_MOST_TOTALS = 20

# The table of ranges has the sites' amounts, then the routes' arguments with their minimums last, and then the sites'
# other arguments. The two times are shown together, as the ratio.
_SITE_AMOUNTS = [FIELD_BY_NAME[name] for name in ("supply", "min_supply", "demand", "min_demand")]
_UNTIMED_ROUTE_FIELDS = [field for field in ROUTE_FIELDS if field.unit != "time"]
_SHOWN_FIELDS = (
    *_SITE_AMOUNTS,
    *sorted(_UNTIMED_ROUTE_FIELDS, key=lambda field: field.name.startswith("min_")),
    *(field for field in SITE_FIELDS if field not in _SITE_AMOUNTS),
)


def problem_view(network: Network) -> str:
    """Return the HTML that a notebook shows for a problem."""
    parts = headings([_size_line(network), _amounts_line(network)])
    parts.append(html_table([["", "Given for", "Least", "Most"], *_range_rows(network)], left=2))
    if network.totals:
        parts.append(caption("Totals", totals_left_out(len(network.totals), _MOST_TOTALS, "problem")))
        parts.append(html_table([["Total", "Open routes", "At least", "At most"], *_total_rows(network)]))
    if grid.fits_a_page(network):
        legend = "A stronger colour is slower, and a crossed route is closed."
        if network.routes.mode is not None:
            legend += " A pair shows its fastest mode."
        parts.append(caption(f"{Measure.of_ratios(network).title}s", legend))
        parts.append(grid.ratio_grid(network))
    return page(parts)


def _size_line(network: Network) -> str:
    """Return a heading such as "3 sources, 4 destinations and 11 open routes"."""
    sources = count(len(network.sources), "source")
    destinations = count(len(network.destinations), "destination")
    open_routes = count(int(np.count_nonzero(network.open)), "open route")
    return f"{sources}, {destinations} and {open_routes}"


def _amounts_line(network: Network) -> str:
    """Return the sentences on the total supply and demand, and on what happens if they cannot both be met."""
    line = f"Supply {_total_text(network.supply)} in all, and demand {_total_text(network.demand)}."
    if network.allow_shortfall:
        return f"{line} {_sharing_sentence(network.sharing)}"
    if network.allow_unbalanced:
        return f"{line} The smaller total ships."
    return line


def _total_text(side: Side) -> str:
    """Return the total supply or demand as text, which is "unlimited" if some site has no ceiling."""
    return number(side.total) if side.has_ceiling.all() else "unlimited"


def _sharing_sentence(sharing: Sharing) -> str:
    """Return the sentence on how a shortage is shared among the destinations."""
    if sharing.priority is None:
        return "A shortage is shared fairly." if sharing.fair_share else "As much ships as can."
    within_a_rank = ", and share fairly within a rank" if sharing.fair_share else ""
    return f"Destinations are served by priority{within_a_rank}."


def _total_rows(network: Network) -> Iterator[list[str]]:
    """Yield a row for each of the first few totals: its name, how many open routes it covers, and its two bounds."""
    for total in network.totals[:_MOST_TOTALS]:
        open_count = np.count_nonzero(network.open[total.routes])
        at_least, at_most = float(total.at_least.values), float(total.at_most.values)
        yield [total.name, f"{open_count:,}", bound_text(at_least), bound_text(at_most)]


def _range_rows(network: Network) -> Iterator[list[str]]:
    """Yield the rows of the table of ranges: for the ratios, for each stated argument, and for each impurity."""
    open_routes = np.flatnonzero(network.open)
    measure = Measure.of_ratios(network)
    open_ratios = ratios(network.actual_time, network.standard_time)[open_routes]
    yield from _range_row(measure.title, "route", open_ratios, as_text=measure.text)
    yield from _argument_rows(network, open_routes)
    yield from _impurity_rows(network, open_routes)


def _argument_rows(network: Network, open_routes: Indices) -> Iterator[list[str]]:
    """Yield the range of each argument that the problem states, over its sites or over the open routes."""
    for field in _SHOWN_FIELDS:
        numbers = network.numbers_of(field)
        if numbers is None:
            continue
        indices = open_routes if field.on == "route" else np.arange(len(network.sites_of(field)))
        values = numbers.at(indices)
        if not field.needs_every_value:  # A blank is stored as the neutral value, and is not shown.
            values = values[values != field.neutral]
        yield from _range_row(field.title, field.on, values)


def _impurity_rows(network: Network, open_routes: Indices) -> Iterator[list[str]]:
    """Yield the range of each impurity's content, followed by the range of each of its limits."""
    for substance in network.substances:
        title = f"{substance.name}: content"
        if substance.by_route:
            yield from _range_row(title, "route", substance.content.at(open_routes))
        else:
            yield from _range_row(title, "source", substance.content.values)
        for limit in network.limits:
            if limit.substance is substance:
                yield from _range_row(f"{limit.title}: {limit.kind}", "destination", limit.bound)


def _range_row(title: str, noun: str, values: Floats, as_text: Callable[[float], str] = number) -> Iterator[list[str]]:
    """Yield a table row such as ["Cost", "12 routes", "3", "9"]: how many values are finite, their least and most.

    `noun` is what each value belongs to. Nothing is yielded if no value is finite.
    """
    finite = values[np.isfinite(values)]
    if len(finite):
        yield [title, count(len(finite), noun), as_text(finite.min()), as_text(finite.max())]
