"""A key may have its mode even where no pair of sites has two routes."""

import pytest

from fttpi import Impurity, InputError, Problem, Total, solve

ROUTES = [
    {"source": "A", "destination": "X", "mode": "barge", "actual_time": 5, "cost": 1, "ash": 3},
    {"source": "B", "destination": "X", "mode": "rail", "actual_time": 2, "cost": 4, "ash": 1},
    {"source": "B", "destination": "Y", "mode": None, "actual_time": 3, "cost": 2, "ash": 1},
]


def problem(routes=ROUTES):
    rules = {"impurities": [Impurity("ash", "ash")], "totals": [Total("railed", modes=["rail"])]}
    return Problem.from_routes(routes, {"A": 6, "B": 4}, {"X": 7, "Y": 3}, **rules)


@pytest.mark.parametrize("argument", ["actual_time", "standard_time", "capacity", "cost", "min_amount", "load_size"])
@pytest.mark.parametrize("key", [("A", "X", "barge"), ("B", "Y", None)])
def test_it_means_the_same_as_the_pair(argument, key):
    changed = problem().replace(**{argument: {key: 0.5}})
    assert changed == problem().replace(**{argument: {key[:2]: 0.5}}) != problem()


def test_it_changes_a_content():
    changed = problem().replace(content={("ash", "A", "X", "barge"): 9})
    assert changed.impurities[0].content[0, 0] == 9


def test_it_opens_a_route_by_that_mode():
    key = "A", "Y", "rail"
    changed = problem().replace(actual_time={key: 1}, cost={key: 7}, content={("ash", *key): 2})
    added = {"source": "A", "destination": "Y", "mode": "rail", "actual_time": 1, "cost": 7, "ash": 2}
    assert changed == problem([*ROUTES, added])
    assert solve(changed).totals == {"railed": 7}


def test_a_route_that_it_opens_needs_its_cost():
    with pytest.raises(InputError, match="cost for source 'A', destination 'Y'"):
        problem().replace(actual_time={("A", "Y", "rail"): 1})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cost": {("A", "X", "rail"): 1}}, "that pair goes by 'barge'"),
        ({"actual_time": {("A", "X", "rail"): 1}}, "that pair goes by 'barge'"),
        ({"actual_time": {("B", "Y", "rail"): 1}}, "that pair has no mode"),
        ({"actual_time": {("A", "Y", "rail"): 1}, "cost": {("A", "Y", "barge"): 1}}, "that pair goes by 'rail'"),
        ({"cost": {("A", "X", "brage"): 1}}, "Did you mean 'barge'"),
        ({"cost": {("A", "X", "barge"): 1, ("A", "X"): 2}}, "names one entry twice"),
    ],
)
def test_another_mode_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        problem().replace(**changes)
