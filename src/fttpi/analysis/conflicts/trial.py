"""This module tests whether some of a problem's obligations and rules conflict, by solving a derived problem.

An *obligation* is a site's floor, or a *contract*: a route's `min_amount`. A *trial* keeps some of the obligations and
rules, and drops the others. The *short side* is the side, sources or destinations, at which it counts the shortfall.

The trial has one more site, the *outside site*, which can make up what the sites on the short side lack. Its routes
are slower than all the others, and its goods count in no rule. So the least flow on its routes is the shortfall, and
the proof of that flow, without the outside site's dual, shows that the stated problem has no plan.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fttpi.checking.audit import proves_no_plan
from fttpi.core.monitor import Monitor
from fttpi.model.amounts import Side
from fttpi.model.answer import Goal
from fttpi.model.arrays import Indices, Mask
from fttpi.model.derivation import DerivedProblem, derive
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.routes import NEW_ROUTE, Routes, Sites
from fttpi.model.rows import BlendRows
from fttpi.solving.objectives import NoPlan
from fttpi.solving.solver import Solver

_INSIDE_RATIO = 1.0  # of a trial's routes between the stated sites
_OUTSIDE_RATIO = 2.0  # of the outside site's routes
_ABSENT = -1  # For this index, `Numbers.picked` gives its `absent` value.


@dataclass(frozen=True)
class TrialScope:
    """A scope is the obligations and rules that a trial keeps. Every other site may move anything up to its ceiling."""

    of_sources: bool  # the sources are the short side
    short_sites: Mask  # the sites on the short side that keep their floors
    other_sites: Mask  # the sites on the other side that keep their floors
    contracts: Mask  # for each route that has a minimum, whether it keeps it
    rule_groups: Mask  # for each group in `Trials.group_of_side_row`, whether its rows are kept

    @property
    def has_obligations(self) -> bool:
        return bool(self.short_sites.any() or self.other_sites.any() or self.contracts.any())


@dataclass(frozen=True)
class FarkasCertificate:
    """A Farkas certificate is a set of duals that proves that the stated problem has no plan."""

    duals: Duals
    shortfall: float | None  # the least that the outside site must make up; None if even it does not help


@dataclass(frozen=True)
class Trials:
    """This class runs the trials of one continuous problem, and charges their time and pivots to one monitor."""

    network: Network
    exact: bool
    monitor: Monitor

    def run(self, scope: TrialScope) -> FarkasCertificate | None:
        """Return a checked proof that what the scope keeps has no plan, or None if the trial gives no such proof.

        The trial minimises the flow on the outside site's routes, which are its one slow level. That flow is the
        shortfall, and its duals are the proof. If even the outside site leaves no plan, phase 1 gives the proof.
        """
        kept_side_rows = scope.rule_groups.take(self.group_of_side_row)
        trial = _trial_problem(self.network, scope, kept_side_rows)
        goal = Goal(levels=1, acceptable_ratio=Numbers.of(_INSIDE_RATIO))
        trial_monitor = self.monitor.for_inner_solve()
        outcome = Solver(trial.network, goal, self.exact, trial_monitor).solve()
        self.monitor.pivots += trial_monitor.pivots

        if isinstance(outcome, NoPlan):
            duals = trial.lift_duals(outcome.duals)
        elif outcome.proof is not None:
            duals = trial.lift_duals(outcome.proof.bottleneck)
        else:  # No level was solved, so the outside site is not needed.
            return None
        if not proves_no_plan(self.network, duals):
            return None
        if isinstance(outcome, NoPlan):
            return FarkasCertificate(duals, shortfall=None)
        _, outside_flow = outcome.profile[0]
        return FarkasCertificate(duals, shortfall=outside_flow)

    @cached_property
    def group_of_side_row(self) -> Indices:
        """Return the number of each side row's *group*: the rows of one rule that a trial keeps or drops together."""
        numbers: dict[Hashable, int] = {}
        groups = []
        for rule, family in zip(self.network.rules, self.network.model.side_rows):
            for row in range(len(family)):
                groups.append(numbers.setdefault((rule, rule.group(row)), len(numbers)))
        return np.array(groups, np.intp)

    def groups_with(self, side_rows: Mask) -> Mask:
        """Return which groups of a rule's rows contain at least one of the marked side rows."""
        return np.bincount(self.group_of_side_row, weights=side_rows) > 0


def _trial_problem(network: Network, scope: TrialScope, kept_side_rows: Mask) -> DerivedProblem:
    """Return the problem that has only the scope's obligations and the kept side rows, and has the outside site."""
    supply, demand = _trial_sides(network, scope)
    kept_routes = _routes_that_matter(network, scope, kept_side_rows)
    routes, origin = _trial_routes(network.routes, kept_routes, scope)
    return derive(
        network,
        routes,
        origin,
        kept_side_rows=kept_side_rows,
        supply=supply,
        demand=demand,
        min_amount=_kept_minimums(network, scope, origin),
        # The trial's one objective is the flow on the outside site's routes.
        actual_time=Numbers(np.where(origin == NEW_ROUTE, _OUTSIDE_RATIO, _INSIDE_RATIO)),
        standard_time=Numbers.of(1),
        cost=None,
        allow_unbalanced=False,
        allow_shortfall=False,
        priority=None,
        fair_share=False,
    )


def _trial_sides(network: Network, scope: TrialScope) -> tuple[Side, Side]:
    """Return the trial's sources and destinations, with floors only at the sites that the scope keeps.

    The outside site joins the side opposite the short side, and can cover all of the short side's floors.
    """
    source_range, destination_range = network.amounts.supply, network.amounts.demand
    if scope.of_sources:
        supply = _with_floors_only_at(scope.short_sites, network.supply, source_range.fixed)
        demand = _with_floors_only_at(scope.other_sites, network.demand, destination_range.fixed)
        return supply, _with_outside_site(demand, needed=source_range.least[scope.short_sites].sum())
    supply = _with_floors_only_at(scope.other_sites, network.supply, source_range.fixed)
    demand = _with_floors_only_at(scope.short_sites, network.demand, destination_range.fixed)
    return _with_outside_site(supply, needed=destination_range.least[scope.short_sites].sum()), demand


def _with_floors_only_at(obliged: Mask, side: Side, is_fixed: Mask) -> Side:
    """Return the side with a stated minimum at every site: its floor if it is obliged, and otherwise 0.

    The floor of a site that `is_fixed` is its whole amount. The floors are picked from the stated numbers, and not
    computed, so that they stay exact.
    """
    sites = np.arange(len(side.sites))
    minimums = side.with_zero_minimums().minimum
    assert minimums is not None
    amounts_then_minimums = side.amount.joined(minimums.picked(sites))
    place_of_floor = np.where(is_fixed, sites, len(sites) + sites)
    floors = amounts_then_minimums.picked(np.where(obliged, place_of_floor, _ABSENT), absent=0.0)
    return Side(side.sites, side.amount, floors)


def _with_outside_site(side: Side, needed: float) -> Side:
    """Return the side with one more site, which need move nothing and can move more than twice what is `needed`."""
    assert side.minimum is not None
    _, exponent = math.frexp(needed)
    ceiling = math.ldexp(2.0, exponent)  # This is the least power of two above twice what is needed.
    if not side.amount.rounding:
        ceiling = math.ceil(ceiling)  # Among exact amounts it must be exact too, as a whole number is.
    sites = Sites.numbered(side.sites.noun, len(side.sites) + 1)
    return Side(sites, side.amount.joined(Numbers.of(ceiling)), side.minimum.joined(Numbers.of(0)))


def _routes_that_matter(network: Network, scope: TrialScope, kept_side_rows: Mask) -> Indices:
    """Return the open routes that could help to meet what the scope keeps.

    A destination that needs nothing can help only by taking goods that must go somewhere, or through a rule that ties
    it to other destinations. Where neither can happen, the routes to such destinations are left out.
    """
    model = network.model
    is_kept = np.append(np.ones(model.site_count, bool), kept_side_rows)
    ties_destinations = any(
        kept_rows.any() and not isinstance(family, BlendRows) for family, kept_rows in model.split_sides(is_kept)
    )
    goods_must_move = scope.of_sources or scope.other_sites.any() or scope.contracts.any() or model.a_rule_excludes_zero
    if goods_must_move or ties_destinations:
        return np.flatnonzero(network.open)
    return np.flatnonzero(network.open & scope.short_sites.take(network.routes.destination))


def _trial_routes(stated: Routes, kept: Indices, scope: TrialScope) -> tuple[Routes, Indices]:
    """Return the trial's routes, and the origin of each.

    They are the `kept` stated routes, and a new one between each of the scope's short sites and the outside site.
    """
    source_count, destination_count = stated.shape
    short_sites = np.flatnonzero(scope.short_sites)
    new_count = len(short_sites)
    if scope.of_sources:
        shape = source_count, destination_count + 1
        new_sources, new_destinations = short_sites, np.full(new_count, destination_count)
    else:
        shape = source_count + 1, destination_count
        new_sources, new_destinations = np.full(new_count, source_count), short_sites

    source = np.append(stated.source[kept], new_sources).astype(np.int32)
    destination = np.append(stated.destination[kept], new_destinations).astype(np.int32)
    origin = np.append(kept, np.full(new_count, NEW_ROUTE))
    # The outside site has the highest number on its side, so a stable sort by source puts the whole list in order.
    order = source.argsort(kind="stable")
    mode = None if stated.mode is None else np.append(stated.mode[kept], np.zeros(new_count, np.int32))[order]
    return Routes(shape, source[order], destination[order], mode, stated.modes), origin[order]


def _kept_minimums(network: Network, scope: TrialScope, origin: Indices) -> Numbers | None:
    """Return the `min_amount` of each route of the trial, or None if the trial keeps no contract."""
    keeps_contract = np.isin(origin, network.model.routes_with_minimum[scope.contracts])
    if network.min_amount is None or not keeps_contract.any():
        return None
    return network.min_amount.picked(np.where(keeps_contract, origin, _ABSENT), absent=0.0)
