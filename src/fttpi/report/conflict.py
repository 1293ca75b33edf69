"""A conflict in the planner's words."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fttpi.checking.proof import route_weights
from fttpi.model.arrays import Indices, Mask
from fttpi.model.errors import InfeasibleError
from fttpi.model.network import Data, Limit
from fttpi.reading.labels import Axis
from fttpi.report.layout import apart, listing, number, printable
from fttpi.strategy.conflicts import Conflict

_WORDS = {"max_concentration": "at most", "min_concentration": "at least", "max_load": "a load of at most"}


def as_error(data: Data, conflict: Conflict) -> InfeasibleError:
    scope, prices = conflict.scope, conflict.certificate.w
    sources, destinations = (
        (scope.sites | conflict.diluting, conflict.scarce) if scope.of_sources else (conflict.scarce, scope.sites)
    )
    limits = [(limit, row.nonzero()[0]) for limit, row in zip(data.limits, prices) if row.any()]
    full = _full_routes(data, conflict)
    sentences = [_shortage(data, conflict, bool(limits))]
    if lone := _out_of_reach(data, conflict, limits):
        sentences = [f"{lone[0][:-1]}; so {sentences[0]}"]
        sources = np.arange(data.shape[0]) == lone[1]
    elif overall := [
        words for limit, places in limits if 2 * len(places) > data.shape[1] for words in _overall(data, limit)
    ]:
        sentences = [*overall, f"So {sentences[0]}"]
    else:
        sentences += [_limit_sentence(data, limit, places) for limit, places in limits]
        sentences += _scarcity(data, conflict, bool(limits), full)
    return InfeasibleError(
        printable(f"No feasible plan: {' '.join(sentences)}"),
        tuple(data.sources.names[i] for i in sources.nonzero()[0]),
        tuple(data.destinations.names[j] for j in (destinations | prices.any(axis=0)).nonzero()[0]),
        tuple(dict.fromkeys(limit.substance.name for limit, _ in limits)),
        tuple((data.sources.names[i], data.destinations.names[j]) for i, j in full),
        conflict.shortfall,
        conflict.certificate,
    )


def _names(axis: Axis, sites: Mask) -> str:
    return _titles(axis, sites.nonzero()[0].tolist())


def _titles(axis: Axis, sites: list[int]) -> str:
    if axis.named or len(sites) == 1:
        return listing([axis.title(index) for index in sites])
    return f"{axis.noun}s {listing([str(index) for index in sites])}"


def _shortage(data: Data, conflict: Conflict, limited: bool) -> str:
    sites, of_sources = conflict.scope.sites, conflict.scope.of_sources
    axis, amounts = (data.sources, data.supply) if of_sources else (data.destinations, data.demand)
    total, several = float(amounts.values[sites].sum()), int(sites.sum()) > 1
    needed, possible = apart(total, total - conflict.shortfall if conflict.shortfall < total * (1 - 1e-12) else 0.0)
    verb = "must ship" if of_sources else "need" if several else "needs"
    means = "within the limits" if limited else "on the open routes"
    # The difference may lie beyond a float's digits.
    most = "not all of it" if needed == possible else "none" if possible == "0" else f"at most {possible}"
    return (
        f"{_names(axis, sites)} {verb} {needed}{' in all' * several}, but {means} {most} can "
        f"{'leave' if of_sources else 'arrive'}: {number(conflict.shortfall)} short."
    )


def _out_of_reach(data: Data, conflict: Conflict, limits: list[tuple[Limit, Indices]]) -> tuple[str, int] | None:
    """For one destination whose limit no source meets: the sentence, and the source that comes nearest."""
    if conflict.scope.of_sources or conflict.scope.sites.sum() != 1 or len(limits) != 1:
        return None
    limit, j = limits[0][0], int(conflict.scope.sites.argmax())
    excess = np.where(data.open[:, j] & (data.supply.values > 0), limit.coefficients()[:, j], np.inf)
    i, demand = int(excess.argmin()), data.demand.values[j]
    if not limit.allowed[j] < excess[i] * demand < np.inf:
        return None
    content = np.broadcast_to(limit.substance.by_route, data.shape)[i, j]
    name, place, nearest = limit.substance.name, data.destinations.title(j), data.sources.title(i)
    if limit.kind == "max_load":
        bound, load = apart(limit.bound[j], content * demand)
        return (
            f"{place} allows a load of {bound} of {name}, but even the cleanest source that reaches it, {nearest}, "
            f"has {number(content)} and would bring {load}."
        ), i
    bound, found = apart(limit.bound[j], content)
    verb, best = ("allows", "cleanest") if limit.kind == "max_concentration" else ("requires", "richest")
    return (
        f"{place} {verb} {name} of {_WORDS[limit.kind]} {bound}, but the {best} source that reaches it, {nearest}, "
        f"has {found}."
    ), i


def _overall(data: Data, limit: Limit) -> Iterator[str]:
    """Where the supplies as a whole are beyond the limits as a whole, say so."""
    amounts, content = data.amounts, limit.substance.content.values
    bounds = limit.bound[amounts.demand > 0]
    if content.ndim == 1 and amounts.sources_full and amounts.destinations_full and np.isfinite(bounds).all():
        allowed = bounds.sum() if limit.kind == "max_load" else bounds @ amounts.demand[amounts.demand > 0]
        carried, is_lower = content @ amounts.supply, limit.kind == "min_concentration"
        if (allowed - carried if is_lower else carried - allowed) > 1e-12 * carried:
            found, bound = apart(float(carried / amounts.total), float(allowed / amounts.total))
            verb = "require" if is_lower else "allow"
            yield f"the supplies average {found} of {limit.substance.name} and the limits {verb} {bound}."


def _limit_sentence(data: Data, limit: Limit, places: Indices) -> str:
    bounds = [f"{_WORDS[limit.kind]} {number(limit.bound[j], 12)} at {data.destinations.title(j)}" for j in places]
    return f"The limit on {limit.substance.name} is {listing(bounds)}."


def _scarcity(data: Data, conflict: Conflict, limited: bool, full: list[list[int]]) -> list[str]:
    sentences, of_sources = [], conflict.scope.of_sources
    axis, amounts = (data.destinations, data.demand) if of_sources else (data.sources, data.supply)
    if conflict.scarce.any():
        several, total = int(conflict.scarce.sum()) > 1, number(amounts.values[conflict.scarce].sum(), 12)
        role = "could help" if limited else "can be reached" if of_sources else "can deliver"
        verb = ("take" if several else "takes") if of_sources else ("have" if several else "has")
        names = _names(axis, conflict.scarce)
        sentences.append(f"Of the {axis.noun}s that {role}, {names} {verb} only {total}{' in all' * several}.")
    if conflict.diluting.any():
        sentences.append(f"All that {_names(data.sources, conflict.diluting)} can add to the blend is not enough.")
    if full:
        routes = [f"{data.route_title(i, j)} ({number(data.capacities[i, j], 12)})" for i, j in full]
        sentences.append(f"Capacity runs out on {listing(routes)}.")
    if not (sentences or limited):
        sentences.append(f"Every route {'to' if of_sources else 'from'} a {axis.noun} that could serve is closed.")
    return sentences


def _full_routes(data: Data, conflict: Conflict) -> list[list[int]]:
    """The routes that the proof would use more of, but for their capacity."""
    certificate = conflict.certificate
    weights, faint = route_weights(data, certificate), 1e-9 * np.abs(np.add.outer(certificate.u, certificate.v)).max()
    capped = data.open & (data.capacities <= np.minimum.outer(data.supply.values, data.demand.values))
    routes: list[list[int]] = np.argwhere(capped & (weights > faint)).tolist()
    return routes
