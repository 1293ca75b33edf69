"""Read the arguments of `Problem` once, and refuse what cannot be solved as it is meant."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.amounts import Side
from fttpi.model.errors import InputError
from fttpi.model.integers import must_balance, unequal_totals
from fttpi.model.network import Network
from fttpi.model.reach import may_have_far_ceilings
from fttpi.model.routes import Routes
from fttpi.model.tolerances import MOST_LOADS
from fttpi.reading.arguments.converted import bare, converted_arguments, require_agreeing_labels, units_of
from fttpi.reading.arguments.impurities import read_content, substances
from fttpi.reading.arguments.route_lists import with_route_keys
from fttpi.reading.arguments.route_values import RouteValues, read_given
from fttpi.reading.arguments.sharing import read_sharing
from fttpi.reading.arguments.sides import read_side, read_sites, require_finite_plans
from fttpi.reading.arguments.switches import read_max_sources
from fttpi.reading.arguments.totals import read_totals
from fttpi.reading.extremes import require_names_within_limits
from fttpi.reading.options import read_flag
from fttpi.reading.size import require_size
from fttpi.reading.tableau.margins import refuse_labelled_margins, refuse_margins
from fttpi.reading.tables.conversion import Converted
from fttpi.reading.tables.faults import require
from fttpi.reading.tables.foreign import has
from fttpi.reading.tables.wide_tables import PairReader


def read_network(arguments: dict[str, Any], labelled: Routes | None = None) -> Network:
    """`labelled` are the routes of the problem that this one is a copy of, whose labels it keeps."""
    with np.errstate(all="ignore"):  # whatever the caller has set
        return _network(arguments, labelled)


def _network(arguments: dict[str, Any], labelled: Routes | None) -> Network:
    _refuse_huge_table(arguments["actual_time"])
    raw, arguments = arguments, converted_arguments(arguments)
    # The times of a stored or a changed problem, of routes and of a tableau all come admitted.
    may_have_margins = not isinstance(raw["actual_time"], Converted)
    if may_have_margins:
        refuse_margins(raw, arguments)
    given = bare(arguments)
    sources = read_sites("source", given["sources"], given["supply"], "supply")
    destinations = read_sites("destination", given["destinations"], given["demand"], "demand")
    for sites in (sources, destinations):
        require_names_within_limits(sites.names if sites.named else (), f"The list of {sites.noun}s")
    supply = read_side(sources, given["supply"], given["min_supply"], "supply")
    demand = read_side(destinations, given["demand"], given["min_demand"], "demand")

    reader = PairReader(sources, destinations, (given["supply"], given["demand"]))
    require_agreeing_labels(given, reader)
    actual = reader.read(given["actual_time"], "actual_time")
    require_names_within_limits(actual.routes.modes, "The list of modes")
    if may_have_margins:
        refuse_labelled_margins(supply, demand, actual)
    _require_listed_sources(given["actual_time"], supply)
    capacities = read_given(reader, given["capacity"], "capacity")
    standard = read_given(reader, given["standard_time"], "standard_time")
    minimums = read_given(reader, given["min_amount"], "min_amount", none=0.0)
    loads = read_given(reader, given["load_size"], "load_size")
    if_used = read_given(reader, given["min_if_used"], "min_if_used", none=0.0)
    costs = None if given["cost"] is None else reader.read(given["cost"], "cost")
    contents = [read_content(impurity, reader) for impurity in given["impurities"]]

    others = [standard, minimums, loads, if_used, costs, *contents]
    values = RouteValues(reader, actual, capacities, others, actual.routes if labelled is None else labelled)
    network = Network(
        supply,
        demand,
        values.routes,
        values.actual,
        values.standard(standard),
        values.capacity,
        values.minimum(minimums),
        None if costs is None else values.cost(costs),
        substances(given["impurities"], contents, values, sources, destinations),
        read_flag(given["allow_unbalanced"], "allow_unbalanced"),
        read_flag(given["allow_shortfall"], "allow_shortfall"),
        units_of(arguments),
        values.load(loads),
        min_if_used=values.min_if_used(if_used),
        max_sources=read_max_sources(arguments["max_sources"], destinations),
    )
    sharing = read_sharing(arguments["priority"], given["fair_share"], network)
    network = replace(network, priority=sharing.priority, fair_share=sharing.fair_share)
    require_finite_plans(network)
    require_size(len(network.routes), len(network.limits), "The problem")
    if given["totals"]:
        totals = [with_route_keys(total, network) for total in given["totals"]]
        network = replace(network, totals=read_totals(totals, network, reader, values.describe))
    if must_balance(network) and network.amounts.surplus:
        raise unequal_totals(network)
    if network.load_size is not None:
        amounts = network.amounts
        # Whether a far ceiling is approached depends on what is asked, so the search checks that.
        largest = amounts.largest_floor if may_have_far_ceilings(network) else amounts.largest
        is_countable = np.asarray(network.load_size.values * MOST_LOADS >= largest)
        advice = f"a larger size, or None: the largest amount may be at most {MOST_LOADS:,.0f} loads"
        require(network.load_size, is_countable, "load_size", advice, values.describe)
    return network


def _refuse_huge_table(table: Any) -> None:
    """Before anything is copied."""
    is_dense = has(table, "__array__", "shape") and not has(table, "tocoo")
    if is_dense and len(shape := table.shape) == 2:
        require_size(shape[0] * shape[1], 0, f"actual_time, a table of {shape[0]:,} x {shape[1]:,},")


def _require_listed_sources(actual_time: Any, supply: Side) -> None:
    """A source with goods and no row at all is more likely forgotten than cut off."""
    sources = supply.sites
    if isinstance(actual_time, Mapping) and all(label in sources.position for label in actual_time):
        for index, name in enumerate(sources.names):
            if name not in actual_time and supply.amount.values[index] > 0:
                raise InputError(
                    f"actual_time is missing {sources.describe(index)}. Give its times, or {{}} to close them all."
                )
