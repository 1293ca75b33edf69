"""`to_mps`: the text of the file, and what HiGHS finds in it."""

import io
import math
import re
from datetime import timedelta
from fractions import Fraction

import numpy as np
import pytest
from cases import DEMAND, PLANNING, RULES, SUPPLY, SWITCHES, TIMES, TOTALS, WHOLE, from_routes, library

from fttpi import Impurity, InputError, Problem, Total, solve, verify

SHARING = {"priority", "fair_share"}  # the file has no objective for these
CASES = {"rules": RULES, "whole": WHOLE, "totals": TOTALS, "switches": SWITCHES, "planning": PLANNING}
CASES = {name: [case for case in cases if not case["problem"].keys() & SHARING] for name, cases in CASES.items()}
AWKWARD = [
    *("São Paulo", "Sao Paulo", "Sao_Paulo", "Sao Paulo  2", "Łódź", "Großräschen", "北京", "上海", "source 6"),
    *(("Kiln", 2), "$ref", "*", "a.b", "a", "b.c", "c", "'MARKER'", "RHS", "two\nlines", -1, 1, 1.5),
    *("x" * 300 + "east", "x" * 300 + "west", "x" * 150 + "y" + "x" * 149 + "west"),
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.mps"


def sections(problem, path, **options):
    """The fields of each line, by section."""
    problem.to_mps(path, **options)
    parts = re.split(r"^(\w+).*\n", path.read_text("ascii"), flags=re.MULTILINE)
    return {name: [line.split() for line in text.splitlines()] for name, text in zip(parts[1::2], parts[2::2])}


def highs_optimum(problem, path, **options):
    """The objective and the shipments; None if there is no plan."""
    highspy, routes = library("highspy"), problem.to_mps(path, **options)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    amounts = np.round(highs.getSolution().col_value, 7).tolist()
    shipments = [dict(zip(("source", "destination", "mode"), key), amount=x) for key, x in zip(routes, amounts)]
    return highs.getObjectiveValue(), shipments


@pytest.mark.parametrize(
    "case", [pytest.param(case, id=f"{name}-{case['id']}") for name, cases in CASES.items() for case in cases]
)
def test_highs_finds_our_answer(case, path):
    problem = from_routes(case["problem"])
    found = highs_optimum(problem, path)
    assert (found is None) == (case["profile"] is None)
    if found is None:
        return
    objective, shipments = found
    shipped = float(sum(Fraction(flow) for _, flow in case["profile"]))
    wanted = -shipped if problem.allow_shortfall else solve(problem, acceptable_ratio=math.inf).cost or 0
    assert objective == pytest.approx(wanted, rel=1e-7, abs=1e-5)
    assert verify(problem, shipments, tolerance=1e-5).feasible
    if shipped:
        bottleneck = float(Fraction(case["profile"][0][0]))
        within, below = (highs_optimum(problem, path, max_ratio=bottleneck * share) for share in (1, 0.999999))
        assert within is not None
        assert not bottleneck or below is None or (problem.allow_shortfall and below[0] > within[0] + 1e-7)


def test_switches_are_binary_columns_after_the_amounts(path):
    problem = Problem(SUPPLY, DEMAND, TIMES, min_if_used={("A", "Y"): 2}, max_sources={"X": 1})
    found, binaries = sections(problem, path), ["uses.A.Y", "serves.A.X", "serves.B.X"]
    columns = list(dict.fromkeys(line[0] for line in found["COLUMNS"] if line[0] != "MARKER"))
    assert columns == ["ship.A.X", "ship.A.Y", "ship.B.X", "ship.B.Y", *binaries]
    assert found["BOUNDS"] == [["UP", "BOUND", name, "1"] for name in binaries]


def test_a_whole_file(path):
    problem = Problem(
        {"North pit": 60, "South pit": 40},
        {"Kiln": 50, "Mill": 25},
        [[10, 15], [None, 11]],
        cost=[[4, 0], [1, -2.5]],
        capacity=[[55, None], [None, None]],
        min_amount=[[5, 0], [0, 0]],
        min_supply={"South pit": 10},
        load_size=[[None, None], [None, 12.5]],
        impurities=[Impurity("ash", [0.25, 0.75], max_concentration=[None, 0.5])],
        allow_unbalanced=True,
    )
    assert problem.to_mps(path, max_ratio=12) == [("North pit", "Kiln"), ("North pit", "Mill"), ("South pit", "Mill")]
    assert path.read_bytes() == (
        b"""NAME fttpi FREE
ROWS
 N cost
 L supply.North_pit
 L supply.South_pit
 E demand.Kiln
 E demand.Mill
 L max_concentration.ash.Mill
 E whole.South_pit.Mill
 G least.supply.South_pit
COLUMNS
 ship.North_pit.Kiln cost 4
 ship.North_pit.Kiln supply.North_pit 1
 ship.North_pit.Kiln demand.Kiln 1
 ship.North_pit.Mill cost 0
 ship.North_pit.Mill supply.North_pit 1
 ship.North_pit.Mill demand.Mill 1
 ship.North_pit.Mill max_concentration.ash.Mill -0.25
 ship.South_pit.Mill cost -2.5
 ship.South_pit.Mill supply.South_pit 1
 ship.South_pit.Mill demand.Mill 1
 ship.South_pit.Mill max_concentration.ash.Mill 0.25
 ship.South_pit.Mill whole.South_pit.Mill 1
 ship.South_pit.Mill least.supply.South_pit 1
 MARKER 'MARKER' 'INTORG'
 loads.South_pit.Mill cost 0
 loads.South_pit.Mill whole.South_pit.Mill -12.5
 MARKER 'MARKER' 'INTEND'
RHS
 RHS supply.North_pit 60
 RHS supply.South_pit 40
 RHS demand.Kiln 50
 RHS demand.Mill 25
 RHS least.supply.South_pit 10
BOUNDS
 FX BOUND ship.North_pit.Mill 0
 LO BOUND ship.North_pit.Kiln 5
 UP BOUND ship.North_pit.Kiln 55
 PL BOUND loads.South_pit.Mill
ENDATA
"""
    )


def test_numbers_keep_every_digit(path):
    amount, cost = 1e-7 / 3, 1e17 / 7
    found = sections(Problem([amount], [amount], [[1]], cost=[[cost]]), path)
    assert [float(line[-1]) for line in (found["COLUMNS"][0], *found["RHS"])] == [cost, amount, amount]


def test_a_supply_that_cannot_bind_is_written_as_stated(path):
    found = sections(Problem([1000, 1e30], [5], [[1], [1]], min_supply=[0, 2], allow_unbalanced=True), path)
    assert found["ROWS"][1:] == [["L", "supply.0"], ["L", "supply.1"], ["E", "demand.0"], ["G", "least.supply.1"]]
    assert [line[-1] for line in found["RHS"]] == ["1000", "1e+30", "5", "2"]


@pytest.mark.parametrize(
    ("bounds", "lines"),
    [
        ({}, []),
        ({"at_least": 0}, ["G"]),
        ({"at_least": -3, "at_most": -3}, ["E", "RHS -3"]),
        ({"at_least": 0, "at_most": 2}, ["L", "G", "RHS 2"]),
        ({"at_least": -5, "at_most": -2}, ["L", "G", "RHS -2", "RHS -5"]),
        ({"at_least": -1e30, "at_most": 0.1}, ["L", "G", "RHS 0.1", "RHS -1e+30"]),
        ({"at_least": 1, "weight": 0}, ["G", "RHS 1"]),
    ],
)
def test_the_row_of_a_total(path, bounds, lines):
    found = sections(Problem(SUPPLY, DEMAND, TIMES, totals=[Total("Péage A7", sources=["A"], **bounds)]), path)
    stated = found["ROWS"] + found["RHS"]
    assert [" ".join([kind, *value]) for kind, name, *value in stated if name.endswith("total.Peage_A7")] == lines
    columns = [column for column, row, _ in found["COLUMNS"] if row == "total.Peage_A7"]
    assert columns == (["ship.A.X", "ship.A.Y"] if bounds and "weight" not in bounds else [])


def awkward_problem():
    count = len(AWKWARD)
    impurities = [Impurity(name, np.arange(count), max_load=count) for name in ("灰", "硫", "a b", "a-b")]
    ones, cost = np.ones(count), 2 - np.eye(count)
    names = {"sources": AWKWARD, "destinations": AWKWARD}
    return Problem(ones, ones, cost, cost=cost, load_size=1, impurities=impurities, **names)


def test_names_are_readable_unique_and_legal(path):
    found, count = sections(awkward_problem(), path), len(AWKWARD)
    rows = [name for _, name in found["ROWS"]]
    columns = {name for name, _, _ in found["COLUMNS"]} - {"MARKER"}
    assert (len(set(rows)), len(columns)) == (1 + 6 * count + count**2, 2 * count**2)
    assert all(re.fullmatch(r"[a-z][\w.]{,150}", name, re.ASCII) for name in (*rows, *columns))
    assert [name.removeprefix("supply.") for name in rows[1:12]] == [
        *("Sao_Paulo", "Sao_Paulo__2", "Sao_Paulo__3", "Sao_Paulo_2", "Lodz", "Grossraschen"),
        *("source_6", "source_7", "source_6__2", "Kiln_2", "ref"),
    ]
    assert {"max_load.a_b.Sao_Paulo__2", "max_load.unnamed.destination_7"} < set(rows)


def test_highs_reads_awkward_names(path):
    objective, shipments = highs_optimum(awkward_problem(), path)
    assert objective == len(AWKWARD)
    assert [(each["source"], each["destination"]) for each in shipments if each["amount"]] == [*zip(AWKWARD, AWKWARD)]


def test_modes_are_in_the_keys_and_closed_routes_are_not(path):
    modes = {"mode": ["rail", "road", "by sea"], "actual_time": [1, 2, 3], "capacity": [None, 0, None]}
    problem = Problem.from_routes({"source": ["A"] * 3, "destination": ["X"] * 3} | modes, {"A": 1}, {"X": 1})
    keys, columns = problem.to_mps(path), dict.fromkeys(line[0] for line in sections(problem, path)["COLUMNS"])
    assert dict(zip(keys, columns)) == {("A", "X", "rail"): "ship.A.X.rail", ("A", "X", "by sea"): "ship.A.X.by_sea"}


@pytest.mark.parametrize(("allow_shortfall", "wanted"), [(False, None), (True, (0, []))])
def test_no_open_route(path, allow_shortfall, wanted):
    assert highs_optimum(Problem([1], [1], [[None]], allow_shortfall=allow_shortfall), path) == wanted


def test_a_slow_route_with_a_minimum_leaves_no_plan_and_no_crossed_bounds(path):
    problem = Problem(SUPPLY, DEMAND, TIMES, min_amount=[[0, 0], [1, 0]], allow_shortfall=True)
    bounds = sections(problem, path, max_ratio=12)["BOUNDS"]
    assert bounds == [["FX", "BOUND", "ship.A.Y", "0"], ["FX", "BOUND", "ship.B.X", "1"]]
    assert highs_optimum(problem, path, max_ratio=12) is None
    assert highs_optimum(problem, path, max_ratio=13)[0] == -8


@pytest.mark.parametrize(
    ("times", "standard", "max_ratio", "shut"),
    [
        ([2.1, 2.2], 0.7, 3, [1]),
        ([0.1 + 0.2, 0.300001], 1, 0.3, [1]),
        ([1.3, 1.4], 1, np.float32(1.3), [1]),
        ([0, 1], 1, 0, [1]),
        ([1, 2], 1, 0.5, [0, 1]),
        ([1, 2], 1, math.inf, []),
        ([timedelta(hours=1), timedelta(hours=2)], None, timedelta(minutes=60), [1]),
        ([timedelta(hours=1), timedelta(hours=2)], None, "1:30:00", [1]),
    ],
)
def test_max_ratio_is_read_as_an_acceptable_ratio_is(path, times, standard, max_ratio, shut):
    bounds = sections(Problem([2], [1, 1], [times], standard), path, max_ratio=max_ratio)["BOUNDS"]
    assert bounds == [["FX", "BOUND", f"ship.0.{destination}", "0"] for destination in shut]


@pytest.mark.parametrize("max_ratio", [-1, math.nan, "soon", [1, 2], timedelta(hours=1)])
def test_a_bad_max_ratio_leaves_the_file_alone(path, max_ratio):
    path.write_text("kept")
    with pytest.raises(InputError, match="^max_ratio"):
        Problem(SUPPLY, DEMAND, TIMES).to_mps(path, max_ratio=max_ratio)
    assert path.read_text() == "kept"


@pytest.mark.parametrize("bad", [None, 1, "", "a\0.mps", io.StringIO()])
def test_a_path_that_is_no_file_name(bad):
    with pytest.raises(InputError, match="^path is .* Write a file name"):
        Problem(SUPPLY, DEMAND, TIMES).to_mps(bad)


def test_a_missing_folder_is_the_systems_error(tmp_path):
    with pytest.raises(FileNotFoundError):
        Problem(SUPPLY, DEMAND, TIMES).to_mps(str(tmp_path / "absent" / "model.mps"))


def test_a_min_if_used_far_out_of_reach_shuts_its_route(path):
    problem = Problem([5, 5], [5], [[1], [1]], cost=[[1], [2]], min_if_used=[[1e20], [0]], allow_unbalanced=True)
    assert highs_optimum(problem, path)[0] == 10
