"""A tableau under titles, and with merged bands above it and beside it."""

import csv
import datetime
import io

import pandas as pd
import pytest
from cases import library

from fttpi import Impurity, InputError, Problem

DAY = datetime.date(2026, 3, 1)
TITLES = {
    "none": [],
    "centred": [[None, None, "Hours by road"]],
    "merged over the times": [[None, "Hours by road"]],
    "with the word supply": [[None, "Supply and demand"], []],
    "date in its cell": [["1 March 2026: hours by road"]],
    "date as text": [["Hours by road", None, None, "01.03.2026"]],
    "date cell": [["Hours by road", None, None, None, DAY]],
    "date beyond the table": [[None, "Hours by road", None, None, None, None, None, DAY]],
    "week number": [["Hours by road", None, None, "Week", 12]],
    "several lines": [[], [None, "Acme Ltd"], ["Date:", DAY], ["Source: dispatch", None, "Draft"], [], []],
}
PLAIN = [[None, "X", "Y", "Z", "Supply"], ["A", 10, 15, None, 6], ["B", 13, 11, 9.5, 4], ["Demand", 5, 3, 2, 10]]
EXPECTED = Problem({"A": 6, "B": 4}, {"X": 5, "Y": 3, "Z": 2}, [[10, 15, None], [13, 11, 9.5]])

# Each has its rows, and its merged cells as (first row, first column, last row, last column).
LAYOUTS = {
    "plain": (PLAIN, []),
    "band": ([[None, "Destination"], *PLAIN], [(0, 1, 0, 3)]),
    "band and tall labels": (
        [["Plant", "Warehouse", None, None, "Supply"], [None, "X", "Y", "Z"], *PLAIN[1:]],
        [(0, 0, 1, 0), (0, 1, 0, 3), (0, 4, 1, 4)],
    ),
    "side band": ([[band, *row] for band, row in zip([None, "Source", None, None], PLAIN)], [(1, 0, 2, 0)]),
    "both bands": (
        [
            [None, None, "Destination", None, None, "Supply"],
            [None, None, "X", "Y", "Z"],
            ["Source", *PLAIN[1]],
            [None, *PLAIN[2]],
            ["Demand", None, *PLAIN[3][1:]],
        ],
        [(0, 2, 0, 4), (0, 5, 1, 5), (2, 0, 3, 0), (4, 0, 4, 1)],
    ),
}


def workbook(rows, merged=(), rows_above=0):
    book = library("openpyxl").Workbook()
    for row in rows:
        book.active.append(row)
    for top, left, bottom, right in merged:
        book.active.merge_cells(None, rows_above + top + 1, left + 1, rows_above + bottom + 1, right + 1)
    book.save(file := io.BytesIO())
    return file.getvalue()


def as_csv(rows, is_padded=True):
    """Excel pads every line to one length, and people do not."""
    width = max(map(len, rows)) if is_padded else 0
    csv.writer(file := io.StringIO()).writerows([*row, *[None] * (width - len(row))] for row in rows)
    return file.getvalue()


def polars_excel(book, **options):
    library("fastexcel")
    return library("polars").read_excel(book, **options)


PANDAS_OPTIONS = [
    {},
    {"header": None},
    {"index_col": 0},
    {"header": None, "index_col": 0},
    {"header": [0, 1]},
    {"header": [0, 1], "index_col": 0},
]
READERS = {
    "reader": lambda book, text: csv.reader(io.StringIO(text)),
    "dict reader": lambda book, text: csv.DictReader(io.StringIO(text)),
    "openpyxl": lambda book, text: library("openpyxl").load_workbook(io.BytesIO(book)).active.values,
    "polars excel": lambda book, text: polars_excel(book),
    "polars excel no header": lambda book, text: polars_excel(book, has_header=False),
    "polars csv": lambda book, text: library("polars").read_csv(text.encode()),
    "polars csv no header": lambda book, text: library("polars").read_csv(text.encode(), has_header=False),
    "pyarrow csv": lambda book, text: library("pyarrow.csv").read_csv(io.BytesIO(text.encode())),
}
for each in PANDAS_OPTIONS:
    READERS[f"pandas excel {each}"] = lambda book, text, each=each: pd.read_excel(io.BytesIO(book), **each)
    READERS[f"pandas csv {each}"] = lambda book, text, each=each: pd.read_csv(io.StringIO(text), **each)


def read_in_every_way(rows, merged=(), rows_above=0, has_two_top_rows=True):
    book, text = workbook(rows, merged, rows_above), as_csv(rows)
    for name, reader in READERS.items():
        if has_two_top_rows or "[0, 1]" not in name:
            yield name, reader(book, text)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("title", TITLES)
def test_titles_and_bands_leave_the_problem_as_it_is(title, layout):
    rows, merged = LAYOUTS[layout]
    rows = TITLES[title] + rows
    for name, table in read_in_every_way(rows, merged, len(TITLES[title]), len(rows) > len(PLAIN)):
        assert Problem.from_tableau(table) == EXPECTED, name


@pytest.mark.parametrize("title", ["centred", "date in its cell", "date as text", "date cell"])
@pytest.mark.parametrize("reader", [csv.reader, csv.DictReader, pd.read_csv])
def test_a_title_line_that_is_shorter_than_the_others(reader, title):
    assert Problem.from_tableau(reader(io.StringIO(as_csv(TITLES[title] + PLAIN, is_padded=False)))) == EXPECTED


def test_both_bands_as_levels_of_a_frame():
    book = workbook(*LAYOUTS["both bands"])
    assert Problem.from_tableau(pd.read_excel(io.BytesIO(book), header=[0, 1], index_col=[0, 1])) == EXPECTED


def test_numbered_sites_between_bands():
    rows = [
        [None, None, "Destination", None, "Supply"],
        [None, None, 1, 2],
        ["Source", 1, 10, 15, 6],
        [None, 2, 13, 11, 4],
        ["Demand", None, 5, 5],
    ]
    for name, table in read_in_every_way(rows):
        found = Problem.from_tableau(table)
        assert found.actual_time.tolist() == [[10, 15], [13, 11]], name
        assert [str(site) for site in found.sources + found.destinations] == ["1", "2", "1", "2"], name


@pytest.mark.parametrize(
    "top", [[[None, "Hours by road"]], [["Hours", "Date:", DAY]], [["Source", "Destination", None, "Supply"]]], ids=str
)
@pytest.mark.parametrize("width", [1, 2])
def test_a_title_can_fill_the_columns_of_a_narrow_table(top, width):
    rows = [[None, *"XY"[:width], "Supply"], ["A", *[7] * width, 6], ["Demand", *[6 // width] * width]]
    top = [row[: 1 + width] + row[3:] for row in top]
    for name, table in read_in_every_way(top + rows):
        assert Problem.from_tableau(table) == Problem.from_tableau(rows), name


@pytest.mark.parametrize("limits", [[], [["Max ash", 3, 3, 3]]])
def test_a_column_of_contents_keeps_its_tall_label(limits):
    rows = [[None, "Destination", None, None, "Supply", "Ash"], [None, "X", "Y", "Z"], [*PLAIN[1], 1], [*PLAIN[2], 2]]
    ash = Impurity("ash", "Ash", max_concentration="Max ash" if limits else 3)
    for name, table in read_in_every_way([*rows, PLAIN[3], *limits], [(0, 1, 0, 3), (0, 4, 1, 4), (0, 5, 1, 5)]):
        found = Problem.from_tableau(table, impurities=[ash])
        assert found.replace(impurities=[]) == EXPECTED, name
        assert found.impurities[0].content.tolist() == [1, 2], name


def test_destinations_may_be_dates():
    days = [DAY, datetime.date(2026, 4, 1), datetime.date(2026, 5, 1)]
    rows = [["Plan", None, DAY], [None, *days, "Supply"], *PLAIN[1:]]
    assert Problem.from_tableau(rows).destinations == tuple(days)


def test_a_title_above_a_table_without_a_header():
    rows = [[None, None, "Hours by road", None, DAY], ["Idle", None, None, None, 0], *PLAIN[1:]]
    assert Problem.from_tableau(rows).sources == ("Idle", "A", "B")


def test_a_source_that_is_called_source_is_no_band():
    rows = [PLAIN[0], ["Source", "M", 15, 1, 6], ["B", None, 11, 9.5, 4], [None, 5, 3, 2]]
    found = Problem.from_tableau(rows)
    assert (found.sources, found.destinations) == (("Source", "B"), ("X", "Y", "Z"))


def test_a_header_of_one_name_is_no_title():
    assert Problem.from_tableau([[None, "Leeds", None], ["A", "-", 6], ["Demand", 6]]).destinations == ("Leeds",)


@pytest.mark.parametrize("regions", ["NNS", "NNN"])
def test_levels_that_group_the_sites_stay_in_their_names(regions):
    columns = pd.MultiIndex.from_tuples([*zip(regions, "XYZ"), ("Supply", "")])
    index = pd.MultiIndex.from_tuples([*zip(regions[1:], "AB"), ("Demand", "")])
    found = Problem.from_tableau(pd.DataFrame([row[1:] for row in PLAIN[1:]], index, columns))
    assert (found.sources, found.destinations) == (tuple(index[:-1]), tuple(columns[:-1]))


TOTALS = [[None, "X", "Y", "Z", "Total"], *PLAIN[1:3], ["Total", 5, 3, 2, 10]]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([PLAIN[0], [None, "LS1", "YO1", "HU1"], *PLAIN[1:]], "two rows that could name the destinations"),
        ([PLAIN[0], [None, "h", "h", "h", "t"], *PLAIN[1:]], "a row below its header.*'h'"),
        ([[None, None, "Hours"], [None, "X", None, "Z", "Supply"], *PLAIN[1:]], "blank label.*'X', None, 'Z'"),
        ([[None, None, "Hours"], PLAIN[0], ["A", 10, 15, 12, None], *PLAIN[2:]], "no supply for the row 'A'"),
        ([[None, "Hours", "Draft"], *PLAIN[1:]], "If that row is a title"),
        ([[None, "Source"], *TOTALS], "band 'Source' above its columns.*Transpose"),
        ([[band, *row] for band, row in zip([None, "To", None, None], TOTALS)], "band 'To' beside its rows"),
    ],
)
def test_a_heading_that_could_be_misread_is_refused(rows, words):
    for _, table in read_in_every_way(rows, has_two_top_rows=False):
        with pytest.raises(InputError, match=words):
            Problem.from_tableau(table, allow_unbalanced=True)


@pytest.mark.parametrize("is_padded", [True, False])
@pytest.mark.parametrize("title", ["centred", "date in its cell", "date as text", "date cell"])
def test_dicts_that_were_keyed_by_a_title_have_lost_cells(title, is_padded):
    dicts = list(csv.DictReader(io.StringIO(as_csv(TITLES[title] + PLAIN, is_padded))))
    with pytest.raises(InputError, match="title.*csv.reader"):
        Problem.from_tableau(dicts, allow_unbalanced=True)


@pytest.mark.parametrize("titles", [[], [["Plan for May", "", "", "", ""]]])
def test_a_header_of_dates_may_leave_the_supply_unlabelled_before_a_column_of_contents(titles):
    days = (datetime.date(2026, 5, 4), datetime.date(2026, 5, 5))
    rows = [*titles, ["", *days, "", "ash"], ["A", 1, 2, 5, 0.1], ["B", 4, 3, 6, 0.2], ["Demand", 4, 7, 11, ""]]
    problem = Problem.from_tableau(rows, impurities=[Impurity("ash", "ash", max_concentration=1)])
    assert problem.destinations == days
    assert problem.supply.tolist() == [5, 6]
    assert problem.impurities[0].content.tolist() == [0.1, 0.2]
