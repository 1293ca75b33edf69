"""Read the arguments of `Problem` once, and refuse what cannot be solved as it is meant."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from fttpi.model.amounts import Side
from fttpi.model.errors import InputError
from fttpi.model.integers import must_balance, unequal_totals
from fttpi.model.network import Network
from fttpi.reading.forms import is_scalar, sized
from fttpi.reading.impurities import listed_impurities, read_content, substances
from fttpi.reading.options import read_flag
from fttpi.reading.route_values import RouteValues, read_given
from fttpi.reading.sides import read_side, read_sites
from fttpi.reading.size import require_size
from fttpi.reading.wide_tables import PairReader


def read_network(
    *,
    supply: Any,
    demand: Any,
    actual_time: Any,
    standard_time: Any,
    impurities: Any,
    capacity: Any,
    cost: Any,
    min_supply: Any,
    min_demand: Any,
    min_amount: Any,
    allow_unbalanced: Any,
    allow_shortfall: Any,
    sources: Any,
    destinations: Any,
) -> Network:
    supply, demand = sized(supply, "supply"), sized(demand, "demand")
    impurities = listed_impurities(impurities)
    _refuse_huge_array(actual_time)
    offering = read_side(read_sites("source", sources, supply, "supply"), supply, min_supply, "supply")
    wanting = read_side(read_sites("destination", destinations, demand, "demand"), demand, min_demand, "demand")

    reader = PairReader(offering.sites, wanting.sites)
    actual = reader.read(actual_time, "actual_time")
    _require_listed_sources(actual_time, offering)
    capacities = read_given(reader, capacity, "capacity")
    standard = read_given(reader, standard_time, "standard_time")
    minimums = read_given(reader, min_amount, "min_amount", none=0.0)
    costs = None if cost is None else reader.read(cost, "cost")
    contents = [read_content(impurity, reader) for impurity in impurities]

    values = RouteValues(reader, actual, capacities, [standard, minimums, costs, *contents])
    network = Network(
        offering,
        wanting,
        values.routes,
        values.actual,
        values.standard(standard),
        values.capacity,
        values.minimum(minimums),
        None if costs is None else values.cost(costs),
        substances(impurities, contents, values, wanting.sites),
        read_flag(allow_unbalanced, "allow_unbalanced"),
        read_flag(allow_shortfall, "allow_shortfall"),
    )
    require_size(len(network.routes), len(network.limits), "The problem")
    if must_balance(network) and network.amounts.surplus:
        raise unequal_totals(network)
    return network


def _refuse_huge_array(actual_time: Any) -> None:
    """Before anything is copied."""
    shape: Any = () if is_scalar(actual_time) or hasattr(actual_time, "toarray") else getattr(actual_time, "shape", ())
    if len(shape) == 2:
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
