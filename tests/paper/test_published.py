import numpy as np
import pytest
from cases import SAIL, nitrogen, sail_with
from hypothesis import given, reject
from strategies import problems

from fttpi import InfeasibleError, InputError, Problem, Stepper, solve, verify
from fttpi.core import lexicographic
from fttpi.core.exact.simplex import Stall

ITERATES = SAIL["iterates"]
X0 = ITERATES[0]["plan"]


@pytest.fixture(scope="module")
def run(sail):
    return solve(sail, method="paper", start=X0)


def assert_table(record, table):
    assert (list(record.V1), list(record.V2)) == (table["V1"], table["V2"])
    assert {f"{i},{j}": list(vector) for (i, j), vector in record.deltas.items()} == table["deltas"]


def test_steps_1_to_6_at_the_start(run):
    first = run.trace[0]
    assert first.bounds == {key: tuple(pair) for key, pair in SAIL["bounds"].items()}
    assert (first.alpha_class.tolist(), first.beta_class.tolist()) == (SAIL["alpha_class"], SAIL["beta_class"])
    assert list(first.flow_vector) == SAIL["flow_vector_at_start"]
    assert_table(first, SAIL["table2"])


def test_the_multipliers_solve_the_papers_equations(run):
    content = np.array([4, 8, 6, 4, 6, 4])
    for record in run.trace:
        for half, classes in (("1", record.alpha_class), ("2", record.beta_class)):
            u, v, w = (record.multipliers[letter + half] for letter in "uvw")
            assert not u[0].any()
            for i, j in np.argwhere(record.plan > 0):
                np.testing.assert_allclose(u[i] + v[j] + content[i] * w[0, j], np.eye(4)[classes[i, j]], atol=1e-12)


def test_step_8_ends_at_x15_in_13_pivots(run):
    assert [record.plan.tolist() for record in run.trace[:6]] == [each["plan"] for each in ITERATES[:6]]
    assert (run.pivots, run.plan.tolist(), run.trace[-1].entering) == (13, ITERATES[15]["plan"], None)
    assert (run.status, run.proven_levels, run.profile[0]) == ("heuristic", 0, (279 / 221, 8))


def test_by_hand_through_all_the_printed_iterates(sail):
    stepper = Stepper(sail, X0)
    for number, printed in enumerate(ITERATES):
        record, entering = stepper.tableau, printed["entering"] and tuple(printed["entering"])
        assert record.plan.tolist() == printed["plan"]
        assert (round(record.class_time, 3), record.class_flow) == (printed["class_time"], printed["class_flow"])
        assert stepper.suggested == ((0, 3) if number == 5 else entering)
        if entering:
            stepper.pivot(entering)
    assert_table(stepper.tableau, SAIL["table3"])
    assert len(stepper.solution().trace) == 16


@pytest.mark.parametrize("cell", [(0, 0), (9, 9), "x99", 3])
def test_only_a_nonbasic_cell_can_enter(sail, cell):
    with pytest.raises(InputError, match="nonbasic"):
        Stepper(sail, X0).pivot(cell)


def test_the_tableau(run):
    text = str(run.trace[0])
    for words in ("V1 = 15/2 e2 + 27/2 e3 + 13 e4", "15/2 [e4/e7]", "nitrogen slack", "< (3, 1): (0, -15/2, 0, -27/2"):
        assert words in text
    assert "x42 < (3, 1)" in text
    assert "x33: 11/2 [e3/e7]" in run.trace[0]._repr_html_()
    assert text.endswith("Entering: (3, 1), Grade 4 -> Durgapur")


def test_the_unit_of_an_impurity_by_powers_of_ten_leaves_the_path(run):
    limits = [nitrogen(max_concentration=700)[0] | {"content": [400, 800, 600, 400, 600, 400]}]
    other = solve(sail_with(impurities=limits), method="paper", start=X0)
    assert dict(other.trace[0].deltas) == dict(run.trace[0].deltas)


def test_the_counterexample():
    problem = Problem([1, 1], [1, 1], [[2, 2], [4, 4]], [[1, 2], [1, 2]])
    stuck = solve(problem, method="paper", start=[[0, 1], [1, 0]])
    assert (stuck.bottleneck_ratio, stuck.pivots, solve(problem).bottleneck_ratio) == (4, 0, 2)
    assert not any(any(vector) for vector in stuck.trace[0].deltas.values())


def test_starts(sail):
    with pytest.raises(InputError, match="start must be feasible.*Grade 1 ships 0"):
        solve(sail, method="paper", start=np.zeros((6, 6)))
    between = (np.array(X0) + ITERATES[9]["plan"]) / 2
    first = solve(sail, method="paper", start=between).trace[0].plan
    assert verify(sail, first).feasible
    assert not first[between == 0].any()


def test_blands_rule_reaches_a_plan_that_step_7_accepts(sail, run, monkeypatch):
    monkeypatch.setattr(Stall, "note", lambda self, *_, **__: setattr(self, "cycling", True))
    last = solve(sail, method="paper", start=X0).trace[-1]
    assert (last.V1, last.V2) == (run.trace[-1].V1, run.trace[-1].V2)
    assert all(lexicographic.sign(vector) >= 0 for vector in last.deltas.values())


def test_too_large_is_refused():
    with pytest.raises(InputError, match="too large for method='paper'"):
        solve(Problem([1] * 60, [1] * 60, np.ones((60, 60))), method="paper")


@given(problems())
def test_step_8_enters_the_least_of_the_whole_criteria(arguments):
    try:
        trace = solve(Problem.from_dict(arguments | {"capacity": None}), method="paper").trace
    except InfeasibleError:
        reject()
    for record in trace:
        deltas = dict(record.deltas)
        improving = [cell for cell in reversed(deltas) if lexicographic.sign(deltas[cell]) < 0]
        assert record.entering == min(improving, key=deltas.get, default=None)
