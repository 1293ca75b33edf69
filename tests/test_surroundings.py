"""The caller's settings change nothing, and we change none of theirs."""

import ast
import decimal
import subprocess
import sys
from datetime import timedelta

import numpy as np
import pytest
from cases import DEMAND, ROOT, SUPPLY, TIMES, library

from fttpi import InputError, Problem, TimeLimitError, solve, tradeoff, verify


def test_print_options():
    with np.printoptions(legacy="1.13"):
        problem = Problem(np.float32([1234567]), [np.float32(1234567)], [[1]])
        reopened = Problem.from_dict(problem.to_dict())
        assert reopened.to_dict() == problem.to_dict()
    assert problem.supply.tolist() == problem.demand.tolist() == [1234567]


def test_the_decimal_context():
    with decimal.localcontext(decimal.Context(prec=2, traps=[decimal.Inexact, decimal.FloatOperation])):
        assert solve(Problem([1.2345], [decimal.Decimal("1.2345")], [[1.2345]]), exact=True).profile == (
            (1.2345, 1.2345),
        )
        with pytest.raises(InputError, match="1.2345 but demand totals 0.333333"):
            Problem([1.2345], ["1/3"], [[1]])


@pytest.mark.parametrize("exact", [False, True])
def test_numpys_error_settings(exact):
    with np.errstate(all="raise"):
        problem = Problem(SUPPLY, DEMAND, TIMES, cost=[[9, 1e-320], [1, 9]], min_supply=0, min_demand=1e-3)
        solution = solve(problem, exact=exact)
        assert verify(problem, solution).optimal
        assert "Bottleneck time 11" in str(solution)
        for _ in tradeoff(problem, exact=exact):
            assert set(np.geterr().values()) == {"raise"}


def test_errstate_is_never_a_decorator():
    """numpy 1.24 keeps the settings to restore on the decorator, where threads overwrite each other's."""
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / "src").rglob("*.py"))
    decorators = [
        ast.unparse(each) for tree in trees for node in ast.walk(tree) for each in getattr(node, "decorator_list", ())
    ]
    assert "property" in decorators
    assert [each for each in decorators if "errstate" in each] == []


@pytest.mark.parametrize(
    "kind", [lambda seconds: timedelta(seconds=seconds), lambda seconds: np.timedelta64(seconds, "s")]
)
def test_a_time_limit_as_a_duration(sail, kind):
    assert solve(sail, time_limit=kind(600)).status == "optimal"
    with pytest.raises(TimeLimitError):
        solve(sail, time_limit=kind(0))


@pytest.mark.slow
def test_mypy_catches_a_misspelt_keyword(tmp_path):
    library("mypy")
    lines = [
        "from fttpi import Problem",
        *(f"Problem.from_routes([], [], [], {key}=1)" for key in ("capacity", "capacty")),
    ]
    command = [sys.executable, "-m", "mypy", "--config-file=", "--follow-imports=silent", "-c", "\n".join(lines)]
    found = subprocess.run(
        command, cwd=ROOT / "src", capture_output=True, text=True, env={"MYPY_CACHE_DIR": str(tmp_path)}
    )
    assert [line.split(":")[1] for line in found.stdout.splitlines() if "error:" in line] == ["3"]
