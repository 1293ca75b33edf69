"""The mixed-integer program's arrays, handed straight to HiGHS."""

import math
from fractions import Fraction

import numpy as np
import pytest
from cases import RULES, SWITCHES, TOTALS, UNSHARED, WHOLE, from_routes, library

from fttpi import Problem, solve, verify
from fttpi.model.mixed_integer.formulation import mixed_integer_program
from fttpi.problem import network_of

CASES = {"rules": RULES, "whole": WHOLE, "totals": TOTALS, "switches": SWITCHES, "planning": UNSHARED}


def highs_optimum(problem):
    """The objective and the shipments; None if there is no plan."""
    highspy, network = library("highspy"), network_of(problem)
    program = mixed_integer_program(network)
    model = highspy.HighsLp()
    model.num_col_, model.num_row_ = len(program.cost), len(program.row_lower)
    model.col_cost_ = program.cost
    model.col_lower_, model.col_upper_ = program.column_lower, program.column_upper
    model.row_lower_, model.row_upper_ = program.row_lower, program.row_upper
    model.integrality_ = [highspy.HighsVarType(int(is_integer)) for is_integer in program.is_integer]
    model.a_matrix_.format_ = highspy.MatrixFormat.kColwise
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = program.matrix
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.passModel(model) == highspy.HighsStatus.kOk
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    amounts = np.round(highs.getSolution().col_value, 7).tolist()
    keys = map(network.route_key, program.routes.tolist())
    shipments = [dict(zip(("source", "destination", "mode"), key), amount=x) for key, x in zip(keys, amounts)]
    return highs.getObjectiveValue(), shipments


@pytest.mark.parametrize(
    "case", [pytest.param(case, id=f"{name}-{case['id']}") for name, cases in CASES.items() for case in cases[::4]]
)
def test_highs_finds_the_optimum_from_the_arrays(case):
    problem = from_routes(case["problem"])
    optimum = highs_optimum(problem)
    assert (optimum is None) == (case["profile"] is None)
    if optimum is not None:
        objective, shipments = optimum
        shipped = float(sum(Fraction(flow) for _, flow in case["profile"]))
        wanted = -shipped if problem.allow_shortfall else solve(problem, acceptable_ratio=math.inf).cost or 0
        assert objective == pytest.approx(wanted, rel=1e-7, abs=1e-5)
        assert verify(problem, shipments, tolerance=1e-5).feasible


def test_a_far_ceiling_lets_nothing_past_a_switch():
    costs, minimums = [[1], [2], [100]], [[0], [50], [0]]
    problem = Problem([99, 1e6, 1e6], [1e6], [[1]] * 3, cost=costs, min_supply=0, min_demand=100, min_if_used=minimums)
    objective, _ = highs_optimum(problem)
    assert objective == pytest.approx(150)
