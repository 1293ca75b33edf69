"""`cost_bound`, and the gaps that a printout gives."""

import itertools
import math
import pickle

import numpy as np
import pytest
from cases import DEMAND, RULES, SUPPLY, TIMES, from_routes, through_json

from fttpi import InputError, Problem, Solution, solve, tradeoff
from fttpi.checking.quick_bounds import quick_cost_bound, quick_ratio_bound
from fttpi.problem import network_of

PLAIN = Problem(SUPPLY, DEMAND, TIMES, cost=[[4, 1], [2, 3]])


def orders(**rules):
    """Tight enough that the relaxation's cost is well below the least."""
    rng = np.random.default_rng(3)
    demand, times, costs = rng.integers(5, 30, 12), rng.integers(1, 5, (4, 12)), rng.integers(10, 60, (4, 12))
    rules = rules or {"load_size": [demand] * 4}
    return Problem([demand.sum() // 4 + 3] * 4, demand, times, cost=costs, allow_unbalanced=True, **rules)


def test_a_continuous_optimum_is_its_own_bound():
    for solution in (solve(PLAIN), solve(PLAIN, levels=1, gap=0.1), *tradeoff(PLAIN)):
        assert solution.cost_bound == solution.cost == through_json(solution).cost_bound
        assert solution.to_dict()["version"] == 1
        assert "gap" not in str(solution).lower()
    assert solve(PLAIN.replace(cost=None, max_sources=2)).cost_bound is None


@pytest.mark.parametrize("rules", [{}, {"load_size": 1}, {"min_if_used": 1}])
def test_with_no_time_there_are_still_bounds(rules):
    solution = solve(PLAIN.replace(**rules), start=[[3, 3], [2, 2]], time_limit=0)
    assert (solution.status, solution.cost, solution.cost_bound) == ("time_limit", 25, 15)
    for text in (str(solution), solution._repr_html_(), str(through_json(solution))):
        assert "Gap: 36%. No plan has a time below 11." in text
        assert "Cost gap: 40%. No plan as fast costs less than 15." in text
    assert solution.to_dict()["version"] == (2 if "min_if_used" in rules else 1)


@pytest.mark.parametrize("case", [case for case in RULES if case["profile"]][:40], ids=lambda case: case["id"])
@pytest.mark.parametrize("shift", [0, 8, 100])
def test_the_quick_bounds_hold_with_costs_of_any_sign(case, shift):
    routes = [route | {"cost": route.get("cost", 0) - shift} for route in case["problem"]["routes"]]
    problem = from_routes(case["problem"] | {"routes": routes})
    least = solve(problem, acceptable_ratio=math.inf).cost
    assert -math.inf < quick_cost_bound(network_of(problem)) <= least + 1e-12 * abs(least)
    assert quick_ratio_bound(network_of(problem)) <= solve(problem, levels=1).bottleneck_ratio * (1 + 1e-12)


@pytest.mark.parametrize("options", [{"levels": 1}, {"acceptable_ratio": 4}])
def test_optimal_within_a_gap_says_so(options):
    best, near = (solve(orders(), gap=gap, **options) for gap in (0, 0.25))
    assert (best.status, near.status, best.cost_bound) == ("optimal", "optimal", best.cost)
    assert 0.75 * near.cost <= near.cost_bound <= best.cost <= near.cost
    assert "The search left no gap in the time or in the cost." in str(best)
    assert "within a gap of 25%" in str(near)


def test_a_bound_is_stored_only_where_it_would_be_lost():
    best, near = (solve(orders(), acceptable_ratio=4, gap=gap) for gap in (0, 0.25))
    assert (best.to_dict()["version"], near.to_dict()["version"]) == (1, 2)
    for copy in (through_json(near), pickle.loads(pickle.dumps(near))):
        assert copy.cost_bound == near.cost_bound < near.cost
        assert all(words in str(copy) for words in ("within a gap of", "Gap: none in the time.", "Cost gap: "))


def test_a_stored_bound_that_the_plan_belies():
    record = solve(orders(max_sources=1), levels=1).to_dict()
    for bound in (record["cost_bound"] + 1, math.nan):
        opened = Solution.from_dict(record | {"cost_bound": bound})
        assert opened.status == "heuristic" and opened.cost_bound < opened.cost
    with pytest.raises(InputError, match="malformed"):
        Solution.from_dict(record | {"cost_bound": "low"})


def test_a_search_that_is_cut_short_gives_both_gaps(monkeypatch):
    problem = orders(max_sources=1)
    best = solve(problem, acceptable_ratio=4, gap=0)
    start = solve(problem, levels=1)
    for ticks in (0, 10, 30, 100, 300):
        monkeypatch.setattr("fttpi.core.monitor.monotonic", itertools.count().__next__)
        found = solve(problem, acceptable_ratio=4, start=start, time_limit=ticks)
        assert 0 < found.cost_bound <= best.cost <= found.cost
        if found.status != "optimal":
            assert "Gap: none in the time, which is acceptable.\nCost gap: " in str(found)


def test_each_point_of_a_curve_has_its_own_status():
    curve = tradeoff(orders(max_sources=1), gap=0.25)
    assert "The search left a gap at" in curve._repr_html_()
    for point in curve:
        assert "optimal: the least cost at this time, within a gap of 25%" in str(point)
        assert point.cost_bound <= solve(point.problem, acceptable_ratio=point.bottleneck_ratio, gap=0).cost
    assert "left a gap" not in tradeoff(orders(max_sources=1), gap=0)._repr_html_()
