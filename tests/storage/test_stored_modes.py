"""Modes in a problem where no pair of sites has two routes."""

import json
import math
import pickle

import pytest
from cases import ROOT

from fttpi import InputError, Problem, Solution, Total, solve, verify

BARGE = {"source": "Pit", "destination": "Mill", "mode": "barge", "actual_time": 5, "cost": 1}
RAIL = BARGE | {"mode": "rail", "actual_time": 2, "cost": 4}
BY_NO_MODE = BARGE | {"source": "Quarry", "mode": None}
CLOSED = {"source": "Quarry", "destination": "Kiln", "mode": "road", "actual_time": math.inf, "cost": 0}


def through_json(stored):
    return json.loads(json.dumps(stored, allow_nan=False))


def one_pair(*routes):
    return Problem.from_routes(list(routes), {"Pit": 10}, {"Mill": 10})


def example(**options):
    return Problem.from_routes([BARGE, BY_NO_MODE, CLOSED], {"Pit": 6, "Quarry": 4}, {"Mill": 10, "Kiln": 0}, **options)


def modes_of(solution):
    return [row["mode"] for row in solution.shipments(modes=True)]


def test_the_fixture_is_written_and_opens_whole():
    stored = json.loads((ROOT / "tests/data/version_1_modes.json").read_text())
    assert through_json(example().to_dict()) == stored
    assert Problem.from_dict(stored).to_dict() == stored
    assert stored["route_modes"] == [["Pit", "Mill", "barge"], ["Quarry", "Kiln", "road"]]


@pytest.mark.parametrize("version", [None, 1, 2, 3])
def test_every_version_keeps_the_modes_of_open_and_closed_routes(version):
    stored = through_json(example().to_dict(version))
    opened = Problem.from_dict(stored)
    assert opened == example()
    assert opened.to_dict(version) == stored
    assert modes_of(solve(opened)) == ["barge", None]
    road = Total("by road", modes=["road"])
    reopened = {("Quarry", "Kiln"): 1}
    by_road = opened.replace(actual_time=reopened, cost=reopened, demand={"Mill": 7, "Kiln": 3}, totals=[road])
    assert solve(by_road).totals == {"by road": 3}


@pytest.mark.parametrize("options", [{}, {"load_size": 2}, {"max_sources": 2}, {"totals": [Total("all")]}])
def test_a_stored_solution_keeps_its_modes(options):
    solution = solve(example(**options))
    opened = Solution.from_dict(through_json(solution.to_dict()))
    assert modes_of(opened) == modes_of(pickle.loads(pickle.dumps(solution))) == ["barge", None]
    assert opened.to_dict() == solution.to_dict()
    assert verify(example(**options), opened).feasible


def test_a_reopened_plan_stays_on_its_barge():
    earlier = Solution.from_dict(through_json(solve(one_pair(BARGE)).to_dict()))
    assert modes_of(solve(one_pair(BARGE, RAIL), keep=earlier, acceptable_ratio=5)) == ["barge"]
    hurried = solve(one_pair(BARGE, RAIL), keep=earlier)
    assert modes_of(hurried) == ["rail"]
    assert "Moved 10 of the kept plan's 10" in str(hurried)


def test_shipments_have_such_modes_only_on_request():
    solution = solve(one_pair(BARGE))
    assert "mode" not in solution.shipments()[0]
    assert solution.shipments(modes=True) == [solution.shipments()[0] | {"mode": "barge"}]
    assert solution.bottleneck_routes == (("Pit", "Mill"),)
    assert "mode" not in solve(Problem([1], [1], [[1]])).shipments(modes=True)[0]
    with pytest.raises(InputError, match="modes is 'yes'"):
        solution.shipments(modes="yes")


@pytest.mark.parametrize("mode", [7, 2**60 + 1, ("rail", 2)])
def test_a_mode_that_is_not_text_opens_as_itself(mode):
    opened = Problem.from_dict(through_json(one_pair(BARGE | {"mode": mode}).to_dict()))
    assert modes_of(solve(opened)) == [mode]


@pytest.mark.parametrize(
    ("route_modes", "words"),
    [
        (7, "route_modes"),
        ([["Pit", "Mill"]], r"Write a list of \[source, destination, mode\]"),
        ([["Pot", "Mill", "barge"]], "route_modes, row 1 has the label 'Pot'"),
        ([["Pit", "Mill", "barge"], ["Pit", "Mill", "rail"]], "gives a pair a second mode"),
    ],
)
def test_bad_route_modes(route_modes, words):
    with pytest.raises(InputError, match=words):
        Problem.from_dict(one_pair(BARGE).to_dict() | {"route_modes": route_modes})
