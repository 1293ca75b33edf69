import datetime
import json
from fractions import Fraction

import families
import pytest
from cases import ROOT, RULES, SAIL, from_routes

from fttpi import Impurity, InputError, Problem, Solution, solve, tradeoff, verify


def stored(solution):
    return json.loads(json.dumps(solution.to_dict(), allow_nan=False))


def example(exact):
    routes = {"source": list("AAABB"), "destination": list("XXYXY"), "mode": ["rail", "road", None, "rail", "rail"]}
    routes |= {"actual_time": [10, 12, 15, 13, 11], "cost": [4, 1, 2, 3, 1], "capacity": [2, None, None, None, None]}
    ash = Impurity("ash", [0.2, 0.7], max_concentration=0.4)
    supply, demand = {"A": 6, "B": 5}, {"X": 5, "Y": 5}
    problem = Problem.from_routes(routes, supply, demand, standard_time=10, impurities=[ash], allow_shortfall=True)
    return solve(problem, certify=True, exact=exact, levels=2)


def assert_same(opened, solution):
    assert opened.problem == solution.problem
    for name in ("profile", "bottleneck_routes", "status", "proven_levels", "lower_bound", "pivots", "cost", "unmet"):
        assert getattr(opened, name) == getattr(solution, name)
    assert (opened.shipments(), str(opened)) == (solution.shipments(), str(solution))
    assert stored(opened) == stored(solution)


@pytest.mark.parametrize("kind", ["float", "exact"])
def test_version_1_opens_whole(kind):
    record = json.loads((ROOT / "tests/data/solution_version_1.json").read_text())[kind]
    opened, fresh = Solution.from_dict(record), example(kind == "exact")
    assert stored(opened) == record
    assert record.keys() == stored(fresh).keys()
    assert (opened.problem, opened.status, opened.cost) == (fresh.problem, "optimal", pytest.approx(fresh.cost))
    report = verify(fresh.problem, opened)
    assert (report.optimal, report.proven_levels, report.cost_proven) == (True, 2, True)


@pytest.mark.parametrize("exact", [False, True], ids=["float", "exact"])
@pytest.mark.parametrize(
    "case", [case for case in RULES if case["profile"] is not None], ids=lambda case: str(case["id"])
)
def test_a_proof_survives_json(case, exact):
    solution = solve(from_routes(case["problem"]), certify=True, exact=exact)
    opened = Solution.from_dict(stored(solution))
    assert_same(opened, solution)
    assert (opened.exact is None) == (not exact)
    report = verify(opened.problem, opened)
    assert (report.optimal, report.proven_levels, report.cost_proven) == (True, len(case["profile"]), True)


def test_other_kinds_of_solution(sail):
    priced = sail.replace(cost=SAIL["problem"]["standard_time"])
    for solution in (solve(sail), next(tradeoff(priced)), solve(Problem([0], [0], [[1]]))):
        assert_same(Solution.from_dict(stored(solution)), solution)
    paper = solve(sail, method="paper")
    assert Solution.from_dict(stored(paper)).shipments() == paper.shipments()


def test_awkward_names_and_numbers():
    supply = {("A", 1): Fraction(1, 3), datetime.date(2026, 1, 2): Fraction(2, 3), "7": 1, 7: 1}
    solution = solve(Problem(supply, {1.5: 3}, [[1], [2], [3], [4]]), certify=True, exact=True)
    opened = Solution.from_dict(stored(solution))
    assert opened.exact.numerators.tolist() == solution.exact.numerators.tolist()
    assert verify(opened.problem, opened).proven_levels == 4


def test_a_larger_proof_survives_json():
    problem = Problem.from_dict(families.make("blend", 40, 40))
    opened = Solution.from_dict(stored(solve(problem, certify=True)))
    assert verify(problem, opened).proven_levels == len(opened.profile)


@pytest.mark.parametrize("exact", [False, True])
def test_an_edited_record_is_not_believed(sail, exact):
    record = stored(solve(sail, certify=True, exact=exact))
    worse = stored(solve(sail, method="paper", start=SAIL["iterates"][0]["plan"]))
    opened = Solution.from_dict(record | {"shipments": worse["shipments"]})
    assert (opened.status, opened.proven_levels, opened.bottleneck_flow) == ("heuristic", 0, 8)
    forged = Solution.from_dict(record | {key: worse[key] for key in ("shipments", "profile")})
    assert (verify(sail, forged).optimal, verify(sail, forged).proven_levels) == (False, 0)
    assert "0 proven" in str(forged)
    record["shipments"][0]["amount"] += 1
    assert not verify(sail, Solution.from_dict(record)).feasible
    assert "not feasible" in str(Solution.from_dict(record))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 2}, "version 2"),
        ({"shipment": []}, "Did you mean 'shipments'"),
        ({"status": "best"}, "malformed"),
        ({"certificate": {"u": []}}, "malformed"),
        ({"certificate": 7}, "malformed"),
        ({"shipments": [{"source": "B", "destination": "X", "mode": "road", "amount": 1}]}, "does not have open"),
        ({"shipments": [{"source": "B", "destination": "X", "amount": -1}]}, "below zero"),
        ({"shipments": [[1, 2]]}, "must be a dict"),
    ],
)
def test_bad_records(change, words):
    with pytest.raises(InputError, match=words):
        Solution.from_dict(stored(example(False)) | change)


def test_each_format_names_the_other(sail):
    with pytest.raises(InputError, match="Problem.from_dict"):
        Solution.from_dict(sail.to_dict())
    with pytest.raises(InputError, match="Solution.from_dict"):
        Problem.from_dict(solve(sail).to_dict())


@pytest.mark.parametrize(
    "change",
    [
        *({"proven_levels": levels} for levels in (99, 10, -1)),
        *({"lower_bound": bound} for bound in (1.3, -1, float("nan"), float("inf"))),
        {"pivots": -5},
    ],
    ids=str,
)
def test_an_impossible_claim_is_dropped(sail, change):
    record = stored(solve(sail))
    opened = Solution.from_dict(record | change)
    assert (opened.status, opened.proven_levels, opened.lower_bound) == ("heuristic", 0, 0)
    assert opened.pivots >= 0
    assert str(opened) == str(
        Solution.from_dict(record | {"status": "heuristic", "proven_levels": 0, "lower_bound": 0})
    )
