"""This module carries out the driver's operations with every comparison made on integers.

A value of the simplex is an integer over the basis's determinant, in a unit of `1 / program.denominator`.

Exact arithmetic sees the rounding of the input too: three supplies of 0.333... leave a demand of 1 just short. A
*forgiving* engine counts such residue as no flow, and takes it off the right side. One that is not forgiving holds
every number to its last digit.
"""

from __future__ import annotations

from functools import cached_property
from math import gcd

import numpy as np

from fttpi.core.driver import run_steps
from fttpi.core.exact.basis import ExactBasis
from fttpi.core.exact.program import ExactProgram
from fttpi.core.exact.simplex import ExactSimplex
from fttpi.core.monitor import Monitor
from fttpi.core.residue import is_rounding_error, least_duals, rounding_noise
from fttpi.core.standard_form import Columns, Face, SavedBasis, Variables
from fttpi.model.arrays import Floats, Indices, Integers, Mask
from fttpi.model.certificate import Multipliers
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers, nearest_float
from fttpi.model.plan import ExactPlan, Plan

_SCANNED_AT_ONCE = 1024  # So many shut routes are priced in one batch.
_SUM_ERROR = 1e-12  # A sum in floats may be off by this share of the sizes of its terms.
_MINOR_SHARE = 1e-6  # A route with less than this share of a settled level's flow is not what keeps the level in use.


class ExactEngine:
    """This is the `driver.Engine` that works in integers. It makes no close calls, so it is never doubtful."""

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
        """Build the first basis of `model`, which is the network's program in integers or a face of it.

        Args:
            start: a basis to begin from, which need not be feasible. Without one, the logicals are the basis.
            forgiving: whether residue counts as no flow.
            columns: the variables, for a caller that numbers them itself.
        """
        self.network = network
        self.model = model
        self.monitor = monitor
        self._forgiving = forgiving
        self.program = ExactProgram(model, columns)
        self.columns = self.program.columns
        self.ceiling = self.columns.count

        basic = list(range(self.program.row_count))
        full = []
        if start is not None:
            basic = self._indices_of(start.basic)
            full = [variable for variable in self._indices_of(start.full) if self.program.capacity[variable] > 0]
        self.simplex = ExactSimplex(ExactBasis(self.program, basic, full, monitor.tick), monitor.tick)

        self._minimised_from = self.columns.count  # the first variable of the level just minimised
        self._settled_from = self.columns.count  # the first variable of the settled levels
        self._moving: Mask | None = None  # once known: the variables that differ among the plans that are left
        self._objective_is_constant = False  # whether the level just minimised has no moving variable
        self._stated_cost: Numbers | None = None  # the last cost that was minimised
        self._absorbed: dict[int, float] = {}  # by route: the residue that was taken off the right side

    def find_plan(self) -> bool:
        """Run phase 1, and return whether a plan exists.

        An infeasibility that is only residue is absorbed into the right side, and phase 1 is then run again.
        """
        simplex = self.simplex
        while True:
            simplex.set_phase_1_objective()
            run_steps(simplex, self.monitor)
            if not simplex.objective:
                return True
            if self._objective_is_real():
                return False
            # Residue in a row with large entries can hide a real shortfall elsewhere. So if some variables are outside
            # their bounds by residue alone, only theirs is absorbed, and the next round judges the rest.
            excess = simplex.excess()
            residue = {variable: amount for variable, amount in excess.items() if self._is_residue(variable, amount)}
            simplex.absorb(residue or excess)

    def worst_in_use(self, below: int) -> int | None:
        """Return the variable of the slowest route before `below` that carries more than its minimum, or None."""
        in_use = (variable for variable in self.simplex.basis.flows if self.columns.first <= variable < below)
        return max(in_use, default=None)

    def shut(self, first: int, end: int) -> None:
        """Fix at zero a span of variables that carries no real flow, and remember any residue that it carried."""
        if first >= end:
            return
        self._absorbed |= self._amounts_on(first, end)
        self.simplex.shut(first, end)
        if end == self.ceiling:
            self.ceiling = first

    def raise_ceiling(self, end: int) -> None:
        """Open the routes up to the variable `end`. That adds plans, so any variable may be moving again."""
        if end > self.ceiling:
            self.simplex.reopen(self.ceiling, end)
            self.ceiling = end
            self._moving = None

    def minimise_flow(self, first: int, end: int) -> bool:
        """Minimise the flow on a span of variables, and return whether more than residue remains.

        A span whose variables cannot move needs no pivot. If its flow is too large for residue, it needs no duals.
        """
        self._minimised_from = first
        self.simplex.set_flow_objective(first, end)
        cannot_move = self._moving is not None and not self._moving[first:end].any()
        self._objective_is_constant = False
        if cannot_move:
            is_zero = self.simplex.update_objective()
            self._objective_is_constant = not is_zero and self._objective_as_amount() > self.network.most_residue
        if self._objective_is_constant:
            return True
        run_steps(self.simplex, self.monitor)
        return self._objective_is_real()

    def minimise_cost(self, cost: Numbers) -> bool:
        """Minimise a cost, and return whether it fell. A forgiving engine ignores a saving that rounding explains."""
        simplex = self.simplex
        self._objective_is_constant = False
        if cost is not self._stated_cost:
            self._stated_cost = cost
            tops, self._cost_denominator = cost.integers()
            self._cost = np.concatenate((np.zeros(self.columns.first, object), tops[self.columns.routes]))
        simplex.set_cost_objective(self._cost)
        old_cost = simplex.objective
        old_determinant = simplex.basis.determinant
        old_size_of_terms = sum(abs(self._cost[variable] * flow) for variable, flow in simplex.basis.flows.items())
        run_steps(simplex, self.monitor)

        # Each cost is over its own basis's determinant, so the saving is over the product of the two.
        new_determinant = simplex.basis.determinant
        saving = old_cost * new_determinant - simplex.objective * old_determinant
        if self._forgiving and saving and old_size_of_terms:
            return not is_rounding_error(self.network, nearest_float(saving, old_size_of_terms * new_determinant))
        return saving > 0

    def minimise_gap(self, rows: Indices) -> bool:
        """Minimise how far the sites of `rows` stay below their amounts, and return whether any still does.

        If none does, their logicals are fixed at zero, so that later objectives keep those sites at their amounts.
        """
        self.simplex.set_flow_objective(0, self.columns.first, only=rows)
        run_steps(self.simplex, self.monitor)
        if not self.simplex.objective:
            for logical in rows.tolist():
                self.simplex.shut(logical, logical + 1)
        return self.simplex.objective > 0

    def first_cheaper_route(self) -> int | None:
        """Return the variable of the fastest shut route that would lower the cost just minimised, or None."""
        for first in range(self.ceiling, self.columns.count, _SCANNED_AT_ONCE):
            end = min(first + _SCANNED_AT_ONCE, self.columns.count)
            is_cheaper = self.simplex.reduced_costs_of(np.arange(first, end)) < 0
            if is_cheaper.any():
                return first + int(is_cheaper.argmax())
        return None

    def freeze(self) -> None:
        """Keep the objective just minimised at its optimum. A constant objective stays there with nothing frozen.

        The variables that can still move are then noted, so that a later level with none of them needs no pivots.
        """
        self._settled_from = self._minimised_from
        if self._objective_is_constant:
            return
        frozen_count = self.simplex.freeze()
        if frozen_count or self._moving is None:
            self._moving = self.simplex.moving_variables()

    def face(self) -> Face:
        """Return the plans that are left, after all that was frozen or shut."""
        empty, full = self.simplex.frozen_or_shut()
        return Face(self._rows_and_routes_of(empty), self._rows_and_routes_of(full))

    def note_settled_from(self, level: int) -> None:
        """Record that an earlier engine has settled the levels from this one up, so that `plan` keeps them in use."""
        self._settled_from = self.columns.start_of(level)

    def duals(self) -> Duals:
        """Return the duals of the objective just minimised, in the problem's units."""
        tops = self._duals_of_stated_rows()
        if self.model.balanced:
            tops = least_duals(self.network, tops)
        return Duals.of_integers(tops, self.simplex.basis.determinant)

    def link(self, of_cost: bool = False) -> Multipliers:
        """Return the duals of the objective just minimised as a link of a chain. `of_cost` says that it was a cost."""
        if self._objective_is_constant and not of_cost:
            self.simplex.multipliers()  # The simplex was skipped for this level, so its duals are still to be found.
        tops = self._duals_of_stated_rows()
        denominator = self.simplex.basis.determinant
        if of_cost:
            denominator *= self._cost_denominator
        common_factor = gcd(denominator, *tops)
        return Multipliers.of(tops // common_factor, denominator // common_factor)

    def plan(self) -> Plan:
        """Return the plan of the current basis in floats. A forgiving engine drops the amounts that are residue."""
        plan = self.exact_plan().rounded
        if not self._forgiving:
            return plan
        is_kept = ~self._residue_in(plan)
        return Plan.on(self.network.routes, plan.route[is_kept], plan.amount[is_kept])

    def exact_plan(self) -> ExactPlan:
        """Return the plan of the current basis in lowest terms, with the routes' minimums added back."""
        model = self.model
        denominator = self._amount_denominator
        minimums = model.minimum_on(model.routes_with_minimum) * (denominator // model.denominator)
        amounts = dict(zip(model.routes_with_minimum.tolist(), minimums.tolist()))
        for variable, flow in self.simplex.basis.flows.items():
            if variable >= self.columns.first:
                route = self.columns.route(variable)
                amounts[route] = amounts.get(route, 0) + flow
        common_factor = gcd(denominator, *amounts.values())
        tops = np.array([amount // common_factor for amount in amounts.values()], object)
        return ExactPlan.on(model.routes, np.array(list(amounts), np.intp), tops, denominator // common_factor)

    def saved_basis(self) -> SavedBasis:
        """Return the current basis in terms of the model's rows and routes, for another engine to start from."""
        basic = np.array(sorted(self.simplex.basis.variables), np.intp)
        full = np.array(sorted(self.simplex.basis.full), np.intp)
        return SavedBasis(self._rows_and_routes_of(basic), self._rows_and_routes_of(full))

    @property
    def _amount_denominator(self) -> int:
        """Return the number to divide a value of the simplex by, to get an amount in the problem's units."""
        return self.simplex.basis.determinant * self.program.denominator

    def _objective_as_amount(self) -> float:
        """Return the present value of the objective as a float, in the problem's units."""
        return nearest_float(self.simplex.objective, self._amount_denominator)

    def _duals_of_stated_rows(self) -> Integers:
        """Return the simplex's duals, over the determinant, with the standard form's signs and scales undone."""
        return self.model.stated(self.simplex.duals * self.program.sign)

    def _indices_of(self, variables: Variables) -> list[int]:
        """Return this engine's variables for some rows and routes. A route that has no variable here is left out."""
        of_routes = self.columns.variables_of(variables.routes)
        return [*variables.rows.tolist(), *of_routes[of_routes >= 0].tolist()]

    def _rows_and_routes_of(self, variables: Indices) -> Variables:
        """Return the rows and the routes that some of this engine's variables stand for."""
        first = self.columns.first
        return Variables(variables[variables < first], self.columns.routes[variables[variables >= first] - first])

    def _residue_in(self, plan: Plan) -> Mask:
        """Return which of a plan's amounts are so small beside their sites' amounts that rounding explains them.

        An amount is never residue if its route has a minimum, or if it is what keeps a settled level in use.
        """
        sites = self.network.amounts
        smaller_end = np.minimum(sites.supply.most[plan.source], sites.demand.most[plan.destination])
        nonzero_end = np.where(smaller_end > 0, smaller_end, 1.0)
        shares = plan.amount / np.minimum(nonzero_end, plan.amount.sum())
        is_residue = np.array([is_rounding_error(self.network, share) for share in shares.tolist()], bool)
        if self.network.min_amount is not None:
            is_residue &= self.network.min_amount.at(plan.route) == 0
        levels = self.columns.levels.of(plan.route)
        for entry in np.flatnonzero(is_residue).tolist():
            is_settled = self.columns.start_of(levels[entry]) >= self._settled_from
            level_flow = plan.amount[levels == levels[entry]].sum()
            is_residue[entry] = not is_settled or plan.amount[entry] < _MINOR_SHARE * level_flow
        return is_residue

    def _objective_is_real(self) -> bool:
        """Return whether the objective just minimised, a flow or an infeasibility, is more than residue.

        A value above the most that residue can be is real at once. A smaller one is real only if it exceeds what its
        duals put down to the input's rounding and to the residue absorbed earlier.
        """
        simplex = self.simplex
        if not (simplex.objective and self._forgiving):
            return simplex.objective > 0
        flow = self._objective_as_amount()
        worth_of_a_unit = 1.0
        if simplex.in_phase_1:
            # Phase 1 sums rows in different units. The duals say what one unit of goods adds to that sum.
            worth_of_a_unit = self._largest_factor_of_an_amount(self.duals().values)
        if flow > self.network.most_residue * worth_of_a_unit:
            return True
        duals = self.duals()
        noise = rounding_noise(self.network, duals, self.exact_plan().rounded)
        return flow > noise + self._flow_due_to_absorbing(duals)

    def _amounts_on(self, first: int, end: int) -> dict[int, float]:
        """Return, by route, what each variable in a span carries. Those that carry nothing are left out."""
        denominator = self._amount_denominator
        return {
            self.columns.route(variable): nearest_float(flow, denominator)
            for variable, flow in self.simplex.basis.flows.items()
            if first <= variable < end
        }

    def _flow_due_to_absorbing(self, duals: Duals) -> float:
        """Return how much of a least flow, with these duals, is there only because earlier residue was absorbed.

        `_absorbed` has the residue that was taken off each route. What is residue beside one site's amount may leave a
        far smaller site, or a blend, that much short. The result includes a margin for the error of its own sum.
        """
        model = self.network.model
        routes = model.routes.select(np.array(list(self._absorbed), np.intp))
        changes = -model.weights(duals.values, routes) * list(self._absorbed.values())
        return max(float(changes.sum() + _SUM_ERROR * np.abs(changes).sum()), 0.0)

    def _is_residue(self, variable: int, excess: int) -> bool:
        """Return whether a variable is outside its bounds by only residue, counted in units of goods.

        A logical's `excess` is in its row's units, so it is divided by the row's largest entry.
        """
        largest_entry = self._largest_entries[variable] if variable < self.columns.first else 1
        return nearest_float(abs(excess), self._amount_denominator * max(largest_entry, 1)) <= self.network.most_residue

    @cached_property
    def _largest_entries(self) -> Integers:
        """Return the largest entry of each row over all the open routes, even those that have no variable here."""
        return self.model.largest_entries(self.model.routes.select(np.flatnonzero(self.model.open)))

    def _largest_factor_of_an_amount(self, duals: Floats) -> float:
        """Return the largest size among the duals of the sites, and the reduced costs of the routes with a minimum.

        That is the most by which one unit of any stated amount changes the objective.
        """
        model = self.network.model
        on_minimums = model.weights(duals, model.routes.select(self.model.routes_with_minimum))
        return float(np.abs(np.append(duals[: model.site_count], on_minimums)).max())
