"""The tree alone, with no cuts and no local search, against a list of every plan."""

import math

import numpy as np
import pytest
from small_loads import all_plans, loads_of, relaxation_of, small_problem

from fttpi.core.monitor import Effort, Monitor
from fttpi.search.branching import Tree
from fttpi.search.propagation import Domains
from fttpi.search.region import Region


def search(problem, work=math.inf, cutoff=math.inf):
    """Whether the search came to an end, and the plans that it offered. The costs of whole plans are whole."""
    loads, offered = loads_of(problem), []
    if loads.is_impossible:
        return True, offered
    domains = Domains(loads, Region.of(loads))
    if (region := domains.tightened_region()) is None or (relaxation := relaxation_of(loads, (), region)).root is None:
        return True, offered

    def to_beat():
        return problem.cost.ravel() @ offered[-1] - 0.5 if offered else cutoff

    scores, rng = np.zeros(len(relaxation.routes)), np.random.default_rng(0)
    tree = Tree(loads, domains, relaxation, scores, offered.append, to_beat, Effort(Monitor()), rng)
    return tree.search(work), offered


@pytest.mark.parametrize("rules", [{}, {"load_size": 1, "min_if_used": 4}, {"load_size": 1, "max_sources": 2}])
def test_it_offers_only_plans_and_ends_with_the_cheapest(rules):
    solved = 0
    for seed in range(15):
        problem = small_problem(seed, **rules)
        plans, (has_ended, offered) = all_plans(problem), search(problem)
        assert has_ended and bool(offered) == bool(len(plans))
        assert all(np.isclose(plans, each, atol=1e-6).all(1).any() for each in offered)
        if offered:
            least = (plans @ problem.cost.ravel()).min()
            assert offered[-1] @ problem.cost.ravel() == pytest.approx(least)
            assert search(problem, cutoff=least - 0.5) == (True, [])
            solved += 1
    assert solved >= 5


def test_with_no_work_it_claims_nothing():
    assert search(small_problem(0), work=0) == (False, [])
