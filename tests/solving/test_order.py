"""The objectives come in one order, and a reader can follow a solve down to its pivots."""

import inspect

import pytest

from fttpi import Problem, solve
from fttpi.core.floating.simplex import FloatSimplex
from fttpi.model.answer import Goal
from fttpi.problem import network_of
from fttpi.solving.objectives import optimise_in_order


class RecordedStages:
    """It notes the name of each stage that is called."""

    def __init__(self):
        self.called = []

    def __getattr__(self, name):
        return lambda *_: self.called.append(name)


@pytest.mark.parametrize(
    ("arguments", "goal", "stages"),
    [
        ({}, Goal(), ["settle_levels"]),
        ({"cost": [[1, 2]], "allow_shortfall": True}, Goal(), ["ship_most", "settle_levels", "minimise_cost"]),
        ({"allow_shortfall": True, "priority": [2, 1]}, Goal(), ["serve_ranks", "settle_levels"]),
        ({"allow_shortfall": True, "fair_share": True}, Goal(), ["serve_ranks", "settle_levels"]),
        ({"cost": [[1, 2]], "allow_shortfall": True}, Goal(curve=True), ["ship_most", "reach_first_point"]),
    ],
)
def test_the_order_of_the_objectives(arguments, goal, stages):
    recorded = RecordedStages()
    optimise_in_order(recorded, network_of(Problem([2], [1, 1], [[1, 2]], **arguments)), goal)
    assert recorded.called == stages


def test_a_pivot_lies_about_a_dozen_plain_calls_below_solve(sail, monkeypatch):
    stacks, change_basis = [], FloatSimplex.change_basis

    def record_stack(*arguments):
        frames = [entry.frame for entry in inspect.stack(context=0)]
        stacks.append([frame.f_code for frame in frames if frame.f_globals["__name__"].startswith("fttpi.")])
        change_basis(*arguments)

    monkeypatch.setattr(FloatSimplex, "change_basis", record_stack)
    solve(sail)
    assert 0 < max(map(len, stacks)) <= 14
    assert not any(code.co_flags & inspect.CO_GENERATOR for stack in stacks for code in stack)
