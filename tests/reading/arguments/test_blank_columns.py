"""Optional columns of routes that are blank in every row."""

import warnings

import pandas as pd
import pytest
from cases import COLUMNS, DEMAND, SUPPLY, TIMES, library

from fttpi import Problem

PLAIN = Problem(SUPPLY, DEMAND, TIMES)


@pytest.mark.parametrize("columns", [None, {}])
@pytest.mark.parametrize("reader", ["pandas", "polars"])
@pytest.mark.parametrize("name", ["standard_time", "cost"])
def test_a_broken_lookup_is_warned_of_at_the_callers_line(tmp_path, name, reader, columns):
    library("openpyxl")
    if reader == "polars":
        library("fastexcel")
    pd.DataFrame(COLUMNS | {name: ["#N/A"] * 4}).to_excel(tmp_path / "routes.xlsx", index=False)
    routes = library(reader).read_excel(tmp_path / "routes.xlsx")
    with pytest.warns(UserWarning, match=f"'{name}', but it is blank in every row") as caught:
        assert Problem.from_routes(routes, SUPPLY, DEMAND, columns=columns) == PLAIN
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("blank", [None, "", " ", float("nan"), pd.NA])
def test_a_blank_column_under_a_header_of_its_own(blank):
    with pytest.warns(UserWarning, match="'cost', but it is blank"):
        Problem.from_routes(COLUMNS | {"rate": [blank] * 4}, SUPPLY, DEMAND, columns={"cost": "rate"})


@pytest.mark.parametrize("name", ["capacity", "min_amount", "load_size", "min_if_used", "mode"])
def test_a_blank_that_has_a_meaning_needs_no_warning(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert Problem.from_routes(COLUMNS | {name: [""] * 4}, SUPPLY, DEMAND) == PLAIN


def test_an_option_may_stand_in_for_a_blank_column():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        problem = Problem.from_routes(COLUMNS | {"standard_time": [""] * 4}, SUPPLY, DEMAND, standard_time=10)
    assert problem == PLAIN.replace(standard_time=10)
