"""This module words the `InfeasibleError` of a problem that has no plan in whole loads, or under its switches.

The error is first built with only its cause as the message. The opening, and what is known of a continuous plan, are
then put around that cause.
"""

from __future__ import annotations

import numpy as np

from fttpi.model.arrays import Mask
from fttpi.model.conflict import Conflict
from fttpi.model.diagnosis import Diagnosis, DiscreteDiagnosis
from fttpi.model.errors import InfeasibleError
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.rows import Range
from fttpi.model.words import listing, number
from fttpi.report.conflict import ALL_DIGITS, as_error, load_sizes
from fttpi.report.layout import apart, printable
from fttpi.report.switches import routes_ruled_out, rules_on

_CONTINUOUS_OPENING = "No feasible plan: "  # The message of `as_error` begins with this.


def discrete_error(network: Network, diagnosis: Diagnosis | DiscreteDiagnosis) -> InfeasibleError:
    """Return the error for a network with loads or switches that has no plan, in the words that its diagnosis needs."""
    if isinstance(diagnosis, Diagnosis):
        return _no_continuous_plan_either(network, diagnosis)
    error = _cause(diagnosis)
    blamed = diagnosis.loads.network
    opening = "No feasible plan"
    if blamed.load_size is not None:
        opening += " in whole loads"
    if blamed.switches.arguments:
        opening += f" under {listing(blamed.switches.arguments)}"
    if diagnosis.has_continuous_plan:
        closing = f"There is a continuous plan, without {listing(network.discrete_arguments)}."
    else:
        closing = "Time ran out before a continuous plan was found or ruled out."
    error.args = (printable(f"{opening}: {error} {closing}"),)
    return error


def _no_continuous_plan_either(network: Network, diagnosis: Diagnosis) -> InfeasibleError:
    """Return the continuous problem's error, with a sentence that clears the network's loads and switches of blame."""
    error = as_error(diagnosis.network, diagnosis.conflict, diagnosis.shortfall_helps)
    subjects = list(network.switches.arguments)
    if network.load_size is not None:
        subjects.insert(0, "The whole loads")
    verb = "is" if network.load_size is None and len(subjects) == 1 else "are"
    error.args = (f"{error} {listing(subjects)} {verb} not the cause: there is no continuous plan either.",)
    return error


def _cause(diagnosis: DiscreteDiagnosis) -> InfeasibleError:
    """Return an error whose message is only the cause, and whose attributes name what takes part in it."""
    loads = diagnosis.loads
    if loads.is_impossible:
        return _cause_in_one_bound(loads)
    if diagnosis.rounded_conflict is not None:
        return _cause_in_rounded_problem(loads, diagnosis.rounded_conflict)
    if diagnosis.destination is not None:
        return _cause_at_destination(loads, diagnosis.destination)
    return _cause_in_whole_problem(loads)


def _cause_in_one_bound(loads: Loads) -> InfeasibleError:
    """Blame the first destination, source or route that has no allowed amount within its bounds."""
    network = loads.network
    if loads.at_destinations.is_empty.any():
        destination = int(loads.at_destinations.is_empty.argmax())
        cause = _cannot_make(_need_of(network, destination), loads, network.routes.destination == destination)
        return InfeasibleError(cause, destinations=(network.destinations.names[destination],))
    if loads.at_sources.is_empty.any():
        source = int(loads.at_sources.is_empty.argmax())
        need = f"{network.sources.title(source)} must ship {_allowed_amount(network.amounts.supply, source)}"
        cause = _cannot_make(need, loads, network.routes.source == source)
        return InfeasibleError(cause, sources=(network.sources.names[source],))
    route = int(loads.on_routes.is_empty.argmax())
    least = network.model.minimum_on(np.array([route]))
    most = network.model.room(network.routes.select(np.array([route])))
    amount = _allowed_amount(Range.between(least, most, least == most), place=0)
    need = f"{network.route_title(route)} must carry {amount}"
    cause = _cannot_make(need, loads, np.arange(len(network.routes)) == route)
    return InfeasibleError(cause, routes=(network.route_key(route),))


def _cause_in_rounded_problem(loads: Loads, conflict: Conflict) -> InfeasibleError:
    """Blame a conflict of the rounded problem."""
    network = loads.network
    error = as_error(loads.rounded_network, conflict, shortfall_helps=False, loads=loads)
    if not network.switches.arguments:
        cause = str(error).removeprefix(_CONTINUOUS_OPENING)
        # The rounded problem states a minimum for every site, so it names arguments that the planner may not have used.
        cause = cause.replace(" (min_supply)", "").replace(" (min_demand)", "")
        error.args = (f"with each amount and bound rounded to whole loads, {cause}",)
        return error
    titles = [network.sources.title(site) for site in np.flatnonzero(conflict.named_sources).tolist()]
    titles += [network.destinations.title(site) for site in np.flatnonzero(conflict.named_destinations).tolist()]
    if titles:
        noun = "amounts" if len(titles) > 1 else "amount"
        amounts = f"the {noun} of {listing(titles)}"
        routes = conflict.named_sources.take(network.routes.source)
        routes |= conflict.named_destinations.take(network.routes.destination)
    else:
        amounts = "every site's amount"
        routes = np.ones(len(network.routes), bool)
    error.args = (_nothing_meets(amounts + _rules_clause(error.impurities, error.totals), loads, routes),)
    return error


def _cause_at_destination(loads: Loads, destination: int) -> InfeasibleError:
    """Blame one destination, for which a search has found no plan even when it is taken alone."""
    network = loads.network
    routes = network.routes.destination == destination
    impurities = tuple(dict.fromkeys(limit.substance.name for limit in network.limits if limit.applies[destination]))
    need = _need_of(network, destination)
    if network.switches.arguments:
        cause = _cannot_make(need + _rules_clause(impurities), loads, routes)
    else:
        sizes = load_sizes(loads, routes)
        cause = f"{need}, and no mix of the loads of {sizes} that can reach it makes that{_rules_clause(impurities)}."
    return InfeasibleError(cause, destinations=(network.destinations.names[destination],), impurities=impurities)


def _cause_in_whole_problem(loads: Loads) -> InfeasibleError:
    """Blame all the sites and rules together, where a search has found no plan and no smaller cause is known."""
    network = loads.network
    impurities = tuple(dict.fromkeys(limit.substance.name for limit in network.limits if limit.applies.any()))
    amounts = f"every site's amount{_rules_clause(impurities, network.total_names)}"
    if network.switches.arguments:
        cause = _nothing_meets(amounts, loads, network.open)
    else:
        cause = f"no mix of loads of {load_sizes(loads, network.open)} meets {amounts}."
    return InfeasibleError(cause, impurities=impurities, totals=network.total_names)


def _need_of(network: Network, destination: int) -> str:
    """Return a clause such as "destination 2 must receive 15"."""
    amount = _allowed_amount(network.amounts.demand, destination)
    return f"{network.destinations.title(destination)} must receive {amount}"


def _cannot_make(need: str, loads: Loads, routes: Mask) -> str:
    """Finish the clause `need` with the loads or switches on `routes` that keep it from being met."""
    if not loads.network.switches.arguments:
        return f"{need}, which loads of {load_sizes(loads, routes)} cannot make."
    cause = f"{need}, which it cannot with {rules_on(loads.network, routes)}."
    return " ".join([cause, *routes_ruled_out(loads, routes)])


def _nothing_meets(amounts: str, loads: Loads, routes: Mask) -> str:
    """Say that no plan meets the phrase `amounts` under the switches on `routes`, and which routes they rule out."""
    cause = f"with {rules_on(loads.network, routes)}, nothing meets {amounts}."
    return " ".join([cause, *routes_ruled_out(loads, routes)])


def _rules_clause(impurities: tuple[str, ...], totals: tuple[str, ...] = ()) -> str:
    """Return the end of a sentence that names the limits and the totals that take part. It is empty if none do."""
    clause = ""
    if impurities:
        clause += f" within the limits on {listing(impurities)}"
    if totals:
        clause += f", and keeps to the totals {listing([repr(name) for name in totals])}"
    return clause


def _allowed_amount(allowed: Range, place: int) -> str:
    """Return the entry at `place` of a range in words: one number, or "from 3 to 5"."""
    if allowed.fixed[place]:
        return number(allowed.most[place], ALL_DIGITS)
    least, most = apart(allowed.least[place], allowed.most[place])
    return f"from {least} to {most}"
