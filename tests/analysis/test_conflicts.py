import families
import numpy as np
import pytest
from cases import nitrogen, sail_with

from fttpi import Impurity, InfeasibleError, Problem, solve, verify


@pytest.fixture(params=[{}, {"exact": True}, {"method": "paper"}], ids=str)
def options(request):
    return request.param


def conflict(problem, options):
    with pytest.raises(InfeasibleError) as caught:
        solve(problem, **options)
    assert verify(problem, caught.value).infeasibility_proven
    return caught.value


def test_no_source_is_clean_enough(options):
    error = conflict(sail_with(impurities=nitrogen(max_concentration=[0.7, 0.7, 0.7, 0.7, 0.3, 0.7])), options)
    assert "Salem allows nitrogen of at most 0.3, but the cleanest source that reaches it, Grade 1, has 0.4" in str(
        error
    )
    assert (error.destinations, error.impurities, error.shortfall) == (("Salem",), ("nitrogen",), 1)


def test_two_destinations_want_the_same_clean_goods(options):
    limits = nitrogen(max_concentration=[0.4, 0.4, 0.8, 0.8, 0.8, 0.8]) + [nitrogen(max_load=99)[0] | {"name": "idle"}]
    error = conflict(sail_with(impurities=limits), options)
    assert (error.destinations, error.impurities) == (("Bhilai", "Durgapur"), ("nitrogen",))
    assert error.sources == ("Grade 1", "Grade 4", "Grade 6")
    assert error.shortfall == pytest.approx(3)
    assert "Bhilai and Durgapur need 17 in all, but within the limits at most 14 can arrive: 3 short" in str(error)


def test_the_supplies_as_a_whole_are_too_dirty(options):
    error = conflict(sail_with(impurities=nitrogen(max_concentration=0.55)), options)
    assert "the supplies average 0.5823529 of nitrogen and the limits allow 0.55" in str(error)


def test_too_few_open_routes(options):
    times = np.ones((6, 6))
    times[1:, :2] = np.inf
    error = conflict(Problem([3, 2, 2, 2, 2, 2], [2, 2, 2, 2, 2, 3], times, sources=list("ABCDEF")), options)
    assert (error.sources, error.destinations, error.shortfall) == (("A",), (0, 1), 1)
    assert "destinations 0 and 1 need 4 in all" in str(error)
    assert "A has only 3" in str(error)


def test_too_little_capacity(options):
    error = conflict(Problem({"A": 5, "B": 5}, {"X": 6, "Y": 4}, np.ones((2, 2)), capacity=[[2, 9], [3, 9]]), options)
    assert (error.routes, error.shortfall) == ((("A", "X"), ("B", "X")), 1)
    assert "Capacity runs out on A -> X (2) and B -> X (3)" in str(error)


def test_a_dirty_source_that_must_ship(options):
    ash = Impurity("ash", [0.9, 0.1], max_concentration=0.5)
    problem = Problem({"Dirty": 3, "Clean": 1}, {"X": 9}, [[1], [1]], impurities=[ash], allow_unbalanced=True)
    error = conflict(problem, options)
    assert (error.sources, error.impurities) == (("Dirty", "Clean"), ("ash",))
    assert error.shortfall == pytest.approx(2)


def test_a_lower_limit_above_the_upper(options):
    error = conflict(
        sail_with(impurities=nitrogen(max_concentration=0.7, min_concentration=[0.75] + [0.7] * 5)), options
    )
    assert error.destinations == ("Bhilai",)
    assert "at most 0.7 at Bhilai" in str(error)
    assert "at least 0.75 at Bhilai" in str(error)


def test_a_large_problem_gets_a_small_conflict():
    data = families.make("uniform", 120, 120)
    content, limit = data["impurities"][0]["content"], data["impurities"][0]["max_concentration"]
    clean, pair = content.argmin(), data["demand"].argsort()[-2:]
    content[clean], limit[pair] = 0.01, 0.01
    data["supply"][clean] = data["demand"][pair].max()
    error = conflict(
        Problem.from_dict(data | {"supply": data["supply"] + (content > 0.01) * 2, "allow_unbalanced": True}), {}
    )
    assert (error.sources, set(error.destinations)) == ((clean,), set(pair))
    assert error.shortfall == pytest.approx(data["demand"][pair].min())


@pytest.mark.parametrize(("kind", "sign"), [("max_concentration", 1), ("min_concentration", -1)])
def test_too_few_clean_goods_in_a_large_problem(kind, sign):
    data = families.make("regional", 60, 50)
    content, limit = data["impurities"][0]["content"], np.round(data["impurities"][0]["max_concentration"] * 0.8, 2)
    data["impurities"] = [{"name": "ash", "content": sign * content, kind: sign * limit}]
    error = conflict(Problem.from_dict(data), {"progress": (records := []).append})
    assert error.shortfall == pytest.approx(
        sum(solve(Problem.from_dict(data | {"allow_shortfall": True}), levels=1).unmet.values())
    )
    assert records[-1].pivots == 0
