"""Problems with totals, whose answers come from a rational simplex that shares no code with the solver."""

import json
import math
from fractions import Fraction

import pytest
from cases import ROOT, assert_pairs

from fttpi import Impurity, InfeasibleError, Problem, Solution, Total, solve, tradeoff, verify

CASES = [json.loads(line) for line in (ROOT / "tests/data/totals.jsonl").read_text().splitlines()]


def problem_of(case):
    arguments = case["problem"]
    impurities = [Impurity(**each) for each in arguments.get("impurities", ())]
    totals = [Total(**each) for each in arguments["totals"]]
    return Problem.from_routes(**arguments | {"impurities": impurities, "totals": totals}, columns={})


def through_json(item):
    return type(item).from_dict(json.loads(json.dumps(item.to_dict(), allow_nan=False)))


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_a_case(case, exact):
    problem = problem_of(case)
    assert through_json(problem) == problem == problem.replace() == problem.replace(totals=problem.totals)
    if case["profile"] is None:
        with pytest.raises(InfeasibleError) as caught:
            solve(problem, exact=exact)
        assert verify(problem, caught.value).infeasibility_proven
        return
    solution = through_json(solve(problem, exact=exact, certify=True))
    assert isinstance(solution, Solution)
    assert_pairs(solution.profile, case["profile"])
    report = verify(problem, solution)
    assert report.optimal and report.proven_levels == len(case["profile"])
    if "cost" in case:
        assert report.cost_proven
        costs = {
            "cost": solution.cost,
            "cost_at_levels_1": solve(problem, levels=1, exact=exact).cost,
            "least_cost": solve(problem, acceptable_ratio=math.inf, exact=exact).cost,
        }
        assert costs == pytest.approx({key: float(Fraction(case[key])) for key in costs}, rel=1e-9)
    if "tradeoff" in case:
        assert_pairs([(each.bottleneck_ratio, each.cost) for each in tradeoff(problem, exact=exact)], case["tradeoff"])
