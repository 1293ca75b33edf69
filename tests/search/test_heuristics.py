"""Each primal heuristic is run alone, and what it returns is compared with a list of every plan."""

import numpy as np
import pytest
from small_loads import all_plans, loads_of, relaxation_of, small_problem

from fttpi.core.monitor import Effort, Monitor
from fttpi.search.cycle_rounding import rounded_counts
from fttpi.search.exchange import ExchangeSearch
from fttpi.search.local_search import TabuSearch
from fttpi.search.region import Region

WORK = 300


def solvable_cases(rules):
    """Yield the loads, every plan, and the fractional optimum, of some small problems that have a plan."""
    for seed in range(10):
        problem = small_problem(seed, **rules)
        plans = all_plans(problem)
        if len(plans):
            loads = loads_of(problem)
            relaxation = relaxation_of(loads)
            yield loads, plans, relaxation.on_all_routes(relaxation.root.amounts)


def is_among(plans, amounts):
    return np.isclose(plans, amounts).all(axis=1).any()


@pytest.mark.parametrize("rules", [{}, {"min_if_used": 4}, {"load_size": 1, "max_sources": 2}])
def test_tabu_search_yields_only_plans_and_each_is_cheaper_than_the_last(rules):
    solved = 0
    for loads, plans, start in solvable_cases(rules):
        cost = loads.network.cost.values
        search = TabuSearch(loads, Region.of(loads), cost, np.random.default_rng(0))
        yielded = list(search.plans(start, Effort(Monitor()), WORK))
        assert all(is_among(plans, amounts) for amounts in yielded)
        assert (np.diff([cost @ amounts for amounts in yielded]) < 0).all()
        solved += bool(yielded)
    assert solved >= 3


def test_the_exchange_heuristic_returns_only_plans():
    solved = 0
    for loads, plans, start in solvable_cases({"load_size": 1}):
        search = ExchangeSearch(loads, Region.of(loads), np.random.default_rng(0))
        amounts = search.feasible_plan_near(start, Effort(Monitor()), WORK)
        if amounts is not None:
            assert is_among(plans, amounts)
            solved += 1
    assert solved >= 5


def test_rounding_along_cycles_moves_every_route_and_site_and_the_total_by_less_than_a_load():
    rng = np.random.default_rng(0)
    shape = (5, 8)
    source, destination = np.indices(shape).reshape(2, -1)
    for _ in range(20):
        counts = rng.uniform(0, 4, len(source)) * (rng.random(len(source)) < 0.6)
        whole = rounded_counts(counts, source, destination, shape, Monitor())
        change = (whole - counts).reshape(shape)
        assert (whole == np.rint(whole)).all()
        for moved in (change, change.sum(axis=0), change.sum(axis=1), change.sum()):
            assert np.abs(moved).max() < 1
