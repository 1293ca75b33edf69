"""Stored cases, and the comparisons that the tests share."""

import importlib
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from oracle import ranks

from fttpi import Impurity, InfeasibleError, Problem, Stepper, Total, remedies, solve, tradeoff

ROOT = Path(__file__).parent.parent
SAIL = json.loads((ROOT / "tests/data/sail.json").read_text())
EXACT = [json.loads(line) for line in (ROOT / "tests/data/exact.jsonl").read_text().splitlines()]
RULES = [json.loads(line) for line in (ROOT / "tests/data/rules.jsonl").read_text().splitlines()]
WHOLE = [json.loads(line) for line in (ROOT / "tests/data/whole.jsonl").read_text().splitlines()]
TOTALS = [json.loads(line) for line in (ROOT / "tests/data/totals.jsonl").read_text().splitlines()]
SWITCHES = [json.loads(line) for line in (ROOT / "tests/data/switches.jsonl").read_text().splitlines()]
PLANNING = [json.loads(line) for line in (ROOT / "tests/data/planning.jsonl").read_text().splitlines()]
UNSHARED = [case for case in PLANNING if not case["problem"].keys() & {"priority", "fair_share"}]
SLOW_CROSS = [[1, 9], [9, 1]]
LIBRARIES_REQUIRED = False  # conftest.py sets it
CONTINUOUS_ONLY = [
    lambda problem: solve(problem, exact=True),
    lambda problem: solve(problem, certify=True),
    lambda problem: solve(problem, method="paper"),
    lambda problem: tradeoff(problem, exact=True),
    remedies,
    Stepper,
]  # the calls that refuse loads and switches


def rationals(pairs):
    return [tuple(map(Fraction, pair)) for pair in pairs]


def assert_pairs(found, wanted, rtol=1e-9):
    """Two lists of pairs, such as profiles, are equal; or both are None."""
    assert (found is None) == (wanted is None)
    if wanted is not None:
        assert len(found) == len(wanted)
        np.testing.assert_allclose(np.array(found, float), np.array(rationals(wanted), float), rtol=rtol, atol=0)


def profile_or_none(arguments, **options):
    try:
        return solve(Problem.from_dict(arguments), **options).profile
    except InfeasibleError:
        return None


def exact_flows(solution):
    exact = solution.exact
    return {(i, j): Fraction(top, exact.denominator) for (i, j), top in np.ndenumerate(exact.numerators) if top}


def exact_profile(solution):
    problem, flows = solution.problem, {}
    for cell, flow in exact_flows(solution).items():
        ratio = Fraction(str(problem.actual_time[cell])) / Fraction(str(problem.standard_time[cell]))
        flows[ratio] = flows.get(ratio, 0) + flow
    return sorted(flows.items(), reverse=True)


def from_routes(arguments):
    """A case's problem, whose impurities and totals are given by their keywords."""
    impurities = [Impurity(**each) for each in arguments.get("impurities", ())]
    totals = [Total(**each) for each in arguments.get("totals", ())]
    return Problem.from_routes(**arguments | {"impurities": impurities, "totals": totals}, columns={})


def through_json(item):
    return type(item).from_dict(json.loads(json.dumps(item.to_dict(), allow_nan=False)))


def assert_shared_and_kept(case, problem, **options):
    """What each rank gets, and the amount moved off the case's earlier plan with the cost of doing so."""
    solution = solve(problem, keep=case["keep"], **options)
    assert solution.status == "optimal"
    assert_pairs(solution.profile[:1], case["profile"][:1])
    after = {(row["source"], row["destination"], row.get("mode")): row["amount"] for row in solution.shipments()}
    has_modes = any(key[2] for key in after)
    keys = [(row["source"], row["destination"], row["mode"] if has_modes else None) for row in case["keep"]]
    found = {"cost_kept": [solution.cost], "received": solution.plan.sum(0)}
    found["moved"] = [sum(max(row["amount"] - after.get(key, 0), 0) for key, row in zip(keys, case["keep"]))]
    ranks = np.array(case["problem"].get("priority", [1] * len(problem.demand)))
    found["by_rank"] = [found["received"][ranks == rank].sum() for rank in np.unique(ranks)]
    for name in found.keys() & case.keys():
        assert list(found[name]) == pytest.approx([float(Fraction(each)) for each in np.ravel(case[name])], abs=1e-9)
    return solution


def as_shipments(arguments, amounts):
    """A table of shipments, from an amount for each of the routes in the arguments of `from_routes`."""
    keys = ({name: route[name] for name in ("source", "destination", "mode")} for route in arguments["routes"])
    return [key | {"amount": amount} for key, amount in zip(keys, amounts)]


def assert_as_the_oracle(solution, arguments, wanted, kept=None):
    """In all the objectives but the cost. `kept` is a table of shipments."""
    received, demand, sharing = solution.plan.sum(0), arguments["demand"], []
    for rank in ranks(arguments):
        shares = sorted(received[site] / demand[site] for site in rank if demand[site])
        sharing += shares if arguments.get("fair_share") else [received[rank].sum()]
    assert sharing == pytest.approx(list(map(float, wanted["sharing"])), abs=1e-9)
    assert (solution.status, solution.solved_levels) == ("optimal", len(wanted["profile"]))
    assert_pairs(solution.profile[: solution.solved_levels], wanted["profile"])
    moved = sum(max(each["before"] - each["after"], 0) for each in solution.changes(kept or []))
    assert moved == pytest.approx(float(wanted["moved"]), abs=1e-9)


def sail_with(**changes):
    return Problem.from_dict(SAIL["problem"] | changes)


def nitrogen(**limits):
    return [{"name": "nitrogen", "content": SAIL["problem"]["impurities"][0]["content"], **limits}]


SUPPLY, DEMAND, TIMES = {"A": 6, "B": 4}, {"X": 5, "Y": 5}, [[10, 15], [13, 11]]
COLUMNS = {"source": list("AABB"), "destination": list("XYXY"), "actual_time": [10, 15, 13, 11]}


def library(name):
    """An optional library. Without it the test is skipped, or fails under `pytest --all`."""
    return importlib.import_module(name) if LIBRARIES_REQUIRED else pytest.importorskip(name)
