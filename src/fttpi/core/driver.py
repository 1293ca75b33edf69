"""Steps 5-9, and the lexicographic method built from them. No arithmetic happens here.

A route's cost is the unit vector of its level, so the objective is minimised one component at
a time, worst level first. After each, the variables whose criterion is not zero are frozen
where they stand. That leaves exactly the plans that are optimal so far, and the next level
starts from the same basis.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from fttpi.core.columns import Columns
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats
from fttpi.model.certificate import Certificate
from fttpi.model.network import Data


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

    data: Data
    columns: Columns
    monitor: Monitor
    ceiling: int  # the routes from here on are shut

    def find_plan(self) -> bool:
        """Step 2. False if no plan exists; `certificate` then shows why."""

    def worst_in_use(self, below: int) -> int | None: ...

    def shut(self, first: int, end: int) -> None:
        """Hold a span that carries no real flow at zero."""

    def raise_ceiling(self, end: int) -> None: ...

    def minimise_flow(self, first: int, end: int) -> bool:
        """Whether a real flow remains on the span."""

    def minimise_cost(self) -> bool:
        """Whether the cost fell."""

    def minimise_shortfall(self) -> float:
        """For an engine built on a `Scope`: how much of its sites' amounts cannot move."""

    def first_cheaper(self) -> int | None:
        """After `minimise_cost`: the fastest shut route with an improving criterion."""

    def freeze(self) -> None:
        """Keep the objective just minimised at its optimum from now on."""

    def certificate(self) -> Certificate:
        """The multipliers of the objective just minimised, in the problem's units."""

    def plan(self) -> Floats: ...


@dataclass
class Standing:
    """What is established so far. It stays true when a search is cut short."""

    settled: int = 0
    certificate: Certificate | None = None


def solve_levels(engine: Engine, wanted: int | None, standing: Standing) -> None:
    """Settle `wanted` levels, or all, then break the remaining ties by cost."""
    monitor = engine.monitor
    monitor.levels_settled = 0
    monitor.enter("levels")
    for _ in levels_in_use(engine):
        if not standing.settled:
            standing.certificate = engine.certificate()
            monitor.lower_bound = monitor.upper_bound
        engine.freeze()
        standing.settled = monitor.levels_settled = standing.settled + 1
        if standing.settled == 1:
            monitor.report()
        if standing.settled == wanted:
            break
    if engine.data.cost is not None:
        monitor.enter("cost")
        engine.minimise_cost()


def levels_in_use(engine: Engine) -> Iterator[None]:
    """From a feasible plan, empty each level that can be emptied, and pause on each that cannot."""
    below, bottleneck_known = engine.ceiling, False
    while (worst := engine.worst_in_use(below)) is not None:
        first, end = engine.columns.level_span(worst)
        engine.shut(end, below)
        if not bottleneck_known:
            engine.monitor.upper_bound = engine.data.ratio(engine.columns.route(worst))
        if engine.minimise_flow(first, end):
            bottleneck_known = True
            yield
        else:
            engine.shut(first, end)
        below = first


def efficient_plans(engine: Engine) -> Iterator[None]:
    """From a feasible plan, pause at each efficient pair of bottleneck ratio and least cost."""
    next(levels_in_use(engine), None)
    engine.minimise_cost()
    yield
    while (route := engine.first_cheaper()) is not None:
        engine.raise_ceiling(engine.columns.level_span(route)[1])
        if engine.minimise_cost():
            yield
