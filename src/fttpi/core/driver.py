"""Steps 5-9, and the lexicographic method built from them. No arithmetic happens here.

A route's cost is the unit vector of its level, so the objective is minimised one component at
a time, worst level first. After each, the variables whose reduced cost is not zero are frozen
where they stand. That leaves exactly the plans that are optimal so far, and the next level
starts from the same basis.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from fttpi.core.monitor import Monitor
from fttpi.core.standard_form import Columns, Face, SavedBasis
from fttpi.model.arrays import Indices
from fttpi.model.certificate import Multipliers
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.plan import Plan

_NO_MULTIPLIERS = Multipliers.of(np.zeros(0, object), 1)  # all that a level at its minimums needs


class Tableau(Protocol):
    """A basis and an objective: what one round of Steps 5-9 works on."""

    def at_floor(self) -> bool:
        """Whether the objective is a flow that has reached zero, which needs no proof."""

    def multipliers(self) -> Any: ...

    def criteria(self, multipliers: Any) -> Any: ...

    def is_optimal(self, criteria: Any) -> bool: ...

    def entering(self, criteria: Any) -> Iterable[int]:
        """One improving variable, or several, each chosen after the last has entered."""

    def change_basis(self, entering: int) -> None: ...


def run_steps(tableau: Tableau, monitor: Monitor) -> None:
    while not tableau.at_floor():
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
    """A simplex over one problem. Spans are half-open ranges of variables, as in `Columns`."""

    network: Network
    columns: Columns
    monitor: Monitor
    ceiling: int  # the routes from here on are shut
    doubtful: bool  # some decision was too close for this engine's arithmetic

    def find_plan(self) -> bool:
        """Step 2. False if no plan exists; `duals` then shows why."""

    def worst_in_use(self, below: int) -> int | None:
        """The slowest route before a variable that carries more than its minimum."""

    def shut(self, first: int, end: int) -> None:
        """Hold a span that carries no real flow at zero."""

    def raise_ceiling(self, end: int) -> None: ...

    def minimise_flow(self, first: int, end: int) -> bool:
        """Whether a real flow remains on the span."""

    def minimise_cost(self, cost: Numbers) -> bool:
        """Whether the cost fell."""

    def minimise_gap(self, rows: Indices) -> bool:
        """Minimise how far some sites stay below their amounts. Returns whether a gap remains, or else shuts it."""

    def first_cheaper(self) -> int | None:
        """After `minimise_cost`: the fastest shut route with a negative reduced cost."""

    def freeze(self) -> None:
        """Keep the objective just minimised at its optimum from now on."""

    def face(self) -> Face:
        """The plans that are left, after all that was frozen or shut."""

    def duals(self) -> Duals:
        """Those of the objective just minimised, in the problem's units."""

    def link(self, of_cost: bool = False) -> Multipliers:
        """The same as a link of a chain, in which those of frozen variables may have either sign."""

    def plan(self) -> Plan: ...

    def saved_basis(self) -> SavedBasis: ...


@dataclass
class Findings:
    """What is established so far. It stays true when a search is cut short."""

    settled: int = 0
    bottleneck: int = -1  # the first level settled
    latest: int | None = None  # the last
    duals: Duals | None = None  # of the bottleneck
    chain: list[Multipliers] | None = None  # for each level settled, if it is wanted


def settle_levels(engine: Engine, accepted: int, findings: Findings) -> Iterator[None]:
    """Pause after each level that is settled, down to the fastest `accepted`."""
    monitor, network = engine.monitor, engine.network
    monitor.levels_settled = findings.settled
    monitor.enter("levels")
    for level, above_minimums in levels_in_use(engine, accepted, findings.latest):
        link = engine.link() if above_minimums and findings.chain is not None else _NO_MULTIPLIERS
        if not findings.settled:
            findings.duals = engine.duals() if above_minimums else Duals.zeros(network.model.rows)
            findings.bottleneck, monitor.lower_bound = level, monitor.upper_bound
        if above_minimums:
            engine.freeze()
        if findings.chain is not None:
            findings.chain.append(link)
        findings.latest = level
        findings.settled = monitor.levels_settled = findings.settled + 1
        if findings.settled == 1:
            monitor.report()
        yield


def levels_in_use(engine: Engine, accepted: int, below: int | None = None) -> Iterator[tuple[int, bool]]:
    """From a feasible plan, empty each level that can be emptied, and pause on each that cannot.

    Yields the level, and whether it carries more than the minimums of its routes. With `below`,
    the levels from there up are already settled.
    """
    columns, bottleneck_known = engine.columns, below is not None
    below = columns.levels.count if below is None else below
    engine.raise_ceiling(columns.start_of(max(accepted, columns.worst_forced(below) + 1)))
    settled_from = min(engine.ceiling, columns.start_of(below))
    while True:
        worst, forced = engine.worst_in_use(settled_from), columns.worst_forced(below)
        level = forced if worst is None else max(forced, columns.level_of(worst))
        if level < accepted:
            break
        first, end = columns.span(level)
        engine.shut(end, settled_from)
        if not bottleneck_known:
            engine.monitor.upper_bound = engine.network.level_ratio(columns.levels, level)
        above_minimums = engine.minimise_flow(first, end)
        if not above_minimums:
            engine.shut(first, end)
        if above_minimums or level == forced:
            bottleneck_known = True
            yield level, above_minimums
        below, settled_from = level, first
    engine.shut(columns.start_of(accepted), settled_from)


def efficient_plans(engine: Engine, cost: Numbers, bottleneck: int) -> Iterator[None]:
    """From a feasible plan and the least `bottleneck` level, pause at each efficient pair of ratio and least cost."""
    columns = engine.columns
    end = columns.start_of(bottleneck + 1)
    if end < engine.ceiling:
        engine.minimise_flow(end, engine.ceiling)
        engine.shut(end, engine.ceiling)
    engine.raise_ceiling(end)
    engine.minimise_cost(cost)
    yield
    while (route := engine.first_cheaper()) is not None:
        engine.raise_ceiling(columns.whole_levels(route + 1))
        if engine.minimise_cost(cost):
            yield
