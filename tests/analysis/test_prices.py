"""Prices are checked against the slopes of the least cost, found by solving on either side of each number."""

import dataclasses
import math
import pickle
from collections import defaultdict
from itertools import count

import numpy as np
import pytest
from cases import PLANNING, RULES, TOTALS, from_routes, through_json

from fttpi import Impurity, InfeasibleError, InputError, Problem, Total, solve, tradeoff
from fttpi.solving.solver import Solver

STEP = 1e-6  # of a number's size
LIMITS = ("max_concentration", "min_concentration", "max_load", "min_load")
CASES = {
    f"{name}-{case['id']}": case["problem"]
    for name, cases in (("rules", RULES), ("totals", TOTALS), ("planning", PLANNING))
    for case in cases
    if case["profile"] is not None and "cost" in case and not case["problem"].get("allow_shortfall")
}


def listed(value, length):
    return value if isinstance(value, list) else [value] * length


def stated_numbers(arguments):
    """From a case's own data: {(argument, key): value}."""
    found, routes = {}, arguments["routes"]
    for side in ("supply", "demand"):
        for argument in (side, f"min_{side}"):
            values = listed(arguments.get(argument), len(arguments[side]))
            found |= {(argument, site): value for site, value in enumerate(values)}
    has_modes = len({(row["source"], row["destination"]) for row in routes}) < len(routes)
    for row in routes:
        key = (row["source"], row["destination"], *([row["mode"]] if has_modes else []))
        found |= {(argument, key): row.get(argument) for argument in ("capacity", "min_amount")}
    for each in arguments.get("impurities", ()):
        for argument in set(LIMITS) & set(each):
            values = listed(each[argument], len(arguments["demand"]))
            found |= {(argument, (each["name"], site)): value for site, value in enumerate(values)}
    for each in arguments.get("totals", ()):
        found |= {(argument, each["name"]): each.get(argument) for argument in ("at_least", "at_most")}
    return {name: value for name, value in found.items() if value is not None}


def least_cost(problem, ratio, argument, key, value):
    """inf if there is no plan within the ratio, or no such problem."""
    try:
        solution = solve(problem.replace(**{argument: {key: value}}), acceptable_ratio=ratio)
    except (InfeasibleError, InputError):
        return math.inf
    return math.inf if solution.solved_levels else solution.cost


def slopes(problem, ratio, cost, name, value):
    """Return the slopes for a rise and for a fall, and how far off they may be."""
    size = max(abs(value), 0.1)
    found = [(least_cost(problem, ratio, *name, value + step) - cost) / step for step in (STEP * size, -STEP * size)]
    return tuple(found), 1e-7 * max(abs(cost), 1) / size


def assert_true_and_complete(problem, numbers, ratio, solutions):
    found = [both_rates(solution) for solution in solutions]
    for solution, rates in zip(solutions, found):
        assert [row["value"] for row in solution.prices()] == [numbers[name] for name in rates]
        assert [rise for rise, _ in rates.values()] == sorted(by_name(solution).values(), key=abs, reverse=True)
        assert all(max(map(abs, pair)) > 1e-9 for pair in rates.values())
    for name, value in numbers.items():
        if value == 0 and name[0] in ("min_supply", "min_demand", "min_amount", "capacity"):
            assert not any(name in rates for rates in found)
            continue
        (rise, fall), slack = slopes(problem, ratio, solutions[0].cost, name, value)
        for rates in found:
            if name in rates:
                rates = [clipped(rate, slack) for rate in rates[name]]
                assert rates == pytest.approx([clipped(rise, slack), clipped(fall, slack)], 1e-3, slack), (ratio, name)
            elif not (name[0].endswith(("supply", "demand")) and must_balance(problem, ratio, name, rise, fall)):
                assert abs(rise) <= slack and (abs(fall) <= slack or value == 0), (ratio, name)


def clipped(rate, slack):
    """A jump in the cost shows as a huge slope, and not as an infinite one."""
    return math.copysign(math.inf, rate) if abs(rate) > 1e10 * slack else rate


def must_balance(problem, ratio, name, rise, fall):
    """In a region that must balance, no change to a site's number alters the cost and leaves a plan."""
    has_minimum = getattr(problem, "min_" + name[0].removeprefix("min_")) is not None
    return (rise, fall) == (math.inf, -math.inf) or (has_minimum and {abs(rise), abs(fall)} == {0, math.inf})


def would_tip_the_balance(problem, argument):
    is_even = math.isclose(problem.supply.sum(), problem.demand.sum())
    has_unstated = None in (*(problem.min_supply or [None]), *(problem.min_demand or [None]))
    return argument in ("supply", "demand") and problem.allow_unbalanced and is_even and has_unstated


def solutions_by_ratio(problem):
    found = defaultdict(list)
    for exact in (False, True):
        points = list(tradeoff(problem, exact=exact))
        for point in (points[0], points[len(points) // 2]):
            found[point.bottleneck_ratio].append(point)
        for ratio in (points[0].bottleneck_ratio, math.inf):
            found[ratio].append(solve(problem, acceptable_ratio=ratio, exact=exact))
    return found


@pytest.mark.parametrize("arguments", CASES.values(), ids=CASES)
def test_each_price_is_the_slope_on_its_side_and_none_is_missing(arguments):
    problem = from_routes(arguments)
    numbers = stated_numbers(arguments)
    numbers = {name: value for name, value in numbers.items() if not would_tip_the_balance(problem, name[0])}
    for ratio, solutions in solutions_by_ratio(problem).items():
        assert_true_and_complete(problem, numbers, ratio, solutions)


def in_round_numbers(seed):
    """Return the arguments of a problem with ties everywhere: among its amounts, its costs and its limits."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(2, 6, 2).tolist()
    plan = 5 * rng.integers(0, 3, (m, n))
    cost = rng.integers(1, 5, (m, n if rng.random() < 0.6 else 1)) + 0 * plan
    routes = [
        {"source": i, "destination": j, "actual_time": int(rng.integers(1, 4)), "cost": int(cost[i, j])}
        | ({"capacity": int(plan[i, j] + 5 * rng.integers(2))} if rng.random() < 0.3 else {})
        | ({"min_amount": 5} if plan[i, j] and rng.random() < 0.1 else {})
        for i, j in np.ndindex(m, n)
    ]
    supply, demand = plan.sum(1) + 5 * rng.integers(0, 2, m), plan.sum(0)
    arguments = {"routes": routes, "supply": supply.tolist(), "demand": demand.tolist(), "allow_unbalanced": True}
    if rng.random() < 0.4:
        arguments["min_supply"] = (plan.sum(1) * rng.integers(0, 2, m)).tolist()
        arguments["min_demand"] = (demand * rng.integers(0, 2, n)).tolist()
        arguments["demand"] = (demand + 5 * rng.integers(0, 3, n)).tolist()
    if rng.random() < 0.6:
        ash = {"name": "ash", "content": rng.integers(1, 6, m).tolist(), "max_concentration": int(rng.integers(2, 5))}
        heat = {"name": "heat", "content": rng.integers(1, 3, m).tolist(), "min_load": demand.tolist()}
        arguments["impurities"] = [[ash], [ash, heat], [ash | {"per": "heat"}, heat]][rng.integers(3)]
    if rng.random() < 0.3:
        bounds = [["at_most"], ["at_least"], ["at_least", "at_most"]][rng.integers(3)]
        arguments["totals"] = [{"name": "first", "sources": [0]} | dict.fromkeys(bounds, int(plan[0].sum()))]
    return arguments


@pytest.mark.parametrize("seed", range(120))
def test_prices_on_round_numbers(seed):
    arguments = next(each for each in map(in_round_numbers, count(100 * seed)) if has_a_plan(each))
    problem, numbers = from_routes(arguments), stated_numbers(arguments)
    numbers = {name: value for name, value in numbers.items() if not would_tip_the_balance(problem, name[0])}
    fastest = next(tradeoff(problem))
    assert_true_and_complete(problem, numbers, math.inf, [cheapest(problem)])
    assert_true_and_complete(problem, numbers, fastest.bottleneck_ratio, [fastest])


def has_a_plan(arguments):
    try:
        return bool(solve(from_routes(arguments)).profile)
    except InfeasibleError:
        return False


def market(**changes):
    times, costs = [[10, 15], [13, 11]], [[1, 2], [4, 6]]
    return Problem(
        {"North": 6, "South": 9}, {"Mill": 5, "Port": 5}, times, 10, cost=costs, allow_unbalanced=True
    ).replace(**changes)


def cheapest(problem):
    return solve(problem, acceptable_ratio=math.inf)


def by_name(solution):
    return {(row["argument"], row["key"]): row["price"] for row in solution.prices()}


def both_rates(solution):
    return {(row["argument"], row["key"]): (row["price"], row["price_below"]) for row in solution.prices()}


def test_a_rise_and_a_fall_have_their_own_rates():
    solution = cheapest(Problem({"A": 10, "B": 10}, {"X": 10}, [[1], [1]], cost=[[3], [8]], allow_unbalanced=True))
    assert both_rates(solution) == {("demand", "X"): (8, 3), ("supply", "A"): (0, -5)}
    assert str(solution.prices()).splitlines() == [
        "Each extra unit of the demand of X costs 8; each unit less saves 3",
        "Each extra unit of the supply of A makes no difference; each unit less costs 5",
    ]


def test_a_move_that_leaves_no_plan_has_an_infinite_rate():
    solution = cheapest(Problem({"A": 10, "B": 10}, {"X": 10}, [[1], [None]], cost=[[3], [8]], allow_unbalanced=True))
    assert both_rates(solution) == {("demand", "X"): (math.inf, 3), ("supply", "A"): (0, -math.inf)}
    assert str(solution.prices()).splitlines() == [
        "Any rise in the demand of X leaves no plan; each unit less saves 3",
        "Each extra unit of the supply of A makes no difference; any fall leaves no plan",
    ]


def test_a_huge_cost_on_an_idle_route_blurs_no_other_rate():
    cost = [[3.1, 1e15], [1e15, 4.2], [1e15, 7.3]]
    rates = both_rates(cheapest(Problem([10, 10, 10], [10, 10], np.ones((3, 2)), cost=cost, allow_unbalanced=True)))
    assert rates["demand", 0] == pytest.approx((1e15, 3.1)) and rates["demand", 1] == pytest.approx((7.3, 4.2))


def test_a_limit_is_eased_where_the_most_can_arrive_and_tightened_where_the_least_must():
    """Each destination takes 10 to 30 of the 40 that must ship, as it likes, in equal parts of clean and dirty."""
    ash = Impurity("ash", [0, 2], max_concentration=1)
    rules = {"min_demand": 10, "min_supply": 0, "impurities": [ash], "totals": [Total("all", at_least=40)]}
    problem = Problem([50, 50], [30, 30], np.ones((2, 2)), cost=[[5, 5], [1, 1]], **rules)
    assert both_rates(cheapest(problem))["max_concentration", ("ash", 0)] == pytest.approx((-60, -20))


def test_printing_solves_once_and_each_list_is_the_callers_own(monkeypatch):
    solution, solves, original = cheapest(market()), [], Solver.solve
    monkeypatch.setattr(Solver, "solve", lambda *arguments: solves.append(1) or original(*arguments))
    printed = str(solution)
    solution.prices()[0]["price"] = 99
    solution.prices().clear()
    assert str(solution) == printed and "costs 5" in printed and "costs 5" in solution._repr_html_()
    assert len(solves) == 1


def test_prices_are_plain_dicts_that_print_in_words():
    prices = cheapest(market()).prices()
    assert prices == pickle.loads(pickle.dumps(prices))
    assert prices[-1] == {"argument": "supply", "key": "North", "value": 6.0, "price": -3.0, "price_below": -3.0}
    assert str(prices).splitlines() == [
        "Each extra unit of the demand of Port costs 5",
        "Each extra unit of the demand of Mill costs 4",
        "Each extra unit of the supply of North saves 3",
    ]
    prices.reverse()
    assert str(prices).startswith("Each extra unit of the supply of North saves 3")


def test_names_stay_text():
    view = cheapest(market(sources={"North": "<b>&"})).prices()._repr_html_()
    assert "the supply of &lt;b&gt;&amp; saves 3" in view


@pytest.mark.parametrize("allow_unbalanced", [False, True])
def test_amounts_that_must_balance_have_no_price(allow_unbalanced):
    prices = cheapest(market(supply={"South": 4}, allow_unbalanced=allow_unbalanced)).prices()
    assert prices == [] and str(prices) == "No number that can change alone has a price."


def test_nor_do_those_of_a_region_that_must_balance():
    apart = market(actual_time=[[10, None], [None, 11]], supply={"North": 5}, min_supply={"North": 5})
    assert by_name(cheapest(apart)) == {("demand", "Port"): 6}


def test_a_source_that_is_down_has_the_price_of_its_first_unit():
    assert by_name(cheapest(market(supply={"North": 0, "South": 12})))["supply", "North"] == -4


def test_a_site_whose_minimum_is_its_amount_is_priced_on_the_side_that_binds():
    rates = both_rates(cheapest(market(min_demand={"Mill": 5})))
    assert rates["min_demand", "Mill"] == (math.inf, 4) and rates["demand", "Mill"] == (0, -math.inf)


def test_limits_that_share_a_key_have_one_price():
    ash = Impurity("ash", [0.6, 0.2], max_concentration=[0.6, 0.4])
    once, twice = (by_name(cheapest(market(impurities=[ash] * count))) for count in (1, 2))
    assert once["max_concentration", ("ash", "Port")] == pytest.approx(-12.5) and twice == pytest.approx(once)


@pytest.mark.parametrize(("amount", "money"), [(1e-9, 1), (1e9, 1), (1, 1e-12), (1, 1e12)])
def test_units_do_not_matter(amount, money):
    def scaled(amount, money):
        totals = [Total("lane", routes=[("North", "Port")], at_most=3 * amount)]
        sites = {"supply": [6 * amount, 9 * amount], "demand": [5 * amount] * 2}
        return by_name(cheapest(market(**sites, cost=market().cost * money, totals=totals)))

    assert scaled(amount, money) == pytest.approx(
        {name: price * money for name, price in scaled(1, 1).items()}, abs=0, rel=1e-9
    )


REFUSED = {
    "cost=": lambda: cheapest(market(cost=None)),
    "load_size=None": lambda: cheapest(market(load_size=1)),
    "max_sources=None": lambda: next(tradeoff(market(max_sources=2))),
    "min_demand": lambda: cheapest(market(allow_shortfall=True)),
    "Leave keep out": lambda: solve(market(), acceptable_ratio=2, keep=solve(market())),
    "The levels were solved.*acceptable_ratio": lambda: solve(market(), levels=1),
    "was missed": lambda: solve(market(), acceptable_ratio=1),
    "more time": lambda: solve(market(), acceptable_ratio=2, time_limit=0, start=solve(market())),
    "paper.*acceptable_ratio": lambda: solve(market(), method="paper"),
    "stored.*acceptable_ratio": lambda: through_json(cheapest(market())),
    "not the cheapest": lambda: dataclasses.replace(cheapest(market()), plan=solve(market()).plan),
}


@pytest.mark.parametrize("advice", REFUSED)
def test_any_other_solution_says_how_to_get_prices(advice):
    solution = REFUSED[advice]()
    with pytest.raises(InputError, match=advice):
        solution.prices()
