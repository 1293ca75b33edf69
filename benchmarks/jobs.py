"""The work that speed is judged on. An instance is a function of the seed."""

import json
from functools import partial
from pathlib import Path
from typing import NamedTuple

import families
import lists
import loads
import numpy as np
import real

SAIL = Path(__file__).resolve().parent.parent / "tests" / "data" / "sail.json"
HEADLINE = ("cheapest", "sparse-bottleneck", "network", "tradeoff", "sparse-profile", "profile", "bottleneck")


class Job(NamedTuple):
    task: str  # "bottleneck", "profile", "cheapest" (the bottleneck, then the cost) or "tradeoff"
    ours: str
    peer: str | None
    instances: dict


def jobs(folder):
    """Without a `folder` of public data, the instances that need it are left out."""

    def public(instances):
        return instances if folder else {}

    def networks(*names):
        return public({name: partial(real.network, folder, name) for name in names})

    def towns(depots, count, **options):
        return public({f"towns {depots} x {count or 16628}": partial(lists.towns, folder, depots, count, **options)})

    coal = public({"coal": partial(real.coal, folder)})
    dense = _families(300, 300) | networks("Winnipeg", "ChicagoSketch") | coal
    sparse = (
        _lists(local=3000, drifting=2500, scattered=2000) | towns(500, 5000) | towns(2000, None) | _lists(local=10_000)
    )
    smaller = _lists(local=1000, drifting=625, scattered=500) | towns(200, 2000)
    unblended = _families(300, 300, "plain") | _families(1000, 1000, "plain") | _lists(assignment=2000)
    unblended |= {"local 10000": partial(lists.local, 10_000, blend=False)} | towns(2000, None, blend=False)
    mixed = _families(60, 60) | _families(10, 400) | _families(400, 10) | networks(*real.NETWORKS[:5]) | coal
    growing = {f"local {sites}": partial(lists.local, sites) for sites in (1000, 3000, 10_000, 30_000)}
    markets = {f"contracts {m} x {n}": partial(loads.contracts, folder, m, n) for m, n in ((40, 40), (152, 194))}
    with_totals = public(markets) | {"corridors 1000": partial(loads.corridors, 1000)}
    return {
        "cheapest": Job("cheapest", "fttpi", "cheapest", _priced(dense | smaller)),
        "sparse-bottleneck": Job("bottleneck", "fttpi", "tuned", sparse),
        "network": Job("bottleneck", "fttpi", "network", unblended),
        "tradeoff": Job("tradeoff", "fttpi", "tradeoff", _priced(_families(150, 150) | networks("Winnipeg"))),
        "sparse-profile": Job("profile", "fttpi", "tuned", smaller),
        "profile": Job("profile", "fttpi", "tuned", dense),
        "bottleneck": Job("bottleneck", "fttpi", "tuned", dense),
        "totals": Job("cheapest", "fttpi", "cheapest", with_totals),
        "whole": Job("bottleneck", "whole loads", "whole", _families(30, 30) | _families(100, 100)),
        "loads": Job("bottleneck", "search", "general", _unpriced(load_instances(folder))),
        "bisection": Job("bottleneck", "fttpi", "bisection", dense),
        "large": Job("bottleneck", "fttpi", "tuned", _families(1000, 1000)),
        "lopsided": Job("bottleneck", "fttpi", "tuned", _families(10, 5000) | _families(5000, 10)),
        "small": Job("profile", "fttpi", "tuned", {"SAIL": _sail}),
        "agreement": Job("profile", "fttpi", "tuned", mixed),
        "warm-profile": Job("profile", "warm", "cold", dense),
        "warm-bottleneck": Job("bottleneck", "warm", "cold", dense),
        "points": Job("tradeoff", "points", "levels=1", _priced(_families(150, 150) | networks("Winnipeg"))),
        "fair": Job("bottleneck", "fair", "shortfall", dense),
        "keep": Job("cheapest", "keep", "cold", _priced(dense)),
        "remedies": Job("bottleneck", "remedies", "fttpi", dense),
        "tight-remedies": Job("bottleneck", "remedies", "fttpi", _lists(tight=100)),
        "certify": Job("profile", "certify", "fttpi", dense),
        "exact": Job("profile", "exact", "fttpi", _families(100, 100)),
        "growth": Job("bottleneck", "fttpi", None, growing | _lists(pairs=50_000) | _families(1000, 1000, "regional")),
        "wide": Job("profile", "fttpi", None, {f"{n} orders": partial(families.wide, 150, n) for n in (1, 8)}),
        "no-plan": Job("bottleneck", "fttpi", None, _lists(too_strict=1000)),
        "large-profile": Job(
            "profile",
            "fttpi",
            None,
            _families(1000, 1000, "regional")
            | public({"ChicagoRegional": lambda seed: real.network(folder, "ChicagoRegional")}),
        ),
    }


def load_instances(folder):
    made_up = {
        "trucks 10 x 30": partial(loads.trucks, 10, 30, (20, 25)),
        "trucks 15 x 50": partial(loads.trucks, 15, 50, (20, 25)),
        "short 10 x 30": partial(loads.short_trucks, 10, 30, (18, 24, 25)),
        "short blend 5 x 10": partial(loads.short_trucks, 5, 10, (20,), blend=True),
        "packed 7 x 20": partial(loads.packed, 7, 20, 0.01),
        "packed 10 x 100": partial(loads.packed, 10, 100, 0.02),
    }
    public = {
        "zones 20 x 386": partial(loads.zones, folder, 20),
        "trains 25 x 8": partial(loads.trains, folder, 25, 8),
        "trains 60 x 40": partial(loads.trains, folder, 60, 40),
        "few suppliers 25 x 8": partial(loads.few_suppliers, folder, 25, 8),
        "few suppliers 40 x 16": partial(loads.few_suppliers, folder, 40, 16),
    }
    return made_up | (public if folder else {})


def _families(sources, destinations, only=None):
    names = [only] if only else families.FAMILIES
    return {f"{name} {sources} x {destinations}": partial(families.make, name, sources, destinations) for name in names}


def _lists(**sizes):
    return {f"{name} {size}": partial(getattr(lists, name), size) for name, size in sizes.items()}


def _priced(instances):
    return {name: lambda seed, make=make: families.priced(make(seed), seed) for name, make in instances.items()}


def _unpriced(instances):
    def without_cost(data):
        return data | {"routes": {key: column for key, column in data["routes"].items() if key != "cost"}}

    return {name: lambda seed, make=make: without_cost(make(seed)) for name, make in instances.items()}


def _sail(seed):
    stored = json.loads(SAIL.read_text())["problem"]
    arrays = {key: np.array(stored[key], float) for key in ("supply", "demand", "actual_time", "standard_time")}
    return arrays | {"impurities": stored["impurities"]}
