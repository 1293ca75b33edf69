"""This module reads one side of a problem: the sources or the destinations, with their amounts and minimums."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from fttpi.model.amounts import Side, exact_surplus, excused_sides
from fttpi.model.errors import InputError
from fttpi.model.fields import FIELD_BY_NAME, Field
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Sites
from fttpi.reading.arguments.site_values import read_site_values
from fttpi.reading.tables.cells import from_array, from_cells
from fttpi.reading.tables.conversion import Converted
from fttpi.reading.tables.faults import require_valid, shown
from fttpi.reading.tables.foreign import array_of, type_has
from fttpi.reading.tables.forms import Vector, as_vector, sized
from fttpi.reading.tables.labels import own_names, unique
from fttpi.reading.tables.vectors import cells_in_site_order

_LARGEST_TOTAL = 1e300  # The finite amounts of a side may add up to this, so that sums of them stay finite.


def read_sites(noun: str, names: Any, amounts: Any, where: str) -> Sites:
    """Return the sites of one side, named by `names`, or else by the labels of `amounts`, or else numbered from 0.

    `noun` is "source" or "destination", and `where` is the name of `amounts` in messages.
    """
    if isinstance(names, Sites):  # An earlier step, such as `from_routes`, has read them.
        return names
    vector = as_vector(amounts, where)
    if not len(vector):
        raise InputError(f"{where} is empty. Give at least one {noun}.")
    if names is not None:
        argument = f"{noun}s"
        names = sized(names, argument)
        is_column_outside_pandas = type_has(names, "__array__") and not type_has(names, "iloc")
        if is_column_outside_pandas:
            names = array_of(names, argument)
        return Sites(noun, unique(names, argument), named=True)
    labels = own_names(vector.labels, vector.strict) if isinstance(vector, Vector) else None
    if labels:
        return Sites(noun, unique(labels, where), named=True)
    return Sites.numbered(noun, len(vector))


def read_side(sites: Sites, amounts: Converted, minimums: Converted, amount_name: str) -> Side:
    """Return the sites with their validated amounts and minimums. `amount_name` is "supply" or "demand"."""
    amount = _read_amounts(FIELD_BY_NAME[amount_name], amounts.value, sites)
    minimum = read_site_values(FIELD_BY_NAME[f"min_{amount_name}"], minimums, sites)
    if minimum is not None:
        _require_minimums_within_amounts(minimum, amount, amount_name, sites)
    return Side(sites, amount, minimum)


def _read_amounts(field: Field, given: Any, sites: Sites) -> Numbers:
    """Read the supplies or the demands. `None` is refused, since it is more likely a gap in the data than plenty."""
    if isinstance(given, Numbers):
        amount = given
    else:
        cells = cells_in_site_order(given, field.name, sites)
        if isinstance(cells, np.ndarray):
            amount = from_array(cells, none=field.value_of_none)
        else:
            amount = from_cells(cells, (len(cells),), none=field.value_of_none)
    values = amount.values
    require_valid(amount, field.valid.accepts(values), field.name, field.valid.advice, sites.describe)
    can_be_summed = (values <= _LARGEST_TOTAL / len(sites)) | (values == math.inf)
    return require_valid(
        amount, can_be_summed, field.name, "a smaller number, in a larger unit, or inf", sites.describe
    )


def _require_minimums_within_amounts(minimum: Numbers, amount: Numbers, amount_name: str, sites: Sites) -> None:
    """Refuse a minimum that is infinite, or is above its site's supply or demand."""
    is_too_high = minimum.exceeds(amount) | (minimum.values == np.inf)
    if not is_too_high.any():
        return
    site = int(is_too_high.argmax())
    # `shown` writes inf as "inf or None", but a None here means no minimum, and is not at fault.
    minimum_text = shown(minimum, site).removesuffix(" or None")
    amount_text = shown(amount, site)
    if minimum_text == amount_text:  # They differ only in digits that are not usually shown.
        minimum_text = repr(float(minimum.at(np.array([site]))[0]))
        amount_text = repr(float(amount.values[site]))
    raise InputError(
        f"min_{amount_name} for {sites.describe(site)} is {minimum_text}, above its {amount_name} of {amount_text}. "
        f"The {amount_name} is the most that it can move: raise that, or lower the minimum."
    )


def require_finite_plans(network: Network) -> None:
    """Refuse a supply or a demand of inf that would let a plan, or a destination's share, be without bound."""
    if network.supply.total < math.inf and network.demand.total < math.inf:
        return
    _refuse_infinite_fixed_amounts(network)
    unbounded_routes = network.routes_without_ceilings
    if network.capacity is not None:
        unbounded_routes = unbounded_routes[network.capacity.at(unbounded_routes) == math.inf]
    if len(unbounded_routes):
        raise InputError(
            f"{network.route_title(int(unbounded_routes[0]))} could carry any amount: the supply and the demand at its "
            "ends are both inf, and it has no capacity. Give one of the three a number, or close the route."
        )
    if not network.finite_ceiling <= _LARGEST_TOTAL:
        raise InputError("capacity is too large between sites that have no ceiling. Write it in a larger unit.")
    if network.fair_share and not network.demand.has_ceiling.all():
        destination = network.destinations.describe(int(network.demand.has_ceiling.argmin()))
        raise InputError(f"demand for {destination} is inf, so fair_share has no share of it to give. Write a number.")


def _refuse_infinite_fixed_amounts(network: Network) -> None:
    """Refuse a supply or a demand of inf at a site that must move its whole amount."""
    surplus = exact_surplus(network.supply, network.demand)
    excused = excused_sides(surplus, network.allow_unbalanced, network.allow_shortfall)
    for name, side, is_excused in zip(("supply", "demand"), (network.supply, network.demand), excused):
        must_move_inf = side.fixed(is_excused) & ~side.has_ceiling
        if must_move_inf.any():
            or_the_flag = "" if network.allow_unbalanced else ", or pass allow_unbalanced=True"
            raise InputError(
                f"{name} for {side.sites.describe(int(must_move_inf.argmax()))} is inf, but that site must move its "
                f"whole {name}. Give it a min_{name}, which may be 0{or_the_flag}."
            )
