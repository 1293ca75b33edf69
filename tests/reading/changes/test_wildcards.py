"""`...` in a route's key."""

import itertools
import math
from datetime import timedelta
from fractions import Fraction

import pytest
from cases import COLUMNS, DEMAND, SUPPLY, TIMES
from hypothesis import given
from hypothesis import strategies as st

from fttpi import Impurity, InputError, Problem

PLAIN = Problem(SUPPLY, DEMAND, TIMES, cost=[[1, 2], [3, 4]], impurities=[Impurity("ash", [1, 2])])
LABELLED = Problem.from_routes(COLUMNS | {"mode": ["barge", "rail", "rail", "barge"]}, SUPPLY, DEMAND)
KEYS = [("A", "X", "barge"), ("A", "X", "rail"), ("A", "Y", "barge"), ("B", "X", "rail"), ("B", "Y", "rail")]
ROWS = [dict(zip(("source", "destination", "mode"), key), actual_time=1, cost=0) for key in KEYS]
MODES = Problem.from_routes(ROWS, SUPPLY, DEMAND)
PATTERNS = [*itertools.product(["A", "B", ...], ["X", "Y", ...], ["barge", "rail", ...])]
PATTERNS = [key for key in PATTERNS + [key[:2] for key in PATTERNS[::3]] if ... in key or key in KEYS]


@pytest.mark.parametrize(
    "argument", ["actual_time", "standard_time", "capacity", "cost", "min_amount", "load_size", "min_if_used"]
)
def test_every_argument(argument):
    for key, routes in ((("A", ...), ["AX", "AY"]), ((..., "Y"), ["AY", "BY"]), (("B", "X", ...), ["BX"])):
        assert PLAIN.replace(**{argument: {key: 2}}) == PLAIN.replace(
            **{argument: dict.fromkeys(map(tuple, routes), 2)}
        )


def test_a_mode_where_no_pair_repeats():
    shut = LABELLED.replace(capacity={(..., ..., "barge"): 0})
    assert shut.capacity.tolist() == [[0, math.inf], [math.inf, 0]]
    assert shut.replace(capacity={(..., "Y", "barge"): 3}).capacity.tolist() == [[0, math.inf], [math.inf, 3]]


def test_it_opens_no_route():
    closed = PLAIN.replace(actual_time={("A", "Y"): None})
    assert closed.replace(actual_time={("A", ...): 7}).actual_time.tolist() == [[7, math.inf], [13, 11]]
    assert len(MODES.replace(actual_time={(..., ..., "barge"): 2}).to_dict()["routes"]) == len(KEYS)
    down = PLAIN.replace(actual_time={("A", ...): None})
    assert down.replace(actual_time={("A", ...): 7}) == down
    assert down.replace(actual_time={("A", ...): 7, ("A", "X"): 3}).actual_time.tolist()[0] == [3, math.inf]


@given(st.dictionaries(st.sampled_from(PATTERNS), st.sampled_from([1, 2]), min_size=1, max_size=5))
def test_the_narrowest_key_wins_unless_it_has_a_rival(change):
    wanted = []
    for route in KEYS:
        matching = [key for key in change if all(part in (..., own) for part, own in zip(key, route))]
        stated = {key: sum(part is not ... for part in key) for key in matching}
        wanted.append({change[key] for key in matching if stated[key] == max(stated.values())} or {0})
    if max(map(len, wanted)) > 1:
        with pytest.raises(InputError, match="cost is ambiguous"):
            MODES.replace(cost=change)
    else:
        assert [{row["cost"]} for row in MODES.replace(cost=change).to_dict()["routes"]] == wanted


def test_contents():
    def changed(content):
        return PLAIN.replace(content=content).impurities[0].content.tolist()

    assert changed({("ash", ..., "Y"): 5}) == [[1, 5], [2, 5]]
    assert changed({("ash", "A"): 3, ("ash", ..., ...): 5}) == [[3, 3], [5, 5]]
    with pytest.raises(InputError, match="ambiguous"):
        changed({("ash", "A"): 3, ("ash", ..., "Y"): 5})


def test_text_and_durations():
    timed = Problem(SUPPLY, DEMAND, [[timedelta(hours=1)] * 2] * 2)
    assert timed.replace(actual_time={(..., "Y"): "1:30"}).actual_time.tolist() == [[3600, 5400]] * 2


@pytest.mark.parametrize(
    ("problem", "change", "words"),
    [
        (PLAIN, {("A", ...): 1, (..., "Y"): 2}, r"the keys \('A', \.\.\.\) and \(\.\.\., 'Y'\) give A -> Y different"),
        (PLAIN, {("A", ...): 1 / 3, ("A", ..., ...): Fraction(1, 3)}, "ambiguous"),
        (PLAIN, {("a", ...): 1}, "not a source. Did you mean 'A'"),
        (PLAIN, {(..., "A"): 1}, "not a destination"),
        (PLAIN, {(..., ..., "barge"): 1}, "has no modes"),
        (LABELLED, {(..., ..., "barges"): 1}, "Did you mean 'barge'"),
        (PLAIN, {...: 1}, "not a route"),
        (PLAIN, {(..., ..., ..., ...): 1}, "not a route"),
        (PLAIN, {(..., "Y"): -1}, "source 'A', destination 'Y' is -1"),
        (PLAIN, {(..., "Y"): [1, 2]}, r"is \[1, 2\]"),
    ],
)
def test_bad_keys(problem, change, words):
    with pytest.raises(InputError, match=words):
        problem.replace(capacity=change)
