"""Tables from databases and Parquet files. A null is a blank, and the names of the columns count."""

import datetime
import sqlite3
from collections import namedtuple
from contextlib import ExitStack, closing
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from cases import COLUMNS, DEMAND, SUPPLY, TIMES, library

from fttpi import InputError, Problem, solve, verify

PROBLEM = Problem(SUPPLY, DEMAND, TIMES)
LONG = (
    "select 'Y' as destination, 'B' as source, {} as {} "
    "union all select 'X', 'B', {} union all select 'Y', 'A', {} union all select 'X', 'A', {}"
)
WIDE = "select {} as Y, {} as X union all select {}, {}"
NAMED = "select 'B' as mine, {} as Y, {} as X union all select 'A', {}, {}"


def as_dict(cursor, row):
    return {column[0]: cell for column, cell in zip(cursor.description, row)}


def from_sqlite(stack, query, factory=None):
    connection = stack.enter_context(closing(sqlite3.connect(":memory:")))
    connection.row_factory = factory
    return connection.execute(query)


def from_sqlalchemy(stack, query):
    sqlalchemy = library("sqlalchemy")
    engine = sqlalchemy.create_engine("sqlite://")
    stack.callback(engine.dispose)
    return stack.enter_context(engine.connect()).execute(sqlalchemy.text(query))


def duckdb(stack):
    return stack.enter_context(library("duckdb").connect())


RESULTS = {
    "sqlite cursor": from_sqlite,
    "cursor with dict rows": lambda stack, query: from_sqlite(stack, query, as_dict),
    "cursor with sqlite3.Row": lambda stack, query: from_sqlite(stack, query, sqlite3.Row),
    "list of sqlite3.Row": lambda stack, query: from_sqlite(stack, query, sqlite3.Row).fetchall(),
    "SQLAlchemy result": from_sqlalchemy,
    "SQLAlchemy rows": lambda stack, query: from_sqlalchemy(stack, query).all(),
    "SQLAlchemy mappings": lambda stack, query: from_sqlalchemy(stack, query).mappings(),
    "list of mappings": lambda stack, query: from_sqlalchemy(stack, query).mappings().all(),
    "generator of mappings": lambda stack, query: (row for row in from_sqlalchemy(stack, query).mappings()),
    "DuckDB relation": lambda stack, query: duckdb(stack).sql(query),
    "DuckDB cursor": lambda stack, query: duckdb(stack).execute(query),
}


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture(params=RESULTS)
def select(request, stack):
    return lambda query, *cells: RESULTS[request.param](stack, query.format(*cells))


def test_a_table_of_routes(select):
    assert Problem.from_routes(select(LONG, 11, "actual_time", 13, 15, 10), SUPPLY, DEMAND) == PROBLEM
    with pytest.raises(InputError, match="row 2: actual_time is blank"):
        Problem.from_routes(select(LONG, 11, "actual_time", "null", 15.5, 10), SUPPLY, DEMAND)


def test_a_wide_table(select):
    assert Problem(SUPPLY, DEMAND, select(WIDE, 15, 10, 11, 13)) == PROBLEM
    with pytest.raises(InputError, match="source 'B', destination 'Y' is nan"):
        Problem(SUPPLY, DEMAND, select(WIDE, 15, 10, "null", 13))
    with pytest.raises(InputError, match="'Z', which is not a destination"):
        Problem(SUPPLY, DEMAND, select(WIDE.replace("Y", "Z"), 15, 10, 11, 13))


@pytest.mark.parametrize("time", [Decimal(1), datetime.time(1)])
def test_a_none_that_is_a_null_gets_advice_that_works(time):
    def built(cell):
        table = pd.DataFrame({"X": pd.Series([time, cell], index=["A", "B"], dtype=object)})
        return Problem({"A": 1, "B": 0}, {"X": 1}, table)

    with pytest.raises(InputError, match=r"or inf to close the route.*Decimals or times of day, where it is a missing"):
        built(None)
    assert built(np.inf).actual_time[1, 0] == np.inf


def test_a_null_capacity_is_no_bound(select):
    problem = Problem(SUPPLY, DEMAND, TIMES, capacity=select(WIDE, 7, 8, "null", 9))
    assert problem.capacity.tolist() == [[8, 7], [9, np.inf]]


@pytest.mark.parametrize("query", [(LONG, 4, "amount", 0, 1, 5), (WIDE, 1, 5, 4, 0)])
def test_a_plan(select, query):
    assert verify(PROBLEM, select(*query)).profile == ((15, 1), (11, 4), (10, 5))
    assert solve(PROBLEM, start=select(*query), method="paper").plan.tolist() == [[5, 1], [0, 4]]


def test_columns_without_names_go_by_position(stack):
    query = "values (10, 15), (13, 11)"
    assert Problem(SUPPLY, DEMAND, from_sqlite(stack, query)) == PROBLEM
    assert Problem(SUPPLY, DEMAND, duckdb(stack).sql(query)) == PROBLEM


def test_a_cursor_of_single_values(stack):
    supply = from_sqlite(stack, "select 6 as tons union all select 4", lambda _, row: row[0])
    assert Problem(supply, [5, 5], TIMES).supply.tolist() == [6, 4]


def test_a_cursor_that_has_selected_nothing(stack):
    for connect in (from_sqlite, from_sqlalchemy, lambda stack, _: duckdb(stack)):
        with pytest.raises(InputError, match="after executing a select"):
            Problem.from_routes(connect(stack, "create table routes (source)"), SUPPLY, DEMAND)


def test_a_duckdb_relation_is_not_counted_first(stack, monkeypatch):
    """Its length is known only by running the query."""
    relation, counted = duckdb(stack).sql(LONG.format(11, "actual_time", 13, 15, 10)), []
    monkeypatch.setattr(type(relation), "__len__", lambda _: counted.append(True) or 4)
    assert Problem.from_routes(relation, SUPPLY, DEMAND) == PROBLEM
    assert not counted


def test_the_types_of_duckdb(stack):
    query = "select 0.7::float as X, interval 2 minute as T, 1.25::decimal(9, 2) as D"
    relation = duckdb(stack).sql(query)
    found = [Problem([1], [1], relation.select(name)).actual_time[0, 0] for name in "XTD"]
    assert found == [0.7, 120, 1.25]


@pytest.mark.parametrize(
    "read",
    [
        lambda path: library("pyarrow.parquet").read_table(path),
        lambda path: library("polars").read_parquet(path),
        pd.read_parquet,
        lambda path: pd.read_parquet(path, dtype_backend="pyarrow"),
    ],
)
def test_a_null_in_a_decimal_parquet_column(read, tmp_path):
    def stored(columns):
        library("pyarrow.parquet").write_table(library("pyarrow").table(columns), tmp_path / "table.parquet")
        return read(tmp_path / "table.parquet")

    with pytest.raises(InputError, match=r"row 1\b.*actual_time is blank"):
        Problem.from_routes(stored(COLUMNS | {"actual_time": [None, *map(Decimal, "123")]}), SUPPLY, DEMAND)
    for other in ([Decimal(10), Decimal(13)], [10.0, 13.0]):
        table = stored({"0": other, "1": [Decimal(15), None]})
        with pytest.raises(InputError, match="is nan"):
            Problem([6, 4], {"0": 5, "1": 5}, table)


def test_a_none_that_the_caller_wrote_closes_the_route():
    row, closed = namedtuple("Row", "X Y"), [[10, 15], [np.inf, 11]]
    cells = [[Decimal(10), Decimal(15)], [None, Decimal(11)]]
    frame = pd.DataFrame([[10, 15], [None, 11]], list(SUPPLY), list(DEMAND), dtype=object)
    for table in (cells, [row(*each) for each in cells], [dict(zip("XY", each)) for each in cells], frame):
        assert Problem(SUPPLY, DEMAND, table).actual_time.tolist() == closed
    columns = COLUMNS | {"actual_time": [*cells[0], *cells[1]]}
    for table in (columns, [dict(zip(columns, each)) for each in zip(*columns.values())]):
        assert Problem.from_routes(table, SUPPLY, DEMAND).actual_time.tolist() == closed
