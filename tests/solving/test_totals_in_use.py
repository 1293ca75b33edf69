"""Totals in remedies, whole loads, audits, errors and printouts."""

import pickle

import pytest
from cases import DEMAND, SUPPLY, TIMES

from fttpi import InfeasibleError, InputError, Problem, Solution, Total, remedies, solve, verify

LANE = [("A", "X")]  # The more that it carries, up to 5, the less the slowest route does.


def problem_with(*totals, **options):
    return Problem(SUPPLY, DEMAND, TIMES, totals=totals, **options)


@pytest.mark.parametrize(
    ("total", "change"),
    [
        (Total("t", routes=LANE, at_most=3), {"at_most": {"t": 5}}),
        (Total("t", routes=[("B", "X")], at_least=2, at_most=9), {"at_least": {"t": 0}}),
        (Total("t", weight="cost", at_most=3), {"at_most": {"t": 5}}),
    ],
)
def test_a_bound_is_a_remedy(total, change):
    problem = problem_with(total, cost=[[1, 0], [0, 0]])
    (remedy,) = (each for each in remedies(problem, count=20) if each.change.keys() == change.keys())
    assert remedy.change == change
    assert "the total 't'" in str(remedy)
    assert solve(problem.replace(**change)).profile[0] == (remedy.bottleneck_ratio, remedy.bottleneck_flow) == (15, 1)


def test_a_bound_is_a_remedy_for_having_no_plan():
    found = remedies(problem_with(Total("t", routes=LANE, at_most=0.5)), count=20)
    assert {"at_most": {"t": 1}} in [each.change for each in found]


def test_whole_loads():
    solution = solve(problem_with(Total("t", routes=LANE, weight=2, at_most=7), load_size=1))
    assert solution.plan.tolist() == [[3, 3], [2, 2]]
    assert solution.totals == {"t": 6}
    with pytest.raises(InfeasibleError) as caught:
        solve(problem_with(Total("t", routes=LANE, at_least=3.2, at_most=3.8), load_size=1))
    assert caught.value.totals == ("t",)


def test_a_plan_that_breaks_a_total():
    problem, plan = problem_with(Total("t", routes=LANE, weight=10, at_most=30)), [[3.01, 2.99], [1.99, 2.01]]
    assert verify(problem, plan).violations == ("the total 't' is 30.1, above its at_most of 30",)
    assert not verify(problem, plan, tolerance=0.005).feasible
    assert verify(problem, plan, tolerance=0.02).feasible
    assert "broken" in str(Solution(problem, plan))


def test_the_papers_method_refuses():
    with pytest.raises(InputError, match="totals"):
        solve(problem_with(Total("t", at_most=20)), method="paper")


@pytest.mark.parametrize("keywords", [{"sources": ["A"], "at_most": 5}, {"sources": [], "at_least": 1}])
def test_a_conflict_names_its_totals(keywords):
    problem = problem_with(Total("idle", at_most=99), Total("t", **keywords))
    with pytest.raises(InfeasibleError) as caught:
        solve(problem)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.totals == ("t",)
    assert verify(problem, error).infeasibility_proven


def test_the_printout():
    totals = Total("lane", routes=LANE, at_most=3), Total("all"), Total("A", sources=["A"], at_least=6, at_most=8.5)
    assert str(solve(problem_with(*totals))).splitlines()[-4:] == [
        "  Total  Sum  At least  At most     Binds",
        "  lane     3      none        3   at most",
        "  all     10      none     none",
        "  A        6         6      8.5  at least",
    ]
    assert repr(problem_with(*totals)).endswith(", 3 totals>")


def test_names_stay_text():
    problem = problem_with(Total("<script>\x1b", at_most=12.5))
    for view in (problem._repr_html_(), solve(problem)._repr_html_()):
        assert "&lt;script&gt;" in view and "12.5" in view
        assert "<script>" not in view and "\x1b" not in view
    assert "\x1b" not in str(solve(problem))


def test_of_many_totals_those_that_bind_are_shown():
    solution = solve(problem_with(*(Total(f"t{k}") for k in range(100)), Total("lane", routes=LANE, at_most=3)))
    for text in (str(solution), solution._repr_html_()):
        assert "lane" in text and "of 101 totals are shown" in text
