"""Tiny problems against brute force: every count of loads on the whole routes, and the oracle for the rest."""

import itertools
from fractions import Fraction

import pytest
from cases import assert_pairs, from_routes
from hypothesis import assume, given
from hypothesis import strategies as st
from oracle import is_plan, optimum
from strategies import route_lists

from fttpi import InfeasibleError, solve, verify


def brute_force(arguments, acceptable):
    """(-total, profile, cost) of the best plan, or None."""
    routes, found = arguments["routes"], []
    choices = [list(amounts_for(route, arguments)) if route["load_size"] else [None] for route in routes]
    for amounts in itertools.product(*choices):
        if is_plan(arguments, amounts):
            fixed = [
                route if amount is None else route | {"capacity": amount, "min_amount": amount}
                for route, amount in zip(routes, amounts)
            ]
            if best := optimum(arguments | {"routes": fixed}, acceptable):
                found.append((-best["total"], best["profile"], best["cost"]))
    return min(found, default=None)


def amounts_for(route, arguments):
    bounds = arguments["supply"][route["source"]], arguments["demand"][route["destination"]], route["capacity"] or 9
    most, size, least = (Fraction(str(each)) for each in (min(bounds), route["load_size"], route["min_amount"] or 0))
    return (size * count for count in range(int(most / size) + 1) if size * count >= least)


@given(route_lists(), st.data(), st.sampled_from([None, None, 2.1]))
def test_against_brute_force(arguments, data, acceptable):
    assume(len(arguments["routes"]) <= 5)
    sizes = st.sampled_from(data.draw(st.sampled_from([[0.1], [0.1, 0.2, 0.3], [0.2, None], [0.2]])))
    arguments["routes"] = [route | {"load_size": data.draw(sizes)} for route in arguments["routes"]]
    problem, wanted = from_routes(arguments), brute_force(arguments, acceptable or -1)
    if wanted is None:
        with pytest.raises(InfeasibleError):
            solve(problem, acceptable_ratio=acceptable)
        return
    found = solve(problem, acceptable_ratio=acceptable)
    assert (found.status, found.proven_levels) == ("optimal", len(wanted[1]))
    assert_pairs(found.profile[: found.proven_levels], wanted[1])
    assert found.cost == pytest.approx(float(wanted[2]), abs=1e-9)
    assert verify(problem, found).feasible
    if problem.allow_shortfall:
        assert found.plan.sum() == pytest.approx(float(-wanted[0]))
