"""One number as `cost` is the cost of every route, as one number as `capacity` is the capacity of each."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest

from fttpi import InputError, Problem, Solution, Total, solve, tradeoff, verify

SUPPLY, DEMAND = {"A": 6, "B": 4}, {"X": 5, "Y": 5}
TIMES = [[10, 15], [13, 11]]
TABLEAU = [["", "X", "Y", "Supply"], ["A", 10, 15, 6], ["B", 13, 11, 4], ["Demand", 5, 5, 10]]
ROWS = [
    {"source": "A", "destination": "X", "actual_time": 10},
    {"source": "A", "destination": "Y", "actual_time": 15},
    {"source": "B", "destination": "Y", "actual_time": 11},
]
ROWS_WITH_MODES = [row | {"mode": mode} for row in ROWS for mode in ("rail", "road")]


def both_forms(**options):
    """Return a problem with a scalar cost, and the same with that cost written out."""
    return [Problem(SUPPLY, DEMAND, TIMES, cost=cost, **options) for cost in (3, [[3, 3], [3, 3]])]


@pytest.mark.parametrize("cost", [3, 0, -2.5, "1,5", Fraction(1, 3), np.float32(0.1), np.array(2)])
def test_it_is_stored_as_the_whole_table_is(cost):
    """Earlier releases cannot open a scalar cost, so none is written."""
    scalar = Problem(SUPPLY, DEMAND, TIMES, cost=cost)
    table = Problem(SUPPLY, DEMAND, TIMES, cost=[[cost, cost], [cost, cost]])
    for version in (1, 2, 3):
        assert json.dumps(scalar.to_dict(version)) == json.dumps(table.to_dict(version))
        assert Problem.from_dict(scalar.to_dict(version)) == scalar
    assert scalar.cost.tolist() == table.cost.tolist()


def test_every_way_to_build_a_problem_takes_it():
    scalar, table = both_forms()
    without_cost = Problem(SUPPLY, DEMAND, TIMES)
    assert without_cost.replace(cost=3) == table
    assert Problem.from_tableau(TABLEAU, cost=3) == table
    assert Problem.from_dict(without_cost.to_dict() | {"cost": 3}) == table
    assert scalar.replace(cost=None) == without_cost


@pytest.mark.parametrize("rows", [ROWS, ROWS_WITH_MODES])
def test_beside_a_table_of_routes_it_is_as_a_column(rows):
    with_column = Problem.from_routes([row | {"cost": 3} for row in rows], SUPPLY, DEMAND)
    assert Problem.from_routes(rows, SUPPLY, DEMAND, cost=3) == with_column


def test_it_covers_a_route_that_is_opened_later():
    problem = Problem.from_routes(ROWS, SUPPLY, DEMAND, cost=3).replace(supply={"A": 6})
    assert problem.replace(actual_time={("B", "X"): 13}) == both_forms()[1]
    assert problem.replace(actual_time=TIMES) == both_forms()[1]


def test_a_change_to_one_route_leaves_the_others():
    scalar, _ = both_forms()
    assert scalar.replace(cost={("A", "Y"): 7}).cost.tolist() == [[3, 7], [3, 3]]


@pytest.mark.parametrize(
    ("rules", "options"),
    [
        ({}, {}),
        ({}, {"exact": True, "certify": True}),
        ({}, {"acceptable_ratio": 20}),
        ({}, {"keep": [[5, 1], [0, 4]]}),
        ({}, {"method": "paper"}),
        ({"load_size": 1}, {}),
        ({"totals": [Total("budget", weight="cost", at_most=30)]}, {}),
    ],
)
def test_it_is_solved_and_shown_as_the_whole_table_is(rules, options):
    scalar, table = both_forms(**rules)
    plan, expected = solve(scalar, **options), solve(table, **options)
    assert plan.cost == 30
    assert plan.shipments() == expected.shipments()
    assert str(plan) == str(expected)
    assert plan._repr_html_() == expected._repr_html_()
    assert scalar._repr_html_() == table._repr_html_()
    assert verify(scalar, Solution.from_dict(plan.to_dict())).feasible


def test_its_curve_and_its_mps_file_are_those_of_the_whole_table(tmp_path):
    scalar, table = both_forms()
    assert str(tradeoff(scalar)) == str(tradeoff(table))
    scalar.to_mps(tmp_path / "scalar.mps")
    table.to_mps(tmp_path / "table.mps")
    assert (tmp_path / "scalar.mps").read_text() == (tmp_path / "table.mps").read_text()


@pytest.mark.parametrize("cost", [math.inf, math.nan, True, "freight"])
def test_it_must_be_a_finite_number(cost):
    with pytest.raises(InputError, match=r"^cost is .*\. Write a finite cost\.$"):
        Problem(SUPPLY, DEMAND, TIMES, cost=cost)
