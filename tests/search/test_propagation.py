"""What follows at a site, against a list of every mix of loads."""

import itertools

import numpy as np
import pytest
from small_loads import all_plans, loads_of, small_problem

from fttpi.search.knapsack import Fit, exact_fit, plain_fit
from fttpi.search.propagation import Domains, Infeasible
from fttpi.search.region import Region


def knapsacks():
    rng = np.random.default_rng(0)
    for _ in range(400):
        size, need = rng.integers(0, 5), int(rng.integers(0, 40))
        yield (
            rng.integers(1, 12, size).tolist(),
            rng.integers(1, 5, size).tolist(),
            need,
            need + int(rng.integers(-1, 4)),
        )


def by_enumeration(weights, counts, need, room):
    every_mix = itertools.product(*(range(count + 1) for count in counts))
    sums = {mix: total for mix in every_mix if need <= (total := int(np.dot(mix, weights))) <= room}
    if not sums:
        return None
    return Fit([(min(each), max(each)) for each in zip(*sums)], (min(sums.values()), max(sums.values())))


def test_an_exact_fit_is_what_enumeration_finds():
    for knapsack in knapsacks():
        assert exact_fit(*knapsack) == by_enumeration(*knapsack), knapsack


def test_a_plain_fit_loses_no_mix():
    for knapsack in knapsacks():
        if wanted := by_enumeration(*knapsack):
            found = plain_fit(*knapsack)
            for wide, tight in zip([*found.counts, found.sums], [*wanted.counts, wanted.sums]):
                assert wide[0] <= tight[0] <= tight[1] <= wide[1], knapsack


@pytest.mark.parametrize("rules", [{}, {"min_if_used": 4}, {"load_size": 1, "max_sources": 2}])
def test_a_decision_loses_no_plan_and_can_be_undone(rules):
    for problem in (small_problem(seed, **rules) for seed in range(10)):
        if not len(plans := all_plans(problem)):
            continue
        loads = loads_of(problem)
        domains = Domains(loads, Region.of(loads))
        assert domains.tightened_region() is not None
        before = domains.least.tolist(), domains.most.tolist()
        for route, count in itertools.product(range(6), range(4)):
            amount = count * loads.size[route]
            left = plans[plans[:, route] == amount]
            try:
                domains.restrict(route, amount, amount, 1)
                domains.propagate()
                assert ((domains.least[:6] <= left) & (left <= domains.most[:6])).all()
            except Infeasible as dead_end:
                assert (len(left), dead_end.reason) == (0, 1)
            domains.undo(0)
            assert (domains.least.tolist(), domains.most.tolist()) == before
