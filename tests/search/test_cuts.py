"""A cut excludes the fractional plan that it was made for, and no whole one."""

import numpy as np
import pytest
from small_loads import all_plans, loads_of, relaxation_of, small_problem

from fttpi.core.monitor import Effort, Monitor
from fttpi.search import patterns
from fttpi.search.cuts import CutPool
from fttpi.search.region import Region


@pytest.fixture(params=["hull", "rounding"], autouse=True)
def kind_of_cut(request, monkeypatch):
    if request.param == "rounding":
        monkeypatch.setattr(patterns, "MOST_PATTERNS", 0)


def excess(loads, cuts, amounts):
    """The most by which a plan breaks any of the cuts."""
    at = loads.network.routes.select(np.arange(len(amounts)))
    return max((rows.activity(at, amounts) - rows.range.most).max() for rows in cuts)


def rounds_of_cuts(loads):
    """Each fractional optimum, with the cuts that it gave rise to."""
    pool, region = CutPool(loads, Effort(Monitor())), Region.of(loads)
    for _ in range(4):
        relaxation = relaxation_of(loads, pool.rows(region))
        if relaxation.root is None or not pool.separate(
            region, point := relaxation.on_all_routes(relaxation.root.amounts)
        ):
            return
        yield point, pool.rows(region)


@pytest.mark.parametrize("rules", [{}, {"load_size": 1}, {"capacity": 10, "min_amount": [[2, 0], [0, 0], [0, 2]]}])
def test_cuts_exclude_the_fractional_plan_and_no_whole_one(rules):
    rounds = 0
    for seed in range(12):
        problem = small_problem(seed, **rules)
        plans = all_plans(problem)
        is_within = (plans <= rules.get("capacity", np.inf)) & (plans >= np.ravel(rules.get("min_amount", 0)))
        for point, cuts in rounds_of_cuts(loads := loads_of(problem)):
            assert excess(loads, cuts, point) > 1e-3
            assert all(excess(loads, cuts, plan) <= 0 for plan in plans[is_within.all(1)])
            rounds += 1
    assert rounds >= 6


def test_a_whole_plan_gives_no_cut():
    problem = small_problem(0)
    loads = loads_of(problem)
    assert not CutPool(loads, Effort(Monitor())).separate(Region.of(loads), all_plans(problem)[0])


def test_a_cut_made_for_part_of_the_plans_is_not_used_for_the_rest():
    checked = 0
    for seed in range(12):
        loads = loads_of(problem := small_problem(seed))
        pool, whole = CutPool(loads, Effort(Monitor())), Region.of(loads)
        part = whole.without(np.array([0]))
        relaxation = relaxation_of(loads, region=part)
        if relaxation.root is not None and pool.separate(part, relaxation.on_all_routes(relaxation.root.amounts)):
            cuts, checked = pool.rows(whole), checked + 1
            assert not cuts or all(excess(loads, cuts, plan) <= 0 for plan in all_plans(problem))
    assert checked >= 3


def test_the_nearest_point_of_a_hull():
    square = np.array([[1.0, -1], [1, 1], [3, -1], [3, 1]])
    assert patterns.nearest_to_origin(square) == pytest.approx([1, 0])
    assert patterns.nearest_to_origin(square + [0, 2]) == pytest.approx([1, 1])
    assert np.abs(patterns.nearest_to_origin(square - [2, 0])).max() < 0.01
