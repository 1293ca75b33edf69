"""Options, stopping, recovery and pickling."""

import itertools
import pickle
from dataclasses import replace

import families
import numpy as np
import pytest
from cases import SAIL, assert_pairs, nitrogen, sail_with

import fttpi
from fttpi import InfeasibleError, InputError, NumericalError, Problem, TimeLimitError, solve, tradeoff, verify
from fttpi.core import monitor
from fttpi.core.exact.engine import ExactEngine
from fttpi.core.floating.engine import FloatEngine
from fttpi.core.floating.simplex import FloatSimplex

X0 = SAIL["iterates"][0]["plan"]


@pytest.mark.parametrize(
    "option",
    [
        {"levels": 0},
        {"levels": 1.5},
        {"levels": True},
        {"levels": 1, "method": "paper"},
        {"method": "fast"},
        {"exact": "yes"},
        {"time_limit": -1},
        {"time_limit": float("nan")},
        {"time_limit": "3"},
        {"progress": "loud"},
        {"start": [[1, 2]]},
        {"start": np.full((6, 6), np.nan)},
    ],
)
def test_bad_options_are_named(sail, option):
    with pytest.raises(InputError, match=next(iter(option))):
        solve(sail, **option)


def test_things_that_are_not_problems(sail):
    with pytest.raises(InputError, match="from_dict"):
        solve(SAIL["problem"])
    with pytest.raises(InputError, match="cost"):
        tradeoff(sail)


def test_the_same_input_gives_the_same_plan():
    data = families.make("ties", 60, 60)
    assert np.array_equal(solve(Problem.from_dict(data)).plan, solve(Problem.from_dict(data)).plan)


def test_starting_at_the_optimum_takes_few_pivots():
    problem = Problem.from_dict(families.make("uniform", 60, 60))
    first = solve(problem)
    again = solve(problem, start=first)
    assert again.pivots < first.pivots / 10
    assert_pairs(again.profile, first.profile)


def test_a_poor_hint_is_given_up(monkeypatch):
    monkeypatch.setattr("fttpi.core.monitor.monotonic", lambda: 0.0)  # so only a change of phase is reported
    problem, phases = Problem.from_dict(families.make("regional", 80, 80)), []
    hinted = solve(problem, levels=1, start=problem.actual_time, progress=lambda record: phases.append(record.phase))
    assert_pairs(hinted.profile[:1], solve(problem, levels=1).profile[:1])
    assert hinted.pivots < 600
    assert phases.count("feasibility") == 2


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"exact": True}, {"method": "paper"}, {"start": X0}], ids=str)
def test_running_out_of_time_anywhere_is_honest(monkeypatch, options):
    """The clock moves one second each time it is read, so every place that reads it gets to be the last."""
    problem, outcomes = sail_with(cost=np.arange(36).reshape(6, 6) % 7), set()
    for limit in itertools.chain(range(60), range(60, 3000, 23)):
        monkeypatch.setattr(monitor, "monotonic", itertools.count().__next__)
        try:
            solution = solve(problem, time_limit=limit, **options)
        except TimeLimitError as error:
            assert error.lower_bound <= 279 / 221
            assert "lower bound" in str(error)
            outcomes.add("error")
            continue
        report = verify(problem, solution)
        assert report.feasible
        assert report.optimal or not solution.proven_levels
        assert_pairs(solution.profile[: solution.proven_levels], SAIL["profile"][: solution.proven_levels])
        outcomes.add(str(solution.status))
        if solution.status != "time_limit":
            break
    assert outcomes - {"error"} == {"time_limit", "heuristic" if "method" in options else "optimal"}
    assert ("error" in outcomes) == ("start" not in options)


def test_an_interrupt_is_not_swallowed(sail, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(FloatSimplex, "change_basis", interrupt)
    with pytest.raises(KeyboardInterrupt):
        solve(sail)


def test_progress(sail, capsys):
    records = []
    solve(sail, progress=records.append)
    assert capsys.readouterr() == ("", "")
    assert list(dict.fromkeys(record.phase for record in records)) == ["start", "feasibility", "levels", "done"]
    assert all(record.lower_bound <= 279 / 221 <= record.upper_bound for record in records)
    assert records[-1].levels_settled == 9
    solve(sail, progress=True)
    out, err = capsys.readouterr()
    assert (out, err[-1]) == ("", "\n")
    assert "done: ratio 1.26244, 9 levels settled" in err


def spoil(monkeypatch, engine):
    plan = engine.plan
    monkeypatch.setattr(engine, "plan", lambda self: replace(plan(self), amount=plan(self).amount * 1.01))


def test_an_answer_that_fails_its_check_is_solved_again(sail, monkeypatch):
    spoil(monkeypatch, FloatEngine)
    assert_pairs(solve(sail).profile, SAIL["profile"])
    spoil(monkeypatch, ExactEngine)
    with pytest.raises(NumericalError, match="ships 6.06.*exact=True"):
        solve(sail)


@pytest.mark.parametrize("exact", [False, True])
def test_a_float_engine_that_stops_early_is_not_believed(sail, monkeypatch, exact):
    monkeypatch.setattr(FloatSimplex, "is_optimal", lambda *_: True)
    assert_pairs(solve(sail, exact=exact).profile, SAIL["profile"])


@pytest.mark.slow
@pytest.mark.parametrize(("family", "side"), [("uniform", 12), ("plain", 50)])
def test_tradeoff_is_lazy_and_survives_a_failure_midway(monkeypatch, family, side):
    data = families.make(family, side, side)
    problem = Problem.from_dict(data | {"cost": np.random.default_rng(0).integers(1, 50, (side, side))})
    whole, points = list(tradeoff(problem)), tradeoff(problem)
    first = [next(points), next(points)]
    assert first[0].pivots < first[1].pivots < whole[-1].pivots
    spoil(monkeypatch, FloatEngine)
    pairs = [[(each.bottleneck_ratio, each.cost) for each in curve] for curve in ([*first, *points], whole)]
    assert_pairs(*pairs)
    assert all(a[0] < b[0] and a[1] > b[1] for a, b in itertools.pairwise(pairs[1]))


@pytest.mark.parametrize("options", [{}, {"exact": True}, {"method": "paper"}], ids=str)
def test_solutions_survive_pickling(sail, options):
    solution = solve(sail, **options)
    copy = pickle.loads(pickle.dumps(solution))
    assert (str(copy), copy.problem) == (str(solution), sail)
    assert verify(copy.problem, copy) == verify(sail, solution)
    assert [str(each) for each in (copy.trace or ())[:1]] == [str(each) for each in (solution.trace or ())[:1]]
    for array in (copy.plan, copy.problem.supply, solution.plan):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_errors_survive_pickling():
    problem = sail_with(impurities=nitrogen(max_concentration=0.3))
    with pytest.raises(InfeasibleError) as caught:
        solve(problem)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), copy.destinations, copy.impurities) == (
        str(caught.value),
        caught.value.destinations,
        ("nitrogen",),
    )
    assert verify(problem, copy).infeasibility_proven
    assert pickle.loads(pickle.dumps(TimeLimitError("late", 1.5))).lower_bound == 1.5
    for kind in (InputError, NumericalError):
        assert isinstance(pickle.loads(pickle.dumps(kind("words"))), fttpi.FttpiError)


def test_an_exact_solve_out_of_time_checks_its_start_in_integers():
    problem = Problem([10**12, 100], [10**12, 100], [[1, 1], [1, 1]])
    with pytest.raises(TimeLimitError):
        solve(problem, exact=True, time_limit=0, start=[[10**12, 0], [0, 0]])
    exact = solve(problem, exact=True, time_limit=0, start=[[10**12, 0], [0, 100]]).exact
    assert (exact.numerators.tolist(), exact.denominator) == ([[10**12, 0], [0, 100]], 1)


def test_an_error_is_not_a_start(sail):
    with pytest.raises(InfeasibleError) as caught:
        solve(sail_with(impurities=nitrogen(max_concentration=0.3)))
    with pytest.raises(InputError, match="start must be"):
        solve(sail, start=caught.value)


def test_figures_beyond_the_floats(sail):
    assert solve(sail, time_limit=10**400).status == "optimal"
    assert solve(Problem([5, 5], [5, 5], [[1, 2], [2, 1]], cost=[[3e307] * 2] * 2)).cost == np.inf
