"""One solver on one instance, in a process of its own, so that its memory and time limit are its own."""

import json
import multiprocessing
import resource
import sys
import time
from dataclasses import dataclass

import families
import loads
import numpy as np
from jobs import jobs

REPEAT_FOR = 0.6  # seconds; a quicker run is repeated and its best time kept, for peers too
PEERS = ("tuned", "cheapest", "tradeoff", "network", "bisection", "whole", "general")  # any other solver is fttpi
SEARCH_LIMITS = {"whole loads": 30, "search": 20}  # seconds


@dataclass(frozen=True)
class Result:
    seconds: float
    megabytes: float
    answer: list | None  # pairs of a ratio and a flow or a cost; None if there is no plan
    pivots: int = 0
    proven: bool = True


def measure(solver, job, instance, seed, folder, limit):
    """None if it does not finish within `limit` seconds. Raises EOFError if it fails."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_work, args=(theirs, solver, job, instance, seed, folder))
    process.start()
    theirs.close()
    try:
        ours.recv()  # loaded
        return ours.recv() if ours.poll(limit) else None
    finally:
        process.kill()
        process.join()


def _work(pipe, solver, name, instance, seed, folder):
    job = jobs(folder)[name]
    prepare = _peer if solver in PEERS else _ours
    prepare(solver, job.task, _small_instance(solver))()  # first-call costs stay out of the time
    run = prepare(solver, job.task, job.instances[instance](seed))
    pipe.send("loaded")
    times = []
    while sum(times) < REPEAT_FOR:
        found = None  # frees the last one
        began = time.perf_counter()
        found = run()
        times.append(time.perf_counter() - began)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    pipe.send(Result(min(times), megabytes, *([found] if solver in PEERS else _checked(job.task, *found))))


def _small_instance(solver):
    return loads.trucks(3, 4, (20, 25)) if solver == "general" else families.priced(families.make("plain", 6, 6))


def _peer(solver, task, data):
    """The call to time: from raw arrays to the answer."""
    import general
    import peers

    if solver == "general":
        return lambda: general.bottleneck(**data)

    def cheapest():
        profile, cost = peers.cheapest(**data)
        return [*profile, (profile[0][0], cost)]

    options = {"levels": 1 if task == "bottleneck" else None} if solver == "tuned" else {}
    return cheapest if solver == "cheapest" else lambda: getattr(peers, solver)(**options, **data)


def _ours(solver, task, data):
    from fttpi import InfeasibleError, remedies, solve, tradeoff

    levels = None if task == "profile" else 1
    earlier = solve(built(data), levels=levels).plan if solver in ("warm", "keep") else None
    if solver in ("warm", "cold", "keep"):
        data = data | {"actual_time": _disturbed(data["actual_time"])}
    if solver in ("fair", "shortfall"):
        data = data | {"supply": _after_closures(data["supply"]), "allow_shortfall": True}
    if solver == "whole loads":
        data = data | {"load_size": 1}

    def run():
        problem = built(data)
        try:
            if solver == "fair":
                problem = problem.replace(fair_share=True)
            if solver == "remedies":
                return problem, remedies(problem), None
            if task != "tradeoff" or solver == "levels=1":
                options = {"exact": solver == "exact", "certify": solver == "certify"}
                options["time_limit"] = SEARCH_LIMITS.get(solver)
                options["keep" if solver == "keep" else "start"] = earlier
                return problem, solve(problem, levels=levels, **options), None
            points = []
            for point in tradeoff(problem, points=20 if solver == "points" else None):
                points.append((point.bottleneck_ratio, point.cost))
            return problem, point, points
        except InfeasibleError as error:
            return problem, error, None

    return run


def built(data):
    from fttpi import Impurity, Problem, Total

    if "routes" not in data:
        return Problem.from_dict(data)
    impurities = [Impurity(**each) for each in data.get("impurities", ())]
    totals = [Total(**each) for each in data.get("totals", ())]
    return Problem.from_routes(**data | {"impurities": impurities, "totals": totals})


def _checked(task, problem, outcome, points):
    """The answer, the pivots, and whether `verify` agrees."""
    from fttpi import Solution, solve, verify

    if isinstance(outcome, list):  # of remedies
        stated = [(each.bottleneck_ratio, each.bottleneck_flow) for each in outcome]
        solved = [solve(problem.replace(**each.change), levels=1).profile[0] for each in outcome]
        return list(solve(problem, levels=1).profile[:1]), 0, bool(np.allclose(stated, solved, rtol=1e-7, atol=0))
    if isinstance(outcome, Solution) and outcome.certificate and outcome.certificate.levels:
        reopened = Solution.from_dict(json.loads(json.dumps(outcome.to_dict())))
        return (
            list(outcome.profile),
            outcome.pivots,
            verify(problem, reopened).proven_levels == outcome.solved_levels > 0,
        )
    report = verify(problem, outcome)
    if isinstance(outcome, Exception):
        return None, 0, report.infeasibility_proven
    if points is not None:
        return points, outcome.pivots, report.feasible
    answer = list(outcome.profile if task == "profile" else outcome.profile[:1])
    if problem.max_sources or "loads" in outcome.shipments()[0]:  # verify cannot follow a proof by branching
        return answer, outcome.pivots, report.feasible and outcome.status == "optimal"
    return answer + [(outcome.bottleneck_ratio, outcome.cost)] * (task == "cheapest"), outcome.pivots, report.optimal


def _after_closures(supply):
    """Sources close, in a random order, until 30% of the supply is gone. The last one may close in part."""
    order, left = np.random.RandomState(1).permutation(len(supply)), np.array(supply, float)
    left[order] = np.clip(left[order].cumsum() - round(0.3 * left.sum()), 0, left[order])
    return left


def _disturbed(actual):
    """1% of the times move by up to a fifth either way."""
    rng = np.random.RandomState(1)
    return np.where(rng.rand(*actual.shape) < 0.01, np.round(actual * rng.uniform(0.8, 1.2, actual.shape), 1), actual)
