import csv
import io

import numpy as np
import pandas as pd
import pytest
from cases import SAIL, assert_pairs

from fttpi import Impurity, InputError, Problem, solve

DATA = SAIL["problem"]
SOURCES, DESTINATIONS = DATA["sources"], DATA["destinations"]
SUPPLY, DEMAND = pd.Series(DATA["supply"], SOURCES), pd.Series(DATA["demand"], DESTINATIONS)
ACTUAL, STANDARD = (pd.DataFrame(DATA[key], SOURCES, DESTINATIONS) for key in ("actual_time", "standard_time"))
CONTENT = pd.Series(DATA["impurities"][0]["content"], SOURCES)
HEADER = "source,destination,actual_time,standard_time\n"
BODY = "".join(f"{i},{j},{ACTUAL.loc[i, j]},{STANDARD.loc[i, j]}\n" for j in DESTINATIONS for i in SOURCES)


def shuffled(table, seed):
    table = table.sample(frac=1, random_state=seed)
    return table.sample(frac=1, axis=1, random_state=seed + 1) if table.ndim == 2 else table


@pytest.mark.parametrize(
    "form",
    [
        lambda frame: frame,
        lambda frame: frame.to_dict("index"),
        lambda frame: frame.stack(),
        lambda frame: frame.stack().to_dict(),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.astype({"Salem": "float32"}),
    ],
)
def test_labels_decide_in_every_argument(sail, form):
    by_route = ACTUAL * 0 + CONTENT.to_numpy()[:, None]
    limit = shuffled(pd.Series([0.7, 0.7, 0.7, 0.7, 0.6, 0.5], DESTINATIONS), 3)
    impurities = [
        Impurity("a", shuffled(CONTENT, 4), max_concentration=limit),
        Impurity("b", form(shuffled(by_route, 5))),
    ]
    actual, standard, cost = (form(shuffled(each, seed)) for seed, each in enumerate((ACTUAL, STANDARD, ACTUAL)))
    problem = Problem(
        SUPPLY,
        DEMAND.to_dict(),
        actual,
        standard,
        impurities=impurities,
        cost=cost,
        capacity=form(shuffled(STANDARD * 2, 9)),
    )
    solution = solve(problem, start=form(shuffled(ACTUAL, 7)))
    assert np.array_equal(solution.plan, solve(sail).plan)
    assert np.array_equal(problem.cost, sail.actual_time)
    assert np.array_equal(problem.capacity, sail.standard_time * 2)
    np.testing.assert_allclose(solution.concentration["b"], solution.concentration["a"])


def test_supply_and_demand_set_the_order():
    nitrogen = Impurity("nitrogen", CONTENT.to_frame(), max_concentration=0.7)
    problem = Problem(SUPPLY[::-1].to_frame(), DEMAND[::-1], ACTUAL, STANDARD, impurities=[nitrogen])
    assert problem.sources == tuple(SOURCES[::-1])
    assert_pairs(solve(problem).profile, SAIL["profile"])


def test_whole_number_labels_are_labels_too():
    frame = pd.DataFrame([[1, 2], [3, 4]]).iloc[::-1]
    assert Problem([1, 1], [1, 1], frame).actual_time.tolist() == [[1, 2], [3, 4]]


def test_absent_pairs():
    problem = Problem({"A": 1, "B": 1}, {"X": 2}, {"A": {"X": 1}, "B": {}}, {"A": {"X": 2}}, capacity={})
    assert problem.actual_time.tolist() == [[1], [np.inf]]
    assert np.isinf(problem.capacity).all()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"actual_time": ACTUAL.rename(columns={"Salem": "Salme"})}, "'Salme'.*Did you mean 'Salem'"),
        ({"actual_time": ACTUAL.drop(index="Grade 2")}, "missing source 'Grade 2'"),
        ({"actual_time": ACTUAL.drop(index="Grade 2").to_dict("index")}, "missing source 'Grade 2'"),
        ({"actual_time": ACTUAL.rename(index={"Grade 2": "Grade 1"})}, "repeats the label 'Grade 1'"),
        ({"actual_time": ACTUAL.T}, "Transpose"),
        ({"actual_time": ACTUAL.to_dict()}, "outer key"),
        ({"actual_time": ACTUAL.convert_dtypes().mask(ACTUAL == 6)}, "source 'Grade 6', destination 'Durgapur'"),
        ({"standard_time": {"Grade 1": {"Bhilai": 1}}}, "standard_time for source 'Grade 1', destination 'Durgapur'"),
        ({"supply": DATA["supply"]}, "never matched by position"),
        ({"supply": SUPPLY.rename({"Grade 2": "Grade 1"})}, "supply repeats the label 'Grade 1'"),
        ({"impurities": [Impurity("n", CONTENT, max_load={"Salem": 1})]}, "missing destination 'Bhilai'"),
    ],
)
def test_bad_labels(change, words):
    with pytest.raises(InputError, match=words):
        Problem(**{"supply": SUPPLY, "demand": DEMAND, "actual_time": ACTUAL} | change)


def from_text(text, read=csv.DictReader, **options):
    nitrogen = Impurity("nitrogen", CONTENT, max_concentration=0.7)
    return Problem.from_routes(read(io.StringIO(text)), SUPPLY, DEMAND, impurities=[nitrogen], **options)


@pytest.mark.parametrize("read", [csv.DictReader, pd.read_csv, lambda file: list(csv.DictReader(file))])
@pytest.mark.parametrize(
    "text",
    [
        HEADER + BODY,
        "\ufeff" + HEADER + BODY,
        '\u00ef\u00bb\u00bf"Source", DESTINATION ,Actual Time,standard-time\n' + BODY,
        HEADER + "\n,,,\n" + BODY.replace("\n", "\r\n") + " , , , \n",
        HEADER.replace("\n", ",cost_centre,capacity,notes\n") + BODY.replace("\n", ",by rail,,\n"),
        HEADER + BODY.replace(",", " , ").replace("Grade ", "Grade\u00a0"),
    ],
)
def test_long_tables_as_people_save_them(sail, text, read):
    problem = from_text(text, read)
    assert np.array_equal(problem.actual_time, sail.actual_time)
    assert_pairs(solve(problem).profile, SAIL["profile"])


def test_decimal_commas(sail):
    problem = from_text(
        (HEADER + BODY).replace(",", ";").replace(".", ","), lambda file: csv.DictReader(file, delimiter=";")
    )
    assert np.array_equal(problem.standard_time, sail.standard_time)


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("1,234", ".", 1234),
        ("1,234", ",", 1.234),
        ("1.234", ",", 1234),
        ("1.234", None, 1.234),
        ("0,234", None, 0.234),
        ("1,234.5", None, 1234.5),
        ("1.234,5", None, 1234.5),
        ("1,234,567", None, 1234567),
        ("1 234,567", None, 1234.567),
        ("1e3", None, 1000),
        ("Inf", None, np.inf),
    ],
)
def test_numbers_as_text(text, decimal, value):
    routes = [{"source": "7", "destination": "X", "actual_time": text}]
    assert Problem.from_routes(routes, {7: "2"}, {"X": 2}, decimal=decimal).actual_time[0, 0] == value


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            HEADER + BODY + "Grade 1,Bhilai,1,1\n",
            r"row 37 \(line 38\) repeats the route 'Grade 1' -> 'Bhilai' of row 1 ",
        ),
        (HEADER + 'Grade 1,Bhilai,"1,234",1\n', "row 1 .*actual_time is '1,234', which is ambiguous"),
        (HEADER + 'Grade 1,Bhilai,"1,5",1.234\n', "standard_time is '1.234', which is ambiguous"),
        (HEADER + "Grade 1,Bhilai,1,234,1\n", "row 1 .*more cells than the header"),
        (HEADER + "Grade 1,Bhilai,5 h,1\n", "'5 h', which is not a number"),
        (HEADER + "Grade 1,Bhilai,1_0,1\n", "not a number"),
        (HEADER + "Grade 1,Bhilai,,1\n", "row 1 .*actual_time is blank"),
        (HEADER + BODY[: BODY.index("\n") + 1] + "Grade 2,Bhilai\n", "row 2 .*actual_time is blank"),
        (HEADER + "Grade 2,Bhilai\n", "row 1 .*actual_time is blank"),
        (HEADER + "Grade 1,Bhilai,1,1\nGrade 2,Bhilai,1,\n", "row 2 .*standard_time is blank"),
        (HEADER + "Grade 1,Salme,1,1\n", "row 1 .*Did you mean 'Salem'"),
        (HEADER + "Grade 1,Salem,-1,1\n", "source 'Grade 1', destination 'Salem' is -1"),
        ((HEADER + BODY).replace(",", ";"), "delimiter ';'"),
        (HEADER.replace("standard_time", "standrd_time") + BODY, "'standrd_time' but none named 'standard_time'"),
        (HEADER.replace("standard_time", "Standard time (h)") + BODY, "none named 'standard_time'"),
        (HEADER.replace("standard_time", "actual_time") + BODY, "'actual_time' twice"),
        (HEADER.replace("standard_time", "std_time") + BODY, "none named 'standard_time'"),
        (HEADER.replace("standard_time", "capacity_tonnes") + BODY, "none named 'capacity'"),
        (HEADER, "no rows"),
    ],
)
def test_nothing_is_misread_in_silence(text, words):
    with pytest.raises(InputError, match=words):
        from_text(text)


def test_options_of_from_routes():
    with pytest.raises(InputError, match="both a column of routes and an option"):
        from_text(HEADER + BODY, standard_time=1)
    with pytest.raises(InputError, match="Did you mean 'capacity'"):
        from_text(HEADER + BODY, capacty=1)
    indexed = from_text(HEADER + BODY, lambda file: pd.read_csv(file, index_col=[0, 1]), capacity=9)
    assert indexed.capacity[0, 0] == 9


ROWS = [{"source": i, "destination": j, "actual_time": 1} for i in "ab" for j in "xy"]


def pair(labels, cell):
    return dict.fromkeys(labels, cell)


@pytest.mark.parametrize("gap", [0.7, None])
def test_nullable_float32_keeps_its_rounding(gap):
    capacity = pd.DataFrame([[0.7, 0.7], [gap, 0.7]], dtype="Float32")
    assert solve(Problem([0.7, 0.7], [0.7, 0.7], [[1, 9], [None, 1]], capacity=capacity)).profile == ((1, 1.4),)


@pytest.mark.parametrize(
    "table",
    [
        "4.000",
        np.array("4.000"),
        [["4.000", 4000], ["4.000", "4000,0"]],
        np.full((2, 2), "4.000"),
        pair("ab", pair("xy", "4.000")),
        pd.DataFrame({"y": ["4.000", "4.000"], "x": [4000, 4000]}, ["b", "a"]),
        pd.DataFrame("4.000", ["a", "b"], ["x", "y"]).stack(),
    ],
)
def test_the_decimal_mark_holds_in_every_argument(table):
    before = repr(table)
    ash = Impurity("ash", np.array(["0,2", "0,6"]), max_load="2.500")
    supply = pd.DataFrame({"tons": ["6.000", "4.000"]}, ["a", "b"])
    problem = Problem.from_routes(ROWS, supply, pair("xy", "5.000"), decimal=",", capacity=table, impurities=[ash])
    assert (problem.supply.tolist(), problem.capacity.tolist()) == ([6000, 4000], [[4000, 4000]] * 2)
    assert (problem.impurities[0].content.tolist(), problem.impurities[0].max_load[0]) == ([0.2, 0.6], 2500)
    assert repr(table) == before


@pytest.mark.parametrize(
    "header",
    [
        "StdTime",
        "StandardTimeHours",
        "standard_time_seconds",
        "MaxCapacity",
        "capacities",
        "capacity_per_day",
        "Cost/t",
    ],
)
def test_a_header_that_is_nearly_ours_is_refused(header):
    with pytest.raises(InputError, match=f"{header}' but none named"):
        Problem.from_routes([row | {header: 2} for row in ROWS], pair("ab", 1), pair("xy", 1))


@pytest.mark.parametrize("above", ["\n\n", ",,,\n", "\ufeff\n , \n"])
def test_empty_lines_above_the_header(sail, above):
    assert np.array_equal(from_text(above + HEADER + BODY).actual_time, sail.actual_time)


def test_a_reader_whose_file_is_closed():
    with io.StringIO(HEADER + BODY) as file:
        reader = csv.DictReader(file)
    with pytest.raises(InputError, match="while the file is open"):
        Problem.from_routes(reader, SUPPLY, DEMAND)


@pytest.mark.parametrize("order", [1, -1])
def test_a_source_given_both_as_a_row_and_in_pairs(order):
    row = {"x": 3}
    with pytest.raises(InputError, match="both the key 'b' and"):
        Problem(pair("ab", 1), pair("xy", 1), dict([("a", {"x": 1}), ("b", row), (("b", "y"), 2)][::order]))
    assert row == {"x": 3}
