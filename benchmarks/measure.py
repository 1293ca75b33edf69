"""One solver on one instance, in a process of its own, so that its memory and time limit are its own."""

import json
import multiprocessing
import resource
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import families
import numpy as np
import real

SAIL = Path(__file__).resolve().parent.parent / "tests" / "data" / "sail.json"
REPEAT_FOR = 1.5  # seconds; a quicker run is repeated and its best time kept, for peers too


@dataclass(frozen=True)
class Instance:
    name: str  # a family, a road network, "coal" or "SAIL"
    size: tuple = ()
    seed: int | None = 0
    impurities: int | None = None  # replace the family's impurities by this many

    def __str__(self):
        size = "{} x {}".format(*self.size) if self.size else ""
        count = f"with {self.impurities}" if self.impurities else "no impurity" if self.seed is None else ""
        return " ".join(filter(None, [self.name, size, count]))

    def load(self, folder):
        if self.name == "SAIL":
            stored = json.loads(SAIL.read_text())["problem"]
            arrays = {key: np.array(stored[key], float) for key in ("supply", "demand", "actual_time", "standard_time")}
            return arrays | {"impurities": stored["impurities"]}
        if self.name == "coal":
            return real.coal(folder, self.seed)
        if self.name in real.NETWORKS:
            return real.network(folder, self.name, self.seed)
        data = families.make(self.name, *self.size, self.seed)
        return data | {"impurities": _impurities(data, self.impurities, self.seed)} if self.impurities else data


@dataclass(frozen=True)
class Result:
    seconds: float
    megabytes: float
    profile: list | None
    pivots: int | None = None
    proven: bool | None = None


def measure(solver, instance, levels, folder, limit):
    """None if it does not finish within `limit` seconds."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_work, args=(theirs, solver, instance, levels, folder))
    process.start()
    theirs.close()
    try:
        ours.recv()  # loaded
        return ours.recv() if ours.poll(limit) else None
    finally:
        process.kill()
        process.join()


def _work(pipe, solver, instance, levels, folder):
    data = instance.load(folder)
    _prepare(solver, families.make("plain", 6, 6), levels)()  # imports and first-call costs stay out of the time
    run = _prepare(solver, data, levels)
    pipe.send("loaded")
    times = []
    while sum(times) < REPEAT_FOR:
        answer = None  # frees the last one
        began = time.perf_counter()
        answer = run()
        times.append(time.perf_counter() - began)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    if hasattr(answer, "certificate"):
        from fttpi import verify

        proven = verify(answer.problem, answer).optimal
        pipe.send(Result(min(times), megabytes, list(answer.profile[:levels]), answer.pivots, proven))
    else:
        pipe.send(Result(min(times), megabytes, answer))


def _prepare(solver, data, levels):
    """The call to time: from raw arrays to the answer."""
    if solver in ("tuned", "bisection", "network"):
        import peers

        options = {"levels": levels} if solver == "tuned" else {}
        return lambda: getattr(peers, solver)(**options, **data)
    from fttpi import InfeasibleError, Problem, solve

    start = None
    if solver in ("warm", "cold"):
        start = solve(Problem.from_dict(data), levels=levels).plan if solver == "warm" else None
        data = data | {"actual_time": _disturbed(data["actual_time"])}

    def run():
        try:
            return solve(Problem.from_dict(data), levels=levels, exact=solver == "exact", start=start)
        except InfeasibleError:
            return None

    return run


def _disturbed(actual):
    """1% of the times move by up to a fifth either way."""
    rng = np.random.RandomState(1)
    return np.where(rng.rand(*actual.shape) < 0.01, np.round(actual * rng.uniform(0.8, 1.2, actual.shape), 1), actual)


def _impurities(data, count, seed):
    """Each is drawn like the one impurity of the `uniform` family."""
    rng, supply = np.random.RandomState(seed + 1), data["supply"]
    found = []
    for k in range(count):
        content = np.round(rng.uniform(0.2, 1.0, len(supply)), 2)
        limit = np.ceil(100 * supply @ content / supply.sum() * rng.uniform(1.03, 1.25, len(data["demand"]))) / 100
        found.append({"name": f"impurity {k + 1}", "content": content, "max_concentration": limit})
    return found
