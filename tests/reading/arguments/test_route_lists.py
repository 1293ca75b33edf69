"""A table as the `routes` of a total."""

import csv
import io
from collections import namedtuple

import pandas as pd
import pytest
from cases import DEMAND, SUPPLY, TIMES, library

from fttpi import InputError, Problem, Total, solve

ROUTES = pd.DataFrame(
    {
        "source": list("AAABB"),
        "destination": list("XXYXY"),
        "mode": ["rail", "road", "road", "rail", "road"],
        "actual_time": [10, 9, 15, 13, 11],
        "carrier": ["Own", "Hired", "Own", "Hired", "Own"],
    }
)
HIRED = ROUTES.query("carrier == 'Hired'")
KEYS = [("A", "X", "road"), ("B", "X", "rail")]
RENAMED = {"source": "from_id", "destination": "to_id", "mode": "vehicle"}

FORMS = {
    "pandas": lambda frame: frame,
    "pandas index": lambda frame: frame.set_index(list(frame.columns[:2])),
    "polars": lambda frame: library("polars").from_pandas(frame),
    "pyarrow": lambda frame: library("pyarrow").Table.from_pandas(frame),
    "duckdb": lambda frame: library("duckdb").from_df(frame),
    "columns": lambda frame: frame.to_dict("list"),
    "dicts": lambda frame: frame.to_dict("records"),
    "dict reader": lambda frame: csv.DictReader(io.StringIO(frame.to_csv(index=False))),
    "named tuples": lambda frame: frame.itertuples(),
    "structured array": lambda frame: frame.to_records(),
}


def covering(routes, table=ROUTES, **options):
    return Problem.from_routes(table, SUPPLY, DEMAND, totals=[Total("t", routes=routes, at_most=2)], **options)


@pytest.mark.parametrize("form", FORMS)
def test_a_filtered_copy_of_the_routes(form):
    problem = covering(FORMS[form](HIRED))
    assert problem == covering(KEYS)
    assert covering([]).replace(totals=[Total("t", routes=FORMS[form](HIRED), at_most=2)]) == problem
    assert solve(problem).totals["t"] == 2


@pytest.mark.parametrize("form", FORMS)
def test_without_modes_every_mode_is_covered(form):
    assert covering(FORMS[form](HIRED.drop(columns="mode"))) == covering([("A", "X"), ("B", "X")])


@pytest.mark.parametrize("form", FORMS)
def test_a_filter_that_leaves_no_row_covers_nothing(form):
    assert covering(FORMS[form](HIRED.iloc[:0])) == covering([])


@pytest.mark.parametrize("form", FORMS)
def test_columns_holds_for_the_totals_of_the_same_call(form):
    for chosen in (HIRED, HIRED.rename(columns=RENAMED)):
        assert covering(FORMS[form](chosen), ROUTES.rename(columns=RENAMED), columns=RENAMED) == covering(KEYS)


def test_headers_and_names_are_matched_as_in_from_routes():
    typed = pd.DataFrame({" Source": ["a ", None, "B"], "DESTINATION": ["X", None, "x"], "Mode": ["road", "", "rail"]})
    before = typed.copy()
    assert covering(typed) == covering(KEYS)
    assert typed.equals(before)


def test_a_blank_mode():
    routes = ROUTES.assign(mode=["rail", None, "road", "rail", "road"])
    assert covering(routes.iloc[[1]], routes) == covering([("A", "X", None)], routes)
    assert covering(routes.iloc[[1]]) == covering([("A", "X")])
    wide = Problem(SUPPLY, DEMAND, TIMES, totals=[Total("t", routes=routes.iloc[[1]])])
    assert wide.totals[0].routes == (("A", "X"),)


def test_a_short_named_tuple_is_still_a_key():
    lane = namedtuple("Lane", "start end via")
    assert covering([lane(*key) for key in KEYS]) == covering(KEYS)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (HIRED.rename(columns=RENAMED), "routes of total 't' has no column 'source'.*Rename one to 'source'"),
        (HIRED.rename(columns={"mode": "vehicle"}), "modes in its column 'vehicle'"),
        (HIRED.rename(columns={"mode": "vehicle"}).to_dict("records"), "modes in its column 'vehicle'"),
        (HIRED.replace("B", "C"), r"routes of total 't', row 2 \(index 3\) has the label 'C'"),
        (HIRED.replace("rail", "raill"), "routes of total 't' has the mode 'raill'.*Did you mean 'rail'"),
        ({("A", "X"): True}, "is a dict"),
    ],
)
def test_a_bad_table(table, words):
    with pytest.raises(InputError, match=words):
        covering([]).replace(totals=[Total("t", routes=table)])
