"""Run fttpi beside its peers, compare the answers, and print time ratios and peak memory as Markdown.

    python benchmarks/run.py [JOB ...] [--data FOLDER] [--seeds 0 1 2] [--limit SECONDS]

A ratio is the peer's time over ours, so above 1 we are faster. Without --data the road
networks and the coal instance are left out.
"""

import argparse
import functools
import math
import statistics
import sys
from pathlib import Path

import real
from families import FAMILIES
from measure import Instance, measure


def families_at(*sizes, names=FAMILIES):
    return lambda seed: [Instance(name, size, seed) for size in sizes for name in names]


def speed_set(seed):
    return [
        *families_at((300, 300))(seed),
        *(Instance(name, seed=seed) for name in ("Winnipeg", "ChicagoSketch", "coal")),
    ]


def agreement_set(seed):
    networks = [Instance(name, seed=each) for name in real.NETWORKS[:5] for each in (None, seed)]
    return [*families_at((60, 60), (10, 400), (400, 10))(seed), *networks, Instance("coal", seed=seed)]


def growth_set(seed):
    sizes = families_at((100, 100), (300, 300), (1000, 1000), names=("uniform", "regional"))(seed)
    return sizes + [Instance("uniform", (300, 300), seed, count) for count in (1, 3, 10)]


# name: instances for a seed, levels, our solver, the peer
JOBS = {
    "profile": (speed_set, None, "fttpi", "tuned"),
    "bottleneck": (speed_set, 1, "fttpi", "tuned"),
    "bisection": (speed_set, 1, "fttpi", "bisection"),
    "network": (families_at((300, 300), (1000, 1000), names=("plain",)), 1, "fttpi", "network"),
    "large": (families_at((1000, 1000)), 1, "fttpi", "tuned"),
    "lopsided": (families_at((10, 5000), (5000, 10)), 1, "fttpi", "tuned"),
    "chicago": (lambda seed: [Instance("ChicagoRegional", seed=None)], 1, "fttpi", "tuned"),
    "small": (lambda seed: [Instance("SAIL")], None, "fttpi", "tuned"),
    "warm-profile": (speed_set, None, "warm", "cold"),
    "warm-bottleneck": (speed_set, 1, "warm", "cold"),
    "exact": (families_at((40, 40), (100, 100)), None, "exact", "fttpi"),
    "agreement": (agreement_set, None, "fttpi", "tuned"),
    "growth": (growth_set, 1, "fttpi", None),
}


def same(ours, theirs):
    """Equal ratios, and flows to 1e-5."""
    if ours is None or theirs is None:
        return ours is theirs
    return len(ours) == len(theirs) and all(
        math.isclose(a[0], b[0], rel_tol=1e-11) and math.isclose(a[1], b[1], rel_tol=1e-5, abs_tol=1e-5)
        for a, b in zip(ours, theirs)
    )


def run_job(name, seeds, measured, limit, has_data):
    instances_for, levels, solver, peer = JOBS[name]
    print(f"\n### {name}: {solver} against {peer or 'no peer'}, levels={levels}, seeds {seeds}\n")
    print("| Instance | Ours, s | Peer, s | Ratio | Least ratio | Pivots | Ours, MB | Peer, MB | Answers |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|---|")
    ratios, sound, capped = [], True, ""
    for variants in zip(*map(instances_for, seeds)):
        if not has_data and variants[0].name in (*real.NETWORKS, "coal"):
            continue
        variants = list(dict.fromkeys(variants))
        ours = [measured(solver, each, levels) for each in variants]
        if None in ours:
            print(f"| {variants[0]} | did not finish in {limit:g} s | | | | | | | |", flush=True)
            sound = False
            continue
        theirs = [measured(peer, each, levels) for each in variants] if peer else []
        finished = [each for each in theirs if each]
        over = ">" * (len(finished) < len(theirs))
        times = [each.seconds if each else limit for each in theirs]
        found = [time / each.seconds for time, each in zip(times, ours)]
        wrong = [each.seed for each, a, b in zip(variants, ours, theirs) if b and not same(a.profile, b.profile)]
        proven = all(each.proven is not False for each in ours)
        verdict = [
            f"DIFFER on seeds {wrong}" if wrong else "agree" * bool(finished),
            "proven" if proven else "NOT PROVEN",
        ]
        verdict.append(f"peer unfinished on {len(theirs) - len(finished)} of {len(theirs)}" * bool(over))
        cells = [
            variants[0],
            _mean(each.seconds for each in ours),
            over + _mean(times),
            over + _mean(found),
            _mean([min(found)] if found else []),
            round(statistics.mean(each.pivots or 0 for each in ours)),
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
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"any of {', '.join(JOBS)}; by default the first three")
    parser.add_argument("--data", type=Path, help="the folder with the road networks and the coal data")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--limit", type=float, default=300, help="seconds for each run")
    options = parser.parse_args()
    if unknown := set(options.jobs) - set(JOBS):
        parser.error(f"unknown jobs: {', '.join(sorted(unknown))}")
    measured = functools.cache(functools.partial(measure, folder=options.data, limit=options.limit))
    jobs = options.jobs or list(JOBS)[:3]
    results = [run_job(job, options.seeds, measured, options.limit, options.data is not None) for job in jobs]
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
