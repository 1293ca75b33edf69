"""Numbers and durations that come as text, or as a spreadsheet's times of day."""

import csv
import io
import json
from datetime import time, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from cases import COLUMNS, DEMAND, SUPPLY, TIMES, library

from fttpi import Impurity, InputError, Problem, solve, verify

MINUTES = [90, 125, 45, 60]
SECONDS = [[5400, 7500], [2700, 3600]]
SPELLINGS = [
    ["1:30", "2:05", "0:45", "1:00"],
    ["01:30:00", "02:05:00", "00:45:00.000", " 1:00:00 "],
    ["1h30", "2h05", "45min", "1h"],
    ["1 h 30", "2 H 5 min", "45 min", "1 hour"],
    ["1.5h", "2h5m", "2700s", "1:00 h"],
    ["\uff11\uff1a\uff13\uff10", "0 days 02:05:00", "0,75h", "1:00"],
    [time(1, 30), time(2, 5), time(0, 45), time(1)],
    [time(1, 30), "2:05", timedelta(minutes=45), "1h00"],
]


def read(routes, **options):
    return Problem.from_routes(routes, SUPPLY, DEMAND, **options)


def rows_of(columns):
    return [dict(zip(columns, cells)) for cells in zip(*columns.values())]


WIDE = {
    "lists": lambda cells: [cells[:2], cells[2:]],
    "array": lambda cells: np.array(cells).reshape(2, 2),
    "pairs": lambda cells: dict(zip(zip(COLUMNS["source"], COLUMNS["destination"]), cells)),
    "frame": lambda cells: pd.DataFrame([cells[2:], cells[:2]], ["B", "A"], ["X", "Y"]),
}


@pytest.mark.parametrize("cells", SPELLINGS)
@pytest.mark.parametrize("form", [dict, pd.DataFrame, rows_of])
def test_durations_in_a_long_table(form, cells):
    problem = read(form(COLUMNS | {"actual_time": cells}), standard_time="0:30")
    assert (problem.actual_time.tolist(), problem.standard_time[0, 0]) == (SECONDS, 1800)


@pytest.mark.parametrize("cells", SPELLINGS)
@pytest.mark.parametrize("form", WIDE)
def test_durations_in_a_wide_table(form, cells):
    table = WIDE[form](cells)
    before = repr(table)
    problem = Problem(SUPPLY, DEMAND, table, time(0, 30))
    assert problem == Problem(SUPPLY, DEMAND, WIDE[form]([timedelta(minutes=each) for each in MINUTES]), "0:30")
    assert (problem.actual_time.tolist(), repr(table)) == (SECONDS, before)


@pytest.mark.parametrize(("name", "frame"), [("polars", "DataFrame"), ("pyarrow", "table")])
def test_columns_of_times_of_day(name, frame):
    build = getattr(library(name), frame)
    assert read(build(COLUMNS | {"actual_time": SPELLINGS[6]})).actual_time.tolist() == SECONDS
    with pytest.raises(InputError, match="row 2: actual_time is blank"):
        read(build(COLUMNS | {"actual_time": [time(1), None, time(1), time(1)]}))


def test_a_workbooks_times(tmp_path):
    book = library("openpyxl").Workbook()
    for row in [list(COLUMNS), *zip(COLUMNS["source"], COLUMNS["destination"], SPELLINGS[6])]:
        book.active.append(row)
    book.save(tmp_path / "routes.xlsx")
    assert read(pd.read_excel(tmp_path / "routes.xlsx")).actual_time.tolist() == SECONDS


def test_more_than_a_day():
    problem = Problem(SUPPLY, DEMAND, [["26:30", "1 day, 2:30:00"], ["1d 2h 30m", "1.1h"]])
    assert problem.actual_time.tolist() == [[95400, 95400], [95400, 3960]]


def test_zero_and_a_closed_route_need_no_unit():
    cells, seconds = ["1:30", "inf", "0", "1:00"], [[5400, np.inf], [0, 3600]]
    assert read(COLUMNS | {"actual_time": cells}).actual_time.tolist() == seconds
    assert Problem(SUPPLY, DEMAND, [["1:30", None], [0, "1:00"]]).actual_time.tolist() == seconds


@pytest.mark.parametrize("duration", ["1:30", time(1, 30)])
@pytest.mark.parametrize("number", [45, "45", "1,5"])
def test_durations_do_not_mix_with_plain_numbers(duration, number):
    cells = [duration, duration, number, duration]
    with pytest.raises(InputError, match="mixes .*plain number"):
        read(COLUMNS | {"actual_time": cells})
    with pytest.raises(InputError, match="mixes .*plain number"):
        Problem(SUPPLY, DEMAND, [cells[:2], cells[2:]])


def test_the_row_of_a_plain_number_among_durations():
    with pytest.raises(InputError, match="row 3: actual_time mixes .* the plain number '45'.*1:30 is 90 minutes"):
        read(COLUMNS | {"actual_time": ["1:30", "1:30", "45", "1:30"]})


def test_both_times_are_durations_or_neither():
    with pytest.raises(InputError, match="actual_time holds durations.*1:30 is 90 minutes"):
        read(COLUMNS | {"actual_time": SPELLINGS[0], "standard_time": [60] * 4})
    with pytest.raises(InputError, match="standard_time holds durations"):
        Problem(SUPPLY, DEMAND, TIMES, "1:30")


@pytest.mark.parametrize("cell", ["1:75", "1:5", "1h5", "-1:30", "1:30 PM", "1899-12-30 01:30:00"])
def test_a_time_that_is_no_duration(cell):
    with pytest.raises(InputError, match="row 2: actual_time .*Write a duration in hours and minutes"):
        read(COLUMNS | {"actual_time": ["1:30", cell, "1:30", "1:30"]})
    with pytest.raises(InputError, match=f"destination 'Y' is '{cell}'"):
        Problem(SUPPLY, DEMAND, [["1:30", cell], ["1:30", "1:30"]])


def test_only_a_time_is_a_duration():
    with pytest.raises(InputError, match="cost is '1:30'.*Only a time"):
        read(COLUMNS | {"cost": ["1:30"] * 4})
    with pytest.raises(InputError, match="capacity holds durations"):
        Problem(SUPPLY, DEMAND, TIMES, capacity=time(1, 30))
    with pytest.raises(InputError, match="standard_time is datetime.time"):
        Problem(SUPPLY, DEMAND, TIMES, time(1, 30, tzinfo=timezone.utc))


@pytest.mark.parametrize("names", [["10:30", "11:30"], ["1 000", "2 000"], [7, 8]])
def test_names_in_a_first_column_stay_as_they_are(names):
    polars, supply = library("polars"), dict(zip(names, [6, 4]))
    plain = polars.DataFrame({"source": names[::-1], "X": [13, 10], "Y": [11, 15]})
    typed = polars.DataFrame({"source": names[::-1], "X": ["0:45", "1:30"], "Y": ["1:00", "2:05"]})
    assert Problem(supply, DEMAND, plain).actual_time.tolist() == TIMES
    assert Problem(supply, DEMAND, typed).actual_time.tolist() == SECONDS


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("5,58", 5.58),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234", 1234),
        ("1'234.5", 1234.5),
        ("1,234,567", 1234567),
        ("\uff13\uff0e\uff16", 3.6),
        ("1.500", 1.5),
        ("1/4", 0.25),
    ],
)
def test_problem_reads_the_numbers_that_from_routes_does(text, value):
    options = {"capacity": text, "impurities": [Impurity("ash", [text, 0], max_load={"X": text, "Y": None})]}
    problem = Problem(SUPPLY, DEMAND, [[text, 1], [1, 1]], **options)
    assert problem == read(COLUMNS | {"actual_time": [text, 1, 1, 1]}, **options)
    assert problem.actual_time[0, 0] == problem.capacity[1, 1] == problem.impurities[0].max_load[0] == value
    assert Problem.from_dict(json.loads(json.dumps(problem.to_dict()))) == problem


def test_problem_refuses_an_ambiguous_number():
    with pytest.raises(InputError, match="supply for source 0 is '1,500', which is ambiguous.*without a thousands"):
        Problem(["1,500"], [1500], [[1]])
    with pytest.raises(InputError, match="capacity is '1.500', which is ambiguous: it could be 1500 or 1.500"):
        Problem([1], [1], [["2,5"]], capacity="1.500")


@pytest.mark.parametrize("junk", ["1,500", "-", "n/a"])
def test_text_on_a_closed_route_is_still_ignored(junk):
    assert solve(Problem(SUPPLY, DEMAND, [[1, 1], [None, 1]], cost=[["1,5", "2"], [junk, "3"]])).cost == 21.5


def semicolons(columns):
    lines = [list(columns), *zip(*columns.values())]
    return csv.DictReader(io.StringIO("\n".join(";".join(map(str, line)) for line in lines)), delimiter=";")


def test_a_point_before_three_digits_in_a_file_of_semicolons():
    table = COLUMNS | {"capacity": ["1.500", "", "", ""]}
    with pytest.raises(InputError, match=r"line 2\): capacity is '1.500', which is ambiguous"):
        read(semicolons(table))
    assert read(semicolons(table), decimal=",").capacity[0, 0] == 1500
    assert read(semicolons(table), decimal=".").capacity[0, 0] == 1.5
    assert read(semicolons(table | {"cost": ["0.125", 1, 1, 1]})).capacity[0, 0] == 1.5
    assert read(rows_of(table)).capacity[0, 0] == 1.5
    with pytest.raises(InputError, match="amount is '5.000', which is ambiguous"):
        verify(read(COLUMNS), semicolons({"source": ["A"], "destination": ["X"], "amount": ["5.000"]}))
