"""Records that have passed through a JSON reader that holds every number as a double."""

import json
from decimal import Decimal

import numpy as np
import pytest
from cases import ROOT

from fttpi import InputError, Problem, Solution, solve, verify

LONG, NEXT = 617700169958293503, 617700169958293504  # one double stands for both


def as_floats(record):
    return json.loads(json.dumps(record), parse_int=float)


def as_javascript(record):
    """It writes a whole double with its shortest digits, and then zeros."""
    return json.loads(json.dumps(record), parse_int=lambda text: int(Decimal(repr(float(text)))))


def example():
    routes = {
        "source": [LONG, LONG, NEXT, str(LONG)],
        "destination": [("cell", -LONG), ("cell", -LONG), 7, 7],
        "mode": [LONG + 2, LONG + 3, "rail", "rail"],
        "actual_time": [2, 1, 3, 4],
    }
    return Problem.from_routes(routes, {LONG: 6, NEXT: 3, str(LONG): 1}, {("cell", -LONG): 6, 7: 4})


def fixture(name):
    return json.loads((ROOT / "tests/data/long_names.json").read_text())[name]


@pytest.mark.parametrize("carried", [as_floats, as_javascript])
@pytest.mark.parametrize("version", [1, 2])
def test_a_problem_keeps_its_long_names(version, carried):
    problem = Problem({LONG: 6, NEXT: 4}, {("X", (np.int64(LONG),)): 5, 10**400: 5}, [[10, 15], [13, 11]])
    opened = Problem.from_dict(carried(problem.to_dict(version)))
    assert (opened.sources, opened.destinations) == ((LONG, NEXT), (("X", (LONG,)), 10**400))
    assert opened == problem


@pytest.mark.parametrize("carried", [as_floats, as_javascript])
def test_a_solution_keeps_its_long_names(carried):
    solution = solve(example(), certify=True, exact=True)
    opened = Solution.from_dict(carried(solution.to_dict()))
    assert opened.shipments() == solution.shipments()
    assert opened.shipments()[0]["mode"] == LONG + 3
    assert verify(example(), opened).proven_levels == 3


def test_the_key_is_written_only_where_it_is_needed():
    assert example().to_dict() == fixture("as_text")["problem"]
    assert "integer_names" not in Problem({2**53 - 1: 1, str(LONG): 1}, [2], [[1], [2]]).to_dict()


@pytest.mark.parametrize("name", ["as_text", "as_numbers"])
def test_both_ways_of_storing_them_open(name):
    opened = Solution.from_dict(fixture(name))
    assert opened.problem.sources == (LONG, NEXT, str(LONG))
    assert (opened.problem, opened.status) == (example(), "optimal")
    assert opened.shipments() == solve(example()).shipments()


def test_a_damaged_name_is_never_taken_for_its_neighbour():
    record = fixture("as_numbers")
    for carried in (as_floats, as_javascript):
        with pytest.raises(InputError, match="repeats the label"):
            Solution.from_dict(carried(record))
    with pytest.raises(InputError, match="lost its last digits"):
        Solution.from_dict(record | {"shipments": as_floats(record["shipments"])})
    with pytest.raises(InputError, match="not a source"):
        Solution.from_dict(record | {"shipments": as_javascript(record["shipments"])})
    with pytest.raises(InputError, match="lost its last digits"):
        Problem.from_dict(record["problem"] | {"routes": as_floats(record["problem"]["routes"])})


@pytest.mark.parametrize("texts", [7, "12", [12], ["twelve"], ["1" * 5000]], ids=range(5))
def test_a_bad_list_of_integer_names(texts):
    with pytest.raises(InputError, match="integer_names"):
        Problem.from_dict(example().to_dict() | {"integer_names": texts})


@pytest.mark.parametrize("version", [1.5, "1", True, None, [1], float("nan"), np.array([1, 2])])
def test_a_version_is_a_whole_number(version):
    record = fixture("as_text")
    with pytest.raises(InputError, match="version"):
        Solution.from_dict(record | {"version": version})
    with pytest.raises(InputError, match="version"):
        Problem.from_dict(record["problem"] | {"version": version})


@pytest.mark.parametrize("version", [1, 2])
def test_a_version_may_be_written_as_a_float(version):
    problem = Problem([6, 4], [5, 5], [[10, 15], [13, 11]])
    assert Problem.from_dict(problem.to_dict(version) | {"version": float(version)}) == problem
    assert Solution.from_dict(solve(problem).to_dict() | {"version": 1.0}).profile == ((15, 1), (11, 4), (10, 5))
