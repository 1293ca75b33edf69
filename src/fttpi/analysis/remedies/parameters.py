"""Every number that a remedy may change, in groups of one kind."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np

from fttpi.model.arrays import Floats, Indices
from fttpi.model.network import Network
from fttpi.model.parameter import Parameter
from fttpi.model.rules.rule import Rule, StatedBounds

_JUST_SHORT = 1 - 1e-6  # of the way to equal totals


@dataclass(frozen=True)
class Parameters:
    argument: str
    places: Indices
    now: Floats
    farthest: Floats
    rule: Rule | None = None
    to_pass: float | None = None  # how much each must gain, at least
    families: tuple[int, ...] = ()  # of a rule: where its rows, and those that change with them, are in the model
    is_most: bool = True  # of a rule: which bound of those rows it sets

    def parameter(self, index: int) -> Parameter:
        now = float(self.now[index])
        beyond = None if self.to_pass is None else now + self.to_pass
        return Parameter(self.argument, int(self.places[index]), now, float(self.farthest[index]), self.rule, beyond)


def all_parameters(network: Network) -> list[Parameters]:
    return [each for each in (*_on_routes(network), *_at_sites(network), *_of_rules(network)) if len(each.places)]


def _on_routes(network: Network) -> Iterator[Parameters]:
    """A route that has no time stays closed."""
    timed = np.flatnonzero(network.open & (network.actual_time.values > 0))
    yield Parameters("actual_time", timed, network.actual_time.at(timed), np.zeros(len(timed)))
    if network.capacity is not None:
        capped = np.flatnonzero(np.isfinite(network.actual_time.values) & np.isfinite(network.capacity.values))
        source, destination = network.routes.ends(capped)
        has_a_capped_end = network.supply.has_ceiling.take(source) | network.demand.has_ceiling.take(destination)
        farthest = np.where(has_a_capped_end, math.inf, network.plenty)
        yield Parameters("capacity", capped, network.capacity.at(capped), farthest)
    forced = network.model.forced
    yield Parameters("min_amount", forced, network.model.minimum_on(forced), np.zeros(len(forced)))


def _at_sites(network: Network) -> Iterator[Parameters]:
    """Under `allow_unbalanced`, the side with the larger total is excused. So an amount that tips the balance
    changes the rules, and is a parameter apart from the same amount short of that."""
    has_unstated = not (network.supply.has_minimum.all() and network.demand.has_minimum.all())
    balance_counts = network.allow_unbalanced and not network.allow_shortfall and has_unstated
    for name, side, other, fixed, surplus in (
        ("supply", network.supply, network.demand, network.amounts.supply.fixed, network.amounts.surplus),
        ("demand", network.demand, network.supply, network.amounts.demand.fixed, -network.amounts.surplus),
    ):
        if side.minimum is not None:
            stated = np.flatnonzero(side.minimum.at(np.arange(len(fixed))) > 0)
            yield Parameters(f"min_{name}", stated, side.minimum.at(stated), np.zeros(len(stated)))
        ranged = np.flatnonzero((~fixed | side.has_minimum) & (side.amount.values < other.total))
        now, lack = side.amount.at(ranged), max(other.total - side.total, 0.0)
        if other.total == math.inf:  # no finite amount tips the balance
            yield Parameters(name, ranged, now, np.full(len(ranged), network.plenty))
            continue
        if surplus > 0 or not balance_counts:
            yield Parameters(name, ranged, now, np.full(len(ranged), 2 * other.total))
            continue
        if surplus < 0:
            yield Parameters(name, ranged, now, now + lack * _JUST_SHORT)
        yield Parameters(name, ranged, now, np.full(len(ranged), 2 * other.total), to_pass=lack)


def _of_rules(network: Network) -> Iterator[Parameters]:
    """Bounds that share their keys in `replace` change together, from the tightest of them."""
    groups: dict[Hashable, list[tuple[int, StatedBounds]]] = {}
    for index, rule in enumerate(network.rules):
        for bounds in rule.stated_bounds():
            groups.setdefault((bounds.argument, rule.key(0)), []).append((index, bounds))
    for group in groups.values():
        (index, first), families = group[0], tuple(2 + index for index, _ in group)
        sign = 1 if first.rises else -1
        tightest = np.min(
            [np.where(np.isfinite(each.values), sign * each.values, math.inf) for _, each in group], axis=0
        )
        rows = np.flatnonzero(np.isfinite(tightest))
        now, farthest = sign * tightest[rows], np.full(len(rows), sign * math.inf)
        yield Parameters(first.argument, rows, now, farthest, network.rules[index], None, families, first.is_most)
