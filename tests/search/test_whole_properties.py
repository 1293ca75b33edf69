"""Tiny problems against brute force: every count of loads and setting of the switches, and the oracle for the rest."""

import itertools
import math
from fractions import Fraction

import pytest
from cases import as_shipments, assert_as_the_oracle, from_routes, through_json
from hypothesis import given
from hypothesis import strategies as st
from oracle import is_plan, optimum
from strategies import earlier_amounts, route_lists, shortages

from fttpi import InfeasibleError, solve, tradeoff, verify

ANY_RATIO = 1000
SIZES = [[None], [0.1], [0.1, 0.2, 0.3], [0.2, None], [0.2]]
LEAST_IF_USED = [[0], [0.2, 0], [0.15, 0.3, 0, 0.5], [0.25]]
MOST_SOURCES = [[1], [None], [1, 2, None], [2, 1, 0, None]]


@st.composite
def discrete_problems(draw):
    """With any mix of loads, switches and totals."""
    arguments = draw(route_lists().filter(lambda arguments: len(arguments["routes"]) <= 5))
    sizes, least, most = (st.sampled_from(draw(st.sampled_from(each))) for each in (SIZES, LEAST_IF_USED, MOST_SOURCES))
    routes = [route | {"load_size": draw(sizes), "min_if_used": draw(least)} for route in arguments["routes"]]
    return arguments | {"routes": routes, "max_sources": [draw(most) for _ in arguments["demand"]]}


RANKED = shortages(discrete_problems(), fair_share=[False])
GAPS = st.sampled_from([None, 0, 0.3])


def exactly(value):
    return Fraction(str(value or 0))


def ranges_for(route, arguments):
    """Each (least, most) that the route's amount may lie in. A most of None leaves its capacity as it is."""
    minimum, if_used, size = (exactly(route[key]) for key in ("min_amount", "min_if_used", "load_size"))
    off = [] if minimum else [(0, 0)]
    if not size:
        is_switched = if_used or arguments["max_sources"][route["destination"]] is not None
        return [*(off if is_switched else []), (max(minimum, if_used), None)]
    bounds = arguments["supply"][route["source"]], arguments["demand"][route["destination"]], route["capacity"] or 9
    amounts = (size * count for count in range(1, int(exactly(min(bounds)) / size) + 1))
    return [*off, *((amount, amount) for amount in amounts if amount >= max(minimum, if_used))]


def continuous_parts(arguments):
    """For each choice of ranges, a linear program's routes. Their plans together are the problem's."""
    routes = arguments["routes"]
    for ranges in itertools.product(*(ranges_for(route, arguments) for route in routes)):
        pairs = {(route["source"], route["destination"]) for route, (_, most) in zip(routes, ranges) if most != 0}
        has_few_sources = all(
            most is None or sum(end == site for _, end in pairs) <= most
            for site, most in enumerate(arguments["max_sources"])
        )
        if has_few_sources and is_plan(arguments, [most for _, most in ranges]):
            yield [
                route | {"min_amount": least or None, "capacity": route["capacity"] if most is None else most}
                for route, (least, most) in zip(routes, ranges)
            ]


def best_of(parts, arguments, acceptable, earlier=()):
    """The oracle's best answer on any part, or None."""

    def order(best):
        return [-total for total in best["sharing"]], best["profile"], best["moved"], best["cost"]

    found = (optimum(arguments | {"routes": routes}, acceptable, earlier) for routes in parts)
    return min(filter(None, found), key=order, default=None)


def ratio_of(route):
    return exactly(route["actual_time"]) and exactly(route["actual_time"]) / exactly(route["standard_time"])


def efficient_points(arguments):
    parts, found = list(continuous_parts(arguments)), []
    for ratio in sorted({0, *map(ratio_of, arguments["routes"])}):
        within = [[each | {"capacity": 0} if ratio_of(each) > ratio else each for each in routes] for routes in parts]
        if best := best_of(within, arguments, ANY_RATIO):
            found.append((best["sharing"], ratio, best["cost"]))
    points = []
    for totals, ratio, cost in found:
        if totals == found[-1][0] and cost < (points[-1][1] if points else math.inf):
            points.append((ratio, cost))
    return points


def assert_the_best(arguments, acceptable, gap, earlier=()):
    problem, kept = from_routes(arguments), as_shipments(arguments, earlier) or None
    wanted = best_of(continuous_parts(arguments), arguments, -1 if acceptable is None else acceptable, earlier)
    if wanted is None:
        with pytest.raises(InfeasibleError):
            solve(problem, acceptable_ratio=acceptable, gap=gap, keep=kept)
        return
    found = solve(problem, acceptable_ratio=acceptable, gap=gap, keep=kept)
    found = found if kept else through_json(found)  # a record's bound does not count on the kept plan
    assert_as_the_oracle(found, arguments, wanted, kept)
    assert found.cost_bound - 1e-9 <= wanted["cost"] <= found.cost + 1e-9
    assert found.cost - found.cost_bound <= (gap or 0) * abs(found.cost) + 1e-9
    assert verify(problem, found).feasible


@given(discrete_problems(), st.sampled_from([None, None, 2.1]), GAPS)
def test_against_brute_force(arguments, acceptable, gap):
    assert_the_best(arguments, acceptable, gap)


@given(RANKED, st.sampled_from([None, None, 2.1]), GAPS)
def test_ranks_against_brute_force(arguments, acceptable, gap):
    assert_the_best(arguments, acceptable, gap)


@given(discrete_problems() | RANKED, st.sampled_from([ANY_RATIO, 2.1, 0.7]), GAPS, st.data())
def test_the_least_moved_against_brute_force(arguments, acceptable, gap, data):
    assert_the_best(arguments, acceptable, gap, data.draw(earlier_amounts(arguments)))


@given(discrete_problems() | RANKED)
def test_the_tradeoff_against_brute_force(arguments):
    problem, wanted = from_routes(arguments), efficient_points(arguments)
    if not wanted:
        with pytest.raises(InfeasibleError):
            next(tradeoff(problem, gap=0))
        return
    points = list(tradeoff(problem, gap=0))
    assert [each.bottleneck_ratio for each in points] == pytest.approx([float(ratio) for ratio, _ in wanted])
    assert [each.cost for each in points] == pytest.approx([float(cost) for _, cost in wanted], abs=1e-9)
    assert all(each.status == "optimal" and verify(problem, each).feasible for each in points)
