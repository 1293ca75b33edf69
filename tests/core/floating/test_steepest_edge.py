"""The estimated lengths of edges stay near the true ones from pivot to pivot, and save pivots."""

from itertools import islice

import families
import numpy as np
import pytest

from fttpi import Problem, tradeoff
from fttpi.core.floating.block_basis import BlockBasis
from fttpi.core.floating.program import ScaledProgram, column_weights
from fttpi.core.floating.steepest_edge import EdgeLengths
from fttpi.core.monitor import Monitor
from fttpi.problem import network_of


def test_the_estimates_follow_the_true_lengths(monkeypatch):
    monkeypatch.setattr("fttpi.core.floating.steepest_edge._RANDOM_COST_SETS", 900)
    network, rng = network_of(Problem.from_dict(families.make("blend", 14, 12))), np.random.default_rng(0)
    program = ScaledProgram(network.model, network.levels, Monitor())
    basis = BlockBasis(program, rng.permutation(program.columns.count)[: program.row_count])
    edges = EdgeLengths(basis, 50)
    for _ in range(3):
        listed = rng.choice(np.setdiff1d(np.arange(program.columns.count), basis.variables), 50, replace=False)
        edges.start_list(program.rows[:, listed], program.entries[:, listed])
        for place in rng.integers(0, 50, 45):
            column = basis.column(listed[place])
            position = int(np.abs(column).argmax())
            leaving, row = basis.variables[position], basis.row(position)
            edges.follow_pivot(
                place, row, column_weights(row, program.rows[:, listed], program.entries[:, listed]), 1.0
            )
            basis.replace(position, listed[place], column, row)
            listed[place] = leaving
            true = [np.hypot(1, np.linalg.norm(basis.column(variable))) for variable in listed]
            assert edges.listed_lengths() / 30 == pytest.approx(true, rel=0.15)


def test_it_gives_the_same_curve_in_fewer_pivots(monkeypatch):
    cost = np.random.default_rng(0).integers(1, 999, (60, 60))
    problem = Problem.from_dict(families.make("blend", 60, 60) | {"cost": cost})
    steepest = list(islice(tradeoff(problem), 60))
    monkeypatch.setattr("fttpi.core.floating.pricing._LONG_EDGE", np.inf)
    plain = list(islice(tradeoff(problem), 60))
    assert [point.cost for point in steepest] == pytest.approx([point.cost for point in plain], rel=1e-11)
    assert steepest[-1].pivots < 0.8 * plain[-1].pivots


@pytest.mark.parametrize("length", [np.nan, np.inf])
def test_estimates_that_overflow_leave_the_choice_to_the_reduced_costs(monkeypatch, length):
    cost = np.random.default_rng(0).integers(1, 999, (60, 60))
    problem = Problem.from_dict(families.make("blend", 60, 60) | {"cost": cost})
    monkeypatch.setattr(EdgeLengths, "listed_lengths", lambda _: length)
    spoilt = list(islice(tradeoff(problem), 30))
    monkeypatch.setattr("fttpi.core.floating.pricing._LONG_EDGE", np.inf)
    assert [(each.cost, each.pivots) for each in spoilt] == [
        (each.cost, each.pivots) for each in islice(tradeoff(problem), 30)
    ]
