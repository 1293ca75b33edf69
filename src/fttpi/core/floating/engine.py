"""The float engine: the driver's operations, and a watch for decisions too close for floats."""

from __future__ import annotations

import numpy as np

from fttpi.core.columns import Scope, Vertex
from fttpi.core.driver import run_steps
from fttpi.core.floating import bounds, readout, start
from fttpi.core.floating.basis import Basis
from fttpi.core.floating.pricing import Live
from fttpi.core.floating.program import Program
from fttpi.core.floating.simplex import Simplex
from fttpi.core.floating.tolerances import CLOSE_CALL, NO_FLOW, NO_GAIN, NOISE, Trouble
from fttpi.core.monitor import Monitor
from fttpi.core.residue import is_residue
from fttpi.model.arrays import Floats, Indices
from fttpi.model.certificate import Certificate
from fttpi.model.network import Data

_SMALL = 400  # rows; up to here integer arithmetic is so quick that a wider margin counts as a close call


class FloatEngine:
    """See `driver.Engine`. `doubtful` asks for the answer to be confirmed in integer arithmetic."""

    def __init__(
        self,
        data: Data,
        monitor: Monitor,
        deep: bool = False,
        hint: Floats | Vertex | None = None,
        scope: Scope | None = None,
    ) -> None:
        """`deep` says that many levels are wanted. `hint` is a plan or a basis to start from."""
        self.data, self.monitor, self._scope = data, monitor, scope
        self._program = program = Program(data, monitor, scope)
        self.columns = program.columns
        small = program.size <= _SMALL
        self._close = (
            (NOISE, max(CLOSE_CALL, 100 * data.coarsest_rounding)) if small else (10 * NOISE, CLOSE_CALL / 1000)
        )
        self.doubtful = program.badly_scaled(small) or _finer_than_floats(data)
        if scope is not None:
            guess = start.for_shortfall(program, scope, monitor)
        else:
            least = bounds.least_end(program, data.levels, data.most_residue / program.unit, monitor)
            self._report_bound(least)
            if hint is None:
                guess = start.cold(program, data, least, deep, monitor)
            elif isinstance(hint, Vertex):
                guess = start.resumed(program, hint, least)
            else:
                guess = start.warm(program, hint, least, deep)
        self.ceiling = guess.end
        self._simplex = Simplex(program, Basis(program, guess.basic, monitor), guess.full, guess.end)
        self._simplex.patience = guess.patience
        self._small_cost = 0.0  # among the least in size, once costs are the objective
        self._runners_up = guess.runners_up

    def find_plan(self) -> bool:
        """Phase 1 below the ceiling. Each dead end shows how far the ceiling must rise, at least."""
        if self._runners_up is not None:
            self._seek_nearby(self._runners_up)
        while shortfall := self._seek():
            end = bounds.end_to_cover(self._program, self._simplex.prices, shortfall, self.ceiling)
            if end is None:
                return False
            self._report_bound(end)
            an_eighth_more = self.ceiling + (self.ceiling - self.columns.first) // 8
            self.raise_ceiling(self.columns.whole_levels(max(end, an_eighth_more)))
        return True

    def worst_in_use(self, below: int) -> int | None:
        simplex = self._simplex
        variables = simplex.basis.variables
        worst = int((variables * ((simplex.values > NO_FLOW) & (variables < below))).max())
        if simplex.full:
            worst = next((variable for variable in range(below - 1, worst, -1) if variable in simplex.full), worst)
        return worst if worst >= self.columns.first else None

    def shut(self, first: int, end: int) -> None:
        if first == end:
            return
        simplex = self._simplex
        variables = simplex.basis.variables
        positions = ((variables >= first) & (variables < end)).nonzero()[0]
        if len(positions):
            simplex.upper[positions] = 0
            if np.abs(simplex.values[positions]).max() > NOISE:
                simplex.refine()
                self._note_close_calls(np.abs(simplex.values[positions]))
                simplex.absorb(positions, simplex.values[positions])
        if full := self._full_within(first, end):
            simplex.rhs -= self._program.activity(np.array(full), simplex.capacity[full])
            simplex.full.difference_update(full)
        simplex.capacity[first:end] = simplex.direction[first:end] = simplex.movable[first:end] = 0
        if end == self.ceiling:
            self.ceiling = first

    def raise_ceiling(self, end: int) -> None:
        simplex, opened = self._simplex, slice(self.ceiling, end)
        simplex.capacity[opened] = self._program.upper[opened]
        simplex.movable[opened] = simplex.direction[opened] = 1
        simplex.direction[simplex.basis.variables] = 0
        simplex.upper = simplex.capacity.take(simplex.basis.variables)
        simplex.live, self.ceiling = Live.of(self._program, simplex.movable, end), end

    def minimise_flow(self, first: int, end: int) -> bool:
        simplex = self._simplex
        simplex.cost[first:end] = 1
        simplex.aim(charged_full=sum(simplex.capacity[variable] for variable in self._full_within(first, end)))
        run_steps(simplex, self.monitor)
        if NO_FLOW < simplex.objective < CLOSE_CALL:
            simplex.refine()
            run_steps(simplex, self.monitor)
        simplex.cost[first:end] = 0
        return self._is_real(simplex.objective)

    def minimise_cost(self) -> bool:
        simplex = self._simplex
        if not self._small_cost:
            simplex.cost = self._scaled_cost()
            sizes = np.sort(np.abs(simplex.cost[simplex.cost != 0]))
            self._small_cost = sizes[min(sum(self.data.shape), len(sizes)) // 8] if len(sizes) else 1.0
        simplex.aim(is_flow=False)
        run_steps(simplex, self.monitor)
        # A huge cost on a basic route swamps the tolerance for all the others.
        self.doubtful |= bool(simplex.tolerance > 100 * CLOSE_CALL * self._small_cost)
        return simplex.longest_step * self._program.unit > self.data.most_residue

    def minimise_shortfall(self) -> float:
        assert self._scope is not None
        simplex, program = self._simplex, self._program
        if not self.find_plan():
            raise Trouble("shipping nothing seemed infeasible")
        self.raise_ceiling(self.columns.count)
        simplex.cost[program.source_rows if self._scope.of_sources else program.destination_rows] = self._scope.sites
        simplex.aim()
        run_steps(simplex, self.monitor)
        return simplex.objective * program.unit if self._is_real(simplex.objective) else 0.0

    def first_cheaper(self) -> int | None:
        simplex, first, width = self._simplex, self.ceiling, 1024
        while first < self.columns.count:
            end = min(first + width, self.columns.count)
            cheaper = self._program.weights(simplex.prices, first, end) - simplex.cost[first:end] > simplex.tolerance
            if cheaper.any():
                return first + int(cheaper.argmax())
            first, width = end, 4 * width
        return None

    def freeze(self) -> None:
        simplex, live = self._simplex, self._simplex.live
        simplex.patience = np.inf
        self._note_close_calls(np.abs(simplex.gains), simplex.tolerance / NO_GAIN)
        frozen = live.variables[simplex.gains < -simplex.tolerance]
        simplex.direction[frozen] = simplex.movable[frozen] = 0
        still = simplex.movable.take(live.variables)
        if np.count_nonzero(still) < 0.9 * len(still):
            simplex.live = live.part(still.nonzero()[0])

    def certificate(self) -> Certificate:
        return readout.certificate(self.data, self._simplex, self._scope)

    def plan(self) -> Floats:
        simplex = self._simplex
        simplex.refine()
        if simplex.excess().any():
            self._restore()
        self.doubtful |= bool(((simplex.values > self._close[0]) & (simplex.values < 100 * NO_FLOW)).any())
        return readout.plan(self.data, simplex)

    def vertex(self) -> Vertex:
        return readout.vertex(self.data, self._simplex)

    def _seek(self) -> float:
        """Phase 1 over the live variables. Returns the real shortfall that remains."""
        simplex = self._simplex
        simplex.aim(seeking=True)
        run_steps(simplex, self.monitor)
        simplex.refine()
        run_steps(simplex, self.monitor)
        if self._is_real(simplex.objective):
            return simplex.objective
        if simplex.objective:
            excess = simplex.excess()
            simplex.absorb(excess.nonzero()[0], excess[excess != 0])
            simplex.at_floor()
        return 0.0

    def _seek_nearby(self, runners_up: Indices) -> None:
        """Phase 1 on a few variables, then a few more. Given all at once it strays far from a good start."""
        simplex, everything = self._simplex, self._simplex.live
        nearby, count = np.zeros(self.columns.count, bool), 8
        nearby[simplex.basis.variables] = True
        while count < 3 * len(runners_up) and simplex.excess().any():
            nearby[runners_up[:count]] = True
            simplex.live = Live.of(self._program, nearby & simplex.movable, self.ceiling)
            simplex.aim(seeking=True)
            run_steps(simplex, self.monitor)
            count *= 3
        simplex.live = everything

    def _restore(self) -> None:
        """Step back inside the bounds. Frozen variables stay put, so the settled levels stay optimal."""
        simplex = self._simplex
        self.doubtful = True
        kept = simplex.cost, simplex.prices, simplex.tolerance
        simplex.cost = np.zeros(self.columns.count)
        shortfall = self._seek()
        simplex.cost, simplex.prices, simplex.tolerance = kept
        if shortfall > 100 * NO_FLOW:
            raise Trouble("the plan drifted outside its bounds")

    def _is_real(self, flow: float) -> bool:
        self.doubtful |= self._close[0] < flow < self._close[1]
        if flow <= NO_FLOW:
            return False
        flow *= self._program.unit
        return flow > self.data.most_residue or not is_residue(self.data, flow, self.certificate())

    def _full_within(self, first: int, end: int) -> list[int]:
        full = self._simplex.full
        if end - first < len(full):
            return [variable for variable in range(first, end) if variable in full]
        return sorted(variable for variable in full if first <= variable < end)

    def _scaled_cost(self) -> Floats:
        assert self.data.cost is not None
        cost = np.concatenate((np.zeros(self.columns.first), self.data.cost.values.ravel().take(self.columns.routes)))
        return cost / (np.abs(cost).max() or 1.0)

    def _report_bound(self, end: int) -> None:
        if end > self.columns.first and self._scope is None:
            self.monitor.lower_bound = self.data.ratio(self.columns.route(end - 1))

    def _note_close_calls(self, sizes: Floats, scale: float = 1.0) -> None:
        self.doubtful |= bool(((sizes > self._close[0] * scale) & (sizes < self._close[1] * scale)).any())


def _finer_than_floats(data: Data) -> bool:
    """Whether amounts given exactly could differ by less than the simplex can see."""
    if data.supply.exact or data.demand.exact:
        return True
    return data.amounts.rounding == 0 and data.amounts.largest * NO_FLOW > 0.01
