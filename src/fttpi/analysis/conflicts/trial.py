"""Test part of a problem for a conflict, by solving a problem of its own.

The trial keeps some of the obligations and rules. One more site, outside the problem, can make up
what the sites on the *short* side lack, on routes slower than all the others, with goods that count
in no rule's rows. So the least flow on those routes is the shortfall, and its proof, without
the outside site, shows that the whole problem has no plan.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fttpi.checking.audit import proves_no_plan
from fttpi.core.monitor import Monitor
from fttpi.model.amounts import Side
from fttpi.model.answer import Goal
from fttpi.model.arrays import Indices, Mask, Values
from fttpi.model.certificate import duals_of
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Routes, Sites
from fttpi.model.rows import BlendRows
from fttpi.model.rules.rule import Carried
from fttpi.solving.objectives import NoPlan
from fttpi.solving.solver import Solver

_INSIDE, _OUTSIDE = 1.0, 2.0  # the ratios of a trial's routes


@dataclass(frozen=True)
class Scope:
    """What a trial keeps. Every other site may move anything up to its amount."""

    of_sources: bool  # the sources are the short side
    short: Mask  # the sites on that side that must move their least
    others: Mask  # the same on the other side
    contracts: Mask  # among the routes with a minimum
    rules: Mask  # by part, as in `parts_of_rules`

    @property
    def obliges(self) -> bool:
        return bool(self.short.any() or self.others.any() or self.contracts.any())


@dataclass(frozen=True)
class FarkasCertificate:
    duals: Duals
    shortfall: float | None  # None if even the outside site does not help


@dataclass(frozen=True)
class Trials:
    network: Network
    exact: bool
    monitor: Monitor

    def run(self, scope: Scope) -> FarkasCertificate | None:
        """None if the scope has a plan."""
        aside, trial = self.monitor.aside(), _trial(self.network, scope, scope.rules.take(self.parts_of_rules))
        outcome = Solver(trial, Goal(1, Numbers.of(_INSIDE)), self.exact, aside).solve()
        self.monitor.pivots += aside.pivots
        found = outcome.duals if isinstance(outcome, NoPlan) else duals_of(outcome.certificate, trial.shape)
        if found is None:
            return None
        duals = found.changed(lambda values, _: _without_outside(self.network, trial, values))
        if not proves_no_plan(self.network, duals):
            return None
        return FarkasCertificate(duals, None if isinstance(outcome, NoPlan) else outcome.profile[0][1])

    @cached_property
    def parts_of_rules(self) -> Indices:
        """For each side row, its *part*: the rows of one rule that are kept or dropped together."""
        families = zip(self.network.rules, self.network.model.side_rows)
        names = [(rule, rule.part(row)) for rule, rows in families for row in range(len(rows))]
        part_of = {name: part for part, name in enumerate(dict.fromkeys(names))}
        return np.array([part_of[name] for name in names], np.intp)

    def parts_with(self, side_rows: Mask) -> Mask:
        return np.bincount(self.parts_of_rules, side_rows) > 0


def _trial(network: Network, scope: Scope, side_rows: Mask) -> Network:
    model = network.model
    is_kept = np.append(np.ones(model.sites, bool), side_rows)
    rules = [(rule, *each) for rule, each in zip(network.rules, model.split_sides(is_kept)) if each[1].any()]
    only_blends = all(isinstance(family, BlendRows) for _, family, _ in rules)
    short_sites, kept = np.flatnonzero(scope.short), _routes_that_matter(network, scope, only_blends)
    supply = _side(network.supply, network.amounts.supply.fixed, scope.short if scope.of_sources else scope.others)
    demand = _side(network.demand, network.amounts.demand.fixed, scope.others if scope.of_sources else scope.short)
    if scope.of_sources:
        demand = _with_outside(demand, network.amounts.supply.least[short_sites].sum())
    else:
        supply = _with_outside(supply, network.amounts.demand.least[short_sites].sum())
    routes, order = _routes(network.routes, kept, short_sites, scope.of_sources)
    origin = np.append(kept, np.full(len(short_sites), -1))[order]
    under_contract = np.isin(origin, network.model.forced[scope.contracts])
    minimum = network.min_amount if under_contract.any() else None
    return Network(
        supply,
        demand,
        routes,
        Numbers(np.where(origin < 0, _OUTSIDE, _INSIDE)),
        Numbers.of(1),
        None if network.capacity is None else network.capacity.picked(origin, math.inf),
        None if minimum is None else minimum.picked(np.where(under_contract, origin, -1), 0.0),
        carried=tuple(Carried(rule, rows, routes, origin) for rule, _, rows in rules),
    )


def _routes_that_matter(network: Network, scope: Scope, only_blends: bool) -> Indices:
    """A clean source can help a dirty one, but a destination with no need helps only to get rid of goods."""
    if (
        scope.of_sources
        or scope.others.any()
        or scope.contracts.any()
        or network.model.a_rule_obliges
        or not only_blends
    ):
        return np.flatnonzero(network.open)
    return np.flatnonzero(network.open & scope.short.take(network.routes.destination))


def _side(side: Side, fixed: Mask, obliged: Mask) -> Side:
    sites = np.arange(len(side.sites))
    stated = side.with_zero_minimums().minimum
    assert stated is not None
    floors = side.amount.joined(stated.picked(sites))
    places = np.where(obliged, np.where(fixed, sites, sites + len(sites)), -1)
    return Side(side.sites, side.amount, floors.picked(places, 0.0))


def _with_outside(side: Side, needed: float) -> Side:
    assert side.minimum is not None
    ample = math.ldexp(2.0, math.frexp(needed)[1])
    amount = side.amount.joined(Numbers.of(ample if side.amount.rounding else math.ceil(ample)))
    return Side(Sites.numbered(side.sites.noun, len(side.sites) + 1), amount, side.minimum.joined(Numbers.of(0)))


def _routes(routes: Routes, kept: Indices, short_sites: Indices, of_sources: bool) -> tuple[Routes, Indices]:
    """The kept routes and then the outside ones, sorted; and the order that sorts them."""
    (m, n), count = routes.shape, len(short_sites)
    source = np.append(routes.source[kept], short_sites if of_sources else np.full(count, m)).astype(np.int32)
    destination = np.append(routes.destination[kept], np.full(count, n) if of_sources else short_sites).astype(np.int32)
    order = source.argsort(kind="stable")
    mode = None if routes.mode is None else np.append(routes.mode[kept], np.zeros(count, np.int32))[order]
    shape = (m, n + 1) if of_sources else (m + 1, n)
    return Routes(shape, source[order], destination[order], mode, routes.modes), order


def _without_outside(network: Network, trial: Network, by_row: Values) -> Values:
    """A value for each of the network's rows, from those of the trial's."""
    spans, found = network.model.spans, np.zeros(network.model.rows, by_row.dtype)
    places = [0, 1, *(2 + network.rules.index(each.rule) for each in trial.carried)]
    for place, (_, part) in zip(places, trial.model.split(by_row)):
        found[spans[place]] = part[: len(network.model.families[place])]
    return found
