"""Long tables that keep some of our columns in an index, or as coordinates."""

import pandas as pd
import pytest
from cases import COLUMNS, DEMAND, SUPPLY, TIMES, library

from fttpi import Impurity, InputError, Problem

FULL = COLUMNS | {"capacity": [9, 8, 7, 6], "cost": [1, 2, 3, 4], "min_amount": [1, 0, 0, 0], "ash": [1, 1, 2, 2]}


def read(routes, **options):
    return Problem.from_routes(routes, SUPPLY, DEMAND, impurities=[Impurity("ash", "ash")], **options)


@pytest.fixture
def dataset():
    return library("xarray").Dataset({name: ("route", cells) for name, cells in FULL.items()})


@pytest.mark.parametrize("index", ["source", ["destination", "source"], ["source", "capacity"]])
def test_an_index_that_is_a_column_too(index):
    assert read(pd.DataFrame(FULL).set_index(index, drop=False)) == read(FULL)


def test_an_index_that_differs_from_its_column():
    with pytest.raises(InputError, match="'source' twice"):
        read(pd.DataFrame(FULL, pd.Index(list("BBAA"), name="source")))


@pytest.mark.parametrize("name", FULL)
def test_a_column_as_a_coordinate(dataset, name):
    assert read(dataset.set_coords(name)) == read(FULL)


@pytest.mark.filterwarnings("error::UserWarning")
def test_other_coordinates(dataset):
    assert read(dataset.assign_coords(route=range(4), lat=("route", [1.5] * 4), year=2025)) == read(FULL)
    assert read(dataset.set_index(route=["source", "destination"])) == read(FULL)
    assert read(dataset.drop_vars("capacity").assign_coords(capacity=7)).capacity.tolist() == [[7, 7], [7, 7]]
    renamed = dataset.set_coords("capacity").rename(capacity="max_capacity")
    assert read(renamed, columns={"capacity": "max_capacity"}) == read(FULL)
    with pytest.raises(InputError, match="'max_capacity'"):
        read(renamed)
    with pytest.raises(InputError, match="along the dimensions"):
        read(dataset.drop_vars("capacity").assign_coords(capacity=("month", [1, 2, 3, 4])))


def test_one_value_for_each_destination_needs_a_coordinate_that_names_them():
    values = library("xarray").DataArray([2, 1], {"lat": ("site", [1.5, 2.5])}, "site")
    named = values.assign_coords(code=("site", ["Y", "X"]))
    assert Problem(SUPPLY, DEMAND, TIMES, named).standard_time.tolist() == [[1, 2], [1, 2]]
    for unclear in (values, values.assign_coords(code=("site", ["A", "B"]))):
        with pytest.raises(InputError, match="standard_time"):
            Problem(SUPPLY, DEMAND, TIMES, unclear)
