"""Instances that are lists of routes, in the form that `fttpi.Problem.from_routes(**instance)` takes.

Amounts and limits are read off a hidden plan, so every instance has one.
"""

import families
import numpy as np
from scipy.spatial import KDTree


def local(sites, seed=0, blend=True, reach=20):
    """`sites` sources and as many destinations on a square; each source reaches its nearest few."""
    rng = np.random.RandomState(seed)
    distance, near = KDTree(rng.rand(sites, 2)).query(rng.rand(sites, 2), reach)
    source, destination = np.repeat(np.arange(sites), reach), near.ravel()
    standard = 20 + 30 * distance.ravel() * sites**0.5
    return _around(rng, source, destination, standard, rng.randint(0, 10, len(source)), sites, sites, blend)


def drifting(sites, seed=0, blend=True, reach=30):
    """Goods must move east, and longer routes run later, so whole regions set the bottleneck, not one site."""
    rng, side = np.random.RandomState(seed), round(sites**0.5)
    here, there = (np.indices((side, side)).reshape(2, -1).T + rng.rand(side * side, 2) for _ in range(2))
    distance, near = KDTree(there).query(here, reach)
    source, destination, distance = np.repeat(np.arange(len(here)), reach), near.ravel(), distance.ravel()
    eastward = there[destination, 0] - here[source, 0]
    hidden = rng.poisson(np.exp(0.6 * eastward))
    data = _around(rng, source, destination, 20 + 30 * distance, hidden, len(here), len(there), blend)
    routes = data["routes"]
    routes["actual_time"] = np.round(routes["standard_time"] * (1 + 0.1 * distance + 0.05 * rng.rand(len(source))), 1)
    return data


def scattered(sites, seed=0, blend=True, reach=20):
    """As `local`, but each source reaches destinations drawn at random: there is no geography to exploit."""
    rng = np.random.RandomState(seed)
    source = np.repeat(np.arange(sites), reach)
    destination = np.concatenate([rng.choice(sites, reach, replace=False) for _ in range(sites)])
    standard = rng.uniform(60, 600, len(source))
    return _around(rng, source, destination, standard, rng.randint(0, 10, len(source)), sites, sites, blend)


def towns(folder, depots, count=None, seed=0, blend=True, reach=12):
    """The `count` largest US towns, each needing its population, served from the nearest of `depots` towns.

    Places and populations are real. Depots, times and contents are made up; supply is a tenth in surplus.
    """
    stored, rng = np.load(folder / "towns.npz"), np.random.RandomState(seed)
    people = stored["population"][:count]
    north, east = (np.radians(stored[key][:count].astype(float)) for key in ("latitude", "longitude"))
    place = 6371 * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    distance, near = KDTree(place[rng.choice(len(place), depots, replace=False)]).query(place, reach)
    hidden = rng.dirichlet(np.ones(reach), len(place)) * people[:, None]
    destination = np.repeat(np.arange(len(place)), reach)
    data = _around(rng, near.ravel(), destination, 15 + distance.ravel(), hidden.ravel(), depots, len(place), blend)
    return data | {"supply": np.ceil(1.1 * data["supply"]), "demand": people.astype(float), "allow_unbalanced": True}


def assignment(sites, seed=0):
    """One unit at every site, every pair open, and time as distance: the bottleneck assignment problem.

    This one is dense, in the form that `fttpi.Problem.from_dict` takes.
    """
    rng = np.random.RandomState(seed)
    distance = np.linalg.norm(rng.rand(sites, 1, 2) - rng.rand(1, sites, 2), axis=2)
    return {
        "supply": np.ones(sites),
        "demand": np.ones(sites),
        "actual_time": np.round(1e4 * distance),
        "standard_time": 1,
    }


def too_strict(sites, seed=0):
    """`regional` with limits that the supplies, taken together, just miss. Dense."""
    data = families.make("regional", sites, sites, seed)
    (impurity,) = data["impurities"]
    scale = 0.99 * (data["supply"] @ impurity["content"]) / (data["demand"] @ impurity["max_concentration"])
    return data | {"impurities": [impurity | {"max_concentration": np.round(scale * impurity["max_concentration"], 3)}]}


def tight(sites, seed=1, impurities=5):
    """Every limit sits below the supplies' average, so nearly all of them bind. Dense; some seeds have no plan."""
    rng = np.random.default_rng(seed)
    standard = rng.integers(30, 200, (sites, sites))
    actual, demand = np.round(standard * rng.uniform(1, 1.6, standard.shape)), rng.integers(40, 400, sites)
    supply, limits = np.round(rng.dirichlet(np.full(sites, 5.0)) * demand.sum() * 1.15), []
    for number in range(impurities):
        content = np.round(rng.lognormal(0, 0.6, sites), 2)
        limit = np.round(content @ supply / supply.sum() * (0.925 + rng.uniform(0, 0.05, sites)), 3)
        limits.append({"name": f"impurity {number + 1}", "content": content, "max_concentration": limit})
    tables = {"actual_time": actual, "standard_time": standard, "impurities": limits}
    return {"supply": supply, "demand": demand, "allow_unbalanced": True} | tables


def _around(rng, source, destination, standard, hidden, sources, destinations, blend):
    standard = np.round(standard, 1)
    actual = np.round(standard * rng.uniform(1, 1.6, len(source)), 1)
    routes = {"source": source, "destination": destination, "actual_time": actual, "standard_time": standard}
    supply, demand = np.bincount(source, hidden, sources), np.bincount(destination, hidden, destinations)
    data = {"routes": routes, "supply": supply, "demand": demand}
    if blend:
        content = np.round(rng.uniform(0.2, 1.0, sources), 2)
        received = np.bincount(destination, hidden * content[source], destinations) / np.maximum(demand, 1)
        limit = np.ceil(100 * received * rng.uniform(1.03, 1.25, destinations)) / 100
        data["impurities"] = [{"name": "sulphur", "content": content, "max_concentration": limit}]
    return data


def pairs(count, seed=0):
    """Each source reaches one destination of its own."""
    rng, sites = np.random.RandomState(seed), np.arange(count)
    amounts, times = rng.randint(1, 99, count).astype(float), rng.randint(1, 10**6, count)
    routes = {"source": sites, "destination": sites, "actual_time": times, "standard_time": np.ones(count)}
    return {"routes": routes, "supply": amounts, "demand": amounts}
