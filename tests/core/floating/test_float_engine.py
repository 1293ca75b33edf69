"""Problems large enough for the interior-point start, both layouts of the basis, and sampled pricing."""

from itertools import islice

import families
import numpy as np
import pytest
from cases import assert_pairs

from fttpi import Impurity, Problem, solve, tradeoff, verify
from fttpi.core.floating.block_basis import BlockBasis
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.simplex import FloatSimplex
from fttpi.core.floating.small_basis import SmallBasis
from fttpi.core.floating.sparse_basis import SparseBasis
from fttpi.core.floating.starts.normal_equations import NormalEquations
from fttpi.core.monitor import Monitor
from fttpi.core.standard_form import Variables
from fttpi.problem import network_of

SHAPES = [(70, 60), (6, 150), (150, 6)]


def dense_program(shape):
    network = network_of(Problem.from_dict(families.make("blend", *shape)))
    program = ScaledProgram(network.model, network.levels, Monitor())
    matrix = np.zeros((program.row_count, program.columns.count))
    np.add.at(matrix, (program.rows, np.arange(program.columns.count)), program.entries)
    return program, matrix


BASES = [
    BlockBasis,
    lambda program, wanted: SparseBasis(program, wanted, len(wanted) // 2),
    lambda program, wanted: SmallBasis(program, BlockBasis(program, wanted).variables),
]


@pytest.mark.parametrize("kind", BASES)
@pytest.mark.parametrize("shape", [(9, 7), (40, 3), (45, 40)])
def test_the_basis_stays_the_inverse_through_pivots(shape, kind):
    (program, matrix), rng = dense_program(shape), np.random.default_rng(0)
    basis = kind(program, rng.permutation(program.columns.count)[: program.row_count])
    for _ in range(120):
        entering = int(rng.choice(np.setdiff1d(np.arange(program.columns.count), basis.variables)))
        column = basis.column(entering)
        position = int(rng.choice(np.flatnonzero(np.abs(column) > 0.3 * np.abs(column).max())))
        basis.replace(position, entering, column, basis.row(position))
        inverse, vector = np.linalg.inv(matrix[:, basis.variables]), rng.random(program.row_count)
        np.testing.assert_allclose(basis.solve(vector), inverse @ vector, rtol=1e-6, atol=1e-7)
        np.testing.assert_allclose(basis.solve_transposed(vector), vector @ inverse, atol=1e-7)
        np.testing.assert_allclose(basis.row(position), inverse[position], atol=1e-7)


@pytest.mark.parametrize(("shape", "one_route_in"), [((70, 20), 1), ((40, 3), 1), ((200, 50), 17)])
def test_the_normal_equations_are_solved(shape, one_route_in):
    (program, matrix), rng = dense_program(shape), np.random.default_rng(0)
    kept = np.r_[: program.row_count, program.row_count : program.columns.count : one_route_in]
    matrix, weights, rhs = matrix[:, kept], rng.random(len(kept)), rng.random(program.row_count)
    normal = NormalEquations(program, program.rows[:, kept], program.entries[:, kept])
    normal.factor(weights)
    assert (normal._pairs is None) == (one_route_in == 1)
    np.testing.assert_allclose((matrix * weights) @ matrix.T @ normal.solve(rhs), rhs, atol=1e-8)


def in_floats_alone(problem, **options):
    phases = set()
    solution = solve(problem, progress=lambda record: phases.add(record.phase), **options)
    assert "exact" not in phases
    assert verify(problem, solution).optimal
    return solution


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("family", families.FAMILIES)
def test_floats_alone_give_the_exact_profile(family, shape):
    problem = Problem.from_dict(families.make(family, *shape, seed=1))
    wanted = solve(problem, exact=True).profile
    assert_pairs(in_floats_alone(problem).profile, wanted, rtol=1e-7)
    assert_pairs(in_floats_alone(problem, levels=1).profile[:1], wanted[:1])


@pytest.mark.slow
@pytest.mark.parametrize("side", ["supply", "demand"])
def test_unbalanced_with_many_routes(side):
    data = families.make("regional", 170, 150)
    problem = Problem.from_dict(data | {side: np.ceil(data[side] * 1.1), "allow_unbalanced": True})
    assert_pairs(in_floats_alone(problem, levels=5).profile[:5], solve(problem, levels=5, exact=True).profile[:5])


@pytest.mark.parametrize("levels", [1, None])
@pytest.mark.parametrize("must_stay", [False, True])
@pytest.mark.parametrize("family", families.FAMILIES)
def test_a_start_with_a_few_routes_slowed_gives_the_exact_profile(family, must_stay, levels):
    data = families.make(family, 60, 55, seed=2)
    earlier = solve(Problem.from_dict(data)).plan
    actual = data["actual_time"].copy()
    actual.ravel()[np.argsort(earlier, axis=None)[-2:]] *= 1.5
    if must_stay:  # the source that uses the fewest routes has no fast one left
        actual[np.count_nonzero(earlier, axis=1).argmin()] *= 2
    problem = Problem.from_dict(data | {"actual_time": actual})
    wanted = solve(problem, levels=levels, exact=True).profile[:levels]
    assert_pairs(in_floats_alone(problem, levels=levels, start=earlier).profile[:levels], wanted, rtol=1e-7)


@pytest.mark.parametrize("family", ["uniform", "regional", "blend"])
@pytest.mark.parametrize("rule", ["source down", "strict limits", "ranges", "contracts"])
def test_floats_alone_solve_the_rules(family, rule):
    data = families.make(family, 60, 55, seed=3)
    supply, demand = data["supply"], data["demand"]
    strict = [each | {"max_concentration": np.round(each["max_concentration"] * 0.8, 2)} for each in data["impurities"]]
    changes = {
        "source down": {"supply": supply * (np.arange(60) % 9 > 0), "allow_shortfall": True},
        "strict limits": {"impurities": strict, "allow_shortfall": True},
        "ranges": {"supply": supply + 9, "demand": demand + 9, "min_supply": supply // 2, "min_demand": demand // 2},
        "contracts": {"min_amount": np.eye(60, 55) * np.isfinite(data["actual_time"]) / 8},
    }
    problem = Problem.from_dict(data | changes[rule])
    assert_pairs(in_floats_alone(problem).profile, solve(problem, exact=True).profile, rtol=1e-7)


@pytest.fixture
def as_if_large(monkeypatch):
    """The sparse basis and the dissection, on problems small enough to solve in integers."""
    monkeypatch.setattr("fttpi.core.floating.basis._MOST_CHEAP_LINKS", 0)
    monkeypatch.setattr("fttpi.core.floating.basis._MOST_DENSE_LINKS", 0)
    monkeypatch.setattr("fttpi.core.floating.starts.normal_equations._WORTH_DISSECTING", 0)
    monkeypatch.setattr("fttpi.core.floating.starts.normal_equations._PAIR_COST", 0.01)
    monkeypatch.setattr("fttpi.core.floating.algebra.dissection._MOST_ROWS_IN_A_LEAF", 12)


def nearby(sites, seed, blend):
    """Each source reaches the destinations near it on a ring, around a hidden plan."""
    rng, source = np.random.default_rng(seed), np.arange(sites).repeat(7)
    destination, hidden = (source + np.tile(np.arange(7), sites)) % sites, rng.integers(0, 6, len(source))
    content, demand = rng.integers(1, 9, sites), np.bincount(destination, hidden)
    limit = np.ceil(np.bincount(destination, hidden * content[source]) / np.maximum(demand, 1))
    routes = {"source": source, "destination": destination, "actual_time": rng.integers(1, 400, len(source))}
    routes |= {"cost": rng.integers(0, 50, len(source)), "capacity": np.where(rng.random(len(source)) < 0.3, 6, np.inf)}
    impurities = [Impurity("ash", content, max_concentration=limit)] * blend
    supply = np.bincount(source, hidden) + seed % 2 * rng.integers(0, 3, sites)
    return Problem.from_routes(routes, supply, demand, impurities=impurities, allow_unbalanced=True)


@pytest.mark.parametrize("levels", [1, None])
@pytest.mark.parametrize("blend", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_sparse_networks_give_the_exact_answer(as_if_large, seed, blend, levels):
    problem = nearby(130, seed, blend)
    found, wanted = in_floats_alone(problem, levels=levels), solve(problem, levels=levels, exact=True)
    assert_pairs(found.profile[:levels], wanted.profile[:levels])
    assert found.cost == pytest.approx(wanted.cost)
    at_capacity = np.count_nonzero(found.plan == problem.capacity)
    assert np.count_nonzero(found.plan) - at_capacity <= 130 * (2 + blend)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_maximum_flow_leaves_the_simplex_next_to_nothing(seed):
    data = families.make("plain", 90, 70, seed)
    problem = Problem.from_dict(data | {"supply": data["supply"] + seed % 2, "allow_unbalanced": True})
    found = in_floats_alone(problem, levels=1)
    assert found.pivots <= 5
    assert_pairs(found.profile[:1], solve(problem, exact=True).profile[:1])


@pytest.mark.slow
@pytest.mark.parametrize("family", ["uniform", "regional", "ties"])
def test_a_fresh_start_for_the_cost_gives_the_same_answers(family, monkeypatch):
    problem = Problem.from_dict(
        families.make(family, 45, 40) | {"cost": np.random.default_rng(0).integers(-9, 99, (45, 40))}
    )

    def answers():
        solutions = [
            in_floats_alone(problem, levels=1),
            solve(problem, acceptable_ratio=1.55),
            *islice(tradeoff(problem), 4),
        ]
        return [each.cost for each in solutions]

    restarted = answers()
    monkeypatch.setattr("fttpi.core.floating.starts.policy._WORTH_RESTARTING", np.inf)
    assert restarted == pytest.approx(answers(), rel=1e-10)


def test_under_a_time_limit_the_bottleneck_comes_first():
    problem, records = Problem.from_dict(families.make("uniform", 90, 90)), []
    limited = solve(problem, time_limit=600, progress=records.append)
    assert next(each.pivots for each in records if each.levels_settled) == solve(problem, levels=1).pivots
    assert_pairs(limited.profile, solve(problem).profile)
    assert_pairs(limited.profile, solve(problem, time_limit=600, exact=True).profile)


@pytest.mark.parametrize("hub", ["source", "destination"])
def test_a_site_joined_to_all_others_does_not_fill_the_factor(hub):
    sites, rng = 900, np.random.default_rng(0)
    ring = np.arange(sites).repeat(3), (np.arange(sites).repeat(3) + np.tile([0, 1, 2], sites)) % sites
    near, far = np.append(ring[0], np.arange(sites)), np.append(ring[1], np.full(sites, sites))
    routes = {"source": near, "destination": far, "actual_time": rng.random(len(near))}
    routes |= {"source": far, "destination": near} if hub == "source" else {}
    ash = Impurity("ash", rng.random(sites + 1), max_concentration=0.7)
    problem = Problem.from_routes(
        routes, np.ones(sites + 1), np.ones(sites + 1), impurities=[ash], allow_shortfall=True
    )
    program = ScaledProgram(network_of(problem).model, network_of(problem).levels, Monitor())
    weights, rhs = rng.random(program.columns.count), rng.random(program.row_count)
    normal = NormalEquations(program, program.rows, program.entries)
    normal.factor(weights)
    pull = weights * program.weights(normal.solve(rhs), 0, program.columns.count)
    np.testing.assert_allclose(program.activity(np.arange(len(pull)), pull), rhs, atol=1e-8)
    assert normal._cholesky.size < sites**2 / 4


def test_a_maximum_flow_on_amounts_that_floats_cannot_add():
    data = families.make("plain", 150, 150)
    thirds = Problem.from_dict(data | {side: data[side] / 3 for side in ("supply", "demand")})
    ratio, flow = solve(Problem.from_dict(data), levels=1).profile[0]
    assert_pairs(in_floats_alone(thirds, levels=1).profile[:1], [(ratio, flow / 3)])


@pytest.mark.slow
@pytest.mark.parametrize("family", families.FAMILIES)
def test_pricing_only_the_rows_with_multipliers_gives_the_exact_profile(family, monkeypatch):
    monkeypatch.setattr("fttpi.core.floating.pricing._WORTH_AN_INDEX", 1)
    monkeypatch.setattr("fttpi.core.floating.pricing._FEW_ROWS", 0.5)
    problem = Problem.from_dict(families.make(family, 50, 45, seed=4))
    assert_pairs(in_floats_alone(problem).profile, solve(problem, exact=True).profile, rtol=1e-7)


def test_most_deep_levels_need_no_multipliers(monkeypatch):
    solved, multipliers = [], FloatSimplex.multipliers
    monkeypatch.setattr(FloatSimplex, "multipliers", lambda self: solved.append(self) or multipliers(self))
    solution = in_floats_alone(Problem.from_dict(families.make("uniform", 120, 120)))
    assert len(solved) < 0.7 * len(solution.profile)


@pytest.mark.parametrize("family", ["uniform", "blend"])
def test_the_answer_survives_each_change_of_the_basis_form(monkeypatch, family):
    for name, value in (("_MOST_CHEAP_LINKS", 0), ("_PIVOTS_WORTH_AN_INVERSE", 100)):
        monkeypatch.setattr(f"fttpi.core.floating.basis.{name}", value)
    forms, change_basis = set(), FloatSimplex.change_basis
    monkeypatch.setattr(
        FloatSimplex, "change_basis", lambda *step: (forms.add(type(step[0].basis)), change_basis(*step))
    )
    cost = np.random.default_rng(0).integers(1, 999, (40, 40))
    problem = Problem.from_dict(families.make(family, 40, 40) | {"cost": cost})
    points = list(islice(tradeoff(problem), 40))
    assert forms == {SparseBasis, BlockBasis, SmallBasis}
    for point in points[::8]:
        assert point.cost == pytest.approx(solve(problem, acceptable_ratio=point.bottleneck_ratio, exact=True).cost)


@pytest.mark.parametrize(
    "kind", [SmallBasis.of, BlockBasis, lambda program, wanted, least: SparseBasis(program, wanted, 0, least)]
)
def test_a_start_may_leave_out_a_variable_that_nearly_depends_on_the_others(kind):
    ash = Impurity("ash", [0.1, 0.10001, 0.9], max_concentration=0.5)
    network = network_of(Problem([5, 5, 5], [5, 5, 5], np.ones((3, 3)), impurities=[ash]))
    program = ScaledProgram(network.model, network.levels, Monitor())
    cycle = program.columns.variables_of(np.array([0, 1, 3, 4]))  # only the contents' last digits tell these apart
    wanted = np.append(program.indices_of(Variables(np.array([7]), cycle[:0])), cycle)  # the second blend is slack
    assert np.isin(cycle, kind(program, wanted, 1e-7).variables).sum() == 4
    assert np.isin(cycle, kind(program, wanted, 1e-3).variables).sum() == 3
