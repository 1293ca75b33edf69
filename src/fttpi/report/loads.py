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
from fttpi.report.conflict import ALL_DIGITS, conflict_error, load_sizes_text
from fttpi.report.layout import distinct_texts, printable
from fttpi.report.switches import discrete_rules_phrase, ruled_out_lines

_CONTINUOUS_OPENING = "No feasible plan: "  # The message of `conflict_error` begins with this.


def discrete_error(network: Network, diagnosis: Diagnosis | DiscreteDiagnosis) -> InfeasibleError:
    """Return the error for a network with loads or switches that has no plan, in the words that its diagnosis needs."""
    if isinstance(diagnosis, Diagnosis):
        return _continuous_error(network, diagnosis)
    error = _error_with_cause(diagnosis)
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


def _continuous_error(network: Network, diagnosis: Diagnosis) -> InfeasibleError:
    """Return the error for a network with no continuous plan, adding that its loads and switches are not to blame."""
    error = conflict_error(diagnosis.network, diagnosis.conflict, diagnosis.shortfall_helps)
    subjects = list(network.switches.arguments)
    if network.load_size is not None:
        subjects.insert(0, "The whole loads")
    verb = "is" if network.load_size is None and len(subjects) == 1 else "are"
    error.args = (f"{error} {listing(subjects)} {verb} not the cause: there is no continuous plan either.",)
    return error


def _error_with_cause(diagnosis: DiscreteDiagnosis) -> InfeasibleError:
    """Return an error whose attributes name what takes part, and whose message is only the cause.

    The narrowest cause that is known is chosen. `discrete_error` then completes the message around it.
    """
    loads = diagnosis.loads
    if loads.is_impossible:
        return _blame_one_bound(loads)
    if diagnosis.rounded_conflict is not None:
        return _blame_rounded_problem(loads, diagnosis.rounded_conflict)
    if diagnosis.destination is not None:
        return _blame_destination(loads, diagnosis.destination)
    return _blame_whole_problem(loads)


def _blame_one_bound(loads: Loads) -> InfeasibleError:
    """Return an error on the first destination, source or route whose bounds allow no amount under `loads`."""
    network = loads.network
    if loads.at_destinations.is_empty.any():
        destination = int(loads.at_destinations.is_empty.argmax())
        cause = _unmet_need_text(_demand_clause(network, destination), loads, network.routes.destination == destination)
        return InfeasibleError(cause, destinations=(network.destinations.names[destination],))
    if loads.at_sources.is_empty.any():
        source = int(loads.at_sources.is_empty.argmax())
        need = f"{network.sources.title(source)} must ship {_allowed_amount_text(network.amounts.supply, source)}"
        cause = _unmet_need_text(need, loads, network.routes.source == source)
        return InfeasibleError(cause, sources=(network.sources.names[source],))
    route = int(loads.on_routes.is_empty.argmax())
    least = network.model.minimum_on(np.array([route]))
    most = network.model.room(network.routes.select(np.array([route])))
    amount = _allowed_amount_text(Range.between(least, most, fixed=least == most), index=0)
    need = f"{network.route_title(route)} must carry {amount}"
    only_this_route = np.arange(len(network.routes)) == route
    cause = _unmet_need_text(need, loads, only_this_route)
    return InfeasibleError(cause, routes=(network.route_key(route),))


def _blame_rounded_problem(loads: Loads, conflict: Conflict) -> InfeasibleError:
    """Return an error on a conflict of the rounded problem. Its message is only the cause, with no opening.

    With loads alone, that is the conflict's usual explanation. With switches, it names only the conflict's sites and
    rules, and the switches on their routes.
    """
    network = loads.network
    error = conflict_error(loads.rounded_network, conflict, shortfall_helps=False, loads=loads)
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
    error.args = (_unmet_amounts_text(amounts + _rules_clause(error.impurities, error.totals), loads, routes),)
    return error


def _blame_destination(loads: Loads, destination: int) -> InfeasibleError:
    """Return an error on one destination, for which a search has found no plan even when it is taken alone."""
    network = loads.network
    routes = network.routes.destination == destination
    impurities = tuple(dict.fromkeys(limit.substance.name for limit in network.limits if limit.applies[destination]))
    need = _demand_clause(network, destination)
    if network.switches.arguments:
        cause = _unmet_need_text(need + _rules_clause(impurities), loads, routes)
    else:
        sizes = load_sizes_text(loads, routes)
        cause = f"{need}, and no mix of the loads of {sizes} that can reach it makes that{_rules_clause(impurities)}."
    return InfeasibleError(cause, destinations=(network.destinations.names[destination],), impurities=impurities)


def _blame_whole_problem(loads: Loads) -> InfeasibleError:
    """Return an error on all the sites and rules, where a search has found no plan and no smaller cause is known."""
    network = loads.network
    impurities = tuple(dict.fromkeys(limit.substance.name for limit in network.limits if limit.applies.any()))
    amounts = f"every site's amount{_rules_clause(impurities, network.total_names)}"
    if network.switches.arguments:
        cause = _unmet_amounts_text(amounts, loads, network.open)
    else:
        cause = f"no mix of loads of {load_sizes_text(loads, network.open)} meets {amounts}."
    return InfeasibleError(cause, impurities=impurities, totals=network.total_names)


def _demand_clause(network: Network, destination: int) -> str:
    """Return a clause such as "destination 2 must receive 15"."""
    amount = _allowed_amount_text(network.amounts.demand, destination)
    return f"{network.destinations.title(destination)} must receive {amount}"


def _unmet_need_text(need: str, loads: Loads, routes: Mask) -> str:
    """Return the clause `need`, such as "X must receive 15", finished with the loads or switches that prevent it.

    `routes` marks the routes that could meet the need.
    """
    if not loads.network.switches.arguments:
        return f"{need}, which loads of {load_sizes_text(loads, routes)} cannot make."
    cause = f"{need}, which it cannot with {discrete_rules_phrase(loads.network, routes)}."
    return " ".join([cause, *ruled_out_lines(loads, routes)])


def _unmet_amounts_text(amounts: str, loads: Loads, routes: Mask) -> str:
    """Return text such as "with max_sources of 1 at X, nothing meets the amount of X", and any routes ruled out.

    `amounts` is the phrase for what cannot be met, and `routes` marks the routes whose loads and switches are named.
    """
    cause = f"with {discrete_rules_phrase(loads.network, routes)}, nothing meets {amounts}."
    return " ".join([cause, *ruled_out_lines(loads, routes)])


def _rules_clause(impurities: tuple[str, ...], totals: tuple[str, ...] = ()) -> str:
    """Return the end of a sentence that names the limits and the totals that take part. It is empty if none do."""
    clause = ""
    if impurities:
        clause += f" within the limits on {listing(impurities)}"
    if totals:
        clause += f", and keeps to the totals {listing([repr(name) for name in totals])}"
    return clause


def _allowed_amount_text(allowed: Range, index: int) -> str:
    """Return the entry at `index` of a range in words: one number, or "from 3 to 5"."""
    if allowed.fixed[index]:
        return number(allowed.most[index], ALL_DIGITS)
    least, most = distinct_texts(allowed.least[index], allowed.most[index])
    return f"from {least} to {most}"
