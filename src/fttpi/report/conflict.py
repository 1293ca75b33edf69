"""A conflict in the planner's words."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fttpi.model.amounts import Side
from fttpi.model.arrays import Floats, Indices, Mask
from fttpi.model.certificate import Certificate
from fttpi.model.conflict import Conflict
from fttpi.model.errors import InfeasibleError
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.routes import Selection, Sites
from fttpi.model.rules.impurities import BOUND_WORDS, Limit
from fttpi.model.words import STATED_DIGITS, listing, number
from fttpi.report.layout import apart, printable

ALL_DIGITS = 15  # that a float is sure to hold
_ROUNDING = 1e-12  # a relative difference that is none

Binding = list[tuple[Limit, Indices]]  # each limit that takes part, and at which destinations


def as_error(
    network: Network, conflict: Conflict, shortfall_helps: bool, loads: Loads | None = None
) -> InfeasibleError:
    """If the network is a problem rounded to whole `loads`, the message also gives the numbers as they were stated."""
    certificate = Certificate.of(conflict.duals, network)
    by_rule = zip(network.rules, network.model.split_sides(conflict.duals.values))
    rules = [(rule, duals) for rule, (_, duals) in by_rule if duals.any()]
    limits = [(rule, np.flatnonzero(duals)) for rule, duals in rules if isinstance(rule, Limit)]
    only_limits = limits if len(limits) == len(rules) else []  # these have plainer explanations
    totals = tuple(name for name, dual in zip(certificate.total_names, certificate.t) if dual)
    sources = conflict.named_sources
    unmet_rule = "the totals are" if totals else "the min_load is"
    shortage = _shortage(network, conflict, bool(rules), unmet_rule)
    of_loads = [] if loads is None else list(_left_by_loads(loads, conflict))
    if lone := _out_of_reach(network, conflict, only_limits):
        sentences = [f"{lone[0]}; so {shortage}"]
        sources = np.arange(len(sources)) == lone[1]
    elif poor := _too_poor(network, only_limits):
        sentences, sources = [poor[0]], np.arange(len(sources)) == poor[1]
    elif overall := list(_overall(network, conflict, only_limits)):
        sentences = [*overall, f"So {shortage}"]
    else:
        causes = [rule.statement(duals) for rule, duals in rules] + _causes(network, conflict, bool(rules), loads)
        sentences = [shortage, *causes] if causes or of_loads else [shortage, _all_closed(conflict)]
    sentences += of_loads
    if shortfall_helps:
        sentences.append("With allow_shortfall=True, the plan ships as much as it can.")
    return InfeasibleError(
        printable(f"No feasible plan: {' '.join(sentences)}"),
        tuple(network.sources.names[i] for i in sources.nonzero()[0]),
        tuple(network.destinations.names[j] for j in conflict.named_destinations.nonzero()[0]),
        tuple(dict.fromkeys(limit.substance.name for limit, _ in limits)),
        tuple(map(network.route_key, np.union1d(conflict.full, conflict.contracts).tolist())),
        conflict.shortfall,
        certificate,
        (network.sources, network.destinations),
        totals,
    )


def _names(sites: Sites, chosen: Mask) -> str:
    indices = chosen.nonzero()[0].tolist()
    if sites.named or len(indices) == 1:
        return listing([sites.title(index) for index in indices])
    return f"{sites.noun}s {listing([str(index) for index in indices])}"


def _side(network: Network, of_sources: bool) -> Side:
    return network.supply if of_sources else network.demand


def _least(side: Side, chosen: Mask) -> float:
    floors = (
        side.amount.values
        if side.minimum is None
        else np.where(side.has_minimum, side.minimum.values, side.amount.values)
    )
    return float(floors[chosen].sum())


def _obligation(network: Network, of_sources: bool, chosen: Mask, total: str) -> str:
    """Such as "X and Y need at least 9 in all (min_demand)"."""
    side, several = _side(network, of_sources), int(chosen.sum()) > 1
    verb = "must ship" if of_sources else "need" if several else "needs"
    if not (side.has_minimum & chosen).any():
        return f"{_names(side.sites, chosen)} {verb} {total}{' in all' * several}"
    argument = "min_supply" if of_sources else "min_demand"
    return f"{_names(side.sites, chosen)} {verb} at least {total}{' in all' * several} ({argument})"


def _shortage(network: Network, conflict: Conflict, limited: bool, unmet_rule: str) -> str:
    """`unmet_rule` is the subject where no site or route falls short."""
    chosen, of_sources = conflict.short_side.obliged, conflict.of_sources
    if not chosen.any():
        if len(conflict.contracts):
            return f"the minimums on the routes are too high, by at least {number(conflict.shortfall)} in all."
        if conflict.shortfall:
            return f"{unmet_rule} out of reach, by at least {number(conflict.shortfall)}."
        return "nothing that can be shipped brings the load so low."
    total = _least(_side(network, of_sources), chosen)
    needed, possible = apart(total, total - conflict.shortfall if conflict.shortfall < total * (1 - _ROUNDING) else 0.0)
    means = "within the limits" if limited else "on the open routes"
    # The difference may lie beyond a float's digits.
    most = "not all of it" if needed == possible else "none" if possible == "0" else f"at most {possible}"
    return (
        f"{_obligation(network, of_sources, chosen, needed)}, but {means} {most} can "
        f"{'leave' if of_sources else 'arrive'}: {number(conflict.shortfall)} short."
    )


def _has_other_obligations(conflict: Conflict) -> bool:
    return bool(len(conflict.contracts) or conflict.other_side.obliged.any())


def _out_of_reach(network: Network, conflict: Conflict, limits: Binding) -> tuple[str, int] | None:
    """For one destination whose limit no source meets: the sentence, and the source that comes nearest."""
    needy = conflict.destinations.obliged
    if conflict.of_sources or needy.sum() != 1 or len(limits) != 1 or _has_other_obligations(conflict):
        return None
    limit, j = limits[0][0], int(needy.argmax())
    rows, at = limit.rows(), _routes_with_goods(network, j)
    excess, need = rows.entries(at).value, _least(network.demand, needy)
    if limit.kind == "min_load" or not len(excess) or excess.min() * need <= max(rows.range.most[j], 0.0):
        return None
    contents = limit.substance.content_on(at.route, at.source)
    if limit.per is not None:
        with np.errstate(divide="ignore"):
            contents = contents / limit.per.content_on(at.route, at.source)
    best_route = (limit.sign * contents).argmin()
    i, content = int(at.source[best_route]), contents[best_route]
    if not np.isfinite(content):
        return None
    name, place, nearest = limit.title, network.destinations.title(j), network.sources.title(i)
    if limit.is_mass:
        bound, load = apart(limit.bound[j], content * need)
        return (
            f"{place} allows a load of {bound} of {name}, but even the cleanest source that reaches it, {nearest}, "
            f"has {number(content)} and would bring {load}"
        ), i
    bound, found = apart(limit.bound[j], content)
    verb, best = ("allows", "cleanest") if limit.sign > 0 else ("requires", "richest")
    return (
        f"{place} {verb} {name} of {BOUND_WORDS[limit.kind]} {bound}, but the {best} source that reaches it, "
        f"{nearest}, has {found}"
    ), i


def _too_poor(network: Network, limits: Binding) -> tuple[str, int] | None:
    """For one destination whose `min_load` no source could bring: the sentence, and the source that comes nearest."""
    if len(limits) != 1 or limits[0][0].kind != "min_load" or len(limits[0][1]) != 1:
        return None
    limit, j = limits[0][0], int(limits[0][1][0])
    at, most = _routes_with_goods(network, j), float(network.demand.amount.values[j])
    contents, place = limit.substance.content_on(at.route, at.source), network.destinations.title(j)
    richest = contents.max(initial=0.0)
    if richest * most >= limit.bound[j] * (1 - _ROUNDING) or limit.bound[j] <= 0:
        return None
    bound, load = apart(limit.bound[j], richest * most)
    need = f"{place} needs a load of at least {bound} of {limit.title} (min_load)"
    if not richest:
        return f"{need}, but no source that reaches it has any.", -1
    i = int(at.source[contents.argmax()])
    return (
        f"{need}, but takes only {number(most, STATED_DIGITS)}. Even the richest source that reaches it, "
        f"{network.sources.title(i)}, has {number(richest)} and would bring {load}."
    ), i


def _routes_with_goods(network: Network, destination: int) -> Selection:
    has_goods = network.supply.amount.values.take(network.routes.source) > 0
    return network.routes.select(np.flatnonzero(network.open & has_goods & (network.routes.destination == destination)))


def _overall(network: Network, conflict: Conflict, limits: Binding) -> Iterator[str]:
    """Where the supplies as a whole are beyond the limits as a whole, say so."""
    if not network.model.balanced or _has_other_obligations(conflict):
        return
    supply, demand, total = network.amounts.supply.most, network.amounts.demand.most, network.amounts.total
    for limit, places in limits:
        bounds, is_widespread = limit.bound[demand > 0], 2 * len(places) > len(demand)
        if is_widespread and not limit.substance.by_route and limit.per is None and np.isfinite(bounds).all():
            allowed = bounds.sum() if limit.is_mass else bounds @ demand[demand > 0]
            carried = limit.substance.content.values @ supply
            if limit.sign * (carried - allowed) > _ROUNDING * abs(carried):
                found, bound = apart(float(carried / total), float(allowed / total))
                verb = "allow" if limit.sign > 0 else "require"
                yield f"the supplies average {found} of {limit.substance.name} and the limits {verb} {bound}."


def _causes(network: Network, conflict: Conflict, limited: bool, loads: Loads | None) -> list[str]:
    of_sources, other = conflict.of_sources, conflict.other_side
    sentences = []
    if len(conflict.contracts):
        minimums = network.model.minimum_on(conflict.contracts)
        routes = [
            f"{number(least, STATED_DIGITS)} on {network.route_title(route)}"
            for route, least in zip(conflict.contracts, minimums)
        ]
        sentences.append(f"The min_amount is {listing(routes)}.")
    if other.obliged.any():
        total = number(_least(_side(network, not of_sources), other.obliged), STATED_DIGITS)
        sentences.append(f"Also, {_obligation(network, not of_sources, other.obliged, total)}.")
    sentences += _scarcity(network, conflict, limited, loads)
    full = conflict.full if loads is None else conflict.full[~_has_room_left(loads, conflict.full)]
    if network.capacity is not None and len(full):
        capacities = network.capacity.at(full)
        routes = [
            f"{network.route_title(route)} ({number(most, STATED_DIGITS)})" for route, most in zip(full, capacities)
        ]
        sentences.append(f"Capacity runs out on {listing(routes)}.")
    return sentences


def _all_closed(conflict: Conflict) -> str:
    return f"Every route {'to a destination' if conflict.of_sources else 'from a source'} that could serve is closed."


def _left_by_loads(loads: Loads, conflict: Conflict) -> Iterator[str]:
    """The routes in a conflict that could carry more, or anything at all, if it need not be in whole loads."""
    network = loads.network
    ends = network.routes.source if conflict.of_sources else network.routes.destination
    takes_no_load = network.open & (loads.on_routes.most == 0) & conflict.short_side.obliged.take(ends)
    routes = np.union1d(np.flatnonzero(takes_no_load), conflict.full)
    routes = routes[_has_room_left(loads, routes)]
    phrases = []
    for route, room in zip(routes.tolist(), _room(network, routes).tolist()):
        size, most = number(loads.size[route], STATED_DIGITS), loads.on_routes.most[route]
        fits = f"loads of {size} fill only {number(most, STATED_DIGITS)}" if most else f"a load is {size}"
        phrases.append(f"{network.route_title(route)} (it has room for {number(room, STATED_DIGITS)}, but {fits})")
    if phrases:
        yield f"The loads do not fit {listing(phrases)}."


def _room(network: Network, routes: Indices) -> Floats:
    return network.model.room(network.routes.select(routes))


def _has_room_left(loads: Loads, routes: Indices) -> Mask:
    return np.asarray(loads.on_routes.most[routes] < _room(loads.network, routes) * (1 - _ROUNDING))


def _scarcity(network: Network, conflict: Conflict, limited: bool, loads: Loads | None) -> Iterator[str]:
    of_sources, short, other = conflict.of_sources, conflict.short_side, conflict.other_side
    if other.exhausted.any():
        role = "could help" if limited else "can be reached" if of_sources else "can deliver"
        opening = f"Of the {_side(network, not of_sources).sites.noun}s that {role}," if short.obliged.any() else "But"
        yield f"{opening} {_only(network, not of_sources, other.exhausted, loads)}."
    if short.exhausted.any() and of_sources and not _has_other_obligations(conflict):
        yield f"All that {_names(network.sources, short.exhausted)} can add to the blend is not enough."
    elif short.exhausted.any():
        yield f"And {_only(network, of_sources, short.exhausted, loads)}."


def _only(network: Network, of_sources: bool, chosen: Mask, loads: Loads | None) -> str:
    side, several = _side(network, of_sources), int(chosen.sum()) > 1
    verb = ("have" if several else "has") if of_sources else ("take" if several else "takes")
    total = number(side.amount.values[chosen].sum(), STATED_DIGITS)
    names, in_all = _names(side.sites, chosen), " in all" * several
    if loads is not None:
        stated = number(_side(loads.network, of_sources).amount.values[chosen].sum(), STATED_DIGITS)
        if stated != total:
            ends = network.routes.source if of_sources else network.routes.destination
            sizes = load_sizes(loads, chosen.take(ends))
            made = f"loads of {sizes} make only {total} of that" if sizes else f"only {total} of that can move"
            return f"{names} {verb} {stated}{in_all}, but {made}"
    return f"{names} {verb} only {total}{in_all}"


def load_sizes(loads: Loads, routes: Mask) -> str:
    return listing([number(size, ALL_DIGITS) for size in np.unique(loads.size[routes]).tolist() if size])
