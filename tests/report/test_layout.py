import math

import pytest

from fttpi.report.layout import column, duration, duration_column, number


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (999, "999"),
        (45_000, "45,000"),
        (-1234.5, "-1,234.5"),
        (999_999.7, "1,000,000"),
        (123_456_789.4, "123,456,789"),
        (0.00012345, "0.00012345"),
        (1e308, "1e+308"),
    ],
)
def test_thousands_are_grouped(value, text):
    assert number(value) == text


def test_thousands_are_grouped_in_a_column():
    assert column([12_500.5, 3]) == ["12,500.5", "3.0"]


@pytest.mark.parametrize(
    ("seconds", "text"),
    [
        (0, "0 s"),
        (0.25, "0.25 s"),
        (61.5, "1 min 1.5 s"),
        (3599.9999999, "1 h"),
        (8400, "2 h 20 min"),
        (93_605, "1 d 2 h 5 s"),
        (86_400_000, "1,000 d"),
        (1e300, "1e+300 s"),
        (math.inf, "inf s"),
    ],
)
def test_durations(seconds, text):
    assert duration(seconds) == text


def test_a_column_of_durations_ends_in_one_unit():
    assert duration_column([7200, 6300, 300, 0]) == ["2 h 00 min", "1 h 45 min", "5 min", "0 min"]
    assert duration_column([7200, 0.5]) == ["2 h", "0.5 s"]
