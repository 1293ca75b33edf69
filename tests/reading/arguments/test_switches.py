"""`min_if_used` and `max_sources`, as they are given, changed, stored and checked."""

import copy
import csv
import io
import json
import math
import pickle

import numpy as np
import pytest
from cases import COLUMNS, CONTINUOUS_ONLY, DEMAND, ROOT, SUPPLY, TIMES, library, through_json

from fttpi import InputError, Problem, solve, tradeoff, verify

PLAIN = Problem(SUPPLY, DEMAND, TIMES)
BOTH = PLAIN.replace(min_if_used=[[0, 2], [1.5, 0]], max_sources={"X": 1})
MODES = {"source": list("AAB"), "destination": list("XXX"), "mode": ["rail", "road", "road"], "actual_time": [1, 2, 3]}


@pytest.mark.parametrize(
    "given",
    [
        [[0, 2], [1.5, 0]],
        [[None, "2"], ["1.5", ""]],
        np.array([[np.nan, 2], [1.5, np.nan]]),
        {("B", "X"): 1.5, ("A", "Y"): 2},
        {"B": {"X": 1.5}, "A": {"Y": 2}},
    ],
)
def test_min_if_used_as_a_table(given):
    before = copy.deepcopy(given)
    assert Problem(SUPPLY, DEMAND, TIMES, min_if_used=given, max_sources=[1, None]) == BOTH
    np.testing.assert_equal(given, before)
    assert BOTH.min_if_used.tolist() == [[0, 2], [1.5, 0]]


@pytest.mark.parametrize("header", ["min_if_used", "Min if used", "Min if used (t)"])
def test_min_if_used_as_a_column(header):
    text = f"source;destination;actual_time;{header}\nB;X;13;1,5\nA;X;10;\nA;Y;15;2\nB;Y;11;0"
    rows = csv.DictReader(io.StringIO(text), delimiter=";")
    assert Problem.from_routes(rows, SUPPLY, DEMAND, max_sources={"X": "1"}) == BOTH


@pytest.mark.parametrize("header", ["min_if_use", "Minimum if used", "min amount when used"])
def test_a_header_that_is_nearly_ours_loses_no_rule(header):
    with pytest.raises(InputError, match="none named 'min_if_used'"):
        Problem.from_routes(COLUMNS | {header: [1, 1, 1, 1]}, SUPPLY, DEMAND)


def test_from_a_tableau():
    table = [["", "X", "Y", "Supply"], ["A", 10, 15, 6], ["B", 13, 11, 4], ["Demand", 5, 5, ""]]
    assert Problem.from_tableau(table, min_if_used=BOTH.min_if_used, max_sources=BOTH.max_sources) == BOTH


@pytest.mark.parametrize(
    "given", [[1, None], (1.0, math.inf), {"X": 1}, {"Y": None, "X": "1"}, np.float32([1, np.inf])]
)
def test_max_sources_for_each_destination(given):
    problem = Problem(SUPPLY, DEMAND, TIMES, min_if_used=BOTH.min_if_used, max_sources=given)
    assert (problem, problem.max_sources) == (BOTH, (1, None))


def test_max_sources_is_matched_by_label():
    series = library("pandas").Series({"Y": 2, "X": 1})
    assert Problem(SUPPLY, DEMAND, TIMES, max_sources=series).max_sources == (1, 2)
    assert PLAIN.replace(max_sources=series).replace(destinations={"X": "Z"}).max_sources == (1, 2)


@pytest.mark.parametrize(
    "rules", [{"min_if_used": 0}, {"min_if_used": [[0, None]] * 2}, {"max_sources": math.inf}, {"max_sources": {}}]
)
def test_no_rule_leaves_a_continuous_problem(rules):
    problem = Problem(SUPPLY, DEMAND, TIMES, **rules)
    assert (problem, problem.min_if_used, problem.max_sources) == (PLAIN, None, None)
    assert problem.to_dict()["version"] == 1


@pytest.mark.parametrize(
    ("argument", "value", "words"),
    [
        *(("min_if_used", each, "a finite amount of zero or more") for each in (-1, math.inf, math.nan, "big", True)),
        ("min_if_used", [[0, -1], [0, 0]], "'A'.*'Y'.* is -1"),
        ("min_if_used", [1, 1], ""),
        *(("max_sources", each, "a whole number") for each in (-1, 1.5, math.nan, "two", True, -math.inf)),
        ("max_sources", {"Y": 2.5}, "'Y' is 2.5"),
        ("max_sources", [1, math.nan], "'Y' is nan"),
        ("max_sources", [1, 1, 1], "3 values"),
        ("max_sources", {"A": 1}, "'A'"),
        ("max_sources", [[1, 1], [1, 1]], ""),
    ],
)
def test_bad_values(argument, value, words):
    with pytest.raises(InputError, match=f"{argument}.*{words}"):
        Problem(SUPPLY, DEMAND, TIMES, **{argument: value})
    with pytest.raises(InputError, match=argument):
        PLAIN.replace(**{argument: value})


def test_units():
    units = library("pint").UnitRegistry()
    problem = Problem([6, 4] * units.t, [5, 5] * units.t, TIMES, min_if_used=2 * units.t)
    with pytest.raises(InputError, match="min_if_used is in kilogram"):
        problem.replace(min_if_used=2 * units.kg)
    with pytest.raises(InputError, match="counts sources"):
        problem.replace(max_sources=2 * units.t)


def test_a_route_that_cannot_carry_that_much_is_not_used():
    problem = Problem([5, 5], [5], [[1], [2]], capacity=[[3], [5]], min_if_used=4, allow_unbalanced=True)
    assert solve(problem).plan.tolist() == [[0], [5]]


def test_changes():
    assert BOTH.replace(min_if_used={("A", "X"): 3, ("A", "Y"): None}).min_if_used.tolist() == [[3, 0], [1.5, 0]]
    assert PLAIN.replace(min_if_used=2).replace(min_if_used={("A", "X"): 0}).min_if_used.tolist() == [[0, 2], [2, 2]]
    assert BOTH.replace(max_sources={"Y": 2}).max_sources == (1, 2)
    assert PLAIN.replace(max_sources=1).replace(max_sources={"X": None}).max_sources == (None, 1)
    assert BOTH.replace(min_if_used=None, max_sources={"X": None}) == PLAIN != BOTH.replace(min_if_used=None)
    closed = PLAIN.replace(min_if_used={("A", "Y"): 2}, capacity={("A", "Y"): 0})
    assert through_json(closed).replace(capacity=None).min_if_used.tolist() == [[0, 2], [0, 0]]


def test_a_changed_demand_stays_single_sourced():
    problem = Problem({"A": 6, "B": 12}, DEMAND, TIMES, max_sources=1, allow_unbalanced=True)
    assert solve(problem).plan.tolist() == [[5, 0], [0, 5]]
    assert solve(problem.replace(demand={"X": 10})).plan.tolist() == [[0, 5], [10, 0]]


def test_the_modes_of_a_pair_are_one_source():
    problem = Problem.from_routes(MODES, SUPPLY, {"X": 6}, capacity=4, max_sources=1, allow_unbalanced=True)
    assert [(row["mode"], row["amount"]) for row in solve(problem).shipments()] == [("rail", 4), ("road", 2)]
    with pytest.raises(InputError, match="min_if_used has a value for each pair"):
        problem.replace(min_if_used=[[1], [1]])
    changed = problem.replace(min_if_used={("A", "X", "road"): 3})
    assert [row["amount"] for row in solve(changed).shipments()] == [3, 3]


@pytest.mark.parametrize("problem", [BOTH, PLAIN.replace(min_if_used=np.float32(0.1)), PLAIN.replace(max_sources=2)])
def test_stored(problem):
    assert through_json(problem) == pickle.loads(pickle.dumps(problem)) == problem != PLAIN
    for version in (1, 2):
        with pytest.raises(InputError, match=r"cannot hold this problem's (min_if_used|max_sources).*Write 3"):
            problem.to_dict(version)


def test_version_3_with_switches():
    stored = json.loads((ROOT / "tests/data/version_3_switches.json").read_text())
    assert (BOTH.to_dict(), Problem.from_dict(stored)) == (stored, BOTH)


def test_verify():
    assert verify(BOTH, [[5, 1], [0, 4]]).violations == ("A -> Y carries 1, below its min_if_used of 2",)
    assert verify(BOTH, [[3, 3], [2, 2]]).violations == ("X has 2 sources, above its max_sources of 1",)
    assert not verify(BOTH, solve(PLAIN, exact=True)).feasible


def test_verify_forgives_only_the_rounding_that_is_stated():
    problem = BOTH.replace(supply=[7, 3])
    for plan in ([[5, 1.996], [0, 3.004]], [[4.996, 2], [0.004, 3]]):
        assert [verify(problem, plan, tolerance=each).feasible for each in (0, 0.003, 0.005)] == [False, False, True]


@pytest.mark.parametrize("argument", ["min_if_used", "max_sources"])
@pytest.mark.parametrize("call", CONTINUOUS_ONLY)
def test_what_cannot_honour_switches_refuses(call, argument):
    with pytest.raises(InputError, match=argument):
        call(PLAIN.replace(cost=TIMES, **{argument: 1}))


def test_the_view_of_a_problem():
    assert all(title in BOTH._repr_html_() for title in ("Minimum if used", "Most sources"))
    assert "Most sources" not in PLAIN._repr_html_()


@pytest.mark.parametrize("gap", [-0.1, math.nan, math.inf, "1%", True, [0.1]])
@pytest.mark.parametrize("call", [solve, tradeoff])
def test_bad_gaps(call, gap):
    with pytest.raises(InputError, match="gap is"):
        call(PLAIN.replace(cost=TIMES), gap=gap)


def test_a_gap_changes_no_continuous_answer():
    problem = PLAIN.replace(cost=TIMES)
    assert str(solve(problem, gap=0.5)) == str(solve(problem))
    assert list(map(str, tradeoff(problem, gap=0.5))) == list(map(str, tradeoff(problem)))
    with pytest.raises(InputError, match="Leave gap out"):
        solve(problem, gap=0, method="paper")
