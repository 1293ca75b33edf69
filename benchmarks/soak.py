"""Float against exact on seeded problems that are degenerate, badly scaled or barely feasible.

    python benchmarks/soak.py --count 20000 [--rules] [--totals] [--planning] [--scales]

A problem is drawn in short decimals and solved with exact=True. The default mode then gets the
same problem in other units, rounding and all, and must give the same profile. Where that rounding
moves the true flows, it must give those of exact=True on the rounded problem; these are counted apart.
With --rules each problem also gets some of: ranges, minimums, a shortage, modes, negative contents,
0 over 0 and an acceptable ratio. With --totals it gets up to five totals, which may overlap.
With --planning it gets some of: ranks, fair shares, a least heat, a limit for each unit of heat, and a plan to keep.
With --scales the problems and the comparison are those of `soak_scales.py`.
"""

import argparse
import collections
import json
import sys
import time
import traceback
import warnings

import numpy as np
import soak_scales

from fttpi import Impurity, InfeasibleError, Problem, Solution, Total, solve, verify

KINDS = ("plain", "degenerate", "barely feasible", "barely infeasible", "wide amounts", "wide contents", "larger")
RESULTS = {"agreed": "same profile", "moved": "moved by rounding", "infeasible": "both infeasible"}
UNITS = (1.0, 1e-9, 1e12, 1 / 3, 0.007, 1e5 / 7)
AMOUNTS = ("supply", "demand", "capacity", "min_supply", "min_demand", "min_amount", "keep")
HANG = 60  # seconds


def draw(seed, sides=(1, 9), rules=False, totals=False, planning=False):
    """A kind and a problem, built around a hidden plan so that its limits are near the edge."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    m, n = rng.integers(10, 36, 2) if kind == "larger" and seed % 5 == 0 else rng.integers(*sides, 2)
    density = rng.uniform(0.2, 0.8) * min(1, 8 / min(m, n))
    plan = rng.integers(0, 3 if kind == "degenerate" else 40, (m, n)) * (rng.random((m, n)) < density)
    if kind == "wide amounts":
        plan = np.minimum(plan, 9) * 10 ** rng.choice([0, 3, 8], (m, n))
    ties = kind == "degenerate" or rng.random() < 0.4
    actual = rng.integers(0, 4, (m, n)) * 0.5 if ties else rng.integers(10, 99, (m, n)) / 10
    problem = {
        "supply": plan.sum(axis=1).astype(float),
        "demand": plan.sum(axis=0).astype(float),
        "actual_time": np.where((rng.random((m, n)) < 0.15) & ((plan == 0) | (rng.random() < 0.1)), np.inf, actual),
        "standard_time": rng.choice([0.1, 0.3, 0.7, 1.1], (m, n)),
        "impurities": [_impurity(rng, kind, plan, str(k)) for k in range(rng.integers(kind.startswith("barely"), 4))],
    }
    if rng.random() < 0.3:
        problem["capacity"] = np.where(rng.random((m, n)) < 0.6, plan + rng.integers(0, 3, (m, n)), np.inf)
    if rng.random() < 0.25:
        side = rng.choice(["supply", "demand"])
        problem |= {side: problem[side] + rng.integers(0, 5, len(problem[side])), "allow_unbalanced": True}
    if rng.random() < 0.3:
        problem["cost"] = rng.integers(-3, 20, (m, n)).astype(float)
    if rules:
        problem = _with_rules(rng, problem, plan)
    if totals:
        problem["totals"] = [_total(rng, kind, problem, plan, f"total {k}") for k in range(rng.integers(1, 6))]
    return kind, _with_planning(rng, problem, plan) if planning else problem


def _with_planning(rng, problem, plan):
    problem, (m, n) = dict(problem), plan.shape
    if rng.random() < 0.5:
        heat, dirt = rng.integers(0 if rng.random() < 0.3 else 10, 30, m), rng.integers(0, 100, m)
        floor = np.where(rng.random(n) < 0.5, heat @ plan * rng.integers(1, 5, n) // 4 / 10, np.inf)
        limit = (-(-10 * dirt @ plan // np.maximum(heat @ plan, 1)) + rng.integers(0, 3, n)) / 100
        heated = {"name": "heat", "content": heat / 10, "min_load": floor}
        problem["impurities"] = [*problem["impurities"], heated]
        problem["impurities"].append({"name": "dirt", "content": dirt / 100, "max_concentration": limit, "per": "heat"})
    if rng.random() < 0.7:
        problem |= {"demand": problem["demand"] + rng.integers(0, 30, n), "allow_shortfall": True}
        problem |= {"priority": rng.integers(1, 4, n)} if rng.random() < 0.5 else {}
        problem["fair_share"] = bool(rng.random() < 0.6)
    if rng.random() < 0.4 and "second_mode" not in problem:
        problem["keep"] = 1.0 * np.where(rng.random((m, n)) < 0.7, plan, rng.integers(0, 9, (m, n)))
    return problem


def _total(rng, kind, problem, plan, name):
    """Each bound is at, near or far from what the hidden plan adds up to, or is absent."""
    total, covered = {"name": name}, np.ones(plan.shape, bool)
    for selector, shape in (("sources", (len(plan), 1)), ("destinations", (1, plan.shape[1])), ("routes", plan.shape)):
        chosen = rng.random(shape) < 0.6
        if rng.random() < 0.35 and chosen.any():
            total[selector] = (np.argwhere if selector == "routes" else np.flatnonzero)(chosen).tolist()
            covered &= chosen
    if "second_mode" in problem and rng.random() < 0.4:
        total["modes"] = [1]
    hundredths, form = np.array(100), rng.choice(["one", "cost", "by source", "by route"])
    if form == "cost" and "cost" in problem:
        total["weight"], hundredths = "cost", 100 * problem["cost"].astype(int)
    elif form != "one":
        hundredths = rng.integers(rng.choice([0, -99]), 100, plan.shape if form == "by route" else (len(plan), 1))
        if kind == "wide contents":
            hundredths = hundredths * 10 ** rng.choice([0, 3, 6], hundredths.shape)
        total["weight"] = (hundredths if form == "by route" else hundredths[:, 0]) / 100
    reached, spare = int((hundredths * covered * plan).sum()), int(rng.integers(1, 2000))
    offsets = [(None, 0), (0, None), (0, 0), (-spare, spare), (None, spare), (-spare, None), (None, None)]
    offsets += [(0, 10**32), (-(10**32), spare)]
    if kind == "barely infeasible":
        offsets += [(None, -1), (1, None), (1, 1)]
    bounds = zip(("at_least", "at_most"), offsets[rng.integers(len(offsets))])
    return total | {key: (reached + offset) / 100 for key, offset in bounds if offset is not None}


def _with_rules(rng, problem, plan):
    problem, is_open = dict(problem), np.isfinite(problem["actual_time"])
    for side, moved in (("supply", plan.sum(axis=1)), ("demand", plan.sum(axis=0))):
        if rng.random() < 0.5:
            stated = rng.random(len(moved)) < 0.7
            problem[side] = problem[side] + stated * rng.integers(0, 9, len(moved))
            problem[f"min_{side}"] = np.where(stated, moved * rng.integers(0, 5, len(moved)) // 4, -np.inf)
            problem["allow_unbalanced"] = problem.get("allow_unbalanced", False) or not stated.any()
    if rng.random() < 0.5:
        under_contract = is_open & (rng.random(plan.shape) < 0.25)
        problem["min_amount"] = 1.0 * under_contract * (plan * rng.integers(1, 3, plan.shape) // 2)
    if rng.random() < 0.4:
        side = rng.choice(["supply", "demand"])
        problem[side] = problem[side] * (rng.random(len(problem[side])) < 0.8) + rng.integers(0, 9, len(problem[side]))
        if f"min_{side}" in problem:
            problem[f"min_{side}"] = np.minimum(problem[f"min_{side}"], problem[side])
        problem["allow_shortfall"] = True
    problem["standard_time"] = np.where(problem["actual_time"] == 0, 0.0, problem["standard_time"])
    problem["impurities"] = [_shifted(each) if rng.random() < 0.4 else each for each in problem["impurities"]]
    if rng.random() < 0.3:
        problem["second_mode"] = is_open & (rng.random(plan.shape) < 0.3)
    return problem


def _shifted(impurity):
    """The same limit with some contents below zero."""
    if "max_load" in impurity:
        return impurity | {"content": impurity["content"] * np.where(impurity["content"] < 0.2, -1, 1)}
    return {key: value if key == "name" else np.round(value - 0.5, 9) for key, value in impurity.items()}


def build(arguments):
    """A second mode takes twice the time at a cost of 0, with the first one's capacity and contents."""
    arguments = dict(arguments)
    totals, _ = arguments.pop("totals", []), arguments.pop("keep", None)
    if "second_mode" not in arguments:
        impurities = [Impurity(**each) for each in arguments["impurities"]]
        return Problem(**arguments | {"impurities": impurities}, totals=[Total(**each) for each in totals])
    options = {key: value for key, value in arguments.items() if np.ndim(value) < 2}
    tables = {key: value for key, value in arguments.items() if np.ndim(value) == 2}
    second, options["impurities"] = tables.pop("second_mode"), []
    for each in arguments["impurities"]:
        if each["content"].ndim == 2:
            tables[each["name"]], each = each["content"], each | {"content": each["name"]}
        options["impurities"].append(Impurity(**each))
    options["totals"] = []
    for each in totals:
        if np.ndim(each.get("weight")) == 2:
            tables[each["name"]], each = each["weight"], each | {"weight": each["name"]}
        options["totals"].append(Total(**each))
    rows = []
    for cell in np.ndindex(second.shape):
        rows.append({"source": cell[0], "destination": cell[1], "mode": 1} | {key: tables[key][cell] for key in tables})
        if second[cell]:
            free = {key: 0.0 for key in ("cost", "min_amount") if key in tables}
            rows.append(rows[-1] | free | {"mode": 2, "actual_time": 2 * rows[-1]["actual_time"]})
    return Problem.from_routes(rows, **options)


def _impurity(rng, kind, plan, name):
    m, n = plan.shape
    content = rng.integers(0, 4 if kind == "degenerate" else 100, (m, n) if rng.random() < 0.3 else (m, 1))
    if kind == "wide contents":
        content = content * 10 ** rng.choice([0, 3, 6], content.shape)
    load, received = (content * plan).sum(axis=0), np.maximum(plan.sum(axis=0), 1)
    limit = rng.choice(["max_concentration", "min_concentration", "max_load"], p=[0.6, 0.2, 0.2])
    digits = 10 ** rng.integers(2, 7) if kind.startswith("barely") else 1
    spare = {"barely feasible": 0, "barely infeasible": -(rng.random(n) < 0.4).astype(int)}.get(
        kind, rng.integers(0, 4, n)
    )
    if limit == "max_load":
        bound = load * digits + spare
    elif limit == "max_concentration":
        bound = -(-load * digits // received) + spare
    else:
        bound = load * digits // received - spare
    bound = np.where(rng.random(n) < 0.15, np.inf, np.maximum(bound, 0) / (100 * digits))
    return {"name": name, "content": (content[:, 0] if content.shape[1] == 1 else content) / 100, limit: bound}


def in_other_units(problem, seed):
    """The problem rescaled in floats, and the factors on its ratios and its amounts."""
    rng = np.random.default_rng([seed, 1])
    amount, clock = rng.choice(UNITS, 2)
    scaled = problem | {key: problem[key] * amount for key in AMOUNTS if key in problem}
    scaled |= {"actual_time": problem["actual_time"] * clock, "impurities": []}
    units = {}
    for impurity in problem["impurities"]:
        unit = units[impurity["name"]] = rng.choice(UNITS)
        by_kind = {"content": unit, "max_load": unit * amount, "min_load": unit * amount}
        limits = unit / units.get(impurity.get("per"), 1)
        factors = {key: by_kind.get(key, limits) for key in impurity if key not in ("name", "per")}
        scaled["impurities"].append(impurity | {key: impurity[key] * factor for key, factor in factors.items()})
    if "totals" in problem:
        scaled["totals"] = [_total_in_other_units(rng, each, amount) for each in problem["totals"]]
    return scaled, clock, amount


def _total_in_other_units(rng, total, amount):
    """Its weights are rescaled too, or else they become float32 if they are short enough to print the same."""
    weight, unit = total.get("weight", 1.0), 1.0
    if isinstance(weight, np.ndarray) and np.abs(weight).max() < 1 and rng.random() < 0.25:
        weight = weight.astype(np.float32)
    elif not isinstance(weight, str):
        unit = rng.choice(UNITS)
        weight = weight * unit
    bounds = {key: total[key] * unit * amount for key in ("at_least", "at_most") if key in total}
    return total | bounds | {"weight": weight}


def outcome(arguments, **options):
    """The solution, or None if there is no plan. Either way `verify` must prove it."""
    problem = build(arguments)
    try:
        solution = solve(problem, time_limit=HANG, keep=arguments.get("keep"), **options)
    except InfeasibleError as error:
        assert verify(problem, error).infeasibility_proven, "infeasibility not proven"
        return None
    assert solution.status == "optimal", "hang"
    assert verify(problem, solution).optimal, "optimum not proven"
    if options.get("certify"):
        report = verify(problem, Solution.from_dict(json.loads(json.dumps(solution.to_dict(), allow_nan=False))))
        assert report.proven_levels == solution.proven_levels, "levels not proven"
        assert report.cost_proven == (solution.cost is not None and "keep" not in arguments), "cost not proven"
    return solution


def compare(seed, sides=(1, 9), rules=False, certify=False, totals=False, planning=False):
    kind, problem = draw(seed, sides, rules, totals, planning)
    scaled, clock, amount = in_other_units(problem, seed)
    truth, found = outcome(problem, exact=True, certify=certify), outcome(scaled, certify=certify)
    assert (truth is None) == (found is None), "wrong feasibility"
    if truth is None:
        return kind, "infeasible"
    largest = max(problem["supply"].max(), problem["demand"].max())
    levels = 1 if "keep" in problem else None
    wanted, got = _solved_part(truth, levels), _solved_part(found, levels) / [clock, amount]
    assert wanted.shape == got.shape and np.allclose(got[:, 0], wanted[:, 0], rtol=1e-12, atol=0), "wrong levels"
    result = "agreed" if _same_flows(got, wanted, largest) else "moved"
    if result == "moved":
        rounded = _solved_part(outcome(scaled, exact=True), levels) / [clock, amount]
        assert _same_flows(got, rounded, largest), "wrong flows"
    assert truth.cost is None or abs(found.cost / amount - truth.cost) <= 1e-7 * largest, "wrong cost"
    if "keep" in problem:
        kept = [np.minimum(plan, problem["keep"]).sum() for plan in (truth.plan, found.plan / amount)]
        assert abs(kept[0] - kept[1]) <= 1e-7 * largest, "wrong amount moved"
    elif rules and truth.profile and result == "agreed":
        _compare_acceptable(problem, scaled, truth, clock, amount, largest)
    return kind, result


def _compare_acceptable(problem, scaled, truth, clock, amount, largest):
    above = len(truth.profile) // 2
    ratio = truth.profile[above][0]
    exact = solve(build(problem), exact=True, acceptable_ratio=ratio)
    found = solve(build(scaled), acceptable_ratio=ratio * clock)
    assert exact.proven_levels == found.proven_levels == above, "wrong levels above the acceptable ratio"
    assert exact.cost is None or abs(found.cost / amount - exact.cost) <= 1e-7 * largest, "wrong acceptable cost"


def _solved_part(solution, levels):
    return np.reshape(solution.profile[:levels], (-1, 2))


def _same_flows(got, wanted, largest):
    return got.shape == wanted.shape and np.allclose(got[:, 1], wanted[:, 1], rtol=1e-7, atol=1e-10 * largest)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=20_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--sides", type=int, nargs=2, default=(1, 9), help="the range of sources and destinations")
    parser.add_argument("--rules", action="store_true", help="add ranges, minimums, shortages and modes")
    parser.add_argument("--totals", action="store_true", help="add bounds on sums over many routes")
    parser.add_argument("--planning", action="store_true", help="add ranks, fair shares, heat and a plan to keep")
    parser.add_argument("--certify", action="store_true", help="prove every level, after a trip through JSON")
    parser.add_argument("--scales", action="store_true", help="loads, switches, high ceilings and any unit of cost")
    options = parser.parse_args()
    warnings.simplefilter("error")
    kinds, results = (soak_scales.KINDS, soak_scales.RESULTS) if options.scales else (KINDS, RESULTS)
    flags = options.sides, options.rules, options.certify, options.totals, options.planning
    counts, slowest = collections.Counter(), 0.0
    for seed in range(options.first, options.first + options.count):
        began, kind = time.perf_counter(), kinds[seed % len(kinds)]
        try:
            _, result = soak_scales.compare(seed) if options.scales else compare(seed, *flags)
        except Exception as error:
            result, place = "failed", traceback.extract_tb(error.__traceback__)[-1]
            print(f"seed {seed} ({kind}): {error!r:.200} in {place.name}", flush=True)
        counts.update([(kind, result), ("all", result)])
        slowest = max(slowest, time.perf_counter() - began)
    titles = results | {"failed": "failed"}
    print(" " * 20 + "  ".join(titles.values()))
    for kind in (*kinds, "all"):
        print(f"{kind:<20}" + "  ".join(f"{counts[kind, result]:>{len(title)}}" for result, title in titles.items()))
    print(f"slowest pair: {slowest:.1f} s")
    return int(counts["all", "failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
