"""What HiGHS, SCIP and PuLP find in our MPS files, each at its default settings."""

import re

import numpy as np
import pytest
from cases import library

from fttpi import Impurity, Problem, Total, solve, verify


def by_highs(path):
    highs = library("highspy").Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    return dict(zip(highs.getLp().col_names_, highs.getSolution().col_value))


def by_scip(path):
    model = library("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    return {column.name: model.getVal(column) for column in model.getVars()}


def by_pulp(path):
    pulp = library("pulp")
    columns, model = pulp.LpProblem.fromMPS(str(path))
    model.solve(pulp.HiGHS(msg=False))
    return {name: column.value() for name, column in columns.items()}


@pytest.fixture(params=[by_highs, by_scip, by_pulp], ids=lambda solver: solver.__name__)
def audit_of(request, tmp_path):
    """A function that has a solver solve a problem's file, and audits the plan as the guide advises."""

    def audit(problem):
        path = tmp_path / "model.mps"
        keys = problem.to_mps(path)
        names = dict.fromkeys(re.findall(r"^ (ship\.\S+)", path.read_text(), re.MULTILINE))
        values = request.param(path)
        rows = [{"source": key[0], "destination": key[1], "amount": values[name]} for key, name in zip(keys, names)]
        return verify(problem, rows, tolerance=1e-5)

    return audit


def assert_cheapest(report, cost):
    assert report.violations == ()
    assert report.cost == pytest.approx(cost, rel=1e-6)


def test_rows_with_two_bounds_and_names_out_of_alphabetical_order(audit_of):
    problem = Problem(
        {"Yard": 60, "Pit": 40, "Dock": 30},
        {"Mill": 50, "Kiln": 45},
        np.ones((3, 2)),
        cost=[[4, 1], [2, 6], [9, 8]],
        min_supply=[0, 0, 7],
        min_demand=[48, 20],
        load_size=[[None, 3], [None, None], [4, 5]],
        totals=[Total("north", sources=["Yard"], at_least=35, at_most=40)],
    )
    assert_cheapest(audit_of(problem), solve(problem, acceptable_ratio=1, gap=0).cost)


@pytest.mark.parametrize("unit", [1e-14, 1e-10, 1e-5, 1, 1e17])
@pytest.mark.parametrize(
    "rule",
    [
        lambda unit: {"impurities": [Impurity("dioxin", [3 * unit, unit], max_concentration=2 * unit)]},
        lambda unit: {"impurities": [Impurity("dioxin", [3 * unit, unit], max_load=20 * unit)]},
        lambda unit: {"totals": [Total("dioxin", weight=[3 * unit, unit], at_least=unit, at_most=20 * unit)]},
    ],
)
def test_a_limit_holds_in_any_unit(audit_of, rule, unit):
    problem = Problem([10, 10], [10], [[1], [1]], cost=[[1], [2]], allow_unbalanced=True, **rule(unit))
    assert_cheapest(audit_of(problem), 15)


def test_a_tight_limit_holds_beside_a_very_dirty_source(audit_of):
    dioxin = Impurity("dioxin", [3e-10, 1e-10, 1e-2], max_concentration=2e-10)
    problem = Problem([10] * 3, [10], [[1]] * 3, cost=[[1], [2], [1]], allow_unbalanced=True, impurities=[dioxin])
    assert_cheapest(audit_of(problem), 15)


def nearly_enough(ceiling, **rules):
    """The cheapest source is one unit short, and a solver that takes 1e-6 for 0 would like to fetch just that."""
    supply, cost = [99, ceiling, ceiling], [[1], [2], [100]]
    return Problem(supply, [min(ceiling, 1e15)], [[1]] * 3, cost=cost, min_supply=0, min_demand=100, **rules)


TWO_WAY_BLEND = [Impurity("ash", [2, 1, 3], max_concentration=2.2), Impurity("wet", [2, 3, 1], max_concentration=2.9)]


@pytest.mark.parametrize("ceiling", [1e3, 1e6, 1e10, 1e15, np.inf])
@pytest.mark.parametrize(
    ("rules", "cost"),
    [
        ({"min_if_used": [[0], [50], [0]]}, 150),
        ({"min_if_used": [[0], [50], [0]], "impurities": TWO_WAY_BLEND}, 150),
        ({"max_sources": 1}, 200),
    ],
)
def test_a_far_ceiling_lets_nothing_past_a_switch(audit_of, ceiling, rules, cost):
    assert_cheapest(audit_of(nearly_enough(ceiling, **rules)), cost)


def test_a_rule_that_is_added_can_still_fill_a_route(tmp_path):
    highs = library("highspy").Highs()
    highs.setOptionValue("output_flag", False)
    nearly_enough(1e9, min_if_used=[[0], [50], [0]], max_sources=2).to_mps(tmp_path / "model.mps")
    highs.readModel(str(tmp_path / "model.mps"))
    highs.changeColBounds(1, 1e9, 1e9)
    highs.run()
    assert highs.getObjectiveValue() == 2e9
