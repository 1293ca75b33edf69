import itertools
from dataclasses import replace

import families
import numpy as np
import pytest
from cases import EXACT, RULES, SAIL, from_routes, nitrogen, sail_with
from hypothesis import given, reject
from oracle import optimum
from strategies import route_lists

from fttpi import InfeasibleError, InputError, Problem, solve, verify

FEASIBLE = [case for case in RULES if case["profile"] is not None]


def depth(problem, solution):
    report = verify(problem, solution)
    return report.proven_levels, report.cost_proven


def with_plan(solution, other):
    """One solution's proofs, beside another's plan and true figures."""
    return replace(other, certificate=solution.certificate)


@pytest.mark.parametrize("exact", [False, True], ids=["float", "exact"])
@pytest.mark.parametrize("case", FEASIBLE, ids=lambda case: str(case["id"]))
def test_every_level_and_the_cost_are_proven(case, exact):
    problem, levels = from_routes(case["problem"]), len(case["profile"])
    assert depth(problem, solve(problem, exact=exact, certify=True)) == (levels, True)
    assert depth(problem, solve(problem, exact=exact, certify=True, levels=2)) == (min(levels, 2), True)
    assert depth(problem, solve(problem, exact=exact)) == (min(levels, 1), False)
    if wanted := case.get("acceptable"):
        found = depth(problem, solve(problem, exact=exact, certify=True, acceptable_ratio=wanted["ratio"]))
        assert found in ((wanted["levels"], True), (max(wanted["levels"], 1), True))


@pytest.mark.slow
def test_the_dense_cases_are_proven():
    for case in (case for case in EXACT if case["profile"] is not None):
        problem = Problem.from_dict(case["problem"])
        assert depth(problem, solve(problem, certify=True)) == (len(case["profile"]), problem.cost is not None)


@pytest.mark.slow
@pytest.mark.parametrize("family", families.FAMILIES)
def test_proofs_span_the_stages_of_a_large_solve(family):
    problem = Problem.from_dict(families.make(family, 70, 60) | {"cost": np.arange(4200).reshape(70, 60) % 97})
    for options in ({}, {"time_limit": 600}, {"levels": 3}):
        phases = set()
        solution = solve(problem, certify=True, progress=lambda record, seen=phases: seen.add(record.phase), **options)
        assert depth(problem, solution) == (solution.proven_levels, True)
        assert "exact" not in phases


def test_wide_contents_are_proven_from_integers():
    problem = Problem.from_dict(families.wide(25, 8, impurities=2))
    solution = solve(problem, certify=True)
    assert solution.certificate.levels[0].denominator
    assert depth(problem, solution) == (len(solution.profile), False)


@given(route_lists())
def test_borrowed_proofs_never_prove_more_than_is_true(arguments):
    try:
        problem = from_routes(arguments)
        plans = [solve(problem, certify=True, **each) for each in ({}, {"levels": 1}, {"acceptable_ratio": 2.1})]
    except InfeasibleError:
        reject()
    truth = np.array(optimum(arguments)["profile"], float).reshape(-1, 2)
    assert depth(problem, plans[0]) == (len(truth), True)
    for proofs, other in itertools.permutations(plans, 2):
        levels, _ = depth(problem, with_plan(proofs, other))
        np.testing.assert_allclose(np.reshape(other.profile[:levels], (-1, 2)), truth[:levels], rtol=1e-9)


@pytest.mark.parametrize("exact", [False, True])
def test_a_plan_that_is_worse_only_at_a_deep_level(exact):
    problem = Problem.from_dict(families.make("uniform", 12, 12) | {"cost": np.arange(144).reshape(12, 12) % 11})
    best, seen = solve(problem, certify=True, exact=exact), set()
    for levels in range(1, 9):
        other = solve(problem, levels=levels, exact=exact)
        same = [np.allclose(ours, theirs) for ours, theirs in zip(other.profile, best.profile)] + [False]
        assert depth(problem, with_plan(best, other))[0] == same.index(False)
        seen.add(same.index(False))
    assert len(seen) > 3


@pytest.mark.parametrize("huge", [9, 1e13])
def test_a_dearer_plan_cannot_borrow_the_proof_of_the_cost(huge):
    problem = Problem([1, 1, 1], [1, 1, 1], np.ones((3, 3)), cost=[[1, 2, huge], [2, 1, 5], [5, 5, 1]])
    solution = solve(problem, certify=True)
    assert depth(problem, solution) == (1, True)
    assert depth(problem, replace(solution, plan=[[0, 1, 0], [1, 0, 0], [0, 0, 1]])) == (1, False)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    "tamper",
    [
        lambda link: replace(link, values=link.values * 0),
        lambda link: replace(link, values=-link.values),
        lambda link: replace(link, values=link.values * 10**30),
        lambda link: replace(link, values=link.values[1:]),
        lambda link: replace(link, rows=link.rows + 1000),
        lambda link: replace(link, values=link.values * np.nan, denominator=None),
        lambda link: None,
    ],
)
def test_a_tampered_link_ends_the_chain(sail, exact, tamper):
    solution = solve(sail, certify=True, exact=exact)
    links = list(solution.certificate.levels)
    links[1] = tamper(links[1])
    assert depth(sail, replace(solution, certificate=replace(solution.certificate, levels=tuple(links)))) == (1, False)


def test_faint_multipliers_hold_nothing():
    """A forger nudges the first link so that the routes of a better plan seem to be held."""
    problem = Problem([1, 1, 1], [1, 1, 1], [[9, None, None], [None, 1, 2], [None, 2, 1]])
    solution = solve(problem, certify=True)
    first, worse = solution.certificate.levels[0], np.array([[1, 0, 0], [0, 0, 1], [0, 1, 0]])
    rng = np.random.default_rng(0)
    for size in (1e-15, 1e-13, 1e-12, 1e-11, 1e-9, 1e-3):
        for _ in range(30):
            nudged = np.bincount(first.rows, first.values, 6) + size * rng.normal(size=6)
            links = replace(first, rows=np.arange(6), values=nudged), replace(first, values=first.values * 0)
            forged = replace(solution.certificate, levels=links)
            claim = replace(solution, plan=worse, profile=verify(problem, worse).profile, certificate=forged)
            assert depth(problem, claim) == (1, False)


def test_the_chain_is_matched_by_name(sail):
    flipped = {key: SAIL["problem"][key][::-1] for key in ("supply", "sources", "actual_time", "standard_time")}
    limits = nitrogen(max_concentration=0.7)
    limits[0]["content"] = limits[0]["content"][::-1]
    report = verify(sail_with(**flipped, impurities=limits), solve(sail, certify=True))
    assert str(report).endswith("Proven: 9 of 9 levels.")


def test_the_report_says_among_which_plans_the_cost_is_least():
    problem = Problem([1, 1], [1, 1], [[2, 10], [10, 2]], 2, cost=[[9, 1], [1, 9]])
    within, free = (verify(problem, solve(problem, certify=True, acceptable_ratio=ratio)) for ratio in (2, np.inf))
    assert str(within).endswith("the cost among plans with no other ratio above 1.")
    assert str(free).endswith("and the cost.")
    timed = Problem([1, 1], [1, 1], [[1, 5], [5, 1]], cost=problem.cost)
    assert str(verify(timed, solve(timed, certify=True, acceptable_ratio=2))).endswith("no other time above 1.")
    with pytest.raises(InputError, match="Solution.from_dict"):
        verify(problem, solve(problem).to_dict())


def test_the_paper_has_no_proof(sail):
    with pytest.raises(InputError, match="certify"):
        solve(sail, method="paper", certify=True)
