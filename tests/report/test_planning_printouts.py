"""Shares, blends in their own units, changes and prices, in print and in the views."""

import math
from xml.etree import ElementTree

import numpy as np
import pytest
from cases import PLANNING, from_routes, through_json

from fttpi import Impurity, InputError, Problem, solve


def words(solution):
    """The lines of the printout, with single spaces."""
    return [" ".join(line.split()) for line in str(solution).splitlines()]


def viewed(solution):
    return " ".join(" ".join(ElementTree.fromstring(solution._repr_html_()).itertext()).split())


def market(**changes):
    sites = {"North": 6, "South": 9}, {"Mill": 5, "Port": 5}
    problem = Problem(*sites, [[10, 15], [13, 11]], 10, cost=[[1, 2], [4, 6]], allow_unbalanced=True)
    return problem.replace(**changes)


def services(*rows):
    routes = [dict(zip(("source", "destination", "mode", "actual_time"), row)) for row in rows]
    return Problem.from_routes(routes, {"A": 4}, {"X": 4})


def shortage(towns, supply, **options):
    return solve(Problem([supply], [10] * towns, np.ones((1, towns)), allow_shortfall=True, **options))


def test_shares_come_by_rank():
    solution = shortage(4, 14, priority=[2, 1, None, 2], fair_share=True, destinations=["a", "<b>", "c", "d"])
    rows = [
        "Destination Rank Demand Receives Share",
        "<b> 1 10 10 100%",
        "a 2 10 2 20%",
        "d 2 10 2 20%",
        "c last 10 0 0%",
    ]
    assert words(solution)[-5:] == rows
    assert " ".join(rows) in viewed(solution)


def test_a_share_is_never_rounded_to_none_or_all():
    assert words(shortage(1, 9.9999))[-1].endswith(" 99.9%")
    assert words(shortage(1, 0.0001))[-1].endswith(" 0.1%")


def test_with_nobody_short_there_are_no_shares():
    assert "Share" not in str(shortage(2, 20)) + str(solve(market(min_demand=1)))


def test_many_shares_are_summed_up_by_rank():
    solution = shortage(100, 705, priority=[1] * 40 + [None] * 60)
    lines = [
        "Shares of demand at rank 1: 100% at 40 destinations",
        "Shares of demand with no rank: 0% to 100% at 60 destinations; nothing at 29",
    ]
    assert words(solution)[-2:] == lines
    assert " ".join(lines) in viewed(solution)


def test_a_blend_is_shown_in_its_own_units():
    heat = Impurity("<heat>", [20, 10], min_load=[80, None])
    sulphur = Impurity("sulphur", [8, 1], per="<heat>", max_concentration=0.4, max_load=40)
    solution = solve(market(impurities=[heat, sulphur], min_demand=0))
    assert words(solution)[-3:] == [
        "Destination <heat> Limit <heat> load Limit sulphur per unit of <heat> Limit sulphur load Limit",
        "Mill 20 none 80 >= 80 0.4 <= 0.4 32 <= 40",
        "Port - none - none - <= 0.4 - <= 40",
    ]
    assert "<heat> load: 80 to 80 received; 1 destination at the limit" in viewed(solution)


def test_changes_are_plain_dicts():
    before, after = solve(market()), solve(market(capacity={("North", "Mill"): 0}))
    assert after.changes(before) == [
        {"source": "North", "destination": "Mill", "before": 5, "after": 0},
        {"source": "North", "destination": "Port", "before": 0, "after": 1},
        {"source": "South", "destination": "Mill", "before": 0, "after": 5},
        {"source": "South", "destination": "Port", "before": 5, "after": 4},
    ]
    assert after.changes(before.shipments()) == after.changes(before.plan) == after.changes(before)


def test_rounding_is_no_change_but_a_small_route_is():
    solution = solve(market())
    assert solution.changes(solution.plan * (1 + 1e-12) + 1e-15) == []
    assert [row["before"] for row in solution.changes(solution.plan + [[0, 1e-9], [0, 0]])] == [1e-9]


def test_a_route_that_is_no_longer_listed_keeps_its_mode():
    rail, road = ("A", "X", "rail", 2), ("A", "X", "road", 3)
    before = solve(services(("A", "X", "barge", 1), rail, road))
    rows = solve(services(rail, road)).changes(before)
    assert [(row["mode"], row["before"], row["after"]) for row in rows] == [("barge", 4, 0), ("rail", 0, 4)]


@pytest.mark.parametrize("plan", [None, [[1, 2, 3]], "yesterday"])
def test_changes_needs_a_plan(plan):
    with pytest.raises(InputError, match="plan"):
        solve(market()).changes(plan)


KEPT = [case for case in PLANNING if "moved" in case]


@pytest.mark.parametrize("case", KEPT, ids=lambda case: case["id"])
def test_the_changes_add_up_to_the_amount_moved(case):
    solution = solve(from_routes(case["problem"]), keep=case["keep"])
    top, _, bottom = case["moved"].partition("/")
    moved = sum(max(row["before"] - row["after"], 0) for row in solution.changes(case["keep"]))
    assert moved == pytest.approx(int(top) / int(bottom or 1))
    assert "kept plan" in str(solution) and "kept plan" in viewed(solution)


def test_a_kept_plan_shows_what_changed():
    problem = market(sources={"North": "<i>"})
    solution = solve(problem.replace(supply={"<i>": 3}), keep=solve(problem))
    assert "Moved 2 of the kept plan's 10, with changes on 2 routes" in words(solution)
    rows = ["From To Before After Change", "<i> Mill 5 3 -2", "South Mill 0 2 +2"]
    assert words(solution)[-3:] == rows
    assert " ".join(rows) in viewed(solution)


def test_a_kept_plan_is_not_called_the_cheapest():
    solution = solve(market(), keep=solve(market()), acceptable_ratio=2)
    assert solution.cost == solution.cost_bound == 35
    assert "Nothing changes from the kept plan." in words(solution) and "leave out keep" in str(solution)
    stored = through_json(solution)
    assert stored.cost_bound <= solve(market(), acceptable_ratio=2).cost < 35
    assert "least cost" not in str(solution) + str(stored)


def test_a_small_problem_shows_its_prices():
    solution = solve(market(sources={"North": "<i>"}), acceptable_ratio=math.inf)
    assert words(solution)[-1] == "Each extra unit of the supply of <i> saves 3"
    assert words(solution)[-1] in viewed(solution)
    assert "extra unit" not in str(solve(market())) and "prices" not in str(solve(market()))


def test_a_large_one_points_to_them():
    solution = solve(Problem([300], [1] * 300, np.ones((1, 300)), cost=np.ones((1, 300))), acceptable_ratio=1)
    assert words(solution)[-1] == "prices() says what each binding number costs."
    assert words(solution)[-1] in viewed(solution)
