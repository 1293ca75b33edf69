"""This module reads the arguments of `Problem` into a `Network`, and refuses what cannot be solved as it is meant.

Every way to build a problem ends here: the constructor, `from_routes`, `from_tableau`, `from_dict` and `replace`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.amounts import Side
from fttpi.model.errors import InputError
from fttpi.model.fields import FLAG_FIELDS, ROUTE_FIELDS, SITE_FIELDS
from fttpi.model.integers import must_balance, unequal_totals
from fttpi.model.network import HELD_IN_SIDES, Network
from fttpi.model.reach import may_have_far_ceilings
from fttpi.model.routes import Routes
from fttpi.model.tolerances import MOST_LOADS
from fttpi.reading.arguments.converted import converted_arguments, without_units
from fttpi.reading.arguments.impurities import read_content, read_substances
from fttpi.reading.arguments.label_agreement import require_agreeing_labels
from fttpi.reading.arguments.route_lists import with_route_keys
from fttpi.reading.arguments.route_values import RouteValues, read_route_argument
from fttpi.reading.arguments.sharing import require_usable_sharing
from fttpi.reading.arguments.sides import read_side, read_sites, require_finite_plans
from fttpi.reading.arguments.site_values import read_site_values
from fttpi.reading.arguments.totals import read_totals
from fttpi.reading.arguments.unit_agreement import require_matching_units, units_of
from fttpi.reading.extremes import require_names_within_limits
from fttpi.reading.options import read_flag
from fttpi.reading.size import require_size
from fttpi.reading.tableau.margins import refuse_labelled_margins, refuse_margins
from fttpi.reading.tables.conversion import Converted
from fttpi.reading.tables.faults import require_valid
from fttpi.reading.tables.foreign import type_has
from fttpi.reading.tables.wide_tables import PairReader


def read_network(arguments: dict[str, Any], labelled: Routes | None = None) -> Network:
    """Return the validated network that the arguments of `Problem` describe.

    `labelled` are the routes of the problem that this one is a copy of. Their modes are kept as labels.
    """
    with np.errstate(all="ignore"):  # The caller may have set numpy to raise on the inf and NaN that we check for.
        return _read_network(arguments, labelled)


def _read_network(raw: dict[str, Any], labelled: Routes | None) -> Network:
    """Read in turn the sites, the values on routes, the other arguments and the totals, and check them together.

    `raw` has the arguments of `Problem` by name, and `labelled` are any routes whose modes are to be kept as labels.
    """
    _refuse_huge_table(raw["actual_time"])
    converted = converted_arguments(raw)
    # Only a caller's own table can still have supplies and demands in its margins. Our readers pass converted times.
    may_have_margins = not isinstance(raw["actual_time"], Converted)
    if may_have_margins:
        refuse_margins(raw, converted)
    require_matching_units(converted)
    given = without_units(converted)
    supply, demand = _read_sides(converted)

    reader = PairReader(supply.sites, demand.sites, (given["supply"], given["demand"]))
    require_agreeing_labels(given, reader)
    actual_time = reader.read(given["actual_time"], "actual_time")
    require_names_within_limits(actual_time.routes.modes, "The list of modes")
    if may_have_margins:
        refuse_labelled_margins(supply, demand, actual_time)
    _require_listed_sources(given["actual_time"], supply)
    optional = {
        field.name: read_route_argument(field, given[field.name], reader)
        for field in ROUTE_FIELDS
        if field.name != "actual_time"
    }
    contents = [read_content(impurity, reader) for impurity in given["impurities"]]
    route_values = RouteValues(reader, actual_time, optional, contents, labelled)

    substances = read_substances(given["impurities"], contents, route_values, supply.sites, demand.sites)
    attributes: dict[str, Any] = dict(route_values.by_name)
    for field in FLAG_FIELDS:
        attributes[field.name] = read_flag(given[field.name], field.name)
    for field in SITE_FIELDS:
        if field.name not in HELD_IN_SIDES:
            side = supply if field.on == "source" else demand
            attributes[field.name] = read_site_values(field, converted[field.name], side.sites)
    units = units_of(converted)
    network = Network(supply, demand, route_values.routes, substances=substances, units=units, **attributes)

    require_usable_sharing(network)
    require_finite_plans(network)
    require_size(len(network.routes), len(network.limits), "The problem")
    if given["totals"]:
        totals = [with_route_keys(total, network) for total in given["totals"]]
        network = replace(network, totals=read_totals(totals, network, reader, route_values.describe))
    if must_balance(network) and network.amounts.surplus:
        raise unequal_totals(network)
    _require_countable_loads(network, route_values)
    return network


def _read_sides(converted: dict[str, Any]) -> tuple[Side, Side]:
    """Return the sources with their supplies, and the destinations with their demands, from converted arguments."""
    sources = read_sites("source", converted["sources"], converted["supply"].value, "supply")
    destinations = read_sites("destination", converted["destinations"], converted["demand"].value, "demand")
    for sites in (sources, destinations):
        if sites.named:
            require_names_within_limits(sites.names, f"The list of {sites.noun}s")
    supply = read_side(sources, converted["supply"], converted["min_supply"], "supply")
    demand = read_side(destinations, converted["demand"], converted["min_demand"], "demand")
    return supply, demand


def _refuse_huge_table(actual_time: Any) -> None:
    """Refuse a dense table of times that is beyond the size limit, before any memory is spent on a copy of it."""
    # Only a sparse matrix has the method `tocoo`.
    is_dense = type_has(actual_time, "__array__", "shape") and not type_has(actual_time, "tocoo")
    if is_dense and len(actual_time.shape) == 2:
        rows, columns = actual_time.shape
        require_size(rows * columns, limits=0, where=f"actual_time, a table of {rows:,} x {columns:,},")


def _require_listed_sources(actual_time: Any, supply: Side) -> None:
    """Refuse a dict of times by source that lacks a source with goods, which is more likely forgotten than cut off."""
    sources = supply.sites
    is_keyed_by_source = isinstance(actual_time, Mapping) and all(label in sources.position for label in actual_time)
    if not is_keyed_by_source:
        return
    for source, name in enumerate(sources.names):
        if name not in actual_time and supply.amount.values[source] > 0:
            raise InputError(
                f"actual_time is missing {sources.describe(source)}. Give its times, or {{}} to close them all."
            )


def _require_countable_loads(network: Network, route_values: RouteValues) -> None:
    """Refuse a load so small, beside the largest amount, that rounding would be a noticeable part of it."""
    if network.load_size is None:
        return
    amounts = network.amounts
    # A ceiling far above every floor may never be approached. That depends on the goal, so the search checks it.
    largest = amounts.largest_floor if may_have_far_ceilings(network) else amounts.largest
    is_countable = np.asarray(network.load_size.values * MOST_LOADS >= largest)
    advice = f"a larger size, or None: the largest amount may be at most {MOST_LOADS:,.0f} loads"
    require_valid(network.load_size, is_countable, "load_size", advice, route_values.describe)
