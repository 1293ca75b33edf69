import csv
import datetime
import io
import sqlite3

import numpy as np
import pandas as pd
import pytest
from cases import SAIL, library

from fttpi import Impurity, InputError, Problem, solve

TEXT = ",X,Y,Z,Supply\nA,10,15,,6\nB,13,11,9.5,4\nDemand,5,3,2,10\n"
TIMES = [[10, 15, None], [13, 11, 9.5]]
EXPECTED = Problem({"A": 6, "B": 4}, {"X": 5, "Y": 3, "Z": 2}, TIMES)


def rows(text=TEXT):
    return list(csv.reader(io.StringIO(text)))


def frame(text=TEXT, **options):
    return pd.read_csv(io.StringIO(text), **options)


def excel(text, **options):
    library("openpyxl")
    frame(text, index_col=0).to_excel(file := io.BytesIO())
    return pd.read_excel(file, **options)


def worksheet(text):
    openpyxl = library("openpyxl")
    frame(text, index_col=0).to_excel(file := io.BytesIO(), startrow=2, startcol=1)
    return openpyxl.load_workbook(file).active.values


FORMS = {
    "reader": lambda text: csv.reader(io.StringIO(text)),
    "dict reader": lambda text: csv.DictReader(io.StringIO(text)),
    "array": lambda text: np.array(rows(text)),
    "pandas": frame,
    "pandas index": lambda text: frame(text, index_col=0),
    "pandas no header": lambda text: frame(text, header=None),
    "pandas nullable": lambda text: frame(text, index_col=0).convert_dtypes(),
    "pandas kept column": lambda text: (found := frame(text)).set_index(found.columns[0], drop=False),
    "pandas row numbers": lambda text: frame(text).set_axis([2, 5, 6]),
    "excel": excel,
    "excel index": lambda text: excel(text, index_col=0),
    "worksheet": worksheet,
    "polars": lambda text: library("polars").read_csv(text.encode()),
    "polars no header": lambda text: library("polars").read_csv(text.encode(), has_header=False),
    "pyarrow": lambda text: library("pyarrow.csv").read_csv(io.BytesIO(text.encode())),
    "pyarrow row numbers": lambda text: library("pyarrow").Table.from_pandas(frame(text).set_axis([2, 5, 6])),
    "pyarrow index": lambda text: library("pyarrow").Table.from_pandas(frame(text, index_col=0)),
}
VARIANTS = [
    TEXT,
    TEXT.replace("2,10", "2,"),
    TEXT.replace("2,10", "2,Total = 10"),
    "From \\ To" + TEXT.replace("Supply", "Angebot").replace("Demand", "Bedarf"),
    *(TEXT.replace("15,,", f"15,{mark},") for mark in ("-", "x", "M", " X ", "inf")),
]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_one_sheet(form):
    for text in VARIANTS:
        assert Problem.from_tableau(FORMS[form](text)) == EXPECTED, text


@pytest.mark.parametrize("form", ["reader", "pandas", "pandas index", "polars", "pyarrow"])
def test_blank_rows_and_columns_and_margins_without_labels(form):
    padded = ",X,Y,Z,,Supply,\nA,10,15,,,6,\n,,,,,,\nB,13,11,9.5,,4,\nDemand,5,3,2,,10,\n,,,,,,\n"
    for text in (padded, TEXT.replace("Supply", "").replace("Demand", "")):
        assert Problem.from_tableau(FORMS[form](text)) == EXPECTED, text


def test_rows_as_people_type_them():
    body = [["A", 10, 15, "M", 6], ["B", 13, 11, 9.5, 4], ["Demand", 5, 3, 2]]
    for header in (["", "X", "Y", "Z", "Supply"], ["X", "Y", "Z", "Supply"], [None, "X", "Y", "Z"]):
        assert Problem.from_tableau([header, *body]) == EXPECTED
        assert Problem.from_tableau([["Hours by road"], [], header, *body]) == EXPECTED
    assert Problem.from_tableau(body, destinations=list("XYZ")) == EXPECTED


def test_a_cursor():
    connection = sqlite3.connect(":memory:")
    frame().to_sql("sheet", connection, index=False)
    assert Problem.from_tableau(connection.execute("select * from sheet")) == EXPECTED
    connection.close()


@pytest.mark.parametrize("form", [list, pd.DataFrame, lambda cells: np.array(cells, float)])
def test_a_tableau_without_names(form):
    cells = [[None, 15, 10, 6], [13, 11, 9.5, 4], [5, 3, 2, None]]
    assert Problem.from_tableau(form(cells)) == Problem([6, 4], [5, 3, 2], [[None, 15, 10], [13, 11, 9.5]])


def test_names_are_only_names():
    found = Problem.from_tableau(rows(",M,Dummy,Supply\nx,1,0,6\nDummy,2,0,4\nDemand,7,3,\n"))
    assert found == Problem({"x": 6, "Dummy": 4}, {"M": 7, "Dummy": 3}, [[1, 0], [2, 0]])
    numbered = Problem.from_tableau([["", 1, 2, "a_i"], [1, 10, 15, 6], [2, 13, 11, 4], ["b_j", 5, 5, ""]])
    assert numbered == Problem({1: 6, 2: 4}, {1: 5, 2: 5}, [[10, 15], [13, 11]])
    assert Problem.from_tableau(frame("id,X,Supply\n101,10,6\n102,13,4\n,10,\n")).sources == (101, 102)


def test_durations():
    hours = [[each and datetime.timedelta(hours=each) for each in row] for row in TIMES]
    sheet = pd.DataFrame([[*hours[0], 6], [*hours[1], 4], [5, 3, 2, 10]], ["A", "B", "Demand"], [*"XYZ", "Supply"])
    assert Problem.from_tableau(sheet).actual_time.tolist() == (EXPECTED.actual_time * 3600).tolist()


@pytest.mark.parametrize(
    "times", [("1:30", "0:45"), (datetime.time(1, 30), datetime.time(0, 45))], ids=["text", "time"]
)
def test_cells_as_a_spreadsheet_gives_them(times):
    sheet = [["", "X", "Supply"], ["A", times[0], "1,200.5"], ["B", times[1], 4], ["Demand", "1,204.5", "1,204.5"]]
    found = Problem.from_tableau(sheet, standard_time={"X": "1:00"})
    assert solve(found).profile == ((1.5, 1200.5), (0.75, 4))
    assert solve(found.replace(standard_time={"X": "0:30"})).bottleneck_ratio == 3


def test_the_other_keywords_are_those_of_problem():
    options = {"standard_time": {"X": 10, "Y": 12, "Z": 9}, "cost": [[1, 2, 3], [4, 5, 6]], "load_size": 1}
    assert Problem.from_tableau(rows(), **options).to_dict(2) == Problem(
        {"A": 6, "B": 4}, {"X": 5, "Y": 3, "Z": 2}, TIMES, **options
    ).to_dict(2)
    assert Problem.from_tableau(rows(), sources=["B", "A"]).supply.tolist() == [4, 6]
    with pytest.raises(InputError, match="Did you mean 'capacity'"):
        Problem.from_tableau(rows(), capacty=3)


@pytest.mark.parametrize("corner", ["", "12", "10", "12/10", "10 \\ 12", "12.0", "12,0", "-"])
def test_either_total_may_stand_in_the_corner(corner):
    sheet = rows(TEXT.replace(",6\n", ",8\n"))
    sheet[-1][-1] = corner
    assert Problem.from_tableau(sheet, allow_unbalanced=True).supply.tolist() == [8, 4]


PAIRS = ",X,Y,Dummy,Supply\nA,7.5/5,6/4,{0},6\nB,-,8/5,{0},4\nDummy,{0},{0},{0},2\nDemand,5,3,4,12\n"


@pytest.mark.parametrize("form", [form for form in FORMS if "row numbers" not in form])
@pytest.mark.parametrize("zero", ["0", "0.0", "0/0", "0:00"])
def test_plain_zeros_of_a_dummy_beside_two_times(form, zero):
    found = Problem.from_tableau(FORMS[form](PAIRS.format(zero)))
    assert found.actual_time.tolist() == [[7.5, 6, 0], [np.inf, 8, 0], [0, 0, 0]]
    assert found == Problem.from_tableau(rows(PAIRS.format("0/0")))
    assert solve(found).bottleneck_ratio == 1.5


def test_zeros_leave_fractions_and_durations_as_they_are():
    def times(cell):
        found = Problem.from_tableau([["", "X", "Dummy", "Supply"], ["A", cell, 0, 2], ["Demand", 1, 1, 2]])
        return found.actual_time.tolist(), found.standard_time.tolist()

    assert times("7/2") == ([[3.5, 0]], [[1, 1]])
    assert times("1:30/1:00") == ([[5400, 0]], [[3600, 0]])


def test_any_other_single_time_beside_two_is_refused():
    with pytest.raises(InputError, match="cell '3' among cells such as '7.5/5'"):
        Problem.from_tableau(rows(PAIRS.format(3)))


def papers_table():
    given = SAIL["problem"]
    sheet = [["", *given["destinations"], "Tons avail", "Nitrogen"]]
    for index, name in enumerate(given["sources"]):
        times = [f"{a:.2f}/{s:.2f}" for a, s in zip(given["actual_time"][index], given["standard_time"][index])]
        sheet.append([name, *times, given["supply"][index], given["impurities"][0]["content"][index]])
    return [*sheet, ["Tons req'd", *given["demand"], "", ""], ["Max nitrogen", *[0.7] * 6, "", ""]]


def test_the_papers_table(sail):
    nitrogen = Impurity("nitrogen", "Nitrogen", max_concentration="Max nitrogen")
    found = Problem.from_tableau(papers_table(), impurities=[nitrogen])
    assert found.actual_time.tolist() == sail.actual_time.tolist()
    assert found.standard_time.tolist() == sail.standard_time.tolist()
    assert solve(found).profile == solve(sail).profile
    with pytest.raises(InputError, match="no supply for the row .*req'd.* row of limits"):
        Problem.from_tableau(papers_table())
    with pytest.raises(InputError, match="Did you mean 'Nitrogen'"):
        Problem.from_tableau(papers_table(), impurities=[Impurity("nitrogen", "Nitrogn")])
    with pytest.raises(InputError, match="Keep one"):
        Problem.from_tableau(papers_table(), 1, impurities=[nitrogen])


def test_the_papers_table_with_its_other_figures_as_keywords(sail):
    given = SAIL["problem"]
    sheet = pd.DataFrame(given["actual_time"], given["sources"], given["destinations"]).assign(Supply=given["supply"])
    sheet.loc["Demand"] = [*given["demand"], np.nan]
    found = Problem.from_tableau(sheet, standard_time=given["standard_time"], impurities=sail.impurities)
    assert solve(found).profile == solve(sail).profile


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (rows(TEXT.replace("2,10", "2,11")), "'11' in its corner.* adds up to 10"),
        (frame(index_col=0).fillna({"Supply": 0}).replace(10, 0), "0 in its corner"),
        (rows(TEXT.replace("2,10", "2,10/11")), "in its corner"),
        (rows()[:-1], "in its corner"),
        (frame(index_col=0).T, "Transpose"),
        (frame(index_col=0)[["Supply", "X", "Y", "Z"]], "column 'Supply' before its last"),
        (rows(TEXT.replace("9.5,4", "9.5,")), "no supply for the row 'B'"),
        (rows(TEXT.replace("5,3,2", "5,-,2")), "no demand for the column 'Y'"),
        (rows(TEXT.replace("B,13,", "B,")), "row of 4 cells"),
        (rows(TEXT.replace("B,", "A,")), "repeats the label 'A'"),
        (rows(TEXT.replace("B,", ",")), "blank label"),
        (rows(TEXT.replace("13", "soon")), "'B'.*'X'.*'soon'"),
        (frame(TEXT.partition("\n")[2]), "header=None"),
        ("sheet.csv", "Pass a frame"),
        ({"A": [1, 2]}, "Pass a frame"),
        (TEXT.splitlines(), "row 1 must be a list"),
        *((table, "needs a row") for table in ([], [[]], rows()[:2], pd.DataFrame(), frame().iloc[:0], [[1], [1]])),
    ],
)
def test_bad_tables(table, words):
    with pytest.raises(InputError, match=words):
        Problem.from_tableau(table, allow_unbalanced=True)


def sheet_with(corner, supply="Supply", demand="Demand"):
    return pd.DataFrame([[10, 15, 6], [13, 11, 4], [5, 5, corner]], ["A", "B", demand], ["X", "Y", supply])


@pytest.mark.parametrize("labels", [("Supply", "Demand"), ("Total", "Total"), ("Angebot", "Bedarf"), (9, 8)], ids=str)
@pytest.mark.parametrize("corner", [10, np.nan, "", "10"])
def test_a_sheet_that_is_passed_whole_is_refused(corner, labels):
    sheet = sheet_with(corner, *labels)
    supply, demand, cells = sheet[labels[0]], sheet.loc[labels[1]], sheet.to_numpy()
    for arguments in (
        (supply, demand, sheet),
        (supply.iloc[:-1], demand.iloc[:-1], sheet),
        (supply.to_dict(), demand.to_dict(), sheet.to_dict("index")),
        (cells[:, -1], cells[-1], cells),
        (supply.tolist(), demand.tolist(), cells.tolist()),
    ):
        with pytest.raises(InputError, match="from_tableau"):
            Problem(*arguments, allow_unbalanced=True)


def test_labels_give_away_a_sheet_whose_corner_is_no_total():
    sheet = sheet_with(20, "Angebot", "Bedarf")
    with pytest.raises(InputError, match="from_tableau"):
        Problem(sheet["Angebot"], sheet.loc["Bedarf"], sheet)


def test_labels_give_away_margins_in_any_order():
    sheet = sheet_with(10)
    for times in (sheet.sort_index(axis=1), sheet.iloc[::-1, ::-1], sheet.stack()):
        with pytest.raises(InputError, match="from_tableau"):
            Problem(sheet["Supply"], sheet.loc["Demand"], times)
    others = Problem(sheet["Supply"], sheet.loc["Demand"], sheet + 1)
    assert others.destinations == ("X", "Y", "Supply")


def test_negative_amounts_that_look_like_margins_are_refused_as_negative():
    amounts = [1, -2, -3, -4]
    times = [[1, 1, 1, amount] for amount in amounts[:-1]] + [amounts]
    with pytest.raises(InputError, match="supply .* is -2"):
        Problem(amounts, amounts, times)


def test_a_frame_without_an_index_that_is_passed_whole():
    sheet = library("polars").read_csv(TEXT.replace("15,,", "15,7,").encode())
    with pytest.raises(InputError, match="from_tableau"):
        Problem(sheet["Supply"], sheet.row(-1)[1:], sheet, sources=sheet[:, 0], destinations=sheet.columns[1:])


@pytest.mark.parametrize(
    "times",
    [
        [[1]],
        [[1, 1], [1, 1]],
        [[50, 50], [50, 50]],
        [[1, 1, 1], [1, 2, 2], [1, 2, 3]],
        [[3, 1, 1], [2, 2, 1], [1, 1, 2]],
        [[10, 15, 6], [13, 11, 4], [5, 5, 7]],
        [[10, 15, 6], [13, 11, 4], [5, 5, 0]],
    ],
    ids=str,
)
def test_times_that_equal_the_amounts_by_chance_are_solved(times):
    assert solve(Problem([row[-1] for row in times], times[-1], times)).status == "optimal"


def test_a_problem_that_was_stored_with_its_margins_still_opens():
    times = sheet_with(10).to_numpy().tolist()
    opened = Problem.from_dict({"version": 1, "supply": [6, 4, 10], "demand": [5, 5, 10], "actual_time": times})
    assert opened.replace(capacity=9).actual_time.tolist() == times
