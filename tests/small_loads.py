"""Problems in whole loads that are small enough to list every plan of."""

import itertools

import numpy as np

from fttpi import Impurity, Problem
from fttpi.core.monitor import Monitor
from fttpi.model.loads import Loads
from fttpi.problem import network_of
from fttpi.search.region import Objective, Region
from fttpi.search.relaxation import Relaxation


def small_problem(seed, **rules):
    """3 x 2, built around a hidden plan whose ash is just within the limits."""
    rng = np.random.default_rng(seed)
    sizes, ash = rng.choice([2, 3, 5], (3, 2)), rng.permutation([11, 27, 48])
    hidden = sizes * rng.integers(1, 3, (3, 2))
    limit = Impurity("ash", ash, max_concentration=np.ceil(ash @ hidden / hidden.sum(0)))
    supply, cost = hidden.sum(1) + rng.integers(1, 6, 3), rng.integers(1, 20, (3, 2))
    options = {"cost": cost, "impurities": [limit], "load_size": sizes, "allow_unbalanced": True}
    return Problem(supply, hidden.sum(0), np.ones((3, 2)), **options | rules)


def all_plans(problem):
    """One to a row, with the routes in row order."""
    (ash,), columns = problem.impurities, []
    if_used = np.zeros((3, 2)) if problem.min_if_used is None else problem.min_if_used
    for j, demand in enumerate(problem.demand):
        amounts = np.array(list(itertools.product(*(np.arange(0, demand + 1, n) for n in problem.load_size[:, j]))))
        fits = (amounts.sum(1) == demand) & (amounts @ ash.content <= ash.max_concentration[j] * demand)
        fits &= ((amounts == 0) | (amounts >= if_used[:, j])).all(1)
        columns.append(amounts[fits & ((amounts > 0).sum(1) <= (problem.max_sources or (3, 3))[j])])
    plans = np.array([np.column_stack(each) for each in itertools.product(*columns)]).reshape(-1, 3, 2)
    return plans[(plans.sum(2) <= problem.supply).all(1)].reshape(-1, 6)


def loads_of(problem):
    return Loads(network_of(problem))


def relaxation_of(loads, cuts=(), region=None):
    """Of the cost."""
    objective = Objective(loads.network.cost.values, 0.0)
    return Relaxation(loads, region or Region.of(loads), objective, list(cuts), np.zeros(len(loads.size)), Monitor())
