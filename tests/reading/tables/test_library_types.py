"""Kinds of cell and of name that belong to one library."""

from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from cases import COLUMNS, DEMAND, SUPPLY, TIMES, library

from fttpi import InputError, Problem, solve

TEN_MINUTES = timedelta(minutes=10)


def ratio(actual, standard):
    return solve(Problem(SUPPLY, DEMAND, actual, standard)).bottleneck_ratio


def test_xarray_durations_that_keep_the_unit_they_were_made_from():
    xarray = library("xarray")
    durations = xarray.DataArray(np.array(TIMES, "m8[m]").astype("m8[ns]"), attrs={"units": "minutes"})
    assert ratio(durations, TEN_MINUTES) == 1.5
    assert ratio(durations, durations.assign_attrs(units="hours")) == 1
    assert ratio(durations.assign_attrs(units="seconds"), 600) == 1.5
    for minutes in (10, xarray.DataArray(10, attrs={"units": "minutes"})):
        with pytest.raises(InputError, match="duration"):
            ratio(durations, minutes)
    routes = COLUMNS | {"actual_time": xarray.DataArray(durations.values.ravel(), attrs=durations.attrs)}
    with pytest.raises(InputError, match="duration"):
        Problem.from_routes(routes, SUPPLY, DEMAND, standard_time=10)


def test_astropy_durations():
    delta, minute = library("astropy.time").TimeDelta, library("astropy.units").min
    actual = delta(TIMES * minute)
    for table in (actual, list(actual), [list(row) for row in actual]):
        assert ratio(table, TEN_MINUTES) == ratio(table, delta(10 * minute)) == 1.5
    routes = library("astropy.table").QTable(COLUMNS | {"actual_time": actual.ravel()})
    problem = Problem.from_routes(routes, SUPPLY, DEMAND).replace(actual_time={("A", "X"): delta(minute * 1)})
    assert problem.actual_time.tolist() == [[60, 900], [780, 660]]
    many = np.arange(1, 2001)
    assert Problem([2000], many * 0 + 1, delta([many] * minute)).actual_time.tolist() == [(many * 60).tolist()]
    with pytest.raises(InputError, match="holds durations"):
        ratio(actual, 10)
    actual[1, 0] = np.ma.masked
    with pytest.raises(InputError, match="source 'B', destination 'X' is nan"):
        ratio(actual, TEN_MINUTES)


def test_polars_integers_of_128_bits():
    polars, large = library("polars"), 2**100
    wide = polars.DataFrame({"Y": [15, 11], "X": [10, 13]}).cast(polars.Int128)
    assert Problem(polars.Series([6, 4], dtype=polars.Int128), DEMAND, wide).actual_time.tolist() == TIMES
    names = polars.Series([large, large, large + 1, large + 1], dtype=polars.Int128)
    routes = polars.DataFrame(COLUMNS | {"source": names}).cast({"actual_time": polars.Int128})
    assert Problem.from_routes(routes, {large + 1: 4, large: 6}, DEMAND).actual_time.tolist() == TIMES[::-1]


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/Chicago", "UTC"])
@pytest.mark.parametrize("convert", ["clone", "to_arrow", "to_pandas"])
def test_a_date_with_a_time_zone_is_the_same_day(zone, convert):
    polars, _ = library("polars"), library("pyarrow")
    days = polars.Series([datetime(2025, 1, day) for day in (2, 2, 3, 3)]).dt.replace_time_zone(zone)
    routes = getattr(polars.DataFrame(COLUMNS | {"source": days}), convert)()
    for kind in (date.fromisoformat, str, np.datetime64, lambda day: pd.Timestamp(day, tz=zone)):
        supply = {kind("2025-01-01"): 0, kind("2025-01-02"): 6, kind("2025-01-03"): 4}
        assert Problem.from_routes(routes, supply, DEMAND).actual_time[1:].tolist() == TIMES
    names = getattr(days[1:3], convert)()
    problem = Problem([6, 4], DEMAND, {date(2025, 1, 3): TIMES[1], date(2025, 1, 2): TIMES[0]}, sources=names)
    assert ([name.day for name in problem.sources], problem.actual_time.tolist()) == ([2, 3], TIMES)
    elsewhere = {pd.Timestamp(2025, 1, day, tz="Asia/Kolkata"): 5 for day in (2, 3)}
    with pytest.raises(InputError, match="not a source"):
        Problem.from_routes(routes, elsewhere, DEMAND)


@pytest.mark.skipif(not hasattr(getattr(np, "dtypes", None), "StringDType"), reason="new in numpy 2")
@pytest.mark.parametrize("missing", [np.nan, None, pd.NA])
def test_a_missing_name_among_numpy_strings(missing):
    def names(*cells):
        return np.array(cells, np.dtypes.StringDType(na_object=missing))

    routes = COLUMNS | {"source": names(*"AABB")}
    assert Problem.from_routes(routes, SUPPLY, DEMAND).actual_time.tolist() == TIMES
    with pytest.raises(InputError, match="row 4: source is blank"):
        Problem.from_routes(routes | {"source": names(*"AAB", missing)}, SUPPLY, DEMAND)
    with pytest.raises(InputError, match="blank label"):
        Problem([6, 4], DEMAND, TIMES, sources=names("A", missing))


def test_the_nodes_of_a_graph_as_names():
    networkx = library("networkx")
    mines, plants = networkx.path_graph("BA"), networkx.path_graph("XY")
    problem = Problem([4, 6], [5, 5], TIMES[::-1], sources=mines.nodes, destinations=plants.nodes())
    assert (problem.sources, problem.destinations) == (("B", "A"), ("X", "Y"))
    assert Problem.from_routes(COLUMNS, [4, 6], DEMAND, sources=mines.nodes) == problem
    assert problem.replace(sources=networkx.path_graph("CD").nodes).sources == ("C", "D")
    with pytest.raises(InputError, match="sources must be a list"):
        Problem([4, 6], DEMAND, TIMES, sources=set(mines))
