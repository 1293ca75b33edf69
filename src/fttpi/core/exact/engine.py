"""The exact engine: the driver's operations, with every comparison made on integers."""

from __future__ import annotations

from functools import cached_property
from math import gcd

import numpy as np

from fttpi.core.driver import run_steps
from fttpi.core.exact.basis import Basis
from fttpi.core.exact.program import ExactProgram
from fttpi.core.exact.simplex import Simplex
from fttpi.core.monitor import Monitor
from fttpi.core.residue import is_speck, least_duals, rounding_noise
from fttpi.core.standard_form import Columns, Face, SavedBasis, Variables
from fttpi.model.arrays import Floats, Indices, Integers, Mask
from fttpi.model.certificate import Multipliers
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers, nearest_float
from fttpi.model.plan import ExactPlan, Plan

_SCANNED_AT_ONCE = 1024  # shut routes
_SUM_ERROR = 1e-12  # of the sizes of the terms
_MINOR_SHARE = 1e-6  # of a settled level's flow: a route with less is not what keeps the level in use


class ExactEngine:
    """See `driver.Engine`. `start` is a hint only. If it is `forgiving`, rounding residue counts as no flow."""

    doubtful = False

    def __init__(
        self,
        network: Network,
        model: ExactLinearProgram,
        monitor: Monitor,
        start: SavedBasis | None,
        forgiving: bool,
        columns: Columns | None = None,
    ) -> None:
        self.network, self.model, self.monitor, self._forgiving = network, model, monitor, forgiving
        self.program = ExactProgram(model, columns)
        self.columns = self.program.columns
        self.ceiling = self._settled_from = self._minimised_from = self.columns.count
        basic, full = list(range(self.program.size)), []
        if start is not None:
            basic = self._numbered(start.basic)
            full = [variable for variable in self._numbered(start.full) if self.program.capacity[variable] > 0]
        self.simplex = Simplex(Basis(self.program, basic, full, monitor.tick), monitor.tick)
        self._moving: Mask | None = None  # once known: the variables that differ among the plans that are left
        self._stated_cost: Numbers | None = None  # the last that was minimised
        self._is_constant = False  # the level just minimised has none of them
        self._absorbed: dict[int, float] = {}  # by route: the residue that was taken off the right side

    def find_plan(self) -> bool:
        while True:
            self.simplex.aim_at_plan()
            run_steps(self.simplex, self.monitor)
            if not self.simplex.objective or self._is_real():
                return not self.simplex.objective
            # Residue in a row with large entries can hide a real shortfall elsewhere, so it goes first and alone.
            excess = self.simplex.excess()
            small = {variable: amount for variable, amount in excess.items() if self._is_residue(variable, amount)}
            self.simplex.absorb(small or excess)

    def worst_in_use(self, below: int) -> int | None:
        return max((each for each in self.simplex.basis.flows if self.columns.first <= each < below), default=None)

    def shut(self, first: int, end: int) -> None:
        if first < end:
            self._absorbed |= self._amounts_on(first, end)
            self.simplex.shut(first, end)
            if end == self.ceiling:
                self.ceiling = first

    def raise_ceiling(self, end: int) -> None:
        if end > self.ceiling:
            self.simplex.open(self.ceiling, end)
            self.ceiling, self._moving = end, None

    def minimise_flow(self, first: int, end: int) -> bool:
        self._minimised_from = first
        self.simplex.aim_at_flow(first, end)
        is_constant = self._moving is not None and not self._moving[first:end].any()
        self._is_constant = is_constant and not self.simplex.at_floor() and self._flow() > self.network.most_residue
        if self._is_constant:
            return True
        run_steps(self.simplex, self.monitor)
        return self._is_real()

    def minimise_cost(self, cost: Numbers) -> bool:
        simplex, self._is_constant = self.simplex, False
        if cost is not self._stated_cost:
            self._stated_cost, (tops, self._cost_denominator) = cost, cost.integers()
            self._cost = np.concatenate((np.zeros(self.columns.first, object), tops[self.columns.routes]))
        simplex.aim_at_cost(self._cost)
        before, over = simplex.objective, simplex.basis.determinant
        size = sum(abs(self._cost[variable] * flow) for variable, flow in simplex.basis.flows.items())
        run_steps(simplex, self.monitor)
        saving = before * simplex.basis.determinant - simplex.objective * over
        if self._forgiving and saving and size:
            return not is_speck(self.network, nearest_float(saving, size * simplex.basis.determinant))
        return saving > 0

    def minimise_gap(self, rows: Indices) -> bool:
        self.simplex.aim_at_flow(0, self.columns.first, rows)
        run_steps(self.simplex, self.monitor)
        for logical in () if self.simplex.objective else rows.tolist():
            self.simplex.shut(logical, logical + 1)
        return self.simplex.objective > 0

    def first_cheaper(self) -> int | None:
        for first in range(self.ceiling, self.columns.count, _SCANNED_AT_ONCE):
            cheaper = (
                self.simplex.reduced_costs_of(np.arange(first, min(first + _SCANNED_AT_ONCE, self.columns.count))) < 0
            )
            if cheaper.any():
                return first + int(cheaper.argmax())
        return None

    def freeze(self) -> None:
        self._settled_from = self._minimised_from
        if self._is_constant:
            return
        has_narrowed = self.simplex.freeze()
        if has_narrowed or self._moving is None:
            self._moving = self.simplex.moving_variables()

    def face(self) -> Face:
        return Face(*map(self._named, self.simplex.held()))

    def note_settled_from(self, level: int) -> None:
        """An earlier engine has settled the levels from this one up."""
        self._settled_from = self.columns.start_of(level)

    def duals(self) -> Duals:
        duals = least_duals(self.network, self._duals()) if self.model.balanced else self._duals()
        return Duals.of_integers(duals, self.simplex.basis.determinant)

    def link(self, of_cost: bool = False) -> Multipliers:
        if self._is_constant and not of_cost:
            self.simplex.multipliers()
        duals, denominator = self._duals(), self.simplex.basis.determinant
        if of_cost:
            denominator *= self._cost_denominator
        shared = gcd(denominator, *duals)
        return Multipliers.of(duals // shared, denominator // shared)

    def plan(self) -> Plan:
        plan = self.exact_plan().rounded
        if not self._forgiving:
            return plan
        kept = ~self._specks(plan)
        return Plan.on(self.network.routes, plan.route[kept], plan.amount[kept])

    def exact_plan(self) -> ExactPlan:
        model, first = self.model, self.columns.first
        denominator = self.simplex.basis.determinant * self.program.denominator
        minimums = model.minimum_on(model.forced) * (denominator // model.denominator)
        flows = dict(zip(model.forced.tolist(), minimums.tolist()))
        for variable, flow in self.simplex.basis.flows.items():
            if variable >= first:
                route = self.columns.route(variable)
                flows[route] = flows.get(route, 0) + flow
        shared = gcd(denominator, *flows.values())
        tops = np.array([flow // shared for flow in flows.values()], object)
        return ExactPlan.on(model.routes, np.array(list(flows), np.intp), tops, denominator // shared)

    def saved_basis(self) -> SavedBasis:
        basis = self.simplex.basis
        return SavedBasis(*(self._named(np.array(sorted(each), np.intp)) for each in (basis.variables, basis.full)))

    def _duals(self) -> Integers:
        return self.model.stated(self.simplex.duals * self.program.sign)

    def _numbered(self, variables: Variables) -> list[int]:
        routes = self.columns.variables_of(variables.routes)
        return [*variables.rows.tolist(), *routes[routes >= 0].tolist()]

    def _named(self, variables: Indices) -> Variables:
        first = self.columns.first
        return Variables(variables[variables < first], self.columns.routes[variables[variables >= first] - first])

    def _specks(self, plan: Plan) -> Mask:
        """The entries that are rounding beside their route's amounts, and do not keep a settled level in use."""
        amounts, levels = self.network.amounts, self.columns.levels.of(plan.route)
        ends = np.minimum(amounts.supply.most[plan.source], amounts.demand.most[plan.destination])
        shares = plan.amount / np.minimum(np.where(ends > 0, ends, 1.0), plan.amount.sum())
        specks = np.array([is_speck(self.network, share) for share in shares.tolist()], bool)
        if self.network.min_amount is not None:
            specks &= self.network.min_amount.at(plan.route) == 0
        for entry in np.flatnonzero(specks).tolist():
            is_settled = self.columns.start_of(levels[entry]) >= self._settled_from
            on_level = plan.amount[levels == levels[entry]].sum()
            specks[entry] = not is_settled or plan.amount[entry] < _MINOR_SHARE * on_level
        return specks

    def _is_real(self) -> bool:
        """Whether the objective just minimised, a flow, is more than residue."""
        simplex = self.simplex
        if not (simplex.objective and self._forgiving):
            return simplex.objective > 0
        flow, per_unit = self._flow(), 1.0
        if simplex.seeking:  # a sum over rows in different units: judge it as so much of the amounts
            per_unit = self._largest_on_amounts(self.duals().values)
        if flow > self.network.most_residue * per_unit:
            return True
        duals = self.duals()
        return flow > rounding_noise(self.network, duals, self.exact_plan().rounded) + self._owed_to_absorbing(duals)

    def _amounts_on(self, first: int, end: int) -> dict[int, float]:
        basis = self.simplex.basis
        unit = basis.determinant * self.program.denominator
        in_span = ((variable, flow) for variable, flow in basis.flows.items() if first <= variable < end)
        return {self.columns.route(variable): nearest_float(flow, unit) for variable, flow in in_span}

    def _owed_to_absorbing(self, duals: Duals) -> float:
        """How much of a least flow is there only because earlier residue was taken off the right side.

        A speck that is residue beside one site's amount may leave a far smaller site, or a blend, that much short.
        """
        model, routes = self.network.model, np.array(list(self._absorbed), np.intp)
        changes = -model.weights(duals.values, model.routes.select(routes)) * list(self._absorbed.values())
        return max(float(changes.sum() + _SUM_ERROR * np.abs(changes).sum()), 0.0)

    def _is_residue(self, variable: int, amount: int) -> bool:
        one_unit = self._largest_entries[variable] if variable < self.columns.first else 1
        unit = self.simplex.basis.determinant * self.program.denominator * max(one_unit, 1)
        return nearest_float(abs(amount), unit) <= self.network.most_residue

    @cached_property
    def _largest_entries(self) -> Integers:
        """In each row, among the routes that are held too."""
        return self.model.largest_entries(self.model.routes.select(np.flatnonzero(self.model.open)))

    def _flow(self) -> float:
        return nearest_float(self.simplex.objective, self.simplex.basis.determinant * self.program.denominator)

    def _largest_on_amounts(self, duals: Floats) -> float:
        """The largest multiplier of a site's amount or of a route's minimum."""
        model = self.network.model
        on_minimums = model.weights(duals, model.routes.select(self.model.forced))
        return float(np.abs(np.append(duals[: model.sites], on_minimums)).max())
