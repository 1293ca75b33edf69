"""Durations in real workbooks, as pandas and polars read them."""

import datetime

import numpy as np
import pandas as pd
import pytest
from cases import COLUMNS, DEMAND, SUPPLY, library

from fttpi import InputError, Problem

HOURS = {
    "short": [1.5, 0, 1 / 3, 23.75],
    "mixed": [1.5, 24, 26.25, 58 * 24 + 1],
    "long": [25, 30, 47.5, 49],
    "whole days": [24, 48, 72, 24],
}


def hours(count):
    return datetime.timedelta(hours=count)


@pytest.fixture
def read(tmp_path):
    def saved_and_read(rows, reader, number_format="h:mm", from_1904=False):
        openpyxl = library("openpyxl")
        if reader == "polars":
            library("fastexcel")
        book = openpyxl.Workbook()
        if from_1904:
            book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
        for row in rows:
            book.active.append(row)
        for cell in (cell for row in book.active for cell in row if isinstance(cell.value, datetime.timedelta)):
            cell.value, cell.number_format = cell.value / hours(24), number_format
        book.save(tmp_path / "book.xlsx")
        return library(reader).read_excel(tmp_path / "book.xlsx")

    return saved_and_read


def routes(**columns):
    table = COLUMNS | columns
    return [list(table), *zip(*table.values())]


def seconds(counts):
    return [hours(count).total_seconds() for count in counts]


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize("number_format", ["h:mm", "[h]:mm"])
@pytest.mark.parametrize("reader", ["pandas", "polars"])
@pytest.mark.parametrize("times", HOURS)
def test_routes_and_wide_tables(read, times, reader, number_format, from_1904):
    cells = list(map(hours, HOURS[times]))
    long = read(routes(actual_time=cells, standard_time=[hours(24)] * 4), reader, number_format, from_1904)
    problem = Problem.from_routes(long, SUPPLY, DEMAND)
    assert problem.actual_time.ravel().tolist() == seconds(HOURS[times])
    assert (problem.standard_time == 86_400).all()
    wide = read([["source", "X", "Y"], ["A", *cells[:2]], ["B", *cells[2:]]], reader, number_format, from_1904)
    wide = wide.set_index("source") if reader == "pandas" else wide
    assert Problem(SUPPLY, DEMAND, wide, [[hours(24)] * 2] * 2) == problem == problem.replace(actual_time=wide)


@pytest.mark.parametrize("reader", ["pandas", "polars"])
@pytest.mark.parametrize("closed", ["-", None, "inf"])
def test_a_tableau(read, reader, closed):
    rows = [[None, "X", "Y", "Supply"], ["A", hours(1.5), hours(26.25), 6], ["B", closed, hours(30), 4]]
    problem = Problem.from_tableau(read([*rows, ["Demand", 5, 5, 10]], reader))
    assert problem.actual_time.tolist() == [seconds([1.5, 26.25]), [np.inf, 30 * 3600]]


@pytest.mark.parametrize("reader", ["pandas", "polars"])
@pytest.mark.parametrize(
    ("cell", "words"),
    [
        (None, "row 2.*actual_time is blank"),
        (90, "actual_time.* mixes .*plain number"),
        (datetime.datetime(2026, 3, 1, 1, 30), "row 2.*2026"),
        (hours(60 * 24 + 1), "row 2.*1900"),
    ],
    ids=str,
)
def test_a_cell_that_is_no_duration(read, reader, cell, words):
    table = read(routes(actual_time=[hours(1.5), cell, hours(26), hours(2)]), reader)
    with pytest.raises(InputError, match=words):
        Problem.from_routes(table, SUPPLY, DEMAND)


@pytest.mark.parametrize("reader", ["pandas", "polars"])
def test_calendar_dates_and_dated_costs_are_refused(read, reader):
    with pytest.raises(InputError, match="actual_time .*2026"):
        Problem.from_routes(read(routes(actual_time=[datetime.datetime(2026, 3, 1, 8)] * 4), reader), SUPPLY, DEMAND)
    with pytest.raises(InputError, match="cost .*1900"):
        Problem.from_routes(read(routes(cost=[hours(50)] * 4), reader), SUPPLY, DEMAND)


@pytest.mark.parametrize("form", [pd.Series, list, lambda times: times.astype(str)], ids=["series", "list", "text"])
def test_times_that_were_parsed_as_dates_gain_no_day(form):
    parsed = form(pd.to_datetime(["1:30", "2:00", "0:45", "3:10"], format="%H:%M"))
    for build in (
        lambda: Problem.from_routes(COLUMNS | {"actual_time": parsed}, SUPPLY, DEMAND),
        lambda: Problem([4], [1] * 4, [parsed]),
        lambda: Problem([4], [1] * 4, [[hours(1)] * 4]).replace(actual_time={(0, 0): parsed[0]}),
    ):
        with pytest.raises(InputError, match="actual_time holds dates on 1900-01-01, which is ambiguous"):
            build()


def test_polars_shows_that_a_second_day_came_from_a_spreadsheet(read):
    table = read(routes(actual_time=list(map(hours, [25, 26, 27, 47]))), "polars")
    assert Problem.from_routes(table, SUPPLY, DEMAND).actual_time.ravel().tolist() == seconds([25, 26, 27, 47])
