"""Planning again with the least upheaval."""

import numpy as np
import pandas as pd
import pytest

from fttpi import Impurity, InfeasibleError, InputError, Problem, solve

TWO_BY_TWO = {"supply": [10, 10], "demand": [10, 10], "actual_time": np.ones((2, 2)), "cost": [[1, 9], [9, 1]]}


@pytest.mark.parametrize("exact", [False, True])
def test_a_plan_that_still_works_is_kept_whatever_it_costs(exact):
    kept = [[2.5, 7.5], [7.5, 2.5]]
    assert solve(Problem(**TWO_BY_TWO), keep=kept, exact=exact).plan.tolist() == kept


def test_the_bottleneck_comes_first_and_one_level_is_solved():
    solution = solve(Problem(**TWO_BY_TWO | {"actual_time": [[1, 2], [3, 1]]}), keep=[[0, 10], [10, 0]])
    assert (solution.plan.tolist(), solution.solved_levels) == ([[10, 0], [0, 10]], 1)


def test_a_capacity_beyond_the_kept_amount_holds_to_the_last_digit():
    problem = Problem([1, 1], [1], [[1], [1]], cost=[[1], [2]], capacity=[[0.7], [1]], allow_unbalanced=True)
    exact = solve(problem, keep=[[1e-3 / 3], [0]], exact=True).exact
    assert (exact.numerators.ravel().tolist(), exact.denominator) == ([7, 3], 10)


@pytest.mark.parametrize(
    ("options", "first"),
    [({"load_size": 5}, 5), ({"load_size": 2}, 4), ({"min_if_used": 4.5}, 4.5), ({"max_sources": 1}, 0)],
)
def test_loads_and_switches_come_as_near_as_they_can(options, first):
    solution = solve(Problem(**TWO_BY_TWO | options), keep=[[3.9, 6.1], [6.1, 3.9]], gap=0)
    assert (solution.plan[0, 0], solution.status) == (first, "optimal")


def test_a_lack_of_any_plan_is_told_in_the_whole_routes():
    problem = Problem(**TWO_BY_TWO, capacity=4)
    with pytest.raises(InfeasibleError) as plain:
        solve(problem)
    with pytest.raises(InfeasibleError) as kept:
        solve(problem, keep=[[1, 2], [3, 1]])
    assert str(kept.value) == str(plain.value)


def test_what_is_refused():
    with pytest.raises(InputError, match="keep"):
        solve(Problem(**TWO_BY_TWO), keep=[[1, 2, 3]])
    with pytest.raises(InputError, match="Leave keep out"):
        solve(Problem(**TWO_BY_TWO), keep=[[5, 5], [5, 5]], method="paper")


def test_a_limit_may_be_per_unit_of_a_content_that_goes_by_route():
    heat = Impurity("heat", [[20, 30], [10, 12]])
    sulphur = Impurity("sulphur", [8, 1], per="heat", max_concentration=0.3)
    solution = solve(Problem(**TWO_BY_TWO, impurities=[heat, sulphur]), keep=[[8, 2], [2, 8]])
    assert solution.plan == pytest.approx(np.array([[5, 5], [5, 5]]))


def test_an_earlier_plan_stays_on_its_mode_when_a_faster_one_opens():
    rail = {"source": 0, "destination": 0, "mode": "rail", "actual_time": 2, "cost": 5}
    before = solve(Problem.from_routes([rail], [10], [10]))
    problem = Problem.from_routes([rail, rail | {"mode": "road", "actual_time": 1, "cost": 1}], [10], [10])
    solution = solve(problem, keep=before, acceptable_ratio=2)
    assert [row["mode"] for row in solution.shipments()] == ["rail"]
    assert solution.changes(before) == []


BARGE = {"source": "A", "destination": "X", "mode": "barge", "actual_time": 1, "cost": 1}
RAIL = [BARGE | {"mode": "rail", "cost": 5}, BARGE | {"source": "B", "mode": "rail", "cost": 3}]


def two_mines(routes):
    return Problem.from_routes(routes, {"A": 10, "B": 10}, {"X": 10}, allow_unbalanced=True)


@pytest.mark.parametrize("earlier_routes", [[BARGE, *RAIL], [BARGE, RAIL[1]]])
@pytest.mark.parametrize("routes", [RAIL, [*RAIL, RAIL[0] | {"mode": "road"}]])
def test_what_went_by_a_mode_that_has_gone_is_moved(earlier_routes, routes):
    before = solve(two_mines(earlier_routes))
    solution = solve(two_mines(routes), keep=before)
    changes = [tuple(each.values()) for each in solution.changes(before)]
    assert changes == [("A", "X", "barge", 10, 0), ("B", "X", "rail", 0, 10)]
    assert "Moved 10 of" in str(solution)
    assert "barge" in str(solution)


def test_a_table_is_held_to_its_modes_where_no_pair_repeats():
    problem, by_barge = two_mines([RAIL[0], BARGE | {"source": "B"}]), [BARGE | {"amount": 10}]
    assert solve(problem, keep=by_barge).plan.tolist() == [[0], [10]]
    by_rail = [RAIL[0] | {"amount": 10}]
    assert solve(problem, keep=by_rail).changes(by_rail) == []


@pytest.mark.parametrize("options", [{}, {"load_size": 2}, {"min_if_used": 3}])
def test_a_plan_that_still_works_is_the_answer_when_there_is_no_time(options):
    solution = solve(Problem(**TWO_BY_TWO | options), keep=[[4, 6], [6, 4]], time_limit=0)
    assert (solution.plan.tolist(), solution.status) == ([[4, 6], [6, 4]], "time_limit")


def test_an_exact_start_is_the_answer_when_there_is_no_time():
    options = {"keep": np.full((2, 2), 1 / 3), "start": [[4, 6], [6, 4]], "exact": True, "time_limit": 0}
    assert solve(Problem(**TWO_BY_TWO), **options).plan.tolist() == options["start"]


SLOW_AND_FAST = [BARGE | {"actual_time": 5}, *RAIL]
NO_MODE = {"source": "A", "destination": "X", "amount": 10}


@pytest.mark.parametrize(
    "earlier",
    [
        [NO_MODE],
        [NO_MODE | {"amount": 4}, NO_MODE | {"amount": 6}],
        pd.DataFrame([NO_MODE | {"mode": None}]),
        [[10], [0]],
        solve(Problem({"A": 10, "B": 0}, {"X": 10}, [[1], [1]])),
    ],
)
def test_a_plan_without_modes_counts_as_on_the_fastest_and_the_printout_says_so(earlier):
    solution = solve(two_mines(SLOW_AND_FAST), keep=earlier, acceptable_ratio=5)
    assert [(row["source"], row["mode"]) for row in solution.shipments()] == [("A", "rail")]
    assert solution.changes(earlier) == []
    assert "The kept plan names no modes" in str(solution)
    assert solve(two_mines(SLOW_AND_FAST), start=earlier, time_limit=0).profile == ((1, 10),)


@pytest.mark.parametrize("earlier", [[NO_MODE | {"mode": "barge"}], [NO_MODE | {"source": "B"}], []])
def test_modes_are_not_mentioned_where_none_was_assumed(earlier):
    assert "names no modes" not in str(solve(two_mines(SLOW_AND_FAST), keep=earlier))


def test_a_blank_among_named_modes_is_refused():
    with pytest.raises(InputError, match="row 2: A -> X has several routes"):
        solve(two_mines(SLOW_AND_FAST), keep=[NO_MODE | {"mode": "barge"}, NO_MODE | {"mode": None}])


@pytest.mark.parametrize("earlier", [[[15, -5], [-5, 15]], [{"source": 0, "destination": 1, "amount": -5}]])
def test_a_negative_amount_is_refused(earlier):
    with pytest.raises(InputError, match="keep has the amount -5 on source 0 -> destination 1. Write zero or more"):
        solve(Problem(**TWO_BY_TWO), keep=earlier)


def test_another_solvers_rounding_below_zero_is_forgiven():
    solution = solve(Problem(**TWO_BY_TWO), keep=[[-1e-9, 10], [10, 0]])
    assert solution.plan.tolist() == [[0, 10], [10, 0]]
