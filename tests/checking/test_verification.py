from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import SAIL, assert_pairs, nitrogen, sail_with

from fttpi import Impurity, InfeasibleError, InputError, Problem, solve, verify


@pytest.fixture(params=[False, True], ids=["float", "exact"])
def solution(sail, request):
    return solve(sail, exact=request.param)


def test_a_plan_from_elsewhere_is_audited_but_not_proven(sail):
    plan = SAIL["iterates"][-1]["plan"]
    frame = pd.DataFrame(plan, sail.sources, sail.destinations).iloc[::-1, ::-1]
    for given in (plan, frame):
        report = verify(sail, given)
        assert (report.feasible, report.violations, report.optimal) == (True, (), False)
        assert_pairs(report.profile[:1], [("279/221", 8)])


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ([[1, 0], [0, 1.5]], "B ships 1.5, but its supply is 1"),
        ([[1, 0], [0, 1 - 1e-9]], "Y receives 0.999999999, but its demand is 1"),
        ([[1, 1e-17], [0, 1]], "A -> Y carries 1e-17, but is closed"),
        ([[0, 1], [1, 0]], "B -> X carries 1, above its capacity of 0.5"),
        ([[0, 1], [1, 0]], "X receives ash at 0.2, above its max_concentration of 0.15"),
        ([[0, 1], [1, 0]], "Y receives ash at 0.1, below its min_concentration of 0.12"),
        ([[0, 1], [1, 0]], "X receives ash at a load of 0.2, above its max_load of 0.1"),
        ([[2, -1], [-1, 2]], "which is negative"),
        ([[np.nan, 0], [0, 1]], "A -> X carries nan"),
    ],
)
def test_violations_in_words(plan, words):
    ash = {"name": "ash", "content": [0.1, 0.2], "max_concentration": [0.15, None], "min_concentration": [None, 0.12]}
    problem = Problem.from_dict(
        {
            "supply": {"A": 1, "B": 1},
            "demand": {"X": 1, "Y": 1},
            "actual_time": [[1, None], [1, 1]],
            "capacity": [[None, None], [0.5, None]],
            "impurities": [ash | {"max_load": [0.1, None]}],
        }
    )
    report = verify(problem, plan)
    assert not report.feasible
    assert not report.optimal
    assert words in str(report)


def test_a_worse_plan_cannot_borrow_the_certificate(sail, solution):
    for iterate in (SAIL["iterates"][0], SAIL["iterates"][-1]):
        plan = np.array(iterate["plan"])
        report = verify(sail, replace(solution, plan=plan, profile=verify(sail, plan).profile))
        assert (report.feasible, report.optimal) == (True, False)


def test_a_speck_on_a_slow_route_is_not_optimal(sail, solution):
    plan = solution.plan.copy()
    plan[2, 5] = 1e-17
    assert not verify(sail, replace(solution, plan=plan, profile=verify(sail, plan).profile)).optimal


def test_false_figures_are_not_optimal(sail, solution):
    assert not verify(sail, replace(solution, profile=((1.2, 5.5), *solution.profile[1:]))).optimal


@pytest.mark.parametrize(
    "tamper",
    [
        lambda c: {"u": c.u * 0, "v": c.v * 0, "w": c.w * 0},
        lambda c: {"u": c.u * 2, "v": c.v * 2, "w": c.w * 2},
        lambda c: {"u": c.u + 1},
        lambda c: {"v": c.v - 0.001},
        lambda c: {"w": c.w * 0},
        lambda c: {"w": -c.w},
        lambda c: {"u": c.u + 1e18, "v": c.v - 1e18},
        lambda c: {"u": c.u * np.nan},
        lambda c: {"u": c.u[:-1]},
    ],
)
def test_tampered_certificates(sail, solution, tamper):
    forged = replace(solution.certificate, **tamper(solution.certificate))
    report = verify(sail, replace(solution, certificate=forged))
    assert (report.feasible, report.optimal) == (True, False)


def test_a_solution_of_another_problem(solution):
    report = verify(sail_with(impurities=nitrogen(max_concentration=0.8)), solution)
    assert (report.feasible, report.optimal) == (True, False)
    assert not verify(sail_with(impurities=nitrogen(max_concentration=0.65)), solution).feasible
    assert not verify(Problem([1], [1], [[1]]), solution).feasible


def test_a_solution_is_matched_by_name(sail, solution):
    flipped = {key: SAIL["problem"][key][::-1] for key in ("supply", "sources", "actual_time", "standard_time")}
    limits = nitrogen(max_concentration=0.7)
    limits[0]["content"] = limits[0]["content"][::-1]
    assert verify(sail_with(**flipped, impurities=limits), solution).optimal
    assert not verify(sail_with(sources=flipped["sources"]), solution).feasible
    assert "'Grade 1', which is not a source" in str(verify(sail_with(sources=list("ABCDEF")), solution))


def test_an_exact_answer_is_checked_to_the_last_digit():
    big = 10**18
    solution = solve(Problem([big, big], [big, big], [[1, 9], [9, 1]]), exact=True)
    assert not verify(Problem([big + 1, big], [big, big + 1], [[1, 9], [9, 1]]), solution).feasible


def test_a_proof_of_infeasibility_holds_for_its_problem_alone(sail):
    with pytest.raises(InfeasibleError) as caught:
        solve(sail_with(impurities=nitrogen(max_concentration=0.3)))
    assert not verify(sail, caught.value).infeasibility_proven


def test_a_plan_of_the_wrong_shape(sail):
    with pytest.raises(InputError, match=r"plan has shape \(1, 2\)"):
        verify(sail, [[1, 2]])


@pytest.mark.parametrize("exact", [False, True])
def test_a_proof_of_infeasibility_is_matched_by_name(exact):
    def problem(order, limit=0.3):
        supply, demand = dict([("A", 6), ("B", 4)][::order]), dict([("X", 7), ("Y", 3)][::order])
        ash = Impurity("ash", {"A": 0.2, "B": 1}, max_concentration={"X": limit, "Y": None})
        return Problem(supply, demand, np.ones((2, 2)), impurities=[ash, Impurity("fat", [1, 1], max_load=9)][::order])

    with pytest.raises(InfeasibleError) as caught:
        solve(problem(1), exact=exact)
    assert verify(problem(-1), caught.value).infeasibility_proven
    assert str(verify(problem(-1, limit=0.9), caught.value)).startswith("Not proven")


def test_a_plan_that_was_rounded_to_nothing_is_not_optimal():
    problem = Problem([1, 1], [1, 1], [[1.5, 2], [2, 1.5]])
    report = verify(problem, [[0, 0], [0, 0]], tolerance=0.5)
    assert (report.feasible, report.optimal) == (True, False)
    assert verify(problem.replace(min_supply=0, min_demand=0), [[0, 0], [0, 0]], tolerance=0.5).optimal
