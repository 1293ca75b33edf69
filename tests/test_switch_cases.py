"""Problems with `min_if_used` and `max_sources`. The whole numbers of the answers are HiGHS's, and SCIP agrees."""

import math
from fractions import Fraction

import pytest
from cases import SWITCHES, assert_pairs, assert_shared_and_kept, from_routes, through_json

from fttpi import InfeasibleError, solve, tradeoff, verify


@pytest.mark.parametrize("case", SWITCHES, ids=lambda case: case["id"])
def test_a_case(case):
    problem = from_routes(case["problem"])
    assert through_json(problem) == problem == problem.replace()
    if case["profile"] is None:
        with pytest.raises(InfeasibleError, match="continuous plan"):
            solve(problem, gap=0)
        with pytest.raises(InfeasibleError):
            next(tradeoff(problem, gap=0))
        return
    options = {"cost": {}, "cost_at_levels_1": {"levels": 1}, "least_cost": {"acceptable_ratio": math.inf}}
    solutions = {key: through_json(solve(problem, gap=0, **each)) for key, each in options.items()}
    assert_pairs(solutions["cost"].profile, case["profile"])
    assert_pairs(solutions["cost_at_levels_1"].profile[:1], case["profile"][:1])
    for key, solution in solutions.items():
        assert solution.cost == pytest.approx(float(Fraction(case[key])), rel=1e-9)
    if "keep" in case:
        solutions["kept"] = assert_shared_and_kept(case, problem, gap=0)
    points = list(tradeoff(problem, gap=0))
    if "tradeoff" in case:
        assert_pairs([(each.bottleneck_ratio, each.cost) for each in points], case["tradeoff"])
    for solution in (*solutions.values(), *points):
        assert solution.status == "optimal"
        assert verify(problem, solution).feasible
