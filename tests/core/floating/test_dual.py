"""After bounds move, the dual simplex finds what the primal finds afresh."""

import math

import numpy as np
import pytest

from fttpi import Impurity, InfeasibleError, Problem, solve
from fttpi.core.driver import run_steps
from fttpi.core.floating.lp import FloatLP
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.starts.crash import from_flows
from fttpi.core.monitor import Monitor
from fttpi.problem import network_of

MOST = 30  # on any route


class Resolved:
    """A problem at its least cost, whose routes' bounds can then be moved."""

    def __init__(self, seed, perturbed=False):
        self.rng = rng = np.random.default_rng(seed)
        ash = Impurity("ash", [0.1, 0.3, 0.5, 0.7], max_concentration=rng.uniform(0.42, 0.6, 5))
        rules = {"cost": rng.integers(-5, 20, (4, 5)), "impurities": [ash], "allow_unbalanced": True}
        self.problem = Problem([MOST] * 4, rng.integers(10, 22, 5), np.ones((4, 5)), **rules)
        network = network_of(self.problem)
        self._program = program = ScaledProgram(network.model, network.levels, Monitor())
        lp = FloatLP(network, program, from_flows(program, np.zeros(20), program.columns.count), Monitor())
        cost = self._by_variable(np.zeros(program.row_count), self.problem.cost / 20)
        assert lp.find_feasible() < 1e-12
        lp.minimise(cost)
        self.dual = lp.dual_simplex(1e-11)
        self.dual.set_cost_objective(cost, perturbed)

    def within(self, least, most, cutoff=math.inf):
        """The plan; None if the steps end with a proof that there is none."""
        program = self._program
        lower = self._by_variable(np.zeros(program.row_count), least / program.unit)
        upper = self._by_variable(np.minimum(program.upper[: program.row_count], 1000), most / program.unit)
        self.dual.set_bounds(lower, upper, cutoff)
        run_steps(self.dual, Monitor())
        plan = np.zeros(20)
        plan[program.columns.routes] = self.dual.point()[program.row_count :] * program.unit
        return plan.reshape(4, 5) if self.dual.farkas is None else None

    def _by_variable(self, logicals, table):
        return np.append(logicals, table.ravel()[self._program.columns.routes])


@pytest.mark.parametrize("perturbed", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_against_the_primal_as_bounds_move(seed, perturbed):
    resolved, outcomes = Resolved(seed, perturbed), set()
    for _ in range(20):
        most = resolved.rng.choice([0, 4, 9, MOST, MOST], (4, 5))
        least = np.minimum(resolved.rng.choice([0, 0, 0, 2], (4, 5)), most)
        plan, problem = resolved.within(least, most), resolved.problem.replace(capacity=most, min_amount=least)
        outcomes.add(plan is None)
        if plan is None:
            with pytest.raises(InfeasibleError):
                solve(problem)
            continue
        assert ((least - 1e-8 <= plan) & (plan <= most + 1e-8)).all()
        assert plan.sum(0) == pytest.approx(problem.demand)
        assert (plan * problem.cost).sum() == pytest.approx(solve(problem).cost, abs=1e-6)
    assert outcomes == {False, True}


def test_it_stops_at_a_cutoff_with_a_lower_bound():
    whole, stopped, least, most = Resolved(0), Resolved(0), np.zeros((4, 5)), np.full((4, 5), 7)
    whole.within(least, np.full((4, 5), MOST))
    before = whole.dual.objective
    assert whole.within(least, most) is not None
    stopped.within(least, most, cutoff=before + 1e-9)
    assert before < stopped.dual.objective < whole.dual.objective
