"""`priority` and `fair_share`, as they are given, changed and stored."""

import copy
import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from cases import COLUMNS, DEMAND, ROOT, SUPPLY, TIMES, library, through_json

from fttpi import InputError, Problem, Stepper, solve
from fttpi.model.certificate import Multipliers
from fttpi.storage.proofs import opened_certificate, stored_certificate

SHORT = Problem(SUPPLY, DEMAND, TIMES, allow_shortfall=True)
BOTH = SHORT.replace(priority={"Y": 2}, fair_share=True)
OPTIONS = {"allow_shortfall": True, "fair_share": True}


@pytest.mark.parametrize(
    "given", [[None, 2], (math.inf, 2.0), {"Y": 2}, {"Y": "2", "X": None}, np.float32([np.inf, 2])]
)
def test_ranks_by_position_or_label(given):
    before = copy.deepcopy(given)
    table = [["", "X", "Y", "Supply"], ["A", 10, 15, 6], ["B", 13, 11, 4], ["Demand", 5, 5, ""]]
    assert Problem(SUPPLY, DEMAND, TIMES, priority=given, **OPTIONS) == BOTH
    assert Problem.from_routes(COLUMNS, SUPPLY, DEMAND, priority=given, **OPTIONS) == BOTH
    assert Problem.from_tableau(table, priority=given, **OPTIONS) == BOTH
    assert (BOTH.priority, BOTH.fair_share) == ((None, 2), True)
    np.testing.assert_equal(given, before)


def test_ranks_follow_their_labels():
    series = library("pandas").Series({"Y": 1, "X": 3})
    assert SHORT.replace(priority=series).replace(destinations={"X": "Z"}).priority == (3, 1)


@pytest.mark.parametrize("given", [None, {}, [None, None]])
def test_no_rank_is_no_rule(given):
    problem = SHORT.replace(priority=given)
    assert (problem, problem.priority, problem.fair_share, problem.to_dict()["version"]) == (SHORT, None, False, 2)


@pytest.mark.parametrize(
    ("argument", "value", "words"),
    [
        *(("priority", [1, each], "'Y' is .* a whole number from 1") for each in (0, -1, 1.5, math.nan, "high", True)),
        ("priority", "X", "a rank for each destination"),
        ("priority", ["Y", "X"], "a rank for each destination"),
        ("priority", [1, 2, 3], "3 values"),
        ("priority", {"A": 1}, "'A', which is not a destination"),
        ("priority", [[1, 1], [1, 1]], ""),
        ("fair_share", "no", "True"),
        ("fair_share", {"X": True}, "True"),
    ],
)
def test_bad_values(argument, value, words):
    with pytest.raises(InputError, match=f"{argument}.*{words}"):
        Problem(SUPPLY, DEMAND, TIMES, allow_shortfall=True, **{argument: value})
    with pytest.raises(InputError, match=argument):
        SHORT.replace(**{argument: value})


def test_a_rank_has_no_unit():
    with pytest.raises(InputError, match="holds ranks"):
        SHORT.replace(priority=[1, 2] * library("pint").UnitRegistry().t)


@pytest.mark.parametrize("rule", [{"priority": [1, 2]}, {"fair_share": True}])
def test_both_need_a_shortfall_and_the_default_method(rule):
    (name,) = rule
    with pytest.raises(InputError, match=f"{name}.*allow_shortfall=True"):
        Problem(SUPPLY, DEMAND, TIMES, allow_unbalanced=True, **rule)
    with pytest.raises(InputError, match=f"{name}.*allow_shortfall=True"):
        SHORT.replace(**rule).replace(allow_shortfall=False)
    for call in (Stepper, lambda problem: solve(problem, method="paper")):
        with pytest.raises(InputError, match=f"no place for .*{name}"):
            call(SHORT.replace(**rule))


@pytest.mark.parametrize("argument", ["load_size", "min_if_used", "max_sources"])
def test_fair_shares_refuse_a_search(argument):
    with pytest.raises(InputError, match=f"fair_share.*{argument}"):
        BOTH.replace(**{argument: 1})
    assert BOTH.replace(fair_share=False, **{argument: 1}).priority == (None, 2)


def test_changes():
    assert BOTH.replace(priority={"X": 1}).priority == (1, 2)
    assert BOTH.replace(supply={"A": 1}).replace(supply={"A": 6}) == BOTH
    assert BOTH.replace(priority={"Y": None}, fair_share=False) == SHORT
    assert SHORT != BOTH.replace(priority=None) != BOTH != BOTH.replace(fair_share=False)


@pytest.mark.parametrize("problem", [BOTH, SHORT.replace(priority=1), SHORT.replace(fair_share=True)])
def test_stored(problem):
    assert through_json(problem) == pickle.loads(pickle.dumps(problem)) == problem != SHORT
    with pytest.raises(InputError, match=r"cannot hold this problem's (priority|fair_share).*Write 3"):
        problem.to_dict(2)


def test_version_3_with_sharing():
    stored = json.loads((ROOT / "tests/data/version_3_sharing.json").read_text())
    assert (BOTH.to_dict(), Problem.from_dict(stored)) == (stored, BOTH)


def test_the_proofs_of_ranks_and_shares_are_stored():
    plain = solve(SHORT).certificate
    links = Multipliers.of(np.array([0, 0.5, 0, -1])), Multipliers.of(np.array([3**90, 0, 0, -1], object), 7)
    opened = opened_certificate(json.loads(json.dumps(stored_certificate(replace(plain, sharing=links)))))
    found = [(link.rows.tolist(), link.values.tolist(), link.denominator) for link in opened.sharing]
    assert found == [([1, 3], [0.5, -1], None), ([0, 3], [3**90, -1], 7)]
    assert "sharing" not in stored_certificate(plain)


def test_the_view_of_a_problem():
    assert all(words in BOTH._repr_html_() for words in ("Priority", "by priority", "fairly"))
    assert "riority" not in SHORT._repr_html_()
