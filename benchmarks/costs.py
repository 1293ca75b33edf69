"""How cheap the plans of a search with the default effort are. It prints Markdown.

    python benchmarks/costs.py [loads-cost] [assignments] [--data FOLDER] [--seeds 0 1 2]

`loads-cost` takes each instance of the `loads` job, accepts 1.1 times its least ratio, and sets our cost beside the
best that HiGHS finds in 10 seconds. `assignments` sets ours beside the published least ratios and best known costs.
"""

import argparse
import math
import time
from pathlib import Path

import general
import loads
from jobs import jobs, load_instances
from measure import SEARCH_LIMITS, built

from fttpi import solve

PEER_SECONDS = 10
ACCEPTED = 1.1  # of the least ratio


def timed(call, *arguments, **options):
    began = time.perf_counter()
    return call(*arguments, **options), time.perf_counter() - began


def loads_cost(options):
    print("\n| Instance | Ours, longest s | Peer, longest s | Our cost over the peer's, worst | Our gap, widest |")
    print("|---|--:|--:|--:|--:|")
    for name, make in load_instances(options.data).items():
        rows = []
        for seed in options.seeds:
            unpriced = built(jobs(options.data)["loads"].instances[name](seed))
            ratio = ACCEPTED * solve(unpriced, levels=1, time_limit=SEARCH_LIMITS["search"]).bottleneck_ratio
            data = make(seed)
            ours, our_time = timed(solve, built(data), acceptable_ratio=ratio)
            (theirs, _), their_time = timed(general.cost_within, ratio, PEER_SECONDS, **data)
            rows.append((our_time, their_time, ours.cost / theirs - 1, 1 - ours.cost_bound / ours.cost))
        print("| {} | {:.1f} | {:.1f} | {:+.2%} | {:.2%} |".format(name, *map(max, zip(*rows))), flush=True)


def assignments(options):
    print("\n| Instance | Our ratio | Least ratio | s | Our cost over the best known | s |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, data, ratio, cost in loads.assignments(options.data) if options.data else ():
        problem = built(data)
        fastest, ratio_time = timed(solve, problem.replace(cost=None), levels=1)
        cheapest, cost_time = timed(solve, problem, acceptable_ratio=math.inf)
        cells = f"{fastest.bottleneck_ratio:g} | {ratio} | {ratio_time:.2f} | {cheapest.cost / cost - 1:.2%}"
        print(f"| {name} | {cells} | {cost_time:.1f} |", flush=True)


def main():
    tasks = {"loads-cost": loads_cost, "assignments": assignments}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tasks", nargs="*", metavar="TASK", help=" or ".join(tasks))
    parser.add_argument("--data", type=Path, help="the folder with the public data")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    options = parser.parse_args()
    if unknown := set(options.tasks) - set(tasks):
        parser.error(f"unknown tasks: {', '.join(sorted(unknown))}")
    for name in options.tasks or tasks:
        tasks[name](options)


if __name__ == "__main__":
    main()
