"""Instances with a planner's own rules, as the keywords of `fttpi.Problem.from_routes`.

`impurities` and `totals` are lists of dicts, with the keywords of `Impurity` and `Total`. All have costs.
Coal tonnages and contents are public data, read from `folder`. The rest is made up.
"""

import lists
import numpy as np
import real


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
    data, rng = lists.priced(lists.local(sites, seed), seed), np.random.RandomState(seed)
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
