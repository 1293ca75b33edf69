"""This module holds the pivot loop (the paper's Steps 5-9), and the lexicographic method that is built on it.

A route's cost is the unit vector of its level, so the objective is minimised one component at
a time, worst level first. After each, the variables whose reduced cost is not zero are frozen
where they stand. That leaves exactly the plans that are optimal so far, and the next level
starts from the same basis. No arithmetic happens here: an `Engine` does it, in floats or in integers.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from fttpi.core.monitor import Monitor
from fttpi.core.standard_form import Columns, Face, SavedBasis
from fttpi.model.arrays import Indices
from fttpi.model.certificate import Multipliers
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.plan import Plan

# A level that carries only the minimums of its routes is optimal at sight, so its proof is empty.
_NO_MULTIPLIERS = Multipliers.of(np.zeros(0, object), 1)


class Tableau(Protocol):
    """A tableau is a basis with an objective. One round of Steps 5-9 works on it."""

    def can_stop_early(self) -> bool:
        """Return whether the objective is a flow that has reached zero, which needs no proof."""

    def multipliers(self) -> Any:
        """Return the duals of the current basis."""

    def criteria(self, multipliers: Any) -> Any:
        """Return the reduced costs, in whatever form `is_optimal` and `entering` take them."""

    def is_optimal(self, criteria: Any) -> bool:
        """Return whether no variable would improve the objective."""

    def entering(self, criteria: Any) -> Iterable[int]:
        """Yield one improving variable or several, each chosen after the one before has entered the basis."""

    def change_basis(self, entering: int) -> None:
        """Move the entering variable as far as the bounds allow."""


def run_steps(tableau: Tableau, monitor: Monitor) -> None:
    """Pivot until the tableau's objective is least. The monitor counts the pivots, and may raise `OutOfTime`."""
    while not tableau.can_stop_early():
        monitor.tick()
        multipliers = tableau.multipliers()  # Step 5
        criteria = tableau.criteria(multipliers)  # Step 6
        if tableau.is_optimal(criteria):  # Step 7
            return
        for entering in tableau.entering(criteria):  # Step 8
            tableau.change_basis(entering)  # Step 9
            monitor.pivots += 1
            monitor.tick()


class Engine(Protocol):
    """An engine is a simplex method over one linear program, in one kind of arithmetic.

    Its variables are the logicals and then the routes, fastest first. `first` and `end` bound a half-open span of
    them. A flow is *real* if it is more than residue.
    """

    network: Network
    columns: Columns
    monitor: Monitor
    ceiling: int  # the variable from which all routes are shut
    doubtful: bool  # whether some decision was a close call for this engine's arithmetic

    def find_plan(self) -> bool:
        """Run phase 1 (Step 2), and return whether a plan exists. If none does, `duals` is a Farkas certificate."""

    def worst_in_use(self, below: int) -> int | None:
        """Return the variable of the slowest route before `below` that carries more than its minimum, or None."""

    def shut(self, first: int, end: int) -> None:
        """Fix at zero a span that carries no real flow."""

    def raise_ceiling(self, end: int) -> None:
        """Open the routes from the ceiling up to the variable `end`, if that is higher."""

    def minimise_flow(self, first: int, end: int) -> bool:
        """Minimise the flow on a span, and return whether a real flow remains."""

    def minimise_cost(self, cost: Numbers) -> bool:
        """Minimise a cost that is given for each route, and return whether it fell."""

    def minimise_gap(self, rows: Indices) -> bool:
        """Minimise how far the sites of `rows` stay below their amounts, and return whether any still does.

        If none does, those sites are fixed at their amounts from then on.
        """

    def first_cheaper_route(self) -> int | None:
        """Return the variable of the fastest shut route that would lower the cost just minimised, or None."""

    def freeze(self) -> None:
        """Keep the objective just minimised at its optimum from here on."""

    def face(self) -> Face:
        """Return the plans that are left, after all that was frozen or shut."""

    def duals(self) -> Duals:
        """Return the duals of the objective just minimised, in the problem's units."""

    def link(self, of_cost: bool = False) -> Multipliers:
        """Return the duals of the objective just minimised as a link of a chain. `of_cost` says that it was a cost.

        In a link, the dual of a row whose logical is frozen may have either sign.
        """

    def plan(self) -> Plan:
        """Return the plan of the current basis."""

    def saved_basis(self) -> SavedBasis:
        """Return the current basis in a form that another engine can start from."""


class LevelInUse(NamedTuple):
    """A level is in use if it still carries goods once its flow is as low as it can be."""

    level: int
    above_minimums: bool  # whether it carries more than the minimums of its routes


class LevelDescent:
    """A descent goes down the levels of a feasible plan, worst first, and empties each one that it can."""

    def __init__(self, engine: Engine, accepted: int, last_settled: int | None = None) -> None:
        """Prepare to empty the levels of the engine's plan, except for the fastest `accepted` ones.

        If an earlier engine has settled some levels, `last_settled` is the fastest of them, and the descent begins
        below it. The accepted levels are opened, and so is any unsettled level that a route's minimum keeps in use.
        """
        columns = engine.columns
        self._engine = engine
        self._accepted = accepted
        self._knows_bottleneck = last_settled is not None
        self._done_level = columns.levels.count if last_settled is None else last_settled  # the fastest one dealt with
        open_levels = max(accepted, columns.slowest_forced_level(self._done_level) + 1)
        engine.raise_ceiling(columns.start_of(open_levels))
        self._done_from = min(engine.ceiling, columns.start_of(self._done_level))  # the first variable dealt with

    def next_in_use(self) -> LevelInUse | None:
        """Return the next level that cannot be emptied, with its flow minimised.

        Every level that is passed on the way is shut. The result is None once only the accepted levels are left.
        """
        engine = self._engine
        columns = engine.columns
        while True:
            worst_variable = engine.worst_in_use(self._done_from)
            forced_level = columns.slowest_forced_level(self._done_level)  # A route's minimum keeps this level in use.
            level = forced_level if worst_variable is None else max(forced_level, columns.level_of(worst_variable))
            if level < self._accepted:
                engine.shut(columns.start_of(self._accepted), self._done_from)
                return None
            first, end = columns.span(level)
            engine.shut(end, self._done_from)
            if not self._knows_bottleneck:
                engine.monitor.upper_bound = engine.network.level_ratio(columns.levels, level)
            above_minimums = engine.minimise_flow(first, end)
            if not above_minimums:
                engine.shut(first, end)
            self._done_level = level
            self._done_from = first
            if above_minimums or level == forced_level:
                self._knows_bottleneck = True
                return LevelInUse(level, above_minimums)


@dataclass
class SettledLevels:
    """This record holds the levels settled so far, with their proofs. It stays true if a solve is cut short."""

    count: int = 0
    bottleneck: int = -1  # the first level settled
    latest: int | None = None  # the last level settled
    duals: Duals | None = None  # the proof of the bottleneck
    chain: list[Multipliers] | None = None  # a link for each level, or None if no chain is wanted

    def add(self, engine: Engine, in_use: LevelInUse) -> None:
        """Record the level whose flow the engine has just minimised, and freeze the engine so that the flow stays.

        The first level recorded is the bottleneck, whose duals are kept as its proof. A level that carries only its
        routes' minimums cannot carry less, so it needs no duals and no freezing.
        """
        monitor = engine.monitor
        needs_link = self.chain is not None and in_use.above_minimums
        link = engine.link() if needs_link else _NO_MULTIPLIERS
        is_bottleneck = self.count == 0
        if is_bottleneck:
            self.duals = engine.duals() if in_use.above_minimums else Duals.zeros(engine.network.model.row_count)
            self.bottleneck = in_use.level
            monitor.lower_bound = monitor.upper_bound
        if in_use.above_minimums:
            engine.freeze()
        if self.chain is not None:
            self.chain.append(link)
        self.latest = in_use.level
        self.count += 1
        monitor.levels_settled = self.count
        if is_bottleneck:
            monitor.report()


def minimise_cost_up_to(engine: Engine, cost: Numbers, level: int) -> None:
    """Move from a feasible plan to the cheapest that uses no level above `level`. Some plan must keep to that level."""
    end = engine.columns.start_of(level + 1)
    if end < engine.ceiling:
        engine.minimise_flow(end, engine.ceiling)
        engine.shut(end, engine.ceiling)
    engine.raise_ceiling(end)
    engine.minimise_cost(cost)


def open_levels_until_cheaper(engine: Engine, cost: Numbers) -> bool:
    """Move from one efficient plan of a trade-off to the next, and return False if there is no cheaper plan.

    Only a route with a negative reduced cost can lower the cost, so the ceiling rises straight to the level of the
    fastest such route. In a degenerate plan that may still save nothing, and the ceiling then rises again.
    """
    while (variable := engine.first_cheaper_route()) is not None:
        engine.raise_ceiling(engine.columns.round_up_to_level(variable + 1))
        if engine.minimise_cost(cost):
            return True
    return False
