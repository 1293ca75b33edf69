"""From "no plan exists" to a small set of sites, minimums and limits that conflict.

It starts from what a proof leans on, and drops parts for as long as a trial still has no plan.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import permutations

import numpy as np

from fttpi.checking.audit import proves_no_plan
from fttpi.checking.duality import Charge, bound, route_weights
from fttpi.core.monitor import OutOfTime
from fttpi.model.arrays import Floats, Indices, Mask, sum_by
from fttpi.model.certificate import Certificate
from fttpi.model.conflict import Conflict, Strain
from fttpi.model.linear import Range
from fttpi.model.network import Network
from fttpi.strategy.clean_goods import lacks_of_clean_goods
from fttpi.strategy.trial import Scope, Trials

_WORK = 3000  # trials x rows, so that a large problem is explained in a few solves
_FEWEST_TRIALS, _MOST_TRIALS = 2, 40
_TOO_MANY_TO_READ = 200  # sites; a few trials would not make such a conflict short
_FEW_SITES = 12
_FAINT = 1e-12  # of the largest multiplier; a site with less takes no part
_FAINT_WEIGHT = 1e-9  # the same for a route, whose weight is a sum of multipliers
_SHORTFALL_DIGITS = 12  # a bound has had its own rounding error taken off
_SURELY = 1 - 1e-12  # a sum of rooms below this share of a need is short of it


def plain_conflict(trials: Trials) -> Conflict | None:
    """A single site that lacks routes, or a source that is clean enough, or whose limits cross."""
    scope = next(_lone_suspects(trials.network), None)
    return None if scope is None else _tried(trials, scope)


def blend_conflict(trials: Trials) -> Conflict | None:
    """Destinations that together need more clean goods than there are. A few are worth a trial; many are not."""
    network = trials.network
    for fewest, greatest in lacks_of_clean_goods(network):
        if np.count_nonzero(fewest.v) <= _FEW_SITES and (
            small := _tried(trials, _scope(network, _read(network, fewest, False)))
        ):
            return small
        if proves_no_plan(network, greatest, network.most_residue) and not trials.exact:
            return _read(network, greatest, False)
    return None


def deletion_filter(trials: Trials, certificate: Certificate) -> Conflict:
    """Start from phase 1's proof. If time runs out, the smallest conflict so far is the answer."""
    network = trials.network
    readings = (_read(network, _one_sided(network, certificate, side), side) for side in (False, True))
    best = min(readings, key=_size)
    with suppress(OutOfTime):
        if plain := plain_conflict(trials):
            return plain
        best = _tried(trials, _scope(network, best)) or _tried(trials, _everything(network, best.of_sources)) or best
        is_long = _size(best)[1] > _TOO_MANY_TO_READ
        budget, first = 0 if is_long else min(_MOST_TRIALS, _FEWEST_TRIALS + _WORK // network.model.rows), best
        for part, dropped in _drops(_scope(network, best)):
            scope = _scope(network, best)
            smaller = replace(scope, **{part: getattr(scope, part) & ~dropped})
            could_conflict = smaller.obliges or network.needs_a_load
            if budget and could_conflict and (getattr(scope, part) & dropped).any():
                best, budget = _tried(trials, smaller) or best, budget - 1
        if best is not first:
            best = _tried(trials, _scope(network, best)) or best
    return best


def _size(conflict: Conflict) -> tuple[bool, int]:
    """A conflict is best told from a side that falls short, and with few sites."""
    sites = conflict.named_sources.sum() + conflict.named_destinations.sum()
    return not conflict.short_side.obliged.any(), int(sites)


def _scope(network: Network, conflict: Conflict) -> Scope:
    contracts = np.isin(network.model.forced, conflict.contracts)
    limits = np.asarray((conflict.certificate.w < 0).any(axis=1))
    return Scope(conflict.of_sources, conflict.short_side.obliged, conflict.other_side.obliged, contracts, limits)


def _everything(network: Network, of_sources: bool) -> Scope:
    model = network.model
    short, other = (model.supply, model.demand)[:: 1 if of_sources else -1]
    others = (other.least > 0) & (not model.balanced)  # with equal totals, one side implies the other
    contracts, limits = np.ones(len(model.forced), bool), np.ones(len(network.limits), bool)
    return Scope(of_sources, short.least > 0, others, contracts, limits)


def _drops(scope: Scope) -> Iterator[tuple[str, Mask]]:
    """Each limit. Then, of each other part: all of it, halves, quarters, and so on down to each member."""
    for index in scope.limits.nonzero()[0]:
        yield "limits", np.arange(len(scope.limits)) == index
    for part in ("contracts", "others", "short"):
        kept = getattr(scope, part)
        members = kept.nonzero()[0]
        size = 2 * len(members)
        while size > 1 and size > len(members) // _MOST_TRIALS:
            size = (size + 1) // 2
            for first in range(0, len(members), size):
                yield part, np.isin(np.arange(len(kept)), members[first : first + size])


def _tried(trials: Trials, scope: Scope) -> Conflict | None:
    found = trials.run(scope)
    if found is None:
        return None
    conflict = _read(trials.network, found.certificate, scope.of_sources)
    if not conflict.short_side.obliged.any() and conflict.other_side.obliged.any():
        return replace(conflict, of_sources=not conflict.of_sources)
    return conflict if found.shortfall is None else replace(conflict, shortfall=found.shortfall)


def _one_sided(network: Network, certificate: Certificate, of_sources: bool) -> Certificate:
    """With equal totals the multipliers can be shifted until only the short side is obliged."""
    model = network.model
    other, amounts = (certificate.v, model.demand) if of_sources else (certificate.u, model.supply)
    if not (model.balanced and amounts.most.any()):
        return certificate
    site, sign = int(np.where(amounts.most > 0, other, -np.inf).argmax()), 1 if of_sources else -1
    if (exact := certificate.exact) is None:
        return replace(certificate, u=certificate.u + sign * other[site], v=certificate.v - sign * other[site])
    shift = exact.v[site] if of_sources else -exact.u[site]
    return Certificate.of_integers(replace(exact, u=exact.u + shift, v=exact.v - shift), certificate.limits)


def _read(network: Network, certificate: Certificate, of_sources: bool) -> Conflict:
    """The sites and routes that the multipliers lean on."""
    model, routes = network.model, np.flatnonzero(network.open)
    (m, n), (source, destination) = network.shape, network.routes.ends(model.forced)
    u = certificate.u * ((model.supply.most > 0) | np.isin(np.arange(m), source))
    v = certificate.v * ((model.demand.most > 0) | np.isin(np.arange(n), destination))
    weights = route_weights(model, certificate, routes)
    relief = -weights * (model.minimum_on(routes) > 0)
    largest = max(np.abs(u).max(), np.abs(v).max(), relief.max(initial=0.0))
    sources, destinations = _strain(u, model.supply, largest), _strain(v, model.demand, largest)
    full = routes[(weights > _FAINT_WEIGHT * largest) & _is_capped(network, routes)]
    strongest = max(
        u[sources.obliged].max(initial=0.0), v[destinations.obliged].max(initial=0.0), relief.max(initial=0.0)
    )
    least = max(bound(model, certificate, Charge(routes)), 0.0)
    contracts = routes[relief > _FAINT_WEIGHT * largest]
    shortfall = float(f"{least / strongest:.{_SHORTFALL_DIGITS}g}") if strongest else 0.0
    return Conflict(sources, destinations, of_sources, contracts, full, shortfall, certificate)


def _strain(multipliers: Floats, sites: Range, largest: float) -> Strain:
    return Strain((multipliers > _FAINT * largest) & (sites.least > 0), multipliers < -_FAINT * largest)


def _is_capped(network: Network, routes: Indices) -> Mask:
    if network.capacity is None:
        return np.zeros(len(routes), bool)
    source, destination = network.routes.ends(routes)
    ends = np.minimum(network.supply.amount.at(source), network.demand.amount.at(destination))
    return np.asarray(network.capacity.at(routes) <= ends)


def _lone_suspects(network: Network) -> Iterator[Scope]:
    model, routes = network.model, np.flatnonzero(network.open)
    (m, n), (source, destination) = network.shape, network.routes.ends(routes)
    room, need = model.room(routes, source, destination), model.demand.least

    def worst(of_sources: bool, excess: Floats, *limits: int) -> Iterator[Scope]:
        if excess.max() > 0:
            others, contracts = np.zeros(n if of_sources else m, bool), np.zeros(len(model.forced), bool)
            kept = np.isin(np.arange(len(network.limits)), limits)
            yield Scope(of_sources, np.arange(len(excess)) == excess.argmax(), others, contracts, kept)

    yield from worst(False, need * _SURELY - sum_by(destination, room, n))
    yield from worst(True, model.supply.least * _SURELY - sum_by(source, room, m))
    for index, rows in enumerate(model.limits if need.any() else ()):
        cleanest = np.full(n, np.inf)
        np.minimum.at(cleanest, destination, np.where(room > 0, rows.coefficients(routes, source, destination), np.inf))
        is_dirty = np.isfinite(cleanest) & (cleanest > 0) & (need > 0)
        yield from worst(False, (np.where(is_dirty, cleanest, 0.0) * need - rows.allowed) * is_dirty, index)
    for (low, floor), (high, roof) in permutations(enumerate(network.limits), 2):
        is_band = (floor.kind, roof.kind) == ("min_concentration", "max_concentration")
        if is_band and floor.substance.name == roof.substance.name:
            yield from worst(False, np.where(floor.applies & (floor.bound > roof.bound), need, 0.0), low, high)
