"""The linear program of a region, solved again and again as a search moves its bounds.

No decision rests on the simplex's tolerances. Every variable has finite bounds, so any duals give a dual bound, and
a node is dropped only on that bound, less its rounding error. With no cost, a positive bound leaves no plan.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fttpi.checking.duality import DualBound
from fttpi.core.floating.lp import FloatLP
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.starts.crash import from_flows
from fttpi.core.floating.tolerances import Trouble
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, sum_by
from fttpi.model.linear import SideRows
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.tolerances import ROUNDINGS
from fttpi.strategy.whole.cuts import Layer
from fttpi.strategy.whole.region import Objective, Region

_SUM_ERROR = 1e-14  # of the sizes of a bound's terms
_STRAY = 1e-11  # of the largest amount: a miss of the constraints that is only rounding


@dataclass(frozen=True)
class Node:
    """Amounts and reduced_costs go by `Relaxation.routes`, in the problem's units."""

    amounts: Floats | None  # None if there is no plan
    bound: float  # on the objective; or, if there is no plan, on how far each is from being one
    reduced_costs: Floats  # what the bound rises by, for each unit that a route's bound moves inward


class Relaxation:
    def __init__(
        self, loads: Loads, region: Region, objective: Objective, cuts: list[Layer], near: Floats, monitor: Monitor
    ) -> None:
        """`near` has an amount for each of the network's routes, and suggests the first basis."""
        network, self._region = loads.relaxation, region
        self._program = program = _program(loads, region, cuts, monitor)
        self.routes, self._first, self._unit = program.columns.routes, program.size, program.unit
        self.least, self.most = region.least[self.routes], region.most[self.routes]
        self._cost_unit = float(np.abs(objective.cost[self.routes]).max(initial=0.0)) or 1.0
        self._cost = np.append(np.zeros(self._first), objective.cost[self.routes] / self._cost_unit)
        self._on_minimums = float(objective.cost @ region.least)
        self._stray = max(_STRAY, network.most_residue / self._unit * (network.coarsest_rounding > _STRAY))
        headroom = (self.most - self.least) / self._unit
        reach = np.abs(program.entries[:, self._first :]) * headroom
        widest = np.abs(program.rhs) + sum_by(program.rows[:, self._first :].ravel(), reach.ravel(), self._first)
        self._logical_most = np.minimum(program.upper[: self._first], widest)
        flows = np.clip((near[self.routes] - self.least) / self._unit, 0, headroom)
        self._lp = FloatLP(network, program, from_flows(program, flows, program.columns.count), monitor)

    def solve(self, least: Floats, most: Floats) -> Node:
        """Within bounds on `routes`. Raises `Trouble` if floats cannot tell."""
        simplex, first = self._lp.simplex, self._first
        floor, headroom = np.append(np.zeros(first), (least - self.least) / self._unit), (most - least) / self._unit
        capacity = self._program.upper.copy()
        is_moved = (least > self.least) | (most < self.most)
        capacity[first:][is_moved] = headroom[is_moved]
        self._lp.set_bounds(capacity, floor)
        if self._lp.find_feasible() > self._stray:
            bound, reduced_costs = self._bound(np.zeros(len(floor)), floor, headroom)
            if not bound > 0:
                raise Trouble("a dead end has no proof")
            return Node(None, bound * self._unit, reduced_costs)
        if simplex.objective:
            simplex.absorb_excess()
        self._lp.minimise(self._cost)
        bound, reduced_costs = self._bound(self._cost, floor, headroom)
        amounts = np.clip(least + simplex.all_values()[first:] * self._unit, least, most)
        return Node(amounts, self._on_minimums + bound * self._unit * self._cost_unit, reduced_costs * self._cost_unit)

    def on_all_routes(self, amounts: Floats) -> Floats:
        everywhere = self._region.least.copy()
        everywhere[self.routes] = amounts
        return everywhere

    def priced_destinations(self) -> Floats:
        """For each route, the size of its destination's limits in the last multipliers."""
        program, first, duals = self._program, self._first, np.abs(self._lp.simplex.duals)
        sizes = np.zeros(len(self.routes))
        for entry in program.blend_layers:
            sizes += duals.take(program.rows[entry, first:])
        return sizes

    def _bound(self, cost: Floats, floor: Floats, headroom: Floats) -> tuple[float, Floats]:
        program, duals, first = self._program, self._lp.simplex.duals, self._first
        reduced_costs = cost[first:] - program.weights(duals, first, program.columns.count)
        rows, routes = (program.rhs - self._logical_most, program.rhs), (floor[first:], floor[first:] + headroom)
        hidden_size = np.abs(duals) @ (np.abs(program.rhs) + 1)
        return DualBound(duals, rows, reduced_costs, routes).safely(hidden_size, _SUM_ERROR), reduced_costs


def _eased(rows: SideRows, network: Network) -> SideRows:
    """By their rounding and that of the loads. Whole loads often meet a bound exactly."""
    bounds, share = rows.range, 2 * ROUNDINGS * max(rows.rounding, network.amounts.rounding)
    room = share * rows.rounded_sizes(network.amounts.demand.most)
    least, most = bounds.least - room * bounds.has_least, bounds.most + room * bounds.has_most
    return replace(rows, range=replace(bounds, least=least, most=most, fixed=np.zeros(len(rows), bool)))


def _program(loads: Loads, region: Region, cuts: list[Layer], monitor: Monitor) -> ScaledProgram:
    """Its variables count from the region's least amounts."""
    network = loads.relaxation
    rules = (_eased(rows, network) for rows in network.model.side_rows)
    side_rows = *rules, *(layer.rows(network.routes) for layer in cuts), *region.level_rows(), *region.total_rows()
    model = replace(network.model, minimum=region.least, capacity=region.most, side_rows=side_rows)
    return ScaledProgram(model, network.levels, monitor)
