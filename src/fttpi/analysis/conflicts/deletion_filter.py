"""From "no plan exists" to a small set of sites, minimums and limits that conflict.

It starts from what a proof leans on, and drops parts for as long as a trial still has no plan.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import permutations

import numpy as np

from fttpi.analysis.conflicts.clean_goods import lacks_of_clean_goods
from fttpi.analysis.conflicts.trial import Scope, Trials
from fttpi.checking.audit import proves_no_plan
from fttpi.checking.duality import FlowObjective, dual_bound
from fttpi.core.monitor import OutOfTime
from fttpi.core.residue import shifted
from fttpi.model.arrays import Floats, Indices, Mask, max_by, sum_by
from fttpi.model.conflict import Conflict, Strain
from fttpi.model.linear import Duals, LinearProgram
from fttpi.model.network import Network
from fttpi.model.rows import BlendRows, ListedRows, Range

_WORK = 3000  # trials x rows, so that a large problem is explained in a few solves
_FEWEST_TRIALS, _MOST_TRIALS = 2, 40
_TOO_MANY_TO_READ = 200  # sites; a few trials would not make such a conflict short
_FEW_SITES, _FEW_RULES = 12, 6
_FAINT = 1e-12  # of the largest multiplier; a site with less takes no part
_FAINT_WEIGHT = 1e-9  # the same for a route, whose weight is a sum of multipliers
_SHORTFALL_DIGITS = 12  # a bound has had its own rounding error taken off
_SAMPLED_ROUTES = 50  # for each site, which are mostly enough to clear it
_SURELY = 1 - 1e-12  # a sum of rooms below this share of a need is short of it


def plain_conflict(trials: Trials) -> Conflict | None:
    """A single site that lacks routes, or a source that is clean or rich enough, or whose limits cross."""
    network, routes = trials.network, np.flatnonzero(trials.network.open)
    stride = len(routes) // (_SAMPLED_ROUTES * max(network.shape))
    while stride > 1 and math.gcd(stride, network.shape[1]) > 1:  # or a table's sample would miss whole columns
        stride -= 1
    if stride > 1 and next(_lone_suspects(trials, routes[::stride]), None) is None:
        return None  # more routes only help
    scope = next(_lone_suspects(trials, routes), None)
    return None if scope is None else _tried(trials, scope)


def blend_conflict(trials: Trials) -> Conflict | None:
    """Destinations that together need more clean goods than there are. A few are worth a trial; many are not."""
    network = trials.network
    for fewest, greatest in lacks_of_clean_goods(network):
        are_few = np.count_nonzero(fewest.values[network.model.spans[1]]) <= _FEW_SITES
        if are_few and (small := _tried(trials, _scope(trials, _read(network, fewest, False)))):
            return small
        if proves_no_plan(network, greatest, network.most_residue) and not trials.exact:
            return _read(network, greatest, False)
    return None


def deletion_filter(trials: Trials, farkas: Duals) -> Conflict:
    """Start from phase 1's proof. If time runs out, the smallest conflict so far is the answer."""
    network = trials.network
    best = min((_read(network, _one_sided(network, farkas, side), side) for side in (False, True)), key=_size)
    with suppress(OutOfTime):
        if plain := plain_conflict(trials):
            return plain
        best = _tried(trials, _scope(trials, best)) or _tried(trials, _everything(trials, best.of_sources)) or best
        is_long = _size(best)[1] > _TOO_MANY_TO_READ
        budget, first = 0 if is_long else min(_MOST_TRIALS, _FEWEST_TRIALS + _WORK // network.model.rows), best
        for part, dropped in _drops(_scope(trials, best)):
            scope = _scope(trials, best)
            smaller = replace(scope, **{part: getattr(scope, part) & ~dropped})
            could_conflict = smaller.obliges or network.model.a_rule_obliges
            if budget and could_conflict and (getattr(scope, part) & dropped).any():
                best, budget = _tried(trials, smaller) or best, budget - 1
        if best is not first:
            best = _tried(trials, _scope(trials, best)) or best
    return best


def _size(conflict: Conflict) -> tuple[bool, int]:
    """A conflict is best told from a side that falls short, and with few sites."""
    sites = conflict.named_sources.sum() + conflict.named_destinations.sum()
    return not conflict.short_side.obliged.any(), int(sites)


def _scope(trials: Trials, conflict: Conflict) -> Scope:
    model = trials.network.model
    contracts = np.isin(model.forced, conflict.contracts)
    rules = trials.parts_with(conflict.duals.values[model.sites :] != 0)
    return Scope(conflict.of_sources, conflict.short_side.obliged, conflict.other_side.obliged, contracts, rules)


def _everything(trials: Trials, of_sources: bool) -> Scope:
    model = trials.network.model
    short, other = (model.supply, model.demand)[:: 1 if of_sources else -1]
    others = (other.least > 0) & (not model.balanced)  # with equal totals, one side implies the other
    contracts, rules = np.ones(len(model.forced), bool), trials.parts_with(np.ones(model.rows - model.sites, bool))
    return Scope(of_sources, short.least > 0, others, contracts, rules)


def _drops(scope: Scope) -> Iterator[tuple[str, Mask]]:
    """Of each kind of part: all of it, halves, quarters, and so on down to each member. A few rules go one by one."""
    for part in ("rules", "contracts", "others", "short"):
        kept = getattr(scope, part)
        members = kept.nonzero()[0]
        size = 2 if part == "rules" and len(members) <= _FEW_RULES else 2 * len(members)
        while size > 1 and size > len(members) // _MOST_TRIALS:
            size = (size + 1) // 2
            for first in range(0, len(members), size):
                yield part, np.isin(np.arange(len(kept)), members[first : first + size])


def _tried(trials: Trials, scope: Scope) -> Conflict | None:
    found = trials.run(scope)
    if found is None:
        return None
    conflict = _read(trials.network, found.duals, scope.of_sources)
    if not conflict.short_side.obliged.any() and conflict.other_side.obliged.any():
        return replace(conflict, of_sources=not conflict.of_sources)
    return conflict if found.shortfall is None else replace(conflict, shortfall=found.shortfall)


def _one_sided(network: Network, duals: Duals, of_sources: bool) -> Duals:
    """With equal totals the duals can be shifted until only the short side is obliged."""
    model = network.model
    other = model.spans[1 if of_sources else 0]
    has_amount = model.range.most[other] > 0
    if not (model.balanced and has_amount.any()):
        return duals
    highest = other.start + int(np.where(has_amount, duals.values[other], -np.inf).argmax())
    return duals.changed(lambda values, _: shifted(model, values, -values[highest] if of_sources else values[highest]))


def _read(network: Network, duals: Duals, of_sources: bool) -> Conflict:
    """The sites and routes that the duals lean on."""
    model, at = network.model, network.routes.select(np.flatnonzero(network.open))
    on_contracts = model.activity(network.routes.select(model.forced), np.ones(len(model.forced)))
    in_play = (model.range.most > 0) | (on_contracts > 0)
    u, v = ((duals.values * in_play)[span] for span in model.spans[:2])
    weights = model.weights(duals.values, at)
    on_minimums = -weights * (model.minimum_on(at.route) > 0)
    largest = max(np.abs(u).max(), np.abs(v).max(), on_minimums.max(initial=0.0))
    sources, destinations = _strain(u, model.supply, largest), _strain(v, model.demand, largest)
    full = at.route[(weights > _FAINT_WEIGHT * largest) & _is_capped(network, at.route)]
    contracts = at.route[on_minimums > _FAINT_WEIGHT * largest]

    # The dual bound counts each unit that an obligation lacks at that obligation's multiplier.
    strongest = np.concatenate((u[sources.obliged], v[destinations.obliged], on_minimums)).max(initial=0.0)
    strongest = strongest or _strongest_listed_row(model, duals) or _strongest_min_load(network, duals)
    least = max(dual_bound(model, duals, FlowObjective(at.route)), 0.0)
    shortfall = float(f"{least / strongest:.{_SHORTFALL_DIGITS}g}") if strongest else 0.0
    blended = np.zeros(network.shape[1], bool)
    for family, part in model.split_sides(duals.values):
        blended |= isinstance(family, BlendRows) and part != 0
    return Conflict(sources, destinations, of_sources, contracts, full, shortfall, duals, blended)


def _strongest_listed_row(model: LinearProgram, duals: Duals) -> float:
    listed = [part for family, part in model.split_sides(duals.values) if isinstance(family, ListedRows)]
    return max((float(np.abs(part).max()) for part in listed), default=0.0)


def _strongest_min_load(network: Network, duals: Duals) -> float:
    parts = zip(network.limits, network.model.split_sides(duals.values))
    return max((float(np.abs(part).max()) for limit, (_, part) in parts if limit.kind == "min_load"), default=0.0)


def _strain(multipliers: Floats, sites: Range, largest: float) -> Strain:
    return Strain((multipliers > _FAINT * largest) & (sites.least > 0), multipliers < -_FAINT * largest)


def _is_capped(network: Network, routes: Indices) -> Mask:
    if network.capacity is None:
        return np.zeros(len(routes), bool)
    source, destination = network.routes.ends(routes)
    ends = np.minimum(network.supply.amount.at(source), network.demand.amount.at(destination))
    return np.asarray(network.capacity.at(routes) <= ends)


def _only_row(trials: Trials, row: int) -> Scope:
    """One side row, and no other obligation."""
    model, (m, n) = trials.network.model, trials.network.shape
    rules = trials.parts_with(np.arange(model.sites, model.rows) == row)
    return Scope(False, np.zeros(n, bool), np.zeros(m, bool), np.zeros(len(model.forced), bool), rules)


def _lone_suspects(trials: Trials, routes: Indices) -> Iterator[Scope]:
    network, model = trials.network, trials.network.model
    (m, n), at = network.shape, network.routes.select(routes)
    room, need = model.room(at), model.demand.least

    def worst(of_sources: bool, excess: Floats, *limits: int) -> Iterator[Scope]:
        if excess.max() > 0:
            others, contracts = np.zeros(n if of_sources else m, bool), np.zeros(len(model.forced), bool)
            kept = np.zeros(model.rows, bool)
            for index in limits:
                kept[model.spans[2 + index]] = True
            rules = trials.parts_with(kept[model.sites :])
            yield Scope(of_sources, np.arange(len(excess)) == excess.argmax(), others, contracts, rules)

    yield from worst(False, need * _SURELY - sum_by(at.destination, room, n))
    yield from worst(True, model.supply.least * _SURELY - sum_by(at.source, room, m))
    for index, rows in enumerate(model.blends if need.any() else ()):
        cleanest = np.full(n, np.inf)
        np.minimum.at(cleanest, at.destination, np.where(room > 0, rows.entries(at).value, np.inf))
        is_dirty = np.isfinite(cleanest) & (cleanest > 0) & (need > 0)
        yield from worst(False, (np.where(is_dirty, cleanest, 0.0) * need - rows.range.most) * is_dirty, index)
    for index, limit in enumerate(network.limits):
        if limit.kind == "min_load":
            contents = limit.substance.content_on(at.route, at.source) * (room > 0)
            at_best = max_by(at.destination, contents, n) * model.demand.most
            at_best = np.minimum(at_best, sum_by(at.destination, np.maximum(contents, 0.0) * room, n))
            lack = np.where(limit.applies, limit.bound * _SURELY - at_best, 0.0)
            if lack.max() > 0:
                yield _only_row(trials, model.spans[2 + index].start + int(lack.argmax()))
    for (low, floor), (high, roof) in permutations(enumerate(network.limits), 2):
        is_band = (floor.kind, roof.kind) == ("min_concentration", "max_concentration")
        if is_band and floor.substance.name == roof.substance.name:
            yield from worst(False, np.where(floor.applies & (floor.bound > roof.bound), need, 0.0), low, high)
