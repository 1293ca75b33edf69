"""The linear program of a region: solved once by the primal simplex, and by the dual as a search moves its bounds.

No decision rests on the simplex's tolerances. Every variable has finite bounds, so any duals give a dual bound, and
a node is dropped only on that bound, less its rounding error. With no cost, a positive bound leaves no plan.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fttpi.checking.duality import DualBound
from fttpi.core.driver import run_steps
from fttpi.core.floating.dual import DualSimplex
from fttpi.core.floating.lp import FloatLP
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.starts.crash import from_flows
from fttpi.core.floating.tolerances import Trouble
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, sum_by
from fttpi.model.linear import LinearProgram
from fttpi.model.loads import Loads
from fttpi.model.rows import SideRows
from fttpi.model.tolerances import CLEAR_OF_A_STEP
from fttpi.search.counting import SourceCounts
from fttpi.search.region import Objective, Region

_SUM_ERROR = 1e-14  # of the sizes of a bound's terms
_STRAY = 1e-11  # of the largest amount: a miss of the constraints that is only rounding
_NODE_STRAY = 1e-9  # a node's optimum only guides the search, and a smaller miss would be hard to prove
_PAST_CUTOFF = 1e-9  # of the largest cost times the largest amount; the dual simplex stops this far past the cutoff


class Point(NamedTuple):
    """An optimum of the relaxation."""

    amounts: Floats  # on `Relaxation.routes`
    value: float


class Pruned(NamedTuple):
    """A dual bound shows that there is no plan, or none within the cutoff."""

    spare: float  # how far the bound could fall and still show that
    rates: Floats  # by variable of `Domains`: what it falls by for each unit that a bound moves down


class Relaxation:
    """`root` is its optimum on the whole region, or None if it has no plan. `bound` is a dual bound on that value."""

    def __init__(
        self, loads: Loads, region: Region, objective: Objective, cuts: list[SideRows], near: Floats, monitor: Monitor
    ) -> None:
        """`near` has an amount for each of the network's routes, and suggests the first basis."""
        network, self._monitor, self.region = loads.relaxation, monitor, region
        self._counts = SourceCounts(loads, region) if loads.limits_sources.any() else None
        model = _model(loads, region, [*cuts, *([loads.eased(self._counts.rows)] if self._counts else [])])
        program = ScaledProgram(model, network.levels, monitor)
        self.routes, first, self._unit = program.columns.routes, program.size, program.unit
        self._program = program = self._counts.with_twins(program, model.spans[-1]) if self._counts else program
        self._own, twins = slice(first, first + len(self.routes)), program.columns.count - first - len(self.routes)
        self._least, self._costs = region.least[self.routes], objective.cost[self.routes]
        self._cost_unit = float(np.abs(self._costs).max(initial=0.0)) or 1.0
        self._cost = np.concatenate((np.zeros(first), self._costs, self._costs[:twins])) / self._cost_unit
        self._on_minimums = float(objective.cost @ region.least)
        self._stray = max(_STRAY, network.most_residue / self._unit * (network.coarsest_rounding > _STRAY))
        self._site_rows = np.r_[program.sources.rows, program.destinations.rows]
        self._sites = slice(len(region.most), len(region.most) + len(self._site_rows))
        self._rates = np.zeros(self._sites.stop + (int(loads.pair[-1]) + 1 if self._counts else 0))
        headroom = (region.most[self.routes] - self._least) / self._unit
        reach = np.abs(program.entries[:, self._own]) * headroom
        widest = np.abs(program.rhs) + sum_by(program.rows[:, self._own].ravel(), reach.ravel(), first)
        self._upper = np.concatenate((np.minimum(program.upper[:first], widest), headroom, np.zeros(twins)))
        flows = np.clip((near[self.routes] - self._least) / self._unit, 0, headroom)
        self._lp = FloatLP(network, program, from_flows(program, flows, program.columns.count), monitor)
        self.root, self.bound = self._solve_root()
        self.root_reduced_costs = self._rates[self.routes]

    @property
    def entries(self) -> int:
        return int(self._program.entries.size)

    def solve(self, least: Floats, most: Floats, cutoff: float) -> Point | Pruned:
        """Within bounds on the variables of `Domains`. Raises `Trouble` if floats cannot tell."""
        dual, (lower, upper) = self._dual, self._scaled(least, most)
        scaled_cutoff = (cutoff - self._on_minimums) / (self._unit * self._cost_unit) + _PAST_CUTOFF
        dual.set_bounds(lower, upper, scaled_cutoff)
        run_steps(dual, self._monitor)
        if found := self._reading(lower, upper, cutoff, is_optimal=dual.objective <= scaled_cutoff):
            return found
        # The perturbation or drift hid the proof. Go on with the true cost, from fresh factors.
        dual.aim_at(self._cost, perturbed=dual.farkas is not None)
        dual.set_bounds(lower, upper)
        dual.refresh()
        run_steps(dual, self._monitor)
        found = self._reading(lower, upper, cutoff, is_optimal=True)
        if found is None and dual.farkas is not None:
            raise Trouble("a dead end has no proof")
        found = found or self._point(dual.point())
        dual.aim_at(self._cost, perturbed=True)
        return found

    def on_all_routes(self, amounts: Floats) -> Floats:
        everywhere = self.region.least.copy()
        everywhere[self.routes] = amounts
        return everywhere

    def within_cutoff(self, cutoff: float, loads: Loads) -> Region:
        """The region, less the amounts that the root's reduced costs would take beyond the cutoff."""
        routes, rates = self.routes, self.root_reduced_costs
        least, most = self.region.least.copy(), self.region.most.copy()
        sizes, width = loads.size[routes], most[routes] - least[routes]
        reach = np.divide(cutoff - self.bound, np.abs(rates), out=np.full(len(routes), np.inf), where=rates != 0)
        is_cut = (sizes > 0) & (reach < width)
        reach = np.floor(reach[is_cut] / sizes[is_cut] + CLEAR_OF_A_STEP) * sizes[is_cut]
        routes, is_dear = routes[is_cut], rates[is_cut] > 0
        most[routes[is_dear]] = np.minimum(most[routes], least[routes] + reach)[is_dear]
        least[routes[~is_dear]] = np.maximum(least[routes], most[routes] - reach)[~is_dear]
        return replace(self.region, least=least, most=most)

    def blend_duals(self) -> Floats:
        """For each route, the size of the root's duals on its destination's blends."""
        program, duals = self._program, np.abs(self._lp.simplex.duals)
        rows = program.rows[program.blend_layers.start : program.blend_layers.stop, self._own]
        return np.asarray(duals.take(rows).sum(0))

    @cached_property
    def _dual(self) -> DualSimplex:
        dual = self._lp.dual_simplex(max(self._stray, _NODE_STRAY))
        dual.aim_at(self._cost, perturbed=True)
        return dual

    def _solve_root(self) -> tuple[Point | None, float]:
        lp, lower = self._lp, np.zeros(len(self._upper))
        if self._counts:
            self._counts.switch(self._rates[self._sites.stop :], lower, self._upper)
        if (infeasibility := lp.find_feasible()) > self._stray:
            if not self._dual_bound(lp.simplex.duals, None, lower, self._upper) > 0:
                raise Trouble("a dead end has no proof")
            return None, math.inf
        if infeasibility:
            lp.simplex.absorb_excess()
        lp.minimise(self._cost)
        return self._point(lp.simplex.all_values()), self._dual_bound(lp.simplex.duals, self._cost, lower, self._upper)

    def _scaled(self, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        """A site's logical is how far it stays below its most."""
        rows, site_most = self._site_rows, self.region.rows.most[: len(self._site_rows)]
        lower, upper = np.zeros(len(self._upper)), self._upper.copy()
        lower[self._own] = (least.take(self.routes) - self._least) / self._unit
        upper[self._own] = (most.take(self.routes) - self._least) / self._unit
        lower[rows] = (site_most - most[self._sites]) / self._unit
        upper[rows] = np.minimum((site_most - least[self._sites]) / self._unit, upper[rows])
        if self._counts:
            self._counts.switch(least[self._sites.stop :], lower, upper)
        return lower, upper

    def _reading(self, lower: Floats, upper: Floats, cutoff: float, is_optimal: bool) -> Point | Pruned | None:
        """What the dual simplex has found, if that holds up."""
        dual = self._dual
        if dual.farkas is not None:
            spare = self._dual_bound(dual.farkas, None, lower, upper)
        elif is_optimal and (point := self._point(dual.point())).value <= cutoff:
            return point
        else:
            spare = self._dual_bound(dual.duals(self._cost), self._cost, lower, upper) - cutoff
        return Pruned(spare, self._rates) if spare > 0 else None

    def _point(self, values: Floats) -> Point:
        beyond_minimums = self._of_routes(values[self._program.size :]) * self._unit
        return Point(self._least + beyond_minimums, self._on_minimums + float(self._costs @ beyond_minimums))

    def _dual_bound(self, duals: Floats, cost: Floats | None, lower: Floats, upper: Floats) -> float:
        """On the cost, or on 0. It leaves its rates in `_rates`."""
        program, first = self._program, self._program.size
        reduced_costs = (0 if cost is None else cost[first:]) - program.weights(duals, first, program.columns.count)
        rows, routes = (program.rhs - upper[:first], program.rhs - lower[:first]), (lower[first:], upper[first:])
        bound = DualBound(duals, rows, reduced_costs, routes).safely(
            np.abs(duals) @ (np.abs(program.rhs) + 1), _SUM_ERROR
        )
        offset, cost_unit = (0.0, 1.0) if cost is None else (self._on_minimums, self._cost_unit)
        self._rates[self.routes] = self._of_routes(reduced_costs) * cost_unit
        self._rates[self._sites] = duals.take(self._site_rows) * cost_unit
        if self._counts:
            self._rates[self._sites.stop :] = self._counts.rates(duals) * self._unit * cost_unit
        return offset + bound * self._unit * cost_unit

    def _of_routes(self, by_column: Floats) -> Floats:
        return self._counts.of_routes(by_column) if self._counts else by_column


def _model(loads: Loads, region: Region, more_rows: list[SideRows]) -> LinearProgram:
    """Rows are eased for the sake of whole loads. Continuous amounts would use up that room, and so seem to beat a
    plan that they only tie with. So where there are any, the sums that earlier objectives hold are not eased.
    """
    model = region.model(loads)
    held = model.side_rows[len(loads.eased_rows) :]
    rules = model.side_rows[: len(loads.eased_rows)]
    rules = tuple(map(loads.eased, rules)) if loads.size.any() else rules
    held = tuple(map(loads.eased, held)) if loads.all_whole else held
    return replace(model, side_rows=(*rules, *held, *more_rows))
