"""A long table whose header was taken from a title above it."""

import csv
import datetime
import io
import re

import pandas as pd
import pytest
from cases import COLUMNS, DEMAND, SUPPLY, TIMES, library

from fttpi import InputError, Problem

BODY = pd.DataFrame(COLUMNS).to_csv(index=False)
TITLES = {
    "at the left": [["Lanes"]],
    "centred": [[None, "Lanes"], []],
    "with a date": [[], ["Lanes", None, datetime.date(2026, 3, 1)], ["Source: dispatch"], []],
}


def workbook(path, title):
    book = library("openpyxl").Workbook()
    for row in (*title, list(COLUMNS), *zip(*COLUMNS.values())):
        book.active.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("options", [{}, {"header": None}, {"index_col": 0}], ids=str)
@pytest.mark.parametrize("title", TITLES)
def test_the_advice_for_pandas_works(tmp_path, title, options):
    path = workbook(tmp_path / "routes.xlsx", TITLES[title])
    with pytest.raises(InputError, match="routes has a title") as caught:
        Problem.from_routes(pd.read_excel(path, **options), SUPPLY, DEMAND)
    header = int(re.search(r"header=(\d+)", str(caught.value))[1])
    assert Problem.from_routes(pd.read_excel(path, header=header), SUPPLY, DEMAND).actual_time.tolist() == TIMES


@pytest.mark.parametrize("title", TITLES)
def test_a_title_through_polars(tmp_path, title):
    library("fastexcel")
    routes = library("polars").read_excel(workbook(tmp_path / "routes.xlsx", TITLES[title]))
    with pytest.raises(InputError, match="routes has a title"):
        Problem.from_routes(routes, SUPPLY, DEMAND)


READERS = {
    "pandas": pd.read_csv,
    "dict reader": csv.DictReader,
    "dicts": lambda file: list(csv.DictReader(file)),
}


@pytest.mark.parametrize("columns", [None, {"actual_time": "actual_time"}])
@pytest.mark.parametrize("title", ["Lanes\n", "Lanes,,\n", "Lanes,2026-03-01\n\n"])
@pytest.mark.parametrize("reader", READERS)
def test_a_title_in_a_csv_file(reader, title, columns):
    with pytest.raises(InputError, match="routes has a title .*'(Lanes|2026-03-01)'"):
        Problem.from_routes(READERS[reader](io.StringIO(title + BODY)), SUPPLY, DEMAND, columns=columns)


def test_a_header_that_was_read_as_a_row_is_no_title():
    with pytest.raises(InputError, match="names of its columns in row 1"):
        Problem.from_routes(pd.read_csv(io.StringIO(BODY), header=None), SUPPLY, DEMAND)
