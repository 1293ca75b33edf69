"""A None that a library has turned into a blank."""

import math

import numpy as np
import pandas as pd
import pytest
from cases import COLUMNS, DEMAND, SUPPLY, TIMES, library

from fttpi import Impurity, InputError, Problem, Total

SHORT = Problem(SUPPLY, DEMAND, TIMES, allow_shortfall=True)
LIMITS = ["min_load", "max_load", "min_concentration", "max_concentration"]
FORMS = {
    "series": pd.Series,
    "nullable integers": lambda cells: pd.Series(cells, dtype="Int64"),
    "nullable floats": lambda cells: pd.Series(cells, dtype="Float32"),
    "text": lambda cells: pd.Series(cells, dtype="Int64").astype("string"),
    "objects": lambda cells: pd.Series(cells, dtype="Int64").astype(object),
    "frame": lambda cells: pd.Series(cells).to_frame("value"),
    "dict of a series": lambda cells: pd.Series(cells).to_dict(),
    "dict with NA": lambda cells: dict(pd.Series(cells, dtype="Int64").items()),
    "polars": lambda cells: library("polars").Series(list(cells.values())),
    "pyarrow": lambda cells: library("pyarrow").array(list(cells.values())),
    "xarray": lambda cells: library("xarray").DataArray(pd.Series(cells)),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("argument", ["priority", "max_sources", "min_supply", "min_demand"])
def test_a_blank_for_a_site_is_none(argument, form):
    cells = dict(zip(SUPPLY if argument == "min_supply" else DEMAND, [2, None]))
    given = {argument: FORMS[form](cells)}
    before = repr(given)
    problem = Problem(SUPPLY, DEMAND, TIMES, allow_shortfall=True, **given)
    assert getattr(problem, argument) == (2, None)
    assert Problem.from_routes(COLUMNS, SUPPLY, DEMAND, allow_shortfall=True, **given) == problem
    assert SHORT.replace(**{argument: [1, 1]}).replace(**given) == problem
    assert repr(given) == before


@pytest.mark.parametrize("argument", ["priority", "max_sources", "min_supply", "min_demand"])
def test_a_nan_in_an_array_is_not_told_to_be_none(argument):
    with pytest.raises(InputError, match="is nan") as caught:
        SHORT.replace(**{argument: np.array([2, None], float)})
    assert "None" not in str(caught.value)


def with_limit(kind, limit):
    return SHORT.replace(impurities=[Impurity("ash", [1, 2], **{kind: limit})])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", LIMITS)
def test_a_blank_limit_is_told_to_be_inf(kind, form):
    limit = FORMS[form]({"X": 2, "Y": None})
    for build in (lambda: with_limit(kind, limit), lambda: with_limit(kind, 1).replace(**{kind: {"ash": limit}})):
        with pytest.raises(InputError, match="'Y' is .*Write a number, or inf for no limit") as caught:
            build()
        assert "None" not in str(caught.value)


@pytest.mark.parametrize("kind", LIMITS)
def test_the_advice_for_a_blank_limit_works(kind):
    cells = {"X": 2, "Y": None}
    for form in ("series", "nullable integers", "nullable floats", "text"):
        assert with_limit(kind, FORMS[form](cells).astype(float).fillna(float("inf"))) == with_limit(kind, cells)
    assert with_limit(kind, FORMS["polars"](cells).fill_null(float("inf"))) == with_limit(kind, cells)


@pytest.mark.parametrize(("bound", "advised"), [("at_most", "inf"), ("at_least", "-inf")])
def test_the_advice_for_a_blank_bound_of_a_total_works(bound, advised):
    problem = SHORT.replace(totals=[Total("t", **{bound: 1})])
    with pytest.raises(InputError, match=f"or {advised} for no bound"):
        problem.replace(**{bound: pd.Series({"t": None}, dtype=float).to_dict()})
    assert problem.replace(**{bound: {"t": float(advised)}}) == SHORT.replace(totals=[Total("t")])


def wide(dtype):
    return pd.DataFrame([[5, None], [5, 5]], list(SUPPLY), list(DEMAND), dtype)


@pytest.mark.parametrize("dtype", [float, "Int64"])
@pytest.mark.parametrize("argument", ["actual_time", "capacity"])
def test_a_blank_time_or_capacity_is_told_to_be_inf(argument, dtype):
    for table in (wide(dtype), {("A", "Y"): wide(dtype).loc["A", "Y"]}):
        with pytest.raises(InputError, match="'Y' is .*zero or more, or inf (to close|for no)"):
            SHORT.replace(**{argument: table})
    filled = wide(dtype).astype(float).fillna(float("inf"))
    assert getattr(SHORT.replace(**{argument: filled}), argument).tolist() == [[5, math.inf], [5, 5]]


@pytest.mark.parametrize("dtype", [float, "Int64"])
@pytest.mark.parametrize("argument", ["load_size", "min_if_used", "min_amount"])
def test_a_blank_on_a_route_is_none(argument, dtype):
    wanted = SHORT.replace(**{argument: [[5, None], [5, 5]]})
    assert Problem(SUPPLY, DEMAND, TIMES, allow_shortfall=True, **{argument: wide(dtype)}) == wanted
    assert SHORT.replace(**{argument: wide(dtype)}) == wanted
    assert SHORT.replace(**{argument: 5}).replace(**{argument: {("A", "Y"): wide(dtype).loc["A", "Y"]}}) == wanted


@pytest.mark.parametrize("form", [form for form in FORMS if form not in ("polars", "pyarrow")])
def test_a_blank_load_size_for_a_destination_is_none(form):
    assert SHORT.replace(load_size=FORMS[form]({"X": 2, "Y": None})).load_size.tolist() == [[2, math.inf]] * 2


@pytest.mark.parametrize("name", ["polars", "pyarrow"])
def test_a_null_in_a_changed_row_of_capacities_is_no_bound(name):
    row = library(name).Series([None, 5.0]) if name == "polars" else library(name).array([None, 5.0])
    assert SHORT.replace(capacity={"A": row}).capacity.tolist() == [[math.inf, 5], [math.inf, math.inf]]
