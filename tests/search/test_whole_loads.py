import csv
import io
import itertools
import json
import math
from fractions import Fraction

import families
import numpy as np
import pytest
from cases import COLUMNS, CONTINUOUS_ONLY, DEMAND, ROOT, SUPPLY, TIMES, WHOLE, assert_pairs, from_routes

from fttpi import (
    Impurity,
    InfeasibleError,
    InputError,
    Problem,
    Solution,
    TimeLimitError,
    solve,
    tradeoff,
    verify,
)

MILL = Problem(SUPPLY, DEMAND, TIMES, 10, impurities=[Impurity("ash", [0.2, 0.6], max_concentration=0.4)])
TRUCKS = MILL.replace(load_size=1)


def in_units(family, side, seed=0):
    return Problem.from_dict(families.make(family, side, side, seed) | {"load_size": 1})


def test_the_readme_example():
    solution = solve(TRUCKS)
    assert (solution.status, solution.profile[0], solution.lower_bound) == ("optimal", (1.5, 3), 1.5)
    assert [row["loads"] for row in solution.shipments()] == [3, 3, 2, 2]
    assert "Loads" in str(solution)
    assert verify(TRUCKS, solution).optimal
    assert "loads" not in solve(MILL).shipments()[0]


@pytest.mark.parametrize("case", WHOLE, ids=lambda case: str(case["id"]))
def test_whole_cases(case):
    problem = from_routes(case["problem"])
    if case["profile"] is None:
        with pytest.raises(InfeasibleError, match="continuous plan"):
            solve(problem)
        return
    whole, first = solve(problem), solve(problem, levels=1)
    assert_pairs(whole.profile, case["profile"])
    assert_pairs(first.profile[:1], case["profile"][:1])
    assert [whole.cost, first.cost] == pytest.approx(
        [float(Fraction(case[key])) for key in ("cost", "cost_at_levels_1")]
    )
    assert (whole.status, first.status, whole.proven_levels) == ("optimal", "optimal", len(whole.profile))
    assert verify(problem, whole.shipments()).feasible
    assert Solution.from_dict(json.loads(json.dumps(whole.to_dict()))).shipments() == whole.shipments()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "side", "seed", "ratio", "flow"),
    [
        ("ties", 30, 1, 1.163636363636, 1),
        ("blend", 30, 0, 1.212286441294, 2),
        ("regional", 100, 0, 1.499887412745, 6),
        ("blend", 100, 1, 1.076923076923, 6),
    ],
)
def test_where_whole_loads_cost_more_than_rounding_up(family, side, seed, ratio, flow):
    """The answers are HiGHS's."""
    problem = in_units(family, side, seed)
    solution = solve(problem, levels=1)
    assert_pairs(solution.profile[:1], [(ratio, flow)], rtol=1e-11)
    assert (solution.status, verify(problem, solution).feasible, verify(problem, solution).optimal) == (
        "optimal",
        True,
        False,
    )
    assert "(optimal: the bottleneck solved by search)" in str(solution)


@pytest.mark.parametrize("size", [1, 0.1, 1 / 3, Fraction(1, 3), np.float32(0.1), 2.5e7])
def test_the_unit_does_not_matter(size):
    problem = TRUCKS.replace(supply=[6 * size, 4 * size], demand=[5 * size, 5 * size], load_size=size)
    assert [row["loads"] for row in solve(problem).shipments()] == [3, 3, 2, 2]


@pytest.mark.parametrize(
    ("amount", "size", "loads"), [(1, 1 / 3, 3), (5, 5 / 6, 6), (3 * math.pi, math.pi, 3), (7, 1 / 7, 49)]
)
@pytest.mark.parametrize("narrowed", [np.float32, lambda size: float(f"{size:.15g}")], ids=["float32", "15 digits"])
@pytest.mark.parametrize("rules", [{}, {"allow_shortfall": True}, {"impurities": [Impurity("ash", [1], max_load=99)]}])
def test_a_size_that_was_rounded(amount, size, loads, narrowed, rules):
    solution = solve(Problem([amount], [amount], [[1]], load_size=narrowed(size), **rules))
    assert (solution.status, solution.shipments()[0]["loads"], solution.unmet) == ("optimal", loads, {})


@pytest.mark.parametrize("size", [0.1, 0.7, 24.3])
def test_amounts_that_are_multiples_of_the_binary_value_of_a_float32_size(size):
    binary = float(np.float32(size))
    problem = TRUCKS.replace(supply=[6 * binary, 4 * binary], demand=[5 * binary] * 2, load_size=np.float32(size))
    solution = solve(problem)
    assert [row["loads"] for row in solution.shipments()] == [3, 3, 2, 2]
    assert verify(problem, solution).feasible
    assert verify(problem, np.array([[3, 3], [2, 2]]) * binary).feasible


@pytest.mark.parametrize("size", [0.1, 0.7, 24.3])
@pytest.mark.parametrize(("bound", "loads"), [("capacity", [3, 2]), ("min_amount", [2, 3])])
def test_route_bounds_that_are_multiples_of_the_binary_value_of_a_float32_size(size, bound, loads):
    three = 3 * float(np.float32(size))
    bounds = {"capacity": [[three], [np.inf]], "min_amount": [[0], [three]]}
    problem = Problem(
        [200, 200], [5 * size], [[1], [2]], load_size=np.float32(size), allow_unbalanced=True, **{bound: bounds[bound]}
    )
    assert [row["loads"] for row in solve(problem).shipments()] == loads


@pytest.mark.parametrize(("amount", "size"), [(250_000_001, 25), (25.000001000000123, 25), (1.0000001, 0.1)])
def test_a_float32_size_forgives_nothing_that_it_cannot_have_caused(amount, size):
    with pytest.raises(InfeasibleError, match="cannot make"):
        solve(Problem([amount], [amount], [[1]], load_size=np.float32(size)))


def test_a_load_limit_met_exactly_in_15_digits():
    a, b, ash = 0.666666666666667, 1.33333333333333, Impurity("ash", [0.6, 0.6], max_load=[0.4, 0.8, 2.4])
    problem = Problem([4, 2], [a, b, 4], [[2, 2, 5], [4, 2, 2]], load_size=[[a, b, b], [a, b, a]], impurities=[ash])
    assert solve(problem).status == "optimal"


def test_a_huge_cost_hides_no_small_one():
    cost = [[1e9, 5, 5], [1e9, 16, 17]]
    problem = Problem([1212, 1212], [2388, 18, 18], np.ones((2, 3)), load_size=[[4, 6, 6]] * 2, cost=cost)
    assert solve(problem).cost == 2388000000180
    mixed = solve(problem.replace(load_size={(0, 1): None}))
    assert mixed.status == "heuristic"


def test_one_size_and_no_impurities_need_no_branching(monkeypatch):
    monkeypatch.setattr("fttpi.search.solver.SearchStages", None)
    problem = in_units("plain", 40)
    solution = solve(problem)
    assert (solution.status, solution.profile) == ("optimal", solve(problem.replace(load_size=None)).profile)
    assert verify(problem, solve(problem.replace(load_size=7, allow_shortfall=True))).profile[0][1] % 7 == 0


def test_mixed_with_continuous_routes():
    rows = csv.DictReader(
        io.StringIO("source,destination,actual_time,Load size\nA,X,10,\nA,Y,15,1.5\nB,X,13,\nB,Y,11,")
    )
    solution = solve(Problem.from_routes(rows, SUPPLY, DEMAND, impurities=MILL.impurities))
    assert [(row["amount"], row["loads"]) for row in solution.shipments()] == [(3, None), (3, 2), (2, None), (2, None)]


def test_a_blend_exactly_on_its_limit():
    """Every route of X is fixed, so nothing continuous can absorb the rounding of 0.41 - 0.4."""
    for low, high in [(0.39, 0.41), (3.99, 4.01), (0.69, 0.71), (100.1, 100.3)]:
        fat = Impurity("fat", [low, high, 0], max_concentration=[round((low + high) / 2, 2), None])
        times, minimums = [[1, 2], [1, 3], [None, 1]], [[3, 0], [3, 0], [0, 0]]
        problem = Problem([5, 5, 1], [6, 5], times, impurities=[fat], min_amount=minimums, capacity=3, load_size=1)
        assert solve(problem).status == "optimal"


@pytest.mark.parametrize("cost", [None, [[1, 2]]])
def test_nothing_to_ship(cost):
    solution = solve(
        Problem([0], [0, 0], [[1, 2]], cost=cost, impurities=[Impurity("ash", [1], max_load=1)], load_size=2)
    )
    assert (solution.status, solution.profile) == ("optimal", ())


def test_single_sourcing():
    demand = np.random.default_rng(0).integers(5, 30, 25)
    data = families.make("uniform", 6, 25) | {"demand": demand, "supply": [demand.sum() // 5] * 6, "impurities": []}
    solution = solve(Problem.from_dict(data | {"load_size": [demand] * 6, "allow_unbalanced": True}), levels=1)
    assert (np.count_nonzero(solution.plan, axis=0) == 1).all()
    assert solution.status == "optimal"


def test_one_large_order_in_three_nearly_equal_sizes():
    sizes, order = np.array([997, 1009, 1013]), 100_003
    counts = [(a, b, (order - 997 * a - 1009 * b) / 1013) for a in range(101) for b in range(100)]
    plans = [sizes * each for each in counts if each[2] >= 0 and each[2].is_integer()]
    problem = Problem([order] * 3, [order], [[1], [2], [3]], load_size=sizes[:, None], allow_unbalanced=True)
    assert plans
    solution = solve(problem)
    assert solution.status == "optimal"
    assert solution.plan[:, 0].tolist() == min(plans, key=lambda plan: plan[::-1].tolist()).tolist()


def test_several_sizes_in_a_larger_problem():
    problem = in_units("uniform", 14).replace(load_size=np.random.default_rng(0).choice([1, 1, 2], (14, 14)))
    solution = solve(problem, levels=1)
    assert (solution.status, verify(problem, solution).feasible) == ("optimal", True)


@pytest.mark.slow
def test_a_bounded_effort_is_honest_and_the_same_on_every_run(monkeypatch):
    monkeypatch.setattr("fttpi.search.stages._BOUNDED_WORK", 0)
    problem = in_units("uniform", 20)
    first, again = solve(problem), solve(problem)
    assert (first.status, first.shipments()) == ("heuristic", again.shipments())
    assert 1 <= first.proven_levels < len(first.profile)
    assert "Gap: none at the bottleneck" in str(first)
    assert (
        solve(problem, levels=first.proven_levels).profile[: first.proven_levels]
        == first.profile[: first.proven_levels]
    )


@pytest.mark.slow
@pytest.mark.parametrize(("family", "levels"), [("ties", 2), ("plain", None)])
def test_out_of_time_at_any_point(family, levels, monkeypatch):
    problem, seen = in_units(family, 30, seed=1), set()
    best = solve(problem, levels=levels)
    for ticks in (0, *(int(1.4**power) for power in range(8, 29))):
        clock = itertools.count()
        monkeypatch.setattr("fttpi.core.monitor.monotonic", lambda clock=clock: next(clock))
        try:
            found = solve(problem, levels=levels, time_limit=ticks)
        except TimeLimitError as error:
            assert error.lower_bound <= best.bottleneck_ratio
            seen.add("no plan")
            continue
        seen.add(found.status)
        assert verify(problem, found).feasible
        assert found.lower_bound <= best.bottleneck_ratio
        assert found.profile[: found.proven_levels] == best.profile[: found.proven_levels]
        assert ("Gap: " in str(found)) == (found.status != "optimal")
    assert seen == {"no plan", "time_limit", "optimal"}


@pytest.mark.parametrize("impurities", [[], MILL.impurities])
def test_a_whole_start_is_the_answer_when_there_is_no_time(impurities):
    problem = TRUCKS.replace(impurities=impurities)
    assert (
        solve(problem, start=[[2, 4], [3, 1]] if not impurities else [[3, 3], [2, 2]], time_limit=0).status
        == "time_limit"
    )
    assert solve(problem, start=solve(MILL)).status == "optimal"
    with pytest.raises(TimeLimitError):
        solve(problem, start=np.full((2, 2), 0.4), time_limit=0)


def test_a_bound_within_an_acceptable_ratio():
    assert 1 <= solve(TRUCKS.replace(cost=TIMES), acceptable_ratio=2).lower_bound <= 1.5


def test_progress():
    records = []
    solution = solve(in_units("ties", 30, seed=1), levels=1, progress=records.append)
    assert all(each.lower_bound <= solution.bottleneck_ratio <= each.upper_bound for each in records)
    assert {"start", "feasibility", "levels", "done"} <= {each.phase for each in records}


@pytest.mark.parametrize(
    ("problem", "words", "is_proven"),
    [
        (
            Problem({"A": 60}, {"X": 60}, [[1]], load_size=25),
            "X must receive 60, which loads of 25 cannot make. There is a continuous plan",
            True,
        ),
        (Problem({"A": 60}, {"X": 60}, [[1]], load_size=100), "X must receive 60, which loads of 100", True),
        (Problem([7, 3], [10], [[1], [1]], load_size=5), "source 0 must ship 7", True),
        (
            Problem([9, 9], [10], [[1], [1]], load_size=5, allow_unbalanced=True, min_amount=6, capacity=9),
            "not the cause: there is no continuous plan",
            True,
        ),
        (
            Problem([9, 9], [10], [[1], [1]], load_size=5, allow_unbalanced=True, min_amount=1, capacity=[[4], [9]]),
            "source 0 -> destination 0 must carry from 1 to 4",
            True,
        ),
        (
            Problem([9, 9], [15], [[1], [1]], load_size=5, allow_unbalanced=True),
            "rounded to whole loads.*There is a continuous plan",
            True,
        ),
        (
            Problem([9, 9], {"X": 7}, [[1], [1]], load_size=[[3], [5]], allow_unbalanced=True),
            "X must receive 7, and no mix of the loads of 3 and 5",
            False,
        ),
        (TRUCKS.replace(min_concentration={("ash", "X"): 0.37}), "X must receive 5.*within the limits on ash", False),
    ],
)
def test_no_plan(problem, words, is_proven):
    with pytest.raises(InfeasibleError, match=words) as caught:
        solve(problem)
    assert verify(problem, caught.value).infeasibility_proven == is_proven
    assert not verify(TRUCKS, caught.value).infeasibility_proven


def test_verify_checks_the_loads():
    for plan in (solve(MILL), solve(MILL, exact=True), solve(MILL).plan, solve(MILL).shipments()):
        assert "A -> X carries 3.5, which is not a whole number of loads of 1" in str(verify(TRUCKS, plan))
    assert verify(TRUCKS, [[3.004, 2.996], [2, 2]], tolerance=0.005).feasible


def test_a_worse_whole_plan_is_not_optimal():
    problem = TRUCKS.replace(max_concentration={"ash": [0.6, 0.4]})
    record = solve(problem).to_dict()
    worse = solve(problem.replace(min_amount={("A", "Y"): 4})).to_dict()
    forged = Solution.from_dict(record | {key: worse[key] for key in ("shipments", "profile")})
    assert (verify(problem, forged).feasible, verify(problem, forged).optimal) == (True, False)


@pytest.mark.parametrize("call", CONTINUOUS_ONLY)
def test_what_cannot_honour_loads_refuses(call):
    with pytest.raises(InputError, match="load_size"):
        call(TRUCKS.replace(cost=TIMES))


@pytest.mark.parametrize("size", [0, -1, math.nan, "big", True, [1, 1], [[1, 0], [1, 1]], 1e-12])
def test_bad_sizes(size):
    with pytest.raises(InputError, match="load_size"):
        MILL.replace(load_size=size)


def test_stored_and_changed():
    problem = Problem.from_routes(COLUMNS | {"load_size": [None, 2.5, 1, None]}, SUPPLY, DEMAND)
    stored = json.loads((ROOT / "tests/data/version_2_loads.json").read_text())
    assert (problem.to_dict(), Problem.from_dict(stored)) == (stored, problem)
    assert problem.replace(load_size={("A", "X"): 3}).load_size.tolist() == [[3, 2.5], [1, math.inf]]
    assert Problem.from_dict(TRUCKS.to_dict()) == TRUCKS != MILL == TRUCKS.replace(load_size=None)
    with pytest.raises(InputError, match="load_size"):
        TRUCKS.to_dict(version=1)


@pytest.mark.parametrize(
    ("stock", "order", "size", "profile"),
    [
        (65560.4 - 65536.2, 24.2, 24.2, [(1, 24.2)]),
        ("24.1999999999971", 24.2, 24.2, [(1, 24.2)]),
        (10_000_024.2 - 10_000_000, 24.2, 24.2, [(1, 24.2)]),
        (24.2, 65560.4 - 65536.2, 24.2, [(1, 24.2)]),
        (24.2, 24.2, 65560.4 - 65536.2, [(1, 24.2)]),
        (2.9999 * 24.2, 3 * 24.2, 24.2, [(2, 24.2), (1, 48.4)]),
        (24.1999999999, 24.2, 24.2, [(2, 24.2)]),
        (9_999_999_999, 10**10, 10**10, [(2, 10**10)]),
    ],
)
def test_a_stock_that_is_a_difference_holds_its_whole_loads(stock, order, size, profile):
    problem = Problem([stock, 1.5 * order], [order], [[1], [2]], load_size=size, allow_unbalanced=True)
    solution = solve(problem)
    np.testing.assert_allclose(solution.profile, profile, rtol=1e-9)
    assert verify(problem, solution).optimal


@pytest.mark.parametrize(
    ("stock", "order", "capacity", "cause"),
    [
        (50, 60, None, "The loads do not fit A -> X (it has room for 50, but a load is 60) and B -> X"),
        (100, 180, None, "A and B have 200 in all, but loads of 60 make only 120 of that"),
        (200, 180, 100, "A -> X (it has room for 100, but loads of 60 fill only 60)"),
    ],
)
def test_the_loads_are_named_as_the_cause(stock, order, capacity, cause):
    sites = {"A": stock, "B": stock}, {"X": order}
    with pytest.raises(InfeasibleError) as caught:
        solve(Problem(*sites, [[1], [2]], capacity=capacity, load_size=60, allow_unbalanced=True))
    assert cause in str(caught.value)
    assert "closed" not in str(caught.value)


def test_a_slower_route_may_save_less_than_a_step_of_the_faster_ones():
    routes = {"source": [0, 0], "destination": [0, 0], "mode": ["rail", "road"], "actual_time": [3, 21]}
    routes |= {"capacity": [None, 0.1], "cost": [3, 2]}
    problem = Problem.from_routes(routes, [0.2], [0.2], load_size=0.1, allow_shortfall=True)
    points = list(tradeoff(problem, gap=0))
    assert [each.bottleneck_ratio for each in points] == [3, 21]
    assert [each.cost for each in points] == pytest.approx([0.6, 0.5])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("rule", ["min_if_used", "max_sources", "load_size"])
def test_a_search_with_continuous_routes_ends_alike_in_float32(rule, seed):
    rng = np.random.default_rng(seed)
    hidden, times, cost = 2 * rng.integers(1, 5, (3, 3)), rng.integers(1, 4, (3, 3)), rng.integers(1, 9, (3, 3))
    ash = Impurity("ash", [1, 4, 2], max_concentration=np.ceil([1, 4, 2] @ hidden / hidden.sum(0)))
    amounts = {"supply": hidden.sum(1) + 3, "demand": hidden.sum(0), "min_if_used": 2}
    amounts["load_size"] = [[2, np.inf, 2]] * 3

    def figures(unit):
        given = {key: np.array(amounts[key], unit.dtype) * unit for key in {"supply", "demand", rule} & set(amounts)}
        rules = {"max_sources": 2} if rule == "max_sources" else {"impurities": [ash]}
        found = solve(Problem(**given, **rules, actual_time=times, cost=cost, allow_unbalanced=True), levels=2)
        assert found.status == "optimal"
        return found.bottleneck_ratio, found.bottleneck_flow / unit, found.cost / unit

    assert figures(np.float32(1 / 7)) == pytest.approx(figures(np.float64(1)), rel=1e-4)
