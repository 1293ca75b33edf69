"""The soak's `--scales` mode: loads and switches, ceilings up to 1e15, and costs in any unit.

A problem is drawn in small whole numbers, with some ample ceilings of ordinary size, and solved with gap=0.
Those ceilings are then lifted, the amounts and the costs are given other units, and it is solved again. The two answers
must tie on every objective. If the second plan goes beyond an ample ceiling, it may be better, and is counted apart.
"""

import math
import signal

import numpy as np

from fttpi import Impurity, InfeasibleError, InputError, NumericalError, Problem, Total, solve, tradeoff, verify

KINDS = ("continuous", "loads", "min_if_used", "max_sources", "loads and switches")
RESULTS = {
    "agreed": "same answer",
    "beyond": "went beyond",
    "refused": "too large to search",
    "infeasible": "both infeasible",
}
AMOUNTS = ("supply", "demand", "min_supply", "min_demand", "capacity", "load_size", "min_if_used")
AMOUNT_UNITS = (1.0, 1.0, 1e-6, 1e3, 1 / 3, 0.007)
AMPLE = 400  # a hidden plan has at most 15 on a route
HANG = 20  # seconds


def draw(seed):
    """Return a kind, the arguments of a problem built around a hidden plan, and the options of `solve`."""
    rng, kind = np.random.default_rng([seed, 2]), KINDS[seed % len(KINDS)]
    m, n = shape = rng.integers(2, 5), rng.integers(1, 5)
    sizes = rng.choice([1, 2, 3, 5], shape) if rng.random() < 0.7 else np.full(shape, 3)
    plan = sizes * rng.integers(0, 4, shape) * (rng.random(shape) < 0.6)
    lowest_cost = -2 if rng.random() < 0.15 else 0
    problem = {
        "actual_time": np.where((plan == 0) & (rng.random(shape) < 0.1), np.inf, rng.integers(1, 5, shape)),
        "cost": 1.0 * rng.integers(lowest_cost, 20, shape),
        "impurities": [_impurity(rng, plan, f"impurity {k}") for k in range(rng.choice([0, 0, 1, 2]))],
        "totals": [_total(rng, plan)] if rng.random() < 0.25 else [],
        "allow_shortfall": bool(rng.random() < 0.1),
    }
    for side, moved in (("supply", plan.sum(axis=1)), ("demand", plan.sum(axis=0))):
        is_ample = rng.random(len(moved)) < 0.6
        problem[side] = 1.0 * np.where(is_ample, AMPLE, moved + rng.integers(0, 4, len(moved)))
        share_with_minimum = 0.2 if side == "supply" else 0.9
        least = np.maximum(moved - rng.integers(0, 3, len(moved)), 0)
        problem[f"min_{side}"] = 1.0 * least * (rng.random(len(moved)) < share_with_minimum)
    if problem["allow_shortfall"] or rng.random() < 0.25:
        share_capped = 0.95 if problem["allow_shortfall"] else 0.5
        problem["capacity"] = np.where(rng.random(shape) < share_capped, plan + rng.integers(0, 6, shape), np.inf)
    if "loads" in kind:
        problem["load_size"] = np.where(rng.random(shape) < rng.choice([0.6, 1]), sizes, np.inf)
    if kind in ("min_if_used", "loads and switches"):
        problem["min_if_used"] = 1.0 * rng.integers(2, 12, shape) * (rng.random(shape) < 0.6)
    if kind in ("max_sources", "loads and switches"):
        problem["max_sources"] = rng.integers(1, 3, n)
    goals = [{}, {"levels": 1}, {"acceptable_ratio": 2}, {"acceptable_ratio": math.inf}, {"curve": True}]
    options = goals[rng.integers(len(goals))]
    if "curve" not in options and rng.random() < 0.2:
        options["keep"] = 1.0 * np.where(rng.random((m, n)) < 0.7, plan, rng.integers(0, 9, shape))
    return kind, problem, options


def _impurity(rng, plan, name):
    content = rng.integers(1, 40, len(plan))
    load, received = content @ plan, np.maximum(plan.sum(axis=0), 1)
    limits = {
        "max_concentration": np.maximum(-(-load // received), content.min()) + rng.integers(0, 3, len(load)),
        "max_load": load + rng.integers(0, 200, len(load)),
        "min_load": load * rng.integers(0, 5, len(load)) // 4,
    }
    kind = rng.choice(list(limits), p=[0.6, 0.2, 0.2])
    return {"name": name, "content": content / 100, kind: limits[kind] / 100}


def _total(rng, plan):
    weight = rng.integers(rng.choice([0, -3]), 5, len(plan))
    reached = int(weight @ plan.sum(axis=1))
    bounds = {"at_least": reached - rng.integers(0, 4), "at_most": reached + rng.integers(0, 4)}
    stated = [["at_least"], ["at_most"], ["at_least", "at_most"]][rng.integers(3)]
    return {"name": "total", "weight": 1.0 * weight} | {key: float(bounds[key]) for key in stated}


def rescaled(problem, options, seed):
    """Return the problem and options with higher ceilings and in other units, and the units of amount and of cost."""
    rng = np.random.default_rng([seed, 3])
    amount, money = rng.choice(AMOUNT_UNITS), 10.0 ** rng.integers(-12, 13) * rng.choice([1, 1, 1 / 3])
    scaled = problem | {key: problem[key] * amount for key in AMOUNTS if key in problem}
    scaled["cost"] = problem["cost"] * money
    ceiling, side_with_inf = 10.0 ** rng.integers(6, 16), rng.choice(["supply", "demand", "neither", "neither"])
    for side in ("supply", "demand"):
        scaled[side] = np.where(problem[side] == AMPLE, np.inf if side == side_with_inf else ceiling, scaled[side])
    scaled["impurities"] = [_in_unit(each, ("max_load", "min_load"), amount) for each in problem["impurities"]]
    scaled["totals"] = [_in_unit(each, ("at_least", "at_most"), amount) for each in problem["totals"]]
    return scaled, _in_unit(options, ("keep",), amount), amount, money


def _in_unit(arguments, keys, unit):
    return arguments | {key: arguments[key] * unit for key in keys if key in arguments}


def outcome(arguments, options):
    """Return the one solution or the points of the curve, or None if there is no plan."""
    impurities = [Impurity(**each) for each in arguments["impurities"]]
    totals = [Total(**each) for each in arguments["totals"]]
    problem = Problem(**arguments | {"impurities": impurities, "totals": totals})
    try:
        found = _curve(problem) if "curve" in options else [solve(problem, gap=0, time_limit=HANG, **options)]
    except InfeasibleError:
        return None
    for solution in found:
        report = verify(problem, solution)
        assert report.feasible, "not feasible"
        assert solution.status == "optimal", f"status {solution.status}"
        assert report.optimal or not (solution.certificate and solution.solved_levels), "certificate rejected"
        assert _meets_small_bounds(solution.plan, arguments), "a small bound is broken"
    return found


def _curve(problem):
    """Return every point of the trade-off. It takes no time limit, so an alarm ends it where the system has one."""
    if not hasattr(signal, "SIGALRM"):
        return list(tradeoff(problem, gap=0))

    def give_up(*_):
        raise AssertionError("the curve ran out of time")

    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(HANG)
    try:
        return list(tradeoff(problem, gap=0))
    finally:
        signal.alarm(0)


def _meets_small_bounds(plan, arguments):
    """Return whether each site and switch is right to six digits of its own size, whatever else the plan ships."""
    bounded = [(plan[plan > 0], arguments.get("min_if_used", 0 * plan)[plan > 0], np.inf)]
    bounded += [(plan.sum(axis=1), arguments["min_supply"], arguments["supply"])]
    bounded += [(plan.sum(axis=0), arguments["min_demand"], arguments["demand"])]
    return all(((moved >= least * (1 - 1e-6)) & (moved <= most * (1 + 1e-6))).all() for moved, least, most in bounded)


def objectives(solution, options, amount=1.0, money=1.0):
    """Return what the solution minimises, in order and in the first units."""
    total = [-solution.plan.sum() / amount] if solution.problem.allow_shortfall else []
    levels = [value for ratio, flow in solution.profile[: solution.solved_levels] for value in (ratio, flow / amount)]
    if "curve" in options:
        levels = [solution.bottleneck_ratio]
    moved = [np.maximum(options["keep"] - solution.plan, 0).sum() / amount] if "keep" in options else []
    return [*total, *levels, -1, *moved, solution.cost / amount / money]


def compare(seed):
    kind, problem, options = draw(seed)
    scaled, scaled_options, amount, money = rescaled(problem, options, seed)
    truth = outcome(problem, options)
    try:
        found = outcome(scaled, scaled_options)
    except (InputError, NumericalError) as error:
        assert _nears_a_ceiling(truth, 1.0), f"refused: {error}"
        return kind, "refused"
    if truth is None and found is None:
        return kind, "infeasible"
    assert found is not None, "wrong feasibility"
    wanted = [objectives(each, options) for each in truth or ()]
    got = [objectives(each, scaled_options, amount, money) for each in found]
    if list(map(len, got)) == list(map(len, wanted)) and np.allclose(sum(got, []), sum(wanted, []), 1e-7, 1e-7):
        return kind, "agreed"
    assert _nears_a_ceiling(found, amount), f"wrong answer: {got} for {wanted}"
    assert truth is None or "curve" in options or _is_no_worse(got[0], wanted[0]), f"worse answer: {got} for {wanted}"
    return kind, "beyond"


def _nears_a_ceiling(solutions, amount):
    moved = [each.plan.sum(axis=axis).max() for each in solutions or () for axis in (0, 1)]
    return max(moved, default=0) > 0.9 * AMPLE * amount


def _is_no_worse(got, wanted):
    differing = [(ours, theirs) for ours, theirs in zip(got, wanted) if not np.isclose(ours, theirs, 1e-7, 1e-7)]
    return not differing or differing[0][0] < differing[0][1]
