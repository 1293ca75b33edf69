"""`inf` as a supply or a demand gives the answers of a ceiling that is never reached."""

import math
from decimal import Decimal

import numpy as np
import pytest
from cases import PLANNING, RULES, SWITCHES, TOTALS, WHOLE, assert_pairs, from_routes, library, through_json

from fttpi import Impurity, InfeasibleError, InputError, Problem, remedies, solve, tradeoff, verify
from fttpi.problem import network_of

INF = math.inf
AMPLE = 10**7
FILES = {"rules": RULES, "totals": TOTALS, "planning": PLANNING, "whole": WHOLE, "switches": SWITCHES}
CASES = {f"{name}-{case['id']}": case["problem"] for name, cases in FILES.items() for case in cases[::4]}


def spot_market(**changes):
    """The spot source is slow and dear, and has no ceiling."""
    sites = {"Pit": 6, "Spot": INF}, {"Mill": 5, "Port": 5}
    return Problem(*sites, [[1, 2], [3, 3]], cost=[[1, 2], [7, 9]], allow_unbalanced=True).replace(**changes)


def with_first_site(arguments, side, ceiling):
    """The first site of a side keeps the least that it had, or 0, and gets another ceiling."""
    minimums = arguments.get(f"min_{side}") or [None] * len(arguments[side])
    changes = {side: [ceiling, *arguments[side][1:]], f"min_{side}": [minimums[0] or 0, *minimums[1:]]}
    return from_routes(arguments | changes | {"fair_share": arguments.get("fair_share", False) and side == "supply"})


def outcome(problem, **options):
    try:
        solution = through_json(solve(problem, gap=0, **options))
    except InfeasibleError as error:
        assert "inf" not in str(error).split()
        return None
    assert solution.problem == problem
    assert solution.status == "optimal" and verify(problem, solution).feasible
    return solution


@pytest.mark.parametrize("side", ["supply", "demand"])
@pytest.mark.parametrize("arguments", CASES.values(), ids=CASES)
def test_no_ceiling_is_as_one_that_is_never_reached(arguments, side):
    problem, wanted = with_first_site(arguments, side, INF), outcome(with_first_site(arguments, side, AMPLE))
    is_continuous = not network_of(problem).discrete_arguments
    for options in [{}, {"exact": True}] if is_continuous else [{}]:
        found = outcome(problem, **options)
        assert_pairs(found and found.profile, wanted and wanted.profile)
        if found is not None:
            assert found.cost == pytest.approx(wanted.cost)
            assert verify(problem, found).optimal or not is_continuous


@pytest.mark.parametrize("exact", [False, True])
def test_a_site_with_no_ceiling_has_nothing_left_over_or_unmet(exact):
    solution = solve(spot_market(), exact=exact)
    assert (solution.cost, solution.unshipped) == (43, {})
    sink = Problem([4], {"Mill": 5, "Dump": INF}, [[2, 1]], allow_shortfall=True)
    solution = solve(sink, exact=exact)
    assert solution.unmet == {"Mill": 5}
    assert "inf" not in str(solution) + repr(solution) and "nan" not in str(solution)


@pytest.mark.parametrize("exact", [False, True])
def test_both_sides_may_lack_a_ceiling_where_no_route_is_endless(exact):
    options = {"cost": [[1, -2], [-1, 0]], "min_supply": 0, "min_demand": [3, 0]}
    capped = Problem([INF, 4], [5, INF], [[1, 1], [1, 1]], capacity=[[None, 70], [None, None]], **options)
    assert solve(capped, acceptable_ratio=1, exact=exact).plan.tolist() == [[0, 70], [4, 0]]
    closed = Problem([INF, 4], [5, INF], [[1, None], [1, 1]], **options)
    assert [point.cost for point in tradeoff(closed, exact=exact)] == [-4]


@pytest.mark.parametrize("inf", [INF, np.inf, "inf", Decimal("inf")])
def test_it_is_read_stored_and_changed(inf):
    problem = spot_market(supply={"Spot": inf})
    assert problem.supply.tolist() == [6, INF]
    assert problem.to_dict()["supply"] == [6, "inf"]
    assert through_json(problem) == problem == Problem.from_dict(problem.to_dict(version=3))
    assert "unlimited" in problem._repr_html_()


def test_it_is_read_beside_a_table_of_routes():
    routes = {"source": ["Pit", "Spot"], "destination": ["Mill", "Mill"], "actual_time": [1, 2]}
    supply = library("pandas").Series({"Pit": 3, "Spot": INF})
    problem = Problem.from_routes(routes, supply, {"Mill": 5}, allow_unbalanced=True)
    assert solve(problem).plan.tolist() == [[3], [2]]


REFUSED = {
    "source 'Spot' is inf, but that site must move its whole supply": lambda: spot_market(allow_unbalanced=False),
    "source 'Spot' is inf, but .* min_supply, which may be 0.$": lambda: spot_market(
        demand={"Port": INF}, min_demand=0
    ),
    "Spot -> Port could carry any amount": lambda: spot_market(demand={"Port": INF}, min_supply=0, min_demand=0),
    "source 'Pit' is nan": lambda: spot_market(supply={"Pit": None}),
    "source 0 is nan": lambda: Problem([None], [1], [[1]], allow_unbalanced=True),
    "source 'Spot' is nan": lambda: Problem.from_dict(spot_market().to_dict() | {"supply": [6, None]}),
    "source 'Pit' is -inf": lambda: spot_market(supply={"Pit": -INF}),
    "min_supply for source 'Spot' is inf": lambda: spot_market(min_supply={"Spot": INF}),
    "fair_share has no share": lambda: Problem([1], [INF], [[1]], allow_shortfall=True, fair_share=True),
    "no place for a supply or demand of inf": lambda: solve(spot_market(), method="paper"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_refused(message):
    with pytest.raises(InputError, match=message):
        REFUSED[message]()


def test_a_conflict_does_not_blame_a_ceiling_that_is_not_there():
    problem = spot_market(impurities=[Impurity("ash", [0.1, 0.9], max_concentration=0.2)])
    with pytest.raises(InfeasibleError, match="Pit has only 6") as caught:
        solve(problem)
    assert verify(problem, caught.value).infeasibility_proven


def test_remedies_are_those_of_a_ceiling_that_is_never_reached():
    def changes(ceiling):
        capacity = {("Spot", "Port"): 2}
        problem = spot_market(
            supply={"Spot": ceiling}, demand={"Port": ceiling}, capacity=capacity, min_demand=5, min_supply=0
        )
        return [(each.change, each.bottleneck_ratio, each.bottleneck_flow) for each in remedies(problem, count=9)]

    assert ({"supply": {"Pit": 10}}, 2, 5) in changes(INF)
    assert changes(INF) == changes(AMPLE)
