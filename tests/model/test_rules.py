"""Ranges, minimums, shortages, modes and an acceptable ratio, on problems small enough to check by eye."""

import itertools
import pickle
import tracemalloc
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from fttpi import Impurity, InfeasibleError, InputError, Problem, TimeLimitError, solve, verify
from fttpi.core import monitor

AIR_AND_ROAD = [
    {"source": "A", "destination": "X", "mode": "air", "actual_time": 4, "capacity": 3},
    {"source": "A", "destination": "X", "mode": "road", "actual_time": 9},
]


@pytest.fixture(params=[False, True], ids=["float", "exact"])
def exact(request):
    return request.param


def week(**changes):
    return Problem(
        **{"supply": {"A": 6, "B": 4}, "demand": {"X": 5, "Y": 5}, "actual_time": [[10, 15], [13, 11]]} | changes
    )


def short_of_room(**changes):
    return Problem([9], [3, 6], [[2, 5]], **{"capacity": [[None, 4]], "allow_shortfall": True} | changes)


def proven(problem, **options):
    solution = solve(problem, **options)
    assert verify(problem, solution).optimal
    return solution


def test_a_contract(exact):
    assert proven(week(min_amount={("B", "X"): 2}), exact=exact).profile[0] == (15, 3)


def test_a_contract_alone_can_be_the_bottleneck(exact):
    problem = week(supply={"A": 5, "B": 5}, min_amount={("A", "Y"): 1e-7})
    assert proven(problem, exact=exact).profile[0] == (15, 1e-7)
    assert "A -> Y carries 0, below its min_amount of 1e-07" in str(verify(problem, [[5, 0], [0, 5]]))


def test_modes(exact):
    problem = Problem.from_routes(AIR_AND_ROAD, {"A": 5}, {"X": 5})
    solution = proven(problem, exact=exact)
    assert (solution.profile, solution.plan.tolist()) == (((9, 2), (4, 3)), [[5]])
    assert solution.bottleneck_routes == (("A", "X", "road"),)
    assert [(row["mode"], row["amount"]) for row in solution.shipments()] == [("air", 3), ("road", 2)]
    assert "A -> X by road" in str(solution)
    assert "A -&gt; X by air: 3" in solution._repr_html_()
    assert pickle.loads(pickle.dumps(solution)).shipments() == solution.shipments()


def test_tables_cannot_show_modes():
    problem = Problem.from_routes(AIR_AND_ROAD, {"A": 5}, {"X": 5})
    for attempt in (
        lambda: problem.actual_time,
        lambda: problem.capacity,
        lambda: verify(problem, [[5]]),
        lambda: Problem.from_routes(AIR_AND_ROAD, {"A": 5}, {"X": 5}, min_amount=[[1]]),
    ):
        with pytest.raises(InputError, match="mode"):
            attempt()
    with pytest.raises(InputError, match="row 3 repeats the route 'A' -> 'X' by 'air' of row 1"):
        Problem.from_routes(AIR_AND_ROAD * 2, {"A": 5}, {"X": 5})


def test_a_mode_changes_nothing_where_no_pair_repeats():
    problem = Problem.from_routes(AIR_AND_ROAD[1:], {"A": 5}, {"X": 5})
    assert problem == Problem({"A": 5}, {"X": 5}, [[9]])
    assert "mode" not in solve(problem).shipments()[0]


def test_a_shortfall_of_capacity(exact):
    solution = proven(short_of_room(), exact=exact)
    assert (solution.profile[0], solution.unmet, solution.unshipped) == ((5, 4), {1: 2}, {0: 2})


def test_a_shortfall_of_clean_goods(exact):
    ash = Impurity("ash", [0.2, 0.6], max_concentration=0.4)
    solution = proven(Problem([2, 6], [10], [[1], [1]], impurities=[ash], allow_shortfall=True), exact=exact)
    assert (solution.plan.sum(), solution.unmet, solution.unshipped) == (4, {0: 6}, {1: 4})


def test_the_certificate_proves_the_total(exact):
    problem, solution = short_of_room(), solve(short_of_room(), exact=exact)
    for plan in ([[3, 3]], [[3, 0]], [[0, 0]]):
        report = verify(problem, replace(solution, plan=plan, profile=verify(problem, plan).profile))
        assert (report.feasible, report.optimal) == (True, False)
    assert not verify(problem, replace(solution, certificate=replace(solution.certificate, total=None))).optimal
    assert not verify(short_of_room(capacity=[[None, 5]]), solution).optimal
    assert not verify(short_of_room(allow_shortfall=False, min_supply=0, min_demand=0), solution).optimal


def test_a_shortage_is_shown_first():
    solution = solve(Problem({"Mine": 10_000}, {"Plant": 55_000}, [[1]], allow_unbalanced=True))
    assert str(solution).startswith("Unmet demand: 45,000 at Plant\nBottleneck")
    assert solution._repr_html_().index("45,000 at Plant") < solution._repr_html_().index("Bottleneck")
    assert "Left over: 2 at A" in str(solve(week(supply={"A": 8, "B": 4}, allow_unbalanced=True)))
    assert solve(week()).unmet == solve(week()).unshipped == {}


@pytest.mark.parametrize("ample", [100, 1e32])
def test_with_ranges_on_both_sides_no_more_ships_than_must(exact, ample):
    problem = week(supply=[ample] * 2, demand=[ample] * 2, min_supply={0: 0, 1: 3}, min_demand=[1.5, 0])
    assert proven(problem, exact=exact).profile == ((11, 3), (10, 1.5))
    assert "source 1 ships 2, but its min_supply is 3" in str(verify(problem, [[1.5, 0], [0, 2]]))


def test_a_site_without_a_minimum_moves_its_whole_amount(exact):
    problem = week(supply={"A": 6, "B": 9}, min_supply={"B": 0})
    assert problem.min_supply == (None, 0)
    assert proven(problem, exact=exact).unshipped == {"B": 5}


def test_negative_contents_and_a_content_column(exact):
    routes = pd.DataFrame({"source": [0, 1], "destination": 0, "actual_time": [2, 1], "Freezing point": [-8, 2]})
    cold = Impurity("freezing", "freezing_point", max_concentration=-3)
    problem = Problem.from_routes(routes, [4, 4], [4], impurities=[cold], allow_unbalanced=True)
    assert proven(problem, exact=exact).profile == ((2, 2), (1, 2))
    assert solve(problem, method="paper").concentration["freezing"][0] <= -3
    with pytest.raises(InputError, match="not a column of routes. Did you mean 'Freezing point'"):
        Problem.from_routes(routes, [4, 4], [8], impurities=[Impurity("freezing", "freezing")])


def test_no_time_over_no_time_is_ratio_0(exact):
    assert proven(Problem([1, 1], [2], [[0], [3]], [[0], [2]]), exact=exact).profile == ((1.5, 1), (0, 1))


@pytest.mark.parametrize(
    ("ratio", "bottleneck", "levels", "cost"), [(np.inf, 15, 0, 18), (15, 15, 0, 18), (14, 15, 1, 82), (0, 15, 3, 82)]
)
def test_an_acceptable_ratio(exact, ratio, bottleneck, levels, cost):
    solution = solve(week(cost=[[9, 1], [1, 9]]), acceptable_ratio=ratio, exact=exact)
    assert (solution.bottleneck_ratio, solution.proven_levels) == (bottleneck, levels)
    assert solution.cost == cost
    assert solution.lower_bound == 15


def test_an_acceptable_ratio_is_met_on_paper(exact):
    problem = Problem([1, 1], [1], [[0.1], [2.1]], 0.7, cost=[[2], [1]], allow_unbalanced=True)
    assert solve(problem, acceptable_ratio=3, exact=exact).cost == 1
    assert solve(problem, acceptable_ratio=3 - Fraction(1, 10**30), exact=exact).cost == 1 + exact


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"min_supply": {"B": 5}}, "min_supply for source 'B' is 5, above its supply of 4"),
        ({"min_demand": 6}, "min_demand for destination 'X' is 6, above"),
        ({"min_demand": np.inf}, "min_demand for destination 'X' is inf, above"),
        ({"min_demand": [1, np.nan]}, "min_demand for destination 'Y' is nan"),
        ({"min_supply": -1}, "min_supply is -1"),
        ({"min_supply": {"C": 1}}, "'C', which is not a source"),
        ({"min_amount": 2, "capacity": [[9, 1], [9, 9]]}, "source 'A', destination 'Y' is 2.*capacity"),
        ({"min_amount": {("A", "Y"): 1}, "actual_time": [[1, None], [1, 1]]}, "destination 'Y' is 1.*closed"),
        ({"min_amount": [[0, "x"], [0, 0]]}, "min_amount for source 'A', destination 'Y' is 'x'"),
        ({"allow_shortfall": 1}, "allow_shortfall is 1"),
        ({"supply": [1, 1], "min_supply": [None, None]}, "totals 2 but demand totals 10"),
    ],
)
def test_bad_rules_are_named(change, words):
    with pytest.raises(InputError, match=words):
        week(**change)


@pytest.mark.parametrize("ratio", [-1, np.nan, "soon", True, [1]])
def test_a_bad_acceptable_ratio(ratio):
    with pytest.raises(InputError, match="acceptable_ratio"):
        solve(week(), acceptable_ratio=ratio)


@pytest.mark.parametrize("rule", [{"min_supply": 1}, {"min_demand": 1}, {"min_amount": 1}, {"allow_shortfall": True}])
def test_the_paper_refuses_the_new_rules(rule):
    with pytest.raises(InputError, match=f"method='paper' has no place for {next(iter(rule))}"):
        solve(week(**rule), method="paper")


@pytest.mark.parametrize(
    ("change", "words", "routes", "shortfall"),
    [
        ({"min_amount": [[4, 4], [0, 0]]}, "min_amount is 4 on A -> X and 4 on A -> Y. But A has only 6.", 2, 2),
        ({"min_amount": [[1, 0], [0, 0]], "supply": {"A": 0, "B": 10}}, "But A has only 0.", 1, 1),
        ({"min_supply": [5, 3], "demand": {"X": 3, "Y": 3}, "min_demand": 0}, "at least 8 in all (min_supply)", 0, 2),
        ({"min_demand": {"Y": 5}, "capacity": 2, "allow_shortfall": True}, "Y needs at least 5 (min_demand)", 2, 1),
    ],
)
def test_conflicts_name_the_minimums(exact, change, words, routes, shortfall):
    with pytest.raises(InfeasibleError) as caught:
        solve(week(**change), exact=exact)
    assert words in str(caught.value)
    assert "allow_shortfall" not in str(caught.value)
    assert (len(caught.value.routes), caught.value.shortfall) == (routes, shortfall)
    assert verify(week(**change), caught.value).infeasibility_proven


def test_a_conflict_points_to_allow_shortfall():
    with pytest.raises(InfeasibleError, match="allow_shortfall=True"):
        solve(short_of_room(allow_shortfall=False))


@pytest.mark.slow
def test_running_out_of_time_under_a_shortfall_is_honest(monkeypatch, exact):
    ash = Impurity("ash", [0.2, 0.6], max_concentration=0.3)
    problem, statuses = week(impurities=[ash], min_amount={("B", "X"): 1}, allow_shortfall=True), set()
    best = solve(problem)
    for limit in range(400):
        monkeypatch.setattr(monitor, "monotonic", itertools.count().__next__)
        try:
            solution = solve(problem, time_limit=limit, exact=exact)
        except TimeLimitError:
            continue
        report = verify(problem, solution)
        assert report.feasible
        assert report.optimal or not solution.proven_levels
        assert solution.profile[: solution.proven_levels] == best.profile[: solution.proven_levels]
        assert solution.lower_bound <= best.bottleneck_ratio
        statuses.add(solution.status)
    assert statuses == {"time_limit", "optimal"}


@pytest.mark.slow
def test_memory_follows_the_routes():
    sources, destinations = 200, 200_000  # a table of them would take 320 MB
    routes = pd.DataFrame({"source": np.arange(400) // 2, "destination": np.arange(400) * 500, "actual_time": 1.0})
    demand = np.bincount(routes.destination, minlength=destinations)
    tracemalloc.start()
    problem = Problem.from_routes(routes, np.full(sources, 2), demand)
    assert "400 shipped on 400 routes" in str(proven(problem, levels=1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 120e6
    assert len(problem.to_dict()["routes"]) == 400
