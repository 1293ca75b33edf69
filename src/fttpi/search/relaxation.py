"""This module solves a region's linear relaxation: at the root by the primal simplex, and at each node by the dual.

No node is pruned on the simplex's word. Every variable has finite bounds, so by weak duality any duals y give

    cost . x  >=  sum of y * (a row's least or most)  +  sum of reduced cost * (a route's least or most),

taking the least where the factor is positive, and otherwise the most (`checking/duality.py`). A node is pruned only if
this dual bound, less its rounding error, is above the cutoff. With a cost of 0, a positive bound is a Farkas
certificate that the node has no plan. The factors are kept, since they tell conflict analysis which bounds the proof
uses, and at the root they allow reduced-cost fixing.

The simplex works on a scaled program. Its columns are a logical for each row, then each route's amount above the
region's least, and then, under `max_sources`, a twin of each route (`counting.py`).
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
from fttpi.core.floating.tolerances import FloatFailure
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, sum_by
from fttpi.model.linear import LinearProgram
from fttpi.model.loads import Loads
from fttpi.model.rows import SideRows
from fttpi.model.tolerances import STEP_MARGIN
from fttpi.search.counting import SourceCounts
from fttpi.search.region import Objective, Region
from fttpi.search.tolerances import DUAL_BOUND_ERROR, NODE_FEASIBILITY, PAST_CUTOFF, ROOT_FEASIBILITY


class RelaxedOptimum(NamedTuple):
    """This is an optimal plan of the relaxation, which may be fractional, and its value."""

    amounts: Floats  # on `Relaxation.routes`
    value: float


class Pruned(NamedTuple):
    """A dual bound shows that a node has no plan, or none within the cutoff.

    `rates` has that bound's factor on each variable of `Domains`: the routes, the sites and the pairs. A positive
    factor multiplies the variable's least, and a negative one its most. The next solve overwrites the array.
    """

    margin: float  # how far the bound could fall and still prune the node
    rates: Floats


class Relaxation:
    """This is the linear relaxation of a region, with some cuts. Building it solves the root.

    Attributes:
        routes: The network's routes that have a column.
        root: The optimum on the whole region, or None if there is no plan.
        bound: A dual bound on the root's value; inf if there is no plan.
        root_reduced_costs: The reduced cost of each of `routes` at the root.
    """

    def __init__(
        self, loads: Loads, region: Region, objective: Objective, cuts: list[SideRows], start: Floats, monitor: Monitor
    ) -> None:
        """Build a region's linear program with the `cuts`, and solve it.

        The simplex begins at a crash basis for the plan `start`, which has an amount for each of the network's routes.
        The program is scaled, and its columns are the logicals, each route's amount above its least, and any twins.
        """
        network = loads.rounded_network
        self.region = region
        self._loads = loads
        self._monitor = monitor

        self._source_counts = SourceCounts(loads, region) if loads.limits_sources.any() else None
        count_rows = [loads.eased(self._source_counts.rows)] if self._source_counts else []
        model = _eased_model(loads, region, [*cuts, *count_rows])
        program = ScaledProgram(model, network.levels, monitor)
        self.routes = program.columns.routes
        if self._source_counts:
            program = self._source_counts.with_twins(program, count_rows=model.spans[-1])
        self._program = program
        self._unit = program.unit
        self._route_columns = slice(program.row_count, program.row_count + len(self.routes))
        self._site_rows = np.r_[program.sources.rows, program.destinations.rows]
        self._least = region.least[self.routes]
        twin_count = program.columns.count - self._route_columns.stop  # one for each route, or none at all

        self._route_costs = objective.cost[self.routes]
        self._cost_unit = float(np.abs(self._route_costs).max(initial=0.0)) or 1.0
        costs_by_column = (np.zeros(program.row_count), self._route_costs, self._route_costs[:twin_count])
        self._scaled_cost = np.concatenate(costs_by_column) / self._cost_unit
        self._cost_of_least = float(objective.cost @ region.least)

        # The variables of `Domains` are the network's routes, the sites, and then the pairs.
        first_pair = len(region.most) + len(self._site_rows)
        self._site_variables = slice(len(region.most), first_pair)
        self._pair_variables = slice(first_pair, None)
        self._rates = np.zeros(first_pair + (loads.pair_count if self._source_counts else 0))

        self._feasibility_tolerance = ROOT_FEASIBILITY
        if network.coarsest_rounding > ROOT_FEASIBILITY:  # Input in a narrow type, such as float32, may miss by more.
            self._feasibility_tolerance = max(ROOT_FEASIBILITY, network.most_residue / self._unit)

        headroom = (region.most[self.routes] - self._least) / self._unit
        self._root_upper = np.concatenate((self._most_of_logicals(headroom), headroom, np.zeros(twin_count)))
        flows = np.clip((start[self.routes] - self._least) / self._unit, 0, headroom)
        self._lp = FloatLP(network, program, from_flows(program, flows, program.columns.count), monitor)
        self.root, self.bound = self._solve_root()
        self.root_reduced_costs = self._rates[self.routes]

    @property
    def entry_count(self) -> int:
        """Return the number of entries in the matrix, which the work of a pivot grows with."""
        return int(self._program.entries.size)

    def solve(self, least: Floats, most: Floats, cutoff: float) -> RelaxedOptimum | Pruned:
        """Return a node's optimum, or a proof that the node has no plan with a value within `cutoff`.

        `least` and `most` are the node's bounds on the variables of `Domains`: the routes, the sites and the pairs.

        Raises:
            FloatFailure: if the simplex finds no plan, and its duals do not prove that.
        """
        simplex = self._dual_simplex
        lower, upper = self._column_bounds(least, most)
        scaled_cutoff = (cutoff - self._cost_of_least) / (self._unit * self._cost_unit) + PAST_CUTOFF
        simplex.set_bounds(lower, upper, scaled_cutoff)
        run_steps(simplex, self._monitor)
        outcome = self._confirmed_outcome(lower, upper, cutoff, is_optimal=simplex.objective <= scaled_cutoff)
        if outcome is not None:
            return outcome

        # Drift, or the perturbation of the cost, hid the proof. So go on from fresh factors and with no cutoff. The
        # true cost is used unless the node seemed infeasible, where the cost plays no part.
        simplex.set_cost_objective(self._scaled_cost, perturbed=simplex.farkas is not None)
        simplex.set_bounds(lower, upper)
        simplex.refresh()
        run_steps(simplex, self._monitor)
        outcome = self._confirmed_outcome(lower, upper, cutoff, is_optimal=True)
        if outcome is None:
            if simplex.farkas is not None:
                raise FloatFailure("a dead end has no proof")
            outcome = self._optimum_at(simplex.point())  # It is beyond the cutoff by too little to prove.
        simplex.set_cost_objective(self._scaled_cost, perturbed=True)
        return outcome

    def on_all_routes(self, amounts: Floats) -> Floats:
        """Extend amounts on `routes` to all the network's routes. A route with no column carries its least."""
        all_amounts = self.region.least.copy()
        all_amounts[self.routes] = amounts
        return all_amounts

    def region_within_cutoff(self, cutoff: float) -> Region:
        """Return the region after reduced-cost fixing, which loses no plan whose value is within `cutoff`.

        A route with the reduced cost d raises the root's bound by |d| for each unit that it moves from the bound that d
        favours. So it can move at most `(cutoff - bound) / |d|`, which is rounded down to whole loads. Continuous
        routes are left as they are.
        """
        least, most = self.region.least.copy(), self.region.most.copy()
        reduced_costs = self.root_reduced_costs
        sizes = self._loads.size[self.routes]
        farthest = np.full(len(self.routes), np.inf)
        np.divide(cutoff - self.bound, np.abs(reduced_costs), out=farthest, where=reduced_costs != 0)
        is_narrowed = (sizes > 0) & (farthest < most[self.routes] - least[self.routes])

        routes, sizes = self.routes[is_narrowed], sizes[is_narrowed]
        farthest = np.floor(farthest[is_narrowed] / sizes + STEP_MARGIN) * sizes
        favours_least = reduced_costs[is_narrowed] > 0
        most[routes[favours_least]] = np.minimum(most[routes], least[routes] + farthest)[favours_least]
        least[routes[~favours_least]] = np.maximum(least[routes], most[routes] - farthest)[~favours_least]
        return replace(self.region, least=least, most=most)

    def blend_dual_sizes(self) -> Floats:
        """Return, for each of `routes`, the summed sizes of the root's duals on its destination's `BlendRows`.

        Those rows are the destination's impurity limits, its cuts and its count of sources.
        """
        layers = self._program.blend_layers
        blend_rows = self._program.rows[layers.start : layers.stop, self._route_columns]
        return np.asarray(np.abs(self._lp.simplex.duals).take(blend_rows).sum(axis=0))

    @cached_property
    def _dual_simplex(self) -> DualSimplex:
        """Return the dual simplex, which takes over the root's basis when the first node is solved."""
        simplex = self._lp.dual_simplex(max(self._feasibility_tolerance, NODE_FEASIBILITY))
        simplex.set_cost_objective(self._scaled_cost, perturbed=True)
        return simplex

    def _most_of_logicals(self, headroom: Floats) -> Floats:
        """Return a finite upper bound on each row's logical, given the scaled `headroom` of each route.

        The dual simplex and the dual bound both need one. No logical can exceed the summed sizes of its row's terms.
        """
        program = self._program
        term_sizes = np.abs(program.entries[:, self._route_columns]) * headroom
        term_rows = program.rows[:, self._route_columns]
        row_sizes = np.abs(program.rhs) + sum_by(term_rows.ravel(), term_sizes.ravel(), program.row_count)
        return np.asarray(np.minimum(program.upper[: program.row_count], row_sizes))

    def _solve_root(self) -> tuple[RelaxedOptimum | None, float]:
        """Solve the root by the two-phase primal simplex, and return its optimum and its dual bound.

        They are None and inf if there is no plan.

        Raises:
            FloatFailure: if phase 1 finds no plan, and its duals do not prove that.
        """
        lp = self._lp
        lower = np.zeros(len(self._root_upper))
        upper = self._root_upper
        if self._source_counts:
            # No pair is on at the root, so this leaves each route its own bounds, and fixes its twin at zero.
            no_pair_on = np.zeros(self._loads.pair_count)
            self._source_counts.switch_on(no_pair_on, lower, upper)
        infeasibility = lp.find_feasible()
        if infeasibility > self._feasibility_tolerance:
            if self._dual_bound(lp.simplex.duals, scaled_cost=None, lower=lower, upper=upper) > 0:
                return None, math.inf
            raise FloatFailure("a dead end has no proof")
        if infeasibility:  # What is left is mere rounding, which phase 2 must start without.
            lp.simplex.absorb_excess()
        lp.minimise(self._scaled_cost)
        optimum = self._optimum_at(lp.simplex.all_values())
        return optimum, self._dual_bound(lp.simplex.duals, self._scaled_cost, lower, upper)

    def _column_bounds(self, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        """Turn bounds on the routes, sites and pairs of `Domains` into the scaled columns' lower and upper bounds.

        A route's column is its amount above the region's least, `_least`, in multiples of `_unit`.
        """
        lower = np.zeros(len(self._root_upper))
        upper = self._root_upper.copy()
        lower[self._route_columns] = (least.take(self.routes) - self._least) / self._unit
        upper[self._route_columns] = (most.take(self.routes) - self._least) / self._unit

        # A site's logical is how far the site stays below the region's most, so its bounds are the other way round.
        logicals = self._site_rows
        region_most = self.region.rows.most[: len(logicals)]
        lower[logicals] = (region_most - most[self._site_variables]) / self._unit
        upper[logicals] = np.minimum((region_most - least[self._site_variables]) / self._unit, upper[logicals])
        if self._source_counts:
            self._source_counts.switch_on(least[self._pair_variables], lower, upper)
        return lower, upper

    def _confirmed_outcome(
        self, lower: Floats, upper: Floats, cutoff: float, is_optimal: bool
    ) -> RelaxedOptimum | Pruned | None:
        """Return the dual simplex's optimum if that is within `cutoff`, or else the proof that prunes the node.

        Return None if the duals fall short of a proof. `lower` and `upper` are the node's bounds on the scaled columns.
        `is_optimal` is False if the simplex stopped early, at the cutoff.
        """
        simplex = self._dual_simplex
        if simplex.farkas is not None:  # The simplex found no plan, and these duals should prove that.
            margin = self._dual_bound(simplex.farkas, scaled_cost=None, lower=lower, upper=upper)
        else:
            if is_optimal:
                optimum = self._optimum_at(simplex.point())
                if optimum.value <= cutoff:
                    return optimum
            margin = self._dual_bound(simplex.duals(self._scaled_cost), self._scaled_cost, lower, upper) - cutoff
        return Pruned(margin, self._rates) if margin > 0 else None

    def _optimum_at(self, column_values: Floats) -> RelaxedOptimum:
        """Turn the optimal values of the scaled columns into amounts on `routes`, with their cost."""
        above_least = self._by_route(column_values[self._program.row_count :]) * self._unit
        value = self._cost_of_least + float(self._route_costs @ above_least)
        return RelaxedOptimum(self._least + above_least, value)

    def _dual_bound(self, duals: Floats, scaled_cost: Floats | None, lower: Floats, upper: Floats) -> float:
        """Return the unscaled bound that `duals` give within these column bounds, less its rounding error.

        A `scaled_cost` of None stands for a cost of 0, so a positive bound then proves that there is no plan. The
        bound's factor on each route, site and pair is left in `_rates`, for conflict analysis and reduced-cost fixing.
        """
        program = self._program
        first_route = program.row_count
        duals_times_columns = program.weights(duals, first_route, program.columns.count)
        if scaled_cost is None:
            reduced_costs = 0 - duals_times_columns
            offset, cost_unit = 0.0, 1.0
        else:
            reduced_costs = scaled_cost[first_route:] - duals_times_columns
            offset, cost_unit = self._cost_of_least, self._cost_unit
        # A row's activity is its right side less its logical.
        row_bounds = (program.rhs - upper[:first_route], program.rhs - lower[:first_route])
        route_bounds = (lower[first_route:], upper[first_route:])
        cancelled_size = np.abs(duals) @ (np.abs(program.rhs) + 1)  # of the terms within the reduced costs
        bound = DualBound(duals, row_bounds, reduced_costs, route_bounds).safe_sum(cancelled_size, DUAL_BOUND_ERROR)

        self._rates[self.routes] = self._by_route(reduced_costs) * cost_unit
        self._rates[self._site_variables] = duals.take(self._site_rows) * cost_unit
        if self._source_counts:
            self._rates[self._pair_variables] = self._source_counts.rates(duals) * self._unit * cost_unit
        return offset + bound * self._unit * cost_unit

    def _by_route(self, by_column: Floats) -> Floats:
        """Return one value for each of `routes`, from values for the columns that follow the logicals.

        Under `max_sources` a route has two columns, its own and its twin, and the one in use gives the value.
        """
        return self._source_counts.by_route(by_column) if self._source_counts else by_column


def _eased_model(loads: Loads, region: Region, more_rows: list[SideRows]) -> LinearProgram:
    """Return a region's linear program, with its side rows loosened by their rounding error and `more_rows` added.

    Whole loads often meet a bound exactly, and rounding must not exclude them. But continuous amounts would use up the
    added room, and so seem to beat a plan that they only tie with. So if any route is continuous, the rows that hold
    earlier objectives are not loosened.
    """
    model = region.model(loads)
    rule_count = len(loads.eased_rows)
    rule_rows, held_rows = model.side_rows[:rule_count], model.side_rows[rule_count:]
    if loads.size.any():
        rule_rows = tuple(map(loads.eased, rule_rows))
    if loads.all_whole:
        held_rows = tuple(map(loads.eased, held_rows))
    return replace(model, side_rows=(*rule_rows, *held_rows, *more_rows))
