"""From "no plan exists" to a small set of sites and limits that conflict.

A conflict is some sites on one side that cannot move their whole amounts, even if no other
site has to. Sites and limits are dropped for as long as that stays true.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from fttpi.checking import proof
from fttpi.core.columns import Scope
from fttpi.core.monitor import OutOfTime
from fttpi.model.arrays import Floats, Mask
from fttpi.model.certificate import Certificate
from fttpi.model.network import Data

_WORK = 3000  # trials x rows, so that a large problem is explained in a few solves


@dataclass(frozen=True)
class Conflict:
    """The scope's sites fall `shortfall` short, at least. `scarce` are the other side's sites that run out."""

    scope: Scope
    scarce: Mask
    diluting: Mask  # sites on the scope's own side that help it, and run out too
    shortfall: float
    certificate: Certificate

    @property
    def size(self) -> int:
        """How many sites it takes to tell."""
        limited = self.certificate.w.any(axis=0)
        return int(
            (self.scope.sites | self.diluting).sum()
            + (self.scarce | (limited if self.scope.of_sources else False)).sum()
        )


Trial = Callable[[Scope], tuple[float, Certificate] | None]


def plain_conflict(data: Data, trial: Trial) -> Conflict | None:
    """A single site that lacks routes, or a source that is clean enough, or whose limits cross."""
    scope = next(_lone_suspects(data), None)
    return None if scope is None else _tried(data, trial, scope)


def narrowed(data: Data, trial: Trial, certificate: Certificate) -> Conflict:
    """Start from phase 1's proof. If time runs out, the smallest conflict so far is the answer."""
    sides = [
        side for side, full in ((False, data.amounts.destinations_full), (True, data.amounts.sources_full)) if full
    ]
    readings = (_read(data, certificate, side, len(sides) == 2) for side in sides)
    best = min(readings, key=lambda each: (not each.scope.sites.any(), each.size))
    with suppress(OutOfTime):
        if plain := plain_conflict(data, trial):
            return plain
        everything = Scope(best.scope.of_sources, np.ones_like(best.scope.sites), np.ones_like(best.scope.limits))
        best = _tried(data, trial, best.scope) or _tried(data, trial, everything) or best
        trials = max(2, min(40, _WORK // data.constraints))
        for part, dropped in _drops(best.scope):
            if (getattr(best.scope, part) & dropped).any() and (
                part == "limits" or (best.scope.sites & ~dropped).any()
            ):
                best = _tried(data, trial, replace(best.scope, **{part: getattr(best.scope, part) & ~dropped})) or best
                if not (trials := trials - 1):
                    break
        best = _tried(data, trial, best.scope) or best
    return best


def _drops(scope: Scope) -> Iterator[tuple[str, Mask]]:
    """Each limit; then halves of the sites, quarters, and so on down to each one."""
    for index in scope.limits.nonzero()[0]:
        yield "limits", np.arange(len(scope.limits)) == index
    sites = scope.sites.nonzero()[0]
    size = len(sites)
    while size > 1:
        size = (size + 1) // 2
        for first in range(0, len(sites), size):
            yield "sites", np.isin(np.arange(len(scope.sites)), sites[first : first + size])


def _tried(data: Data, trial: Trial, scope: Scope) -> Conflict | None:
    found = trial(scope)
    if found is None:
        return None
    conflict = _read(data, found[1], scope.of_sources, False)
    return replace(conflict, shortfall=found[0])


def _read(data: Data, certificate: Certificate, of_sources: bool, balanced: bool) -> Conflict:
    """The sites and limits that the multipliers lean on."""
    needy, other = (certificate.u, certificate.v) if of_sources else (certificate.v, certificate.u)
    needs, offers = data.supply.values > 0, data.demand.values > 0
    needs, offers = (needs, offers) if of_sources else (offers, needs)
    shift = float(other[offers].max()) if balanced and offers.any() else 0.0
    needy, other = (needy + shift) * needs, (other - shift) * offers
    faint = 1e-12 * max(needy.max(), 0.0)
    least = proof.bound(data, certificate, data.open, np.zeros(data.shape, bool))
    scope = Scope(of_sources, needy > faint, np.asarray((certificate.w < 0).any(axis=1)))
    shortfall = max(least, 0.0) / needy.max() if faint else 0.0
    return Conflict(scope, other < -faint, (needy < -faint) & of_sources, shortfall, certificate)


def _lone_suspects(data: Data) -> Iterator[Scope]:
    amounts, room = data.amounts, data.room()
    no_limits = np.zeros(len(data.limits), bool)

    def worst(of_sources: bool, excess: Floats, limits: Mask) -> Iterator[Scope]:
        if excess.max() > 0:
            yield Scope(of_sources, np.arange(len(excess)) == excess.argmax(), limits)

    if amounts.destinations_full:
        yield from worst(False, amounts.demand * (1 - 1e-12) - room.sum(axis=0), no_limits)
    if amounts.sources_full:
        yield from worst(True, amounts.supply * (1 - 1e-12) - room.sum(axis=1), no_limits)
    for index, limit in enumerate(data.limits if amounts.destinations_full else ()):
        cleanest = np.where(room > 0, limit.coefficients(), np.inf).min(axis=0)
        excess = np.where(np.isfinite(cleanest), cleanest, 0.0) * amounts.demand - limit.allowed
        yield from worst(False, excess, np.arange(len(no_limits)) == index)
    for (low, floor), (high, roof) in permutations(enumerate(data.limits if amounts.destinations_full else ()), 2):
        if floor.substance.name == roof.substance.name and (floor.kind, roof.kind) == (
            "min_concentration",
            "max_concentration",
        ):
            crossed = np.isfinite(floor.bound) & (floor.bound > roof.bound)
            yield from worst(False, crossed * amounts.demand, np.isin(np.arange(len(no_limits)), (low, high)))
