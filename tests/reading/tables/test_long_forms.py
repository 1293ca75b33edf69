"""Tables with one row for each route."""

import sqlite3
import warnings
from collections import namedtuple
from dataclasses import make_dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from cases import COLUMNS, DEMAND, SUPPLY, TIMES, library

from fttpi import Impurity, InputError, Problem, solve

BACKWARDS = {key: cells[::-1] for key, cells in reversed(COLUMNS.items())}


def rows_of(columns, kind):
    return [kind(*cells) for cells in zip(*columns.values())]


def from_sqlite(columns, factory):
    connection = sqlite3.connect(":memory:")
    connection.row_factory = factory
    connection.execute(f"create table routes ({', '.join(columns)})")
    connection.executemany(f"insert into routes values ({', '.join('?' * len(columns))})", zip(*columns.values()))
    return connection.execute("select * from routes")


FORMS = {
    "lists": dict,
    "arrays": lambda columns: {key: np.array(cells) for key, cells in columns.items()},
    "pandas": pd.DataFrame,
    "series": lambda columns: dict(pd.DataFrame(columns).items()),
    "dicts of cells": lambda columns: pd.DataFrame(columns).to_dict(),
    "structured": lambda columns: pd.DataFrame(columns).to_records(index=False),
    "polars": lambda columns: library("polars").DataFrame(columns),
    "pyarrow": lambda columns: library("pyarrow").table(columns),
    "named tuples": lambda columns: rows_of(columns, namedtuple("Route", columns)),
    "dataclasses": lambda columns: rows_of(columns, make_dataclass("Route", columns)),
    "sqlite rows": lambda columns: from_sqlite(columns, sqlite3.Row).fetchall(),
    "sqlite cursor": lambda columns: from_sqlite(columns, None),
}


def read(routes, **options):
    return Problem.from_routes(routes, SUPPLY, DEMAND, **options)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_read_by_column_name(form):
    problem = read(FORMS[form](BACKWARDS | {"capacity": [None, None, 3, None]}))
    assert (problem.actual_time.tolist(), problem.capacity[0].tolist()) == (TIMES, [np.inf, 3])
    with pytest.raises(InputError, match=r"row 3\b.*source 'B', destination 'X' is -1"):
        read(FORMS[form](COLUMNS | {"actual_time": [1, 1, -1, 1]}))


@pytest.mark.parametrize("form", ["pandas", "polars", "pyarrow", "sqlite rows", "sqlite cursor"])
def test_a_null_is_a_blank(form):
    with pytest.raises(InputError, match=r"row 2\b.*actual_time is blank"):
        read(FORMS[form](COLUMNS | {"actual_time": [1, None, 1, 1]}))
    with pytest.raises(InputError, match=r"row 4\b.*source is blank"):
        read(FORMS[form](COLUMNS | {"source": ["A", "A", "B", None]}))


def test_a_masked_cell_is_a_blank():
    table = np.ma.array(np.array(pd.DataFrame(COLUMNS).to_records(index=False), [(key, "U2") for key in COLUMNS]))
    table.mask["actual_time"][1] = True
    with pytest.raises(InputError, match="row 2: actual_time is blank"):
        read(table)


@pytest.mark.parametrize("form", ["lists", "pandas", "polars", "pyarrow", "dataclasses"])
def test_durations_in_columns(form):
    timed = COLUMNS | {"actual_time": [timedelta(minutes=each) for each in COLUMNS["actual_time"]]}
    assert solve(read(FORMS[form](timed), standard_time=timedelta(minutes=10))).bottleneck_ratio == 1.5
    with pytest.raises(InputError, match="holds durations"):
        read(FORMS[form](timed | {"standard_time": [10] * 4}))


def test_quantities_in_columns():
    units, table = library("astropy.units"), library("astropy.table")
    routes = table.Table(
        COLUMNS | {"standard_time": [1] * 4}, units={"actual_time": units.min, "standard_time": units.h}
    )
    with pytest.raises(InputError, match="actual_time is in min, but standard_time is in h"):
        read(routes)


def test_columns_that_do_not_line_up():
    with pytest.raises(InputError, match=r"actual_time \(3,\)"):
        read(COLUMNS | {"actual_time": [1, 2, 3]})
    with pytest.raises(InputError, match="different row labels"):
        read(FORMS["series"](COLUMNS) | {"actual_time": pd.Series(COLUMNS["actual_time"])[::-1]})


@pytest.mark.parametrize("form", ["pandas", "named tuples"])
def test_a_routing_engines_own_headers(form):
    table = {"from_id": COLUMNS["source"], "to_id": COLUMNS["destination"], "cost": COLUMNS["actual_time"]}
    ours = {"source": "from_id", "destination": "to_id", "actual_time": "cost"}
    problem = read(FORMS[form](table), columns=ours)
    assert (problem.actual_time.tolist(), problem.cost) == (TIMES, None)
    for columns, words in (
        (None, "no column 'source'.*columns="),
        (ours | {"source": "from_idd"}, "Did you mean 'from_id'"),
        ({"from_id": "source"}, "Our name comes first"),
        (["source"], "Write a dict"),
    ):
        with pytest.raises(InputError, match=words):
            read(FORMS[form](table), columns=columns)


@pytest.mark.parametrize("form", ["lists", "pandas", "polars", "sqlite rows"])
def test_one_warning_names_every_column_of_numbers_that_is_not_read(form):
    extra = {"planned_time": [1.5] * 4, "freight_cost": ["$1,20"] * 4, "min_tons": [None, None, None, 2]}
    table = COLUMNS | extra | {"carrier": ["A1 Haulage"] * 4, "ash": [1] * 4}
    options = {"impurities": [Impurity("ash", "ash")]}
    with pytest.warns(UserWarning, match="not read: 'planned_time', 'freight_cost', 'min_tons'. ") as caught:
        read(FORMS[form](table), **options)
    assert [each.filename for each in caught if each.category is UserWarning] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        read(FORMS[form](table), columns={}, **options)


def test_names_from_an_iterator():
    assert Problem.from_routes(COLUMNS, [4, 6], DEMAND, sources=iter("BA")).actual_time.tolist() == TIMES[::-1]


@pytest.mark.parametrize("kind", [pd.Timestamp, date.fromisoformat, lambda day: np.datetime64(day, "ns"), str])
def test_a_date_matches_the_same_date_in_any_type(kind):
    routes = pd.DataFrame(COLUMNS | {"source": pd.to_datetime(["2025-01-01"] * 2 + ["2025-01-02"] * 2)})
    problem = Problem.from_routes(routes, {kind("2025-01-02"): 4, kind("2025-01-01"): 6}, DEMAND)
    assert problem.actual_time.tolist() == TIMES[::-1]


def test_suggestions_are_only_for_slips():
    with pytest.raises(InputError, match="no option 'exact'. Choose from"):
        read(COLUMNS, exact=True)
    sites = {"Plant A": 6, "Plant B": 4}
    with pytest.raises(InputError, match="'Plant C', which is not a source. It does not name 'Plant B'"):
        Problem.from_routes(COLUMNS | {"source": ["Plant A"] * 2 + ["Plant C"] * 2}, sites, DEMAND)
    with pytest.raises(InputError, match="Did you mean 'Plant A'"):
        Problem.from_routes(COLUMNS | {"source": ["Plant A", "Plnat A", "Plant B", "Plant B"]}, sites, DEMAND)


def test_a_row_of_totals_is_not_a_site():
    with pytest.raises(InputError, match="'Total'.*row of totals"):
        Problem.from_routes(COLUMNS, SUPPLY | {"Total": 10}, DEMAND | {"Total": 10})
    assert solve(Problem.from_routes(COLUMNS, SUPPLY | {"Total": 3}, DEMAND, allow_unbalanced=True)).unshipped
