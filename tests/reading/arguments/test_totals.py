"""Totals as users state, change and store them."""

import json
import math
import pickle
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from cases import COLUMNS, DEMAND, ROOT, SUPPLY, TIMES, library

from fttpi import InputError, Problem, Solution, Total, solve, verify
from fttpi.reading import size

COST = [[1, 2], [3, 4]]
PLAN = [[4, 2], [1, 3]]
LABELLED = COLUMNS | {"mode": ["rail", "road", "rail", None]}
MODES = {
    "source": list("AAABB"),
    "destination": list("XXYXY"),
    "mode": ["rail", "road", "road", "rail", "road"],
    "actual_time": [10, 9, 15, 13, 11],
}


def wide(*totals, **options):
    return Problem(SUPPLY, DEMAND, TIMES, totals=totals, **options)


def long(routes, *totals, **options):
    return Problem.from_routes(routes, SUPPLY, DEMAND, totals=totals, **options)


def sum_in(problem, plan=PLAN):
    return Solution(problem, plan).totals["t"]


def sum_by_mode(problem):
    """The amounts are powers of ten, so each route's weight is one digit of the sum."""
    keys = zip(MODES["source"], MODES["destination"], MODES["mode"])
    rows = [dict(zip(("source", "destination", "mode"), key), amount=10**place) for place, key in enumerate(keys)]
    return Solution.from_dict(solve(problem).to_dict() | {"shipments": rows}).totals["t"]


def through_json(item):
    return type(item).from_dict(json.loads(json.dumps(item.to_dict(), allow_nan=False)))


def assert_survives(problem):
    assert through_json(problem) == pickle.loads(pickle.dumps(problem)) == problem
    assert problem.replace() == problem.replace(totals=problem.totals) == problem


@pytest.mark.parametrize(
    ("keywords", "wanted"),
    [
        ({}, 10),
        ({"sources": ["A"]}, 6),
        ({"sources": []}, 0),
        ({"routes": []}, 0),
        ({"sources": {"A", "B"}, "destinations": np.array(["Y"])}, 5),
        ({"routes": [("A", "X"), ["B", "Y"], ("A", "X")]}, 7),
        ({"routes": zip("AB", "XY"), "sources": ["B"]}, 3),
        ({"weight": "cost"}, 23),
        ({"weight": 2.5}, 25),
        ({"weight": [10, -1]}, 56),
        ({"weight": {"B": 3}, "sources": ["B"]}, 12),
        ({"weight": COST, "destinations": ["X"]}, 7),
        ({"weight": np.array(COST) / 4}, 5.75),
        ({"weight": {"A": {"Y": "1,000.5"}}, "routes": [("A", "Y")]}, 2001),
        ({"weight": {("B", "X"): 7, ("A", "X"): 1}, "destinations": ["X"]}, 11),
    ],
)
def test_what_a_total_covers_and_weighs(keywords, wanted):
    total = Total("t", **keywords)
    problem = wide(total, cost=COST)
    assert sum_in(problem) == sum_in(through_json(problem)) == sum_in(wide(total, cost=COST)) == wanted
    assert solve(problem).profile == solve(problem, exact=True).profile == solve(wide()).profile
    assert_survives(problem)


@pytest.mark.parametrize(
    ("keywords", "wanted"),
    [
        ({"modes": ["rail"]}, 1001),
        ({"routes": [("A", "X")]}, 11),
        ({"routes": [("A", "X", "road"), ("B", "X", "road")]}, 10),
        ({"modes": ["road"], "weight": COST}, 40210),
        ({"modes": ["road"], "weight": "fuel"}, 50760),
        ({"sources": ["A"], "weight": {("A", "X", "rail"): 1, ("A", "X", "road"): 2, ("A", "Y"): 3}}, 321),
    ],
)
def test_modes(keywords, wanted):
    problem = long(MODES | {"fuel": [None, 6, 7, "", 5]}, Total("t", **keywords), columns={})
    assert sum_by_mode(problem) == wanted
    assert_survives(problem)


@pytest.mark.parametrize(
    ("keywords", "wanted"),
    [
        ({"modes": ["rail"]}, 5),
        ({"modes": [None]}, 3),
        ({"routes": [("A", "Y", "road"), ("A", "X", "road")]}, 2),
        ({"modes": ["road"], "weight": {("A", "Y", "road"): 4, ("A", "Y", "rail"): 9}}, 8),
        ({"modes": ["rail"], "weight": COST}, 7),
    ],
)
def test_modes_where_no_pair_repeats(keywords, wanted):
    total = Total("t", **keywords)
    problem = long(LABELLED, total)
    assert sum_in(problem) == sum_in(problem.replace(actual_time=[[1, 2], [3, 4]])) == wanted
    assert long(LABELLED).replace(capacity=9).replace(capacity=None, totals=[total]) == problem
    assert_survives(problem)


def test_such_modes_change_nothing_without_totals():
    assert long(LABELLED) == long(COLUMNS) == long(COLUMNS | {"mode": [[1], [2], [3], [4]]})
    stored = long(LABELLED).to_dict(2)
    assert stored == long(COLUMNS).to_dict(2) | {"route_modes": stored["route_modes"]}
    assert solve(long(LABELLED, Total("t", modes=["rail"]))).shipments() == solve(long(COLUMNS)).shipments()


def test_a_closed_route_keeps_its_mode_and_its_weight():
    routes = LABELLED | {"actual_time": [10, 15, math.inf, 11], "fuel": [1, 2, 30, 4]}
    problem = through_json(long(routes, Total("t", modes=["rail"], weight="fuel")))
    assert sum_in(problem.replace(actual_time={("B", "X"): 13})) == 34


def test_a_weight_names_a_column():
    total = Total("t", weight="fuel")
    assert sum_in(long(COLUMNS | {"Diesel": [1, 2, 3, 4]}, total, columns={"fuel": "Diesel"})) == 23
    table = [["", "X", "Y", "fuel", "Supply"], ["A", 10, 15, 2, 6], ["B", 13, 11, 3, 4], ["Demand", 5, 5, "", ""]]
    assert sum_in(Problem.from_tableau(table, totals=[total])) == 24
    rows = [dict(zip([*COLUMNS, "fuel"], row)) for row in zip(*COLUMNS.values(), [1, 2, 3, 4])]
    totals = [{"name": "t", "weight": "fuel", "routes": [["B", "Y"]]}]
    assert sum_in(Problem.from_dict({"routes": rows, "supply": SUPPLY, "demand": DEMAND, "totals": totals})) == 12
    with pytest.raises(InputError, match="weight of total 't' is 'fuel', which is not a column"):
        long(COLUMNS, total)
    with pytest.raises(InputError, match="weight of total 't' for row 2 of routes"):
        long(COLUMNS | {"fuel": [1, None, 3, 4]}, total)


def test_a_labelled_weight_is_matched_by_name():
    frame = library("pandas").DataFrame([[4, 3], [2, 1]], index=["B", "A"], columns=["Y", "X"])
    assert sum_in(wide(Total("t", weight=frame, sources=frame.index))) == 23


def test_a_bound_has_the_unit_of_its_sum():
    units = library("pint").UnitRegistry()
    amounts = [6, 4] * units.t, [5, 5] * units.t
    problem = Problem(*amounts, TIMES, totals=[Total("t", at_most=20 * units.t)])
    with pytest.raises(InputError, match="kilogram"):
        problem.replace(at_most={"t": 20 * units.kg})
    with pytest.raises(InputError, match="kilogram"):
        Problem(*amounts, TIMES, totals=[Total("t", at_most=20 * units.kg)])


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"sources": ["C"]}, "sources of total 't' has the label 'C', which is not a source"),
        ({"destinations": "X"}, r"Write a list, even for one: \['X'\]"),
        ({"sources": {"A": True, "B": False}}, "is a dict"),
        ({"modes": ["rail"]}, "the problem has no modes"),
        ({"routes": ("A", "X")}, "holds 'A', which is not a route"),
        ({"routes": [("X", "A")]}, "'X', which is not a source"),
        ({"at_most": math.nan}, "at_most of total 't' is nan"),
        ({"at_least": "lots"}, "at_least of total 't' is 'lots'"),
        ({"at_most": [1, 2]}, "one finite number"),
        ({"at_most": True}, "one finite number"),
        ({"at_most": -math.inf}, "one finite number"),
        ({"at_least": 3, "at_most": 2}, "is 3, above its at_most of 2"),
        ({"at_least": 10**20 + 1, "at_most": 10**20}, "above its at_most"),
        ({"weight": "cost"}, "the problem has no cost"),
        ({"weight": "fuel"}, "weight of total 't' is 'fuel'"),
        ({"weight": math.nan}, "a finite weight"),
        ({"weight": {"A": 1}}, "weight of total 't' for source 'B', destination 'X'"),
        ({"weight": [[1, 2], [3, None]]}, "source 'B', destination 'Y'"),
        ({"weight": [1, 2, 3]}, "has 3 values"),
    ],
)
def test_a_bad_total(keywords, words):
    with pytest.raises(InputError, match=words):
        wide(Total("t", **keywords))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: wide(Total("t"), Total("t")), "repeats the name 't'"),
        (lambda: wide(Total(7)), "Write its name as text"),
        (lambda: wide({"name": "t"}), "Write a list of Total"),
        (lambda: long(LABELLED, Total("t", modes=["raill"])), "Did you mean 'rail'"),
        (lambda: long(MODES, Total("t", weight={("A", "X"): 1, ("A", "X", "rail"): 2})), "two entries"),
        (lambda: Problem([1, 1], [2], [[1], [1]], totals=[Total("t", sources=[True, False])]), "not a mask"),
        (lambda: wide(Total("fleet")).replace(at_most={"flet": 1}), "Did you mean 'fleet'"),
        (lambda: wide(Total("t")).replace(at_most=1), "a dict keyed by the names"),
        (lambda: wide(Total("t")).replace(at_most={"t": 1}, totals=[]), "both totals and at_most"),
        (lambda: wide(Total("t", weight="cost"), cost=COST).replace(cost=None), "has no cost"),
        (lambda: wide(Total("t")).to_dict(2), "cannot hold this problem's totals"),
        (lambda: Problem.from_dict(wide().to_dict(3) | {"totals": [{"name": "t", "most": 1}]}), "unknown key"),
    ],
)
def test_bad_uses_of_totals(build, words):
    with pytest.raises(InputError, match=words):
        build()


def test_replace_moves_and_removes_bounds():
    problem = wide(Total("t", at_least=-1, at_most=20), Total("u", at_most=30))
    assert problem.replace(at_most={"t": 25}) == wide(Total("t", at_least=-1, at_most=25), Total("u", at_most=30))
    assert problem.replace(at_most={"t": 25}) != problem
    freed = problem.replace(at_least={"t": -math.inf}, at_most={"t": None, "u": math.inf})
    assert freed == wide(Total("t"), Total("u"))
    assert problem.replace(totals=[]).to_dict() == wide().to_dict()


def test_a_total_follows_the_cost_and_the_names():
    problem = wide(Total("t", sources=["B"], weight="cost"), cost=COST)
    changed = problem.replace(cost={("B", "X"): 30}).replace(sources={"A": "B", "B": "A"})
    assert sum_in(changed) == 42
    assert (changed.totals[0].sources, changed.totals[0].weight) == (("A",), "cost")


@pytest.mark.parametrize(
    ("keywords", "wanted"),
    [({"sources": ["B"]}, 4), ({"routes": [("B", "X")]}, 1), ({"weight": COST}, 23), ({"weight": [0, 2]}, 8)],
)
def test_an_added_route_joins(keywords, wanted):
    problem = Problem(SUPPLY, DEMAND, {"A": {"X": 10, "Y": 15}, "B": {"Y": 11}}, totals=[Total("t", **keywords)])
    assert sum_in(through_json(problem).replace(actual_time={("B", "X"): 13})) == wanted


def test_a_route_cannot_open_without_its_weight():
    problem = wide(Total("t", weight=[[1, 2], [None, 4]]), capacity=[[9, 9], [0, 9]])
    assert solve(problem).totals == {"t": 23}
    with pytest.raises(InputError, match="weight of total 't' for source 'B', destination 'X'"):
        problem.replace(capacity=None)


@pytest.mark.parametrize(
    ("weight", "at_most", "wanted"),
    [
        (Fraction(1, 3), Fraction(10, 7), Fraction(30, 7)),
        ([Decimal("0.1"), 0], Decimal("0.4000000000000000000001"), Fraction("4.000000000000000000001")),
        ([[10**20 + 1, 0], [0, 0]], 4 * 10**20, Fraction(4 * 10**20, 10**20 + 1)),
    ],
)
def test_exact_numbers_survive(weight, at_most, wanted):
    problem = wide(Total("t", routes=[("A", "X")], weight=weight, at_most=at_most))
    exact = solve(through_json(problem.replace(capacity=9)), exact=True).exact
    assert Fraction(exact.numerators[0, 0], exact.denominator) == wanted


def test_the_size_limit_counts_totals_that_overlap(monkeypatch):
    monkeypatch.setattr(size, "MOST_COEFFICIENTS", 4 * 3)
    assert len(wide(Total("a", sources=["A"]), Total("b", sources=["B"])).totals) == 2
    with pytest.raises(InputError, match="one of them is in 2 totals"):
        wide(Total("a", sources=["A"]), Total("x", destinations=["X"]))


def test_memory_follows_the_entries():
    table = np.ones((200, 200))
    totals = [Total(f"t{i}", sources=[i], destinations=range(20), weight=table) for i in range(200)]
    tracemalloc.start()
    Problem(table[0], table[0], table, totals=totals).replace(at_most={"t0": 1})
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 30 * table.nbytes  # a table for each total would be 200


def stored_example():
    totals = [
        Total("rail", modes=["rail"], at_most=Fraction(17, 3)),
        Total("budget", weight="cost", at_least=-1, at_most=40.5),
        Total("fuel", sources=["A"], routes=[("A", "X", "rail"), ("A", "Y")], weight=np.array(COST, np.float32)),
        Total("crews", destinations=["Y"], weight=[1, 2], at_least=Decimal("6.5")),
    ]
    return long(LABELLED, *totals, cost=COST)


def test_problem_version_3():
    stored = json.loads((ROOT / "tests/data/version_3.json").read_text())
    assert stored["version"] == 3
    assert json.loads(json.dumps(stored_example().to_dict())) == stored
    assert Problem.from_dict(stored) == stored_example()


def test_solution_version_2():
    stored = json.loads((ROOT / "tests/data/solution_version_2.json").read_text())
    solution = Solution.from_dict(stored)
    assert stored["version"] == solution.to_dict()["version"] == 2
    assert solution.totals == pytest.approx({"rail": 5, "budget": 23, "fuel": 7, "crews": 9})
    assert verify(stored_example(), solution).cost_proven
