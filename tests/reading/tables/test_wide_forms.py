"""M x N tables that carry labels, masks or units. Each must give the times of `TIMES`, or be refused."""

import sqlite3
from collections import namedtuple
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from cases import DEMAND, SUPPLY, TIMES, library

from fttpi import Impurity, InputError, Problem, solve, verify

YX = namedtuple("YX", "Y X")


def times(table, *standard, **options):
    return Problem(SUPPLY, DEMAND, table, *standard, **options).actual_time.tolist()


@pytest.fixture
def labelled():
    return library("xarray").DataArray(TIMES, {"mine": ["A", "B"], "plant": ["X", "Y"]})


def test_an_xarray_is_matched_by_label(labelled):
    flipped = labelled[::-1]
    for table in (
        flipped,
        labelled.T,
        flipped.T[::-1],
        flipped.rename(mine="k").drop_vars("k").assign_coords(n=("k", ["B", "A"])),
    ):
        assert times(table) == TIMES
    ash = Impurity("ash", flipped[:, 0] / 100, max_load=labelled[0, ::-1])
    problem = Problem(labelled[:, 0], labelled[0], flipped, impurities=[ash], allow_unbalanced=True)
    assert (problem.sources, problem.actual_time.tolist()) == (("A", "B"), TIMES)
    assert (problem.impurities[0].content.tolist(), problem.impurities[0].max_load.tolist()) == ([0.1, 0.13], [10, 15])
    assert verify(Problem(SUPPLY, DEMAND, TIMES), flipped.copy(data=[[0, 4], [5, 1]])).feasible
    with pytest.raises(InputError, match="'C', which is not a source"):
        times(labelled.assign_coords(mine=["A", "C"]))


def test_labels_give_way_to_position_only_without_names(labelled):
    assert Problem([6, 4], [5, 5], labelled).actual_time.tolist() == TIMES
    with pytest.raises(InputError, match="Pass sources="):
        Problem([6, 4], [5, 5], labelled, labelled[::-1])
    with pytest.raises(InputError, match="Pass destinations="):
        Problem([6, 4], [5, 5], [namedtuple("XY", "X Y")(10, 15), YX(11, 13)])


def test_axes_are_read_as_named():
    sites = {1: 6, 2: 4}, {1: 5, 2: 5}
    rows = pd.DataFrame({"source": [1, 1, 2, 2], "destination": [1, 2, 1, 2], "time": [10, 15, 13, 11]})
    turned, key = (
        rows.pivot(index="destination", columns="source", values="time"),
        namedtuple("Key", "destination source"),
    )
    pairs = rows.set_index(["destination", "source"])["time"]
    for table in (turned, turned.rename_axis(columns=None), pairs, {key(*pair): time for pair, time in pairs.items()}):
        assert Problem(*sites, table).actual_time.tolist() == TIMES
    supply, demand = pd.Series(sites[0]).rename_axis("mine"), pd.Series(sites[1]).rename_axis("plant")
    assert Problem(supply, demand, turned.rename_axis(index="plant", columns="mine")).actual_time.tolist() == TIMES


def test_an_xarray_with_only_its_axes_named():
    assert times(library("xarray").DataArray(np.transpose(TIMES), dims=["destination", "source"])) == TIMES


@pytest.mark.parametrize(("name", "build"), [("polars", "DataFrame"), ("pyarrow", "table"), ("astropy.table", "Table")])
def test_frames_without_an_index(name, build):
    build = getattr(library(name), build)
    assert times(build({"Y": [15, 11], "X": [10, 13]})) == TIMES
    assert times(build({"site": ["B", "A"], "Y": [11, 15], "X": [13, 10]})) == TIMES
    with pytest.raises(InputError, match="'Z', which is not a destination"):
        times(build({"Z": [15, 11], "X": [10, 13]}))


def test_nulls_and_made_up_headers_in_polars():
    polars = library("polars")
    assert times(polars.DataFrame(np.array(TIMES))) == TIMES
    with pytest.raises(InputError, match="source 'B', destination 'Y' is nan"):
        times(polars.DataFrame({"X": [10, 13], "Y": [15, None]}))
    with pytest.raises(InputError, match="max_load of impurity 'ash' for destination 'Y' is nan"):
        times(TIMES, impurities=[Impurity("ash", [1, 1], max_load=polars.Series([9, None]))])
    with pytest.raises(InputError, match="collect"):
        times(polars.DataFrame(np.array(TIMES)).lazy())


def test_rows_with_field_names():
    connection = sqlite3.connect(":memory:")
    connection.row_factory = sqlite3.Row
    rows = connection.execute("select 15 as Y, 10 as X union all select 11, 13").fetchall()
    connection.close()
    records = np.array([(15, 10), (11, 13)], [("Y", int), ("X", float)])
    for table in (rows, [YX(15, 10), YX(11, 13)], {"B": YX(11, 13), "A": YX(15, 10)}, records, list(records)):
        assert times(table) == TIMES


def test_masks():
    records = np.ma.array([(15, 10), (11, 13)], mask=[(0, 0), (1, 0)], dtype=[("Y", int), ("X", int)])
    for table in (records, [[10, 15], np.ma.masked_equal([13, 11], 11)], [[10, 15], [13, np.ma.masked]]):
        with pytest.raises(InputError, match="source 'B', destination 'Y' is nan"):
            times(table)
    with pytest.raises(InputError, match="capacity is nan"):
        times(TIMES, capacity=np.ma.masked)


@pytest.mark.parametrize("name", ["columns", "toarray", "dims", "units", "keys", "certificate"])
def test_a_site_named_like_an_attribute(name):
    problem = Problem(pd.Series({name: 6, "B": 4}), DEMAND, TIMES)
    assert (problem.sources, solve(problem).bottleneck_ratio) == ((name, "B"), 15)


@pytest.mark.parametrize("form", ["coo", "csr", "csc", "lil", "dok"])
def test_the_stored_entries_of_a_sparse_table_are_the_open_routes(form):
    table = library("scipy.sparse").coo_array(([10, 15, 11], ([0, 0, 1], [0, 1, 1]))).asformat(form)
    assert times(table, table) == [[10, 15], [np.inf, 11]]


def test_sparse_tables_that_could_mean_two_things():
    sparse = library("scipy.sparse")
    assert times(sparse.coo_array(([0, 3], ([0, 1], [0, 1])))) == [[0, np.inf], [np.inf, 3]]
    with pytest.raises(InputError, match="two entries for source 'A', destination 'X'"):
        times(sparse.coo_array(([1, 2, 3], ([0, 0, 1], [0, 0, 1]))))
    with pytest.raises(InputError, match="bsr format"):
        times(sparse.bsr_array(np.eye(2), blocksize=(2, 2)))
    with pytest.raises(InputError, match="capacity for source 'A', destination 'Y' is nan"):
        times(TIMES, capacity=sparse.csr_array(np.eye(2)))


@pytest.mark.parametrize(
    "minutes",
    [
        np.array(TIMES, "m8[m]"),
        [[timedelta(minutes=each) for each in row] for row in TIMES],
        [[pd.Timedelta(minutes=each) for each in row] for row in TIMES],
        pd.DataFrame(np.array(TIMES, "m8[m]").astype("m8[ns]"), list(SUPPLY), list(DEMAND)),
    ],
)
def test_durations(minutes):
    for standard in (timedelta(minutes=10), np.timedelta64(600_000, "ms"), pd.Timedelta("10min")):
        assert solve(Problem(SUPPLY, DEMAND, minutes, standard)).bottleneck_ratio == 1.5
    assert times(minutes) == [[600, 900], [780, 660]]
    for pair in ((minutes, 10), (TIMES, minutes)):
        with pytest.raises(InputError, match="holds durations.*holds plain numbers"):
            times(*pair)
    with pytest.raises(InputError, match="cost holds durations"):
        times(TIMES, cost=minutes)


def test_durations_that_cannot_be_read():
    assert times([[timedelta(seconds=1), None], [np.inf, 0]]) == [[1, np.inf], [np.inf, 0]]
    with pytest.raises(InputError, match="mixes seconds, as a duration with plain numbers"):
        times([[timedelta(minutes=10), 15], [13, 11]])
    with pytest.raises(InputError, match="no fixed length"):
        times(np.array(TIMES, "m8[M]"))


@pytest.fixture(scope="module", params=["pint", "astropy.units"])
def unit(request):
    module = library(request.param)
    return module.UnitRegistry().Unit if request.param == "pint" else module.Unit


def test_quantities(unit):
    minutes, tonnes = np.array(TIMES) * unit("min"), np.array([6, 4]) * unit("t")
    assert times(minutes, 10 * unit("min")) == times([minutes[0], list(minutes[1])]) == TIMES
    content = np.array([1, 2]) * unit("g / t")
    assert Problem(tonnes, tonnes, TIMES, impurities=[Impurity("ash", content, max_load=20 * unit("g"))])
    for attempt, words in (
        (lambda: times(minutes, 1 * unit("hour")), "actual_time is in min.* standard_time is in h"),
        (lambda: times(minutes, timedelta(hours=1)), "is in min.* is in seconds"),
        (lambda: times([minutes[0], minutes[1].to("hour")]), "mixes min.* with h"),
        (lambda: Problem(tonnes, tonnes.to("kg"), TIMES), "supply is in .*demand is in k"),
        (lambda: Problem(tonnes, tonnes, TIMES, capacity=9 * unit("kg")), "capacity is in k"),
        (lambda: times(TIMES, impurities=[Impurity("ash", content, max_concentration=1 * unit("kg / t"))]), "is in k"),
        (
            lambda: Problem(tonnes, tonnes, TIMES, impurities=[Impurity("ash", content, max_load=1 * unit("kg"))]),
            "is in k",
        ),
    ):
        with pytest.raises(InputError, match=words):
            attempt()


def test_units_in_the_attributes_of_an_xarray(labelled):
    with pytest.raises(InputError, match="actual_time is in min, but standard_time is in h"):
        times(labelled.assign_attrs(units="min"), labelled.assign_attrs(units="h"))
