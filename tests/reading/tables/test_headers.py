"""Headers that are nearly ours, and tables that are too long."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from cases import COLUMNS, DEMAND, SUPPLY, library

from fttpi import InputError, Problem, verify
from fttpi.reading.tables.headers import ROUTES as LAYOUT

FORMS = [dict, pd.DataFrame, lambda columns: pd.DataFrame(columns).to_dict("records")]


def read(routes, **options):
    return Problem.from_routes(routes, SUPPLY, DEMAND, **options)


@pytest.mark.parametrize("columns", [None, {}, {"source": "source"}])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("header", "name"),
    [("Load size (t)", "load_size"), ("min_amount (t)", "min_amount"), ("Capacity [Tonnes]", "capacity")],
)
def test_an_amount_is_read_under_a_header_with_its_unit(header, name, form, columns):
    problem = read(form(COLUMNS | {header: [1, 2, 3, 4]}), columns=columns)
    assert getattr(problem, name).tolist() == [[1, 2], [3, 4]]


def test_units_in_headers_must_agree():
    assert read(COLUMNS | {"capacity (tonnes)": [9] * 4, "load size (t)": [1] * 4}).capacity[0, 0] == 9
    with pytest.raises(InputError, match="capacity is in t, but load_size is in kg"):
        read(COLUMNS | {"capacity (t)": [9] * 4, "load size (kg)": [1] * 4})
    with pytest.raises(InputError, match="'capacity' twice"):
        read(COLUMNS | {"capacity (t)": [9] * 4, "capacity (kg)": [9000] * 4})


def test_a_plain_header_comes_before_one_with_a_unit():
    assert read(COLUMNS | {"capacity (kg)": [9000] * 4, "capacity": [9] * 4}, columns={}).capacity[0, 0] == 9


@pytest.mark.parametrize("header", ["Load size (kg)", "load_size_kg"])
def test_an_option_stands_in_for_a_column_that_is_only_like_ours(header):
    assert read(COLUMNS | {header: [1000] * 4}, columns={}, load_size=1) == read(COLUMNS, load_size=1)


def test_shipments_with_a_unit_in_the_header():
    plan = {"source": ["A", "A", "B"], "destination": ["X", "Y", "Y"], "Amount (t)": [5, 1, 4]}
    assert verify(read(COLUMNS), plan).feasible


@pytest.mark.parametrize("columns", [None, {}])
@pytest.mark.parametrize("name", LAYOUT.optional[1:])
def test_no_optional_column_is_lost_to_a_slip(name, columns):
    dropped, swapped = name[:-2] + name[-1], name[:-2] + name[-1] + name[-2]
    for header in (dropped, swapped, f"{dropped} (t)", f"{dropped}_tonnes", f"{name}s", f"{name}_kg", f"{name} (%)"):
        with pytest.raises(InputError, match=f"but none named '{name}'"):
            read(COLUMNS | {header: [1] * 4}, columns=columns)


@pytest.mark.parametrize("header", ["Minimum amount", "min_qty", "MinAmt"])
def test_short_forms_of_the_minimum(header):
    with pytest.raises(InputError, match="but none named 'min_amount'"):
        read(COLUMNS | {header: [1] * 4}, columns={})


@pytest.mark.parametrize("header", ["model", "amount", "max_amount", "load", "size", "load_time", "cost_centre"])
def test_other_headers_are_left_alone(header):
    assert read(COLUMNS | {header: [1] * 4}, columns={}) == read(COLUMNS)


@pytest.mark.parametrize(
    "header",
    ["cost_per_trip", "Cost/km", "costPerLoad", "Cost (USD per truck)", "cost per tonne-km", "cost_per_hour"]
    + ["route_cost", "max_cost", "Cost (fixed)", "capacity per truck", "min_capacity", "Capacity (%)"]
    + ["standard_time_per_km", "max_standard_time", "standard time (min/t)"],
)
def test_no_advice_maps_a_column_to_what_it_is_not(header):
    with pytest.raises(InputError, match="That column holds .* suggests something else") as caught:
        read(COLUMNS | {header: [1] * 4})
    assert "columns=" not in str(caught.value)


@pytest.mark.parametrize(
    ("header", "name"),
    [(header, "cost") for header in ("unit_cost", "cots", "cost_per_tonne", "Cost ($/t)", "Costs in EUR")]
    + [("Standard time (min)", "standard_time"), ("std_time", "standard_time"), ("max_capacity", "capacity")],
)
def test_a_header_that_means_the_same_is_offered_a_mapping(header, name):
    with pytest.raises(InputError) as caught:
        read(COLUMNS | {header: [1] * 4})
    assert f"pass columns={ {name: header} }" in str(caught.value)


@pytest.mark.parametrize("header", ["commodity", "km", "trip_cost"])
def test_an_unread_column_is_not_taken_for_the_cost(header):
    with pytest.warns(UserWarning, match=f"not read: '{header}'") as caught:
        read(COLUMNS | {header: [1, 2, 1, 2]})
    assert "cost" not in str(caught[0].message).replace(header, "")


LONG = 26_000_000


def long_columns():
    return dict.fromkeys(COLUMNS, np.broadcast_to(np.int8(0), LONG))


@pytest.mark.parametrize(
    "build",
    [
        long_columns,
        lambda: pd.DataFrame(long_columns(), copy=False),
        lambda: np.broadcast_to(np.zeros((), [(key, "i1") for key in COLUMNS]), LONG),
        lambda: library("pyarrow").table(dict.fromkeys(COLUMNS, library("pyarrow").nulls(LONG))),
        lambda: dict.fromkeys(COLUMNS, range(LONG)),
    ],
)
def test_too_many_rows_are_refused_before_they_are_copied(build):
    table = build()
    tracemalloc.start()
    with pytest.raises(InputError, match="26,000,000 rows. The size limit is 25,000,000 routes"):
        read(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6
