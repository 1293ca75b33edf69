"""Prices are checked against the slopes of the least cost, found by solving on either side of each number."""

import dataclasses
import math
import pickle
from collections import defaultdict

import pytest
from cases import PLANNING, RULES, TOTALS, from_routes, through_json

from fttpi import Impurity, InfeasibleError, InputError, Problem, Total, solve, tradeoff

STEP = 1e-6  # of a number's size
LIMITS = ("max_concentration", "min_concentration", "max_load", "min_load")
CASES = {
    f"{name}-{case['id']}": case["problem"]
    for name, cases in (("rules", RULES), ("totals", TOTALS), ("planning", PLANNING))
    for case in cases
    if case["profile"] is not None and "cost" in case and not case["problem"].get("allow_shortfall")
}


def listed(value, count):
    return value if isinstance(value, list) else [value] * count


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


def assert_between_the_slopes(prices, problem, ratio, cost, name, value):
    """If easing a number leaves the cost as it is, 0 is one of its slopes, and the other is needed only for a price."""
    size, slopes = max(abs(value), 0.1), []
    slack = 1e-3 * max(map(abs, prices)) + 1e-7 * max(abs(cost), 1) / size
    easing = -STEP * size if name[0].startswith(("min_", "at_least")) else STEP * size
    for step in (easing, -easing):
        slopes.append((least_cost(problem, ratio, *name, value + step) - cost) / step)
        if not any(prices) and (abs(slopes[0]) <= slack or (value == 0 and slopes[0] == -math.inf)):
            return
    assert min(slopes) - slack <= min(prices) <= max(prices) <= max(slopes) + slack, (ratio, name)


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
def test_each_price_lies_between_the_slopes_and_none_is_missing(arguments):
    problem = from_routes(arguments)
    numbers = stated_numbers(arguments)
    numbers = {name: value for name, value in numbers.items() if not would_tip_the_balance(problem, name[0])}
    for ratio, solutions in solutions_by_ratio(problem).items():
        found = [by_name(solution) for solution in solutions]
        for solution, prices in zip(solutions, found):
            assert [row["value"] for row in solution.prices()] == [numbers[name] for name in prices]
            assert list(prices.values()) == sorted(prices.values(), key=abs, reverse=True)
            assert all(abs(price) > 1e-9 for price in prices.values())
        for name, value in numbers.items():
            prices = [each.get(name, 0.0) for each in found]
            assert_between_the_slopes(prices, problem, ratio, solutions[0].cost, name, value)


def market(**changes):
    times, costs = [[10, 15], [13, 11]], [[1, 2], [4, 6]]
    return Problem(
        {"North": 6, "South": 9}, {"Mill": 5, "Port": 5}, times, 10, cost=costs, allow_unbalanced=True
    ).replace(**changes)


def cheapest(problem):
    return solve(problem, acceptable_ratio=math.inf)


def by_name(solution):
    return {(row["argument"], row["key"]): row["price"] for row in solution.prices()}


def test_prices_are_plain_dicts_that_print_in_words():
    prices = cheapest(market()).prices()
    assert prices == pickle.loads(pickle.dumps(prices))
    assert prices[-1] == {"argument": "supply", "key": "North", "value": 6.0, "price": -3.0}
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
    prices = by_name(cheapest(market(min_demand={"Mill": 5})))
    assert prices["min_demand", "Mill"] == 4 and ("demand", "Mill") not in prices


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
