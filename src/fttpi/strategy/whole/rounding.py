"""Round a plan to whole loads of one size, keeping every site's total and ignoring the limits.

Join the sources to one hub and the destinations to another, and the hubs to each other. The plan is then a circulation,
so its fractional edges lie on cycles. Pushing around one until an edge is whole moves no edge past a whole number.
"""

from __future__ import annotations

import math

import numpy as np

from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices, sum_by

_WHOLE = 1e-6  # of a load

Step = tuple[int, int]  # an edge, and +1 or -1 for the way that it is walked


def rounded_counts(
    counts: Floats, source: Indices, destination: Indices, shape: tuple[int, int], monitor: Monitor
) -> Floats:
    """`counts` are of loads, on routes with those ends. Each cycle goes the shorter way."""
    (m, n), used = shape, np.flatnonzero(counts > _WHOLE)
    tails = [*source[used].tolist(), *[m + n] * m, *range(m, m + n), m + n + 1]
    heads = [*(m + destination[used]).tolist(), *range(m), *[m + n + 1] * n, m + n]
    values = [*counts[used].tolist(), *sum_by(source, counts, m).tolist(), *sum_by(destination, counts, n).tolist()]
    values.append(float(counts.sum()))
    edges_at: list[set[int]] = [set() for _ in range(m + n + 2)]
    for edge in (edge for edge, value in enumerate(values) if not _is_whole(value)):
        edges_at[tails[edge]].add(edge)
        edges_at[heads[edge]].add(edge)
    for first in range(len(edges_at)):
        while edges_at[first]:
            monitor.tick()
            steps, is_cycle = _walk(first, edges_at, tails, heads)
            if is_cycle:
                _push(values, steps)
            for edge, _ in steps:
                if not is_cycle or _is_whole(values[edge]):
                    edges_at[tails[edge]].discard(edge)
                    edges_at[heads[edge]].discard(edge)
    whole = np.zeros(len(counts))
    whole[used] = np.rint(values[: len(used)])
    return whole


def _is_whole(value: float) -> bool:
    return abs(value - round(value)) <= _WHOLE


def _walk(node: int, edges_at: list[set[int]], tails: list[int], heads: list[int]) -> tuple[list[Step], bool]:
    """A cycle; or the edge into a dead end, which only noise can make."""
    steps: list[Step] = []
    reached: dict[int, int] = {}
    while node not in reached:
        reached[node] = len(steps)
        edge = next((edge for edge in edges_at[node] if not steps or edge != steps[-1][0]), None)
        if edge is None:
            return steps[-1:], False
        steps.append((edge, 1 if tails[edge] == node else -1))
        node = heads[edge] if tails[edge] == node else tails[edge]
    return steps[reached[node] :], True


def _push(values: list[float], steps: list[Step]) -> None:
    forward = min(math.ceil(way * values[edge]) - way * values[edge] for edge, way in steps)
    backward = min(way * values[edge] - math.floor(way * values[edge]) for edge, way in steps)
    for edge, way in steps:
        values[edge] += way * (forward if forward <= backward else -backward)
