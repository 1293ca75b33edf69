"""A lack of any plan names the switch to blame, and the site or route where there is one."""

import pytest

from fttpi import Impurity, InfeasibleError, Problem, solve, verify


def problem_of(supply, demand, **rules):
    times = [[1] * len(demand)] * len(supply)
    return Problem(dict(zip("ABC", supply)), dict(zip("XYZ", demand)), times, allow_unbalanced=True, **rules)


CASES = {
    "no source is large enough": (
        problem_of([6, 6], [10], max_sources=1),
        "under max_sources: with max_sources of 1 at X, nothing meets the amount of X. That rules out "
        "A -> X (it has room for 6, but would need 10) and B -> X",
        True,
    ),
    "no two are": (
        problem_of([4, 4, 4], [10], max_sources=2),
        "under max_sources: X must receive 10, which it cannot with max_sources of 2 at X. "
        "There is a continuous plan, without max_sources.",
        False,
    ),
    "a source cannot ship whole orders": (
        problem_of([6, 4], [5, 5], max_sources=1),
        "A must ship 6, which it cannot with max_sources of 1 at X and Y.",
        True,
    ),
    "no single source is clean enough": (
        problem_of(
            [9, 9], [4], max_sources=1, impurities=[Impurity("ash", [1, 3], max_concentration=2, min_concentration=2)]
        ),
        "X must receive 4 within the limits on ash, which it cannot with max_sources of 1 at X.",
        False,
    ),
    "the orders do not pack": (
        problem_of([10, 10], [6, 7, 5], max_sources=1),
        "with max_sources of 1 at X, Y and Z, nothing meets every site's amount.",
        False,
    ),
    "a contract is too small": (
        problem_of([9, 9], [8], min_amount=[[1], [0]], capacity=[[3], [9]], min_if_used=4),
        "under min_if_used: A -> X must carry from 1 to 3, which it cannot with min_if_used of 4.",
        True,
    ),
    "one is too little and two too much": (
        problem_of([6, 6], [7], min_if_used=4),
        "under min_if_used: X must receive 7, which it cannot with min_if_used of 4.",
        False,
    ),
    "one of three rules": (
        problem_of([6, 6], [7], min_if_used=4, max_sources=2, load_size=1),
        "No feasible plan under min_if_used: X must receive 7, which it cannot with min_if_used of 4. "
        "There is a continuous plan, without load_size, min_if_used and max_sources.",
        False,
    ),
    "the loads alone": (
        problem_of([9, 9], [7], max_sources=2, load_size=2),
        "No feasible plan in whole loads: X must receive 7, which loads of 2 cannot make.",
        True,
    ),
    "only both together": (
        problem_of([9, 9], [5], max_sources=1, load_size=[[2], [3]]),
        "No feasible plan in whole loads under max_sources: ",
        True,
    ),
    "neither": (
        problem_of([9, 9], [7], max_sources=1, capacity=3),
        "max_sources is not the cause: there is no continuous plan either.",
        True,
    ),
}


@pytest.mark.parametrize(("problem", "words", "is_proven"), CASES.values(), ids=CASES)
def test_the_cause(problem, words, is_proven):
    with pytest.raises(InfeasibleError) as caught:
        solve(problem)
    assert words in str(caught.value)
    assert verify(problem, caught.value).infeasibility_proven == is_proven


def test_the_attributes_name_the_place():
    for case, attribute, wanted in [
        ("no source is large enough", "destinations", ("X",)),
        ("no two are", "destinations", ("X",)),
        ("a contract is too small", "routes", (("A", "X"),)),
    ]:
        with pytest.raises(InfeasibleError) as caught:
            solve(CASES[case][0])
        assert getattr(caught.value, attribute) == wanted
