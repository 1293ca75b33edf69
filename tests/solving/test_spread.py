"""`tradeoff(points=...)` beside the whole curves of the stored cases."""

import families
import numpy as np
import pytest
from cases import PLANNING, RULES, SWITCHES, assert_pairs, from_routes, rationals

from fttpi import InfeasibleError, InputError, Problem, tradeoff

CURVES = [case for case in (*RULES, *PLANNING, *SWITCHES) if case.get("tradeoff")]


def pairs(problem, **options):
    points = list(tradeoff(problem, **options))
    assert {each.status for each in points} == {"optimal"}
    return [(each.bottleneck_ratio, each.cost) for each in points]


def assert_among(found, whole, count):
    assert len(found) == min(count, len(whole))
    places = [int(np.argmin([abs(ratio - each) for each, _ in whole])) for ratio, _ in found]
    assert places == sorted(set(places)) and (places[0], places[-1]) == (0, len(whole) - 1)
    assert_pairs(found, [whole[place] for place in places])


@pytest.mark.parametrize("count", [3, 50])
@pytest.mark.parametrize("place", range(len(CURVES)))
def test_they_are_points_of_the_whole_curve(place, count):
    problem = from_routes(CURVES[place]["problem"])
    is_a_search = place >= len(CURVES) - sum(bool(case.get("tradeoff")) for case in SWITCHES)
    options = {"gap": 0} if is_a_search else {"exact": place % 2 == 0}
    assert_among(pairs(problem, points=count, **options), rationals(CURVES[place]["tradeoff"]), count)


@pytest.mark.parametrize("family", ["uniform", "ties", "plain"])
def test_a_long_curve_is_covered_evenly(family):
    data = families.make(family, 60, 60)
    cost = np.round(data["standard_time"] * np.random.RandomState(0).uniform(0.8, 1.2, (60, 60)) / 5)
    problem = Problem.from_dict(data | {"cost": cost})
    whole, found = pairs(problem), pairs(problem, points=12)
    assert_among(found, whole, 12)
    steps = np.abs(np.diff(found, axis=0) / np.ptp(found, axis=0))
    assert np.hypot(*steps.T).max() < 0.45


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", ["uniform", "regional", "blend"])
def test_no_stretch_is_left_much_longer_than_an_even_share(family, seed):
    problem = Problem.from_dict(families.priced(families.make(family, 40, 40, seed), seed))
    whole, found = np.array(pairs(problem)), np.array(pairs(problem, points=20))

    def stretches(points):
        return np.hypot(*(np.diff(points, axis=0) / np.ptp(whole, axis=0)).T)

    even_share = stretches(whole).sum() / 19
    assert stretches(found).max() < stretches(whole).max() + 2 * even_share


def test_one_very_slow_route_does_not_take_the_points():
    times = [*range(1, 101), 10**6]
    problem = Problem([1] * 101, [1], [[time] for time in times], cost=[[-rank] for rank in range(101)], min_supply=0)
    ratios = [ratio for ratio, _ in pairs(problem, points=12)]
    assert ratios[-1] == 10**6
    assert np.diff([*ratios[:-1], 100]).max() <= 2 * 100 / 11


@pytest.mark.parametrize("points", [1, 0, 2.5, True, "20"])
def test_too_few_points_are_refused(points):
    with pytest.raises(InputError, match="points is"):
        tradeoff(Problem([1], [1], [[1]], cost=[[1]]), points=points)


def test_no_plan_and_nothing_to_ship():
    with pytest.raises(InfeasibleError):
        next(tradeoff(Problem([1], [1], [[None]], cost=[[1]]), points=5))
    assert pairs(Problem([0], [0], [[1]], cost=[[1]]), points=5) == [(0, 0)]
