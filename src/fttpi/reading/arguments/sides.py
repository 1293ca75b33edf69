"""The sites on one side, with their amounts and minimums."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from fttpi.model.amounts import UNSTATED, Side, exact_surplus, excused_sides
from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Sites
from fttpi.reading.tables.cells import from_array, from_cells
from fttpi.reading.tables.faults import require, shown
from fttpi.reading.tables.foreign import array_of, has
from fttpi.reading.tables.forms import Vector, as_vector, is_scalar, sized
from fttpi.reading.tables.labels import own_names, unique
from fttpi.reading.tables.vectors import aligned, read_partial_vector, read_scalar

_MOST_TOTAL = 1e300  # so that sums stay finite


def read_sites(noun: str, names: Any, amounts: Any, where: str) -> Sites:
    if isinstance(names, Sites):
        return names
    vector = as_vector(amounts, where)
    if not len(vector):
        raise InputError(f"{where} is empty. Give at least one {noun}.")
    if names is not None:
        names = sized(names, f"{noun}s")
        is_column = has(names, "__array__") and not has(names, "iloc")
        return Sites(noun, unique(array_of(names, f"{noun}s") if is_column else names, f"{noun}s"), True)
    if isinstance(vector, Vector) and (labels := own_names(vector.labels, vector.strict)):
        return Sites(noun, unique(labels, where), True)
    return Sites.numbered(noun, len(vector))


def read_side(sites: Sites, amounts: Any, minimums: Any, where: str) -> Side:
    amount = _read_amounts(amounts, where, sites)
    return Side(sites, amount, _read_minimums(minimums, where, sites, amount))


def _read_amounts(given: Any, where: str, sites: Sites) -> Numbers:
    """Read the supplies or the demands. `None` is refused, since it is more likely a gap in the data than plenty."""
    amount = given
    if not isinstance(given, Numbers):
        cells = aligned(given, where, sites)
        is_an_array = isinstance(cells, np.ndarray)
        amount = from_array(cells, none=math.nan) if is_an_array else from_cells(cells, (len(cells),), none=math.nan)
    values = amount.values
    require(amount, values >= 0, where, "an amount of zero or more, or inf for no ceiling", sites.describe)
    can_be_summed = (values <= _MOST_TOTAL / len(sites)) | (values == math.inf)
    return require(amount, can_be_summed, where, "a smaller number, in a larger unit, or inf", sites.describe)


def require_finite_plans(network: Network) -> None:
    """Refuse an infinite amount that a site must move in full, and a route that could carry without end."""
    if network.supply.total < math.inf and network.demand.total < math.inf:
        return
    surplus = exact_surplus(network.supply, network.demand)
    excused = excused_sides(surplus, network.allow_unbalanced, network.allow_shortfall)
    for where, side, is_excused in zip(("supply", "demand"), (network.supply, network.demand), excused):
        must_move_all = side.fixed(is_excused) & ~side.has_ceiling
        if must_move_all.any():
            or_the_flag = "" if network.allow_unbalanced else ", or pass allow_unbalanced=True"
            raise InputError(
                f"{where} for {side.sites.describe(int(must_move_all.argmax()))} is inf, but that site must move its "
                f"whole {where}. Give it a min_{where}, which may be 0{or_the_flag}."
            )
    routes = network.uncapped_pairs
    if network.capacity is not None:
        routes = routes[network.capacity.at(routes) == math.inf]
    if len(routes):
        raise InputError(
            f"{network.route_title(int(routes[0]))} could carry any amount: the supply and the demand at its ends are "
            "both inf, and it has no capacity. Give one of the three a number, or close the route."
        )
    if not network.plenty <= _MOST_TOTAL:
        raise InputError("capacity is too large between sites that have no ceiling. Write it in a larger unit.")
    if network.fair_share and not network.demand.has_ceiling.all():
        destination = network.destinations.describe(int(network.demand.has_ceiling.argmin()))
        raise InputError(f"demand for {destination} is inf, so fair_share has no share of it to give. Write a number.")


def _read_minimums(value: Any, of: str, sites: Sites, amount: Numbers) -> Numbers | None:
    where = f"min_{of}"
    minimum = read_scalar(value, UNSTATED) if is_scalar(value) else read_partial_vector(value, where, sites, UNSTATED)
    unstated = minimum.values == UNSTATED
    if unstated.all():
        return None
    advice = "zero or more, or None for no minimum"
    for_a_blank = f"zero or more. For no minimum, pass a dict that leaves that {sites.noun} out"
    require(minimum, unstated | (minimum.values >= 0), where, advice, sites.describe, for_a_blank)
    above = minimum.exceeds(amount) | (minimum.values == np.inf)
    if above.any():
        site = int(above.argmax())
        least, most = shown(minimum, site).removesuffix(" or None"), shown(amount, site)
        if least == most:
            least, most = repr(float(minimum.at(np.array([site]))[0])), repr(float(amount.values[site]))
        raise InputError(
            f"{where} for {sites.describe(site)} is {least}, above its {of} of {most}. "
            f"The {of} is the most that it can move: raise that, or lower the minimum."
        )
    return minimum
