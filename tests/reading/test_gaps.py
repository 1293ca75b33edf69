"""What a gap in a table means, and what it is called."""

import math
import sqlite3
from contextlib import closing

import pytest
from cases import DEMAND, SUPPLY, TIMES, library

from fttpi import InputError, Problem


@pytest.mark.parametrize(("name", "maker"), [("polars", "DataFrame"), ("pyarrow", "table")])
def test_a_null_capacity_in_a_wide_frame_is_no_bound(name, maker):
    frame = getattr(library(name), maker)
    for column in ([9, None], [9.0, None]):
        capacity = frame({"X": [None, None], "Y": column})
        problem = Problem(SUPPLY, DEMAND, TIMES, capacity=capacity)
        assert problem.capacity.tolist() == [[math.inf, 9], [math.inf, math.inf]]
        assert Problem(SUPPLY, DEMAND, TIMES).replace(capacity=capacity) == problem
    with pytest.raises(InputError, match="source 'A', destination 'Y' is nan"):
        Problem(SUPPLY, DEMAND, TIMES, capacity=frame({"X": [8, 8], "Y": [math.nan, None]}))


def test_a_null_capacity_in_a_database_row_is_no_bound_in_an_edit_too():
    with closing(sqlite3.connect(":memory:")) as database:
        database.row_factory = sqlite3.Row
        capacity = {"A": database.execute("select 9 as X, null as Y").fetchone(), "B": [8, 8]}
    problem = Problem(SUPPLY, DEMAND, TIMES, capacity=capacity)
    assert problem.capacity.tolist() == [[9, math.inf], [8, 8]]
    assert Problem(SUPPLY, DEMAND, TIMES).replace(capacity=capacity) == problem


def test_a_null_time_in_a_wide_cursor_is_called_blank():
    with closing(sqlite3.connect(":memory:")) as database, pytest.raises(InputError, match=r"'B', .*'Y' is .*blank"):
        Problem(SUPPLY, DEMAND, database.execute("select 10 as X, 15 as Y union all select 13, null"))


def test_a_destination_without_a_standard_time_was_left_out():
    with pytest.raises(InputError, match="destination 'Y' is .*left out"):
        Problem(SUPPLY, DEMAND, TIMES, {"X": 10})
    assert Problem(SUPPLY, DEMAND, TIMES, load_size={"X": 1}).load_size.tolist() == [[1, math.inf]] * 2
