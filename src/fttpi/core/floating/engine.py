"""This module carries out the driver's operations in floats, and watches for decisions that are too close for them.

Each decision compares a flow or a reduced cost with zero. A value up to the noise is zero, and a value from the
close-call threshold up is not. Any value in between is a close call: the engine goes on, but marks itself `doubtful`,
and the answer is then confirmed in integers.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating import bounds, tolerances
from fttpi.core.floating.constants import Constants
from fttpi.core.floating.lp import FloatLP
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.starts.policy import StartPolicy, StartRequest
from fttpi.core.floating.tolerances import CLEAR_FLOW, CLOSE_CALL, DUAL_TOLERANCE, NO_FLOW, FloatFailure
from fttpi.core.monitor import Monitor
from fttpi.core.residue import rounding_noise
from fttpi.core.standard_form import Face, SavedBasis, Variables
from fttpi.model.arrays import Floats, Indices
from fttpi.model.certificate import Multipliers
from fttpi.model.linear import Duals, LinearProgram
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.plan import Plan

# Up to so many rows, integer arithmetic is so quick that a wider margin counts as a close call.
_MOST_ROWS_FOR_WIDE_MARGIN = 400
# Each time that phase 1 fails, the open routes grow by at least this share, so that it fails only a few times.
_CEILING_GROWTH = 1 / 8
# So many shut routes are priced at first, and each further batch is larger by this factor.
_FIRST_SCAN = 1024
_SCAN_GROWTH = 4
# The cost whose rank is this share of the number of sites stands for the small costs. That ignores a few tiny outliers.
_SMALL_COST_RANK = 1 / 8
# Whole amounts can be told apart while NO_FLOW, in the problem's units, is at most this much of one unit.
_VISIBLE_UNIT = 0.01


class FloatEngine:
    """This is the `driver.Engine` that works in floats, on a scaled program. Its flows are in the scaled unit."""

    def __init__(self, network: Network, model: LinearProgram, monitor: Monitor, request: StartRequest) -> None:
        """Scale `model`, which is the network's program or a face of it, and choose a first basis for the `request`."""
        program = ScaledProgram(model, network.levels, monitor)
        self.network = network
        self.monitor = monitor
        self.columns = program.columns
        self._program = program

        is_small = program.row_count <= _MOST_ROWS_FOR_WIDE_MARGIN
        if is_small:
            self._noise = tolerances.NOISE
            self._close_call = max(CLOSE_CALL, tolerances.ROUNDING_MARGIN * network.coarsest_rounding)
        else:
            self._noise = tolerances.LARGE_NOISE
            self._close_call = tolerances.LARGE_CLOSE_CALL
        self.doubtful = program.is_badly_scaled(strictly=is_small) or _is_finer_than_floats(network)

        self._policy = StartPolicy(program, monitor, network.most_residue / program.unit)
        start = self._policy.start(request, may_defer_levels=not self.doubtful, report_bound=self._report_bound)
        self._lp = FloatLP(network, program, start, monitor)
        self._simplex = self._lp.simplex
        self.ceiling = start.end
        self._constants = Constants(self._simplex, self._noise)
        self._objective_is_constant = False  # whether the last objective was a level that needed no pivots or duals
        self._stated_cost: Numbers | None = None  # the last cost that was minimised

    def find_plan(self) -> bool:
        """Run phase 1 on the open routes, and return whether a plan exists.

        While a shortfall remains, its duals show how far the ceiling must rise, or prove that there is no plan.
        """
        while shortfall := self._run_phase_one():
            end = bounds.end_to_cover_shortfall(self._program, self._simplex.duals, shortfall, self.ceiling)
            if end is None:
                return False
            self._report_bound(self.columns.level_of(end - 1))
            least_new_ceiling = self.ceiling + int((self.ceiling - self.columns.first) * _CEILING_GROWTH)
            self.raise_ceiling(self.columns.round_up_to_level(max(end, least_new_ceiling)))
        return True

    def worst_in_use(self, below: int) -> int | None:
        """Return the variable of the slowest route before `below` that carries more than its minimum, or None."""
        variable = self._simplex.last_in_use(below)
        return variable if variable >= self.columns.first else None

    def shut(self, first: int, end: int) -> None:
        """Fix at zero a span of variables that carries no real flow. Residue on it may be a close call."""
        if first >= end:
            return
        residue = self._simplex.shut(first, end)
        if len(residue):
            self._note_close_calls(np.abs(residue))
        if end == self.ceiling:
            self.ceiling = first

    def raise_ceiling(self, end: int) -> None:
        """Open the routes up to the variable `end`. That adds plans, so nothing is known to be constant any more."""
        if end > self.ceiling:
            self._simplex.reopen(self.ceiling, end)
            self.ceiling = end
            self._constants = Constants(self._simplex, self._noise)

    def minimise_flow(self, first: int, end: int) -> bool:
        """Minimise the flow on a span of variables, and return whether more than residue remains.

        A flow that is known to be the same in all the plans left, and is clearly real, needs no pivots and no duals.
        """
        self._objective_is_constant = self._constants.all_constant(first, end) and self._is_clearly_real(first, end)
        if self._objective_is_constant:
            return True
        flow = self._lp.minimise_flow(first, end)
        return self._is_real(self._polish_if_tiny(flow))

    def minimise_cost(self, cost: Numbers) -> bool:
        """Minimise a cost, and return whether it fell, which it did if some pivot moved more than residue.

        If a huge cost makes the tolerance on reduced costs too coarse for the small costs, the engine becomes doubtful.
        """
        self._objective_is_constant = False
        if cost is not self._stated_cost:
            self._scale_cost(cost)
        self._lp.minimise(self._cost)
        hides_small_costs = self._simplex.tolerance > tolerances.SWAMPED * self._small_cost
        self.doubtful |= bool(hides_small_costs)
        return self._simplex.longest_step * self._program.unit > self.network.most_residue

    def minimise_gap(self, rows: Indices) -> bool:
        """Minimise how far the sites of `rows` stay below their amounts, and return whether any still does.

        All the routes are opened for this. If no site stays below, their logicals are fixed at zero, so that later
        objectives keep those sites at their amounts.
        """
        self._objective_is_constant = False
        logicals = self._program.indices_of(Variables(rows=rows, routes=rows[:0]))
        self.raise_ceiling(self.columns.count)
        gap = self._lp.minimise_flow(0, self.columns.first, only=logicals)
        gap = self._polish_if_tiny(gap)
        self._note_close_calls(np.array([gap]))
        if gap <= NO_FLOW:
            for logical in logicals.tolist():
                self._simplex.shut(logical, logical + 1)
        return gap > NO_FLOW

    def first_cheaper_route(self) -> int | None:
        """Return the variable of the fastest shut route that would lower the cost just minimised, or None.

        The routes are priced in growing batches, so that the slow ones are priced only if no fast one helps.
        """
        simplex = self._simplex
        first = self.ceiling
        batch_size = _FIRST_SCAN
        while first < self.columns.count:
            end = min(first + batch_size, self.columns.count)
            savings = self._program.weights(simplex.duals, first, end) - self._cost[first:end]
            is_cheaper = savings > simplex.tolerance
            if is_cheaper.any():
                return first + int(is_cheaper.argmax())
            first = end
            batch_size *= _SCAN_GROWTH
        return None

    def freeze(self) -> None:
        """Keep the objective just minimised at its optimum. A constant objective stays there with nothing frozen.

        A reduced cost that is neither noise nor clearly more makes the choice of what to freeze a close call.
        """
        if self._objective_is_constant:
            return
        scale_of_duals = self._simplex.tolerance / DUAL_TOLERANCE
        self._note_close_calls(np.abs(self._simplex.reduced_costs), scale_of_duals)
        frozen_count = self._simplex.freeze()
        self._constants.note_level(frozen_count)

    def face(self) -> Face:
        """Return the plans that are left, after all that was frozen or shut."""
        empty, full = self._simplex.frozen_or_shut()
        return Face(self._program.rows_and_routes_of(empty), self._program.rows_and_routes_of(full))

    def restarts_for_levels(self) -> bool:
        """Return whether a new engine is likely to settle the remaining levels sooner than this one."""
        return self._policy.restarts_for_levels(self._simplex, self.doubtful)

    def restarts_for_cost(self) -> bool:
        """Return whether a new engine is likely to minimise the cost sooner than this one."""
        return self._policy.restarts_for_cost(self._simplex, self.ceiling)

    def duals(self) -> Duals:
        """Return the duals of the objective just minimised, in the problem's units."""
        return self._lp.duals()

    def link(self, of_cost: bool = False) -> Multipliers:
        """Return the duals of the objective just minimised as a link of a chain. `of_cost` says that it was a cost."""
        if self._objective_is_constant and not of_cost:
            self._simplex.multipliers()  # The simplex was skipped for this level, so its duals are still to be found.
        return self._lp.link(self._cost_unit if of_cost else 1.0)

    def rounding_noise(self, duals: Duals) -> float:
        """Return how far the rounding of the input could move the bound that some duals give, at the current basis."""
        return rounding_noise(self.network, duals, self._lp.plan())

    def plan(self) -> Plan:
        """Return the plan of the current basis, once its values are rid of drift.

        If it has drifted outside its bounds, phase 1 brings it back. Frozen variables do not move in that, so the
        settled levels stay optimal.
        """
        simplex = self._simplex
        simplex.refine()
        if simplex.excess().any():
            self.doubtful = True
            if self._run_phase_one() > CLEAR_FLOW:
                raise FloatFailure("the plan drifted outside its bounds")
        is_tiny = (simplex.values > self._noise) & (simplex.values < CLEAR_FLOW)  # neither noise nor surely a flow
        self.doubtful |= bool(is_tiny.any())
        return self._lp.plan()

    def saved_basis(self) -> SavedBasis:
        return self._lp.saved_basis()

    def _run_phase_one(self) -> float:
        """Run phase 1 on the open variables, and return the shortfall. Mere residue is absorbed, and counts as 0."""
        self._lp.find_feasible()
        shortfall = self._lp.polish()
        if self._is_real(shortfall):
            return shortfall
        if shortfall:
            self._simplex.absorb_excess()
        return 0.0

    def _polish_if_tiny(self, flow: float) -> float:
        """Return the flow just minimised. If drift may explain so small a flow, minimise it again without drift."""
        return self._lp.polish() if NO_FLOW < flow < CLOSE_CALL else flow

    def _is_clearly_real(self, first: int, end: int) -> bool:
        """Make the flow on a span the objective, and return whether it is too large for residue, whatever the duals."""
        self._simplex.set_flow_objective(first, end)
        threshold = max(CLOSE_CALL, self._close_call, self.network.most_residue / self._program.unit)
        is_zero = self._simplex.update_objective()
        return not is_zero and self._simplex.objective > threshold

    def _is_real(self, flow: float) -> bool:
        """Return whether the flow just minimised is more than residue, and note if that is a close call."""
        self.doubtful |= self._noise < flow < self._close_call
        if flow <= NO_FLOW:
            return False
        amount = flow * self._program.unit
        return amount > self.network.most_residue or amount > self.rounding_noise(self.duals())

    def _scale_cost(self, cost: Numbers) -> None:
        """Store a cost for each variable, scaled to at most 1, and the size of its small entries.

        The small size is a low quantile, so that a few tiny outliers do not count. It later shows whether the simplex's
        tolerance hides the small costs. Both are stored so that the many solves of a trade-off share this work.
        """
        on_routes = cost.at(self.columns.routes)
        self._stated_cost = cost
        self._cost_unit = float(np.abs(on_routes).max(initial=0.0)) or 1.0
        self._cost = np.concatenate((np.zeros(self.columns.first), on_routes / self._cost_unit))
        sizes = np.abs(self._cost[self._cost != 0])
        rank = int(min(sum(self.network.shape), len(sizes)) * _SMALL_COST_RANK)
        self._small_cost = float(np.partition(sizes, rank)[rank]) if len(sizes) else 1.0

    def _report_bound(self, level: int) -> None:
        """Tell the monitor that every plan needs a level. A negative level means that none is known to be needed."""
        if level >= 0:
            self.monitor.lower_bound = self.network.level_ratio(self.columns.levels, level)

    def _note_close_calls(self, sizes: Floats, scale: float = 1.0) -> None:
        """Become doubtful if any of the `sizes`, relative to `scale`, is neither noise nor clearly more."""
        is_close_call = (sizes > self._noise * scale) & (sizes < self._close_call * scale)
        self.doubtful |= bool(is_close_call.any())


def _is_finer_than_floats(network: Network) -> bool:
    """Return whether amounts that were given exactly could differ by less than the float simplex can see.

    That is so if any amount is stored as an exact quotient, or if the amounts are whole and so large that one unit
    nears the tolerance on flows.
    """
    supply, demand = network.supply, network.demand
    amounts = supply.amount, demand.amount, supply.minimum, demand.minimum, network.min_amount
    if any(numbers is not None and numbers.exact for numbers in amounts):
        return True
    return network.amounts.rounding == 0 and network.amounts.largest * NO_FLOW > _VISIBLE_UNIT
