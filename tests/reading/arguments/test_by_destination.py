from datetime import timedelta

import pandas as pd
import pytest

from fttpi import InputError, Problem, solve

SUPPLY, DEMAND, TIMES = {"A": 6, "B": 4}, {"X": 5, "Y": 5}, [[10, 15], [13, 11]]
MODES = {"source": list("AAABB"), "destination": list("XXYXY"), "mode": ["rail", "road", "rail", "rail", "rail"]}
MODES |= {"actual_time": [10, 12, 15, 13, 11]}


def problem(**options):
    return Problem(SUPPLY, DEMAND, TIMES, **options)


def column(found, key):
    return [row[key] for row in found.to_dict(2)["routes"]]


@pytest.mark.parametrize("form", [dict, pd.Series, lambda values: pd.Series(values).to_frame("hours")])
@pytest.mark.parametrize("key", ["standard_time", "load_size"])
def test_a_value_holds_on_every_route_into_its_destination(key, form):
    given, expected = {key: form({"Y": 2, "X": 1})}, problem(**{key: [[1, 2], [1, 2]]})
    assert problem(**given) == expected
    assert problem().replace(**given) == expected
    with_modes = Problem.from_routes(MODES, SUPPLY, DEMAND, **given)
    assert column(with_modes, key) == [1, 1, 2, 1, 2]
    assert Problem.from_routes(MODES, SUPPLY, DEMAND).replace(**given) == with_modes


def test_durations():
    hours = [[timedelta(hours=each) for each in row] for row in TIMES]
    found = Problem(SUPPLY, DEMAND, hours, {"X": timedelta(hours=10), "Y": timedelta(hours=12)})
    assert solve(found).bottleneck_ratio == 1.25
    assert found.replace(standard_time={"Y": timedelta(hours=1)}).standard_time[0].tolist() == [36000, 3600]


def test_a_destination_that_is_left_out():
    assert column(problem(load_size={"X": 5}), "load_size") == [5, None, 5, None]
    assert column(problem(load_size={"X": 5, "Y": None}), "load_size") == [5, None, 5, None]
    assert column(problem(standard_time=7).replace(standard_time={"Y": 2}), "standard_time") == [7, 2, 7, 2]
    assert column(problem(load_size=1).replace(load_size={"Y": None}), "load_size") == [1, None, 1, None]
    with pytest.raises(InputError, match="standard_time for .* destination 'Y' is .*missing"):
        problem(standard_time={"X": 5})


@pytest.mark.parametrize("times", [{("B", "X"): 13}, TIMES])
def test_it_covers_a_route_that_the_same_change_opens(times):
    sparse = Problem(SUPPLY, DEMAND, {"A": {"X": 10, "Y": 15}, "B": {"Y": 11}})
    assert column(sparse.replace(actual_time=times, load_size={"X": 5}), "load_size") == [5, None, 5, None]


def test_destinations_that_are_tuples():
    found = Problem(SUPPLY, {("X", 1): 5, ("X", 2): 5}, TIMES, {("X", 2): 3, ("X", 1): 4})
    assert found.standard_time.tolist() == [[4, 3], [4, 3]]


@pytest.mark.parametrize("key", ["standard_time", "load_size"])
def test_labels_of_both_sides_are_refused(key):
    shared, numbered = Problem(SUPPLY, {"B": 5, "A": 5}, TIMES), Problem([6, 4], [5, 5], TIMES)
    for call in (
        lambda: Problem(SUPPLY, {"B": 5, "A": 5}, TIMES, **{key: {"A": 1, "B": 2}}),
        lambda: shared.replace(**{key: {"A": 1}}),
        lambda: numbered.replace(**{key: pd.Series([1, 2])}),
    ):
        with pytest.raises(InputError, match="could be sources or destinations"):
            call()
    assert column(Problem(SUPPLY, {"B": 5, "C": 5}, TIMES, **{key: {"B": 1, "C": 2}}), key) == [1, 2, 1, 2]


@pytest.mark.parametrize(
    ("given", "words"),
    [({"A": 1, "B": 2}, "'A', which is a source"), ({"X": 1, "y": 2}, "Did you mean 'Y'"), ({"X": 1, "Y": -2}, "-2")],
)
def test_bad_labels_and_values(given, words):
    with pytest.raises(InputError, match=words):
        problem(standard_time=given)
    with pytest.raises(InputError, match=words):
        problem().replace(load_size=given)
