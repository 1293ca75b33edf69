import pickle
from dataclasses import replace
from datetime import timedelta
from xml.etree import ElementTree

import pytest

from fttpi import Problem, Report, Solution, Stepper, TimeLimitError, remedies, solve, tradeoff, verify

TIMES = [[10, 15], [13, 11]]
DURATIONS = [[timedelta(minutes=each) for each in row] for row in ([100, 140], [130, 110])]
COST = [[4000, 1000], [1000, 4000]]


def week(times=TIMES, standard=None, **rules):
    return Problem({"A": 6, "B": 4}, rules.pop("demand", {"X": 5, "Y": 5}), times, standard, **rules)


def words(view):
    return " ".join(ElementTree.fromstring(view._repr_html_()).itertext())


def reopened(solution):
    return Solution.from_dict(solution.to_dict())


def copies(solution):
    return solution, pickle.loads(pickle.dumps(solution)), replace(solution, pivots=0)


def test_the_default_says_that_cost_only_broke_ties():
    solution = solve(week(cost=COST))
    for each in (*copies(solution), reopened(solution)):
        for shown in (str(each), words(each)):
            assert "Total cost 37,000" in shown
            assert (
                "Cost only broke ties. To spend less, try levels=1, which keeps this bottleneck, or acceptable_ratio."
                in shown
            )


def test_ties_are_not_mentioned_where_cost_had_its_say_or_none():
    problem = week(cost=COST)
    asked = [solve(problem, **options) for options in ({"levels": 1}, {"acceptable_ratio": 20}, {"method": "paper"})]
    for each in (*asked, *tradeoff(problem), solve(week())):
        assert "ties" not in str(each) + str(reopened(each))


@pytest.mark.parametrize("rules", [{}, {"cost": COST}, {"load_size": 1}])
def test_a_missed_acceptable_ratio_leads(rules):
    solution = solve(week(standard=10, **rules), acceptable_ratio=1.2)
    for each in copies(solution):
        for shown in (str(each), words(each)):
            assert shown.startswith("Missed the acceptable ratio of 1.2 (acceptable_ratio): the best possible is 1.5.")
        assert repr(each) == "<Solution: optimal, missed the acceptable ratio 1.2, bottleneck ratio 1.5, flow 1>"
    assert "acceptable ratio" not in str(reopened(solution))


@pytest.mark.parametrize("acceptable", [1.5, 1.4999999999999998, 2, float("inf")])
def test_an_acceptable_ratio_that_is_met_is_not_missed(acceptable):
    assert str(solve(week(standard=10), acceptable_ratio=acceptable)).startswith("Bottleneck ratio 1.5")


def test_a_miss_is_not_called_the_best_possible_when_time_ran_out():
    solution = solve(week(standard=10), acceptable_ratio=1.2, start=[[1, 5], [4, 0]], time_limit=0)
    assert str(solution).splitlines()[0].endswith("the best found is 1.5.")


@pytest.mark.parametrize(
    ("rules", "ending"),
    [
        ({}, "is 15 while shipping the greatest total."),
        ({"priority": [1, 2]}, "is 15 while shipping the greatest total by priority."),
    ],
)
def test_under_a_shortage_the_best_possible_depends_on_the_total(rules, ending):
    solution = solve(week(demand={"X": 5, "Y": 9}, allow_shortfall=True, **rules), acceptable_ratio=11)
    assert str(solution).splitlines()[0].endswith(f"the best possible {ending}")
    assert ending in words(solution)


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"acceptable_ratio": 9}, "try levels=1, which keeps this bottleneck."),
        ({"acceptable_ratio": 9, "keep": [[5, 1], [0, 4]]}, "leave out keep, and try levels=1."),
        ({"acceptable_ratio": 20, "keep": [[5, 1], [0, 4]]}, "leave out keep."),
        ({"keep": [[5, 1], [0, 4]]}, "leave out keep, and try levels=1 or acceptable_ratio."),
    ],
)
def test_acceptable_ratio_is_not_advised_where_it_was_given(options, advice):
    assert f"Cost only broke ties. To spend less, {advice}" in str(solve(week(cost=COST), **options)).splitlines()


def test_a_destination_inside_its_range_is_not_short():
    solution = solve(week(demand={"X": 5, "Y": 8}, min_demand={"Y": 4}))
    assert solution.unmet == {"Y": 3}
    assert "unmet" not in (str(solution) + repr(solution) + words(solution)).lower()
    assert "Room left within range: 3 at Y" in str(solution)


def test_a_shortage_is_told_from_a_range():
    solution = solve(week(demand={"X": 9, "Y": 8}, min_demand={"Y": 4}, allow_unbalanced=True))
    assert str(solution).startswith("Unmet demand: 3 at X\n")
    assert repr(solution).endswith(", 3 unmet>")


def test_a_minimum_does_not_hide_a_shortfall():
    solution = solve(week(demand={"X": 5, "Y": 8}, min_demand={"X": 5, "Y": 4}, allow_shortfall=True))
    assert str(solution).startswith("Unmet demand: 3 at Y\n")


@pytest.mark.parametrize(("times", "worst"), [(TIMES, "15"), (DURATIONS, "2 h 20 min")])
def test_without_a_standard_time_the_bottleneck_is_a_time(times, worst, capsys):
    problem = week(times, cost=COST)
    solution, best = solve(problem, levels=1, progress=True), remedies(problem)
    views = map(words, (solution, problem, best, tradeoff(problem)))
    for shown in (str(solution), repr(solution), str(best), capsys.readouterr().err, *views):
        assert "ratio" not in shown.lower()
        assert worst in shown
        assert "8400" not in shown.replace(",", "")
    assert str(solution).startswith(f"Bottleneck time {worst}, flow 1 ")


def test_durations_against_a_standard_time_give_a_ratio():
    problem = week(DURATIONS, timedelta(minutes=100))
    assert str(solve(problem)).startswith("Bottleneck ratio 1.4,")
    assert "time of A -> Y from 2 h 20 min to 1 h 48 min 20 s: ratio 1.4 falls to 1.1" in str(remedies(problem))


def test_large_amounts_are_grouped():
    problem = Problem([1_200_000], [1_200_000], [[8400]], cost=[[2]])
    assert repr(solve(problem)) == "<Solution: optimal, bottleneck time 8,400, flow 1,200,000>"
    assert "Total cost 2,400,000" in str(solve(problem))
    assert "class flow 1,200,000" in repr(Stepper(problem).tableau)


def test_levels_that_were_not_asked_for_do_not_read_as_a_failure(sail):
    solution = solve(sail, levels=3)
    assert solution.solved_levels == solution.proven_levels == 3
    for each in (solution, reopened(solution)):
        assert "(optimal: the worst 3 levels solved, 1 proven)" in str(each)


def test_no_more_levels_are_solved_than_are_in_use():
    assert "(optimal: 3 of 3 levels solved, 1 proven)" in str(replace(solve(week()), proven_levels=99))


def test_a_report_shows_the_cost():
    report = Report(True, (), ((1.5, 2.0),), False, cost=12_500.0)
    assert str(report).splitlines()[1] == "Total cost 12,500."
    assert "Total cost 12,500. It breaks" in words(replace(report, feasible=False, violations=("a rule",)))
    assert "cost" not in str(replace(report, cost=None))


@pytest.mark.parametrize(
    ("problem", "worst"), [(week(), "time 15"), (week(DURATIONS), "time 2 h 20 min"), (week(standard=10), "ratio 1.5")]
)
def test_a_report_speaks_in_the_problems_measure(problem, worst):
    solution = solve(problem)
    assert str(verify(problem, solution)) == f"Feasible. Bottleneck {worst} with flow 1: proven optimal."
    assert str(verify(problem, solution.plan)) == f"Feasible. Bottleneck {worst} with flow 1: not proven optimal."


@pytest.mark.parametrize(("rules", "method"), [({}, "optimal"), ({"load_size": 1}, "optimal"), ({}, "paper")])
@pytest.mark.parametrize(
    ("times", "standard", "bound"),
    [(TIMES, None, "time is 0"), (DURATIONS, None, "time is 0 s"), (TIMES, 10, "ratio is 0")],
)
def test_a_time_limit_speaks_in_the_problems_measure(times, standard, bound, rules, method):
    with pytest.raises(TimeLimitError, match=rf"on the bottleneck {bound}\. Raise"):
        solve(week(times, standard, **rules), method=method, time_limit=0)


def test_large_numbers_are_grouped_in_violations_and_in_a_problem():
    report = verify(Problem({"A": 1_200_000}, {"X": 1_200_000}, [[1]]), [[1_250_000.5]])
    assert report.violations[0] == "A ships 1,250,000.5, but its supply is 1,200,000"
    assert repr(Problem([1] * 1200, [1200], [[1]] * 1200)).startswith("<Problem: 1,200 sources, ")
    assert repr(Problem([1], [1], [[1]])) == "<Problem: 1 source, 1 destination, impurities []>"
