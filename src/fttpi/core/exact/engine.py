"""The exact engine: the driver's operations, with every comparison made on integers."""

from __future__ import annotations

from math import gcd

import numpy as np

from fttpi.core.columns import Columns, Scope, Vertex
from fttpi.core.driver import run_steps
from fttpi.core.exact.basis import Basis
from fttpi.core.exact.program import Program, usable_routes
from fttpi.core.exact.simplex import Simplex
from fttpi.core.monitor import Monitor
from fttpi.core.residue import balancing_shift, is_residue, is_speck
from fttpi.model.arrays import Floats
from fttpi.model.certificate import Certificate, ExactMultipliers, ExactPlan
from fttpi.model.integers import Whole
from fttpi.model.network import Data
from fttpi.model.numbers import nearest_float, nearest_floats


class ExactEngine:
    """See `driver.Engine`. `start` is a hint only. With a mended `whole`, rounding residue is forgiven."""

    def __init__(
        self,
        data: Data,
        whole: Whole,
        monitor: Monitor,
        start: Vertex | None = None,
        scope: Scope | None = None,
        columns: Columns | None = None,
    ) -> None:
        self.data, self.whole, self.monitor, self._scope = data, whole, monitor, scope
        self.columns = columns or Columns.of(data.constraints, whole.levels, usable_routes(whole, data.open, scope))
        self.ceiling = self._settled_from = self._minimised_from = self.columns.count
        self.program = Program(whole, self.columns, scope)
        basic, full = list(range(self.program.size)), []
        if start is not None:
            routes, at_capacity = (
                self.columns.variables_of(each, data.open.size) for each in (start.routes, start.full)
            )
            basic = [*start.rows.tolist(), *routes[routes >= 0].tolist()]
            full = at_capacity[at_capacity >= 0].tolist()
        self.simplex = Simplex(Basis(self.program, basic, full, monitor.tick), monitor.tick)
        self.forgiving = whole.mended
        self._has_cost = False

    def find_plan(self) -> bool:
        simplex = self.simplex
        simplex.aim(seeking=True)
        run_steps(simplex, self.monitor)
        if self._is_real():
            return False
        if simplex.objective:
            excess = zip(simplex.basis.variables, simplex.basis.excess(simplex.capacity))
            simplex.absorb({variable: amount for variable, amount in excess if amount})
        return True

    def worst_in_use(self, below: int) -> int | None:
        return max((each for each in self.simplex.basis.flows() if self.columns.first <= each < below), default=None)

    def shut(self, first: int, end: int) -> None:
        simplex = self.simplex
        if residue := {each: flow for each, flow in simplex.basis.flows().items() if first <= each < end}:
            simplex.absorb(residue)
        simplex.capacity[first:end], simplex.movable[first:end] = 0, False
        if end == self.ceiling:
            self.ceiling = first

    def raise_ceiling(self, end: int) -> None:
        opened, self.ceiling = slice(self.ceiling, end), end
        self.simplex.capacity[opened], self.simplex.movable[opened] = self.program.capacity[opened], True

    def minimise_flow(self, first: int, end: int) -> bool:
        simplex, self._minimised_from = self.simplex, first
        simplex.cost[first:end] = 1
        simplex.aim()
        run_steps(simplex, self.monitor)
        simplex.cost[first:end] = 0
        return self._is_real()

    def minimise_cost(self) -> bool:
        simplex = self.simplex
        if not self._has_cost:
            assert self.data.cost is not None
            simplex.cost[self.columns.first :] = self.data.cost.integers()[0].ravel()[self.columns.routes]
            self._has_cost = True
        simplex.aim(is_flow=False)
        simplex.at_floor()
        before, over = simplex.objective, simplex.basis.determinant
        size = sum(abs(simplex.cost[variable] * flow) for variable, flow in simplex.basis.flows().items())
        run_steps(simplex, self.monitor)
        saving = before * simplex.basis.determinant - simplex.objective * over
        if self.forgiving and saving and size:
            return not is_speck(self.data, nearest_float(saving, size * simplex.basis.determinant))
        return saving > 0

    def minimise_shortfall(self) -> float:
        assert self._scope is not None
        simplex, (m, n) = self.simplex, self.data.shape
        self.find_plan()
        simplex.cost[slice(m) if self._scope.of_sources else slice(m, m + n)] = self._scope.sites.astype(int).tolist()
        simplex.aim()
        run_steps(simplex, self.monitor)
        return self._in_units(simplex.objective) if self._is_real() else 0.0

    def first_cheaper(self) -> int | None:
        for first in range(self.ceiling, self.columns.count, 1024):
            cheaper = self.simplex.gains_of(np.arange(first, min(first + 1024, self.columns.count))) > 0
            if cheaper.any():
                return first + int(cheaper.argmax())
        return None

    def freeze(self) -> None:
        self.simplex.movable[self.simplex.priced[self.simplex.gains != 0]] = False
        self._settled_from = self._minimised_from

    def certificate(self) -> Certificate:
        (m, n), prices, denominator = self.data.shape, self.simplex.prices, self.simplex.basis.determinant
        u, v, w = prices[:m].copy(), prices[m : m + n].copy(), prices[m + n :].reshape(-1, n).copy()
        for row, limit in zip(w, self.whole.limits):
            row *= limit.scale
        if self._scope is None and self.whole.sources_full and self.whole.destinations_full:
            shift = balancing_shift(self.data, u, v)
            u, v = u - shift, v + shift
        floats = (nearest_floats(part, denominator) for part in (u, v, w))
        return Certificate(
            next(floats), next(floats), next(floats), self.data.limit_names, ExactMultipliers(u, v, w, denominator)
        )

    def plan(self) -> Floats:
        plan = np.zeros(self.data.shape)
        flows = {each: self._in_units(flow) for each, flow in self.simplex.basis.flows().items()}
        for variable, flow in flows.items():
            if variable >= self.columns.first and not (self.forgiving and self._is_speck(variable, flows)):
                plan.flat[self.columns.route(variable)] = flow
        return plan

    def exact_plan(self) -> ExactPlan:
        flows = {each: flow for each, flow in self.simplex.basis.flows().items() if each >= self.columns.first}
        denominator = self.simplex.basis.determinant * self.program.denominator
        shared = gcd(denominator, *flows.values())
        numerators = np.zeros(self.data.shape, object)
        for variable, flow in flows.items():
            numerators.flat[self.columns.route(variable)] = flow // shared
        return ExactPlan(numerators, denominator // shared)

    def _in_units(self, flow: int) -> float:
        return nearest_float(flow, self.simplex.basis.determinant * self.program.denominator)

    def _is_speck(self, variable: int, flows: dict[int, float]) -> bool:
        """Whether a flow is rounding beside its route's amounts, and is not what keeps a settled level in use."""
        source, destination = divmod(self.columns.route(variable), self.data.shape[1])
        ends = min(self.data.amounts.supply[source], self.data.amounts.demand[destination])
        if not is_speck(self.data, flows[variable] / (ends or 1.0)):
            return False
        first, end = self.columns.level_span(variable)
        on_level = sum(flow for each, flow in flows.items() if first <= each < end)
        return variable < self._settled_from or flows[variable] < 1e-6 * on_level

    def _is_real(self) -> bool:
        """Whether the objective just minimised, a flow, is more than residue."""
        if not (self.simplex.objective and self.forgiving):
            return self.simplex.objective > 0
        multipliers, flow = self.certificate(), self._in_units(self.simplex.objective)
        if self.simplex.seeking:  # a sum over rows in different units: judge it as so much of the amounts
            largest = max(np.abs(multipliers.u).max(), np.abs(multipliers.v).max(), 1e-300)
            return not is_residue(self.data, flow, multipliers, largest)
        return not is_residue(self.data, flow, multipliers)
