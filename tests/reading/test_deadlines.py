"""`acceptable_ratio` given as a time."""

from datetime import time, timedelta

import numpy as np
import pandas as pd
import pytest
from cases import library

from fttpi import InputError, Problem, solve

MINUTES = np.array([[100, 140], [130, 110]])
DURATIONS = MINUTES.astype("timedelta64[m]")


def pair(times, standard=None):
    return Problem([1, 1], [1, 1], times, standard, cost=[[5, 1], [1, 5]])


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    "minutes", [lambda n: timedelta(minutes=n), lambda n: np.timedelta64(n, "m"), lambda n: pd.Timedelta(minutes=n)]
)
def test_a_duration_is_a_deadline(minutes, exact):
    assert [solve(pair(DURATIONS), acceptable_ratio=minutes(n), exact=exact).cost for n in (139, 140)] == [10, 2]


@pytest.mark.parametrize(
    ("early", "enough"), [("2:19", "2:20"), ("2 h", "2h20"), (time(2, 19), time(2, 20)), ("8399", "8400")]
)
def test_a_deadline_may_be_typed_as_the_times_are(early, enough):
    problem = pair([["1:40", "2:20"], ["2:10", "1:50"]])
    assert [solve(problem, acceptable_ratio=each).cost for each in (early, enough)] == [10, 2]


def test_a_plain_number_is_still_seconds():
    assert [solve(pair(DURATIONS), acceptable_ratio=seconds).cost for seconds in (8399, 8400)] == [10, 2]


def test_a_missed_deadline_is_printed_as_a_duration():
    text = str(solve(pair(DURATIONS), acceptable_ratio=timedelta(hours=1.5)))
    assert text.startswith(
        "Missed the acceptable time of 1 h 30 min (acceptable_ratio): the best possible is 1 h 50 min."
    )


@pytest.mark.parametrize(
    ("problem", "deadline", "words"),
    [
        (pair(MINUTES), timedelta(hours=2), "is a duration, but the problem's times are plain numbers"),
        (pair(DURATIONS, timedelta(hours=1)), timedelta(hours=2), "is a duration, but the problem has standard times"),
        (pair(DURATIONS), timedelta(hours=-2), "a time of zero or more"),
        (pair(DURATIONS), np.timedelta64("NaT"), "a time of zero or more"),
        (pair(DURATIONS), np.timedelta64(1, "M"), "no fixed length"),
        (pair(DURATIONS), [timedelta(hours=2)], "a time of zero or more"),
        (pair(DURATIONS), DURATIONS, "a time of zero or more"),
    ],
)
def test_a_duration_is_refused_elsewhere(problem, deadline, words):
    with pytest.raises(InputError, match=words):
        solve(problem, acceptable_ratio=deadline)


def test_a_quantity_must_be_in_the_unit_of_the_times():
    units = library("pint").UnitRegistry()
    problem = pair(MINUTES * units.minute)
    assert solve(problem, acceptable_ratio=140 * units.minute).cost == 2
    for deadline in (3 * units.hour, timedelta(hours=3)):
        with pytest.raises(InputError, match="the problem's times are in minute"):
            solve(problem, acceptable_ratio=deadline)
