"""What an audit says of a plan from elsewhere."""

import pytest

from fttpi import Problem, verify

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
