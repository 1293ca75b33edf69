import copy
import json
import tracemalloc

import numpy as np
import pytest
from cases import SAIL, assert_pairs, sail_with

from fttpi import Impurity, InputError, Problem, solve

GOOD = {"supply": {"A": 1, "B": 2}, "demand": {"X": 1, "Y": 1, "Z": 1}, "actual_time": [[1, 2, 3], [4, 5, 6]]}


def at_b_y(value, fill=1):
    return [[fill] * 3, [fill, value, fill]]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"supply": [14, 13], "demand": [4, 4, 5]}, "27.*13.*allow_unbalanced"),
        ({"supply": {"A": -1, "B": 4}}, "supply for source 'A' is -1"),
        ({"supply": [1, None]}, "supply for source 1 is nan"),
        ({"supply": [1, "two"]}, "supply for source 1 is 'two'"),
        ({"supply": [True, 2]}, "supply for source 0 is True"),
        ({"supply": [1, 10**400]}, "outside the range"),
        ({"supply": [1e308, 1e308]}, "larger unit"),
        ({"supply": []}, "supply is empty"),
        ({"supply": 3}, "supply must be a list"),
        ({"supply": {1, 2}}, "supply must be a list"),
        ({"supply": np.ones((2, 2))}, r"supply has shape \(2, 2\)"),
        ({"actual_time": at_b_y(np.nan)}, "actual_time for source 'B', destination 'Y' is nan"),
        ({"actual_time": at_b_y(-np.inf)}, "actual_time for source 'B', destination 'Y' is -inf"),
        ({"actual_time": at_b_y(1j)}, "actual_time for source 'B', destination 'Y' is 1j"),
        ({"actual_time": np.ma.masked_equal(at_b_y(7), 7)}, "actual_time for source 'B', destination 'Y'"),
        ({"actual_time": np.ones((3, 2))}, r"actual_time has shape \(3, 2\).*\(2, 3\).*transposed"),
        ({"actual_time": [[1, 1]] * 3}, r"\(3, 2\).*transposed"),
        ({"actual_time": [[1, 1, 1], [1, 1]]}, "actual_time for source 'B' has 2 values"),
        ({"actual_time": [1, 2]}, r"actual_time has shape \(2,\)"),
        ({"actual_time": at_b_y(1e300), "standard_time": 1e-300}, "fits a float"),
        ({"standard_time": at_b_y(0)}, "standard_time for source 'B', destination 'Y' is 0"),
        ({"standard_time": 0}, "standard_time is 0"),
        ({"capacity": -1}, "capacity is -1"),
        ({"cost": at_b_y(np.inf)}, "cost for source 'B', destination 'Y'"),
        ({"sources": ["A", "A"]}, "sources repeats the label 'A'"),
        ({"supply": [1, 2], "sources": ["A"]}, "supply has 2 values, but there are 1 sources"),
        ({"allow_unbalanced": "no"}, "allow_unbalanced is 'no'"),
        ({"impurities": ["ash"]}, "list of Impurity"),
        ({"impurities": [Impurity("ash", [1, 2, 3])]}, "content of impurity 'ash' has 3 values"),
        ({"impurities": [Impurity("ash", [1, -np.inf])]}, "content of impurity 'ash' for source 'B' is -inf"),
        (
            {"impurities": [Impurity("ash", [1, 2], max_load=[1, np.nan, 1])]},
            "max_load of impurity 'ash' for destination 'Y'",
        ),
        ({"impurities": [Impurity("ash", [1, 2]), Impurity("ash", [2, 1])]}, "repeats the name 'ash'"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(InputError, match=words):
        Problem(**GOOD | change)


def test_values_on_a_closed_route_are_ignored():
    junk = {"standard_time": at_b_y(0), "cost": at_b_y(np.nan), "capacity": at_b_y(-1, 5)}
    problem = Problem(
        **GOOD | junk | {"actual_time": at_b_y(None)}, impurities=[Impurity("ash", at_b_y("?"), max_load=9)]
    )
    assert (solve(problem).cost, solve(problem).plan[1, 1]) == (3, 0)
    assert Problem.from_dict(json.loads(json.dumps(problem.to_dict(), allow_nan=False))) == problem


def test_too_large_is_refused_before_it_is_copied():
    amounts, times = np.broadcast_to(1.0, 10**6), np.broadcast_to(1.0, (10**6, 10**6))
    tracemalloc.start()
    with pytest.raises(InputError, match="size limit is 25,000,000 routes"):
        Problem(amounts, amounts, times)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def test_input_is_copied_and_never_changed():
    given = {key: np.array(SAIL["problem"][key], float) for key in ("supply", "demand", "actual_time", "standard_time")}
    before, start = copy.deepcopy(given), np.ones((6, 6))
    problem = sail_with(**given)
    solve(problem, start=start)
    assert all(np.array_equal(given[key], before[key]) and given[key].flags.writeable for key in given)
    assert start.flags.writeable
    given["actual_time"][:] = 1
    assert_pairs(solve(problem).profile, SAIL["profile"])
    with pytest.raises(AttributeError, match="immutable"):
        problem.supply = [1]
    with pytest.raises(ValueError, match="read-only"):
        problem.impurities[0].content[0] = 1
