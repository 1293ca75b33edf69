from fractions import Fraction

import pytest
from cases import EXACT, SAIL, assert_pairs, exact_flows, exact_profile, rationals
from oracle import optimal_profile

from fttpi import InfeasibleError, Problem, solve, tradeoff, verify

both_modes = pytest.mark.parametrize("exact", [False, True], ids=["float", "exact"])


def test_sail(sail):
    solution = solve(sail)
    assert (solution.bottleneck_ratio, solution.bottleneck_flow) == (279 / 221, 5.5)
    assert_pairs(solution.profile, SAIL["profile"])
    assert (solution.status, solution.proven_levels) == ("optimal", 9)
    assert solution.bottleneck_routes == (("Grade 1", "Rourkela"), ("Grade 1", "Bhadravati"), ("Grade 2", "Rourkela"))
    assert solution.concentration["nitrogen"][1] == pytest.approx(0.7)
    assert (solution.cost, solution.exact, solution.trace) == (None, None, None)


@both_modes
@pytest.mark.parametrize("levels", [1, 2, 8, 9, 50])
def test_levels_settles_that_many(sail, levels, exact):
    solution = solve(sail, levels=levels, exact=exact)
    assert solution.proven_levels == min(levels, 9)
    assert_pairs(solution.profile[:levels], SAIL["profile"][:levels])


@both_modes
@pytest.mark.parametrize("case", EXACT, ids=lambda case: str(case["id"]))
def test_stored_case(case, exact):
    problem = Problem.from_dict(case["problem"])
    if case["profile"] is None:
        with pytest.raises(InfeasibleError) as caught:
            solve(problem, exact=exact)
        assert verify(problem, caught.value).infeasibility_proven
        assert caught.value.shortfall > 0
        assert caught.value.sources or caught.value.destinations
        return
    solution = solve(problem, exact=exact)
    assert_pairs(solution.profile, case["profile"])
    assert verify(problem, solution).optimal
    if exact:
        assert exact_profile(solution) == rationals(case["profile"])


@both_modes
@pytest.mark.parametrize("case", [case for case in EXACT if "cost" in case], ids=lambda case: str(case["id"]))
def test_stored_costs(case, exact):
    problem = Problem.from_dict(case["problem"] | {"cost": case["cost"]})
    fastest, curve = solve(problem, levels=1, exact=exact), list(tradeoff(problem, exact=exact))
    assert fastest.cost == pytest.approx(float(Fraction(case["cost_at_levels_1"])), rel=1e-10)
    assert_pairs([(each.bottleneck_ratio, each.cost) for each in curve], case["tradeoff"])
    assert_pairs(solve(problem, exact=exact).profile, case["profile"])
    if exact:
        costs = [sum(case["cost"][i][j] * x for (i, j), x in exact_flows(each).items()) for each in (fastest, *curve)]
        assert costs == [Fraction(case["cost_at_levels_1"]), *(cost for _, cost in rationals(case["tradeoff"]))]


def test_the_oracle_knows_sail():
    limits = [SAIL["problem"]["impurities"][0] | {"max_concentration": [0.7] * 6}]
    assert optimal_profile(SAIL["problem"] | {"impurities": limits}) == rationals(SAIL["profile"])
