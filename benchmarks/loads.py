"""Instances with a planner's own rules, as the keywords of `fttpi.Problem.from_routes`.

`impurities` and `totals` are lists of dicts, with the keywords of `Impurity` and `Total`. All have costs.
Coal tonnages and contents, Chicago's times and demands, and the assignments are public data, read from `folder`.
The rest is made up.
"""

import json

import families
import lists
import numpy as np
import real


def trucks(sources, destinations, sizes, seed=0):
    """Each source has trucks of one of the `sizes`. Every order is met exactly, from a supply in surplus."""
    rng = np.random.RandomState(seed)
    routes, size = _table(rng, sources, destinations), rng.permutation(np.resize(sizes, sources))
    hidden = rng.poisson(10 / sources, (sources, destinations)) * size[:, None]
    hidden[0] += size[0] * (hidden.sum(0) == 0)
    supply = np.ceil(hidden.sum(1) * rng.uniform(1, 1.3, sources))
    routes["load_size"] = size[routes["source"]]
    return {"routes": routes, "supply": supply, "demand": hidden.sum(0), "allow_unbalanced": True}


def short_trucks(sources, destinations, sizes, seed=0, blend=False):
    """A tenth less than is wanted, in amounts that are no multiple of any truck."""
    rng = np.random.RandomState(seed)
    routes, demand = _table(rng, sources, destinations), rng.randint(80, 400, destinations)
    supply = np.round(0.9 * demand.sum() * rng.dirichlet(np.full(sources, 5)))
    routes["load_size"] = rng.permutation(np.resize(sizes, sources))[routes["source"]]
    data = {"routes": routes, "supply": supply, "demand": demand, "allow_shortfall": True}
    if blend:
        content = np.round(rng.uniform(0.2, 1.0, sources), 2)
        limit = round(0.92 * float(content @ supply / supply.sum()), 2)
        data["impurities"] = [{"name": "sulphur", "content": content, "max_concentration": limit}]
    return data


def packed(sources, destinations, spare, seed=0):
    """Single sourcing, where the sources hold only the share `spare` more than the orders."""
    rng = np.random.RandomState(seed)
    routes, demand = _table(rng, sources, destinations), rng.randint(8, 32, destinations)
    supply = np.ceil((1 + spare) * np.bincount(np.arange(destinations) % sources, demand))
    routes["load_size"] = demand[routes["destination"]]
    return {"routes": routes, "supply": supply, "demand": demand, "allow_unbalanced": True}


def zones(folder, depots, seed=0):
    """Single sourcing of Chicago's 386 zones from equal depots, with 3% to spare. Cost is travel time."""
    network, rng = real.network(folder, "ChicagoSketch"), np.random.RandomState(seed)
    served = np.flatnonzero(network["demand"] > 0)
    demand = np.maximum(np.round(network["demand"][served] / 100), 1)
    time = network["actual_time"][np.ix_(rng.choice(served, depots, replace=False), served)]
    time = np.where(np.isfinite(time), time, 0.5).ravel()
    source, destination = np.divmod(np.arange(len(time)), len(served))
    routes = {"source": source, "destination": destination, "actual_time": time, "standard_time": np.ones(len(time))}
    routes |= {"cost": time, "load_size": demand[destination]}
    supply = np.full(depots, np.ceil(1.03 * demand.sum() / depots))
    return {"routes": routes, "supply": supply, "demand": demand, "allow_unbalanced": True}


def market(folder, mines, plants, seed=0):
    """The largest mines and plants, by rail or barge. A plant takes 90% to 110% of its real tonnage."""
    coal, rng = real.coal(folder), np.random.RandomState(seed)
    selling, buying = np.argsort(-coal["supply"])[:mines], np.argsort(-coal["demand"])[:plants]
    rail, barge = _table(rng, mines, plants), _table(rng, mines, plants)
    on_river, price = rng.rand(mines * plants) < 0.3, np.round(rng.uniform(20, 60, mines), 2)
    routes = {key: np.r_[rail[key], barge[key][on_river]] for key in rail}
    routes["mode"] = np.repeat(["rail", "barge"], [mines * plants, on_river.sum()])
    freight = routes["standard_time"] * np.where(routes["mode"] == "rail", 0.12, 0.05)
    routes["cost"] = np.round(price[routes["source"]] + freight, 2)
    tons, impurities = coal["demand"][buying], []
    supply = np.round(coal["supply"][selling] * 1.2 * tons.sum() / coal["supply"][selling].sum())
    for each in coal["impurities"]:
        content = each["content"][selling]
        limit = np.round(content @ supply / supply.sum() * rng.uniform(0.95, 1.3, plants), 2)
        impurities.append({"name": each["name"], "content": content, "max_concentration": limit})
    ranges = {"demand": np.round(1.1 * tons), "min_demand": np.round(0.9 * tons), "min_supply": np.zeros(mines)}
    return {"routes": routes, "supply": supply, "impurities": impurities} | ranges


def trains(folder, mines, plants, seed=0):
    return market(folder, mines, plants, seed) | {"load_size": 14_000}


def few_suppliers(folder, mines, plants, seed=0):
    return market(folder, mines, plants, seed) | {"min_if_used": 14_000, "max_sources": 3}


def assignments(folder):
    """Each published instance: its name, its problem, its least ratio, and its best known cost."""
    for case in map(json.loads, (folder / "assignment.jsonl").read_text().splitlines()):
        table, use = np.array(case["table"]), np.array(case["use"])
        site, order = np.divmod(np.arange(table.size), table.shape[1])
        routes = {"actual_time": table.ravel()}
        if use.ndim == 1:
            routes |= {"source": site, "destination": order, "cost": (table / use).ravel()}
            data = {"supply": case["room"], "demand": use, "max_sources": 1}
        else:  # an order takes more room at some sites, so the orders are the sources and the room is an impurity
            routes |= {"source": order, "destination": site, "cost": table.ravel()}
            data = {"supply": np.ones(table.shape[1]), "demand": np.full(len(table), table.shape[1]), "load_size": 1}
            data["impurities"] = [{"name": "room", "content": use.T, "max_load": case["room"]}]
        yield case["id"], data | {"routes": routes, "allow_unbalanced": True}, case["ratio"], case["cost"]


def contracts(folder, mines, plants, seed=0):
    """A barge terminal, a least tonnage from each group of eight mines, and ton-hours of rail."""
    data = market(folder, mines, plants, seed)
    del data["min_supply"]
    data |= {"demand": data.pop("min_demand"), "allow_unbalanced": True}
    needed, groups = data["demand"].sum(), np.arange(mines).reshape(-1, 8).tolist()
    data["routes"]["hours"] = data["routes"]["standard_time"]
    totals = [{"name": "terminal", "modes": ["barge"], "at_most": round(0.1 * needed)}]
    totals.append({"name": "wagons", "modes": ["rail"], "weight": "hours", "at_most": round(70 * needed)})
    for number, group in enumerate(groups):
        contracted = round(0.6 * data["supply"][group].sum())
        totals.append({"name": f"seller {number}", "sources": group, "at_least": contracted})
    return data | {"totals": totals}


def corridors(sites, seed=0):
    """`lists.local`, where each of fifty sets of routes shares a bridge."""
    data, rng = families.priced(lists.local(sites, seed), seed), np.random.RandomState(seed)
    routes, totals = data["routes"], []
    bridge, most = rng.randint(0, 100, len(routes["source"])), round(0.005 * data["supply"].sum())
    for number in range(50):
        keys = np.column_stack([routes["source"], routes["destination"]])[bridge == number].tolist()
        totals.append({"name": f"bridge {number}", "routes": list(map(tuple, keys)), "at_most": most})
    return data | {"totals": totals}


def _table(rng, sources, destinations):
    source, destination = np.divmod(np.arange(sources * destinations), destinations)
    standard = rng.randint(30, 200, len(source))
    times = {"actual_time": np.round(standard * rng.uniform(1, 1.6, len(source))), "standard_time": standard}
    return {
        "source": source,
        "destination": destination,
        "cost": np.round(standard * rng.uniform(0.8, 1.2, len(source))),
    } | times
