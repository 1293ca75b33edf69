"""This module holds a linear program in floats that can be solved again and again, each time from its last basis.

A caller sets bounds, finds a feasible point, minimises an objective, and reads the result in the problem's own units
and order. To add rows, it builds another program and starts that from this one's `saved_basis`.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.driver import run_steps
from fttpi.core.floating.basis import first_basis, in_quickest_form
from fttpi.core.floating.dual import DualSimplex
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.simplex import FloatSimplex
from fttpi.core.floating.starts.crash import CrashBasis
from fttpi.core.floating.tolerances import FAINT_DUAL, NO_FLOW
from fttpi.core.monitor import Monitor
from fttpi.core.residue import least_duals
from fttpi.core.standard_form import SavedBasis, Variables
from fttpi.model.arrays import Floats, Indices
from fttpi.model.certificate import Multipliers
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.numbers import without_rounding_noise
from fttpi.model.plan import Plan
from fttpi.model.tolerances import INPUT_ROUNDINGS

# Phase 1 first tries so many of a start's runners-up, and each further round tries more by this factor.
_FIRST_RUNNERS_UP = 8
_RUNNERS_UP_GROWTH = 3


class FloatLP:
    """This class is a scaled program together with the primal simplex that holds its basis.

    Bounds, costs and objective values are in the scaled program's units, and their arrays go by its variables.
    """

    def __init__(self, network: Network, program: ScaledProgram, start: CrashBasis, monitor: Monitor) -> None:
        """Build a basis from the guess in `start`. If that comes with a plan, cross over from the plan to a vertex."""
        self.program = program
        self._network = network
        self._monitor = monitor
        monitor.tick()
        basis = first_basis(program, start)
        self.simplex = FloatSimplex(program, basis, start.full, start.end, start.patience)
        self._runners_up = start.runners_up
        if start.amounts is not None:
            self.simplex.crossover(start.basic[: start.preferred_count], start.amounts, monitor)

    def set_bounds(self, capacity: Floats, floor: Floats | None = None) -> None:
        """Give every variable a new `capacity`. With a `floor`, a variable and its capacity are measured from that."""
        self.simplex.set_bounds(capacity, floor)

    def find_feasible(self) -> float:
        """Run phase 1, and return the infeasibility that is left.

        The first call begins with the start's runners-up, if it has any: the variables that it nearly made basic.
        """
        if self._runners_up is not None:
            self._run_phase_one_nearby(self._runners_up)
            self._runners_up = None
        self.simplex.set_phase_1_objective()
        run_steps(self.simplex, self._monitor)
        return self.simplex.objective

    def minimise_flow(self, first: int, end: int, only: Indices | None = None) -> float:
        """Minimise the sum of the variables in a span, or of `only` some of them, and return that sum."""
        self.simplex.set_flow_objective(first, end, only)
        run_steps(self.simplex, self._monitor)
        return self.simplex.objective

    def minimise(self, cost: Floats) -> None:
        """Pivot from a feasible basis to the least `cost . x`. `cost` has an entry for each variable."""
        self.simplex.set_cost_objective(cost)
        run_steps(self.simplex, self._monitor)

    def polish(self) -> float:
        """Rid the values of drift, minimise the last objective again from there, and return its value."""
        self.simplex.refine()
        run_steps(self.simplex, self._monitor)
        return self.simplex.objective

    def dual_simplex(self, tolerance: float) -> DualSimplex:
        """Hand the basis to a dual simplex, for many solves that differ in their bounds. This object is then stale."""
        basis = in_quickest_form(self.program, self.simplex.basis, pivots=np.inf)
        return DualSimplex(self.program, basis, self.simplex.at_capacity(), tolerance)

    def plan(self) -> Plan:
        """Return the current basis as a plan in the problem's units, with the routes' minimums added back.

        A flow that is only residue is dropped, and the other amounts are rid of rounding noise.
        """
        simplex, program = self.simplex, self.program
        model = program.model
        full = simplex.at_capacity()
        variables = np.concatenate((simplex.basis.variables, full))
        values = np.concatenate((simplex.values, simplex.capacity[full]))
        values = np.minimum(values, simplex.capacity[variables])

        is_route = variables >= program.row_count
        columns = variables[is_route] - program.row_count
        flows = values[is_route]
        residue = np.maximum(NO_FLOW, INPUT_ROUNDINGS * self._network.amounts.rounding * program.room[columns])
        is_real = flows > residue
        routes = program.columns.routes[columns[is_real]]
        amounts = flows[is_real] * program.unit + model.minimum_on(routes)
        amounts = without_rounding_noise(amounts, model.room(model.routes.select(routes)))

        if len(model.routes_with_minimum):  # A route whose variable is zero still carries its minimum.
            at_minimum = np.setdiff1d(model.routes_with_minimum, routes)
            routes = np.append(routes, at_minimum)
            amounts = np.append(amounts, model.minimum_on(at_minimum))
        return Plan.on(model.routes, routes, amounts)

    def duals(self) -> Duals:
        """Return the last objective's duals for the model's rows, rid of noise and of wrong signs due to noise."""
        program = self.program
        # A logical with no upper bound must not have a negative reduced cost, so its dual is at most its cost.
        is_unbounded = program.upper[: program.row_count] == np.inf
        highest = np.where(is_unbounded, self.simplex.logical_costs(), np.inf)
        duals = np.minimum(self._duals_without_noise(), highest)
        return Duals(least_duals(self._network, self._by_model_row(duals)))

    def link(self, unit: float) -> Multipliers:
        """Return the last objective's duals as a link of a chain, with no sign corrected.

        `unit` is what the objective's costs were divided by.
        """
        return Multipliers.of(self._by_model_row(self._duals_without_noise() * unit))

    def saved_basis(self) -> SavedBasis:
        """Return the current basis in terms of the model's rows and routes, for another program to start from."""
        program = self.program
        basic = program.rows_and_routes_of(self.simplex.basis.variables)
        full = program.rows_and_routes_of(self.simplex.at_capacity())
        # The scaled program leaves out the rows that never bind. Their logicals count as basic.
        left_out = np.setdiff1d(np.arange(program.model.row_count), program.model_row)
        return SavedBasis(Variables(np.union1d(basic.rows, left_out), basic.routes), full)

    def _run_phase_one_nearby(self, runners_up: Indices) -> None:
        """Run phase 1 with only the basic variables and a few `runners_up`, then with more, until it is feasible.

        The runners-up are the variables that the start nearly made basic, likeliest first. Given all the variables at
        once, phase 1 would wander far from a good start.
        """
        simplex = self.simplex
        may_enter = np.zeros(self.program.columns.count, bool)
        may_enter[simplex.basis.variables] = True
        count = _FIRST_RUNNERS_UP
        while count < _RUNNERS_UP_GROWTH * len(runners_up) and simplex.excess().any():
            may_enter[runners_up[:count]] = True
            simplex.price_only(may_enter)
            simplex.set_phase_1_objective()
            run_steps(simplex, self._monitor)
            count *= _RUNNERS_UP_GROWTH
        simplex.price_only(variables=None)

    def _duals_without_noise(self) -> Floats:
        """Return the simplex's duals, with 0 for those that are far below its tolerance on reduced costs."""
        duals = self.simplex.duals
        return np.asarray(duals * (np.abs(duals) > FAINT_DUAL * self.simplex.tolerance))

    def _by_model_row(self, duals: Floats) -> Floats:
        """Return the duals of the scaled program's rows as those of the model's. A row that was left out gets 0."""
        by_row = np.zeros(self.program.model.row_count)
        by_row[self.program.model_row] = duals / self.program.row_scale
        return by_row
