"""`min_load` and `per`: plants buy heat, and sulphur is limited for each unit of it."""

import json
import pickle
import sys
from dataclasses import replace

import numpy as np
import pytest
from cases import COLUMNS, DEMAND, ROOT, SUPPLY, TIMES, UNSHARED, assert_pairs, from_routes, library, through_json

from fttpi import Impurity, InfeasibleError, InputError, Problem, Stepper, remedies, solve, verify

HEAT = Impurity("heat", [20, 30], min_load=[110, None])
SULPHUR = Impurity("sulphur", [12, 9], per="heat", max_concentration=[0.5, 0.6])


def coal(*impurities, **options):
    return Problem(SUPPLY, DEMAND, TIMES, impurities=impurities, **options)


COAL = coal(HEAT, SULPHUR)


def error_of(problem, **options):
    with pytest.raises(InfeasibleError) as caught:
        solve(problem, **options)
    assert verify(problem, caught.value).infeasibility_proven
    return caught.value


def test_a_blend_is_in_its_own_units():
    solution = solve(COAL)
    np.testing.assert_allclose(solution.plan, [[3.75, 2.25], [1.25, 2.75]])
    np.testing.assert_allclose(list(solution.concentration["sulphur"]), [0.5, 51.75 / 127.5])


def test_a_concentration_is_0_where_no_heat_arrives():
    problem = coal(Impurity("heat", [[0, 20], [0, 30]]), Impurity("sulphur", [12, 9], per="heat"))
    np.testing.assert_allclose(list(solve(problem).concentration["sulphur"]), [0, 48 / 140])


def test_loads_are_not_divided():
    problem = coal(Impurity("heat", [20, 30]), Impurity("sulphur", [12, 9], per="heat", max_load=[54, None]))
    np.testing.assert_allclose(solve(problem).plan[:, 0], [3, 2])


def test_every_way_in():
    named = [replace(HEAT, content="Heat", min_load={"Y": None, "X": "110"}), replace(SULPHUR, content="S")]
    routes = COLUMNS | {"Heat": [20, 20, 30, 30], "S": [12, 12, 9, 9]}
    assert solve(Problem.from_routes(routes, SUPPLY, DEMAND, impurities=named)).profile == solve(COAL).profile
    table = [
        ["", "X", "Y", "Supply", "Heat", "S"],
        ["A", 10, 15, 6, 20, 12],
        ["B", 13, 11, 4, 30, 9],
        ["Demand", 5, 5, "", "", ""],
        ["Least heat", 110, "", "", "", ""],
    ]
    assert Problem.from_tableau(table, impurities=[replace(named[0], min_load="Least heat"), named[1]]) == COAL
    heat, sulphur = COAL.impurities
    assert (heat.min_load.tolist(), heat.per, sulphur.min_load, sulphur.per) == ([110, np.inf], None, None, "heat")


@pytest.mark.parametrize(
    ("impurities", "words"),
    [
        ([SULPHUR], "per of impurity 'sulphur' is 'heat', which is not the name of another impurity. Add one"),
        ([HEAT, replace(SULPHUR, per="Heat")], "Did you mean 'heat'"),
        ([HEAT, replace(SULPHUR, per="sulphur")], "not the name of another"),
        ([HEAT, replace(SULPHUR, per=np.array([20, 30]))], "not the name of another"),
        ([HEAT, replace(SULPHUR, per=HEAT)], "not the name of another"),
        ([HEAT, SULPHUR, replace(SULPHUR, per=None)], "repeats the name 'sulphur' with another per"),
        ([HEAT, replace(HEAT, content=[1, 2]), SULPHUR], "repeats the name 'heat' with another content"),
        ([replace(HEAT, content=[20, -1]), SULPHUR], "'heat' for source 'B' is -1.*since 'sulphur' is per"),
        ([replace(HEAT, content=[[20, -1], [1, 1]]), SULPHUR], "'heat' for .*'A'.*'Y' is -1"),
        ([HEAT, replace(SULPHUR, max_concentration=sys.float_info.max)], "beyond the floats"),
        ([replace(HEAT, min_load=[1, np.nan])], "min_load of impurity 'heat' for destination 'Y' is nan"),
        ([replace(HEAT, min_load={"X": 1})], "min_load of impurity 'heat' is missing destination 'Y'"),
    ],
)
def test_bad_input(impurities, words):
    with pytest.raises(InputError, match=words):
        coal(*impurities)


def test_units():
    units = library("pint").UnitRegistry()
    t, gj, kg = units.t, units.GJ, units.kg

    def built(min_load=110 * gj, limit=0.5 * kg / gj):
        heat = Impurity("heat", [20, 30] * (gj / t), min_load=min_load)
        sulphur = Impurity("sulphur", [12, 9] * (kg / t), per="heat", max_concentration=limit, max_load=99 * kg)
        return Problem([6, 4] * t, [5, 5] * t, TIMES, impurities=[heat, sulphur])

    assert built(limit=0.6).replace(max_concentration={"sulphur": 0.5 * kg / gj}) == built() == built().replace()
    with pytest.raises(InputError, match="over that of 'heat' is in kilogram / gigajoule"):
        built(limit=0.5 * kg / t)
    with pytest.raises(InputError, match="min_load of impurity 'heat' is in megajoule"):
        built(min_load=1 * units.MJ)
    with pytest.raises(InputError, match="has it in kilogram / gigajoule"):
        built(limit=0.5).replace(max_concentration={("sulphur", "X"): 0.5 * kg / t})
    with pytest.raises(InputError, match="has it in gigajoule"):
        built().replace(min_load={("heat", "X"): 1 * units.MJ})


def test_changes():
    assert COAL.replace(min_load={("heat", "Y"): 9}) == coal(replace(HEAT, min_load=[110, 9]), SULPHUR)
    assert COAL.replace(per={"sulphur": None}) == coal(HEAT, replace(SULPHUR, per=None)) != COAL
    richer = COAL.replace(content={("heat", "A"): 24})
    assert richer == coal(replace(HEAT, content=[24, 30]), SULPHUR)
    assert solve(richer).plan[0, 0] == 5
    with pytest.raises(InputError, match="is per unit of it"):
        COAL.replace(content={("heat", "A"): -1})
    with pytest.raises(InputError, match="per of impurity 'sulphur'"):
        COAL.replace(per={("sulphur", "X"): "heat"})


def test_stored():
    stored = json.loads((ROOT / "tests/data/version_3_heat.json").read_text())
    assert (COAL.to_dict(), Problem.from_dict(stored)) == (stored, COAL)
    assert through_json(COAL) == pickle.loads(pickle.dumps(COAL)) == COAL.replace(impurities=COAL.impurities) == COAL


@pytest.mark.parametrize(
    ("name", "problem"), [("min_load", coal(HEAT)), ("per", coal(replace(HEAT, min_load=None), SULPHUR))]
)
def test_what_cannot_hold_them_refuses(name, problem):
    for call in (Stepper, lambda each: solve(each, method="paper"), lambda each: each.to_dict(2)):
        with pytest.raises(InputError, match=f"(for|problem's) {name}"):
            call(problem)


def test_verify():
    assert verify(COAL, [[5, 1], [0, 4]]).violations == (
        "X receives heat at a load of 100, below its min_load of 110",
        "X receives sulphur at 0.6 per unit of heat, above its max_concentration of 0.5",
    )
    assert verify(coal(Impurity("heat", [0, 30]), SULPHUR), [[5, 1], [0, 4]]).violations == (
        "X receives sulphur at a load of 60 with no heat, above its max_concentration of 0.5",
    )


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("options", [{}, {"allow_shortfall": True}])
def test_conflicts_over_heat(exact, options):
    error = error_of(coal(replace(HEAT, min_load=[160, 100]), **options), exact=exact)
    assert str(error) == (
        "No feasible plan: X needs a load of at least 160 of heat (min_load), but takes only 5. "
        "Even the richest source that reaches it, B, has 30 and would bring 150."
    )
    assert (error.sources, error.destinations, error.impurities) == (("B",), ("X",), ("heat",))
    error = error_of(coal(replace(HEAT, min_load=125), **options), exact=exact)
    assert "heat" in str(error) and "allow_shortfall" not in str(error)
    assert error.destinations == ("X", "Y")


@pytest.mark.parametrize("exact", [False, True])
def test_a_conflict_over_sulphur(exact):
    error = error_of(COAL.replace(max_concentration={("sulphur", "X"): 0.2}, min_load={"heat": None}), exact=exact)
    assert "allows sulphur per unit of heat of at most 0.2, but the cleanest source that reaches it, B, has 0.3" in str(
        error
    )


def large(**limits):
    """Enough routes for the screens and the bounds on the bottleneck. The cleaner coal has less heat."""
    rng = np.random.default_rng(0)
    heat = rng.integers(15, 30, 60)
    sulphur = Impurity("sulphur", heat * (heat - 10), per="heat", max_concentration=limits.get("sulphur", 14))
    impurities = [Impurity("heat", heat, min_load=limits.get("heat", 200)), sulphur]
    return Problem([10] * 60, [10] * 40, rng.random((60, 40)), impurities=impurities, allow_unbalanced=True)


def test_a_large_problem():
    solution = solve(large(), certify=True)
    assert verify(large(), solution).proven_levels == len(solution.profile)
    assert "richest source" in str(error_of(large(heat=[200] * 39 + [300])))
    assert error_of(large(sulphur=7, heat=None)).impurities == ("sulphur",)


@pytest.mark.parametrize(
    ("heat", "sulphur", "change"),
    [
        (replace(HEAT, min_load=[150, None]), SULPHUR, {"min_load": {("heat", "X"): 140}}),
        (HEAT, replace(SULPHUR, max_concentration=[0.2, None]), {"max_concentration": {("sulphur", "X"): 0.35}}),
    ],
)
def test_remedies(heat, sulphur, change):
    assert [each.change for each in remedies(coal(heat, sulphur))] == [change]


def test_a_remedy_where_some_plans_bring_no_heat():
    impurities = [Impurity("heat", [0, 10]), Impurity("sulphur", [1, 50], per="heat", max_concentration=0.1)]
    problem = Problem([5, 5], [5], [[1], [1]], impurities=impurities, allow_unbalanced=True)
    assert {"max_concentration": {("sulphur", 0): 5}} in [each.change for each in remedies(problem)]


def test_whole_loads():
    assert solve(coal(HEAT, SULPHUR, load_size=1)).plan.tolist() == [[3, 3], [2, 2]]
    assert solve(coal(HEAT, load_size=1)).plan.tolist() == [[4, 2], [1, 3]]


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_a_content_computed_from_the_limit_is_at_the_limit(kind):
    heat = np.random.default_rng(1).uniform(15, 30, (2, 2)).astype(kind)
    band = {"max_concentration": kind(0.7), "min_concentration": kind(0.7)}
    problem = coal(Impurity("heat", heat), Impurity("sulphur", heat * kind(0.7), per="heat", **band))
    assert solve(problem).profile == solve(coal()).profile


def in_other_units(impurity, kind):
    """Heat is divided by 3, and everything else multiplied by 0.7."""
    factor = 1 / 3 if impurity["name"] == "heat" else 0.7
    factors = dict.fromkeys(impurity.keys() - {"name", "per"}, factor)
    if "per" in impurity:
        factors |= dict.fromkeys(factors.keys() & {"max_concentration", "min_concentration"}, 2.1)
    scaled = {key: [each and kind(each) * kind(factors[key]) for each in impurity[key]] for key in factors}
    return impurity | scaled


@pytest.mark.parametrize("kind", [np.float64, np.float32])
@pytest.mark.parametrize("case", [each for each in UNSHARED if each["profile"]], ids=lambda case: case["id"])
def test_a_change_of_units_changes_nothing(case, kind):
    impurities = [in_other_units(each, kind) for each in case["problem"]["impurities"]]
    problem = from_routes(case["problem"] | {"impurities": impurities})
    solution = solve(problem)
    assert_pairs(solution.profile, case["profile"], rtol=1e-9 if kind is np.float64 else 1e-2)
    assert verify(problem, solution).optimal
