"""This module puts a conflict into the planner's words, as an `InfeasibleError`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fttpi.checking.certificates import certificate_of
from fttpi.model.amounts import Side
from fttpi.model.arrays import Floats, Indices, Mask
from fttpi.model.conflict import Conflict, rule_that_falls_short
from fttpi.model.errors import InfeasibleError
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.proof import Proof
from fttpi.model.routes import Sites
from fttpi.model.rules.impurities import Limit
from fttpi.model.rules.rule import Rule
from fttpi.model.rules.totals import Totals
from fttpi.model.words import STATED_DIGITS, listing, number
from fttpi.report.conflict_limits import (
    RELATIVE_ROUNDING,
    explain_averages_beyond_limits,
    explain_limit_no_source_meets,
    explain_unreachable_min_load,
    limits_in,
)
from fttpi.report.layout import distinct_texts, printable

ALL_DIGITS = 15  # A float is sure to hold so many.


class _Explanation(NamedTuple):
    """An explanation is the sentences of an error, and the sources that the error lists."""

    sentences: list[str]
    sources: list[int]


def conflict_error(
    network: Network, conflict: Conflict, shortfall_helps: bool, loads: Loads | None = None
) -> InfeasibleError:
    """Return the error that explains a conflict of the network, names what takes part in it, and has its proof.

    Args:
        shortfall_helps: whether to advise `allow_shortfall`, because the problem has a plan under it.
        loads: given if the network is the rounded problem of these loads. The message then also has the numbers
            as they were stated.
    """
    load_sentences = [] if loads is None else list(_load_fit_sentences(loads, conflict))
    explanation = _explain_by_limits_alone(network, conflict)
    if explanation is None:
        causes = _cause_sentences(network, conflict, loads)
        if not causes and not load_sentences:
            causes = [_closed_routes_sentence(conflict)]
        explanation = _Explanation(
            [_shortage_sentence(network, conflict), *causes], _indices_of(conflict.named_sources)
        )

    sentences = explanation.sentences + load_sentences
    if shortfall_helps:
        sentences.append("With allow_shortfall=True, the plan ships as much as it can.")
    return InfeasibleError(
        printable(f"No feasible plan: {' '.join(sentences)}"),
        sources=tuple(network.sources.names[source] for source in explanation.sources),
        destinations=tuple(network.destinations.names[site] for site in _indices_of(conflict.named_destinations)),
        impurities=_row_names(conflict, Limit),
        totals=_row_names(conflict, Totals),
        routes=tuple(map(network.route_key, np.union1d(conflict.full, conflict.contracts).tolist())),
        shortfall=conflict.shortfall,
        certificate=certificate_of(Proof(conflict.duals), network),
        _sites=(network.sources, network.destinations),
    )


def load_sizes_text(loads: Loads, routes: Mask) -> str:
    """Return the distinct sizes of the loads on the marked routes as running text, or "" if all are continuous."""
    sizes = np.unique(loads.size[routes]).tolist()  # A continuous route has a size of 0.
    return listing([number(size, ALL_DIGITS) for size in sizes if size])


def _row_names(conflict: Conflict, kind: type[Rule]) -> tuple[str, ...]:
    """Return the distinct names of the rows that take part in the conflict, among the rules of one class."""
    names = [
        involved.rule.name(row)
        for involved in conflict.rules
        if isinstance(involved.rule, kind)
        for row in involved.rows.tolist()
    ]
    return tuple(dict.fromkeys(names))


def _explain_by_limits_alone(network: Network, conflict: Conflict) -> _Explanation | None:
    """Return a simple explanation of a conflict whose only rules are impurity limits, or None if none fits.

    Three are tried in turn: every source breaks a destination's limit; no source can bring its `min_load`; and the
    supplies break a limit on average.
    """
    limits = limits_in(conflict)
    if not limits or len(limits) < len(conflict.rules):
        return None
    shortage = _shortage_sentence(network, conflict)

    need = _total_floor(network.demand, conflict.destinations.obliged)
    cleanest = explain_limit_no_source_meets(network, conflict, limits, need)
    if cleanest is not None:
        return _Explanation([f"{cleanest.words}; so {shortage}"], cleanest.sources)
    richest = explain_unreachable_min_load(network, limits)
    if richest is not None:
        return _Explanation([richest.words], richest.sources)
    averages = explain_averages_beyond_limits(network, conflict, limits)
    if averages:
        return _Explanation([*averages, f"So {shortage}"], _indices_of(conflict.named_sources))
    return None


def _shortage_sentence(network: Network, conflict: Conflict) -> str:
    """Return the sentence that says what falls short, and by how much.

    That is the short side's sites whose floors take part. If there are none, it is the contracts, or else a rule.
    """
    obliged = conflict.short_side.obliged
    shortfall = number(conflict.shortfall)
    if not obliged.any():
        if len(conflict.contracts):
            return f"the minimums on the routes are too high, by at least {shortfall} in all."
        if conflict.shortfall:
            short_rule = rule_that_falls_short(conflict.rules)
            subject = "the amounts are" if short_rule is None else short_rule.rule.shortfall_subject()
            return f"{subject} out of reach, by at least {shortfall}."
        return "nothing that can be shipped brings the load so low."

    total = _total_floor(_side(network, conflict.of_sources), obliged)
    some_can_move = conflict.shortfall < total * (1 - RELATIVE_ROUNDING)
    most_that_can_move = total - conflict.shortfall if some_can_move else 0.0
    needed, possible = distinct_texts(total, most_that_can_move)
    if needed == possible:  # The difference lies beyond a float's digits.
        how_much = "not all of it"
    elif possible == "0":
        how_much = "none"
    else:
        how_much = f"at most {possible}"
    obligation = _obligation_clause(network, conflict.of_sources, obliged, needed)
    means = "within the limits" if conflict.rules else "on the open routes"
    verb = "leave" if conflict.of_sources else "arrive"
    return f"{obligation}, but {means} {how_much} can {verb}: {shortfall} short."


def _obligation_clause(network: Network, of_sources: bool, sites: Mask, total: str) -> str:
    """Return a clause on what some sites must move, such as "X and Y need at least 9 in all (min_demand)".

    `sites` marks sources if `of_sources`, and otherwise destinations. `total` is the sum of their floors, as text.
    """
    side = _side(network, of_sources)
    are_several = sites.sum() > 1
    if of_sources:
        verb = "must ship"
        argument = "min_supply"
    else:
        verb = "need" if are_several else "needs"
        argument = "min_demand"
    amount = f"{total} in all" if are_several else total
    if (side.has_minimum & sites).any():
        amount = f"at least {amount} ({argument})"
    return f"{_site_names(side.sites, sites)} {verb} {amount}"


def _cause_sentences(network: Network, conflict: Conflict, loads: Loads | None) -> list[str]:
    """Return the sentences on what causes the shortage: rules, contracts, other floors, ceilings and capacities."""
    sentences = [involved.rule.statement(involved.duals) for involved in conflict.rules]

    if len(conflict.contracts):
        minimums = network.model.minimum_on(conflict.contracts)
        phrases = [
            f"{number(minimum, STATED_DIGITS)} on {network.route_title(route)}"
            for route, minimum in zip(conflict.contracts, minimums)
        ]
        sentences.append(f"The min_amount is {listing(phrases)}.")

    also_obliged = conflict.other_side.obliged
    if also_obliged.any():
        other_is_sources = not conflict.of_sources
        total = number(_total_floor(_side(network, other_is_sources), also_obliged), STATED_DIGITS)
        sentences.append(f"Also, {_obligation_clause(network, other_is_sources, also_obliged, total)}.")

    sentences += _ceiling_sentences(network, conflict, loads)

    # `conflict.full` is the routes whose capacities take part. One that is full only because no more whole loads fit
    # gets a sentence of its own, from `_load_fit_sentences`.
    full = conflict.full if loads is None else conflict.full[~_loads_leave_room(loads, conflict.full)]
    if network.capacity is not None and len(full):
        phrases = [
            f"{network.route_title(route)} ({number(capacity, STATED_DIGITS)})"
            for route, capacity in zip(full, network.capacity.at(full))
        ]
        sentences.append(f"Capacity runs out on {listing(phrases)}.")
    return sentences


def _ceiling_sentences(network: Network, conflict: Conflict, loads: Loads | None) -> Iterator[str]:
    """Yield a sentence for each side that has sites whose ceilings take part in the conflict (`exhausted`).

    The short side, on which the shortfall is counted, comes second. `loads` is given if `network` is their rounded
    problem.
    """
    short_side, other_side = conflict.short_side, conflict.other_side
    other_is_sources = not conflict.of_sources
    if other_side.exhausted.any():
        if conflict.rules:
            role = "could help"
        elif other_is_sources:
            role = "can deliver"
        else:
            role = "can be reached"
        noun = _side(network, other_is_sources).sites.noun
        opening = f"Of the {noun}s that {role}," if short_side.obliged.any() else "But"
        yield f"{opening} {_ceiling_clause(network, other_is_sources, other_side.exhausted, loads)}."
    if short_side.exhausted.any():
        if conflict.of_sources and not conflict.has_other_obligations:
            yield f"All that {_site_names(network.sources, short_side.exhausted)} can add to the blend is not enough."
        else:
            yield f"And {_ceiling_clause(network, conflict.of_sources, short_side.exhausted, loads)}."


def _ceiling_clause(network: Network, of_sources: bool, sites: Mask, loads: Loads | None) -> str:
    """Return a clause on the most that the marked sites can move, such as "A and B have only 6 in all".

    `sites` marks sources if `of_sources`, and otherwise destinations. `loads` is given if `network` is their rounded
    problem. If that rounding lowered the total, the clause gives the stated total too.
    """
    side = _side(network, of_sources)
    are_several = sites.sum() > 1
    singular, plural = ("has", "have") if of_sources else ("takes", "take")
    opening = f"{_site_names(side.sites, sites)} {plural if are_several else singular}"
    in_all = " in all" if are_several else ""
    total = number(side.amount.values[sites].sum(), STATED_DIGITS)
    if loads is not None:
        stated_total = number(_side(loads.network, of_sources).amount.values[sites].sum(), STATED_DIGITS)
        if stated_total != total:
            site_of_route = network.routes.source if of_sources else network.routes.destination
            sizes = load_sizes_text(loads, sites.take(site_of_route))
            reason = f"loads of {sizes} make only {total} of that" if sizes else f"only {total} of that can move"
            return f"{opening} {stated_total}{in_all}, but {reason}"
    return f"{opening} only {total}{in_all}"


def _closed_routes_sentence(conflict: Conflict) -> str:
    """Return the cause of a conflict in which nothing takes part but the floors of the short side."""
    return f"Every route {'to a destination' if conflict.of_sources else 'from a source'} that could serve is closed."


def _load_fit_sentences(loads: Loads, conflict: Conflict) -> Iterator[str]:
    """Yield a sentence on the conflict's routes that could carry more if they need not take whole loads, if any.

    Those are sought among the routes whose capacities take part (`conflict.full`), and the routes too small for one
    load at a site whose floor is missed.
    """
    network = loads.network
    site_of_route = network.routes.source if conflict.of_sources else network.routes.destination
    is_at_short_site = conflict.short_side.obliged.take(site_of_route)
    takes_no_load = network.open & (loads.on_routes.most == 0) & is_at_short_site
    routes = np.union1d(np.flatnonzero(takes_no_load), conflict.full)
    routes = routes[_loads_leave_room(loads, routes)]
    phrases = []
    for route, room in zip(routes.tolist(), _room(network, routes).tolist()):
        size = number(loads.size[route], STATED_DIGITS)
        most = loads.on_routes.most[route]
        reason = f"loads of {size} fill only {number(most, STATED_DIGITS)}" if most else f"a load is {size}"
        phrases.append(f"{network.route_title(route)} (it has room for {number(room, STATED_DIGITS)}, but {reason})")
    if phrases:
        yield f"The loads do not fit {listing(phrases)}."


def _loads_leave_room(loads: Loads, routes: Indices) -> Mask:
    """Return which of the routes still have room when they carry as many whole loads as fit."""
    return np.asarray(loads.on_routes.most[routes] < _room(loads.network, routes) * (1 - RELATIVE_ROUNDING))


def _room(network: Network, routes: Indices) -> Floats:
    """Return the most that each of the routes could carry in any continuous plan."""
    return network.model.room(network.routes.select(routes))


def _total_floor(side: Side, sites: Mask) -> float:
    """Return what the marked sites must move in all: each its stated minimum, or without one its whole amount."""
    floors = side.amount.values
    if side.minimum is not None:
        floors = np.where(side.has_minimum, side.minimum.values, floors)
    return float(floors[sites].sum())


def _site_names(sites: Sites, is_marked: Mask) -> str:
    """Return the marked sites as running text: "A and B", or "sources 0 and 1" if they have no names."""
    indices = _indices_of(is_marked)
    if sites.named or len(indices) == 1:
        return listing([sites.title(index) for index in indices])
    return f"{sites.noun}s {listing([str(index) for index in indices])}"


def _side(network: Network, of_sources: bool) -> Side:
    return network.supply if of_sources else network.demand


def _indices_of(is_marked: Mask) -> list[int]:
    """Return the indices at which the mask is true."""
    indices: list[int] = np.flatnonzero(is_marked).tolist()
    return indices
