"""Run fttpi beside its peers, compare the answers, and print time ratios and peak memory as Markdown.

    python benchmarks/run.py [JOB ...] [--data FOLDER] [--seeds 0 1 2] [--limit SECONDS]

A ratio is the peer's time over ours, so above 1 we are faster. A peer that runs out of time counts
at the limit. Without --data the road networks, the coal instances and the towns are left out.
"""

import argparse
import math
import statistics
import sys
from pathlib import Path

from jobs import HEADLINE, jobs
from measure import PEERS, measure

OUR_LIMIT = 600  # seconds
UNLIKE = ("fair", "keep", "points")  # they are timed beside a solve that answers another question


def same(task, ours, theirs):
    """Equal ratios; flows to 1e-5 and costs to 1e-8."""
    if ours is None or theirs is None:
        return ours is theirs
    if task == "tradeoff":  # a step too small for one side's tolerance may be a point of the other's curve
        ratios = {round(ratio, 10) for ratio, _ in (*ours, *theirs)}
        return all(math.isclose(_cost_at(ours, each), _cost_at(theirs, each), rel_tol=1e-8) for each in ratios)
    if task == "cheapest" and not math.isclose(ours[-1][1], theirs[-1][1], rel_tol=1e-8):
        return False
    return len(ours) == len(theirs) and all(
        math.isclose(a[0], b[0], rel_tol=1e-11) and math.isclose(a[1], b[1], rel_tol=1e-5, abs_tol=1e-5)
        for a, b in zip(ours, theirs)
    )


def _cost_at(curve, ratio):
    return min((cost for each, cost in curve if each <= ratio + 1e-10), default=math.inf)


def run_job(name, job, options):
    """Whether every answer was proven and agreed with the peer's."""
    print(f"\n### {name}: {job.ours} against {job.peer or 'no peer'}, seeds {options.seeds}\n")
    print("| Instance | Ours, s | Peer, s | Ratio | Least ratio | Pivots | Ours, MB | Peer, MB | Answers |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|---|")
    ratios, sound, capped = [], True, ""
    peer_limit = options.limit if job.peer in PEERS else OUR_LIMIT
    for instance in job.instances:
        seeds, ours, theirs = [], [], []
        for seed in options.seeds:
            try:
                theirs += [measure(job.peer, name, instance, seed, options.data, peer_limit)] if job.peer else []
            except EOFError:
                print(f"| {instance} | | failed on seed {seed}, which is left out | | | | | | |", flush=True)
                continue
            seeds.append(seed)
            ours.append(measure(job.ours, name, instance, seed, options.data, OUR_LIMIT))
        if not ours:
            continue
        if None in ours:
            print(f"| {instance} | did not finish in {OUR_LIMIT} s | | | | | | | |", flush=True)
            sound = False
            continue
        finished = [each for each in theirs if each]
        over = ">" * (len(finished) < len(theirs))
        times = [each.seconds if each else peer_limit for each in theirs]
        found = [time / each.seconds for time, each in zip(times, ours)]
        pairs = [(seed, a.answer, b.answer) for seed, a, b in zip(seeds, ours, theirs) if b and job.ours not in UNLIKE]
        wrong = [seed for seed, a, b in pairs if not same(job.task, a, b)]
        proven = all(each.proven for each in ours)
        verdict = [
            f"DIFFER on seeds {wrong}" if wrong else "agree" * bool(pairs),
            "verified" if proven else "NOT VERIFIED",
            f"peer unfinished on {len(theirs) - len(finished)} of {len(theirs)}" * bool(over),
        ]
        cells = [
            instance,
            _mean(each.seconds for each in ours),
            over + _mean(times),
            over + _mean(found),
            _mean([min(found)] if found else []),
            round(statistics.mean(each.pivots for each in ours)),
            round(max(each.megabytes for each in ours)),
            round(max(each.megabytes for each in finished)) if finished else "",
            ", ".join(filter(None, verdict)),
        ]
        print("|", " | ".join(map(str, cells)), "|", flush=True)
        ratios, sound, capped = ratios + found, sound and proven and not wrong, capped or over
    if ratios:
        print(f"\nGeometric mean {capped}{_mean(ratios)}, least {_mean([min(ratios)])}.", flush=True)
    return sound


def _mean(values):
    values = list(values)
    return f"{statistics.geometric_mean(values):.3g}" if values else ""


def main():
    names = list(jobs(None))
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"any of {', '.join(names)}; by default the first seven")
    parser.add_argument("--data", type=Path, help="the folder with the public data")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--limit", type=float, default=300, help="seconds for each run of a peer")
    options = parser.parse_args()
    if unknown := set(options.jobs) - set(names):
        parser.error(f"unknown jobs: {', '.join(sorted(unknown))}")
    results = [run_job(name, jobs(options.data)[name], options) for name in options.jobs or HEADLINE]
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
