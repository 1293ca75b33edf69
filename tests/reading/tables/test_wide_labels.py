"""Wide tables whose labels a library has moved, renamed or added to. Each is read by label, or refused."""

import sqlite3
from collections import namedtuple
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from cases import COLUMNS, DEMAND, SUPPLY, TIMES, library

from fttpi import Impurity, InputError, Problem, verify

FRAME = pd.DataFrame(TIMES, list(SUPPLY), list(DEMAND))
BACKWARDS = FRAME.iloc[::-1, ::-1]
NUMBERED = pd.DataFrame(COLUMNS | {"source": [1, 1, 2, 2], "destination": [1, 2, 1, 2]})
IDS = {1: 6, 2: 4}, {1: 5, 2: 5}


def times(table, supply=SUPPLY, demand=DEMAND):
    return Problem(supply, demand, table).actual_time.tolist()


def test_itertuples():
    assert times(BACKWARDS.itertuples()) == TIMES
    assert times(BACKWARDS[::-1].itertuples(index=False)) == TIMES
    nameless = list(pd.DataFrame(TIMES).itertuples(index=False))
    assert times(nameless) == times(nameless, [6, 4], [5, 5]) == TIMES
    assert times(FRAME.rename(columns={"Y": "New York"}).itertuples(index=False), [6, 4], [5, 5]) == TIMES
    assert Problem(nameless[0], nameless[0], TIMES).sources == (0, 1)


@pytest.mark.parametrize("names", [("New York", "San Jose"), ("New York", "Y"), (7, 8), ("in", "from")])
@pytest.mark.parametrize("index", [False, True])
def test_itertuples_that_have_lost_their_names(names, index):
    rows = FRAME.set_axis(names, axis=1).iloc[:, ::-1].itertuples(index=index)
    with pytest.raises(InputError, match="itertuples"):
        times(rows, demand=dict.fromkeys(names, 5))


def test_rows_that_start_with_the_name_of_their_source():
    with closing(sqlite3.connect(":memory:")) as connection:
        query = "select 'B' as mine, 11 as Y, 13 as X union all select 'A', 15, 10"
        assert times(connection.execute(query)) == TIMES
        connection.row_factory = sqlite3.Row
        assert times(connection.execute(query).fetchall()) == TIMES


def test_records_where_numbers_are_needed():
    with pytest.raises(InputError, match="supply for source 'A'"):
        Problem(SUPPLY, DEMAND, TIMES).replace(supply={"A": namedtuple("Pair", "X Y")(1, 2)})


@pytest.mark.parametrize(
    ("first", "sites"), [(1, IDS), (0, ([6, 4], [5, 5])), (1, ([6, 4], [5, 5])), (1, (IDS[0], [5, 5]))]
)
@pytest.mark.parametrize("header", ["source", "mine"])
def test_a_polars_pivot_with_integer_ids_that_lacks_a_destination(first, sites, header):
    ids = {"source": [first, first + 1], "destination": [first] * 2, "time": [10, 13]}
    pivot = library("polars").DataFrame(ids).pivot("destination", index="source").rename({"source": header})
    with pytest.raises(InputError, match="is missing destination|which is not a (source|destination)"):
        times(pivot, *sites)


@pytest.mark.parametrize("columns", [{"mine_id": [1, 2], "X": [10, 13]}, {"mine": [0.0, 1.0], "0": [10, 13]}])
def test_a_column_of_ids_is_never_read_as_times(columns):
    with pytest.raises(InputError, match="is missing destination|which is not a source"):
        times(library("polars").DataFrame(columns), [6, 4], [5, 5])


def test_a_polars_pivot_with_integer_ids():
    routes = library("polars").DataFrame(NUMBERED.to_dict("list")).reverse()
    assert times(routes.pivot("destination", index="source"), *IDS) == TIMES
    assert times(routes.pivot("source", index="destination"), *IDS) == TIMES


def test_a_pivot_without_values():
    pivot = pd.DataFrame(COLUMNS).pivot(index="source", columns="destination")
    assert times(pivot.iloc[::-1, ::-1]) == times(pivot.T) == TIMES
    assert times(NUMBERED.pivot(index="destination", columns="source"), *IDS) == TIMES
    assert verify(Problem(SUPPLY, DEMAND, TIMES), pivot * 0 + np.array([[5, 1], [0, 4]])).feasible
    with pytest.raises(InputError, match=r"each of \['actual_time', 'cost'\]"):
        times(pd.DataFrame(COLUMNS).assign(cost=1).pivot(index="source", columns="destination"))
    assert times(pivot, demand=dict.fromkeys(pivot.columns, 5)) == TIMES


def test_an_index_that_is_a_column_too():
    table = BACKWARDS.assign(mine=["B", "A"]).set_index("mine", drop=False)
    supply = pd.DataFrame({"mine": ["A", "B"], "tons": [6, 4]}).set_index("mine", drop=False)
    assert times(table) == times(table, supply) == TIMES
    assert list(table.columns) == ["Y", "X", "mine"]
    assert times(FRAME.rename_axis("X")) == TIMES


def test_an_arrow_table_from_pandas():
    table = library("pyarrow").table
    for frame in (BACKWARDS, BACKWARDS.rename_axis("mine"), BACKWARDS.T, FRAME.reset_index().iloc[[1, 0]]):
        assert times(table(frame)) == TIMES
    assert times(table(FRAME.reset_index(drop=True))) == TIMES
    for frame in (BACKWARDS, BACKWARDS.rename_axis("mine")):
        assert times(library("polars").from_arrow(table(frame))) == TIMES
    assert Problem(table(pd.Series(SUPPLY, name="tons").to_frame()), DEMAND, TIMES).sources == ("A", "B")
    by_ids = NUMBERED.pivot(index="source", columns="destination", values="actual_time")
    as_range = by_ids.iloc[::-1].set_axis(pd.RangeIndex(2, 0, -1, name="source"))
    for frame in (by_ids.iloc[::-1], by_ids.T, by_ids.T.rename_axis(None), as_range):
        assert times(table(frame), *IDS) == TIMES
    with pytest.raises(InputError, match="'C', which is not a source"):
        times(table(FRAME.rename({"B": "C"})))


@pytest.mark.parametrize(
    "unrelated",
    [{"lat": [51.5, 48.1]}, {"region": ["north", "south"]}, {"lat": [1.0, 2.0], "lon": [3.0, 4.0], "rail": [1, 1]}],
)
def test_an_unrelated_xarray_coordinate(unrelated):
    coordinates = {name: ("mine", values) for name, values in unrelated.items()}
    table = library("xarray").DataArray(TIMES, coordinates, ("mine", "plant"))
    assert times(table) == times(table, [6, 4], [5, 5]) == TIMES
    named = table.assign_coords(code=("mine", ["A", "B"]))[::-1]
    assert times(named) == times(named.T) == TIMES
    problem = Problem(SUPPLY, DEMAND, TIMES, impurities=[Impurity("a", table[:, 0]), Impurity("b", named[:, 0])])
    assert [each.content.tolist() for each in problem.impurities] == [[10, 13]] * 2


def test_xarray_coordinates_that_name_the_sites_or_try_to():
    def along(values, **coordinates):
        dims = ("mine", "plant")[: np.ndim(values)]
        return library("xarray").DataArray(values, {key: ("mine", each) for key, each in coordinates.items()}, dims)

    assert Problem(along([6, 4], lat=[1.5, 2.5], code=["A", "B"]), DEMAND, TIMES).sources == ("A", "B")
    assert Problem(along([6, 4], region=["north"] * 2), DEMAND, TIMES).sources == (0, 1)
    for coordinates in ({"code": ["B", "C"]}, {"code": ["b", "a"]}, {"name": ["C", "D"]}):
        with pytest.raises(InputError, match="which is not a source"):
            times(along(TIMES, **coordinates))
    with pytest.raises(InputError, match="Make one its index"):
        times(along(TIMES, code=["A", "B"], nearest=["B", "A"]))
