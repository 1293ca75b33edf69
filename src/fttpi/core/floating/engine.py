"""The float engine: the driver's operations, and a watch for decisions too close for floats."""

from __future__ import annotations

import numpy as np

from fttpi.core.floating import bounds, tolerances
from fttpi.core.floating.constants import Constants
from fttpi.core.floating.lp import FloatLP
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.starts.policy import StartPolicy, StartRequest
from fttpi.core.floating.tolerances import CLEAR_FLOW, CLOSE_CALL, DUAL_TOLERANCE, NO_FLOW, Trouble
from fttpi.core.monitor import Monitor
from fttpi.core.residue import rounding_noise
from fttpi.core.standard_form import Face, SavedBasis, Variables
from fttpi.model.arrays import Floats, Indices
from fttpi.model.certificate import Multipliers
from fttpi.model.linear import Duals, LinearProgram
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.plan import Plan

_SMALL = 400  # rows; up to here integer arithmetic is so quick that a wider margin counts as a close call
_CEILING_GROWTH = 1 / 8  # at least, at each dead end, so that there are few of them
_FIRST_SCAN, _SCAN_GROWTH = 1024, 4  # shut routes priced at once
_SMALL_COST_RANK = 1 / 8  # of the sites: the cost of this rank stands for the small ones, and ignores a few freaks
_VISIBLE_UNIT = 0.01  # whole amounts are told apart while NO_FLOW is at most this much of one


class FloatEngine:
    """See `driver.Engine`. `doubtful` asks for the answer to be confirmed in integer arithmetic."""

    def __init__(self, network: Network, model: LinearProgram, monitor: Monitor, request: StartRequest) -> None:
        self.network, self.monitor = network, monitor
        self._program = program = ScaledProgram(model, network.levels, monitor)
        self.columns = program.columns
        small = program.size <= _SMALL
        self._noise, self._close_call = tolerances.LARGE_NOISE, tolerances.LARGE_CLOSE_CALL
        if small:
            self._noise = tolerances.NOISE
            self._close_call = max(CLOSE_CALL, tolerances.ROUNDING_MARGIN * network.coarsest_rounding)
        self.doubtful = program.badly_scaled(small) or _finer_than_floats(network)
        self._policy = StartPolicy(program, monitor, network.most_residue / program.unit)
        first = self._policy.start(request, not self.doubtful, self._report_bound)
        self._lp = FloatLP(network, program, first, monitor)
        self.ceiling, self._simplex = first.end, self._lp.simplex
        self._constants, self._is_constant = Constants(self._simplex, self._noise), False
        self._stated_cost: Numbers | None = None  # the last that was minimised

    def find_plan(self) -> bool:
        """Phase 1 below the ceiling. Each dead end shows how far the ceiling must rise, at least."""
        while shortfall := self._seek():
            end = bounds.end_to_cover(self._program, self._simplex.duals, shortfall, self.ceiling)
            if end is None:
                return False
            self._report_bound(self.columns.level_of(end - 1))
            grown = self.ceiling + int((self.ceiling - self.columns.first) * _CEILING_GROWTH)
            self.raise_ceiling(self.columns.whole_levels(max(end, grown)))
        return True

    def worst_in_use(self, below: int) -> int | None:
        worst = self._simplex.last_in_use(below)
        return worst if worst >= self.columns.first else None

    def shut(self, first: int, end: int) -> None:
        if first < end:
            if len(residue := self._simplex.shut(first, end)):
                self._note_close_calls(np.abs(residue))
            if end == self.ceiling:
                self.ceiling = first

    def raise_ceiling(self, end: int) -> None:
        if end > self.ceiling:
            self._simplex.open(self.ceiling, end)
            self.ceiling, self._constants = end, Constants(self._simplex, self._noise)

    def minimise_flow(self, first: int, end: int) -> bool:
        self._is_constant = self._constants.cover(first, end) and self._is_plain_flow(first, end)
        if self._is_constant:
            return True
        flow = self._lp.minimise_flow(first, end)
        return self._is_real(self._lp.polish() if NO_FLOW < flow < CLOSE_CALL else flow)

    def minimise_cost(self, cost: Numbers) -> bool:
        simplex, self._is_constant = self._simplex, False
        if cost is not self._stated_cost:
            self._take_up(cost)
        self._lp.minimise(self._cost)
        self.doubtful |= bool(simplex.tolerance > tolerances.SWAMPED * self._small_cost)
        return simplex.longest_step * self._program.unit > self.network.most_residue

    def minimise_gap(self, rows: Indices) -> bool:
        logicals, self._is_constant = self._program.numbered(Variables(rows, rows[:0])), False
        self.raise_ceiling(self.columns.count)
        gap = self._lp.minimise_flow(0, self.columns.first, logicals)
        gap = self._lp.polish() if NO_FLOW < gap < CLOSE_CALL else gap
        self._note_close_calls(np.array([gap]))
        for logical in logicals.tolist() if gap <= NO_FLOW else ():
            self._simplex.shut(logical, logical + 1)
        return gap > NO_FLOW

    def first_cheaper(self) -> int | None:
        simplex, first, width = self._simplex, self.ceiling, _FIRST_SCAN
        while first < self.columns.count:
            end = min(first + width, self.columns.count)
            cheaper = self._program.weights(simplex.duals, first, end) - self._cost[first:end] > simplex.tolerance
            if cheaper.any():
                return first + int(cheaper.argmax())
            first, width = end, _SCAN_GROWTH * width
        return None

    def freeze(self) -> None:
        if not self._is_constant:
            self._note_close_calls(np.abs(self._simplex.reduced_costs), self._simplex.tolerance / DUAL_TOLERANCE)
            self._constants.note_level(self._simplex.freeze())

    def face(self) -> Face:
        return Face(*map(self._program.named, self._simplex.held()))

    def restarts_for_levels(self) -> bool:
        return self._policy.restarts_for_levels(self._simplex, self.doubtful)

    def restarts_for_cost(self) -> bool:
        return self._policy.restarts_for_cost(self._simplex, self.ceiling)

    def duals(self) -> Duals:
        return self._lp.duals()

    def link(self, of_cost: bool = False) -> Multipliers:
        if self._is_constant and not of_cost:
            self._simplex.multipliers()
        return self._lp.link(self._cost_unit if of_cost else 1.0)

    def rounding_noise(self, duals: Duals) -> float:
        return rounding_noise(self.network, duals, self._lp.plan())

    def plan(self) -> Plan:
        simplex = self._simplex
        simplex.refine()
        if simplex.excess().any():  # frozen variables stay put, so the settled levels stay optimal
            self.doubtful = True
            if self._seek() > CLEAR_FLOW:
                raise Trouble("the plan drifted outside its bounds")
        self.doubtful |= bool(((simplex.values > self._noise) & (simplex.values < CLEAR_FLOW)).any())
        return self._lp.plan()

    def saved_basis(self) -> SavedBasis:
        return self._lp.saved_basis()

    def _seek(self) -> float:
        """Phase 1 over the candidates. Returns the real shortfall that remains."""
        self._lp.find_feasible()
        shortfall = self._lp.polish()
        if self._is_real(shortfall):
            return shortfall
        if shortfall:
            self._simplex.absorb_excess()
        return 0.0

    def _is_plain_flow(self, first: int, end: int) -> bool:
        """Whether the flow on a span is so large that it takes no duals to tell it from residue."""
        self._simplex.aim_at_flow(first, end)
        least = max(CLOSE_CALL, self._close_call, self.network.most_residue / self._program.unit)
        return not self._simplex.at_floor() and self._simplex.objective > least

    def _is_real(self, flow: float) -> bool:
        self.doubtful |= self._noise < flow < self._close_call
        if flow <= NO_FLOW:
            return False
        flow *= self._program.unit
        return flow > self.network.most_residue or flow > self.rounding_noise(self.duals())

    def _take_up(self, cost: Numbers) -> None:
        on_routes = cost.at(self.columns.routes)
        self._stated_cost, self._cost_unit = cost, float(np.abs(on_routes).max(initial=0.0)) or 1.0
        self._cost = np.concatenate((np.zeros(self.columns.first), on_routes / self._cost_unit))
        sizes = np.abs(self._cost[self._cost != 0])
        rank = int(min(sum(self.network.shape), len(sizes)) * _SMALL_COST_RANK)
        self._small_cost = float(np.partition(sizes, rank)[rank]) if len(sizes) else 1.0

    def _report_bound(self, level: int) -> None:
        if level >= 0:
            self.monitor.lower_bound = self.network.level_ratio(self.columns.levels, level)

    def _note_close_calls(self, sizes: Floats, scale: float = 1.0) -> None:
        self.doubtful |= bool(((sizes > self._noise * scale) & (sizes < self._close_call * scale)).any())


def _finer_than_floats(network: Network) -> bool:
    """Whether amounts given exactly could differ by less than the simplex can see."""
    amounts = network.supply.amount, network.demand.amount, network.supply.minimum, network.demand.minimum
    if any(numbers is not None and numbers.exact for numbers in (*amounts, network.min_amount)):
        return True
    return network.amounts.rounding == 0 and network.amounts.largest * NO_FLOW > _VISIBLE_UNIT
