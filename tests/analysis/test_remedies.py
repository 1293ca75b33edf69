"""The brute force here edits the arguments of `from_routes`, and shares nothing with the search but `solve`."""

import copy
import itertools
import math
import pickle

import families
import numpy as np
import pytest
from cases import ROOT, RULES, UNSHARED, from_routes
from plan_from_csv import read_problem

from fttpi import Impurity, InfeasibleError, InputError, Problem, Remedy, remedies, solve
from fttpi.analysis.remedies import search

NO_PLAN = (0, math.inf, 0)
KINDS = ("max_concentration", "min_concentration", "max_load", "min_load")
WITH_HEAT = [case | {"id": f"heat-{case['id']}"} for case in UNSHARED if "totals" not in case["problem"]]


def score(problem):
    try:
        solution = solve(problem, levels=1)
    except InfeasibleError:
        return NO_PLAN
    total = solution.plan.sum() if problem.allow_shortfall else 0
    return tuple(float(f"{each:.9g}") for each in (-total, solution.bottleneck_ratio, solution.bottleneck_flow))


def edited(arguments, path, value):
    arguments = holder = copy.deepcopy(arguments)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    return arguments


def single_changes(arguments):
    """Each number, eased as far as it goes."""
    for index, route in enumerate(arguments["routes"]):
        for name, value in (("actual_time", 0), ("capacity", None), ("min_amount", 0)):
            if route.get(name):
                yield edited(arguments, ("routes", index, name), value)
    for (index, impurity), kind in itertools.product(enumerate(arguments.get("impurities", ())), KINDS):
        for site in range(len(impurity.get(kind) or ())):
            yield edited(arguments, ("impurities", index, kind, site), None)
    for side, other in itertools.permutations(("supply", "demand")):
        lack = sum(arguments[other]) - sum(arguments[side])
        is_excused = arguments.get("allow_shortfall") or (arguments.get("allow_unbalanced") and lack < 0)
        for site, amount in enumerate(arguments[side]):
            minimum = (arguments.get(f"min_{side}") or {site: None})[site]
            if minimum:
                yield edited(arguments, (f"min_{side}", site), 0)
            if is_excused or minimum is not None:
                yield edited(arguments, (side, site), amount + 3 * sum(arguments[other]))
                yield edited(arguments, (side, site), amount + max(lack, 0) * 0.9999)


def old_value(problem, remedy):
    ((argument, entry),) = remedy.change.items()
    ((key, _),), stored = entry.items(), problem.to_dict(3)
    if argument in KINDS:
        limit = next(each for each in stored["impurities"] if each["name"] == key[0])[argument]
        return limit[key[1]] if isinstance(limit, list) else limit
    if argument.endswith(("supply", "demand")):
        return stored[argument][key]
    return next(row for row in stored["routes"] if tuple(row.values())[: len(key)] == key)[argument]


@pytest.mark.parametrize("case", RULES + WITH_HEAT, ids=lambda case: str(case["id"]))
def test_against_brute_force(case):
    problem = from_routes(case["problem"])
    before, found = score(problem), remedies(problem)
    scores = [score(problem.replace(**remedy.change)) for remedy in found]
    assert scores == sorted(scores)
    for remedy, after in zip(found, scores):
        assert after < before
        assert after[1:] == pytest.approx((remedy.bottleneck_ratio, remedy.bottleneck_flow), rel=1e-8)
        if after[:2] < before[:2]:
            ((argument, entry),) = remedy.change.items()
            half = {key: (value + old_value(problem, remedy)) / 2 for key, value in entry.items()}
            assert score(problem.replace(**{argument: half}))[:2] > after[:2]
    best = min(score(from_routes(each)) for each in single_changes(case["problem"]))
    if best[:2] < before[:2]:
        assert scores[0][:2] == best[:2]
    else:
        assert scores[:1] == [best][: best < before]


@pytest.mark.parametrize("case", RULES[1::16], ids=lambda case: str(case["id"]))
def test_a_short_list_is_the_head_of_a_long_one(case):
    problem = from_routes(case["problem"])
    short, long = ([score(problem.replace(**each.change)) for each in remedies(problem, count=n)] for n in (3, 999))
    assert short == long[:3]


@pytest.mark.slow
@pytest.mark.parametrize("family", ["regional", "blend", "ties"])
def test_no_route_that_was_ruled_out_is_better(family):
    problem = Problem.from_dict(families.make(family, 9, 8, seed=1))
    sped_up = sorted(score(problem.replace(actual_time={cell: 0})) for cell in np.ndindex(9, 8))
    found = [score(problem.replace(**remedy.change))[1] for remedy in remedies(problem, count=3)]
    assert len(found) == 3
    assert all(ours <= theirs[1] for ours, theirs in zip(found, sped_up))


def test_salem(sail):
    strict = sail.replace(max_concentration={("nitrogen", "Salem"): 0.3})
    (remedy,) = remedies(strict)
    assert remedy.change == {"max_concentration": {("nitrogen", "Salem"): 0.4}}
    assert str(remedy) == "Raise the nitrogen limit at Salem from 0.3 to 0.4: there is a plan, at ratio 1.26244"
    assert solve(strict.replace(**remedy.change)).bottleneck_ratio == remedy.bottleneck_ratio


def test_an_unused_route_can_be_the_best():
    problem = Problem([1, 1], [1, 1], [[5, 9], [1, 5]])
    assert remedies(problem)[0] == Remedy({"actual_time": {(0, 1): 0.9}}, 1, 1)


def test_a_route_closed_by_its_capacity_can_open():
    problem = Problem([1, 1], [1, 1], [[5, 1], [1, 5]], capacity=[[None, 0], [None, None]])
    assert remedies(problem)[0].change == {"capacity": {(0, 1): 1}}
    assert all("capacity" not in each.change for each in remedies(problem.replace(cost=[[1, None], [1, 1]])))


def test_a_site_at_its_stated_minimum_can_grow():
    assert {"supply": {0: 10}} in [
        each.change for each in remedies(Problem([5, 5], [10], [[1], [9]], min_supply=[5, 0]))
    ]


def test_limits_that_share_a_name_move_together():
    twice = [Impurity("ash", [1, 3], max_concentration=limit) for limit in (1.5, 1.8)]
    assert remedies(Problem([1, 1], [2], [[1], [1]], impurities=twice))[0].change == {
        "max_concentration": {("ash", 0): 2}
    }


def test_the_words():
    found = remedies(read_problem(ROOT / "examples/dairy"))
    assert "Raise the fat limit at " in str(found)
    assert ": ratio 1.25 falls to 1.2" in found._repr_html_() + str(found)
    assert pickle.loads(pickle.dumps(found)) == found
    assert str(remedies(Problem([1], [1], [[0]]))) == "No change of one number helps."


@pytest.mark.slow
def test_out_of_time_each_is_still_true(monkeypatch):
    problem, lengths = Problem.from_dict(families.make("regional", 12, 12)), set()
    for ticks in (0, *(2**power for power in range(4, 16))):
        clock = itertools.count()
        with monkeypatch.context() as patch:
            patch.setattr("fttpi.core.monitor.monotonic", lambda clock=clock: next(clock))
            found = remedies(problem, time_limit=ticks)
        lengths.add((len(found) > 0, found.complete))
        for remedy in found:
            assert score(problem.replace(**remedy.change))[1] == pytest.approx(remedy.bottleneck_ratio)
    assert lengths == {(False, False), (True, False), (True, True)}


@pytest.mark.parametrize("options", [{"count": 0}, {"count": 1.5}, {"time_limit": -1}])
def test_bad_options(sail, options):
    with pytest.raises(InputError, match=next(iter(options))):
        remedies(sail, **options)


def test_a_time_goes_just_below_the_next_level_where_that_spares_its_flow():
    problem = Problem([100, 1], [100, 1], [[29, None], [None, 26]])
    assert remedies(problem) == [Remedy({"actual_time": {(0, 0): 25.9}}, 26, 1)]


def test_giving_up_on_ties_saves_trials_and_costs_no_ratio(monkeypatch):
    """More at any of 30 sources spares the slowest one. The second destination then sets the ratio."""
    times = np.array([[1, np.inf]] * 30 + [[3, np.inf], [4, np.inf], [np.inf, 3]])
    problem = Problem([*range(11, 41), 20, 500, 80], [800, 80], times, allow_unbalanced=True)
    trials, run_trial = [], search.run_trial
    monkeypatch.setattr(search, "run_trial", lambda *arguments: trials.append(1) or run_trial(*arguments))
    thorough, all_trials = remedies(problem, count=3), len(trials)
    monkeypatch.setattr(search, "_ROWS_IN_ALL_TIED_TRIALS", 0)
    quick = remedies(problem, count=3)
    assert [each.bottleneck_ratio for each in quick] == [each.bottleneck_ratio for each in thorough] == [3, 3, 3]
    assert quick.complete
    assert len(trials) - all_trials < 0.7 * all_trials
