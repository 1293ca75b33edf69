"""Instances from public data, in the form that `fttpi.Problem.from_dict` takes.

The data is not part of the project: pass the folder that holds it. `docs/performance.md` lists its files.
"""

import csv

import numpy as np

NETWORKS = ("SiouxFalls", "Anaheim", "Barcelona", "Winnipeg", "ChicagoSketch", "ChicagoRegional")


def network(folder, name, seed=None):
    """Congested over free-flow travel times between zones; a seed adds one made-up impurity."""
    stored = np.load(folder / f"{name}.npz")
    actual, standard = (np.where(stored[k] > 0, stored[k] / 100, np.inf) for k in ("actual", "standard"))
    supply, demand = stored["supply"], stored["demand"]
    data = {"supply": supply, "demand": demand, "actual_time": actual, "standard_time": standard}
    if seed is not None:
        rng = np.random.RandomState(seed)
        content = np.round(rng.uniform(0.2, 1.0, len(supply)), 2)
        limit = np.ceil(100 * supply @ content / supply.sum() * rng.uniform(1.03, 1.25, len(demand))) / 100
        data["impurities"] = [{"name": "sulphur", "content": content, "max_concentration": limit}]
    return data


def coal(folder, seed=0):
    """158 mines and 194 plants with real tonnages, sulphur and ash; times are made up."""
    mines, plants = (
        list(csv.DictReader((folder / f"coal_{k}.csv").read_text().splitlines())) for k in ("mines", "plants")
    )

    def column(rows, key):
        return np.array([float(row[key]) for row in rows])

    rng = np.random.RandomState(seed)
    standard = np.round(rng.uniform(10, 120, (len(mines), len(plants))), 1)
    return {
        "supply": column(mines, "tons"),
        "demand": column(plants, "tons"),
        "actual_time": np.round(standard * rng.uniform(1, 1.6, standard.shape), 1),
        "standard_time": standard,
        "impurities": [
            {"name": k, "content": column(mines, k), "max_concentration": np.round(1.05 * column(plants, k), 2)}
            for k in ("sulfur_pct", "ash_pct")
        ],
    }
