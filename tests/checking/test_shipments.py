import csv
import io
import sqlite3
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
from cases import DEMAND, ROOT, RULES, SUPPLY, TIMES, assert_pairs, from_routes, library
from plan_from_csv import read_problem
from spreadsheets import write_rows

from fttpi import Impurity, InputError, Problem, Stepper, solve, verify

MILL = Problem(SUPPLY, DEMAND, TIMES, 10, impurities=[Impurity("ash", [0.2, 0.6], max_concentration=0.4)])
SHIPPED = {"source": list("AABB"), "destination": list("XYXY"), "amount": [3.5, 2.5, 1.5, 2.5]}
PLAN = [[3.5, 2.5], [1.5, 2.5]]
ROWS = [dict(zip(SHIPPED, row)) for row in zip(*SHIPPED.values())]


def cursor():
    database = sqlite3.connect(":memory:")
    pd.DataFrame(SHIPPED).to_sql("shipped", database)
    return database.execute("select * from shipped")


@pytest.mark.parametrize(
    "table",
    [
        lambda: SHIPPED,
        lambda: ROWS[::-1],
        lambda: iter(ROWS),
        lambda: [namedtuple("Row", SHIPPED)(**row) for row in ROWS],
        lambda: pd.DataFrame(SHIPPED).rename(columns=str.upper),
        lambda: pd.DataFrame(SHIPPED).set_index(["destination", "source"]),
        lambda: pd.DataFrame(SHIPPED).to_records(),
        lambda: pd.DataFrame(SHIPPED).pivot(index="source", columns="destination", values="amount"),
        lambda: csv.DictReader(io.StringIO(pd.DataFrame(SHIPPED).to_csv(sep=";", decimal=",")), delimiter=";"),
        lambda: [*ROWS[:3], ROWS[3] | {"amount": 3}, ROWS[3] | {"amount": -0.5}],
        lambda: library("polars").DataFrame(SHIPPED),
        lambda: library("pyarrow").table(SHIPPED),
        lambda: pd.DataFrame(SHIPPED).set_index(["source", "destination"], drop=False),
        lambda: library("xarray").Dataset(pd.DataFrame(SHIPPED)).set_coords(["source", "destination"]),
        cursor,
    ],
)
def test_any_form_of_table(table):
    report = verify(MILL, table())
    assert (report.feasible, report.optimal) == (True, False)
    assert report.profile == ((1.5, 2.5), (1.3, 1.5), (1.1, 2.5), (1, 3.5))
    assert Stepper(MILL, table()).solution().plan.tolist() == Stepper(MILL, PLAN).solution().plan.tolist()
    assert solve(MILL, start=table()).profile == solve(MILL).profile


def test_shipments_as_a_start_are_the_plan_that_they_list():
    problem = Problem(SUPPLY, DEMAND, TIMES)
    for plan in ([[5, 1], [0, 4]], [[1, 5], [4, 0]]):
        rows = [row | {"amount": amount} for row, amount in zip(ROWS, np.ravel(plan))]
        assert Stepper(problem, rows).solution().plan.tolist() == plan
    with pytest.raises(InputError, match="start must be feasible"):
        Stepper(problem, ROWS[:3])
    with pytest.raises(InputError, match="Solution.from_dict"):
        solve(problem, start=solve(problem).to_dict())


def test_shipments_as_a_start_keep_their_modes():
    routes = {"source": list("AAB"), "destination": list("XXX"), "mode": ["rail", "road", "rail"]}
    problem = Problem.from_routes(routes | {"actual_time": [1, 2, 3]}, SUPPLY, {"X": 10})
    solution = solve(problem, start=routes | {"amount": [1, 5, 4]}, time_limit=0)
    assert [row["amount"] for row in solution.shipments()] == [1, 5, 4]


def test_headers_of_its_own():
    table = {"from": SHIPPED["source"], "to": SHIPPED["destination"], "t": SHIPPED["amount"]}
    assert verify(MILL, table, columns={"source": "from", "destination": "to", "amount": "t"}).feasible


def test_sites_named_like_our_columns():
    problem = Problem({"source": 1, "amount": 1}, {"destination": 2}, [[1], [2]])
    assert verify(problem, {"source": {"destination": 1}, "amount": {"destination": 1}}).feasible


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ([ROWS[0] | {"source": "C"}], "shipments, row 1 has the label 'C', which is not a source"),
        ([ROWS[0], ROWS[1] | {"amount": ""}], "shipments, row 2: amount is blank"),
        ([ROWS[0] | {"amount": "1,500"}], "ambiguous"),
        ([ROWS[0] | {"amount": np.inf}], "finite"),
        ([{"source": "A", "destination": "X", "tonnes": 1}], "shipments has no column 'amount'"),
    ],
)
def test_bad_tables(table, words):
    with pytest.raises(InputError, match=words):
        verify(MILL, table)


@pytest.mark.parametrize("tolerance", [-1, np.nan, np.inf, "a little", None])
def test_bad_tolerances(tolerance):
    with pytest.raises(InputError, match="tolerance"):
        verify(MILL, ROWS, tolerance=tolerance)


def test_a_broken_plan_still_has_a_bottleneck():
    text = str(verify(MILL, ROWS[:3]))
    assert text.startswith("Not feasible. Bottleneck ratio 1.5 with flow 2.5.")
    assert "B ships 1.5, but its supply is 4" in text
    assert "A ships 0" in str(verify(MILL, []))


def test_modes():
    routes = {"source": list("AAB"), "destination": list("XXX"), "mode": ["rail", "road", "rail"]}
    problem = Problem.from_routes(routes | {"actual_time": [1, 2, 3]}, SUPPLY, {"X": 10})
    assert verify(problem, routes | {"mode": ["rail", "road", ""], "amount": [1, 5, 4]}).profile == (
        (3, 4),
        (2, 5),
        (1, 1),
    )
    assert "B -> X carries 4, but is closed" in str(
        verify(problem, routes | {"mode": ["rail", "road", "road"], "amount": [1, 5, 4]})
    )
    with pytest.raises(InputError, match="row 1: A -> X has several routes"):
        verify(problem, [{"source": "A", "destination": "X", "amount": 6}])


@pytest.mark.parametrize(
    "case", [case for case in RULES if case["profile"] is not None], ids=lambda case: str(case["id"])
)
def test_our_own_shipments_pass_even_when_rounded(case):
    problem = from_routes(case["problem"])
    rows = solve(problem).shipments()
    assert_pairs(verify(problem, rows).profile, case["profile"])
    assert verify(problem, rows).feasible
    assert verify(problem, [row | {"amount": round(row["amount"], 1)} for row in rows], tolerance=0.05).feasible


def test_the_dairy_through_a_csv_file(tmp_path):
    problem, path = read_problem(ROOT / "examples/dairy"), tmp_path / "shipments.csv"
    write_rows(path, [row | {"amount": round(row["amount"], 2)} for row in solve(problem).shipments()])
    with path.open(encoding="utf-8") as file:
        assert verify(problem, csv.DictReader(file), tolerance=0.005).feasible
    assert verify(problem, pd.read_csv(path), tolerance=0.005).feasible
    assert not verify(problem, pd.read_csv(path)).feasible


@pytest.mark.parametrize(
    ("changes", "amounts", "needed"),
    [
        ({}, [3.7, 2.5, 1.5, 2.5], 0.1),  # two rows at each site
        ({}, [3.6, 2.4, 1.4, 2.6], 0.1),  # the blend at Y
        ({"capacity": 3.2}, [3.5, 2.5, 1.5, 2.5], 0.3),
        ({"min_amount": 1.75}, [3.5, 2.5, 1.5, 2.5], 0.25),
    ],
)
def test_the_tolerance_is_no_wider_than_the_rounding(changes, amounts, needed):
    problem = MILL.replace(**changes)
    for table in (SHIPPED | {"amount": amounts}, np.reshape(amounts, (2, 2))):
        assert verify(problem, table, tolerance=needed).feasible
        assert not verify(problem, table, tolerance=0.99 * needed).feasible


def test_no_tolerance_opens_a_closed_route():
    assert not verify(MILL.replace(capacity={("B", "X"): 0}), ROWS, tolerance=9).feasible


def test_a_report_has_the_cost_of_the_plan_that_it_audits():
    priced = MILL.replace(cost=[[1, 2], [3, 4]])
    assert [verify(priced, plan).cost for plan in (PLAN, ROWS, ROWS[:3], [])] == [23, 23, 13, 0]
    solution = solve(priced)
    assert verify(priced, solution).cost == solution.cost
    dearer = priced.replace(cost=[[2, 4], [6, 8]], standard_time=5)
    assert verify(dearer, solution).cost == 2 * solution.cost
    assert verify(MILL, PLAN).cost is None


def test_a_plan_on_a_route_that_is_not_listed_has_no_cost():
    routes = {"source": list("AAB"), "destination": list("XYY"), "actual_time": [1, 2, 3], "cost": [1, 2, 4]}
    problem = Problem.from_routes(routes, SUPPLY, DEMAND)
    assert [verify(problem, plan).cost for plan in ([[5, 1], [0, 4]], PLAN)] == [23, None]
