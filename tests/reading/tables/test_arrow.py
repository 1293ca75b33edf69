"""What DuckDB's `arrow()` gives: a stream of batches, which can be read once."""

import pandas as pd
import pytest
from cases import DEMAND, SUPPLY, TIMES, library

from fttpi import InputError, Problem, solve, verify

PLAIN = Problem(SUPPLY, DEMAND, TIMES)
ROUTES = "(values ('A', 'X', 10), ('A', 'Y', 15), ('B', 'X', 13), ('B', 'Y', 11)) t(source, destination, actual_time)"
WIDE = "(values ('B', 11, 13), ('A', 15, 10)) t(source, Y, X)"
TABLEAU = "(values ('A', 10, 15, 6), ('B', 13, 11, 4), ('Demand', 5, 5, null)) t(source, X, Y, Supply)"
SHIPMENTS = "(values ('A', 'X', 5.0), ('A', 'Y', 1.0), ('B', 'Y', 4.0)) t(source, destination, amount)"


def stream(table, columns="*"):
    library("pyarrow")
    return library("duckdb").connect().sql(f"select {columns} from {table}").arrow()


def test_a_stream_is_a_table_wherever_one_is_taken():
    assert Problem.from_routes(stream(ROUTES), SUPPLY, DEMAND) == PLAIN
    assert Problem(SUPPLY, DEMAND, stream(WIDE)) == PLAIN
    assert Problem.from_tableau(stream(TABLEAU)) == PLAIN
    assert PLAIN.replace(cost=stream(WIDE)).cost.tolist() == TIMES
    assert PLAIN.replace(demand=stream("(values (7), (3))")).demand.tolist() == [7, 3]


@pytest.mark.parametrize("plan", [SHIPMENTS, "(values ('A', 5, 1), ('B', 0, 4)) t(source, X, Y)"])
def test_a_stream_as_a_plan(plan):
    assert verify(PLAIN, stream(plan)).feasible
    assert solve(PLAIN, keep=stream(plan)).changes(stream(plan)) == []


def test_a_stream_of_many_batches_keeps_the_index_that_pandas_stored():
    sheet = pd.DataFrame({"X": [10, 13, 5], "Y": [15, 11, 5], "Supply": [6, 4, 10]}, ["A", "B", "Demand"])
    table = library("pyarrow").Table.from_pandas(sheet.rename_axis("mine"))
    assert Problem.from_tableau(table.to_reader(max_chunksize=1)) == PLAIN


def test_a_stream_that_is_used_up():
    routes = stream(ROUTES)
    routes.read_all()
    with pytest.raises(InputError, match="stream of Arrow batches .* only once"):
        Problem.from_routes(routes, SUPPLY, DEMAND)


FORMS = {
    "stream": lambda table: table,
    "table": lambda table: table.read_all(),
    "rows": lambda table: table.read_all().to_pylist(),
    "pandas": lambda table: table.read_pandas(),
    "pandas on arrow": lambda table: table.read_pandas(types_mapper=pd.ArrowDtype),
}


def timed(interval):
    return stream(ROUTES, f"source, destination, {interval} as actual_time")


@pytest.mark.parametrize("form", FORMS)
def test_intervals_are_durations(form):
    routes = FORMS[form](timed("to_days(1) + to_minutes(actual_time)"))
    problem = Problem.from_routes(routes, SUPPLY, DEMAND, standard_time="24:00")
    assert problem.actual_time.tolist() == (86_400 + 60 * PLAIN.actual_time).tolist()


def test_intervals_in_a_wide_table():
    table = stream(WIDE, "source, to_hours(X) as X, to_hours(Y) as Y")
    assert Problem(SUPPLY, DEMAND, table).actual_time.tolist() == (3600 * PLAIN.actual_time).tolist()


@pytest.mark.parametrize("form", FORMS)
def test_months_are_ambiguous(form):
    with pytest.raises(InputError, match="actual_time .*months, which is ambiguous"):
        Problem.from_routes(FORMS[form](timed("to_months(actual_time)")), SUPPLY, DEMAND)


@pytest.mark.parametrize("form", ["stream", "table", "pandas", "pandas on arrow"])
def test_a_null_interval_closes_no_route(form):
    with pytest.raises(InputError, match="row 2.*: actual_time is blank"):
        Problem.from_routes(FORMS[form](timed("to_hours(nullif(actual_time, 15))")), SUPPLY, DEMAND)
