"""Who goes short: `priority` and `fair_share`."""

import itertools
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from cases import through_json

from fttpi import InfeasibleError, InputError, Problem, TimeLimitError, remedies, solve, verify

THREE_TOWNS = {"supply": [60], "demand": [40, 40, 40], "actual_time": [[1, 2, 3]], "allow_shortfall": True}


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    ("options", "received"),
    [
        ({}, [40, 20, 0]),
        ({"fair_share": True}, [20, 20, 20]),
        ({"priority": [2, 2, 1]}, [20, 0, 40]),
        ({"priority": [2, 2, 1], "fair_share": True}, [10, 10, 40]),
        ({"fair_share": True, "capacity": [[5, 100, 100]]}, [5, 27.5, 27.5]),
        ({"fair_share": True, "min_demand": [0, 0, 36]}, [12, 12, 36]),
        ({"fair_share": True, "demand": [0, 40, 80]}, [0, 20, 40]),
        ({"fair_share": True, "demand": [1e9, 1e9, 2e9]}, [15, 15, 30]),
        ({"fair_share": True, "supply": [500]}, [40, 40, 40]),
        ({"fair_share": True, "supply": [0]}, [0, 0, 0]),
    ],
)
def test_three_towns(options, received, exact):
    problem = Problem(**THREE_TOWNS | options)
    solution = solve(problem, exact=exact)
    assert solution.plan[0].tolist() == pytest.approx(received)
    assert verify(problem, through_json(solution)).optimal


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("options", [{"fair_share": True}, {"priority": [2, 2, 1]}])
def test_a_faster_plan_that_is_less_fair_is_not_optimal(options, exact):
    problem = Problem(**THREE_TOWNS | options)
    fair, fast = (solve(each, certify=True, exact=exact) for each in (problem, Problem(**THREE_TOWNS)))
    assert fast.bottleneck_ratio < fair.bottleneck_ratio
    mixed = replace(fast.certificate, sharing=fair.certificate.sharing)
    for certificate in (fast.certificate, fair.certificate, mixed):
        report = verify(problem, replace(fast, certificate=certificate))
        assert (report.feasible, report.optimal, report.proven_levels) == (True, False, 0)
    assert not verify(problem, replace(fair, certificate=replace(fair.certificate, sharing=()))).optimal


def test_a_plan_that_is_fair_only_to_the_worst_served_is_not_optimal():
    problem = Problem(**THREE_TOWNS, fair_share=True, capacity=[[5, 100, 100]])
    uneven = solve(problem.replace(capacity={(0, 2): 25}))
    assert uneven.plan[0].tolist() == [5, 30, 25]
    assert not verify(problem, uneven).optimal


def test_each_of_many_destinations_stops_at_its_own_share():
    room = np.arange(1, 61)
    problem = Problem([5000], [100] * 60, np.ones((1, 60)), capacity=[room], allow_shortfall=True, fair_share=True)
    solution = solve(problem)
    assert solution.plan[0].tolist() == room.tolist()
    assert verify(problem, solution).optimal


@pytest.mark.parametrize("options", [{"fair_share": True}, {"priority": [2, 2, 1]}])
def test_no_plan_and_no_remedies(options):
    problem = Problem(**THREE_TOWNS | options, min_demand=30)
    with pytest.raises(InfeasibleError) as caught:
        solve(problem)
    assert verify(problem, caught.value).infeasibility_proven
    with pytest.raises(InputError, match="remedies cannot honour"):
        remedies(problem)


def test_a_share_may_be_too_small_for_a_float():
    problem = Problem([3e-200], [1e200, 2e200], [[1, 2]], allow_shortfall=True, fair_share=True)
    assert solve(problem).plan[0] * 1e200 == pytest.approx([1, 2])


def test_a_printout_says_when_time_left_the_ranks_unsettled():
    problem = Problem([3], [2, 2], [[1, 2]], allow_shortfall=True, priority=[2, 1])
    assert "who goes short may not follow priority" in str(solve(problem, start=[[2, 1]], time_limit=0))
    assert "may not" not in str(solve(problem))


@pytest.mark.parametrize("sharing", [{"priority": [1, 2, 3] * 3}, {"fair_share": True}])
def test_a_plan_in_hand_is_returned_when_time_runs_out(sharing, monkeypatch):
    rng = np.random.default_rng(3)
    amounts, capacity = (rng.integers(5, 12, 6), rng.integers(5, 14, 9)), rng.integers(0, 4, (6, 9))
    problem = Problem(*amounts, rng.integers(1, 6, (6, 9)), capacity=capacity, allow_shortfall=True, **sharing)
    best, unsettled = solve(problem), 0
    for ticks in range(1, 60, 3):
        monkeypatch.setattr("fttpi.core.monitor.monotonic", itertools.count().__next__)
        with suppress(TimeLimitError):
            unsettled += "who goes short may not follow" in str(solve(problem, time_limit=ticks))
        if problem.fair_share:
            assert solve(problem, time_limit=ticks, start=best).unmet == pytest.approx(best.unmet)
    assert unsettled


def test_a_sparse_network_with_dozens_of_shares_needs_no_integers():
    rng, phases = np.random.RandomState(0), set()
    times = np.where(rng.rand(100, 100) < 0.025, rng.randint(10, 60, (100, 100)), np.inf)
    problem = Problem(rng.randint(0, 60, 100), rng.randint(20, 80, 100), times, allow_shortfall=True, fair_share=True)
    solution = solve(problem, levels=1, progress=lambda record: phases.add(record.phase))
    assert verify(problem, solution).optimal and len(solution.certificate.sharing) > 12
    assert "exact" not in phases
