from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from cases import SAIL, SLOW_CROSS, assert_pairs, exact_flows, nitrogen, sail_with

from fttpi import Impurity, InfeasibleError, InputError, Problem, solve, tradeoff, verify

RESIDUE_TIMES = [[1, 9], [1, 9], [9, 1]]


def proven(problem, **options):
    solution = solve(problem, **options)
    assert solution.status == "optimal"
    assert verify(problem, solution).optimal
    return solution


@pytest.mark.parametrize(
    ("supply", "demand"),
    [
        ([0.3], [0.1, 0.2]),
        ([0.3], [0.1 + 0.2]),
        ([1], [1 / 3] * 3),
        ([1], [0.333333333333333] * 3),
        (np.float32([1 / 3] * 3), np.array([0.5, 0.5])),
        (np.float32([0.1, 0.2, 0.7]), np.array([0.3, 0.7])),
        (np.float16([1 / 3] * 3), [1]),
        ([1 / 101] * 101, [1 / 7] * 7),
        (np.float32([1 / 101] * 101), np.float32([1 / 7] * 7)),
        ([Fraction(1, 3)] * 3, [Decimal("0.25"), Decimal("0.75")]),
    ],
)
@pytest.mark.parametrize("method", ["optimal", "paper"])
def test_totals_equal_only_on_paper(supply, demand, method):
    solution = solve(Problem(supply, demand, np.ones((len(supply), len(demand)))), method=method)
    assert_pairs(solution.profile, [(1, float(sum(demand)))], rtol=1e-6)


@pytest.mark.parametrize("slow", [9, None])
@pytest.mark.parametrize("levels", [1, None])
@pytest.mark.parametrize(
    ("supply", "demand"),
    [
        ([0.1, 0.2, 0.7], [0.3, 0.7]),
        ([0.1, 0.2, 0.7], [0.1 + 0.2, 0.7]),
        (np.float32([0.1, 0.2, 0.7]), [0.3, 0.7]),
        (np.float32([1 / 7, 2 / 7, 4 / 7]), [3 / 7, 4 / 7]),
        (np.float32([1 / 7, 2 / 7, 4 / 7]), np.float32([3 / 7, 4 / 7])),
    ],
)
def test_residue_opens_no_route(supply, demand, slow, levels):
    solution = proven(Problem(supply, demand, [[1, slow], [1, slow], [slow, 1]]), levels=levels)
    assert solution.bottleneck_ratio == 1
    assert np.count_nonzero(solution.plan) == 3


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_residue_of_many_sites_opens_no_route(kind):
    rng = np.random.default_rng(0)
    hidden = np.kron(np.eye(6), np.ones((30, 40))) * rng.random((180, 240))
    problem = Problem(hidden.sum(axis=1).astype(kind), hidden.sum(axis=0).astype(kind), np.where(hidden > 0, 1, 2))
    assert [ratio for ratio, _ in proven(problem).profile] == [1]


def test_a_supply_that_is_only_residue_opens_no_route():
    assert proven(Problem([1, 0.1 + 0.2 - 0.3], [1], [[1], [9]])).profile == ((1, 1),)


@pytest.mark.parametrize("speck", [1e-8, 1e-9])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_a_real_speck_opens_a_route(speck, unit):
    amounts = np.array([1 + speck, 1]) * unit
    solution = proven(Problem(amounts, amounts[::-1], SLOW_CROSS))
    assert solution.bottleneck_ratio == 9
    assert solution.bottleneck_flow == pytest.approx(speck * unit, rel=1e-6, abs=0)
    with pytest.raises(InfeasibleError):
        solve(Problem(amounts, amounts[::-1], [[1, None], [None, 1]]))


def test_a_real_speck_among_many_sites():
    supply, demand = np.ones(300), np.ones(300)
    supply[0] = demand[-1] = 1 + 1e-9
    solution = proven(Problem(supply, demand, 9 - 8 * np.kron(np.eye(2), np.ones((150, 150)))))
    assert_pairs(solution.profile[:1], [(9, 1e-9)], rtol=1e-4)


def test_a_tiny_float32_source_is_real():
    solution = proven(Problem(np.float32([1, 1e-8]), np.float32([1, 1e-8]), [[1, 1], [9, 9]]))
    assert_pairs(solution.profile[:1], [(9, 1e-8)], rtol=1e-5)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_ratios_equal_on_paper_are_one_level(kind, exact):
    problem = Problem([1, 1], [2], kind([[0.7], [7]]), kind([[0.1], [1]]))
    assert proven(problem, exact=exact).profile == ((7, 2),)


def test_computed_float32_times_are_one_level():
    standard = np.random.default_rng(0).random((5, 5), np.float32) + 1
    assert len(proven(Problem([1] * 5, [1] * 5, standard * np.float32(1.1), standard)).profile) == 1


@pytest.mark.parametrize("exact", [False, True])
def test_a_limit_met_exactly_or_just_missed(exact):
    def blend(limit):
        return Problem([1, 1], [2], [[1], [2]], impurities=[Impurity("ash", [0.1, 0.2], max_concentration=limit)])

    assert proven(blend(0.15), exact=exact).profile == ((2, 1), (1, 1))
    with pytest.raises(InfeasibleError):
        solve(blend(0.1499995), exact=exact)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_every_limit_at_the_computed_average(kind):
    rng = np.random.default_rng(1)
    content, amounts = rng.random(12).astype(kind), rng.integers(1, 9, 12)
    limit = kind(amounts @ content.astype(float) / amounts.sum())
    problem = Problem(
        amounts, amounts, rng.random((12, 12)), impurities=[Impurity("ash", content, max_concentration=limit)]
    )
    np.testing.assert_allclose(proven(problem).concentration["ash"], limit, rtol=1e-4)


def test_three_limits_met_exactly_in_awkward_units():
    """Only the hidden blend meets them, and the close call on the tiny site sends it to integers."""
    contents = np.array([[0.71, 0.32, 0.66, 0.69], [0.16, 0.44, 0.76, 0.25], [0.88, 0.5, 0.23, 0.22]])
    units, blend = (1e12, np.pi, 1 / 3), np.array([0, 0.55, 0.3, 0.15])
    impurities = [
        Impurity(str(unit), content * unit, max_concentration=[content @ blend * unit, None])
        for content, unit in zip(contents, units)
    ]
    problem = Problem([1, 2, 3, 4], [1, 1e-8], np.ones((4, 2)), impurities=impurities, allow_unbalanced=True)
    np.testing.assert_allclose(proven(problem).plan[:, 0], blend, atol=1e-12)


def test_float32_limits_open_no_route():
    ash = Impurity("ash", np.array([3, 2, 1]) / 7, max_concentration=np.float32(np.array([4, 2]) / 7))
    assert_pairs(
        proven(Problem([1, 1, 1], [1, 2], [[5, 2], [4, 1], [3, 4]], impurities=[ash])).profile, [(4, 2), (2, 1)]
    )


def test_two_limits_that_meet_on_paper_with_float32_contents():
    first = Impurity(
        "a", np.float32(np.pi * np.array([0.1, 0, 0, 0.5])), min_concentration=np.pi / 10, max_load=np.pi / 10
    )
    second = Impurity("b", np.float32(np.pi * np.array([0.1, 0.6, 0.9, 0.3])), max_load=np.pi / 10)
    problem = Problem([4.2, 1.3, 0.5, 1.1], [1], np.ones((4, 1)), impurities=[first, second], allow_unbalanced=True)
    assert proven(problem).plan[0, 0] == pytest.approx(1)


def test_float32_bounds_that_never_bind_excuse_nothing():
    idle = {
        "capacity": np.float32(1000 / 3),
        "impurities": [Impurity("ash", np.float32([1 / 3] * 2), max_concentration=1)],
    }
    problem = Problem([1.0000001, 1], [1, 1.0000001], SLOW_CROSS, **idle)
    assert proven(problem).bottleneck_ratio == 9
    assert not verify(problem, np.eye(2)).feasible


def test_float32_capacities_that_add_up_on_paper():
    capacity = np.float32([[1 / 7], [2 / 7], [4 / 7 - 3e-8], [np.inf]])
    assert (
        proven(Problem([1] * 4, [1], [[1], [1], [1], [9]], capacity=capacity, allow_unbalanced=True)).bottleneck_ratio
        == 1
    )


def test_coarse_rounding_does_not_excuse_a_whole_site():
    amounts, plan = np.float16([1 / 3] * 200), np.eye(200) / 3
    problem = Problem(amounts, amounts, np.ones((200, 200)))
    assert verify(problem, plan).feasible
    plan[0, 0] = 0
    assert not verify(problem, plan).feasible
    assert not verify(problem, np.full((200, 200), 1e308)).feasible


def test_a_huge_cost_in_use_does_not_hide_the_others():
    times, cost = [[1, None, None], [None, 1, 1], [None, 1, 1]], [[1e12, 0, 0], [0, 1.2, 1], [0, 1, 1.2]]
    assert solve(Problem([1] * 3, [1] * 3, times, cost=cost)).cost == 1e12 + 2


def test_a_tiny_destination_keeps_its_limit():
    ash = Impurity("ash", [0.1, 0.2], max_concentration=[None, 0.1499995])
    with pytest.raises(InfeasibleError):
        solve(Problem([5e-9, 1 + 5e-9], [1, 1e-8], [[1, 1], [1, 1]], impurities=[ash]))


@pytest.mark.parametrize("options", [{}, {"exact": True}, {"method": "paper"}])
def test_zeros(options):
    ash = Impurity("ash", [0.5, 0.5], max_concentration=[0, 0.5])
    solution = solve(Problem([0, 3], [0, 3], [[9, 9], [9, 2]], impurities=[ash]), **options)
    assert solution.profile == ((2, 3),)
    assert solution.concentration["ash"].tolist() == [0, 0.5]
    for empty in (
        Problem([0, 0], [0], [[1], [None]]),
        Problem([0], [0], [[None]]),
        Problem([4], [0], [[1]], allow_unbalanced=True),
    ):
        solution = solve(empty, **options)
        assert (solution.profile, solution.bottleneck_ratio, solution.bottleneck_flow) == ((), 0.0, 0.0)
        assert verify(empty, solution).optimal
        assert "Nothing to ship" in str(solution) + solution._repr_html_()


@pytest.mark.parametrize("far", [1e32, np.inf, None])
def test_stand_ins_for_closed(far):
    assert proven(Problem([1, 2], [2, 1], [[far, 3], [2, far]])).profile == ((3, 1), (2, 2))


def test_stand_ins_for_unlimited():
    assert_pairs(
        proven(sail_with(capacity=1e32, impurities=nitrogen(max_concentration=0.7, max_load=1e32))).profile,
        SAIL["profile"],
    )
    assert proven(Problem([1e32, 0.5], [2], [[3], [1]], allow_unbalanced=True)).profile == ((3, 1.5), (1, 0.5))


def test_a_stand_in_for_a_forbidding_cost():
    problem = Problem([1, 1, 1], [1, 1, 1], np.ones((3, 3)), cost=[[1e32, 2, 1], [1e32, 1, 2], [5, 1e32, 1e32]])
    assert solve(problem).cost == 7
    assert [point.cost for point in tradeoff(problem)] == [7]


@pytest.mark.parametrize("options", [{}, {"exact": True}, {"method": "paper"}])
def test_every_route_closed(options):
    with pytest.raises(InfeasibleError, match="closed"):
        solve(Problem([1, 1], [1, 1], np.full((2, 2), np.inf)), **options)


def test_array_types():
    times = np.array([[200, 255], [250, 100]], np.uint8)
    assert proven(Problem([0.5, 1.5], [1.0, 1.0], times)).profile == ((250, 0.5), (200, 0.5), (100, 1))
    huge = np.full(2, 2**62 + 2**61, np.int64)
    assert proven(Problem(huge, huge, times)).bottleneck_flow == float(huge[0])
    views = {key: np.array(SAIL["problem"][key]) for key in ("supply", "demand", "actual_time", "standard_time")}
    views = {key: np.asfortranarray(np.repeat(value[::-1], 2, axis=0))[::-2] for key, value in views.items()}
    for view in views.values():
        view.flags.writeable = False
    assert_pairs(proven(sail_with(**views)).profile, SAIL["profile"])


def test_the_same_limit_twice():
    twice = nitrogen(max_concentration=0.7) * 2 + [nitrogen(max_concentration=0.7)[0] | {"name": "again"}]
    assert_pairs(proven(sail_with(impurities=twice)).profile, SAIL["profile"])


@pytest.mark.parametrize("size", [20, 150])
def test_unit_amounts_and_equal_times(size):
    assert proven(Problem([1] * size, [1] * size, np.full((size, size), 4))).profile == ((4, size),)
    sums = np.add.outer(np.arange(size), np.arange(size))
    assert proven(Problem([1] * size, [1] * size, sums)).profile == ((size - 1, size),)


def test_exact_tells_near_ratios_apart():
    billion = 10**9
    problem = Problem([1, 1], [1], [[billion + 1], [billion + 2]], [[billion], [billion + 1]], allow_unbalanced=True)
    assert exact_flows(proven(problem, exact=True)) == {(1, 0): 1}


@pytest.mark.parametrize("exact", [False, True])
def test_a_surplus_of_one_in_1e18(exact):
    big = 10**18
    solution = proven(Problem([big + 1, big], [big, big + 1], SLOW_CROSS), exact=exact)
    assert solution.profile[0] == (9, 1)
    with pytest.raises(InputError, match=f"{big + 1}.*{big}"):
        Problem([big + 1], [big], [[1]])
    with pytest.raises(InfeasibleError) as caught:
        solve(problem := Problem([big + 1, big], [big, big + 1], [[1, None], [None, 1]]), exact=exact)
    assert caught.value.shortfall == 1
    assert verify(problem, caught.value).infeasibility_proven


def test_long_whole_numbers_are_not_taken_for_rounded_ones():
    big = 2 * 10**15
    assert proven(Problem([big + 1, big], [big, big + 1], SLOW_CROSS)).profile[0] == (9, 1)


def test_exact_has_no_floor():
    assert proven(Problem([0.1, 0.2, 0.7], [0.3, 0.7], RESIDUE_TIMES), exact=True).bottleneck_ratio == 1
    with pytest.raises(InputError, match="0.30000000000000004.*allow_unbalanced"):
        solve(Problem([0.3], [0.1 + 0.2], [[1]]), exact=True)
    thirds = Problem(
        [Fraction(1, 3), Fraction(2, 3)],
        [Decimal("0.333333333333333333333333"), Decimal("0.666666666666666666666667")],
        SLOW_CROSS,
    )
    assert exact_flows(proven(thirds, exact=True))[0, 1] == Fraction(1, 3 * 10**24)


def test_exact_flows_longer_than_any_float():
    tiny = Fraction(1, 10**400 + 1)
    assert proven(Problem([1 + tiny, 1], [2 + tiny], [[1], [2]]), exact=True).profile == ((2, 1), (1, 1))
