"""A cut excludes the fractional plan that it was made for, and no whole one."""

import numpy as np
import pytest
from small_loads import all_plans, loads_of, relaxation_of, small_problem

from fttpi.core.monitor import Effort, Monitor
from fttpi.strategy.whole.cuts import with_more_cuts


def excess(layers, amounts):
    """The most by which a plan breaks any of the cuts."""
    return max(
        ((each.coefficients * amounts).reshape(3, 2).sum(int(each.of_sources)) - each.allowed).max() for each in layers
    )


def rounds_of_cuts(loads):
    """Each fractional optimum, with the cuts that it gave rise to."""
    cuts = []
    for _ in range(4):
        relaxation = relaxation_of(loads, cuts)
        point = relaxation.on_all_routes(relaxation.root.amounts)
        if not (cuts := with_more_cuts(cuts, point, loads, Effort(Monitor()))):
            return
        yield point, cuts


@pytest.mark.parametrize("rules", [{}, {"load_size": 1}, {"capacity": 10, "min_amount": [[2, 0], [0, 0], [0, 2]]}])
def test_cuts_exclude_the_fractional_plan_and_no_whole_one(rules):
    rounds = 0
    for seed in range(12):
        problem = small_problem(seed, **rules)
        plans = all_plans(problem)
        is_within = (plans <= rules.get("capacity", np.inf)) & (plans >= np.ravel(rules.get("min_amount", 0)))
        for point, cuts in rounds_of_cuts(loads_of(problem)):
            assert excess(cuts, point) > 1e-3
            assert max(excess(cuts, plan) for plan in plans[is_within.all(1)]) <= 0
            rounds += 1
    assert rounds >= 6


def test_a_whole_plan_gives_no_cut():
    problem = small_problem(0)
    assert with_more_cuts([], all_plans(problem)[0], loads_of(problem), Effort(Monitor())) is None
