"""A linear program in floats that is solved again and again, each time from the basis that it holds.

Set bounds, find a feasible point, minimise an objective, and read the result in the problem's own units and order.
To add rows, build another from this one's `saved_basis`.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.driver import run_steps
from fttpi.core.floating.basis import first_basis, for_pivots
from fttpi.core.floating.dual import DualSimplex
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.simplex import Simplex
from fttpi.core.floating.starts.crash import CrashBasis
from fttpi.core.floating.tolerances import FAINT_DUAL, NO_FLOW
from fttpi.core.monitor import Monitor
from fttpi.core.residue import least_duals
from fttpi.core.standard_form import SavedBasis, Variables
from fttpi.model.arrays import Floats, Indices
from fttpi.model.certificate import Multipliers
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.numbers import tidied
from fttpi.model.plan import Plan
from fttpi.model.tolerances import ROUNDINGS

_FIRST_NEARBY, _NEARBY_GROWTH = 8, 3  # runners-up that phase 1 tries at first, and the factor from round to round


class FloatLP:
    """Bounds, costs and objective values are in the scaled program's units, and go by its variables."""

    def __init__(self, network: Network, program: ScaledProgram, start: CrashBasis, monitor: Monitor) -> None:
        self.program, self._network, self._monitor = program, network, monitor
        monitor.tick()
        basis = first_basis(program, start)
        self.simplex = Simplex(program, basis, start.full, start.end, start.patience)
        self._runners_up = start.runners_up
        if start.amounts is not None:
            self.simplex.crossover(start.basic[: start.sure], start.amounts, monitor)

    def set_bounds(self, capacity: Floats, floor: Floats | None = None) -> None:
        self.simplex.set_bounds(capacity, floor)

    def find_feasible(self) -> float:
        """Phase 1. Returns the infeasibility that is left."""
        if self._runners_up is not None:
            self._seek_nearby(self._runners_up)
            self._runners_up = None
        self.simplex.aim_at_plan()
        run_steps(self.simplex, self._monitor)
        return self.simplex.objective

    def minimise_flow(self, first: int, end: int, only: Indices | None = None) -> float:
        self.simplex.aim_at_flow(first, end, only)
        run_steps(self.simplex, self._monitor)
        return self.simplex.objective

    def minimise(self, cost: Floats) -> None:
        self.simplex.aim_at_cost(cost)
        run_steps(self.simplex, self._monitor)

    def polish(self) -> float:
        """The last objective again, from values that are rid of drift."""
        self.simplex.refine()
        run_steps(self.simplex, self._monitor)
        return self.simplex.objective

    def dual_simplex(self, tolerance: float) -> DualSimplex:
        """Hand the basis over, for many solves that differ in their bounds. The primal simplex is then out of date."""
        basis = for_pivots(self.program, self.simplex.basis, np.inf)
        return DualSimplex(self.program, basis, self.simplex.at_capacity(), tolerance)

    def plan(self) -> Plan:
        simplex, program, model = self.simplex, self.program, self.program.model
        full = simplex.at_capacity()
        variables = np.concatenate((simplex.basis.variables, full))
        flows = np.minimum(np.concatenate((simplex.values, simplex.capacity[full])), simplex.capacity[variables])
        is_route = variables >= program.size
        columns, flows = variables[is_route] - program.size, flows[is_route]
        is_real = flows > np.maximum(NO_FLOW, ROUNDINGS * self._network.amounts.rounding * program.room[columns])
        routes = program.columns.routes[columns[is_real]]
        amounts = flows[is_real] * program.unit + model.minimum_on(routes)
        amounts = tidied(amounts, model.room(model.routes.select(routes)))
        if len(model.forced):
            at_minimum = np.setdiff1d(model.forced, routes)
            routes, amounts = np.append(routes, at_minimum), np.append(amounts, model.minimum_on(at_minimum))
        return Plan.on(model.routes, routes, amounts)

    def duals(self) -> Duals:
        """The last ones, rid of noise and of any wrong sign that noise gave them."""
        program = self.program
        highest = np.where(program.upper[: program.size] == np.inf, self.simplex.logical_costs(), np.inf)
        return Duals(least_duals(self._network, self._by_model_row(np.minimum(self._clear_duals(), highest))))

    def link(self, unit: float) -> Multipliers:
        """The same, with their signs as they are. `unit` is what the objective was divided by."""
        return Multipliers.of(self._by_model_row(self._clear_duals() * unit))

    def saved_basis(self) -> SavedBasis:
        program = self.program
        basic = program.named(self.simplex.basis.variables)
        left_out = np.setdiff1d(np.arange(program.model.rows), program.model_row)  # rows that never bind
        full = program.named(self.simplex.at_capacity())
        return SavedBasis(Variables(np.union1d(basic.rows, left_out), basic.routes), full)

    def _seek_nearby(self, runners_up: Indices) -> None:
        """Phase 1 on a few variables, then a few more. Given all at once it strays far from a good start."""
        simplex, count = self.simplex, _FIRST_NEARBY
        nearby = np.zeros(self.program.columns.count, bool)
        nearby[simplex.basis.variables] = True
        while count < _NEARBY_GROWTH * len(runners_up) and simplex.excess().any():
            nearby[runners_up[:count]] = True
            simplex.price_only(nearby)
            simplex.aim_at_plan()
            run_steps(self.simplex, self._monitor)
            count *= _NEARBY_GROWTH
        simplex.price_only(None)

    def _clear_duals(self) -> Floats:
        duals = self.simplex.duals
        return np.asarray(duals * (np.abs(duals) > FAINT_DUAL * self.simplex.tolerance))

    def _by_model_row(self, duals: Floats) -> Floats:
        by_row = np.zeros(self.program.model.rows)
        by_row[self.program.model_row] = duals / self.program.row_scale
        return by_row
