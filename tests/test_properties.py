import json
from fractions import Fraction

import numpy as np
import pytest
from cases import assert_pairs, exact_profile, profile_or_none
from hypothesis import given
from hypothesis import strategies as st
from oracle import optimal_profile
from soak import compare
from strategies import grid, problems

from fttpi import InfeasibleError, Problem, solve, verify

units = st.sampled_from([1e-9, 1 / 3, 1, 7e3, 1e12])


def mapped(cells, change):
    return [mapped(each, change) for each in cells] if isinstance(cells, list) else cells and change(cells)


def rounded(profile):
    return [(round(ratio, 9), round(flow, 9)) for ratio, flow in profile]


@given(problems())
def test_both_modes_give_the_oracles_profile(arguments):
    wanted = optimal_profile(arguments)
    assert_pairs(profile_or_none(arguments), wanted)
    assert_pairs(profile_or_none(arguments, exact=True), wanted)
    if wanted is not None:
        assert exact_profile(solve(Problem.from_dict(arguments), exact=True)) == wanted


@given(problems(), st.randoms(use_true_random=False))
def test_order_of_rows_and_columns_changes_nothing(arguments, random):
    m, n = len(arguments["supply"]), len(arguments["demand"])
    rows, columns = random.sample(range(m), m), random.sample(range(n), n)

    def moved(key, cells):
        if not isinstance(cells, list):
            return cells
        picked = [cells[k] for k in (columns if key == "demand" or key[:3] in ("max", "min") else rows)]
        return [[row[j] for j in columns] if isinstance(row, list) else row for row in picked]

    shuffled = {key: moved(key, cells) for key, cells in arguments.items() if key != "impurities"}
    shuffled["impurities"] = [
        {key: moved(key, cells) for key, cells in each.items()} for each in arguments["impurities"]
    ]
    assert_pairs(profile_or_none(shuffled), profile_or_none(arguments))


@given(problems(), units, units, units)
def test_units_scale_the_answer(arguments, amount, clock, content):
    factors = {
        "supply": amount,
        "demand": amount,
        "capacity": amount,
        "actual_time": clock,
        "max_load": amount * content,
    }
    factors |= dict.fromkeys(["content", "max_concentration", "min_concentration"], content)

    def scaled(table):
        return {
            key: mapped(cells, float(factors[key]).__mul__) if key in factors else cells for key, cells in table.items()
        }

    other = scaled(arguments) | {"impurities": [scaled(each) for each in arguments["impurities"]]}
    before = profile_or_none(arguments)
    assert_pairs(profile_or_none(other), before and [(ratio * clock, flow * amount) for ratio, flow in before])


@given(problems())
def test_loosening_never_makes_it_worse(arguments):
    factors = {"max_concentration": 1.5, "max_load": 1.5, "min_concentration": 0.5}
    impurities = [
        {key: mapped(cells, factors[key].__mul__) if key in factors else cells for key, cells in each.items()}
        for each in arguments["impurities"]
    ]
    before = profile_or_none(arguments)
    if before is not None:
        assert rounded(profile_or_none(arguments | {"impurities": impurities})) <= rounded(before)
        assert rounded(profile_or_none(arguments | {"capacity": None})) <= rounded(before)


@given(problems(), st.data())
def test_any_start_gives_the_same_profile(arguments, data):
    start = data.draw(grid(st.sampled_from([0.1, 0, 0.25, -1, 9]), len(arguments["supply"]), len(arguments["demand"])))
    assert_pairs(profile_or_none(arguments, start=start), profile_or_none(arguments))


@given(problems())
def test_the_papers_plan_is_feasible_and_never_better(arguments):
    problem, best = Problem.from_dict(arguments), optimal_profile(arguments)
    if best is None:
        with pytest.raises(InfeasibleError):
            solve(problem, method="paper")
        return
    for start in (None, solve(problem).plan):
        solution = solve(problem, method="paper", exact=True, start=start)
        assert solution.status == "heuristic"
        assert verify(problem, solution).feasible
        assert exact_profile(solution) >= best
        assert np.array_equal(solution.trace[-1].plan, solution.plan)
        assert "Step 7 stops here" in str(solution.trace[-1])


@given(problems())
def test_storing_changes_nothing(arguments):
    problem = Problem.from_dict(arguments | {"supply": mapped(arguments["supply"], lambda each: Fraction(str(each)))})
    stored = json.loads(json.dumps(problem.to_dict(), allow_nan=False))
    assert Problem.from_dict(stored) == problem
    assert_pairs(profile_or_none(stored, exact=True), profile_or_none(arguments))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [108, 180, 283, 325, 444, 572])
def test_ill_conditioned_draws_agree_with_exact(seed):
    assert compare(seed, (5, 70))[1] == "agreed"


@pytest.mark.parametrize("seed", [1000465, 1034912, 1052160])
def test_forgiving_one_speck_does_not_make_another_real(seed):
    assert compare(seed) == ("wide amounts", "agreed")
