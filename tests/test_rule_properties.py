import json
from fractions import Fraction

import numpy as np
import pytest
from cases import as_shipments, assert_as_the_oracle, assert_pairs, from_routes, through_json
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from oracle import optimum
from soak import compare
from strategies import earlier_amounts, route_lists, shortages

from fttpi import InfeasibleError, Problem, solve, tradeoff, verify


def close(value):
    return pytest.approx(float(value), abs=1e-9)


@settings(max_examples=settings().max_examples * 5 // 2)
@given(route_lists(), st.booleans())
def test_the_oracles_profile_total_and_cost(arguments, exact):
    problem, wanted = from_routes(arguments), optimum(arguments)
    if wanted is None:
        with pytest.raises(InfeasibleError) as caught:
            solve(problem, exact=exact)
        assert verify(problem, caught.value).infeasibility_proven
        helps = optimum(arguments | {"allow_shortfall": True}) is not None
        assert ("allow_shortfall" in str(caught.value)) == helps
        return
    solution = solve(problem, exact=exact)
    assert_pairs(solution.profile, wanted["profile"])
    assert solution.cost == close(wanted["cost"])
    assert verify(problem, solution).optimal
    shipped = sum(flow for _, flow in wanted["profile"])
    assert sum(solution.unmet.values()) == close(sum(arguments["demand"]) - shipped)
    assert sum(solution.unshipped.values()) == close(sum(arguments["supply"]) - shipped)


@given(route_lists(), st.sampled_from([0, 0.7, 2.1, 3, 100]), st.booleans())
def test_the_oracles_answer_within_an_acceptable_ratio(arguments, ratio, exact):
    if wanted := optimum(arguments, ratio):
        solution = solve(from_routes(arguments), acceptable_ratio=ratio, exact=exact)
        assert_pairs(solution.profile[: solution.proven_levels], wanted["profile"])
        assert solution.cost == close(wanted["cost"])


@given(shortages(route_lists()), st.booleans())
def test_the_oracles_ranks_and_shares(arguments, exact):
    problem, wanted = from_routes(arguments), optimum(arguments)
    if wanted is None:
        with pytest.raises(InfeasibleError) as caught:
            solve(problem, exact=exact)
        assert verify(problem, caught.value).infeasibility_proven
        return
    solution = through_json(solve(problem, exact=exact, certify=True))
    assert_as_the_oracle(solution, arguments, wanted)
    assert solution.cost == close(wanted["cost"])
    report = verify(problem, solution)
    assert (report.optimal, report.proven_levels) == (True, len(wanted["profile"]))


@given(route_lists() | shortages(route_lists()), st.sampled_from([100, 2.1, 0.7, 0]), st.booleans(), st.data())
def test_the_oracles_least_moved(arguments, ratio, exact, data):
    amounts = data.draw(earlier_amounts(arguments))
    if wanted := optimum(arguments, ratio, amounts):
        kept = as_shipments(arguments, amounts)
        solution = solve(from_routes(arguments), acceptable_ratio=ratio, keep=kept, exact=exact)
        assert_as_the_oracle(solution, arguments, wanted, kept)
        assert solution.cost == close(wanted["cost"])


@given(route_lists() | shortages(route_lists()), st.booleans())
def test_the_tradeoff_is_every_ratio_that_lowers_the_cost(arguments, exact):
    best = optimum(arguments)
    assume(best is not None)
    fastest = best["profile"][0][0] if best["profile"] else 0
    times = [(Fraction(str(each["actual_time"])), Fraction(str(each["standard_time"]))) for each in arguments["routes"]]
    wanted = []
    for ratio in sorted({fastest, *(actual / standard for actual, standard in times if actual > fastest * standard)}):
        cost = optimum(arguments, ratio)["cost"]
        if not wanted or cost < wanted[-1][1]:
            wanted.append((ratio, cost))
    found = [(each.bottleneck_ratio, each.cost) for each in tradeoff(from_routes(arguments), exact=exact)]
    assert found == [(close(ratio), close(cost)) for ratio, cost in wanted]


def in_thirds(total, routes, kind):
    """The same total, with its weights and bounds divided by three in floats of one `kind`."""
    weight = total["weight"]
    if isinstance(weight, str):
        weight = {(each["source"], each["destination"], each["mode"]): kind(each[weight]) / kind(3) for each in routes}
    else:
        weight = np.array(weight, kind)[()] / kind(3)
    bounds = {key: kind(total[key]) / kind(3) for key in ("at_least", "at_most") if key in total}
    return total | bounds | {"weight": weight}


@given(route_lists(totals=(1, 2, 3)), st.sampled_from([np.float64, np.float32]))
def test_rounding_in_a_total_changes_nothing(arguments, kind):
    wanted = optimum(arguments)
    assume(wanted is not None)
    totals = [in_thirds(each, arguments["routes"], kind) for each in arguments["totals"]]
    problem = from_routes(arguments | {"totals": totals})
    solution = solve(problem)
    assert_pairs(solution.profile, wanted["profile"], rtol=1e-9 if kind is np.float64 else 1e-4)
    assert verify(problem, solution).optimal


@given(route_lists())
def test_storing_changes_nothing(arguments):
    is_later = "totals" in arguments or len(arguments["impurities"]) > 1
    problem, version = from_routes(arguments), None if is_later else 2
    stored = json.loads(json.dumps(problem.to_dict(version), allow_nan=False))
    assert Problem.from_dict(stored).to_dict(version) == stored
    assert from_routes(arguments | {"routes": arguments["routes"][::-1]}) == problem


@pytest.mark.parametrize("seed", [570, 647, 1257, 3300, 3944, 4903, 17762])
def test_the_total_is_proven_where_limits_shut_nearly_everything_out(seed):
    assert compare(seed, rules=True)[1] == "agreed"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(21))
def test_larger_draws_agree_with_exact(seed):
    assert compare(seed, (20, 60), rules=True)[1] in ("agreed", "infeasible")


@pytest.mark.parametrize("seed", range(21))
def test_draws_with_totals_agree_with_exact(seed):
    assert compare(seed, (3, 20), rules=True, certify=True, totals=True)[1] in ("agreed", "infeasible")


@pytest.mark.parametrize("seed", [2266, 1337, *range(40)])
def test_planning_in_floats_is_as_in_integers(seed):
    """The first two reuse duals after the sites have narrowed, and have shares of tiny amounts."""
    assert compare(seed, rules=True, certify=True, planning=True)[1] in ("agreed", "infeasible")


@pytest.mark.parametrize("seed", [865, 1013, 1299, 3142])
def test_a_total_that_is_met_exactly_is_met_in_other_units(seed):
    assert compare(seed, rules=True, totals=True, planning=True)[1] == "agreed"


@pytest.mark.parametrize("seed", [8054, 11043, 13494])
def test_planning_is_the_same_in_other_units(seed):
    """A share that is full within rounding, a speck that shares leave over, and a tie under a limit with `per`."""
    assert compare(seed, planning=True)[1] == "agreed"


def test_what_rounding_leaves_over_is_no_share_for_a_later_rank():
    assert compare(2961, rules=True, certify=True, totals=True, planning=True)[1] == "agreed"
