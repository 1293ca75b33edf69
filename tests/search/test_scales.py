"""No answer of a search rests on a ceiling that is never approached, nor on the unit of cost."""

import math

import numpy as np
import pytest
import soak_scales
from small_loads import all_plans, small_problem

from fttpi import Impurity, InfeasibleError, InputError, NumericalError, Problem, solve, tradeoff, verify

CEILINGS = [1e3, 1e6, 1e9, 1e10, 1e12, 1e15]
UNITS_OF_COST = [1e-12, 1e-10, 1e-5, 1, 1e7, 1e12]


def fifty_or_nothing(ceiling):
    """The cheapest source is one unit short, and the next ships 50 or nothing: 50 from each costs 150."""
    rules = {"min_supply": 0, "min_demand": 100, "min_if_used": [[0], [50], [0]]}
    return Problem([99, ceiling, ceiling], [ceiling], [[1]] * 3, cost=[[1], [2], [100]], **rules)


@pytest.mark.parametrize("gap", [None, 0])
@pytest.mark.parametrize("ceiling", CEILINGS)
def test_a_switch_under_a_high_ceiling(ceiling, gap):
    solution = solve(fifty_or_nothing(ceiling), acceptable_ratio=1, gap=gap)
    assert solution.plan.ravel().tolist() == [50, 50, 0]
    assert (solution.status, solution.cost, solution.cost_bound) == ("optimal", 150, pytest.approx(150))


@pytest.mark.parametrize("ceiling", CEILINGS)
def test_a_curve_and_a_kept_plan_under_a_high_ceiling(ceiling):
    problem = fifty_or_nothing(ceiling)
    assert [point.cost for point in tradeoff(problem, gap=0)] == [150]
    assert solve(problem, acceptable_ratio=1, keep=[[70], [10], [0]], gap=0).plan.ravel().tolist() == [70, 50, 0]


@pytest.mark.parametrize("unit", UNITS_OF_COST)
def test_loads_in_any_unit_of_cost(unit):
    cost = np.array([[2], [6], [7]]) * unit
    problem = Problem([13, 10, 8], [8], [[1]] * 3, cost=cost, load_size=[[3], [5], [1]], allow_unbalanced=True)
    solution = solve(problem, gap=0)
    assert solution.plan.ravel().tolist() == [6, 0, 2]
    assert solution.status == "optimal" and solution.cost / unit == pytest.approx(26)


@pytest.mark.parametrize("seed", range(60))
def test_the_cheapest_of_all_plans_whatever_the_scales(seed):
    switches = [{}, {"min_if_used": np.full((3, 2), 4)}, {"max_sources": 2}][seed % 3]
    ample = small_problem(seed, **switches).replace(supply=[100] * 3)
    plans, unit = all_plans(ample), UNITS_OF_COST[seed % 6]
    ceiling = [*CEILINGS, math.inf][seed % 7]
    problem = ample.replace(supply=[ceiling] * 3, cost=ample.cost * unit)
    if not len(plans):
        with pytest.raises(InfeasibleError):
            solve(problem, gap=0)
        return
    solution = solve(problem, gap=0)
    assert solution.status == "optimal"
    assert solution.cost / unit == pytest.approx((plans @ ample.cost.ravel()).min())


@pytest.mark.parametrize("seed", range(100))
def test_a_sample_of_the_soak(seed):
    assert soak_scales.compare(seed)[1] in soak_scales.RESULTS


def test_a_route_that_earns_runs_up_to_its_ceiling():
    problem = fifty_or_nothing(1e6).replace(cost=[[1], [-2], [100]])
    assert solve(problem, acceptable_ratio=1, gap=0).plan.ravel().tolist() == [0, 1e6, 0]


def test_a_clean_source_may_ship_far_more_than_is_needed():
    """The dirty source must ship 10, and it takes 9,990 of the other to dilute that."""
    ash = Impurity("ash", [1000, 0], max_concentration=1)
    rules = {"min_supply": [10, 0], "min_demand": 10, "load_size": 5, "impurities": [ash]}
    problem = Problem([10, 1e14], [1e14], [[1], [1]], cost=[[1], [1]], **rules)
    assert solve(problem, gap=0).plan.ravel().tolist() == [10, 9990]


def test_more_loads_than_floats_can_count_are_refused_only_if_a_plan_would_ship_them():
    rules = {"min_supply": 0, "min_demand": 7, "load_size": 2}
    problem = Problem([1e12], [1e12], [[1]], cost=[[3]], **rules)
    assert solve(problem, acceptable_ratio=1).plan.tolist() == [[8]]
    with pytest.raises(InputError, match="may move as much as 1,000,000,000,000 at one site"):
        solve(problem.replace(cost=[[-3]]), acceptable_ratio=1)


def test_a_huge_flow_excuses_no_site_from_its_minimum():
    rules = {"min_demand": [2e-5, 0], "allow_shortfall": True, "capacity": [[1.5e-5, math.inf], [1e-5, 6e-6]]}
    problem = Problem([1e12, 1e12], [2.2e-5, 1e12], [[3, 4], [2, 1]], **rules)
    assert not verify(problem, [[0, 1e12], [0, 0]]).feasible
    assert solve(problem).plan[:, 0].sum() >= 2e-5
    with pytest.raises(NumericalError, match="stands for plenty"):
        solve(problem.replace(max_sources=[2, 1]))


@pytest.mark.parametrize("argument", ["min_if_used", "min_amount"])
@pytest.mark.parametrize("ceiling", [1e9, 1e11, 1e15])
def test_a_huge_shipment_elsewhere_excuses_no_small_minimum(argument, ceiling):
    rules = {"min_supply": 0, "min_demand": [0, 8], argument: [[0, 9]]}
    problem = Problem([math.inf], [ceiling, ceiling], [[1, 1]], cost=[[-1, 1]], **rules)
    assert not verify(problem, [[ceiling, 8]]).feasible
    assert verify(problem, [[ceiling, 9]]).feasible


def test_a_search_that_fills_a_huge_ceiling_keeps_a_small_min_if_used():
    rules = {"min_supply": 0, "min_demand": [0, 8], "min_if_used": [[0, 9]]}
    problem = Problem([math.inf], [1e11, 1e11], [[1, 1]], cost=[[-1, 1]], **rules)
    assert solve(problem, acceptable_ratio=1, gap=0).plan.tolist() == [[1e11, 9]]
