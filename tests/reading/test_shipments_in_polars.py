"""The guide's call that puts shipments in a frame of polars."""

import re

from cases import ROOT, library

from fttpi import Problem, solve, verify


def test_the_first_hundred_shipments_may_have_no_loads():
    polars = library("polars")
    (call,) = re.findall(r"`(pl\.DataFrame\(.*?)`", (ROOT / "docs/guide/plans.md").read_text("utf-8"))
    problem = Problem([242], [2] * 121, [[1] * 121], load_size=[[None] * 120 + [1]])
    solution = solve(problem)
    frame = eval(call, {"pl": polars, "solution": solution})
    assert frame["loads"].to_list() == [None] * 120 + [2]
    assert frame.to_dicts() == solution.shipments()
    assert verify(problem, frame).feasible
