import copy
import datetime
import json
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from cases import COLUMNS, DEMAND, RULES, SUPPLY, TIMES, from_routes, library

from fttpi import Impurity, InputError, Problem, solve


def ash(content=(0.2, 0.6), **limits):
    return [Impurity("ash", content, **({"max_concentration": 0.4} | limits))]


def mill(**changes):
    arguments = {"supply": SUPPLY, "demand": DEMAND, "actual_time": TIMES, "standard_time": 10, "impurities": ash()}
    return Problem(**arguments | changes)


def listed(**more):
    """B -> Y is not listed."""
    columns = {key: cells[:3] for key, cells in COLUMNS.items()} | more
    return Problem.from_routes(columns, SUPPLY, DEMAND, allow_shortfall=True)


@pytest.mark.parametrize(
    ("changes", "arguments"),
    [
        ({}, {}),
        ({"supply": {"B": 0}, "allow_shortfall": True}, {"supply": {"A": 6, "B": 0}, "allow_shortfall": True}),
        ({"supply": [5, 5]}, {"supply": {"A": 5, "B": 5}}),
        ({"demand": pd.Series({"Y": 4, "X": 6})}, {"demand": {"X": 6, "Y": 4}}),
        ({"min_demand": {"Y": 2}}, {"min_demand": [None, 2]}),
        ({"actual_time": {("B", "X"): None}}, {"actual_time": [[10, 15], [None, 11]]}),
        ({"actual_time": {"B": {"X": 7}}}, {"actual_time": [[10, 15], [7, 11]]}),
        ({"actual_time": {"B": [7, 8]}}, {"actual_time": [[10, 15], [7, 8]]}),
        ({"actual_time": np.ones((2, 2))}, {"actual_time": np.ones((2, 2))}),
        ({"standard_time": {("A", "Y"): Fraction(1, 3)}}, {"standard_time": [[10, "1/3"], [10, 10]]}),
        ({"standard_time": None}, {"standard_time": None}),
        ({"capacity": {("A", "Y"): 3}}, {"capacity": [[None, 3], [None, None]]}),
        ({"min_amount": {("A", "Y"): 1}}, {"min_amount": [[0, 1], [0, 0]]}),
        ({"cost": TIMES}, {"cost": TIMES}),
        ({"content": {("ash", "B"): 0.5}}, {"impurities": ash([0.2, 0.5])}),
        ({"content": {("ash", "B", "Y"): 0.5}}, {"impurities": ash([[0.2, 0.2], [0.6, 0.5]])}),
        ({"max_concentration": {("ash", "Y"): None}}, {"impurities": ash(max_concentration=[0.4, None])}),
        ({"max_concentration": {"ash": 0.5}}, {"impurities": ash(max_concentration=0.5)}),
        ({"max_load": {("ash", "X"): 2}}, {"impurities": ash(max_load=[2, None])}),
        ({"impurities": []}, {"impurities": []}),
        ({"sources": {"B": "C"}, "supply": {"C": 4}}, {"supply": {"A": 6, "C": 4}}),
    ],
)
def test_a_change_is_the_problem_built_that_way(changes, arguments):
    problem = mill()
    assert problem.replace(**changes) == mill(**arguments)
    assert problem == mill()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"suply": {}}, "Did you mean 'supply'"),
        ({"supply": {"C": 1}}, "'C', which is not a source"),
        ({"supply": {"A": 7}}, "supply totals 11"),
        ({"supply": {"A": "many"}}, "supply for source 'A' is 'many'"),
        ({"supply": [1, 2, 7]}, "has 3 values"),
        ({"sources": list("ABC")}, "keeps the sites"),
        ({"actual_time": {("A", "Y"): -1}}, "source 'A', destination 'Y' is -1"),
        ({"actual_time": {("Y", "A"): 1}}, "'Y', which is not a source"),
        ({"actual_time": {"A": {9, 2}}}, "must be a list"),
        ({"actual_time": {"A": 1}}, "which is a source"),
        ({"actual_time": {("A", "Y"): 1, "A": {"Y": 2}}}, "twice"),
        ({"actual_time": {("A", "Y", "rail"): 1}}, "not a route"),
        ({"actual_time": {("A", "Y"): datetime.timedelta(hours=1)}}, "plain numbers"),
        ({"cost": {("A", "Y"): 1}}, "cost for source 'A', destination 'X' is nan"),
        ({"max_concentration": {("asj", "X"): 1}}, "names no impurity"),
        ({"max_concentration": {("ash", "A"): 1}}, "'A', which is not a destination"),
        ({"max_concentration": 0.5}, "keyed by"),
        ({"impurities": [], "content": {}}, "both"),
    ],
)
def test_bad_changes(changes, words):
    with pytest.raises(InputError, match=words):
        mill().replace(**changes)


@pytest.mark.parametrize("case", RULES[::3], ids=lambda case: str(case["id"]))
def test_one_entry_of_a_route_list(case):
    problem, arguments = from_routes(case["problem"]), copy.deepcopy(case["problem"])
    route = arguments["routes"][case["id"] % len(arguments["routes"])]
    key = tuple(route[part] for part in ("source", "destination", "mode"))[:3] if "mode" in route else None
    key = key if key and "mode" in problem.to_dict(2)["routes"][0] else (route["source"], route["destination"])
    route |= {"actual_time": 0, "capacity": 77777.5, "cost": -3}
    changes = {name: {key: route[name]} for name in ("actual_time", "capacity", "cost")}
    assert problem.replace() == problem
    assert problem.replace(**changes) == from_routes(arguments)


@pytest.mark.parametrize("trip", [lambda problem: problem, lambda problem: pickle.loads(pickle.dumps(problem))])
@pytest.mark.parametrize("name", ["standard_time", "cost"])
def test_a_route_opens_only_with_all_its_values(name, trip):
    dense = mill(actual_time=[[10, 15], [13, None]], **{name: [[1, 2], [3, None]]})
    for problem in (trip(listed(**{name: [1, 2, 3]})), trip(dense), dense.replace(capacity=9)):
        with pytest.raises(InputError, match=f"{name} for source 'B', destination 'Y'"):
            problem.replace(actual_time={("B", "Y"): 4})
        opened = problem.replace(actual_time={("B", "Y"): 4}, **{name: {("B", "Y"): 8}})
        assert (opened.actual_time[1, 1], getattr(opened, name)[1, 1]) == (4, 8)


def test_a_stored_table_does_not_invent_a_standard_time():
    stored = listed(standard_time=[5, 5, 5]).replace(allow_shortfall=False).to_dict()
    with pytest.raises(InputError, match="standard_time for source 'B', destination 'Y'"):
        Problem.from_dict(json.loads(json.dumps(stored))).replace(actual_time={("B", "Y"): 4})


def test_a_closed_route_keeps_its_values():
    problem = mill(standard_time=[[1, 2], [3, 4]], cost=[[0, 0], [0, 0]], min_amount=None)
    assert problem.replace(actual_time={("A", "Y"): None}).replace(actual_time={("A", "Y"): 15}) == problem


def test_values_that_only_an_open_route_may_have_are_kept_too():
    problem = mill(
        actual_time=[[10, 0], [13, 11]],
        standard_time=[[5, 0], [5, 5]],
        impurities=ash([[1, -1], [1, 1]]),
        capacity=[[9, 9], [9, 9]],
    )
    closed = problem.replace(capacity={("A", "Y"): 0})
    assert closed.to_dict()["version"] == 1
    assert closed.replace(supply=[5, 5]).replace(supply=SUPPLY, capacity={("A", "Y"): 9}) == problem


def test_a_scalar_minimum_stays_off_closed_routes():
    problem = mill(actual_time=[[10, None], [13, 11]], min_amount=1)
    assert problem.replace(min_amount={("B", "X"): 0}).min_amount.tolist() == [[1, 0], [0, 1]]
    changed = problem.replace(actual_time={("A", "X"): None, ("A", "Y"): 9}, min_amount={("B", "X"): 2})
    assert changed.min_amount.tolist() == [[0, 1], [2, 1]]


def test_modes():
    rows = {"source": list("AAB"), "destination": list("XXX"), "mode": ["rail", "road", "rail"]}
    problem = Problem.from_routes(rows | {"actual_time": [1, 2, 3]}, SUPPLY, {"X": 10})
    assert solve(problem.replace(actual_time={("A", "X", "rail"): 9, ("B", "X"): 4})).profile == ((4, 4), (2, 6))
    assert solve(problem.replace(actual_time={("B", "X", "road"): 1})).profile == ((1, 10),)
    for change, words in [
        ({("A", "X"): 1}, "no single route"),
        ({("A", "X", "rial"): 1}, "mean 'rail'"),
        ([[1], [1]], "modes"),
    ]:
        with pytest.raises(InputError, match=words):
            problem.replace(actual_time=change)


def test_a_content_by_route():
    problem = mill(impurities=ash([[0.1, 0.2], [0.3, 0.4]]))
    changed = problem.replace(content={("ash", "B"): 0.5, ("ash", "B", "X"): 0.6})
    assert changed.impurities[0].content.tolist() == [[0.1, 0.2], [0.6, 0.5]]


def test_durations_and_units_are_remembered():
    hour = datetime.timedelta(hours=1)
    timed = pickle.loads(pickle.dumps(Problem([1], [1], [[2 * hour]], hour)))
    assert solve(timed.replace(capacity=3).replace(actual_time={(0, 0): 3 * hour})).bottleneck_ratio == 3
    assert solve(timed.replace(actual_time={(0, 0): 1800})).bottleneck_ratio == 0.5
    units = library("pint").UnitRegistry()
    weighed = Problem([2] * units.tonne, [2], [[1]])
    assert weighed.replace(capacity={(0, 0): 3 * units.tonne}).capacity[0, 0] == 3
    with pytest.raises(InputError, match="kilogram, but the problem has it in metric_ton"):
        weighed.replace(capacity={(0, 0): 3 * units.kg})


def test_changes_may_be_typed_as_text():
    ash = Impurity("ash", [1, 2], max_load=9000)
    timed = Problem({"A": 6, "B": 4}, {"X": 5, "Y": 5}, [["1:00"] * 2] * 2, impurities=[ash], allow_unbalanced=True)
    changed = timed.replace(
        supply={"A": "1,200.5"},
        actual_time={("A", "X"): "1:30", "B": ["0:30", "2h15"]},
        max_load={("ash", "Y"): "8,000.5"},
    )
    assert changed.supply.tolist() == [1200.5, 4]
    assert changed.actual_time.tolist() == [[5400, 3600], [1800, 8100]]
    assert changed.impurities[0].max_load.tolist() == [9000, 8000.5]


@pytest.mark.parametrize("times", [{(0, 0): "1:30"}, [["1:30"]]])
def test_a_typed_duration_cannot_replace_a_plain_time(times):
    with pytest.raises(InputError, match="the problem's times are plain numbers"):
        Problem([1], [1], [[2]]).replace(actual_time=times)
