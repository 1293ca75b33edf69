"""What an audit says of a plan from elsewhere."""

import pytest

from fttpi import Problem, solve, verify

SLOW_DIAGONAL = Problem({"A": 6, "B": 4}, {"X": 6, "Y": 4}, [[1, 9], [9, 2]])


@pytest.mark.parametrize(
    "plan",
    [
        [[6, 1e-12], [-1e-12, 4]],
        {"source": list("AAB"), "destination": list("XYY"), "amount": [6, 1e-6, 4]},
    ],
)
def test_a_speck_within_the_tolerance_is_not_the_bottleneck(plan):
    report = verify(SLOW_DIAGONAL, plan, tolerance=1e-6)
    assert report.profile == ((2, 4), (1, 6))
    assert str(report) == "Feasible. Bottleneck time 2 with flow 4: not proven optimal."
    assert verify(SLOW_DIAGONAL, plan).profile[0][0] == 9


def test_an_amount_beyond_the_tolerance_or_under_a_minimum_is_in_use():
    plan = [[6 - 2e-6, 2e-6], [2e-6, 4 - 2e-6]]
    assert verify(SLOW_DIAGONAL, plan, tolerance=1e-6).profile[0] == (9, 4e-6)
    obliged = SLOW_DIAGONAL.replace(min_amount={("A", "Y"): 2e-6})
    assert verify(obliged, plan, tolerance=1e-5).profile[0] == (9, 2e-6)


def test_a_plan_of_specks_is_not_called_optimal():
    assert not verify(Problem([1e-7], [1e-7], [[1]]), [[1e-7]], tolerance=1e-6).optimal


SHORT = SLOW_DIAGONAL.replace(demand={"Y": 7}, allow_shortfall=True)


@pytest.mark.parametrize("nothing", [[], [[0, 0], [0, 0]]])
def test_the_audit_of_an_empty_plan_leads_with_the_unmet_demand(nothing):
    report = verify(SHORT, nothing)
    assert report.unmet == {"X": 6, "Y": 7}
    assert str(report).splitlines() == [
        "Unmet demand: 13 in all, 7 at Y and 6 at X",
        "Feasible. Nothing is shipped: not proven optimal.",
    ]
    assert "Unmet demand: 13 in all" in report._repr_html_()


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    "problem",
    [
        SLOW_DIAGONAL,
        SHORT,
        SLOW_DIAGONAL.replace(demand={"Y": 7}, allow_unbalanced=True),
        SLOW_DIAGONAL.replace(demand={"Y": 7}, min_demand={"Y": 1}),
        SLOW_DIAGONAL.replace(demand={"Y": float("inf")}, min_demand={"Y": 1}),
    ],
)
def test_unmet_is_the_solutions(problem, exact):
    solution = solve(problem, exact=exact)
    for audited in (solution, solution.plan, solution.shipments()):
        report = verify(problem, audited)
        assert report.unmet == solution.unmet
        assert str(report).startswith("Unmet demand: 3 at Y") == str(solution).startswith("Unmet demand: 3 at Y")
        assert hash(report) == hash(verify(problem, audited))


def test_a_demand_that_must_be_met_is_unmet_and_a_violation():
    report = verify(SLOW_DIAGONAL, [[6, 0], [0, 2.9]])
    assert report.unmet == {"Y": 1.1}
    assert str(report).startswith("Not feasible.")


def test_a_solution_is_measured_against_the_audited_problem():
    for exact in (False, True):
        assert verify(SHORT.replace(demand={"X": 5}), solve(SLOW_DIAGONAL, exact=exact)).unmet == {"Y": 3}


def test_rounding_is_not_unmet_demand():
    rounded = {"source": list("AB"), "destination": list("XY"), "amount": [5.99, 4]}
    assert verify(SHORT, rounded, tolerance=0.01).unmet == {"Y": 3}
    assert verify(SHORT, rounded, tolerance=0.005).unmet == {"X": 0.01, "Y": 3}
