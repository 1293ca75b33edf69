"""One simplex that answers many questions of the kind: with this slow route as well, how good can the fast ones be?

Each answer costs a few pivots from the last. It is multipliers and a basis, and nothing rests on their being right.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fttpi.core.driver import run_steps
from fttpi.core.floating import readout
from fttpi.core.floating.basis import first_basis
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.simplex import Simplex
from fttpi.core.floating.starts.crash import from_basis
from fttpi.core.floating.tolerances import NO_FLOW
from fttpi.core.monitor import Monitor
from fttpi.core.standard_form import SavedBasis
from fttpi.model.linear import Duals
from fttpi.model.network import Network


class Sounding(NamedTuple):
    has_plan: bool
    duals: Duals  # of the least flow on the level, or of the lack of a plan


class Probe:
    def __init__(self, network: Network, start: SavedBasis, monitor: Monitor) -> None:
        self._network, self._monitor = network, monitor
        self._program = program = ScaledProgram(network.model, network.levels, monitor)
        first = from_basis(program, start, program.size)
        basis = first_basis(program, first.basic, len(first.basic), monitor)
        self._simplex = Simplex(program, basis, first.full, first.end, np.inf)
        self._variables = program.columns.variables_of(np.arange(len(network.routes)))

    def sound(self, level: int, route: int) -> Sounding:
        """On the routes up to a level, and one more."""
        program, simplex = self._program, self._simplex
        first, end = program.columns.span(level)
        is_open = np.arange(program.columns.count) < end
        is_open[max(self._variables[route], 0)] = True
        simplex.set_bounds(np.where(is_open, program.upper, 0.0))
        simplex.aim_at_plan()
        run_steps(simplex, self._monitor)
        if has_plan := simplex.objective <= NO_FLOW:
            simplex.aim_at_flow(first, end)
            run_steps(simplex, self._monitor)
        return Sounding(has_plan, readout.duals(self._network, simplex))

    def saved_basis(self) -> SavedBasis:
        return readout.saved_basis(self._simplex)
