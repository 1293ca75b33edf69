"""Why there is no plan in whole loads or under switches, in words.

Each error here begins as its cause alone. `concluded` then adds the opening, and what is known of a continuous plan.
"""

from __future__ import annotations

import numpy as np

from fttpi.model.arrays import Mask
from fttpi.model.conflict import Conflict
from fttpi.model.errors import InfeasibleError
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.rows import Range
from fttpi.model.words import listing, number
from fttpi.report.conflict import ALL_DIGITS, as_error, load_sizes
from fttpi.report.layout import apart, printable
from fttpi.report.switches import routes_ruled_out, rules_on

_OPENING = "No feasible plan: "


def concluded(cause: InfeasibleError, blamed: Network, stated: Network, has_plan: bool | None) -> InfeasibleError:
    """`blamed` has the rules that leave no plan. `has_plan` is about the continuous problem, or None if unknown."""
    in_loads = " in whole loads" * (blamed.load_size is not None)
    switched = f" under {listing(blamed.switches.arguments)}" * bool(blamed.switches.arguments)
    continuous = (
        f"There is a continuous plan, without {listing(stated.discrete_arguments)}."
        if has_plan
        else "Time ran out before a continuous plan was found or ruled out."
    )
    cause.args = (printable(f"No feasible plan{in_loads}{switched}: {cause} {continuous}"),)
    return cause


def nor_in_fractions(error: InfeasibleError, network: Network) -> InfeasibleError:
    rules = [*["The whole loads"] * (network.load_size is not None), *network.switches.arguments]
    verb = "is" if network.load_size is None and len(rules) == 1 else "are"
    error.args = (f"{error} {listing(rules)} {verb} not the cause: there is no continuous plan either.",)
    return error


def once_rounded(loads: Loads, conflict: Conflict) -> InfeasibleError:
    """From a conflict of the rounded problem. That states a minimum for every site, which the planner may not have."""
    network, error = loads.network, as_error(loads.relaxation, conflict, shortfall_helps=False, loads=loads)
    if not network.switches.arguments:
        cause = str(error).removeprefix(_OPENING).replace(" (min_supply)", "").replace(" (min_demand)", "")
        error.args = (f"with each amount and bound rounded to whole loads, {cause}",)
        return error
    sides = (network.sources, conflict.named_sources), (network.destinations, conflict.named_destinations)
    names = [sites.title(site) for sites, named in sides for site in np.flatnonzero(named).tolist()]
    routes = sides[0][1].take(network.routes.source) | sides[1][1].take(network.routes.destination) | (not names)
    amounts = f"the amount{'s' * (len(names) > 1)} of {listing(names)}" if names else "every site's amount"
    error.args = (_nothing_meets(amounts + _within(error.impurities, error.totals), loads, routes),)
    return error


def between_loads(loads: Loads) -> InfeasibleError:
    """A site or a route has no allowed amount within its bounds."""
    network = loads.network
    for site in np.flatnonzero(loads.at_destinations.is_empty)[:1].tolist():
        need = f"{network.destinations.title(site)} must receive {_amount(network.amounts.demand, site)}"
        cause = _cannot_make(need, loads, network.routes.destination == site)
        return InfeasibleError(cause, destinations=(network.destinations.names[site],))
    for site in np.flatnonzero(loads.at_sources.is_empty)[:1].tolist():
        need = f"{network.sources.title(site)} must ship {_amount(network.amounts.supply, site)}"
        cause = _cannot_make(need, loads, network.routes.source == site)
        return InfeasibleError(cause, sources=(network.sources.names[site],))
    route = np.flatnonzero(loads.on_routes.is_empty)[:1]
    least, most = network.model.minimum_on(route), network.model.room(network.routes.select(route))
    amount, title = _amount(Range.between(least, most, least == most), 0), network.route_title(int(route[0]))
    cause = _cannot_make(f"{title} must carry {amount}", loads, np.arange(len(network.routes)) == route[0])
    return InfeasibleError(cause, routes=(network.route_key(int(route[0])),))


def no_mix_for(loads: Loads, destination: int) -> InfeasibleError:
    """A search has found no plan for one destination by itself."""
    network, routes = loads.network, loads.network.routes.destination == destination
    impurities = tuple(dict.fromkeys(limit.substance.name for limit in network.limits if limit.applies[destination]))
    need = f"{network.destinations.title(destination)} must receive {_amount(network.amounts.demand, destination)}"
    if network.switches.arguments:
        cause = _cannot_make(need + _within(impurities), loads, routes)
    else:
        sizes = load_sizes(loads, routes)
        cause = f"{need}, and no mix of the loads of {sizes} that can reach it makes that{_within(impurities)}."
    return InfeasibleError(cause, (), (network.destinations.names[destination],), impurities)


def no_mix(loads: Loads) -> InfeasibleError:
    """A search has found no plan for all the sites together."""
    network, totals = loads.network, loads.network.total_names
    impurities = tuple(dict.fromkeys(limit.substance.name for limit in network.limits if limit.applies.any()))
    amounts = f"every site's amount{_within(impurities, totals)}"
    if network.switches.arguments:
        cause = _nothing_meets(amounts, loads, network.open)
    else:
        cause = f"no mix of loads of {load_sizes(loads, network.open)} meets {amounts}."
    return InfeasibleError(cause, impurities=impurities, totals=totals)


def _cannot_make(need: str, loads: Loads, routes: Mask) -> str:
    if not loads.network.switches.arguments:
        return f"{need}, which loads of {load_sizes(loads, routes)} cannot make."
    cause = f"{need}, which it cannot with {rules_on(loads.network, routes)}."
    return " ".join([cause, *routes_ruled_out(loads, routes)])


def _nothing_meets(amounts: str, loads: Loads, routes: Mask) -> str:
    cause = f"with {rules_on(loads.network, routes)}, nothing meets {amounts}."
    return " ".join([cause, *routes_ruled_out(loads, routes)])


def _within(impurities: tuple[str, ...], totals: tuple[str, ...] = ()) -> str:
    within = f" within the limits on {listing(impurities)}" if impurities else ""
    return within + (f", and keeps to the totals {listing([repr(name) for name in totals])}" if totals else "")


def _amount(allowed: Range, place: int) -> str:
    if allowed.fixed[place]:
        return number(allowed.most[place], ALL_DIGITS)
    return "from {} to {}".format(*apart(allowed.least[place], allowed.most[place]))
