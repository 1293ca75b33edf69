"""Why there is no plan in whole loads, in words. `has_plan` is about the continuous problem, or None if unknown."""

from __future__ import annotations

import numpy as np

from fttpi.model.conflict import Conflict
from fttpi.model.errors import InfeasibleError
from fttpi.model.linear import Range
from fttpi.model.loads import Loads
from fttpi.model.words import listing, number
from fttpi.report.conflict import ALL_DIGITS, as_error, load_sizes
from fttpi.report.layout import apart, printable

_OPENING = "No feasible plan: "


def nor_in_fractions(error: InfeasibleError) -> InfeasibleError:
    error.args = (f"{error} The whole loads are not the cause: there is no continuous plan either.",)
    return error


def once_rounded(loads: Loads, conflict: Conflict, has_plan: bool | None) -> InfeasibleError:
    """From a conflict of the rounded problem. That states a minimum for every site, which the planner may not have."""
    error = as_error(loads.relaxation, conflict, shortfall_helps=False, loads=loads)
    cause = str(error).removeprefix(_OPENING).replace(" (min_supply)", "").replace(" (min_demand)", "")
    error.args = (_message(f"with each amount and bound rounded to whole loads, {cause}", has_plan),)
    return error


def between_loads(loads: Loads, has_plan: bool | None) -> InfeasibleError:
    """A site or a route has no whole amount within its bounds."""
    network = loads.network
    for site in np.flatnonzero(loads.at_destinations.is_empty)[:1].tolist():
        need = f"{network.destinations.title(site)} must receive {_amount(network.amounts.demand, site)}"
        cause = f"{need}, which loads of {load_sizes(loads, network.routes.destination == site)} cannot make."
        return InfeasibleError(_message(cause, has_plan), destinations=(network.destinations.names[site],))
    for site in np.flatnonzero(loads.at_sources.is_empty)[:1].tolist():
        need = f"{network.sources.title(site)} must ship {_amount(network.amounts.supply, site)}"
        cause = f"{need}, which loads of {load_sizes(loads, network.routes.source == site)} cannot make."
        return InfeasibleError(_message(cause, has_plan), sources=(network.sources.names[site],))
    route = np.flatnonzero(loads.on_routes.is_empty)[:1]
    least, most = network.model.minimum_on(route), network.model.room(network.routes.select(route))
    amount, title = _amount(Range.between(least, most, least == most), 0), network.route_title(int(route[0]))
    cause = f"{title} must carry {amount}, which loads of {number(loads.size[route[0]], ALL_DIGITS)} cannot make."
    return InfeasibleError(_message(cause, has_plan), routes=(network.route_key(int(route[0])),))


def no_mix(loads: Loads, destination: int | None, has_plan: bool | None) -> InfeasibleError:
    """A search has found no plan: for one destination by itself, or else for all the sites together."""
    network = loads.network
    where = slice(None) if destination is None else destination
    impurities = tuple(dict.fromkeys(limit.substance.name for limit in network.limits if limit.applies[where].any()))
    within = f" within the limits on {listing(impurities)}" if impurities else ""
    if destination is None:
        totals = network.total_names
        within += f", and keeps to the totals {listing([repr(name) for name in totals])}" if totals else ""
        cause = f"no mix of loads of {load_sizes(loads, network.open)} meets every site's amount{within}."
        return InfeasibleError(_message(cause, has_plan), impurities=impurities, totals=totals)
    sizes = load_sizes(loads, network.routes.destination == destination)
    amount = _amount(network.amounts.demand, destination)
    need = f"{network.destinations.title(destination)} must receive {amount}"
    cause = f"{need}, and no mix of the loads of {sizes} that can reach it makes that{within}."
    return InfeasibleError(_message(cause, has_plan), (), (network.destinations.names[destination],), impurities)


def _message(cause: str, has_plan: bool | None) -> str:
    continuous = (
        "There is a continuous plan, without load_size."
        if has_plan
        else "Time ran out before a continuous plan was found or ruled out."
    )
    return printable(f"No feasible plan in whole loads: {cause} {continuous}")


def _amount(allowed: Range, place: int) -> str:
    if allowed.fixed[place]:
        return number(allowed.most[place], ALL_DIGITS)
    return "from {} to {}".format(*apart(allowed.least[place], allowed.most[place]))
