import json
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from cases import ROOT, SAIL, nitrogen

from fttpi import Impurity, InputError, Problem, solve, verify


def stored_example():
    return Problem(
        {"A": 10**18 + 1, ("B", 2): Fraction(1, 3)},
        np.float32([1 / 3, 2 / 3]),
        [[Decimal("1.000000000000000000001"), None], [0.1, 2]],
        2,
        impurities=[Impurity("ash", np.float32([1 / 7, 0.5]), max_concentration=[None, 0.6], max_load=3)],
        capacity=[[None, 1], [0.5, 0]],
        cost=[[1, 2], [3, -4]],
        allow_unbalanced=True,
    )


def test_version_1_is_written_and_opens_whole():
    stored = json.loads((ROOT / "tests/data/version_1.json").read_text())
    assert json.loads(json.dumps(stored_example().to_dict(), allow_nan=False)) == stored
    assert Problem.from_dict(stored).to_dict() == stored
    assert Problem.from_dict(stored).sources == ("A", ("B", 2))


def test_float32_totals_still_balance_after_storing():
    problem = Problem(np.float32([1 / 3] * 3), [1], [[1]] * 3)
    assert solve(Problem.from_dict(json.loads(json.dumps(problem.to_dict())))).profile == solve(problem).profile


@pytest.mark.parametrize(
    ("stored", "words"),
    [
        (SAIL["problem"] | {"capacty": 1}, "unknown key 'capacty'. Did you mean 'capacity'"),
        (SAIL["problem"] | {"impurities": nitrogen(limit=1)}, "unknown key 'limit'"),
        (SAIL["problem"] | {"version": 2}, "version 2"),
        (SAIL["problem"] | {"precision": "float32"}, "precision"),
        ({"supply": [1], "demand": [1]}, "missing the key 'actual_time'"),
        ([1], "must be a dict"),
    ],
)
def test_bad_stored_problems(stored, words):
    with pytest.raises(InputError, match=words):
        Problem.from_dict(stored)


def version_2_example():
    routes = [
        {
            "source": "A",
            "destination": "X",
            "mode": "rail",
            "actual_time": Fraction(10, 3),
            "min_amount": 1,
            "ash": -0.1,
        },
        {
            "source": "A",
            "destination": "X",
            "mode": "road",
            "actual_time": 0,
            "capacity": np.float32(7 / 3),
            "ash": 0.2,
        },
        {"source": ("B", 2), "destination": "Y", "mode": None, "actual_time": 2.5, "ash": 0.3},
        {"source": ("B", 2), "destination": "X", "mode": "road", "actual_time": float("inf"), "ash": 0.3},
    ]
    return Problem.from_routes(
        [row | {"cost": cost} for cost, row in enumerate(routes)],
        {"A": 10**18 + 1, ("B", 2): 4},
        {"X": 5, "Y": 5.5},
        standard_time=2,
        impurities=[Impurity("ash", "ash", max_concentration=[0, None]), Impurity("fat", [1, 2], max_load=20)],
        min_supply={("B", 2): Decimal("0.5")},
        min_demand=1,
        allow_shortfall=True,
    )


def test_version_2_is_written_and_opens_whole():
    stored = json.loads((ROOT / "tests/data/version_2.json").read_text())
    assert json.loads(json.dumps(version_2_example().to_dict(), allow_nan=False)) == stored
    opened = Problem.from_dict(stored)
    assert opened.to_dict() == stored
    assert solve(opened).shipments() == solve(version_2_example()).shipments()


def test_version_1_migrates_to_version_2_and_back():
    migrated = json.loads(json.dumps(stored_example().to_dict(version=2)))
    assert migrated["version"] == 2
    assert Problem.from_dict(migrated).to_dict() == stored_example().to_dict()


def test_a_route_list_that_version_1_can_hold_is_written_as_tables():
    routes = [{"source": 0, "destination": 1, "actual_time": 3, "standard_time": 2, "cost": 5, "mode": "rail"}]
    stored = Problem.from_routes(routes, [1], [0, 1]).to_dict()
    assert [stored[key] for key in ("version", "actual_time", "standard_time", "cost")] == [
        1,
        [[None, 3]],
        [[1, 2]],
        [[0, 5]],
    ]


@pytest.mark.parametrize(
    "rule",
    [
        {"min_supply": 0},
        {"min_amount": 0.5},
        {"allow_shortfall": True},
        {"standard_time": 0},
        {"impurities": [Impurity("ash", [-1])]},
        {"impurities": [Impurity("ash", [1], min_concentration=-1)]},
    ],
)
def test_new_rules_need_version_2(rule):
    problem = Problem([1], [1], [[0]], **rule)
    assert problem.to_dict()["version"] == 2
    assert Problem.from_dict(problem.to_dict()) == problem != Problem([1], [1], [[0]])
    with pytest.raises(InputError, match="version is 1, which cannot hold"):
        problem.to_dict(version=1)


def test_a_problem_with_no_routes_keeps_its_costs():
    problem = Problem([0], [0], {0: {}}, cost={})
    assert solve(Problem.from_dict(problem.to_dict(version=2))).cost == 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 3}, "version 3"),
        ({"routes": [{"source": "A", "destination": "X", "actual_tme": 1}]}, "row 1 has the unknown key 'actual_tme'"),
        ({"routes": {"source": []}}, "list of dicts"),
        ({"cost": [[1, 1], [1, 1]]}, "cost both in its routes and beside them"),
    ],
)
def test_bad_version_2(change, words):
    with pytest.raises(InputError, match=words):
        Problem.from_dict(version_2_example().to_dict() | change)


def reopened(problem, version=None):
    return Problem.from_dict(json.loads(json.dumps(problem.to_dict(version), allow_nan=False)))


@pytest.mark.parametrize("version", [1, 2])
def test_exact_numbers_finer_than_floats_stay_exact(version):
    amounts = [Decimal("0.5"), Decimal("1e-17")]
    assert solve(reopened(Problem(amounts, amounts, [[1, 9], [9, 5]]), version)).bottleneck_ratio == 5
    ash = Impurity("ash", [Decimal("0.30000000000000004"), Decimal(0)], max_concentration=Decimal("0.3"))
    problem = Problem([1, 1], [1], [[1], [5]], impurities=[ash], allow_unbalanced=True)
    assert solve(reopened(problem, version)).profile == solve(problem).profile


def test_ordinary_decimals_are_stored_as_numbers():
    assert Problem([Decimal("12345.67")], [Decimal("12345.67")], [[1]]).to_dict()["supply"] == [12345.67]


@pytest.mark.parametrize("unit", ["ns", "s", "D"])
def test_dates_as_names(unit):
    problem = Problem(
        [6, 4], [5, 5], [[10, 15], [13, 11]], sources=np.array(["2025-01-02", "2025-01-01"], f"M8[{unit}]")
    )
    assert [name[:10] for name in problem.to_dict()["sources"]] == ["2025-01-02", "2025-01-01"]
    assert verify(reopened(problem, 2), solve(problem)).optimal
    assert verify(problem, solve(reopened(problem), start=solve(problem))).optimal


@pytest.mark.parametrize("kind", ["min_load", "max_load", "min_concentration", "max_concentration"])
@pytest.mark.parametrize("no_limit", [np.inf, np.float32("inf"), [np.inf, None], np.float32([np.inf, np.inf])])
def test_a_limit_of_inf_survives_storage_as_equal(kind, no_limit):
    problem = Problem([5, 5], [5, 5], [[1, 2], [2, 1]], impurities=[Impurity("heat", [1, 2], **{kind: no_limit})])
    assert reopened(problem) == problem
    assert reopened(problem).to_dict() == problem.to_dict()


def test_a_min_load_of_inf_is_no_rule():
    problem = Problem([5, 5], [5, 5], [[1, 2], [2, 1]], impurities=[Impurity("heat", [1, 2], min_load=np.inf)])
    assert Problem.from_dict(problem.to_dict() | {"version": 1}) == problem
    assert solve(problem, method="paper").profile == ((1, 10),)


def test_a_narrow_capacity_of_inf_survives_storage_as_equal():
    problem = Problem([5], [5], [[1]], capacity=np.float32("inf"))
    assert reopened(problem) == problem


@pytest.mark.parametrize(
    "version",
    [
        0,
        4,
        "2",
        2.5,
        True,
        np.True_,
        np.array([1, 2]),
        Decimal("sNaN"),
        2 + 0j,
        np.timedelta64(2),
        pd.NA,
        pd.Series([1]),
    ],
    ids=repr,
)
def test_a_bad_version_is_an_input_error(version):
    problem = Problem([5], [5], [[1]])
    with pytest.raises(InputError, match="Write 1, 2 or 3"):
        problem.to_dict(version=version)
    with pytest.raises(InputError, match="reads versions 1 to 3"):
        Problem.from_dict(problem.to_dict() | {"version": version})


@pytest.mark.parametrize("version", [2, 2.0, np.int64(2), np.array(2), Decimal(2), Fraction(2)], ids=repr)
def test_a_version_may_be_any_kind_of_number(version):
    assert Problem([5], [5], [[1]]).to_dict(version=version)["version"] == 2
