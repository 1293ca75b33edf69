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
