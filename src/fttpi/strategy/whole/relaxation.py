"""The linear program of a region, solved again and again as a search moves its bounds.

No decision rests on the simplex's tolerances. Every variable has finite bounds, so any multipliers y give

    cost . x  >=  y . rhs  +  sum of (cost - y A) * (the lower bound if that is positive, else the upper),

and a node is dropped only on that sum, less its rounding error. With no cost, a positive sum leaves no plan.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fttpi.core.driver import run_steps
from fttpi.core.floating.basis import first_basis
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.side_rows import SideRows, with_side_rows
from fttpi.core.floating.simplex import Simplex
from fttpi.core.floating.starts.crash import from_flows
from fttpi.core.floating.tolerances import Trouble
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices, max_by, sum_by
from fttpi.model.linear import LimitRows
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
        network, self._monitor, self._region = loads.relaxation, monitor, region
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
        first = from_flows(program, flows, program.columns.count)
        basis = first_basis(program, first.basic, len(first.basic), monitor)
        self._simplex = Simplex(program, basis, first.full, program.columns.count, np.inf)

    def solve(self, least: Floats, most: Floats) -> Node:
        """Within bounds on `routes`. Raises `Trouble` if floats cannot tell."""
        simplex, first = self._simplex, self._first
        floor, headroom = np.append(np.zeros(first), (least - self.least) / self._unit), (most - least) / self._unit
        capacity = self._program.upper.copy()
        is_moved = (least > self.least) | (most < self.most)
        capacity[first:][is_moved] = headroom[is_moved]
        simplex.set_bounds(capacity, floor)
        simplex.aim_at_plan()
        run_steps(simplex, self._monitor)
        ceiling = floor + np.append(self._logical_most, headroom)
        if simplex.objective > self._stray:
            bound, reduced_costs = self._bound(0.0, floor, ceiling)
            if not bound > 0:
                raise Trouble("a dead end has no proof")
            return Node(None, bound * self._unit, reduced_costs)
        if simplex.objective:
            simplex.absorb_excess()
        simplex.aim_at_cost(self._cost)
        run_steps(simplex, self._monitor)
        bound, reduced_costs = self._bound(self._cost, floor, ceiling)
        amounts = np.clip(least + simplex.all_values()[first:] * self._unit, least, most)
        return Node(amounts, self._on_minimums + bound * self._unit * self._cost_unit, reduced_costs * self._cost_unit)

    def on_all_routes(self, amounts: Floats) -> Floats:
        everywhere = self._region.least.copy()
        everywhere[self.routes] = amounts
        return everywhere

    def priced_destinations(self) -> Floats:
        """For each route, the size of its destination's limits in the last multipliers."""
        program, first, duals = self._program, self._first, np.abs(self._simplex.duals)
        sizes = np.zeros(len(self.routes))
        for entry in program.limit_entries:
            sizes += duals.take(program.rows[entry, first:])
        return sizes

    def _bound(self, cost: Floats | float, floor: Floats, ceiling: Floats) -> tuple[float, Floats]:
        program, duals = self._program, self._simplex.duals
        reduced_costs = cost - program.weights(duals, 0, program.columns.count)
        at = np.where(reduced_costs > 0, floor, ceiling)
        size = np.abs(duals) @ (np.abs(program.rhs) + 1) + np.abs(reduced_costs) @ at
        return float(duals @ program.rhs + reduced_costs @ at - _SUM_ERROR * size), reduced_costs[self._first :]


def _eased_limits(network: Network) -> Iterator[LimitRows]:
    """By their rounding and that of the loads. Whole loads often meet a limit exactly."""
    for limit, rows in zip(network.limits, network.model.limits):
        at_stake = np.abs(rows.allowed) + np.abs(rows.offset) * network.amounts.demand.most
        yield replace(
            rows, allowed=rows.allowed + 2 * ROUNDINGS * max(limit.rounding, network.amounts.rounding) * at_stake
        )


def _program(loads: Loads, region: Region, cuts: list[Layer], monitor: Monitor) -> ScaledProgram:
    """Its variables count from the region's least amounts."""
    network, zeros = loads.relaxation, np.zeros(loads.network.shape[1])
    at_destinations = (
        LimitRows(each.coefficients, True, zeros, zeros + 1, zeros, each.allowed)
        for each in cuts
        if not each.of_sources
    )
    limits = *_eased_limits(network), *at_destinations
    model = replace(network.model, minimum=region.least, capacity=region.most, limits=limits)
    program, ones = ScaledProgram(model, network.levels, monitor), np.ones(len(region.most))
    sums = [(region.group, ones, region.group_most)]
    if region.least_total:
        sums.append((np.zeros(len(ones), np.intp), -ones, np.array([-region.least_total])))
    sums += [_at_sources(layer, network) for layer in cuts if layer.of_sources]
    for row, entry, allowed in sums:
        left = allowed - sum_by(row[row >= 0], (entry * region.least)[row >= 0], len(allowed))
        routes = program.columns.routes
        program = with_side_rows(program, SideRows(row[routes], entry[routes], left / program.unit))
    return program


def _at_sources(layer: Layer, network: Network) -> tuple[Indices, Floats, Floats]:
    """Each route's row and entry, and each row's side. Only a source with a cut gets a row, scaled to 1."""
    source = network.routes.source
    largest = max_by(source, np.abs(layer.coefficients), len(layer.allowed))
    has_cut = largest > 0
    row, scale = np.where(has_cut, has_cut.cumsum() - 1, -1), np.where(has_cut, largest, 1.0)
    return row.take(source), layer.coefficients / scale.take(source), (layer.allowed / scale)[has_cut]
