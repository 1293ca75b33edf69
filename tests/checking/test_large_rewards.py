"""Proofs of a bottleneck in a shortage, where a unit shipped is worth a great deal of flow."""

import json
from dataclasses import replace

import pytest
from cases import ROOT

from fttpi import Certificate, Problem, Solution, solve, verify
from fttpi.model.certificate import ExactMultipliers


@pytest.mark.parametrize("options", [{}, {"levels": 1}, {"certify": True}], ids=str)
def test_a_reward_of_a_hundred_million_is_proven(options):
    problem = Problem.from_dict(json.loads((ROOT / "tests/data/shortfall_proof.json").read_text()))
    solution = solve(problem, **options)
    assert solution.certificate.reward > 1e8
    assert verify(problem, solution).optimal
    assert verify(problem, Solution.from_dict(json.loads(json.dumps(solution.to_dict())))).optimal


@pytest.mark.parametrize("reward", [10**8, 10**15, 10**30])
def test_no_reward_proves_a_plan_with_more_flow(reward):
    problem = Problem([1, 1], [1.5, 9], [[1, None], [2, None]], allow_shortfall=True)
    best = solve(problem, exact=True)
    own, total = best.certificate.exact, best.certificate.total.exact
    parts = [getattr(own, part) * total.denominator + reward * getattr(total, part) * own.denominator for part in "uvw"]
    inflated = Certificate.of_integers(ExactMultipliers(*parts, own.denominator * total.denominator), ())
    inflated = replace(inflated, reward=best.certificate.reward + reward, total=best.certificate.total)

    def is_proven(slow):
        profile = (2.0, slow), (1.0, 1.5 - slow)
        claim = replace(best, plan=[[1.5 - slow, 0], [slow, 0]], profile=profile, certificate=inflated, exact=None)
        return verify(problem, claim).optimal

    assert is_proven(0.5)
    assert not is_proven(0.5001)
