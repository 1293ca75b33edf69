"""Route lists with ranges, minimums, shortfalls and modes, against answers from a rational simplex."""

import json
from fractions import Fraction

import pytest
from cases import RULES, assert_pairs, from_routes

from fttpi import InfeasibleError, Problem, solve, tradeoff, verify


def close(text):
    return pytest.approx(float(Fraction(text)), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("exact", [False, True], ids=["float", "exact"])
@pytest.mark.parametrize("case", RULES, ids=lambda case: str(case["id"]))
def test_rule_cases(case, exact):
    problem = from_routes(case["problem"])
    if case["profile"] is None:
        for attempt in (lambda: solve(problem, exact=exact), lambda: list(tradeoff(problem, exact=exact))):
            with pytest.raises(InfeasibleError) as caught:
                attempt()
            assert verify(problem, caught.value).infeasibility_proven
        return
    whole, first = solve(problem, exact=exact), solve(problem, levels=1, exact=exact)
    assert_pairs(whole.profile, case["profile"])
    assert_pairs(first.profile[:1], case["profile"][:1])
    assert (whole.cost, first.cost) == (close(case["cost"]), close(case["cost_at_levels_1"]))
    assert whole.lower_bound == whole.bottleneck_ratio
    assert verify(problem, whole).optimal
    assert verify(problem, first).optimal
    if wanted := case.get("acceptable"):
        found = solve(problem, acceptable_ratio=wanted["ratio"], exact=exact)
        assert (found.proven_levels, found.cost) == (wanted["levels"], close(wanted["cost"]))
        assert_pairs(found.profile[: wanted["levels"]], case["profile"][: wanted["levels"]])
        assert found.lower_bound <= whole.bottleneck_ratio
        assert verify(problem, found).feasible
    if "tradeoff" in case:
        assert_pairs([(each.bottleneck_ratio, each.cost) for each in tradeoff(problem, exact=exact)], case["tradeoff"])


@pytest.mark.parametrize("case", RULES[::4], ids=lambda case: str(case["id"]))
def test_rule_cases_stored_and_restarted(case):
    problem = from_routes(case["problem"])
    reopened = Problem.from_dict(json.loads(json.dumps(problem.to_dict(), allow_nan=False)))
    assert reopened == problem
    if case["profile"] is not None:
        rough = solve(problem, acceptable_ratio=float("inf"))
        for start in (rough, rough.plan):
            again = solve(reopened, start=start)
            assert_pairs(again.profile, case["profile"])
            assert verify(problem, again).optimal
