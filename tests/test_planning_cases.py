"""Totals and a planner's questions, whose answers come from a rational simplex that shares no code with the solver."""

import math
from fractions import Fraction

import pytest
from cases import PLANNING, TOTALS, assert_pairs, assert_shared_and_kept, from_routes, through_json

from fttpi import InfeasibleError, Solution, solve, tradeoff, verify

CASES = {f"{name}-{case['id']}": case for name, cases in (("totals", TOTALS), ("planning", PLANNING)) for case in cases}


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_case(case, exact):
    problem = from_routes(case["problem"])
    assert through_json(problem) == problem == problem.replace() == problem.replace(totals=problem.totals)
    if case["profile"] is None:
        with pytest.raises(InfeasibleError) as caught:
            solve(problem, exact=exact)
        assert verify(problem, caught.value).infeasibility_proven
        return
    solution = through_json(solve(problem, exact=exact, certify=True))
    assert isinstance(solution, Solution)
    assert_pairs(solution.profile, case["profile"])
    report = verify(problem, solution)
    assert report.optimal and report.proven_levels == len(case["profile"])
    if "cost" in case:
        assert report.cost_proven
        costs = {
            "cost": solution.cost,
            "cost_at_levels_1": solve(problem, levels=1, exact=exact).cost,
            "least_cost": solve(problem, acceptable_ratio=math.inf, exact=exact).cost,
        }
        assert costs == pytest.approx({key: float(Fraction(case[key])) for key in costs}, rel=1e-9)
    if "keep" in case:
        assert verify(problem, through_json(assert_shared_and_kept(case, problem, exact=exact))).optimal
    if "tradeoff" in case:
        assert_pairs([(each.bottleneck_ratio, each.cost) for each in tradeoff(problem, exact=exact)], case["tradeoff"])
